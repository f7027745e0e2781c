"""A rulebook turned into policies, once, for every stream that uses it."""

from typing import final

from ruletape.projections.book.terms import FEED_ENTRY, INFERRED_ENTRY, Terms
from ruletape.projections.matching.allocation import choose_allocation
from ruletape.projections.order_types.admission import Admission
from ruletape.projections.rules.fees import FeeSchedule
from ruletape.projections.rules.rulebook import Rulebook


@final
class Policies:
    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        self.admission = Admission(rulebook)
        self.allocation = choose_allocation(rulebook)
        self.fees = FeeSchedule(rulebook)
        self.immediate = rulebook["immediate"]
        self.feed_terms = Terms(FEED_ENTRY, self.admission.routable)
        self.feed_terms.plain = True
        self.inferred_terms = Terms(INFERRED_ENTRY, self.admission.routable)
