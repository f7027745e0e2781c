"""What the generated records have in common."""

from typing import ClassVar

from mypy_extensions import mypyc_attr


# No record can be part of a cycle, so compiled ones stay out of the garbage collector's sight.
@mypyc_attr(acyclic=True)
class Record:
    """An Avro record. Enum values are strings, with hyphens where Avro needs underscores."""

    FIELDS: ClassVar[tuple[str, ...]] = ()

    def _values(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.FIELDS}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record) or type(other) is not type(self):
            return False
        return self._values() == other._values()

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self._values().items())
        return f"{type(self).__name__}({fields})"

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuild, (type(self), self._values())


def _rebuild(kind: type, values: dict[str, object]) -> object:
    return kind(**values)


@mypyc_attr(acyclic=True)
class Event(Record):
    """Something that happened in one stream. Prices and money are billionths of a dollar.

    `series` is an OCC symbol, or empty for the stream's root. `record` is the event's place in its
    source file and `source` that source's place in the log, both from 1; equality ignores them.
    """

    time_ns: int
    series: str
    record: int
    source: int
