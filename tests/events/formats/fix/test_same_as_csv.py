"""The filings' order types mean the same in FIX as in CSV."""

import json

import pytest

from support.fix import log_of
from support.logs import events_by_stream

CALL = "55=XYZ|200=202412|205=20|201=1|202=50"
LEG = "600=XYZ|608=OC|611=20241220|612={}|623=1|624={}"
C50, C55 = "XYZ241220C00050000", "XYZ241220C00055000"
LIMIT = "40=2|44="
FIX = [
    f"D|56=XASE|11=S1|55=XYZ|54=2|38=100|{LIMIT}10.05",
    f"D|56=XASE|11=R1|55=XYZ|54=1|38=1000|{LIMIT}10.05|9416=A|111=200",
    f"D|56=XASE|49=TWO|11=S2|55=XYZ|54=5|38=300|{LIMIT}10.04|59=3",
    f"G|56=XASE|11=S3|41=S1|55=XYZ|54=2|38=50|{LIMIT}10.07",
    "F|56=XASE|11=C1|41=S3",
    f"D|56=IEXG|11=H1|55=XYZ|54=2|38=100|{LIMIT}10.00|111=0",
    f"D|56=IEXG|49=TWO|11=P1|55=XYZ|54=1|38=200|{LIMIT}10.05|18=6",
    f"D|56=ARCO|11=O1|{CALL}|54=1|38=50|{LIMIT}1.00|9416=N|111=10|204=1",
    f"D|56=ARCO|11=O2|{CALL}|54=2|38=50|{LIMIT}1.20|204=3",
    f"D|56=ARCO|11=O3|55={C55}|54=1|38=50|{LIMIT}0.40|204=3",
    f"D|56=ARCO|11=O4|55={C55}|54=2|38=50|{LIMIT}0.60|204=3",
    f"s|56=ARCO|548=X1|9202=C|552=2|54=1|11=a|38=5|204=0|54=2|11=b|38=5|204=0|{CALL}|{LIMIT}1.10",
    "As|56=ARCO|548=X2|9202=C|552=2|11=c|54=2|38=7|204=0|11=d|54=1|38=7|204=0|55=XYZ"
    f"|{LIMIT}0.60|555=2|{LEG.format(50, 1)}|{LEG.format(55, 2)}",
]
ROWS = [
    "XASE,XYZ,order,S1,FIRM,sell,100,10.05",
    "XASE,XYZ,order,R1,FIRM,buy,1000,10.05,,200,alo",
    "XASE,XYZ,order,S2,TWO,short,300,10.04,ioc",
    "XASE,XYZ,replace,S1,,,50,10.07,,,,,,,,S3",
    "XASE,XYZ,cancel,S3",
    "IEXG,XYZ,order,H1,FIRM,sell,100,10.00,,0",
    "IEXG,XYZ,order,P1,TWO,buy,200,10.05,,,post-only",
    f"ARCO,{C50},order,O1,FIRM,buy,50,1.00,,10,alo,firm",
    f"ARCO,{C50},order,O2,FIRM,sell,50,1.20,,,,market-maker",
    f"ARCO,{C55},order,O3,FIRM,buy,50,0.40,,,,market-maker",
    f"ARCO,{C55},order,O4,FIRM,sell,50,0.60,,,,market-maker",
    f"ARCO,{C50},cross,X1,FIRM,buy,5,1.10,,,,customer,FIRM,customer",
    f"ARCO,XYZ,cross,X2,FIRM,sell,7,0.60,,,,customer,FIRM,customer,+1:{C50} -1:{C55}",
]
HEADER = (
    "time,venue,symbol,event,id,firm,side,qty,price,tif,display,flags,capacity,"
    "contra_firm,contra_capacity,legs,new_id"
)


def csv_of(rows):
    lines = [f"2024-03-01T10:00:{second:02},{row}" for second, row in enumerate(rows)]
    padded = [line + "," * (HEADER.count(",") - line.count(",")) for line in lines]
    return "\n".join([HEADER, *padded, ""]).encode()


@pytest.fixture
def log_from(cli, tmp_path):
    def imported(name, *files):
        for number, data in enumerate(files):
            path = tmp_path / f"{name}-{number}.txt"
            path.write_bytes(data)
            cli("import", tmp_path / name, path)
        return tmp_path / name

    return imported


def test_the_events_are_the_same_but_for_their_sender(log_from):
    from_fix = events_by_stream(log_from("fix", log_of(*FIX)))
    for events in from_fix.values():
        for event in events:
            event.sender = ""
    assert sum(map(len, from_fix.values())) == len(ROWS)
    assert from_fix == events_by_stream(log_from("csv", csv_of(ROWS)))


def test_a_drop_copy_does_not_double_orders_that_came_as_csv(cli, log_from, tmp_path):
    drop_copy = log_of(
        f"8|56=DROP|11=S1|37=1|150=0|55=XYZ|54=2|38=100|{LIMIT}10.05",
        "8|56=DROP|11=S1|37=1|17=E1|150=2|32=100|31=10.05",
    )
    log = log_from("both", drop_copy, csv_of(ROWS[:1]))
    [(order, fill)] = events_by_stream(log).values()
    assert (order.id, order.firm, fill.id, fill.exec_id) == ("S1", "FIRM", "S1", "E1")
    cli("export", log, tmp_path / "out.csv")
    again = log_from("again", (tmp_path / "out.csv").read_bytes())
    assert events_by_stream(again) == events_by_stream(log)


def test_the_outcomes_are_the_same(cli, log_from):
    logs = log_from("fix", log_of(*FIX)), log_from("csv", csv_of(ROWS))
    from_fix, from_csv = (json.loads(cli("replay", log, "--json").stdout) for log in logs)
    assert from_fix["fills"] > 0
    assert from_fix["digest"] == from_csv["digest"]
