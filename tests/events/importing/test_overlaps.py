"""An import that repeats events says how many, and two imports at once double nothing."""

import pytest

import ruletape as rt
from ruletape.events.importing import files as importer
from ruletape.schemas.records import Clock

from support.importing import HEADER, OPEN_NS, orders_csv, table
from support.logs import append_events


@pytest.fixture
def add(tmp_path):
    def imported(**files):
        for name, data in files.items():
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return rt.import_files(tmp_path / "log", [tmp_path / name for name in files])

    return imported


def rows(*numbers):
    lines = orders_csv(max(numbers) + 1, ("AAA", "BBB")).decode().splitlines(keepends=True)[1:]
    return HEADER + "".join(lines[number] for number in numbers)


@pytest.mark.parametrize(
    ("numbers", "doubled"),
    [((0, 1, 2), 3), ((8, 9, 10, 11), 2), ((7, 2, 20, 5), 3), ((3, 3), 1), ((10, 11), 0)],
)
def test_the_count_is_of_events_whatever_their_lines_or_order(add, numbers, doubled):
    add(a=rows(*range(10)))
    report = add(b=rows(*numbers))
    assert report.sources[0].doubled_events == doubled
    assert any(f"{doubled} of its {len(numbers)} events" in w for w in report.warnings) == bool(
        doubled
    )


def test_files_of_one_command_are_compared_too(add):
    report = add(a=rows(0, 1), b=rows(2, 3), c=rows(1, 2, 4))
    assert [source.doubled_events for source in report.sources] == [0, 0, 2]
    assert "b (source 2)" in report.warnings[0] and "a (source 1)" in report.warnings[0]


def test_an_export_of_the_log_is_a_second_copy(add, tmp_path):
    add(a=rows(0, 2), b=rows(1, 4))
    rt.export_log(tmp_path / "log", tmp_path / "out.jsonl")
    assert (
        rt.import_files(tmp_path / "log", [tmp_path / "out.jsonl"]).sources[0].doubled_events == 4
    )


def test_a_stream_stored_under_an_older_spelling_is_named(add, tmp_path):
    append_events(tmp_path / "log", [("XNYS", "BRK B", Clock(OPEN_NS - 1))])
    assert (
        "older spelling, in XNYS/2024-03-01/BRK B" in add(a=table({"symbol": "BRK B"})).warnings[0]
    )


@pytest.mark.parametrize("step", ["read_files", "overlaps"])
def test_a_file_imported_while_its_grown_copy_is_being_read_counts_once(
    add, tmp_path, monkeypatch, step
):
    real = getattr(importer, step)

    def overtaken(*arguments):
        monkeypatch.setattr(importer, step, real)
        add(noon=orders_csv(3))
        return real(*arguments)

    monkeypatch.setattr(importer, step, overtaken)
    assert add(night=orders_csv(5)).events == 2
    assert rt.verify_log(tmp_path / "log").events == 5
