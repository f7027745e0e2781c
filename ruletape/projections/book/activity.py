"""Running totals by firm, capacity and fee code. Python's integers keep money sums exact."""

from typing import final


@final
class CodeTotal:
    def __init__(self) -> None:
        self.fills = 0
        self.qty = 0
        self.notional = 0
        self.fees = 0
        self.rebates = 0  # Negative.
        self.unpriced_qty = 0  # Filled where no rate is known.


@final
class Activity:
    """What one firm did in one capacity. The firm is empty when it is not known."""

    def __init__(self, firm: str, capacity: str) -> None:
        self.firm = firm
        self.capacity = capacity
        self.orders = 0
        self.ordered_qty = 0
        self.rejected = 0
        self.by_code: dict[str, CodeTotal] = {}

    def count_order(self, qty: int) -> None:
        self.orders += 1
        self.ordered_qty += qty

    def count_fill(self, code: str, qty: int, notional: int, fee: int | None) -> None:
        total = self.by_code.get(code)
        if total is None:
            total = self.by_code[code] = CodeTotal()
        total.fills += 1
        total.qty += qty
        total.notional += notional
        if fee is None:
            total.unpriced_qty += qty
        elif fee > 0:
            total.fees += fee
        else:
            total.rebates += fee

    def same_member(self, other: "Activity") -> bool:
        return self.firm != "" and self.firm == other.firm


@final
class Activities:
    def __init__(self) -> None:
        self._latest = Activity("", "firm")
        self._by_firm: dict[str, list[Activity]] = {"": [self._latest]}

    def of(self, firm: str, capacity: str) -> Activity:
        latest = self._latest
        if latest.firm != firm or latest.capacity != capacity:
            latest = self._latest = self._find(firm, capacity)
        return latest

    def _find(self, firm: str, capacity: str) -> Activity:
        known = self._by_firm.get(firm)
        if known is None:
            known = self._by_firm[firm] = []
        for activity in known:
            if activity.capacity == capacity:
                return activity
        known.append(Activity(firm, capacity))
        return known[-1]

    def used(self) -> list[Activity]:
        every = [activity for known in self._by_firm.values() for activity in known]
        return [a for a in every if a.orders or a.rejected or a.by_code]
