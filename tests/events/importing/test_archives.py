import gzip
import io
import zipfile
import zlib

import pytest
import zstandard

from ruletape.events.importing.archives import GivenFile, without_companions

from support.importing import HEADER, events, imported, orders_csv, refusal

DATA = orders_csv(20)
MESSAGES, BOOK = "X_2024-03-01_1_2_message_1.csv", "X_2024-03-01_1_2_orderbook_1.csv"


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "zstd": zstandard.compress,
    "zip": lambda data: zipped({"a.csv": data}),
    "gzip members, padded": lambda d: gzip.compress(d[:99]) + gzip.compress(d[99:]) + bytes(9),
    "zstd frames": lambda data: zstandard.compress(data[:99]) + zstandard.compress(data[99:]),
    "nested": lambda data: gzip.compress(zipped({"a.zst": zstandard.compress(data)})),
}


@pytest.mark.parametrize("way", PACKERS)
def test_compression_is_known_by_content_whatever_the_name(way):
    found = events(PACKERS[way](DATA), name="misleading.jsonl")
    assert [event.id for event in found] == [f"o{n}" for n in range(20)]


def test_each_data_file_of_a_zip_is_a_source():
    junk = {"ReadMe.txt": "a, b", "__MACOSX/._a.csv": b"\0\5", "d/.DS_Store": b"\0", "d/": ""}
    data = {"d/a.csv": DATA, "licensee.txt": orders_csv(3, tag="b")}
    _, report = imported(zipped(junk | data), name="all.zip")
    assert [(source.name, source.events) for source in report.sources] == [
        ("all.zip/d/a.csv", 20),
        ("all.zip/licensee.txt", 3),
    ]
    assert "all.zip/b.csv, line 22" in refusal(zipped({"b.csv": DATA + b"x,y\n"}), name="all.zip")


def test_an_orderbook_file_is_its_message_files_sibling_and_no_source(tmp_path):
    assert without_companions([f"a/{BOOK}.gz", f"b/{MESSAGES}"]) == [f"b/{MESSAGES}"]
    assert without_companions([BOOK]) == [BOOK]
    (tmp_path / "both.zip").write_bytes(zipped({BOOK: "book", MESSAGES: "messages"}))
    (tmp_path / MESSAGES).write_text("messages")
    (tmp_path / f"{BOOK}.gz").write_bytes(gzip.compress(b"book"))
    for name in ("both.zip", MESSAGES):
        with GivenFile(str(tmp_path / name)) as file:
            (content,) = file.contents()
            assert content.name == MESSAGES
            assert b"".join(content.sibling(BOOK)) == b"book"
            assert content.sibling("absent") is None


@pytest.mark.parametrize("kind", ["gzip", "zstd"])
def test_a_cut_in_compression_never_passes_for_a_shorter_price(kind):
    if kind == "gzip":
        packer, flush = zlib.compressobj(wbits=31), zlib.Z_SYNC_FLUSH
    else:
        packer, flush = zstandard.ZstdCompressor().compressobj(), zstandard.COMPRESSOBJ_FLUSH_BLOCK
    cut = packer.compress(DATA[:-2]) + packer.flush(flush)
    assert f"{kind} data is cut off at byte {len(cut)}. --allow-truncated" in refusal(cut)
    assert [event.price for event in events(cut, allow_truncated=True)] == [10_250_000_000] * 19


def test_damage_is_refused_even_when_a_cut_is_allowed():
    packed = bytearray(gzip.compress(DATA))
    packed[-6] ^= 1
    assert "corrupt" in refusal(bytes(packed), allow_truncated=True)
    assert "cut off or corrupt" in refusal(zipped({"a.csv": DATA})[:-30], allow_truncated=True)


@pytest.mark.parametrize("way", ["gzip", "zstd", "zip"])
def test_a_bomb_is_refused_by_its_ratio(way):
    assert "500 times" in refusal(PACKERS[way](HEADER.encode() + (b" " * 99_999 + b"\n") * 200))


def test_endless_nesting_is_refused():
    data = DATA
    for _ in range(5):
        data = gzip.compress(data)
    assert "4 layers" in refusal(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped({"[Content_Types].xml": ""}), "Save the sheet as CSV"),
        (zipped({"README": "hello"}), "no data file"),
        (b"\xfd7zXZ\x00abc", "xz"),
        (bytes(range(256)), "--format"),
    ],
    ids=["workbook", "empty zip", "xz", "noise"],
)
def test_other_files_are_named_for_what_they_are(data, cause):
    assert cause in refusal(data)
