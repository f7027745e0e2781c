"""Warnings, each with the place of the message in hand."""

from typing import Final, final

from ruletape.events.log.sink import Sink

MAX_WARNING_KINDS: Final = 200
_LISTED_TAGS: Final = 40


@final
class Notes:
    """`file` is empty unless several are read together."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._warned: set[str] = set()
        self._tags: set[int] = set()
        self._tag_count, self._tag_place = 0, ""
        self._garbled = 0
        self.file = ""
        self.number = self.offset = 0

    def place(self) -> str:
        place = f"message {self.number}, byte {self.offset}"
        return f"{self.file}, {place}" if self.file else place

    def warn(self, text: str) -> None:
        if text in self._warned:
            self._sink.warn(text)
        elif len(self._warned) < MAX_WARNING_KINDS:
            self._warned.add(text)
            self._sink.warn(text, self.place())
        else:  # Some warnings quote a value, and the seal must not grow with the file.
            self._sink.warn("there are further kinds of warning, too many to list", self.place())

    def garbled(self, cause: str) -> None:
        self._garbled += 1
        self.warn(f"a garbled message is left out: {cause}")

    def unknown_tags(self, tags: list[int]) -> None:
        """Some venues put dozens on every order, so they share one warning."""
        if len(self._tags) <= _LISTED_TAGS:
            self._tags.update(tags)
        self._tag_count += 1
        self._tag_place = self._tag_place or self.place()

    def finish(self, missing: int) -> None:
        """`missing` is the number of messages that the sequence numbers lack."""
        if self._tags:
            tags = ", ".join(map(str, sorted(self._tags)[:_LISTED_TAGS]))
            tags += " and more" if len(self._tags) > _LISTED_TAGS else ""
            text = f"unknown tags are not read, nor any instruction in them replayed: {tags}"
            self._sink.warn(text, self._tag_place, self._tag_count)
        counts = ((missing, "missing from the sequence"), (self._garbled, "garbled"))
        if lost := [f"{count:,} {what}" for count, what in counts if count]:
            self._sink.details["gaps"] = "FIX messages: " + ", ".join(lost)
