"""What a replay must say of members' orders that it could not link to a feed."""

from ruletape.projections.linking.events import ADDED_TO_FEED, NOT_LINKED
from ruletape.replay.results.reading import Results


def link_warnings(results: Results, version: int) -> list[str]:
    query = """SELECT kind, count(*) FROM findings_rows
        WHERE kind IN (?, ?) AND versions & ? GROUP BY 1"""
    found = dict(results.db.execute(query, (NOT_LINKED, ADDED_TO_FEED, version)))
    warnings = []
    if NOT_LINKED in found:
        warnings.append(
            f"Not linked to the feed: {_orders(found[NOT_LINKED])}. So that none "
            "counts twice, each is replayed only as the feed shows it, without its firm. The "
            "findings say why."
        )
    if ADDED_TO_FEED in found:
        warnings.append(
            f"Replayed on top of the feed: {_orders(found[ADDED_TO_FEED])}, of "
            "which none could be linked to it. If they were really sent, they now count twice: "
            "check their venue and time zone."
        )
    return warnings


def _orders(number: int) -> str:
    return f"{number:,} member's order" if number == 1 else f"{number:,} members' orders"
