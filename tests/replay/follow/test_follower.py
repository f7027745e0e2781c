"""A follower's results are always those of a fresh replay, and it replays only when it must."""

from dataclasses import replace

import pytest

from ruletape.errors import InputError, StoreError
from ruletape.events.importing.files import import_files
from ruletape.events.log.sources import withdraw_source
from ruletape.events.streams import Selection
from ruletape.replay.follow import follower as following
from ruletape.replay.follow.follower import follow_log
from ruletape.replay.results.show import result_rows
from ruletape.replay.run.replay import replay_log
from ruletape.schemas.records import Cancel, Clock, Close, Instrument, Quote
from ruletape.units import CENT, MINUTE

from support.following import follow, history, in_pieces, order
from support.logs import append_events
from support.orders import DAY_NS, OPEN_NS
from support.tampering import sql


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results"


def assert_fresh(log, out, update, **options):
    fresh = out.with_name("fresh")
    fresh.unlink(missing_ok=True)
    summary = replay_log(log, out=fresh, jobs=1, **options)
    assert replace(update.summary, replayed=0) == replace(summary, replayed=0)
    assert list(result_rows(out)) == list(result_rows(fresh))


def work_done(log, out, sources, **options):
    """Return (continued, replayed) for each source after the first, checking every update."""
    updates = follow(log, out, sources, lambda update: assert_fresh(log, out, update), **options)
    return [(update.continued, update.summary.replayed) for update in updates[1:]]


def at_abc(event):
    return "XNYS", "ABC", event


@pytest.mark.parametrize("seed", range(6))
def test_sources_in_any_order_give_a_fresh_replays_results(log, out, seed):
    sources = in_pieces(history(seed), seed, 12)
    work = work_done(log, out, sources, live_streams=2 if seed > 3 else 512)
    assert len(work) == 11 and all(map(sum, zip(*work, strict=True)))


def test_a_log_in_kafka_is_followed_alike(broker, out):
    log = broker.url() + "?partitions=2"
    updates = follow(log, out, in_pieces(history(1), 1, 10))
    assert sum(update.continued for update in updates)
    assert_fresh(log, out, updates[-1])


def test_without_out_it_follows_alike_and_leaves_no_file(log, tmp_path, monkeypatch):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    last = follow(log, None, [[order(1, "a")], [order(2, "b", "sell")]])[-1]
    assert (last.continued, last.summary.fills) == (1, 2)
    assert last.summary.digest == replay_log(log).digest
    assert list(scratch.iterdir()) == []


def test_sources_in_order_are_matched_once(log, out, monkeypatch):
    rows = [order(n // 2, f"o{n}", ["buy", "sell"][n % 3 == 0]) for n in range(30)]
    sources = [rows[start : start + 5] for start in range(0, 30, 5)]
    read, take = [], following.LiveStream._take

    def counted(self, runs):
        runs = list(runs)
        read.extend(event.id for run in runs for event in run)
        take(self, runs)

    monkeypatch.setattr(following.LiveStream, "_take", counted)
    updates = follow(log, out, sources)
    assert read == [f"o{n}" for n in range(30)]
    assert [(one.continued, one.summary.replayed) for one in updates] == [(0, 1)] + [(1, 0)] * 5
    assert updates[-1].summary.fills == 20
    assert_fresh(log, out, updates[-1])


CONTINUED, REPLAYED = (1, 0), (0, 1)
QUOTE = Quote(OPEN_NS + 9, 990 * CENT, 1010 * CENT)


@pytest.mark.parametrize(
    ("first", "then", "work"),
    [
        ([order(9, "a")], [order(8, "b", "sell")], REPLAYED),
        ([order(9, "a"), order(1, "b")], [order(5, "c", "sell")], REPLAYED),
        ([order(9, "a")], [order(10, "b"), order(1, "c", "sell")], CONTINUED),
        ([order(9, "a")], [order(9, "b", "sell")], CONTINUED),
        ([order(9, "a")], [at_abc(QUOTE)], REPLAYED),
        ([order(9, "a"), at_abc(QUOTE)], [at_abc(Quote(OPEN_NS + 9))], REPLAYED),
        ([at_abc(QUOTE)], [at_abc(Quote(OPEN_NS + 9)), order(9, "a")], CONTINUED),
        ([at_abc(QUOTE)], [at_abc(Instrument(OPEN_NS + 9, 10))], REPLAYED),
        ([order(9, "a")], [at_abc(Instrument(OPEN_NS + 10, 10))], CONTINUED),
        ([order(9, "a")], [at_abc(Close(OPEN_NS + 390 * MINUTE, 100, 1000 * CENT))], REPLAYED),
        ([order(9, "a")], [at_abc(Instrument(OPEN_NS - DAY_NS, 10))], (0, 2)),
        ([order(9, "a")], [order(1, "a", root="DEF")], (0, 1)),
    ],
    ids=[
        "late",
        "late for a source whose times step back",
        "in order, then stepping back",
        "a tie that merges later",
        "a quote that ties with an order",
        "a quote that ties with an order before the last event",
        "a quote that ties with a quote",
        "reference data that ties with a quote",
        "reference data in order",
        "the day's own close",
        "reference data for an earlier day",
        "another stream",
    ],
)
def test_a_stream_replays_only_if_live_state_would_be_wrong(log, out, first, then, work):
    rules = {"rules": "latest"}
    updates = follow(log, out, [first, then], **rules)
    assert (updates[1].continued, updates[1].summary.replayed) == work
    assert_fresh(log, out, updates[1], **rules)


def test_earlier_reference_data_that_changes_nothing_needs_no_replay(log, out):
    """Nasdaq's rules here have no auction, and so no use for the day before's close."""
    close = "XNAS", "ABC", Close(OPEN_NS - DAY_NS, 100, 1000 * CENT)
    sources = [[order(1, "a", venue="XNAS")], [close], [order(2, "b", "sell", venue="XNAS")]]
    assert work_done(log, out, sources) == [(1, 1), CONTINUED]


def test_senders_keep_their_ids_apart_across_sources(log, out):
    cancel = at_abc(Cancel(OPEN_NS + 3, "x", "A"))
    sources = [[order(1, "x", sender="A")], [order(2, "x", sender="B")], [cancel]]
    assert work_done(log, out, sources) == [CONTINUED] * 2
    assert [row["order_id"] for row in result_rows(out, "resting")] == ["B:x"]


def test_an_order_echoed_by_a_later_drop_copy_counts_once(log, out, tmp_path):
    append_events(log, [order(0, "A1")])
    report = (
        "8=FIX.4.2|35=8|49=XNYS|56=COPY|34=1|60=20240301-14:30:01|37=1|11=A1|17=E1|20=0|150=0|39=0|"
        "55=ABC|54=1|38=100|40=2|44=10.00|151=100|14=0|207=XNYS|\n"
    )
    (tmp_path / "copy.fix").write_text(report)
    updates = []

    def import_copy(update):
        updates.append(update)
        import_files(log, [tmp_path / "copy.fix"])

    follow_log(log, out=out, on_update=import_copy, stopping=lambda: True)
    assert [(one.summary.events, one.summary.resting) for one in updates] == [(1, 1), (2, 1)]
    assert_fresh(log, out, updates[-1])


def test_the_earliest_day_is_the_first_to_be_forgotten(log, out):
    sources = [
        [order(1, "a")],
        [order(-DAY_NS, "b")],
        [order(2, "c")],
        [at_abc(Clock(OPEN_NS - DAY_NS + 1))],
    ]
    assert work_done(log, out, sources, live_streams=1) == [REPLAYED, CONTINUED, REPLAYED]


def test_a_selection_waits_for_its_streams(log, out):
    sources = [[order(1, "a", root="DEF")], [order(1, "b")]]
    updates = follow(log, out, sources, selection=Selection(symbols=("ABC",)))
    assert [update.summary.streams for update in updates] == [0, 1]


def test_a_restart_replays_nothing_that_is_current(log, out):
    follow(log, out, [[order(1, "a")], [order(1, "b", root="DEF")]])
    append_events(log, [order(2, "c", "sell")])
    (update,) = follow(log, out, [])
    assert update.summary.replayed == 1
    assert_fresh(log, out, update)


def test_a_backlog_is_run_by_workers_and_can_be_stopped(log, out, monkeypatch):
    monkeypatch.setattr(following, "_BACKLOG_EVENTS", 2)
    first = [order(1, "a"), order(1, "b", root="DEF")]
    append_events(log, first, "source-0")
    assert follow_log(log, out=out, stopping=lambda: True) is None
    sources = [first, [order(2, "c", "sell")], [order(3, "d")]]
    assert work_done(log, out, sources, jobs=2) == [REPLAYED, CONTINUED]


def test_a_failed_update_leaves_the_last_one_readable(log, out, monkeypatch):
    def fail(results):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sources = [[order(1, "a")], [order(2, "b", "sell")]]
        follow(log, out, sources, lambda _: monkeypatch.setattr(following, "finish", fail))
    assert [(row["table"], row["order_id"]) for row in result_rows(out)] == [("resting", "a")]


def test_another_writer_of_the_results_stops_the_follower(log, out):
    with pytest.raises(StoreError, match="another program wrote to these results"):
        sources = [[order(1, "a")], [order(2, "b")]]
        follow(log, out, sources, lambda update: sql(out, "DELETE FROM resting_rows"))


def test_a_second_run_on_the_same_results_is_refused_and_the_follower_goes_on(log, out):
    def intrude(update):
        with pytest.raises(InputError, match="another run is writing these results"):
            replay_log(log, "latest", out=out)

    follow(log, out, [[order(1, "a")], [order(2, "b")]], intrude)
    assert replay_log(log, out=out).replayed == 0


def test_a_withdrawn_source_leaves_the_results_at_the_next_update(log, out):
    append_events(log, [order(1, "a"), order(1, "d", root="DEF")], "wrong")
    append_events(log, [order(2, "b", "sell")], "right")
    updates = []

    def withdraw_once(update):
        updates.append(update.summary)
        if len(updates) == 1:
            withdraw_source(log, "wrong", "a slip")

    follow_log(log, out=out, on_update=withdraw_once, stopping=lambda: bool(updates))
    assert [(summary.streams, summary.fills) for summary in updates] == [(2, 2), (1, 0)]
    assert [(row["table"], row["order_id"]) for row in result_rows(out)] == [("resting", "b")]
    assert sql(out, "SELECT name FROM sources") == [("right",)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--follow"], "no such log"),
        (["--publish", "kafka://127.0.0.1:1/x"], "need --follow"),
        (["--follow", "--out", "r", "--schema-registry", "http://127.0.0.1:1"], "only when publ"),
        (["--follow", "--out", "r"], "no such log"),
    ],
)
def test_options_that_cannot_work_are_refused(cli, log, options, message):
    assert message in cli("replay", log, *options, status=2).stderr
