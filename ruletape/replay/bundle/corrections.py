"""What has been corrected in results since a stored format was released.

No correction changes an outcome, which a rulebook key would have to. Each changes rows that are
worked out from outcomes, so an honest older bundle may differ from today's replay in those tables.
"""

from typing import NamedTuple


class Correction(NamedTuple):
    after_format: int
    """The last results format that was written without it."""
    tables: tuple[str, ...]
    text: str


CORRECTIONS = (
    Correction(
        1,
        ("differences_rows",),
        "differences now follow an order through its replaces, and name their causes more exactly",
    ),
    Correction(
        1,
        ("quality_rows",),
        "market quality is now measured over the same time in both versions, and not in halts",
    ),
)


def corrections_to(table: str, format_version: int) -> list[str]:
    return [c.text for c in CORRECTIONS if format_version <= c.after_format and table in c.tables]
