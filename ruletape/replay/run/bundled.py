"""A bundle's own rulebooks, which apply when the bundle is read as a log."""

import os
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ruletape.errors import IntegrityError
from ruletape.events.log.stores import is_zip
from ruletape.events.log.stores.bundle.manifest import (
    RULEBOOKS,
    Manifest,
    parse_json,
    typed,
    well_formed,
)
from ruletape.projections.rules.loading import terms
from ruletape.projections.rules.loading.filings import Filing, from_table
from ruletape.projections.rules.loading.studies import (
    PLAIN,
    Change,
    Variation,
    change_id,
    change_options,
    one_or_two_versions,
)
from ruletape.projections.rules.loading.terms import Rules
from ruletape.projections.rules.loading.versions import (
    RuleVersion,
    stored_rulebook,
)
from ruletape.projections.rules.rulebook import Rulebook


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


class Bundled(NamedTuple):
    manifest: Manifest
    versions: list[BundledVersion]


def bundled(log: str | Path) -> Bundled | None:
    """Return what the bundle says of its rules, or None if this log is no bundle."""
    if not is_zip(Path(log)):
        return None
    from ruletape.events.log.stores.bundle.store import read_rules

    manifest, rulebooks = read_rules(Path(log))
    return Bundled(manifest, parse_versions(rulebooks, manifest.rules))


def one_version(log: str | Path, rules: Rules | None, as_venue: str | None = None) -> RuleVersion:
    """Return the version named. With none named, a bundle gives its own: of a diff, the old."""
    bundle = None if as_venue else bundled(log)
    if bundle is None:
        return RuleVersion(rules, as_venue)
    return bundle.versions[0] if rules is None else _named(bundle, rules)


def versions_for(
    log: str | Path,
    rules: Rules | None,
    change: Change | None,
    old: Rules | None,
    new: Rules | None,
    variation: Variation = PLAIN,
) -> tuple[list[RuleVersion], str | None]:
    """Return the one or two versions named, and the id of the filing between them, if any.

    A bundle gives its own when none are named, and under the names that its maker used.
    """
    bundle = bundled(log)
    if bundle is not None:
        is_plain = variation == PLAIN
        if is_plain and (rules, change, old, new) == (None, None, None, None):
            return list(bundle.versions), bundle.manifest.change
        if (rules, old, new) == (None, None, None) and _is_its_change(bundle, change, variation):
            return list(bundle.versions), bundle.manifest.change
        if is_plain and change is None:
            if rules is not None and (old, new) == (None, None):
                return [_named(bundle, rules)], None
            if rules is None and old is not None and new is not None:
                return [_named(bundle, old), _named(bundle, new)], None
    versions = one_or_two_versions(rules, change, old, new, variation)
    return versions, None if change is None else change_id(change)


def _named(bundle: Bundled, rules: Rules) -> RuleVersion:
    own = {version.text: version for version in bundle.versions}
    if len(bundle.versions) == 2:
        own |= {"old": bundle.versions[0], "new": bundle.versions[1]}
    return own.get(terms.text_of(rules)) or RuleVersion(rules)


def _is_its_change(bundle: Bundled, change: Change | None, variation: Variation) -> bool:
    its_id = bundle.manifest.change
    words = None if its_id is None else change_options(its_id, bundle.versions)
    if change is None or its_id is None or words is None:
        return False
    options = dict(zip(words[::2], words[1::2], strict=True))
    given = dict(zip(("--adopt", "--firm", "--seed", "--as-venue"), variation, strict=True))
    return os.fspath(change).casefold() in (
        its_id.casefold(),
        options["--change"].casefold(),
    ) and all(
        options.get(flag) == (None if value is None else str(value))
        for flag, value in given.items()
    )
