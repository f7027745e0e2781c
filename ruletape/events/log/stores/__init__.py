"""The places where a log can live."""

from pathlib import Path

from ruletape.events.log.stores.base import Store

KAFKA_SCHEME = "kafka://"


def open_store(location: str | Path, *, create: bool = False) -> Store:
    """Open a file or `kafka://` log. With `create`, a missing one is made by the first append."""
    if str(location).startswith(KAFKA_SCHEME):
        from ruletape.events.log.stores.kafka import KafkaStore

        return KafkaStore(str(location), create=create)
    from ruletape.events.log.stores.file import FileStore

    return FileStore(Path(location), create=create)
