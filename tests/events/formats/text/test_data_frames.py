"""What a data frame or a spreadsheet leaves in a file, and a schema with other names."""

import io
import json
import random
from decimal import Decimal

import fastavro
import pytest

from ruletape.events.formats.text.noise import without_noise
from ruletape.schemas import catalog

from support.importing import OPEN_NS, ORDER, events, refusal, table, warnings

HEADER = "time,venue,symbol,event,id,side,qty,price,round_lot"
ROWS = [
    "2024-03-01T09:00:00,XNYS,XYZ,instrument,,,,,10",
    "2024-03-01T09:30:00,XNYS,XYZ,order,A,buy,100,10.01,",
]


@pytest.mark.parametrize("spelling", ["{!r}", "{:.17g}", "{:.20f}", "{:.18e}"])
def test_any_price_survives_float_arithmetic(spelling):
    draw = random.Random(1)
    ticks = [draw.randrange(1, 10 ** draw.randrange(2, 11)) for _ in range(300)]
    rows = [{"price": spelling.format(tick * 0.0001 / 3 * 3)} for tick in ticks]
    assert [event.price for event in events(table(*rows))] == [tick * 100_000 for tick in ticks]


@pytest.mark.parametrize(
    "qty", ["99.99999999999999", "100.00000000000001", "1.000000000000000142e+02"]
)
def test_a_quantity_loses_its_noise_in_csv_and_json(qty):
    as_json = json.dumps(ORDER).replace('"100"', qty)
    assert [event.qty for data in (table({"qty": qty}), as_json) for event in events(data)] == [
        100
    ] * 2


@pytest.mark.parametrize("text", ["10.0100000001", "10.333333333333334", "0.1234567891234567", "x"])
def test_digits_that_may_mean_something_are_not_noise(text):
    assert without_noise(text) == text
    assert "field price" in refusal(table({"price": text}))


def test_an_exact_price_of_many_digits_is_left_alone():
    price = "999999999.000000001"
    assert events(table({"price": price}))[0].price == Decimal(price) * 10**9


def test_a_count_of_milliseconds_may_have_become_a_float():
    assert events(table({"time": "1709303400250.0"}))[0].time_ns == OPEN_NS + 250_000_000


@pytest.mark.parametrize("name", ['"",', ",", "Unnamed: 0,", "index,", "Index,", "#,", ""])
def test_an_index_column_changes_nothing(name):
    numbered = [f"{name}{HEADER}", *(f"{number},{row}" for number, row in enumerate(ROWS, 500))]
    assert events("\n".join(numbered) + "\n") == events("\n".join([HEADER, *ROWS]) + "\n")


def test_a_frames_index_may_stand_before_ours():
    data = f"index,{HEADER},index\n0,{ROWS[0]},SP500\n"
    assert events(data)[0].index == "SP500"


def test_a_dash_is_read_as_nasdaq_means_it_and_that_is_said():
    assert "BRK.PRB. If it is a class of common stock, write BRK.B" in warnings(
        table({"symbol": "BRK-B"})
    )


def avro(old, new, value):
    """Return an order in a schema whose field `old` is called `new`."""
    schema = catalog.load("event")
    (order,) = [kind for kind in schema["fields"][-1]["type"] if kind["name"] == "Order"]
    (field,) = [field for field in order["fields"] if field["name"] == old]
    field["name"] = new
    body = {"id": "A", "side": "buy", "qty": 100, "price": 10**10, new: value}
    body = {key: value for key, value in body.items() if key != old}
    record = {
        "time_ns": OPEN_NS,
        "venue": "XNYS",
        "symbol": "XYZ",
        "body": ("ruletape.Order", body),
    }
    file = io.BytesIO()
    fastavro.writer(file, schema, [record])
    return file.getvalue()


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("price", "limit_price", 10**10),
        ("price", "lmt_px", 10**10),
        ("tif", "time_in_force", "ioc"),
        ("display", "display_size", 0),
        ("flags", "order_flags", ["alo"]),
    ],
)
def test_a_renamed_avro_field_is_refused_and_not_defaulted(old, new, value):
    assert f"record 1, field {old}: the schema has none, but has '{new}'" in refusal(
        avro(old, new, value)
    )


def test_any_other_avro_field_is_ignored_with_a_warning():
    assert "field 'desk' was ignored" in warnings(avro("account", "desk", "7"))
