"""The generated codec writes and reads what fastavro does, byte for byte."""

import io
from contextlib import suppress

import fastavro
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from librt.strings import BytesWriter

from ruletape.schemas import batches, catalog, records
from ruletape.schemas.wire import Reader, write_long

BATCH, SEAL = catalog.load("batch"), catalog.load("seal")
BODIES = BATCH["fields"][1]["type"]["items"]["fields"][-1]["type"]
EDGES = {sign * 2**bits + step for bits in range(64) for sign in (1, -1) for step in (-1, 0, 1)}
EDGES = sorted(edge for edge in EDGES if -(2**63) <= edge < 2**63)
LONGS = st.sampled_from(EDGES) | st.integers(-(2**63), 2**63 - 1)
PRIMITIVES = {
    "null": st.none(),
    "boolean": st.booleans(),
    "long": LONGS,
    "string": st.sampled_from(["", "é", "a\x00b", "株式📈", "x" * 200]) | st.text(max_size=8),
}


def named_types(node):
    if isinstance(node, dict) and node.get("type") in ("record", "enum", "fixed"):
        yield node["name"], node
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from named_types(child)


NAMED = dict(named_types([BATCH, SEAL]))


def both(node):
    """Return a strategy for one value of a schema, as a pair: fastavro's form and ours."""
    if isinstance(node, str):
        return both(NAMED[node]) if node in NAMED else PRIMITIVES[node].map(lambda v: (v, v))
    if isinstance(node, list):
        return st.one_of(*map(both, node))
    match node["type"]:
        case "enum":
            return st.sampled_from([(s, s.replace("_", "-")) for s in node["symbols"]])
        case "fixed":
            return st.binary(min_size=node["size"], max_size=node["size"]).map(lambda v: (v, v))
        case "array":
            items = st.lists(both(node["items"]), max_size=3)
            return items.map(lambda pairs: ([p[0] for p in pairs], tuple(p[1] for p in pairs)))
        case "map":
            text = PRIMITIVES["string"]
            return st.dictionaries(text, text, max_size=3).map(lambda v: (v, v))
    kind, extra = getattr(records, node["name"]), {"time_ns": 0} if node in BODIES else {}
    return st.fixed_dictionaries({f["name"]: both(f["type"]) for f in node["fields"]}).map(
        lambda pairs: (
            {name: pair[0] for name, pair in pairs.items()},
            kind(**extra, **{name: pair[1] for name, pair in pairs.items()}),
        )
    )


def by_fastavro(schema, value):
    out = io.BytesIO()
    fastavro.schemaless_writer(out, schema, value)
    return out.getvalue()


PARSED_BATCH, BATCH_PREFIX = fastavro.parse_schema(BATCH), catalog.single_object_prefix(BATCH)


@pytest.mark.parametrize("body", BODIES, ids=lambda body: body["name"])
@settings(max_examples=25)
@given(data=st.data())
def test_batches_of_every_event_match_fastavro_both_ways(body, data):
    their_header, header = data.draw(both("BatchHeader"))
    entry = st.tuples(LONGS, LONGS, PRIMITIVES["string"], both(body))
    time_ns, record, out, entries, events = header.time_ns, header.record, BytesWriter(), [], []
    for time_step, record_step, series, (fields, event) in data.draw(
        st.lists(entry, min_size=1, max_size=2)
    ):
        event.time_ns, event.record, event.series = (
            time_ns + time_step,
            record + record_step,
            series,
        )
        batches.write_entry(out, event, time_ns, record)
        time_ns, record = event.time_ns, event.record
        steps = {"time_step": time_step, "record_step": record_step, "series": series}
        entries.append(steps | {"body": (f"ruletape.{body['name']}", fields)})
        events.append(event)
    theirs = {"header": their_header, "entries": entries}
    value = BATCH_PREFIX + by_fastavro(PARSED_BATCH, theirs)
    assert batches.encode_batch(header, len(events), out.getvalue()) == value
    decoded = batches.decode_events(value, 7)
    assert [(e, e.time_ns, e.series, e.record, e.source) for e in decoded] == [
        (e, e.time_ns, e.series, e.record, 7) for e in events
    ]
    assert (batches.decode_header(value), batches.entry_bytes(value)) == (header, out.getvalue())


@settings(max_examples=50)
@given(both(SEAL))
def test_seals_match_fastavro_both_ways(pair):
    theirs, seal = pair
    value = catalog.single_object_prefix(SEAL) + by_fastavro(SEAL, theirs)
    assert batches.encode_seal(seal) == value
    assert batches.decode_seal(value) == seal
    for cut in (value[:-1], value[: len(value) // 2], value + b"\0"):
        with pytest.raises((ValueError, IndexError)):
            batches.decode_seal(cut)


def test_longs_match_fastavro_at_every_power_of_two():
    for number in EDGES:
        out = BytesWriter()
        write_long(out, number)
        assert out.getvalue() == by_fastavro("long", number)
        assert Reader(out.getvalue()).long() == number


@pytest.mark.parametrize("number", [2**63, -(2**63) - 1])
def test_a_number_past_64_bits_is_refused(number):
    with pytest.raises(ValueError, match="does not fit"):
        write_long(BytesWriter(), number)


@given(st.binary(max_size=60))
def test_noise_raises_only_the_errors_that_callers_catch(noise):
    opening = batches.encode_batch(records.BatchHeader("s", 0, bytes(32), 0, 0), 1, b"")[:-1]
    with suppress(ValueError, IndexError):
        assert batches.decode_events(opening + noise, 1)


def test_a_record_of_another_schema_is_told_apart_from_damage():
    with pytest.raises(batches.UnknownSchema):
        batches.decode_seal(BATCH_PREFIX + bytes(50))
