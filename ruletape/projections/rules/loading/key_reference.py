"""Writes docs/keys.md: `python -m ruletape.projections.rules.loading.key_reference`."""

from typing import Any

from ruletape.projections.rules.loading import catalog, values

_OPENING = """# Rulebook keys

This page is generated from the rulebooks. An [overlay or a filing](rulebooks.md) can set any of these
keys on a venue that has it. The values are each venue's before any filing; `ruletape rules MIC` gives
those in force, with their citations, and the paragraphs that have no value.

| Key | Meaning | Takes | Value | Venues |
|---|---|---|---|---|
"""  # noqa: E501
_KINDS = {
    "switch": "`true`, `false`",
    "money": "Dollars",
    "percent": "Percent",
    "count": "A whole number",
    "text": "Text",
    "tiers": "Tiers, as in `100 to 250.00, then 40`",
    "instructions": "[Instructions](studies.md#flow-assumptions)",
    "adoption": "[Tables](studies.md#adoption)",
}


def page() -> str:
    venues = [catalog.ANY_OTHER_VENUE, *catalog.venues()]
    by_key: dict[str, dict[str, dict[str, Any]]] = {}
    for venue in venues:
        for key, entry in catalog.baseline(venue)[0].items():
            if "value" in entry:
                by_key.setdefault(key, {})[venue] = entry
    return _OPENING + "".join(_row(key, by_key[key], venues) for key in sorted(by_key))


def _row(key: str, entries: dict[str, dict[str, Any]], venues: list[str]) -> str:
    by_value: dict[str, list[str]] = {}
    for venue, entry in entries.items():
        by_value.setdefault(values.text_of(entry["value"]), []).append(venue)
    usual, *others = by_value
    said = [f"`{usual}`", *(f"`{text}` on {', '.join(by_value[text])}" for text in others)]
    lacking = [venue for venue in venues if venue not in entries]
    if catalog.ANY_OTHER_VENUE in entries:
        where = f"All but {', '.join(lacking)}" if lacking else "All"
    else:
        where = ", ".join(entries)
    about = next(iter(entries.values()))["about"]
    cells = f"`{key}`", about, _takes(list(entries.values())), "; ".join(said), where
    return f"| {' | '.join(cells)} |\n"


def _takes(entries: list[dict[str, Any]]) -> str:
    entry = entries[0]
    if "choices" in entry:
        choices = dict.fromkeys(choice for each in entries for choice in each["choices"])
        return ", ".join(f"`{choice}`" for choice in choices)
    nothing = values.UNKNOWN if entry.get("signed") else values.NONE if "optional" in entry else ""
    return _KINDS[entry["type"]] + (f", or `{nothing}`" if nothing else "")


if __name__ == "__main__":
    print(page(), end="")
