"""IEX's FIX specification 2.91."""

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

# The third character of an Anti-Internalization Qualifier (7928).
SELF_TRADE: Final = {
    "": "oldest",
    "N": "newest",
    "O": "oldest",
    "B": "both",
    "S": "smaller",
    "D": "decrement",
}

_TAGS: Final[dict[int, Tag]] = standard.TAGS | {
    18: standard.TAGS[18].plus(
        {
            "i": Meaning("non-routable"),  # IEX Only.
            **dict.fromkeys("rstu", NOTHING),  # Router.
            "y": Meaning("iso"),  # Trade At ISO.
            "R": Meaning("primary-peg"),
            "d": Meaning("discretionary-peg"),
            "j": Meaning("d-limit"),
            "6": Meaning("post-only"),  # Assumed: the order type is newer than the specification.
            "N": dropped("the instruction"),
            "o": left_out("an Offset Peg"),
            "P": left_out("a Market Peg"),
            "Q": left_out("a Market Maker Peg"),
            "z": left_out("a Corporate Discretionary Peg"),
        }
    ),
    59: standard.TAGS[59].plus(
        {
            "0": Meaning(sessions="core"),
            "5": Meaning(sessions="core late"),
            "6": Meaning(tif="until", sessions="early core late"),
            "M": Meaning(sessions="early core late"),
        }
    ),
    7928: Tag(NOTHING),
    8020: Tag(dropped("random replenishment")),
    9416: Tag(
        dropped("the instruction"),
        {"R": dropped("a Retail order"), "T": left_out("a Retail Liquidity Provider order")},
    ),
    9500: Tag(
        dropped("the minimum quantity instruction"),
        {"C": NOTHING, "M": Meaning("min-each-cancel"), "A": Meaning("min-each-aon")},
    ),
}

_PLAIN: Final[frozenset[int]] = standard.PLAIN | frozenset({42, 102, 103, 375, 382, 8484, 9690})

EQUITIES: Final[Dialect] = Dialect("iex", _TAGS, _PLAIN, standard.REPORTS, session_tag=109)
