"""The record that takes a source out of use, without erasing it.

It stands among the seals, so the root covers it. Its schema is its own, so a release that knows
nothing of withdrawals refuses the log, where it would otherwise replay what was withdrawn.
"""

from dataclasses import asdict, dataclass
from hashlib import sha256
from typing import Any, Final, NamedTuple

from librt.strings import BytesWriter

from ruletape.schemas.records import Seal
from ruletape.schemas.wire import Reader, write_long, write_string

PREFIX: Final = bytes.fromhex("c30154057180b2f5b433")
FORMAT: Final = "withdrawal"
DETAIL: Final = "withdrawals"
"""Each later seal says where the withdrawals before it stand, so none can be left out unseen."""


@dataclass(frozen=True)
class WithdrawnSource:
    """A source that replays leave out."""

    source: int
    """Its number in the log, from 1."""
    name: str
    """The file's base name, or the topic's."""
    sha256: str
    """Of the file as it was given, in hex."""
    reason: str
    """As it was given."""
    withdrawal: int
    """Where the record of its withdrawal stands among the log's sources."""

    def __str__(self) -> str:
        return f"source {self.source}, {self.name}, was withdrawn: {self.reason}"

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


class Withdrawal(NamedTuple):
    """As `withdrawal.avsc` has it."""

    source: int
    files: tuple[tuple[str, bytes], ...]
    reason: str
    earlier: tuple[int, ...]

    def encode(self) -> bytes:
        out = BytesWriter()
        out.write(PREFIX)
        write_long(out, self.source)
        write_long(out, len(self.files))
        for name, digest in self.files:
            write_string(out, name)
            out.write(digest)
        out.append(0)
        write_string(out, self.reason)
        if self.earlier:
            write_long(out, len(self.earlier))
            for position in self.earlier:
                write_long(out, position)
        out.append(0)
        return out.getvalue()

    @staticmethod
    def decode(value: bytes) -> "Withdrawal":
        """Raises ValueError or IndexError unless `encode` gives just these bytes."""
        reader = Reader(value, len(PREFIX))
        source = reader.size()
        files = tuple((reader.string(), reader.fixed(32)) for _ in range(reader.size()))
        reader.size()
        reason = reader.string()
        earlier = tuple(reader.size() for _ in range(reader.size()))
        withdrawal = Withdrawal(source, files, reason, earlier)
        if not files or withdrawal.encode() != value:
            raise ValueError("it is not a withdrawal as one is written")
        return withdrawal

    def as_seal(self) -> Seal:
        """Return what holds its place in a list of seals."""
        details = {DETAIL: listed(self.earlier)} if self.earlier else {}
        return Seal(self.files[0][0], sha256(self.encode()).digest(), FORMAT, details, (), ())

    def sources(self, position: int) -> list[WithdrawnSource]:
        return [
            WithdrawnSource(source, name, digest.hex(), self.reason, position)
            for source, (name, digest) in enumerate(self.files, self.source)
        ]


def listed(positions: tuple[int, ...]) -> str:
    return ",".join(map(str, positions))
