"""Writes `records.py` and `codec.py` from the `.avsc` files: `python -m ruletape.schemas.generate`.

A test fails when they are stale, and another holds the codec to fastavro byte for byte.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruletape.schemas import catalog

_NOTICE = "Generated from the `.avsc` files by `ruletape.schemas.generate`; do not edit."
_PRIMITIVES = {"long": "int", "string": "str", "boolean": "bool"}


def _snake(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()


class _Generator:
    def __init__(self) -> None:
        self.named: dict[str, Any] = {}
        self._arrays: dict[str, Any] = {}  # By the name of the function that reads each.
        batch = catalog.load(catalog.BATCH)
        header, entries = (field["type"] for field in batch["fields"])
        bodies = entries["items"]["fields"][-1]["type"]
        self.events = [body["name"] for body in bodies]
        for schema in (header, bodies, catalog.load("seal")):
            self._collect(schema)
        self.records = [node for node in self.named.values() if node["type"] == "record"]
        self.enums = [node for node in self.named.values() if node["type"] == "enum"]
        self._v1 = {node["name"]: node for node in catalog.read_file("types")}
        self._v1_events = [name for name in self.events if name in self._v1]

    def _collect(self, node: Any) -> None:
        if isinstance(node, list):
            for branch in node:
                self._collect(branch)
        elif isinstance(node, dict):
            for field in node.get("fields", ()):
                self._collect(field["type"])
            self._collect(node.get("items"))
            if "name" in node:
                self.named[node["name"]] = node

    def _resolve(self, node: Any) -> tuple[str, Any]:
        if isinstance(node, list):
            return "optional", node[1]
        node = self.named.get(node, node) if isinstance(node, str) else node
        return (node, None) if isinstance(node, str) else (node["type"], node)

    def _annotation(self, node: Any) -> str:
        kind, inner = self._resolve(node)
        if kind == "optional":
            return f"{self._annotation(inner)} | None"
        if kind == "array":
            return f"tuple[{self._annotation(inner['items'])}, ...]"
        if kind == "record":
            return str(inner["name"])
        return {**_PRIMITIVES, "enum": "str", "fixed": "bytes", "map": "dict[str, str]"}[kind]

    def _read(self, node: Any) -> str:
        kind, inner = self._resolve(node)
        if kind == "optional":
            if inner == "long":
                return "reader.optional_long()"
            return f"({self._read(inner)} if reader.long() else None)"
        if kind == "array":
            items = inner["items"]
            name = f"_read_{_snake(items if isinstance(items, str) else items['name'])}_array"
            self._arrays[name] = node
            return f"({name}(reader, count) if (count := reader.size()) else _EMPTY)"
        if kind == "map":
            return "_read_map(reader)"
        if kind == "record":
            return f"read_{_snake(inner['name'])}(reader)"
        if kind == "enum":
            return f"{_snake(inner['name']).upper()}_VALUES[reader.size()]"
        return f"reader.fixed({inner['size']})" if kind == "fixed" else f"reader.{kind}()"

    def _write(self, node: Any, value: str) -> list[str]:
        kind, inner = self._resolve(node)
        if kind == "optional":
            if inner == "long":
                return [f"write_optional_long(out, {value})"]
            present = ["out.append(2)", *self._write(inner, value)]
            return [f"if {value} is None:", "    out.append(0)", "else:", *_indent(present)]
        if kind in ("array", "map"):
            item = value.split(".")[-1] + "_item"
            if kind == "array":
                loop = [f"for {item} in {value}:", *_indent(self._write(inner["items"], item))]
            else:
                pair = ["write_string(out, key)", f"write_string(out, {item})"]
                loop = [f"for key, {item} in {value}.items():", *_indent(pair)]
            block = [f"write_long(out, len({value}))", *loop]
            return [f"if {value}:", *_indent(block), "out.append(0)"]
        if kind == "record":
            return [f"write_{_snake(inner['name'])}(out, {value})"]
        if kind == "enum":
            return [f"write_long(out, _{_snake(inner['name']).upper()}_INDEX[{value}])"]
        if kind == "boolean":
            return [f"out.append(1 if {value} else 0)"]
        return [f"out.write({value})" if kind == "fixed" else f"write_{kind}(out, {value})"]

    def record_lines(self) -> Iterator[str]:
        yield f'"""Events, batch headers and seals as classes.\n\n{_NOTICE}\n"""'
        yield "from typing import ClassVar, Final, final\n"
        yield "from mypy_extensions import mypyc_attr\n"
        yield "from ruletape.schemas.base import Event, Record\n"
        for enum in self.enums:
            symbols = [symbol.replace("_", "-") for symbol in enum["symbols"]]
            yield f"{_snake(enum['name']).upper()}_VALUES: Final[tuple[str, ...]] = {(*symbols,)}"
        for record in self.records:
            yield from self._class_lines(record)

    def _class_lines(self, record: Any) -> Iterator[str]:
        names = [field["name"] for field in record["fields"]]
        parameters = [self._parameter(field) for field in record["fields"]]
        body = [f"self.{name} = {name}" for name in names]
        is_event = record["name"] in self.events
        if is_event:
            trace = ["record: int = 0", "source: int = 0"]
            own = len(parameters) - len(self._added_fields(record["name"]))
            parameters[own:own] = ['series: str = ""', *trace]  # So no argument ever moves.
            parameters.insert(0, "time_ns: int")
            body += [f"self.{name} = {name}" for name in ("time_ns", "series", "record", "source")]
            names = ["time_ns", *names, "series"]
        notes = "".join(f"\n    {f['name']}: {f['doc']}" for f in record["fields"] if "doc" in f)
        yield "@final\n@mypyc_attr(acyclic=True)"
        yield f"class {record['name']}({'Event' if is_event else 'Record'}):"
        yield f'    """{record["doc"]}' + (f"\n{notes}\n    " if notes else "") + '"""\n'
        yield f"    FIELDS: ClassVar[tuple[str, ...]] = {(*names,)}\n"
        yield f"    def __init__(self, {', '.join(parameters)}) -> None:"
        yield from _indent(_indent(body))

    def _parameter(self, field: Any) -> str:
        text = f"{field['name']}: {self._annotation(field['type'])}"
        if "default" not in field:
            return text
        return f"{text} = {() if field['default'] == [] else field['default']!r}"

    def codec_lines(self) -> Iterator[str]:
        constants = [f"{_snake(enum['name']).upper()}_VALUES" for enum in self.enums]
        imported = sorted(constants) + sorted(record["name"] for record in self.records)
        yield f'"""Avro encoding specialised to both versions of the schemas.\n\n{_NOTICE}\n"""'
        yield _CODEC_IMPORTS.format(imported=", ".join(imported))
        for constant, name in (("BATCH", catalog.BATCH), ("BATCH_V1", "batch"), ("SEAL", "seal")):
            prefix = catalog.single_object_prefix(catalog.load(name)).hex()
            yield f'{constant}_PREFIX: Final = bytes.fromhex("{prefix}")'
        yield "_EMPTY: Final[tuple[Any, ...]] = ()"
        for constant in constants:
            table = f"{{value: index for index, value in enumerate({constant})}}"
            yield f"_{constant.removesuffix('VALUES')}INDEX: Final = {table}"
        yield _READ_MAP
        for record in self.records:
            yield from self._function_lines(record, "")
            if self._added_fields(record["name"]):
                yield from self._function_lines(self._v1[record["name"]], "_v1")
        for name, array in self._arrays.items():
            item = self._read(array["items"])
            yield _READ_ARRAY.format(name=name, result=self._annotation(array), item=item)
        yield from self._body_lines(self.events, "")
        yield from self._body_lines(self._v1_events, "_v1")
        yield from self._fits_lines()

    def _added_fields(self, name: str) -> list[Any]:
        """Version 2 only appends: fields with defaults, enum symbols, and kinds of event."""
        earlier = self._v1.get(name, self.named[name])
        return list(self.named[name]["fields"][len(earlier["fields"]) :])

    def _body_lines(self, events: list[str], suffix: str) -> Iterator[str]:
        codecs = [_snake(name) + suffix * bool(self._added_fields(name)) for name in events]
        yield f"def write_body{suffix}(out: BytesWriter, event: Event) -> None:"
        for index, name in enumerate(events):
            yield f"    {'elif' if index else 'if'} isinstance(event, {name}):"
            yield f"        out.append({index * 2})\n        write_{codecs[index]}(out, event)"
        yield '    else:\n        raise TypeError(f"{event!r} is not in the schema")'
        yield f"def read_body{suffix}(reader: Reader, {_ENVELOPE}) -> Event:"
        yield "    branch = reader.long()"
        for index, codec in enumerate(codecs):
            yield f"    if branch == {index}:"
            yield f"        return read_{codec}(reader, time_ns, series, record, source)"
        yield '    raise ValueError(f"no event has the type {branch}")'

    def _fits_lines(self) -> Iterator[str]:
        yield "def fits_v1(event: Event) -> bool:"
        yield '    """Return whether version 1 holds all that the event says."""'
        for name in self._v1_events:
            tests = [_is_default(field) for field in self._added_fields(name)]
            tests += [test for field in self._v1[name]["fields"] for test in self._is_v1(field)]
            if tests:
                yield f"    if isinstance(event, {name}):"
                yield f"        return {' and '.join(tests)}"
        yield "    return has_v1_form(event)"
        yield "def has_v1_form(event: Event) -> bool:"
        yield f"    return isinstance(event, ({', '.join(self._v1_events)}))"

    def _is_v1(self, field: Any) -> Iterator[str]:
        """Yield a test that the field holds no symbol which its enum has gained, if it has any."""
        kind, inner = self._resolve(field["type"])
        held = inner["items"] if kind == "array" else inner if kind == "optional" else field["type"]
        symbols = self._v1.get(held, {}).get("symbols")
        if symbols is None or symbols == self.named[held]["symbols"]:
            return
        value, index = f"event.{field['name']}", f"_{_snake(held).upper()}_INDEX"
        if kind == "array":
            yield f"all({index}[item] < {len(symbols)} for item in {value})"
        else:
            known = f"{index}[{value}] < {len(symbols)}"
            yield f"({value} is None or {known})" if kind == "optional" else known

    def _function_lines(self, record: Any, suffix: str) -> Iterator[str]:
        name, fields = record["name"], record["fields"]
        writes = [line for f in fields for line in self._write(f["type"], f"value.{f['name']}")]
        yield f"def write_{_snake(name)}{suffix}(out: BytesWriter, value: {name}) -> None:"
        yield from _indent(writes or ['"""It has no fields."""'])
        arguments = [self._read(field["type"]) for field in fields]
        parameters = "reader: Reader"
        if name in self.events:
            own = len(self._v1.get(name, record)["fields"])
            arguments = [
                "time_ns",
                *arguments[:own],
                "series",
                "record",
                "source",
                *arguments[own:],
            ]
            parameters += f", {_ENVELOPE}"
        yield f"def read_{_snake(name)}{suffix}({parameters}) -> {name}:"
        yield f"    return {name}({', '.join(arguments)})"


def _is_default(field: Any) -> str:
    value, default = f"event.{field['name']}", field["default"]
    if default is None:
        return f"{value} is None"
    return f"{value} == {default!r}" if default else f"not {value}"


_ENVELOPE = "time_ns: int, series: str, record: int, source: int"
_CODEC_IMPORTS = """
from typing import Any, Final

from librt.strings import BytesWriter

from ruletape.schemas.base import Event
from ruletape.schemas.records import {imported}
from ruletape.schemas.wire import Reader, write_long, write_optional_long, write_string
"""
_READ_MAP = """
def _read_map(reader: Reader) -> dict[str, str]:
    pairs = {}
    while count := reader.size():
        for _ in range(count):
            key = reader.string()
            pairs[key] = reader.string()
    return pairs
"""
_READ_ARRAY = """
def {name}(reader: Reader, count: int) -> {result}:
    items = []
    while count:
        for _ in range(count):
            items.append({item})
        count = reader.size()
    return tuple(items)
"""


def _indent(lines: list[str]) -> list[str]:
    return ["    " + line for line in lines]


def _formatted(lines: Iterator[str]) -> str:
    command = [sys.executable, "-m", "ruff", "format", "--line-length=100", "-"]
    source = "\n".join(lines)
    return subprocess.run(
        command, input=source, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def sources() -> dict[Path, str]:
    """Return each generated file's path and the text that it should hold."""
    generator, folder = _Generator(), Path(__file__).parent
    return {
        folder / "records.py": _formatted(generator.record_lines()),
        folder / "codec.py": _formatted(generator.codec_lines()),
    }


if __name__ == "__main__":
    for path, text in sources().items():
        path.write_text(text, encoding="utf-8")
