import json
import sqlite3
from contextlib import closing

import pytest

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log import copy
from ruletape.events.log.copy import copy_log
from ruletape.events.log.log import Log
from ruletape.events.log.packing import pack, unpack

from support.logs import append_events, events_by_stream
from support.orders import OPEN_NS, by_stream, orders, root_of

SOURCES = [orders(30, tag, start_ns=OPEN_NS + 100 * i) for i, tag in enumerate("abc")]


@pytest.fixture
def origin(tmp_path):
    for rows in SOURCES:
        append_events(tmp_path / "origin.log", rows, batch_events=4)
    return tmp_path / "origin.log"


@pytest.fixture(params=["file", "kafka"])
def target(request, tmp_path):
    if request.param == "file":
        return tmp_path / "target.log"
    return request.getfixturevalue("broker").url()


def test_there_and_back_keeps_the_root_and_the_events(cli, origin, target, tmp_path):
    report = json.loads(cli("copy", origin, target, "--json").stdout)
    assert report == {"sources": 3, "events": 90, "already_there": 0, "root": root_of(origin)}
    assert "90 events in 3 sources" in cli("copy", target, tmp_path / "back.log").stdout
    assert root_of(target) == root_of(tmp_path / "back.log") == root_of(origin)
    assert events_by_stream(tmp_path / "back.log") == by_stream(*SOURCES)
    assert copy_log(origin, target)[:3] == (0, 0, 3)


def test_an_interrupted_copy_goes_on_where_it_stopped(origin, target, monkeypatch):
    def interrupt(done, total):
        assert total == 90
        if done > 40:
            raise KeyboardInterrupt

    monkeypatch.setattr(copy, "_STEP_EVENTS", 30)
    with pytest.raises(KeyboardInterrupt):
        copy_log(origin, target, progress=interrupt)
    assert copy_log(origin, target)[:3] == (2, 60, 1)
    assert events_by_stream(target) == by_stream(*SOURCES)


def test_another_history_is_refused(origin, target):
    append_events(target, SOURCES[1])
    before = root_of(target)
    with pytest.raises(InputError, match="a different log"):
        copy_log(origin, target)
    assert root_of(target) == before


def test_a_target_that_is_ahead_is_refused(origin, target):
    copy_log(origin, target)
    append_events(target, orders(1))
    with pytest.raises(InputError, match="the other way"):
        copy_log(origin, target)


def test_a_changed_batch_is_never_sealed_in_the_copy(origin, target, monkeypatch):
    monkeypatch.setattr(copy, "_STEP_EVENTS", 30)
    with closing(sqlite3.connect(origin)) as db, db:
        row, packed = db.execute("SELECT max(rowid), packed FROM batches").fetchone()
        changed = pack(unpack(packed).replace(b"c29", b"c92"))
        db.execute("UPDATE batches SET packed = ? WHERE rowid = ?", (changed, row))
    with pytest.raises(IntegrityError, match="source 3"):
        copy_log(origin, target)
    assert events_by_stream(target) == by_stream(*SOURCES[:2])


def test_an_empty_log_copies_to_an_empty_log(tmp_path, target):
    with Log.open(tmp_path / "empty.log", create=True) as log:
        log.append([])
    assert copy_log(tmp_path / "empty.log", target).root == root_of(target)


def test_a_missing_source_makes_no_target(cli, tmp_path):
    assert "no such log" in cli("copy", tmp_path / "a", tmp_path / "b", status=2).stderr
    assert list(tmp_path.iterdir()) == []
