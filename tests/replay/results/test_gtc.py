"""A GTC order that the next day does not restate is missing from that day, and replay says so."""

import pytest

import ruletape

HEADER = "time,venue,symbol,event,id,new_id,side,qty,price,tif"
CALL = "XYZ241220C00050000"
FRIDAY = f"2024-03-01 15:00:00,ARCO,{CALL},order,G,,buy,10,1.00,gtc"
MONDAY = f"2024-03-04 10:00:00,ARCO,{CALL},order,S,,sell,10,1.00,day"
RESTATED = f"2024-03-04 09:00:00,ARCO,{CALL},order,G,,buy,10,1.00,gtc"
RENAMED = f"2024-03-01 15:01:00,ARCO,{CALL},replace,G,H,,5,,"


def warnings(tmp_path, *rows):
    (tmp_path / "gtc.csv").write_text("\n".join([HEADER, *rows]) + "\n")
    ruletape.import_files(tmp_path / "log", [tmp_path / "gtc.csv"])
    summary = ruletape.replay_log(tmp_path / "log", jobs=1)
    return [warning for warning in summary.warnings if "GTC" in warning]


@pytest.mark.parametrize(
    ("rows", "order_id"),
    [
        ([FRIDAY, MONDAY], "G"),
        ([FRIDAY, MONDAY.replace("XYZ", "ABC")], "G"),
        ([FRIDAY, RENAMED, RESTATED, MONDAY], "H"),
    ],
    ids=["not restated", "its root has no next day", "restated under its old id"],
)
def test_an_open_order_that_is_not_restated_is_named(tmp_path, rows, order_id):
    [warning] = warnings(tmp_path, *rows)
    assert f"GTC order {order_id} is open at the end of ARCO/2024-03-01/XYZ" in warning
    assert "not restated on the next day, 2024-03-04" in warning


@pytest.mark.parametrize(
    "rows",
    [
        [FRIDAY],
        [FRIDAY, RESTATED, MONDAY],
        [FRIDAY, MONDAY.replace("03-04 10", "03-01 15"), MONDAY],
        [FRIDAY.replace("gtc", "day"), MONDAY],
        [FRIDAY, MONDAY.replace("ARCO", "AMXO")],
    ],
    ids=["no next day", "restated", "filled", "a day order", "another venue's next day"],
)
def test_otherwise_nothing_is_lost(tmp_path, rows):
    assert warnings(tmp_path, *rows) == []
