"""Audits a log: what its venues recorded, set against what their rules required."""

from pathlib import Path

from ruletape.errors import InputError
from ruletape.events.log.indexed import open_selected
from ruletape.events.log.log import Log
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.progress import Progress, silent
from ruletape.projections.rules.loading.versions import Rules, RuleVersion
from ruletape.replay.reconcile.invoice import compare_invoice
from ruletape.replay.reconcile.invoice_file import Invoice, read_invoice
from ruletape.replay.reconcile.member import columns_of, insert, rows_of
from ruletape.replay.reconcile.storing import Auditing, sight_of
from ruletape.replay.reconcile.summary import Reconciliation, summarise_audit
from ruletape.replay.report import check_target
from ruletape.replay.results.reading import Results, open_results
from ruletape.replay.run.bundled import bundled, one_version
from ruletape.replay.run.plan import plan_jobs
from ruletape.replay.run.scheduling import Workers, describe_run, results_path, run_planned
from ruletape.replay.summary.wording import listed

__all__ = ["Reconciliation", "reconcile_log", "run_audit"]


def reconcile_log(
    log: str | Path,
    rules: Rules | None = None,
    *,
    as_venue: str | None = None,
    out: str | Path | None = None,
    html: str | Path | None = None,
    firm: str | None = None,
    invoice: str | Path | None = None,
    selection: Selection = EVERYTHING,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Reconciliation:
    """Audit the selected streams, keeping the results in `out` and a report in `html`, if given.

    If `out` holds an earlier audit, only the streams whose events or rules differ are run again.
    `firm` lists that firm's orders, each with its place in the queue. `invoice` is a CSV of billed
    totals to set against the fills: that firm's, if one is named. A bundle has its own.
    """
    version, workers = one_version(log, rules, as_venue), Workers(jobs, scheduler, progress)
    billed = None if invoice is None else read_invoice(invoice)
    if (bundle := bundled(log)) is not None:
        firm, billed = firm or bundle.manifest.firm, billed or bundle.manifest.invoice
    if html is not None:
        check_target(Path(html), log, out)
    with open_selected(log, selection) as opened, results_path(out) as path:
        run_audit(
            opened,
            version,
            selection,
            path,
            workers,
            durable=out is not None,
            firm=firm,
            invoice=billed,
        )
        with open_results(path) as results:
            summary = summarise_audit(results)
            if html is not None:
                from ruletape.replay.reconcile.page import write_audit_report

                write_audit_report(opened, results, Path(html), summary)
            return summary


def run_audit(
    log: Log,
    version: RuleVersion,
    selection: Selection,
    path: Path,
    workers: Workers,
    *,
    durable: bool,
    firm: str | None = None,
    invoice: Invoice | None = None,
) -> None:
    """Bring an audit's results file up to date."""
    jobs = [
        job._replace(work=Auditing(sight_of(job.plan, log.seals), firm))
        for job in plan_jobs(log, [version], selection)
    ]
    run = describe_run(log, [version], selection) | {"kind": "audit"}
    run |= {"firm": firm, "invoice": invoice}
    run_planned(log, jobs, run, path, workers, durable=durable, last=_conclude)


def _conclude(results: Results) -> None:
    """Do what needs every stream: see that the firm has records, and check the invoice."""
    db, streams, firm = results.db, results.streams(), results.run["firm"]
    fees = rows_of(results, streams, "fee_totals")
    firms = sorted({each["firm"] for each in fees} - {""})
    if (
        firm is not None
        and firm not in firms
        and not db.execute("SELECT 1 FROM firm_orders").fetchone()
    ):
        known = f" These have fills: {listed(firms, most=8)}." if firms else ""
        raise InputError(f"--firm: the streams selected have no order or fill of {firm!r}.{known}")
    db.execute("DELETE FROM invoice_lines")
    if results.run["invoice"] is not None and streams:
        lines = compare_invoice(results.run["invoice"], fees, firm)["lines"]
        rows = [[line[name] for name in columns_of("invoice_lines")] for line in lines]
        insert(db, "invoice_lines", streams[0].id, rows)
