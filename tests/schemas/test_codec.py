"""The generated codec writes and reads what fastavro does, byte for byte."""

import io
from contextlib import suppress

import fastavro
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from librt.strings import BytesWriter

from ruletape.schemas import batches, catalog, codec, records
from ruletape.schemas.wire import Reader, write_long

BATCHES, SEAL = {1: catalog.load("batch"), 2: catalog.load("batch-v2")}, catalog.load("seal")
BODIES = [
    (version, body)
    for version, batch in BATCHES.items()
    for body in batch["fields"][1]["type"]["items"]["fields"][-1]["type"]
]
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


NAMED = {version: dict(named_types([batch, SEAL])) for version, batch in BATCHES.items()}


def both(node, version=1):
    """Return a strategy for one value of a schema, as a pair: fastavro's form and ours."""
    if isinstance(node, str):
        return (
            PRIMITIVES[node].map(lambda v: (v, v))
            if node in PRIMITIVES
            else both(NAMED[version][node], version)
        )
    if isinstance(node, list):
        return st.one_of(*(both(branch, version) for branch in node))
    match node["type"]:
        case "enum":
            return st.sampled_from([(s, s.replace("_", "-")) for s in node["symbols"]])
        case "fixed":
            return st.binary(min_size=node["size"], max_size=node["size"]).map(lambda v: (v, v))
        case "array":
            items = st.lists(both(node["items"], version), max_size=3)
            return items.map(lambda pairs: ([p[0] for p in pairs], tuple(p[1] for p in pairs)))
        case "map":
            text = PRIMITIVES["string"]
            return st.dictionaries(text, text, max_size=3).map(lambda v: (v, v))
    kind, extra = (
        getattr(records, node["name"]),
        {"time_ns": 0} if (version, node) in BODIES else {},
    )
    return st.fixed_dictionaries({f["name"]: both(f["type"], version) for f in node["fields"]}).map(
        lambda pairs: (
            {name: pair[0] for name, pair in pairs.items()},
            kind(**extra, **{name: pair[1] for name, pair in pairs.items()}),
        )
    )


def by_fastavro(schema, value):
    out = io.BytesIO()
    fastavro.schemaless_writer(out, schema, value)
    return out.getvalue()


PARSED = {version: fastavro.parse_schema(batch) for version, batch in BATCHES.items()}
PREFIXES = {version: catalog.single_object_prefix(batch) for version, batch in BATCHES.items()}


@pytest.mark.parametrize(("version", "body"), BODIES, ids=[f"{b['name']}-{v}" for v, b in BODIES])
@settings(max_examples=25)
@given(data=st.data())
def test_batches_of_every_event_match_fastavro_both_ways(version, body, data):
    their_header, header = data.draw(both("BatchHeader"))
    entry = st.tuples(LONGS, LONGS, PRIMITIVES["string"], both(body, version))
    time_ns, record, out, entries, events = header.time_ns, header.record, BytesWriter(), [], []
    for time_step, record_step, series, (fields, event) in data.draw(
        st.lists(entry, min_size=1, max_size=2)
    ):
        event.time_ns, event.record, event.series = (
            time_ns + time_step,
            record + record_step,
            series,
        )
        batches.write_entry(out, event, time_ns, record, version)
        time_ns, record = event.time_ns, event.record
        steps = {"time_step": time_step, "record_step": record_step, "series": series}
        entries.append(steps | {"body": (f"ruletape.{body['name']}", fields)})
        events.append(event)
    theirs = {"header": their_header, "entries": entries}
    value = PREFIXES[version] + by_fastavro(PARSED[version], theirs)
    assert batches.encode_batch(header, len(events), out.getvalue(), version) == value
    decoded = batches.decode_events(value, 7)
    assert [(e, e.time_ns, e.series, e.record, e.source) for e in decoded] == [
        (e, e.time_ns, e.series, e.record, 7) for e in events
    ]
    assert (batches.decode_header(value), batches.entry_bytes(value)) == (header, out.getvalue())


@pytest.mark.parametrize("body", [body for v, body in BODIES if v == 2], ids=lambda b: b["name"])
@settings(max_examples=25)
@given(data=st.data())
def test_an_event_fits_version_1_only_if_that_loses_nothing(body, data):
    fields, event = data.draw(both(body, 2))
    earlier = NAMED[1].get(body["name"])
    kept = {field["name"] for field in earlier["fields"]} if earlier else set()
    added = [field for field in body["fields"] if field["name"] not in kept]
    symbols = [("TimeInForce", fields.get("tif") or "day")]
    symbols += [("Flag", flag) for flag in fields.get("flags", ()) if body["name"] != "Close"]
    assert codec.fits_v1(event) == (
        earlier is not None
        and all(fields[field["name"]] == field["default"] for field in added)
        and all(symbol in NAMED[1][enum]["symbols"] for enum, symbol in symbols)
    )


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
        batches.decode_seal(PREFIXES[1] + bytes(50))
