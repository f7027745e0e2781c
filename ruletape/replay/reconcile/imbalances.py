"""Says how NYSE's flags on its closing imbalances compare with its threshold."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ruletape.replay.summary.wording import counted

_VERDICTS = ("published", "unpublished", "differing", "unsettled")
_LISTED = 10


def imbalance_counts(counts: Counter[str]) -> dict[str, int]:
    found = {verdict: counts[f"imbalance_{verdict}"] for verdict in _VERDICTS}
    return found if any(found.values()) else {}


def imbalance_conclusion(counts: dict[str, int]) -> str:
    if not counts:
        return ""
    agreeing = counts["published"] + counts["unpublished"]
    rest = "".join(f", {counts[name]:,} {name}" for name in _VERDICTS[2:] if counts[name])
    return (
        f"NYSE's flag agrees with the threshold on {agreeing:,} of "
        f"{counted(sum(counts.values()), 'closing imbalance')} ({counts['published']:,} flagged "
        f"and {counts['unpublished']:,} not){rest}."
    )


def imbalance_notes(counts: dict[str, int], mismatches: Sequence[dict[str, Any]]) -> list[str]:
    differing = [row for row in mismatches if row["kind"] == "imbalance"]
    notes = [f"{row['symbol']} on {row['date']}: {row['detail']}" for row in differing[:_LISTED]]
    if len(differing) > _LISTED:
        notes.append(f"{len(differing) - _LISTED:,} more differ, which --json lists as mismatches.")
    if differing:
        notes.append(
            "A flag that differs is not an incident: the recorded imbalance counts some orders, "
            "such as Closing IO orders, that the one which NYSE tests does not."
        )
    if counts.get("unsettled"):
        notes.append(
            "An imbalance is unsettled if the feed lacks the freeze, or if the answer depends on "
            "closes or index membership that the log lacks. `ruletape replay` says which."
        )
    return notes
