"""Brings results of an earlier format up to date. Formats only add tables and columns."""

import json
import sqlite3

from ruletape.replay.results import tables
from ruletape.replay.results.tables import RESULTS_FILE

_SET_ASIDE = "before_migration"


def is_earlier(db: sqlite3.Connection) -> bool:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    return 0 < version < RESULTS_FILE.version


def migrate(connection: sqlite3.Connection) -> None:
    """Give the file today's tables and views, all at once, with every row that it had.

    New tables are empty, and new columns have no value. Whatever a user added is left alone.
    """
    from sqlite_utils import Database  # It loads pandas, where that is installed.

    db = Database(connection, execute_plugins=False, recursive_triggers=False)
    db.execute("PRAGMA legacy_alter_table = ON")  # A user's view keeps naming the table it did.
    with Database(memory=True, execute_plugins=False) as model, db.atomic():
        (kind,) = db.execute("SELECT value FROM run WHERE key = 'kind'").fetchone()
        for statement in tables.create_statements() + tables.view_statements(
            json.loads(kind) == "diff"
        ):
            model.execute(statement)
        for view in model.views:
            db.execute(f"DROP VIEW IF EXISTS {view.name}")
        for table in model.tables:
            held = db.table(table.name)
            if not held.exists():
                db.execute(table.schema)
            elif list(held.columns_dict) != list(table.columns_dict):
                # Rows are written by position, so the columns must be in today's order.
                missing = "NULL" if table.name in tables.STREAM_TABLES else "''"
                values = [
                    f'"{n}"' if n in held.columns_dict else missing for n in table.columns_dict
                ]
                db.rename_table(table.name, _SET_ASIDE)
                db.execute(table.schema)
                db.execute(f"INSERT INTO {table.name} SELECT {', '.join(values)} FROM {_SET_ASIDE}")
                db.table(_SET_ASIDE).drop()
        present = {name for (name,) in db.execute("SELECT name FROM sqlite_master")}
        for name, statement in model.execute("SELECT name, sql FROM sqlite_master").fetchall():
            if name not in present:
                db.execute(statement)
        db.execute(f"PRAGMA user_version = {RESULTS_FILE.version}")
