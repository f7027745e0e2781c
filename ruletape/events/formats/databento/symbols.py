"""Databento's symbology: which symbol an instrument id stood for on a UTC date."""

import json
from datetime import date
from typing import BinaryIO, Final, final

_DAY: Final = 86_400_000_000_000
_EPOCH: Final = date(1970, 1, 1).toordinal()
_MAX_JSON_BYTES: Final = 256_000_000


@final
class Symbology:
    def __init__(self) -> None:
        self._intervals: dict[int, list[tuple[int, int, str]]] = {}
        self._announced: dict[int, str] = {}

    def add(self, asked: str, resolved: str, start: date, end: date) -> None:
        """Either name may be the id, according to which way the request was resolved."""
        id, symbol = (resolved, asked) if _is_id(resolved) else (asked, resolved)
        if _is_id(id) and symbol:
            interval = (start.toordinal() - _EPOCH, end.toordinal() - _EPOCH, symbol)
            self._intervals.setdefault(int(id), []).append(interval)

    def announce(self, instrument: int, symbol: str) -> None:
        """A live session names an instrument just before it first uses it."""
        self._announced[instrument] = symbol

    def announced(self, instrument: int) -> str:
        return self._announced.get(instrument, "")

    def load(self, file: BinaryIO) -> None:
        """Add a batch download's symbology.json. Raises ValueError if it is something else."""
        try:
            for asked, intervals in json.loads(file.read(_MAX_JSON_BYTES))["result"].items():
                for interval in intervals:
                    start, end = [date.fromisoformat(interval[key]) for key in ("d0", "d1")]
                    self.add(asked, str(interval["s"]), start, end)
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
            raise ValueError("symbology.json beside it does not map symbols to ids") from None

    def symbol(self, instrument: int, time_ns: int) -> str:
        """Return nothing if the id is unknown on that date."""
        day = time_ns // _DAY
        for start, end, symbol in self._intervals.get(instrument, ()):
            if start <= day < end:
                return symbol
        return ""


def _is_id(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= 10
