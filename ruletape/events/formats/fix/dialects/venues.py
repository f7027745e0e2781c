"""Which dialect each venue speaks."""

from typing import Final

from ruletape.events.formats.fix.dialects import iex, nasdaq, pillar, standard
from ruletape.events.formats.fix.dialects.table import Dialect

_DIALECTS: Final = {
    **dict.fromkeys(("XNYS", "XASE", "ARCX", "XCIS", "XCHI"), pillar.EQUITIES),
    **dict.fromkeys(("ARCO", "AMXO"), pillar.OPTIONS),
    "IEXG": iex.EQUITIES,
    "XNAS": nasdaq.EQUITIES,
}


def dialect_of(venue: str, is_option: bool = False) -> Dialect:
    dialect = _DIALECTS.get(venue, standard.EQUITIES)
    if not is_option:
        return dialect
    return pillar.OPTIONS if dialect.name == "pillar" else standard.OPTIONS
