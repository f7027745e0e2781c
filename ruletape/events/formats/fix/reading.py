"""Takes each message of a log in turn, and hands it to what reads its type."""

from collections.abc import Callable, Sequence
from typing import Final, final

from ruletape.errors import InputError
from ruletape.events.formats.fix import (
    bulk,
    changes,
    crosses,
    entries,
    refusals,
    reports,
    strategies,
)
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.dialects import pillar
from ruletape.events.formats.fix.dialects.table import NOTHING
from ruletape.events.formats.fix.fields import Garbled
from ruletape.events.formats.fix.framing import CUT_AT_END, Frame
from ruletape.events.formats.fix.gaps import Gaps
from ruletape.events.formats.fix.interleaving import interleaved
from ruletape.events.formats.fix.logs import Entry, LogFile
from ruletape.events.formats.fix.message import Message, NotModelled, quoted
from ruletape.events.formats.fix.repeats import Repeats
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.sink import Sink
from ruletape.units import MINUTE


def _cancel(context: Context, message: Message) -> None:
    if bulk.is_bulk(context, message):
        bulk.bulk_cancel(context, message)
    else:
        changes.cancel_request(context, message)


_SESSION: Final = frozenset({"0", "1", "2", "4", "5", "A", "BE", "BF"})
_HANDLERS: Final[dict[str, Callable[[Context, Message], None]]] = {
    "D": entries.new_order,
    "AB": entries.new_order,
    "s": crosses.new_cross,
    "As": crosses.new_cross,
    "F": _cancel,
    "G": changes.replace_request,
    "AC": changes.replace_request,
    "8": reports.execution_report,
    "UCC": reports.execution_report,
    "9": refusals.refusal,
    "j": refusals.refusal,
    "3": refusals.session_reject,
}


@final
class Reading:
    def __init__(self, options: ImportOptions, sink: Sink) -> None:
        self._sink = sink
        self._allow_truncated: bool = options.allow_truncated
        self._context = Context(options, sink)
        self._notes = self._context.notes
        self._repeats = Repeats()
        self._gaps = Gaps(self._notes)

    def read(self, sources: Sequence[Source]) -> None:
        context, is_one = self._context, len(sources) == 1
        files = [LogFile(s, context.times, self._sink, "" if is_one else s.name) for s in sources]
        try:
            if is_one:
                while (entry := files[0].take()) is not None:
                    self._take(files[0], entry)
            else:
                for file, entry in interleaved(files):
                    self._notes.file = file.name
                    self._take(file, entry)
            strategies.finish(context)
            context.finish()
            self._notes.finish(self._gaps.report(self._sink))
        finally:
            context.orders.archive.close()

    def _take(self, file: LogFile, entry: Entry) -> None:
        context, notes, frame, message = self._context, self._notes, entry.frame, entry.message
        notes.number, notes.offset = frame.number, frame.offset
        if message is None:
            self._fault(file, frame)
            return
        context.record = file.record_base + frame.number
        try:
            self._message(frame, message)
        except Garbled as cause:
            notes.garbled(str(cause))
            return
        except NotModelled as what:
            notes.warn(f"{what} cannot be replayed, so the message is left out")
        except InputError as error:
            place = f"message {frame.number}, byte {frame.offset}"
            raise InputError(f"{file.name}: {place}: {error}") from None
        if message.rounded:
            notes.warn(f"a number in tag {message.rounded} is rounded to nine decimal places")
        if not frame.length_ok:
            notes.warn("the body length (9) is wrong or missing")
        if not frame.checksum_ok:
            notes.warn("the checksum (10) is wrong or missing")
        context.outbox.release_oldest()

    def _fault(self, file: LogFile, frame: Frame) -> None:
        """A file that ends in mid-message may lack any amount more, so the user must agree."""
        if frame.fault != CUT_AT_END:
            self._notes.garbled(frame.fault)
        elif self._allow_truncated:
            self._notes.warn("a truncated message is left out")
            self._sink.details.setdefault("truncated", f"at byte {frame.offset}")
        else:
            raise InputError(
                f"{file.name}: message {frame.number}, which starts at byte {frame.offset}, is cut "
                "off before its checksum (tag 10); --allow-truncated keeps the whole messages"
            )

    def _message(self, frame: Frame, message: Message) -> None:
        context = self._context
        handler = _HANDLERS.get(message.kind)
        if self._repeats.is_logged_again(frame.body):
            if handler is not None:
                context.warn("a resent or repeated message is taken once")
            return
        self._gaps.follow(message)
        if handler is None:
            self._other(message)
            return
        context.set_time(context.times.of(message))
        if self._repeats.is_resent(message, context.day_text):
            context.warn("a resent or repeated message is taken once")
            return
        context.dialect = context.parties.identify(message)
        if message.is_answer:
            context.expire(context.time_ns - 1)
        else:
            context.expire(context.time_ns - MINUTE)  # The sender's clock may be ahead.
            context.orders.members.add(message.member)
        if context.orders.archive.count:
            for chain in context.orders.recall(message, context.day_number):
                context.touch(chain)
        handler(context, message)

    def _other(self, message: Message) -> None:
        if message.kind == "A" and 96 in message:
            # The venue's logon repeats the member's, so note Pillar's settings for both ends.
            mode = pillar.SELF_TRADE.values.get(message.raw(96)[2:3], NOTHING).stp
            for end in (49, 56):
                self._context.default_stp[message.text(end)] = mode
            if message.raw(96)[3:] in pillar.BOLD:
                self._notes.warn(
                    "a session's default of BOLD exposure (96) is not modelled, and its orders are "
                    "replayed without it"
                )
        elif not message.kind:
            raise Garbled("it has no type (35)")
        elif message.kind not in _SESSION:
            self._notes.warn(f"messages of type 35={quoted(message.kind)} are not read")
