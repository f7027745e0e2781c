"""A replay says what its sources' readers knew them to lack."""

import json

import pytest

from ruletape import import_files, withdraw_source
from ruletape.units import SECOND

from support.captures import frame, mold, pcap
from support.feeds import itch_add


def import_capture(folder, symbol, numbers):
    adds = [mold(n, itch_add(1, 34_200 * SECOND + n, n, "B", 5, symbol, 100)) for n in numbers]
    path = folder / f"{symbol}.pcap"
    path.write_bytes(pcap([frame(packet) for packet in adds]))
    import_files(folder / "log", [path])


def warnings(cli, folder):
    return json.loads(cli("replay", folder / "log", "--json").stdout)["warnings"]


@pytest.mark.parametrize(
    ("numbers", "said"), [((1, 3), "messages were lost"), ((7, 8), "it begins after its feed did")]
)
def test_it_is_said_until_the_source_is_withdrawn(cli, tmp_path, numbers, said):
    import_capture(tmp_path, "ABC", (1, 2))
    import_capture(tmp_path, "XYZ", numbers)
    (warning,) = warnings(cli, tmp_path)
    assert warning.startswith(f"XYZ.pcap: {said}")
    withdraw_source(tmp_path / "log", "XYZ.pcap", "incomplete")
    (warning,) = warnings(cli, tmp_path)
    assert "was withdrawn" in warning


def test_many_are_counted(cli, tmp_path):
    for symbol in "ABCDE":
        import_capture(tmp_path, symbol, (1, 3))
    found = warnings(cli, tmp_path)
    assert [text[:6] for text in found[:3]] == ["A.pcap", "B.pcap", "C.pcap"]
    assert found[3:] == ["The sources have 5 such limits in all: see `ruletape sources`."]
