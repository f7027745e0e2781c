"""Lines, repeats, gaps and resets, on each of the three transports."""

import random
import tracemalloc
from io import BytesIO

import pytest

from ruletape import import_files
from ruletape.events.formats import capture
from ruletape.events.formats.capture import channels, nyse_lines
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.sink import Sink
from ruletape.schemas.records import FeedAdd
from ruletape.units import SECOND

from support import captures as wire
from support.captures import OPEN, OPEN_S, frame, load, nyse, nyse_add, nyse_reset, pcap
from support.feeds import itch_add
from support.logs import events_by_stream


def itch_packet(first, count=1):
    numbers = range(first, first + count)
    return wire.mold(first, *[itch_add(7, 34_200 * SECOND, n, "B", 5, "XYZ", 9) for n in numbers])


def iex_packet(first, count=1):
    adds = [wire.iex_message("a", "8", n, "QIQ", n, 5, 9) for n in range(first, first + count)]
    return wire.iex(wire.DEEP_PLUS, first, *adds)


def nyse_packet(first, count=1):
    numbers = range(first, first + count)
    return nyse(first, *[wire.nyse_mapping() if n == 1 else nyse_add(n, n) for n in numbers])


transports = pytest.mark.parametrize("packet", [itch_packet, iex_packet, nyse_packet])


def ids(events):
    """Message 1 is left out, since NYSE's is its mapping."""
    return [int(event.id) for event in events if isinstance(event, FeedAdd) and event.id != "1"]


@transports
def test_each_line_fills_the_others_losses(packet):
    a, b = [(1, packet(n)) for n in (1, 2, 4, 5)], [(2, packet(n)) for n in (1, 2, 3, 5, 6)]
    reading = load(*a, *b)
    assert ids(reading.events) == [2, 3, 4, 5, 6]
    assert (reading.warnings, "gaps" in reading.details) == ((), False)


@transports
def test_lines_that_pack_messages_differently_give_each_once(packet):
    reading = load((1, packet(1, 3)), (2, packet(1, 2)), (2, packet(3, 3)), (1, packet(4, 4)))
    assert ids(reading.events) == [2, 3, 4, 5, 6, 7]


@transports
def test_what_both_lines_lost_is_reported_and_sealed(packet):
    reading = load(*[(line, packet(n)) for n in (1, 2, 5, 6, 8) for line in (1, 2)])
    assert ids(reading.events) == [2, 5, 6, 8]
    assert reading.details["gaps"].startswith("3 messages missing in 2 gaps: 3 to 4 of ")
    assert "before packet 5 of day.pcap; 7 of " in reading.warnings[0]


@transports
def test_a_heartbeat_shows_that_the_last_messages_were_lost(packet):
    assert "gaps" not in load(packet(1, 2), packet(3, 0)).details
    assert "3 to 4 of" in load(packet(1, 2), packet(5, 0)).details["gaps"]


@pytest.mark.parametrize("packet", [itch_packet, iex_packet])
def test_a_late_start_is_said_but_is_no_gap(packet):
    reading = load((1, packet(41)), (2, packet(40)), (2, packet(41)))
    assert ids(reading.events) == [40, 41]
    assert reading.details["begins"].endswith("at message 40")
    assert "gaps" not in reading.details


@transports
@pytest.mark.parametrize("seed", range(15))
def test_lossy_lagging_lines_give_just_what_either_carried(packet, seed):
    chance = random.Random(seed)
    arrivals, carried = [], set()
    for line in (1, 2):
        lag, first = chance.randrange(30), 1
        while first < 80:
            count = chance.randint(1, 3)
            if first == 1 or chance.random() > 0.2:
                arrivals.append((first + lag + chance.randrange(5), line, packet(first, count)))
                carried.update(range(first, first + count))
            first += count
    reading = load(*[arrival[1:] for arrival in sorted(arrivals)])
    assert ids(reading.events) == sorted(carried - {1})
    lost = max(carried) - len(carried)
    assert reading.details.get("gaps", "0 message").startswith(f"{lost} message")


def test_nyse_channels_with_the_same_numbers_stay_apart():
    other = [wire.nyse_mapping("ABC", 8), nyse_add(2, 22, index=8)]
    reading = load((1, nyse_packet(1)), (3, nyse(1, *other)), (1, nyse_packet(2)))
    assert {name[-3:]: ids(events) for name, events in reading.streams.items()} == {
        "XYZ": [2],
        "ABC": [22],
    }


def test_a_nyse_line_that_joins_late_fills_a_loss_with_its_first_packet():
    reading = load(*map(nyse_packet, (1, 2, 4)), (2, nyse_packet(3)), (2, nyse_packet(4)))
    assert (ids(reading.events), reading.warnings) == ([2, 3, 4], ())


def test_a_nyse_retransmission_fills_a_gap_and_repeats_nothing():
    again = [(9, nyse(n, nyse_add(n, n), flag=13)) for n in (2, 3)]
    reading = load(*map(nyse_packet, (1, 2, 4)), *again)
    assert (ids(reading.events), reading.warnings) == ([2, 3, 4], ())


LATER = OPEN + 60 * SECOND
RESET = nyse(1, nyse_reset(OPEN_S + 60), flag=12, sent_ns=LATER)
AFTER = nyse(2, nyse_add(9, 9), sent_ns=LATER + 9)


def test_numbers_begin_again_at_a_reset_that_one_line_reaches_first():
    before = [nyse_packet(n) for n in (1, 2, 3)]
    reading = load(*before, RESET, AFTER, *[(2, one) for one in (*before, RESET, AFTER)])
    assert (ids(reading.events), reading.warnings) == ([2, 3, 9], ())


def test_a_lost_reset_is_a_gap_unless_the_other_line_has_it():
    reading = load(nyse_packet(1, 3), AFTER)
    assert ids(reading.events) == [2, 3, 9]
    assert reading.details["gaps"].startswith("1 message missing")
    reading = load(nyse_packet(1, 3), (2, nyse_packet(1, 3)), AFTER, (2, RESET), (2, AFTER))
    assert (ids(reading.events), reading.warnings) == ([2, 3, 9], ())


@transports
def test_files_of_lines_and_of_parts_are_read_as_one(packet, tmp_path):
    files = {"late": (1, [5, 6], 9000), "b": (2, [1, 2, 3], 500), "early": (1, [1, 2, 4], 0)}
    for name, (line, numbers, delay) in files.items():
        frames = [frame(packet(n), line) for n in numbers]
        (tmp_path / name).write_bytes(pcap(frames, nanos=True, start_ns=OPEN + delay))
    report = import_files(tmp_path / "log", [tmp_path / name for name in files])
    (events,) = events_by_stream(tmp_path / "log").values()
    assert (ids(events), list(report.warnings)) == ([2, 3, 4, 5, 6], [])


@pytest.mark.skipif(not channels.__file__.endswith(".py"), reason="compiled limits are constants")
def test_memory_does_not_grow_with_a_capture_that_keeps_losing_packets(monkeypatch, tmp_path):
    monkeypatch.setattr(channels, "MAX_WAITING_PACKETS", 50)
    monkeypatch.setattr(nyse_lines, "_REMEMBERED_MESSAGES", 50)

    def peak(count):
        pairs = [nyse(3 * n, nyse_add(n, n), wire.nyse_delete(n, n)) for n in range(1, count)]
        stream = BytesIO(pcap([frame(payload) for payload in [nyse_packet(1), *pairs]]))
        with (tmp_path / "spool").open("wb") as spool:
            tracemalloc.start()
            capture.read(Source("day", stream), ImportOptions(), Sink(spool))
            _, most = tracemalloc.get_traced_memory()
            tracemalloc.stop()
        return most

    assert peak(700) * 1.2 > peak(2800)
