"""docs/log.md is enough to reach the same hashes with none of Ruletape's code.

Ruletape only makes the files here. The schemas and the digest's columns are read as a stranger
would read them: from the `.avsc` files and from the page itself.
"""

import io
import json
import re
import sqlite3
from contextlib import closing
from hashlib import sha256
from pathlib import Path

import fastavro
import pytest
import zstandard

REPOSITORY = Path(__file__).parents[3]
PAGE = (REPOSITORY / "docs/log.md").read_text(encoding="utf-8")

ORDERS = """time,venue,symbol,event,id,firm,side,qty,price,tif,display,round_lot
2024-03-01T09:29:00,XNYS,XYZ,instrument,,,,,,,,100
2024-03-01T09:30:00,XNYS,XYZ,order,A,Société,sell,300,10.01,,,
2024-03-01T09:30:01,XNYS,XYZ,order,B,F2,sell,100,10.01,,,
2024-03-01T09:30:02,XNYS,XYZ,order,C,F3,buy,200,10.01,,,
2024-03-01T09:30:03,XNYS,XYZ,order,D,F3,buy,100,9.00,ioc,,
2024-03-01T09:30:04,XNYS,XYZ,cancel,nobody,,,,,,,
2024-03-01T15:00:00,XNYS,XYZ,order,M,F3,buy,100,,close,,
2024-03-01T16:00:01,XNYS,XYZ,clock,,,,,,,,
2024-03-01T09:30:05,IEXG,ABC,order,E,F1,buy,100,5.00,,0,
"""


def schema(name):
    folder, named = REPOSITORY / "ruletape/schemas/avro", {}
    for shared in json.loads((folder / "types.avsc").read_text()):
        fastavro.parse_schema(shared, named)
    whole = fastavro.parse_schema(json.loads((folder / f"{name}.avsc").read_text()), named)
    return whole, named


def decode(name, value):
    assert value[:10].hex() == re.search(rf"\| {name.title()} \| `(c301\w+)` \|", PAGE)[1]
    stream = io.BytesIO(value[10:])
    return fastavro.schemaless_reader(stream, schema(name)[0], return_record_name=True)


def encode(of, value):
    out = io.BytesIO()
    fastavro.schemaless_writer(out, of, value)
    return out.getvalue()


def tree(seals):
    if len(seals) == 1:
        return sha256(b"\0" + seals[0]).digest()
    k = 1 << (len(seals) - 1).bit_length() - 1
    return sha256(b"\1" + tree(seals[:k]) + tree(seals[k:])).digest()


def chain_of(db, source, stream):
    named = schema("batch")[1]
    entry_schema = named["ruletape.Entry"] | {"__fastavro_parsed": True, "__named_schemas": named}
    query = "SELECT packed FROM batches WHERE source = ? AND stream = ? ORDER BY number"
    head, content, times, kinds, reference, time_ns = bytes(32), sha256(), [], [], [], 0
    for number, (packed,) in enumerate(db.execute(query, (source, stream))):
        value = zstandard.decompress(packed)
        batch = decode("batch", value)
        header = [batch["header"][key] for key in ("stream", "number", "previous", "time_ns")]
        assert header == [stream, number, head, time_ns]
        head = sha256(value).digest()
        for entry in batch["entries"]:
            content.update(encode(entry_schema, entry))
            times.append(time_ns := time_ns + entry["time_step"])
        kinds += (own := [entry["body"][0].removeprefix("ruletape.") for entry in batch["entries"]])
        if {"Instrument", "Close"} & set(own):
            reference.append({"number": number, "sha256": head})
    return {
        "stream": stream,
        "batches": number + 1,
        "events": len(times),
        "feed_events": sum(kind.startswith("Feed") for kind in kinds),
        "first_time_ns": times[0],
        "max_time_ns": max(times),
        "head": head,
        "content": content.digest(),
        "reference": reference,
    }


def outcome_digest(db, version):
    tables = re.findall(r"\| (\d) \| `(\w+_rows)` \| `([\w ]+)` \|", PAGE)
    lines = ""
    query = "SELECT id, venue, date, root FROM streams ORDER BY venue, date, root"
    for stream, venue, day, root in db.execute(query).fetchall():
        rows = []
        for byte, table, own in tables:
            columns = f"time_ns event series order_id firm {own}".replace(" ", ", ")
            query = f"SELECT id, {columns} FROM {table} WHERE id >> 36 = ? AND versions & ?"
            for row_id, *values in db.execute(query, (stream, version)):
                written = b"".join(encode(["long", "string"], value) for value in values)
                rows.append((row_id, bytes([int(byte)]) + written))
        digest = sha256(b"".join(written for _, written in sorted(rows))).hexdigest()
        lines += f"{venue}/{day}/{root} {digest}\n"
    return sha256(lines.encode()).hexdigest()


@pytest.fixture(scope="module")
def folder(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hashing")
    header = "time,venue,symbol,event,bid\n"
    files = {
        "orders.csv": ORDERS,
        "quotes.csv": header + "2024-03-01T09:00:00,XNYS,XYZ,quote,9.99\n" * 2100,
        "LOB_2024-03-01_34200000_37800000_message_1.csv": "34200.5,1,7,100,100000,1\n",
        "pro-raté.toml": '[XNYS]\nallocation = "pro-rata"\n',
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    cli("import", folder / "log.db", *(folder / name for name in list(files)[:3]))
    return folder


def test_the_seals_and_the_root(cli, folder):
    with closing(sqlite3.connect(folder / "log.db")) as db:
        seals, link = [], b""
        for source, value, stored in db.execute("SELECT * FROM seals ORDER BY source").fetchall():
            seals.append(value)
            assert (link := sha256(link + value).digest()) == stored
            for chain in decode("seal", value)["chains"]:
                assert chain == chain_of(db, source, chain["stream"])
    assert len(seals) == 3
    assert decode("seal", seals[0])["sha256"] == sha256(ORDERS.encode()).digest()
    assert (
        tree(seals).hex() == json.loads(cli("verify", folder / "log.db", "--json").stdout)["root"]
    )


def test_the_outcome_and_rulebook_digests(cli, folder):
    rules = ["--old", "historic", "--new", f"historic,{folder / 'pro-raté.toml'}"]
    result = cli("diff", folder / "log.db", *rules, "--out", folder / "diff.db", "--json")
    old, new = (json.loads(result.stdout)[side] for side in ("old", "new"))
    assert all(old[table] for table in ("fills", "rejects", "cancels", "resting", "imbalances"))
    with closing(sqlite3.connect(folder / "diff.db")) as db:
        assert db.execute("SELECT * FROM auctions_rows").fetchall()
        assert outcome_digest(db, 1) == old["digest"] != new["digest"] == outcome_digest(db, 2)
        rulebooks = db.execute("SELECT digest, rules FROM rulebooks").fetchall()
    assert len(rulebooks) == 4
    for digest, text in rulebooks:
        canonical = json.dumps(json.loads(text), sort_keys=True, separators=(",", ":"))
        assert sha256(canonical.encode()).hexdigest() == digest
