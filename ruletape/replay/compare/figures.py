"""The quantity, price and fee that stand beside a difference's words."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.projections.book.outcomes import Auction, Cancelled, Imbalance, Outcome, Resting


@final
@mypyc_attr(acyclic=True)
class Figures:
    """One version's side of a difference in numbers. None is unknown, or does not apply."""

    def __init__(self, qty: int | None, price: int | None, fee: int | None) -> None:
        self.qty = qty
        self.price = price
        self.fee = fee


NO_FIGURES: Final = Figures(None, None, None)
NO_QTY: Final = Figures(0, None, None)
NO_FILL: Final = Figures(0, None, 0)


def figures_of(outcome: Outcome, earlier: Figures) -> Figures:
    """One event can cancel parts of an order for several reasons, and those add up."""
    if isinstance(outcome, Cancelled):
        return Figures((earlier.qty or 0) + outcome.qty, None, None)
    if isinstance(outcome, Resting):
        return Figures(outcome.qty, outcome.working_price, None)
    if isinstance(outcome, Imbalance):
        return Figures(outcome.qty, outcome.reference_price, None)
    return Figures(outcome.qty, outcome.price, None) if isinstance(outcome, Auction) else earlier
