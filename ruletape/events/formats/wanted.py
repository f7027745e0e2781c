"""What `--symbol` selects, in every format."""

from typing import final

from ruletape.events.formats.checks import parse_symbol
from ruletape.events.log.sink import Sink


@final
class Wanted:
    """An OCC symbol stands for its root.

    Repeats are judged by stream, so the rest of a stream imported in part could never be added.
    """

    def __init__(self, symbols: tuple[str, ...]) -> None:
        self._roots = {parse_symbol(symbol)[0] for symbol in symbols}
        self._missing = set(self._roots)

    def includes(self, root: str) -> bool:
        if not self._roots:
            return True
        self._missing.discard(root)
        return root in self._roots

    def warn_of_missing(self, sink: Sink) -> None:
        for root in sorted(self._missing):
            sink.warn(f"{root} never appears in the file")
