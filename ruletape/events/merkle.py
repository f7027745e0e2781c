"""The Merkle tree of RFC 6962, section 2.1, over the log's seals."""

from collections.abc import Iterable, Iterator
from hashlib import sha256


def leaf_hash(value: bytes) -> bytes:
    return sha256(b"\x00" + value).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def prefix_roots(values: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the root of the first 0 values, of the first 1, and so on to the root of all."""
    yield sha256().digest()
    peaks: list[bytes] = []  # Roots of perfect subtrees, one for each set bit of the count.
    for count, value in enumerate(values, 1):
        peaks.append(leaf_hash(value))
        while count % 2 == 0:
            peaks[-2:] = [node_hash(*peaks[-2:])]
            count //= 2
        top = peaks[-1]
        for peak in reversed(peaks[:-1]):
            top = node_hash(peak, top)
        yield top


def root(values: Iterable[bytes]) -> bytes:
    *_, last = prefix_roots(values)
    return last
