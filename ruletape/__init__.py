"""Replay exchange order flow under old and new rules, and audit the difference.

The names in `__all__` are the whole public API; the modules beneath may change in any release.
Each loads on first use, so that a command pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ruletape.version import VERSION

if TYPE_CHECKING:
    from ruletape.errors import InputError, IntegrityError, RuletapeError, StoreError
    from ruletape.events.export import event_table, export_log
    from ruletape.events.formats.reader import ImportOptions
    from ruletape.events.importing.files import import_files
    from ruletape.events.importing.report import ImportReport, SourceReport
    from ruletape.events.importing.topic.follower import import_topic
    from ruletape.events.log.copy import CopyReport, copy_log
    from ruletape.events.log.sources import LogSource, WithdrawReport, list_sources, withdraw_source
    from ruletape.events.log.verify import Fault, Verification, verify_log
    from ruletape.events.log.withdrawal import WithdrawnSource
    from ruletape.events.streams import Selection
    from ruletape.projections.rules.loading.listing import (
        describe_filing,
        filing_template,
        list_filings,
        rules_in_force,
    )
    from ruletape.replay.books.recorded import recorded_books
    from ruletape.replay.books.states import BookState, book_states
    from ruletape.replay.bundle import (
        BundleCheck,
        BundleSummary,
        check_bundle,
        create_bundle,
        generate_keys,
    )
    from ruletape.replay.demo import Demo, run_demo
    from ruletape.replay.diff.study import diff_log
    from ruletape.replay.explain import Explanation, explain_order
    from ruletape.replay.follow.follower import FollowUpdate, follow_log
    from ruletape.replay.frames.books import book_table
    from ruletape.replay.frames.results import result_table
    from ruletape.replay.publish.finished import PublishReport, publish_results
    from ruletape.replay.publish.schemas import AvroSchema, avro_schemas
    from ruletape.replay.query.database import open_database, query_results
    from ruletape.replay.reconcile.audit import Reconciliation, reconcile_log
    from ruletape.replay.reconcile.explaining import IncidentStory, explain_incident
    from ruletape.replay.results.show import result_rows
    from ruletape.replay.run.replay import replay_log
    from ruletape.replay.summary.diff import DiffSummary
    from ruletape.replay.summary.replay import ReplaySummary

__version__ = VERSION
__all__ = [
    "LogSource",
    "WithdrawReport",
    "WithdrawnSource",
    "list_sources",
    "withdraw_source",
    "AvroSchema",
    "BookState",
    "BundleCheck",
    "BundleSummary",
    "CopyReport",
    "Demo",
    "DiffSummary",
    "Explanation",
    "Fault",
    "FollowUpdate",
    "ImportOptions",
    "ImportReport",
    "IncidentStory",
    "InputError",
    "IntegrityError",
    "PublishReport",
    "Reconciliation",
    "ReplaySummary",
    "RuletapeError",
    "Selection",
    "SourceReport",
    "StoreError",
    "Verification",
    "avro_schemas",
    "book_states",
    "recorded_books",
    "book_table",
    "check_bundle",
    "copy_log",
    "create_bundle",
    "describe_filing",
    "diff_log",
    "event_table",
    "explain_incident",
    "explain_order",
    "export_log",
    "filing_template",
    "follow_log",
    "generate_keys",
    "import_files",
    "import_topic",
    "list_filings",
    "open_database",
    "publish_results",
    "query_results",
    "reconcile_log",
    "replay_log",
    "result_rows",
    "result_table",
    "rules_in_force",
    "run_demo",
    "verify_log",
]

_HOMES = {
    "errors": ("InputError", "IntegrityError", "RuletapeError", "StoreError"),
    "events.log.copy": ("CopyReport", "copy_log"),
    "events.log.sources": ("LogSource", "WithdrawReport", "list_sources", "withdraw_source"),
    "events.log.withdrawal": ("WithdrawnSource",),
    "events.export": ("event_table", "export_log"),
    "events.importing.report": ("ImportReport", "SourceReport"),
    "events.importing.files": ("import_files",),
    "events.importing.topic.follower": ("import_topic",),
    "events.formats.reader": ("ImportOptions",),
    "events.streams": ("Selection",),
    "events.log.verify": ("Fault", "Verification", "verify_log"),
    "replay.books.recorded": ("recorded_books",),
    "replay.books.states": ("BookState", "book_states"),
    "replay.bundle": (
        "BundleCheck",
        "BundleSummary",
        "check_bundle",
        "create_bundle",
        "generate_keys",
    ),
    "replay.summary.diff": ("DiffSummary",),
    "replay.demo": ("Demo", "run_demo"),
    "replay.diff.study": ("diff_log",),
    "replay.explain": ("Explanation", "explain_order"),
    "replay.follow.follower": ("FollowUpdate", "follow_log"),
    "replay.publish.finished": ("PublishReport", "publish_results"),
    "replay.publish.schemas": ("AvroSchema", "avro_schemas"),
    "replay.frames.results": ("result_table",),
    "replay.frames.books": ("book_table",),
    "replay.query.database": ("open_database", "query_results"),
    "replay.reconcile.audit": ("Reconciliation", "reconcile_log"),
    "replay.reconcile.explaining": ("IncidentStory", "explain_incident"),
    "replay.run.replay": ("replay_log",),
    "projections.rules.loading.listing": (
        "describe_filing",
        "filing_template",
        "list_filings",
        "rules_in_force",
    ),
    "replay.results.show": ("result_rows",),
    "replay.summary.replay": ("ReplaySummary",),
}


def _load(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"ruletape.{module}"), name)
    raise AttributeError(f"module 'ruletape' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # A type checker would take it to mean that every name exists.
    __getattr__ = _load
