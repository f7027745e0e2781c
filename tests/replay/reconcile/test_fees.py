"""Fees and invoices, checked on a drop copy alone."""

import json

import pytest

from ruletape import InputError, check_bundle, create_bundle, query_results, reconcile_log
from ruletape.replay.reconcile.invoice_file import read_invoice

from support.histories import import_lines

# In March, 400 shares add and 200 remove: at the flat rates, -$0.80 and $0.60.
MARCH = """
10:00:01 order id=A1 firm=ACME side=sell qty=400 price=10
10:00:02 execution id=A1 qty=100 price=10 fee_code=A fee=-0.20
10:00:03 execution id=A1 qty=300 price=10 fee_code=A fee=-0.60
10:00:04 execution id=R1 firm=ACME qty=200 price=10 fee_code=R fee=0.60
"""
APRIL = "10:00:02 execution id=A2 firm=ACME qty=1000 price=10 fee_code=A fee=-2.00"
FLAT = '[XNAS.fees]\nA = "-0.0020"\nR = "0.0030"\n'
TIER = '[[XNAS.fee_schedule]]\n{}\nfees = {{ A = "-0.0025" }}\n'


@pytest.fixture
def log(tmp_path):
    import_lines(tmp_path / "log.db", MARCH)
    return import_lines(tmp_path / "log.db", APRIL, day="2024-04-01")


@pytest.fixture
def write(tmp_path):
    def written(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return written


def test_each_charge_is_checked_against_its_own_code(log, write):
    result = reconcile_log(log, write("rates.toml", FLAT.replace("0.0030", "0.0025")))
    assert (result.fees_checked, result.overcharge, result.matched) == (4, "0.10", 0)
    assert [(i["kind"], i["order_id"]) for i in result.incidents] == [("wrong-fee", "R1")]
    totals = [[row[key] for key in ("month", "code", "charged", "due")] for row in result.fees]
    assert totals[:2] == [["2024-03", "A", "-0.80", "-0.80"], ["2024-03", "R", "0.60", "0.50"]]


def test_one_flat_charge_on_fills_of_any_size_is_one_incident(tmp_path):
    lines = [f"10:00 execution id=A qty={qty} price=10 fee_code=A fee=9" for qty in (5, 10, 85)]
    log = import_lines(tmp_path / "log.db", "\n".join(lines))
    (incident,) = reconcile_log(log, {"XNAS": {"fees": {"A": "-0.0020"}}}).incidents
    assert (incident["executions"], incident["dollars"]) == (3, "27.20")


def test_with_no_rates_it_says_that_nothing_was_checked_and_how_to_give_them(log):
    result = reconcile_log(log)
    assert result.fees_checked == 0
    assert "No fee was checked: no rate is known for A" in result.coverage[-1]
    assert "[XNAS.fees] A = " in result.coverage[-1]


@pytest.mark.parametrize(
    ("condition", "volumes", "checked", "overcharge"),
    [
        ("from = 2024-04-01", "", 4, "0.50"),
        ("until = 2024-03-31", "", 4, "0.20"),
        ("min_volume = 5_000", "2024-03 = 4_999\n2024-04 = 5_000", 4, "0.50"),
        ("min_volume = 5_000", "2024-03 = 9_000", 3, "0.20"),
        (
            "min_share = 0.1",
            "2024-03 = { volume = 250_000_000, consolidated = 250_000_000_000 }\n"
            "2024-04 = { share = 0.099 }",
            4,
            "0.20",
        ),
    ],
)
def test_a_schedule_goes_by_date_and_tier(log, write, condition, volumes, checked, overcharge):
    rates = write("rates.toml", f"{FLAT}{TIER.format(condition)}[XNAS.volumes]\n{volumes}")
    result = reconcile_log(log, rates)
    assert (result.fees_checked, result.overcharge) == (checked, overcharge)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TIER.format("form = 2024-04-01"), "entry 1: form is not one of"),
        (TIER.format("from = 2024-04-01\nuntil = 2024-03-01"), "until is before from"),
        (TIER.format("min_share = 101"), "not a percentage"),
        ("[[XNAS.fee_schedule]]\nmin_volume = 1", "has no rates"),
        ("[XNAS.volumes]\nMarch = 5", "not a month"),
        ('[XNAS.fees]\nA = "cheap"', "XNAS.fees.A"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_place(log, write, text, cause):
    with pytest.raises(InputError, match=cause):
        reconcile_log(log, write("rates.toml", text))


def test_an_invoice_is_set_against_what_the_fills_come_to(log, write):
    invoice = write("bill.csv", "month,code,billed\n2024-03,A,-0.50\n2024-04,A,-2\n2024-05,A,9\n")
    result = reconcile_log(log, write("rates.toml", FLAT), invoice=invoice)
    lines = [
        [e[key] for key in ("month", "code", "difference", "status")]
        for e in result.invoice["lines"]
    ]
    assert lines == [
        ["2024-03", "A", "0.30", "differs"],
        ["2024-04", "A", "0.00", "agrees"],
        ["2024-05", "A", None, "unchecked"],
        ["2024-03", "R", "-0.60", "differs"],
    ]
    assert (result.incidents, result.agrees) == ([], False)


@pytest.mark.parametrize(("billed", "status"), [("-2.00", 0), ("-1.99", 1)])
def test_a_difference_counts_for_the_exit_code(log, write, cli, billed, status):
    invoice = write("bill.csv", f"month,code,billed\n2024-04,A,{billed}\n")
    printed = cli("reconcile", log, "--invoice", invoice, "--exit-code", status=status)
    assert ("The invoice differs" in printed.stdout) == bool(status)


@pytest.mark.parametrize(
    "text",
    [
        'Billing Period,Liquidity Flag,Shares,Total ($)\nMarch 2024,A,"1,000","($1,250.40)"\n',
        "ACME, statement\n\nMonth;Fee code;Amount\n03/2024;A;-1.250,40\nTotal;;-1.250,40\n",
        "year\tmonth\tcode\tfees\trebates\n2024\t3\tA\t\t1250.40\n",
        "Date,Code,Net amount USD\n3/31/2024,A,1250.40 CR\n",
        "period,fee_code,billed_total\nMar-24,A,1250.40-\n",
        "month,code,total\n1/3/2024,A,-1250.4\n",
        "invoiceMonth|feeCode|amountBilled\n202403|A|-1250.40\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_invoice_is_read_as_people_write_it(write, text, encoding):
    (line,) = read_invoice(write("bill.csv", text, encoding))["lines"]
    assert (line["month"], line["code"], line["billed"]) == ("2024-03", "A", "-1250.40")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("month,code\n2024-03,A\n", "no column for billed"),
        ("month,code,billed\n03/04/2024,A,1\n", "line 2: '03/04/2024' could be 2024-03 or 2024-04"),
        ("month,code,billed\n2024-13,A,1\n", "line 2: '2024-13' is not a month"),
        ("month,code,billed\n2024-03,A,1,250.40\n", "line 2: more cells"),
        ("month,code,billed\n2024-03,A,lots\n", "line 2: .*not a number"),
        ("month,code,billed\n", "no lines"),
    ],
)
def test_a_bad_invoice_is_refused_with_its_line(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_invoice(write("bill.csv", text))


def test_results_the_report_and_a_bundle_carry_it_all(log, write, tmp_path):
    rates = write("rates.toml", FLAT + TIER.format("from = 2024-04-01"))
    invoice = write("bill.csv", "month,code,billed\n2024-04,A,-2\n2024-04,<b>,0\n")
    options = {"firm": "ACME", "invoice": invoice}
    result = reconcile_log(log, rates, out=tmp_path / "a.db", html=tmp_path / "a.html", **options)
    stored = query_results(tmp_path / "a.db", "SELECT * FROM invoice_lines WHERE code = 'A'")
    assert [row["difference"] for row in stored] == ["0.50"]
    page = (tmp_path / "a.html").read_text()
    assert all(text in page for text in ("The orders of ACME", "$0.50 overbilled", "&lt;b&gt;"))
    create_bundle(log, tmp_path / "case.zip", rules=rates, audit=True, **options)
    rates.unlink()
    invoice.unlink()
    checked = check_bundle(tmp_path / "case.zip")
    assert (checked.fault, checked.audit) == (None, result.conclusion)
    assert checked.overlays == checked.rulebook_departures
    again = reconcile_log(tmp_path / "case.zip")
    assert json.dumps([again.invoice, again.orders]) == json.dumps([result.invoice, result.orders])
