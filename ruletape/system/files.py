"""Writes a file whole or not at all, and never over a log or results."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from ruletape.errors import InputError
from ruletape.system.scratch import scratch_folder


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(path))
    if target.exists():
        if not target.is_file():
            raise InputError(f"{path}: not an ordinary file, so it was left alone.")
        with target.open("rb") as existing:
            if existing.read(16) == b"SQLite format 3\x00":
                raise InputError(f"{path}: a log, results or other SQLite file; it was left alone.")
    with ExitStack() as stack:
        try:
            partial = stack.enter_context(scratch_folder(beside=target)) / "partial"
        except OSError as error:
            raise InputError(f"{path}: cannot write there: {error.strerror}") from None
        with partial.open("xb") as file:
            if target.exists():
                partial.chmod(target.stat().st_mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
