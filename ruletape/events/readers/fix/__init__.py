"""Reads FIX 4.x and FIXT logs and drop copies."""

import re

from ruletape.errors import InputError
from ruletape.events.readers.base import ImportOptions, Source
from ruletape.events.staging import Sink

_START = re.compile(rb"8=FIXT?\.[0-9]\.[0-9](?:\^A|[\x01|;^ ])")


def recognises(name: str, head: bytes) -> bool:
    return _START.search(head) is not None


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    raise InputError(f"{source.name}: this version cannot read FIX yet")
