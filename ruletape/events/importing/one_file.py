"""Reads one file, as it was given, into staged sources."""

import os
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import zstandard

from ruletape.errors import InputError
from ruletape.events.formats import detection
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.importing.archives import STDIN, Content, GivenFile, base_name, plain_name
from ruletape.events.importing.compression import Blocks, CutOff, as_stream
from ruletape.events.importing.earlier_bytes import hashed
from ruletape.events.importing.options import seal_details
from ruletape.events.importing.parallel import read_shared
from ruletape.events.log.share import Share
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import Staged

_FEED_FORMATS = ("capture", "databento", "itch", "lobster", "taq")
_SHARED_FORMATS = ("itch",)  # Their readers heed `Sink.pace` and `ChainWriter.is_ours`.


class Task(NamedTuple):
    """One file to read. `companions` are the orderbook files named along with it."""

    position: int
    path: str
    companions: list[str]
    options: ImportOptions
    folder: Path
    batch_events: int
    is_alone: bool
    """Whether it is the only file of its import."""
    jobs: int | None = 1
    """How many processes may read it."""


class Part(NamedTuple):
    """Data that may continue another file's, and so waits until every file has been looked at."""

    place: tuple[int, int]
    """Its file's position among those given, and its own in that file."""
    path: str
    companions: list[str]
    name: str
    member: str
    head: bytes
    format: str
    sequences: set[str]
    can_reopen: bool
    copy: Path | None = None
    """Where it waits, compressed, if it came from an archive or a pipe."""
    cut: str = ""
    """How the copied data was cut off, if it was."""
    sha256: bytes = b""


def stage(task: Task, advance: Callable[[int], None]) -> list[Staged | Part]:
    """Return a source or a part for each piece of data in the file. `advance` is told of bytes."""
    found: list[Staged | Part] = []
    meter = _Postponed(advance)
    with GivenFile(task.path, task.companions, meter.advance) as file:
        current = None
        try:
            for current in file.contents():
                spool = task.folder / f"{task.position}-{len(found)}"
                part = _as_part(current, task, len(found))
                if part is not None and part.can_reopen and not part.member:
                    return [part]
                meter.start()
                if part is None:
                    how = task.options, spool, task.batch_events, task.jobs
                    found.append(read_content(current, task.path, *how))
                else:
                    found.append(_copied(part, current.blocks, spool))
                current = None
        except InputError as error:
            raise InputError(located(str(error), task.path, current)) from None
        digest = file.sha256()
    for source in found:
        if isinstance(source, Staged):
            source.seal.sha256 = digest
    return [item._replace(sha256=digest) if isinstance(item, Part) else item for item in found]


class _Postponed:
    """Keeps back the progress through a file until we know that it will not be opened again."""

    def __init__(self, advance: Callable[[int], None]) -> None:
        self._advance = advance
        self._kept: int | None = 0

    def advance(self, size: int) -> None:
        if self._kept is None:
            self._advance(size)
        else:
            self._kept += size

    def start(self) -> None:
        kept, self._kept = self._kept, None
        if kept:
            self._advance(kept)


def _as_part(content: Content, task: Task, index: int) -> Part | None:
    name, head, path = content.name, content.head, task.path
    can_reopen, is_alone = (
        path != STDIN and os.path.isfile(path),
        task.is_alone and content.is_alone,
    )
    if is_alone and can_reopen:
        return None
    format = _format_of(content, task.options)
    if is_alone and format != "fix":  # A FIX log is read again, to see whether it has grown.
        return None
    sequences = detection.sequences(format, name, head, task.options)
    if not sequences:
        return None
    place, member = (task.position, index), content.member
    return Part(place, path, task.companions, name, member, head, format, sequences, can_reopen)


def _copied(part: Part, blocks: Blocks, spool: Path) -> Part:
    part = part._replace(copy=spool)
    with spool.open("wb") as file, zstandard.ZstdCompressor(1).stream_writer(file) as packed:
        try:
            for block in blocks:
                packed.write(block)
        except CutOff as cut:
            part = part._replace(cut=str(cut))
    return part


def located(message: str, path: str, content: Content | None) -> str:
    """Put the path as it was given in place of the bare name that a reader knows."""
    if path == STDIN and not (content and content.member):
        return message if message.startswith(base_name(path)) else f"stdin: {message}"
    place = f"{path}/{content.member}" if content and content.member else path
    name = content.name if content else plain_name(path)
    if message.startswith((f"{name}:", f"{name},")):
        return place + message[len(name) :]
    return f"{place}: {message}"


def read_content(
    content: Content,
    path: str,
    options: ImportOptions,
    spool: Path,
    batch_events: int,
    jobs: int | None = 1,
) -> Staged:
    """Read data that stands alone. The caller fills in the hash of the file that it came from."""
    format = _format_of(content, options)
    if jobs == 1 or format not in _SHARED_FORMATS or len(options.symbols) == 1:
        return _read(content, format, path, options, batch_events, content.blocks, spool, None)
    described = content._replace(blocks=iter(()), sibling=_no_sibling)  # So that it pickles.
    read = partial(_read, described, format, path, options, batch_events)
    return read_shared(read, content.blocks, spool, jobs)


def _no_sibling(name: str) -> None:
    return None


def _read(
    content: Content,
    format: str,
    path: str,
    options: ImportOptions,
    batch_events: int,
    blocks: Blocks,
    spool: Path,
    share: Share | None,
) -> Staged:
    content = content._replace(blocks=blocks)
    with spool.open("wb") as file:
        sink = Sink(file, batch_events, share)
        sink.details.update(seal_details(options))
        if content.member:
            sink.details["member"] = content.member
        source, blocks = open_source(content, format, options, sink)
        detection.reader(format).read(source, options, sink)
        for _ in blocks:
            pass  # Checksums come at the end of compressed data, wherever the reader stopped.
        seal = sink.seal(base_name(path), bytes(32), format)
        return Staged(seal, spool, sink.spooled, sink.stepped_back())


def _format_of(content: Content, options: ImportOptions) -> str:
    try:
        format = options.format or detection.detect(content.name, content.head, options)
    except InputError:
        try:
            for _ in islice(content.blocks, 2):
                pass  # Compression that fails at once is the better explanation.
        except CutOff as cut:
            if not options.allow_truncated:
                raise _cut_off(content.name, cut) from None
        raise
    if options.as_quotes and format not in _FEED_FORMATS:
        feeds = ", ".join(_FEED_FORMATS)
        raise InputError(f"{content.name}: --as quotes is for feeds ({feeds}), not {format}.")
    return format


def open_source(
    content: Content, format: str, options: ImportOptions, sink: Sink, record_base: int = 0
) -> tuple[Source, Blocks]:
    """Return what a reader is given, and the blocks under its stream."""
    is_text = format in ("databento", "lobster", "taq") and not content.head.startswith(b"DBN")

    def opened(blocks: Blocks, name: str, has_lines: bool) -> Blocks:
        return _until_cut(_whole_lines(blocks) if has_lines else blocks, name, options, sink)

    def sibling(name: str) -> BinaryIO | None:
        found = content.sibling(name)
        return None if found is None else as_stream(opened(found, name, format == "lobster"))

    own = hashed(content.blocks, record_base, sink) if format == "fix" else content.blocks
    blocks = opened(own, content.name, is_text)
    return Source(content.name, as_stream(blocks), sibling, content.head, record_base), blocks


def _until_cut(blocks: Blocks, name: str, options: ImportOptions, sink: Sink) -> Blocks:
    size = 0
    try:
        for block in blocks:
            size += len(block)
            yield block
    except CutOff as cut:
        if not options.allow_truncated:
            raise _cut_off(name, cut) from None
        sink.details["truncated"] = f"at byte {size}"
        sink.warn(f"{cut}; the whole records before it were kept")


def _cut_off(name: str, cut: CutOff) -> InputError:
    return InputError(f"{name}: {cut}. --allow-truncated keeps the whole records before the cut.")


def _whole_lines(blocks: Blocks) -> Blocks:
    """Withhold a last line that cut compression left unended: it may look whole, and not be."""
    rest = b""
    for block in blocks:
        end = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
        if end or len(rest) > 1_000_000:
            yield rest + block[:end]
            rest = b""
        rest += block[end:]
    yield rest
