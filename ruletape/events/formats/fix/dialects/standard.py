"""FIX 4.x as any venue or broker may speak it. Each venue's dialect starts from these tables."""

from typing import Final

from ruletape.events.formats.fix.dialects.table import (
    NOTHING,
    Dialect,
    Meaning,
    Tag,
    dropped,
    left_out,
)

_PEG: Final = left_out("a peg other than the midpoint")

TAGS: Final[dict[int, Tag]] = {
    18: Tag(
        dropped("the instruction"),
        {
            "6": Meaning("alo"),
            "f": Meaning("iso"),
            "h": Meaning("non-routable"),
            "M": Meaning("midpoint"),
            "N": Meaning(display="hidden, assumed"),
            "G": dropped("all or none"),
            "S": left_out("a suspended order"),
            **dict.fromkeys("09LOPRTWad", _PEG),
        },
    ),
    40: Tag(
        left_out("the order type"),
        {
            "1": Meaning(price="market"),
            "2": Meaning(price="limit"),
            "3": left_out("a stop order"),
            "4": left_out("a stop order"),
            "5": Meaning(price="market", tif="close"),
            "A": Meaning(price="optional", tif="close"),
            "B": Meaning(price="limit", tif="close"),
            "P": Meaning(price="peg"),
        },
    ),
    54: Tag(
        left_out("the side"),
        {
            "1": Meaning(side="buy"),
            "2": Meaning(side="sell"),
            "5": Meaning(side="short"),
            "6": Meaning("short-exempt", side="short"),
            "B": Meaning(side="as defined"),
            "C": Meaning(side="opposite"),
        },
    ),
    59: Tag(
        left_out("the time in force"),
        {
            "0": NOTHING,
            "1": Meaning(tif="gtc"),
            "2": Meaning(tif="open"),
            "3": Meaning(tif="ioc"),
            "4": Meaning(tif="fok"),
            "5": Meaning(tif="gtx"),
            "6": Meaning(tif="until"),
            "7": Meaning(tif="close"),
        },
    ),
    99: Tag(left_out("a stop price")),
    110: Tag(NOTHING),
    168: Tag(dropped("an effective time")),
    204: Tag(
        dropped("the capacity"),
        {
            "0": Meaning(capacity="customer"),
            "1": Meaning(capacity="firm"),
            "2": Meaning(capacity="broker"),
            "3": Meaning(capacity="market-maker"),
            "4": Meaning(capacity="market-maker"),
            "8": Meaning(capacity="professional"),
        },
    ),
    210: Tag(dropped("a largest size to show")),
    211: Tag(left_out("a peg offset")),
    336: Tag(dropped("a trading session")),
    388: Tag(dropped("discretion"), {"0": dropped("discretion")}),
    389: Tag(dropped("a discretionary offset")),
    847: Tag(dropped("a target strategy")),
    1084: Tag(dropped("a display method")),
    1089: Tag(dropped("a match increment")),
    1090: Tag(dropped("a limit on price levels")),
    1094: Tag(_PEG, {"2": Meaning("midpoint")}),
    1100: Tag(left_out("a trigger")),
    2362: Tag(dropped("self-trade prevention")),
    2964: Tag(dropped("self-trade prevention")),
    # From here on they are venues' own, which brokers pass through.
    7928: Tag(dropped("self-trade prevention")),
    # Nasdaq Nordic puts 18=N on orders that this tag marks as displayed.
    9140: Tag(dropped("the display instruction"), {"Y": Meaning(display="shown")}),
    9202: Tag(dropped("a special order type")),
    9303: Tag(dropped("the routing instruction"), {"N": Meaning("non-routable")}),
    9416: Tag(dropped("the instruction"), {"A": Meaning("alo"), "8": Meaning("imbalance-offset")}),
    20003: Tag(
        dropped("the instruction"),
        {"3": Meaning("cancel-if-repriced"), "4": Meaning("cancel-after-reprice")},
    ),
}

_HEADER: Final = (8, 9, 10, 34, 35, 43, 49, 50, 52, 56, 57, 97, 115, 116, 122, 128, 129, 142, 143)
_MORE_HEADER: Final = (144, 145, 347, 369, 370, 1128, 1129)
_ORDER: Final = (1, 11, 37, 38, 41, 44, 60, 100, 111, 126, 432, 1138, 9565)
_INSTRUMENT: Final = (15, 22, 48, 55, 65, 106, 107, 167, 200, 201, 202, 205, 206, 207, 231, 460)
_SERIES: Final = (461, 541, 555, 564, 600, 602, 603, 608, 609, 610, 611, 612, 623, 624, 654, 1358)
_PARTIES: Final = (47, 76, 109, 447, 448, 452, 453, 523, 528, 529, 581, 582, 802, 803, 1815)
_CLEARING: Final = (12, 13, 21, 58, 63, 64, 75, 77, 114, 120, 203, 386, 439, 440, 526, 583, 5700)
_REPORT: Final = (6, 14, 17, 19, 20, 29, 30, 31, 32, 39, 150, 151, 198, 378, 442, 851, 9730, 9882)
PLAIN: Final[frozenset[int]] = frozenset(
    _HEADER + _MORE_HEADER + _ORDER + _INSTRUMENT + _SERIES + _PARTIES + _CLEARING + _REPORT
)

REPORTS: Final[dict[str, str]] = {
    "0": "new",
    **dict.fromkeys("12F", "fill"),
    **dict.fromkeys("34C", "ended"),
    "5": "replaced",
    "8": "rejected",
    "D": "restated",
    "G": "correction",
    "H": "bust",
    **dict.fromkeys("6ABEIJK", "status"),
}

MINIMUM: Final[Tag] = Tag(dropped("a minimum quantity"))
_OPTIONS: Final[dict[int, Tag]] = {
    110: MINIMUM,
    9416: Tag(dropped("the instruction"), {"N": Meaning("alo")}),
}

EQUITIES: Final[Dialect] = Dialect("standard", TAGS, PLAIN, REPORTS)
OPTIONS: Final[Dialect] = Dialect("standard", TAGS | _OPTIONS, PLAIN, REPORTS)
