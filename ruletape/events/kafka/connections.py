"""Blocking requests over kafka-python's connections.

Its consumer and admin client each bootstrap twice over and keep a thread, which stops a process
from forking its workers. Here one connection serves each broker, and a thread lives only as long
as a request.
"""

import os
import socket
import ssl
import time
from collections.abc import Callable
from typing import Any, TypeVar

from kafka import errors
from kafka.net import (
    KafkaConnection,
    KafkaSSLTransport,
    KafkaTCPTransport,
    NetworkSelector,
    create_connection,
)

from ruletape.errors import StoreError
from ruletape.events.kafka.address import Address, Broker, broker_name
from ruletape.events.kafka.settings import Settings

Result = TypeVar("Result")

_SOCKET_OPTIONS = [
    (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1),
    (socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1),
]
# We bound what we ask for, but a broker always sends the first batch whole, and some send more.
_LARGEST_RESPONSE = 2**31 - 1
_UNREACHABLE = (errors.KafkaConnectionError, errors.KafkaTimeoutError, errors.RequestTimedOutError)


class Connections:
    def __init__(self, address: Address, settings: Settings) -> None:
        self.address = address
        self.settings = settings
        self.options = settings.client_options()
        self._open: dict[Broker, Any] = {}
        self._loop: Any = None
        self._process = 0
        self._deadline = 0.0
        self._asked: Broker | None = None

    def patiently(self, doing: str, attempt: Callable[[], Result]) -> Result:
        """Repeat an attempt through passing faults until the timeout, then raise StoreError."""
        self._deadline = time.monotonic() + self.settings.timeout_ms / 1000
        pause = 0.01
        while True:
            try:
                return attempt()
            except (errors.KafkaError, OSError) as error:
                if not _may_pass(error) or time.monotonic() + 2 * pause >= self._deadline:
                    raise self.failure(doing, error, self._asked) from None
            time.sleep(pause)
            pause = min(2 * pause, 0.25)

    def failure(self, doing: str, error: BaseException, asked: Broker | None = None) -> StoreError:
        cause = self.settings.redact(str(error) or type(error).__name__).rstrip(".")
        if isinstance(error, (*_UNREACHABLE, OSError)) and _may_pass(error):
            if asked and asked not in self.address.brokers:
                return StoreError(
                    f"{self.address}: cannot reach the broker {broker_name(asked)}, which the "
                    f"cluster named, to {doing} ({cause}). "
                    "Check that it is running, and its advertised.listeners."
                )
            return StoreError(
                f"{self.address}: cannot reach the broker to {doing} ({cause}). "
                "Check that it is running, and the address and security.protocol."
            )
        return StoreError(f"{self.address}: cannot {doing}: {cause}.")

    def ask(self, broker: Broker, request: Any, share: int = 1) -> Any:
        """Within `patiently`, return a broker's response, taking 1/share of the time left."""
        if self._loop is None or self._process != os.getpid():
            # After a fork the sockets are the parent's: leave them, without saying goodbye.
            self._loop, self._open, self._process = NetworkSelector(), {}, os.getpid()
        self._asked, now = broker, time.monotonic()
        wait = min((self._deadline - now) / share, self.settings.request_ms / 1000)
        self._loop.start()
        try:
            return self._loop.run(self._ask, broker, request, now + wait)
        finally:
            self._loop.stop()

    async def _ask(self, broker: Broker, request: Any, deadline: float) -> Any:
        connection = self._open.get(broker)
        if connection is None or connection.closed:
            connection = self._open[broker] = await self._connect(broker, deadline)
        while connection.paused and not connection.closed:  # A quota: slow, but not a fault.
            await self._loop.sleep(0.01)
            deadline += 0.01
        return await connection.send_request(request, (deadline - time.monotonic()) * 1000)

    async def _connect(self, broker: Broker, deadline: float) -> Any:
        host, port = broker
        sock = await create_connection(self._loop, host, port, _SOCKET_OPTIONS, timeout_at=deadline)
        if "ssl_context" in self.options:
            transport = _TimedTls(self._loop, sock, host=host, **self.options)
            await transport.handshake_by(deadline)
        else:
            transport = KafkaTCPTransport(self._loop, sock, host=host)
        connection = KafkaConnection(
            self._loop, receive_message_max_bytes=_LARGEST_RESPONSE, **self.options
        )
        connection.connection_made(transport)
        await connection.initialize(timeout_at=deadline)
        return await connection

    def close(self) -> None:
        if self._loop is not None and self._process == os.getpid():
            for connection in self._open.values():
                connection.close()
            self._loop.close()
        self._loop, self._open = None, {}


class _TimedTls(KafkaSSLTransport):  # type: ignore[misc]
    """The library's handshake waits for ever on a port that accepts and then says nothing."""

    async def handshake_by(self, deadline: float) -> None:
        try:
            while True:
                try:
                    self._sock.do_handshake()
                    return
                except ssl.SSLWantReadError:
                    await self._net.wait_read(self._sock, deadline)
                except ssl.SSLWantWriteError:
                    await self._net.wait_write(self._sock, deadline)
        except (errors.KafkaError, OSError):
            self._sock.close()
            raise


def raise_for(code: int, message: str | None = None) -> None:
    """Raise the error that a response's code stands for, if any."""
    if code:
        kind = errors.for_code(code)
        raise kind(message) if message else kind()


def _may_pass(error: BaseException) -> bool:
    if isinstance(error, ssl.SSLError):
        return isinstance(error, ssl.SSLEOFError)
    return isinstance(error, (*_UNREACHABLE, OSError)) or bool(getattr(error, "retriable", False))
