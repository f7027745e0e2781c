"""How to reach a cluster: TLS, SASL and patience, from a properties file and the environment."""

import os
import re
import ssl
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ruletape.errors import InputError

CONFIG_VARIABLE = "RULETAPE_KAFKA_CONFIG"

_PREFIX = "RULETAPE_KAFKA_"
_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "GSSAPI")
_SECRETS = ("sasl.password", "ssl.key.password", "basic.auth.user.info")
# Java's and librdkafka's other names for the same settings.
_ALIASES = {
    "sasl.mechanisms": "sasl.mechanism",
    "ssl.truststore.location": "ssl.ca.location",
    "ssl.keystore.location": "ssl.certificate.location",
    "schema.registry.basic.auth.user.info": "basic.auth.user.info",
}
_JAAS_OPTION = re.compile(
    r"""\b(username|password)\s*=\s*(?:"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|([^\s;]+))"""
)
_DEFAULT_TIMEOUT_MS = 8000
_OUTAGE_MS = 60_000


class Settings:
    """Client properties. Those meant for other clients are ignored, so a file can be shared."""

    def __init__(self, properties: Mapping[str, str]) -> None:
        self._values = _normalised(properties)
        timeout = self._values.get("default.api.timeout.ms", str(_DEFAULT_TIMEOUT_MS))
        if not re.fullmatch(r"[1-9][0-9]{2,8}", timeout):
            raise InputError("Kafka setting default.api.timeout.ms must be a number from 100 up.")
        self.timeout_ms = int(timeout)
        self.outage_ms = int(self._values.get("default.api.timeout.ms", _OUTAGE_MS))
        """The wait for a cluster that has answered before, and may be electing a leader."""
        self.request_ms = min(self.timeout_ms, max(self.timeout_ms // 3, _DEFAULT_TIMEOUT_MS))
        """The wait for one answer. A silent leader must leave time to find its successor."""
        self.registry_login = self._values.get("basic.auth.user.info")
        self.registry_authority = self._values.get("schema.registry.ssl.ca.location")

    @staticmethod
    def load() -> "Settings":
        """Read the file. RULETAPE_KAFKA_SASL_PASSWORD overrides its sasl.password, and so on."""
        path = os.environ.get(CONFIG_VARIABLE)
        from_file = _normalised(_read(path)) if path else {}
        from_environment = {
            name.removeprefix(_PREFIX).lower().replace("_", "."): value
            for name, value in os.environ.items()
            if name.startswith(_PREFIX)
        }
        return Settings(from_file | _normalised(from_environment))

    def client_options(self) -> dict[str, Any]:
        """Return the keyword arguments that every kafka-python client takes."""
        protocol = self._choice("security.protocol", _PROTOCOLS)
        if "security.protocol" not in self._values and any(
            name.startswith(("ssl.", "sasl.")) for name in self._values
        ):
            raise InputError("the Kafka settings configure TLS or SASL but no security.protocol.")
        options: dict[str, Any] = {
            "client_id": self._values.get("client.id", "ruletape"),
            "security_protocol": protocol,
        }
        if protocol.endswith("SSL"):
            options["ssl_context"] = self._tls()
        if protocol.startswith("SASL"):
            options |= self._sasl()
        return options

    def redact(self, text: str, login: str | None = None) -> str:
        """Remove secrets from words that came from a server or a library."""
        secrets = [self._values.get(name, "") for name in _SECRETS]
        secrets += [pair.partition(":")[2] for pair in (self.registry_login, login) if pair]
        for secret in sorted(filter(None, secrets), key=len, reverse=True):
            text = text.replace(secret, "***")
        return text

    def _choice(self, name: str, allowed: tuple[str, ...]) -> str:
        value = self._values.get(name, allowed[0]).upper()
        if value not in allowed:
            raise InputError(f"Kafka setting {name} must be one of {', '.join(allowed)}.")
        return value

    def _sasl(self) -> dict[str, Any]:
        mechanism = self._choice("sasl.mechanism", _MECHANISMS)
        if mechanism == "GSSAPI":
            if find_spec("gssapi") is None:
                raise InputError("SASL GSSAPI needs a package: pip install gssapi")
            service = self._values.get("sasl.kerberos.service.name", "kafka")
            return {"sasl_mechanism": mechanism, "sasl_kerberos_service_name": service}
        if not (self._values.get("sasl.username") and self._values.get("sasl.password")):
            raise InputError(
                f"SASL {mechanism} needs the Kafka settings sasl.username and sasl.password, "
                "or sasl.jaas.config."
            )
        return {
            "sasl_mechanism": mechanism,
            "sasl_plain_username": self._values["sasl.username"],
            "sasl_plain_password": self._values["sasl.password"],
        }

    def _tls(self) -> ssl.SSLContext:
        get = self._values.get
        loading = "the certificate authority (ssl.ca.location or ssl.truststore.location)"
        try:
            context = ssl.create_default_context(
                cafile=get("ssl.ca.location"), cadata=get("ssl.truststore.certificates")
            )
            loading = "the client's certificate and key (ssl.certificate.location and ssl.key.*)"
            if certificate := get("ssl.certificate.location"):
                # With no password at all, OpenSSL would stop to ask for one on the terminal.
                password = get("ssl.key.password", "")
                context.load_cert_chain(certificate, get("ssl.key.location"), password)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot load {loading}: {self.redact(str(error))}. "
                "It must be PEM; convert a JKS or PKCS12 store first."
            ) from None
        context.sslsocket_class = _with_timed_handshake(self.request_ms / 1000)
        algorithm = get("ssl.endpoint.identification.algorithm", "https")
        context.check_hostname = algorithm.lower() not in ("", "none")
        return context


def _with_timed_handshake(seconds: float) -> type[ssl.SSLSocket]:
    class Socket(ssl.SSLSocket):
        def do_handshake(self, block: bool = False) -> None:
            """kafka-python would wait for ever on a port that accepts and then says nothing."""
            self.settimeout(seconds)
            super().do_handshake()
            self.setblocking(False)

    return Socket


def _normalised(properties: Mapping[str, str]) -> dict[str, str]:
    values = {_ALIASES.get(name, name): value for name, value in properties.items()}
    for name, *forms in _JAAS_OPTION.findall(values.pop("sasl.jaas.config", "")):
        values.setdefault(f"sasl.{name}", re.sub(r"\\(.)", r"\1", "".join(forms)))
    return values


def _read(path: str) -> dict[str, str]:
    import javaproperties

    try:
        text = Path(path).expanduser().read_text(encoding="utf-8-sig")
        return {name: value.strip() for name, value in javaproperties.loads(text).items()}
    except OSError as error:
        raise InputError(f"the file that {CONFIG_VARIABLE} names: {error.strerror}") from None
    except ValueError:
        raise InputError(
            f"the file that {CONFIG_VARIABLE} names is not UTF-8 text, or has a bad \\u escape."
        ) from None
