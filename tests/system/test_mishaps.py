"""Two runs at once, a killed run, no memory, no disk, and media that cannot be written."""

import errno
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing

import pytest

import ruletape as rt
from ruletape.events.importing import reading
from ruletape.replay.run import replay
from ruletape.system.scratch import scratch_folder

from support.importing import orders_csv


@pytest.fixture
def log(tmp_path):
    (tmp_path / "a.csv").write_bytes(orders_csv(3))
    rt.import_files(tmp_path / "log", [tmp_path / "a.csv"])
    return tmp_path / "log"


def test_a_second_run_is_refused_until_the_first_has_read_its_results(log, tmp_path, monkeypatch):
    out, real = tmp_path / "out", replay.summarise
    (tmp_path / "link").symlink_to(out)

    def summarise(*arguments, **options):
        with pytest.raises(rt.InputError, match="link: another run is writing"):
            rt.diff_log(log, old="historic", new="latest", out=tmp_path / "link")
        return real(*arguments, **options)

    monkeypatch.setattr(replay, "summarise", summarise)
    assert rt.replay_log(log, out=out).resting == 3
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "link", "log", "out"]


def test_a_device_is_no_place_for_results_or_a_log(cli, log, tmp_path):
    for arguments in (
        ["replay", log, "--out", os.devnull],
        ["import", os.devnull, tmp_path / "a.csv"],
    ):
        assert f"{os.devnull}: not an ordinary file" in cli(*arguments, status=2).stderr


def test_a_killed_runs_scratch_is_cleared_and_a_live_ones_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "ruletape-scratch-mine").mkdir()
    (tmp_path / "ruletape-scratch-mine/notes").touch()
    code = """if 1:
        from ruletape.system.scratch import scratch_folder
        with scratch_folder() as folder:
            (folder / "spool").touch()
            print(folder / "spool", flush=True)
            input()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", code], env=os.environ | {"TMPDIR": str(tmp_path)}, **pipes
    ) as run:
        spool = run.stdout.readline().strip()
        with scratch_folder():
            assert os.path.exists(spool)
        run.kill()
    with scratch_folder() as ours, scratch_folder():
        assert not os.path.exists(spool) and ours.exists()
    assert [path.name for path in tmp_path.iterdir()] == ["ruletape-scratch-mine"]


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (MemoryError(), "a.csv: ran out of memory"),
        (OSError(errno.ENOSPC, "No space left on device"), "a.csv: its events wait in"),
    ],
)
def test_a_shortage_names_the_file_being_imported(cli, log, tmp_path, monkeypatch, error, said):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(reading, "stage", fail)
    assert said in cli("import", log, tmp_path / "a.csv", status=2).stderr


def test_any_command_that_runs_out_of_memory_names_its_file(cli, log, monkeypatch):
    monkeypatch.setattr(replay, "run_log", lambda *arguments, **options: bytes(2**60))
    assert f"{log}: ran out of memory" in cli("replay", log, status=2).stderr


@pytest.mark.skipif(not hasattr(os, "seteuid"), reason="needs POSIX permissions")
@pytest.mark.parametrize("has_wal", [False, True])
def test_a_log_in_wal_mode_opens_where_nothing_can_be_written(log, tmp_path, has_wal):
    with tempfile.TemporaryDirectory() as media, closing(sqlite3.connect(log)) as holder:
        holder.execute("PRAGMA journal_mode = WAL")
        holder.execute("SELECT * FROM seals").fetchall()
        (tmp_path / "b.csv").write_bytes(orders_csv(2, tag="b"))
        rt.import_files(log, [tmp_path / "b.csv"])
        if not has_wal:
            holder.close()
        for suffix in ("", "-wal")[: 1 + has_wal]:
            os.chmod(shutil.copy(f"{log}{suffix}", media), 0o444)
        expected, user = rt.verify_log(log), os.geteuid()
        os.chmod(media, 0o555)
        os.seteuid(user or 65534)  # Root can write anywhere.
        try:
            found = rt.verify_log(f"{media}/log")
        finally:
            os.seteuid(user)
            os.chmod(media, 0o700)
    assert found == expected and found.events == 5
