"""Real vendor files, through the commands, against the vendors' own books."""

import csv
import json
import shutil
from itertools import groupby

import pytest
import zstandard

from ruletape.schemas.records import FeedExecute, FeedTrade
from ruletape.units import parse_money

from support.logs import events_by_stream

AAPL = "AAPL_2012-06-21_34200000_37800000"


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


@pytest.fixture
def run(cli, log):
    def lines(command, *arguments):
        output = cli(command, log, *arguments, "--json").stdout
        return [json.loads(line) for line in output.splitlines()]

    return lines


def levels(state):
    return [[(parse_money(px), qty) for px, qty in state[side]] for side in ("bids", "asks")]


def lobster_books(path):
    for line in path.read_text().splitlines():
        row = [int(cell) for cell in line.split(",")]
        yield [
            [(row[n] * 100_000, row[n + 1]) for n in range(first, len(row), 4) if row[n + 1]]
            for first in (2, 0)
        ]


def without_repeats(books):
    return [book for book, _ in groupby(books)]


def test_lobster_messages_alone_give_the_top_of_book_and_the_executions(samples, run):
    (report,) = run("import", samples / f"lobster/{AAPL}_message_50.csv")
    (warning,) = report["warnings"]
    assert "supplied 80 orders" in warning  # Named by 84 messages.
    ours = run("book", "AAPL", "--every", "--levels", 1)
    theirs = lobster_books(samples / f"lobster/{AAPL}_orderbook_50.top-level-only.csv")
    assert sum(levels(one) == other for one, other in zip(ours, theirs, strict=True)) >= 91_907
    (totals,) = run("reconcile")
    assert totals["recorded"] == 4067
    assert totals["matched"] >= 3989


def test_lobster_seeded_from_its_orderbook_has_all_fifty_levels(samples, run, tmp_path):
    messages = (samples / f"lobster/{AAPL}_message_50.csv").read_text().splitlines(keepends=True)
    (tmp_path / f"{AAPL}_message_50.csv").write_text("".join(messages[:672]))
    orderbook = tmp_path / f"{AAPL}_orderbook_50.csv"
    shutil.copy(samples / f"lobster/{AAPL}_orderbook_50.first-672-rows.csv", orderbook)
    assert "shallow" not in str(run("import", tmp_path / f"{AAPL}_message_50.csv"))
    ours = run("book", "AAPL", "--every", "--levels", 50)
    assert [levels(state) for state in ours] == list(lobster_books(orderbook))


def test_one_level_of_lobster_gives_the_top_of_book_but_is_too_shallow(samples, run, tmp_path):
    archive = samples / "lobster/LOBSTER_SampleFile_AMZN_2012-06-21_1.zip"
    assert "too shallow to rebuild" in run("import", archive)[0]["warnings"][0]
    shutil.unpack_archive(archive, tmp_path)
    (orderbook,) = tmp_path.glob("*orderbook*")
    ours = run("book", "AMZN", "--every", "--levels", 1)
    assert [levels(state) for state in ours] == list(lobster_books(orderbook))


def test_one_level_of_lobster_serves_as_quotes(samples, run, log, tmp_path):
    archive = samples / "lobster/LOBSTER_SampleFile_AMZN_2012-06-21_1.zip"
    assert run("import", archive, "--as", "quotes", "--venue", "IEXG")[0]["warnings"] == []
    shutil.unpack_archive(archive, tmp_path)
    (orderbook,) = tmp_path.glob("*orderbook*")
    quotes = events_by_stream(log)["IEXG/2012-06-21/AMZN"]
    ours = [[[(quote.bid, quote.bid_qty)], [(quote.ask, quote.ask_qty)]] for quote in quotes]
    assert ours == without_repeats(lobster_books(orderbook))


def test_itch_gives_the_closing_book_and_every_execution(samples, run, log):
    run("import", samples / "itch/AAPL_2020-01-30_first10k.itch")
    events = events_by_stream(log)["XNAS/2020-01-30/AAPL"]
    assert sum(event.qty for event in events if isinstance(event, FeedExecute)) == 56_086
    (state,) = run("book", "AAPL", "--at", "2020-01-30T23:00:00", "--levels", 999, "--orders")
    assert (state["bids"][0], state["asks"][0]) == (["320.14", 25], ["320.30", 100])
    assert sum(len(orders) for orders in state["orders"].values()) == 215
    (totals,) = run("reconcile")
    assert (totals["recorded"], totals["matched"]) == (849, 849)


def test_a_cut_off_start_of_day_names_every_symbol(samples, cli, run, log):
    arguments = samples / "itch/nasdaq_start_of_day_2MB.itch", "--date", "2019-01-30"
    assert "byte 1999980" in cli("import", log, *arguments, status=2).stderr
    (report,) = run("import", *arguments, "--allow-truncated")
    assert report["sources"][0]["streams"] == 8915


def test_databento_csv_gives_ten_levels_exactly(samples, run):
    run("import", samples / "databento/XNAS_ARL_2025-07-17.mbo.csv")
    ours = [levels(state) for state in run("book", "ARL", "--every", "--levels", 10)]
    with (samples / "databento/XNAS_ARL_2025-07-17.mbp-10.csv").open() as file:
        theirs = [
            [
                [
                    (parse_money(row[f"{side}_px_0{n}"]), int(row[f"{side}_sz_0{n}"]))
                    for n in range(10)
                    if row[f"{side}_px_0{n}"]
                ]
                for side in ("bid", "ask")
            ]
            for row in csv.DictReader(file)
        ]
    assert without_repeats(ours) == without_repeats(theirs)


def test_databento_dbn_crosses_midnight_with_every_order_and_contract(samples, run, log):
    dbn = pytest.importorskip("databento_dbn")
    path = samples / "databento/esh4-glbx-mdp3-20231225.mbo.dbn.zst"
    assert run("import", path)[0]["warnings"] == []
    (state,) = run("book", "ESH4", "--at", "2023-12-25T23:00:00", "--levels", 9999, "--orders")
    assert (state["bids"][0][0], state["asks"][0][0]) == ("4810.00", "4810.25")

    decoder, vendor, traded = dbn.DBNDecoder(), {}, 0
    decoder.write(zstandard.ZstdDecompressor().stream_reader(path.read_bytes()).read())
    for record in decoder.decode()[1:]:
        if str(record.action) in "AM":
            vendor[str(record.order_id)] = (record.price, record.size)
        elif str(record.action) == "C":
            del vendor[str(record.order_id)]
        elif str(record.action) == "T" and str(record.side) != "N":
            traded += record.size
    orders = [order for side in state["orders"].values() for order in side]
    assert {id: (parse_money(price), qty) for price, qty, id in orders} == vendor
    events = events_by_stream(log)["GLBX/2023-12-25/ESH4"]
    trades = [event for event in events if isinstance(event, FeedExecute | FeedTrade)]
    assert sum(trade.qty for trade in trades if not trade.auction) == traded


@pytest.mark.parametrize(
    ("name", "stream", "count"),
    [
        ("test_data.mbo.v1", "GLBX/2020-12-28/ESH1", 2),
        ("test_data.mbo.v2", "GLBX/2020-12-28/ESH1", 2),
        ("test_data.mbo.v3", "GLBX/2020-12-28/ESH1", 2),
        ("xnas.mbp-1", "XNAS/2020-12-28/NVDA", 4),
        ("opra.mbp-1", "OPRA/2025-02-20/AAPL", 4),
    ],
)
def test_small_dbn_files_give_an_event_a_record(samples, run, log, name, stream, count):
    pytest.importorskip("databento_dbn")
    run("import", samples / f"databento/{name}.dbn.zst")
    assert {key: len(events) for key, events in events_by_stream(log).items()} == {stream: count}
