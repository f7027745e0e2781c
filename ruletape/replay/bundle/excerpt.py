"""The part of a log that a bundle holds: written out, then proved and read back as a log."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from ruletape.errors import IntegrityError
from ruletape.events.log import chains, merkle
from ruletape.events.log.log import Log, StreamPlan
from ruletape.events.log.stores.base import BatchReader
from ruletape.events.log.stores.bundle.frames import write_frames
from ruletape.events.log.stores.bundle.manifest import (
    PROOFS,
    RECORDS,
    SEALS,
    json_bytes,
)
from ruletape.events.log.stores.bundle.store import ExcerptStore
from ruletape.events.log.verify import Check, checks_for, run_check
from ruletape.events.streams import Selection


def write_excerpt(log: Log, plans: list[StreamPlan], folder: Path, *, all_seals: bool) -> None:
    """Write the records that these streams read, and their seals with proofs."""
    checks = checks_for(plans)
    sources = {check.link.source for check in checks}.union(*(plan.sources for plan in plans))
    # Whatever was withdrawn, and from whichever streams, the bundle says so.
    needed = sorted(source - 1 for source in sources.union(log.withdrawals))
    proofs = merkle.inclusion_proofs(log.sealed, range(len(log.sealed)) if all_seals else needed)
    listed = [{"source": i + 1, "path": [node.hex() for node in proofs[i]]} for i in proofs]
    (folder / PROOFS).write_bytes(json_bytes(listed))
    write_frames(folder / SEALS, (log.sealed[index] for index in proofs))
    with log.store.reading([check.link for check in checks]) as reader:
        values = (value for check in checks for value in _records(reader, check))
        write_frames(folder / RECORDS, values)


def _records(reader: BatchReader, check: Check) -> Iterator[bytes]:
    if check.whole:
        yield from chains.records(reader, check.link)
        return
    run_check(reader, check)
    for number in _numbers(check):
        yield reader.batch(check.link, number) or b""


def _numbers(check: Check) -> Sequence[int]:
    chain = check.link.chain
    return range(chain.batches) if check.whole else [listed.number for listed in chain.reference]


@contextmanager
def open_excerpt(folder: Path, root: str, sources: int, selection: Selection) -> Iterator[Log]:
    """Prove the seals against the root and the records against the seals, then yield the log."""
    with closing(ExcerptStore(folder, root, sources, selection)) as store:
        log = Log(store)
        checks = checks_for(log.plans())
        if not checks:
            raise IntegrityError("missing", SEALS, "no seal names a selected stream")
        _index(store, checks)
        for check in checks:
            run_check(store, check)
        yield log


def _index(store: ExcerptStore, checks: list[Check]) -> None:
    """The seals say which records come and in what order, so there is no index to trust."""
    records = store.records()
    for check in checks:
        for number, (place, _) in zip(_numbers(check), records, strict=False):
            store.places[check.link.source, check.link.chain.stream, number] = place
    if next(records, None) is not None:
        raise IntegrityError("unsealed", RECORDS, "it holds more than the streams' records")


def seals_withheld(log: Log) -> int:
    return 0 if log.store.excerpt is None else log.store.excerpt.withheld
