"""Parquet as data frames write it gives the events that the same CSV does."""

import random
from contextlib import suppress

import pytest

import ruletape

from support.logs import events_by_stream

pandas = pytest.importorskip("pandas")
polars = pytest.importorskip("polars")

CSV = """time,venue,symbol,event,id,side,qty,price,new_id,flags
2024-03-01 10:00:00.000000001,XASE,XYZ,order,12,buy,300,10.01,,alo non-routable
2024-03-01 10:00:01.000000000,XASE,XYZ,replace,12,,200,,13,
2024-03-01 10:00:02.000000000,XASE,XYZ,cancel,13,,,,,
"""


@pytest.fixture
def frame(tmp_path):
    (tmp_path / "same.csv").write_text(CSV)
    ruletape.import_files(tmp_path / "csv.db", [tmp_path / "same.csv"])
    return pandas.read_csv(tmp_path / "same.csv", parse_dates=["time"])


def imported(tmp_path):
    report = ruletape.import_files(tmp_path / "log.db", [tmp_path / "frame.parquet"])
    assert events_by_stream(tmp_path / "log.db") == events_by_stream(tmp_path / "csv.db")
    return report


@pytest.mark.parametrize("zone", [None, "America/New_York", "Asia/Tokyo"])
def test_pandas_floats_zones_categories_and_index(frame, tmp_path, zone):
    if zone:
        frame["time"] = frame.time.dt.tz_localize("America/New_York").dt.tz_convert(zone)
    frame["side"] = frame.side.astype("category")
    frame.set_axis([5, 3, 9]).to_parquet(tmp_path / "frame.parquet")
    assert imported(tmp_path).warnings == []


def test_polars_lists_and_single_precision(frame, tmp_path):
    typed = polars.from_pandas(frame).with_columns(
        polars.col("flags").str.split(" "), polars.col("price").cast(polars.Float32)
    )
    typed.write_parquet(tmp_path / "frame.parquet")
    assert imported(tmp_path).warnings == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"id": [2.0**60] * 3}, "too large to be exact"),
        ({"qty": [300, 1.5, None]}, "row 2, field qty"),
        ({"side": [{"a": 1}] * 3}, "field side"),
    ],
)
def test_a_bad_value_is_named(frame, tmp_path, change, message):
    frame.assign(**change).to_parquet(tmp_path / "frame.parquet")
    with pytest.raises(ruletape.InputError, match=message):
        imported(tmp_path)


def test_damage_is_bad_input_and_never_a_traceback(frame, tmp_path):
    whole, chance = frame.to_parquet(), random.Random(3)
    (tmp_path / "bad.parquet").write_bytes(whole[:-20])
    with pytest.raises(ruletape.InputError, match="damaged or cut off"):
        ruletape.import_files(tmp_path / "log.db", [tmp_path / "bad.parquet"])
    for _ in range(60):
        damaged = bytearray(whole)
        damaged[chance.randrange(4, len(whole))] ^= 1 << chance.randrange(8)
        (tmp_path / "bad.parquet").write_bytes(damaged)
        with suppress(ruletape.InputError):
            ruletape.import_files(tmp_path / "log.db", [tmp_path / "bad.parquet"])
