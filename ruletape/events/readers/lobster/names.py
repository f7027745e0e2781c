"""What LOBSTER puts in a file's name: TICKER_DATE_START_END_message_LEVELS.csv."""

import re
from datetime import date
from typing import NamedTuple

_TICKER_AND_DATE = re.compile(r"(?:([A-Za-z][A-Za-z0-9.+=-]*)_)?([0-9]{4}-[0-9]{2}-[0-9]{2})")
_KIND = re.compile(r"(message|orderbook)(?:_([0-9]{1,4})(?![0-9]))?", re.IGNORECASE)


class FileName(NamedTuple):
    """Whatever the name does not say is empty or None."""

    base: str
    symbol: str
    day: date | None
    kind: str
    levels: int | None

    @staticmethod
    def parse(name: str) -> "FileName":
        base = re.split(r"[/\\:!]", name)[-1]
        dated = _TICKER_AND_DATE.search(base)
        kind = _KIND.search(base)
        symbol = dated[1] or "" if dated else ""
        return FileName(
            base,
            "" if _KIND.match(symbol) or symbol.lower() == "lobster" else symbol,
            _date(dated[2]) if dated else None,
            kind[1].lower() if kind else "",
            int(kind[2]) if kind and kind[2] else None,
        )

    def partner(self) -> str:
        """Return the orderbook file's name for a message file, and the reverse."""
        other = "orderbook" if self.kind == "message" else "message"
        return re.sub(self.kind, other, self.base, count=1, flags=re.IGNORECASE)


def _date(text: str) -> date | None:
    try:
        return date.fromisoformat(text)
    except ValueError:
        return None
