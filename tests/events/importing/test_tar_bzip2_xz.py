import bz2
import gzip
import io
import lzma
import random
import tarfile

import pytest

from ruletape.errors import InputError

from support.importing import events, imported, orders_csv, refusal

DATA = orders_csv(40)
PACKERS = {"bzip2": bz2.compress, "xz": lzma.compress}


def tar(members, format=tarfile.PAX_FORMAT):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w", format=format) as archive:
        for name, data in members.items():
            info = tarfile.TarInfo(name)
            if data is None:
                info.type, info.linkname = tarfile.SYMTYPE, "elsewhere.csv"
            info.size = len(data or b"")
            archive.addfile(info, io.BytesIO(data or b""))
    return file.getvalue()


@pytest.mark.parametrize("kind", PACKERS)
def test_one_frame_or_several_give_the_plain_files_events(kind):
    pack = PACKERS[kind]
    assert events(pack(DATA)) == events(pack(DATA[:999]) + pack(DATA[999:])) == events(DATA)


@pytest.mark.parametrize("kind", PACKERS)
def test_a_cut_and_damage_are_told_apart(kind):
    pack = PACKERS[kind]
    cut = pack(DATA[:999]) + pack(DATA[999:])[:30]
    assert f"the {kind} data is cut off" in refusal(cut)
    assert events(cut, allow_truncated=True) == events(DATA)[: DATA[:999].count(b"\n") - 1]
    damaged = bytearray(pack(DATA))
    damaged[len(damaged) // 2] ^= 0x10
    assert f"the {kind} data is corrupt" in refusal(bytes(damaged), allow_truncated=True)


@pytest.mark.parametrize("kind", PACKERS)
def test_a_bomb_is_stopped(kind):
    bomb = PACKERS[kind](tar({"a.csv": DATA})) + PACKERS[kind](bytes(10**6)) * 1000
    assert "expands to more than 500 times" in refusal(bomb)


@pytest.mark.parametrize("format", [tarfile.USTAR_FORMAT, tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_each_data_file_in_a_tar_is_a_source(format, pack):
    members = {"./day/a.csv": DATA, "README.txt": b"x", "day/._a.csv": b"x", "link.csv": None}
    members["../b.csv.xz"] = lzma.compress(orders_csv(2, ("ABC",)))
    sources = imported(pack(tar(members, format)), "all")[1].sources
    assert [(s.name, s.events) for s in sources] == [("all/day/a.csv", 40), ("all/../b.csv.xz", 2)]


def test_a_tar_that_stops_anywhere_before_its_end_is_cut_off():
    whole = tar({"a.csv": DATA, "b.csv": orders_csv(40, tag="b")})
    second = whole.index(b"b.csv")
    for size in (700, second, second + 100, second + 700):
        assert "the tar archive is cut off" in refusal(whole[:size])
    assert len(events(whole[: second + 100], allow_truncated=True)) == 40
    kept = whole[second + 512 : second + 1200].count(b"\n") - 1
    assert len(events(whole[: second + 1200], allow_truncated=True)) == 40 + kept


def test_a_damaged_header_does_not_pass_for_the_end_of_a_tar():
    whole = tar({"a.csv": DATA, "b.csv": DATA})
    assert "the tar archive is corrupt" in refusal(whole.replace(b"b.csv", b"c.csv"))
    assert "another follows it" in refusal(whole + whole)


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, lambda data: tar({"é" * 99: data})])
def test_random_damage_is_never_a_crash(pack):
    draw, whole = random.Random(15), pack(orders_csv(3))
    for _ in range(60):
        damaged = bytearray(whole[: draw.choice([len(whole), draw.randrange(1, len(whole))])])
        damaged[draw.randrange(min(len(damaged), 1800))] = draw.randrange(256)
        try:
            assert len(events(bytes(damaged))) <= 3
        except InputError as error:
            assert "data" in str(error)
