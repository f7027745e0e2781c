"""Histories and rule versions for the tests of explanations, impact and the report."""

from support.histories import import_lines

ALO_RESERVES = "SR-NYSEAMER-2023-56"

# R1 is rejected before that filing. After it, R1 takes the fill that would have gone to B1.
DISPLACED = """
09:30:00 quote bid=10.00 ask=10.10
10:00:01 order id=B1 firm=BEE side=buy qty=300 price=10.01
10:00:02 order id=R1 firm=ARR side=buy qty=500 price=10.02 display=100 flags=alo
10:00:03 order id=S1 firm=ESS side=sell qty=250 price=10.01
10:00:04 order id=Q1 firm=CUE side=sell qty=100 price=10.08
"""


def history(folder, lines, venue="XASE", day="2023-10-02"):
    """Import the lines, so that line N is record N, and return the log's path."""
    return import_lines(folder / "log.db", lines, venue, day)


def overlay(folder, text):
    """Write an overlay, and return the versions without and with it."""
    (folder / "what-if.toml").write_text(text)
    return {"old": "historic", "new": f"historic,{folder / 'what-if.toml'}"}
