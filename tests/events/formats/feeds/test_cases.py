"""Made-up files that were once misread, through the commands. The results are model-labelled."""

import json
from pathlib import Path

import pytest

from ruletape.schemas.records import FeedAdd, Quote
from ruletape.units import CENT

from support.captures import OPEN, frame, nyse, nyse_add, nyse_mapping, nyse_message, pcap
from support.feeds import NaiveBook
from support.logs import events_by_stream

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def load(cli, tmp_path):
    def streams(pattern, *options):
        cli("import", tmp_path / "log", *sorted(CASES.glob(pattern)), *options)
        return events_by_stream(tmp_path / "log")

    return streams


def test_two_parts_of_itch_leave_nothing_resting(load):
    (events,) = load("part*").values()
    assert (len(events), NaiveBook(events).orders) == (4, [])


def test_the_second_days_quote_owes_nothing_to_the_first(load):
    (quote,) = load("two-days*", "--venue", "IEXG")["IEXG/2024-03-15/XYZ"]
    assert (quote.bid, quote.ask) == (900 * CENT, 902 * CENT)


def test_a_live_recording_over_two_days_gives_three_events(load):
    pytest.importorskip("databento_dbn")
    streams = load("live.dbn", "--symbol", "XYZ").values()
    assert [type(event) for events in streams for event in events] == [FeedAdd, FeedAdd, Quote]


def test_databentos_json_is_not_taken_for_ours(load):
    assert [type(event) for event in load("mbo.json")["XNAS/2024-03-01/XYZ"]] == [FeedAdd]


def test_bxs_operational_halt_empties_its_quote(load):
    (quotes,) = load("*BX_ITCH*", "--as", "quotes", "--venue", "IEXG").values()
    seconds = [(quote.time_ns // 10**9 % 60, quote.bid, quote.ask) for quote in quotes[-2:]]
    assert seconds == [(2, None, None), (5, 1000 * CENT, 1005 * CENT)]


def test_a_renamed_lobster_pair_is_read_as_a_pair(load):
    (events,) = load("XYZ_*", "--symbol", "XYZ", "--date", "2024-03-01").values()
    assert (1002 * CENT, 500) in NaiveBook(events).levels("sell")


def test_two_spellings_of_a_suffix_are_one_stream(load):
    assert list(load("suffix*", "--venue", "ARCX")) == ["ARCX/2024-03-15/BRK.B"]


@pytest.mark.parametrize(("executed", "incidents"), [(1, 0), (2, 1)])
def test_a_capture_can_be_audited(cli, tmp_path, executed, incidents):
    execution = nyse_message(103, "IIIQIIIB5x", 3, 7, 0, executed, 9, 100_000, 100, 1)
    messages = nyse_mapping(market=3), nyse_add(1, 1), nyse_add(2, 2), execution
    (tmp_path / "day").write_bytes(pcap([frame(nyse(1, *messages, sent_ns=OPEN + 9))]))
    cli("import", tmp_path / "log", tmp_path / "day")
    audit = json.loads(cli("reconcile", tmp_path / "log", "--json").stdout)
    assert len(audit["incidents"]) == incidents
