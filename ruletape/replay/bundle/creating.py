"""Writes a bundle."""

import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ruletape.errors import InputError
from ruletape.events.log.log import Log
from ruletape.events.log.stores.bundle.archive import described, is_bundle, write_archive
from ruletape.events.log.stores.bundle.manifest import (
    MANIFEST,
    REPORT,
    RESULTS,
    RULEBOOKS,
    SIGNATURE,
    Manifest,
    member_names,
)
from ruletape.events.log.withdrawal import WithdrawnSource
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.notebook import Displayed
from ruletape.progress import Progress, silent
from ruletape.projections.rules.loading.studies import (
    Change,
    Percent,
    Variation,
    change_id,
    one_or_two_versions,
)
from ruletape.projections.rules.loading.versions import Rules
from ruletape.replay.bundle import keys
from ruletape.replay.bundle.excerpt import open_excerpt, seals_withheld, write_excerpt
from ruletape.replay.bundle.results import replay, report
from ruletape.replay.bundle.rulebooks import rulebooks_bytes
from ruletape.replay.reconcile.invoice_file import read_invoice
from ruletape.replay.results.hours import REGULAR, parse_hours
from ruletape.replay.run.bundled import parse_versions
from ruletape.replay.run.plan import plan_jobs
from ruletape.system.scratch import scratch_folder
from ruletape.version import engine_version


@dataclass(frozen=True)
class BundleSummary(Displayed):
    """What a new bundle holds."""

    root: str
    """The log's root, in hex."""
    rules: list[str]
    """One version of the rules, or a diff's old and new."""
    digests: list[str]
    """The outcome digest under each of `rules`."""
    streams: int
    """How many streams were selected."""
    events: int
    """How many events the selected streams have."""
    seals_withheld: int
    """Seals of the log that were left out. Only with none can a check prove completeness."""
    other_streams: int
    """Streams outside the selection that the bundled seals name."""
    key: str | None
    """The fingerprint of the key that signed it."""
    sha256: str
    """Of the bundle's file, in hex."""
    withdrawn: list[WithdrawnSource] = field(default_factory=list)
    """Every source that the log has withdrawn. The bundle names each, with the reason."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def create_bundle(
    log: str | Path,
    bundle: str | Path,
    *,
    change: Change | None = None,
    old: Rules | None = None,
    new: Rules | None = None,
    rules: Rules | None = None,
    adopt: Percent | None = None,
    firm: str | None = None,
    seed: int | None = None,
    as_venue: str | None = None,
    hours: str = REGULAR,
    audit: bool = False,
    invoice: str | Path | None = None,
    selection: Selection = EVERYTHING,
    all_seals: bool = False,
    key: str | Path | None = None,
    passphrase: str | None = None,
    progress: Progress = silent,
) -> BundleSummary:
    """Bundle a diff (`change`, or `old` and `new`) or a replay (`rules`) of the selected streams.

    With `audit`, bundle an audit under `rules` in place of the replay. `firm` and `invoice` are
    then as in `reconcile_log`.
    `all_seals` proves that no source was left out, at the price of naming every stream in the log.
    """
    if invoice is not None and not audit:
        raise InputError("--invoice goes with --audit.")
    adopter, member = (None, firm) if audit else (firm, None)
    billed = None if invoice is None else read_invoice(invoice)
    versions = one_or_two_versions(
        rules, change, old, new, Variation(adopt, adopter, seed, as_venue)
    )
    if audit and len(versions) == 2:
        raise InputError("--audit takes one version of the rules: --rules, not a diff's two.")
    target, has_report = _target(bundle), audit or len(versions) == 2
    change = None if change is None else change_id(change)
    texts = [version.text for version in versions]
    measured = parse_hours(hours)
    if len(versions) == 1 and measured.text != REGULAR:
        raise InputError(
            "--hours says when a diff measures market quality. A replay measures none."
        )
    signer = None if key is None else keys.load_private(key, passphrase)
    with scratch_folder(beside=target) as folder:
        with Log.open(log) as whole:
            if whole.store.excerpt is not None:
                raise InputError(f"{log}: this is a bundle already. Bundles are made from a log.")
            selection = selection.as_stored(whole.streams())
            plans = [job.plan for job in plan_jobs(whole, versions, selection)]
            if not plans:
                raise InputError(f"{log}: the log has no events to bundle.")
            write_excerpt(whole, plans, folder, all_seals=all_seals)
            root, sources = whole.root, len(whole.seals)
        rulebooks = rulebooks_bytes(versions, [plan.stream for plan in plans])
        (folder / RULEBOOKS).write_bytes(rulebooks)
        # Results and report come from the excerpt alone, so they can tell of nothing outside it.
        with open_excerpt(folder, root, sources, selection) as excerpt:
            bundled = parse_versions(rulebooks, texts)
            digests = replay(
                excerpt,
                bundled,
                selection,
                change,
                measured,
                folder / RESULTS,
                progress,
                audit=audit,
                firm=member,
                invoice=billed,
            )
            if has_report:
                report(excerpt, folder / RESULTS, folder / REPORT)
            withheld = seals_withheld(excerpt)
            named = len({link.chain.stream for link in excerpt.links()})
        members = {name: described(folder / name) for name in member_names(has_report)}
        manifest = Manifest(
            engine_version(),
            root,
            sources,
            selection,
            change,
            texts,
            digests,
            members,
            measured.text,
            audit,
            member,
            billed,
        ).to_bytes()
        (folder / MANIFEST).write_bytes(manifest)
        if signer:
            (folder / SIGNATURE).write_bytes(signer.sign(manifest))
        _publish(folder, [MANIFEST, *[SIGNATURE] * bool(signer), *members], target)
    return BundleSummary(
        root=root,
        rules=texts,
        digests=digests,
        streams=len(plans),
        events=sum(plan.events for plan in plans),
        seals_withheld=withheld,
        withdrawn=list(excerpt.withdrawn.values()),
        other_streams=named - len(plans),
        key=keys.fingerprint(signer.public_key()) if signer else None,
        sha256=described(target).sha256,
    )


def _target(bundle: str | Path) -> Path:
    path = Path(os.path.realpath(bundle))
    if not path.parent.is_dir():
        raise InputError(f"{bundle}: the folder {path.parent} does not exist.")
    if path.exists() and not (path.is_file() and (not path.stat().st_size or is_bundle(path))):
        raise InputError(f"{bundle}: not a Ruletape bundle, so it was left alone.")
    return path


def _publish(folder: Path, names: list[str], target: Path) -> None:
    """Put the bundle in place whole, or leave what was there."""
    packed = folder / "bundle.zip"
    write_archive(packed, [folder / name for name in names])
    with packed.open("r+b") as file:
        os.fsync(file.fileno())
    packed.replace(_target(target))
