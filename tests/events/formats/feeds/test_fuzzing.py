"""Damaged files give valid events or an InputError, and random MBO keeps the vendor's book."""

import os
import random
from contextlib import suppress
from datetime import date
from types import SimpleNamespace

import pytest

from ruletape.errors import InputError
from ruletape.events.formats import databento, itch, lobster
from ruletape.units import DOLLAR, MAX_PRICE, MAX_QTY, MAX_TIME, MIN_TIME, SECOND

from support.feeds import NaiveBook, itch_add, itch_directory, itch_message, mbo_csv, read

ROUNDS = int(os.environ.get("RULETAPE_FUZZ_ROUNDS", "600"))
ODD = [
    b"",
    b"0",
    b"-1",
    b"9" * 30,
    b"9" * 5000,
    b"1e9",
    b".",
    b'"',
    b"\0",
    b"\xff" * 8,
    b"\n",
    b",",
]
ODD += ["²٣".encode(), b"\x7f" + b"\xff" * 7, bytes(8), b"nan", b"0001-01-01T00:00:00+14:00"]

MESSAGES = b"".join(
    b"%d.5,%d,%d,10,%d,%d\n" % (34200 + n, kind, n % 3, 1 if kind == 7 else 100 + n, 1 - n % 2 * 2)
    for n, kind in enumerate([1, 1, 2, 4, 5, 3, 6, 7, 4, 3])
)
ORDERBOOK = b"".join(b"%d,5,100,20,300,1,-9999999999,0\n" % (200 + n) for n in range(10))
MBO = ["0 R N - 0 0 40", "0 A A 10 5 1 40", "1 T B 10 8 9 0", "1 F A 10 8 1 0", "1 M A 10 2 1"]
MBO += ["2 A B 9 4 0 192", "3 C A 10 2 1"]
QUOTES = (
    b"ts_recv,publisher_id,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol\n"
    + b"1709562600000000000,22,1000000000,9223372036854775807,3,0,XYZ   240315C00050000\n" * 3
)
ITCH = b"".join(
    [
        itch_directory(7, 1, "XYZ"),
        itch_message("H", 7, 2, "8s1s1s4s", "XYZ", "T", " ", " "),
        itch_message("h", 7, 2, "8s1s1s", "XYZ", "Q", "T"),
        itch_add(7, 3, 1, "B", 100, "XYZ", 100),
        itch_message("F", 7, 4, "Q1sI8sI4s", 2, "S", 200, "XYZ", 200, "GSCO"),
        itch_message("C", 7, 5, "QIQ1sI", 1, 5, 9, "Y", 100),
        itch_message("X", 7, 6, "QI", 2, 50),
        itch_message("U", 7, 7, "QQII", 2, 3, 80, 300),
        itch_message("P", 7, 8, "Q1sI8sIQ", 0, "B", 40, "XYZ", 100, 9),
        itch_message("Q", 7, 9, "Q8sIQ1s", 5000, "XYZ", 99, 9, "O"),
    ]
)


def damage(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at, odd = chance.randrange(len(data) + 1), chance.choice(ODD)
        match chance.randrange(6):
            case 0:
                data[at : at + 1] = bytes([chance.randrange(256)])
            case 1:
                data[at : at + 1] = bytes([chance.choice(b"0123456789ACFMRTBN")])
            case 2:
                data[at : at + len(odd)] = odd
            case 3:
                cells = data.split(b",")
                cells[chance.randrange(len(cells))] = odd
                data = bytearray(b",".join(cells))
            case 4:
                data[at:at] = data[chance.randrange(len(data) + 1) :][: chance.randrange(80)]
            case _:
                del data[at : at + chance.choice([1, 9, 9999])]
    return bytes(data)


def fuzz(reader, files):
    name = next(iter(files))
    read_whole = 0
    for seed in range(ROUNDS):
        chance = random.Random(seed)
        victim = chance.choice(list(files))
        damaged = files | {victim: damage(files[victim], chance)}
        options = {"as_quotes": seed % 3 == 0, "allow_truncated": seed % 2 == 0}
        reader.recognises(name, damaged[name])
        with suppress(InputError):
            reading = read(reader, name, damaged[name], damaged, **options)
            read_whole += 1
            for events in reading.streams.values():
                for event in events:
                    check(event)
    assert 0 < read_whole < ROUNDS


def check(event):
    assert MIN_TIME <= event.time_ns < MAX_TIME
    assert event.record > 0
    least = 0 if type(event).__name__ == "FeedCancel" else 1
    for field in ("qty", "bid_qty", "ask_qty"):
        qty = getattr(event, field, None)
        assert qty is None or least <= qty <= MAX_QTY
    for field in ("price", "bid", "ask"):
        assert abs(getattr(event, field, None) or 0) < MAX_PRICE


def test_damaged_lobster():
    name = "XYZ_2013-03-04_0_1_message_2.csv"
    fuzz(lobster, {name: MESSAGES})
    fuzz(lobster, {name: MESSAGES, name.replace("message", "orderbook"): ORDERBOOK})


def test_damaged_itch():
    fuzz(itch, {"20200130.itch": ITCH})


def test_damaged_databento_csv():
    fuzz(databento, {"mbo.csv": mbo_csv(*MBO).encode()})
    fuzz(databento, {"quotes.csv": QUOTES})


@pytest.mark.parametrize("version", [1, 3])
def test_damaged_dbn(version, capfd):
    dbn = pytest.importorskip("databento_dbn")
    time, raw = 1709562600 * SECOND, dbn.SType.RAW_SYMBOL
    interval = SimpleNamespace(start_date=date(2024, 3, 4), end_date=date(2024, 3, 5), symbol="77")
    mappings = [SimpleNamespace(raw_symbol="XYZ", intervals=[interval])]
    parts = [
        dbn.Metadata(
            "XNAS.ITCH", time, raw, raw, None, ["XYZ"], mappings=mappings, version=version
        ),
        dbn.MBP1Msg(2, 77, time, DOLLAR, 1, dbn.Action.ADD, dbn.Side.BID, 0, time),
        *(
            dbn.MBOMsg(2, 77, time, 1, DOLLAR, 5, dbn.Action(action), dbn.Side.ASK, time)
            for action in "RATFMC"
        ),
    ]
    if version > 1:
        parts.insert(2, dbn.SymbolMappingMsg(2, 77, time, raw, "XYZ", raw, "XYZ", time, time))
    fuzz(databento, {"data.dbn": b"".join(bytes(part) for part in parts)})
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("seed", range(40))
def test_only_adds_cancels_and_modifies_decide_the_book(seed):
    chance, vendor, records, states = random.Random(seed), {}, [], []
    for second in range(50):
        for _ in range(chance.randint(1, 6)):
            id = chance.randint(1, 5)
            side, qty, price = vendor.get(id) or ("AB"[id % 2], 0, 10)
            action, size = chance.choice("TFFCM" if qty else "TA"), chance.randint(1, 9)
            if action in "AM":
                price = chance.choice([price, 10, 11])
                vendor[id] = (side, size, price)
            elif action == "C":
                size = min(size, qty)
                vendor[id] = (side, qty - size, price)
            records.append(f"{second} {action} {side} {price} {size} {id} 0")
        records.append(f"{second} N N - 0 0 128")
        states.append({str(id): (qty, px * DOLLAR) for id, (_, qty, px) in vendor.items() if qty})
    events = read(databento, "mbo.csv", mbo_csv(*records)).events
    book = NaiveBook()
    for second, state in enumerate(states):
        while events and events[0].time_ns // SECOND % 60 == second:
            book.apply(events.pop(0))
        assert {id: (qty, price) for id, _, qty, price in book.orders} == state
