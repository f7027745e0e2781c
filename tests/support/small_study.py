"""A log small enough to work out by eye: three trades on XASE, one of them under $10."""

import ruletape

from support.histories import import_lines

LINES = """
10:00:00.000000001 order id=S1 firm==SUM(A1) side=sell qty=100 price=9.99
10:00:01 order id=-7 firm=B"C side=sell qty=200 price=10.01
10:00:02 order id=B1 firm=A side=buy qty=250 price=10.01
10:00:03 order id=R1 firm=A side=buy qty=500 price=10.02 display=100 flags=alo
"""
CHANGE = "SR-NYSEAMER-2023-56"


def small_study(folder):
    """Return the log, a replay's results and a diff's. Without the filing, R1 is rejected."""
    log = import_lines(folder / "log.db", LINES, venue="XASE")
    ruletape.replay_log(log, out=folder / "replay.db")
    ruletape.diff_log(log, change=CHANGE, out=folder / "diff.db")
    return log, folder / "replay.db", folder / "diff.db"
