"""JSON objects that come one at a time, as on a topic."""

from ruletape.errors import InputError
from ruletape.events.formats.checks import FieldError
from ruletape.events.formats.limits import MAX_LINE
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.text.objects import DECODER, JsonObject, ObjectRows
from ruletape.events.formats.text.rows import RowParser
from ruletape.events.log.sink import Sink
from ruletape.schemas.base import Event


class JsonEvents:
    """Reads JSON objects that come one at a time. No object affects how the next is read.

    `options.symbols` names a missing symbol but selects nothing.
    """

    def __init__(self, options: ImportOptions) -> None:
        self._options = options
        self._parser = RowParser(options)
        self._objects = ObjectRows(options.columns)

    def parse(self, text: bytes) -> tuple[str, str, Event]:
        """Return the object's venue, root and event, or raise InputError."""
        if len(text) > MAX_LINE:
            raise InputError(f"the object is longer than the limit of {MAX_LINE:,} bytes")
        try:
            value = DECODER.decode(text.decode(self._options.encoding or "utf-8").lstrip("\ufeff"))
        except (ValueError, RecursionError) as error:
            raise InputError(f"not JSON: {error}") from None
        if not isinstance(value, JsonObject):
            raise InputError("not a JSON object")
        parser = self._parser
        parser.forget()
        try:
            columns, row = self._objects.row(value)
            parser.use(columns)
            event = parser.parse(row, 0)
        except FieldError as error:
            raise InputError(str(error)) from None
        return parser.venue, parser.root, event

    def warn(self, sink: Sink) -> None:
        """Give the warnings that the objects since the last call have called for."""
        self._objects.warn(sink)
        self._parser.warn(sink)
        self._parser = RowParser(self._options)
        self._objects = ObjectRows(self._options.columns)
