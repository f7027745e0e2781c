"""Small logs as venues and their members write them, taken through import and replay."""

from pathlib import Path
from typing import NamedTuple

import pytest

from ruletape import import_files, replay_log, result_rows

CASES = Path(__file__).with_name("cases")


class Outcome(NamedTuple):
    events: int
    warnings: str
    results: Path

    def rows(self, table, *columns):
        return [tuple(row[name] for name in columns) for row in result_rows(self.results, table)]

    @property
    def trades(self):
        fills = self.rows("fills", "order_id", "contra_id", "qty", "role")
        return [fill[:3] for fill in fills if fill[3] == "remove"]


@pytest.fixture
def case(tmp_path):
    def run(pattern, step=1):
        report = import_files(tmp_path / "log", sorted(CASES.glob(pattern))[::step])
        if report.events:
            replay_log(tmp_path / "log", out=tmp_path / "results", jobs=1)
        return Outcome(report.events, "\n".join(report.warnings), tmp_path / "results")

    return run


@pytest.mark.parametrize(
    ("pattern", "trades"),
    [
        ("iex-tif5.*", [("B", "A", 100)]),
        ("iex-tifM.*", [("B", "A", 100)]),
        ("pillar-reprice.*", [("B", "A", 6), ("C", "A", 4)]),
        ("pillar-stp.*", [("B", "A", 900)]),
        ("pillar-bulk.*", []),
        ("clock-*", [("S1", "B1", 100)]),
        ("rotated-*", [("S1", "B1", 300), ("S2", "B2", 500)]),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_what_trades(case, pattern, trades, step):
    assert case(pattern, step).trades == trades


@pytest.mark.parametrize(
    ("pattern", "qty"), [("iex-only.*", 100), ("pillar-nanos.*", 100), ("pillar-replenish.*", 20)]
)
def test_what_rests(case, pattern, qty):
    outcome = case(pattern)
    assert outcome.rows("resting", "order_id", "qty") == [("A", qty)]
    assert outcome.rows("cancels", "order_id") == []


def test_two_firms_on_one_iex_drop_copy_do_not_trade_with_themselves(case):
    fills = case("iex-dropcopy-firm.*").rows("fills", "firm", "fee_code")
    assert fills == [("WXYZ", "TL"), ("ABCD", "ML")]


@pytest.mark.parametrize(
    ("name", "events", "warning"),
    [
        ("mixed", 4, ""),
        ("brackets", 4, ""),
        ("garbled", 4, "a garbled message is left out: a field is not of the form TAG=VALUE"),
        ("long-decimals", 4, "tag 12 is rounded"),
        ("sorted-legs", 0, "tag 555: the repeating group is out of order"),
    ],
)
def test_damage_is_a_warning(case, name, events, warning):
    outcome = case(f"{name}.fix")
    assert outcome.events == events
    assert warning in outcome.warnings and bool(outcome.warnings) == bool(warning)
