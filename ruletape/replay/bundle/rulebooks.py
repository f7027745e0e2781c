"""The rulebooks in a bundle, and how they stand to those that this release ships."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log.stores.bundle.manifest import (
    RULEBOOKS,
    json_bytes,
    parse_json,
    typed,
    well_formed,
)
from ruletape.events.streams import Stream
from ruletape.projections.rules.loading import terms
from ruletape.projections.rules.loading.filings import Filing, from_table
from ruletape.projections.rules.loading.studies import change_options
from ruletape.projections.rules.loading.versions import (
    RuleVersion,
    stored_rulebook,
)
from ruletape.projections.rules.rulebook import Rule, Rulebook


class BundledVersion(RuleVersion):
    """A rule version that is already resolved, for each venue and day that a bundle covers."""

    def __init__(self, text: str, books: dict[str, Rulebook]) -> None:
        super().__init__()
        self.text = text
        self._books = books

    def own_filings(self) -> list[Filing]:
        carried: dict[str, Any] = {}
        with well_formed(RULEBOOKS):
            for book in self._books.values():
                carried |= book.context.get("own_filings", {})
            return [from_table(name, table, own=True) for name, table in carried.items()]

    def check_venues(self, logged: Iterable[str]) -> None:
        """Overlays were checked against the whole log when the bundle was made."""

    def rulebook(self, venue: str, day: date) -> Rulebook:
        book = self._books.get(f"{venue}/{day}")
        if book is None or book.venue != venue:
            raise IntegrityError("missing", RULEBOOKS, f"it has no rulebook for {venue} on {day}")
        return book


def rulebooks_bytes(versions: Sequence[RuleVersion], streams: Sequence[Stream]) -> bytes:
    applied = [
        {f"{s.venue}/{s.day}": v.rulebook(s.venue, s.day) for s in streams} for v in versions
    ]
    return json_bytes(
        {
            "versions": [{day: book.digest for day, book in books.items()} for books in applied],
            "rulebooks": {b.digest: b.to_json() for books in applied for b in books.values()},
        }
    )


def parse_versions(data: bytes, rules: list[str]) -> list[BundledVersion]:
    with well_formed(RULEBOOKS):
        document = parse_json(data)
        books = {key: _rulebook(key, value) for key, value in document["rulebooks"].items()}
        return [
            BundledVersion(text, {day: books[digest] for day, digest in applied.items()})
            for text, applied in zip(rules, document["versions"], strict=True)
        ]


def _rulebook(digest: str, document: dict[str, Any]) -> Rulebook:
    for fields in document["rules"]:
        for name, value in fields.items():
            if name != "value" or not (value is None or isinstance(value, int)):
                typed(value, str)
    book = stored_rulebook(document)
    if book.digest != digest or book.to_json() != document:
        raise ValueError(f"rulebook {digest} does not have that digest")
    return book


def departures(
    versions: Sequence[RuleVersion], change: str | None, streams: Sequence[Stream]
) -> list[str]:
    """List where the bundled rulebooks are not what this release ships under the same names."""
    found: dict[str, None] = {}
    try:
        if change is not None and change_options(change, versions) is None:
            found[f"the two versions are not those without and with {change}"] = None
        for label, version in zip(_labels(versions), versions, strict=True):
            shipped = RuleVersion(terms.without_files(version.text))
            for venue, day in sorted({stream[:2] for stream in streams}):
                for line in _compared(version.rulebook(venue, day), shipped.rulebook(venue, day)):
                    found[f"{label}{venue} {line}"] = None
    except InputError as error:
        found[str(error)] = None
    return list(found)


def _labels(versions: Sequence[RuleVersion]) -> list[str]:
    return ["old rules: ", "new rules: "] if len(versions) == 2 else [""]


def _compared(bundled: Rulebook, shipped: Rulebook) -> Iterable[str]:
    """Values come first, and as the engine holds them: the text beside a value proves nothing."""
    if bundled.digest == shipped.digest:
        return []
    values, others = [], []
    for key in sorted({*bundled.rules, *shipped.rules}):
        theirs, ours = bundled.rules.get(key), shipped.get(key)
        if theirs is None or ours is None:
            others.append(f"{key} is only in {'the bundle' if theirs else 'this release'}")
        elif repr(theirs.value) != repr(ours.value):
            values.append(f"{key} is {_shown(theirs)}, not {_shown(ours)}")
        elif theirs.to_json() != ours.to_json():
            others.append(f"{key} has the same value, but is cited or worded differently")
    return values + others


def _shown(rule: Rule) -> str:
    return (
        rule.text if str(rule.value).lower() == rule.text else f"{rule.text} (held as {rule.value})"
    )
