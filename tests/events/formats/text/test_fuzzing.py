"""Damaged files give events or our own errors, and nothing else."""

import gzip
import io
import os
import random
import zipfile

import pytest
import zstandard

from ruletape.errors import InputError
from ruletape.events.export import export_log
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.importing.files import import_files
from ruletape.events.importing.one_file import Task, stage

from support.importing import table

ROUNDS = int(os.environ.get("RULETAPE_FUZZ_ROUNDS", 300))
SEED = table(
    {"time": "Mar 1, 2024 9:30:00.5 AM EST", "price": "$1,210.05", "flags": "Post Only"},
    {"time": "03/15/2024 09:30:00", "event": "cross", "legs": "+1:XYZ241220C00050000"},
    {"time": "2024-03-01T09:30:00.25-05:00", "event": "execution", "fee": "(1.5e-2)"},
    {"time": "1709303400000", "event": "feed-trade", "auction": "true", "firm": "é"},
).encode()
SPLICES = [
    *(bytes([byte]) for byte in b"\0\r\n\t\",;:.-+e$'{}[]\\ 09\xff\xc3"),
    *(text.encode() for text in ("9" * 30, "²", "٣", "\ufeff", "null", "\\ud800", "'\"", "e999")),
]


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seeds")
    (folder / "seed").write_bytes(SEED)
    import_files(folder / "log", [folder / "seed"])
    found = {"csv": SEED, "utf-16": SEED.decode().encode("utf-16")}
    for suffix in ("jsonl", "avro"):
        export_log(folder / "log", folder / f"seed.{suffix}")
        found[suffix] = (folder / f"seed.{suffix}").read_bytes()
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr(zipfile.ZipInfo("a.csv"), SEED, zipfile.ZIP_DEFLATED)
    packed = {"gzip": gzip.compress(SEED, mtime=0), "zstd": zstandard.compress(SEED)}
    return found | packed | {"zip": archive.getvalue()}


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data) + 1)
        if chance.random() < 0.3:
            at = max(len(data) - chance.randrange(200), 0)
        splice = chance.choice([*SPLICES, b"", *[chance.randbytes(1)] * 10])
        data[at : at + chance.choice([0, 0, 1, 1, 1, 5])] = splice
    return data[: chance.randrange(len(data))] if chance.random() < 0.15 else data


@pytest.mark.parametrize("kind", ["csv", "utf-16", "jsonl", "avro", "gzip", "zstd", "zip"])
def test_damage_gives_events_or_our_own_error(kind, seeds, tmp_path):
    chance = random.Random(kind)
    file = tmp_path / "data"
    refused = 0
    for _ in range(ROUNDS):
        file.write_bytes(damaged(seeds[kind], chance))
        options = ImportOptions(allow_truncated=chance.random() < 0.5)
        try:
            stage(Task(0, str(file), [], options, tmp_path, 1000, True), lambda size: None)
        except InputError as error:
            assert str(error).startswith(str(file))
            refused += 1
    assert 0 < refused < ROUNDS
