"""Applies Rule 7.35B(d)(1) to the imbalance that NYSE published, where the orders are unknown.

The venue's own flag, an imbalance of kind regulatory or significant, is never read here.
"""

from typing import Final, final

from ruletape.projections.auctions.close.thresholds import Threshold, thresholds
from ruletape.projections.book.journal import PUBLISHED_IMBALANCE
from ruletape.projections.book.outcomes import Imbalance
from ruletape.projections.matching.venue import Venue
from ruletape.projections.rules import calendar
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import RecordedImbalance
from ruletape.units import MINUTE, SECOND, format_clock, new_york_ns

# The freeze is no event, and has moved. These are the times that feeds are known to have had.
_FREEZE_MINUTES: Final = (10, 15)


@final
class RecordedPublication:
    """Built from a stream's first closing imbalance, since NYSE sends none before the freeze."""

    def __init__(self, venue: Venue, imbalance: RecordedImbalance) -> None:
        self._venue = venue
        self._imbalance = imbalance
        self._qty = imbalance.qty if imbalance.side is not None else 0
        self._price = imbalance.reference_price
        self.threshold: Threshold = thresholds(venue)[0]

    def is_at_the_freeze(self) -> bool:
        """A later one has had offsetting orders, and says nothing of the one that was tested."""
        day, rules = self._venue.stream.day, self._venue.rulebook
        close_ns = new_york_ns(day, calendar.scheduled_close(day))
        grace = rules["close.recorded.seconds"].number * SECOND
        return any(
            0 <= self._imbalance.time_ns - (close_ns - minutes * MINUTE) < grace
            for minutes in _FREEZE_MINUTES
        )

    def is_published(self) -> bool:
        return self._qty > 0 and self.threshold.is_met(self._qty, self._price)

    def is_settled(self) -> bool:
        """Return whether the answer would be the same whatever the data that the log lacks."""
        return not self._qty or self.threshold.is_settled(self._qty, self._price)

    def workings(self) -> str:
        if not self._qty:
            return "NYSE recorded no imbalance at the freeze."
        source = "The quantity and the reference price are those that NYSE recorded at the freeze."
        return f"{self.threshold.workings(self._qty, self._price)} {source}"

    def publish(self) -> int:
        """Publish it if it is large enough, and return its side as a sign; else return 0."""
        journal, rules, threshold = self._venue.journal, self._venue.rulebook, self.threshold
        if not self.is_at_the_freeze():
            detail = (
                f"the first closing imbalance is at {format_clock(self._imbalance.time_ns)}, not "
                "at the freeze, so no threshold is tested. Import the feed from before the freeze"
            )
            journal.finding("", "", "no-imbalance-at-freeze", detail)
            return 0
        threshold.report_missing()
        if self._qty and self._price is None and not self.is_settled():
            detail = "the recorded imbalance has no reference_price, so its value is unknown"
            journal.finding("", "", "no-reference-price", detail)
        for rule in [rules["close.imbalance"], *threshold.rules]:
            journal.decide(rule, PUBLISHED_IMBALANCE)
        if not self.is_published():
            why_not = f"No {threshold.kind.title()} Closing Imbalance is published. "
            self._emit("running", why_not + self.workings(), rules["close.recorded.tested"])
            return 0
        self._emit(threshold.kind, self.workings(), rules["close.imbalance"])
        self._emit("running", "As NYSE recorded it.", rules["close.recorded.tested"])
        return 1 if self._imbalance.side == "buy" else -1

    def _emit(self, kind: str, workings: str, rule: Rule) -> None:
        """The record has no Unpaired Quantity, which is at least the imbalance."""
        qty, paired = self._qty, self._imbalance.paired
        side = "" if not qty else "buy" if self._imbalance.side == "buy" else "sell"
        self._venue.journal.emit(
            Imbalance(kind, side, qty, paired, qty, self._price, None, workings, rule)
        )
