"""Results of format 1 open whole: in a copy when read, and in place when written to."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import ruletape
from ruletape.replay.results.migration import migrate
from ruletape.replay.results.tables import RESULTS_FILE

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format-1"
CHANGE = "SR-NYSEAMER-2023-56"


@pytest.fixture
def results(tmp_path):
    return Path(shutil.copy(FORMAT_1 / "results.db", tmp_path))


def layout(db):
    return sorted(
        (name, str(sql).split()) for name, sql in db.execute("SELECT name, sql FROM sqlite_master")
    )


def test_reading_leaves_the_file_as_it_was(results):
    assert len(list(ruletape.result_rows(results, "differences"))) > 0
    assert results.read_bytes() == (FORMAT_1 / "results.db").read_bytes()


def test_migrating_keeps_every_value_and_gives_todays_layout(results, tmp_path):
    ruletape.diff_log(FORMAT_1 / "log.db", change=CHANGE, out=tmp_path / "fresh.db")
    with (
        closing(sqlite3.connect(results)) as db,
        closing(sqlite3.connect(tmp_path / "fresh.db")) as fresh,
    ):
        before = {}
        for (name,) in db.execute(
            "SELECT name FROM sqlite_master WHERE type != 'index'"
        ).fetchall():
            names = ", ".join(f'"{c[0]}"' for c in db.execute(f"SELECT * FROM {name}").description)
            query = f"SELECT {names} FROM {name} ORDER BY {names}"
            before[query] = db.execute(query).fetchall()
        migrate(db)
        assert {query: db.execute(query).fetchall() for query in before} == before
        assert layout(db) == layout(fresh)
        assert db.execute("PRAGMA user_version").fetchone() == (RESULTS_FILE.version,)


def test_a_users_own_table_and_view_outlive_a_new_run(results):
    with closing(sqlite3.connect(results)) as db:
        db.executescript("""CREATE TABLE notes AS SELECT 'mine' AS text;
            CREATE VIEW mine AS SELECT order_id FROM differences_data""")
    ruletape.diff_log(FORMAT_1 / "log.db", change=CHANGE, out=results)
    with closing(sqlite3.connect(results)) as db:
        assert db.execute("SELECT * FROM notes, mine").fetchone() == ("mine", "R1")
