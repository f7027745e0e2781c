"""Rewrites an order as its sender is assumed to have written it under these rules.

It is rounded to the tick, sent without a refused instruction, or given new ones, in that order.
Each assumption is a rulebook key, and each order that one alters is recorded. The log never is.
"""

from copy import copy
from typing import final

from ruletape.projections.book.market import Market
from ruletape.projections.book.terms import Refusal, reserve_display
from ruletape.projections.flow.adoption import adoptions_of
from ruletape.projections.matching.mechanism import Mechanism
from ruletape.projections.matching.venue import Venue
from ruletape.projections.rules.rulebook import Rule, Rulebook
from ruletape.schemas.records import Order
from ruletape.units import format_dollars


def assumptions(rulebook: Rulebook) -> list[Rule]:
    """Return the assumptions in force about how orders adapt."""
    keys = ("flow.off_tick", "flow.fall_back", "flow.adopt", "delay.taker_microseconds")
    found = [rulebook[key] for key in keys if rulebook[key].value not in (None, 0, "reject")]
    return found + [rulebook["flow.seed"]] if rulebook["flow.adopt"].value else found


def adapts(rulebook: Rulebook) -> bool:
    """Return whether any assumption rewrites orders. With none, they are held constant."""
    rounds = rulebook["flow.off_tick"].value == "round"
    return rounds or bool(rulebook["flow.fall_back"].value or rulebook["flow.adopt"].value)


@final
class Adapter:
    def __init__(self, venue: Venue, mechanisms: list[Mechanism]) -> None:
        rulebook = venue.rulebook
        self._venue = venue
        self._journal = venue.journal
        self._mechanisms = mechanisms
        self._stream = str(venue.stream)
        self._off_tick = rulebook["flow.off_tick"]
        self._fall_back = rulebook["flow.fall_back"]
        self._adopt = rulebook["flow.adopt"]
        self._droppable = str(self._fall_back.value or "").split()
        self._adoptions = adoptions_of(rulebook)

    def order(self, entry: Order, first_id: str, on_feed: bool) -> Order:
        """`first_id` is the id that it had before any replace, which is what a share draws."""
        market = self._venue.matcher(entry.series).market
        price = self.price(entry, entry.price)
        discretion = self.price(entry, entry.discretion)
        if price != entry.price or discretion != entry.discretion:
            entry = copy(entry)
            entry.price, entry.discretion = price, discretion
        if self._droppable and not on_feed:
            entry = self.falling_back(entry)
        return self._adopting(market, entry, first_id, on_feed) if self._adoptions else entry

    def price(self, entry: Order, price: int | None) -> int | None:
        """Round a price for this order: toward the market if it cannot rest, else away from it."""
        if price is None or price <= 0 or entry.legs or self._off_tick.value != "round":
            return price
        market = self._venue.matcher(entry.series).market
        ticks = market.ticks
        if ticks.allows(price) or ("midpoint" in entry.flags and ticks.allows_midpoint(price)):
            return price
        toward = entry.tif == "ioc" or entry.tif == "fok"
        down = (entry.side == "buy") != toward
        rounded = ticks.floor(price) if down else -ticks.floor(-price)
        if not rounded:
            if not toward:
                return price  # No valid price is as low as this bid.
            rounded = ticks.ahead(0)
        self._journal.decide(ticks.rule(price), entry.id)
        self._record(entry, self._off_tick, format_dollars(price), format_dollars(rounded))
        return rounded

    def falling_back(self, entry: Order) -> Order:
        """Try it without each instruction in turn, and then without all of them."""
        used = [name for name in self._droppable if _without(entry, [name]) != entry]
        refusal = self._refusal(entry) if used else None
        if refusal is None:
            return entry
        for dropped in [[name] for name in used] + [used]:
            plainer = _without(entry, dropped)
            if self._refusal(plainer) is None:
                self._journal.decide(refusal.rule, entry.id)
                self._record(entry, self._fall_back, _terms(entry), _terms(plainer))
                return plainer
        return entry

    def _adopting(self, market: Market, entry: Order, first_id: str, on_feed: bool) -> Order:
        sent = entry
        for adoption in self._adoptions:
            if not adoption.is_eligible(market, entry, on_feed):
                continue
            if not adoption.draws(self._stream, first_id):
                self._journal.undrawn = True
                continue
            adopted = adoption.applied(market, sent)
            refusal = None if adopted == sent else self._refusal(adopted)
            if refusal is None:
                sent = adopted
            else:
                self._journal.decide(refusal.rule, entry.id)
                self._journal.barring_adoption.add(refusal.rule.label)
        if sent == entry:
            return entry
        self._record(entry, self._adopt, _terms(entry), _terms(sent))
        return sent

    def _refusal(self, entry: Order) -> Refusal | None:
        """Ask whether the rules would accept an order. Asking does not count as their applying."""
        journal = self._journal
        consulted, decided = journal.consulted.copy(), len(journal.decisions)
        home = None
        for mechanism in self._mechanisms:
            home = home or mechanism.home_for(entry)
        admitted = (home or self._venue.matcher(entry.series)).admit(entry)
        journal.consulted.update(consulted)
        del journal.decisions[decided:]
        return admitted if isinstance(admitted, Refusal) else None

    def _record(self, entry: Order, rule: Rule, was: str, now: str) -> None:
        self._journal.alter(entry.series, entry.id, entry.firm, rule, was, now)


def _without(entry: Order, names: list[str]) -> Order:
    plainer = copy(entry)
    plainer.flags = tuple([flag for flag in entry.flags if flag not in names])
    if ("reserve" in names and reserve_display(entry)) or ("hidden" in names and not entry.display):
        plainer.display = None
    if "min-qty" in names:
        plainer.min_qty = None
    return plainer


def _terms(entry: Order) -> str:
    price = "the market" if entry.price is None else format_dollars(entry.price)
    terms = [f"{entry.qty:,} at {price}"]
    if entry.tif != "day":
        terms.append(entry.tif)
    if entry.display is not None and entry.display < entry.qty:
        terms.append(f"showing {entry.display:,}" if entry.display else "hidden")
    if entry.min_qty is not None:
        terms.append(f"at least {entry.min_qty:,}")
    return ", ".join(terms + list(entry.flags))
