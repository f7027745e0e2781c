import sqlite3

import pytest

from ruletape.replay.explain import explain_order
from ruletape.replay.explain.causes import Causes
from ruletape.replay.results.tables import create_statements
from ruletape.schemas.records import Order
from ruletape.units import CENT

from support.explaining import ALO_RESERVES, DISPLACED, history
from support.importing import OPEN_NS
from support.logs import append_events


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return history(tmp_path_factory.mktemp("displaced"), DISPLACED)


def lives(log, order_id):
    (order,) = explain_order(log, order_id, change=ALO_RESERVES).to_json()["orders"]
    return order


def test_a_direct_difference_parts_on_arrival_and_names_its_rule(log):
    order = lives(log, "R1")
    assert order["parts_at"]["record"] == 3
    assert order["old"]["ending"].startswith("Rejected")
    assert order["new"]["ending"].startswith("250 is still open")
    ((link,),) = [chain["links"] for chain in order["chains"]]
    assert (link["cause"], link["filing"]) == ("direct", ALO_RESERVES)
    assert "7.31E(d)(1)(C)" in link["rule"]


def test_a_knock_on_is_followed_back_to_the_order_that_the_rule_decided(log):
    order = lives(log, "B1")
    assert order["parts_at"]["record"] == 4
    ((first, *_, last),) = [chain["links"] for chain in order["chains"]]
    assert (first["order_id"], first["cause"]) == ("B1", "knock-on")
    assert (last["order_id"], last["cause"], last["record"]) == ("R1", "direct", 3)


def test_meeting_another_book_is_not_a_difference(log, cli):
    order = lives(log, "Q1")
    assert order["old"]["steps"] != order["new"]["steps"]
    assert (order["parts_at"], order["differences"]) == (None, [])
    assert "treat this order alike" in cli("explain", log, "Q1", "--change", ALO_RESERVES).output


@pytest.mark.parametrize("columns", [80, 120])
def test_the_two_columns_fit_the_terminal(log, cli, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    text = cli("explain", log, "S1", "--change", ALO_RESERVES).output
    paired = [line for line in text.splitlines() if " |" in line]
    assert len({line.index(" |") for line in paired}) == 1
    assert columns - 2 <= max(map(len, paired)) <= columns
    assert text.count("The two lives part here") == 1
    assert f"Changed by: {ALO_RESERVES}" in text


def test_names_cannot_steer_the_terminal(tmp_path, cli):
    name = "\x1b[2J[red]\u202eA\nB"
    order = Order(OPEN_NS, name, "buy", 500, 1000 * CENT, name, display=100, flags=("alo",))
    append_events(tmp_path / "log.db", [("XASE", "XYZ", order)], name=name)
    text = cli("explain", tmp_path / "log.db", name, "--change", ALO_RESERVES).output
    assert "\\x1b[2J[red]\\u202eA\\nB" in text
    assert all(line.isprintable() for line in text.split("\n"))


@pytest.mark.parametrize("length", [1, 2, 3, 4, 6, 7, 5000])
def test_a_long_chain_keeps_both_ends_and_says_if_it_presumes(length):
    db = sqlite3.connect(":memory:")
    db.executescript(";".join(create_statements()))
    rows = [(n, n - 1 or "", "presumed" if n == 4 else "order") for n in range(1, length + 1)]
    db.executemany(
        "INSERT INTO differences_data (id, because, label) VALUES (?, ?, ?1)", [r[:2] for r in rows]
    )
    db.executemany(
        "INSERT INTO differences_labels (id, link) VALUES (?, ?)", [r[::2] for r in rows]
    )
    causes = Causes(db)
    chain = causes.chain(causes.get(length))
    every = list(range(length, 0, -1))
    assert [link.row for link in chain.links] == (every if length <= 6 else every[:3] + every[-3:])
    assert (chain.skipped, chain.presumed) == (max(0, length - 6), length >= 4)
    db.close()
