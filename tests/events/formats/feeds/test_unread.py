import struct

import pytest

from support.captures import frame, mold, pcap
from support.importing import refusal

SECOND_41 = b"\0\5T" + struct.pack(">I", 25_200)
EVENT_41 = b"\0\6S" + struct.pack(">I", 5) + b"O"
PITCH_UNIT = struct.pack("<HBBI", 28, 2, 1, 9) + b"\x06\x20" + bytes(4) + b"\x0e\x29" + bytes(12)
CAT = '{"actionType":"NEW","firmROEID":"20240301_1","type":"MENO","symbol":"XYZ","side":"B"}\n'


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (SECOND_41 + EVENT_41, "ITCH 4.1"),
        (SECOND_41[2:] + EVENT_41[2:], "ITCH 4.1"),
        (pcap([frame(mold(1, SECOND_41, EVENT_41))]), "ITCH 4.1"),
        ("S34200001A00000000ABC1B000100XYZ   0000100000Y\n", "Cboe PITCH"),
        ("25200000HXYZ     T0  \n", "Cboe PITCH"),
        (PITCH_UNIT * 2, "Cboe PITCH"),
        (pcap([frame(PITCH_UNIT)]), "Cboe PITCH"),
        ("Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price\n", "Daily TAQ"),
        ("Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price\n093000|N|XYZ|1|1|2\n", "Daily TAQ"),
        ("DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,SIZE,PRICE\n", "Daily TAQ"),
        (CAT, "(CAT)"),
        ('{"type":"EOA","exchange":"XNYS","eventTimestamp":"20240301T093000"}\n', "(CAT)"),
        ("NEW,,20240301_1,MENO,ACME,20240301 093000.000,O1,XYZ\n", "(CAT)"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_a_format_that_is_not_read_is_named(data, name):
    assert name in refusal(data)


def test_an_older_itch_is_named_even_when_the_format_is_given():
    assert "ITCH 4.1" in refusal(SECOND_41 + EVENT_41, name="20120301", format="itch")


def test_a_quote_of_nasdaqs_bbo_feed_is_not_taken_for_an_old_cross():
    nanos = (34_200_000_000_001).to_bytes(6, "big")
    quote = b"\0\x22Q\0\0" + nanos + b"XYZ     Q" + struct.pack(">4I", 1, 100, 2, 100)
    assert "MoldUDP64 that is not ITCH 5.0" in refusal(pcap([frame(mold(1, quote))]))
