"""A log file's index changes what is read, never what is found, and `verify` checks it."""

import pickle
import shutil
from datetime import date

import pytest

import ruletape as rt
from ruletape.events.log.indexed import open_selected
from ruletape.events.log.log import Log
from ruletape.events.log.stores.file_index import TABLES
from ruletape.schemas.records import Instrument

from support.logs import append_events
from support.orders import DAY_NS, OPEN_NS, orders
from support.tampering import flipped, sql

MARCH_3 = rt.Selection(first_day=date(2024, 3, 3), last_day=date(2024, 3, 3))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Sources 1 to 4 are 1 to 4 March; the second is withdrawn, and source 6 adds to the third."""
    path = tmp_path_factory.mktemp("indexed") / "log"
    for day in range(4):
        start = OPEN_NS + day * DAY_NS
        lot = ("XNYS", "S0", Instrument(time_ns=start, round_lot=10 + day))
        append_events(path, [lot, *orders(6, start_ns=start)], f"day{day}")
    rt.withdraw_source(path, 2, "wrong")
    append_events(path, orders(3, "late", start_ns=OPEN_NS + 2 * DAY_NS), "late")
    return path


@pytest.fixture
def log(original, tmp_path):
    return shutil.copy(original, tmp_path / "log")


def described(log, selection):
    plans = pickle.loads(pickle.dumps(log.plans(selection)))
    facts = [(p.stream, p.links, list(p.earlier), p.input_digest()) for p in plans]
    return log.root, len(log.seals), log.withdrawn, log.venues(), log.streams(), facts


@pytest.mark.parametrize(
    "selection",
    [
        MARCH_3,
        rt.Selection(symbols=("s0",)),
        rt.Selection(venues=("xnys",), last_day=date(2024, 3, 2)),
        rt.Selection(symbols=("NONE",)),
    ],
)
def test_it_finds_what_the_seals_do(log, selection):
    with open_selected(log, selection) as quick, Log.open(log) as whole:
        assert described(quick, selection) == described(whole, selection)


def test_it_looks_back_further_than_the_days_at_hand(log):
    for back in (1, 2, 3, 3):
        lot = Instrument(time_ns=OPEN_NS - back * DAY_NS, round_lot=len(rt.list_sources(log)))
        append_events(log, [("XNYS", "S0", lot)])
    with open_selected(log, MARCH_3) as quick, Log.open(log) as whole:
        assert described(quick, MARCH_3) == described(whole, MARCH_3)
        assert [len(day) for day in quick.plans()[0].earlier] == [2, 1, 1, 1]


def test_only_the_selected_days_seals_are_read(log):
    with open_selected(log, MARCH_3) as quick:
        assert [seal.name for seal in quick.seals if seal.chains] == ["day2", "late"]


def test_a_seal_that_is_read_is_held_to_its_link(log):
    [(value,)] = sql(log, "SELECT value FROM seals WHERE source = 3")
    sql(log, "UPDATE seals SET value = ? WHERE source = 3", flipped(value, 12))
    with pytest.raises(rt.IntegrityError, match="seal 3"), open_selected(log, MARCH_3):
        pass


def test_the_index_cannot_hide_a_withdrawal(log):
    sql(log, "DELETE FROM index_withdrawals")
    with pytest.raises(rt.IntegrityError, match="withdrawals"), open_selected(log, MARCH_3):
        pass


@pytest.mark.parametrize("table", [name for name in TABLES if name != "index_state"])
def test_verify_finds_a_missing_row_in_any_table(log, table):
    column = sql(log, f"PRAGMA table_info({table})")[0][1]
    sql(log, f"DELETE FROM {table} WHERE {column} = (SELECT min({column}) FROM {table})")
    fault = rt.verify_log(log).fault
    assert (fault.kind, fault.place) == ("changed", f"{log}, table {table}")


def test_verify_finds_a_false_root(log):
    sql(log, "UPDATE index_state SET peaks = zeroblob(length(peaks))")
    assert rt.verify_log(log).fault.place.endswith("index_state")


def test_a_log_without_it_opens_whole_and_gains_it_with_its_next_source(log):
    with Log.open(log) as whole:
        expected = described(whole, MARCH_3)
    for table in TABLES:
        sql(log, f"DROP TABLE {table}")
    before = log.read_bytes()
    with open_selected(log, MARCH_3) as opened:
        assert described(opened, MARCH_3) == expected
    assert rt.verify_log(log).ok and log.read_bytes() == before
    append_events(log, orders(1, "new"))
    assert sql(log, "SELECT sources FROM index_state") == [(7,)] and rt.verify_log(log).ok
