"""Finds the messages that each session's sequence numbers (34) show to be missing."""

from typing import Final, final

from ruletape.events.formats.fix.message import Message, digits, quoted
from ruletape.events.formats.fix.notes import Notes
from ruletape.events.log.sink import Sink

_OPEN_GAPS: Final = 200
_LISTED_SESSIONS: Final = 20


@final
class _Sequence:
    """One direction of a session. A gap is (first, end, place), and a resend may yet fill it."""

    def __init__(self) -> None:
        self.expected = 0
        self.gaps: list[tuple[int, int, str]] = []
        self.lost = self.lost_gaps = 0
        self.first_lost = (0, 0, "")

    def fill(self, first: int, end: int) -> bool:
        """Return whether any of these numbers was missing."""
        if not any(gap[0] < end and first < gap[1] for gap in self.gaps):
            return False
        parts = [
            part
            for low, high, place in self.gaps
            for part in ((low, min(high, first), place), (max(low, end), high, place))
        ]
        self.gaps = [part for part in parts if part[0] < part[1]]
        return True

    def give_up(self, keep: int) -> None:
        while len(self.gaps) > keep:
            gap = self.gaps.pop(0)
            self.first_lost = self.first_lost if self.lost else gap
            self.lost += gap[1] - gap[0]
            self.lost_gaps += 1


@final
class Gaps:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._sequences: dict[tuple[str, str], _Sequence] = {}
        self._previous = -1
        self._one_count = True

    def follow(self, message: Message) -> None:
        number = _number(message, 34)
        if number < 0:
            return
        self._one_count = self._one_count and self._previous in (-1, number - 1)
        self._previous = number
        key = (message.raw(49), message.raw(56))
        sequence = self._sequences.get(key)
        if sequence is None:
            sequence = self._sequences[key] = _Sequence()
        end = max(number + 1, _number(message, 36)) if message.kind == "4" else number + 1
        if message.kind == "4" and message.raw(123) != "Y":  # A reset, whose own number is ignored.
            sequence.expected = max(0, _number(message, 36))
        elif number >= sequence.expected:
            if number > sequence.expected > 0:
                sequence.gaps.append((sequence.expected, number, self._notes.place()))
                sequence.give_up(_OPEN_GAPS)
            sequence.expected = end
        elif message.raw(43) == "Y" or message.kind == "4":
            sequence.fill(number, end)
            sequence.expected = max(sequence.expected, end)
        elif message.kind == "A" or not sequence.fill(number, end):  # The count starts again.
            sequence.give_up(0)
            sequence.expected = end

    def report(self, sink: Sink) -> int:
        """Warn of each session's gaps, and return how many messages are missing in all."""
        if self._one_count:  # Some tools number a log's messages straight through, and none lacks.
            return 0
        missing = listed = 0
        for (sender, target), sequence in self._sequences.items():
            sequence.give_up(0)
            if not sequence.lost:
                continue
            missing += sequence.lost
            listed += 1
            first, end, place = sequence.first_lost
            if listed > _LISTED_SESSIONS:
                sink.warn("further sessions have gaps in their sequence numbers (34)", place)
                continue
            numbers = f"{first}" if end == first + 1 else f"{first} to {end - 1}"
            more = f", and {sequence.lost - end + first:,} more" if sequence.lost_gaps > 1 else ""
            sink.warn(
                f"a gap in the sequence numbers (34) from {quoted(sender)} to {quoted(target)}: "
                f"the log lacks {numbers}{more}, so orders or reports may be missing",
                place,
            )
        return missing


def _number(message: Message, tag: int) -> int:
    text = message.raw(tag)
    return digits(text, 0, len(text))
