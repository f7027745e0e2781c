"""What the reports' fees come to, by month, venue, firm and code."""

from collections.abc import Iterator
from typing import Any

from ruletape.replay.summary.wording import counted, listed
from ruletape.units import format_money, parse_total

Fees = dict[str, Any]
"""A row of the results' `fee_totals`."""

_COUNTS = ("executions", "qty", "checked", "unrated", "unpriced", "uncharged")
_SUMS = ("charged", "comes_to")
_PLACE = ("month", "venue", "firm", "code")


def summed(fees: list[Fees]) -> Fees:
    counts = {name: sum(each[name] for each in fees) for name in _COUNTS}
    sums = {name: sum(parse_total(each[name]) for each in fees) for name in _SUMS}
    return counts | {name: format_money(total) for name, total in sums.items()}


def by_month(fees: list[Fees]) -> list[dict[str, Any]]:
    """A sum is null unless it covers every execution."""
    groups: dict[tuple[str, ...], list[Fees]] = {}
    for each in fees:
        groups.setdefault(tuple(each[name] for name in _PLACE), []).append(each)
    rows = []
    for key, own in sorted(groups.items()):
        total = summed(own)
        rows.append(
            {name: value or None for name, value in zip(_PLACE, key, strict=True)}
            | {name: total[name] for name in _COUNTS[:3]}
            | {"charged": None if total["uncharged"] else total["charged"]}
            | {"due": None if total["unrated"] else total["comes_to"]}
        )
    return rows


def fee_coverage(fees: list[Fees]) -> Iterator[str]:
    """Say which fees were not checked, and what would let them be."""
    total = summed(fees)
    left = total["executions"] - total["checked"]
    unrated = [each for each in fees if each["unrated"] and each["code"]]
    if not left and not unrated:
        return
    opening = "No fee was checked"
    if total["checked"]:
        opening = (
            f"Fees were not checked on {counted(left, 'report')}"
            if left
            else "Only codes were checked"
        )
    if unrated:
        codes, first = sorted({each["code"] for each in unrated}), unrated[0]
        yield (
            f"{opening}: no rate is known for {listed(codes, most=8)}. Give rates in a file, as in "
            f'[{first["venue"]}.fees] {_as_key(first["code"])} = "0.0030" (dollars a share; a '
            "rebate is negative), and add --rules historic,rates.toml. Shares under $1.00 need "
            "fees_under_dollar, and a tier needs the month's volumes."
        )
    elif any(each["unrated"] for each in fees):
        yield (
            f"{opening}: they have no fee code, and nothing shows which rate applies. Give each "
            f'its code, and its rate as in [{fees[0]["venue"]}.fees] A = "-0.0020" with --rules.'
        )
    else:
        yield f"{opening}: they state no fee. --invoice checks what was billed for them."


def _as_key(code: str) -> str:
    return code if code.replace("-", "").isalnum() else f'"{code}"'
