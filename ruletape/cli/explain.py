"""`ruletape explain`."""

import shutil
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import click

from ruletape.cli.incident import print_incident
from ruletape.cli.options import adoption_options, as_venue_option, json_option, selection_options
from ruletape.cli.output import count, plain, progress_bar, say, say_json
from ruletape.replay.explain import Explanation, explain_order
from ruletape.replay.explain.causes import LINKS, Chain, Difference
from ruletape.replay.explain.sentences import Sentence, meaning
from ruletape.replay.explain.story import Passage, Story
from ruletape.replay.reconcile.explaining import explain_incident, is_incident_name
from ruletape.replay.summary.diff import outcome_text
from ruletape.units import format_clock

_NARROWEST, _PIPED, _WIDEST = 60, 120, 160
_LISTED_IDS = 8
_LISTED_CHAINS = 5


@click.command("explain")
@click.argument("log")
@click.argument("order_id")
@click.option("--rules", metavar="R", help="The rules, as for replay.  [default: historic]")
@click.option("--change", metavar="ID", help="Tell it without and with this filing, part or file.")
@click.option("--old", metavar="R", help="The old rules, to set beside --new.")
@click.option("--new", metavar="R", help="The new rules.")
@adoption_options("With --change, P percent of the eligible orders take up what it offers.")
@as_venue_option
@selection_options
@json_option
def command(log: str, order_id: str, as_json: bool, **options: Any) -> None:
    """Tell the life of ORDER_ID: each step with its rule and its source record.

    With two versions of the rules, set its two lives side by side, and follow a knock-on
    difference back to the decision that a changed rule made.

    Given the name of an incident, as `reconcile` prints it, tell that incident in full.

    \b
    Examples:
      ruletape explain log.db A17
      ruletape explain log.db A17 --change SR-NYSEAMER-2023-56 --symbol XYZ
      ruletape explain log.db INC-be46c9927b
    """
    if is_incident_name(order_id):
        _explain_incident(log, order_id, as_json, options)
        return
    with progress_bar("Tracing") as progress:
        explanation = explain_order(log, order_id, progress=progress, **options)
    if as_json:
        say_json(explanation.to_json())
    else:
        columns = shutil.get_terminal_size((_PIPED, 0)).columns
        _Page(explanation, max(_NARROWEST, min(columns, _WIDEST))).print()


def _explain_incident(log: str, name: str, as_json: bool, options: dict[str, Any]) -> None:
    wanted = {key: options.pop(key) for key in ("rules", "as_venue", "selection")}
    if given := [f"--{key}" for key, value in options.items() if value is not None]:
        raise click.UsageError(
            f"an incident is of one version of the rules, so {given[0]} cannot apply."
        )
    with progress_bar("Auditing") as progress:
        story = explain_incident(log, name, progress=progress, **wanted)
    if as_json:
        say_json(story.to_json())
    else:
        print_incident(story)


class _Page:
    """Only columns are wrapped: a whole sentence stays on one line, where grep can find it."""

    def __init__(self, explanation: Explanation, width: int) -> None:
        self._explanation = explanation
        self._column = (width - 7) // 2

    def print(self) -> None:
        explanation = self._explanation
        labels = ["Rules"] if len(explanation.rules) == 1 else ["Old rules", "New rules"]
        for label, rules in zip(labels, explanation.rules, strict=True):
            say(f"{label}: {rules}")
        for label, assumed in zip(labels, explanation.assumptions, strict=True):
            for rule in assumed:
                say(f"Assumed under the {label.lower()}: {rule.key} = {rule.text} [{rule.label}]")
        if len(explanation.stories) > 1:
            orders = len(explanation.stories) + explanation.untold
            say(f"{orders:,} orders have the id {explanation.order_id}.")
        for story in explanation.stories:
            self._story(story)
        if explanation.untold:
            say()
            say(f"Left untold: {count(explanation.untold, 'later order')} with the same id.")

    def _story(self, story: Story) -> None:
        venue, day, root = story.stream
        say()
        say(f"Order {self._explanation.order_id}: {root} on {venue}, {day} (New York time)")
        if len(story.ids) > 1:
            ids = story.ids
            listed = ids if len(ids) <= _LISTED_IDS else [*ids[:3], "...", *ids[-3:]]
            say("Its ids in turn: " + ", ".join(listed))
        for passage in story.passages:
            self._passage(passage)
        say()
        say("How it ended")
        alike = story.endings[0] == story.endings[-1]
        self._versions([[Sentence("end", ending)] for ending in story.endings], int(alike))
        if len(story.endings) > 1:
            self._why(story)
        if rules := story.rules():
            say()
            say("Rules cited")
            for rule in rules:
                say(f"  [{rule.label}] {meaning(rule)}")

    def _passage(self, passage: Passage) -> None:
        say()
        if passage.skipped:
            say(f"... {count(passage.skipped, 'event')} of its life left out ...")
            say()
        if passage.parts:
            say(">>> The two lives part here.")
        say(f"{format_clock(passage.time_ns)}  {passage.file}, record {passage.record}")
        say(f"  {passage.occasion}")
        self._versions(passage.versions, passage.common)

    def _versions(self, versions: Sequence[list[Sentence]], common: int) -> None:
        """What both versions say first is printed once, across the page."""
        old, new = versions[0], versions[-1]
        for sentence in old[:common]:
            say(f"    {sentence.text}")
            for label in _labels(sentence):
                say(f"      [{label}]")
        if old != new:
            left, right = self._cell("OLD", old[common:]), self._cell("NEW", new[common:])
            for before, after in zip_longest(left, right, fillvalue=""):
                say(f"    {before:<{self._column}} | {after}".rstrip())

    def _cell(self, heading: str, sentences: list[Sentence]) -> list[str]:
        lines = [f"{heading} ".ljust(self._column, "-")]
        for sentence in sentences or [Sentence("", "(nothing)")]:
            lines += self._wrapped(sentence.text, "")
            for label in _labels(sentence):
                lines += self._wrapped(f"[{label}]", "  ")
        return lines

    def _wrapped(self, text: str, indent: str) -> list[str]:
        wrapper = textwrap.TextWrapper(
            self._column, indent, indent + " ", break_on_hyphens=False, break_long_words=False
        )
        return wrapper.wrap(plain(text))

    def _why(self, story: Story) -> None:
        say()
        if story.parting is None:
            say("The two versions treat this order alike.")
        elif not story.differences:
            say("Its steps differ, but its fills, rejects and cancels come to the same.")
        else:
            direct = sum(difference.cause == "direct" for difference in story.differences)
            total = count(len(story.differences), "difference")
            say(f"Why: {total} ({direct:,} direct, {len(story.differences) - direct:,} knock-on)")
        for chain in story.chains[:_LISTED_CHAINS]:
            self._chain(story, chain)
        if len(story.chains) > _LISTED_CHAINS:
            say()
            more = count(len(story.chains) - _LISTED_CHAINS, "more decision")
            say(f"  Later differences go back to {more}, which --json lists.")
        elif story.chains:
            told = {link.id for chain in story.chains for link in chain.links}
            if rows := [str(each.row) for each in story.differences if each.id not in told]:
                listed = ", ".join(rows[:_LISTED_IDS]) + ", ..." * (len(rows) > _LISTED_IDS)
                decisions = "decision" if len(story.chains) == 1 else "decisions"
                say()
                say(f"  Also from the same {decisions}: row{'s' * (len(rows) > 1)} {listed}.")

    def _chain(self, story: Story, chain: Chain) -> None:
        say()
        for index, link in enumerate(chain.links):
            if chain.skipped and index == chain.gap:
                doubt = ", not all of them certain" * chain.presumed
                say(f"  ... {count(chain.skipped, 'more link')}{doubt} ...")
            self._link(link, story.workings[link.row])
            if link.because:
                say(f"    It follows from row {link.because}: {LINKS[link.link]}.")
        say(f"    Decided by: {chain.direct.rule}")
        say(f"    Changed by: {chain.direct.filing}")

    def _link(self, link: Difference, workings: tuple[str, str]) -> None:
        order = f" of {link.order_id}" if link.order_id else ""
        source = f"{self._explanation.files[link.source]}, record {link.record}"
        when = format_clock(link.time_ns)
        say(f"  Row {link.row}, {link.cause}: {link.kind}{order} at {when} ({source})")
        sides = ("old", link.old, link.new), ("new", link.new, link.old)
        for (name, own, other), how in zip(sides, workings, strict=True):
            say(f"    {name}: {outcome_text(link.kind, own, other)}{f' ({how})' if how else ''}")


def _labels(sentence: Sentence) -> list[str]:
    return list(dict.fromkeys(rule.label for rule in sentence.rules))
