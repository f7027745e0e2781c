"""The text that names a version of the rules: terms with commas between.

All that shapes a run is in this text, so results, bundles and printed commands need nothing more.
A name that could be misread is a JSON string, and an overlay with no file is a JSON object.
"""

import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ruletape.errors import InputError

RulesTerm = str | os.PathLike[str] | Mapping[str, Any]
Rules = RulesTerm | Sequence[RulesTerm]
"""Text as on the command line; a path or a dict, which is an overlay; or a list of those."""

HISTORIC = "historic"
LATEST = "latest"
DATE_LIKE = re.compile(r"[0-9]+(-[0-9]+){2}")

_PREFIX = re.compile(r"\s*(?:([+-])|(as|seed|adopter)=|(adopt)=([^:,]*):)?")
_FILE = re.compile(r"(.*\.toml)(?:/([^/]+))?", re.DOTALL)
_JSON = json.JSONDecoder(parse_float=str)


class Term(NamedTuple):
    """`kind` is base, overlay, +, -, as, seed, adopter or adopt, which alone has a `percent`."""

    kind: str
    value: Any
    percent: str = ""

    def __str__(self) -> str:
        prefix = {"base": "", "overlay": "", "+": "+", "-": "-", "adopt": f"adopt={self.percent}:"}
        plain = f"{prefix.get(self.kind, f'{self.kind}=')}{self.value}"
        if isinstance(self.value, str) and _reads_as(plain, self):
            return plain
        return prefix.get(self.kind, f"{self.kind}=") + _json(self.value)

    def names_a_file(self) -> bool:
        is_filing = self.kind in ("+", "-", "adopt") and file_and_part(self.value) is not None
        return is_filing or self.kind == "overlay"


def text_of(rules: Rules | None) -> str:
    if rules is None or isinstance(rules, str):
        return (rules or "").strip() or HISTORIC
    if isinstance(rules, os.PathLike):
        return str(Term("overlay", os.fspath(rules)))
    if isinstance(rules, Mapping):
        return str(Term("overlay", rules))
    if isinstance(rules, Sequence) and not isinstance(rules, bytes):
        return ",".join(map(text_of, rules)) or HISTORIC
    raise InputError(f"the rules {rules!r} are not text, a path, a dict or a list of those.")


def split(text: str) -> list[Term]:
    terms, at = [], 0
    while at < len(text):
        prefix = _PREFIX.match(text, at)
        assert prefix is not None, "every part of it is optional"
        kind, start = prefix[1] or prefix[2] or prefix[3], prefix.end()
        if text[start : start + 1] == '"' or (not kind and text[start : start + 1] == "{"):
            value, end = _json_at(text, start)
        else:
            end = (text + ",").index(",", start)
            value = text[start:end].strip()
            if not kind and (value in (HISTORIC, LATEST) or DATE_LIKE.fullmatch(value)):
                kind = "base"
        if kind or value != "":
            terms.append(Term(kind or "overlay", value, prefix[4] or ""))
        at = end + 1
    return terms


def join(terms: Sequence[Term]) -> str:
    return ",".join(map(str, terms))


def without_files(text: str) -> str:
    """Return the version less its overlays and own filings, so that reading it opens no file."""
    kept = [term for term in split(text) if not term.names_a_file()]
    adopts = any(term.kind == "adopt" for term in kept)
    return join([term for term in kept if adopts or term.kind != "adopter"])


def file_and_part(name: str) -> tuple[str, str | None] | None:
    """Split `mine.toml/ticks`; or return None if this is a shipped filing's id."""
    match = _FILE.fullmatch(name)
    return None if match is None else (match[1], match[2])


def _reads_as(text: str, term: Term) -> bool:
    try:
        return split(text) == [term]
    except InputError:
        return False


def _json(value: object) -> str:
    def plain(each: object) -> object:
        return dict(each) if isinstance(each, Mapping) else str(each)

    try:
        return json.dumps(value, separators=(",", ":"), ensure_ascii=False, default=plain)
    except (TypeError, ValueError) as error:
        raise InputError(f"the overlay {value!r} cannot be read: {error}") from None


def _json_at(text: str, start: int) -> tuple[Any, int]:
    try:
        value, end = _JSON.raw_decode(text, start)
    except (ValueError, RecursionError) as error:
        raise InputError(f"in the rules {text!r}, the JSON is not valid: {error}") from None
    comma = (text + ",").index(",", end)
    if text[end:comma].strip():
        raise InputError(f"in the rules {text!r}, a comma is missing before {text[end:comma]!r}.")
    return value, comma
