"""Replay exchange order flow under old and new rules, and audit the difference.

The names in `__all__` are the whole public API; the modules beneath may change in any release.
Each loads on first use, so that a command pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ruletape.version import VERSION

if TYPE_CHECKING:
    from ruletape.errors import InputError, IntegrityError, RuletapeError, StoreError
    from ruletape.events.copy import CopyReport, copy_log
    from ruletape.events.export import export_log
    from ruletape.events.import_report import ImportReport, SourceReport
    from ruletape.events.importer import import_files
    from ruletape.events.inbound import import_topic
    from ruletape.events.readers.base import ImportOptions
    from ruletape.events.streams import Selection
    from ruletape.events.verify import Fault, Verification, verify_log
    from ruletape.replay.books import BookState, book_states
    from ruletape.replay.bundle import (
        BundleCheck,
        BundleSummary,
        check_bundle,
        create_bundle,
        generate_keys,
    )
    from ruletape.replay.comparing.summary import DiffSummary
    from ruletape.replay.demo import Demo, run_demo
    from ruletape.replay.diffing import diff_log
    from ruletape.replay.explain import Explanation, explain_order
    from ruletape.replay.following import FollowUpdate, follow_log
    from ruletape.replay.publishing.publish import PublishReport, publish_results
    from ruletape.replay.publishing.schemas import AvroSchema, avro_schemas
    from ruletape.replay.reconciling import Reconciliation, reconcile_log
    from ruletape.replay.replaying import replay_log
    from ruletape.replay.rulebooks import describe_filing, list_filings, rules_in_force
    from ruletape.replay.showing import result_rows
    from ruletape.replay.summaries import ReplaySummary

__version__ = VERSION
__all__ = [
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
    "check_bundle",
    "copy_log",
    "create_bundle",
    "describe_filing",
    "diff_log",
    "explain_order",
    "export_log",
    "follow_log",
    "generate_keys",
    "import_files",
    "import_topic",
    "list_filings",
    "publish_results",
    "reconcile_log",
    "replay_log",
    "result_rows",
    "rules_in_force",
    "run_demo",
    "verify_log",
]

_HOMES = {
    "errors": ("InputError", "IntegrityError", "RuletapeError", "StoreError"),
    "events.copy": ("CopyReport", "copy_log"),
    "events.export": ("export_log",),
    "events.import_report": ("ImportReport", "SourceReport"),
    "events.importer": ("import_files",),
    "events.inbound": ("import_topic",),
    "events.readers.base": ("ImportOptions",),
    "events.streams": ("Selection",),
    "events.verify": ("Fault", "Verification", "verify_log"),
    "replay.books": ("BookState", "book_states"),
    "replay.bundle": (
        "BundleCheck",
        "BundleSummary",
        "check_bundle",
        "create_bundle",
        "generate_keys",
    ),
    "replay.comparing.summary": ("DiffSummary",),
    "replay.demo": ("Demo", "run_demo"),
    "replay.diffing": ("diff_log",),
    "replay.explain": ("Explanation", "explain_order"),
    "replay.following": ("FollowUpdate", "follow_log"),
    "replay.publishing.publish": ("PublishReport", "publish_results"),
    "replay.publishing.schemas": ("AvroSchema", "avro_schemas"),
    "replay.reconciling": ("Reconciliation", "reconcile_log"),
    "replay.replaying": ("replay_log",),
    "replay.rulebooks": ("describe_filing", "list_filings", "rules_in_force"),
    "replay.showing": ("result_rows",),
    "replay.summaries": ("ReplaySummary",),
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
