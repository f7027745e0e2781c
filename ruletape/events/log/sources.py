"""Lists a log's sources, and withdraws one."""

import re
from dataclasses import asdict, dataclass
from pathlib import Path, PurePath
from typing import Any

from ruletape.errors import InputError, suggestion
from ruletape.events.log import joined, withdrawal
from ruletape.events.log.log import Log
from ruletape.events.log.staged import TOPIC_FORMAT, is_remainder
from ruletape.events.log.withdrawal import WithdrawnSource
from ruletape.events.streams import Stream
from ruletape.notebook import Displayed

_LONGEST_REASON = 1000
_HASH = re.compile(r"[0-9a-f]{8,64}")


@dataclass(frozen=True)
class LogSource(Displayed):
    """One imported file, archive member or stretch of a topic."""

    source: int
    """Its number in the log, from 1."""
    name: str
    """The file's base name, or the topic's."""
    format: str
    """As `--format` names it."""
    sha256: str
    """Of the file as it was given, in hex."""
    events: int
    """How many it added."""
    streams: int
    """How many streams those are in."""
    first_day: str | None
    """Its first trading date, as YYYY-MM-DD. None if it has no events."""
    last_day: str | None
    """Its last trading date."""
    details: dict[str, str]
    """How it was read: options, offsets, truncation."""
    warnings: list[str]
    """What its import warned of."""
    read_with: list[int]
    """The other sources that were read as one with it."""
    withdrawn: bool
    """Whether it has been taken out of use."""
    reason: str | None
    """Why it was withdrawn."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class WithdrawReport(Displayed):
    """What a withdrawal took out of use."""

    withdrawn: list[WithdrawnSource]
    """The source, and any that were read as one with it."""
    events: int
    """How many events replays now leave out for it."""
    root: str
    """The log's new root."""
    warnings: list[str]
    """What stays in use that may not have been meant to."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def list_sources(log: str | Path) -> list[LogSource]:
    """Return what was imported, oldest first. Withdrawals take numbers too, so some are skipped."""
    with Log.open(log) as opened:
        return _sources(opened)


def withdraw_source(log: str | Path, source: int | str, reason: str) -> WithdrawReport:
    """Append a record after which readers leave the source out. Nothing is erased.

    `source` is a number, a name, or the first eight or more digits of a SHA-256. Files that were
    read as one are withdrawn as one.
    """
    reason = reason.strip().encode(errors="replace").decode()
    if not 0 < len(reason) <= _LONGEST_REASON:
        raise InputError(f"--reason: say why, in 1 to {_LONGEST_REASON:,} characters.")
    with Log.open(log) as opened:
        sources = _sources(opened)
        named = _named(sources, str(source).strip(), str(log))
        firsts = sorted({min([one.source, *one.read_with]) for one in named})
        before = set(opened.withdrawn)
        opened.withdraw(firsts, reason)
        numbers = {number for one in named for number in (one.source, *one.read_with)} - before
        return WithdrawReport(
            [opened.withdrawn[number] for number in sorted(numbers)],
            sum(one.events for one in sources if one.source in numbers),
            opened.root,
            [warning for first in firsts for warning in _warnings(opened, first)],
        )


def _sources(log: Log) -> list[LogSource]:
    found = []
    for first, seal in enumerate(log.seals, 1):
        if seal.format in ("", withdrawal.FORMAT) or joined.PART in seal.details:
            continue
        files = joined.sealed_files(seal)
        days = [str(Stream.parse(chain.stream).day) for chain in seal.chains]
        hidden = (joined.FILES, withdrawal.DETAIL, "member")
        details = {key: value for key, value in seal.details.items() if key not in hidden}
        numbers = range(first, first + len(files))
        for number, file in zip(numbers, files, strict=True):
            gone = log.withdrawn.get(number)
            found.append(
                LogSource(
                    *(number, file.full_name, seal.format, file.sha256, file.events, file.streams),
                    first_day=min(days, default=None),
                    last_day=max(days, default=None),
                    details=details,
                    warnings=list(seal.warnings) if number == first else [],
                    read_with=[other for other in numbers if other != number],
                    withdrawn=gone is not None,
                    reason=gone.reason if gone else None,
                )
            )
    return found


def _named(sources: list[LogSource], text: str, log: str) -> list[LogSource]:
    """Return the sources in use that the text names: one, or all that one file gave."""
    base = PurePath(text).name
    tests = (
        lambda one: str(one.source) == text,
        lambda one: one.name == text,
        lambda one: base in (one.name, one.name.partition("/")[0], PurePath(one.name).name),
        lambda one: _HASH.fullmatch(text.lower()) and one.sha256.startswith(text.lower()),
    )
    found = next(filter(None, ([*filter(test, sources)] for test in tests)), [])
    if not found:
        nearest = suggestion(text[:200], {one.name for one in sources})
        raise InputError(
            f"{log}: it has no source {text!r}.{nearest} `ruletape sources` lists them."
        )
    in_use = [one for one in found if not one.withdrawn]
    if not in_use:
        last = found[-1]
        raise InputError(f"{log}: source {last.source} was already withdrawn: {last.reason}")
    if len({one.sha256 for one in in_use}) > 1:
        numbers = ", ".join(str(one.source) for one in in_use[:10]) + "..." * (len(in_use) > 10)
        raise InputError(f"{log}: {text!r} could be any of sources {numbers}. Give its number.")
    return in_use


def _warnings(log: Log, source: int) -> list[str]:
    seal = log.seals[source - 1]
    if seal.format == TOPIC_FORMAT:
        return ["the log keeps its place in the topic, so those records will not be read again"]
    streams = {chain.stream for chain in seal.chains}
    files = len(joined.sealed_files(seal))
    together = [
        f"{files} files were read as one, so all are withdrawn. Import the sound ones again"
    ]
    return together * (files > 1) + [
        f"source {number}, {later.name}, holds only what earlier imports lacked, and is still in "
        "use. Withdraw it too, or import that file again with the same options to make it whole"
        for number, later in log.in_use()
        if number > source
        and later.format == seal.format
        and is_remainder(later)
        and not streams.isdisjoint(chain.stream for chain in later.chains)
    ]
