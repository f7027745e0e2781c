"""Reads one file, as it was given, into staged sources."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ruletape.errors import InputError
from ruletape.events.formats import detection
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.importing.archives import STDIN, Content, GivenFile, base_name, plain_name
from ruletape.events.importing.compression import Blocks, CutOff, as_stream
from ruletape.events.importing.options import seal_details
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import Staged

_FEED_FORMATS = ("databento", "itch", "lobster")


class Task(NamedTuple):
    """One file to read. `companions` are the orderbook files named along with it."""

    position: int
    path: str
    companions: list[str]
    options: ImportOptions
    folder: Path
    batch_events: int


def stage(task: Task, advance: Callable[[int], None]) -> list[Staged]:
    """Return a source for each piece of data in the file. `advance` is told of bytes read."""
    staged: list[Staged] = []
    with GivenFile(task.path, task.companions, advance) as file:
        current = None
        try:
            for current in file.contents():
                spool = task.folder / f"{task.position}-{len(staged)}"
                staged.append(_read(current, task, spool))
                current = None
        except InputError as error:
            raise InputError(_located(str(error), task.path, current)) from None
        digest = file.sha256()
    for source in staged:
        source.seal.sha256 = digest
    return staged


def _located(message: str, path: str, content: Content | None) -> str:
    """Put the path as it was given in place of the bare name that a reader knows."""
    if path == STDIN and not (content and content.member):
        return message if message.startswith(base_name(path)) else f"stdin: {message}"
    place = f"{path}/{content.member}" if content and content.member else path
    name = content.name if content else plain_name(path)
    if message.startswith((f"{name}:", f"{name},")):
        return place + message[len(name) :]
    return f"{place}: {message}"


def _read(content: Content, task: Task, spool: Path) -> Staged:
    options = task.options
    with spool.open("wb") as file:
        sink = Sink(file, task.batch_events)
        sink.details.update(seal_details(options))
        if content.member:
            sink.details["member"] = content.member
        blocks = _until_cut(content.blocks, content.name, options, sink)
        try:
            format = options.format or detection.detect(content.name, content.head, options)
        except InputError:
            for _ in islice(blocks, 2):
                pass  # Compression that fails at once is the better explanation.
            raise
        if options.as_quotes and format not in _FEED_FORMATS:
            feeds = ", ".join(_FEED_FORMATS)
            raise InputError(f"{content.name}: --as quotes is for feeds ({feeds}), not {format}.")
        if format == "lobster" or (format == "databento" and not content.head.startswith(b"DBN")):
            blocks = _whole_lines(blocks, sink)

        def sibling(name: str) -> BinaryIO | None:
            found = content.sibling(name)
            if found is None:
                return None
            found = _until_cut(found, name, options, sink)
            return as_stream(_whole_lines(found, sink) if format == "lobster" else found)

        detection.reader(format).read(
            Source(content.name, as_stream(blocks), sibling), options, sink
        )
        for _ in blocks:
            pass  # Checksums come at the end of compressed data, wherever the reader stopped.
        return Staged(sink.seal(base_name(task.path), bytes(32), format), spool, sink.spooled)


def _until_cut(blocks: Blocks, name: str, options: ImportOptions, sink: Sink) -> Blocks:
    size = 0
    try:
        for block in blocks:
            size += len(block)
            yield block
    except CutOff as cut:
        if not options.allow_truncated:
            advice = "--allow-truncated keeps the whole records before the cut."
            raise InputError(f"{name}: {cut}. {advice}") from None
        sink.details["truncated"] = f"at byte {size}"
        sink.warn(f"{cut}; the whole records before it were kept")


def _whole_lines(blocks: Blocks, sink: Sink) -> Blocks:
    """Withhold a last line that cut compression left unended: it may look whole, and not be."""
    rest = b""
    for block in blocks:
        end = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
        if end or len(rest) > 1_000_000:
            yield rest + block[:end]
            rest = b""
        rest += block[end:]
    if "truncated" not in sink.details:
        yield rest
