"""Running out of memory or disk, told as an error of ours that names the file."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from ruletape.errors import RuletapeError, StoreError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# How zstd, Python's threads and the loader of libraries say that they could not get memory.
_NO_MEMORY = (
    "not enough memory",
    "can't start new thread",
    "failed to map segment",
    "Cannot allocate memory",
)


def is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, RuletapeError):
        return False
    return isinstance(error, MemoryError) or any(words in str(error) for words in _NO_MEMORY)


def no_memory(place: object) -> StoreError:
    return StoreError(
        f"{place}: ran out of memory. Free some, select less with --symbol, or use fewer --jobs."
    )


def no_room(place: object, error: OSError, is_temporary: bool = False) -> StoreError:
    elsewhere = ", or set TMPDIR to another folder," if is_temporary else ""
    return StoreError(f"{place}: {error.strerror}. Free some space{elsewhere} and run it again.")


@contextmanager
def shortages_reading(name: str, scratch: object) -> Iterator[None]:
    """Name the file that was being read into a scratch folder when memory or disk ran out."""
    try:
        yield
    except Exception as error:
        if is_out_of_memory(error):
            error.__traceback__ = None  # Its frames hold whatever filled the memory.
            raise no_memory(name) from None
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            raise no_room(f"{name}: its events wait in {scratch}", error, True) from None
        raise
