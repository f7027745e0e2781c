"""`kafka://host:port[,host:port]/topic[?option=value]`."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ruletape.errors import InputError

SCHEME = "kafka://"
LAYOUT_OPTIONS = ("partitions", "replication")

Broker = tuple[str, int]

_DEFAULT_PORT = 9092
_FORM = "kafka://host:port[,host:port]/topic"
_BROKER = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_.-]+))(?::([0-9]{1,5}))?")
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,249}")


class Address(NamedTuple):
    brokers: tuple[Broker, ...]
    topic: str
    options: Mapping[str, str]

    def __str__(self) -> str:
        return f"{SCHEME}{','.join(map(broker_name, self.brokers))}/{self.topic}"

    @staticmethod
    def parse(url: str, options: Collection[str] = LAYOUT_OPTIONS) -> "Address":
        """Read a URL that may have these options. No error quotes it: it may hold a password."""
        if not url.startswith(SCHEME):
            raise InputError(f"a Kafka address has the form {_FORM}.")
        if "@" in url:
            raise InputError(
                "a Kafka address must not hold a user name or password. "
                "Put them in the file that RULETAPE_KAFKA_CONFIG names."
            )
        path, _, query = url.removeprefix(SCHEME).partition("?")
        brokers, _, topic = path.partition("/")
        if not brokers or not topic:
            raise InputError(f"the Kafka address has no {'topic' if brokers else 'host'}: {_FORM}.")
        given = dict(pair.partition("=")[::2] for pair in query.split("&") if pair)
        if not given.keys() <= set(options):
            raise InputError(
                f"this Kafka address takes no option but {' and '.join(options)}. "
                "TLS and SASL settings go in the file that RULETAPE_KAFKA_CONFIG names."
            )
        for name in LAYOUT_OPTIONS:
            if not re.fullmatch(r"[1-9][0-9]{0,3}", given.get(name, "1")):
                raise InputError(f"`{name}` in a Kafka address is a number from 1 to 9999.")
        address = Address(tuple(map(_broker, brokers.split(","))), "", given)
        return address.with_topic(topic.removesuffix("/"))

    def with_topic(self, topic: str) -> "Address":
        """Return the address of another topic on the same brokers."""
        if not _TOPIC.fullmatch(topic) or topic in (".", ".."):
            raise InputError(
                "a Kafka topic's name is up to 249 letters, digits, dots, hyphens and underscores."
            )
        return self._replace(topic=topic)


def broker_name(broker: Broker) -> str:
    host, port = broker
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _broker(text: str) -> Broker:
    match = _BROKER.fullmatch(text)
    port = int(match[3] or _DEFAULT_PORT) if match else 0
    if match is None or not 0 < port < 65536:
        raise InputError(f"a broker in the Kafka address is not host:port. The form is {_FORM}.")
    return match[1] or match[2], port
