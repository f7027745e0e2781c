"""The places where a log can live."""

from pathlib import Path

from ruletape.errors import InputError
from ruletape.events.log.stores.base import Store

KAFKA_SCHEME = "kafka://"


def open_store(location: str | Path, *, create: bool = False) -> Store:
    """Open a file, bundle or `kafka://` log. With `create`, the first append makes a new one."""
    if str(location).startswith(KAFKA_SCHEME):
        from ruletape.events.log.stores.kafka import KafkaStore

        return KafkaStore(str(location), create=create)
    if is_zip(Path(location)):
        from ruletape.events.log.stores.bundle.archive import is_bundle
        from ruletape.events.log.stores.bundle.store import BundleStore

        if is_bundle(Path(location)):
            if create:
                raise InputError(f"{location}: a bundle cannot be added to.")
            return BundleStore(Path(location))
    from ruletape.events.log.stores.file import FileStore

    return FileStore(Path(location), create=create)


def is_zip(path: Path) -> bool:
    """A quick first test for a bundle, which spares other files the loading of its code."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) == b"PK\x03\x04"
    except OSError:
        return False  # Whoever opens it next says why it cannot be read.
