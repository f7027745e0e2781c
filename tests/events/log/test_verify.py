"""`verify` names the first bad record, and nothing answers from a stream that has one."""

import json
import random
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from hashlib import sha256

import pytest

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log.copy import copy_log
from ruletape.events.log.log import Log
from ruletape.events.log.packing import pack
from ruletape.events.log.stores import open_store
from ruletape.events.log.stores.base import NewSource, PackedBatch
from ruletape.events.log.verify import verify_log
from ruletape.events.streams import Selection
from ruletape.schemas.records import Execution, Instrument

from support.logs import append_events, events_by_stream
from support.orders import DAY_NS, OPEN_NS, orders, root_of
from support.tampering import flipped, put_record, record, reseal, sql

S0, S1, EARLIER = "XNYS/2024-03-01/S0", "XNYS/2024-03-01/S1", "XNYS/2024-02-29/S0"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Sources 1 and 2 have five batches in each of S0 and S1; source 3 is of the day before."""
    path = tmp_path_factory.mktemp("verify") / "original.db"
    append_events(path, orders(20, "a", symbols=2), "first", batch_events=2)
    later = orders(18, "b", symbols=2, start_ns=OPEN_NS + 100)
    fill = {"time_ns": OPEN_NS + 200, "qty": 100, "price": 10**10}
    later += [("XNYS", f"S{n}", Execution(id=f"b{n}", **fill)) for n in (0, 1)]
    append_events(path, later, "second", batch_events=2)
    append_events(path, [("XNYS", "S0", Instrument(time_ns=OPEN_NS - DAY_NS, round_lot=10))])
    return path


@pytest.fixture
def log(original, tmp_path):
    return shutil.copy(original, tmp_path / "log.db")


def fault(log, *root, **options):
    found = verify_log(log, *root, **options)
    assert not found.ok
    return found.fault.kind, found.fault.place.removeprefix(f"{log}, ")


def batch(number, source=1, stream=S0):
    return f"source {source}, {stream}, batch {number}"


def flip(log, number, position=-3, source=1, stream=S0):
    put_record(log, source, stream, number, flipped(record(log, source, stream, number), position))


def test_a_sound_log_passes(cli, log):
    printed = json.loads(cli("verify", log, "--json").stdout)
    counts = {"events": 41, "batches": 21, "streams": 3, "sources": 3}
    assert (
        printed == {"ok": True, "root": root_of(log), "root_covers": None, "fault": None} | counts
    )
    assert "only --root shows" in cli("verify", log).stdout


def test_an_empty_log_passes(tmp_path):
    append_events(tmp_path / "log", [])
    found = verify_log(tmp_path / "log")
    assert (found.ok, found.events, found.root) == (True, 0, sha256().hexdigest())


@pytest.mark.parametrize("number", [0, 2, 4])
def test_a_flip_in_any_byte_is_blamed_on_its_own_record(log, number):
    value = record(log, 1, S0, number)
    for position in range(len(value)):
        put_record(log, 1, S0, number, flipped(value, position, 1 << position % 8))
        assert fault(log) == ("changed", batch(number)), position


@pytest.mark.parametrize("number", range(5))
@pytest.mark.parametrize("renumbered", [False, True])
def test_a_dropped_record_is_missing(log, number, renumbered):
    values = [record(log, 1, S0, n) if n != number else None for n in range(5)]
    if renumbered:
        values.sort(key=lambda value: value is None)
    for n, value in enumerate(values):
        put_record(log, 1, S0, n, value)
    assert fault(log) == ("missing", batch(number))


@pytest.mark.parametrize("pair", [(0, 1), (1, 3), (3, 4), (0, 4)])
def test_swapped_records_are_reordered(log, pair):
    values = [record(log, 1, S0, number) for number in pair]
    for number, value in zip(pair, reversed(values), strict=True):
        put_record(log, 1, S0, number, value)
    assert fault(log) == ("reordered", batch(pair[0]))


@pytest.mark.parametrize(
    ("taken_from", "kind"),
    [((1, S0, 1), "missing"), ((1, S0, 3), "missing"), ((1, S1, 2), "missing")]
    + [((2, S0, 2), "changed")],
)
def test_another_record_in_its_place_is_blamed_on_that_place(log, taken_from, kind):
    put_record(log, 1, S0, 2, record(log, *taken_from))
    assert fault(log) == (kind, batch(2))


def test_a_record_cut_short_or_not_a_frame_is_changed(log):
    put_record(log, 1, S0, 3, record(log, 1, S0, 3)[:-9])
    assert fault(log) == ("changed", batch(3))
    for junk in (b"junk", "text", 7, pack(bytes(2_000_000))):
        sql(log, "UPDATE batches SET packed = ? WHERE number = 1", junk)
        assert fault(log) == ("changed", batch(1))


def test_the_first_of_several_faults_is_named_whatever_the_jobs(cli, log):
    flip(log, 0, source=2)
    flip(log, 1, stream=S1)
    put_record(log, 1, S1, 3, None)
    answers = {cli("verify", log, "--json", "--jobs", n, status=1).stdout for n in (1, 2, 3)}
    [printed] = map(json.loads, answers)
    assert (printed["ok"], printed["root"], printed["events"]) == (False, root_of(log), 41)
    assert (printed["fault"]["kind"], printed["fault"]["place"]) == ("changed", batch(1, 1, S1))


def test_a_selection_checks_its_streams_and_the_reference_data_that_they_read(log):
    chosen = Selection(symbols=("S0",), first_day=date(2024, 3, 1))
    flip(log, 1, stream=S1)
    found = verify_log(log, selection=chosen)
    assert (found.ok, found.events) == (True, 20)
    flip(log, 0, source=3, stream=EARLIER)
    assert fault(log, selection=chosen) == ("changed", batch(0, 3, EARLIER))
    with pytest.raises(InputError, match="no stream matches"):
        verify_log(log, selection=Selection(symbols=("NONE",)))


@pytest.mark.parametrize(
    ("field", "value"),
    [("events", 9), ("feed_events", 1), ("first_time_ns", OPEN_NS + 1), ("max_time_ns", OPEN_NS)]
    + [("content", bytes(32))],
)
def test_a_seal_that_says_something_untrue_is_caught(log, field, value):
    reseal(log, 1, lambda seal: setattr(seal.chains[0], field, value))
    assert fault(log) == ("changed", f"seal 1, {S0}")
    assert field in verify_log(log).fault.detail


def test_a_seal_cannot_hide_reference_data(log):
    reseal(log, 3, lambda seal: setattr(seal.chains[0], "reference", ()))
    assert fault(log) == ("changed", f"seal 3, {EARLIER}")


@pytest.mark.parametrize(
    ("field", "value", "expected"),
    [
        ("batches", 2**60, ("missing", batch(5))),
        ("batches", 0, ("changed", batch(0))),
        ("stream", "nonsense", ("changed", "seal 1")),
        ("stream", "XNYS/20240301/S0", ("changed", "seal 1")),
        ("stream", S1, ("changed", "seal 1")),
    ],
)
def test_an_impossible_seal_is_a_fault_and_not_a_crash(log, field, value, expected):
    reseal(log, 1, lambda seal: setattr(seal.chains[0], field, value))
    assert fault(log) == expected


def test_a_sealed_batch_of_a_later_schema_is_not_called_damage(cli, log):
    flip(log, 0, position=5, source=3, stream=EARLIER)
    head = sha256(record(log, 3, EARLIER, 0)).digest()
    reseal(log, 3, lambda seal: setattr(seal.chains[0], "head", head))
    assert "newer Ruletape" in cli("verify", log, status=2).stderr


def test_a_flipped_dropped_or_moved_seal_is_named(cli, log, original):
    [(value,)] = sql(log, "SELECT value FROM seals WHERE source = 2")
    for changed in (flipped(value, 0), flipped(value, 12), value[:-1]):
        sql(log, "UPDATE seals SET value = ? WHERE source = 2", changed)
        assert fault(log) == ("changed", "seal 2")
    sql(log, "DELETE FROM seals WHERE source = 2")
    assert fault(log) == ("missing", "seal 2")
    assert json.loads(cli("verify", log, "--json", status=1).stdout)["root"] is None
    shutil.copy(original, log)
    for old, new in [(1, 9), (2, 1), (9, 2)]:
        sql(log, "UPDATE seals SET source = ? WHERE source = ?", new, old)
    assert fault(log) == ("reordered", "seal 1")


def test_an_earlier_root_is_a_prefix(cli, log):
    kept = root_of(log)
    append_events(log, orders(3, "c"))
    assert verify_log(log, kept.upper()).root_covers == 3
    assert verify_log(log, root_of(log)).root_covers == 4
    assert "covers the first 3 sources; 1 source since" in cli("verify", log, "--root", kept).stdout


@pytest.mark.parametrize("root", ["", "abc", "g" * 64, "0" * 65])
def test_a_malformed_root_is_bad_usage(cli, log, root):
    assert "64 hexadecimal digits" in cli("verify", log, "--root", root, status=2).stderr


def test_only_a_kept_root_shows_the_last_source_removed_whole(log):
    kept = root_of(log)
    sql(log, "DELETE FROM seals WHERE source = 3")
    assert fault(log) == ("unsealed", batch(0, 3, EARLIER))
    sql(log, "DELETE FROM batches WHERE source = 3")
    assert verify_log(log).ok
    assert fault(log, kept) == ("truncated", f"root {kept}")


def test_only_a_kept_root_shows_a_careful_rewrite(log):
    kept = root_of(log)
    reseal(log, 1, lambda seal: setattr(seal, "name", "another file"))
    assert verify_log(log).ok
    assert fault(log, kept)[0] == "truncated"


@pytest.mark.parametrize("key", [(1, S0, 5), (1, S0, -1), (1, S0, "x"), (1, "X", 0), (9, S0, 0)])
def test_a_record_that_no_seal_covers_is_named(log, key):
    put_record(log, *key, b"planted")
    assert fault(log) == ("unsealed", batch(key[2], *key[:2]))


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("DROP TABLE seals", ("missing", "table seals")),
        ("DROP TABLE batches", ("missing", "table batches")),
        ("ALTER TABLE batches ADD COLUMN note", ("changed", "table batches")),
        (
            """ALTER TABLE seals RENAME TO real; CREATE VIEW seals AS
               WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)
               SELECT i AS source, '' AS value, '' AS link FROM n""",
            ("missing", "table seals"),
        ),
        (
            "CREATE TRIGGER t AFTER INSERT ON seals BEGIN DELETE FROM batches; END",
            ("changed", "trigger t"),
        ),
        (f"UPDATE batches SET stream = 'X' WHERE stream = '{S1}'", ("missing", batch(0, 1, S1))),
        ("UPDATE batches SET source = 4 WHERE source = 1", ("missing", batch(0))),
    ],
)
def test_the_tables_and_their_keys_cannot_be_changed_unnoticed(log, script, expected):
    with closing(sqlite3.connect(log)) as db:
        db.executescript(script)
    assert fault(log) == expected


def test_a_row_that_the_index_hides_is_named(log):
    """A second name for the table's pages lets a row in without the index hearing of it."""
    with closing(sqlite3.connect(log, isolation_level=None)) as db:
        db.executescript("""PRAGMA writable_schema = ON;
            INSERT INTO sqlite_master SELECT 'table', 'twin', 'twin', rootpage,
                'CREATE TABLE twin (a, b, c, d)' FROM sqlite_master WHERE name = 'batches'""")
    with closing(sqlite3.connect(log, isolation_level=None)) as db:
        db.executescript(f"""PRAGMA writable_schema = ON;
            INSERT INTO twin VALUES (1, '{S0}', 2, x'00');
            DELETE FROM sqlite_master WHERE name = 'twin'""")
    assert fault(log) == ("unsealed", f"{batch(2)}, in a row that the index hides")


def test_vacuuming_and_analysing_do_no_harm(log):
    sql(log, "ANALYZE")
    sql(log, "VACUUM")
    assert verify_log(log).ok


@pytest.mark.parametrize("lost", [1, 100, 4096, 5000, 12_000])
def test_a_file_cut_short_is_a_fault(cli, log, lost):
    log.write_bytes(log.read_bytes()[:-lost])
    assert cli("verify", log, status=1).stdout.startswith("FAILED")
    if lost >= 4096:
        assert fault(log)[0] == "truncated"


def test_a_missing_or_foreign_file_is_bad_input(cli, tmp_path):
    assert "no such log" in cli("verify", tmp_path / "none", status=2).stderr
    sql(tmp_path / "other.db", "CREATE TABLE seals (x)")
    assert "not a Ruletape log" in cli("verify", tmp_path / "other.db", status=2).stderr


def test_any_flipped_bit_is_caught_or_changes_no_answer(log):
    data, sound, events = log.read_bytes(), verify_log(log), events_by_stream(log)
    chance, caught = random.Random(6962), 0
    used = [position for position, byte in enumerate(data) if byte]
    format_version = range(60, 64)
    for position in [*range(120), *chance.sample(used, 700), *chance.sample(range(len(data)), 80)]:
        log.write_bytes(flipped(data, position, 1 << chance.randrange(8)))
        try:
            found = verify_log(log)
        except InputError as error:
            assert position in format_version and "newer" in str(error), position
            continue
        caught += not found.ok
        assert not found.ok or (found, events_by_stream(log)) == (sound, events), position
    assert caught > 600


@pytest.mark.parametrize("number", [0, 4])
@pytest.mark.parametrize(
    "command",
    [
        "replay {log}",
        "replay {log} --jobs 2",
        "diff {log} --old historic --new latest",
        "book {log} S0 --at 2024-03-01T09:30:00",
        "book {log} S0 --every --from 2024-03-01",
        "reconcile {log}",
        "export {log} {out}.jsonl",
        "export {log} {out}.avro",
        "bundle create {log} {out}.zip",
    ],
)
def test_nothing_answers_from_a_stream_whose_hashes_do_not_hold(cli, log, command, number):
    flip(log, number, source=2)
    words = [word.format(log=log, out=log.with_name("out")) for word in command.split()]
    result = cli(*words, status=1)
    assert f"{batch(number, source=2)}: changed" in result.stderr
    assert result.stdout == ""
    assert list(log.parent.iterdir()) == [log]


def test_kept_results_do_not_vouch_for_a_stream_that_failed(cli, log, tmp_path):
    flip(log, 4)
    for _ in range(2):
        cli("replay", log, "--out", tmp_path / "results.db", status=1)
    assert "has not finished" in cli("show", tmp_path / "results.db", status=2).stderr


def test_replay_refuses_changed_reference_data_of_an_earlier_day(cli, log):
    flip(log, 0, source=3, stream=EARLIER)
    assert EARLIER in cli("replay", log, "--from", "2024-03-01", status=1).stderr


def test_a_kafka_log_verifies_as_its_file_does(log, broker):
    url = broker.url() + "?partitions=3"
    copy_log(log, url)
    assert verify_log(url, root_of(log), jobs=2) == verify_log(log, root_of(log), jobs=1)


def test_a_changed_record_in_kafka_is_named(log, broker):
    flip(log, 2)
    rows = sql(log, "SELECT stream, number, packed FROM batches WHERE source = 1")
    with Log.open(log) as opened, closing(open_store(broker.url(), create=True)) as store:
        store.append(lambda seals: [NewSource(opened.sealed[0], map(PackedBatch._make, rows))])
    assert fault(store.location) == fault(store.location, jobs=2) == ("changed", batch(2))
    with pytest.raises(IntegrityError):
        events_by_stream(store.location)
