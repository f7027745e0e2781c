"""Sets NYSE's flag on a closing imbalance against what its threshold makes of that imbalance.

The recorded imbalance is not quite the one that NYSE tests, so a difference is never an incident.
"""

from typing import final

from ruletape.projections.auctions.close.recorded import RecordedPublication
from ruletape.projections.audit.casebook import Casebook, Mismatch
from ruletape.projections.book.outcomes import Outcome
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.base import Event
from ruletape.schemas.records import Instrument, RecordedImbalance


@final
class FlagCheck:
    """It counts the stream as imbalance_published, _unpublished, _differing or _unsettled."""

    def __init__(self, venue: Venue, casebook: Casebook) -> None:
        rule = venue.rulebook.get("close.recorded.tested")
        self._applies = rule is not None and rule.on
        self._venue = venue
        self._casebook = casebook
        self._events = 0
        self._at = Outcome("", "", "")
        self._first: RecordedImbalance | None = None
        self._flag: RecordedImbalance | None = None
        self._publication: RecordedPublication | None = None

    def read(self, events: list[Event]) -> None:
        if self._applies:
            for event in events:
                self._events += 1
                if isinstance(event, RecordedImbalance):
                    self._note(event)
                elif isinstance(event, Instrument):
                    self._venue.describe(event)

    def finish(self, has_gaps: bool) -> None:
        """Where messages were lost, the flag or the freeze's own imbalance may be among them."""
        first, publication, flag = self._first, self._publication, self._flag
        if first is None or publication is None:
            if flag is not None:
                self._casebook.count("imbalance_unsettled")
            return
        due, flagged = publication.is_published(), flag is not None
        if not publication.is_at_the_freeze() or not publication.is_settled():
            self._casebook.count("imbalance_unsettled")
        elif due == flagged and (flag is None or flag.side == first.side):
            self._casebook.count("imbalance_published" if due else "imbalance_unpublished")
        elif has_gaps:
            self._casebook.count("imbalance_unsettled")
        else:
            self._casebook.count("imbalance_differing")
            did = "flagged none" if flag is None else f"flagged a {flag.side or 'nil'} imbalance"
            name = f"{publication.threshold.kind.title()} Closing Imbalance"
            rules = f"a {name} to {first.side}" if due else f"no {name}"
            detail = f"NYSE {did}, and the rules give {rules}. {publication.workings()}"
            mismatch = Mismatch("imbalance", self._at, first.qty, first.reference_price, detail)
            self._casebook.mismatches.append(mismatch)

    def _note(self, imbalance: RecordedImbalance) -> None:
        if imbalance.kind == "regulatory" or imbalance.kind == "significant":
            self._flag = self._flag or imbalance
        elif imbalance.kind == "close" and self._first is None:
            self._first, at = imbalance, self._at
            self._publication = RecordedPublication(self._venue, imbalance)
            at.time_ns, at.event = imbalance.time_ns, self._events
            at.source, at.record = imbalance.source, imbalance.record
