"""What was compared and how: all that a stranger needs to doubt the report, or to repeat it."""

import json
import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

from ruletape.events.log.log import Log
from ruletape.projections.rules.loading import catalog
from ruletape.projections.rules.rulebook import BASELINE, Rule, Rulebook
from ruletape.replay.results.reading import Results, StreamResult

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
        self.warnings = [(s.name, warning) for s in self.sources for warning in s.warnings]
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
        self.assumed = _with_basis("assumed", list(rulebooks.values()))
        self.overlays = _with_basis("overlay", list(rulebooks.values()))
        self.findings = _findings(results, streams)
        self.command = _command(results.run)

    def subjects(self, change: str | None) -> list[tuple[str, str]]:
        """Return each filing, part or overlay under study, with a sentence on what it does."""
        summaries = {part.id: part.summary for f in catalog.filings() for part in f.parts}
        summaries |= {filing.id: filing.summary for filing in catalog.filings()}
        names = [change] if change else sorted({each.rule.origin for each in self.changed})
        return [(name, summaries.get(name) or self._sets(name)) for name in names]

    def titles(self) -> list[str]:
        """Return what the changes are called, naming once what several venues filed alike."""
        titles = {part.id: filing.title for filing in catalog.filings() for part in filing.parts}
        return sorted({titles.get(each.rule.origin, each.rule.origin) for each in self.changed})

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


def _with_basis(basis: str, rulebooks: list[Rulebook]) -> list[tuple[Rule, list[str]]]:
    """Return each such rule once, with the venues on which it is in force."""
    found: dict[tuple[str, str, str], tuple[Rule, set[str]]] = {}
    for rulebook in rulebooks:
        for rule in rulebook.rules.values():
            if rule.basis == basis:
                key = rule.key, rule.text, rule.about
                found.setdefault(key, (rule, set()))[1].add(rulebook.venue)
    return [(found[key][0], sorted(found[key][1])) for key in sorted(found)]


def _findings(results: Results, streams: Sequence[StreamResult]) -> dict[str, tuple[Any, ...]]:
    """Return the first finding of each kind."""
    examples: dict[str, tuple[Any, ...]] = {}
    for stream in streams:
        if any(stream.statistics[version]["counts"]["findings"] for version in ("old", "new")):
            for kind, *example in results.db.execute(_EXAMPLES_OF_FINDINGS, stream.row_ids):
                examples.setdefault(kind, tuple(example))
    return dict(sorted(examples.items()))


def rule_options(run: dict[str, Any]) -> list[str]:
    old, new = run["rules"]
    return ["--change", run["change"]] if run["change"] else [f"--old={old}", f"--new={new}"]


def _command(run: dict[str, Any]) -> str:
    words, selection = ["ruletape", "diff", "LOG", *rule_options(run)], run["selection"]
    for option, key in (("--venue", "venues"), ("--symbol", "symbols")):
        words += [option, ",".join(selection[key])] if selection[key] else []
    for key in ("from", "to"):
        words += [f"--{key}", selection[key]] if selection[key] else []
    return shlex.join([*words, "--out", "results.db", "--html", "report.html"])
