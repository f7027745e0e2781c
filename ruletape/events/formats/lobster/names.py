"""What LOBSTER puts in a file's name: TICKER_DATE_START_END_message_LEVELS.csv."""

import re
from datetime import date
from typing import NamedTuple

_TICKER_AND_DATE = re.compile(
    r"(?:(?<![A-Za-z0-9.+=-])([A-Za-z][A-Za-z0-9.+=-]{0,11})_)?([0-9]{4}-[0-9]{2}-[0-9]{2})"
)
_KIND = re.compile(r"(message|orderbook)s?(?:_([0-9]{1,4})(?![0-9]))?", re.IGNORECASE)


class FileName(NamedTuple):
    """Whatever the name does not say is empty or None."""

    base: str
    symbol: str
    day: date | None
    kind: str
    levels: int | None

    @staticmethod
    def parse(base: str) -> "FileName":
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

    def partners(self) -> list[str]:
        """Return what the other file of the pair may be called, LOBSTER's own spelling last."""
        kind = _KIND.search(self.base)
        if kind is None:
            return []
        other = "orderbook" if self.kind == "message" else "message"
        before, after = self.base[: kind.start()], self.base[kind.end() :]
        levels = f"_{kind[2]}" if kind[2] else ""
        stem = before + other + levels
        spellings = [other.upper(), other.title(), other] if not kind[1].islower() else [other]
        names = [
            before + word + plural + levels + after
            for word in spellings
            for plural in ("S" if word.isupper() else "s", "")
        ]
        # An extract of an orderbook file, marked by a suffix, takes its times from the whole.
        if self.kind == "orderbook" and self.levels and stem + ".csv" not in names:
            names.append(stem + ".csv")
        return names


def _date(text: str) -> date | None:
    try:
        return date.fromisoformat(text)
    except ValueError:
        return None
