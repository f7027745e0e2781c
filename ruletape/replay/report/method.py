"""What was compared and how: all that a stranger needs to doubt the report, or to repeat it."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from ruletape.events.log.log import Log
from ruletape.projections.rules.loading.studies import describe_study
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.projections.rules.rulebook import BASELINE, Rule, Rulebook
from ruletape.replay.report.assumed import bearing
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.summary.wording import listed

_LONGEST_TITLE = 70
_NAMES = {
    "allocation": "allocation",
    "delay.taker_microseconds": "takers' delay in microseconds",
    "round_lot": "round lot",
    "ticks.above": "tick",
    "ticks.below": "lower tick",
}
_EXAMPLES_OF_FINDINGS = """SELECT kind, detail, order_id, source, record FROM findings_rows
    WHERE id IN (
        SELECT min(id) FROM findings_rows WHERE id BETWEEN ? AND ? GROUP BY kind)"""


class Source(NamedTuple):
    number: int
    name: str
    sha256: str
    format: str
    warnings: list[str]
    synthetic: bool


class Changed(NamedTuple):
    """A rule whose value differs. `rule` is as the filing or overlay that changes it states it."""

    venue: str
    rule: Rule
    old: str
    new: str


class Method:
    def __init__(self, log: Log, results: Results, streams: Sequence[StreamResult]) -> None:
        synthetic = {s.sha256.hex() for s in log.seals if s.details.get("synthetic") == "true"}
        self.sources = [
            Source(number, name, sha256, format, json.loads(warnings), sha256 in synthetic)
            for number, name, sha256, format, warnings in results.db.execute(
                "SELECT source, name, sha256, format, warnings FROM sources ORDER BY source"
            )
        ]
        self.files = {source.number: source.name for source in self.sources}
        self.synthetic = sum(source.synthetic for source in self.sources)
        compared = {stream.stream for stream in streams}
        self.has_feed = any(plan.is_feed for plan in log.plans() if plan.stream in compared)
        rulebooks = results.rulebooks()
        days: dict[tuple[str, ...], list[str]] = {}
        for stream in streams:
            days.setdefault(tuple(stream.statistics["rulebooks"]), []).append(
                str(stream.stream.day)
            )
        self.pairs = [
            (rulebooks[old], rulebooks[new], min(used), max(used))
            for (old, new), used in days.items()
        ]
        self.changed = _changed([(old, new) for old, new, _, _ in self.pairs])
        self.assumed = _each_once(bearing(results, streams))
        in_force = [
            (rule, book.venue) for book in rulebooks.values() for rule in book.rules.values()
        ]
        self.overlays = _each_once([each for each in in_force if each[0].basis == "overlay"])
        # The first results format kept no descriptions, and had only the filings that we ship.
        described = (
            results.run if "filings" in results.run else describe_study(None, [RuleVersion()])
        )
        self._filings: dict[str, dict[str, str]] = described["filings"]
        self.findings = _findings(results, streams)

    def subjects(self, change: str | None) -> list[tuple[str, str]]:
        """Return each filing, part or overlay under study, with a sentence on what it does."""
        names = [change] if change else sorted({each.rule.origin for each in self.changed})
        return [(name, self._said(name, "summary") or self._sets(name)) for name in names]

    def title(self, change: str | None) -> str:
        """Name the change itself. An overlay's file name says nothing to a reader."""
        names = [name for name, _ in self.subjects(change)]
        filings = [name for name in names if name in self._filings]
        if len(names) == len(filings) == 1:
            # A filing's title is of all its parts, and would mislead above just one.
            return names[0] if "/" in names[0] else f"{names[0]}: {self._said(names[0], 'title')}"
        return "Old rules against new" if filings or not names else _headline(self.changed)

    def titles(self) -> list[str]:
        """Return what the changes are called, naming once what several venues filed alike."""
        origins = {each.rule.origin for each in self.changed}
        left_out = {name.split("/")[0] for name in self._filings.keys() - origins if "/" in name}
        whole = {origin for origin in origins if origin.split("/")[0] not in left_out}
        return sorted({self._said(name, "title") or name for name in whole} | (origins - whole))

    def _said(self, name: str, key: str) -> str:
        return self._filings.get(name, {}).get(key, "")

    def _sets(self, origin: str) -> str:
        own = [each for each in self.changed if each.rule.origin == origin]
        said = [f"{c.venue} {c.rule.key} goes from {c.old} to {c.new}" for c in own]
        more = f", and {len(said) - 3:,} more values change" if len(said) > 3 else ""
        return "; ".join(said[:3]) + more + "."


def _changed(pairs: list[tuple[Rulebook, Rulebook]]) -> list[Changed]:
    found = {}
    for old, new in pairs:
        for key in sorted(old.changed_keys(new)):
            sides = old.get(key), new.get(key)
            before, after = ("unset" if rule is None else rule.text for rule in sides)
            stated = [rule for rule in reversed(sides) if rule is not None]
            rule = max(stated, key=lambda rule: (rule.basis == "overlay", rule.origin != BASELINE))
            found[old.venue, key, before, after] = Changed(old.venue, rule, before, after)
    return list(found.values())


def _headline(changed: list[Changed]) -> str:
    """The rules come before any assumption about how orders would meet them."""
    rules = [each for each in changed if not each.rule.key.startswith("flow.")] or changed
    changes = list(dict.fromkeys((_name(each.rule.key), each.old, each.new) for each in rules))
    said = "; ".join(f"{name} from {old} to {new}" for name, old, new in changes)
    if len(said) > _LONGEST_TITLE:
        said = "a change of " + listed(list(dict.fromkeys(name for name, _, _ in changes)))
    return said[0].upper() + said[1:]


def _name(key: str) -> str:
    table, _, code = key.partition(".")
    if table == "fees":
        return f"{code} fee"
    return _NAMES.get(key) or key.replace("_", " ").replace(".", " ")


def _each_once(rules: list[tuple[Rule, str]]) -> list[tuple[Rule, list[str]]]:
    """Return each rule once, with the venues on which it is in force."""
    found: dict[tuple[str, str, str], tuple[Rule, set[str]]] = {}
    for rule, venue in rules:
        found.setdefault((rule.key, rule.text, rule.about), (rule, set()))[1].add(venue)
    return [(found[key][0], sorted(found[key][1])) for key in sorted(found)]


def _findings(results: Results, streams: Sequence[StreamResult]) -> dict[str, tuple[Any, ...]]:
    """Return the first finding of each kind."""
    examples: dict[str, tuple[Any, ...]] = {}
    for stream in streams:
        if any(stream.statistics[version]["counts"]["findings"] for version in ("old", "new")):
            for kind, *example in results.db.execute(_EXAMPLES_OF_FINDINGS, stream.row_ids):
                examples.setdefault(kind, tuple(example))
    return dict(sorted(examples.items()))
