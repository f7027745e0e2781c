"""Proves by its bytes that a log opens with a file that was imported before.

Its events cannot prove that: an answer logged since changes its request's time and quantity.
"""

import re
from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import Final, final

from ruletape.events.formats.fix.framing import Framer
from ruletape.events.formats.fix.logs import wide_encoding
from ruletape.schemas.records import Seal

# Where a log can have ended: at a line's end, or at a checksum with or without its separator.
_ENDS: Final = re.compile(rb"\n|(?<=10=[0-9]{3}).|(?<=10=[0-9]{2})[0-9]")
_CHECKSUM_BYTES: Final = 6
_CUT_WITHIN: Final = 4_096
_TRUNCATED: Final = re.compile(r"at byte ([0-9]+)")


def messages_held(blocks: Iterator[bytes], earlier: Sequence[Seal]) -> list[int]:
    """Return, for each seal, how many of the log's first messages its file was; 0 if it was not."""
    openings = _Openings(earlier)
    framer, counts = Framer(openings.watching(blocks)), [0] * len(earlier)
    last = 0
    while (frame := framer.next()) is not None:
        for index, size in openings.sizes.items():
            if frame.offset < size:
                counts[index] = frame.number
            elif not counts[index]:
                counts[index] = last
        last = frame.number
    return counts


@final
class _Openings:
    """`sizes` gives the bytes of whole messages in each seal's file, once it is found."""

    def __init__(self, earlier: Sequence[Seal]) -> None:
        self._digests = [seal.sha256 for seal in earlier]
        cuts = [_TRUNCATED.fullmatch(seal.details.get("truncated", "")) for seal in earlier]
        self._cuts = {index: int(cut[1]) for index, cut in enumerate(cuts) if cut}
        self.sizes: dict[int, int] = {}

    def watching(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        running, wanted, base, tail = sha256(), set(self._digests), 0, b""
        for block in blocks:
            if not base and wide_encoding(block):
                return  # Its frames' offsets are not those of its bytes.
            hashed = 0
            for end in self._ends(block, base, tail):
                running.update(block[hashed:end])
                hashed = end
                if (digest := running.digest()) in wanted:
                    for index in [i for i, other in enumerate(self._digests) if other == digest]:
                        self.sizes[index] = self._cuts.get(index, base + end)
            running.update(block[hashed:])
            base, tail = base + len(block), (tail + block)[-_CHECKSUM_BYTES:]
            yield block

    def _ends(self, block: bytes, base: int, tail: bytes) -> list[int]:
        ends = {match.end() - len(tail) for match in _ENDS.finditer(tail + block, len(tail))}
        for cut in self._cuts.values():  # A file that was cut off may have ended at any byte.
            ends.update(range(max(1, cut - base), min(len(block), cut - base + _CUT_WITHIN) + 1))
        return sorted(ends)
