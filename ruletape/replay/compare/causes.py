"""Says of each difference whether a changed rule decided it, or which earlier one it follows.

A difference can follow only from one that could have brought it about. A fee changes no book, a
publication changes only what may be entered for the close, and running information only reports.
"""

from typing import Final, final

from ruletape.projections.book.orders import Level, Side
from ruletape.projections.book.outcomes import Fill, Reject
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import Venue
from ruletape.replay.compare.changes import Change
from ruletape.replay.compare.decisions import ChangedRules
from ruletape.replay.compare.lineage import Cause, Lineage

_OF_THE_CLOSE: Final = ("imbalance", "publication", "close")
_PARTS_LOOKED_AT: Final = 32


@final
class Causes:
    def __init__(self, old: Venue, new: Venue, rules: ChangedRules, lineage: Lineage) -> None:
        self._venues = [old, new]
        self._rules = rules
        self._lineage = lineage
        self._publication: Cause | None = None
        self._information: Cause | None = None  # The first difference in what the close reported.
        self._of_an_order: Cause | None = None  # The latest difference of any order.
        self._on_a_book: dict[str, Cause] = {}  # The latest on each series' continuous book.

    def direct(self, change: Change) -> Cause | None:
        rules = self._rules
        if change.tariffs is not None:
            keys = [
                r.key for tariff in change.tariffs for r in tariff.rules if r.key in rules.rules
            ]
            if keys:
                return rules.blame(keys)
        if not rules.decisions or change.order_missing:
            return None
        keys = []
        for subject in [change.subject, change.contra]:
            if subject:
                rules.deciding(change, subject, keys)
                rules.deciding(change, self._lineage.other_id(subject), keys)
        return rules.blame(keys) if keys else None

    def shared(self, changes: list[Change]) -> Cause | None:
        """Return what explains some order among one moment's changes, if anything does."""
        for change in changes:
            cause = self._own(change)
            if cause is not None:
                return cause
        return None

    def indirect(self, change: Change, shared: Cause | None) -> Cause:
        """Trace a change to an earlier one. With none to trace to, the changed rules made it."""
        own, outcome = self._own(change), change.outcome
        if own is not None:
            return own.passed_on("order")
        for_the_close = isinstance(outcome, Reject) and outcome.rule.key.startswith("close.")
        if self._publication is not None and for_the_close:
            return self._publication.passed_on("publication")
        if shared is not None and change.kind != "resting":
            return shared.passed_on("event")
        likeliest = self._of_an_order
        if not for_the_close and not _in_an_auction(change):
            series = outcome.series
            likeliest = self._at_the_best(series) or self._on_a_book.get(series) or likeliest
        if likeliest is None and _in_an_auction(change):
            likeliest = self._information
        return self._rules.suspects() if likeliest is None else likeliest.passed_on("presumed")

    def remember(self, change: Change, cause: Cause, row: int) -> None:
        """Later differences trace to an order's refusal, else its latest direct one or first."""
        outcome, here = change.outcome, Cause(cause.rule, cause.filing, row)
        if change.kind in _OF_THE_CLOSE:
            if change.kind == "publication":
                self._publication = here
            elif self._information is None:
                self._information = here
            return
        order = self._lineage.differing(outcome.order_id)
        if change.kind == "fee":
            return
        if order.cause is None or not (cause.because or order.refused):
            order.cause = here
        if isinstance(outcome, Reject):
            order.refused = order.refused or outcome.request == "order"
        self._of_an_order = here
        if self._changes_a_book(change):
            self._on_a_book[outcome.series] = here

    def _own(self, change: Change) -> Cause | None:
        """Both sides of a trade go to one filing: that of an order which a version never had, else
        that of the later difference."""
        order, contra = self._lineage.find(change.subject), self._lineage.find(change.contra)
        own = None if order is None else order.cause
        other = None if contra is None else contra.cause
        if order is None or contra is None or own is None or other is None:
            return own or other
        if own.filing == other.filing:
            return own
        if order.refused != contra.refused:
            return own if order.refused else other
        return own if own.because > other.because else other

    def _changes_a_book(self, change: Change) -> bool:
        """A refusal does only if the other version has that order on its continuous book."""
        if change.kind != "reject":
            return change.kind != "resting" and not _in_an_auction(change)
        for venue in self._venues:
            order = venue.orders.live(change.subject)
            if order is not None and isinstance(order.home, Matcher):
                return True
        return False

    def _at_the_best(self, series: str) -> Cause | None:
        """Return what explains a best price that differs: pegs and slid orders go by those."""
        old, new = self._venues[0].matchers.get(series), self._venues[1].matchers.get(series)
        if old is None or new is None:
            return None
        bids = self._ahead(old.book.bids, new.book.bids)
        return bids or self._ahead(old.book.asks, new.book.asks)

    def _ahead(self, old: Side, new: Side) -> Cause | None:
        level = _better(old.best_shown(), new.best_shown()) or _better(old.best(), new.best())
        part = None if level is None else level.head
        for _ in range(_PARTS_LOOKED_AT):
            if part is None:
                break
            cause = self._lineage.cause(part.order.id)
            if cause is not None:
                return cause
            part = part.behind
        return None


def _better(old: Level | None, new: Level | None) -> Level | None:
    """Return the level at the better price, or None if the prices are the same."""
    if old is None or new is None:
        return old or new
    return None if old.price == new.price else old if old.price > new.price else new


def _in_an_auction(change: Change) -> bool:
    outcome = change.outcome
    return change.kind in _OF_THE_CLOSE or (isinstance(outcome, Fill) and outcome.role == "auction")
