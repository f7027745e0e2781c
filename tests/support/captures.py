"""Writes small captures of the exchanges' feeds, field by field as they are specified."""

import struct

from ruletape.events.formats import capture
from ruletape.units import SECOND

from support.feeds import read

OPEN_S = 1_709_303_400  # 09:30 in New York on 1 March 2024.
OPEN = OPEN_S * SECOND
TOPS, DEEP, DEEP_PLUS = 0x8003, 0x8004, 0x8005


def ip_packet(payload, line=1, protocol=17):
    udp = struct.pack(">HHHH", 9, 11_000 + line, 8 + len(payload), 0) + payload
    header = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(udp), 0, 0x4000, 64, protocol, 0)
    return header + bytes([10, 0, 0, 1, 239, 0, 0, line]) + udp


def frame(payload, line=1, tags=(), protocol=17):
    vlans = b"".join(struct.pack(">HH", tag, 141) for tag in tags)
    return bytes(12) + vlans + b"\x08\x00" + ip_packet(payload, line, protocol)


def pcap(frames, order="<", nanos=False, link=1, start_ns=OPEN):
    """The frames are a microsecond apart."""
    magic = 0xA1B23C4D if nanos else 0xA1B2C3D4
    parts = [struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, 65535, link)]
    for index, data in enumerate(frames):
        second, rest = divmod(start_ns + 1000 * index, SECOND)
        ticks = rest if nanos else rest // 1000
        parts.append(struct.pack(order + "IIII", second, ticks, len(data), len(data)) + data)
    return b"".join(parts)


def pcapng(frames, order="<", digits=9, start_ns=OPEN):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    resolution = struct.pack(order + "HHB3x", 9, 1, digits) + bytes(4)
    parts = [
        block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1)),
        block(1, struct.pack(order + "HHI", 147, 0, 0)),
        block(1, struct.pack(order + "HHI", 1, 0, 0) + resolution),
        block(4, bytes(4)),
    ]
    for index, data in enumerate(frames):
        high, low = divmod((start_ns + 1000 * index) // 10 ** (9 - digits), 1 << 32)
        parts.append(block(6, struct.pack(order + "5I", 1, high, low, len(data), len(data)) + data))
    return b"".join(parts)


def mold(sequence, *messages, session=b"000008321B"):
    return session + struct.pack(">QH", sequence, len(messages)) + b"".join(messages)


def iex(protocol, sequence, *messages):
    body = b"".join(struct.pack("<H", len(message)) + message for message in messages)
    fields = (1, 0, protocol, 1, 77, len(body), len(messages), 0, sequence, OPEN)
    return struct.pack("<BBHIIHHQQQ", *fields) + body


def iex_message(kind, flags, nanos, layout="", *fields, symbol="XYZ"):
    flags = ord(flags) if isinstance(flags, str) else flags
    header = kind.encode(), flags, OPEN + nanos, symbol.ljust(8).encode()
    return struct.pack("<cBq8s" + layout, *header, *fields)


def nyse(sequence, *messages, flag=11, sent_ns=OPEN + 999):
    body = b"".join(messages)
    header = 16 + len(body), flag, len(messages), sequence, *divmod(sent_ns, SECOND)
    return struct.pack("<HBBIII", *header) + body


def nyse_message(kind, layout, *fields):
    fields = [field.encode() if isinstance(field, str) else field for field in fields]
    body = struct.pack("<" + layout, *fields)
    return struct.pack("<HH", 4 + len(body), kind) + body


def nyse_reset(second=OPEN_S, product=11, channel=1):
    return nyse_message(1, "IIBB", second, 0, product, channel)


def nyse_second(second=OPEN_S, partition=3):
    return nyse_message(2, "III", partition, 0, second)


def nyse_mapping(symbol="XYZ", index=7, market=1, listed="N", scale=4, close=99_000):
    fields = index, symbol, 0, market, 3, listed, scale, "C", 100, close, 0, 0, "Y", 1, 100, 0
    return nyse_message(3, "I11sBHBcBcHIIBcHHH", *fields)


def nyse_add(nanos, id, side="B", qty=100, price=100_000, firm="     ", index=7):
    return nyse_message(100, "IIIQIIc5sB", nanos, index, 0, id, price, qty, side, firm, 0)


def nyse_delete(nanos, id):
    return nyse_message(102, "IIIQB", nanos, 7, 0, id, 0)


def nyse_status(nanos, status, condition="~", short_sales="~"):
    fields = OPEN_S, nanos, 7, 0, status, condition, 0, 0, 0, " ", 0, 0, short_sales, "O", " "
    return nyse_message(34, "IIIIccIIIcIIccc", *fields)


def nyse_imbalance(nanos, kind, side, qty, paired, price, second=OPEN_S):
    fields = second, nanos, 7, 0, price, paired, qty, 0, 1600, kind, side
    return nyse_message(105, "IIIIIIIIHcc33x", *fields)


def load(*payloads, **options):
    """Read datagrams, each of them bytes or a (line, bytes) pair."""
    pairs = [one if isinstance(one, tuple) else (1, one) for one in payloads]
    return read(capture, "day.pcap", pcap([frame(data, line) for line, data in pairs]), **options)
