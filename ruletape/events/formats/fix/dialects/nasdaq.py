"""Where Nasdaq's FIX 4.2 specification for order entry departs from the standard."""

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

_TAGS: Final[dict[int, Tag]] = standard.TAGS | {
    18: standard.TAGS[18].plus(
        {
            "N": NOTHING,  # No peg.
            "b": NOTHING,  # Not Trade Now.
            "B": dropped("Trade Now"),
            "I": left_out("an INAV peg"),
            "Q": left_out("a Quoting Peg"),
        }
    ),
    59: standard.TAGS[59].plus(
        {**dict.fromkeys("15A", NOTHING), "E": left_out("an order for the Extended Trading Close")}
    ),
    76: Tag(dropped("a routing strategy"), {"INET": NOTHING}),
    8020: Tag(dropped("random replenishment")),
    9140: Tag(
        dropped("the display instruction"),
        {
            "A": NOTHING,
            "Y": NOTHING,
            "N": Meaning(display="hidden"),
            "M": Meaning("midpoint"),
            "n": Meaning(display="hidden", dropped="Trade Now"),
            "m": Meaning("midpoint", dropped="Trade Now"),
            "W": Meaning("midpoint", dropped="Post-Only"),
            **dict.fromkeys("LP", dropped("Post-Only")),
            **dict.fromkeys("OT", dropped("a retail order")),
            "B": left_out("a Midpoint Extended Life Order"),
            "I": left_out("an Imbalance Only order"),
            "Q": left_out("a Retail Price Improvement order"),
            "d": left_out("a Direct Listing order"),
        },
    ),
}

_PLAIN: Final[frozenset[int]] = standard.PLAIN | frozenset({20006, 20007, 20107})

EQUITIES: Final[Dialect] = Dialect(
    "nasdaq", _TAGS, _PLAIN, standard.REPORTS, fee_code_tags=(9882, 9730)
)
