"""Streams, the unit of ordering and of work, and the filters that choose among them."""

import re
from datetime import date
from typing import NamedTuple

_OCC = re.compile(r"([A-Z0-9.]{1,6}?) *([0-9]{6})([CP])([0-9]{8})")


class Stream(NamedTuple):
    """One venue, one New York trading date and one root symbol."""

    venue: str
    day: date
    root: str

    def __str__(self) -> str:
        return f"{self.venue}/{self.day}/{self.root}"

    @staticmethod
    def parse(text: str) -> "Stream":
        venue, day, root = text.split("/", 2)
        return Stream(venue, date.fromisoformat(day), root)


def split_symbol(symbol: str) -> tuple[str, str]:
    """Return the root and the unpadded OCC symbol, which is empty for anything but an option.

    Raises ValueError for an OCC symbol whose expiry or strike cannot be.
    """
    match = _OCC.fullmatch(symbol)
    if match is None:
        return symbol, ""
    root, expiry, _, strike = match.groups()
    try:
        date(2000 + int(expiry[:2]), int(expiry[2:4]), int(expiry[4:]))
    except ValueError:
        raise ValueError(f"{symbol!r} expires on {expiry}, which is not a date (YYMMDD)") from None
    if not int(strike):
        raise ValueError(f"{symbol!r} has a strike of zero")
    return root, "".join(match.groups())


class Selection(NamedTuple):
    """Which streams to use. An empty field selects all; an OCC symbol stands for its root."""

    venues: tuple[str, ...] = ()
    symbols: tuple[str, ...] = ()
    first_day: date | None = None
    last_day: date | None = None

    def choose(self, streams: list[Stream]) -> list[Stream]:
        venues = {venue.strip().upper() for venue in self.venues}
        roots = {_root_of(symbol.strip().upper()) for symbol in self.symbols}
        first, last = self.first_day or date.min, self.last_day or date.max
        return [
            stream
            for stream in streams
            if (not venues or stream.venue in venues)
            and (not roots or stream.root.upper() in roots)
            and first <= stream.day <= last
        ]


EVERYTHING = Selection()


def _root_of(symbol: str) -> str:
    match = _OCC.fullmatch(symbol)
    return match[1] if match else symbol
