"""The spellings are those of Nasdaq's table "Ticker Symbol Convention"."""

from datetime import date

import pytest

from ruletape import check_bundle, create_bundle
from ruletape.events.streams import Selection, Stream
from ruletape.events.symbols import security_name
from ruletape.schemas.records import Clock

from support.importing import OPEN_NS, imported, table
from support.logs import append_events

# CQS, CMS and Nasdaq.
SUFFIXES = [
    ("p", "PR", "-"),
    ("pA", "PRA", "-A"),
    ("pR", "PRR", "-R"),
    ("/A", "A", ".A"),
    ("/P", "P", ".P"),
    ("p/WD", "PRWD", "-$"),
    ("/WD", "WD", "$"),
    ("/WS", "WS", "+"),
    ("/WS/B", "WSB", "+B"),
    ("/CL", "CL", "*"),
    ("/A/CL", "ACL", ".A*"),
    ("p/CL", "PRCL", "-*"),
    ("pA/CL", "PRACL", "-A*"),
    ("pAw", "PRAWI", "-A#"),
    ("/EC", "EC", "!"),
    ("/PP", "PP", "@"),
    ("/CV", "CV", "%"),
    ("/CV/CL", "CVCL", "%*"),
    ("/A/CV", "ACV", ".A%"),
    ("pA/CV", "PRACV", "-A%"),
    ("pA/WD", "PRAWD", "-A$"),
    ("r", "RT", "^"),
    ("/U", "U", "="),
    ("w", "WI", "#"),
    ("rw", "RTWI", "^#"),
    ("pw", "PRWI", "-#"),
    ("/Aw", "AWI", ".A#"),
    ("/WSw", "WSWI", "+#"),
    ("/TEST", "TEST", "~"),
]


@pytest.mark.parametrize(("cqs", "cms", "nasdaq"), SUFFIXES)
def test_every_convention_gives_the_one_name(cqs, cms, nasdaq):
    spellings = [cqs, cqs.replace("/", "."), f" {cms}", f".{cms}", nasdaq, f" {cms.lower()}"]
    assert {security_name(f"XYZ{suffix}") for suffix in spellings} == {f"XYZ.{cms}"}


@pytest.mark.parametrize("symbol", ["BC$C", "BC-PC", "BC-PRC", "BC.PR.C", "BC PR C", "bc-c"])
def test_vendors_spellings_of_a_preferred_stock(symbol):
    assert security_name(symbol) == "BC.PRC"


@pytest.mark.parametrize(
    "symbol", ["BCPC", "bcpc", "Aapl", "Cpb", "ESH4", "ES.c.0", "BTC-USD", "EUR/USD", "A B C D"]
)
def test_anything_else_is_only_put_in_upper_case(symbol):
    assert security_name(symbol) == symbol.upper()


def test_an_import_keeps_two_securities_apart_and_one_together():
    data = table(*({"symbol": s} for s in ("BCPC", "BCpC", "BC-C", "BRK B", "BRK.B")))
    counts = {str(name).rpartition("/")[2]: len(found) for name, found in imported(data)[0].items()}
    assert counts == {"BC.PRC": 2, "BCPC": 1, "BRK.B": 2}
    assert imported(data, symbols=("BC PRC",))[1].events == 2


@pytest.mark.parametrize(
    ("stored", "symbol", "chosen"),
    [
        (["BCPC", "BC.PRC"], "BCpC", ["BC.PRC"]),
        (["BCPC", "BC.PRC"], "bcpc", ["BCPC"]),
        (["BRK B", "BRK.B", "BRK.A"], "brk/b", ["BRK B", "BRK.B"]),
        (["BCPC"], "BCpC", ["BCPC"]),
        (["BC-C", "BC"], "BC-C", ["BC-C"]),
    ],
)
def test_a_selection_finds_streams_however_they_were_stored(stored, symbol, chosen):
    streams = [Stream("XNYS", date(2024, 3, 1), root) for root in stored]
    assert [stream.root for stream in Selection(symbols=(symbol,)).choose(streams)] == chosen


@pytest.mark.parametrize(("symbol", "streams"), [("BRK.B", 2), ("BCpC", 1), ("bcpc", 1)])
def test_a_bundle_names_the_spellings_that_it_holds(tmp_path, symbol, streams):
    rows = [("XNYS", root, Clock(OPEN_NS)) for root in ("BRK B", "BRK.B", "BC.PRC", "BCPC")]
    append_events(tmp_path / "log", rows)
    create_bundle(tmp_path / "log", tmp_path / "case.zip", selection=Selection(symbols=(symbol,)))
    found = check_bundle(tmp_path / "case.zip")
    assert (found.fault, found.streams) == (None, streams)


def test_an_older_bundles_selection_takes_in_no_other_spelling():
    streams = [Stream("XNYS", date(2024, 3, 1), root) for root in ("BRK B", "BRK.B")]
    assert Selection(symbols=("brk.b",)).choose_exactly(streams) == streams[1:]
