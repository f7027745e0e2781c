"""Reads and checks a user's own filing, which then has the same standing as those shipped."""

from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from typing import Any

from ruletape.errors import InputError, suggestion
from ruletape.projections.rules.loading import catalog, filings, overlays, recipes, scalars
from ruletape.projections.rules.loading.filings import EQUITIES, Filing
from ruletape.projections.rules.rulebook import BASELINE

_OF_FILING = ("venue", "title", "summary", "notice", "citation", "requires", "parts")
_OF_PART = (
    *("summary", "from", "until", "date_basis", "date_source", "only_when_named"),
    *("rules", "without", "adoption"),
)
_OF_RULE = ("value", "cite", "basis", "about")
_BASES = ("filing", "published", "assumed")
_MIC_LENGTH = 4


def template() -> str:
    """Return a commented filing to start from."""
    return (catalog.DATA / "filing-template.toml").read_text(encoding="utf-8")


def looks_like_one(document: dict[str, Any]) -> bool:
    """Tell a filing from an overlay, which has nothing at the top but venues."""
    return any(key in document for key in ("venue", "from", "parts", "rules"))


def load(path: Path) -> Filing:
    return checked(path, overlays.read_toml(path, "filing"))


def checked(path: Path, document: dict[str, Any]) -> Filing:
    """Its id is the file's name, less `.toml` unless that would pass for a shipped filing."""
    if not looks_like_one(document) and any(isinstance(v, dict) for v in document.values()):
        raise InputError(
            f"{path}: from is missing: a filing needs a date, and this looks like an overlay. "
            f"Compare an overlay with --old historic --new historic,{path}; "
            "`ruletape rules --template` prints a filing to start from."
        )
    taken = {BASELINE, *(filing.id.casefold() for filing in catalog.filings())}
    name = path.name if path.stem.casefold() in taken else path.stem
    try:
        return filings.from_table(name, _Checker(name, document).table(), own=True)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Checker:
    """Gives the table with its defaults filled in, and nothing in it that JSON lacks."""

    def __init__(self, name: str, document: dict[str, Any]) -> None:
        self._name = name
        self._document = document
        self._venue = ""

    def table(self) -> dict[str, Any]:
        document = self._document
        _only(document, _OF_FILING + (() if "parts" in document else _OF_PART), "")
        self._venue = _venue(_text(document, "venue", ""))
        table: dict[str, Any] = {"venue": self._venue}
        table["title"] = _text(document, "title", "", self._name)
        table["summary"] = _text(document, "summary", "", table["title"])
        table |= {
            key: _text(document, key, "") for key in ("notice", "citation") if key in document
        }
        requires = document.get("requires", [])
        if not isinstance(requires, list) or not all(isinstance(each, str) for each in requires):
            raise InputError('requires is not a list such as ["SR-IEX-2023-13"].')
        table["requires"] = [_required(each) for each in requires]
        if "parts" not in document:
            return table | self._part(document, "", table["summary"])
        parts = _subtable(document, "parts", "")
        if not parts:
            raise InputError("parts is empty.")
        table["parts"] = {}
        for key in parts:
            part = _subtable(parts, key, "parts.")
            _only(part, _OF_PART, f"parts.{key}.")
            table["parts"][key] = self._part(part, f"parts.{key}.", table["summary"])
        return table

    def _part(self, given: dict[str, Any], at: str, summary: str) -> dict[str, Any]:
        part: dict[str, Any] = {
            "summary": _text(given, "summary", at, summary),
            "from": _date(given, "from", at),
            "date_basis": _basis(given, "date_basis", at),
            "date_source": _text(given, "date_source", at, "Stated in its file"),
            "only_when_named": given.get("only_when_named", False),
        }
        if not isinstance(part["only_when_named"], bool):
            raise InputError(f"{at}only_when_named is not true or false.")
        if "until" in given:
            part["until"] = _date(given, "until", at)
            if part["until"] < part["from"]:
                raise InputError(f"{at}until is before {at}from.")
        for name in ("rules", "without"):
            changes = _changes(_subtable(given, name, at))
            part[name] = {key: self._rule(key, rule, f"{at}{name}.{key}") for key, rule in changes}
        if "adoption" in given:
            part["adoption"] = _adoption(_subtable(given, "adoption", at), f"{at}adoption.")
        return part

    def _rule(self, key: str, given: dict[str, Any], place: str) -> dict[str, Any]:
        _only(given, _OF_RULE, f"{place}.")
        if "value" not in given:
            raise InputError(f"{place}.value is missing.")
        venue = self._venue
        if venue == EQUITIES:
            having = (v for v in catalog.venues() if key in overlays.settable(v))
            venue = next(filter(catalog.is_equities, having), catalog.ANY_OTHER_VENUE)
        overlays.declaration(venue, key, given["value"], place)
        about = {"about": _text(given, "about", f"{place}.")} if "about" in given else {}
        return about | {
            "value": given["value"],
            "cite": _text(given, "cite", f"{place}.", f"{self._name}: {key}"),
            "basis": _basis(given, "basis", f"{place}."),
        }


def _changes(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """A key may be quoted whole or nested, and may have a bare value."""
    for key, given in table.items():
        if not isinstance(given, dict):
            yield prefix + key, {"value": given}
        elif not given or any(field in given for field in _OF_RULE):
            yield prefix + key, given
        else:
            yield from _changes(given, f"{prefix}{key}.")


def _adoption(given: dict[str, Any], at: str) -> dict[str, Any]:
    _only(given, ("summary", "orders"), at)
    orders = given.get("orders", [])
    if not isinstance(orders, list) or not all(isinstance(entry, dict) for entry in orders):
        raise InputError(f"{at}orders is not a list of tables, each headed [[{at}orders]].")
    if any("percent" in entry for entry in orders):
        raise InputError(f"{at}orders has a percent, which is for --adopt to give.")
    shares = [entry | {"percent": 100} for entry in orders]
    try:
        recipes.parse(shares)
    except ValueError as error:
        raise InputError(f"{at}orders: {error}") from None
    in_words = recipes.text_of(shares).replace("100% of orders", "Orders") + "."
    return {"summary": _text(given, "summary", at, in_words if orders else None), "orders": orders}


def _venue(venue: str) -> str:
    if venue == EQUITIES or venue in catalog.venues():
        return venue
    is_mic = len(venue) == _MIC_LENGTH and venue.isalnum() and venue.isupper()
    if not is_mic or catalog.venue_meant(venue):
        nearest = catalog.venue_suggestion(venue) or suggestion(venue, [EQUITIES])
        raise InputError(f'venue: {venue!r} is not a MIC, or "{EQUITIES}".{nearest}')
    return venue


def _required(name: str) -> str:
    try:
        filing, parts = catalog.find(name)
    except InputError as error:
        raise InputError(f"requires: {error}") from None
    return filing.id if parts == filing.parts else parts[0].id


def _only(table: dict[str, Any], known: tuple[str, ...], at: str) -> None:
    for key in table:
        if key not in known:
            listed = ", ".join(dict.fromkeys(known))
            raise InputError(f"{at}{key} is not one of {listed}.{suggestion(key, known)}")


def _subtable(table: dict[str, Any], key: str, at: str) -> dict[str, Any]:
    found = table.get(key, {})
    if not isinstance(found, dict):
        raise InputError(f"{at}{key} is not a table.")
    return found


def _text(table: dict[str, Any], key: str, at: str, default: str | None = None) -> str:
    found = table.get(key, default)
    if not isinstance(found, str):
        raise InputError(f"{at}{key} is {'missing' if found is None else 'not text'}.")
    return found


def _basis(table: dict[str, Any], key: str, at: str) -> str:
    try:
        return scalars.choice(table.get(key, "assumed"), _BASES)
    except ValueError as error:
        raise InputError(f"{at}{key}: {error}") from None


def _date(table: dict[str, Any], key: str, at: str) -> str:
    if key not in table:
        raise InputError(f"{at}{key} is missing: a filing needs a date, as in {key} = 2024-03-01.")
    found = table[key]
    try:
        if isinstance(found, str | date) and not isinstance(found, datetime):
            return str(date.fromisoformat(str(found)))
    except ValueError:
        pass
    raise InputError(f"{at}{key}: {found} is not a date such as 2024-03-01.")
