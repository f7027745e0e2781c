"""NYSE's Pillar gateway: specification 5.15 for equities, and 3.24 for options."""

from typing import Final

from ruletape.events.formats.fix.dialects import standard
from ruletape.events.formats.fix.dialects.table import (
    NOTHING,
    Dialect,
    Meaning,
    Tag,
    dropped,
    left_out,
)

_ALGO: Final = Tag(dropped("an algorithm's parameter"))
_CROSS: Final = left_out("a cross on NYSE Texas")
BOLD: Final = ("4", "5", "6", "7")  # In tag 20001, or as a session's default in its logon (96).
_DMM: Final = left_out("the DMM's auction interest")

SELF_TRADE: Final[Tag] = Tag(
    dropped("self-trade prevention"),
    {
        "0": NOTHING,  # The session's default, which its logon and the acknowledgement give.
        "T": Meaning(stp="none"),
        "N": Meaning(stp="newest"),
        "O": Meaning(stp="oldest"),
        "C": Meaning(stp="both"),
        "D": Meaning(stp="decrement"),
    },
)

_EQUITIES: Final[dict[int, Tag]] = standard.TAGS | {
    18: standard.TAGS[18].plus(
        {
            "N": Meaning(display="hidden"),
            "R": Meaning("primary-peg"),
            "y": Meaning("iso"),  # Trade-at ISO.
            "E": NOTHING,  # Do not increase or reduce: these act overnight.
            "F": NOTHING,
            "B": dropped("OK to Cross"),
            "v": dropped("a contingent trade"),
            "d": left_out("a Tracking Order"),
            "L": left_out("a Last Sale Peg"),
            "P": left_out("a Market Peg"),
        }
    ),
    40: standard.TAGS[40].plus(
        {"7": Meaning("inside-limit", price="limit"), "9": left_out("an AutoMatch Limit")}
    ),
    54: standard.TAGS[54].plus(dict.fromkeys("89A", _CROSS)),
    63: Tag(left_out("settlement other than the regular way")),
    336: Tag(
        dropped("a trading session"),
        {
            "1": Meaning(sessions="early"),
            "2": Meaning(sessions="core"),
            "3": Meaning(sessions="late"),
            "4": Meaning(sessions="early core"),
            "5": Meaning(sessions="core late"),
            "6": Meaning(sessions="early core late"),
        },
    ),
    849: _ALGO,
    7928: SELF_TRADE,
    9202: Tag(
        dropped("a special order type"),
        {
            **dict.fromkeys("123", _DMM),
            "8": NOTHING,  # No route to IOI.
            "9": left_out("a cabinet order"),
            "B": left_out("a floor broker's order to clear the book"),
            "O": left_out("an open outcry order"),
            "T": left_out("a Qualified Contingent Trade"),
        },
    ),
    9303: Tag(
        dropped("the routing instruction"),
        {
            "N": Meaning("non-routable"),
            "R": NOTHING,
            "1": dropped("Primary Market until 9:45"),
            "2": dropped("Primary Market after 3:55"),
            "3": dropped("Primary Market until 9:45 and after 3:55"),
            "8": dropped("Minimum Fill's routing"),
            "C": dropped("Complex Only"),
            "A": left_out("an order directed to an ATS"),
            "D": left_out("a Primary Only order"),
            "E": left_out("an order directed to an algorithm"),
            "S": left_out("a Primary Only Sweep order"),
        },
    ),
    9403: Tag(left_out("a peg offset")),
    9416: Tag(
        dropped("the instruction"),
        {
            "A": Meaning("alo"),
            "8": Meaning("imbalance-offset"),
            "2": NOTHING,  # No route to IOI: what is routed leaves the book wherever it goes.
            "0": dropped("No trade against MPL"),
            "3": dropped("No trade against MPL"),
            "4": dropped("Retail Order Type 1"),
            "5": dropped("Retail Order Type 2"),
            "C": dropped("a Complex Order Auction"),
            "L": dropped("a Limit D Order's discretion before the close"),
            "M": dropped("a Midpoint D Order's discretion before the close"),
            "7": left_out("a Retail Price Improvement order"),
            "9": left_out("Pillar's Discretionary Peg"),
            "D": left_out("a Dark Primary Peg"),
            "I": left_out("an Issuer Direct Offering"),
        },
    ),
    9478: Tag(
        dropped("the interest type"),
        {
            "Q": dropped("a market maker's Q Order"),
            "Y": dropped("a Yield Order"),
            "1": left_out("a market maker's quote"),
            "3": left_out("a Floor broker's cross"),
        },
    ),
    20001: Tag(
        dropped("attribution"),
        {**dict.fromkeys("1238", NOTHING), **dict.fromkeys(BOLD, dropped("a BOLD exposure"))},
    ),
    20002: Tag(
        dropped("the instruction"),
        {"1": dropped("Proactive if Locked"), "2": Meaning("non-display-remove")},
    ),
    20003: standard.TAGS[20003].plus(
        {
            "1": Meaning("cancel-at-band"),
            "2": dropped("Cancel unless it sets the NBBO"),
            "5": Meaning("cancel-if-repriced", dropped="Cancel unless it sets the NBBO"),
            "6": Meaning("cancel-after-reprice", dropped="Cancel unless it sets the NBBO"),
        }
    ),
    20011: Tag(left_out("an order routed to a broker"), {"N": NOTHING}),
    20030: Tag(left_out("a FLEX order")),
    20031: Tag(left_out("a FLEX order")),
    20035: Tag(left_out("an order tied to stock"), {"N": NOTHING}),
    **dict.fromkeys((20046, 20047, 20048, 20049, 20050, 20051), _ALGO),
    20052: Tag(
        dropped("a routing strategy"),
        {
            "1": dropped("Midpoint Ping"),
            "2": dropped("Retail Price Improvement Seeking"),
            "3": dropped("Retail Midpoint Ping"),
        },
    ),
}

_OPTIONS: Final[dict[int, Tag]] = _EQUITIES | {
    110: standard.MINIMUM,
    336: Tag(dropped("a trading session"), {"2": NOTHING}),  # Options have the core session alone.
    9416: _EQUITIES[9416].plus({"N": Meaning("alo"), "A": dropped("the equities ALO")}),
}

_BROKERS: Final = (7929, 9448, 9449, 9451, 9453, 20012, 20014, 20022, 20023, 20024, 20032, 20042)
_ORDER: Final = (20013, 20041)  # Whether 116 counts in self-trade prevention; the CUBE answered.
_REPORT: Final = (277, 337, 375, 382, 9483, 20004, 20005, 20006, 20007, 20008, 20009, 20010)
_CONTRA: Final = (20016, 20017, 20018, 20019, 20020, 20021, 30002, 30003, 30006, 30016)
_PLAIN: Final[frozenset[int]] = standard.PLAIN | frozenset(_BROKERS + _ORDER + _REPORT + _CONTRA)

# M is Pending Modify. The other letters are steps in a Floor broker's trade or allocation.
_REPORTS: Final[dict[str, str]] = (
    standard.REPORTS | dict.fromkeys("GHJKLMNPQSTUVWX", "status") | {"C": "prevented"}
)

EQUITIES: Final[Dialect] = Dialect("pillar", _EQUITIES, _PLAIN, _REPORTS, session_tag=50)
OPTIONS: Final[Dialect] = Dialect("pillar", _OPTIONS, _PLAIN, _REPORTS, session_tag=50)

# An equities bulk cancel's code (37): whose orders, and which times in force; none means all.
BULK_CANCELS: Final[dict[str, tuple[str, tuple[str, ...]]]] = {
    "1": ("session", ("day",)),
    "2": ("session", ()),
    "3": ("session", ("day", "open")),
    "4": ("firm", ("day", "open")),
    "5": ("firm", ("day",)),
    "6": ("firm", ("gtc",)),
    "7": ("firm", ("open", "close")),
    "8": ("firm", ("day",)),
    "9": ("firm", ("day",)),
}
BULK_BLOCKS: Final = ("9", "10", "11")
BULK_DIRECTED: Final = "12"  # Directed orders are never on this book.


def trade_id(deal_id: str) -> str:
    """Return the feed's TradeID within a DealID (9483).

    Both specifications' tables put it in the high four bytes, above a zero byte, the system and the
    market. The Common Client's prose says the low four, so those serve where the table cannot fit.
    """
    if not (deal_id.isascii() and deal_id.isdigit()):
        return deal_id
    number = int(deal_id)
    high, low = number >> 32, number & 0xFFFFFFFF
    return str(high if high and not low & 0xFF0000FF else low)
