"""A rulebook turned into policies, once, for every stream that uses it."""

from typing import final

from ruletape.projections.fees import FeeSchedule
from ruletape.projections.matching.admission import Admission
from ruletape.projections.matching.allocation import choose_allocation
from ruletape.projections.orders import FEED_ENTRY, INFERRED_ENTRY, Terms
from ruletape.projections.rule import Rulebook


@final
class Policies:
    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        self.admission = Admission(rulebook)
        self.allocation = choose_allocation(rulebook)
        self.fees = FeeSchedule(rulebook)
        self.refill = rulebook["reserve.refill"]
        self.refills_below_round_lot = self.refill.value == "below-round-lot"
        self.immediate = rulebook["immediate"]
        self.feed_terms = Terms(FEED_ENTRY, self.admission.routable)
        self.feed_terms.plain = True
        self.inferred_terms = Terms(INFERRED_ENTRY, self.admission.routable)
