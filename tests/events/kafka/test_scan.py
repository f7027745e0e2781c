"""Fetches as Apache Kafka answers them and the test broker does not: short, cut off, throttled."""

import os

import pytest
from confluent_kafka import Producer
from crc32c import crc32c

from ruletape.errors import StoreError
from ruletape.events.kafka.address import Address
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.scan import Damaged, OutOfRange, scan
from ruletape.events.kafka.settings import Settings

from support.gateway import FETCH, METADATA, throttled_fetch
from support.topics import Message, Topics

VALUES = [os.urandom(60_000) for _ in range(40)]


@pytest.fixture(scope="module")
def name(behind):
    """Two partitions of 2.4 MB, so more than a fetch, in batches of several records."""
    topics, name = Topics(behind), behind.topic()
    topics.create(name, 2)
    producer = Producer(topics.config | {"linger.ms": 20, "batch.size": 200_000})
    for partition in range(2):
        topics.write(name, [Message(value, partition=partition) for value in VALUES], producer)
    return name


@pytest.fixture
def cluster(gateway, name):
    impatient = Settings({"default.api.timeout.ms": "1500"})
    with Cluster(Address.parse(gateway.url(name)), impatient) as opened:
        yield opened


def values(cluster, span, partition=0):
    return [record.value for record in scan(cluster, cluster.address.topic, partition, span)]


def test_each_record_of_a_span_comes_once(cluster):
    for span in (range(40), range(1, 2), range(20, 39), range(2, 30), range(7, 7)):
        assert values(cluster, span) == VALUES[span.start : span.stop]


def test_scans_may_be_interleaved(cluster, name):
    scans = [scan(cluster, name, partition, range(40), held=7) for partition in range(2)]
    assert [(a.value, b.value) for a, b in zip(*scans, strict=True)] == [(v, v) for v in VALUES]


def test_offsets_that_compaction_removed_are_passed_over(cluster, gateway):
    def without_its_first_batch(records):
        return records[12 + int.from_bytes(records[8:12]) :] if not any(records[:8]) else records

    gateway.edit_records = without_its_first_batch
    found = values(cluster, range(40))
    assert 30 < len(found) < 40 and found == VALUES[-len(found) :]


@pytest.mark.parametrize("span", [range(30, 41), range(50, 51)])
def test_a_span_beyond_the_end_is_never_just_shorter(cluster, span):
    with pytest.raises(OutOfRange):
        values(cluster, span)


def test_records_that_are_held_back_are_an_error(cluster, gateway):
    gateway.edit_records = lambda records: b""
    with pytest.raises(StoreError, match="offset 0 is held back"):
        values(cluster, range(3))


@pytest.mark.parametrize("codec", [None, 1, 2, 3, 4])
def test_a_batch_that_fails_its_checksum_or_cannot_be_decompressed_is_damage(
    cluster, gateway, codec
):
    def damaged(data):
        if codec is None:
            return data[:-2] + b"x\1"
        covered = codec.to_bytes(2) + data[23:]  # The attributes, and all that follows them.
        return data[:17] + crc32c(covered).to_bytes(4) + covered

    gateway.edit_records = damaged
    for _ in range(2):
        with pytest.raises(Damaged, match="partition 0, offset 0"):
            values(cluster, range(3))


def test_a_quota_slows_a_read_beyond_the_timeout_without_failing_it(cluster, gateway):
    waits = [0, 900, 900, 0, 900]

    def over_quota(request, forward):
        wait = waits.pop(0) if waits else 0
        return throttled_fetch(request, wait) if wait else forward(request)

    gateway.scripts[FETCH] = over_quota
    assert values(cluster, range(40)) == VALUES
    assert not waits


def test_reading_never_asks_for_a_topic_to_be_created(cluster, gateway):
    allowed = []

    def noted(request, forward):
        allowed.append(request[-3])  # allow_auto_topic_creation, from version 11 on.
        return forward(request)

    gateway.scripts[METADATA] = noted
    values(cluster, range(1))
    assert set(allowed) == {0}
