"""Writes docs/commands.md from the commands' own help: `python -m ruletape.cli.reference`."""

from collections.abc import Iterator

import click

from ruletape.cli.main import main

_OPENING = """# Commands

This page is generated from each command's `--help`.

| Exit status | Meaning |
|---|---|
| 0 | Done |
| 1 | A check failed: `verify`, `bundle check`, a stream whose hashes do not hold, or a difference under `--exit-code` |
| 2 | Bad input or usage, or a store that could not be reached or written |
| 130 | Interrupted |

In JSON, prices and money are decimal strings and quantities are integers. Progress goes to stderr,
on a terminal only.
"""  # noqa: E501


def _sections(group: click.Group, parent: click.Context) -> Iterator[str]:
    for name in group.list_commands(parent):
        command = group.get_command(parent, name)
        assert command is not None
        context = click.Context(command, parent, name, terminal_width=100, max_content_width=100)
        title = context.command_path.removeprefix("ruletape ")
        yield f"\n## {title}\n\n```text\n{command.get_help(context)}\n```\n"
        if isinstance(command, click.Group):
            yield from _sections(command, context)


def page() -> str:
    context = click.Context(main, info_name="ruletape", **main.context_settings)
    return _OPENING + "".join(_sections(main, context))


if __name__ == "__main__":
    print(page(), end="")
