"""What a log can fail to settle. Each code is for programs, and its sentence for people."""

from typing import Final

ONE_MEMBER: Final = "one-member"
NOT_LINKED: Final = "not-linked"
NO_CONTRA: Final = "no-contra"
UNKNOWN_ORDER: Final = "unknown-order"
AMBIGUOUS: Final = "ambiguous"
WHOSE_TURN: Final = "whose-turn"
UNMODELLED: Final = "unmodelled"
ROUTED: Final = "routed"
NET_PRICE: Final = "net-price"
AFTER_BUST: Final = "after-bust"
CANCEL_RACE: Final = "cancel-race"
AUCTION: Final = "auction"
LOST_TRACK: Final = "lost-track"
OUTSIDE_REPORTS: Final = "outside-reports"
WORKING_PRICE: Final = "working-price"
OUT_OF_SIGHT: Final = "out-of-sight"
INFERRED_PLACE: Final = "inferred-place"
SHALLOW: Final = "shallow"
GAPS: Final = "gaps"

REASONS: Final = {
    ONE_MEMBER: "the log has only some members' orders, so the queues they stood in are unknown",
    NOT_LINKED: "a member's report is not linked to an execution on the feed",
    NO_CONTRA: "the other side is not in the log: it may be hidden, or on another market",
    UNKNOWN_ORDER: "the log does not hold the order that traded",
    AMBIGUOUS: "the reports overlap and name no contra, so they can be paired in more than one way",
    WHOSE_TURN: "only the taker's fill is reported, and it does not say which of several orders at "
    "its price it traded with",
    UNMODELLED: "an order involved has an instruction that Ruletape does not model",
    ROUTED: "the order was routed to another market, in whole or in part",
    NET_PRICE: "a complex order's fill is reported at its net price, without its legs",
    AFTER_BUST: "an order involved had a trade busted, and may have been put back",
    CANCEL_RACE: "a cancel was on its way, and the log cannot say which came first",
    AUCTION: "the log lacks some of an auction's orders, or the auction is not modelled",
    LOST_TRACK: "after an earlier departure, it is not known what an order had left",
    OUTSIDE_REPORTS: "the reports do not cover all the hours in which orders could trade",
    WORKING_PRICE: "the order traded a tick or less ahead of the price it showed, where it may "
    "have been working unseen",
    OUT_OF_SIGHT: "the order passed over may have been cancelled beyond the file's depth",
    INFERRED_PLACE: "an order's size or place in the queue was inferred, not recorded",
    SHALLOW: "the file is too shallow to rebuild the book: orders came and went beyond its levels",
    GAPS: "messages were lost, so the book may not be the venue's",
}

# Not reasons for an execution to be unchecked, but limits to what a clean result shows.
FEED: Final = "feed"
ONE_SIDED: Final = "one-sided"
TAKERS_ONLY: Final = "takers-only"
OVERLAPPING: Final = "overlapping"
NO_REPORTS: Final = "no-reports"
UNPAIRED: Final = "unpaired"

LIMITS: Final = {
    FEED: "A feed shows neither takers' instructions nor hidden orders, so limits, away quotes "
    "and ALO terms were not checked on it.",
    ONE_SIDED: "The reports do not cover both sides of each trade, so a missed trade shows only "
    "where a firm that has reports was party to it. A mistake that has no report may show later, "
    "as another kind.",
    TAKERS_ONLY: "Only takers' fills are reported. Where they name no contra, their prices and "
    "sizes were checked, but not whose turn it was.",
    OVERLAPPING: "Some reports name no contra, and could be of more than one order's arrival. "
    "Where they can be read as lawful they were.",
    UNPAIRED: "In places the reports do not follow the rules' trades, but overlap too much to say "
    "whether the venue erred, or how. Reports that name their contras would settle it.",
    NO_REPORTS: "Orders with no recorded executions were not checked.",
    OUTSIDE_REPORTS: "Orders could trade well before the first report or after the last. That is "
    "taken for a gap in the reports, and not for missed trades.",
}
