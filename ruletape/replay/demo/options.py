"""A day in one options class: quoted series, spreads, crosses and price-improvement auctions."""

from ruletape.replay.demo.tape import FIRMS, Tape
from ruletape.schemas.records import Cross, Leg, Order, Quote
from ruletape.units import CENT, SECOND

_PREMIUM_CENTS = {45: 240, 50: 160, 55: 95}  # By strike.
_WIDTH = 10 * CENT
_CAPACITIES = ("customer", "customer", "professional", "firm", "market-maker", "market-maker")
_RESTING_ORDERS = 30
_MILLISECOND = SECOND // 1000


class OptionClass:
    """`has_alo` and `has_cube` say which of the two the venue's members use."""

    def __init__(self, tape: Tape, *, has_alo: bool, has_cube: bool) -> None:
        self._tape = tape
        self._has_alo = has_alo
        self._has_cube = has_cube
        self._bids = {
            f"{tape.stream.root}241220C{strike:05}000": cents * CENT
            for strike, cents in _PREMIUM_CENTS.items()
        }
        self._home = dict(self._bids)

    def trade(self, events: int) -> None:
        tape = self._tape
        tape.now = tape.at(9, 30)
        for series in self._bids:
            self._move_quote(series)
        for left in range(events, 0, -1):
            tape.wait(tape.at(15, 59), left)
            series = tape.one_of(list(self._bids))
            if tape.chance(20):
                self._move_quote(series)
            elif tape.chance(6):
                self._occasional(series)
            elif tape.chance(6):
                self._order(series, _WIDTH, "ioc")
            elif tape.between(0, 2 * _RESTING_ORDERS) < len(tape.resting):
                tape.cancel_one()
            else:
                self._order(series, CENT * tape.between(-3, 4), "day")

    def _move_quote(self, series: str) -> None:
        tape, home = self._tape, self._home[series]
        bid = self._bids[series] + CENT * tape.between(-1, 1)
        bid = self._bids[series] = max(home - 2 * _WIDTH, min(home + 2 * _WIDTH, bid))
        tape.add(Quote(tape.now, bid, bid + _WIDTH, series=series))

    def _order(self, series: str, inside: int, tif: str) -> None:
        tape = self._tape
        side, capacity = tape.one_of(("buy", "sell")), tape.one_of(_CAPACITIES)
        qty, firm = tape.between(1, 8) * 5, tape.one_of(FIRMS)
        order = Order(tape.now, tape.new_id(), side, qty, None, firm, tif, series=series)
        order.capacity, order.account = capacity, f"{firm}-{capacity}"
        if self._has_alo and tif == "day" and tape.chance(20):
            order.flags, order.firm = ("alo",), tape.one_of(FIRMS[:2])
            order.capacity, order.account = "market-maker", ""
            inside += CENT * tape.between(0, 6)
            if tape.chance(30):
                order.qty, order.display = qty * 4, qty
        bid = self._bids[series]
        order.price = bid + inside if side == "buy" else bid + _WIDTH - inside
        tape.add(order)
        tape.resting.append(order.id)

    def _occasional(self, series: str) -> None:
        tape = self._tape
        price = self._bids[series] + CENT * tape.between(3, 7)
        kind = tape.between(1, 10)
        if kind <= 3:
            self._cross(series, price, tape.between(1, 10) * 5)
        elif kind == 4:
            self._cross(series, price, 1000, ("qcc",))
        elif kind <= 7 or not self._has_cube:
            self._spread(crossed=kind % 2 == 0)
        else:
            self._cube(series)

    def _cross(
        self,
        series: str,
        price: int,
        qty: int,
        flags: tuple[str, ...] = (),
        legs: tuple[Leg, ...] = (),
    ) -> None:
        tape = self._tape
        firm = tape.one_of(FIRMS[4:])
        contra = "firm" if flags else "professional" if tape.chance(10) else "customer"
        parties = firm, "customer", firm, contra
        tape.add(
            Cross(tape.now, tape.new_id(), qty, price, "buy", *parties, flags, legs, series=series)
        )

    def _spread(self, *, crossed: bool) -> None:
        tape = self._tape
        first = tape.between(0, len(self._bids) - 2)
        bought, sold = list(self._bids)[first : first + 2]
        legs = Leg(1, bought), Leg(-1, sold)
        net, qty = self._bids[bought] - self._bids[sold] + CENT * tape.between(-3, 3), 10
        if crossed:
            self._cross("", net, qty, legs=legs)
            return
        side, firm = tape.one_of(("buy", "sell")), tape.one_of(FIRMS)
        order = Order(tape.now, tape.new_id(), side, qty, net, firm, legs=legs)
        tape.add(order)
        tape.resting.append(order.id)

    def _cube(self, series: str) -> None:
        """Professionals answer beside market makers, so their priority shows in the fills."""
        tape = self._tape
        stop = self._bids[series] + 5 * CENT
        self._cross(series, stop, 100, ("cube",))
        for capacity, firms in (("market-maker", FIRMS[:2]), ("professional", FIRMS[2:4])):
            tape.now += tape.between(5, 40) * _MILLISECOND
            price, firm = stop - CENT * tape.between(0, 1), tape.one_of(firms)
            response = Order(tape.now, tape.new_id(), "sell", 60, price, firm, "gtx", series=series)
            response.capacity = capacity
            tape.add(response)
        tape.now += 100 * _MILLISECOND
