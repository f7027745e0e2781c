"""The demo's falling stocks put each of the day's rules to work."""

import pytest

from support.engine import Engine
from support.histories import demo_rows

EVERYWHERE = {"self_trade", "min_qty", "bulk_cancel", "routing.by_size", "bands", "short_sale"}
PILLAR = {"inside_limit", "alo.iso", "alo.midpoint", "non_display_remove", "primary_peg"}
IEX = {"primary_peg", "discretionary_peg", "d_limit"}


@pytest.mark.parametrize(
    ("venue", "root", "keys"), [("ARCX", "XMPM", PILLAR), ("IEXG", "XMPN", IEX)]
)
def test_each_rule_decides_something(venue, root, keys):
    events = [event for _, name, event in demo_rows() if name == root]
    outcomes = Engine(venue, rules="latest", tracing=True).outcomes(*events)
    cited = {outcome.rule.key for outcome in outcomes if getattr(outcome, "rule", None)}
    assert (EVERYWHERE | keys) - cited == set()
