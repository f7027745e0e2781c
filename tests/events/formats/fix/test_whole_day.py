"""A generated day with every instruction has one outcome as CSV and as each venue's FIX."""

import csv
import random
from datetime import datetime, timedelta

import pytest

from ruletape import import_files, replay_log, result_rows

from support.fix import wire

C50, C55 = "XYZ241220C00050000", "XYZ241220C00055000"
SERIES = "167=OPT|200=202412|205=20|201=1|202={}"
LEG = "600=XYZ|564=O|608=OC|611=20241220|612={0}|623=1|624={1}|654={0}"

# Each is the CSV's cells, and the same in the venue's FIX. A cell that is empty is taken away.
COMMON = [
    ("", "59=0"),
    ("tif=ioc", "59=3"),
    ("tif=ioc,price=", "59=3|40=1|44="),
    ("tif=ioc,flags=iso", "59=3|18=f"),
    ("display=100", "111=100"),
    ("tif=open", "59=2"),
]
PILLAR = COMMON + [
    ("flags=non-routable", "9303=N"),
    ("flags=non-routable cancel-if-repriced", "9303=N|20003=3"),
    ("stp=newest", "7928=N"),
    ("stp=oldest,stp_group=DESK", "7928=O|116=DESK"),
    ("stp=both", "7928=C|116=DESK|20013=1"),
]
EQUITIES = PILLAR + [
    ("side=short", "54=5|114=N"),
    ("side=short,flags=short-exempt", "54=6|114=N"),
    ("tif=close", "59=7"),
    ("tif=close,price=", "59=7|40=1|44="),
    ("tif=close,flags=imbalance-offset", "59=7|9416=8"),
    ("discretion=10.02", "9565=10.02"),
    ("display=0", "18=N"),
    ("display=0,flags=non-display-remove", "18=N|20002=2"),
    ("display=0,min_qty=200", "18=N|110=200"),
    ("flags=midpoint", "18=M"),
    ("flags=alo", "9416=A"),
    ("flags=alo,display=100", "9416=A|111=100"),
    ("flags=alo iso", "9416=A|18=f"),
    ("flags=alo midpoint", "9416=A|18=M"),
    ("flags=inside-limit", "40=7"),
    ("flags=primary-peg", "40=P|18=R"),
    ("flags=cancel-at-band", "20003=1"),
    ("stp=decrement", "7928=D"),
    *[
        (f"sessions={names}", f"386=1|336={code}")
        for code, names in enumerate(
            ["early", "core", "late", "early core", "core late", "early core late"], 1
        )
    ],
]
OPTIONS = PILLAR + [
    ("tif=gtc", "59=1"),
    ("tif=fok", "59=4"),
    ("tif=gtx", "59=5"),
    ("flags=alo", "9416=N"),
    ("flags=non-routable cancel-after-reprice", "9303=N|20003=4"),
    ("capacity=customer", "204=0"),
    ("capacity=broker", "204=2"),
    ("capacity=market-maker", "204=4"),
    ("capacity=professional", "204=8"),
    (f"symbol={C55},price=0.40", "202=55|44=0.40"),
    (
        f"symbol=XYZ,side=buy,price=9.60,legs=+1:{C50} -1:{C55}",
        "35=AB|54=|55=|200=|201=|202=|205=|167=MLEG|44=9.60"
        f"|555=2|{LEG.format(50, 1)}|{LEG.format(55, 2)}",
    ),
]
IEX = COMMON[1:] + [
    ("sessions=core", "59=0|18=u"),
    ("sessions=core late,flags=non-routable", "59=5|18=i"),
    ("sessions=early core late,flags=non-routable", "59=M|18=i"),
    ("side=short", "54=5|114=N"),
    ("side=short,flags=short-exempt", "54=6|114=N"),
    ("tif=fok,flags=non-routable", "59=4|18=i"),
    ("tif=close", "59=7|18=i"),
    ("display=0,flags=non-routable", "111=0|18=i"),
    ("flags=post-only", "18=6"),
    ("flags=midpoint,price=", "40=P|18=M|44="),
    ("flags=primary-peg", "40=P|18=R"),
    ("flags=discretionary-peg", "40=P|18=d"),
    ("flags=d-limit", "18=j"),
    ("flags=midpoint,min_qty=200", "40=P|18=M|110=200|9500=C"),
    ("flags=midpoint min-each-cancel,min_qty=200", "40=P|18=M|110=200|9500=M"),
    ("flags=midpoint min-each-aon,min_qty=200", "40=P|18=M|110=200|9500=A"),
    *[
        (f"flags=non-routable,stp={mode},stp_group=A1", f"18=i|7928=A1{code}")
        for code, mode in zip(
            "NOBSD", ["newest", "oldest", "both", "smaller", "decrement"], strict=True
        )
    ],
]
KINDS = {"IEXG": IEX, "ARCO": OPTIONS, "AMXO": OPTIONS}
KINDS |= dict.fromkeys(("ARCX", "XASE", "XNYS", "XCIS", "XCHI"), EQUITIES)


class Day:
    """The member's clock is three seconds fast, and its two directions are two files."""

    def __init__(self, venue):
        self.venue, self.rng = venue, random.Random(venue)
        self.is_options = KINDS[venue] is OPTIONS
        self.symbol = C50 if self.is_options else "XYZ"
        self.rows, self.market, self.sent, self.received, self.live = [], [], [], [], []
        self.now = datetime(2024, 3, 1, 13, 30)
        if not self.is_options:
            self.before_the_open()
        kinds = KINDS[venue] * 5
        self.rng.shuffle(kinds)
        for number, kind in enumerate(kinds):
            self.now += timedelta(seconds=8 * 3600 // len(kinds), microseconds=137)
            self.order(f"O{number}", *kind)
            self.now += timedelta(seconds=1)
            if number % 5 == 0:
                self.move_market()
            elif number % 7 == 0:
                self.change(f"C{number}")
            elif number % 41 == 40 and venue != "IEXG" and not self.is_options:
                self.row(event="cancel-all", firm="ONE", side="buy", tif="day")
                self.exchange("F", "ONE", f"11=K{number}|37=8|54=1", f"11=K{number}|150=6")
            elif number % 11 == 0 and self.is_options:
                self.cross(f"X{number}")

    def before_the_open(self):
        """Orders that pair off in an opening auction, and one that lasts until its session ends."""
        core = "59=0|18=u" if self.venue == "IEXG" else "386=1|336=2"
        self.order("O9001", "side=buy,price=,tif=open", "54=1|59=2|40=1|44=")
        self.order("O9002", "side=sell,price=10.00,sessions=core", f"54=2|44=10.00|{core}")
        self.order("O9003", "side=buy,price=9.01,sessions=core", f"54=1|44=9.01|{core}")
        self.order("O9004", "side=sell,price=10.99,sessions=core", f"54=2|44=10.99|{core}")
        self.live.clear()

    def row(self, rows=None, **cells):
        common = {"time": f"{self.now.isoformat()}Z", "venue": self.venue, "symbol": self.symbol}
        (self.rows if rows is None else rows).append(common | cells)

    def exchange(self, kind, firm, request, answer):
        def stamp(moment):
            return f"{moment:%Y%m%d-%H:%M:%S.%f}"

        early, now = stamp(self.now + timedelta(seconds=3))[:-3], stamp(self.now)
        times = f"60={now}" if self.venue == "IEXG" else f"60={now[:-3]}|20010={now}000"
        head = f"34={len(self.sent) + 1}|49=GATE|56={self.venue}|52={early}|115={firm}"
        self.sent.append(wire(f"35={kind}|{head}|60={early}|{request}"))
        head = f"34={len(self.sent)}|49={self.venue}|56=GATE|52={now[:-3]}|128={firm}"
        self.received.append(wire(f"35=8|{head}|{times}|{answer}"))

    def order(self, name, cells, tags):
        rng = self.rng
        firm, side = rng.choice(["ONE", "TWO"]), rng.choice(["buy", "sell"])
        qty, price = rng.choice([200, 300, 500]), rng.choice(["9.95", "10.00", "10.05"])
        row = {"id": name, "firm": firm, "side": side, "qty": qty, "price": price}
        row |= dict(cell.split("=") for cell in cells.split(",") if cell)
        self.row(event="order", **row)
        plain = f"35=D|11={name}|55=XYZ|54={1 if side == 'buy' else 2}|38={qty}|40=2|44={price}"
        plain += f"|{SERIES.format(50)}" if self.is_options else ""
        own = {field.split("=")[0] for field in tags.split("|")}
        fields = [f for f in plain.split("|") if f.split("=")[0] not in own] + tags.split("|")
        kind = next(field[3:] for field in fields if field.startswith("35="))
        body = "|".join(f for f in fields if not f.startswith("35=") and not f.endswith("="))
        self.exchange(kind, firm, body, f"11={name}|37=9{name[1:]}00|150=0")
        self.live.append((name, firm, row.get("symbol", self.symbol), row["price"]))

    def change(self, new):
        name, firm, symbol, price = self.live.pop(self.rng.randrange(-3, 0))
        ids = f"11={new}|41={name}"
        if price and self.rng.random() < 0.6:
            self.row(event="replace", symbol=symbol, id=name, new_id=new, qty=400, price=price)
            self.exchange("G", firm, f"{ids}|38=400|44={price}", f"{ids}|150=5|151=400")
        else:
            self.row(event="cancel", symbol=symbol, id=name)
            self.exchange("F", firm, ids, f"{ids}|150=4")

    def cross(self, name):
        code, flags = self.rng.choice([("C", ""), ("Q", "qcc"), ("P", "cube")])
        contra = ("customer", 0) if code == "C" else ("firm", 1)
        firms = {"firm": "ONE", "contra_firm": "ONE", "contra_capacity": contra[0]}
        terms = {"qty": 1000, "price": "10.00", "capacity": "customer", "flags": flags}
        self.row(event="cross", id=name, **firms, **terms)
        sides = f"54=1|11={name}e|40=2|44=10|204=0|54=2|11={name}c|40=2|44=10|204={contra[1]}"
        body = f"38=1000|55=XYZ|59=3|{SERIES.format(50)}|548={name}|9202={code}|552=2|{sides}"
        self.exchange("s", "ONE", body, f"11={name}e|548={name}|150=0")

    def move_market(self):
        bid, ask = self.rng.choice([("9.90", "10.10"), ("9.95", "10.05"), ("9.90", "10.00")])
        self.row(self.market, event="quote", bid=bid, ask=ask, bid_qty=100, ask_qty=100)
        if not self.is_options:
            self.row(
                self.market, event="bands", lower="9.00", upper=self.rng.choice(["10.03", "11"])
            )
            self.row(
                self.market, event="short-sales", status=self.rng.choice(["restricted", "free"])
            )
            self.row(self.market, event="signal", side=self.rng.choice(["buy", "sell"]))


def write_csv(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)
    return path


@pytest.mark.parametrize("venue", KINDS)
def test_one_digest_as_csv_and_as_fix(venue, tmp_path):
    day = Day(venue)
    market = write_csv(tmp_path / "market.csv", day.market)
    (tmp_path / "in.fix").write_bytes(b"\n".join(day.received))
    (tmp_path / "out.fix").write_bytes(b"\n".join(day.sent))
    import_files(tmp_path / "csv", [market, write_csv(tmp_path / "orders.csv", day.rows)])
    report = import_files(tmp_path / "fix", [market, tmp_path / "in.fix", tmp_path / "out.fix"])
    assert report.warnings == []
    from_csv, from_fix = (
        replay_log(tmp_path / name, out=tmp_path / f"{name}.db", jobs=1) for name in ("csv", "fix")
    )
    assert len(list(result_rows(tmp_path / "fix.db", "fills"))) > 20
    assert from_fix.digest == from_csv.digest
    if not day.is_options:
        reasons = {row["reason"] for row in result_rows(tmp_path / "fix.db", "cancels")}
        assert "session-ended" in reasons
    if venue in ("ARCX", "XASE"):
        held = [row for row in result_rows(tmp_path / "fix.db", "auctions") if row["qty"]]
        names = [row["workings"].split(".")[0] for row in held]
        assert names == ["The core opening auction", "The closing auction"]
