"""Streams, the unit of ordering and of work, and the filters that choose among them."""

import re
from datetime import date
from typing import NamedTuple

from ruletape.events.symbols import security_name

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


def present_name(stream: str) -> str:
    """Return what a stored stream would be called now: older logs keep a suffix as written."""
    place, _, root = stream.rpartition("/")
    if root.isalnum() and place.count("/") == 1:
        return stream
    venue, day, root = stream.split("/", 2)
    return f"{venue}/{day}/{security_name(root)}"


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
    """MICs."""
    symbols: tuple[str, ...] = ()
    """Stocks or option roots, in any spelling of their suffixes."""
    first_day: date | None = None
    """The first trading date to include."""
    last_day: date | None = None
    """The last trading date to include."""

    def choose(self, streams: list[Stream]) -> list[Stream]:
        venues = {venue.strip().upper() for venue in self.venues}
        roots = self.roots({stream.root for stream in streams})
        first, last = self.first_day or date.min, self.last_day or date.max
        return [
            stream
            for stream in streams
            if (not venues or stream.venue in venues)
            and stream.root in roots
            and first <= stream.day <= last
        ]

    def roots(self, stored: set[str]) -> set[str]:
        """Return the stored roots that the symbols select, however either spells a suffix."""
        if not self.symbols:
            return stored
        names = {root: security_name(root) for root in stored}
        known, wanted = set(names.values()), set()
        for symbol in self.symbols:
            name = root_of(symbol)
            # Older logs hold BCpC as BCPC.
            wanted.add(name if name in known else root_of(symbol.upper()))
        return {root for root, name in names.items() if name in wanted}

    def as_stored(self, streams: list[Stream]) -> "Selection":
        """Return it with its symbols spelled as these streams spell them, for `choose_exactly`."""
        stored, symbols = {stream.root for stream in streams}, []
        for symbol in self.symbols:
            roots = Selection(symbols=(symbol,)).roots(stored)
            symbols += [symbol] if roots <= {_written_root(symbol.upper())} else sorted(roots)
        return self._replace(symbols=tuple(symbols))

    def choose_exactly(self, streams: list[Stream]) -> list[Stream]:
        """Do as `choose` does, but take no other spelling. A bundle's selection means just this."""
        roots = {_written_root(symbol.upper()) for symbol in self.symbols}
        chosen = self._replace(symbols=()).choose(streams)
        return [stream for stream in chosen if not roots or stream.root.upper() in roots]


EVERYTHING = Selection()


def root_of(symbol: str) -> str:
    """Return the root that a user means by a stock's or an option's symbol."""
    return security_name(_written_root(symbol))


def _written_root(symbol: str) -> str:
    match = _OCC.fullmatch(symbol.strip().upper())
    return match[1] if match else symbol.strip()
