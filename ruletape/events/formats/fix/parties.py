"""Who an order belongs to, and which venue it went to."""

import re
from typing import Final, final

from ruletape.events.formats.fix.dialects.table import Dialect
from ruletape.events.formats.fix.dialects.venues import dialect_of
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


@final
class Parties:
    """`venue` is the one that --venue names, if any."""

    def __init__(self, venue: str) -> None:
        self._venue = venue
        self._dialects: dict[str, Dialect] = {}

    def identify(self, message: Message) -> Dialect:
        """Set the message's member, sender and firm, and return its session's dialect.

        The member is the session that entered the order. The sender is whose ClOrdIDs it uses: the
        member, and the firm that it acts for.
        """
        is_answer = message.is_answer
        far_end = 49 if is_answer else 56
        dialect = self._dialects.get(message.raw(far_end))
        if dialect is None:
            dialect = dialect_of(market(message, far_end, False) or self._venue)
            self._dialects[message.raw(far_end)] = dialect
        origin = message.text(dialect.session_tag) if is_answer else ""
        member = origin or message.text(56 if is_answer else 49)
        firm = message.text(128 if is_answer else 115)
        if not firm and dialect.name == "nasdaq":
            firm = message.text(109)
        message.member = member
        message.sender = f"{member}/{firm}" if firm else member
        # IEX's drop copy gives the MPID, and then three digits for a direct session.
        message.firm = firm or (origin[:4] if dialect.name == "iex" else "")
        return dialect

    def venue_of(self, message: Message, is_option: bool, warn: Warn) -> str:
        """Return the first named by ExDestination, SecurityExchange, LastMkt or the session."""
        if self._venue:
            return self._venue
        session = market(message, 49 if message.is_answer else 56, is_option)
        if session and 100 not in message and 207 not in message:
            return session  # LastMkt then says only where the venue routed the order.
        named = [venue for tag in (100, 207, 30) if (venue := market(message, tag, is_option))]
        named += [session] if session else []
        if not named:
            warn(f"no venue is named, so {NO_MARKET} (no market) is used; set it with --venue")
            return NO_MARKET
        if other := next((venue for venue in named if venue != named[0]), ""):
            warn(
                f"both {named[0]} and {other} are named, and {named[0]} is used; --venue settles it"
            )
        return named[0]


def firm_of(message: Message) -> str:
    return message.firm or party_firm(message) or message.member


def party_firm(message: Message) -> str:
    if 453 not in message:
        return ""
    by_role = {party.text(452): party.text(448) for party in message.group(453, strict=False)}
    return next((by_role[role] for role in _FIRM_ROLES if by_role.get(role)), "")


def market(message: Message, tag: int, is_option: bool) -> str:
    """Return the MIC that a field stands for, or nothing."""
    code = message.text(tag).upper()
    if not code:
        return ""
    is_comp_id = tag in (49, 56)  # Anyone may call themselves A or XMPL.
    if code in _MICS or (not is_comp_id and _LIKE_A_MIC.fullmatch(code)):
        return code
    venue = "" if is_comp_id and len(code) == 1 else _NAMES.get(code, "")
    return _OPTIONS_MARKETS.get(venue, venue) if is_option else venue
