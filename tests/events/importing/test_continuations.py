"""Files that continue one another, in a made-up format: `SEQUENCE NUMBER` on each line."""

import gzip
import io
import tarfile
from hashlib import sha256
from types import SimpleNamespace

import pytest

from ruletape import ImportOptions, Selection, import_files, replay_log, verify_log
from ruletape.errors import InputError
from ruletape.events.formats import detection
from ruletape.events.log.log import Log, reading
from ruletape.schemas.records import FeedAdd

from support.importing import OPEN_NS
from support.tampering import sql

OPTIONS = ImportOptions(format="itch")


def read_together(sources, options, sink):
    lines = []
    for source in sources:
        for record, line in enumerate(source.stream.read().decode().splitlines(), 1):
            if not line[2:].isdigit():
                raise InputError(f"{source.name}: line {record} is faulty")
            lines.append((int(line[2:]), line[0], source.record_base + record))
    for number, root, record in sorted(lines):
        sink.add("XNAS", root, FeedAdd(OPEN_NS, str(number), "buy", 1, 1, record=record))


@pytest.fixture
def add(tmp_path, monkeypatch):
    reader = SimpleNamespace(
        sequences=lambda name, head, options: {head[:1].decode()},
        read_together=read_together,
        read=lambda source, options, sink: read_together([source], options, sink),
    )
    monkeypatch.setattr(detection, "reader", lambda format: reader)

    def imported(**files):
        for name, data in files.items():
            (tmp_path / name).write_bytes(data)
        return import_files(tmp_path / "log", [tmp_path / name for name in files], OPTIONS)

    return imported


def traced(tmp_path):
    with Log.open(tmp_path / "log") as log, reading(log.store, log.plans()) as reader:
        events = [event for plan in log.plans() for run in reader.events(plan) for event in run]
        return [(event.id, log.seals[event.source - 1].name, event.record) for event in events]


def test_the_readers_order_is_kept_and_each_event_names_its_own_file(add, tmp_path):
    files = {"a": b"X 1\nX 4\n", "other": b"Y 9\n", "b": gzip.compress(b"X 2\nX 3\nX 5\n")}
    report = add(**files)
    assert traced(tmp_path) == [
        *[("1", "a", 1), ("2", "b", 1), ("3", "b", 2), ("4", "a", 2), ("5", "b", 3)],
        ("9", "other", 1),
    ]
    assert [(s.name, s.events) for s in report.sources] == [("a", 2), ("b", 3), ("other", 1)]
    with Log.open(tmp_path / "log") as log:
        assert {s.name: s.sha256 for s in log.seals} == {
            name: sha256(data).digest() for name, data in files.items()
        }
    assert verify_log(tmp_path / "log").ok


def test_the_members_of_an_archive_are_joined_too(add, tmp_path):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:xz") as archive:
        for name, data in {"a": b"X 1\nX 3\n", "b": b"X 2\n"}.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    assert [source.name for source in add(day=packed.getvalue()).sources] == ["day/a", "day/b"]
    assert [found[0] for found in traced(tmp_path)] == ["1", "2", "3"]
    replay_log(tmp_path / "log", out=tmp_path / "out", selection=Selection(symbols=("X",)))
    assert sql(tmp_path / "out", "SELECT name FROM sources") == [("day/a",), ("day/b",)]


def test_no_file_is_added_twice_whatever_it_comes_with(add, tmp_path):
    a, b, c = b"X 1\nX 2\n", b"X 3\n", b"X 4\nX 5\n"
    assert add(a=a).events == 2
    assert [source.events for source in add(a=a, b=b).sources] == [0, 1]
    assert [source.events for source in add(c=c, b=b, a=a).sources] == [2, 0, 0]
    assert add(b=b).events == add(a=a, b=b).events == add(a=a, copy=a, b=b).events == 0
    assert traced(tmp_path) == [
        *[("1", "a", 1), ("2", "a", 2), ("3", "b", 1), ("4", "c", 1), ("5", "c", 2)]
    ]


def test_a_file_that_grew_and_was_then_rotated_adds_only_its_tail(add, tmp_path):
    add(live=b"X 1\nX 2\n")
    assert add(live=b"X 4\n", old=b"X 1\nX 2\nX 3\n").events == 2
    assert [found[0] for found in traced(tmp_path)] == ["1", "2", "3", "4"]


def test_an_error_names_the_faulty_file_by_its_path(add, tmp_path):
    with pytest.raises(InputError, match=f"^{tmp_path}/b: line 2 is faulty"):
        add(a=b"X 1\n", b=b"X 2\nX x\n")
    assert not (tmp_path / "log").exists()
