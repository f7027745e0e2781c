"""A run that is killed, interrupted or out of disk loses nothing and reaches the same digest."""

import os
import signal
import sqlite3
import subprocess
import sys
from random import Random

import pytest

from ruletape.errors import InputError
from ruletape.events.export import export_log
from ruletape.events.importing.files import import_files
from ruletape.events.log.verify import verify_log
from ruletape.events.streams import Selection
from ruletape.replay.diff.study import diff_log
from ruletape.replay.results.show import result_rows
from ruletape.replay.run.replay import replay_log

from support.histories import columns, demo_rows, import_lines
from support.logs import append_events

# Runs a command, and sends a signal to whichever process makes the Nth call of a store's method.
SABOTAGE = """
import os, sys
from ruletape.cli.main import main
from ruletape.events.log.staged import Staged
from ruletape.events.log.stores.file import FileStore
from ruletape.replay.run import scheduling as running

running._TASK_EVENTS = 2000
calls, signal, parent = int(sys.argv[1]), int(sys.argv[2]), os.getpid()
target = {"self": os.getpid, "parent": lambda: parent}[sys.argv[3]]

def tick(value):
    global calls
    calls -= 1
    if calls == 0:
        os.kill(target(), signal)
    return value

read, write = FileStore.batch, Staged.batches
FileStore.batch = lambda *arguments: tick(read(*arguments))
Staged.batches = lambda self: map(tick, write(self))
main(sys.argv[4:])
"""


def sabotaged(calls, kill_with, target, *arguments):
    command = [sys.executable, "-c", SABOTAGE, calls, int(kill_with), target, *arguments]
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120)


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("resuming") / "log.db"
    append_events(path, demo_rows(), batch_events=100)
    return path


@pytest.fixture(scope="module")
def whole(log):
    """The digest and rows of an undisturbed run."""
    out = log.with_name("whole.db")
    return replay_log(log, out=out, jobs=1).digest, list(result_rows(out))


def resumed(log, out):
    summary = replay_log(log, out=out, jobs=1)
    return summary, (summary.digest, list(result_rows(out)))


@pytest.mark.parametrize("seed", range(3))
def test_a_killed_replay_goes_on_from_its_last_checkpoint(tmp_path, log, whole, seed):
    out, calls = tmp_path / "out.db", Random(seed).randrange(70, 160)
    run = sabotaged(calls, signal.SIGKILL, "self", "replay", log, "--out", out, "--jobs", 1)
    assert run.returncode == -signal.SIGKILL
    with pytest.raises(InputError, match="has not finished"):
        list(result_rows(out))
    summary, outcome = resumed(log, out)
    assert outcome == whole
    assert 0 < summary.replayed < summary.streams


@pytest.mark.parametrize("seed", range(2))
def test_a_killed_worker_is_a_clear_error_and_loses_nothing(tmp_path, log, whole, seed):
    out, calls = tmp_path / "out.db", Random(seed).randrange(5, 70)
    run = sabotaged(calls, signal.SIGKILL, "self", "replay", log, "--out", out, "--jobs", 2)
    assert (run.returncode, "worker process was killed" in run.stderr) == (2, True)
    assert resumed(log, out)[1] == whole


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_says_so_and_leaves_valid_results(tmp_path, log, whole, jobs):
    out = tmp_path / "out.db"
    run = sabotaged(60, signal.SIGINT, "parent", "replay", log, "--out", out, "--jobs", jobs)
    assert run.returncode == 130
    assert "interrupted" in run.stderr and "Traceback" not in run.stderr
    assert resumed(log, out)[1] == whole


@pytest.mark.parametrize(
    ("seed", "kill_with"), [(0, signal.SIGKILL), (1, signal.SIGKILL), (2, signal.SIGINT)]
)
def test_a_killed_import_leaves_the_log_as_it_was(tmp_path, log, whole, seed, kill_with):
    file, copy = tmp_path / "all.avro", tmp_path / "copy.db"
    export_log(log, file)
    import_lines(copy, "10:00 clock", venue="XBOS")
    before = verify_log(copy)
    run = sabotaged(Random(seed).randrange(1, 120), kill_with, "self", "import", copy, file)
    assert run.returncode in (-signal.SIGKILL, 130)
    assert verify_log(copy) == before
    import_files(copy, [file])
    others = Selection(venues=tuple({venue for venue, _, _ in demo_rows()}))
    assert replay_log(copy, selection=others).digest == whole[0]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_full_disk_is_a_clear_error_and_loses_nothing(tmp_path, log, whole, jobs):
    resource = pytest.importorskip("resource")
    out = tmp_path / "out.db"
    run = subprocess.run(
        [sys.executable, "-m", "ruletape", "replay", log, "--out", out, "--jobs", str(jobs)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 2
    assert "disk" in run.stderr and "Traceback" not in run.stderr
    assert sqlite3.connect(out).execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert resumed(log, out)[1] == whole


def test_a_new_import_replays_only_the_streams_that_it_touches(tmp_path):
    log, out = tmp_path / "log.db", tmp_path / "out.db"
    for symbol in ("AAA", "BBB", "CCC"):
        import_lines(log, "10:00 order id=S side=sell qty=100 price=10", symbol=symbol)
    assert [replay_log(log, out=out).replayed for _ in range(2)] == [3, 0]
    import_lines(log, "10:01 order id=B side=buy qty=40", symbol="BBB")
    summary = replay_log(log, out=out)
    assert (summary.replayed, summary.digest) == (1, replay_log(log).digest)
    assert columns(out, "resting", "symbol", "qty") == [("AAA", 100), ("BBB", 60), ("CCC", 100)]


def test_kept_rows_do_not_vouch_for_a_log_that_was_changed_since(tmp_path, cli):
    log, out = import_lines(tmp_path / "log.db", "10:00 clock"), tmp_path / "out.db"
    cli("replay", log, "--out", out)
    sqlite3.connect(log).executescript("DELETE FROM batches")
    assert "missing" in cli("replay", log, "--out", out, status=1).stderr


def test_backfilled_reference_data_replays_the_later_days(tmp_path):
    log, out = tmp_path / "log.db", tmp_path / "out.db"
    import_lines(log, "10:00 order id=R side=buy qty=100 price=10 display=10", venue="XASE")
    assert replay_log(log, out=out).rejects == 1
    import_lines(log, "09:00 instrument round_lot=10", venue="XASE", day="2024-02-01")
    assert replay_log(log, out=out).rejects == 0


def test_results_always_show_the_latest_run_alone(tmp_path):
    log, out, overlay = tmp_path / "log.db", tmp_path / "out.db", tmp_path / "rates.toml"
    for symbol in ("AAA", "BBB"):
        lines = "10:00 order id=S side=sell qty=100 price=10\n10:01 order id=B side=buy qty=100"
        import_lines(log, lines, symbol=symbol)
    diff_log(log, old="historic", new="latest", out=out)
    for rate, fee in (("0.001", "0.10"), ("0.002", "0.20")):
        overlay.write_text(f'XNAS.fees.REMOVE = "{rate}"')
        replay_log(log, str(overlay), out=out, selection=Selection(symbols=("BBB",)))
        assert columns(out, "fills", "symbol", "fee") == [("BBB", fee), ("BBB", None)]
