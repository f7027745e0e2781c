import json

import pytest

from ruletape.errors import InputError
from ruletape.events.formats.avro.records import from_avro, to_avro
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.text.messages import JsonEvents
from ruletape.schemas.records import Leg, Order

from support.importing import OPEN_NS, ORDER, events, refusal, warnings

LINE = json.dumps(ORDER) + "\n"
EXPECTED = Order(OPEN_NS, "A", "buy", 100, 10 * 10**9)
CALL = "XYZ241220C00050000"


def with_price(literal):
    return LINE.replace('"10"', literal)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (LINE * 2, [1, 2]),
        ("\ufeff\r\n" + (LINE + "\n").replace("\n", "\r\n") * 2, [2, 4]),
        ((LINE * 2).replace("\n", "\r").encode("utf-16"), [1, 2]),
        (json.dumps([ORDER, ORDER]), [1, 1]),
        (json.dumps([ORDER, ORDER], indent=1), [2, 12]),
        ((LINE * 2).replace('"qty"', '" Quantity"').replace('"buy"', '" B "').rstrip(), [1, 2]),
    ],
)
def test_objects_are_found_however_they_are_laid_out(text, lines):
    found = events(text)
    assert found == [EXPECTED] * 2
    assert [event.record for event in found] == lines


def test_objects_may_span_the_blocks_in_which_a_file_is_read():
    found = events(json.dumps([ORDER] * 3000, indent=1))
    assert [event.record for event in found] == list(range(2, 30_000, 10))


def test_numbers_never_pass_through_float():
    assert events(with_price("123456789.123456789"))[0].price == 123_456_789_123_456_789
    assert events(with_price("1.234"), decimal=",")[0].price == 1_234_000_000
    assert events(with_price("125e-2"))[0].price == 1_250_000_000
    assert events(LINE.replace('"A"', "9007199254740993"))[0].id == "9007199254740993"


def test_flags_and_legs_may_be_lists():
    legs = [f"+1:{CALL}", {"ratio": -2, "series": CALL}]
    (order,) = events(json.dumps({**ORDER, "flags": ["alo", "iso"], "legs": legs, "tif": None}))
    assert (order.flags, order.legs) == (("alo", "iso"), (Leg(1, CALL), Leg(-2, CALL)))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (with_price("NaN"), "field price"),
        (with_price("true"), "field price"),
        (with_price("[1]"), "field price"),
        (with_price("1e999999999"), "field price"),
        (with_price('1, "price": 2'), "given twice"),
        (with_price("[" * 100_000), "nested too deeply"),
        (LINE.replace('"A"', '"\\ud800"'), "field id"),
        (LINE.replace("}", ""), "not JSON"),
        ("42\n", "not a JSON object"),
    ],
    ids=range(9),
)
def test_a_bad_object_is_refused_by_its_line(line, cause):
    message = refusal(LINE + line + LINE, allow_truncated=True)
    assert "line 2" in message and cause in message


def test_a_cut_object_is_refused_with_its_offset_or_left_out():
    for end in range(1, len(LINE) - 1, 7):
        assert f"byte {len(LINE)}" in refusal(LINE + LINE[:end])
        assert events(LINE + LINE[:end], allow_truncated=True) == [EXPECTED]


def test_an_extra_key_is_one_warning():
    text = (json.dumps({**ORDER, "meta": {"a": [1]}}) + "\n") * 2
    assert warnings(text) == "data: key 'meta' was ignored"


def test_one_object_alone():
    assert JsonEvents(ImportOptions()).parse(LINE.encode()) == ("XNYS", "XYZ", EXPECTED)
    for bad, cause in [(b"\xff", "not JSON"), (b"[]", "object"), (b"{}", "field event")]:
        with pytest.raises(InputError, match=cause):
            JsonEvents(ImportOptions()).parse(bad)


@pytest.mark.parametrize(
    ("field", "value"),
    [("qty", 0), ("qty", 10**12), ("price", 10**18), ("id", ""), ("side", "up"), ("price", 1.5)],
)
def test_an_avro_record_is_checked_as_text_is(field, value):
    record = to_avro("XNYS", "XYZ", EXPECTED)
    assert from_avro(record) == ("XNYS", "XYZ", EXPECTED)
    record["body"][1][field] = value
    with pytest.raises(InputError, match=f"field {field}: "):
        from_avro(record)


def test_no_object_of_a_topic_decides_how_the_next_is_read():
    reader = JsonEvents(ImportOptions())

    def parse(**changes):
        return reader.parse(json.dumps({**ORDER, **changes}).encode())[2]

    assert parse(qty="100,00", price="1,234").price == 1_234_000_000
    with pytest.raises(InputError, match="ambiguous"):
        parse(price="1,234")
    assert parse(price="10.25").price == 10_250_000_000
    assert parse(time="15/03/2024 09:30:00").time_ns == parse(time="03/15/2024 09:30:00").time_ns
    with pytest.raises(InputError, match="ambiguous"):
        parse(time="03/04/2024 09:30:00")
