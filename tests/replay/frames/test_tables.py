"""Arrow tables are exact and typed, in the libraries that people use."""

from datetime import date
from decimal import Decimal

import pytest

import ruletape
from ruletape.replay.results import columns
from ruletape.replay.results.tables import ROW_TABLES

from support.small_study import small_study

pyarrow = pytest.importorskip("pyarrow")

# 100 at 9.99, then 150 and 50 at 10.01, each counted on both sides.
NOTIONAL = 2 * (100 * Decimal("9.99") + 200 * Decimal("10.01"))
FEES = 300 * (Decimal("0.0030") - Decimal("0.0016"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return small_study(tmp_path_factory.mktemp("study"))


def test_pandas_sums_money_exactly(study):
    pytest.importorskip("pandas")
    fills = ruletape.result_table(study[1], "fills").to_pandas()
    assert ((fills.price * fills.qty).sum(), fills.fee.sum()) == (NOTIONAL, FEES)
    assert fills.time[0].isoformat() == "2024-03-01T10:00:02-05:00"


def test_polars_sums_money_exactly(study):
    polars = pytest.importorskip("polars")
    fills = polars.DataFrame(ruletape.result_table(study[1], "fills"))
    assert ((fills["price"] * fills["qty"]).sum(), fills["fee"].sum()) == (NOTIONAL, FEES)
    assert fills["time"].dtype == polars.Datetime("ns", "America/New_York")


def test_duckdb_sums_a_parquet_file_exactly(cli, study, tmp_path):
    duckdb = pytest.importorskip("duckdb")
    cli("show", study[1], "fills", "--parquet", path := tmp_path / "fills.parquet")
    query = f"SELECT sum(price * qty), sum(fee), min(date) FROM '{path}'"
    assert duckdb.sql(query).fetchall() == [(NOTIONAL, FEES, date(2024, 3, 1))]


@pytest.mark.parametrize("kind", [1, 2], ids=["replay", "diff"])
@pytest.mark.parametrize("table", [*(table.name for table in ROW_TABLES), "totals", "intraday"])
def test_a_table_has_the_rows_that_show_prints(study, kind, table, monkeypatch):
    monkeypatch.setattr(columns, "_CHUNK_ROWS", 3)
    found = ruletape.result_table(study[kind], table)
    found = found.drop_columns({"time"} & set(found.column_names)).to_pylist()
    printed = list(ruletape.result_rows(study[kind], table))
    assert len(found) == len(printed)
    for ours, theirs in zip(found, printed, strict=True):
        read = {Decimal: Decimal, date: date.fromisoformat}
        del theirs["table"]
        assert ours == {k: read.get(type(ours[k]), lambda v: v)(v) for k, v in theirs.items()}


def test_events_keep_their_nanoseconds(study):
    events = ruletape.event_table(study[0])
    assert events["time"].cast("int64")[0].as_py() == 1_709_305_200_000_000_001
    assert events["flags"].to_pylist() == [None, None, None, "alo"]
    assert events["price"][0].as_py() == Decimal("9.99")


def test_a_book_has_a_row_for_each_state_and_nulls_for_missing_levels(study):
    books = ruletape.book_table(ruletape.book_states(study[0], "XYZ"), levels=2)
    assert books["ask_qty_1"].to_pylist() == [100, 100, 50, None]
    assert books["ask_2"].to_pylist() == [None, Decimal("10.01"), None, None]


def test_parquet_is_never_written_over_results_or_a_log(cli, study):
    for target in study:
        assert "left alone" in cli("show", study[1], "fills", "--parquet", target, status=2).stderr
    assert "needs one TABLE" in cli("show", study[1], "--parquet", "x.parquet", status=2).stderr


def test_a_table_that_only_sql_reads_is_not_said_to_be_missing(study):
    with pytest.raises(ruletape.InputError, match="SELECT . FROM firm_orders"):
        ruletape.result_table(study[1], "firm_orders")
