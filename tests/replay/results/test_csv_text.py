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
