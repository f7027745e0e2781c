"""One auction's terms: when it is, what it prices from, and how far from that it may go."""

from typing import Final, NamedTuple, final

from ruletape.projections.auctions.steps import describe_prior_close, prior_close
from ruletape.projections.book.ladder import NO_PRICE, UNBOUNDED
from ruletape.projections.book.orders import Side
from ruletape.projections.matching.venue import NEVER, Venue
from ruletape.projections.order_types.bands import band_ceiling
from ruletape.projections.rules.rulebook import Rule
from ruletape.units import DOLLAR, MINUTE, SECOND, format_money

EARLY_OPEN: Final = "early_open"
CORE_OPEN: Final = "core_open"
REOPENING: Final = "reopening"
CLOSE: Final = "close"
_NAMES: Final = {
    EARLY_OPEN: "early opening",
    CORE_OPEN: "core opening",
    REOPENING: "reopening",
    CLOSE: "closing",
}


class Frame(NamedTuple):
    """The reference price, and the valid prices that an auction may not go outside."""

    reference: int | None
    low: int
    high: int
    workings: str
    rules: list[Rule]
    """Those that set `low` and `high`."""


@final
class Call:
    """`session` is the phase of the day whose orders take part. A reopening has no set time."""

    def __init__(self, venue: Venue, kind: str, session: int, time_ns: int) -> None:
        self.kind = kind
        self.name = _NAMES[kind]
        self.session = session
        self.time_ns = time_ns
        self.held = venue.rulebook[f"auction.{kind}.held"]
        self._venue = venue
        scheduled = time_ns != NEVER
        self.informs_ns = self._before("information_minutes", MINUTE) if scheduled else 0
        self.reserves_ns = self._before("reserve_seconds", SECOND) if scheduled else NEVER

    def frame(self) -> Frame:
        reference, source = self._reference()
        market, rules = self._venue.root.market, self._venue.rulebook
        low, high, setting = market.ticks.ahead(0), UNBOUNDED, []
        if reference is None:
            workings = "There is no reference price, and so no collar."
        else:
            workings = f"Reference price {format_money(reference)}: {source}."
            if self.kind != EARLY_OPEN or rules["auction.early_open.collared"].on:
                setting = self._collar_rules(reference)
                width = max(setting[0].number * reference // DOLLAR, setting[1].number)
                low = max(low, -market.ticks.floor(width - reference))
                high = market.ticks.floor(reference + width)
                workings += f" Collars {format_money(low)} and {format_money(high)}."
        lower, upper = (
            -band_ceiling(market, market.book.asks),
            band_ceiling(market, market.book.bids),
        )
        if rules["auction.within_bands"].on and (lower > low or upper < high):
            low, high = max(low, lower), min(high, upper)
            setting.append(rules["auction.within_bands"])
            workings += " The price bands narrow that."
        return Frame(reference, low, high, workings, setting)

    def _before(self, key: str, unit: int) -> int:
        return self.time_ns - self._venue.rulebook[f"auction.{self.kind}.{key}"].number * unit

    def _reference(self) -> tuple[int | None, str]:
        venue = self._venue
        book, sale = venue.root.book, venue.root.market.last_sale
        if self.kind == CORE_OPEN or self.kind == REOPENING:
            middle = book.midpoint(book.bids) if self.kind == CORE_OPEN else self._halted_middle()
            if middle != NO_PRICE:
                return middle, "the middle of the NBBO"
        if sale and (self.kind == REOPENING or self.kind == CLOSE):
            return sale, "the last sale"
        close = prior_close(venue)
        return close, "" if close is None else describe_prior_close(venue)

    def _halted_middle(self) -> int:
        """Orders entered during a halt are quoted nowhere, so their turn must not set the price."""
        book = self._venue.root.book
        bid = max(-book.asks.quoted, self._shown_before_halt(book.bids))
        ask = min(book.bids.quoted, -self._shown_before_halt(book.asks))
        return NO_PRICE if bid == NO_PRICE or ask == UNBOUNDED or bid > ask else (bid + ask) >> 1

    def _shown_before_halt(self, side: Side) -> int:
        best, halt_time = NO_PRICE, self._venue.root.halt_time
        for depth in range(side.depth()):
            level = side.level(depth)
            if level.price <= best:
                break
            best = max([best, *[part.display for part in level.parts() if part.time <= halt_time]])
        return best

    def _collar_rules(self, reference: int) -> list[Rule]:
        """Return the percentage for this price, and the least width."""
        rules = self._venue.rulebook
        if reference <= rules["auction.collar.low_to"].number:
            tier = "low"
        else:
            tier = "middle" if reference <= rules["auction.collar.middle_to"].number else "high"
        which = "close" if self.kind == CLOSE else "open"
        return [rules[f"auction.collar.{which}.{tier}"], rules["auction.collar.least"]]
