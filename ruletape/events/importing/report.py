"""What an import added, and what its user should know."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ruletape.events.log import joined
from ruletape.notebook import Displayed
from ruletape.schemas.records import Seal

_STREAMS_NAMED = 3


@dataclass(frozen=True)
class SourceReport:
    """One file, archive member or stretch of a topic."""

    name: str
    """The file's base name, or the topic's."""
    format: str
    """As `--format` names it."""
    sha256: str
    """Of the file as it was given, in hex."""
    events: int
    """Added to the log."""
    streams: int
    """How many streams those events are in."""
    repeated_events: int
    """Read, but not added, because the log already held them."""
    warnings: tuple[str, ...]
    """What was inferred, ignored or doubtful. They are kept in the seal."""
    doubled_events: int = 0
    """Added, although another source has the same events. Replay would count them twice."""

    @classmethod
    def from_seal(cls, sealed: Seal, read: Seal | None = None) -> Self:
        """Describe a seal as `Log.append` returned it; `read` is that seal before trimming."""
        read = read or sealed
        member = sealed.details.get("member")
        events = sum(chain.events for chain in sealed.chains)
        return cls(
            name=f"{sealed.name}/{member}" if member else sealed.name,
            format=sealed.format,
            sha256=sealed.sha256.hex(),
            events=events,
            streams=len(sealed.chains),
            repeated_events=sum(chain.events for chain in read.chains) - events,
            warnings=sealed.warnings + _repeats(sealed, read),
        )

    @classmethod
    def for_each_file(cls, sealed: Seal, read: Seal) -> list[Self]:
        """Do as `from_seal` does. Of files that were read as one, the first has the warnings."""
        whole = cls.from_seal(sealed, read)
        if joined.FILES not in read.details:
            return [whole]
        reports: list[Self] = []
        lead = f"read as one with {len(joined.sealed_files(read)) - 1:,} more"
        for kept, file in zip(joined.sealed_files(sealed), joined.sealed_files(read), strict=True):
            events, streams = (kept.events, kept.streams) if sealed.chains else (0, 0)
            counts = events, streams, file.events - events
            warnings = () if reports else tuple(f"{lead}: {text}" for text in whole.warnings)
            reports.append(cls(file.full_name, sealed.format, file.sha256, *counts, warnings))
        return reports


@dataclass(frozen=True)
class ImportReport(Displayed):
    """The sources of one import, in order, and the log's root after it."""

    root: str
    """The log's root, in hex."""
    sources: tuple[SourceReport, ...] = ()
    """One for each file, archive member or stretch of a topic."""
    dry_run: bool = False
    """Nothing was written: the counts are what would be added, and the root is as it was."""

    @property
    def events(self) -> int:
        """How many events were added; 0 for a repeat."""
        return sum(source.events for source in self.sources)

    @property
    def warnings(self) -> list[str]:
        """Those of all the sources."""
        return [f"{source.name}: {text}" for source in self.sources for text in source.warnings]

    def to_json(self) -> dict[str, object]:
        sources = [{**vars(source), "warnings": list(source.warnings)} for source in self.sources]
        return {
            "events": self.events,
            "warnings": self.warnings,
            "root": self.root,
            "sources": sources,
        } | ({"dry_run": True} if self.dry_run else {})


def name_streams(streams: Sequence[str]) -> str:
    more = len(streams) - _STREAMS_NAMED
    return ", ".join(streams[:_STREAMS_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _repeats(sealed: Seal, read: Seal) -> tuple[str, ...]:
    added = {chain.stream for chain in sealed.chains}
    held = [chain.stream for chain in read.chains if chain.stream not in added]
    if not held:
        return ()
    advice = "Other options do not re-import a file; to read it another way, withdraw it first."
    if not added:
        return (f"already imported, so nothing was added. {advice}",)
    return (f"already imported for {name_streams(held)}, so only the rest was added. {advice}",)
