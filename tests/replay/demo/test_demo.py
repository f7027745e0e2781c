from collections import Counter

import pytest

from ruletape.errors import InputError
from ruletape.events.log.log import Log
from ruletape.replay.demo import run_demo
from ruletape.replay.demo.history import write_history
from ruletape.replay.diff.study import diff_log
from ruletape.schemas.records import Cancel, Close, Instrument, Order, Quote

from support.histories import columns, demo_rows, import_lines


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return run_demo(tmp_path_factory.mktemp("demo"))


def test_it_exercises_every_filing(demo):
    unchanged = {name: d.verdict for name, d in demo.filings.items() if d.verdict != "changed"}
    assert unchanged == {"SR-NYSEAMER-2024-16": "no-rule-change"}
    assert {part["verdict"] for part in demo.filings["SR-NYSE-2024-13"].filings} == {"changed"}


def test_alo_reserve_rejects_turn_into_fills_that_displace_others(demo, tmp_path):
    diff_log(demo.log, change="SR-NYSEAMER-2023-56", out=tmp_path / "out.db")
    rows = columns(tmp_path / "out.db", "differences", "kind", "order_id", "old", "new")
    let_in = {order for _, order, old, _ in rows if old == "order rejected: alo-reserve"}
    assert let_in & {order for kind, order, old, _ in rows if kind == "fill" and old is None}
    assert {order for kind, order, _, new in rows if kind == "fill" and new is None} - let_in


def test_publications_are_both_gained_and_lost(demo):
    # As `LISTINGS` was laid out: two only significant, two only regulatory, and one both.
    publications = demo.filings["SR-NYSE-2024-13"].kinds["publication"]
    assert publications == {"gained": 2, "lost": 2, "changed": 1}


def test_the_history_looks_like_a_market(demo):
    stock = [event for _, root, event in demo_rows() if root == "XMPC"]
    kinds = Counter(map(type, stock))
    assert kinds[Cancel] > kinds[Order] / 2
    assert len({event.bid for event in stock if isinstance(event, Quote)}) > 10
    assert len({event.firm for event in stock if isinstance(event, Order)}) > 5
    closes = Counter(root for _, root, event in demo_rows() if isinstance(event, Close))
    assert min(closes.values()) >= 20
    tiers = {event.index for _, _, event in demo_rows() if isinstance(event, Instrument)}
    assert tiers == {"SP500", "SP400", "SP600", "none"}


def test_it_is_labelled_synthetic_and_follows_its_seed(demo, tmp_path):
    roots = []
    for seed in (1, 2):
        write_history(tmp_path / f"{seed}.db", seed)
        with Log.open(tmp_path / f"{seed}.db") as log:
            assert log.seals[0].details["synthetic"] == "true"
            roots.append(log.root)
    assert roots[0] == demo.summary.old.root != roots[1]


def test_it_never_adds_to_another_history(tmp_path):
    import_lines(tmp_path / "history.db", "10:00 clock")
    with pytest.raises(InputError, match="holds another history"):
        run_demo(tmp_path)
