"""Which of Nasdaq's three markets a feed is of, since its messages do not say."""

from typing import Final

from ruletape.events.formats.feeds.names import nasdaq_market_in_name
from ruletape.events.formats.feeds.notices import NASDAQ
from ruletape.events.formats.reader import ImportOptions

MARKET_CODES: Final = {NASDAQ: "Q", "XBOS": "B", "XPSX": "X"}


def venue_and_market(name: str, options: ImportOptions) -> tuple[str, str]:
    """Return the venue that the events are stored under, and the market that sent them.

    The venue of away quotes is another than their sender, so it is no guide to the market.
    """
    market = nasdaq_market_in_name(name)
    if not market and not options.as_quotes and options.venue in MARKET_CODES:
        market = options.venue or ""
    return options.venue or market or NASDAQ, market or NASDAQ
