"""An order's life as it is told, to people and to programs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, NamedTuple

from ruletape.events.streams import Stream
from ruletape.notebook import Displayed
from ruletape.projections.rules.rulebook import Rule, Rulebook
from ruletape.replay.explain.causes import Chain, Difference
from ruletape.replay.explain.events import occasion
from ruletape.replay.explain.lives import Life
from ruletape.replay.explain.sentences import Sentence, ending, sentences


class Passage(NamedTuple):
    """One event, and what came of it for the order under each rule version."""

    time_ns: int
    event: int
    file: str
    record: int
    occasion: str
    versions: list[list[Sentence]]
    parts: bool
    """Whether this is where the two versions first treat the order differently."""
    skipped: int
    """How many passages before this one were left out of a very long life."""

    @property
    def common(self) -> int:
        """How many sentences the versions share before they differ."""
        old, new = self.versions[0], self.versions[-1]
        return next((n for n, (a, b) in enumerate(zip_longest(old, new)) if a != b), len(old))


@dataclass
class Story:
    """`ids` are all that the order had, or was asked to have, in turn."""

    stream: Stream
    ids: list[str]
    passages: list[Passage]
    endings: list[str]
    differences: list[Difference] = field(default_factory=list)
    chains: list[Chain] = field(default_factory=list)
    """One for each decision that its differences go back to."""
    workings: dict[int, tuple[str, str]] = field(default_factory=dict)
    """By row, how each version reached an imbalance or a close in those chains."""

    @property
    def parting(self) -> Passage | None:
        return next((passage for passage in self.passages if passage.parts), None)

    def rules(self) -> list[Rule]:
        """Return each rule that it cites, once."""
        said = [s for passage in self.passages for version in passage.versions for s in version]
        return list({(r.key, r.label, r.text): r for s in said for r in s.rules}.values())


def tell(
    life: Life, stream: Stream, rulebooks: Sequence[Rulebook], files: Mapping[int, str]
) -> Story:
    # Each rulebook has its own copy of a rule, and sentences are alike only if they share one.
    shared: dict[tuple[str, str, str], Rule] = {}

    def sharing(sentence: Sentence) -> Sentence:
        rules = (shared.setdefault((r.key, r.label, r.text), r) for r in sentence.rules)
        return sentence._replace(rules=tuple(rules))

    passages, position = [], 0
    for moment in life.moments():
        versions = [
            [sharing(sentence) for sentence in sentences(moment, happened, rulebook)]
            for happened, rulebook in zip(moment.versions, rulebooks, strict=True)
        ]
        place = moment.time_ns, moment.number, files[moment.event.source], moment.event.record
        parts, skipped = moment is life.parting, moment.position - position - 1
        passages.append(Passage(*place, occasion(life, moment), versions, parts, skipped))
        position = moment.position
    return Story(stream, list(life.ids), passages, [ending(life, end) for end in life.endings])


@dataclass(frozen=True)
class Explanation(Displayed):
    """Every order that had an id, under one version of the rules or under two."""

    order_id: str
    """The id that was asked about."""
    rules: list[str]
    """One version of the rules, or the old and the new."""
    stories: list[Story]
    """One for each order. `to_json` gives their steps, as `orders`."""
    untold: int
    """Orders left out where one stream reuses the id very many times."""
    root: str
    """The log's root, in hex."""
    files: dict[int, str]
    """Each source's name, by its number."""
    assumptions: list[list[Rule]] = field(default_factory=list)
    """For each version, the assumptions in force about how orders adapt."""

    def to_json(self) -> dict[str, Any]:
        names = ["rules"] if len(self.rules) == 1 else ["old_rules", "new_rules"]
        return {
            "order_id": self.order_id,
            **dict(zip(names, self.rules, strict=True)),
            "root": self.root,
            "assumptions": [
                {"version": name.removesuffix("_rules") if len(names) > 1 else None}
                | {"value": rule.text, **_cited(rule)}
                for name, assumed in zip(names, self.assumptions, strict=False)
                for rule in assumed
            ],
            "orders": [self._story(story) for story in self.stories],
            "untold": self.untold,
        }

    def _story(self, story: Story) -> dict[str, Any]:
        venue, day, root = story.stream
        named = {"venue": venue, "date": str(day), "symbol": root, "ids": story.ids}
        if len(self.rules) == 1:
            return named | _life(story, 0)
        return named | {
            "old": _life(story, 0),
            "new": _life(story, 1),
            "parts_at": None if story.parting is None else _place(story.parting),
            "differences": [difference.to_json(self.files) for difference in story.differences],
            "chains": [
                {"links": [link.to_json(self.files) for link in c.links], "skipped": c.skipped}
                for c in story.chains
            ],
        }


def _life(story: Story, version: int) -> dict[str, Any]:
    steps = [
        {**_place(passage), "kind": kind, "text": text, "rules": [_cited(rule) for rule in rules]}
        for passage in story.passages
        for kind, text, rules in [Sentence("event", passage.occasion), *passage.versions[version]]
    ]
    skipped = sum(passage.skipped for passage in story.passages)
    return {"steps": steps, "skipped": skipped, "ending": story.endings[version]}


def _place(passage: Passage) -> dict[str, Any]:
    return {name: getattr(passage, name) for name in ("time_ns", "event", "file", "record")}


def _cited(rule: Rule) -> dict[str, str]:
    return {"key": rule.key, "cite": rule.cite, "basis": rule.basis}
