"""A resolved rulebook, as the engine sees it."""

import json
from hashlib import sha256
from typing import Any, Final, final
from zlib import crc32

BASELINE: Final = "baseline"


def key_bit(key: str) -> int:
    """Return one of 60 bits, by which most rules are quickly told from the few under study."""
    return 1 << crc32(key.encode()) % 60


@final
class Rule:
    """One value, or one paragraph that the engine cites.

    `basis` is filing, published, assumed or overlay. `origin` is the filing, part or overlay
    that set it, or "baseline". `text` is the value as people write it.
    """

    def __init__(
        self, key: str, value: object, text: str, cite: str, basis: str, about: str, origin: str
    ) -> None:
        self.key = key
        self.bit = key_bit(key)
        self.value = value
        self.text = text
        self.cite = cite
        self.basis = basis
        self.about = about
        self.origin = origin
        self.label = f"{cite} (assumed)" if basis == "assumed" else cite

    @property
    def on(self) -> bool:
        return self.value is True

    @property
    def number(self) -> int:
        """A count, or billionths of a dollar for money and of the whole for a percentage."""
        assert isinstance(self.value, int), f"{self.key} has no number"
        return self.value

    def to_json(self) -> dict[str, Any]:
        fields = ("key", "value", "text", "cite", "basis", "about", "origin")
        return {name: getattr(self, name) for name in fields}


@final
class Rulebook:
    """The rules of one venue with some set of filings and overlays in force.

    `later` stands in for the keys that were added after a stored rulebook was made. It is no part
    of the digest. `context` has what a reader needs to tell where the rules came from: `rules_of`,
    if they are another venue's, and the text of any `own_filings`.
    """

    def __init__(
        self,
        venue: str,
        rules: list[Rule],
        later: "Rulebook | None" = None,
        context: dict[str, Any] | None = None,
    ) -> None:
        self.venue = venue
        self.context = context or {}
        self.later = later
        self.rules = {rule.key: rule for rule in sorted(rules, key=lambda rule: rule.key)}
        text = json.dumps(self.to_json(), sort_keys=True, separators=(",", ":"))
        self.digest = sha256(text.encode()).hexdigest()

    def __getitem__(self, key: str) -> Rule:
        rule = self.get(key)
        if rule is None:
            raise KeyError(key)
        return rule

    def get(self, key: str) -> Rule | None:
        rule = self.rules.get(key)
        return self.later.get(key) if rule is None and self.later is not None else rule

    def changed_keys(self, other: "Rulebook") -> set[str]:
        """Return the keys whose values differ between the two."""
        mine = {key: rule.value for key, rule in self.rules.items()}
        theirs = {key: rule.value for key, rule in other.rules.items()}
        return {key for key in mine | theirs if mine.get(key) != theirs.get(key)}

    def to_json(self) -> dict[str, Any]:
        document: dict[str, Any] = {"venue": self.venue}
        if self.context:
            document["context"] = self.context
        return document | {"rules": [rule.to_json() for rule in self.rules.values()]}

    def __reduce__(self) -> tuple[object, ...]:
        return rulebook_from_json, (self.to_json(), self.later)


def rulebook_from_json(document: dict[str, Any], later: Rulebook | None = None) -> Rulebook:
    rules = [Rule(**fields) for fields in document["rules"]]
    return Rulebook(document["venue"], rules, later, document.get("context"))
