"""Sets an invoice's billed totals against what the fills come to."""

from collections.abc import Iterator
from typing import Any

from ruletape.errors import InputError
from ruletape.replay.reconcile.fee_totals import Fees, summed
from ruletape.replay.reconcile.invoice_file import Invoice
from ruletape.replay.summary.wording import counted, listed
from ruletape.units import DOLLAR, format_dollars, format_money, parse_total

AGREES, DIFFERS, UNCHECKED = "agrees", "differs", "unchecked"

_CENT = DOLLAR // 100  # An invoice is rounded to it.


def compare_invoice(invoice: Invoice, fees: list[Fees], firm: str | None) -> dict[str, Any]:
    """`fees` has each stream's totals. With a `firm`, only its fills are billed."""
    firms = {each["firm"] for each in fees}
    fees = [each for each in fees if firm in (None, each["firm"])]
    by_firm = any(line["firm"] in firms - {""} for line in invoice["lines"])
    billed: dict[tuple[str, str, str, str], list[dict[str, Any]]] = {}
    written = {line["code"] for line in invoice["lines"]}
    for line in invoice["lines"]:
        if not (by_firm and firm is not None and line["firm"] != firm):
            code = _code_meant(line["code"], written, fees)
            key = line["month"], line["venue"], line["firm"] if by_firm else "", code
            billed.setdefault(key, []).append(line)
    lines, used = [], []
    for (month, venue, member, code), parts in sorted(billed.items()):
        covered = [
            each
            for each in fees
            if each["month"] == month
            and venue in ("", each["venue"])
            and member in ("", each["firm"])
        ]
        own = [each for each in covered if each["code"] == code]
        venues = sorted({each["venue"] for each in own})
        if len(venues) > 1:
            raise InputError(
                f"{invoice['name']}: fills on {listed(venues)} have the code {code}, and the "
                "invoice does not say whose it is. Give --venue, or add a venue column."
            )
        place = {"month": month, "venue": venue or "".join(venues), "firm": member, "code": code}
        lines.append(place | _compared(parts, own, covered))
        used += own
    lines += _unbilled(fees, used, by_firm)
    differing = [line for line in lines if line["status"] == DIFFERS]
    excesses = [parse_total(line["difference"]) for line in differing]
    return {
        "file": invoice["name"],
        "sha256": invoice["sha256"],
        "lines": [line | {key: line[key] or None for key in ("venue", "firm")} for line in lines],
        "differing": len(differing),
        "unchecked": sum(line["status"] == UNCHECKED for line in lines),
        "overbilled": format_money(sum(excess for excess in excesses if excess > 0)),
        "underbilled": format_money(-sum(excess for excess in excesses if excess < 0)),
        "notes": list(_notes(used, by_firm)),
    }


def invoice_sentence(checked: dict[str, Any]) -> str:
    lines, differing, unchecked = len(checked["lines"]), checked["differing"], checked["unchecked"]
    if unchecked == lines:
        return "No line of the invoice could be checked."
    rest = f"; {unchecked:,} could not be checked" if unchecked else ""
    if not differing:
        return f"The invoice agrees on {lines - unchecked:,} of {counted(lines, 'line')}{rest}."
    over, under = (
        format_dollars(parse_total(checked[f"{way}billed"]), True) for way in ("over", "under")
    )
    return (
        f"The invoice differs on {differing:,} of {counted(lines, 'line')}: {over} overbilled, "
        f"{under} underbilled{rest}."
    )


def _code_meant(code: str, written: set[str], fees: list[Fees]) -> str:
    """Letter case tells some codes apart. `A - Added` is A, and so is `a` if nothing else is."""
    known = {each["code"] for each in fees}
    first = code.split()[0].rstrip(":")
    alike = [each for each in known - written if each.casefold() == first.casefold()]
    if code in known:
        return code
    return first if first in known else alike[0] if len(alike) == 1 else code


def _compared(parts: list[dict[str, Any]], own: list[Fees], covered: list[Fees]) -> dict[str, Any]:
    total, billed = summed(own), sum(parse_total(part["billed"]) for part in parts)
    due, sizes = parse_total(total["comes_to"]), [part["qty"] for part in parts]
    status, detail = AGREES if abs(billed - due) < _CENT else DIFFERS, ""
    if not covered:
        status, detail = UNCHECKED, "the log has no fills for this month"
    elif total["unpriced"]:
        status = UNCHECKED
        detail = f"{counted(total['unpriced'], 'fill')} with neither a rate nor a reported fee"
    elif not own and any(not each["code"] for each in covered):
        status, detail = UNCHECKED, "no fill has this code, and some have none"
    elif not own:
        detail = "no fill has this code"
    elif not parts:
        detail = "not on the invoice"
    elif status == DIFFERS and abs(billed + due) < _CENT:
        detail = "equal but for the sign: a rebate is negative"
    elif total["unrated"]:
        detail = "no rate was given, so these are the fees as reported"
    return {
        "executions": total["executions"],
        "qty": total["qty"],
        "billed_qty": None if None in sizes or not sizes else sum(sizes),
        "billed": format_money(billed),
        "due": None if status == UNCHECKED else format_money(due),
        "difference": None if status == UNCHECKED else format_money(billed - due),
        "status": status,
        "detail": detail or None,
    }


def _unbilled(fees: list[Fees], used: list[Fees], by_firm: bool) -> Iterator[dict[str, Any]]:
    """Yield a line for each code that the invoice leaves out of a month which it bills."""

    def place(each: Fees) -> tuple[str, str, str]:
        return each["month"], each["venue"], each["firm"] if by_firm else ""

    billed = {(*place(each), each["code"]) for each in used}
    places = {key[:3] for key in billed}
    left: dict[tuple[str, ...], list[Fees]] = {}
    for each in fees:
        key = (*place(each), each["code"])
        if key not in billed and key[:3] in places and each["code"]:
            left.setdefault(key, []).append(each)
    for names, own in sorted(left.items()):
        line = dict(zip(("month", "venue", "firm", "code"), names, strict=True))
        yield line | _compared([], own, own)


def _notes(used: list[Fees], by_firm: bool) -> Iterator[str]:
    days: dict[str, set[str]] = {}
    for each in used:
        days.setdefault(each["month"], set()).add(each["date"])
    if days:
        spans = [f"{counted(len(days[month]), 'day')} of {month}" for month in sorted(days)]
        yield (
            f"The fills are from {listed(spans, most=12)}. Any that the log or the selection "
            "lacks show as a difference."
        )
    firms = sorted({each["firm"] or "(unknown)" for each in used})
    if len(firms) > 1 and not by_firm:
        yield f"The fills of {listed(firms)} are taken together. --firm takes one firm's."
