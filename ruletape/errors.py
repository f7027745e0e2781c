"""The errors that Ruletape raises on purpose. Anything else is a fault of ours."""

from collections.abc import Iterable


class RuletapeError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(RuletapeError):
    """A file, option or rulebook that cannot be used. The message names the place and cause."""


class StoreError(RuletapeError):
    """A log, broker or disk that could not be reached, read or written."""


class IntegrityError(RuletapeError):
    """Stored history that does not match its hashes.

    `kind` is changed, missing, reordered, unsealed or truncated; `place` names the record.
    """

    def __init__(self, kind: str, place: str, detail: str) -> None:
        super().__init__(kind, place, detail)
        self.kind = kind
        self.place = place
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.place}: {self.kind}: {self.detail}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to a mistyped one, or nothing."""
    import difflib

    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.4)
    return f" Did you mean {by_folded[nearest[0]]}?" if nearest else ""
