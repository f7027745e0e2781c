"""Warns of GTC orders that outlive their day. Each day's book starts empty, so they are lost."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from ruletape.events.streams import Stream
from ruletape.replay.results.reading import Results, StreamResult


def unrestated_gtc(results: Results, streams: Sequence[StreamResult], version: int) -> list[str]:
    """Return a warning, if any is open at a day's end and not entered on the venue's next day."""
    if results.db.execute("SELECT 1 FROM gtc_orders WHERE open LIMIT 1").fetchone() is None:
        return []
    every = {result.stream: result.id for result in results.streams()}
    days: dict[str, list[date]] = defaultdict(list)
    for venue, day in sorted({(stream.venue, stream.day) for stream in every}):
        days[venue].append(day)
    lost: list[tuple[str, Stream, date]] = []
    for result in streams:
        stream = result.stream
        later = days[stream.venue][bisect_right(days[stream.venue], stream.day) :]
        if later:
            following = every.get(Stream(stream.venue, later[0], stream.root))
            restated = _orders(results, following, version)
            open_ids = [id for id, qty in _orders(results, result.id, version).items() if qty]
            lost += [(id, stream, later[0]) for id in open_ids if id not in restated]
    if not lost:
        return []
    order_id, stream, next_day = lost[0]
    others = f" So it is with {len(lost) - 1:,} more." if len(lost) > 1 else ""
    return [
        f"GTC order {order_id} is open at the end of {stream} and is not restated on the next day, "
        f"{next_day}.{others} Each day's book starts empty, so later days lack such orders: enter "
        "each again, under the same id, at the start of its next day."
    ]


def _orders(results: Results, stream_id: int | None, version: int) -> dict[str, int]:
    """Return how much of each of a stream's GTC orders is open at its end."""
    query = "SELECT order_id, open FROM gtc_orders WHERE stream = ? AND version = ? ORDER BY rowid"
    return dict(results.db.execute(query, (stream_id, version)))
