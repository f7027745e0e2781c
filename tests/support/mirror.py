"""Turns a flow around $10 upside down, so that buyers sell and high prices are low."""

from copy import copy

from ruletape.schemas.records import Bands, Order, Quote, Replace

from support.flows import TEN_DOLLARS
from support.naive_book import OTHER


def reflect(price):
    return price and TEN_DOLLARS[0] + TEN_DOLLARS[-1] - price


def mirrored(event):
    event = copy(event)
    if isinstance(event, Quote):
        event.bid, event.ask = reflect(event.ask), reflect(event.bid)
        event.bid_qty, event.ask_qty = event.ask_qty, event.bid_qty
    elif isinstance(event, Bands):
        event.lower, event.upper = reflect(event.upper), reflect(event.lower)
    elif isinstance(event, Order | Replace):
        event.price = reflect(event.price)
    if getattr(event, "side", None):
        event.side = OTHER.get(event.side, "buy")
    return event
