"""Writes docs/api.md from the public names: `python -m ruletape.cli.api_reference EXAMPLES`.

EXAMPLES is a script in which a line `# %% NAME` opens each function's example. The functions come
in its order.
"""

import ast
import inspect
import sys
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import ruletape

_OPENING = """# Python API

This page is generated from the code. Each command is a call to one typed function. The names here
are the whole public API, and a program written against them keeps working in later releases. The
modules beneath are not public.

- A result's `to_json()` is what the command prints with `--json`. Results may gain fields, so read
  them by name, and do not construct them.
- `Rules` are [text as on the command line](rulebooks.md); a `Path` or a dict, which is an overlay;
  or a list of those. `Change` is a filing's id, or the path of your own.
- A `log` is a file, a `kafka://` address or, to read, a bundle. `progress` is called with the work
  done and the total.
- With more than one job, workers may be started as new interpreters, so keep a script's work under
  `if __name__ == "__main__":`.

The examples run in turn, in a copy of [the examples folder](examples), after this:
"""
_WIDTH = 100


def page(examples: str) -> str:
    opening, *sections = examples.split("\n# %% ")
    by_name = dict(section.split("\n", 1) for section in sections)
    public = {name: getattr(ruletape, name) for name in sorted(ruletape.__all__)}
    if lacking := [n for n, one in public.items() if inspect.isfunction(one) and n not in by_name]:
        raise SystemExit(f"there is no example of {', '.join(lacking)}")
    parts = [_OPENING, _code(opening.split("\n", 1)[1]), "## Functions\n"]
    for name, example in by_name.items():
        function = public[name]
        parts += [f"### {name}\n", _code(_signature(function)), _about(function), _code(example)]
    parts.append("## Classes\n")
    for name, kind in public.items():
        if inspect.isclass(kind):
            parts += [f"### {name}\n", _about(kind), _members(kind)]
    return "\n".join(filter(None, parts))


def _code(text: str) -> str:
    return f"```python\n{text.strip()}\n```\n"


def _definition(value: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def _about(value: Any) -> str:
    text = ast.get_docstring(_definition(value))
    return f"{text}\n" if text else ""


def _signature(function: Any) -> str:
    """Return it as the source has it, where types go by their short names."""
    source = inspect.getsource(function)
    written = source[source.index("def ") : source.index(":\n", source.index(") -> "))]
    text = "\n".join(line.partition("  #")[0] for line in written.splitlines()) + ": ..."
    if "\n" not in text and len(text) > _WIDTH:
        return text.replace("(", "(\n    ", 1).replace(") -> ", "\n) -> ")
    return text


def _members(kind: type) -> str:
    rows = [f"| `{name}` | `{type_}` | {about} |" for name, type_, about in _fields(kind)]
    bases = [base.__name__ for base in kind.__bases__ if issubclass(base, Exception)]
    if not rows:
        return f"A kind of `{bases[0]}`.\n" if bases else ""
    return "\n".join(["| Field | Type | Meaning |", "|---|---|---|", *rows, ""])


def _fields(kind: type) -> Iterator[tuple[str, str, str]]:
    for node, after in pairwise([*_definition(kind).body, None]):
        if isinstance(node, ast.AnnAssign):
            said = after.value if isinstance(after, ast.Expr) else None
            about = str(said.value) if isinstance(said, ast.Constant) else ""
            name, annotation = ast.unparse(node.target), node.annotation
        elif isinstance(node, ast.FunctionDef) and _is_property(node) and node.returns:
            name, annotation, about = node.name, node.returns, ast.get_docstring(node) or ""
        else:
            continue
        if not name.startswith("_"):
            yield name, ast.unparse(annotation).replace(" | ", " or "), " ".join(about.split())


def _is_property(node: ast.FunctionDef) -> bool:
    return "property" in map(ast.unparse, node.decorator_list)


if __name__ == "__main__":
    print(page(Path(sys.argv[1]).read_text(encoding="utf-8")), end="")
