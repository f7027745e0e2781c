"""Steps the real matcher through events, with no log or results file in between."""

import os
import tempfile
from datetime import date
from functools import cache
from pathlib import Path

from ruletape.events.streams import Stream
from ruletape.projections.book.journal import standing
from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.outcomes import Cancelled, Fill, Finding, Reject
from ruletape.projections.matching.policies import Policies
from ruletape.projections.matching.venue import DayInput
from ruletape.projections.rematch import Rematch
from ruletape.projections.rules.loading import catalog
from ruletape.projections.rules.loading.versions import RuleVersion

DAY = date(2024, 3, 1)
LONG = int(os.environ.get("RULETAPE_SEEDS", "1"))
"""Multiplies the number of random flows that each test runs."""


@cache
def policies(venue, overlay="", rules="historic"):
    """These tests are of continuous trading, so a halt ends with no auction."""
    if "auction.reopening.held" in catalog.baseline(venue)[0] and "reopening" not in overlay:
        overlay = f"auction.reopening.held = false\n{overlay}"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "overlay.toml")
        path.write_text(f"[{venue}]\n{overlay}")
        return Policies(RuleVersion(f"{rules},{path}").rulebook(venue, DAY))


class Engine:
    def __init__(self, venue, overlay="", rules="historic", tracing=False):
        stream = Stream(venue, DAY, "ABC")
        self.rematch = Rematch(stream, policies(venue, overlay, rules), DayInput())
        self.rematch.journal.tracing = tracing
        self.book = self.rematch.venue.matcher("").book

    def outcomes(self, *events):
        journal = self.rematch.journal
        for event in events:
            self.rematch.apply(event)
        found = list(journal.outcomes)
        journal.outcomes.clear()
        return found

    def apply(self, *events):
        """Return the outcomes as tuples, with one for each trade."""
        return [brief for outcome in self.outcomes(*events) if (brief := _brief(outcome))]

    def queue(self, side):
        return queue(self.book, side)

    def resting(self):
        orders = self.rematch.venue.orders.by_id.values()
        return {order.id: standing(order) for order in orders if order.open}


def queue(book, side_name):
    """Return (id, qty, working price, display price) for each part on one side, best first."""
    side = book.side(side_name)
    return [
        (p.order.id, p.qty, abs(p.working), None if p.display == NO_PRICE else abs(p.display))
        for depth in range(side.depth())
        for p in side.level(depth).parts()
    ]


def _brief(outcome):
    if isinstance(outcome, Fill) and outcome.role == "remove":
        return "trade", outcome.order_id, outcome.contra_id, outcome.qty, outcome.price
    if isinstance(outcome, Cancelled):
        return "cancel", outcome.order_id, outcome.qty, outcome.reason
    if isinstance(outcome, Reject):
        return "reject", outcome.order_id, outcome.request, outcome.reason
    if isinstance(outcome, Finding):
        return "finding", outcome.order_id, outcome.kind
    return None
