"""The Merkle tree of RFC 6962, section 2.1, over the log's seals."""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256


def leaf_hash(value: bytes) -> bytes:
    return sha256(b"\x00" + value).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


class Peaks:
    """The roots of a tree's perfect subtrees: all that it takes to add leaves and know its root.

    There is one for each set bit of `count`. `bytes(peaks)` is what `joined` takes.
    """

    def __init__(self, count: int = 0, joined: bytes = b"") -> None:
        self.count = count
        self._peaks = [joined[start : start + 32] for start in range(0, len(joined), 32)]

    def __bytes__(self) -> bytes:
        return b"".join(self._peaks)

    def add(self, value: bytes) -> None:
        self._peaks.append(leaf_hash(value))
        count = self.count = self.count + 1
        while count % 2 == 0:
            self._peaks[-2:] = [node_hash(*self._peaks[-2:])]
            count //= 2

    def root(self) -> bytes:
        top = self._peaks[-1] if self._peaks else sha256().digest()
        for peak in reversed(self._peaks[:-1]):
            top = node_hash(peak, top)
        return top


def prefix_roots(values: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the root of the first 0 values, of the first 1, and so on to the root of all."""
    peaks = Peaks()
    yield peaks.root()
    for value in values:
        peaks.add(value)
        yield peaks.root()


def root(values: Iterable[bytes]) -> bytes:
    *_, last = prefix_roots(values)
    return last


def inclusion_proofs(values: Sequence[bytes], indexes: Iterable[int]) -> dict[int, list[bytes]]:
    """Return the audit path of each indexed value (section 2.1.1), nearest sibling first."""
    proofs: dict[int, list[bytes]] = {index: [] for index in indexes}
    level, height = [leaf_hash(value) for value in values], 0
    while len(level) > 1:
        for index, proof in proofs.items():
            sibling = (index >> height) ^ 1
            proof += level[sibling : sibling + 1]
        # A last node without a sibling moves up as it is.
        pairs = (level[start : start + 2] for start in range(0, len(level), 2))
        level = [node_hash(*pair) if len(pair) == 2 else pair[0] for pair in pairs]
        height += 1
    return proofs


def proven_root(value: bytes, index: int, size: int, proof: Sequence[bytes]) -> bytes | None:
    """Return the root that an audit path leads to, or None if it cannot be a path of that leaf."""
    if not 0 <= index < size:
        return None
    top, siblings, last = leaf_hash(value), list(reversed(proof)), size - 1
    while last:
        if index % 2 or index < last:
            if not siblings:
                return None
            top = node_hash(siblings.pop(), top) if index % 2 else node_hash(top, siblings.pop())
        index, last = index // 2, last // 2
    return None if siblings else top
