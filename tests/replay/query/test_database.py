"""SQL on results is read-only, and exact where it says so."""

import csv
import io
import json
import subprocess
import sys

import pytest
import sqlite_utils

import ruletape

from support.small_study import small_study


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return small_study(tmp_path_factory.mktemp("study"))[1]


def one(results, sql):
    (row,) = ruletape.query_results(results, sql)
    return tuple(row.values())


def test_sums_are_exact(results):
    sql = "SELECT exact_sum(fee), exact_sum(exact_product(qty, price)), exact_sum(qty) FROM fills"
    assert one(results, f"{sql} WHERE role = 'remove'") == ("0.90", "3001.00", "300")
    assert one(results, f"{sql} WHERE role = 'none'") == (None, None, None)


def test_prices_compare_by_value_and_not_as_text(results):
    assert one(results, "SELECT min(price), max(price) FROM fills") == ("9.99", "10.01")
    assert one(results, "SELECT sum(qty) FROM fills WHERE price > 10") == (400,)
    assert one(results, "SELECT sum(qty) FROM fills WHERE price = 9.990") == (200,)


def test_a_float_is_warned_of_and_never_summed_as_exact(cli, results):
    assert "may be inexact" in cli("query", results, "SELECT sum(fee) FROM fills").stderr
    refused = cli("query", results, "SELECT exact_sum(qty * price) FROM fills", status=2)
    assert "exact_product(qty, price)" in refused.stderr


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM fills_data",
        "DELETE FROM fills_data RETURNING id",
        "PRAGMA query_only = OFF",
        "PRAGMA user_version = 9",
        "ATTACH '{other}' AS other",
        "VACUUM INTO '{other}'",
        "SELECT 1; DROP TABLE run",
        "",
    ],
)
def test_nothing_but_reading_is_allowed(cli, results, tmp_path, sql):
    before = results.read_bytes()
    cli("query", results, sql.format(other=tmp_path / "other.db"), status=2)
    assert (results.read_bytes() == before, list(tmp_path.iterdir())) == (True, [])


def test_a_wrong_table_lists_the_right_ones(cli, results):
    assert "fills, rejects" in cli("query", results, "SELECT * FROM fill", status=2).stderr


def test_json_keeps_both_of_two_like_names_and_csv_guards_text(cli, results):
    sql = "SELECT firm, order_id, fee, qty AS fee FROM fills WHERE role = 'add' LIMIT 2"
    first = json.loads(cli("query", results, sql, "--json").stdout.splitlines()[0])
    assert first == {"firm": "=SUM(A1)", "order_id": "S1", "fee": "-0.16", "fee_2": 100}
    rows = list(csv.reader(io.StringIO(cli("query", results, sql, "--csv").stdout)))
    assert rows[1:] == [["'=SUM(A1)", "S1", "-0.16", "100"], ['B"C', "'-7", "-0.24", "150"]]


def test_results_open_as_a_sqlite_utils_database(results):
    with ruletape.open_database(results) as db:
        assert isinstance(db, sqlite_utils.Database)
        assert db["fills"].count == 6
        assert next(db.query("SELECT exact_sum(fee) AS net FROM fills")) == {"net": "0.42"}
        with pytest.raises(Exception, match="readonly"):
            db["notes"].insert({"text": "x"})


def test_no_other_command_pays_for_the_heavy_libraries(results):
    script = f"""import sys; from ruletape.cli.main import main
main(["show", {str(results)!r}, "fills", "--csv"], standalone_mode=False)
sys.exit(bool({{"sqlite_utils", "pyarrow", "pandas"}} & set(sys.modules)))"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
