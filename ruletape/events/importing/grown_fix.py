"""Proves by its bytes that a FIX log opens with a file that was imported before.

Its events may not show that, since an answer logged later changes its request's time or quantity.
"""

import os
from collections.abc import Sequence
from contextlib import suppress

from ruletape.events.importing.archives import STDIN, GivenFile
from ruletape.events.importing.compression import Blocks, CutOff
from ruletape.events.log.joined import sealed_files
from ruletape.events.log.staged import Staged
from ruletape.schemas.records import Seal


def records_held(source: Staged, earlier: Sequence[Seal]) -> dict[str, dict[int, int]]:
    """Return, by stream and then by file, how many of the source's first messages are held."""
    seal, held = source.seal, dict[str, dict[int, int]]()
    streams = {chain.stream for chain in seal.chains}
    # Each file of an earlier source, as if it had a seal to itself.
    candidates = [
        Seal(file.name, bytes.fromhex(file.sha256), other.format, other.details, (), other.chains)
        for other in earlier
        if seal.format == other.format == "fix"
        and any(chain.stream in streams for chain in other.chains)
        for file in sealed_files(other)
    ]
    if not candidates:
        return held
    from ruletape.events.formats.fix.grown import messages_held

    for number, (path, file) in enumerate(zip(source.paths, sealed_files(seal), strict=False)):
        if path == STDIN or not os.path.isfile(path):
            continue
        with GivenFile(path) as given:
            content = next(found for found in given.contents() if found.member == file.member)
            counts = messages_held(_until_cut(content.blocks), candidates)
        for candidate, count in zip(candidates, counts, strict=True):
            for stream in streams & {chain.stream for chain in candidate.chains} if count else ():
                by_file = held.setdefault(stream, {})
                by_file[number] = max(by_file.get(number, 0), count)
    return held


def _until_cut(blocks: Blocks) -> Blocks:
    with suppress(CutOff):  # The reading itself has refused that, or been allowed it.
        yield from blocks
