"""FIX drop copies beside a feed, from the file to the verdict."""

import json
from decimal import Decimal

from ruletape import export_log, import_files, reconcile_log, replay_log

from support.histories import import_lines

FEED = """
10:00:01 feed-add id=9001 side=sell qty=100 price=20.05
10:00:01 feed-add id=9002 side=sell qty=100 price=20.05
10:00:04 feed-execute id=9001 qty=100 trade_id=1
10:00:04 feed-execute id=9002 qty=30 trade_id=2
10:00:06 feed-execute id=9002 qty=70 trade_id=3
"""
REPORT = "8=FIX.4.2|9=0|35=8|49=INET|56=ACME|34={0}|37=9002|11=K1|55=XYZ|54=2|38=100|40=2|44=20.05|"
REPORT += "17=E{0}|60=20240301-15:00:0{1}|{2}|10=000|\n"
RATES = {"XNAS": {"fees": {"A": "-0.0020"}}}


def drop_copy(folder, *fees):
    fills = ["150=1|39=1|32=30|151=70", "150=2|39=2|32=70|151=0"]
    bodies = [
        f"{fill}|31=20.05|9882=A|12={fee}|13=3" for fill, fee in zip(fills, fees, strict=True)
    ]
    bodies = zip((1, 4, 6), ["150=0|39=0|151=100", *bodies], strict=True)
    (folder / "copy.fix").write_text("".join(REPORT.format(n, *b) for n, b in enumerate(bodies, 1)))
    import_files(folder / "log.db", [folder / "copy.fix"])
    return folder / "log.db"


def test_tag_37_says_which_of_two_like_orders_is_the_members(tmp_path):
    import_lines(tmp_path / "log.db", FEED)
    log = drop_copy(tmp_path, "-0.06", "-0.14")
    replayed, audit = replay_log(log), reconcile_log(log, RATES, firm="ACME")
    assert (replayed.volume, replayed.resting) == (200, 0)
    assert [(t["fee_code"], t["qty"]) for t in replayed.totals if t["firm"]] == [("ADD", 100)]
    assert (audit.recorded, audit.matched, audit.fees_checked, audit.incidents) == (3, 3, 2, [])
    assert [(o["feed_id"], o["place"], o["turn"]) for o in audit.orders] == [("9002", 2, "in-turn")]


def test_alone_its_fees_are_checked_and_its_priority_is_not(tmp_path):
    audit = reconcile_log(drop_copy(tmp_path, "4.00", "4.00"), RATES)
    assert (audit.fees_checked, audit.overcharge, audit.unchecked) == (2, "8.20", 2)


def test_every_seventh_order_of_a_real_feed_leaves_its_volume_as_it_was(samples, tmp_path):
    log, own, sold = tmp_path / "log.db", {}, 0
    import_files(log, [samples / "itch" / "AAPL_2020-01-30_first10k.itch"])
    export_log(log, tmp_path / "feed.jsonl")
    lines = (tmp_path / "feed.jsonl").read_text().splitlines()
    for number, row in enumerate(json.loads(line, parse_float=Decimal) for line in lines):
        if row["event"] == "feed-add" and number % 7 == 0:
            names = {"event": "order", "id": f"K{number}", "venue_id": row["id"], "firm": "ACME"}
            own[row["id"]] = {
                key: row[key] for key in row if key not in ("more", "snapshot")
            } | names
        elif row["event"] == "feed-replace" and row["id"] in own:
            own[row["new_id"]] = None
        sold += row["qty"] if row["event"] == "feed-execute" and row["id"] in own else 0
    orders = "".join(json.dumps(row, default=str) + "\n" for row in own.values() if row)
    (tmp_path / "own.jsonl").write_text(orders)
    import_files(log, [tmp_path / "own.jsonl"])
    replayed = replay_log(log)
    added = [t["qty"] for t in replayed.totals if (t["firm"], t["fee_code"]) == ("ACME", "ADD")]
    assert (replayed.volume, replayed.resting, added) == (56_086, 215, [sold])
    assert reconcile_log(log).incidents == []
