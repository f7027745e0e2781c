"""Records laid end to end in a file, each after its length."""

import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from ruletape.errors import IntegrityError

_LENGTH = struct.Struct(">I")


def write_frames(path: Path, values: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        for value in values:
            file.write(_LENGTH.pack(len(value)) + value)


def read_frames(file: IO[bytes], member: str, longest: int) -> Iterator[bytes]:
    while prefix := file.read(_LENGTH.size):
        size = int.from_bytes(prefix)
        value = file.read(min(size, longest))
        if len(prefix) < _LENGTH.size or len(value) < size:
            raise IntegrityError("truncated", member, "a record is not as long as it says")
        yield value
