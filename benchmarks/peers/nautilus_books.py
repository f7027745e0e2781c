"""Loads a DBN file of MBO records some number of times, each into an L3 book of its own."""

import json
import sys

from nautilus_trader.adapters.databento.loaders import DatabentoDataLoader
from nautilus_trader.model.book import OrderBook
from nautilus_trader.model.enums import BookType
from nautilus_trader.model.identifiers import InstrumentId

loader, tops = DatabentoDataLoader(), []
for number in range(int(sys.argv[2])):
    instrument = InstrumentId.from_str(f"Z{number}.GLBX")
    book = OrderBook(instrument, BookType.L3_MBO)
    for delta in loader.from_dbn_file(sys.argv[1], instrument_id=instrument):
        book.apply_delta(delta)
    tops.append(
        [int(p.as_decimal() * 10**9) for p in (book.best_bid_price(), book.best_ask_price())]
    )
print(json.dumps({"tops": tops}))
