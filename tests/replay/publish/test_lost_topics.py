"""A follower notices that a topic has lost its rows, and sends them again."""

import sqlite3
from contextlib import closing

import pytest

from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.sender import Sender
from ruletape.replay.follow.follower import follow_log
from ruletape.replay.publish import changes

from support.following import consumed, follow, order, shown
from support.logs import append_events
from support.topics import Message, Topics


def trades(first, count):
    numbers = range(2 * first, 2 * (first + count))
    return [order(n, f"o{n}", "sell" if n % 2 else "buy") for n in numbers]


class Follower:
    def __init__(self, broker, folder):
        self.topics, self.prefix = Topics(broker), broker.topic()
        self.target, self.fills = broker.url(self.prefix) + "?partitions=1", f"{self.prefix}.fills"
        self.log, self.out = folder / "log", folder / "results"

    def run(self, *sources, check=lambda update: None):
        return follow(self.log, self.out, sources, check, publish=self.target)

    def recreate(self):
        self.topics.delete(self.fills)
        self.topics.create(self.fills)

    def assert_fills_are_whole(self, count):
        held = consumed(self.topics, self.prefix)
        assert held == shown(self.out)
        assert sum(row["table"] == "fills" for row in held) == count


@pytest.fixture
def follower(broker, tmp_path):
    return Follower(broker, tmp_path)


@pytest.mark.parametrize("made_again", [True, False])
def test_a_topic_deleted_between_updates_gets_every_row_again(follower, caplog, made_again):
    change = follower.recreate if made_again else lambda: follower.topics.delete(follower.fills)
    follower.run(trades(0, 20), trades(20, 2), check=lambda u: u.summary.fills == 40 and change())
    follower.assert_fills_are_whole(44)
    assert f"{follower.fills}: the topic was replaced" in caplog.text


@pytest.mark.parametrize("made_again", [True, False])
def test_a_topic_deleted_in_the_middle_of_an_update(follower, monkeypatch, made_again):
    send = Sender.send

    def overtaken(*arguments):
        monkeypatch.undo()
        follower.recreate() if made_again else follower.topics.delete(follower.fills)
        send(*arguments)

    def arm(update):
        if update.summary.fills == 40:
            monkeypatch.setattr(Sender, "send", overtaken)

    follower.run(trades(0, 20), trades(20, 2), check=arm)
    follower.assert_fills_are_whole(44)


def test_an_idle_follower_refills_a_replaced_topic(follower, monkeypatch):
    monkeypatch.setattr(changes, "_WATCH_SECONDS", 0)
    append_events(follower.log, trades(0, 5))
    published, polls = [], iter(range(50))

    def on_update(update):
        published.append(update.published)
        if len(published) == 1:
            follower.recreate()

    options = {"out": follower.out, "publish": follower.target, "on_update": on_update}
    follow_log(follower.log, stopping=lambda: len(published) > 1 or next(polls) > 40, **options)
    assert published == [10, 10]
    follower.assert_fills_are_whole(10)


@pytest.mark.parametrize("ledger", ["ours", "released"])
def test_a_restart_repairs_a_topic_that_holds_only_later_records(follower, ledger):
    follower.run(trades(0, 20))
    last = follower.topics.read(follower.fills)[-2:]
    follower.recreate()
    follower.topics.write(follower.fills, last)
    if ledger == "released":
        with closing(sqlite3.connect(f"{follower.out}.published")) as db:
            db.execute("DROP TABLE marks")
    assert [update.published for update in follower.run() + follower.run()] == [40, 0]
    follower.assert_fills_are_whole(40)


def test_a_new_topic_is_known_by_its_id_however_full_it_is(follower, monkeypatch):
    look_up, ids = Cluster.look_up, {}

    def with_ids(self, *names):
        found = look_up(self, *names)
        return {name: topic._replace(id=ids.get(name, "first")) for name, topic in found.items()}

    monkeypatch.setattr(Cluster, "look_up", with_ids)
    follower.run(trades(0, 2))
    follower.recreate()
    follower.topics.write(follower.fills, [Message(b"theirs")] * 10)
    ids[follower.fills] = "second"
    assert [update.published for update in follower.run()] == [4]


def test_retention_is_no_loss(follower):
    follower.run(trades(0, 5))
    follower.topics.truncate(follower.fills, 0, 10)
    assert [update.published for update in follower.run()] == [0]
