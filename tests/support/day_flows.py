"""Seeded flow with every instruction of a continuous day, on Pillar or on IEX."""

from ruletape.schemas.records import Bands, CancelAll, Order, ShortSales, Signal

from support.flows import SIZES, Flow

PILLAR = ["alo", "alo iso", "alo midpoint", "inside-limit", "primary-peg", "non-display-remove"]
IEX = ["post-only", "post-only d-limit", "d-limit", "primary-peg", *["discretionary-peg"] * 2]
COMMON = ["", "", "non-routable", "midpoint", "iso"]
NEVER_RESERVE = {"iso", "midpoint", "primary-peg", "discretionary-peg", "non-display-remove"}


class DayFlow(Flow):
    """Each seed leans on a few of the instructions and events, so that those meet often."""

    def __init__(self, seed, prices, iex, wild=False):
        super().__init__(seed, prices, "post-only" if iex else "alo", wild)
        choose = self.random.choice
        self.iex = iex
        self.types = self.random.sample((IEX if iex else PILLAR) + COMMON, choose([2, 4, 11]))
        self.types.append("")
        self.marked, self.minimums = choose([0, 0, 60]), choose([0, 0, 50])
        self.weights = [50, choose([8, 30]), 5, 3, 8, choose([0, 0, 0, 3]), 1]
        self.weights += [choose([0, 5]), choose([0, 3]), choose([0, 6]) * iex]

    def events(self, count):
        kinds = [self.order, self.quote, self.cancel, self.reduce, self.replace, self.status]
        kinds += [self.cancel_all, self.bands, self.short_sales, self.signal]
        events = [self.random.choices(kinds, self.weights)[0]() for _ in range(count)]
        now = 0
        for event in events:
            now = event.time_ns = now + self.random.choice([0, 500_000, 1_000_000])
        return events

    def order(self):
        choose = self.random.choice
        side, qty = choose(["buy", "buy", "sell", "short"]), choose(SIZES)
        wild = self.wild and self.chance(30)
        terms = {"price": self.price()} | (self.any_terms() if wild else self.day_terms(qty))
        order = Order(0, self.new_id(), side, qty, firm=choose("AB"), **terms)
        if self.chance(self.marked):
            self.mark(order)
        if wild and self.chance(self.minimums):
            order.min_qty = choose(SIZES)
        return order

    def day_terms(self, qty):
        choose = self.random.choice
        flags = choose(self.types).split()
        has, terms = set(flags).intersection, {}
        pegged = has({"midpoint", "primary-peg", "discretionary-peg"})
        shows = has({"post-only", "inside-limit"}) or flags == ["alo", "iso"]
        shows = shows or (flags == ["primary-peg"] and not self.iex)
        displays = [None, None] + [0] * (not shows) + [100, 200] * (not has(NEVER_RESERVE))
        if not has({"alo", "post-only", "d-limit"}) and self.chance(20):
            terms["tif"] = choose(["ioc", "ioc", "fok"])
        else:
            terms["display"] = choose(displays)
        if self.chance(30 if pegged else 0 if flags or terms.get("display") else 5):
            terms["price"] = None
        unshown = terms.get("display") == 0 or "tif" in terms or (pegged and not shows)
        barred = self.iex and (has({"iso", "d-limit"}) or terms.get("tif") == "fok")
        if unshown and not barred and self.chance(self.minimums):
            terms["min_qty"] = min(qty, choose(SIZES))
            flags += choose([[], ["min-each-cancel"], ["min-each-aon"]]) * self.iex
        flags += ["trade-now"] * (self.iex and self.chance(30))
        flags += ["non-display-remove"] * (
            not self.iex and flags == ["midpoint"] and self.chance(50)
        )
        flags += [flag for flag in self.extras() if self.chance(6)]
        return terms | {"flags": tuple(flags)}

    def extras(self):
        return "cancel-if-repriced", "cancel-at-band", "short-exempt"

    def mark(self, order):
        choose = self.random.choice
        routable = not {"non-routable", "midpoint", "d-limit"} & set(order.flags)
        modes = ["newest", "oldest", "both"] + ["smaller"] * self.iex
        order.stp = choose(modes + ["decrement"] * (not self.iex or not routable) * 2)
        order.stp_group = choose(["", "", "G"])
        order.flags += ("stp-any-firm",) * (order.stp_group == "G" and self.chance(50))

    def quote(self):
        quote = super().quote()
        sizes = [None, 50, 100, 100, 300]
        quote.bid_qty, quote.ask_qty = self.random.choice(sizes), self.random.choice(sizes)
        return quote

    def cancel_all(self):
        return CancelAll(0, self.random.choice("AB"), self.random.choice([None, "buy", "sell"]))

    def bands(self):
        lower, upper = sorted(self.random.sample(self.prices, 2))
        return Bands(0, None if self.chance(15) else lower, None if self.chance(15) else upper)

    def short_sales(self):
        return ShortSales(0, "restricted" if self.chance(75) else "free")

    def signal(self):
        return Signal(0, self.random.choice(["buy", "sell"]))
