"""The commands that a report quotes. A bundle's must work with nothing but the bundle."""

import shlex
from typing import Any

from ruletape.events.log.log import Log
from ruletape.replay.results.hours import ALL, REGULAR
from ruletape.replay.run.bundled import bundled


class Commands:
    """`log` and `results` are what the commands call those files."""

    def __init__(self, log: Log, run: dict[str, Any]) -> None:
        self.of_bundle = log.store.excerpt is not None
        self.are_its_own = self.of_bundle and _is_the_bundles_own(log, run)
        self.log = "BUNDLE" if self.of_bundle else "LOG"
        self.results = "BUNDLE" if self.are_its_own else "results.db"
        rules = [] if self.are_its_own else _rule_options(run)
        checking = "bundle check" if self.of_bundle else "verify"
        self.verify = f"ruletape {checking} {self.log} --root {run['root']}"
        self.explain = shlex.join(["ruletape", "explain", self.log, *rules])
        scope = [] if self.are_its_own else [*_scope(run), "--out", self.results]
        self.diff = shlex.join(
            ["ruletape", "diff", self.log, *rules, *scope, "--html", "report.html"]
        )


def _is_the_bundles_own(log: Log, run: dict[str, Any]) -> bool:
    """A bundle may also serve as the log of some other study. One being made is not yet a file."""
    bundle = bundled(log.store.location)
    if bundle is None:
        return True
    manifest = bundle.manifest
    is_same = (manifest.rules, manifest.hours) == (run["rules"], run.get("hours", ALL))
    return is_same and not any(run["selection"].values())


def _rule_options(run: dict[str, Any]) -> list[str]:
    old, new = run["rules"]
    named = ["--change", run["change"]] if run["change"] else [f"--old={old}", f"--new={new}"]
    return list(run.get("options", named))


def _scope(run: dict[str, Any]) -> list[str]:
    words, selection, hours = [], run["selection"], run.get("hours", ALL)
    for option, key in (("--venue", "venues"), ("--symbol", "symbols")):
        words += [option, ",".join(selection[key])] if selection[key] else []
    for key in ("from", "to"):
        words += [f"--{key}", selection[key]] if selection[key] else []
    return words if hours == REGULAR else [*words, "--hours", hours]
