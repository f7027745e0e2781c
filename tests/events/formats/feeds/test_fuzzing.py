"""Damaged files give valid events or an InputError, and random MBO keeps the vendor's book."""

import json
import os
import random
from contextlib import suppress
from datetime import date
from types import SimpleNamespace

import pytest

from ruletape.errors import InputError
from ruletape.events.formats import capture, databento, itch, lobster
from ruletape.events.formats.feeds.unread import refuse_if_unread
from ruletape.events.formats.nyse import taq
from ruletape.events.formats.reader import ImportOptions
from ruletape.units import DOLLAR, MAX_PRICE, MAX_QTY, MAX_TIME, MIN_TIME, SECOND

from support import captures as wire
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


def fuzz(reader, files, rounds=ROUNDS):
    name = next(iter(files))
    read_whole = 0
    for seed in range(rounds):
        chance = random.Random(seed)
        victim = chance.choice(list(files))
        damaged = files | {victim: damage(files[victim], chance)}
        options = {"as_quotes": seed % 3 == 0, "allow_truncated": seed % 2 == 0}
        reader.recognises(name, damaged[name])
        reader.sequences(name, damaged[name], ImportOptions())
        with suppress(InputError):
            refuse_if_unread(name, damaged[name])
        with suppress(InputError):
            reading = read(reader, name, damaged[name], damaged, **options)
            read_whole += 1
            for events in reading.streams.values():
                for event in events:
                    check(event)
    assert 0 < read_whole < rounds


def check(event):
    assert MIN_TIME <= event.time_ns < MAX_TIME
    assert event.record > 0
    least = 0 if type(event).__name__ in ("FeedCancel", "RecordedImbalance", "Close") else 1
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


def test_damaged_itch_without_lengths():
    bare = itch_add(7, 3, 1, "B", 100, "XYZ", 100)[2:] + itch_message("D", 7, 6, "Q", 1)[2:]
    notices = itch_message("Y", 7, 7, "8s1s", "XYZ", "1")[2:]
    notices += itch_message("I", 7, 8, "QQ1s8sIII1s1s", 9, 5, "B", "XYZ", 1, 2, 3, "C", "L")[2:]
    fuzz(itch, {"20200130.itch": bare + notices}, ROUNDS // 2)


def nyse_packets():
    orders = [
        wire.nyse_message(101, "IIIQIIBcB", 3, 7, 0, 1, 100_000, 50, 1, "B", 0),
        wire.nyse_message(103, "IIIQIIIB5x", 4, 7, 0, 1, 9, 100_000, 5, 1),
        wire.nyse_message(104, "IIIQQIIcB", 5, 7, 0, 1, 2, 100_000, 70, "B", 0),
        wire.nyse_message(111, "IIIIIIc", 6, 7, 0, 9, 100_000, 70, "6"),
    ]
    return [
        wire.nyse(1, wire.nyse_reset(), flag=12),
        wire.nyse(2, wire.nyse_mapping(), wire.nyse_second(), wire.nyse_add(2, 1)),
        wire.nyse(9, wire.nyse_status(7, "4"), wire.nyse_imbalance(8, "C", "B", 5, 6, 7)),
        wire.nyse(5, *orders, flag=13),
        wire.nyse(1, wire.nyse_mapping("ABC", 8), flag=17),
    ]


def iex_packets(protocol):
    messages = [
        wire.iex_message("D", 0, 1, "IQB", 10, 99_000, 1),
        wire.iex_message("a", "8", 2, "QIQ", 5, 100, 100_000),
        wire.iex_message("M", 0, 3, "QIQ", 5, 80, 100_000),
        wire.iex_message("L", 8, 3, "QIQQ", 5, 30, 100_000, 71),
        wire.iex_message("8", 1, 4, "IQ", 100, 100_000),
        wire.iex_message("Q", 0, 5, "IQQI", 100, 100_000, 100_100, 200),
        wire.iex_message("A", "C", 6, "IQQIc37x", 900, 100_000, 1, 50, b"S"),
        wire.iex_message("X", "M", 7, "Q", 100_000),
        wire.iex_message("H", "H", 8, "4x"),
    ]
    return [wire.iex(protocol, 1, *messages[:4]), wire.iex(protocol, 5, *messages[4:])]


PACKETS = {
    "nyse": nyse_packets(),
    "deep+": iex_packets(wire.DEEP_PLUS),
    "deep": iex_packets(wire.DEEP),
    "tops": iex_packets(wire.TOPS),
    "mold": [wire.mold(n, itch_add(7, n, n, "B", 1, "XYZ", 1)) for n in (1, 3, 2)],
}


@pytest.mark.parametrize("write", [wire.pcap, wire.pcapng])
def test_damaged_capture_files(write):
    frames = [wire.frame(PACKETS[feed][1], tags=[0x8100]) for feed in ("nyse", "deep+", "mold")]
    fuzz(capture, {"20240301.pcap": write(frames)}, ROUNDS // 2)


@pytest.mark.parametrize("feed", PACKETS)
def test_damaged_messages_in_sound_packets(feed):
    """Lengths are kept, so that the damage reaches the decoders."""
    with_events = 0
    for seed in range(ROUNDS // 2):
        chance = random.Random(seed)
        packets = [(line, bytearray(one)) for one in PACKETS[feed] for line in (1, 2)]
        for _, packet in chance.sample(packets, 3):
            at, odd = chance.randrange(len(packet)), chance.choice([*ODD, chance.randbytes(1)])[:8]
            packet[at : at + len(odd)] = odd[: len(packet) - at]
        with suppress(InputError):
            streams = wire.load(*packets, as_quotes=seed % 3 == 0).streams
            with_events += bool(streams)
            for events in streams.values():
                for event in events:
                    check(event)
    assert with_events > 0


def test_damaged_taq():
    rests = ["100,1,10,100,B,,0", "101,1,10,90,1,0,0", "103,1,5,10,30,1,0,0", "104,1,2,9,70,0,0"]
    rests += ["110,6,10,20,1,0", "105,10,5,6,0,1600,C,S", "111,7,10,9,6", "34,4,M,,,,,,E,O"]
    rests += ["106,4,10,9,S,,0", "113,7,8", "102,4,0", "223,2,3,10,900"]
    lines = [rest.replace(",", f",{n},09:30:00.5,XYZ,{n},", 1) for n, rest in enumerate(rests)]
    text = "\n".join(["3,2,XYZ,1,3,N,C,100,9.9,0,0,Y,.0001,100", *lines, ""])
    fuzz(taq, {"20240301.csv": text.encode()})


def test_damaged_databento_json():
    header = {"ts_event": "1709562600000000000", "publisher_id": 9, "instrument_id": 7}
    records = [
        {"action": "A", "side": "B", "price": "10.5", "size": 5, "order_id": "1", "flags": 0},
        {"levels": [{"bid_px": "10.5", "ask_px": None, "bid_sz": 1, "ask_sz": 0}]},
        {"action": 8, "is_trading": "N", "is_short_sell_restricted": "Y"},
        {"raw_symbol": "XYZ", "min_lot_size_round_lot": 100, "high_limit_price": "11.5"},
        {"stat_type": 11, "price": "10.5", "quantity": 7},
        {"ref_price": "9.5", "paired_qty": 1, "total_imbalance_qty": 2}
        | {"auction_type": "C", "side": "A"},
    ]
    lines = [json.dumps({"hd": header, **record, "symbol": "XYZ"}) + "\n" for record in records]
    fuzz(databento, {"data.json": "".join(lines).encode()}, ROUNDS // 2)


def test_damaged_dbn_of_every_schema():
    from support.dbn import EVERY_RECORD

    fuzz(databento, {"live.dbn": EVERY_RECORD}, ROUNDS // 2)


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
