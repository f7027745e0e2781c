"""Whether a Closing Imbalance is large enough to publish: Rule 7.35B(d)(1), old and new."""

from typing import Final, final

from ruletape.projections.matching.venue import Venue
from ruletape.projections.rules.rulebook import Rule
from ruletape.units import DOLLAR, format_dollars, format_money

_TIERS: Final = ("SP500", "SP400", "SP600", "other")


class Threshold:
    kind: str
    rules: list[Rule]
    """Those whose values it uses."""

    def is_met(self, qty: int, price: int | None) -> bool:
        raise NotImplementedError

    def workings(self, qty: int, price: int | None) -> str:
        raise NotImplementedError

    def is_settled(self, qty: int, price: int | None) -> bool:
        """Return whether no reference data that the log lacks could change `is_met`."""
        return True

    def report_missing(self) -> None:
        """Record a finding for each piece of reference data that it had to do without."""


@final
class Regulatory(Threshold):
    def __init__(self, venue: Venue) -> None:
        self.kind = "regulatory"
        self._lots = venue.rulebook["close.regulatory_round_lots"]
        self._round_lot = venue.round_lot()
        self._least_qty = self._lots.number * self._round_lot
        self.rules = [self._lots]
        if not venue.instrument.round_lot:
            self.rules.append(venue.rulebook["round_lot"])

    def is_met(self, qty: int, price: int | None) -> bool:
        return qty >= self._least_qty

    def workings(self, qty: int, price: int | None) -> str:
        return (
            f"{qty:,} shares are {_compared(qty, self._least_qty)} {self._least_qty:,}, "
            f"which is {self._lots.number:,} round lots of {self._round_lot:,}."
        )


@final
class Significant(Threshold):
    def __init__(self, venue: Venue) -> None:
        rules = venue.rulebook
        self.kind = "significant"
        self._journal = venue.journal
        self._index = venue.instrument.index
        listed = rules.get(f"close.significant.{self._index}")
        self._tier = "no S&P index" if self._index == "none" else self._index or "index unknown"
        self._percent = listed or rules["close.significant.other"]
        window = rules["close.average_days"]
        self._days = window.number
        self._tiers = [rules[f"close.significant.{tier}"] for tier in _TIERS]
        self._least_notional = min(
            rules["close.significant.notional"].number,
            rules["close.significant.notional_alone"].number,
        )
        sizes = [close.qty for _, close in venue.day.earlier_closes if not close.flags]
        if rules["close.sized_closes_only"].on:
            sizes = [size for size in sizes if size]
        self._sizes = sizes[: self._days]
        if self._has_average():
            self._notional = rules["close.significant.notional"]
            self._least_qty = self._share(self._percent)
            self.rules = [window, self._percent, self._notional]
        else:
            self._notional = rules["close.significant.notional_alone"]
            self._least_qty = 0
            self.rules = [window, self._notional]

    def is_met(self, qty: int, price: int | None) -> bool:
        valuable = price is not None and qty * price >= self._notional.number
        return valuable and qty >= self._least_qty

    def is_settled(self, qty: int, price: int | None) -> bool:
        if price is None or qty * price < self._least_notional:
            return price is not None
        if not self._has_average():
            return False
        verdicts = {qty >= self._share(percent) for percent in self._tiers}
        return self._index is not None or len(verdicts) == 1

    def workings(self, qty: int, price: int | None) -> str:
        if self._has_average():
            average = _average(sum(self._sizes), self._days)
            size = (
                f"{qty:,} shares are {_compared(qty, self._least_qty)} {self._least_qty:,}, which "
                f"is {self._percent.text.removesuffix('%')}% ({self._tier}) of the "
                f"{self._days}-day Average Closing Size of {average}."
            )
        else:
            size = f"With {self._history()}, the notional value alone decides."
        if price is None:
            return f"{size} The notional value is unknown."
        value, least = qty * price, self._notional.number
        return (
            f"{size} {qty:,} shares at {format_money(price)} are worth "
            f"{format_dollars(value, grouped=True)}, "
            f"{_compared(value, least)} {format_dollars(least, grouped=True)}."
        )

    def report_missing(self) -> None:
        if self._index is None:
            detail = (
                "no instrument event gives its index, so it is taken to be in no S&P index. "
                "Import one with index SP500, SP400, SP600 or none"
            )
            self._journal.finding("", "", "no-index", detail)
        if not self._has_average():
            detail = (
                f"the log has {self._history()}, so the notional value alone decides whether an "
                "imbalance is Significant. Unless it is newly listed, import its earlier closes"
            )
            self._journal.finding("", "", "too-few-closes", detail)

    def _share(self, percent: Rule) -> int:
        """Rounded up to whole shares, which compares exactly as the fraction would."""
        return -(-percent.number * sum(self._sizes) // (self._days * DOLLAR))

    def _has_average(self) -> bool:
        return len(self._sizes) == self._days

    def _history(self) -> str:
        return f"{len(self._sizes)} of the {self._days} qualifying closes that an average needs"


def thresholds(venue: Venue) -> tuple[Threshold, Threshold]:
    """Return the test in force, and the other version's."""
    if venue.rulebook["close.imbalance"].value == "significant":
        return Significant(venue), Regulatory(venue)
    return Regulatory(venue), Significant(venue)


def _compared(value: int, least: int) -> str:
    return "at least" if value >= least else "short of"


def _average(total: int, days: int) -> str:
    hundredths = total * 100 // days
    fraction = f".{hundredths % 100:02}" if total % days else ""
    return f"{'about ' if total * 100 % days else ''}{hundredths // 100:,}{fraction}"
