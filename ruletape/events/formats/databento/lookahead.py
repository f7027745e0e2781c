"""Finds whose orders a file has, before any best prices are given to a venue."""

import pickle
from collections.abc import Iterator
from itertools import islice
from tempfile import TemporaryFile
from typing import Final

from ruletape.events.formats.databento.record import MBO, Record

_BATCH_RECORDS: Final = 2000


def noting_orders(records: Iterator[Record], publishers: set[int]) -> Iterator[Record]:
    """Yield the records, adding to `publishers` each one that shows orders.

    The set is complete before the first best price is yielded. To that end the rest of the file
    waits on disk from there on, which costs nothing in a file of orders alone.
    """
    for record in records:
        if record.has_best_prices() or record.is_top_only():
            yield from _after_reading_all(record, records, publishers)
            return
        _note(record, publishers)
        yield record


def _after_reading_all(
    first: Record, rest: Iterator[Record], publishers: set[int]
) -> Iterator[Record]:
    with TemporaryFile() as file:
        batches = 0
        while batch := list(islice(rest, _BATCH_RECORDS)):
            for record in batch:
                _note(record, publishers)
            pickle.dump(batch, file, pickle.HIGHEST_PROTOCOL)
            batches += 1
        file.seek(0)
        yield first
        for _ in range(batches):
            yield from pickle.load(file)


def _note(record: Record, publishers: set[int]) -> None:
    if record.rtype == MBO and record.action in ("A", "M") and not record.has_best_prices():
        publishers.add(record.publisher)
