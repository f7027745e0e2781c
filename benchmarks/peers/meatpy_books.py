"""Reads an ITCH file once, sending each message to the one MeatPy book that it is for."""

import datetime
import json
import sys

from meatpy.itch50 import ITCH50MarketProcessor, ITCH50MessageReader

processors = {}
with ITCH50MessageReader(sys.argv[1]) as reader:
    for message in reader:
        if message.stock_locate not in processors:
            day = datetime.datetime(2020, 1, 30)
            processors[message.stock_locate] = ITCH50MarketProcessor(message.stock, day)
        processors[message.stock_locate].process_message(message)
books = [processor.current_lob for processor in processors.values()]
tops = [[side[0].price * 10**5 for side in (book.bid_levels, book.ask_levels)] for book in books]
print(json.dumps({"tops": tops}))
