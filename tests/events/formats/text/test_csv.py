import pytest

from ruletape.schemas.records import Cancel, Order

from support.importing import HEADER, OPEN_NS, events, imported, refusal, table, warnings

CLEAN = (
    "time,venue,symbol,event,id,firm,side,qty,price\n"
    "2024-03-01T09:30:00,XNYS,XYZ,order,007,Société,short,1500,1210.05\n"
    "2024-03-01T09:30:01,XNYS,XYZ,cancel,007,,,,\n"
)
EXPECTED = [
    Order(OPEN_NS, "007", "short", 1500, 1_210_050_000_000, "Société"),
    Cancel(OPEN_NS + 10**9, "007"),
]
ROW = "2024-03-01T09:30:00,XNYS,XYZ,order,A,buy,100,10.25\n"
SAVED = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip("\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "continental": "sep=;\n" + CLEAN.replace(",", ";").replace("1500;1210.05", "1.500;1.210,05"),
    "currency": CLEAN.replace("1500,1210.05", '"1,500"," $1,210.05 "'),
    "spaces": CLEAN.replace(",", " , "),
    "spaces round quotes": CLEAN.replace(",Société,", ', "Société" ,'),
    "case": CLEAN.replace("XNYS,XYZ,order", "xnys,xyz,ORDER").replace("time,venue", "TIME,Venue"),
    "aliases": CLEAN.replace("qty,price", "Quantity,Limit Price").replace("short", "Sell Short"),
    "title and empty rows": "Orders, March,,\n\n" + CLEAN.replace("\n", "\n,,,,,,,,\n\n"),
    "short rows": CLEAN.replace(",,,,\n", "\n"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "totals": CLEAN + "Total,,,,,,,1500,\n",
    "header again": CLEAN + "\ufeff" + CLEAN.splitlines(keepends=True)[0],
    "text kept by a formula": CLEAN.replace("007", '="007"'),
    "database nulls": CLEAN.replace(",,,,\n", ",NULL,NULL,\\N,NULL\n"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_gives_the_same_events_however_it_was_saved(way):
    assert events(SAVED[way]) == EXPECTED


def test_a_clean_file_has_no_warnings():
    assert warnings(CLEAN) == ""


def test_a_guessed_code_page_is_announced_and_an_unlikely_one_is_not_guessed():
    assert "Windows-1252" in warnings(CLEAN.encode("cp1252"))
    russian = CLEAN.replace("Société", "Брокер").encode("cp1251")
    assert "line 2" in refusal(russian) and "--encoding" in refusal(russian)
    assert events(russian, encoding="cp1251")[0].firm == "Брокер"


def test_a_stray_byte_in_utf8_is_not_taken_for_a_code_page():
    assert "line 3: byte 0xe9" in refusal(CLEAN.encode().replace(b"cancel,007", b"cancel,\xe9"))


def test_records_are_the_lines_that_an_editor_shows():
    text = "Title\r\n\r\n" + HEADER + ROW.replace(",A,", ',"A\nB",') + "\r" + ROW
    assert [(event.id, event.record) for event in events(text)] == [("A\nB", 4), ("A", 7)]


@pytest.mark.parametrize("padding", range(-2, 3))
def test_a_line_end_split_between_blocks_is_one_line_end(padding):
    title = "x" * (2**18 - len(HEADER) - len(ROW) - 4 - padding) + "\n"
    text = (title + HEADER + ROW * 3).replace("\n", "\r\n")
    assert [event.record for event in events(text, format="csv")] == [3, 4, 5]


def test_an_extra_column_is_a_warning():
    assert "column 'note' was ignored" in warnings(table({"note": "x"}))
    assert "if it is display" in warnings(table({"dispaly": "0"}))


def test_a_misnamed_price_does_not_make_market_orders():
    text = table({}).replace("price", "Order Price")
    assert "--map" in refusal(text)
    assert events(text, columns={"order price": "price"})[0].price == 10 * 10**9
    assert events(text, columns={"Order Price": ""})[0].price is None


def test_our_own_name_beats_an_alias_and_two_aliases_are_refused():
    assert events(table({"size": "7"}))[0].qty == 100
    assert events(table({"size": "7"}), columns={"size": "qty"})[0].qty == 7
    assert "given twice" in refusal(table({"size": "7"}).replace("qty", "shares"))


def test_a_header_in_another_language_is_read_with_map():
    text = "Zeit;Art;Nr\n01.03.2024 09:30:00;cancel;7\n"
    assert "--map" in refusal(text)
    columns = {"Zeit": "time", "Art": "event", "Nr": "id"}
    found, _ = imported(text, columns=columns, venue="xnys", symbols=("xyz",), date_order="dmy")
    assert found == {"XNYS/2024-03-01/XYZ": [Cancel(OPEN_NS, "7")]}


def test_an_unquoted_comma_is_refused_rather_than_shifting_the_fields():
    assert "line 2: 9 fields" in refusal(HEADER + ROW.replace(",100,", ",1,000,"))


def test_an_open_quotation_mark_does_not_swallow_rows():
    text = HEADER + ROW.replace(",A,", ',"A,') + ROW + ROW
    assert "line 2: a quotation mark" in refusal(text, allow_truncated=True)


def test_a_row_cut_short_is_refused_with_its_offset_or_left_out():
    text = HEADER + ROW + ROW[:-7]
    assert f"byte {len(HEADER + ROW)}" in refusal(text)
    assert len(events(text, allow_truncated=True)) == 1
    assert len(events(HEADER + ROW + ROW[:-2], allow_truncated=True)) == 1


def test_limits_on_lines_and_fields():
    assert "limit of 1,000,000" in refusal(HEADER + "x" * 2_000_000)
    assert "field id" in refusal(table({"id": "x" * 1025}))
    assert events(table({"id": "x" * 1024}))[0].id == "x" * 1024


def test_ids_that_a_spreadsheet_has_changed():
    assert "rounded" in refusal(table({"id": "1.23457E+17"}))
    assert events(table({"id": "12.0"}))[0].id == "12"
