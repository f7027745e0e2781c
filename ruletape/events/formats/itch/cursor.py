"""The message that is being read: where it is, and its fields, checked."""

from datetime import date
from typing import Final, final

from librt.strings import read_i64_be, read_u32_be, read_u64_be
from mypy_extensions import i64

from ruletape.errors import InputError
from ruletape.events.formats.feeds.notices import NASDAQ_PRICE_UNIT, midnight_ns
from ruletape.events.log.sink import Sink
from ruletape.units import MAX_QTY

_BUY: Final = 0x42
_SELL: Final = 0x53
_SIX_BYTES: Final = 0xFFFF_FFFF_FFFF


@final
class Cursor:
    """`offset` is the byte of the file at which the message starts."""

    def __init__(self, day: date, sink: Sink) -> None:
        self.record = 0
        self.offset = 0
        self._name = ""
        self._record_base = self._packet = 0
        self._sink = sink
        self._midnight_ns = midnight_ns(day)
        self._start_ns, self._end_ns = sink.bounds(day)

    def move(self, name: str, record_base: int, record: int, packet: int) -> None:
        """`packet` is 0 unless the file is a capture."""
        self._name, self._record_base, self.record, self._packet = name, record_base, record, packet

    def time(self, data: bytes, at: i64) -> int:
        nanos = int(read_i64_be(data, at + 3) & _SIX_BYTES)
        time_ns = self._midnight_ns + nanos
        if not self._start_ns <= time_ns < self._end_ns:
            raise self.error(f"timestamp: {nanos} nanoseconds after midnight is not in the day")
        return time_ns

    def side(self, code: i64) -> str:
        if code != _BUY and code != _SELL:
            self.choice(code, "buy/sell indicator", "BS")
        return "buy" if code == _BUY else "sell"

    def choice(self, code: i64, field: str, letters: str) -> str:
        letter = chr(code)
        if letter not in letters:
            raise self.error(f"{field}: {letter!a} is not one of {', '.join(letters)}")
        return letter

    def text(self, data: bytes, at: i64, size: i64, field: str) -> str:
        text = data[at : at + size].decode("latin-1").strip(" \0")
        if not (text.isascii() and text.isprintable()):
            raise self.error(f"{field}: {text!a} is not text")
        return text

    def shares(self, data: bytes, at: i64) -> int:
        qty = int(read_u64_be(data, at))
        if qty > MAX_QTY:
            raise self.error(f"shares: {qty} is more than {MAX_QTY}")
        return qty

    def warn(self, message: str) -> None:
        place = f"message {self.record - self._record_base}"
        self._sink.warn(message, f"{place} of {self._name}" if self._record_base else place)

    def error(self, cause: str) -> InputError:
        number = self.record - self._record_base
        place = f"packet {self._packet}" if self._packet else f"byte {self.offset}"
        return InputError(f"{self._name}: message {number} ({place}): {cause}")


def read_id(data: bytes, at: i64) -> str:
    return str(int(read_u64_be(data, at)))


def read_price(data: bytes, at: i64) -> int:
    return int(i64(read_u32_be(data, at)) * NASDAQ_PRICE_UNIT)
