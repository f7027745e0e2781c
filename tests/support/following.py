"""Small histories that arrive in pieces, a follower driven step by step, and a consumer."""

import io
from datetime import date
from random import Random

import fastavro

from ruletape.events.streams import Stream
from ruletape.replay.demo.closing import LISTINGS, earlier_closes, listed_day
from ruletape.replay.demo.options import OptionClass
from ruletape.replay.demo.tape import Tape
from ruletape.replay.follow.follower import follow_log
from ruletape.replay.publish.schemas import avro_schemas
from ruletape.replay.results.show import result_rows
from ruletape.replay.results.tables import OUTCOME_TABLES
from ruletape.schemas.records import Cancel, Instrument, Order, Quote, Status
from ruletape.units import CENT, DOLLAR

from support.logs import append_events
from support.orders import DAY_NS, OPEN_NS

ADDED_FIELDS = ("id", "retracted", "rulebooks")
# Added to the differences table after its schema was released.
UNPUBLISHED = ("old_qty", "new_qty", "old_price", "new_price", "old_fee", "new_fee")
_SCHEMAS = {one.fingerprint: fastavro.parse_schema(one.schema) for one in avro_schemas()}


def order(tick, name, side="buy", cents=1000, qty=100, root="ABC", venue="XNYS", **terms):
    return venue, root, Order(OPEN_NS + tick, name, side, qty, cents * CENT, **terms)


def history(seed):
    """Return (venue, root, event) rows in time order: a close, options, and days full of ties."""
    rows = []

    def write(stream, event):
        rows.append((stream.venue, stream.root, event))

    day = date(2024, 11, 1)
    listed = Tape(Stream("XNYS", day, LISTINGS[3].symbol), seed, write)
    earlier_closes(listed, LISTINGS[3], write)
    listed_day(listed, LISTINGS[3], 50)
    options = Tape(Stream("AMXO", day, "XMPO"), seed, write)
    OptionClass(options, has_alo=False, has_cube=True).trade(60)
    random = Random(seed)
    for start_ns in (OPEN_NS - DAY_NS, OPEN_NS):
        rows += [("ARCX", "TIE", _tied(random, start_ns + step // 6)) for step in range(90)]
    return sorted(rows, key=lambda row: row[2].time_ns)


def _tied(random, time_ns):
    price, name = 10 * DOLLAR + random.randrange(4) * CENT, f"o{random.randrange(40)}"
    sender, side = random.choice("AB"), random.choice(["buy", "sell"])
    kinds = [
        Order(time_ns, name, side, random.choice([50, 100, 300]), price, sender, sender=sender),
        Cancel(time_ns, name, sender),
        Quote(time_ns, price - 2 * CENT, price + CENT),
        Instrument(time_ns, round_lot=random.choice([10, 100])),
        Status(time_ns, "open"),
    ]
    return random.choices(kinds, [30, 6, 8, 1, 1])[0]


def in_pieces(rows, seed, count):
    """Cut rows into sources. Some events come a source late, and some sources change places."""
    random = Random(seed)
    cuts = [0, *sorted(random.sample(range(1, len(rows)), count - 1)), len(rows)]
    pieces = [rows[start:end] for start, end in zip(cuts, cuts[1:], strict=False)]
    for at in random.sample(range(count - 1), count // 3):
        if len(pieces[at]) > 1:
            late = pieces[at].pop(random.randrange(len(pieces[at])))
            pieces[at + 1].insert(random.choice([0, len(pieces[at + 1])]), late)
    for _ in range(seed % 3):
        pieces.insert(random.randrange(count), pieces.pop(random.randrange(count)))
    return pieces


def follow(log, out, sources, check=lambda update: None, **options):
    """Seal the first source, follow, and seal the next after each update. Return the updates."""
    waiting, updates = list(enumerate(sources)), []

    def seal_next():
        if waiting:
            number, rows = waiting.pop(0)
            append_events(log, rows, f"source-{number}")

    def on_update(update):
        updates.append(update)
        check(update)
        seal_next()

    seal_next()
    follow_log(log, out=out, on_update=on_update, stopping=lambda: not waiting, **options)
    return updates


def decoded(value):
    assert value[:2] == b"\xc3\x01"
    return fastavro.schemaless_reader(io.BytesIO(value[10:]), _SCHEMAS[value[2:10].hex()])


def as_shown(record):
    """Return a record as `show --json` has it."""
    row = {name: value for name, value in record.items() if name not in ADDED_FIELDS}
    if row.get("version", "") is None:
        del row["version"]
    return row


def consumed(topics, prefix):
    """Apply the documented rule to a follower's topics, and return the rows that it leaves."""
    held = {}
    for table in OUTCOME_TABLES:
        for record in (decoded(message.value) for message in topics.read(f"{prefix}.{table.name}")):
            if record["retracted"]:
                held.pop(record["id"], None)
            else:
                held[record["id"]] = record
    return in_order(map(as_shown, held.values()))


def shown(results):
    return in_order(result_rows(results))


def in_order(rows):
    return sorted(rows, key=lambda row: (row["venue"], row["date"], row["symbol"], row["row"]))
