import itch_book
import pytest

from ruletape import Selection, book_states, import_files, recorded_books
from ruletape.errors import InputError
from ruletape.replay.books import recorded

from support.histories import import_lines
from support.itch_days import NAME, SYMBOLS, itch_day

CALL, PUT = "XYZ240315C00010000", "XYZ240315P00010000"
FEED = f"""
10:00:01 feed-add symbol={CALL} id=1 side=buy qty=10 price=1
10:00:02 feed-add symbol={PUT} id=2 side=sell qty=4 price=2
10:00:03 feed-add symbol={CALL} id=3 side=buy qty=5 price=1
10:00:04 feed-add symbol={CALL} id=4 side=buy qty=6 price=1
10:00:05 feed-replace symbol={CALL} id=1 new_id=1 qty=11 price=1
10:00:06 feed-replace symbol={CALL} id=3 new_id=3 qty=2 price=1
10:00:07 feed-cancel symbol={PUT} id=4
10:00:08 feed-clear symbol={PUT}
10:00:09 order symbol=ABC240315C00010000 id=A side=buy qty=100 price=10
"""


def itch_log(folder, data):
    (folder / NAME).write_bytes(data)
    import_files(folder / "log.db", [folder / NAME])
    return folder / "log.db"


def test_each_series_has_its_own_book_and_orders_alone_have_none(tmp_path):
    log = import_lines(tmp_path / "log.db", FEED, venue="ARCO")
    call, put = recorded_books(log, "10:00:07", orders=True)
    assert [(qty, id) for _, qty, id in call.orders["bids"]] == [(2, "3"), (6, "4"), (11, "1")]
    assert (call.unapplied, put.asks, put.unapplied) == (0, [(2 * 10**9, 4)], 1)
    assert [book.asks for book in recorded_books(log, "10:00:08")] == [[], []]
    with pytest.raises(InputError, match="the selection has no feed of orders"):
        recorded_books(log, "16:00", selection=Selection(symbols=("ABC",)))
    with pytest.raises(InputError, match="the log has no feed of orders on 2024-03-04"):
        recorded_books(log, "2024-03-04T16:00")


@pytest.mark.parametrize(("at", "jobs"), [("09:30:00.4", 1), ("16:00", 2)])
def test_every_book_is_the_one_that_the_book_command_gives(tmp_path, monkeypatch, at, jobs):
    monkeypatch.setattr(recorded, "_TASK_EVENTS", 100)
    log = itch_log(tmp_path, b"".join(itch_day(2000)))
    books = recorded_books(log, at, orders=True, jobs=jobs)
    assert books == [next(book_states(log, name, at=at, orders=True)) for name in sorted(SYMBOLS)]
    assert sum(len(book.bids) for book in books) > 10 and sum(book.unapplied for book in books) > 2


def their_best_prices(file):
    """Return, by stock locate, each change of the best prices and sizes in itch-book's book."""
    changes = {}
    for batch in itch_book.open(file, price_type="fixed").batches(tables=("bbo",)):
        names = ("locate", "ts_event", "bid_px", "bid_sz", "ask_px", "ask_sz")
        for locate, *row in zip(*(batch.bbo[name].tolist() for name in names), strict=True):
            changes.setdefault(locate, []).append(tuple(row))
    return changes


def our_best_prices(log, symbol):
    changes, last = [], (0, 0, 0, 0)
    for book in book_states(log, symbol, levels=1):
        (bid, bid_qty), (ask, ask_qty) = (book.bids or [(0, 0)])[0], (book.asks or [(0, 0)])[0]
        if (top := (bid // 10**5, bid_qty, ask // 10**5, ask_qty)) != last:
            changes.append((book.time_ns, *(last := top)))
    return changes


def test_a_random_days_best_prices_change_as_itch_books_do(tmp_path):
    log = itch_log(tmp_path, b"".join(itch_day(2000, odd=False)))
    ours = {locate: our_best_prices(log, symbol) for locate, symbol in enumerate(SYMBOLS, 1)}
    assert ours == their_best_prices(tmp_path / NAME) and len(ours[1]) > 50


def test_nasdaqs_best_prices_change_as_itch_books_do(tmp_path, samples):
    log = itch_log(tmp_path, (samples / "itch" / "AAPL_2020-01-30_first10k.itch").read_bytes())
    (theirs,) = their_best_prices(tmp_path / NAME).values()
    assert our_best_prices(log, "AAPL") == theirs and len(theirs) > 2000
