"""A bundle's members, and the manifest that says what it claims and hashes the rest."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any, NamedTuple, TypeVar

from ruletape.errors import InputError, IntegrityError
from ruletape.events.streams import Selection

FORMAT = "ruletape-bundle"
VERSION = 2

MANIFEST = "manifest.json"
SIGNATURE = "manifest.sig"
SEALS = "seals.bin"
PROOFS = "proofs.json"
RECORDS = "records.bin"
RULEBOOKS = "rulebooks.json"
RESULTS = "results.db"
REPORT = "report.html"

T = TypeVar("T")


class Member(NamedTuple):
    size: int
    sha256: str


class Manifest(NamedTuple):
    """`rules` and `digests` hold one entry for a replay, and old and new for a diff."""

    engine: str
    root: str
    sources: int
    selection: Selection
    change: str | None
    rules: list[str]
    digests: list[str]
    members: dict[str, Member]
    hours: str
    """When a diff measured market quality. Before it could be chosen, that was all day."""
    audit: bool = False
    firm: str | None = None
    invoice: dict[str, Any] | None = None
    """The firm whose orders an audit lists, and the invoice that it checks, as that was read."""

    @property
    def is_diff(self) -> bool:
        return len(self.rules) == 2

    @property
    def has_report(self) -> bool:
        return self.is_diff or self.audit

    def to_bytes(self) -> bytes:
        fields = self._asdict() | {
            "selection": selection_json(self.selection),
            "members": {name: member._asdict() for name, member in self.members.items()},
        }
        return json_bytes({"format": FORMAT, "version": VERSION, **fields})


def member_names(has_report: bool) -> list[str]:
    """Return what a manifest lists. No other name is ever opened or written."""
    return [SEALS, PROOFS, RECORDS, RULEBOOKS, RESULTS, *[REPORT] * has_report]


def selection_json(selection: Selection) -> dict[str, Any]:
    days = {"from": selection.first_day, "to": selection.last_day}
    names = {"venues": list(selection.venues), "symbols": list(selection.symbols)}
    return {**names, **{name: day and str(day) for name, day in days.items()}}


def parse_manifest(data: bytes) -> Manifest:
    with well_formed(MANIFEST):
        fields = parse_json(data)
        if fields["format"] != FORMAT or typed(fields["version"], int) < 1:
            raise ValueError("it names another format")
        if fields["version"] > VERSION:
            raise InputError(
                f"bundle format {fields['version']} is newer than this release reads ({VERSION}). "
                "Upgrade Ruletape."
            )
        chosen = fields["selection"]
        first, last = (
            None if chosen[end] is None else date.fromisoformat(chosen[end])
            for end in ("from", "to")
        )
        manifest = Manifest(
            typed(fields["engine"], str),
            typed(fields["root"], str),
            typed(fields["sources"], int),
            Selection((*texts(chosen["venues"]),), (*texts(chosen["symbols"]),), first, last),
            None if fields["change"] is None else typed(fields["change"], str),
            texts(fields["rules"]),
            texts(fields["digests"]),
            {
                name: Member(typed(member["size"], int), typed(member["sha256"], str))
                for name, member in fields["members"].items()
            },
            typed(fields.get("hours", "all"), str),
            typed(fields.get("audit", False), bool),
            None if fields.get("firm") is None else typed(fields["firm"], str),
            None if fields.get("invoice") is None else _invoice(fields["invoice"]),
        )
        if manifest.audit and manifest.is_diff:
            raise ValueError("an audit has one version of the rules")
        if not 1 <= len(manifest.rules) == len(manifest.digests) <= 2:
            raise ValueError("it must give one or two rule versions, and a digest for each")
        if manifest.members.keys() != set(member_names(manifest.has_report)):
            raise ValueError(f"it must list just {', '.join(member_names(manifest.has_report))}")
        return manifest


def _invoice(given: dict[str, Any]) -> dict[str, Any]:
    texts([given["name"], given["sha256"]])
    for line in typed(given["lines"], list):
        texts([line[name] for name in ("month", "code", "billed", "venue", "firm")])
        typed(line["qty"] or 0, int)
        if not line["code"].strip() or not re.fullmatch(r"-?[0-9]+\.[0-9]{2,9}", line["billed"]):
            raise ValueError("a line of its invoice lacks a code or an amount")
    return given


def json_bytes(document: object) -> bytes:
    return json.dumps(document, indent=1).encode() + b"\n"


def parse_json(data: bytes) -> Any:
    """Refuse a repeated key, of which a person might read one value and we the other."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) < len(pairs):
            raise ValueError("a key is repeated")
        return fields

    return json.loads(data.decode(), object_pairs_hook=unique)


def typed(value: object, kind: type[T]) -> T:
    if type(value) is not kind:
        raise ValueError(f"{value!r:.40} is not of type {kind.__name__}")
    return value


def texts(values: object) -> list[str]:
    return [typed(value, str) for value in typed(values, list)]


@contextmanager
def well_formed(member: str) -> Iterator[None]:
    """Blame the member for whatever goes wrong while it is taken apart."""
    try:
        yield
    except KeyError as error:
        raise IntegrityError("changed", member, f"malformed: it lacks {error}") from None
    except (ValueError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise IntegrityError("changed", member, f"malformed: {error}") from None
