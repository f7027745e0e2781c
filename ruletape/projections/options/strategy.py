"""Complex strategies, in one normal form however their legs are ordered, signed or scaled."""

from math import gcd
from typing import final

from ruletape.projections.book.journal import Journal
from ruletape.projections.book.terms import Refusal
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.schemas.records import Leg
from ruletape.units import MAX_QTY


@final
class Strategy:
    """Legs in order of series, the first of them bought, with no factor common to their ratios.

    One unit as entered is `lot` units of this, and buying it is selling this if `sign` is -1.
    """

    def __init__(self, legs: tuple[Leg, ...]) -> None:
        ordered = sorted([(leg.series, leg.ratio) for leg in legs])
        self.lot = lot_of(legs)
        self.sign = 1 if ordered[0][1] > 0 else -1
        self.series = [pair[0] for pair in ordered]
        self.ratios = [pair[1] * self.sign // self.lot for pair in ordered]
        self.key = " ".join([f"{r}:{s}" for r, s in zip(self.ratios, self.series, strict=True)])


def lot_of(legs: tuple[Leg, ...]) -> int:
    """Return the factor common to the legs' ratios."""
    return gcd(*[leg.ratio for leg in legs])


def check_legs(
    legs: tuple[Leg, ...], qty: int, rules: Rulebook, journal: Journal
) -> Refusal | None:
    """Return why these legs make no strategy, if they do not."""
    most, spread = rules["complex.max_legs"], rules["complex.ratio_spread"]
    largest = rules["complex.max_ratio"]
    for rule in [most, spread, largest]:
        journal.consult(rule)
    sizes = [abs(leg.ratio) for leg in legs]
    if not 2 <= len(legs) <= most.number:
        return Refusal("leg-count", most)
    if len({leg.series for leg in legs}) < len(legs):
        return Refusal("repeated-leg", rules["complex.strategy"])
    if not min(sizes) or max(sizes) > spread.number * min(sizes):
        return Refusal("leg-ratio", spread)
    if max(sizes) > largest.number * lot_of(legs):
        return Refusal("ratio-too-large", largest)
    return Refusal("too-many-contracts", rules["terms"]) if qty * max(sizes) > MAX_QTY else None


def leg_side(sign: int, ratio: int) -> str:
    """Return what a buyer (1) or seller (-1) of a strategy does in a leg."""
    return "buy" if sign * ratio > 0 else "sell"
