import json
import os
import subprocess
import sys
from itertools import groupby
from random import Random

import pytest

from ruletape.events.export import export_log
from ruletape.events.importing.files import import_files
from ruletape.replay.diff.study import diff_log
from ruletape.replay.results.show import result_rows
from ruletape.replay.run.replay import replay_log

from support.histories import demo_rows, import_lines
from support.logs import append_events

OLD = "2023-11-01"


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("determinism") / "log.db"
    append_events(path, demo_rows())
    return path


@pytest.fixture(scope="module")
def digest(log):
    return replay_log(log, jobs=1).digest


@pytest.mark.parametrize("batch_events", [1, 37])
def test_the_batch_size_does_not_change_the_digest(tmp_path, digest, batch_events):
    append_events(tmp_path / "log.db", demo_rows(), batch_events=batch_events)
    assert replay_log(tmp_path / "log.db", jobs=1).digest == digest


@pytest.mark.parametrize("seed", range(3))
def test_nor_does_splitting_the_file_and_importing_in_any_order(tmp_path, digest, seed):
    # Events of one instant stay together, since only that keeps the merged order.
    random, files = Random(seed), [[], [], [], []]
    for _, instant in groupby(demo_rows(), key=lambda row: (*row[:2], row[2].time_ns)):
        random.choice(files).extend(instant)
    for number, rows in enumerate(files):
        append_events(tmp_path / "log.db", rows, name=f"part {number}")
    assert replay_log(tmp_path / "log.db", jobs=1).digest == digest


def test_nor_does_a_round_trip_through_csv(tmp_path, log, digest):
    export_log(log, tmp_path / "all.csv")
    import_files(tmp_path / "log.db", [tmp_path / "all.csv"])
    assert replay_log(tmp_path / "log.db", jobs=1).digest == digest


def test_nor_does_the_hash_seed_change_a_word_of_a_diff(log, digest):
    command = [sys.executable, "-m", "ruletape", "diff", log, "--old", OLD, "--new", "historic"]
    outputs = {
        subprocess.check_output([*command, "--json"], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in ("1", "2")
    }
    assert [json.loads(output)["new"]["digest"] for output in outputs] == [digest]


def test_one_job_and_two_write_the_same_rows(tmp_path, log, digest):
    summaries = [
        diff_log(log, old=OLD, new="historic", out=tmp_path / f"{jobs}.db", jobs=jobs)
        for jobs in (1, 2)
    ]
    assert summaries[0] == summaries[1]
    assert list(result_rows(tmp_path / "1.db")) == list(result_rows(tmp_path / "2.db"))
    assert (summaries[0].old.digest, summaries[0].new.digest) == (
        replay_log(log, OLD).digest,
        digest,
    )


@pytest.mark.parametrize("changed", ["qty=99", "price=10.01", "firm=G", "id=S2"])
def test_any_change_of_outcome_changes_the_digest(tmp_path, changed):
    lines = (
        "10:00 order id=S side=sell qty=100 price=10 firm=F {}\n10:01 order id=B side=buy qty=100"
    )
    logs = [
        import_lines(tmp_path / f"{n}.db", lines.format(c)) for n, c in enumerate(["", changed])
    ]
    assert replay_log(logs[0]).digest != replay_log(logs[1]).digest
