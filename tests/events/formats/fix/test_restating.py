"""A replace that changes more than size and price."""

import pytest

from ruletape.schemas.records import CancelAll, Order, Replace

from support.fix import BUY, read

WHOLE = f"{BUY}|59=0|336=2"
SELL = WHOLE.replace("54=1", "54=2")


@pytest.mark.parametrize(
    ("before", "after", "field", "value"),
    [
        ("111=100", "111=200", "display", 200),
        ("111=100", "1=X", "display", None),
        ("1=X", "18=N", "display", 0),
        ("9303=N", "9303=N|9416=A", "flags", ("alo", "non-routable")),
        ("9303=N|9416=A", "9303=R", "flags", ()),
        ("18=N|110=200", "18=N|110=300", "min_qty", 300),
        ("7928=N", "7928=O", "stp", "oldest"),
        ("7928=N", "7928=T", "stp", None),
    ],
)
def test_a_pillar_replace_restates_the_whole_order(before, after, field, value):
    result = read(f"D|11=A|{WHOLE}|{before}", f"G|11=B|41=A|{WHOLE}|{after}")
    (replace,) = result.of(Replace)
    found = getattr(replace, field)
    assert replace.restates and (tuple(sorted(found)) if field == "flags" else found) == value
    assert (replace.side, replace.tif, replace.sessions) == ("buy", "day", ("core",))
    assert result.warnings == "" and not result.events[0].unmodelled


def test_the_same_terms_restate_nothing():
    terms = f"{WHOLE}|111=100|9416=A|7928=N"
    assert not read(f"D|11=A|{terms}", f"G|11=B|41=A|{terms}").events[1].restates


def test_a_sale_may_be_marked_anew_but_not_become_a_buy():
    exempt = read(f"D|11=A|{SELL}", f"G|11=B|41=A|{SELL.replace('54=2', '54=6')}").events[1]
    assert (exempt.side, exempt.flags) == ("short", ("short-exempt",))
    result = read(f"D|11=A|{SELL}", f"G|11=B|41=A|{WHOLE}")
    assert "changes an order's side" in result.warnings and not result.events[1].restates


def test_what_an_incomplete_replace_omits_stays_with_a_warning():
    result = read(f"D|11=A|{BUY}|111=100|9416=A", f"G|11=B|41=A|{BUY}|59=0|111=200")
    assert (result.events[1].display, result.events[1].flags) == (200, ("alo",))
    assert "changes an order's flags" in result.warnings


def test_on_iex_only_the_minimum_changes():
    hidden = f"{BUY}|18=i|111=0"
    steps = ["41=A|11=B|110=300", "41=B|11=C", "41=C|11=D|110=0", "41=D|11=E|111=100"]
    changes = [f"G|{BUY}|18=i|{step}" for step in steps]
    result = read(f"D|11=A|{hidden}|110=200|9500=M", *changes, to="IEXG")
    found = [(r.min_qty, "min-each-cancel" in r.flags, r.display) for r in result.of(Replace)]
    assert found == [(300, True, 0), (300, True, 0), (None, False, 0), (None, False, 0)]
    assert "changes an order's display" in result.warnings


def test_a_refused_change_is_undone_but_not_for_a_replace_that_repeats_it():
    new, change = f"D|11=A|{WHOLE}|111=100", f"G|11=B|41=A|{WHOLE}|111=200"
    refusal = "9|11=B|41=A|39=8|434=2"
    (later,) = read(new, change, refusal, f"G|11=C|41=A|{BUY}").of(Replace)
    assert not later.restates
    (later,) = read(new, change, f"G|11=C|41=A|{WHOLE}|111=200", refusal).of(Replace)
    assert (later.new_id, later.restates, later.display) == ("C", True, 200)


def test_a_late_acknowledgement_marks_the_order_as_it_was_entered():
    steps = [f"D|11=A|{WHOLE}", f"G|11=B|41=A|{WHOLE}|9416=A", "8|11=A|150=0|7928=N|109=GRP"]
    (order,) = read(*steps).of(Order)
    assert (order.stp, order.flags) == ("newest", ("stp-any-firm",))


def test_a_bulk_cancel_goes_by_the_new_time_in_force():
    on_close = WHOLE.replace("59=0", "59=7")
    steps = [f"D|11=A|{WHOLE}", f"G|11=B|41=A|{on_close}", "F|11=K|37=7"]
    assert [event.tif for event in read(*steps).of(CancelAll)] == ["close"]


def test_iex_decrement_without_a_routing_instruction_does_not_route():
    flags = [
        read(f"D|11=A|{BUY}|7928=AAD{tag}", to="IEXG").events[0].flags for tag in ("", "|18=u")
    ]
    assert flags == [("non-routable",), ()]
