"""What the market-data readers share: venue, symbols and files that were cut off."""

from typing import Final

from ruletape.errors import InputError
from ruletape.events.readers.base import ImportOptions
from ruletape.events.staging import Sink
from ruletape.events.streams import split_symbol

NASDAQ: Final = "XNAS"
MAX_SYMBOL_LENGTH: Final = 64


def venue_of(options: ImportOptions, default: str) -> str:
    return options.venue.strip().upper() if options.venue else default


def parse_symbol(text: str) -> tuple[str, str]:
    """Return a symbol's root and series, or raise ValueError."""
    symbol = text.strip().upper()
    if not 0 < len(symbol) <= MAX_SYMBOL_LENGTH or not (symbol.isascii() and symbol.isprintable()):
        raise ValueError(f"{shown(text)} is not a symbol")
    return split_symbol(symbol)


def shown(text: str) -> str:
    """Quote a value from a file for a message, however long or unprintable it is."""
    return repr(text[:40]) + ("..." if len(text) > 40 else "")


class Wanted:
    """The symbols that the user asked for. A root stands for all of its series."""

    def __init__(self, options: ImportOptions) -> None:
        try:
            self.symbols = sorted({parse_symbol(symbol) for symbol in options.symbols})
        except ValueError as error:
            raise InputError(f"--symbol: {error}") from None
        self._asked = set(self.symbols)
        self._found: set[tuple[str, str]] = set()

    def includes(self, root: str, series: str = "") -> bool:
        matches = self._asked & {(root, ""), (root, series)}
        self._found |= matches
        return bool(matches) or not self._asked

    def warn_of_missing(self, sink: Sink) -> None:
        for root, series in self.symbols:
            if (root, series) not in self._found:
                sink.warn(f"{series or root} never appears in the file")


def cut_off(name: str, unit: str, offset: int, options: ImportOptions, sink: Sink) -> None:
    """Refuse a file whose last row or message is not whole, unless the user allowed that."""
    cause = f"the file is cut off in the {unit} that starts at byte {offset}"
    if not options.allow_truncated:
        raise InputError(f"{name}: {cause}; --allow-truncated keeps everything before it")
    sink.warn(f"{cause}; everything before it was kept")
    sink.details["truncated"] = f"at byte {offset}"
