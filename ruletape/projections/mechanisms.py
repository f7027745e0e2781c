"""Chooses a venue's mechanisms from what its rulebook has."""

from ruletape.projections.mechanism import Mechanism, Venue


def mechanisms_for(venue: Venue) -> list[Mechanism]:
    mechanisms: list[Mechanism] = []
    return mechanisms
