"""A set of hashes at eight bytes a slot, where Python's own takes about ten times as much."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

_FIRST_SLOTS: Final = 1021


@final
class Fingerprints:
    """Open addressing. Zero marks an empty slot, so a hash of zero is kept as one."""

    def __init__(self) -> None:
        self._slots = _empty(_FIRST_SLOTS)
        self._count = 0

    def has(self, number: int) -> bool:
        return self._slots[_slot(self._slots, number or 1)] != 0

    def add(self, number: int) -> bool:
        """Return whether it is new."""
        slots = self._slots
        index = _slot(slots, number or 1)
        if slots[index]:
            return False
        slots[index] = number or 1
        self._count += 1
        if self._count * 4 > len(slots) * 3:
            self._slots = larger = _empty(len(slots) * 3 // 2)
            for held in slots:
                if held:
                    larger[_slot(larger, held)] = held
        return True


def _empty(size: int) -> vec[i64]:
    return vec[i64]([0] * size)


def _slot(slots: vec[i64], number: i64) -> i64:
    size: i64 = len(slots)
    index = number % size
    while slots[index] and slots[index] != number:
        index = index + 1 if index + 1 < size else 0
    return index
