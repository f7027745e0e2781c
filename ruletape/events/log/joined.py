"""Files that were read as one, such as the parts of a feed or the two lines of a capture.

Their events share one set of chains, which keeps the order that the reader gave them. The first
file's seal holds those chains and lists the files. Each other file is then a source of its own,
with a seal that has no chains. A record number says which file an event came from.
"""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Final, NamedTuple

from ruletape.events.log.withdrawal import DETAIL as WITHDRAWALS
from ruletape.schemas.base import Event
from ruletape.schemas.records import Seal

FILE_STEP: Final = 10**12
"""Record n of the second file is stored as FILE_STEP + n, of the third as 2 * FILE_STEP + n."""
FILES: Final = "files"
PART: Final = "part"


class SealedFile(NamedTuple):
    name: str
    member: str
    """Its path in the archive, or empty."""
    sha256: str
    events: int
    streams: int

    @property
    def full_name(self) -> str:
        return f"{self.name}/{self.member}" if self.member else self.name


def files_detail(files: Sequence[SealedFile], counts: list[dict[int, int]]) -> str:
    """List the files, given how many events each has in each stream."""
    events: Counter[int] = Counter()
    streams: Counter[int] = Counter()
    for by_file in counts:
        events.update(by_file)
        streams.update(by_file.keys())
    counted = [file._replace(events=events[n], streams=streams[n]) for n, file in enumerate(files)]
    return json.dumps([file._asdict() for file in counted])


def sealed_files(seal: Seal) -> list[SealedFile]:
    """Return the file or files whose events a seal holds. Raises ValueError for a faulty list."""
    if FILES not in seal.details:
        events = sum(chain.events for chain in seal.chains)
        member = seal.details.get("member", "")
        return [SealedFile(seal.name, member, seal.sha256.hex(), events, len(seal.chains))]
    try:
        files = [SealedFile(**file) for file in json.loads(seal.details[FILES])]
    except (TypeError, RecursionError):
        files = []
    if not files or any(list(map(type, file)) != [str, str, str, int, int] for file in files):
        raise ValueError("its list of files is faulty")
    return files


def source_name(seal: Seal) -> str:
    """Return what results call a source. Members that were read as one need telling apart."""
    is_joined = FILES in seal.details or PART in seal.details
    member = seal.details.get("member") if is_joined else None
    return f"{seal.name}/{member}" if member else seal.name


def following_seals(seal: Seal) -> list[Seal]:
    """Return the seals that must come straight after this one: one for each file but its first."""
    if FILES not in seal.details:
        return []
    seals = []
    for number, file in enumerate(sealed_files(seal)[1:], 2):
        details = ({"member": file.member} if file.member else {}) | {PART: str(number)}
        if WITHDRAWALS in seal.details:
            details[WITHDRAWALS] = seal.details[WITHDRAWALS]
        seals.append(Seal(file.name, bytes.fromhex(file.sha256), seal.format, details, (), ()))
    return seals


def traced(events: list[Event], counts: dict[int, int]) -> list[Event]:
    """Give each event its own file's source and record. `counts` are of each source's files."""
    for event in events:
        if event.record >= FILE_STEP:
            file = event.record // FILE_STEP
            if file < counts.get(event.source, 0):
                event.source += file
                event.record -= file * FILE_STEP
    return events
