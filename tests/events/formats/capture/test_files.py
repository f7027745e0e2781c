import gzip
import struct
from datetime import date

import pytest

from ruletape.errors import InputError
from ruletape.events.formats import capture
from ruletape.schemas.records import FeedAdd
from ruletape.units import DOLLAR, SECOND

from support.captures import OPEN, frame, ip_packet, mold, pcap, pcapng
from support.feeds import itch_add, read
from support.importing import imported, refusal

DAY = 86_400 * SECOND
PAYLOADS = [mold(n, itch_add(7, 34_200 * SECOND + n, n, "B", 5, "XYZ", 10_000)) for n in (1, 2)]
FRAMES = [frame(payload) for payload in PAYLOADS]
STREAMS = {"XNAS/2024-03-01/XYZ": [FeedAdd(OPEN + n, str(n), "buy", 5, DOLLAR) for n in (1, 2)]}


def over_ipv6(payload):
    udp = ip_packet(payload)[20:]
    return bytes(12) + b"\x86\xdd" + struct.pack(">IHBB32x", 6 << 28, len(udp), 17, 1) + udp


@pytest.mark.parametrize(
    "data",
    [
        *(pcap(FRAMES, order, nanos) for order in "<>" for nanos in (False, True)),
        *(pcapng(FRAMES, order, digits) for order in "<>" for digits in (6, 9)),
        pcap([frame(payload, tags=[0x8100]) for payload in PAYLOADS]),
        pcap([frame(payload, tags=[0x88A8, 0x8100]) for payload in PAYLOADS]),
        pcap([one + b"a switch's stamp" for one in FRAMES]),
        pcap([bytes(2) + one for one in FRAMES], link=113),
        pcap([b"\x08\x00" + bytes(18) + ip_packet(one) for one in PAYLOADS], link=276),
        pcap([ip_packet(payload) for payload in PAYLOADS], link=101),
        pcap([over_ipv6(payload) for payload in PAYLOADS]),
        pcap(FRAMES[:1]) + pcap(FRAMES[1:], ">", True),
        pcapng(FRAMES[:1]) + pcapng(FRAMES[1:], ">"),
    ],
    ids=lambda data: str(len(data)),
)
def test_every_kind_of_file_and_link_gives_the_same_events(data):
    assert capture.recognises("anything", data)
    reading = read(capture, "day", data)
    assert (reading.streams, reading.warnings) == (STREAMS, ())


def test_a_compressed_capture_is_detected():
    streams, report = imported(gzip.compress(pcapng(FRAMES)))
    assert (streams, report.sources[0].format) == (STREAMS, "capture")


def test_other_traffic_is_counted():
    others = [bytes(60), frame(b"hello", protocol=6), frame(b"time?"), FRAMES[0][:-1]]
    reading = read(capture, "day", pcap(others + FRAMES))
    assert reading.streams == STREAMS
    (warning,) = reading.warnings
    for words in ("1 that are not UDP", "1 of TCP", "1 of UDP that is damaged", "1 cut short"):
        assert words in warning


@pytest.mark.parametrize("write", [pcap, pcapng])
@pytest.mark.parametrize("kept", [1, 13, 40])
def test_a_cut_off_packet_is_refused_unless_allowed(write, kept):
    whole = len(write(FRAMES))
    data = write(FRAMES + FRAMES)[: whole + kept]
    with pytest.raises(InputError, match=f"packet that starts at byte {whole}; --allow-truncated"):
        read(capture, "day", data)
    reading = read(capture, "day", data, allow_truncated=True)
    assert (reading.streams, reading.details["truncated"]) == (STREAMS, str(whole))


def test_a_length_past_the_limit_is_refused_with_its_place():
    data = pcap(FRAMES) + struct.pack("<4I", 0, 0, 1 << 31, 0)
    assert f"packet 3 (byte {len(pcap(FRAMES))}): its length" in refusal(data)


def test_itch_takes_its_date_from_a_clock_that_keeps_its_time():
    assert read(capture, "2020-01-30.pcap", pcap(FRAMES)).streams == STREAMS
    given = read(capture, "day", pcap(FRAMES), day=date(2024, 3, 4))
    assert list(given.streams) == ["XNAS/2024-03-04/XYZ"]


def test_itch_that_was_sent_again_later_takes_its_date_from_the_name():
    later = pcap(FRAMES, start_ns=OPEN + 3 * DAY + 7200 * SECOND)
    assert read(capture, "20240301.pcap", later).streams == STREAMS
    assert "give --date" in read(capture, "day", later).warnings[0]
    assert "give --date" in refusal(pcap(FRAMES, start_ns=0))


def test_two_markets_itch_is_not_put_on_one_book():
    other = frame(b"000009999X" + PAYLOADS[0][10:], line=2)
    assert "packet 3: a second ITCH session" in refusal(pcap([*FRAMES, other]))


def test_a_bad_message_is_named_with_its_packet():
    bad = frame(mold(3, itch_add(7, 1, 3, "B", 5, "XYZ", 1), itch_add(7, 1, 4, "?", 5, "XYZ", 1)))
    assert "message 4 (packet 3): buy/sell indicator" in refusal(pcap([*FRAMES, bad]))
