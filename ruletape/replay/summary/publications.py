"""Closing imbalance publications: which stocks had one, and what the log lacks to be sure."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from ruletape.projections.rules import calendar
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import NEW, OLD, ROW_BITS
from ruletape.replay.summary.wording import counted, listed

_LISTED = 40


def publications(results: Results, streams: Sequence[StreamResult]) -> list[dict[str, Any]]:
    """Return each stock and day with a publication in a diff, and its kind under each version."""
    query = "SELECT versions, kind FROM imbalances_rows WHERE id BETWEEN ? AND ? AND kind != ?"
    found = []
    for result in _closing(results, streams):
        rows = results.db.execute(query, (*result.row_ids, "running")).fetchall()
        if rows:
            old, new = (next((k for bits, k in rows if bits & bit), None) for bit in (OLD, NEW))
            venue, day, symbol = result.stream
            found.append(
                {"venue": venue, "date": str(day), "symbol": symbol, "old": old, "new": new}
            )
    return found


def publication_sentences(rows: Sequence[dict[str, Any]]) -> list[str]:
    """Name the stocks, unless both versions publish for the same ones and in the same way."""
    if all(row["old"] == row["new"] for row in rows):
        return []
    dated = len({row["date"] for row in rows}) > 1
    groups: dict[tuple[bool, bool], list[str]] = {}
    for row in rows:
        name = f"{row['symbol']} on {row['date']}" if dated else row["symbol"]
        groups.setdefault((bool(row["old"]), bool(row["new"])), []).append(name)
    before, after = (sum(bool(row[side]) for row in rows) for side in ("old", "new"))
    labels = {(True, True): "Both", (True, False): "Only old", (False, True): "Only new"}
    return [f"Closing imbalances published: {before:,} -> {after:,}."] + [
        f"  {label}: {listed(groups[key], most=_LISTED)}."
        for key, label in labels.items()
        if key in groups
    ]


def missing_data(results: Results, streams: Sequence[StreamResult], version: int) -> list[str]:
    """Say what the publications rest on in place of what the log lacks, and how to supply that."""
    closing = _closing(results, streams)
    if not closing:
        return []
    found = []
    if lacking := _with_finding(results, closing, version, "too-few-closes"):
        venue, day, symbol = lacking[0].stream
        found.append(
            f"Too few earlier closes for an Average Closing Size in {_names(lacking)}. The "
            "notional value alone decided, as for a new listing, so the Significant imbalances are "
            "an upper bound. Import each one's last 20 closing auctions as a CSV with the columns "
            "time,venue,symbol,event,qty,price, such as "
            f"{_day_before(day)}T16:00,{venue},{symbol},close,SHARES,PRICE"
        )
    if lacking := _with_finding(results, closing, version, "no-index"):
        venue, day, symbol = lacking[0].stream
        found.append(
            f"No index membership for {_names(lacking)}. Given closes, each is held to the highest "
            "percentage, so some Significant imbalances may be missed. Import a CSV with the "
            f"columns time,venue,symbol,event,index, such as {day}T00:00,{venue},{symbol},"
            "instrument,INDEX, where INDEX is SP500, SP400, SP600 or none."
        )
    if lacking := _with_finding(results, closing, version, "no-imbalance-at-freeze"):
        found.append(
            f"No imbalance was recorded at the freeze in {_names(lacking)}, so no threshold was "
            "tested there. Import the feed from before the freeze."
        )
    if _uses_recorded(results, closing):
        found.append(
            "Where the log has no closing orders, the thresholds were applied to the imbalance "
            "that NYSE recorded at the freeze. A change to the reference price or to Closing D "
            "Orders cannot be tested on that."
        )
    return found


def _closing(results: Results, streams: Sequence[StreamResult]) -> list[StreamResult]:
    digests = {d for d, book in results.rulebooks().items() if book.get("close.imbalance")}
    return [s for s in streams if not digests.isdisjoint(s.statistics["rulebooks"])]


def _with_finding(
    results: Results, streams: Sequence[StreamResult], version: int, kind: str
) -> list[StreamResult]:
    query = f"SELECT DISTINCT id >> {ROW_BITS} FROM findings_rows WHERE kind = ? AND versions & ?"
    ids = {stream_id for (stream_id,) in results.db.execute(query, (kind, version))}
    return [stream for stream in streams if stream.id in ids]


def _uses_recorded(results: Results, streams: Sequence[StreamResult]) -> bool:
    rule = results.rulebooks()[streams[0].statistics["rulebooks"][0]].get("close.recorded.tested")
    query = "SELECT 1 FROM imbalances_rows WHERE rule = ? LIMIT 1"
    return rule is not None and results.db.execute(query, (rule.label,)).fetchone() is not None


def _names(streams: Sequence[StreamResult]) -> str:
    symbols = sorted({result.stream.root for result in streams})
    return f"{counted(len(symbols), 'stock')} ({listed(symbols)})"


def _day_before(day: date) -> date:
    earlier = (day - timedelta(back) for back in range(1, 15))
    return next(filter(calendar.is_trading_day, earlier), day)
