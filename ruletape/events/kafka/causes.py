"""Why a request failed. The clients retry most faults unseen, and only their logging tells."""

import logging
import re
import threading
import time

from kafka import errors

UNREACHABLE = re.compile(r"KafkaConnection|NodeNotReady|Timeout|TimedOut|timed out")
FINAL = re.compile(r"SaslAuthenticationFailed|UnsupportedSasl|\[SSL: (?!UNEXPECTED_EOF)")

_PREAMBLE = re.compile(r"^.*attempts left\): |^<.*?>: ")
_ADVICE = {
    "SaslAuthenticationFailed": "The login was refused: check sasl.username and sasl.password.",
    "UnsupportedSasl": "Check sasl.mechanism.",
    "InvalidReceive": "Check the address and security.protocol.",
    "ALERT_(CERTIFICATE|BAD_CERTIFICATE|UNKNOWN_CA|HANDSHAKE)": (
        "The broker wants a client certificate that it trusts: check ssl.certificate.location."
    ),
    "AuthorizationFailed": "This client needs the ACL {acl} on the topic.",
    "NotEnoughReplicas": "Too few replicas are in sync to meet the topic's min.insync.replicas.",
    "TooLarge": "Raise the topic's max.message.bytes to Kafka's default, 1048588.",
}


def advice(cause: str, acl: str) -> str:
    found = (text for pattern, text in _ADVICE.items() if re.search(pattern, cause))
    return next(found, "").format(acl=acl)


def may_pass(error: BaseException) -> bool:
    # An admin client that is told a partition has no leader looks for a broker numbered -1.
    return isinstance(error, errors.RetriableError | errors.UnknownBrokerIdError | OSError)


class Complaints(logging.Handler):
    """The latest warning from the threads of the clients with our id."""

    def __init__(self, client_id: str) -> None:
        super().__init__(logging.WARNING)
        self._client_id = client_id
        self.opener: int | None = None
        """The thread that is opening a client, which is where a producer first connects."""
        self.latest, self.latest_at, self.throttled_at = "", 0.0, 0.0

    def emit(self, record: logging.LogRecord) -> None:
        if self._client_id not in str(record.threadName) and self.opener != threading.get_ident():
            return
        text = record.getMessage()
        if text.startswith("Bootstrap connection") and isinstance(record.args, tuple):
            # Left alone, a new client tries again, with the same password, and hides the cause.
            raise next(part for part in record.args if isinstance(part, Exception))
        if "throttled" in text:
            self.throttled_at = time.monotonic()
        if re.search("Error|throttled", text):
            self.latest, self.latest_at = _PREAMBLE.sub("", text), time.monotonic()
