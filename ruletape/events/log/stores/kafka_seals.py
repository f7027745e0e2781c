"""The seals topic, which decides what is in a Kafka log without locks or transactions.

An append is a *commit*: its seals, cut into pieces that fit a record. A commit names the position
that it expects to start at and the hash of the commit before. The first whole commit for a
position wins. A later one lost a race or is a retry, and is passed over by every reader alike.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from typing import NamedTuple

from ruletape.errors import InputError, IntegrityError
from ruletape.events.kafka.scan import Headers, Record
from ruletape.schemas.codec import SEAL_PREFIX

FORMAT = 1
FORMAT_HEADER = ("ruletape.format", str(FORMAT).encode())
PIECE_BYTES = 500_000

OPENING_KEY = b"ruletape"
"""An empty record with this key precedes a log's first batch, so an emptied topic is noticed."""

_PIECE, _CHECKSUM = "ruletape.seal", "ruletape.sha256"


class Placement(NamedTuple):
    """Where a source's batches were written. It speeds reading and proves nothing."""

    attempt: str
    """Marks the batches, to tell them from those of imports that did not finish."""
    partitions: int
    spans: dict[int, range]


class _Piece(NamedTuple):
    commit: str
    position: int
    previous: str
    number: int
    pieces: int
    placement: Placement | None
    """Set on the piece that ends a seal."""
    value: bytes


class SealTopic:
    """The seals that count, given the topic's records in order."""

    def __init__(self, location: str) -> None:
        self._location = location
        self.is_opened = False
        self.seals: list[bytes] = []
        self.placements: list[Placement] = []
        self.spans: dict[int, range] = {}
        """By partition, from the first sealed batch to the last."""
        self.commits: set[str] = set()
        self._link = ""
        self._values_seen: set[bytes] = set()
        self._unfinished: dict[str, dict[int, _Piece]] = {}

    def commit(
        self, name: str, sources: Sequence[tuple[bytes, Placement]]
    ) -> Iterator[tuple[bytes, bytes, Headers]]:
        """Yield the key, value and headers of the records that would append these seals."""
        cuts: list[tuple[bytes, Placement | None]] = []
        for seal, placement in sources:
            *rest, last = (seal[at : at + PIECE_BYTES] for at in range(0, len(seal), PIECE_BYTES))
            cuts += [*((piece, None) for piece in rest), (last, placement)]
        shared = {"commit": name, "position": len(self.seals) + 1, "previous": self._link}
        for number, (value, placed) in enumerate(cuts):
            fields: dict[str, object] = {**shared, "piece": number, "pieces": len(cuts)}
            if placed:
                spans = [(part, span.start, span.stop) for part, span in placed.spans.items()]
                fields |= {"attempt": placed.attempt, "partitions": placed.partitions, "at": spans}
            about = json.dumps(fields, separators=(",", ":")).encode()
            headers = [FORMAT_HEADER, (_PIECE, about), (_CHECKSUM, _checksum(about, value))]
            yield f"{name}/{number}".encode(), value, headers

    def take(self, records: Iterable[Record]) -> None:
        """Take in the topic's next records. Taking a record twice does no harm."""
        pieces = filter(None, map(self._piece, records))
        for piece in pieces:
            position = len(self.seals) + 1
            if piece.position < position:
                continue
            if piece.position > position:
                moved = any(later.position == position for later in pieces)
                detail = f"the next seal is number {piece.position}"
                raise self._fault("reordered" if moved else "missing", detail)
            if piece.previous != self._link:
                raise self._fault("changed", "it follows a seal other than the one before it")
            held = self._unfinished.setdefault(piece.commit, {})
            held.setdefault(piece.number, piece)
            if piece.number == piece.pieces - 1:
                if len(held) != piece.pieces:
                    raise self._fault("missing", "only part of it is in the topic")
                self._accept([held[number] for number in sorted(held)])

    def _accept(self, commit: list[_Piece]) -> None:
        link = sha256(self._link.encode())
        values = []
        for piece in commit:
            link.update(piece.value)
            values.append(piece.value)
            if piece.placement:
                self.seals.append(b"".join(values))
                self.placements.append(piece.placement)
                for partition, span in piece.placement.spans.items():
                    was = self.spans.get(partition, span)
                    self.spans[partition] = range(
                        min(was.start, span.start), max(was.stop, span.stop)
                    )
                values = []
        self._link = link.hexdigest()
        self.commits.add(commit[0].commit)
        self._unfinished.clear()

    def _piece(self, record: Record) -> _Piece | None:
        headers, value = dict(record.headers), record.value or b""
        version = headers.get(FORMAT_HEADER[0]) or b""
        if version.isdigit() and len(version) < 9 and int(version) > FORMAT:
            raise InputError(
                f"{self._location}: log format {int(version)} is newer than this release reads "
                f"({FORMAT}). Upgrade Ruletape."
            )
        self.is_opened |= FORMAT_HEADER[0] in headers
        digest = sha256(value).digest()
        if not headers.keys() & {_PIECE, _CHECKSUM}:
            # A record cannot be taken back, so a stray message, or a repeat by a tool that drops
            # headers, must not put the log out of use.
            if digest in self._values_seen:
                return None
            if not value.startswith(SEAL_PREFIX):
                if self.is_opened:
                    return None
                raise foreign(f"{self._location}.seals")
        about = headers.get(_PIECE) or b""
        try:
            if headers.get(_CHECKSUM) != _checksum(about, value):
                raise ValueError
            self._values_seen.add(digest)
            return _parse(about, value)
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            detail = f"the record at offset {record.offset} is not the one that was written"
            raise self._fault("changed", detail) from None

    def _fault(self, kind: str, detail: str) -> IntegrityError:
        return IntegrityError(kind, f"{self._location}, seal {len(self.seals) + 1}", detail)


def foreign(location: str) -> InputError:
    return InputError(
        f"{location}: the topic holds records that are not a Ruletape log, so it was left alone. "
        "To take events from it, use `ruletape import LOG kafka://...`."
    )


def _checksum(about: bytes, value: bytes) -> bytes:
    return sha256(about + b"\n" + value).hexdigest().encode()


def _parse(about: bytes, value: bytes) -> _Piece:
    fields = json.loads(about)
    placement = None
    if "attempt" in fields:
        spans = {int(part): range(start, stop) for part, start, stop in fields["at"]}
        placement = Placement(str(fields["attempt"]), max(int(fields["partitions"]), 1), spans)
    commit, previous = str(fields["commit"]), str(fields["previous"])
    position, number, pieces = (int(fields[name]) for name in ("position", "piece", "pieces"))
    return _Piece(commit, position, previous, number, pieces, placement, value)
