import pytest

from ruletape.events.formats.fix.grown import messages_held

from support.fix import BUY, messages, read_bytes

LOG = messages(f"D|11=A|{BUY}", "8|11=A|150=0", "F|11=B|41=A", "8|11=B|41=A|150=4")


@pytest.mark.parametrize("line_end", [b"", b"\n", b"\r\n"])
@pytest.mark.parametrize("block", [7, 10_000])
def test_an_earlier_file_is_found_by_its_bytes(line_end, block):
    lines = [message + line_end for message in LOG]
    whole, noon = b"".join(lines), b"".join(lines[:3])
    files = [lines[0], noon, noon + LOG[3][:30], lines[1], noon.replace(b"38=500", b"38=400")]
    seals = [read_bytes(data, allow_truncated=True).seal for data in files]
    blocks = (whole[start : start + block] for start in range(0, len(whole), block))
    assert messages_held(blocks, seals) == [1, 3, 3, 0, 0]
