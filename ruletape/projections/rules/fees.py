"""Fee codes and exact fees."""

from typing import Final, final

from ruletape.errors import InputError
from ruletape.projections.rules.rulebook import Rule, Rulebook
from ruletape.units import DOLLAR, format_money

# What a fill was, for its code. Add NON_DISPLAYED and the modifiers to one of the first four.
ADD: Final = 0
REMOVE: Final = 1
CROSS: Final = 2
AUCTION: Final = 3
NON_DISPLAYED: Final = 4  # The liquidity added or removed was not displayed at the price.
SAME_MEMBER: Final = 8
POST_ONLY: Final = 16  # A Post Only order executed on entry.
TRADE_NOW: Final = 32  # A resting order removed against a Post Only order.

ROLES: Final = ("add", "remove", "cross", "auction")
_PLAIN_CODES: Final = ("ADD", "REMOVE", "CROSS", "AUCTION")
_LARGEST_FEE: Final = (1 << 63) - 1


@final
class Tariff:
    """A fee code, the rule that gives its rate, and every rule that had a say in either."""

    def __init__(self, code: str, rate: Rule, of_value: bool, rules: list[Rule]) -> None:
        self.code = code
        self.rate = rate
        self.rules = rules
        self._of_value = of_value
        self._known = rate.value is not None
        self._nanos = rate.number if self._known else 0

    def fee(self, qty: int, price: int) -> int | None:
        """Return the unrounded fee, or None where no rate is known."""
        if not self._known:
            return None
        fee = self._nanos * qty
        exact = True
        if self._of_value:
            exact = fee * price % DOLLAR == 0
            fee = fee * price // DOLLAR
        if not exact or abs(fee) > _LARGEST_FEE:
            raise InputError(
                f"{self.rate.cite}: the fee on {qty} at {format_money(price)} cannot be stored "
                "exactly: it is finer than a billionth of a dollar, or over $9 billion."
            )
        return fee

    def fee_per_billion(self, price: int) -> int:
        """Return the fee on a billion shares, which is always whole; 0 where no rate is known."""
        return self._nanos * (price if self._of_value else DOLLAR)


@final
class FeeSchedule:
    def __init__(self, rulebook: Rulebook) -> None:
        self._rulebook = rulebook
        self.venues_own_codes = rulebook["fee_codes"].value == "iex"
        self._tariffs: list[Tariff | None] = [None] * (TRADE_NOW * 4)

    def tariff(self, liquidity: int, price: int, is_option: bool) -> Tariff:
        """Contracts are charged by the piece at any price; shares under $1.00, by their value."""
        of_value = price < DOLLAR and not is_option
        index = liquidity * 2 + (1 if of_value else 0)
        tariff = self._tariffs[index]
        if tariff is None:
            tariff = self._tariffs[index] = self._look_up(liquidity, of_value)
        return tariff

    def by_code(self, code: str, price: int, is_option: bool) -> Tariff | None:
        """Return what a code that a venue recorded costs, or None if these rules lack it."""
        of_value = price < DOLLAR and not is_option
        rate = self._rate(code, code.rstrip("SYW") if self.venues_own_codes else code, of_value)
        return None if rate is None else Tariff(code, rate, of_value, [rate])

    def _rate(self, code: str, base: str, of_value: bool) -> Rule | None:
        table = "fees_under_dollar" if of_value else "fees"
        return self._rulebook.get(f"{table}.{code}") or self._rulebook.get(f"{table}.{base}")

    def _look_up(self, liquidity: int, of_value: bool) -> Tariff:
        rulebook = self._rulebook
        role = liquidity % NON_DISPLAYED
        modifiers: list[Rule] = []
        if self.venues_own_codes:
            base = ("M" if role == ADD else "T") + ("I" if liquidity & NON_DISPLAYED else "L")
            code = base + ("S" if liquidity & SAME_MEMBER else "")
            for letter in ("Y" if liquidity & POST_ONLY else "") + (
                "W" if liquidity & TRADE_NOW else ""
            ):
                modifiers.append(rulebook[f"fee_modifiers.{letter}"])
                code += letter if modifiers[-1].on else ""
        else:
            hidden = role == ADD and liquidity & NON_DISPLAYED
            base = code = "ADD-HIDDEN" if hidden else _PLAIN_CODES[role]
        rate = self._rate(code, base, of_value)
        assert rate is not None, "every base code has a rate, if only an unknown one"
        cap = rulebook["fee_cap.below" if of_value else "fee_cap.above"]
        if role != REMOVE or cap.value is None:
            return Tariff(code, rate, of_value, [*modifiers, rate])
        capped = rate.value is None or rate.number > cap.number
        return Tariff(code, cap if capped else rate, of_value, [*modifiers, rate, cap])
