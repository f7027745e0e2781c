"""A file that has grown since it was imported adds only what is new."""

import gzip
import io

import pytest

from ruletape.events.formats.reader import ImportOptions
from ruletape.events.importing import files as importer
from ruletape.events.importing.files import import_files
from ruletape.events.log.verify import verify_log
from ruletape.progress import silent

from support.fix import BUY, log_of
from support.importing import orders_csv, table
from support.logs import events_by_stream


@pytest.fixture
def add(tmp_path):
    def imported(data, name="day", log="log"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return importer._import(tmp_path / log, [tmp_path / name], ImportOptions(), 1, silent, 4)

    return imported


def numbered(log):
    return {name: [(e.record, e) for e in found] for name, found in events_by_stream(log).items()}


def test_each_import_of_a_growing_file_adds_its_tail(add, tmp_path):
    symbols = ("AAA", "BBB", "CCC")
    reports = [add(orders_csv(rows, symbols), f"day{rows}") for rows in (2, 11, 12, 40, 40, 11)]
    assert [report.events for report in reports] == [2, 9, 1, 28, 0, 0]
    assert reports[3].sources[0].repeated_events == 12
    assert "already held the first 12 of its events" in reports[3].warnings[0]
    add(orders_csv(40, symbols), log="whole")
    assert numbered(tmp_path / "log") == numbered(tmp_path / "whole")
    assert verify_log(tmp_path / "log").events == 40


def test_both_versions_may_be_named_in_one_command(tmp_path):
    for rows in (3, 5):
        (tmp_path / f"{rows}.csv").write_bytes(orders_csv(rows))
    report = import_files(tmp_path / "log", [tmp_path / "3.csv", tmp_path / "5.csv"])
    assert [source.events for source in report.sources] == [3, 2]


def test_a_fix_tail_is_read_in_the_light_of_the_whole_log(add, tmp_path):
    steps = [f"D|11=A|{BUY}", "8|11=A|17=1|150=1|32=100|31=10", "G|11=B|41=A|38=300"]
    assert [add(log_of(*steps[:count])).events for count in (2, 3)] == [2, 1]
    ((*_, replace),) = events_by_stream(tmp_path / "log").values()
    assert (replace.id, replace.qty) == ("A", 200)


@pytest.mark.parametrize(
    ("noon", "night"), [("gz", "plain"), ("gz", "gz"), ("plain", "pipe"), ("gz pipe", "gz pipe")]
)
def test_a_grown_fix_log_is_known_however_it_came(add, tmp_path, monkeypatch, noon, night):
    def imported(data, way):
        data = gzip.compress(data) if "gz" in way else data
        if "pipe" not in way:
            return add(data)
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
        return import_files(tmp_path / "log", ["-"])

    steps = [f"D|11=A|{BUY}", "8|11=A|37=7|150=0", f"D|11=C|{BUY}"]
    assert imported(log_of(*steps[:1]), noon).events == 1
    assert imported(log_of(*steps), night).events == 1
    (found,) = events_by_stream(tmp_path / "log").values()
    assert [event.id for event in found] == ["A", "C"]


def test_a_fix_log_that_ended_before_a_requests_answer_is_not_doubled(add, tmp_path):
    steps = [f"D|11=A|{BUY}", "8|11=A|37=7|150=0", "F|11=B|41=A", f"D|11=C|{BUY}"]
    reports = [add(log_of(*steps[:count])) for count in (1, 3, 4, 4)]
    assert [report.events for report in reports] == [1, 1, 1, 0]
    assert "had not yet been answered" in reports[1].warnings[1]
    (found,) = events_by_stream(tmp_path / "log").values()
    assert [(type(e).__name__, e.id) for e in found] == [
        ("Order", "A"),
        ("Cancel", "A"),
        ("Order", "C"),
    ]


def test_a_changed_file_of_the_same_name_is_a_warning(add):
    add(orders_csv(3))
    report = add(orders_csv(5).replace(b"o1,buy", b"o1,sell"))
    assert report.events == 5
    assert "earlier file of the same name for XNYS/2024-03-01/XYZ" in report.warnings[0]


def test_another_file_that_starts_at_the_same_instant_is_added_whole(add):
    add(orders_csv(3))
    report = add(orders_csv(5, tag="other"), "other")
    assert (report.events, report.warnings) == (5, [])


def test_a_feeds_tail_that_steps_back_in_time_is_a_warning(add):
    rows = [{"id": n, "event": "feed-add", "time": f"2024-03-01T10:0{n}:00"} for n in (1, 5, 3)]
    add(table(*rows[:2]))
    assert "may not take them in the file's order" in add(table(*rows)).warnings[1]


def test_a_file_that_had_to_be_sorted_still_adds_only_its_tail(add, tmp_path):
    rows = [{"id": n, "time": f"2024-03-01T10:0{n}:00"} for n in (4, 2, 6, 1, 5, 3)]
    assert [add(table(*rows[:count])).events for count in (3, 5, 6, 6)] == [3, 2, 1, 0]
    (found,) = events_by_stream(tmp_path / "log").values()
    assert [event.id for event in found] == list("123456")
