"""Finds the files of one import that continue one another, and reads each such group as one."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ruletape.errors import InputError
from ruletape.events.formats import detection
from ruletape.events.formats.reader import ANY_SEQUENCE, ImportOptions
from ruletape.events.importing import compression
from ruletape.events.importing.archives import Content, GivenFile, base_name
from ruletape.events.importing.compression import Blocks, CutOff
from ruletape.events.importing.one_file import Part, located, open_source, read_content
from ruletape.events.importing.options import seal_details
from ruletape.events.log import joined
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import Staged


class Group(NamedTuple):
    """Parts to be read by one reader. Most often there is just one."""

    parts: list[Part]
    options: ImportOptions
    spool: Path
    batch_events: int
    jobs: int | None = 1
    """How many processes may read it, if it has one part."""


def grouped(parts: Sequence[Part]) -> list[list[Part]]:
    """Put together the parts that share a sequence, keeping the order in which they were given."""
    groups: list[tuple[set[tuple[str, str]], list[Part]]] = []
    copies: list[list[Part]] = []
    for part, is_copy in zip(parts, _copies(parts), strict=True):
        if is_copy:
            copies.append([part])
            continue
        keys, members = _keys(part, parts), [part]
        for other in [group for group in groups if group[0] & keys]:
            groups.remove(other)
            keys, members = keys | other[0], members + other[1]
        groups.append((keys, sorted(members, key=lambda member: member.place)))
    return sorted([group[1] for group in groups] + copies, key=lambda group: group[0].place)


def _keys(part: Part, parts: Sequence[Part]) -> set[tuple[str, str]]:
    names = set(part.sequences)
    for stem in [name[:-1] for name in part.sequences if name.endswith(f"/{ANY_SEQUENCE}")]:
        names |= {name for other in parts for name in other.sequences if name.startswith(stem)}
    return {(part.format, name) for name in names}


def _copies(parts: Sequence[Part]) -> list[bool]:
    """Mark each part that opens as an earlier one does: a copy, or the same file grown."""
    marks = [False] * len(parts)
    family: list[int] = []
    for index in sorted(range(len(parts)), key=lambda index: parts[index].head):
        if not family or not parts[index].head.startswith(parts[family[0]].head):
            family = []
        family.append(index)
        for member in family:
            marks[member] = member != min(family)
    return marks


def stage_group(group: Group, advance: Callable[[int], None]) -> Staged:
    with ExitStack() as stack:
        files = [stack.enter_context(_Reopened(part, advance)) for part in group.parts]
        if len(files) > 1:
            return _read_together(files, group)
        part, content = files[0].part, files[0].content
        try:
            staged = read_content(
                content, part.path, group.options, group.spool, group.batch_events, group.jobs
            )
        except InputError as error:
            raise InputError(located(str(error), part.path, content)) from None
        staged.seal.sha256 = files[0].sha256()
        return staged


def _read_together(files: list["_Reopened"], group: Group) -> Staged:
    first, options = group.parts[0], group.options
    with group.spool.open("wb") as spool:
        sink = Sink(spool, group.batch_events)
        sink.details.update(seal_details(options))
        if first.member:
            sink.details["member"] = first.member
        try:
            opened = [
                open_source(file.content, first.format, options, sink, number * joined.FILE_STEP)
                for number, file in enumerate(files)
            ]
            sources = [source for source, _ in opened]
            detection.joining_reader(first.format).read_together(sources, options, sink)
            for _, blocks in opened:
                for _ in blocks:
                    pass  # Checksums come at the end of compressed data.
        except InputError as error:
            raise InputError(_located(str(error), files)) from None
        described = [
            joined.SealedFile(base_name(f.part.path), f.part.member, f.sha256().hex(), 0, 0)
            for f in files
        ]
        sink.details[joined.FILES] = joined.files_detail(described, sink.by_file())
        seal = sink.seal(described[0].name, bytes.fromhex(described[0].sha256), first.format)
        return Staged(seal, group.spool, sink.spooled, sink.stepped_back())


def _located(message: str, files: list["_Reopened"]) -> str:
    named = [f for f in files if message.startswith((f"{f.part.name}:", f"{f.part.name},"))]
    return located(message, named[0].part.path, named[0].content) if len(named) == 1 else message


class _Reopened:
    """A part's data again. Its file is open only from the first read to the last."""

    def __init__(self, part: Part, advance: Callable[[int], None]) -> None:
        self.part = part
        self.content = Content(part.name, part.member, part.head, self._read(), self._sibling)
        self._advance = advance
        self._sha256 = part.sha256
        self._open = ExitStack()

    def __enter__(self) -> "_Reopened":
        return self

    def __exit__(self, *exception: object) -> None:
        self._open.close()

    def sha256(self) -> bytes:
        for _ in self.content.blocks:
            pass
        return self._sha256

    def _read(self) -> Blocks:
        part = self.part
        with ExitStack() as stack:
            self._open.callback(stack.close)
            if part.copy is not None:
                file: BinaryIO = stack.enter_context(part.copy.open("rb"))
                yield from compression.unzstd(compression.blocks_of(file))
                if part.cut:
                    raise CutOff(part.cut)
                return
            given = stack.enter_context(GivenFile(part.path, (), self._advance))
            try:
                yield from next(given.contents()).blocks
            except CutOff:
                self._sha256 = given.sha256()
                raise
            self._sha256 = given.sha256()

    def _sibling(self, name: str) -> Blocks | None:
        if not self.part.can_reopen:
            return None
        given = self._open.enter_context(GivenFile(self.part.path, self.part.companions))
        same = (content for content in given.contents() if content.member == self.part.member)
        return next(same).sibling(name)
