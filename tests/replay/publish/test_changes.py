"""A consumer of a follower's topics ends with exactly the rows of a fresh replay."""

import json
import random
import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from ruletape.errors import InputError
from ruletape.events.streams import Selection
from ruletape.replay.publish.finished import publish_results
from ruletape.replay.publish.ledger import Ledger
from ruletape.replay.results.show import result_rows
from ruletape.replay.run.replay import replay_log

from support.following import (
    as_shown,
    consumed,
    decoded,
    follow,
    history,
    in_order,
    in_pieces,
    order,
    shown,
)
from support.logs import append_events
from support.orders import DAY_NS, root_of
from support.topics import Message, Topics

# The command, but it kills itself on reaching the Nth call of one step of an update.
DOOMED = """
import os, signal, sys
from ruletape.cli.main import main
from ruletape.events.kafka.sender import Sender
from ruletape.replay.follow import follower as following
from ruletape.replay.publish import changes
from ruletape.replay.publish.ledger import Ledger

changes._RECORDS_PER_FLUSH = 25
name, fuse = sys.argv.pop(1), [int(sys.argv.pop(1))]
owner = {"finish": following, "send": Sender, "flush": Sender}.get(name, Ledger)
step = getattr(owner, name)

def doomed(*arguments):
    fuse[0] -= 1
    if not fuse[0]:
        os.kill(os.getpid(), signal.SIGKILL)
    return step(*arguments)

setattr(owner, name, doomed)
main()
"""
MOST_CALLS = {"finish": 3, "reconcile": 20, "owed": 4, "send": 60, "flush": 3, "settle": 3}


class Setup:
    def __init__(self, broker, folder):
        self.topics, self.prefix = Topics(broker), broker.topic()
        self.target = broker.url(self.prefix) + "?partitions=2"
        self.log, self.out = folder / "log", folder / "results"

    def follow(self, *sources, **options):
        return follow(self.log, self.out, sources, publish=self.target, **options)

    def records(self, table):
        return [decoded(message.value) for message in self.topics.read(f"{self.prefix}.{table}")]

    def assert_consumer_is_exact(self, rules="historic", **options):
        fresh = self.out.with_name("fresh")
        fresh.unlink(missing_ok=True)
        replay_log(self.log, rules, out=fresh, **options)
        assert consumed(self.topics, self.prefix) == shown(fresh) == shown(self.out) != []


@pytest.fixture
def setup(broker, tmp_path):
    return Setup(broker, tmp_path)


@pytest.fixture
def start(setup):
    """Start a publishing follower in a process of its own, which will not outlive the test."""
    with ExitStack() as stack:

        def started(step="send", calls=0):
            command = [sys.executable, "-P", "-c", DOOMED, step, str(calls), "replay", setup.log]
            command += ["--follow", "--out", setup.out, "--publish", setup.target, "--json"]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            return process

        yield started


def reaches(process, root):
    return any(json.loads(line)["root"] == root for line in process.stdout)


def test_only_what_is_superseded_is_retracted(setup):
    first = [order(1, "a", qty=300), order(2, "b", "sell")]
    updates = setup.follow(first, [order(8, "c", "sell")], [order(5, "late", cents=1001)])

    def story(table):
        return ["+-"[r["retracted"]] + r["order_id"] for r in setup.records(table)]

    fills = story("fills")
    assert [sorted(fills[at : at + 2]) for at in range(0, len(fills), 2)] == [
        ["+a", "+b"],
        ["+a", "+c"],
        ["-a", "-c"],
        ["+c", "+late"],
    ]
    assert story("resting") == ["+a", "-a", "+a", "-a", "+a"]
    assert [(one.published, one.retracted) for one in updates] == [(3, 0), (3, 1), (3, 3)]
    setup.assert_consumer_is_exact()


def test_a_follower_and_publish_give_a_row_the_same_id(setup, broker):
    setup.follow(*in_pieces(history(2), 2, 10))
    setup.assert_consumer_is_exact()
    held = {record["id"]: record for record in setup.records("fills")}
    setup.prefix = broker.topic()
    publish_results(setup.out.with_name("fresh"), broker.url(setup.prefix), tables=["fills"])
    once = {record["id"]: record for record in setup.records("fills")}
    assert once == {name: record for name, record in held.items() if not record["retracted"]}


@pytest.mark.parametrize("seed", range(2))
def test_a_follower_killed_at_seeded_points_loses_nothing(setup, start, seed):
    chance, process = random.Random(seed), None
    steps = chance.sample(list(MOST_CALLS), len(MOST_CALLS))
    for number, rows in enumerate(in_pieces(history(seed), seed, 16)):
        append_events(setup.log, rows, f"source-{number}")
        if process is None:
            step = steps.pop() if steps else None
            process = start(step, chance.randint(1, MOST_CALLS[step])) if step else start()
        if not reaches(process, root_of(setup.log)):
            assert process.wait() == -signal.SIGKILL
            process = None
    assert not steps
    if process:
        process.kill()
        process.wait()
    setup.follow()
    setup.assert_consumer_is_exact()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_results_can_be_shown_until_a_signal_ends_it_cleanly(setup, start, cli, number):
    append_events(setup.log, [order(1, "a")])
    process = start()
    assert reaches(process, root_of(setup.log))
    assert json.loads(cli("show", setup.out, "--json").stdout)["table"] == "resting"
    with pytest.raises(InputError, match="another run is writing these results"):
        setup.follow()
    with pytest.raises(InputError, match="another follower is using it"):
        Ledger(Path(f"{setup.out}.published"))
    append_events(setup.log, [order(2, "b", "sell")])
    process.send_signal(number)
    (last,) = map(json.loads, process.stdout)
    assert process.wait() == 0
    assert last.items() >= {"fills": 2, "continued": 1, "published": 2, "retracted": 1}.items()


def test_a_finding_about_the_whole_log_is_retracted_when_another_stream_changes_it(setup):
    def day_of_orders(days_on, count):
        terms = {"capacity": "customer", "account": "K", "series": "XYZ241220C00050000"}
        return [
            order(days_on * DAY_NS + n, f"o{n}", root="XYZ", venue="ARCO", qty=1, **terms)
            for n in range(count)
        ]

    overlay = setup.out.with_name("low.toml")
    overlay.write_text("[ARCO.professional]\norders_a_day = 1\n")  # March 2024 had 20 days.
    days = day_of_orders(4, 21), day_of_orders(3, 1), day_of_orders(5, 1)
    setup.follow(*days, rules=str(overlay))
    found = [(r["retracted"], r["date"], r["detail"].split()[3]) for r in setup.records("findings")]
    assert sorted(found) == [
        (False, "2024-03-05", "21"),
        (False, "2024-03-05", "22"),
        (False, "2024-03-06", "23"),
        (True, "2024-03-05", "21"),
        (True, "2024-03-05", "22"),
    ]
    setup.assert_consumer_is_exact(str(overlay))


def test_whatever_changed_while_it_was_down_is_told_on_a_restart(setup):
    trade = [order(1, "a", qty=200), order(2, "b", "sell"), order(1, "x", root="DEF")]
    setup.follow(trade)
    assert [(one.published, one.retracted) for one in setup.follow()] == [(0, 0)]

    only_abc = Selection(symbols=("ABC",))
    setup.follow(rules="latest", selection=only_abc)
    setup.assert_consumer_is_exact("latest", selection=only_abc)

    append_events(setup.log, [order(0, "late", cents=1001)])
    setup.out.unlink()
    replay_log(setup.log, out=setup.out)
    setup.follow()
    setup.assert_consumer_is_exact()


def test_a_follower_without_its_ledger_learns_from_the_topics_what_to_retract(setup):
    def restart(*sources):
        updates = follow(setup.log, None, sources, publish=setup.target)
        return [(one.published, one.retracted) for one in updates]

    first = [order(1, "a", qty=300), order(2, "b", "sell")]
    assert restart(first, [order(8, "c", "sell")]) == [(3, 0), (3, 1)]
    setup.topics.write(f"{setup.prefix}.rejects", [Message(b"junk", b"XNYS/2024-03-01/ABC")])
    assert restart() == [(0, 0)]
    # c now trades with the late order: two fills and the resting order are replaced.
    assert restart([order(5, "late", cents=1001)]) == [(3, 3)]
    setup.topics.delete(f"{setup.prefix}.rejects")
    setup.follow()
    setup.assert_consumer_is_exact()


def test_a_follower_takes_over_its_own_streams_from_publish_and_no_others(setup):
    for number, rows in enumerate([[order(1, "a"), order(1, "x", root="DEF")], [order(2, "b")]]):
        append_events(setup.log, rows, f"published-{number}")
        replay_log(setup.log, out=setup.out)
        publish_results(setup.out, setup.target)
    (update,) = setup.follow(selection=Selection(symbols=("ABC",)))
    assert (update.published, update.retracted) == (0, 1)  # `a`, as it rested before `b` came.
    replay_log(setup.log, out=setup.out)
    setup.assert_consumer_is_exact()


def test_topics_that_were_deleted_or_grown_still_end_exact(setup):
    roots = ["ABC", "DEF", "GHI", "JKL"]
    setup.follow(
        [
            order(n, f"o{n}", side, 1000, 200 // n, root)
            for root in roots
            for n, side in [(1, "buy"), (2, "sell")]
        ]
    )
    setup.topics.delete(f"{setup.prefix}.fills")
    setup.topics.grow(f"{setup.prefix}.resting", 5)
    setup.follow([order(3, "more", root=root) for root in roots])
    assert {one.partition for one in setup.topics.read(f"{setup.prefix}.resting")} <= {0, 1}
    setup.assert_consumer_is_exact()


def test_the_consumer_in_the_docs_gets_the_rows_that_hold(setup, broker, cli, tmp_path):
    setup.follow(*in_pieces(history(5), 5, 6))
    assert any(record["retracted"] for record in setup.records("fills"))
    page = (Path(__file__).parents[3] / "docs/publishing.md").read_text()
    (tmp_path / "consumer.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    (tmp_path / "schemas.jsonl").write_text(cli("schemas", "--json").stdout)
    command = [sys.executable, "consumer.py", broker.servers, f"{setup.prefix}.fills"]
    lines = subprocess.check_output(command, cwd=tmp_path, timeout=60).splitlines()
    rows = in_order(as_shown(json.loads(line)) for line in lines)
    assert rows == in_order(result_rows(setup.out, "fills")) != []
