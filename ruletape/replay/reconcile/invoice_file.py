"""Reads an invoice: a CSV of billed totals, by month and fee code."""

import csv
import io
import re
from hashlib import sha256
from pathlib import Path
from typing import Any

from ruletape.errors import InputError
from ruletape.events.formats.text.lines import marked_encoding
from ruletape.events.formats.text.numbers import Numbers
from ruletape.projections.rules.loading.catalog import venue_meant
from ruletape.replay.reconcile import months
from ruletape.units import format_money

Invoice = dict[str, Any]
"""Its `name`, `sha256` and `lines`, as results and bundles keep it."""

# Each field's headings, the surest first, and then the words that make any other heading its own.
_HEADINGS = {
    "month": "month|billing month|invoice month|trade month|year month|yearmonth|yyyymm|period|"
    "billing period|trade date|date",
    "year": "year",
    "code": "code|fee code|liquidity code|liquidity flag|liquidity indicator|liquidity|flag|"
    "indicator|fee type|type",
    "billed": "billed|billed total|total billed|billed amount|amount billed|net|net amount|amount|"
    "total amount|total|invoiced|fee|fees|charge|charges|charged|debit|usd|dollars|cost|value",
    "rebates": "rebate|rebates|credit|credits",
    "qty": "qty|quantity|shares|contracts|volume|total shares|total volume|total quantity",
    "venue": "venue|mic|exchange|market",
    "firm": "firm|mpid|member",
}
_WORDS = {
    "month": {"month", "period"},
    "code": {"code", "flag", "indicator"},
    "billed": {"billed", "amount", "amt", "total", "net", "fee", "fees", "charge", "charges"},
}
_NOT_MONEY = {"rate", "per", "code", "shares", "qty", "quantity", "volume", "notional", "type"}
_GROSS = {"fee", "fees", "charge", "charges", "debit"}
_SUM = re.compile(r"(?:(?:grand|sub|invoice)[ -]?)?totals?\b|sum\b|.*\btotal:?$", re.IGNORECASE)
_SIDE = re.compile(r"(.*?) ?(CR|DR)\.?", re.IGNORECASE)
_NOTHING = ("", "-", "–", "—", "$-", "$ -")
_LARGEST_BYTES = 2_000_000
_MOST_LINES = 10_000  # A bundle's manifest carries them.
_MOST_TITLE_LINES = 100

Row = tuple[int, dict[str, str]]


def read_invoice(file: str | Path) -> Invoice:
    """A fee is positive and a rebate negative, unless the rebates have a column of their own."""
    path = Path(file)
    try:
        with path.open("rb") as stream:
            data = stream.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the invoice: {error.strerror}.") from None
    if len(data) > _LARGEST_BYTES:
        raise InputError(f"{path}: over 2 MB. An invoice has totals, by month and code.")
    delimiter, rows = _rows(path, _decoded(path, data))
    if not rows:
        raise InputError(f"{path}: the invoice has no lines.")
    if len(rows) > _MOST_LINES:
        raise InputError(f"{path}: over {_MOST_LINES:,} lines. Total them by month and code.")
    numbers = Numbers(None, points_usual=delimiter != ";")
    for _, row in rows:
        for name in ("billed", "rebates"):
            numbers.learn(row.get(name, ""))
    order = months.order_of([row["month"] for _, row in rows])
    lines = []
    for number, row in rows:
        try:
            lines.append(_line(row, order, numbers))
        except ValueError as error:
            cause = re.sub(",? (with|which) --decimal.*", "", str(error))
            raise InputError(f"{path}, line {number}: {cause}.") from None
    return {"name": path.name, "sha256": sha256(data).hexdigest(), "lines": lines}


def _decoded(path: Path, data: bytes) -> str:
    marked = marked_encoding(data)
    if not marked and b"\0" in data:
        raise InputError(f"{path}: not text. Save the invoice as CSV.")
    try:
        return data.decode(marked or "utf-8").replace("\ufeff", "").rstrip("\x1a")
    except UnicodeError:
        if marked:
            raise InputError(f"{path}: not {marked} text throughout, though it opens so.") from None
        # Its code page is unknown, which matters only in a cell that is read.
        return data.replace(b"\xa0", b" ").decode("ascii", "replace")


def _rows(path: Path, text: str) -> tuple[str, list[Row]]:
    nearest: dict[str, int] = {}
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            table = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}.") from None
        for at, (_, header) in enumerate(table[:_MOST_TITLE_LINES]):
            columns = _columns(header)
            if set(_WORDS) <= set(columns):
                return delimiter, _body(path, header, columns, table[at + 1 :])
            nearest = max(nearest, columns, key=len)
    missing = " or ".join(name for name in _WORDS if name not in nearest)
    raise InputError(
        f"{path}: the invoice has no column for {missing}. Its header should be like "
        "month,code,billed, over lines like 2024-03,A,-1250.40."
    )


def _columns(header: list[str]) -> dict[str, int]:
    names = [_plain(heading) for heading in header]
    columns: dict[str, int] = {}
    for field, headings in _HEADINGS.items():
        known = [heading.replace(" ", "") for heading in headings.split("|")]
        ranked = [
            (known.index("".join(words)), at)
            for at, words in enumerate(names)
            if "".join(words) in known
        ]
        ranked = ranked or [
            (0, at)
            for at, words in enumerate(names)
            if _WORDS.get(field, set()) & set(words)
            and not (field == "billed" and _NOT_MONEY & set(words))
        ]
        free = sorted(pair for pair in ranked if pair[1] not in columns.values())
        if len(free) == 1 or (free and free[0][0] < free[1][0]):
            columns[field] = free[0][1]
    if "billed" in columns and not _GROSS & set(names[columns["billed"]]):
        columns.pop("rebates", None)  # They are in the total already.
    return columns


def _plain(heading: str) -> list[str]:
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    return [word for word in words if word not in ("usd", "in")] or words


def _body(
    path: Path, header: list[str], columns: dict[str, int], table: list[tuple[int, list[str]]]
) -> list[Row]:
    """A month that is left blank is the one above it, as when a spreadsheet's cells were merged."""
    rows: list[Row] = []
    for number, cells in table:
        if cells == header or not any(cells) or cells[0].startswith("#"):
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {number}: more cells than the header has. An amount such as "
                "1,250.40 needs quotes."
            )
        row = {name: cells[at] if at < len(cells) else "" for name, at in columns.items()}
        is_note = not row["code"] and not row["billed"] and not months.readings(row["month"])
        if is_note or any(_SUM.match(cell) for cell in (row["month"], row["code"], cells[0])):
            continue
        if not row["code"] and not row["month"] and rows:
            continue  # A total with no label.
        if row.get("year") and not months.readings(row["month"]):
            row["month"] = f"{row['year']} {row['month']}"
        row["month"] = row["month"] or (rows[-1][1]["month"] if rows else "")
        rows.append((number, row))
    return rows


def _line(row: dict[str, str], order: str | None, numbers: Numbers) -> dict[str, Any]:
    if any("\ufffd" in cell for cell in row.values()):
        raise ValueError("it is not UTF-8 text. Save the invoice as CSV UTF-8")
    found = months.readings(row["month"])
    if not found:
        raise ValueError(f"{row['month']!r} is not a month. Write it as 2024-03")
    if len(set(found.values())) > 1 and order is None:
        either = " or ".join(found.values())
        raise ValueError(f"{row['month']!r} could be {either}. Write it as one of those")
    if not row["code"]:
        raise ValueError("it has no fee code")
    if not row["billed"] and not row.get("rebates"):
        raise ValueError("it has no amount")
    billed = _money(row["billed"], numbers) - abs(_money(row.get("rebates", ""), numbers))
    venue = row.get("venue", "")
    return {
        "month": found.get(order or "", next(iter(found.values()))),
        "code": row["code"],
        "billed": format_money(billed),
        "qty": None if row.get("qty", "") in _NOTHING else _shares(row["qty"]),
        "venue": venue_meant(venue) or venue.upper(),
        "firm": row.get("firm", ""),
    }


def _money(text: str, numbers: Numbers) -> int:
    if text in _NOTHING:
        return 0
    marked = _SIDE.fullmatch(text)
    if marked is None:
        return numbers.money(text)
    return abs(numbers.money(marked[1])) * (-1 if marked[2].upper() == "CR" else 1)


def _shares(text: str) -> int:
    """It is only shown, and may be in the billions."""
    digits = re.sub(r"[,.' \xa0\u202f](?=[0-9]{3}(?![0-9]))|[.,]0{1,2}$", "", text)
    if not (digits.isascii() and digits.isdecimal() and len(digits) < 18):
        raise ValueError(f"{text!r} is not a whole number of shares")
    return int(digits)
