"""Shows a result in Jupyter: its figures first, and its longer lists folded away."""

from html import escape
from typing import Any

_SHOWN_ROWS = 20
_OPEN_PARTS = 2
_LONGEST_TEXT = 400


class Displayed:
    """For a result whose `to_json` holds what a reader wants to see."""

    def to_json(self) -> dict[str, Any]:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        facts = self.to_json()
        warnings = getattr(self, "warnings", None) or facts.get("warnings") or ()
        notes = "".join(f"<p><b>Warning:</b> {_text(warning)}</p>" for warning in warnings)
        said = getattr(self, "conclusion", "")
        notes = f"<p><b>{_text(said)}</b></p>" * bool(said) + notes
        rest = {name: facts[name] for name in facts if name not in ("conclusion", "warnings")}
        # Without these classes, the text between two dollar signs would be set as a formula.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}<h4>{type(self).__name__}</h4>{notes}{_record(rest)}</div>"


def _record(facts: dict[str, Any]) -> str:
    simple = {name: value for name, value in facts.items() if not isinstance(value, dict | list)}
    rows = "".join(_row([name], [value]) for name, value in simple.items())
    parts = {name: value for name, value in facts.items() if value and name not in simple}
    # Where there is little else, as with a book's two sides, these are the answer.
    tag = "<details open>" if len(parts) <= _OPEN_PARTS else "<details>"
    folded = (
        f"{tag}<summary>{_text(name)}{_size(value)}</summary>{_value(value)}</details>"
        for name, value in parts.items()
    )
    return f"<table>{rows}</table>" * bool(rows) + "".join(folded)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return _record(value)
    if not isinstance(value, list | tuple):
        return _text(value)
    shown = value[:_SHOWN_ROWS]
    more = f"<p>and {len(value) - len(shown):,} more</p>" * (len(value) > len(shown))
    if not all(isinstance(item, dict) for item in shown):
        inline = not any(isinstance(item, list | tuple) for item in shown)
        return (", " if inline else "<br>").join(map(_value, shown)) + more
    names = list(dict.fromkeys(name for item in shown for name in item))
    rows = "".join(_row([], [item.get(name) for name in names]) for item in shown)
    return f"<table>{_row(names, [])}{rows}</table>{more}"


def _row(names: list[str], values: list[Any]) -> str:
    cells = [f"<th>{_text(name)}</th>" for name in names]
    cells += [f'<td style="text-align:left">{_value(value)}</td>' for value in values]
    return f"<tr>{''.join(cells)}</tr>"


def _size(value: object) -> str:
    return f" ({len(value):,})" if isinstance(value, list) else ""


def _text(value: object) -> str:
    text = "-" if value is None else str(value)
    return escape(text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "\u2026")
