"""An order's terms and instructions.

An instruction that changes when an order enters the book, or at what price, raises NotModelled and
the order is left out. Any other that we do not model is a warning, and the order goes without it.
"""

from typing import Final, NamedTuple

from ruletape.events.formats.fix.instruments import Product
from ruletape.events.formats.fix.message import Message, NotModelled, Warn, quoted
from ruletape.schemas.records import FLAG_VALUES

_PILLAR: Final = frozenset({"XNYS", "XASE", "ARCX", "XCIS", "XCHI", "ARCO", "AMXO"})

_SIDES: Final = {"1": "buy", "2": "sell", "5": "short", "6": "short"}
_STRATEGY_SIDES: Final = {"B": "buy", "C": "sell"}  # As defined, and opposite.
_TIMES_IN_FORCE: Final = {"0": "day", "1": "gtc", "3": "ioc", "4": "fok", "5": "gtx", "7": "close"}
_CAPACITIES: Final = {
    "0": "customer",
    "1": "firm",
    "2": "broker",
    "3": "market-maker",
    "4": "market-maker",
    "8": "professional",
}
_MARKET_TYPES: Final = ("1", "5")
_LIMIT_TYPES: Final = ("2", "B")
_CLOSE_TYPES: Final = ("5", "A", "B")
_EXEC_INST_FLAGS: Final = {"f": "iso", "M": "midpoint", "h": "non-routable"}
_OTHER_PEGS: Final = "09LOPRTWad"
_TAG_FLAGS: Final = {
    9303: {"N": "non-routable"},
    20003: {"3": "cancel-if-repriced", "4": "cancel-after-reprice"},
}
_LEFT_OUT_FOR: Final = {99: "a stop price", 211: "a peg offset", 1100: "a trigger"}
_IGNORED: Final = {
    110: "a minimum quantity",
    126: "an expiry time",
    168: "an effective time",
    210: "a largest size to show",
    336: "a trading session",
    388: "discretion",
    389: "a discretionary offset",
    847: "a target strategy",
    1084: "a display method",
    1089: "a match increment",
    1090: "a limit on price levels",
    2362: "self-trade prevention",
    2964: "self-trade prevention",
    7928: "self-trade prevention",
    9202: "a special order type",
}
_ZERO_MEANS_NONE: Final = frozenset({110, 389, 1089, 1090, 7928})
_READ: Final = frozenset({9202, 9303, 9416, 9565, 9730, 20003})
_FIRST_USER_TAG: Final = 5000


class Instructions(NamedTuple):
    """What an order keeps for life: no replace event can change these."""

    side: str
    tif: str
    display: int | None
    flags: tuple[str, ...]
    capacity: str
    discretion: int | None


def instructions_of(
    message: Message, venue: str, product: Product, warn: Warn, side: str = ""
) -> Instructions:
    """`side` stands if the message gives none, as a replace may not."""
    if 54 in message or not side:
        side = side_of(message, product)
    tif = _time_in_force(message, warn)
    flags, hidden = _exec_inst(message, venue, warn)
    flags |= _venue_flags(message, product, warn)
    if message.text(1094) == "2":
        flags.add("midpoint")
    for tag, meaning in _IGNORED.items():
        if tag in message and not (tag in _ZERO_MEANS_NONE and _is_zero(message, tag)):
            warn(_ignored(f"{meaning} (tag {tag})"))
    return Instructions(
        side,
        tif,
        0 if hidden else message.quantity(111 if 111 in message else 1138),
        tuple(flag for flag in FLAG_VALUES if flag in flags),
        capacity_of(message, product, warn),
        message.price(9565) or None,
    )


def limit_of(message: Message, product: Product) -> int | None:
    """Return the limit price, or None for a market order or a midpoint order without one."""
    for tag, meaning in _LEFT_OUT_FOR.items():
        if not _is_zero(message, tag):
            raise NotModelled(f"{meaning} (tag {tag})")
    codes = message.text(18)
    if any(code in _OTHER_PEGS for code in codes) or message.text(1094) not in ("", "2"):
        raise NotModelled("a peg other than the midpoint (tag 18 or 1094)")
    if "S" in codes:
        raise NotModelled("a suspended order (18=S)")
    kind = message.text(40)
    if kind in _MARKET_TYPES:
        return None
    price = message.price(44, net=bool(product.legs))
    if kind == "A" or (kind == "P" and ("M" in codes or 1094 in message)):
        return price or None
    if kind and kind not in _LIMIT_TYPES:
        name = "a stop order" if kind in ("3", "4") else "the order type"
        raise NotModelled(f"{name} ({message.show(40)})")
    if price is None:
        raise NotModelled("a limit order with no price (44)")
    return price


def side_of(message: Message, product: Product) -> str:
    if product.legs and message.text(54) in ("", "B", "C"):
        return _STRATEGY_SIDES[message.text(54) or "B"]
    code = message.require(54, "side")
    if code in _SIDES:
        return _SIDES[code]
    if len(code) == 1 and code in "34789ABCDEFGH":
        raise NotModelled(f"the side ({message.show(54)})")
    raise message.invalid(54, "is not a side")


def buys(message: Message) -> bool | None:
    """Return whether a message is about a buy order, or None if it does not say."""
    side = _SIDES.get(message.text(54))
    return None if side is None else side == "buy"


def capacity_of(message: Message, product: Product, warn: Warn) -> str:
    if message.text(204) in _CAPACITIES:
        return _CAPACITIES[message.text(204)]
    # Only options rank by capacity, and an agency order need not be a Customer's.
    tags = [204, 47, 528, 582, 1815] if product.series or product.legs else [204]
    if stated := [tag for tag in tags if tag in message]:
        warn(f"the capacity {message.show(stated[0])} is not modelled, and firm is assumed")
    return "firm"


def unread_user_tags(message: Message) -> list[int]:
    """A venue's own tag may be an instruction, and only its specification could tell."""
    tags = (tag for tag, _ in message.fields if tag >= _FIRST_USER_TAG)
    return [tag for tag in tags if tag not in _READ and tag not in _IGNORED]


def _ignored(instruction: str) -> str:
    return f"{instruction} is not modelled, and the order is replayed without it"


def _is_zero(message: Message, tag: int) -> bool:
    return not message.text(tag).strip("0.")


def _time_in_force(message: Message, warn: Warn) -> str:
    code = message.text(59) or "0"
    if message.text(40) in _CLOSE_TYPES:
        return "close"
    if code == "6":
        warn("good till date (59=6) is not modelled, and the order is replayed as gtc")
        return "gtc"
    if code not in _TIMES_IN_FORCE:
        name = "an order for the opening" if code == "2" else "the time in force"
        raise NotModelled(f"{name} ({message.show(59)})")
    return _TIMES_IN_FORCE[code]


def _exec_inst(message: Message, venue: str, warn: Warn) -> tuple[set[str], bool]:
    """Return the flags in ExecInst, and whether it hides the order."""
    flags: set[str] = set()
    hidden = False
    for code in message.text(18).replace(" ", ""):
        if code == "6":
            flags.add("post-only" if venue == "IEXG" else "alo")
        elif code in _EXEC_INST_FLAGS:
            flags.add(_EXEC_INST_FLAGS[code])
        # Nasdaq Nordic puts 18=N on orders that its own tag 9140 marks as displayed.
        elif code == "N" and venue != "IEXG" and message.text(9140) != "Y":
            hidden = True
            if venue not in _PILLAR:
                warn(f"18=N is read as hidden, as on Pillar; it may mean otherwise on {venue}")
        else:
            warn(_ignored(f"the instruction 18={quoted(code)}"))
    return flags, hidden


def _venue_flags(message: Message, product: Product, warn: Warn) -> set[str]:
    is_option = product.series or product.legs
    extended = {"N": "alo"} if is_option else {"A": "alo", "8": "imbalance-offset"}
    flags = set()
    for tag, meanings in (_TAG_FLAGS | {9416: extended}).items():
        if message.text(tag) in meanings:
            flags.add(meanings[message.text(tag)])
        elif not _is_zero(message, tag):
            warn(_ignored(f"the instruction {message.show(tag)}"))
    return flags
