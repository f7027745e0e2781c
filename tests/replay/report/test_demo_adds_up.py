"""What is said of the demo, against its stored rows."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal

import pytest

from ruletape.events.streams import Selection
from ruletape.replay.explain import explain_order
from ruletape.replay.results.reading import open_results
from ruletape.replay.results.show import result_rows
from ruletape.replay.summary.diff import summarise_diff


@pytest.fixture(scope="module")
def summary(demo):
    with open_results(demo / "results.db") as results:
        return summarise_diff(results)


@pytest.fixture(scope="module")
def fills(demo):
    return list(result_rows(demo / "results.db", "fills"))


@pytest.fixture(scope="module")
def differences(demo):
    return list(result_rows(demo / "results.db", "differences"))


def root(row):
    return row["symbol"][:-15] or row["symbol"]


def stream(row):
    return row["venue"], row["date"], root(row)


def test_every_knock_on_traces_to_a_direct_difference_of_its_filing(differences):
    by_row = {(stream(row), row["row"]): row for row in differences}
    knock_ons = [row for row in differences if row["cause"] == "knock-on"]
    assert len(knock_ons) > 1000
    for row in knock_ons:
        link = row
        while link["cause"] == "knock-on":
            assert link["because"] < link["row"]
            link = by_row[stream(row), link["because"]]
        assert (link["cause"], link["because"], link["filing"]) == ("direct", None, row["filing"])
        assert link["filing"].startswith("SR-")


@pytest.mark.parametrize(
    ("group", "key"),
    [
        ("by_firm", lambda row: row["firm"]),
        ("by_capacity", lambda row: row["capacity"]),
        ("by_symbol", lambda row: (row["venue"], root(row))),
        ("by_day", lambda row: row["date"]),
        ("total", lambda row: None),
    ],
)
def test_impact_equals_sums_over_the_fills(summary, fills, group, key):
    sums = defaultdict(Counter)
    for fill in fills:
        total, fee = sums[fill["version"], key(fill)], Decimal(fill["fee"] or 0)
        total.update(fills=1, qty=fill["qty"], fees=max(fee, 0), rebates=min(fee, 0), net=fee)
        total.update(unpriced_qty=fill["qty"] * (fill["fee"] is None))
        total.update(volume=fill["qty"] * (group in ("by_firm", "by_capacity") or bought(fill)))
    rows = [summary.impact[group]] if group == "total" else summary.impact[group]
    for row in rows:
        for version in ("old", "new"):
            given, due = row[version], sums.pop((version, key(row)), Counter())
            for name in ("fills", "qty", "volume", "unpriced_qty"):
                assert given[name] == due[name]
            for name in ("fees", "rebates", "net"):
                if due["qty"] and due["qty"] == due["unpriced_qty"]:
                    assert given[name] is None
                else:
                    assert Decimal(given[name]) == due[name]
    assert not sums


def bought(fill):
    return fill["side"] == "buy"


def test_the_filings_fee_changes_add_up_to_the_total(summary):
    change = Decimal(summary.new.fees) - Decimal(summary.old.fees)
    assert sum(Decimal(filing["fees_changed"]) for filing in summary.filings) == change != 0


def test_explanations_agree_with_the_diff(demo, summary, fills, differences):
    sorts = {(row["filing"], row["cause"]): row for row in differences if row["order_id"]}
    assert len(sorts) > 10
    for row in sorts.values():
        venue, day, symbol = stream(row)
        only = Selection((venue,), (symbol,), date.fromisoformat(day), date.fromisoformat(day))
        versions = {"old": summary.old.rules, "new": summary.new.rules}
        told = explain_order(demo / "history.db", row["order_id"], selection=only, **versions)
        (order,) = told.to_json()["orders"]

        def own(rows, order=order, row=row):
            return [r for r in rows if r["order_id"] in order["ids"] and stream(r) == stream(row)]

        assert [d["row"] for d in order["differences"]] == [d["row"] for d in own(differences)]
        assert all(chain["links"][-1]["cause"] == "direct" for chain in order["chains"])
        for version in versions:
            steps = [step for step in order[version]["steps"] if step["kind"] == "fill"]
            stored = [fill for fill in own(fills) if fill["version"] == version]
            for step, fill in zip(steps, stored, strict=True):
                assert (step["record"], step["time_ns"]) == (fill["record"], fill["time_ns"])
                assert f" {fill['qty']:,} " in step["text"] and fill["price"] in step["text"]
