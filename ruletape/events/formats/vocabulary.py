"""The names of fields, events and values in our text formats, and their other spellings."""

import re
from collections.abc import Iterable, Mapping
from typing import Final

from ruletape.errors import suggestion
from ruletape.schemas import records
from ruletape.schemas.base import Event

EVENTS: Final[dict[str, type[Event]]] = {
    "order": records.Order,
    "cancel": records.Cancel,
    "reduce": records.Reduce,
    "replace": records.Replace,
    "cross": records.Cross,
    "quote": records.Quote,
    "execution": records.Execution,
    "instrument": records.Instrument,
    "close": records.Close,
    "status": records.Status,
    "clock": records.Clock,
    "cancel-all": records.CancelAll,
    "bands": records.Bands,
    "short-sales": records.ShortSales,
    "signal": records.Signal,
    "imbalance": records.RecordedImbalance,
    "feed-add": records.FeedAdd,
    "feed-cancel": records.FeedCancel,
    "feed-execute": records.FeedExecute,
    "feed-replace": records.FeedReplace,
    "feed-trade": records.FeedTrade,
    "feed-clear": records.FeedClear,
}

# Each field, in the order of an exported CSV, with its aliases.
FIELDS: Final = {
    "time": "timestamp ts datetime eventtime transacttime timens ordertime",
    "venue": "mic exchange exch",
    "symbol": "ticker sym occsymbol",
    "event": "eventtype type action msgtype messagetype",
    "id": "orderid clordid ordid ordernumber orderno orderref",
    "firm": "mpid member firmid",
    "side": "buysell bs direction",
    "qty": "quantity size shares contracts orderqty orderquantity",
    "price": "px limit limitprice limitpx",
    "tif": "timeinforce",
    "display": "displayqty displayquantity displaysize maxfloor",
    "flags": "flag instructions",
    "capacity": "",
    "discretion": "discretionprice discretionaryprice",
    "legs": "",
    "account": "acct",
    "new_id": "neworderid",
    "contra_firm": "",
    "contra_capacity": "",
    "contra_account": "",
    "bid": "bidprice bidpx bestbid",
    "ask": "askprice askpx bestask offer offerprice offerpx",
    "bid_qty": "bidsize bidquantity bidsz",
    "ask_qty": "asksize askquantity asksz offersize offerqty",
    "fee_code": "liquiditycode",
    "fee": "fees",
    "contra_id": "contraorderid",
    "exec_id": "executionid",
    "corrects": "execrefid",
    "sender": "sendercompid",
    "round_lot": "lotsize",
    "prior_close": "previousclose prevclose",
    "index": "",
    "ticks": "",
    "status": "",
    "snapshot": "",
    "auction": "",
    "stp": "selftradeprevention",
    "stp_group": "",
    "min_qty": "minimumquantity minquantity",
    "sessions": "",
    "venue_id": "venueorderid exchangeorderid",
    "trade_id": "matchnumber",
    "unmodelled": "",
    "rejected": "",
    "origin": "",
    "restates": "",
    "routed": "",
    "more": "",
    "lower": "lowerband",
    "upper": "upperband",
    "kind": "",
    "paired": "pairedqty",
    "reference_price": "refprice",
    "date": "tradedate tradingdate",
}
MONEY_FIELDS: Final = frozenset(
    {"price", "discretion", "bid", "ask", "fee", "prior_close"}
    | {"lower", "upper", "reference_price"}
)
COUNT_FIELDS: Final = frozenset(
    {"qty", "display", "bid_qty", "ask_qty", "round_lot", "min_qty", "paired"}
)
TEXT_FIELDS: Final = frozenset(
    {"id", "new_id", "contra_id", "exec_id", "corrects", "firm", "contra_firm"}
    | {"account", "contra_account", "sender", "fee_code"}
    | {"stp_group", "venue_id", "trade_id", "unmodelled", "rejected"}
)
TRUTH_FIELDS: Final = frozenset({"snapshot", "auction", "more", "routed", "restates"})
LIST_FIELDS: Final = frozenset({"flags", "sessions"})

_PUNCTUATION: Final = re.compile(r"[\s_\-./&#$()\ufeff\u200b]+")


def fold(word: str) -> str:
    """Return the word without its case, spaces and punctuation."""
    return _PUNCTUATION.sub("", word).casefold()


def quoted(text: str) -> str:
    """Return text for a message, cut short if it is long."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def body_fields(kind: type[Event]) -> tuple[str, ...]:
    """Return an event's own fields, which are named in text as they are in Avro."""
    return tuple(name for name in kind.FIELDS if name not in ("time_ns", "series"))


def joined(items: tuple[str, ...] | tuple[records.Leg, ...]) -> str:
    """Return flags, sessions or legs as one cell's text."""
    return " ".join([i if isinstance(i, str) else f"{i.ratio:+}:{i.series}" for i in items])


class Words:
    """A closed set of values, each with the spellings that mean it."""

    def __init__(
        self, noun: str, values: Iterable[str], aliases: Mapping[str, str] | None = None
    ) -> None:
        self._noun = noun
        self.values = tuple(values)
        self._folded = {fold(value): value for value in self.values}
        for value, others in (aliases or {}).items():
            self._folded.update(dict.fromkeys(others.split(), value))
        self.usual = {
            spelling: value
            for word, value in [*self._folded.items(), *zip(self.values, self.values, strict=True)]
            for spelling in (word, word.upper(), word.title())
        }

    def get(self, text: str) -> str | None:
        # A sign is no mere punctuation: a side of -1 is not a side of 1.
        return None if text.startswith("-") else self._folded.get(fold(text))

    def parse(self, text: str) -> str:
        value = self.usual.get(text) or self.get(text)
        if value is None:
            nearest = suggestion(text[:60], self.values)
            raise ValueError(
                f"{quoted(text)} is not {self._noun} ({', '.join(self.values)}).{nearest}"
            )
        return value


FIELD: Final = Words("a field", FIELDS, FIELDS)
EVENT: Final = Words(
    "an event",
    EVENTS,
    {
        "order": "new neworder newordersingle",
        "cancel": "cxl cancelorder",
        "replace": "modify amend cancelreplace",
        "execution": "fill exec",
        "quote": "nbbo",
    },
)
SIDE: Final = Words(
    "a side",
    records.SIDE_VALUES,
    {
        "buy": "b bid bot bought buytocover buytoopen buytoclose",
        "sell": "s ask offer sld sold selllong selltoopen selltoclose",
        "short": "ss sellshort shortsell shortsale sshort sellshortexempt shortexempt ssx sse",
    },
)
TIF: Final = Words(
    "a time in force",
    records.TIME_IN_FORCE_VALUES,
    {
        "ioc": "immediateorcancel",
        "fok": "fillorkill",
        "gtc": "goodtillcancel goodtilcancel goodtillcanceled goodtillcancelled goodtilcanceled "
        "goodtilcancelled",
        "open": "moo loo opg atopen attheopen onopen",
        "close": "moc loc cls atc atclose attheclose onclose",
    },
)
CAPACITY: Final = Words(
    "a capacity",
    records.CAPACITY_VALUES,
    {
        "customer": "cust",
        "professional": "pro procustomer professionalcustomer",
        "broker": "brokerdealer bd",
        "market-maker": "mm",
    },
)
FLAG: Final = Words(
    "a flag", records.FLAG_VALUES, {"alo": "addliquidityonly", "iso": "intermarketsweep"}
)
CLOSE_FLAG: Final = Words("a flag of a close", records.CLOSE_FLAG_VALUES)
INDEX: Final = Words("an index", records.INDEX_VALUES)
TICKS: Final = Words("a tick class", records.TICKS_VALUES)
STATUS: Final = Words(
    "a status", records.TRADING_STATUS_VALUES, {"halted": "halt", "open": "trading resumed"}
)
STP: Final = Words("a mode of self-trade prevention", records.SELF_TRADE_VALUES)
ORIGIN: Final = Words("an origin", records.ORIGIN_VALUES)
SESSION: Final = Words("a session", records.SESSION_VALUES)
SHORT_SALES: Final = Words("a status of short sales", records.SHORT_SALE_STATUS_VALUES)
IMBALANCE: Final = Words(
    "a kind of imbalance",
    records.IMBALANCE_KIND_VALUES,
    {"open": "opening", "close": "closing running"},
)
BOOLEAN: Final = Words("a truth value", ("true", "false"), {"true": "yes y 1", "false": "no n 0"})
