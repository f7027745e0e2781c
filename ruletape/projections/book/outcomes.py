"""What a projection produces. Prices here are true prices, in billionths of a dollar."""

from typing import final

from mypy_extensions import mypyc_attr

from ruletape.projections.rules.fees import Tariff
from ruletape.projections.rules.rulebook import Rule


@mypyc_attr(acyclic=True)
class Outcome:
    """Its time, its cause and whom it concerns.

    `event` counts the stream's merged events from 1, so it does not depend on how files were split.
    The journal fills in these four; a timer's outcome has the time at which it was due.
    """

    def __init__(self, series: str, order_id: str, firm: str) -> None:
        self.time_ns = 0
        self.event = 0
        self.source = 0
        self.record = 0
        self.series = series
        self.order_id = order_id
        self.firm = firm


@final
@mypyc_attr(acyclic=True)
class Fill(Outcome):
    """One side of a trade. `rule` is the paragraph that made it depart from price-time, if any."""

    def __init__(
        self,
        series: str,
        order_id: str,
        firm: str,
        capacity: str,
        contra_id: str,
        side: str,
        qty: int,
        price: int,
        role: str,
        tariff: Tariff,
        fee: int | None,
        inferred: bool,
        rule: Rule | None,
    ) -> None:
        super().__init__(series, order_id, firm)
        self.capacity = capacity
        self.contra_id = contra_id
        self.side = side
        self.qty = qty
        self.price = price
        self.role = role
        self.tariff = tariff
        self.fee = fee
        self.inferred = inferred
        self.rule = rule


@final
@mypyc_attr(acyclic=True)
class Reject(Outcome):
    def __init__(
        self, series: str, order_id: str, firm: str, request: str, reason: str, rule: Rule
    ) -> None:
        super().__init__(series, order_id, firm)
        self.request = request
        self.reason = reason
        self.rule = rule


@final
@mypyc_attr(acyclic=True)
class Cancelled(Outcome):
    """Quantity that the rules took off the book unasked."""

    def __init__(
        self, series: str, order_id: str, firm: str, qty: int, reason: str, rule: Rule
    ) -> None:
        super().__init__(series, order_id, firm)
        self.qty = qty
        self.reason = reason
        self.rule = rule


@final
@mypyc_attr(acyclic=True)
class Resting(Outcome):
    """An open order, with the prices of its best-ranked shown part, else of its hidden part."""

    def __init__(
        self,
        series: str,
        order_id: str,
        firm: str,
        side: str,
        qty: int,
        shown: int,
        working_price: int | None,
        display_price: int | None,
    ) -> None:
        super().__init__(series, order_id, firm)
        self.side = side
        self.qty = qty
        self.shown = shown
        self.working_price = working_price
        self.display_price = display_price


@final
@mypyc_attr(acyclic=True)
class Imbalance(Outcome):
    """A publication. `side` is empty when `qty` is 0; `workings` shows why it was published."""

    def __init__(
        self,
        kind: str,
        side: str,
        qty: int,
        paired: int,
        unpaired: int,
        reference_price: int | None,
        clearing_price: int | None,
        workings: str,
        rule: Rule,
    ) -> None:
        super().__init__("", "", "")
        self.kind = kind
        self.side = side
        self.qty = qty
        self.paired = paired
        self.unpaired = unpaired
        self.reference_price = reference_price
        self.clearing_price = clearing_price
        self.workings = workings
        self.rule = rule


@final
@mypyc_attr(acyclic=True)
class Auction(Outcome):
    """An auction's result. It has no price if nothing traded; `workings` says why this."""

    def __init__(
        self, price: int | None, qty: int, workings: str, rule: Rule, name: str = "closing"
    ) -> None:
        super().__init__("", "", "")
        self.name = name  # As in "the core opening auction".
        self.collared = False  # Whether more would have traded outside its collars or the bands.
        self.price = price
        self.qty = qty
        self.workings = workings
        self.rule = rule


@mypyc_attr(acyclic=True)
class Finding(Outcome):
    """Odd source data, or a surveillance flag. It never changes matching."""

    def __init__(self, series: str, order_id: str, firm: str, kind: str, detail: str) -> None:
        super().__init__(series, order_id, firm)
        self.kind = kind
        self.detail = detail


@final
@mypyc_attr(acyclic=True)
class Altered(Finding):
    """A flow assumption changed an order on its way. Like any finding, that is not an outcome."""

    def __init__(
        self, series: str, order_id: str, first_id: str, firm: str, rule: Rule, was: str, now: str
    ) -> None:
        super().__init__(series, order_id, firm, rule.key, now)
        self.first_id = first_id
        self.rule = rule
        self.was = was
        self.now = now


@final
@mypyc_attr(acyclic=True)
class Step(Outcome):
    """A change in an order's life that is no outcome. Journals record these only when tracing.

    `explain` has a sentence for each `kind`. `note` is the part concerned (display or reserve) for
    a reserve order, the new id for a replace, or whatever else that sentence needs.
    """

    def __init__(
        self,
        series: str,
        order_id: str,
        firm: str,
        kind: str,
        qty: int,
        working_price: int | None,
        display_price: int | None,
        note: str,
        rule: Rule | None,
    ) -> None:
        super().__init__(series, order_id, firm)
        self.kind = kind
        self.qty = qty
        self.working_price = working_price
        self.display_price = display_price
        self.note = note
        self.rule = rule
