"""What other people's programs find on the topics that `publish` writes."""

import io
import json
import time
from hashlib import sha256
from pathlib import Path

import avro.io
import avro.schema
import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from ruletape.errors import StoreError
from ruletape.events.importing.files import import_files
from ruletape.events.log.copy import copy_log
from ruletape.replay.diff.study import diff_log
from ruletape.replay.publish.finished import publish_results
from ruletape.replay.publish.schemas import avro_schemas
from ruletape.replay.results.show import result_rows
from ruletape.replay.results.tables import DIFFERENCES, OUTCOME_TABLES
from ruletape.replay.run.replay import replay_log
from ruletape.schemas.records import FeedCancel

from support.broker import LocalBroker, free_port
from support.following import UNPUBLISHED, as_shown, decoded, history, order
from support.logs import append_events
from support.orders import OPEN_NS
from support.registry import MockRegistry
from support.topics import Topics

TABLES = (*OUTCOME_TABLES, DIFFERENCES)  # No order is altered here, so alterations have no topic.
CASES = Path(__file__).parents[1] / "diff" / "cases"


@pytest.fixture(scope="module")
def topics(broker):
    return Topics(broker)


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("publish") / "log"
    odd = [order(3, "c", cents=0, root="DEF"), ("XNAS", "GHI", FeedCancel(OPEN_NS, "unknown", 1))]
    append_events(path, [*history(4), order(1, "naïve ✓"), order(2, "b", "sell", qty=40), *odd])
    return path


@pytest.fixture(scope="module")
def results(log):
    replay_log(log, out=log.with_name("replay"))
    return log.with_name("replay")


@pytest.fixture(scope="module")
def diff(log):
    diff_log(log, old="2023-11-01", new="latest", out=log.with_name("diff"))
    return log.with_name("diff")


@pytest.fixture
def fill_ids(broker, topics):
    def published(results):
        prefix = broker.topic()
        publish_results(results, broker.url(prefix) + "?partitions=1", tables=["fills"])
        return [decoded(message.value)["id"] for message in topics.read(f"{prefix}.fills")]

    return published


def by_stream(rows):
    return sorted(rows, key=lambda row: (row["venue"], row["date"], row["symbol"][:4]))


@pytest.mark.parametrize("kind", ["results", "diff"])
def test_apache_avro_decodes_the_rows_that_show_prints(cli, broker, topics, request, kind):
    results, prefix, start_ms = request.getfixturevalue(kind), broker.topic(), time.time() * 1000
    report = cli("publish", results, broker.url(prefix) + "?partitions=3", "--json").stdout
    schemas = {s.fingerprint: avro.schema.parse(json.dumps(s.schema)) for s in avro_schemas()}
    ids, counts = [], {}
    for table in TABLES:
        records = []
        for message in topics.read(f"{prefix}.{table.name}"):
            body = io.BytesIO(message.value)
            assert body.read(2) == b"\xc3\x01"
            row = avro.io.DatumReader(schemas[body.read(8).hex()]).read(avro.io.BinaryDecoder(body))
            assert not body.read() and not row["retracted"]
            assert message.key.decode() == f"{row['venue']}/{row['date']}/{row['symbol'][:4]}"
            assert message.timestamp_ms >= start_ms - 1
            records.append(row)
        lines = cli("show", results, table.name, "--json").stdout.splitlines()
        shown = [{k: v for k, v in json.loads(x).items() if k not in UNPUBLISHED} for x in lines]
        assert by_stream(map(as_shown, records)) == shown
        assert records or (kind, table.name) == ("results", "differences")
        ids += [record["id"] for record in records]
        counts[f"{prefix}.{table.name}"] = len(lines)
    assert json.loads(report) == {"records": len(set(ids)), "topics": counts}


def test_alterations_are_published_once_there_are_any(broker, topics, tmp_path):
    log, results, prefix = tmp_path / "log", tmp_path / "results", broker.topic()
    import_files(log, [CASES / "before-the-filing.csv"])
    diff_log(log, change="SR-NYSEAMER-2023-56", adopt=100, out=results)
    report = publish_results(results, broker.url(prefix) + "?partitions=1")
    records = [decoded(message.value) for message in topics.read(f"{prefix}.alterations")]
    assert report.topics[f"{prefix}.alterations"] == 2  # The reserve order of each day.
    assert list(map(as_shown, records)) == list(result_rows(results, "alterations"))


def test_confluents_deserializer_reads_the_registry_framing(cli, broker, topics, results):
    prefix = broker.topic()
    with MockRegistry() as registry:
        cli("publish", results, broker.url(prefix), "--schema-registry", registry.url)
        assert set(registry.subjects) == {f"{prefix}.{table.name}-value" for table in TABLES}
        settings = {"subject.name.strategy.type": "TOPIC"}
        deserialize = AvroDeserializer(SchemaRegistryClient({"url": registry.url}), conf=settings)
        context = SerializationContext(f"{prefix}.fills", MessageField.VALUE)
        records = [deserialize(message.value, context) for message in topics.read(context.topic)]
    assert by_stream(map(as_shown, records)) == list(result_rows(results, "fills"))


def test_ids_are_the_same_again_with_other_jobs_and_from_the_other_store(
    broker, fill_ids, log, results, tmp_path
):
    ids, in_kafka = fill_ids(results), broker.url() + "?partitions=2"
    copy_log(log, in_kafka)
    replay_log(in_kafka, out=tmp_path / "other", jobs=2)
    assert ids and ids == fill_ids(results) == fill_ids(tmp_path / "other")


def test_the_same_trade_under_other_rules_has_another_id(fill_ids, tmp_path):
    log, overlay = tmp_path / "log", tmp_path / "what-if.toml"
    append_events(log, [order(1, "a", venue="XNAS"), order(2, "b", "sell", venue="XNAS")])
    overlay.write_text('[XNAS]\nallocation = "pro-rata"\n')
    one = replay_log(log, out=tmp_path / "one")
    assert replay_log(log, str(overlay), out=tmp_path / "other").digest == one.digest
    assert len({*fill_ids(tmp_path / "one"), *fill_ids(tmp_path / "other")}) == 4


def test_the_way_that_an_id_is_made_never_changes(broker, topics, tmp_path):
    append_events(tmp_path / "log", [order(1, "é", firm="F")])
    replay_log(tmp_path / "log", out=tmp_path / "results")
    prefix = broker.topic()
    publish_results(tmp_path / "results", broker.url(prefix), tables=["resting"])
    (record,) = [decoded(message.value) for message in topics.read(f"{prefix}.resting")]
    content = (
        f'[["{record["rulebooks"][0]}"],"resting",null,"XNYS","2024-03-01","ABC",1709303400000000001,'
        '"\\u00e9","F","buy",100,100,"10.00","10.00",1,"test",1,1]'
    )
    assert record["id"] == sha256(content.encode()).hexdigest()[:32]


def test_tables_and_streams_can_be_chosen(cli, broker, topics, results):
    prefix = broker.topic()
    said = cli("publish", results, broker.url(prefix), "--table", "fills", "--symbol", "abc").stdout
    assert "Published 2 records." in said
    assert [name for name in topics.partitions() if prefix in name] == [f"{prefix}.fills"]
    assert len(topics.read(f"{prefix}.fills")) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--table", "fill"], "Did you mean fills?"),
        (["--symbol", "NONE"], "no stream matches"),
        (["--schema-registry", "registry"], "a schema registry's address"),
        ([], "cleanup.policy=compact"),
    ],
)
def test_a_refusal_makes_no_topic(cli, broker, topics, results, options, message):
    prefix = broker.topic()
    topics.create(f"{prefix}.findings", config={"cleanup.policy": "compact"})
    assert message in cli("publish", results, broker.url(prefix), *options, status=2).stderr
    assert [name for name in topics.partitions() if prefix in name] == [f"{prefix}.findings"]


def test_an_unreachable_broker_is_a_clear_error(cli, log, results, tmp_path, monkeypatch):
    monkeypatch.setenv("RULETAPE_KAFKA_DEFAULT_API_TIMEOUT_MS", "200")
    target = f"kafka://127.0.0.1:{free_port()}/audit"
    following = ["replay", log, "--follow", "--out", tmp_path / "results", "--publish"]
    for command in (["publish", results], following):
        assert f"{target}: cannot reach the broker" in cli(*command, target, status=2).stderr


def test_records_that_the_broker_never_took_are_an_error(results, tmp_path, monkeypatch):
    monkeypatch.setenv("RULETAPE_KAFKA_DEFAULT_API_TIMEOUT_MS", "1000")
    monkeypatch.setattr("ruletape.replay.publish.finished._ROWS_PER_REPORT", 20)
    with LocalBroker(tmp_path) as broker, pytest.raises(StoreError, match="to write"):
        publish_results(results, broker.url(), progress=lambda *_: broker.stop(kill=True))
