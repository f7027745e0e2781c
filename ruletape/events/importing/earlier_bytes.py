"""Proves by its bytes that a FIX log opens with a file that was imported before.

Its events may not show that, since an answer logged later changes its request's time or quantity.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256

from ruletape.events.importing.archives import STDIN, GivenFile
from ruletape.events.importing.compression import Blocks, CutOff, blocks_of, unzstd
from ruletape.events.log.joined import FILE_STEP, SealedFile, sealed_files
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import Staged
from ruletape.schemas.records import Seal

# The seal's detail for the hash of a file's data, where the file itself was compressed or archived.
_UNPACKED = "unpacked sha256 {}"


def hashed(blocks: Blocks, record_base: int, sink: Sink) -> Blocks:
    digest = sha256()
    for block in blocks:
        digest.update(block)
        yield block
    sink.details[_UNPACKED.format(record_base // FILE_STEP + 1)] = digest.hexdigest()


def forget_plain_hashes(seal: Seal) -> None:
    for number, file in enumerate(sealed_files(seal), 1):
        if seal.details.get(_UNPACKED.format(number)) == file.sha256:
            del seal.details[_UNPACKED.format(number)]


def records_held(source: Staged, earlier: Sequence[Seal]) -> dict[str, dict[int, int]]:
    """Return, by stream and then by file, how many of the source's first messages are held."""
    seal, held = source.seal, dict[str, dict[int, int]]()
    streams = {chain.stream for chain in seal.chains}
    # Each file of an earlier source, as if it had a seal to itself.
    candidates = [
        Seal(file.name, _digest(other, number, file), other.format, other.details, (), other.chains)
        for other in earlier
        if seal.format == other.format == "fix"
        and any(chain.stream in streams for chain in other.chains)
        for number, file in enumerate(sealed_files(other), 1)
    ]
    if not candidates:
        return held
    from ruletape.events.formats.fix.grown import messages_held

    for number, (path, file) in enumerate(zip(source.paths, sealed_files(seal), strict=False)):
        copy = source.copies[number] if source.copies else None
        if copy is not None:
            with copy.open("rb") as copied:
                counts = messages_held(unzstd(blocks_of(copied)), candidates)
        elif path != STDIN and os.path.isfile(path):
            with GivenFile(path) as given:
                content = next(found for found in given.contents() if found.member == file.member)
                counts = messages_held(_until_cut(content.blocks), candidates)
        else:
            continue
        for candidate, count in zip(candidates, counts, strict=True):
            for stream in streams & {chain.stream for chain in candidate.chains} if count else ():
                by_file = held.setdefault(stream, {})
                by_file[number] = max(by_file.get(number, 0), count)
    return held


def _digest(seal: Seal, number: int, file: SealedFile) -> bytes:
    return bytes.fromhex(seal.details.get(_UNPACKED.format(number), file.sha256))


def _until_cut(blocks: Blocks) -> Blocks:
    with suppress(CutOff):  # The reading itself has refused that, or been allowed it.
        yield from blocks
