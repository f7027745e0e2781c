"""Opens results for SQL, through sqlite-utils."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ruletape.errors import InputError
from ruletape.replay.query import decimals
from ruletape.replay.results.connecting import connect
from ruletape.replay.results.reading import finished
from ruletape.replay.results.tables import MONEY_COLUMNS

if TYPE_CHECKING:
    from sqlite_utils import Database

_READING = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION}
_READING |= {sqlite3.SQLITE_RECURSIVE, sqlite3.SQLITE_SAVEPOINT, sqlite3.SQLITE_TRANSACTION}
_DESCRIBING = ("table_info", "table_xinfo", "table_list", "index_list")
_NOT_EXACT = (
    "exact_sum and exact_product take decimal text and whole numbers. SQL's own arithmetic on a "
    "price gives a float, so write exact_sum(exact_product(qty, price))"
)


def open_database(results: str | Path) -> "Database":
    """Open results, or a bundle's, as a read-only `sqlite_utils.Database`. Close it when done.

    Prices and money are decimal text that compares and sorts by value. `exact_sum(x)` and
    `exact_product(x, y)` work on it without floats.
    """
    from sqlite_utils import Database  # It loads pandas, where that is installed.

    connection = connect(Path(results))
    try:
        finished(connection, Path(results))
        decimals.register(connection)
        db = Database(connection, execute_plugins=False)
        for view in _views_with_money(db):
            db.execute(view)
        db.execute("PRAGMA query_only = ON")
    except BaseException:
        connection.close()
        raise
    return db


def _views_with_money(db: "Database") -> Iterator[str]:
    """Yield views to stand in front of the file's, in which 9.99 would come after 10.01."""
    for view in db.views:
        names = list(view.columns_dict)
        if not view.name.endswith("_rows") and set(names) & set(MONEY_COLUMNS):
            columns = ", ".join(
                f'CAST("{n}" AS TEXT) COLLATE {decimals.COLLATION} AS "{n}"'
                if n in MONEY_COLUMNS
                else f'"{n}"'
                for n in names
            )
            yield f'CREATE TEMP VIEW "{view.name}" AS SELECT {columns} FROM main."{view.name}"'


@contextmanager
def run_query(results: str | Path, sql: str) -> Iterator[tuple[list[str], Iterator[Any]]]:
    """Yield the names of the columns, and the rows. Anything but reading is refused."""
    with open_database(results) as db:
        views = ", ".join(name for name in db.view_names() if not name.endswith("_rows"))
        db.conn.set_authorizer(_authorise)
        try:
            cursor = db.execute(sql)
            if cursor.description is None:
                raise InputError("the SQL returns no rows. It must be one SELECT statement.")
            yield _distinct([column[0] for column in cursor.description]), cursor
        except (sqlite3.Error, UnicodeEncodeError) as error:
            raise InputError(f"the SQL cannot be run: {_cause(str(error), views)}.") from None


def query_results(results: str | Path, sql: str) -> Iterator[dict[str, Any]]:
    """Yield the rows of one SELECT statement, which has what `open_database` offers."""
    with run_query(results, sql) as (names, rows):
        for row in rows:
            yield dict(zip(names, row, strict=True))


def _authorise(action: int, name: str | None, *_: str | None) -> int:
    describes = action == sqlite3.SQLITE_PRAGMA and str(name).lower() in _DESCRIBING
    return sqlite3.SQLITE_OK if action in _READING or describes else sqlite3.SQLITE_DENY


def _distinct(names: list[str]) -> list[str]:
    """A join may give two columns one name, and a row as a dictionary must keep both."""
    found: list[str] = []
    for name in names:
        own, number = name, 1
        while own in found or (own != name and own in names):
            number += 1
            own = f"{name}_{number}"
        found.append(own)
    return found


def _cause(message: str, views: str) -> str:
    if "user-defined" in message:
        return _NOT_EXACT
    if "authoriz" in message or "readonly" in message or "cannot modify" in message:
        return "results are read-only, so it must be one SELECT statement"
    return (
        f"{message}. The tables are {views}" if "no such table" in message else message.rstrip(".")
    )
