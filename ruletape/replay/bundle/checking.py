"""Checks a bundle, trusting nothing in it."""

import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ruletape.errors import InputError, IntegrityError, StoreError
from ruletape.events.log.log import Log
from ruletape.events.log.stores.bundle.archive import Archive, described, open_archive
from ruletape.events.log.stores.bundle.manifest import (
    MANIFEST,
    REPORT,
    RESULTS,
    RULEBOOKS,
    SIGNATURE,
    Manifest,
    parse_manifest,
    selection_json,
)
from ruletape.events.log.verify import Fault, parse_root
from ruletape.events.log.withdrawal import WithdrawnSource
from ruletape.notebook import Displayed
from ruletape.progress import Progress, silent
from ruletape.replay.bundle import keys
from ruletape.replay.bundle.excerpt import open_excerpt, seals_withheld
from ruletape.replay.bundle.results import compare_results, replay, report
from ruletape.replay.bundle.rulebooks import standing
from ruletape.replay.reconcile.summary import summarise_audit
from ruletape.replay.results.hours import parse_hours
from ruletape.replay.results.reading import open_results
from ruletape.replay.results.tables import NEW, OLD
from ruletape.replay.run.bundled import BundledVersion, parse_versions
from ruletape.replay.summary.flow import flow_assumptions
from ruletape.system.scratch import scratch_folder
from ruletape.version import engine_version

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey


@dataclass
class BundleCheck(Displayed):
    """What a check found. After a fault, what it had not reached is None or empty."""

    fault: Fault | None = None
    """The first thing that does not hold."""
    signature: str | None = None
    """valid or invalid; absent; or unchecked, if there is one but no key was given."""
    key: str | None = None
    """The fingerprint of the key that was given."""
    root: str | None = None
    """The root of the log that the bundle was cut from."""
    engine: str | None = None
    """The engine version that made the bundle."""
    change: str | None = None
    """The filing, if it is a diff of one."""
    rules: list[str] = field(default_factory=list)
    """Each version of the rules, as its maker named it."""
    selection: dict[str, Any] | None = None
    """The maker's stream filters."""
    streams: int | None = None
    """How many streams it covers."""
    events: int | None = None
    """How many events those have."""
    seals_withheld: int | None = None
    """Seals of the log that the bundle leaves out, any of which could bear on its streams."""
    digests: list[str] = field(default_factory=list)
    """The outcome digests that the replay here gave."""
    rulebooks_shipped: bool | None = None
    """Whether the bundled rulebooks are the ones that this release has under the same names."""
    rulebook_departures: list[str] = field(default_factory=list)
    """Each bundled rule that differs from this release's."""
    overlays: list[str] = field(default_factory=list)
    """Those departures that the maker's overlays and own filings openly make."""
    own_filings: list[str] = field(default_factory=list)
    """The maker's own filings, which the bundle carries: each one's id and title."""
    flow: list[dict[str, Any]] = field(default_factory=list)
    """The flow assumptions in force, each with how many orders it altered in the replay here."""
    release_differences: list[str] = field(default_factory=list)
    """Rules that were added or reworded after the bundle's release. They are no departure."""
    unconfirmed: list[str] = field(default_factory=list)
    """Columns of wording in the results which this engine version words differently."""
    corrections: list[str] = field(default_factory=list)
    """Corrections since the bundle's release that change some of its rows, though no outcome."""
    report: str | None = None
    """regenerated (and equal), hashed (only), or absent."""
    withdrawn: list[WithdrawnSource] = field(default_factory=list)
    """Sources that the log had withdrawn, each by a record that is proved against the root."""
    audit: str | None = None
    """What the audit here found, if the bundle is of one."""

    @property
    def ok(self) -> bool:
        """Whether there is no fault."""
        return self.fault is None

    def to_json(self) -> dict[str, Any]:
        return {"ok": self.ok, **asdict(self)}


def check_bundle(
    bundle: str | Path,
    *,
    key: str | Path | None = None,
    root: str | None = None,
    extract: str | Path | None = None,
    progress: Progress = silent,
) -> BundleCheck:
    """Check the signature, members and proofs, then replay and compare. A fault is returned.

    `key` is the examiner's own copy of the signer's public key, and `root` a root known from
    elsewhere. If all holds, the members are copied to `extract`, a new or empty folder.
    """
    public = None if key is None else keys.load_public(key)
    known_root = None if root is None else parse_root(root).hex()
    if extract is not None:
        _check_empty(Path(extract))
    found = BundleCheck(key=None if public is None else keys.fingerprint(public))
    with scratch_folder() as scratch:
        members = scratch / "members"
        members.mkdir()
        try:
            with open_archive(Path(bundle), members) as archive:
                manifest = _signed_manifest(archive, public, found)
                archive.unpack_listed(manifest)
            if known_root not in (None, manifest.root):
                detail = f"the bundle is of the root {manifest.root}, not the one given"
                raise IntegrityError("changed", "the root", detail)
            _check_content(manifest, members, scratch, found, progress)
        except IntegrityError as error:
            found.fault = Fault.of(error)
        if found.ok and extract is not None:
            _extract(members, Path(extract))
    return found


def _signed_manifest(
    archive: Archive, key: "Ed25519PublicKey | None", found: BundleCheck
) -> Manifest:
    data = archive.read(MANIFEST)
    signature = archive.read(SIGNATURE) if SIGNATURE in archive.names else None
    found.signature = "absent" if signature is None else "unchecked"
    if key is not None:
        if signature is None:
            raise IntegrityError("missing", SIGNATURE, "a key was given, but nobody signed this")
        found.signature = "valid" if keys.is_signed_by(key, signature, data) else "invalid"
        if found.signature == "invalid":
            detail = "the key given did not sign this manifest"
            raise IntegrityError("changed", SIGNATURE, detail)
    manifest = parse_manifest(data)
    found.root, found.engine, found.change = manifest.root, manifest.engine, manifest.change
    found.rules, found.selection = manifest.rules, selection_json(manifest.selection)
    return manifest


def _check_content(
    manifest: Manifest, members: Path, scratch: Path, found: BundleCheck, progress: Progress
) -> None:
    other_engine = None if manifest.engine == engine_version() else manifest.engine
    versions = parse_versions((members / RULEBOOKS).read_bytes(), manifest.rules)
    with open_excerpt(members, manifest.root, manifest.sources, manifest.selection) as excerpt:
        plans = excerpt.plans(manifest.selection)
        found.streams, found.events = len(plans), sum(plan.events for plan in plans)
        found.seals_withheld = seals_withheld(excerpt)
        found.withdrawn = list(excerpt.withdrawn.values())
        streams = [plan.stream for plan in plans]
        rules = standing(versions, manifest.change, streams, other_engine is not None)
        found.rulebook_departures, found.overlays = list(rules.departures), list(rules.overlays)
        found.release_differences = list(rules.of_the_release)
        found.rulebooks_shipped = not found.rulebook_departures
        reports = manifest.has_report and other_engine is None
        found.digests = _reproduce(excerpt, versions, manifest, scratch, reports, progress)
    for claimed, actual in zip(manifest.digests, found.digests, strict=True):
        if claimed != actual:
            detail = f"it gives the outcome digest {claimed}, but the replay gives {actual}"
            raise IntegrityError("changed", MANIFEST, detail)
    own = (filing for version in versions for filing in version.own_filings())
    found.own_filings = list(dict.fromkeys(f"{filing.id}: {filing.title}" for filing in own))
    with open_results(scratch / RESULTS) as results:
        if manifest.audit:
            found.audit = summarise_audit(results).conclusion
        for side in () if manifest.audit else (OLD, NEW)[: len(versions)]:
            found.flow += flow_assumptions(results, results.streams(), side)
    if other_engine is not None or described(scratch / RESULTS) != manifest.members[RESULTS]:
        found.unconfirmed, found.corrections = compare_results(
            members / RESULTS, scratch / RESULTS, other_engine
        )
    if reports and described(scratch / REPORT) != manifest.members[REPORT]:
        raise IntegrityError("changed", REPORT, "it is not the report that the replay gives")
    found.report = "regenerated" if reports else "hashed" if manifest.has_report else "absent"


def _reproduce(
    excerpt: Log,
    versions: list[BundledVersion],
    manifest: Manifest,
    folder: Path,
    reports: bool,
    progress: Progress,
) -> list[str]:
    results = folder / RESULTS
    try:
        hours = parse_hours(manifest.hours)
        digests = replay(
            excerpt,
            versions,
            manifest.selection,
            manifest.change,
            hours,
            results,
            progress,
            audit=manifest.audit,
            firm=manifest.firm,
            invoice=manifest.invoice,
        )
        if reports:
            report(excerpt, results, folder / REPORT)
    except (IntegrityError, StoreError, OSError, MemoryError):
        raise
    except Exception as error:
        # The engine trusts its rulebooks and events, and a forged one can break it in any way.
        detail = f"its events cannot be replayed under its rulebooks: {error!r}"
        raise IntegrityError("changed", "the bundle", detail) from error
    return digests


def _check_empty(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and next(folder.iterdir(), None) is None):
        raise InputError(f"{folder}: not a new or empty folder, so nothing was extracted.")


def _extract(members: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for member in members.iterdir():
        with member.open("rb") as source, (folder / member.name).open("xb") as target:
            shutil.copyfileobj(source, target)
