import csv
import io

import pytest

import ruletape
from ruletape.replay.results.tables import MONEY_COLUMNS, ROW_TABLES
from ruletape.spreadsheet import guard

from support.small_study import small_study


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return small_study(tmp_path_factory.mktemp("study"))[2]


@pytest.mark.parametrize("table", [table.name for table in ROW_TABLES])
def test_the_fast_csv_is_what_the_csv_module_writes(cli, results, table):
    expected = io.StringIO()
    csv.writer(expected, lineterminator="\n").writerows(
        [guard(v) if isinstance(v, str) and k not in MONEY_COLUMNS else v for k, v in row.items()]
        for row in ruletape.result_rows(results, table)
    )
    assert cli("show", results, table, "--csv").stdout.partition("\n")[2] == expected.getvalue()


def test_users_text_stays_text_whether_rows_share_it_or_not(cli, tmp_path):
    file, log, out = tmp_path / "100%s.csv", tmp_path / "log.db", tmp_path / "results.db"
    file.write_text(
        "time,venue,symbol,event,id,firm,side,qty,price\n"
        "2024-03-01T10:00:00,XNAS,ABC,order,b,5%d,buy,100,10.00\n"
        "2024-03-01T10:00:01,XNAS,ABC,order,-s,5%d,sell,100,10.00\n"
    )
    ruletape.import_files(log, [file])
    ruletape.replay_log(log, out=out)
    rows = list(csv.DictReader(io.StringIO(cli("show", out, "fills", "--csv").stdout)))
    assert [row["order_id"] for row in rows] == ["'-s", "b"]
    assert {(row["firm"].lower(), row["file"]) for row in rows} == {("5%d", "100%s.csv")}
