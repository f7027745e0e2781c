"""Runs a market-data reader in memory, writes small vendor files, and keeps a naive book."""

import struct
from collections import Counter
from io import BytesIO
from typing import NamedTuple

from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.packing import unpack
from ruletape.events.log.sink import Sink
from ruletape.schemas.batches import decode_events, decode_header
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedClear, FeedExecute, FeedReplace

MBO_HEADER = (
    "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,channel_id,"
    "order_id,flags,ts_in_delta,sequence,symbol\n"
)


class Reading(NamedTuple):
    streams: dict
    warnings: tuple
    details: dict

    @property
    def events(self):
        (events,) = self.streams.values()
        return events


def read(reader, name, data, siblings=(), **options):
    files = {name: data, **dict(siblings)}
    files = {
        key: value.encode() if isinstance(value, str) else value for key, value in files.items()
    }
    spool = BytesIO()
    sink = Sink(spool)
    source = Source(name, BytesIO(files[name]), lambda n: BytesIO(files[n]) if n in files else None)
    reader.read(source, ImportOptions(**options), sink)
    seal = sink.seal(name, bytes(32), "test")
    streams = {}
    spool.seek(0)
    while size := spool.read(4):
        value = unpack(spool.read(int.from_bytes(size, "big")))
        streams.setdefault(decode_header(value).stream, []).extend(decode_events(value, 1))
    return Reading(streams, seal.warnings, seal.details)


class NaiveBook:
    """Orders as [id, side, qty, price] in time priority. An unknown or repeated id fails."""

    def __init__(self, events=()):
        self.orders = []
        for event in events:
            self.apply(event)

    def apply(self, event):
        if isinstance(event, FeedClear):
            self.orders = []
        elif isinstance(event, FeedAdd):
            assert all(order[0] != event.id for order in self.orders)
            self.orders.append([event.id, event.side, event.qty, event.price])
        elif isinstance(event, FeedCancel | FeedExecute | FeedReplace):
            (order,) = [order for order in self.orders if order[0] == event.id]
            if not isinstance(event, FeedReplace):
                order[2] -= event.qty or order[2]
            elif (event.new_id, event.price) == (order[0], order[3]) and event.qty < order[2]:
                order[2] = event.qty
            else:
                self.orders.append([event.new_id, order[1], event.qty, event.price])
                order[2] = 0
            assert order[2] >= 0
            self.orders = [order for order in self.orders if order[2]]

    def levels(self, side):
        totals = Counter()
        for _, its_side, qty, price in self.orders:
            totals[price] += qty * (its_side == side)
        return sorted((+totals).items(), reverse=side == "buy")


def itch_message(kind, locate, nanos, layout="", *fields):
    """Pack a message from its fields in order, with no use of the reader's offsets."""
    fields = [
        field.ljust(8).encode() if isinstance(field, str) else field for field in fields
    ]  # struct cuts each text to its field's width.
    body = kind.encode() + struct.pack(">HH", locate, 0xFFFF) + nanos.to_bytes(6, "big")
    body += struct.pack(">" + layout, *fields)
    return len(body).to_bytes(2, "big") + body


def itch_add(locate, nanos, id, side, qty, symbol, price):
    return itch_message("A", locate, nanos, "Q1sI8sI", id, side, qty, symbol, price)


def itch_directory(locate, nanos, symbol, round_lot=100):
    return itch_message("R", locate, nanos, "8s2sI14s", symbol, "QN", round_lot, "NCZ PNN1N")


def mbo_csv(*records, symbol="XYZ", publisher=2):
    """Write records given as `SECONDS ACTION SIDE PRICE SIZE ID [FLAGS]`, from 14:30 UTC."""
    lines = []
    for record in records:
        second, action, side, price, size, id, flags = (*record.split(), "128")[:7]
        time = f"2024-03-04T14:30:{int(second):02}"
        price = "" if price == "-" else f"{price}{'' if '.' in price else '.'}".ljust(12, "0")
        lines.append(
            f"{time}.000200000Z,{time}.000000000Z,160,{publisher},77,{action},{side},{price},"
            f"{size},0,{id},{flags},0,0,{symbol}\n"
        )
    return MBO_HEADER + "".join(lines)
