"""An order's terms and instructions, read through its venue's dialect."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.events.formats.fix.dialects import iex, pillar
from ruletape.events.formats.fix.dialects.table import NOTHING, Dialect, Meaning, Tag
from ruletape.events.formats.fix.instruments import Product
from ruletape.events.formats.fix.message import Message, NotModelled, quoted
from ruletape.schemas.records import FLAG_VALUES

_STRATEGY_SIDES: Final = {"": "buy", "as defined": "buy", "opposite": "sell"}
_PEGS: Final = ("midpoint", "primary-peg", "discretionary-peg")
_OTHER_CAPACITIES: Final = (47, 528, 582, 1815)
_EXEC_INST: Final = 18


@final
@mypyc_attr(acyclic=True)
class Terms:
    """An order's instructions, apart from its size and price.

    `price` and `tif` are as in a `Meaning`, where `until` is a time in force that expires.
    """

    def __init__(self) -> None:
        self.side = self.price = self.tif = self.stp = self.stp_group = self.visibility = ""
        self.capacity = "firm"
        self.flags: tuple[str, ...] = ()
        self.sessions: tuple[str, ...] = ()
        self.display: int | None = None
        self.discretion: int | None = None
        self.min_qty: int | None = None
        self.dropped: tuple[str, ...] = ()
        self.unknown_tags: tuple[int, ...] = ()
        # A bulk cancel may be limited to a desk or to a market maker's Q Orders, and in options
        # it spares the exchange's own market makers.
        self.desk = self.market_maker = ""
        self.is_own_market_maker = False
        self.is_restated = False  # Whether a replace has changed any of them.

    def for_restating(self) -> "Terms":
        """Return a copy, since the venue may yet refuse the replace."""
        terms = Terms()
        terms.side, terms.price, terms.tif = self.side, self.price, self.tif
        terms.stp, terms.stp_group, terms.capacity = self.stp, self.stp_group, self.capacity
        terms.flags, terms.sessions, terms.dropped = self.flags, self.sessions, self.dropped
        terms.display, terms.discretion, terms.min_qty = self.display, self.discretion, self.min_qty
        terms.desk, terms.market_maker = self.desk, self.market_maker
        terms.is_own_market_maker, terms.is_restated = self.is_own_market_maker, True
        return terms

    def add_flag(self, flag: str) -> None:
        if not self.flags:
            self.flags = (flag,)
        elif flag not in self.flags:
            self.flags = tuple(sorted([*self.flags, flag], key=FLAG_VALUES.index))


def terms_of(message: Message, dialect: Dialect, product: Product, side: str = "") -> Terms:
    """Raise NotModelled if the order must be left out. `side` stands if the message gives none."""
    terms = Terms()
    tags, plain = dialect.tags, dialect.plain
    for number in message.first:
        tag = tags.get(number)
        if tag is None:
            if number not in plain:
                terms.unknown_tags += (number,)
        elif number == _EXEC_INST:
            for code in message.text(number).replace(" ", ""):
                _apply(terms, tag, number, code)
        else:
            _apply(terms, tag, number, message.text(number))
    _settle_side(terms, message, product, side)
    terms.tif = terms.tif or "day"
    is_hidden = terms.visibility.startswith("hidden")
    terms.display = 0 if is_hidden else message.quantity(111 if 111 in message else 1138)
    terms.discretion = message.price(9565) or None
    if 110 in message and tags[110].other is NOTHING:
        terms.min_qty = message.quantity(110) or None
    if 204 not in message and (product.series or product.legs):
        # Only options rank by capacity, and an agency order need not be a Customer's.
        stated = [message.show(tag) for tag in _OTHER_CAPACITIES if tag in message]
        terms.dropped += tuple([f"the capacity ({text})" for text in stated[:1]])
    if dialect.name == "pillar":
        _finish_for_pillar(terms, message)
    elif dialect.name == "iex":
        _finish_for_iex(terms, message)
    elif terms.min_qty and not (
        terms.tif == "ioc" or terms.display == 0 or "midpoint" in terms.flags
    ):
        # The common rules would reject it, and the venue's own are not known.
        terms.min_qty = None
        terms.dropped += ("a minimum quantity on a displayed order (tag 110)",)
    return terms


def _apply(terms: Terms, tag: Tag, number: int, value: str) -> None:
    meaning = tag.values.get(value)
    if meaning is None:
        if number not in (40, 54, _EXEC_INST) and not value.strip("0."):
            return
        meaning = tag.other
    if meaning.left_out or meaning.dropped:
        shown = f"{number}={quoted(value)}" if tag.values else f"tag {number}"
        if meaning.left_out:
            raise NotModelled(f"{meaning.left_out} ({shown})")
        terms.dropped += (f"{meaning.dropped} ({shown})",)
    _take(terms, meaning)


def _take(terms: Terms, meaning: Meaning) -> None:
    for flag in meaning.flags:
        terms.add_flag(flag)
    # An order type such as Market on Close overrules the time in force.
    if meaning.tif and (meaning.price or not terms.tif):
        terms.tif = meaning.tif
    if meaning.display and terms.visibility != "shown":
        terms.visibility = meaning.display
    terms.side = meaning.side or terms.side
    terms.price = meaning.price or terms.price
    terms.sessions = meaning.sessions or terms.sessions
    terms.capacity = meaning.capacity or terms.capacity
    terms.stp = meaning.stp or terms.stp


def _settle_side(terms: Terms, message: Message, product: Product, side: str) -> None:
    if not terms.side and side:
        terms.side = side
    elif terms.side in _STRATEGY_SIDES:
        if not product.legs:
            message.require(54, "side")
            raise NotModelled(f"the side ({message.show(54)})")
        terms.side = _STRATEGY_SIDES[terms.side]


def _finish_for_pillar(terms: Terms, message: Message) -> None:
    terms.desk, terms.is_own_market_maker = message.text(116), message.raw(204) == "3"
    if 9478 in message:
        terms.market_maker = message.text(57 if message.is_answer else 50)
    # Only in an acknowledgement is 109 a ClientID, which stands for the MPID and desk.
    if message.is_answer and 109 in message:
        terms.stp_group = message.text(109)
    elif message.raw(20013) != "1":
        terms.stp_group = terms.desk


def pillar_stp(message: Message) -> str:
    """Return the mode in tag 7928, which is `none` for no prevention and empty for the default."""
    return pillar.SELF_TRADE.values.get(message.raw(7928), NOTHING).stp


def _finish_for_iex(terms: Terms, message: Message) -> None:
    if terms.display is not None and terms.display == message.quantity(38):
        terms.display = None
    if terms.tif == "open" or terms.tif == "close":
        # MaxFloor and 7928 are accepted but not enforced, and every such order is IEX Only.
        terms.display = None
        terms.flags = tuple([flag for flag in terms.flags if flag != "non-routable"])
        return
    qualifier = message.text(7928)
    if qualifier and not qualifier.startswith("--"):
        terms.stp, terms.stp_group = iex.SELF_TRADE.get(qualifier[2:], ""), qualifier[:2]
        if not terms.stp:
            terms.dropped += (f"self-trade prevention ({message.show(7928)})",)
        elif terms.stp == "decrement" and 18 not in message and message.kind == "D":
            terms.add_flag("non-routable")  # IEX refuses the mode only where 18 asks to route.


def limit_of(message: Message, terms: Terms, product: Product) -> int | None:
    """Return the limit price, or None for a market order or a peg without one."""
    if terms.price == "market":
        return None
    price = message.price(44, net=bool(product.legs))
    if terms.price == "peg" and not any(flag in _PEGS for flag in terms.flags):
        raise NotModelled("a pegged order that names no peg (40=P)")
    if terms.price == "peg" or terms.price == "optional":
        return price or None
    if price is None:
        raise NotModelled("a limit order with no price (44)")
    return price


def buys(message: Message) -> bool | None:
    """Return whether a message is about a buy order, or None if it does not say."""
    code = message.raw(54)
    return True if code == "1" else False if code == "2" or code == "5" or code == "6" else None
