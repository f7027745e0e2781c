"""Fills the templates of a diff's report."""

import shlex
from decimal import Decimal
from hashlib import sha256
from typing import Any

import jinja2
from markupsafe import escape

from ruletape.events.log.log import Log
from ruletape.events.streams import Stream
from ruletape.progress import Progress
from ruletape.replay.explain.causes import LINKS, Difference
from ruletape.replay.report import charts, files, formats, plot, sweep, templating
from ruletape.replay.report.commands import Commands
from ruletape.replay.report.intraday import intraday_charts
from ruletape.replay.report.method import Method
from ruletape.replay.report.sample import take_sample
from ruletape.replay.results.reading import Results
from ruletape.replay.summary.diff import DiffSummary, outcome_text
from ruletape.replay.summary.market_quality import measured_sentence
from ruletape.replay.summary.trust import trust_sentences
from ruletape.replay.summary.verdicts import filing_notes, filing_verdict
from ruletape.units import format_money

_SENTENCES = 32
_GROUPS = ("by_firm", "by_capacity", "by_symbol", "by_day")


def render(log: Log, results: Results, summary: DiffSummary, progress: Progress) -> bytes:
    streams = results.streams()
    method = Method(log, results, streams)
    sample = take_sample(log, results, streams, method.files, progress)
    commands = Commands(log, results.run)
    context = {
        "format": files.FORMAT,
        "summary": summary,
        "method": method,
        "command": escape(formats.visible(sweep.with_every_share(commands.diff, summary))),
        "commands": commands,
        "withdrawn": results.run.get("withdrawn", []),
        "sample": sample,
        "first": sample.rows[sample.chosen[0]] if sample.chosen else None,
        "venues": sorted({s.stream.venue for s in streams}),
        "impact": {name: sorted(summary.impact[name], key=_moved) for name in _GROUPS},
        "trust_sentences": trust_sentences(summary.trust),
        "measured_sentence": measured_sentence(summary.measured),
        "sweep": sweep.charted(summary),
        "intraday": intraday_charts(results, streams),
        "day": charts.through_the_day(results),
        "fees": charts.winners_and_losers(summary.impact["by_firm"], "net"),
        "volumes": charts.winners_and_losers(summary.impact["by_firm"], "volume"),
        "codes": charts.fee_codes(results, streams),
        "imbalances": charts.imbalances(results, streams),
        **templating.inline("css", templating.TEMPLATES / "report.css"),
        **templating.inline("js", templating.TEMPLATES / "report.js"),
    }
    template = _environment().get_template("report.html")
    return templating.small_enough(
        lambda share: template.render(
            context,
            rows=sample.listed(share),
            most=max(1, templating.TABLE_ROWS // share),
            most_said=max(2, _SENTENCES // share),
        )
    )


def _moved(row: dict[str, Any]) -> tuple[Decimal | bool, ...]:
    """Those that changed most come first, and so are the last to be left out."""
    changes = (formats.minus(row["new"][name], row["old"][name]) for name in ("volume", "net"))
    return *(-abs(change or Decimal(0)) for change in changes), row["old"] == row["new"]


def _active(row: dict[str, Any]) -> bool:
    return any(row[side][name] for side in ("old", "new") for name in ("orders", "rejected"))


def _anchor(stream: Stream, difference: Difference) -> str:
    """Name a row without using a user's text, or a stream's id, which depends on the run."""
    return f"row-{sha256(str(stream).encode()).hexdigest()[:12]}-{difference.row}"


def _environment() -> jinja2.Environment:
    environment = templating.environment()
    environment.filters |= {
        "price": lambda nanos: "none" if nanos is None else formats.money(format_money(nanos)),
        "shortened": formats.shortened,
        "verdict": filing_verdict,
        "notes": filing_notes,
        "quoted": shlex.quote,
    }
    environment.tests["active"] = _active
    environment.globals |= {"formats": formats, "plot": plot, "links": LINKS, "anchor": _anchor}
    environment.globals["outcome_text"] = outcome_text
    return environment
