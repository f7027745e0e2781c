"""Writes a bundle's rulebooks, and says how they stand to those that this release ships."""

from collections.abc import Iterable, Sequence
from pathlib import PureWindowsPath
from typing import NamedTuple

from ruletape.errors import InputError
from ruletape.events.log.stores.bundle.manifest import (
    json_bytes,
)
from ruletape.events.streams import Stream
from ruletape.projections.rules.loading import overlays, terms, values
from ruletape.projections.rules.loading.studies import change_options
from ruletape.projections.rules.loading.versions import (
    RuleVersion,
)
from ruletape.projections.rules.rulebook import Rule, Rulebook

_VALUE, _RELEASE = "value", "release"
_ADOPTION = "flow.adopt"  # Its text is prose, so its value is always shown too.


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


class Standing(NamedTuple):
    """Each holds distinct sentences, in order. `overlays` are among the `departures`."""

    departures: dict[str, None]
    overlays: dict[str, None]
    of_the_release: dict[str, None]


def standing(
    versions: Sequence[RuleVersion],
    change: str | None,
    streams: Sequence[Stream],
    other_engine: bool,
) -> Standing:
    """Find where the bundled rulebooks are not what this release ships under the same names."""
    found = Standing({}, {}, {})
    try:
        if change is not None and change_options(change, versions) is None:
            found.departures[f"the two versions are not those without and with {change}"] = None
        for label, version in zip(_labels(versions), versions, strict=True):
            shipped = RuleVersion(terms.without_files(version.text))
            declared = _declared_origins(version)
            for venue, day in sorted({stream[:2] for stream in streams}):
                theirs, ours = version.rulebook(venue, day), shipped.rulebook(venue, day)
                for key, text, kind in _compared(theirs, ours):
                    line = f"{label}{venue} {key} {text}"
                    if kind == _RELEASE and other_engine:
                        found.of_the_release[line] = None
                        continue
                    found.departures[line] = None
                    rule = theirs.rules.get(key)
                    if (
                        rule
                        and rule.origin in declared
                        and (key == _ADOPTION or _is_as_written(rule, theirs))
                    ):
                        found.overlays[line] = None
    except InputError as error:
        found.departures[str(error)] = None
    return found


def _labels(versions: Sequence[RuleVersion]) -> list[str]:
    return ["old rules: ", "new rules: "] if len(versions) == 2 else [""]


def _declared_origins(version: RuleVersion) -> set[str]:
    """Return what the version's own text admits to: its overlays and its own filings' parts."""
    named = [term.value for term in terms.split(version.text) if term.names_a_file()]
    files = {
        PureWindowsPath(name).name if isinstance(name, str) else overlays.INLINE for name in named
    }
    return files | {part.id for filing in version.own_filings() for part in filing.parts}


def _compared(bundled: Rulebook, shipped: Rulebook) -> Iterable[tuple[str, str, str]]:
    """Values come first, and as the engine holds them: the text beside a value proves nothing."""
    if bundled.digest == shipped.digest:
        return []
    changed, others = [], []
    for key in sorted({*bundled.rules, *shipped.rules}):
        theirs, ours = bundled.rules.get(key), shipped.get(key)
        if theirs is None:
            then = bundled.get(key)
            differs = then is not None and ours is not None and then.value != ours.value
            effect = f", and is taken as {then.text}" if then and differs else ""
            others.append((key, f"is only in this release{effect}", _RELEASE))
        elif ours is None:
            value = f", as {_shown(theirs, bundled)}" if theirs.value is not None else ""
            changed.append((key, f"is only in the bundle{value}", _VALUE))
        elif repr(theirs.value) != repr(ours.value):
            changed.append((key, f"is {_shown(theirs, bundled)}, not {ours.text}", _VALUE))
        elif theirs.to_json() != ours.to_json():
            others.append((key, "has the same value, but is cited or worded differently", _RELEASE))
    return changed + others


def _shown(rule: Rule, book: Rulebook) -> str:
    return rule.text if _is_as_written(rule, book) else f"{rule.text} (held as {rule.value})"


def _is_as_written(rule: Rule, book: Rulebook) -> bool:
    """Return whether the value that the engine uses is the one that the rule's text gives."""
    if str(rule.value).lower() == rule.text:
        return True
    try:
        declared = overlays.settable(book.context.get("rules_of", book.venue), rule.key)[rule.key]
        given = rule.text.split() if declared.get("type") == "instructions" else rule.text
        return repr(values.parse(declared, given)) == repr(rule.value)
    except (KeyError, ValueError, TypeError):
        return False
