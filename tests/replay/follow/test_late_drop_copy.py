from ruletape import replay_log
from ruletape.schemas.records import FeedAdd, FeedExecute
from ruletape.units import DOLLAR, SECOND

from support.following import follow, order
from support.orders import OPEN_NS


def test_an_order_that_comes_after_the_feed_showed_it_is_linked_and_not_doubled(tmp_path):
    shown = [("XNYS", "ABC", FeedAdd(OPEN_NS, "7", "buy", 100, 10 * DOLLAR))]
    sent = [order(1000, "K1", firm="ACME", venue_id="7")]
    hit = [("XNYS", "ABC", FeedExecute(OPEN_NS + SECOND, "7", 40))]
    updates = follow(tmp_path / "log.db", tmp_path / "out.db", [shown, sent, hit])
    assert [update.summary.resting for update in updates] == [1, 1, 1]
    assert [total["qty"] for total in updates[-1].summary.totals if total["firm"]] == [40]
    assert updates[-1].summary.digest == replay_log(tmp_path / "log.db").digest
