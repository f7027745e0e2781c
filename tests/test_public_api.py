"""Whatever `public_api.txt` lists was released, and must stay. New entries are added to it."""

import dataclasses
import inspect
from pathlib import Path

import click

import ruletape
from ruletape.cli.main import main

RELEASED = set(Path(__file__).with_name("public_api.txt").read_text().splitlines())


def python_names():
    for name in ruletape.__all__:
        value = getattr(ruletape, name)
        yield name
        if dataclasses.is_dataclass(value):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(value))
        elif inspect.isclass(value):
            yield from (f"{name}.{field}" for field in getattr(value, "_fields", ()))
        else:
            for position, parameter in enumerate(inspect.signature(value).parameters.values()):
                place = "*" if parameter.kind is parameter.KEYWORD_ONLY else position
                optional = "=" * (parameter.default is not parameter.empty)
                yield f"{name}({place}: {parameter.name}{optional})"


def command_names(group=main, path="ruletape"):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield f"{path} {name}"
        options = (p for p in command.params if isinstance(p, click.Option))
        yield from (f"{path} {name} {flag}" for option in options for flag in option.opts)
        if isinstance(command, click.Group):
            yield from command_names(command, f"{path} {name}")


def test_what_was_released_is_still_offered():
    assert sorted(RELEASED - {*python_names(), *command_names()}) == []


def test_nothing_becomes_public_unnoticed():
    assert sorted({*python_names(), *command_names()} - RELEASED) == []
