"""Warns of a new source that shares events, or a stretch of time, with one already held."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from librt.strings import BytesWriter

from ruletape.events.importing.archives import STDIN, base_name
from ruletape.events.importing.report import name_streams
from ruletape.events.log import chains, joined
from ruletape.events.log.log import Log
from ruletape.events.log.staged import Staged, is_remainder
from ruletape.events.log.stores.base import SourceChain
from ruletape.events.streams import present_name
from ruletape.schemas import codec
from ruletape.schemas.base import Event
from ruletape.schemas.records import Chain, Seal

_Runs = Iterable[list[Event]]


class Overlap(NamedTuple):
    doubled_events: int
    warnings: list[str]


class _Held(NamedTuple):
    seal: Seal
    link: SourceChain
    read: Callable[[], _Runs] | None
    """For a source of this same import, which is not yet in the store."""


def overlaps(log: Log, sources: list[Staged]) -> list[Overlap]:
    """Compare each source with the log and with those before it, as if they had been appended."""
    known: dict[str, list[_Held]] = {}
    for number, seal in log.in_use():
        for chain in seal.chains:
            held = _Held(seal, SourceChain(number, chain), None)
            known.setdefault(present_name(chain.stream), []).append(held)
    found, number = [], len(log.seals) + 1
    for source in sources:
        seal, read = source.seal, source.reader()
        pairs = [(chain, held) for chain in seal.chains for held in known.get(chain.stream, ())]
        doubled = _doubled(log, read, pairs)
        warnings = _shared_time(seal, pairs) + _respelled(pairs) + _repeats(seal, *doubled)
        found.append(Overlap(doubled[0], warnings))
        for chain in seal.chains:
            held = _Held(seal, SourceChain(number, chain), partial(read, chain.stream))
            known.setdefault(chain.stream, []).append(held)
        number += len(joined.sealed_files(seal)) if seal.chains else 0
    return found


def _doubled(
    log: Log, read: Callable[[str], _Runs], pairs: list[tuple[Chain, _Held]]
) -> tuple[int, dict[int, str]]:
    """Return how many events earlier sources hold too, and those sources' names by number."""
    pairs = [(chain, held) for chain, held in pairs if _may_share_events(chain, held.link.chain)]
    count, holders = 0, {}
    if not pairs:
        return count, {}
    with log.store.reading([held.link for _, held in pairs if held.read is None]) as reader:
        for stream, group in groupby(pairs, key=lambda pair: pair[0].stream):
            earlier = [held for _, held in group]
            runs = [h.read() if h.read else chains.events(reader, h.link) for h in earlier]
            for index, events in _shared(read(stream), runs).items():
                count += events
                name = joined.sealed_files(earlier[index].seal)[0].full_name
                holders[earlier[index].link.source] = name
    return count, holders


def _may_share_events(one: Chain, other: Chain) -> bool:
    if one.feed_events and other.feed_events:
        return _overlap(one, other)
    if one.feed_events == one.events or other.feed_events == other.events:
        return False
    return one.first_time_ns <= other.max_time_ns and other.first_time_ns <= one.max_time_ns


def _shared(new: _Runs, earlier: list[_Runs]) -> Counter[int]:
    """Count the new events that have a twin, by which of the earlier chains has it.

    The chains are walked side by side, so only one instant's events are held at a time.
    """
    shared: Counter[int] = Counter()
    old = heapq.merge(*(_timed(runs, n) for n, runs in enumerate(earlier)), key=itemgetter(0))
    waiting = next(old, None)
    for time_ns, instant in groupby(_timed(new, 0), key=itemgetter(0)):
        twins: dict[bytes, list[int]] = {}
        while waiting is not None and waiting[0] <= time_ns:
            if waiting[0] == time_ns:
                twins.setdefault(_content(waiting[2]), []).append(waiting[1])
            waiting = next(old, None)
        for _, _, event in instant if twins else ():
            if holders := twins.get(_content(event)):
                shared[holders.pop()] += 1
        if waiting is None:
            break
    return shared


def _timed(runs: _Runs, index: int) -> Iterator[tuple[int, int, Event]]:
    """An event whose time steps back is placed at the latest time so far."""
    latest = 0
    for run in runs:
        for event in run:
            if event.time_ns > latest:
                latest = event.time_ns
            yield latest, index, event


def _content(event: Event) -> bytes:
    out = BytesWriter()
    out.write(f"{event.time_ns} {event.series} ".encode())
    codec.write_body(out, event)
    return out.getvalue()


def _repeats(seal: Seal, count: int, holders: dict[int, str]) -> list[str]:
    if not count:
        return []
    total = sum(chain.events for chain in seal.chains)
    names = name_streams([f"{name} (source {number})" for number, name in sorted(holders.items())])
    return [
        f"{count:,} of its {total:,} events {'is' if count == 1 else 'are'} already in the log, "
        f"from {names}, and would count twice in a replay. If it is a second copy, take one of "
        "them out with `ruletape withdraw`."
    ]


def _shared_time(seal: Seal, pairs: list[tuple[Chain, _Held]]) -> list[str]:
    """Warn of earlier feeds, and earlier files of the same name, that cover the same time."""
    feeds: dict[str, list[str]] = {}
    namesakes: dict[str, None] = {}
    for chain, (earlier, (_, other), _) in pairs:
        if chain.feed_events and other.feed_events:
            if _overlap(chain, other):
                feeds.setdefault(earlier.name, []).append(chain.stream)
        elif _may_be_one_file(seal, chain, earlier, other):
            namesakes[chain.stream] = None
    warnings = [
        f"its feed overlaps in time the one from {name} for {name_streams(found)}, so orders "
        "may be counted twice. Keep each feed of a stream in a log of its own."
        for name, found in feeds.items()
    ]
    if namesakes and not is_remainder(seal):
        warnings.append(
            f"it overlaps in time an earlier file of the same name for {name_streams([*namesakes])}"
            ". If it is that file, changed, withdraw the earlier one."
        )
    return warnings


def _respelled(pairs: list[tuple[Chain, _Held]]) -> list[str]:
    stored = {held.link.chain.stream for chain, held in pairs} - {
        chain.stream for chain, _ in pairs
    }
    if not stored:
        return []
    return [
        f"the log holds this security under an older spelling, in {name_streams(sorted(stored))}, "
        "and those events will not meet these. Withdraw their source and import it again."
    ]


def _may_be_one_file(seal: Seal, chain: Chain, earlier: Seal, other: Chain) -> bool:
    if (seal.name, seal.details.get("member")) != (earlier.name, earlier.details.get("member")):
        return False
    starts_together = chain.first_time_ns == other.first_time_ns
    # All that is piped in has one name.
    return starts_together or (seal.name != base_name(STDIN) and _overlap(chain, other))


def _overlap(one: Chain, other: Chain) -> bool:
    """Consecutive parts of one feed may share the instant at which they meet."""
    if (one.first_time_ns, one.max_time_ns) == (other.first_time_ns, other.max_time_ns):
        return True
    return one.first_time_ns < other.max_time_ns and other.first_time_ns < one.max_time_ns
