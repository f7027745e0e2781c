import io

import pytest

from ruletape.errors import InputError
from ruletape.events.formats import fix
from ruletape.events.formats.fix import framing
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.sink import Sink

from support.fix import BUY, at, log_of, messages, read, read_bytes, wire

ORDERS = (f"D|11=A|{BUY}|18=6 f|58=two words; or so", f"D|11=B|{BUY}", "F|11=C|41=A")


@pytest.mark.parametrize(
    "separator",
    [b"\x01", b"|", b";", b"^", b"^A", b" ", b"\t", b" | ", b"<SOH>"]
    + [b"[SOH]", rb"\001", rb"\x01", b"%01", b",", b"\r\n", "\u2401".encode()],
)
@pytest.mark.parametrize(
    ("prefix", "suffix"),
    [
        (b"", b""),
        (b"", b"\r\n"),
        (b"", b"\r"),
        (b"10:00:08 [in] 8=x : ", b" (ok)\n"),
        (b"18", b"\n"),
    ],
)
@pytest.mark.parametrize("keeps_last_separator", [True, False])
def test_any_separator_and_prefix_give_the_same_events(
    separator, prefix, suffix, keeps_last_separator
):
    framed = [m if keeps_last_separator else m[:-1] for m in messages(*ORDERS)]
    data = b"".join(prefix + m.replace(b"\x01", separator) + suffix for m in framed)
    result = read_bytes(data)
    assert fix.recognises("x.log", data)
    assert [event.id for event in result.events] == ["A", "B", "A"]
    assert result.events == read(*ORDERS).events
    assert result.warnings == ""


@pytest.mark.parametrize("version", ["FIX.4.0", "FIX.4.4", "FIXT.1.1"])
def test_every_version_is_read(version):
    data = wire(f"35=D|49=F|56=XASE|52=20240301-15:00:00|11=A|{BUY}", version)
    assert [order.time_ns for order in read_bytes(data).events] == [at(0)]


def test_other_files_are_not_recognised():
    assert not fix.recognises("a.fix", b"time,event\nSession 8=FIX.4.2 created\n")
    with pytest.raises(InputError, match="no FIX message"):
        read_bytes(b"nothing here\n")


def test_wrong_lengths_and_checksums_are_counted_warnings():
    data = log_of(*ORDERS).replace(b"11=A", b"11=AA").replace(b"41=A", b"41=AA")
    result = read_bytes(data.replace(b"11=B", b"11=b"))
    assert len(result.events) == 3
    assert "length (9) is wrong or missing (2 times, first at message 1, byte 0)" in result.warnings
    assert "checksum (10) is wrong or missing (3 times" in result.warnings


def test_lines_saved_without_length_and_checksum_are_read():
    line = f"8=FIX.4.2|35=D|49=F|56=XASE|52=20240301-15:00:00|{BUY}|11=%s\n"
    assert [order.id for order in read_bytes((line % "A" + line % "B").encode()).events] == [*"AB"]


def test_a_checksum_after_another_separator_still_ends_the_message():
    result = read_bytes(log_of(*ORDERS).replace(b"\x0110=", b" 10="))
    assert result.events == read(*ORDERS).events


def test_binary_fields_may_hold_what_looks_like_a_message():
    inner = "x|10=000|8=FIX.4.2|35=D|38=1"
    result = read(f"D|11=A|354={len(inner)}|355={inner}|{BUY}")
    assert [order.qty for order in result.events] == [500]
    assert result.warnings == ""


def test_a_file_cut_anywhere_in_a_message_is_refused_with_its_offset():
    first, second = messages(*ORDERS[:2])
    for size in range(2, len(second) - 1):
        with pytest.raises(InputError, match=rf"test.fix: message 2.* byte {len(first) + 1}\b"):
            source = Source("test.fix", io.BytesIO(first + b"\n" + second[:size]))
            fix.read(source, ImportOptions(), Sink(io.BytesIO()))


@pytest.mark.parametrize("size", [7, 9, 30, -14])
@pytest.mark.parametrize("after", [b"\n", b"\r\n", b"\nlogger stopped"])
def test_a_last_line_that_is_cut_short_is_only_garbled(size, after):
    first, second, _ = messages(*ORDERS)
    result = read_bytes(first + b"\n" + second[:size] + after)
    assert [event.record for event in result.events] == [1]
    assert result.seal.details == {"gaps": "FIX messages: 1 garbled"}


@pytest.mark.parametrize("line_end", [b"", b"\n"])
def test_only_a_cut_at_the_end_needs_allow_truncated(line_end):
    first, second, third = messages(*ORDERS)
    whole = first + second[:-14] + line_end + third
    assert "garbled message is left out: it is cut off" in read_bytes(whole).warnings
    with pytest.raises(InputError, match=f"byte {len(whole)},.*--allow-truncated"):
        read_bytes(whole + second[:30])
    result = read_bytes(whole + second[:30], allow_truncated=True)
    assert [event.record for event in result.events] == [1, 3]
    assert result.seal.details["truncated"] == f"at byte {len(whole)}"
    assert "truncated message is left out (message 4" in result.warnings


@pytest.mark.parametrize(
    ("start", "cause"),
    [(b"8=FIX.x.y", "no separator and field follow"), (b"8=F1X.4.2", "do not begin with 8=FIX")],
)
def test_a_message_whose_start_is_damaged_is_not_skipped_in_silence(start, cause):
    first, second, third = messages(*ORDERS)
    result = read_bytes(b"\n".join([first, second.replace(b"8=FIX.4.2", start), third]))
    assert [event.record for event in result.events] == [1, 3]
    assert cause in result.seal.warnings[0]
    assert f"(message 2, byte {len(first) + 1})" in result.seal.warnings[0]


def test_offsets_hold_across_buffers_and_short_reads():
    data, offsets = b"", []
    for number, message in enumerate(messages(*[f"D|11={n}|{BUY}" for n in range(100)])):
        data += b"." * (number * 13)
        offsets.append(len(data))
        data += message
    blocks = (data[start : start + 7] for start in range(0, len(data), 7))
    found = list(iter(framing.Framer(blocks, limit=200).next, None))
    assert [frame.offset for frame in found] == offsets
    assert all(not frame.fault and frame.checksum_ok for frame in found)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"D|11=A|{BUY}|58=" + "x" * 1_100_000, "limit of 1,048,576 bytes"),
        (f"D|11=A|{BUY}" + "|58=x" * 10_000, "limit of 10,000 fields"),
        (f"D|11={'A' * 257}|{BUY}", "tag 11: longer than the limit of 256"),
        (f"AB|11=A|{BUY}|555=999|600=XYZ", "tag 555: '999' is more than the limit"),
    ],
    ids=["message", "fields", "field", "legs"],
)
def test_limits_are_stated_when_passed(text, cause):
    result = read(text, f"D|11=B|{BUY}")
    assert cause in result.warnings
    assert [order.id for order in result.events] == ["B"]


def test_session_messages_are_skipped_and_other_types_counted():
    result = read("A|98=0", "0", "W|55=XYZ", "W|55=ABC", "5")
    assert result.events == []
    assert result.warnings.startswith("messages of type 35=W are not read (2 times")


def test_credentials_are_never_stored():
    secrets = "553=s3cret|554=s3cret|925=s3cret|95=6|96=s3cret"
    data = log_of(f"A|{secrets}", f"BE|{secrets}", f"D|11=A|{BUY}|{secrets}")
    result = read_bytes(data.replace(b"9=", b"9=1"))
    assert len(result.events) == 1
    assert "s3cret" not in repr(result)


@pytest.mark.parametrize("tag", ["11=A", "38=500", "44=10", "54=1", "55=XYZ", "40=2"])
@pytest.mark.parametrize("joint", [b"|", b" ", b"^A", b"\x02"])
def test_credentials_run_into_another_field_are_not_printed(tag, joint):
    data = log_of(f"D|11=A|{BUY}").replace(tag.encode(), tag.encode() + joint + b"554=s3cret")
    result = read_bytes(data)
    assert "garbled" in result.warnings and "s3cret" not in repr(result)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig"])
def test_a_log_saved_by_a_windows_tool_gives_the_same_events(encoding):
    data = b"\r\n".join(messages(f"D|11=A|{BUY}", "F|11=B|41=A"))
    saved = data.decode().encode(encoding)
    assert fix.recognises("log", saved)
    assert read_bytes(saved).events == read_bytes(data).events != []
    assert "wrong" not in read_bytes(saved).warnings
