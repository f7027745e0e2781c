"""Who an order belongs to, and which venue it went to."""

import re
from typing import Final

from ruletape.events.formats.fix.message import Message, Warn

NO_MARKET: Final = "XXXX"  # ISO 10383's code for no market.

_FIRM_ROLES: Final = ("1", "13", "7")  # Executing, order origination and entering firm.
_MICS: Final = frozenset(
    {
        *("XNYS", "XASE", "ARCX", "XCIS", "XCHI", "XNAS", "XBOS", "XPSX", "IEXG", "BATS", "BATY"),
        *("EDGA", "EDGX", "MEMX", "EPRL", "LTSE", "ARCO", "AMXO", "XCBO", "C2OX", "BATO", "EDGO"),
        *("XISX", "GMNI", "MCRY", "XPHL", "XNDQ", "XBXO", "XMIO", "MPRL", "EMLD", "XBOX", "MXOP"),
    }
)
_NAMES: Final = {
    **dict.fromkeys(("NYSE", "N"), "XNYS"),
    **dict.fromkeys(("AMEX", "NYSEAMER", "A"), "XASE"),
    **dict.fromkeys(("ARCA", "NYSEARCA", "P"), "ARCX"),
    **dict.fromkeys(("NASDAQ", "NSDQ", "INET", "O"), "XNAS"),
    "IEX": "IEXG",
}
_OPTIONS_MARKETS: Final = {"XASE": "AMXO", "ARCX": "ARCO", "XNAS": "XNDQ"}
_LIKE_A_MIC: Final = re.compile(r"X[A-Z0-9]{3}")


def is_answer(message: Message) -> bool:
    return message.text(35) in ("8", "9", "j")


def member_of(message: Message) -> str:
    """Return the CompID at the order's end of the session."""
    return message.text(56 if is_answer(message) else 49)


def sender_of(message: Message) -> str:
    """Return whose ClOrdIDs the message uses: the member, and the firm it acts for."""
    behalf = _behalf(message)
    return f"{member_of(message)}/{behalf}" if behalf else member_of(message)


def firm_of(message: Message) -> str:
    return _behalf(message) or party_firm(message) or member_of(message)


def party_firm(message: Message) -> str:
    by_role = {party.text(452): party.text(448) for party in message.group(453, strict=False)}
    return next((by_role[role] for role in _FIRM_ROLES if by_role.get(role)), "")


def _behalf(message: Message) -> str:
    return message.text(128 if is_answer(message) else 115)


def venue_of(message: Message, is_option: bool, warn: Warn) -> str:
    """Return the first venue named by ExDestination, SecurityExchange, LastMkt or the session."""
    tags = (100, 207, 30, 49 if is_answer(message) else 56)
    named = [venue for tag in tags if (venue := market(message, tag, is_option))]
    if not named:
        warn(f"no venue is named, so {NO_MARKET} (no market) is used; set it with --venue")
        return NO_MARKET
    if other := next((venue for venue in named if venue != named[0]), ""):
        warn(f"both {named[0]} and {other} are named, and {named[0]} is used; --venue settles it")
    return named[0]


def market(message: Message, tag: int, is_option: bool) -> str:
    """Return the MIC that a field stands for, or nothing."""
    code = message.text(tag).upper()
    is_comp_id = tag in (49, 56)  # Anyone may call themselves A or XMPL.
    if code in _MICS or (not is_comp_id and _LIKE_A_MIC.fullmatch(code)):
        return code
    venue = "" if is_comp_id and len(code) == 1 else _NAMES.get(code, "")
    return _OPTIONS_MARKETS.get(venue, venue) if is_option else venue
