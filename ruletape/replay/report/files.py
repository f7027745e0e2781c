"""Where a report may be written, and writing it whole or not at all."""

import os
from pathlib import Path

from ruletape.errors import InputError
from ruletape.system.scratch import scratch_folder

FORMAT = 1
MARK = b"<!DOCTYPE html>\n<!-- Ruletape report, format "


def check_target(path: Path, *others: str | Path | None) -> None:
    """Refuse a path that holds anything but a report of ours, or is one of the `others`."""
    target = Path(os.path.realpath(path))
    if any(other is not None and Path(os.path.realpath(other)) == target for other in others):
        raise InputError(f"{path}: the report needs a file of its own, not the log or the results.")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist.")
    if path.exists() and not (path.is_file() and _start(path) in (MARK, b"")):
        raise InputError(f"{path}: not a Ruletape report, so it was left alone.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: the folder {path.parent} cannot be written to.")


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(MARK))


def write_whole(path: Path, content: bytes) -> None:
    target = Path(os.path.realpath(path))
    with scratch_folder(beside=target) as folder:
        draft = folder / "report"
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        check_target(path)
        draft.replace(target)
