"""Dead letters are kept whatever the broker's defaults for a topic are."""

import os

import pytest
from confluent_kafka.admin import ConfigResource

from ruletape.errors import InputError
from ruletape.events.importing.topic.follower import import_topic

from support.orders import json_order
from support.topics import Message, Topics


@pytest.fixture(scope="module")
def topics(broker):
    return Topics(broker)


@pytest.fixture
def run(broker, topics, tmp_path):
    def imported(letters, *bad):
        name = broker.topic()
        topics.create(name)
        topics.write(name, [*bad, Message(json_order(1))])
        return import_topic(tmp_path / "log", broker.url(name), dead_letter=letters)

    return imported


def test_a_new_topic_inherits_neither_compaction_nor_a_size_limit(run, broker, topics):
    letters = broker.topic()
    assert run(letters, *[Message(b"junk", b"same key")] * 3, Message(b"no key")).events == 1
    assert len(topics.read(letters)) == 4
    (answer,) = topics.admin.describe_configs([ConfigResource("topic", letters)]).values()
    own = {key: entry.value for key, entry in answer.result().items() if not entry.is_default}
    assert own.items() >= {("cleanup.policy", "delete"), ("max.message.bytes", "1048588")}


def test_a_compacted_topic_is_refused_before_anything_is_imported(run, broker, topics, tmp_path):
    letters = broker.topic()
    topics.create(letters, config={"cleanup.policy": "compact"})
    with pytest.raises(InputError, match=f"{letters}: the topic has cleanup.policy=compact"):
        run(letters, Message(b"no key"))
    assert topics.read(letters) == [] and not (tmp_path / "log").exists()


def test_a_letter_is_cut_to_fit_a_topic_with_a_small_limit(run, broker, topics):
    letters, large = broker.topic(), b"x" + os.urandom(20_000)
    topics.create(letters, config={"max.message.bytes": "4000"})
    assert run(letters, Message(b"small"), Message(large, large)).events == 1
    small, cut = topics.read(letters)
    assert small.value == b"small" and ("ruletape.excerpt", b"true") in cut.headers
    assert large.startswith(cut.value) and 1000 < len(cut.key) + len(cut.value) < 3000
