import pytest

from ruletape.events.formats.fix import outbox
from ruletape.schemas.records import Cancel, Execution, Order, Replace
from ruletape.units import DOLLAR

from support.fix import BUY, at, log_of, messages, read, read_bytes

NEW = f"D|11=A|{BUY}"
FILL = "8|11=A|37=7|17=E1|150=1|32=200|31=10|14=200"


def test_a_cancel_follows_replaces_into_the_orders_stream():
    result = read(f"{NEW}|100=ARCX", "G|11=B|41=A|38=300|44=11", "F|11=C|41=B", to="BROKER")
    assert result.streams["ARCX/2024-03-01/XYZ"][1:] == [
        Replace(at(1), "A", "B", 300, 11 * DOLLAR, "FIRM"),
        Cancel(at(2), "B", "FIRM"),
    ]


@pytest.mark.parametrize("names", ["41=A", "41=B", "41=C", "37=7", "41=NONE|37=7"])
def test_any_id_of_the_chain_reaches_the_order(names):
    steps = NEW, "8|11=A|37=7|150=0", "G|11=B|41=A|38=300", "F|11=C|41=B", f"F|11=D|{names}"
    assert read(*steps).events[-1] == Cancel(at(4), "B", "FIRM")


def test_ids_are_unique_only_per_sender():
    result = read(NEW, f"{NEW}|49=TWO", f"{NEW}|115=CLNT", "F|11=B|41=A|49=TWO", FILL)
    assert [event.id for event in result.events] == ["A", "TWO:A", "FIRM/CLNT:A", "TWO:A", "A"]


def test_a_report_reaches_the_firm_it_is_delivered_to():
    result = read(f"{NEW}|115=ONE", f"{NEW}|115=TWO", f"{FILL}|128=TWO")
    assert [(fill.id, fill.firm) for fill in result.of(Execution)] == [("FIRM/TWO:A", "TWO")]


@pytest.mark.parametrize(("total", "left"), [(400, 200), (500, 300), (900, 700)])
def test_a_replace_leaves_open_its_total_less_the_fills(total, left):
    assert read(NEW, FILL, f"G|11=B|41=A|38={total}").events[-1].qty == left


def test_cum_qty_makes_up_for_fills_that_the_log_lacks():
    assert read(NEW, FILL.replace("14=200", "14=350"), "G|11=B|41=A|38=400").events[-1].qty == 50


def test_a_replace_down_to_what_has_traded_ends_the_order():
    assert read(NEW, FILL, "G|11=B|41=A|38=200").events[-1] == Cancel(at(2), "A", "FIRM")


def test_a_new_price_alone_keeps_whatever_is_open():
    [replace] = read(NEW, "G|11=B|41=A|38=500|44=11").of(Replace)
    assert (replace.qty, replace.price) == (None, 11 * DOLLAR)


def test_a_new_size_without_reports_is_flagged_if_the_order_could_have_traded():
    sell, resize = "D|11=S|55=XYZ|54=2|38=100|40=2|44=", "G|11=B|41=A|38=400"
    assert "none of it is taken as filled" in read(NEW, f"{sell}10", resize).warnings
    assert read(NEW, f"{sell}10.01", resize).warnings == ""


@pytest.mark.parametrize(("traded_at", "left"), [("00.5", 200), ("01.5", 400)])
def test_a_fill_in_flight_counts_if_it_traded_before_the_replace_was_sent(traded_at, left):
    result = read(NEW, "G|11=B|41=A|38=400", f"{FILL}|60=20240301-15:00:{traded_at}")
    assert [replace.qty for replace in result.of(Replace)] == [left]
    assert [fill.id for fill in result.of(Execution)] == ["A"]


@pytest.mark.parametrize("refusal", ["9|11=B|41=A|434=2|39=0", "8|11=B|41=A|150=8", "j|379=B"])
def test_a_refused_replace_leaves_the_order_as_it_was(refusal):
    result = read(NEW, "G|11=B|41=A|38=300|44=11", refusal, "G|11=C|41=A|38=300", "F|11=D|41=C")
    assert result.events[1:] == [
        Replace(at(3), "A", "C", 300, None, "FIRM"),
        Cancel(at(4), "C", "FIRM"),
    ]
    assert "refused a replace" in result.warnings


def test_requests_sent_behind_a_refused_replace_still_reach_the_order():
    steps = NEW, "G|11=B|41=A|38=300", "G|11=C|41=B|38=300", "9|11=B|41=A|434=2"
    assert read(*steps).events[1:] == [Replace(at(3), "A", "C", 300, None, "FIRM")]


def test_a_refusal_too_late_to_undo_still_keeps_the_chain(monkeypatch):
    monkeypatch.setattr(outbox, "HELD_EVENTS", 1)
    monkeypatch.setattr(outbox, "SORTED_EVENTS", 1)
    others = f"D|11=Y|{BUY}", f"D|11=Z|{BUY}"
    result = read(NEW, "G|11=B|41=A|38=300", *others, "9|11=B|41=A", "F|11=C|41=A")
    assert result.events[-1] == Cancel(at(5), "B", "FIRM")
    assert "too long afterwards" in result.warnings


@pytest.mark.parametrize(("status", "cancels"), [("0", 0), ("2", 1)])
def test_a_refused_cancel_is_left_out_only_if_the_order_lived_on(status, cancels):
    assert len(read(NEW, "F|11=B|41=A", f"9|11=B|41=A|434=1|39={status}").of(Cancel)) == cancels


def test_a_replace_into_a_stop_order_takes_it_off_the_book():
    result = read(NEW, "G|11=B|41=A|38=500|40=3|99=9", "G|11=C|41=B|38=500|40=3|99=8")
    assert result.events[1] == Cancel(at(1), "A", "FIRM")
    assert "stop order" in result.warnings


def test_a_cancel_of_an_order_from_another_file_needs_its_symbol():
    result = read("F|11=B|41=A|55=XYZ", "F|11=D|41=C")
    assert result.events == [Cancel(at(0), "A", "FIRM")]
    assert "no symbol (55)" in result.warnings


@pytest.mark.parametrize("flag", ["43=Y|34=1|122=20240301-15:00:00", "97=Y"])
def test_a_resend_is_taken_once_whether_or_not_its_original_is_there(flag):
    assert len(read(NEW, f"{NEW}|{flag}", FILL, f"{FILL}|{flag}").events) == 2
    assert len(read(f"{NEW}|{flag}", f"{NEW}|{flag}", f"{FILL}|{flag}").events) == 2
    assert len(read(f"{NEW}|{flag}", NEW).events) == 1


def test_a_message_logged_twice_is_taken_once():
    new, cancel = messages(NEW, "F|11=B|41=A")
    assert read_bytes(new + cancel + new + cancel).events == read_bytes(new + cancel).events


def test_an_id_sent_twice_is_two_orders_for_the_replay_to_judge():
    assert len(read(NEW, NEW).of(Order)) == 2


def test_a_rejected_duplicate_id_does_not_displace_the_order_that_has_it():
    result = read(NEW, FILL, NEW, "8|11=A|37=NONE|150=8", "G|11=B|41=A|38=400")
    assert result.events[-1].qty == 200


def test_ids_may_be_used_again_on_another_day():
    tomorrow = f"{NEW}|43=Y|60=20240302-15:00:00"
    assert len(read_bytes(log_of(NEW, tomorrow)).streams) == 2
