"""Senders who use the same id do not touch each other's orders."""

from ruletape.events.log.senders import SenderIds
from ruletape.schemas.records import Cancel, Cross, Execution, Order, Reduce, Replace

from support.logs import append_events, events_by_stream
from support.orders import OPEN_NS


def order(sender, id="1", time_ns=0):
    return Order(time_ns=time_ns, id=id, side="buy", qty=100, sender=sender)


def execution(sender):
    return Execution(time_ns=0, id="1", qty=100, price=1, sender=sender)


def ids(*events):
    senders = SenderIds()
    return [senders.qualify([event])[0].id for event in events]


def test_the_first_sender_keeps_an_id_and_others_are_qualified():
    cross = Cross(time_ns=0, id="1", qty=1, price=1, sender="C")
    assert ids(order("A"), order("B"), cross, order("B", "2")) == ["1", "B:1", "C:1", "2"]


def test_a_senders_own_repeat_stays_a_duplicate():
    assert ids(order("A"), order("B"), order("A"), order("B")) == ["1", "B:1", "1", "B:1"]


def test_requests_reach_only_the_senders_own_order():
    requests = [Cancel(time_ns=0, id="1", sender=sender) for sender in "ABC"]
    requests.append(Reduce(time_ns=0, id="1", qty=1, sender="B"))
    assert ids(order("A"), order("B"), *requests)[2:] == ["1", "B:1", "C:1", "B:1"]


def test_a_replace_claims_its_new_id():
    taken = Replace(time_ns=0, id="2", new_id="1", sender="B")
    free = Replace(time_ns=0, id="1", new_id="3", sender="B")
    found = ids(order("A"), order("B", "2"), taken, free, order("A", "3"))
    assert (found[2:], taken.new_id, free.new_id) == (["2", "B:1", "A:3"], "B:1", "3")


def test_a_report_goes_to_its_senders_order_and_a_drop_copys_to_the_plain_id():
    reports = map(execution, ["A", "B", "COPY"])
    assert ids(order("A"), order("B"), *reports)[2:] == ["1", "B:1", "1"]


def test_events_without_a_sender_are_left_alone():
    assert ids(order("A"), order(""), Cancel(time_ns=0, id="1")) == ["1", "1", "1"]


def test_the_first_in_time_keeps_the_id_whichever_was_imported_first(tmp_path):
    append_events(tmp_path / "log", [("XNYS", "S", order("LATE", time_ns=OPEN_NS + 1))])
    append_events(tmp_path / "log", [("XNYS", root, order(root, time_ns=OPEN_NS)) for root in "ST"])
    streams = events_by_stream(tmp_path / "log").values()
    assert [[event.id for event in events] for events in streams] == [["1", "LATE:1"], ["1"]]
