"""The Kafka store among debris, other people's records, administrators and tampering."""

import time
from contextlib import closing

import pytest
from confluent_kafka.admin import ConfigResource

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log.log import Log
from ruletape.events.log.stores import kafka_seals, open_store
from ruletape.events.log.stores.base import NewSource
from ruletape.events.log.stores.kafka import KafkaStore
from ruletape.schemas.batches import decode_header

from support.logs import append_events, events_by_stream
from support.orders import OPEN_NS, by_stream, orders, root_of
from support.topics import Message, Topics, name_of

SOURCES = [orders(12, tag, 2, OPEN_NS + 100 * i) for i, tag in enumerate("abc")]


@pytest.fixture(scope="module")
def topics(broker):
    return Topics(broker)


def new_log(broker, partitions=1):
    """Three sources, each of two streams of three batches."""
    url = broker.url()
    for rows in SOURCES:
        append_events(f"{url}?partitions={partitions}", rows, batch_events=2)
    return url


@pytest.fixture(scope="module")
def original(broker, topics):
    url = new_log(broker)
    _opening, *seals = topics.read(name_of(url) + ".seals")
    return url, topics.read(name_of(url)), seals


@pytest.fixture
def rewritten(broker, topics, original):
    """Make a log of the original's records, as edited."""

    def make(batches=list, seals=list):
        name = broker.topic()
        for topic, records in ((name, batches(original[1])), (name + ".seals", seals(original[2]))):
            topics.create(topic)
            topics.write(topic, records)
        return broker.url(name)

    return make


def without(index):
    return lambda records: records[:index] + records[index + 1 :]


def flipped(index):
    def edit(records):
        value = bytearray(records[index].value)
        value[-3] ^= 1
        return [
            *records[:index],
            records[index]._replace(value=bytes(value)),
            *records[index + 1 :],
        ]

    return edit


def test_records_are_plain_batches_keyed_by_stream_and_stamped_when_sent(original):
    _, batches, seals = original
    assert (len(batches), len(seals)) == (18, 3)
    for record in batches:
        assert decode_header(record.value).stream == record.key.decode()
        assert abs(record.timestamp_ms / 1000 - time.time()) < 3600


def test_topics_are_made_to_keep_everything(broker, topics):
    name = name_of(new_log(broker, partitions=5))
    for topic, partitions in ((name, 5), (name + ".seals", 1)):
        assert topics.partitions()[topic] == partitions
        (answer,) = topics.admin.describe_configs([ConfigResource("topic", topic)]).values()
        config = {key: entry.value for key, entry in answer.result().items()}
        assert (config["retention.ms"], config["retention.bytes"]) == ("-1", "-1")
        assert config["cleanup.policy"] == "delete"


@pytest.mark.parametrize(
    ("suffix", "key", "value"),
    [
        ("", "retention.ms", "604800000"),
        ("", "retention.bytes", "1000000"),
        ("", "cleanup.policy", "compact"),
        (".seals", "cleanup.policy", "compact,delete"),
        (".seals", "retention.ms", "1000"),
    ],
)
def test_a_setting_that_would_delete_history_is_refused_by_name(broker, topics, suffix, key, value):
    name = broker.topic()
    topics.create(name + suffix, config={"retention.ms": "-1", key: value})
    with pytest.raises(InputError, match=f"{name}{suffix}: the topic has {key}={value}"):
        append_events(broker.url(name), SOURCES[0])
    assert [topic for topic in topics.partitions() if name in topic] == [name + suffix]


@pytest.mark.parametrize("suffix", ["", ".seals"])
def test_someone_elses_topic_is_left_alone(broker, topics, suffix):
    name = broker.topic()
    topics.create(name + suffix)
    topics.write(name + suffix, [Message(b"theirs")])
    with pytest.raises(InputError, match="not a Ruletape log"):
        append_events(broker.url(name), SOURCES[0])
    assert [topic for topic in topics.partitions() if name in topic] == [name + suffix]


def test_a_seals_topic_must_have_one_partition(broker, topics):
    name = broker.topic()
    topics.create(name + ".seals", 2)
    with pytest.raises(InputError, match="exactly one partition"):
        append_events(broker.url(name), SOURCES[0])


def test_duplicates_strangers_and_moved_offsets_change_nothing(rewritten, original):
    def noisy(records):
        return [copy for record in records for copy in (record, Message(b"hello"), record)]

    url = rewritten(noisy, lambda seals: noisy(seals) + seals)
    assert events_by_stream(url) == by_stream(*SOURCES)
    assert root_of(url) == root_of(original[0])


def test_a_repeat_that_lost_its_headers_changes_nothing(rewritten, original):
    def repeated(records):
        return records + [record._replace(headers=None) for record in records]

    url = rewritten(repeated, repeated)
    assert events_by_stream(url) == by_stream(*SOURCES)
    assert root_of(url) == root_of(original[0])


def test_the_largest_retention_is_as_good_as_none(broker, topics):
    name, largest = broker.topic(), "9223372036854775807"
    topics.create(name, config={"retention.ms": largest, "retention.bytes": largest})
    append_events(broker.url(name), SOURCES[0])
    assert events_by_stream(broker.url(name)) == by_stream(SOURCES[0])


def test_transaction_markers_and_aborted_records_change_nothing(broker, topics, original):
    name = broker.topic()
    _, batches, seals = original
    for topic, records, aborted in (
        (name, batches, [Message(b"aborted")]),
        (name + ".seals", seals, flipped(0)(seals)),
    ):
        topics.create(topic)
        topics.write_transactions(
            topic, [(records[:1], True), (aborted, False), (records[1:], True)]
        )
    assert root_of(broker.url(name)) == root_of(original[0])
    more = orders(4, "d", 2, OPEN_NS + 900)
    append_events(broker.url(name), more)
    assert events_by_stream(broker.url(name)) == by_stream(*SOURCES, more)


@pytest.mark.parametrize(
    ("edit", "kind", "place"),
    [
        ({"batches": without(7)}, "missing", "source 2, XNYS/2024-03-01/S0, batch 1"),
        ({"batches": without(17)}, "missing", "source 3, XNYS/2024-03-01/S1, batch 2"),
        ({"batches": flipped(3)}, "changed", "source 1, XNYS/2024-03-01/S1, batch 0"),
        ({"seals": without(0)}, "missing", "seal 1"),
        ({"seals": without(1)}, "missing", "seal 2"),
        ({"seals": flipped(2)}, "changed", "seal 3"),
        ({"seals": lambda s: [s[0], s[2], s[1]]}, "reordered", "seal 2"),
        ({"seals": lambda s: [*s[:2], s[2]._replace(headers=None)]}, "changed", "seal 3"),
    ],
)
def test_tampering_is_named(rewritten, edit, kind, place):
    with pytest.raises(IntegrityError) as caught:
        events_by_stream(rewritten(**edit))
    assert caught.value.kind == kind
    assert caught.value.place.endswith(place)


def test_batches_give_away_seals_cut_from_the_end(rewritten):
    with Log.open(rewritten(seals=lambda seals: seals[:1])) as log:
        assert "written after seal 2" in next(log.store.strays(log.links()))


def test_a_newer_format_asks_for_an_upgrade(rewritten):
    def newer(seals):
        return [seals[0]._replace(headers=[("ruletape.format", b"2"), *seals[0].headers[1:]])]

    with pytest.raises(InputError, match="Upgrade"):
        root_of(rewritten(seals=newer))


def test_truncated_batches_are_an_error_to_readers_and_writers(broker, topics):
    url = new_log(broker)
    topics.truncate(name_of(url), 0, 1)
    with pytest.raises(IntegrityError, match="source 1, XNYS/2024-03-01/S0, batch 0: missing"):
        events_by_stream(url)
    with pytest.raises(IntegrityError, match="partition 0: truncated"):
        append_events(url, SOURCES[0])


@pytest.mark.parametrize("before", [2, 4])
def test_truncated_seals_are_an_error_even_to_an_open_log(broker, topics, before):
    url = new_log(broker)
    with Log.open(url) as log:
        topics.truncate(name_of(url) + ".seals", 0, before)
        with pytest.raises(IntegrityError, match="truncated"):
            log.refresh()
    with pytest.raises(IntegrityError, match="truncated"):
        root_of(url)


@pytest.mark.parametrize("suffix", ["", ".seals"])
def test_a_deleted_topic_is_an_error_and_so_is_an_empty_one_in_its_place(broker, topics, suffix):
    url = new_log(broker, partitions=2)
    topic = name_of(url) + suffix
    for change in (topics.delete, topics.create):
        change(topic)
        for use in (events_by_stream, lambda url: append_events(url, SOURCES[0])):
            with pytest.raises(IntegrityError, match="missing"):
                use(url)
        assert (topic in topics.partitions()) == (change == topics.create)


def test_adding_partitions_loses_nothing(broker, topics):
    url = broker.url()
    before, after = orders(40, "a", 10), orders(40, "b", 10, OPEN_NS + 100)
    append_events(url + "?partitions=2", before)
    topics.grow(name_of(url), 7)
    append_events(url, after)
    assert events_by_stream(url) == by_stream(before, after)
    assert max(record.partition for record in topics.read(name_of(url))) >= 2


def test_the_loser_of_a_race_plans_again(broker):
    url, seen = broker.url(), []
    with (
        closing(open_store(url, create=True)) as slow,
        closing(open_store(url, create=True)) as fast,
    ):

        def plan(seals):
            seen.append(seals)
            if len(seen) == 1:
                fast.append(lambda seals: [NewSource(b"fast", [])])
            return [NewSource(b"slow 1", []), NewSource(b"slow 2", [])]

        slow.append(plan)
        assert seen == [[], [b"fast"]]
        assert fast.seals() == [b"fast", b"slow 1", b"slow 2"]


def test_a_rival_may_create_the_topics_with_another_layout(broker, monkeypatch):
    url, prepare = broker.url(), KafkaStore._prepare_topics

    def overtaken(self):
        monkeypatch.undo()
        append_events(url + "?partitions=1", SOURCES[0])
        prepare(self)

    monkeypatch.setattr(KafkaStore, "_prepare_topics", overtaken)
    append_events(url + "?partitions=64", SOURCES[1])
    assert events_by_stream(url) == by_stream(*SOURCES[:2])


def test_a_seal_in_pieces_counts_only_when_whole(broker, topics, monkeypatch):
    monkeypatch.setattr(kafka_seals, "PIECE_BYTES", 100)
    url = broker.url()
    append_events(url, SOURCES[0])
    _opening, *pieces = topics.read(name_of(url) + ".seals")

    def seals_of(records):
        name = broker.topic()
        topics.create(name + ".seals")
        topics.write(name + ".seals", records)
        with Log.open(broker.url(name)) as log:
            return len(log.seals)

    assert seals_of(pieces[:-1]) == 0
    assert seals_of(pieces[:-1] + pieces) == 1
    with pytest.raises(IntegrityError, match="seal 1: missing"):
        seals_of(without(1)(pieces))
