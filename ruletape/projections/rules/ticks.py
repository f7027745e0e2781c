"""Minimum price variations."""

from typing import final

from ruletape.projections.rules.rulebook import Rule, Rulebook


@final
class Ticks:
    """One tick below a break price and another from it up. Prices here are signed: see `book`."""

    def __init__(
        self, rulebook: Rulebook, tick_class: str | None, spread: int | None = None
    ) -> None:
        """Use the class's own ticks where the rulebook has them.

        A stock whose quoted `spread` is unknown is taken to be narrow enough for any tick.
        """
        self._below = rulebook.get(f"ticks.{tick_class}.below") or rulebook["ticks.below"]
        self._above = rulebook.get(f"ticks.{tick_class}.above") or rulebook["ticks.above"]
        widest = rulebook["ticks.widest_spread"]
        if widest.value is not None and spread is not None and spread > widest.number:
            self._above = rulebook["ticks.wider"]
        midpoint = rulebook["ticks.midpoint"]
        self._midpoint = 0 if midpoint.value is None else midpoint.number
        self.break_rule = rulebook["ticks.break"]
        self._break = self.break_rule.number
        self._small = self._below.number
        self._large = self._above.number
        self.roundings = 0  # How often `floor` has moved a price, which tells a diff when it did.

    def rule(self, price: int) -> Rule:
        return self._below if abs(price) < self._break else self._above

    def allows(self, price: int) -> bool:
        return price % self._tick(price) == 0

    def allows_midpoint(self, price: int) -> bool:
        """Return whether a midpoint order may have this limit."""
        return self.allows(price) or (self._midpoint != 0 and price % self._midpoint == 0)

    def floor(self, price: int) -> int:
        """Return the most aggressive valid price that is no more aggressive than this."""
        rounded = price - price % self._tick(price)
        if rounded != price:
            self.roundings += 1
        # An overlay's break need not be on either tick, so rounding past it starts again there.
        if rounded < self._break <= price:
            return self.floor(self._break - 1)
        if rounded <= -self._break < price:
            return self.floor(-self._break)
        return rounded

    def behind(self, price: int) -> int:
        """Return the next valid price that is less aggressive."""
        return self.floor(price - 1)

    def ahead(self, price: int) -> int:
        """Return the next valid price that is more aggressive."""
        return -self.behind(-price)

    def _tick(self, price: int) -> int:
        return self._small if -self._break < price < self._break else self._large
