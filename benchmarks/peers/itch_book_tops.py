"""Prints each symbol's last best prices and sizes, from the folder that itch2parquet wrote."""

import json
import sys

from pyarrow import parquet

names = ["symbol", "bid_px", "bid_sz", "ask_px", "ask_sz"]
table = parquet.read_table(f"{sys.argv[1]}/bbo.parquet", columns=names)
rows = zip(*(table[name].to_pylist() for name in names), strict=True)
last = {symbol: rest for symbol, *rest in rows}
tops = {
    symbol: [[round(bid * 10**9), bid_qty], [round(ask * 10**9), ask_qty]]
    for symbol, (bid, bid_qty, ask, ask_qty) in last.items()
}
print(json.dumps({"tops": tops}))
