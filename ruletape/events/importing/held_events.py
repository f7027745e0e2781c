"""Works out which of a new stream's events the log holds, from the seals alone.

A chain's `content` is the hash of its events with their record numbers, so a seal can prove that a
new source opens with what the log already has.
"""

from hashlib import sha256
from typing import NamedTuple

from librt.strings import BytesWriter

from ruletape.events.log.joined import FILE_STEP
from ruletape.schemas.base import Event
from ruletape.schemas.batches import write_entry
from ruletape.schemas.codec import fits_v1, has_v1_form
from ruletape.schemas.records import Chain


class Earlier(NamedTuple):
    chain: Chain
    is_in_use: bool


class _Opening:
    """Finds which of a stream's first events are earlier chains, laid end to end.

    With `as_v1`, events are taken as a release that had only version 1 of the schema stored them.
    `record_base` is taken off their record numbers.
    """

    def __init__(self, chains: list[Earlier], as_v1: bool, record_base: int = 0) -> None:
        self.held: list[range] = []
        """The places, from 1, of the events in chains that are in use."""
        self._as_v1 = as_v1
        self._record_base = record_base
        self._seen = self._matched = 0
        self._unused = chains
        self._restart()

    def __contains__(self, place: int) -> bool:
        return any(place in span for span in self.held)

    def __len__(self) -> int:
        return sum(map(len, self.held))

    def _restart(self) -> None:
        self._digest = sha256()
        self._version = 1
        self._count = self._time_ns = 0
        self._record = self._record_base
        self._ends: set[int] = set()

    def follow(self, events: list[Event]) -> None:
        entries = BytesWriter()
        for event in events:
            self._seen += 1
            if self._as_v1 and not has_v1_form(event):
                continue
            if not self._count:
                starting = (c for c, _ in self._unused if c.first_time_ns == event.time_ns)
                self._ends = {chain.events for chain in starting}
            self._count += 1
            if not self._ends:
                return
            if not self._as_v1 and not fits_v1(event):
                self._version = 2
            write_entry(entries, event, self._time_ns, self._record, self._version)
            self._time_ns, self._record = event.time_ns, event.record
            if self._count in self._ends:
                self._digest.update(entries.getvalue())
                entries = BytesWriter()
                self._end_a_chain()
        self._digest.update(entries.getvalue())

    def _end_a_chain(self) -> None:
        self._ends.remove(self._count)
        content = self._digest.digest()
        same = [other for other in self._unused if other.chain.content == content]
        if not same:
            return
        start, self._matched = self._matched + 1, self._seen
        if any(other.is_in_use for other in same):
            if self.held and self.held[-1].stop == start:
                start = self.held.pop().start
            self.held.append(range(start, self._seen + 1))
        self._unused = [other for other in self._unused if other.chain.content != content]
        self._restart()


class HeldEvents:
    """What the log holds of one stream of a source.

    Of files read as one, it may also hold some whole (`whole_files`), or the opening of any that
    was once imported by itself. `by_bytes` is how many records each file is otherwise proved to
    share with an earlier one.
    """

    def __init__(
        self,
        chains: list[Earlier],
        is_joined: bool,
        whole_files: set[int],
        by_bytes: dict[int, int],
    ) -> None:
        in_use = [earlier for earlier in chains if earlier.is_in_use]
        # A withdrawn chain may be the way to one in use, or may be a false start.
        self._choices = [in_use] if len(in_use) == len(chains) else [in_use, chains]
        self._is_joined = is_joined
        self._whole_files = whole_files
        self._by_bytes = by_bytes
        self.may_differ = False
        """Whether only the bytes prove some event, so that the log may have another form of it."""
        self._openings = self._new_openings(0)
        self._by_file: dict[int, list[_Opening]] = {}
        self._passed = 0
        self._passed_by_file: dict[int, int] = {}

    def _new_openings(self, base: int) -> list[_Opening]:
        return [_Opening(chains, v1, base) for chains in self._choices for v1 in (False, True)]

    def follow(self, events: list[Event]) -> None:
        for opening in self._openings:
            opening.follow(events)
        by_file: dict[int, list[Event]] = {}
        for event in events if self._is_joined else ():
            by_file.setdefault(event.record // FILE_STEP, []).append(event)
        for file, own in by_file.items():
            if file not in self._by_file:
                self._by_file[file] = self._new_openings(file * FILE_STEP)
            for opening in self._by_file[file]:
                opening.follow(own)

    @property
    def is_any(self) -> bool:
        groups = [self._openings, *self._by_file.values()]
        has_whole_file = bool(self._whole_files & self._by_file.keys())
        if has_whole_file or self._by_bytes:
            return True
        return any(opening.held for group in groups for opening in group)

    @property
    def lacks_details(self) -> bool:
        groups = [self._openings, *self._by_file.values()]
        return any(len(as_v1) > len(whole) for whole, as_v1, *_ in groups)

    def holds_next(self, event: Event) -> bool:
        """Ask this of each event in turn, once all have been followed."""
        if self._next_is_proved(event):
            return True
        file, record = divmod(event.record, FILE_STEP)
        is_held = record <= self._by_bytes.get(file, -1)
        self.may_differ = self.may_differ or is_held
        return is_held

    def _next_is_proved(self, event: Event) -> bool:
        self._passed += 1
        is_held = any(self._passed in opening for opening in self._openings)
        if not self._is_joined:
            return is_held
        file = event.record // FILE_STEP
        passed = self._passed_by_file[file] = self._passed_by_file.get(file, 0) + 1
        is_held = is_held or file in self._whole_files
        return is_held or any(passed in opening for opening in self._by_file[file])
