"""The demo: the main job, end to end, on a synthetic history."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruletape.events.streams import Selection
from ruletape.notebook import Displayed
from ruletape.progress import Progress, silent
from ruletape.projections.rules.loading import catalog
from ruletape.replay.demo.history import SEED, write_history
from ruletape.replay.diff.study import diff_log
from ruletape.replay.summary.diff import DiffSummary

DEFAULT_FOLDER = "ruletape-demo"
_BEFORE_EVERY_FILING = "2023-11-01"


@dataclass(frozen=True)
class Demo(Displayed):
    """The demo's files, and what it found."""

    log: Path
    """The synthetic history."""
    results: Path
    """The rows of `summary`."""
    report: Path
    """Its HTML report."""
    summary: DiffSummary
    """The rules before any of the filings against the latest."""
    filings: dict[str, DiffSummary]
    """Each filing on its own, on its venue's streams."""

    def to_json(self) -> dict[str, Any]:
        paths = {"log": self.log, "results": self.results, "report": self.report}
        return {
            "synthetic": True,
            **{name: str(path) for name, path in paths.items()},
            "events": self.summary.old.events,
            "differences": self.summary.differences,
            "filings": {
                name: {"verdict": alone.verdict, "differences": alone.differences}
                for name, alone in self.filings.items()
            },
        }


def run_demo(
    folder: str | Path = DEFAULT_FOLDER, *, seed: int = SEED, progress: Progress = silent
) -> Demo:
    """Write `history.db`, diff it into `results.db`, and report on that in `report.html`."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    log, results, report = folder / "history.db", folder / "results.db", folder / "report.html"
    write_history(log, seed)
    alone = {}
    filings = [filing for filing in catalog.filings() if filing.venue in catalog.venues()]
    for done, filing in enumerate(filings):
        progress(done, len(filings) + 1)
        venue = Selection(venues=(filing.venue,))
        alone[filing.id] = diff_log(log, change=filing.id, selection=venue, jobs=1)
    summary = diff_log(
        log, old=_BEFORE_EVERY_FILING, new="latest", out=results, html=report, jobs=1
    )
    return Demo(log, results, report, summary, alone)
