"""Keeps text from running as a formula when a CSV file is opened in a spreadsheet."""

import re

# Apostrophes before such text are guarded too, so that every guard can be undone exactly.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")


def guard(text: str) -> str:
    """Return the text for a cell, after an apostrophe if it could be taken for a formula.

    This is for text alone: a negative number should stay a number.
    """
    return "'" + text if _FORMULA.match(text) else text


def unguard(cell: str) -> str:
    """Return the text that `guard` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
