"""kafka-python's clients for one cluster: opening them, waiting on them and closing them."""

import logging
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from kafka import KafkaAdminClient, errors

from ruletape.errors import StoreError
from ruletape.events.kafka import causes
from ruletape.events.kafka.address import Address, Broker, broker_name
from ruletape.events.kafka.settings import Settings
from ruletape.events.kafka.waiting import follower_stopping, warn
from ruletape.system.workers import close_before_forking

Result = TypeVar("Result")

_QUIET_SECONDS = 5
_NEVER_MS = 10**9
# By the brokers in an address, those that its cluster has named. Forked workers inherit it.
_advertised: dict[tuple[Broker, ...], list[str]] = {}


class Stalled(errors.KafkaTimeoutError):  # type: ignore[misc]
    """A client that does its own retrying has nothing to show yet."""


class Clients:
    """Each is opened on first use, and again after `close`. Use them within `patiently`."""

    def __init__(self, address: Address, settings: Settings | None = None) -> None:
        self.address = address
        self.settings = settings or Settings.load()
        self.metadata: Any = None
        """The ClusterMetadata of the newest client."""
        self._named = _advertised.setdefault(address.brokers, [])  # Empty until one has answered.
        self._options = self.settings.client_options()
        self._complaints = causes.Complaints(self._options["client_id"])
        self._open: dict[str, Any] = {}
        self._turn = 0
        close_before_forking(self)

    def admin(self) -> Any:
        # It is the first to log in, so it never tries twice by itself: `patiently` replaces it.
        once = {"reconnect_backoff_ms": _NEVER_MS, "reconnect_backoff_max_ms": _NEVER_MS}
        options = once | {"request_timeout_ms": self.settings.request_ms}
        return self.client("admin", KafkaAdminClient, options)

    def client(self, role: str, kind: Any, options: dict[str, Any]) -> Any:
        if role not in self._open:
            self._open[role] = self._connect(kind, {"reconnect_backoff_max_ms": 1000} | options)
        return self._open[role]

    def close(self, *roles: str) -> None:
        for role in roles or list(self._open):
            if role in self._open:
                self._open.pop(role).close()
        if not self._open:
            logging.getLogger("kafka").removeHandler(self._complaints)

    def patiently(self, doing: str, acl: str, attempt: Callable[[], Result]) -> Result:
        """Repeat an attempt through passing faults, and raise StoreError when out of patience."""
        start, pause, warned = time.monotonic(), 0.005, False
        while True:
            try:
                result = attempt()
                break
            except (errors.KafkaError, OSError) as error:
                cause = str(error) or type(error).__name__
                if isinstance(error, Stalled) and self._complaints.latest_at > start:
                    cause = self._complaints.latest
                if isinstance(error, errors.NodeNotReadyError):
                    self.close("admin")
                if not causes.may_pass(error) or causes.FINAL.search(cause) or self._is_late(start):
                    raise self.failure(doing, acl, cause) from None
                if not warned and self._named and time.monotonic() > start + _QUIET_SECONDS:
                    warn(f"{self.failure(doing, acl, cause)} Still trying.")
                    warned = True
            time.sleep(pause := min(2 * pause, 0.25))
        if warned:
            warn(f"{self.address}: going on, after {time.monotonic() - start:.0f} seconds.")
        return result

    def failure(self, doing: str, acl: str, cause: str) -> StoreError:
        cause = self.settings.redact(cause).removesuffix(": None").rstrip(".")
        cause = "".join(filter(str.isprintable, cause))
        advice = causes.advice(cause, acl)
        if advice or causes.FINAL.search(cause) or not causes.UNREACHABLE.search(cause):
            return StoreError(f"{self.address}: cannot {doing}: {cause}. {advice}".rstrip())
        advice = "Check that it is running, and the address and security.protocol."
        if self._named:
            advice = f"The cluster's advertised.listeners name {', '.join(self._named)}."
        elif "ssl_context" in self._options and "socket disconnected" in cause:
            advice += " It may want a client certificate: ssl.certificate.location."
        return StoreError(f"{self.address}: cannot reach the broker to {doing} ({cause}). {advice}")

    def _is_late(self, start: float) -> bool:
        stopping, limit_ms = follower_stopping.get(), self.settings.timeout_ms
        if self._named and stopping is None:
            limit_ms = self.settings.outage_ms
        elif self._named and stopping and not stopping():
            return False
        # A broker that is holding us to a quota is slow, but it is answering.
        return time.monotonic() - max(start, self._complaints.throttled_at) >= limit_ms / 1000

    def _connect(self, kind: Any, options: dict[str, Any]) -> Any:
        # The brokers in the address are only a way in, and may be the next to be restarted.
        brokers = [*map(broker_name, self.address.brokers), *self._named]
        networks = []

        def network(**config: Any) -> Any:
            """kafka-python keeps these two from its metadata, so reading would create topics."""
            networks.append(made := kind.DEFAULT_CONFIG["kafka_client"](**config))
            made.cluster.config.update(allow_auto_create_topics=False, retry_backoff_ms=20)
            return made

        logging.getLogger("kafka").addHandler(self._complaints)
        self._complaints.opener = threading.get_ident()
        try:
            client = kind(
                bootstrap_servers=brokers[self._turn % len(brokers)],
                bootstrap_timeout_ms=self.settings.request_ms // min(len(self.address.brokers), 3),
                kafka_client=network,
                **self._options | options,
            )
        except BaseException as error:
            self._turn += 1
            for failed in networks:  # A client that could not open leaves its thread running.
                failed.close()
            if self.metadata is None and _hung_up_on_login(error):
                raise errors.SaslAuthenticationFailedError("the broker hung up") from None
            raise
        finally:
            self._complaints.opener = None
        self.metadata = networks[0].cluster
        self._named[:] = [broker_name((b.host, b.port)) for b in self.metadata.brokers()]
        return client


def _hung_up_on_login(error: BaseException) -> bool:
    """A broker closes the connection as it refuses a login, and its answer is then often lost."""
    steps = (frame.name for frame in traceback.extract_tb(error.__traceback__))
    return isinstance(error, errors.KafkaConnectionError) and any("sasl" in step for step in steps)
