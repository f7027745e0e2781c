"""Links the fills that no trade id does, and the refills of a reserve order."""

from ruletape.projections.linking.by_id import role_in
from ruletape.projections.linking.claims import LATEST_REPORT_NS, Claims, room
from ruletape.projections.linking.members import BY_ORDER_ID, BY_TERMS, MAKER, TAKER, Reported, Sent
from ruletape.projections.linking.tape import Print


def link_refills(claims: Claims, sent: Sent) -> None:
    """A refill is the one order of its size to join that price as the last display is hit."""
    if not sent.display():
        return
    index = 0
    while index < len(sent.showings):
        showing = sent.showings[index]
        index += 1
        for each in claims.tape.prints_of.get(showing.root, []):
            left = _undisplayed(sent, each.time_ns)
            found = [
                other
                for other in claims.showings_near(showing.sign * showing.price, each.time_ns)
                if (other.time_ns, other.series) == (each.time_ns, each.series)
                and other.number > each.number
                and (other.qty == sent.shown_of(left) or other in sent.showings)
            ]
            if len(found) == 1 and left > 0:
                claims.own(sent, found[0], BY_TERMS)


def _undisplayed(sent: Sent, time_ns: int) -> int:
    placed = [p for p in sent.placings if p.showing is not None and p.showing.time_ns <= time_ns]
    first = placed[-1].showing if placed else None
    if first is None:
        return 0
    since = [s for s in sent.showings if s.number >= first.number and s.time_ns <= time_ns]
    return placed[-1].untaken() - sum([showing.qty for showing in since])


def link_makers_fills(claims: Claims, sent: Sent) -> None:
    """Set reports against its own orders' executions: like for like, then however they are cut."""
    reports = _open_reports(sent)
    prints = claims.prints_on(sent) if reports else []
    how = BY_ORDER_ID if sent.how == BY_ORDER_ID else BY_TERMS
    for report in reports:
        alike = [each for each in _open_prints(prints, report) if each.maker_left == report.left]
        if alike:
            nearest = min(alike, key=lambda each: abs(each.time_ns - report.time_ns))
            if claims.is_near(nearest.time_ns, report.time_ns):
                claims.attach(sent, report, nearest, MAKER, how)
    for report in _open_reports(sent):
        found = _open_prints(prints, report)
        if sum([each.maker_left for each in found]) >= report.left and not _may_have_taken(
            claims, sent, report
        ):
            for each in found:
                if report.left:
                    claims.attach(sent, report, each, MAKER, how)


def _may_have_taken(claims: Claims, sent: Sent, report: Reported) -> bool:
    """A report from the moment of arrival is not of an execution that came long afterwards."""
    arriving = any(claims.is_near(report.time_ns, placing.time_ns) for placing in sent.placings)
    prints = _open_prints(claims.prints_on(sent), report) if arriving else []
    return arriving and not any(claims.is_near(each.time_ns, report.time_ns) for each in prints)


def _open_prints(prints: list[Print], report: Reported) -> list[Print]:
    return [
        each
        for each in prints
        if each.maker_left
        and each.price == report.price
        and abs(report.time_ns - each.time_ns) <= LATEST_REPORT_NS
    ]


def link_lone_fills(claims: Claims, orders: list[Sent]) -> None:
    """Link each other report to the one execution that it could be, if no other could be it."""
    asked: list[tuple[Sent, Reported, Print, str]] = []
    wanted: dict[tuple[int, str], int] = {}
    for sent in orders:
        for report in _open_reports(sent):
            found = [
                each
                for each in claims.prints_near(report.time_ns)
                if _could_be(claims, sent, report, each)
            ]
            report.is_ambiguous = bool(found)
            found = [each for each in found if each.time_ns == report.time_ns] or found
            for each in found:
                role = role_in(claims, sent, report, each)
                wanted[each.number, role] = wanted.get((each.number, role), 0) + 1
                if len(found) == 1:
                    asked.append((sent, report, each, role))
    for sent, report, each, role in asked:
        if wanted[each.number, role] == 1 or each.auction:
            report.is_ambiguous = False
            showing = each.showing
            if role != MAKER or showing is None or claims.own(sent, showing, BY_TERMS):
                claims.attach(sent, report, each, role, BY_TERMS)


def _could_be(claims: Claims, sent: Sent, report: Reported, each: Print) -> bool:
    if each.price != report.price or each.series != (report.execution.series or sent.series):
        return False
    if report.trade_id and each.trade_id and claims.trade_ids_hold:
        return False
    role, showing = role_in(claims, sent, report, each), each.showing
    if each.auction and showing is None:
        return each.qty >= report.left
    if room(each, role) != report.left:
        return False
    if showing is None or not role:
        return True
    if role == TAKER:
        arriving = any(claims.is_near(each.time_ns, placing.time_ns) for placing in sent.placings)
        return not each.auction and (arriving or not sent.showings)
    if showing.root in claims.owners or (report.venue_id and claims.order_ids_hold):
        return False
    return sent.entry is None or (sent.may_show() and (sent.display() > 0 or not sent.showings))


def _open_reports(sent: Sent) -> list[Reported]:
    return [each for each in sent.reports if not each.prints and not each.execution.routed]
