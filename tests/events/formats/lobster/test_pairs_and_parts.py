from datetime import date

import pytest

from ruletape import ImportOptions, import_files
from ruletape.events.formats import lobster
from ruletape.units import CENT

from support.feeds import NaiveBook, read
from support.importing import imported
from support.logs import events_by_stream

MESSAGES = ["34200.1,1,11,100,100000,1", "34200.2,1,12,100,100100,-1", "34200.3,3,11,100,100000,1"]
BOOK = ["100200,500,100000,100", "100100,100,100000,100", "100100,100,-9999999999,0"]
NAME = "XYZ_2024-03-01_{}_1.csv"


def text(rows):
    return "".join(row + "\n" for row in rows)


def imported_files(folder, files, **options):
    folder.mkdir()
    for name, rows in files.items():
        (folder / name).write_text(text(rows))
    import_files(folder / "log", [folder / name for name in files], ImportOptions(**options))
    (events,) = events_by_stream(folder / "log").values()
    return events


@pytest.mark.parametrize(
    "names",
    [
        ("XYZ_messages.csv", "XYZ_orderbook.csv"),
        ("messages.csv", "orderbooks.csv"),
        ("XYZ_Message.csv", "XYZ_Orderbook.csv"),
    ],
)
def test_a_renamed_pair_is_still_a_pair(tmp_path, names):
    files = dict(zip(names, (MESSAGES, BOOK), strict=True))
    events = imported_files(tmp_path / "a", files, symbols=("XYZ",), day=date(2024, 3, 1))
    assert NaiveBook(events).levels("sell") == [(1001 * CENT, 100), (1002 * CENT, 500)]


def test_the_parts_of_a_day_give_the_whole(tmp_path):
    whole = {NAME.format("message"): MESSAGES, NAME.format("orderbook"): BOOK}
    parts = {
        NAME.format(f"{part}_{kind}"): rows[cut]
        for part, cut in (("late", slice(2, None)), ("early", slice(2)))
        for kind, rows in (("message", MESSAGES), ("orderbook", BOOK))
    }
    assert imported_files(tmp_path / "a", parts) == imported_files(tmp_path / "b", whole)


@pytest.mark.parametrize("has_header", [True, False])
def test_a_data_frames_index_and_noise_are_taken_off(has_header):
    def saved(rows):
        header = ["," + ",".join(map(str, range(rows[0].count(",") + 1)))] * has_header
        noisy = [row.replace("100100", "100099.99999999999") for row in rows]
        return text(header + [f"{7 * n},{row}" for n, row in enumerate(noisy)])

    def events(write):
        orderbook = {NAME.format("orderbook"): write(BOOK)}
        return read(lobster, NAME.format("message"), write(MESSAGES), orderbook).events

    assert lobster.recognises("data", saved(MESSAGES).encode())
    assert events(saved) == events(text)


def test_the_depth_is_sealed_and_the_symbol_has_its_one_name():
    name = "BC-C_2024-03-01_0_1_message_10.csv"
    assert read(lobster, name, text(MESSAGES)).details["depth"] == "10"
    assert list(imported(text(MESSAGES), name)[0]) == ["XNAS/2024-03-01/BC.PRC"]
