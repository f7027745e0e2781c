"""Works on topics as other people's programs would, through confluent-kafka."""

import time
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions, NewTopic

KEEP = {"retention.ms": "-1"}


class Message(NamedTuple):
    value: bytes | None
    key: bytes | None = None
    headers: list | None = None
    partition: int = 0
    offset: int = -1
    timestamp_ms: int = 0


def name_of(url):
    return url.rpartition("/")[2].partition("?")[0]


class Topics:
    def __init__(self, broker):
        self.config = {"bootstrap.servers": broker.servers, "log_level": 0}
        self.admin = AdminClient(self.config)
        self.producer = Producer(self.config | {"linger.ms": 0})

    def partitions(self):
        """Return how many partitions each topic has."""
        topics = self.admin.list_topics(timeout=10).topics
        return {name: len(topic.partitions) for name, topic in topics.items()}

    def create(self, topic, partitions=1, config=KEEP):
        self.admin.create_topics([NewTopic(topic, partitions, 1, config=config)])[topic].result()
        self._wait_for(topic, partitions)

    def delete(self, topic):
        self.admin.delete_topics([topic])[topic].result()
        self._wait_for(topic, None)

    def grow(self, topic, partitions):
        self.admin.create_partitions([NewPartitions(topic, partitions)])[topic].result()
        self._wait_for(topic, partitions)

    def truncate(self, topic, partition, before):
        for done in self.admin.delete_records([TopicPartition(topic, partition, before)]).values():
            done.result()

    def write(self, topic, messages, producer=None):
        producer = self.producer if producer is None else producer
        producer.list_topics(topic, timeout=10)
        results = []
        for message in messages:
            producer.produce(
                topic,
                message.value,
                message.key,
                message.partition,
                on_delivery=lambda error, _: results.append(error),
                headers=message.headers or [],
            )
        assert producer.flush(20) == 0 and not any(results), results

    def write_transactions(self, topic, transactions):
        """Write each (messages, whether to commit) pair as one transaction."""
        producer = Producer(self.config | {"transactional.id": topic, "linger.ms": 0})
        producer.init_transactions(20)
        for messages, commit in transactions:
            producer.begin_transaction()
            self.write(topic, messages, producer)
            producer.commit_transaction(20) if commit else producer.abort_transaction(20)

    def read(self, topic):
        """Return every record, by partition and offset."""
        options = {"group.id": topic, "enable.partition.eof": True, "enable.auto.commit": False}
        consumer = Consumer(self.config | options | {"fetch.wait.max.ms": 10})
        unfinished = set(range(len(consumer.list_topics(topic, 10).topics[topic].partitions)))
        consumer.assign([TopicPartition(topic, part, 0) for part in unfinished])
        found = []
        while unfinished:
            got = consumer.poll(20)
            if got.error():
                assert got.error().code() == KafkaError._PARTITION_EOF, got.error()
                unfinished.discard(got.partition())
            else:
                place = (got.partition(), got.offset(), got.timestamp()[1])
                found.append(Message(got.value(), got.key(), got.headers(), *place))
        consumer.close()
        return sorted(found, key=lambda message: (message.partition, message.offset))

    def _wait_for(self, topic, partitions):
        deadline = time.monotonic() + 20
        while self.partitions().get(topic) != partitions:
            assert time.monotonic() < deadline
            time.sleep(0.05)
