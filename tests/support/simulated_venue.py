"""A small price-time venue that makes one known mistake a day. It shares no code with Ruletape.

Prices are cents, times are microseconds, and fees are mils: ten-thousandths of a dollar.
"""

from dataclasses import dataclass
from random import Random

SIDES = {1: "buy", -1: "sell"}
TERMS = ["day", "day", "day", "ioc"]
RATES = {"ADD": -20, "REMOVE": 30}
OVERLAY = {"ARCX": {"fees": {"ADD": "-0.0020", "REMOVE": "0.0030"}}}

# Each mistake, its kind of incident, and whether a feed can show it.
MISTAKES = {
    "jumps the queue": ("out-of-turn", True),
    "skips a price": ("out-of-turn", True),
    "misprices": ("wrong-price", True),
    "overfills": ("wrong-quantity", True),
    "underfills": ("wrong-quantity", False),
    "rests through": ("missed-trade", True),
    "drops an IOC": ("missed-trade", False),
    "trades through": ("not-allowed", False),
    "trades in a halt": ("not-allowed", True),
    "passes a limit": ("not-allowed", False),
    "lets an ALO take": ("not-allowed", False),
    "fills a cancelled order": ("not-allowed", False),
    "overcharges": ("wrong-fee", False),
    "miscodes": ("wrong-fee", False),
}


@dataclass
class Resting:
    id: str
    sign: int
    qty: int
    price: int
    firm: str


@dataclass
class Trade:
    time: int
    taker: Resting
    maker: Resting
    qty: int
    price: int
    maker_code: str = "ADD"
    taker_extra: int = 0


class Day:
    """`gap` is the range of time between events. `passed_over` is set where the mistake has one."""

    def __init__(self, seed, mistake=None, gap=(200_000, 3_000_000), events=45):
        self.random, self.gap = Random(seed), gap
        self.time, self.count = 36_000_000_000, 0
        self.books = {1: [], -1: []}
        self.away, self.halted = {}, False
        self.requests, self.feed, self.trades = [], [], []
        self.alos, self.passed_over = set(), None
        self.quote(990, 1010)
        mistake_at = self.random.randrange(5, events - 5)
        for step in range(events):
            if mistake and step == mistake_at:
                getattr(self, mistake.lower().replace(" ", "_"))()
            self.anything()

    # What members and other venues do

    def anything(self):
        choose, sign = self.random.choice, self.random.choice([1, -1])
        kind, resting = self.random.randrange(100), self.books[1] + self.books[-1]
        qty = choose([50, 100, 100, 100, 200, 300])
        if kind < 12 and resting:
            self.cancel(choose(resting))
        elif kind < 18 and resting:
            self.replace(choose(resting), qty)
        elif kind < 22:
            self.quote(choose([990, 998, 999]), choose([1001, 1002, 1010]))
        elif kind < 24:
            self.status("halted")
            self.enter(sign, qty, 1000 + 3 * sign, "ioc")
            self.status("open")
        elif kind < 30 and self.queue(-sign):
            self.enter(sign, qty, self.queue(-sign)[0].price - sign * choose([0, 1]), "alo")
        else:
            self.enter(sign, qty, 1000 + sign * choose([-2, -1, -1, 0, 0, 1, 2]), choose(TERMS))

    def log(self, rows, event, **fields):
        rows.append((self.time, {"event": event, **fields}))

    def request(self, event, **fields):
        self.time += self.random.randrange(*self.gap)
        self.log(self.requests, event, **fields)

    def quote(self, bid, ask):
        self.away = {1: ask, -1: bid}
        self.request("quote", bid=dollars(bid), ask=dollars(ask))

    def status(self, status):
        self.halted = status == "halted"
        self.request("status", status=status)
        self.log(self.feed, "status", status=status)

    def cancel(self, order):
        self.request("cancel", id=order.id)
        self.remove(order)

    def replace(self, order, qty):
        new = Resting(self.new_id(), order.sign, qty, order.price + order.sign, order.firm)
        self.request("replace", id=order.id, new_id=new.id, qty=qty, price=dollars(new.price))
        alo = order.id in self.alos
        self.remove(order)
        self.match(new, "alo" if alo else "day")

    def arrive(self, sign, qty, price, terms):
        order = Resting(self.new_id(), sign, qty, price, self.random.choice("ABCDE"))
        special = {"ioc": {"tif": "ioc"}, "alo": {"flags": "alo cancel-if-repriced"}}
        side, extra = SIDES[sign], special.get(terms, {})
        self.request(
            "order", id=order.id, side=side, qty=qty, price=dollars(price), firm=order.firm, **extra
        )
        return order

    def enter(self, sign, qty, price, terms="day"):
        order = self.arrive(sign, qty, price, terms)
        self.match(order, terms)
        return order

    def new_id(self):
        self.count += 1
        return str(1000 + self.count)

    # The rules

    def queue(self, sign):
        return sorted(self.books[sign], key=lambda order: -sign * order.price)

    def match(self, order, terms):
        sign = order.sign
        reach = min(sign * order.price - (terms == "alo"), sign * self.away[sign])
        for maker in [] if self.halted else self.queue(-sign):
            if order.qty and sign * maker.price <= reach:
                self.trade(order, maker)
        contra = [sign * other.price for other in self.books[-sign]]
        meets = sign * order.price >= min([sign * self.away[sign], *contra])
        if order.qty and terms != "ioc" and not meets:  # Or else it is routed, or cancelled.
            self.rest(order, terms)

    def rest(self, order, terms="day"):
        self.books[order.sign].append(order)
        if terms == "alo":
            self.alos.add(order.id)
        price, side = dollars(order.price), SIDES[order.sign]
        self.log(self.feed, "feed-add", id=order.id, side=side, qty=order.qty, price=price)

    def remove(self, order):
        self.books[order.sign].remove(order)
        self.log(self.feed, "feed-cancel", id=order.id)

    def trade(self, taker, maker, qty=None, price=None):
        trade = Trade(
            self.time, taker, maker, qty or min(taker.qty, maker.qty), price or maker.price
        )
        self.trades.append(trade)
        self.log(self.feed, "feed-execute", id=maker.id, qty=trade.qty, price=dollars(trade.price))
        taker.qty, maker.qty = max(0, taker.qty - trade.qty), max(0, maker.qty - trade.qty)
        if not maker.qty and maker in self.books[maker.sign]:
            self.books[maker.sign].remove(maker)
        return trade

    # Mistakes. Each first sets the scene lawfully, on top of whatever book there is.

    def scene(self):
        """Return a taker's side, and the order that is first in line for it."""
        sign = self.random.choice([1, -1])
        self.quote(950, 1050)
        resting = [sign * order.price for order in self.books[sign]]
        price = sign * (max([sign * 1000, *resting]) + 3)
        self.enter(-sign, self.random.choice([100, 200]), price)
        return sign, self.queue(-sign)[0]

    def taker(self, sign, first, terms=None, qty=None):
        terms = terms or self.random.choice(TERMS)
        return self.arrive(sign, qty or first.qty, first.price, terms)

    def jumps_the_queue(self):
        sign, first = self.scene()
        second = self.enter(-sign, first.qty, first.price)
        self.trade(self.taker(sign, first), second)
        self.passed_over = first.id

    def skips_a_price(self):
        sign, first = self.scene()
        second = self.enter(-sign, first.qty, first.price + sign)
        self.trade(self.taker(sign, second), second)
        self.passed_over = first.id

    def misprices(self):
        sign, first = self.scene()
        taker = self.arrive(sign, first.qty, first.price + sign, "ioc")
        self.trade(taker, first, price=taker.price)

    def overfills(self):
        sign, first = self.scene()
        self.trade(self.taker(sign, first), first, first.qty + 50)

    def underfills(self):
        sign, first = self.scene()
        self.trade(self.taker(sign, first, "ioc"), first, first.qty // 2)

    def rests_through(self):
        sign, first = self.scene()
        self.rest(self.taker(sign, first, "day"))
        self.passed_over = first.id

    def drops_an_ioc(self):
        sign, first = self.scene()
        self.taker(sign, first, "ioc")
        self.passed_over = first.id

    def trades_through(self):
        sign, first = self.scene()
        better = first.price - sign
        self.quote(*((950, better) if sign > 0 else (better, 1050)))
        self.trade(self.taker(sign, first), first)
        self.quote(990, 1010)

    def trades_in_a_halt(self):
        sign, first = self.scene()
        self.status("halted")
        self.trade(self.taker(sign, first, "ioc"), first)
        self.status("open")

    def passes_a_limit(self):
        sign, first = self.scene()
        self.trade(self.arrive(sign, first.qty, first.price - sign, "day"), first)

    def lets_an_alo_take(self):
        sign, first = self.scene()
        self.trade(self.taker(sign, first, "alo"), first)

    def fills_a_cancelled_order(self):
        sign, first = self.scene()
        self.cancel(first)
        self.time += 1_000_000
        self.trade(self.taker(sign, first), first)
        self.feed.pop()

    def overcharges(self):
        sign, first = self.scene()
        self.trade(self.taker(sign, first), first).taker_extra = 5

    def miscodes(self):
        sign, first = self.scene()
        self.trade(self.taker(sign, first), first).maker_code = "REMOVE"

    # The record

    def as_feed(self):
        return self.feed

    def as_orders(self, contras, lag=(0, 1), each_side=False):
        """Reports follow their trade by some `lag`: one for both, or one for `each_side`."""
        reports, random = [], Random(len(self.requests))
        delays = {}
        for trade in self.trades:
            sides = [
                (trade.taker, trade.maker, "REMOVE"),
                (trade.maker, trade.taker, trade.maker_code),
            ]
            for own, other, code in random.sample(sides, 2):
                delay = lag(random) if callable(lag) else random.randrange(*lag)
                delay = delay if each_side else delays.setdefault(trade.time, delay)
                mils = trade.qty * (RATES[code] + trade.taker_extra * (own is trade.taker))
                fields = {"id": own.id, "qty": trade.qty, "price": dollars(trade.price)}
                fields |= {"fee_code": code, "fee": f"{mils / 10_000:.4f}"}
                named = {"contra_id": other.id} if contras else {}
                reports.append((trade.time + delay, {"event": "execution", **fields, **named}))
        return sorted(self.requests + reports, key=lambda row: row[0])


def dollars(cents):
    return f"{cents // 100}.{cents % 100:02}"


def stamped(rows, symbol):
    """Yield the rows as events of one symbol on NYSE Arca."""
    for micros, fields in rows:
        seconds, fraction = divmod(micros, 1_000_000)
        clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:06}"
        yield {"time": f"2024-03-01T{clock}", "venue": "ARCX", "symbol": symbol, **fields}
