"""Members' requests: new orders, cancels, reductions and replaces, wherever the order lives."""

from collections.abc import Callable
from typing import final

from ruletape.projections.book.orders import Home, LiveOrder
from ruletape.projections.book.restating import differ, restated
from ruletape.projections.book.terms import Refusal, Terms
from ruletape.projections.matching.mechanism import Mechanism
from ruletape.projections.matching.venue import Venue
from ruletape.projections.order_types.minimum_qty import amended_minimum
from ruletape.schemas.records import Cancel, Cross, Order, Reduce, Replace


@final
class Requests:
    def __init__(self, venue: Venue, mechanisms: list[Mechanism]) -> None:
        self._venue = venue
        self._mechanisms = mechanisms
        self._journal = venue.journal
        self._orders = venue.orders
        self._duplicate = Refusal("duplicate-id", venue.rulebook["ids"])
        self._unknown = Refusal("unknown-id", venue.rulebook["ids"])

    def order(self, entry: Order) -> None:
        if entry.tif == "gtc":
            self._journal.gtc_ids.append(entry.id)
        order = self._admit(entry)
        if isinstance(order, Refusal):
            self._journal.activities.of(entry.firm, entry.capacity).rejected += 1
            self._journal.reject(entry.series, entry.id, entry.firm, "order", order)
            return
        order.activity.count_order(_contracts(entry, entry.qty))
        self._journal.step(order, "accept", entry.qty, None)
        order.home.enter(order)
        self._settle(order)

    def cross(self, entry: Cross) -> None:
        for mechanism in self._mechanisms:
            if mechanism.cross(entry):
                return
        self._journal.activities.of(entry.firm, entry.capacity).rejected += 1
        refusal = Refusal("not-offered", self._venue.rulebook["not_offered"])
        self._journal.reject(entry.series, entry.id, entry.firm, "cross", refusal)

    def cancel(self, request: Cancel) -> None:
        if request.origin != "member":
            self._unasked(request.id, 0, request.origin)
            return
        order = self._changeable(request.id, request.series, "cancel")
        if order is not None:
            self._shrink_to(order, 0)

    def reduce(self, request: Reduce) -> None:
        if request.origin != "member":
            self._unasked(request.id, request.qty, request.origin)
            return
        order = self._changeable(request.id, request.series, "reduce")
        if order is None:
            return
        if request.qty > order.open:
            self._refuse(order, "reduce", Refusal("not-smaller", self._venue.rulebook["terms"]))
        else:
            self._shrink_to(order, request.qty)

    def replace(self, request: Replace, adapt: Callable[[Order], Order] | None = None) -> None:
        """`adapt` may rewrite the amended order, if the replace is one that enters it anew."""
        old = self._changeable(request.id, request.series, "replace")
        if old is None:
            return
        new_id = request.new_id or old.id
        qty = old.open if request.qty is None else request.qty
        price = old.price() if request.price is None else request.price
        if not qty:
            self._shrink_to(old, 0)
        elif new_id != old.id and not self._orders.free(new_id):
            self._refuse(old, "replace", self._duplicate)
        elif request.restates:
            self._restate(old, _amended(old, new_id, qty, price), request)
        elif qty <= old.open and price == old.price():
            self._modify(old, new_id, qty)
        else:
            entry = _amended(old, new_id, qty, price)
            self._enter_anew(old, entry if adapt is None else adapt(entry))

    def _modify(self, order: LiveOrder, new_id: str, qty: int) -> None:
        self._shrink_to(order, qty)
        if new_id != order.id and order.open:
            self._journal.step(order, "replace", qty, None, new_id)
            self._orders.rename(order, new_id)

    def _restate(self, old: LiveOrder, before: Order, request: Replace) -> None:
        """New instructions make a new order. A sale that is only marked anew keeps its place."""
        entry = restated(before, request)
        entry.min_qty = amended_minimum(entry, entry.qty)
        market = self._venue.matcher(old.home.series).market
        is_marked_anew = entry.side != before.side or set(entry.flags) != set(before.flags)
        is_held = market.short_sales_restricted or old.bound != old.limit
        if (entry.side == "buy") != (before.side == "buy"):
            self._refuse(old, "replace", Refusal("other-side", self._venue.rulebook["terms"]))
        elif differ(before, entry):
            if entry.tif == "gtc" and before.tif != "gtc":
                self._journal.gtc_ids.append(entry.id)
            self._enter_anew(old, entry, self._home_for(entry))
        elif entry.qty > old.open or entry.price != old.price() or (is_marked_anew and is_held):
            self._enter_anew(old, entry)
        else:
            if is_marked_anew:
                _mark(old, request)
            self._modify(old, entry.id, entry.qty)

    def _unasked(self, order_id: str, qty: int, origin: str) -> None:
        """The venue's own act is no request: nothing refuses it, and it may be done already."""
        order = self._orders.live(order_id)
        if origin == "venue" and order is not None and qty < order.open:
            self._shrink_to(order, qty)

    def _admit(self, entry: Order) -> LiveOrder | Refusal:
        if entry.qty <= 0:
            return Refusal("qty-not-positive", self._venue.rulebook["terms"])
        return (
            self._home_for(entry).admit(entry) if self._orders.free(entry.id) else self._duplicate
        )

    def _enter_anew(self, old: LiveOrder, entry: Order, home: Home | None = None) -> None:
        """A replace is held to the same rules as an entry; if it fails them the old order stays.

        With a `home` it starts afresh there, and never keeps its time.
        """
        new = (home or old.home).admit(entry)
        if isinstance(new, Refusal):
            self._refuse(old, "replace", new)
            return
        new.activity.ordered_qty += _contracts(entry, max(0, new.open - old.open))
        self._journal.step(old, "replace", new.open, self._venue.rulebook["priority"], new.id)
        old.feed_qty = 0
        if home is None:
            old.home.replace(old, new)
        else:
            old.home.shrink(old, old.open)
            new.home.enter(new)
        self._settle(new)

    def _home_for(self, entry: Order) -> Home:
        for mechanism in self._mechanisms:
            home = mechanism.home_for(entry)
            if home is not None:
                return home
        return self._venue.matcher(entry.series)

    def _changeable(self, order_id: str, series: str, request: str) -> LiveOrder | None:
        order = self._orders.live(order_id)
        if order is None:
            self._journal.reject(series, order_id, "", request, self._unknown)
            return None
        refusal = order.home.frozen(order)
        if refusal is not None:
            self._refuse(order, request, refusal)
            return None
        return order

    def _refuse(self, order: LiveOrder, request: str, refusal: Refusal) -> None:
        self._journal.reject(order.home.series, order.id, order.activity.firm, request, refusal)

    def _shrink_to(self, order: LiveOrder, qty: int) -> None:
        if qty == order.open:
            return
        if self._journal.tracing:
            rule = self._venue.rulebook["reserve.reduce"] if order.terms.display_size else None
            self._journal.step(order, "reduce" if qty else "cancel", qty or order.open, rule)
        order.home.shrink(order, order.open - qty)
        if order.terms.min_qty:
            self._venue.matcher(order.home.series).cancel_under_minimum(order)
        self._settle(order)

    def _settle(self, order: LiveOrder) -> None:
        self._venue.matcher(order.home.series).settle()


def _contracts(entry: Order, qty: int) -> int:
    """Count a complex order in its legs' contracts, as its fills are."""
    return qty * sum([abs(leg.ratio) for leg in entry.legs]) if entry.legs else qty


def _mark(order: LiveOrder, request: Replace) -> None:
    """Make a sale long, short or short exempt where it stands."""
    before = order.terms
    order.terms = Terms(restated(before.entry, request), before.order_type)
    order.terms.own_ceiling = before.own_ceiling
    order.side_name = request.side or order.side_name


def _amended(order: LiveOrder, order_id: str, qty: int, price: int | None) -> Order:
    entry = order.terms.entry
    return Order(
        entry.time_ns,
        order_id,
        order.side_name,
        qty,
        price,
        order.activity.firm,
        entry.tif,
        entry.display,
        entry.flags,
        entry.capacity,
        entry.discretion,
        entry.legs,
        entry.account,
        entry.sender,
        order.home.series,
        stp=entry.stp,
        stp_group=entry.stp_group,
        min_qty=amended_minimum(entry, qty),
        sessions=entry.sessions,
        unmodelled=entry.unmodelled,
    )
