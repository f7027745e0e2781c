"""Chooses a venue's mechanisms from what its rulebook has."""

from ruletape.projections.close.closing import Closing
from ruletape.projections.mechanism import Mechanism, Venue
from ruletape.projections.options.exchange import OptionsExchange


def mechanisms_for(venue: Venue) -> list[Mechanism]:
    mechanisms: list[Mechanism] = []
    if venue.rulebook.get("close.imbalance"):
        mechanisms.append(Closing(venue))
    if venue.rulebook.get("series"):
        mechanisms.append(OptionsExchange(venue))
    return mechanisms
