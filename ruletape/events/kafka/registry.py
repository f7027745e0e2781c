"""The two calls that we make to a Confluent-compatible schema registry."""

import json
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from ruletape.errors import InputError, StoreError
from ruletape.events.kafka.settings import Settings
from ruletape.schemas.catalog import Schema

_MEDIA_TYPE = "application/vnd.schemaregistry.v1+json"
_SCHEMA_NOT_FOUND = 40403
_LARGEST_ANSWER = 10_000_000


class Registry:
    """A login may be in the URL or in the setting basic.auth.user.info. `url` never holds it."""

    def __init__(self, url: str) -> None:
        self._settings = Settings.load()
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.port != 0 and "@" not in parts.path
        except ValueError:
            usable = False
        if not usable or not parts.hostname or parts.query or parts.fragment:
            raise InputError("a schema registry's address has the form http[s]://host:port[/path].")
        login, _, host = parts.netloc.rpartition("@")
        self._login = unquote(login) or self._settings.registry_login
        self.url = f"{parts.scheme}://{host}{parts.path.rstrip('/')}"

    def register(self, subject: str, schema: Schema) -> int:
        """Return the schema's id, adding it to the subject if it is new."""
        path = f"/subjects/{quote(subject, safe='')}/versions"
        status, answer = self._call("POST", path, json.dumps({"schema": json.dumps(schema)}))
        schema_id = answer.get("id")
        if status != 200 or not isinstance(schema_id, int) or not 0 <= schema_id < 2**31:
            raise self._refusal(f"register {subject}", status, answer)
        return schema_id

    def schema(self, schema_id: int) -> Schema | None:
        """Return the Avro schema with this id, or None if the registry says it has none."""
        if schema_id >= 2**31:
            return None
        status, answer = self._call("GET", f"/schemas/ids/{schema_id}")
        if answer.get("error_code") == _SCHEMA_NOT_FOUND:
            return None
        if status != 200 or not isinstance(answer.get("schema"), str):
            raise self._refusal(f"give schema {schema_id}", status, answer)
        is_avro = answer.get("schemaType", "AVRO") == "AVRO"
        return (_json_object(answer["schema"]) or None) if is_avro else None

    def _call(self, method: str, path: str, body: str | None = None) -> tuple[int, dict[str, Any]]:
        """No redirect is followed, so the login goes to this host alone."""
        import urllib3

        headers = {"Accept": f"{_MEDIA_TYPE}, application/json", "Content-Type": _MEDIA_TYPE}
        headers |= urllib3.make_headers(basic_auth=self._login, basic_auth_encoding="utf-8")
        timeout, authority = self._settings.timeout_ms / 1000, self._settings.registry_authority
        try:
            with urllib3.PoolManager(1, headers, timeout=timeout, ca_certs=authority) as pool:
                answer = pool.request(
                    method, self.url + path, body, retries=False, preload_content=False
                )
                return answer.status, _json_object(answer.read(_LARGEST_ANSWER))
        except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
            cause = self._settings.redact(str(error), self._login)
            raise StoreError(f"cannot reach the schema registry at {self.url}: {cause}") from None

    def _refusal(self, doing: str, status: int, answer: dict[str, Any]) -> StoreError:
        message = str(answer.get("message", "not a registry's answer"))
        cause = self._settings.redact(message, self._login)[:500]
        return StoreError(
            f"the schema registry at {self.url} did not {doing}: HTTP {status}, {cause}"
        )


def _json_object(text: str | bytes) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
