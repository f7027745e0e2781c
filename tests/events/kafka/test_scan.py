"""Fetches as Apache Kafka answers them and the test broker does not: short, cut off, with gaps."""

from types import SimpleNamespace

import pytest
from crc32c import crc32c
from kafka.record.default_records import DefaultRecordBatchBuilder

from ruletape.errors import StoreError
from ruletape.events.kafka.address import Address
from ruletape.events.kafka.cluster import OutOfRange
from ruletape.events.kafka.scan import Damaged, scan

OFFSETS = [(0, 1, 2), (5, 9), (10,), (20, 21, 22)]  # As compaction leaves them.


def batch(offsets):
    builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 10_000)
    for offset in offsets:
        builder.append(offset - offsets[0], 0, None, b"%d" % offset, [])
    return offsets[0].to_bytes(8) + bytes(builder.build()[8:])


class Partition:
    """Each fetch gives one whole batch and the first bytes of the next."""

    address = Address.parse("kafka://127.0.0.1/topic")
    connections = SimpleNamespace(settings=SimpleNamespace(timeout_ms=100))

    def __init__(self, end=23, damage=bytes):
        self.end, self.damage, self.asked = end, damage, []

    def ends(self, topic):
        return [self.end]

    def fetch(self, topic, partition, offset, size, committed):
        self.asked.append(offset)
        first, second, *_ = [batch(run) for run in OFFSETS if run[-1] >= offset] + [b"", b""]
        return SimpleNamespace(records=self.damage(first) + second[:30], aborted_transactions=None)


@pytest.mark.parametrize(
    ("spans", "offsets", "asked"),
    [
        ([range(23)], [0, 1, 2, 5, 9, 10, 20, 21, 22], [0, 3, 10, 11]),
        ([range(21, 22), range(1, 2)], [1, 21], [1, 21]),
        ([range(1, 10), range(2, 6), range(9, 11), range(0)], [1, 2, 5, 9, 10], [1, 3, 10]),
        ([range(11, 20)], [], [11]),
    ],
)
def test_only_the_spans_are_fetched_and_each_record_comes_once(spans, offsets, asked):
    partition = Partition()
    found = [(record.offset, int(record.value)) for record in scan(partition, "topic", 0, spans)]
    assert found == [(offset, offset) for offset in offsets]
    assert partition.asked == asked


@pytest.mark.parametrize(
    ("partition", "error"),
    [
        (Partition(), OutOfRange),
        (Partition(end=30), StoreError),
        (Partition(damage=lambda data: data[:-2] + b"x\0"), Damaged),
    ],
)
def test_a_span_that_cannot_be_read_is_never_just_shorter(partition, error):
    with pytest.raises(error):
        list(scan(partition, "topic", 0, [range(25)]))


@pytest.mark.parametrize("codec", [1, 2, 3, 4])
def test_a_batch_that_cannot_be_decompressed_is_damage(codec):
    def mislabelled(data):
        covered = codec.to_bytes(2) + data[23:]  # The attributes, and all that follows them.
        return data[:17] + crc32c(covered).to_bytes(4) + covered

    with pytest.raises(Damaged, match="partition 0, offset 0"):
        list(scan(Partition(damage=mislabelled), "topic", 0, [range(3)]))
