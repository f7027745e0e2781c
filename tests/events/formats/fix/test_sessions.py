"""Several files as one log, and the gaps in a session's sequence numbers."""

import pytest

from support.fix import BUY, log_of, messages, read, read_bytes, read_together


def session(skew=0):
    """Return both directions, each numbered from 1, with the member's clock `skew` seconds out."""
    texts = [
        f"D|11=A|{BUY}",
        "8|11=A|37=7|150=0",
        "G|11=B|41=A|38=300|44=11",
        "9|11=B|41=A|39=0",
        "G|11=C|41=A|38=400",
        "8|11=A|37=7|17=E1|150=1|32=200|31=10",
        "8|11=C|41=A|37=8|150=5",
        "F|11=D|41=C",
        "8|11=D|41=C|150=4",
    ]
    counts, stamped = {True: 0, False: 0}, []
    for step, text in enumerate(texts):
        is_sent = text[0] not in "89"
        counts[is_sent] += 1
        second = 20 + step // 3 + skew * is_sent
        stamped.append(f"{text}|34={counts[is_sent]}|52=20240301-15:00:{second:02}")
    return messages(*stamped)


@pytest.mark.parametrize("skew", [0, -15, 15])
@pytest.mark.parametrize("step", [1, -1])
def test_inbound_and_outbound_files_are_one_log(skew, step):
    both = session(skew)
    halves = [b"".join(m for m in both if (b"49=FIRM" in m) == sent) for sent in (True, False)]
    result = read_together(*halves[::step])
    assert result.events == read_bytes(b"".join(session())).events
    assert [getattr(event, "qty", None) for event in result.events] == [500, 200, 200, None]
    assert "inferred" not in result.warnings and "gap" not in result.warnings


@pytest.mark.parametrize("cut", range(1, 9))
def test_rotated_files_are_one_log_in_either_order(cut):
    both = session()
    result = read_together(b"".join(both[cut:]), b"".join(both[:cut]))
    assert result.events == read_bytes(b"".join(both)).events


def test_a_missing_file_of_the_rotation_is_a_gap():
    both = session()
    result = read_together(b"".join(both[:2]), b"".join(both[4:]))
    assert "from FIRM to XASE: the log lacks 2, so" in result.warnings
    assert "(1.fix, message 1, byte 0)" in result.warnings
    assert result.seal.details["gaps"] == "FIX messages: 2 missing from the sequence"


def test_a_log_that_is_newest_first_is_read_from_its_end():
    result = read_bytes(b"\n".join(session()[::-1]))
    assert result.events == read_bytes(b"".join(session())).events
    assert result.events[0].record == 9 and "newest first" in result.warnings


def test_a_drop_copy_imported_with_the_orders_gives_them_the_venues_time():
    copy = log_of("0|49=XASE|56=DROP", f"8|56=DROP|11=A|37=7|150=0|{BUY}")
    [order] = read_together(log_of(f"D|11=A|{BUY}"), copy).events
    assert (order.sender, order.venue_id) == ("FIRM", "7")
    assert order.time_ns == read_bytes(copy).events[0].time_ns


@pytest.mark.parametrize(
    ("steps", "lacks"),
    [
        ("0|34=1 0|34=2 0|34=6 0|34=9", "3 to 5, and 2 more"),
        ("0|34=41 0|34=42", ""),
        ("0|34=1 0|34=4 0|34=2|43=Y 0|34=3|43=Y 0|34=5", ""),
        ("0|34=1 0|34=5 4|34=2|43=Y|123=Y|36=4", "4"),
        ("0|34=1 4|34=2|123=Y|36=9 0|34=9", ""),
        ("0|34=1 4|34=7|36=50 0|34=50", ""),
        ("0|34=8 0|34=9 A|34=1 0|34=2", ""),
        ("0|34=1 0|34=3 A|34=1 0|34=2", "2"),
    ],
)
def test_only_numbers_that_never_come_are_a_gap(steps, lacks):
    result = read(*steps.split())
    assert ("gaps" in result.seal.details) == bool(lacks)
    assert f"the log lacks {lacks}, so" in result.warnings if lacks else result.warnings == ""
