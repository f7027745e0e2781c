"""The itch reader."""

from ruletape.errors import InputError
from ruletape.events.readers.base import ImportOptions, Source
from ruletape.events.staging import Sink


def recognises(name: str, head: bytes) -> bool:
    return False


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    raise InputError(f"{source.name}: this format cannot be read yet")
