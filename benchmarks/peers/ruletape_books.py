"""Rebuilds the book of every stream in a log, in one process, and prints the last best prices."""

import json
import sys

from ruletape.events.log.log import Log
from ruletape.replay.books.states import book_states

with Log.open(sys.argv[1]) as log:
    streams = [plan.stream for plan in log.plans()]
tops = {}
for stream in streams:
    (book,) = book_states(sys.argv[1], stream.root, at=f"{stream.day}T23:59:59.999999999")
    tops[stream.root] = [book.bids[0][0], book.asks[0][0]]
print(json.dumps({"tops": list(tops.values())}))
