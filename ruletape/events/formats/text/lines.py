"""Bytes to numbered lines, in whatever encoding and with whatever line ends a file was saved."""

import codecs
import io
import re
from collections.abc import Iterator

from ruletape.errors import InputError
from ruletape.events.formats.limits import MAX_LINE
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.sink import Sink

_BLOCK_BYTES = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Other alphabets, read as Windows-1252, give rare signs or whole words of accented letters.
_NOT_WESTERN = re.compile(
    "[^\0-\x7f\xa0£€§©®°·×«»‘’“”–—…•™À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ]|[À-ÿ]{4}|[a-z][À-ÖØ-Ü]"
)


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a file shows, by a byte-order mark or by UTF-16's zero bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) * 2 > len(zeros) and others.count(0) * 10 < len(others):
            return encoding
    return None


def preview(head: bytes, encoding: str | None = None) -> str:
    """Return the opening of a file as text, well enough to tell its format."""
    return head.decode(marked_encoding(head) or encoding or "utf-8", "replace").lstrip("\ufeff")


class Lines:
    """A source's lines, each with its end. Only the last can lack one."""

    def __init__(self, source: Source, options: ImportOptions, sink: Sink) -> None:
        self._source = source
        self._options = options
        self._sink = sink
        self._first = source.stream.read(_BLOCK_BYTES)
        stated = marked_encoding(self._first) or options.encoding
        self._encoding = stated or "utf-8"
        self._decoder = codecs.getincrementaldecoder(self._encoding)()
        self._may_be_code_page = not stated
        self._guessed = False
        self._count = 0
        self._bytes = 0
        self._rest = ""

    def blocks(self) -> Iterator[list[str]]:
        data = self._first
        while data:
            text = self._decode(data)
            text = text.lstrip("\ufeff") if not self._bytes else text
            self._bytes += len(data)
            lines = io.StringIO(self._rest + text, newline="").readlines()
            if len(self._rest) + len(text) > MAX_LINE or "\0" in text:
                self._refuse_non_text(lines)
            # A carriage return at the end of a block may yet be followed by its line feed.
            self._rest = lines.pop() if lines and not lines[-1].endswith("\n") else ""
            self._count += len(lines)
            yield lines
            data = self._source.stream.read(_BLOCK_BYTES)
        yield self._last()

    def cut_off(self, number: int, last: str, cause: str) -> None:
        """Refuse a file that stops within its last record or, if that is allowed, note it."""
        size = len(last.encode(self._encoding, "replace")) + len(self._decoder.getstate()[0])
        offset = max(self._bytes - size, 0)
        if not self._options.allow_truncated:
            raise InputError(
                f"{self._source.name}, line {number}: {cause}. If the file was cut off here, at "
                f"byte {offset}, --allow-truncated keeps the records before it."
            )
        if "truncated" not in self._sink.details:
            self._sink.details["truncated"] = f"at byte {offset}"
            self._sink.warn(f"cut off at byte {offset}; line {number} was left out")

    def _last(self) -> list[str]:
        if self._rest.endswith("\r"):
            return [self._rest]
        # Where the compression was cut, a last line that looks whole may have lost its last digit.
        if "truncated" in self._sink.details:
            return []
        pending = self._decoder.getstate()[0]
        if pending and self._may_be_code_page:
            self._rest += self._as_code_page(pending)
        elif pending:
            self.cut_off(self._count + 1, self._rest, "the file ends within a character")
            return []
        last = self._rest.rstrip("\x1a")  # DOS's end-of-file mark.
        return [last] if last else []

    def _decode(self, data: bytes) -> str:
        pending = self._decoder.getstate()[0]
        if self._guessed:
            return self._as_code_page(data)
        try:
            text = self._decoder.decode(data)
        except UnicodeError as error:
            start = getattr(error, "start", 0)
            data = pending + data
            if self._may_be_code_page and data[:start].isascii():
                return self._as_code_page(data)
            line = self._line_after(data[:start].decode(self._encoding, "replace"))
            raise self._undecodable(line, data[start : start + 1]) from None
        self._may_be_code_page = self._may_be_code_page and text.isascii()
        return text

    def _as_code_page(self, data: bytes) -> str:
        text = data.decode("cp1252", "replace")
        if odd := _NOT_WESTERN.search(text):
            line = self._line_after(text[: odd.start()])
            raise self._undecodable(line, data[odd.end() - 1 : odd.end()])
        if not self._guessed:
            self._guessed = True
            self._encoding = self._sink.details["encoding"] = "cp1252"
            self._decoder.reset()
            self._sink.warn("not UTF-8, so read as Windows-1252; --encoding names another")
        return text

    def _line_after(self, text: str) -> int:
        return self._count + 1 + len(re.findall(r"\r\n?|\n", self._rest + text))

    def _undecodable(self, line: int, byte: bytes) -> InputError:
        return InputError(
            f"{self._source.name}, line {line}: byte 0x{byte.hex()} is not {self._encoding} text. "
            "Name the file's encoding with --encoding, such as cp1252, cp1251 or shift_jis."
        )

    def _refuse_non_text(self, lines: list[str]) -> None:
        for number, line in enumerate(lines, self._count + 1):
            place = f"{self._source.name}, line {number}"
            if len(line) > MAX_LINE:
                raise InputError(f"{place}: longer than the limit of {MAX_LINE:,} characters.")
            if "\0" in line:
                raise InputError(f"{place}: a zero byte. The file is damaged, or is not text.")
