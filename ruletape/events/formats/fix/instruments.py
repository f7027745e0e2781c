"""What is traded: a symbol, an option series or a strategy's legs."""

import re
from functools import lru_cache
from typing import Final, NamedTuple

from ruletape.events.formats.checks import parse_symbol
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.limits import MAX_LEGS, MAX_SYMBOL
from ruletape.events.streams import split_symbol
from ruletape.schemas.records import Leg
from ruletape.units import DOLLAR

_STRIKE_UNIT: Final = DOLLAR // 1000
_OPTION_ROOT: Final = re.compile(r"[A-Z0-9.]{1,6}")
_EXPIRY: Final = re.compile(r"20[0-9]{6}")
_LEG_SIGNS: Final = {"1": 1, "2": -1, "5": -1, "6": -1}


class Product(NamedTuple):
    root: str
    series: str = ""
    legs: tuple[Leg, ...] = ()


class _SeriesTags(NamedTuple):
    symbol: int
    expiry: int
    month: int
    put_or_call: int
    cfi: int
    strike: int


_OWN: Final = _SeriesTags(symbol=55, expiry=541, month=200, put_or_call=201, cfi=461, strike=202)
_LEG: Final = _SeriesTags(symbol=600, expiry=611, month=610, put_or_call=1358, cfi=608, strike=612)


def product_of(message: Message, default_symbol: str = "") -> Product:
    """Return what a message trades. The root is empty if the message does not say."""
    entries = message.group(555, limit=MAX_LEGS)
    if not entries:
        return single_product(message, default_symbol)
    return strategy(tuple([_leg(entry) for entry in entries]))


def strategy(legs: tuple[Leg, ...]) -> Product:
    roots = [split_symbol(leg.series)[0] for leg in legs]
    if len(set(roots)) > 1:
        raise NotModelled("a strategy with legs on different roots")
    return Product(roots[0], "", legs)


def single_product(message: Message, default_symbol: str = "") -> Product:
    return _product(message, _symbol(message) or default_symbol, _OWN)


def root_of(message: Message) -> str:
    return _split(message, 55, _symbol(message)).root


def leg_series(entry: Message) -> str:
    series = _product(entry, entry.require(600, "leg's symbol"), _LEG).series
    if not series:
        raise NotModelled("a leg that is not an option")
    return series


def _leg(entry: Message) -> Leg:
    series = leg_series(entry)
    sign = _LEG_SIGNS.get(entry.require(624, "leg's side"))
    if sign is None:
        raise entry.invalid(624, "is neither buy (1) nor sell (2)")
    if 623 not in entry and 687 in entry:
        raise NotModelled("legs sized by quantity (687) and not by ratio (623)")
    return Leg(sign * (entry.positive(623, "leg's ratio") if 623 in entry else 1), series)


def _symbol(message: Message) -> str:
    tag = 48 if message.text(55) in ("", "[N/A]") else 55
    symbol = message.text(tag)
    if symbol and 65 in message:
        symbol += " " + message.text(65)
    if len(symbol) > MAX_SYMBOL:
        raise message.error(tag, f"longer than the limit of {MAX_SYMBOL} characters for a symbol")
    return symbol


@lru_cache(maxsize=32_768)
def _named(symbol: str) -> Product:
    return Product(*parse_symbol(symbol)) if symbol else Product("")


def _split(message: Message, tag: int, symbol: str) -> Product:
    try:
        return _named(symbol)
    except ValueError as error:
        raise message.error(tag, str(error)) from None


def _product(message: Message, symbol: str, tags: _SeriesTags) -> Product:
    product = _split(message, tags.symbol, symbol)
    if product.series or not symbol:
        return product
    strike, cfi = message.money(tags.strike), message.text(tags.cfi)
    if not (strike or cfi.startswith("O") or (tags is _OWN and message.text(167) == "OPT")):
        return product
    kind = {"0": "P", "1": "C"}.get(message.text(tags.put_or_call), cfi[1:2])
    expiry_tag = tags.expiry if tags.expiry in message else tags.month
    expiry = message.text(expiry_tag)
    if len(expiry) == 6 and 205 in message:
        expiry += message.text(205).rjust(2, "0")
    if not (strike and kind in ("C", "P") and _EXPIRY.fullmatch(expiry)):
        raise NotModelled("an option without its full expiry date, strike, and put or call")
    if strike < 0:
        raise message.invalid(tags.strike, "is a negative strike")
    symbol = symbol.upper()
    if strike % _STRIKE_UNIT or strike >= 100_000 * DOLLAR or not _OPTION_ROOT.fullmatch(symbol):
        raise NotModelled("an option whose root or strike does not fit an OCC symbol")
    return _split(message, expiry_tag, f"{symbol}{expiry[2:]}{kind}{strike // _STRIKE_UNIT:08}")
