"""The venue's clock says when a request arrived, and its leaves quantity what is open."""

import pytest

from ruletape.events.formats.fix import outbox
from ruletape.schemas.records import Cancel, Execution, Order, Replace

from support.fix import BUY, at, read

NEW = f"D|11=A|{BUY}"
ACK = "8|11=A|37=7|150=0"
FILL = "8|11=A|37=7|17=E1|150=1|32=200|31=10|14=200"


def outline(result):
    return [(type(e), e.id, (e.time_ns - at(0)) / 10**9) for e in result.events]


@pytest.mark.parametrize("clock", ["60=20240301-14:58:00", "60=20240301-15:02:00"])
def test_each_request_takes_the_time_of_its_answer(clock):
    result = read(
        f"{NEW}|{clock}",
        ACK,
        f"G|11=B|41=A|38=400|{clock}",
        FILL,
        "8|11=B|41=A|37=8|150=5",
        f"F|11=C|41=B|{clock}",
        "8|11=C|41=B|150=6",
        "8|11=C|41=B|150=4",
    )
    assert outline(result) == [
        (Order, "A", 1),
        (Execution, "A", 3),
        (Replace, "A", 4),
        (Cancel, "B", 7),
    ]
    assert (result.events[2].qty, result.events[2].venue_id) == (200, "8")
    assert [event.record for event in result.events] == [1, 4, 3, 6]


def test_orders_acknowledged_in_one_tick_go_in_the_venues_order():
    tick = "150=0|60=20240301-15:00:05"
    result = read(NEW, f"D|11=B|49=TWO|{BUY}", f"8|11=B|56=TWO|{tick}", f"8|11=A|{tick}")
    assert outline(result) == [(Order, "B", 5), (Order, "A", 5)]


def test_without_an_acknowledgement_an_order_is_no_later_than_its_fill():
    assert outline(read(NEW, FILL))[0] == (Order, "A", 0)
    assert outline(read(f"{NEW}|60=20240301-15:00:09", FILL)) == [
        (Order, "A", 1),
        (Execution, "A", 1),
    ]


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)])
def test_an_unanswered_cancel_stays_behind_its_order(order):
    steps = NEW, f"{ACK}|60=20240301-15:00:30", "F|11=B|41=A"
    assert outline(read(*[steps[n] for n in order])) == [(Order, "A", 30), (Cancel, "A", 30)]


def test_an_unanswered_request_is_no_later_than_the_next_that_its_session_had_answered():
    fast = "60=20240301-15:01:00"
    result = read(f"{NEW}|{fast}", f"D|11=B|{BUY}|{fast}", "8|11=B|150=0")
    assert outline(result) == [(Order, "A", 2), (Order, "B", 2)]


@pytest.mark.parametrize(
    ("tags", "left"),
    [("14=300|151=100", 100), ("151=50", 50), ("14=250", 150), ("14=0|151=0", 400)],
)
def test_a_replace_leaves_open_what_the_venue_says(tags, left):
    result = read(NEW, ACK, "G|11=B|41=A|38=400", f"8|11=B|41=A|150=5|38=400|{tags}")
    assert result.events[1].qty == left


def test_the_venues_leaves_quantity_can_undo_a_cancel_that_the_total_implied():
    result = read(NEW, FILL, "G|11=B|41=A|38=200", "8|11=B|41=A|150=5|38=200|151=200")
    assert result.of(Cancel) == [] and result.events[-1].qty == 200


def test_an_order_accepted_for_less_has_the_venues_size():
    result = read(NEW, f"{ACK}|14=0|151=300")
    assert result.events[0].qty == 300 and "accepted an order for less" in result.warnings


def test_orders_that_have_left_memory_are_still_found(monkeypatch):
    life = [NEW, f"{ACK}|{BUY}", FILL, "G|11=B|41=A|38=400", "8|11=B|41=A|37=7|150=5|38=400"]
    life += ["F|11=C|41=B", "8|11=C|41=B|37=7|150=4"]
    others = [f"D|11=X{number}|{BUY}|59=3" for number in range(8)]
    copies = [f"{text}|56=DROP|60=20240301-15:00:06" for text in life if text[0] == "8"]
    steps = *life, *others, *copies, *others, "8|17=E2|19=E1|150=H", "F|11=D|41=B"
    remembered = read(*steps)
    monkeypatch.setattr(outbox, "HELD_EVENTS", 2)
    monkeypatch.setattr(outbox, "SORTED_EVENTS", 1)
    recalled = read(*steps)
    assert (recalled.events, recalled.warnings) == (remembered.events, "")
    assert outline(recalled)[-2:] == [(Execution, "B", 27), (Cancel, "B", 28)]
