"""Rebuilds every book of a one-day log, on all cores, and prints the last best prices and sizes."""

import json
import sys

from ruletape import recorded_books

if __name__ == "__main__":
    books = recorded_books(sys.argv[1], "23:59:59.999999999")
    print(json.dumps({"tops": {book.symbol: [book.bids[0], book.asks[0]] for book in books}}))
