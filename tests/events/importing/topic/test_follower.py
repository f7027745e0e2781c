"""Importing topics that confluent-kafka writes."""

import copy
import io
import json

import avro.io
import avro.schema
import pytest
from confluent_kafka import Producer
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from ruletape.errors import InputError, StoreError
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.importing.topic import follower as inbound
from ruletape.events.importing.topic.follower import import_topic
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.log.log import Log
from ruletape.schemas import catalog
from ruletape.schemas.records import Cancel, Order

from support.logs import events_by_stream
from support.orders import OPEN_NS, json_order
from support.registry import MockRegistry
from support.topics import Message, Topics

STREAM = "XNYS/2024-03-01/ABC"


@pytest.fixture(scope="module")
def topics(broker):
    return Topics(broker)


class Feed:
    """A topic of two partitions, and a log to import it into."""

    def __init__(self, broker, topics, log):
        self.topics, self.log, self.name = topics, log, broker.topic()
        self.url = broker.url(self.name)
        topics.create(self.name, 2)

    def write(self, *values, partition=0):
        values = [json_order(value) if isinstance(value, int) else value for value in values]
        self.topics.write(self.name, [Message(value, partition=partition) for value in values])

    def recreate(self):
        self.topics.delete(self.name)
        self.topics.create(self.name, 2)

    def run(self, query="", symbols=(), **keywords):
        return import_topic(self.log, self.url + query, ImportOptions(symbols=symbols), **keywords)

    def events(self):
        return events_by_stream(self.log)[STREAM]

    def ids(self):
        return [int(event.id) for event in self.events()]


@pytest.fixture
def feed(broker, topics, tmp_path):
    return Feed(broker, topics, tmp_path / "history.log")


def datum(kind, **body):
    return {"time_ns": OPEN_NS, "venue": "XNYS", "symbol": "ABC", "body": (kind, body)}


def confluent(registry, schema, value):
    config = {"url": registry.url} | (
        {"basic.auth.user.info": registry.login} if registry.login else {}
    )
    options = {"subject.name.strategy.type": "TOPIC"}
    with SchemaRegistryClient(config) as client:
        serializer = AvroSerializer(client, json.dumps(schema), conf=options)
        return serializer(value, SerializationContext("orders", MessageField.VALUE))


@pytest.mark.parametrize("store", ["file", "kafka"])
def test_each_import_takes_only_what_is_new(cli, feed, broker, store):
    if store == "kafka":
        feed.log = broker.url()
    added = []
    for values in ([], [1, 2], [], [3]):
        feed.write(*values)
        added.append(json.loads(cli("import", feed.log, feed.url, "--json").stdout)["events"])
    assert added == [0, 2, 0, 1]
    assert feed.ids() == [1, 2, 3]
    with Log.open(feed.log) as log:
        offsets = [(s.details["from_offsets"], s.details["to_offsets"]) for s in log.seals]
    assert offsets == [("0,0", "2,0"), ("2,0", "3,0")]


def test_identical_records_are_not_a_repeat(feed):
    for _ in range(3):
        feed.write(1)
        assert feed.run().events == 1
    assert feed.ids() == [1, 1, 1]


def test_partitions_merge_by_time_and_keep_their_own_order(feed):
    feed.write(2, 6, 3, partition=0)
    feed.write(1, 4, 6, 7, partition=1)
    feed.run()
    assert feed.ids() == [1, 2, 4, 6, 3, 6, 7]
    places = [divmod(event.record - 1, 10**12) for event in feed.events()]
    assert places == [(1, 0), (0, 0), (1, 1), (0, 1), (0, 2), (1, 2), (1, 3)]


def test_a_stretch_cut_short_leaves_the_rest_for_the_next(feed, monkeypatch):
    def stop_at_the_third(report):
        sizes.append(report.events)
        if len(sizes) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(inbound, "_FOLLOWED_STRETCH_RECORDS", 3)
    monkeypatch.setattr(inbound, "_REST_SECONDS", 0)
    sizes = []
    feed.write(1, 3, 5, 7)
    feed.write(2, 4, 6, partition=1)
    with pytest.raises(KeyboardInterrupt):
        feed.run(follow=True, on_seal=stop_at_the_third)
    assert sizes == [3, 3, 1]
    assert feed.ids() == [1, 2, 3, 4, 5, 6, 7]


def test_single_objects_from_apaches_avro_package(feed):
    schema = avro.schema.parse(json.dumps(catalog.load("event")))
    out = io.BytesIO()
    out.write(b"\xc3\x01" + schema.fingerprint())
    body = {"id": "1", "qty": 5, "price": 10**9, "side": "sell", "firm": "F", "snapshot": True}
    avro.io.DatumWriter(schema).write(datum("") | {"body": body}, avro.io.BinaryEncoder(out))
    feed.write(out.getvalue())
    feed.run()
    (event,) = feed.events()
    assert type(event).__name__ == "FeedAdd"
    assert {field: getattr(event, field) for field in body} == body


def test_confluent_framing_with_our_schema_and_with_a_producers_own(feed):
    ours = catalog.load("event")
    theirs = copy.deepcopy(ours)
    fields = [{"name": "desk", "type": "string"}, {"name": "id", "type": "string"}]
    cancel = {"type": "record", "name": "Cancel", "fields": fields}
    theirs["fields"][3]["type"] = [{"type": "record", "name": "Clock", "fields": []}, cancel]
    with MockRegistry("me:s3cret") as registry:
        feed.write(
            confluent(registry, ours, datum("ruletape.Order", id="1", side="buy", qty=5)),
            confluent(registry, theirs, datum("ruletape.Cancel", desk="7", id="1")),
        )
        with pytest.raises(InputError, match="offset 0: .* needs --schema-registry"):
            feed.run()
        with pytest.raises(StoreError, match="HTTP 401") as refused:
            feed.run(schema_registry=registry.url.replace("//", "//me:wr0ng@"), dead_letter="never")
        assert "wr0ng" not in str(refused.value)
        feed.run(schema_registry=registry.url.replace("//", "//me:s3cret@"))
    assert feed.events() == [Order(OPEN_NS, "1", "buy", 5), Cancel(OPEN_NS, "1")]
    assert b"s3cret" not in feed.log.read_bytes()


def test_a_producers_renamed_price_does_not_make_a_market_order(feed):
    theirs = json.loads(json.dumps(catalog.load("event")).replace('"price"', '"limit_price"'))
    order = datum("ruletape.Order", id="1", side="buy", qty=5, limit_price=10**10)
    with MockRegistry() as registry:
        feed.write(confluent(registry, theirs, order))
        with pytest.raises(InputError, match="offset 0: .*limit_price"):
            feed.run(schema_registry=registry.url)


PREFIX = catalog.single_object_prefix(catalog.load("event"))
BAD = [
    (b"{", "not JSON"),
    (None, "no value"),
    (json_order(5, qty="many"), "qty"),
    (b"\xc3\x01" + bytes(12), "no known schema"),
    (PREFIX + b"\x02\xff", "cannot be read"),
    (PREFIX + b"\x02\x80\x80\x80\x80\x80\x80\x40", "cannot be read"),
    (b"\x00\x00\x00\x00\x09abc", "no self-contained Avro schema 9"),
]


@pytest.mark.parametrize(("value", "cause"), BAD)
def test_a_bad_record_stops_the_import_and_is_named(cli, feed, value, cause):
    feed.write(1, value, 2, partition=1)
    with MockRegistry() as registry:
        result = cli("import", feed.log, feed.url, "--schema-registry", registry.url, status=2)
    assert "partition 1, offset 1: " in result.stderr and cause in result.stderr
    assert not feed.log.exists()


def test_dead_letters_are_kept_whole_and_sent_once(feed, broker, topics):
    letters = broker.topic()
    topics.write(feed.name, [Message(b"junk", b"key", [("theirs", b"1")], partition=1)])
    only_bad = feed.run(dead_letter=letters)
    assert only_bad.events == 0 and "partition 1, offset 0" in only_bad.warnings[0]
    feed.write(1, b"more junk", 2)
    assert feed.run(dead_letter=broker.url(letters)).events == 2
    assert feed.run(dead_letter=letters).sources == ()
    first, second = sorted(topics.read(letters))
    assert (first.key, first.value, second.value) == (b"key", b"junk", b"more junk")
    headers = dict(first.headers)
    assert headers.pop("ruletape.error").startswith(b"not JSON")
    assert headers == {
        "theirs": b"1",
        "ruletape.topic": feed.name.encode(),
        "ruletape.partition": b"1",
        "ruletape.offset": b"0",
    }


def test_a_tombstone_stays_one_and_an_oversized_dead_letter_is_an_excerpt(feed, broker, topics):
    letters, huge = broker.topic(), b"x" * 2_000_000
    producer = Producer(topics.config | {"compression.type": "gzip", "message.max.bytes": 10**7})
    messages = [Message(None, b"a"), Message(huge, b"b"), Message(json_order(1))]
    topics.write(feed.name, messages, producer)
    assert feed.run(dead_letter=letters).events == 1
    tombstone, excerpt = sorted(topics.read(letters), key=lambda message: message.key)
    assert (tombstone.value, excerpt.value) == (None, huge[:10_000])
    assert {("ruletape.excerpt", b"true"), ("ruletape.offset", b"1")} <= set(excerpt.headers)


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_every_compression_is_read(feed, topics, codec):
    producer = Producer(topics.config | {"compression.type": codec, "linger.ms": 50})
    topics.write(feed.name, [Message(json_order(i)) for i in range(500)], producer)
    feed.run()
    assert feed.ids() == list(range(500))


def test_aborted_transactions_are_not_imported(feed, topics):
    def messages(*numbers):
        return [Message(json_order(number)) for number in numbers]

    work = [(messages(1), True), (messages(2, 3), False), (messages(4), True), (messages(5), False)]
    topics.write_transactions(feed.name, work)
    feed.run()
    feed.write(6)
    feed.run()
    assert feed.ids() == [1, 4, 6]


def test_records_deleted_unread_are_an_error_until_the_user_accepts_the_gap(feed, topics):
    feed.write(1)
    feed.run()
    topics.truncate(feed.name, 0, 1)
    feed.write(2, 3, 4, 5)
    topics.truncate(feed.name, 0, 3)
    with pytest.raises(InputError, match="partition 0, offsets 1 to 2 were deleted"):
        feed.run()
    assert "offsets 1 to 2" in feed.run("?reset=earliest").warnings[0]
    assert feed.run().events == 0
    assert feed.ids() == [1, 4, 5]


def test_deleting_what_was_read_is_no_gap(feed, topics):
    feed.write(1, 2)
    topics.truncate(feed.name, 0, 1)
    assert "offsets 0 to 0 were deleted" in feed.run().warnings[0]
    topics.truncate(feed.name, 0, 2)
    feed.write(3)
    assert feed.run().warnings == []
    assert feed.ids() == [2, 3]


@pytest.mark.parametrize("refill", [[7], [7, 8], [7, 8, 9]])
def test_a_recreated_topic_is_noticed_however_full_it_is(feed, refill):
    feed.write(1, 2)
    feed.run()
    feed.recreate()
    feed.write(*refill)
    with pytest.raises(InputError, match="not the topic that the log has read"):
        feed.run()
    for _ in range(2):
        feed.run("?reset=earliest")
    assert feed.ids() == [1, 2, *refill]


def test_a_topic_that_lost_its_latest_records_is_never_read_again(feed, monkeypatch):
    feed.write(1)
    feed.write(2, 3, partition=1)
    feed.run()
    monkeypatch.setattr(Cluster, "ends", lambda *arguments, committed: [1, 1])
    with pytest.raises(InputError, match="partition 1 ends at offset 1, not 2"):
        feed.run("?reset=earliest")


def test_a_topic_of_the_same_name_on_another_cluster_has_its_own_cursor(feed, monkeypatch):
    look_up = Cluster.topics

    def elsewhere(self, *names):
        found, self.id = look_up(self, *names), "another"
        return found

    feed.write(1)
    feed.run()
    with monkeypatch.context() as patch:
        patch.setattr(Cluster, "topics", elsewhere)
        with pytest.raises(InputError, match="another cluster"):
            feed.run()
        assert feed.run("?reset=earliest").events == 1
    assert feed.run().events == 0


def test_a_broker_that_lags_behind_added_partitions_is_not_a_new_topic(feed, monkeypatch):
    look_up, partitions = Cluster.look_up, [2]

    def lagging(self, *names):
        for name, topic in look_up(self, *names).items():
            self._topics[name] = topic._replace(id="same", partitions=partitions[0])
        return dict(self._topics)

    monkeypatch.setattr(Cluster, "look_up", lagging)
    feed.write(1)
    feed.run()
    partitions[0] = 1
    with pytest.raises(StoreError, match="does not yet know"):
        feed.run("?reset=earliest")
    assert feed.ids() == [1]


def test_new_partitions_are_read_from_their_start(feed, topics):
    feed.write(1)
    feed.run()
    topics.grow(feed.name, 3)
    feed.write(2, partition=2)
    feed.run()
    assert feed.ids() == [1, 2]


@pytest.mark.parametrize("store", ["file", "kafka"])
def test_an_importer_that_is_overtaken_adds_only_the_rest(feed, broker, store, monkeypatch):
    if store == "kafka":
        feed.log = broker.url()
    append = Log.append

    def overtaken(self, *arguments, **keywords):
        monkeypatch.undo()
        feed.write(3)
        assert feed.run().events == 3
        feed.write(4)
        return append(self, *arguments, **keywords)

    feed.write(1, 2)
    monkeypatch.setattr(Log, "append", overtaken)
    assert feed.run().events == 1
    assert feed.ids() == [1, 2, 3, 4]


def test_a_selection_of_symbols_cannot_change(feed):
    feed.write(1, json_order(2, symbol="XYZ"))
    assert feed.run(symbols=("ABC",)).events == 1
    assert feed.run(symbols=("abc",)).events == 0
    with pytest.raises(InputError, match="with --symbol ABC"):
        feed.run()


def test_a_missing_topic_is_an_error_and_is_not_created(feed, topics):
    topics.delete(feed.name)
    with pytest.raises(InputError, match="no such topic"):
        feed.run()
    assert feed.name not in topics.partitions()


def test_a_dry_run_says_what_would_be_added_and_writes_nothing(cli, feed, broker, topics):
    letters = broker.topic()
    assert feed.run(dry_run=True).events == 0
    feed.write(1, b"junk", 2)
    command = ["import", feed.log, feed.url, "--dry-run", "--dead-letter", letters]
    report = json.loads(cli(*command, "--json").stdout)
    assert report["events"] == 2 and "would go to the topic" in report["warnings"][0]
    assert not feed.log.exists() and letters not in topics.partitions()
    assert "--follow" in cli(*command, "--follow", status=2).stderr
    assert feed.run(dead_letter=letters).events == 2


def test_the_topics_must_differ(feed):
    with pytest.raises(InputError, match="of their own"):
        feed.run(dead_letter=feed.name)
    with pytest.raises(InputError, match="of their own"):
        import_topic(feed.url, feed.url, ImportOptions())


def test_an_unknown_key_is_a_warning_on_the_stretch_that_has_it(feed):
    feed.run()
    feed.write(1, json_order(2, dispaly=0))
    (warning,) = feed.run().warnings
    assert "key 'dispaly' was ignored; if it is display" in warning
    feed.write(1, json_order(3))
    assert feed.run().warnings == []
