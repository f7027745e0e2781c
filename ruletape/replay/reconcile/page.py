"""The HTML report of an audit, in the style of a diff's: one file, which needs no network."""

import shlex
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import Any

from markupsafe import escape

from ruletape.events.log.log import Log
from ruletape.projections.audit.casebook import KINDS
from ruletape.projections.rules.rulebook import Rule
from ruletape.replay.reconcile.invoice import invoice_sentence
from ruletape.replay.reconcile.member import TURNS, firm_sentence
from ruletape.replay.reconcile.summary import Reconciliation, quantity
from ruletape.replay.report import files, formats, templating
from ruletape.replay.results.reading import Results

_TEMPLATES = Path(__file__).with_name("templates")
_TOLD_IN_FULL = 200


def write_audit_report(log: Log, results: Results, path: Path, summary: Reconciliation) -> None:
    """The same results and engine always give the same bytes."""
    files.check_target(path)
    synthetic = {seal.sha256.hex() for seal in log.seals if seal.details.get("synthetic") == "true"}
    query = "SELECT name, sha256, format FROM sources ORDER BY source"
    sources = [(*row, row[1] in synthetic) for row in results.db.execute(query)]
    streams, in_bundle = results.streams(), log.store.excerpt is not None
    context = {
        "format": files.FORMAT,
        "summary": summary,
        "turns": TURNS,
        "firm_sentence": firm_sentence,
        "invoice_sentence": invoice_sentence,
        "kinds": _by_kind(summary.incidents),
        "venues": sorted({result.stream.venue for result in streams}),
        "streams": sorted(
            streams, key=lambda s: -s.statistics["audit"]["counts"].get("questioned", 0)
        ),
        "rules": _rules_cited(results, summary.incidents),
        "sources": sources,
        "in_bundle": in_bundle,
        "synthetic": any(source[-1] for source in sources),
        "command": escape(formats.visible(_command(results.run, in_bundle))),
        **templating.inline("css", templating.TEMPLATES / "report.css", _TEMPLATES / "audit.css"),
    }
    environment = templating.environment(_TEMPLATES)
    environment.filters["quantity"] = quantity
    template = environment.get_template("audit.html")
    page = templating.small_enough(
        lambda share: template.render(
            context,
            told=_largest(summary.incidents, max(1, _TOLD_IN_FULL // share)),
            most=max(1, templating.TABLE_ROWS // share),
        )
    )
    files.write_whole(path, page)


def _at_stake(incident: dict[str, Any]) -> Decimal:
    return abs(Decimal(incident["dollars"] or 0))


def _largest(incidents: list[dict[str, Any]], most: int) -> list[dict[str, Any]]:
    """Keep those with most at stake, in their own order."""
    kept = sorted(range(len(incidents)), key=lambda at: -_at_stake(incidents[at]))[:most]
    return [incidents[at] for at in sorted(kept)]


def _by_kind(incidents: list[dict[str, Any]]) -> list[dict[str, Any]]:
    counts = Counter(incident["kind"] for incident in incidents)
    rows = []
    for kind in filter(counts.__contains__, KINDS):
        own = [incident for incident in incidents if incident["kind"] == kind]
        dollars = Decimal(0)
        for incident in own:
            dollars = formats.EXACT.add(dollars, _at_stake(incident))
        sums = {name: sum(incident[name] for incident in own) for name in ("executions", "qty")}
        rows.append({"kind": kind, "incidents": counts[kind], "dollars": dollars, **sums})
    return rows


def _rules_cited(results: Results, incidents: list[dict[str, Any]]) -> dict[str, Rule]:
    """Return each incident's rule, from the rulebook of its own venue and day."""
    rulebooks = results.rulebooks()
    by_day = {
        (result.stream.venue, str(result.stream.day)): result.statistics["rulebooks"][0]
        for result in results.streams()
    }
    return {
        each["incident"]: rulebooks[by_day[each["venue"], each["date"]]][each["rule_key"]]
        for each in incidents
    }


def _command(run: dict[str, Any], in_bundle: bool) -> str:
    if in_bundle:
        return "ruletape reconcile BUNDLE --out audit.db --html audit.html"
    words, selection = (
        ["ruletape", "reconcile", "LOG", f"--rules={run['rules'][0]}"],
        run["selection"],
    )
    for option, key in (("--venue", "venues"), ("--symbol", "symbols")):
        words += [option, ",".join(selection[key])] if selection[key] else []
    for key in ("from", "to"):
        words += [f"--{key}", selection[key]] if selection[key] else []
    words += [f"--firm={run['firm']}"] if run.get("firm") else []
    words += [f"--invoice={run['invoice']['name']}"] if run.get("invoice") else []
    return shlex.join([*words, "--out", "audit.db", "--html", "audit.html"])
