"""Runs the rule cases in `tests/projections/scenarios`, whose README gives the notation."""

import json
import re
import tempfile
import tomllib
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from itertools import groupby
from pathlib import Path

from ruletape.events.importing.files import import_files
from ruletape.replay.results.show import result_rows
from ruletape.replay.run.replay import replay_log
from ruletape.units import format_clock

FOLDER = Path(__file__).parents[1] / "projections" / "scenarios"
NONE_UNLESS_LISTED = ("trades", "rejected", "crossed", "auction", "published")
IN_ORDER = ("trades", "running")
OTHER_SIDE = {"buy": "sell", "sell": "buy", "short": "buy"}
# Where prices and sides stand in each kind of expectation, for mirroring.
PRICE_WORDS = {"trades": [3], "auction": [2], "published": [3], "resting": [3, 4], "close": [0]}
SIDE_WORDS = {"published": 1, "running": 1}


@dataclass(frozen=True)
class Variant:
    """One case on one venue, as written or mirrored, with a root symbol of its own."""

    path: Path
    case: dict
    venue: str
    mirrored: bool
    root: str

    def label(self, under):
        side = "mirrored" if self.mirrored else "as written"
        rules = under.get("rules", "historic") + "+overlay" * ("overlay" in under)
        return f"{self.path.stem}: {self.case['name']} [{self.venue}, {side}, {rules}]"

    def events(self):
        lines = f"{self.case.get('setup', '')}\n{self.case['events']}".splitlines()
        events = [*self._closes(), *(self._event(line) for line in lines if line.strip())]
        events = [{"venue": self.venue, "symbol": self.root, **event} for event in events]
        return [self._mirror(event) for event in events] if self.mirrored else events

    def expected(self, under):
        wanted = {key: [] for key in NONE_UNLESS_LISTED}
        for key, lines in under.items():
            if key not in ("rules", "overlay"):
                wanted[key] = [self._expectation(key, line.split()) for line in lines]
        return {key: lines if key in IN_ORDER else sorted(lines) for key, lines in wanted.items()}

    def _closes(self):
        sizes = [
            (qty, flag)
            for days, qty, flag in re.findall(r"(\d+)x(\d+):?(\S*)", self.case.get("closes", ""))
            for _ in range(int(days))
        ]
        today = date.fromisoformat(self.case["date"])
        earlier = (today - timedelta(back) for back in range(1, 2 * len(sizes) + 3))
        days = [day for day in earlier if day.weekday() < 5][: len(sizes)]
        return [
            {"time": f"{day}T16:00", "event": "close", "qty": qty, "price": "10.00", "flags": flag}
            for day, (qty, flag) in zip(reversed(days), sizes, strict=True)
        ]

    def _event(self, line):
        clock, kind, *pairs = line.split()
        event = {key: value.replace(",", " ") for key, value in (p.split("=") for p in pairs)}
        if kind in ("order", "cross"):
            event.setdefault("firm", event["id"])
        if "legs" not in event and kind != "instrument" and "symbol" in self.case:
            event.setdefault("symbol", self.case["symbol"])
        for key in {"symbol", "legs"} & set(event):
            event[key] = self._series(event[key])
        time = clock if "T" in clock else f"{self.case['date']}T{clock}"
        return {"time": time, "event": kind, **event}

    def _series(self, text):
        def occ(match):
            return f"{self.root}241220{match[1]}{int(match[2]):05}000"

        return re.sub(r"\b([CP])(\d+)\b", occ, text).replace("ROOT", self.root)

    def _reflect(self, price):
        return str(Decimal(self.case["mirror"]) - Decimal(price))

    def _mirror(self, event):
        mirrored = dict(event)
        if event["event"] in ("order", "cross") or "side" in event:
            mirrored["side"] = OTHER_SIDE[event.get("side", "buy")]
        for key in {"price", "discretion", "prior_close", "bid", "ask", "lower", "upper"} & set(
            event
        ):
            mirrored[key] = self._reflect(event[key])
        if event["event"] == "quote":
            mirrored["bid"], mirrored["ask"] = mirrored.get("ask"), mirrored.get("bid")
            mirrored["bid_qty"], mirrored["ask_qty"] = event.get("ask_qty"), event.get("bid_qty")
        if event["event"] == "bands":
            mirrored["lower"], mirrored["upper"] = mirrored.get("upper"), mirrored.get("lower")
        return mirrored

    def _expectation(self, key, words):
        if self.mirrored:
            for at in PRICE_WORDS.get(key, ()):
                words[at] = words[at] if words[at] == "-" else self._reflect(words[at])
            if key in SIDE_WORDS:
                words[SIDE_WORDS[key]] = OTHER_SIDE.get(words[SIDE_WORDS[key]], "-")
        return text(*words)


def text(*values):
    def word(value):
        number = re.fullmatch(r"-?\d+(\.\d+)?", str(value))
        return "-" if value is None else f"{Decimal(value).normalize() + 0:f}" if number else value

    return " ".join(map(word, values))


@cache
def variants(path):
    document = tomllib.loads(path.read_text())
    found = []
    for case in ({**document, **case} for case in document["case"]):
        for venue in case["venue"].split():
            for mirrored in (False, True) if case.get("mirror") else (False,):
                letters = "".join(chr(65 + len(found) // 26**place % 26) for place in (2, 1, 0))
                found.append(Variant(path, case, venue, mirrored, "Q" + letters))
    return found


@cache
def _imported(path):
    folder = tempfile.TemporaryDirectory()
    lines = [json.dumps(event) + "\n" for variant in variants(path) for event in variant.events()]
    Path(folder.name, "events.jsonl").write_text("".join(lines))
    import_files(Path(folder.name, "log.db"), [Path(folder.name, "events.jsonl")])
    return folder


@cache
def _replayed(path, rules, overlay):
    folder = Path(_imported(path).name)
    if overlay:
        (folder / "overlay.toml").write_text(overlay)
        rules += f",{folder / 'overlay.toml'}"
    replay_log(folder / "log.db", rules, out=folder / "results.db", jobs=1)
    rows = defaultdict(lambda: defaultdict(list))
    for row in result_rows(folder / "results.db"):
        rows[row["symbol"][:4], row["date"]][row["table"]].append(row)
    return rows


def tables(variant, under):
    """Return the result rows of the case's own day, by table."""
    rows = _replayed(variant.path, under.get("rules", "historic"), under.get("overlay"))
    return rows[variant.root, variant.case["date"]]


def observed(variant, under):
    """Return what happened, in the notation and for the keys that the case expects."""
    rows, expected = tables(variant, under), variant.expected(under)
    fills, rejects = rows["fills"], rows["rejects"]
    seen = {
        "trades": _trades(fills),
        "rejected": [f"{r['order_id']}{_request(r)}" for r in rejects],
        "reasons": [text(r["order_id"], r["reason"]) for r in rejects],
        "cancelled": [text(r["order_id"], r["qty"], r["reason"]) for r in rows["cancels"]],
        "crossed": _crossed(fills, variant.events()),
        "auction": _auction(fills),
        "close": [text(r["price"], r["qty"]) for r in rows["auctions"]],
        "fees": _fees(fills, expected.get("fees", ())),
        "findings": [text(r["kind"], r["order_id"]) for r in rows["findings"]],
        "resting": [
            text(r["order_id"], r["qty"], r["shown"], r["working_price"], r["display_price"])
            for r in rows["resting"]
        ],
        "published": [
            text(r["kind"], r["side"], r["qty"], r["reference_price"])
            for r in rows["imbalances"]
            if r["kind"] != "running"
        ],
        "running": _running(rows["imbalances"]),
    }
    return {key: seen[key] if key in IN_ORDER else sorted(seen[key]) for key in expected}


def _request(reject):
    return "" if reject["request"] in ("order", "cross") else " " + reject["request"]


def _trades(fills):
    taken = [fill for fill in fills if fill["role"] == "remove"]
    runs = groupby(taken, key=lambda fill: (fill["order_id"], fill["contra_id"], fill["price"]))
    return [text(*key[:2], sum(fill["qty"] for fill in run), key[2]) for key, run in runs]


def _crossed(fills, events):
    """A cross counts only if its legs add up to its whole quantity, at its net price."""
    found = []
    for cross in (event for event in events if event["event"] == "cross"):
        own = [f for f in fills if (f["role"], f["order_id"]) == ("cross", cross["id"])]
        ratios = [abs(int(leg.split(":")[0])) for leg in cross.get("legs", "1:").split()]
        side = cross.get("side", "buy")
        net = sum(f["qty"] * Decimal(f["price"]) * (1 if f["side"] == side else -1) for f in own)
        whole = sum(f["qty"] for f in own) == int(cross["qty"]) * sum(ratios)
        if own:
            right = whole and net == int(cross["qty"]) * Decimal(cross["price"])
            found.append(cross["id"] + " with wrong legs" * (not right))
    return found


def _auction(fills):
    totals = Counter()
    for fill in fills:
        if fill["role"] == "auction":
            totals[fill["order_id"], fill["price"]] += fill["qty"]
    return [text(order_id, qty, price) for (order_id, price), qty in totals.items()]


def _fees(fills, expected):
    charges = defaultdict(list)
    for fill in fills:
        charges[fill["order_id"], fill["fee_code"]].append(fill["fee"])
    return [
        text(*key)
        if text(*key) in expected
        else text(*key, None if None in fees else sum(map(Decimal, fees)))
        for key, fees in charges.items()
    ]


def _running(imbalances):
    rows = (row for row in imbalances if row["kind"] == "running")
    runs = groupby(rows, key=lambda row: (row["side"], row["qty"]))
    return [text(format_clock(next(run)["time_ns"]), *key) for key, run in runs]
