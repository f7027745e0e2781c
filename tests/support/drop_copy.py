"""One member's view of a simulated day: its drop copy, beside the public feed."""

import json
from random import Random

from ruletape.events.importing.files import import_files

from support.simulated_venue import RATES, dollars, stamped


def own_id(order_id):
    """The member's ids are not the feed's."""
    return f"C{order_id}"


def orders_of(day, firm):
    """Return every id that the firm's orders had."""
    ids = set()
    for _, fields in day.requests:
        if fields.get("firm") == firm:
            ids.add(fields["id"])
        elif fields.get("new_id") and fields["id"] in ids:
            ids.add(fields["new_id"])
    return ids


def public_feed(day, trade_ids):
    trades, rows = iter(day.trades), []
    for time, fields in day.feed:
        if fields["event"] == "feed-execute" and trade_ids:
            trade = next(t for t in trades if (t.time, t.maker.id) == (time, fields["id"]))
            fields = fields | {"trade_id": _trade_id(day, trade)}
        rows.append((time, fields))
    return rows


def drop_copy(day, firm, order_ids, trade_ids, fills=True, lag=(100, 20_000)):
    """Each record is stamped a little after the feed's, and they stay in order."""
    own, rows = orders_of(day, firm), []
    for time, fields in day.requests:
        if fields.get("id") in own:
            names = {key: own_id(fields[key]) for key in ("id", "new_id") if key in fields}
            if order_ids and fields["event"] != "cancel":
                names["venue_id"] = fields.get("new_id", fields["id"])
            rows.append((time, fields | names))
    for trade in day.trades if fills else []:
        for order, code in ((trade.taker, "REMOVE"), (trade.maker, trade.maker_code)):
            if order.id in own:
                mils = trade.qty * (RATES[code] + trade.taker_extra * (order is trade.taker))
                fields = {"event": "execution", "id": own_id(order.id), "qty": trade.qty}
                fields |= {"price": dollars(trade.price), "fee_code": code}
                fields |= {"fee": f"{mils / 10_000:.4f}"}
                fields |= {"venue_id": order.id} if order_ids else {}
                fields |= {"trade_id": _trade_id(day, trade)} if trade_ids else {}
                rows.append((trade.time, fields))
    random, latest, late = Random(len(rows)), 0, []
    for time, fields in sorted(rows, key=lambda row: row[0]):
        latest = max(latest, time + random.randrange(*lag))
        late.append((latest, fields))
    return late


def import_apart(folder, *sources):
    """Import each source, a list of symbols and their rows, as a file of its own."""
    folder.mkdir(exist_ok=True)
    files = [folder / f"source-{number}.jsonl" for number in range(len(sources))]
    for file, streams in zip(files, sources, strict=True):
        events = [event for symbol, rows in streams for event in stamped(rows, symbol)]
        file.write_text("".join(json.dumps(event) + "\n" for event in events))
    import_files(folder / "log.db", files)
    return folder / "log.db"


def _trade_id(day, trade):
    return str(next(n for n, each in enumerate(day.trades, 7000) if each is trade))
