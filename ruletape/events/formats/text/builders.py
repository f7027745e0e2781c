"""Builds each kind of event from the cells that it takes."""

from ruletape.events.formats import vocabulary as words
from ruletape.events.formats.checks import FieldError
from ruletape.events.formats.text.cells import Cells
from ruletape.schemas import records
from ruletape.schemas.base import Event

_EXEMPT_SIDES = ("sellshortexempt", "shortexempt", "ssx", "sse")


def _needed(field: str, number: int | None) -> int:
    if number is None:
        raise FieldError(field, "it is missing")
    return number


def needed_text(field: str, text: str | None) -> str:
    if not text:
        raise FieldError(field, "it is missing")
    return text


def _id(cells: Cells) -> str:
    return needed_text("id", cells.text("id"))


def _qty(cells: Cells) -> int:
    return _needed("qty", cells.count("qty"))


def _price(cells: Cells) -> int:
    return _needed("price", cells.money("price"))


def _side(cells: Cells) -> str:
    return needed_text("side", cells.word("side", words.SIDE))


def _origin(cells: Cells) -> str:
    return cells.word("origin", words.ORIGIN) or "member"


def build_event(kind: str, time_ns: int, cells: Cells) -> Event:
    if kind == "order":
        return _order(time_ns, cells)
    if kind == "cancel":
        return records.Cancel(time_ns, _id(cells), cells.text("sender"), origin=_origin(cells))
    if kind == "quote":
        bid, ask = cells.money("bid"), cells.money("ask")
        return records.Quote(time_ns, bid, ask, cells.count("bid_qty"), cells.count("ask_qty"))
    if kind == "reduce":
        sender = cells.text("sender")
        return records.Reduce(time_ns, _id(cells), _qty(cells), sender, origin=_origin(cells))
    if kind == "replace":
        return _replace(time_ns, cells)
    if kind == "cancel-all":
        sender, side = cells.text("sender"), cells.word("side", words.SIDE)
        firm = cells.text("firm") if sender else needed_text("firm", cells.text("firm"))
        return records.CancelAll(time_ns, firm, side, sender, tif=cells.word("tif", words.TIF))
    if kind == "execution":
        return _execution(time_ns, cells)
    if kind == "cross":
        return _cross(time_ns, cells)
    if kind.startswith("feed-"):
        return _feed_event(kind, time_ns, cells)
    return _reference_event(kind, time_ns, cells)


def _order(time_ns: int, cells: Cells) -> Event:
    order = records.Order(
        time_ns,
        _id(cells),
        _side(cells),
        _qty(cells),
        cells.money("price"),
        cells.text("firm"),
        cells.word("tif", words.TIF) or "day",
        cells.count("display"),
        cells.flags(words.FLAG),
        cells.word("capacity", words.CAPACITY) or "firm",
        cells.money("discretion"),
        cells.legs(),
        cells.text("account"),
        cells.text("sender"),
        stp=cells.word("stp", words.STP),
        stp_group=cells.text("stp_group"),
        min_qty=cells.count("min_qty"),
        sessions=cells.sessions(),
        venue_id=cells.text("venue_id"),
        unmodelled=cells.text("unmodelled"),
        rejected=cells.text("rejected"),
    )
    if order.side == "short":
        order.flags = _with_exemption(order.flags, cells)
    return order


def _replace(time_ns: int, cells: Cells) -> Event:
    new_id, qty, price = cells.text("new_id"), cells.count("qty"), cells.money("price")
    sender, venue_id = cells.text("sender"), cells.text("venue_id")
    request = records.Replace(time_ns, _id(cells), new_id, qty, price, sender, venue_id=venue_id)
    if cells.truth("restates"):
        request.restates = True
        request.side, request.tif = cells.word("side", words.SIDE), cells.word("tif", words.TIF)
        request.capacity = cells.word("capacity", words.CAPACITY)
        request.display, request.discretion = cells.count("display"), cells.money("discretion")
        request.flags = _with_exemption(cells.flags(words.FLAG), cells)
        request.stp, request.stp_group = cells.word("stp", words.STP), cells.text("stp_group")
        request.min_qty, request.sessions = cells.count("min_qty"), cells.sessions()
    return request


def _with_exemption(flags: tuple[str, ...], cells: Cells) -> tuple[str, ...]:
    is_exempt = words.fold(cells.value("side")) in _EXEMPT_SIDES
    return (*flags, "short-exempt") if is_exempt and "short-exempt" not in flags else flags


def _cross(time_ns: int, cells: Cells) -> Event:
    return records.Cross(
        time_ns,
        _id(cells),
        _qty(cells),
        _price(cells),
        cells.word("side", words.SIDE) or "buy",
        cells.text("firm"),
        cells.word("capacity", words.CAPACITY) or "firm",
        cells.text("contra_firm"),
        cells.word("contra_capacity", words.CAPACITY) or "firm",
        cells.flags(words.FLAG),
        cells.legs(),
        cells.text("account"),
        cells.text("contra_account"),
        cells.text("sender"),
    )


def _execution(time_ns: int, cells: Cells) -> Event:
    return records.Execution(
        time_ns,
        _id(cells),
        _qty(cells),
        _price(cells),
        cells.text("fee_code"),
        cells.money("fee"),
        cells.text("contra_id"),
        cells.text("firm"),
        cells.text("exec_id"),
        cells.text("corrects"),
        cells.text("sender"),
        venue_id=cells.text("venue_id"),
        trade_id=cells.text("trade_id"),
        routed=cells.truth("routed"),
    )


def _feed_event(kind: str, time_ns: int, cells: Cells) -> Event:
    more, trade_id = cells.truth("more"), cells.text("trade_id")
    if kind == "feed-add":
        firm, snapshot = cells.text("firm"), cells.truth("snapshot")
        side, qty, limit = _side(cells), _qty(cells), _price(cells)
        return records.FeedAdd(time_ns, _id(cells), side, qty, limit, firm, snapshot, more=more)
    if kind == "feed-cancel":
        qty = cells.count("qty") or 0
        return records.FeedCancel(time_ns, _id(cells), qty, cells.truth("snapshot"), more=more)
    if kind == "feed-execute":
        price, auction = cells.money("price"), cells.truth("auction")
        return records.FeedExecute(
            time_ns, _id(cells), _qty(cells), price, auction, trade_id=trade_id, more=more
        )
    if kind == "feed-replace":
        new_id = cells.text("new_id") or _id(cells)
        return records.FeedReplace(
            time_ns, _id(cells), new_id, _qty(cells), _price(cells), more=more
        )
    if kind == "feed-trade":
        resting, auction = cells.word("side", words.SIDE), cells.truth("auction")
        return records.FeedTrade(
            time_ns, _qty(cells), _price(cells), resting, auction, trade_id=trade_id, more=more
        )
    return records.FeedClear(time_ns)


def _reference_event(kind: str, time_ns: int, cells: Cells) -> Event:
    if kind == "instrument":
        round_lot, prior_close = cells.count("round_lot"), cells.money("prior_close")
        index, ticks = cells.word("index", words.INDEX), cells.word("ticks", words.TICKS)
        return records.Instrument(time_ns, round_lot, prior_close, index, ticks)
    if kind == "close":
        return records.Close(time_ns, _qty(cells), _price(cells), cells.flags(words.CLOSE_FLAG))
    if kind == "status":
        return records.Status(time_ns, needed_text("status", cells.word("status", words.STATUS)))
    if kind == "bands":
        return records.Bands(time_ns, cells.money("lower"), cells.money("upper"))
    if kind == "short-sales":
        status = cells.word("status", words.SHORT_SALES)
        return records.ShortSales(time_ns, needed_text("status", status))
    if kind == "signal":
        return records.Signal(time_ns, _side(cells))
    return _imbalance(time_ns, cells) if kind == "imbalance" else records.Clock(time_ns)


def _imbalance(time_ns: int, cells: Cells) -> Event:
    return records.RecordedImbalance(
        time_ns,
        needed_text("kind", cells.word("kind", words.IMBALANCE)),
        cells.word("side", words.SIDE),
        cells.count("qty") or 0,
        cells.count("paired") or 0,
        cells.money("reference_price"),
    )
