"""`ruletape rules`."""

from typing import Any

import click

from ruletape.cli.options import json_option
from ruletape.cli.output import say, say_json, say_table
from ruletape.projections.rules.loading.listing import describe_filing, list_filings, rules_in_force

_MIC_LENGTH = 4


@click.command("rules")
@click.argument("name", metavar="[ID]", required=False)
@click.option("--rules", default="latest", metavar="R", help="For a venue.  [default: latest]")
@json_option
def command(name: str | None, rules: str, as_json: bool) -> None:
    """List the filings; show what the filing ID changes; or, given a MIC, list that venue's rules.

    \b
    Examples:
      ruletape rules
      ruletape rules SR-NYSE-2024-13
      ruletape rules IEXG --rules 2024-01-02
    """
    found: Any
    if name is None:
        found, print_it = list_filings(), _print_catalogue
    elif len(name) == _MIC_LENGTH and name.isalnum() and name.isupper():
        found, print_it = rules_in_force(name, rules), _print_rulebook
    else:
        found, print_it = describe_filing(name), _print_filing
    (say_json if as_json else print_it)(found)


def _print_catalogue(found: Any) -> None:
    rows = (
        [part["id"], filing["venue"], part["from"], part["date_basis"], _what(filing, part)]
        for filing in found
        for part in filing["parts"]
    )
    say_table(["ID", "Venue", "From", "Date's basis", "Change"], rows)


def _what(filing: dict[str, Any], part: dict[str, Any]) -> str:
    return str(filing["title"] if part["id"] == filing["id"] else part["summary"])


def _print_filing(found: Any) -> None:
    say(f"{found['id']} ({found['venue']}): {found['title']}")
    say(found["summary"])
    if found["requires"]:
        say(f"Requires {', '.join(found['requires'])}.")
    for part in found["parts"]:
        say()
        if part["id"] != found["id"]:
            say(f"{part['id']}: {part['summary']}")
        say(f"In force from {part['from']} ({part['date_basis']}: {part['date_source']}).")
        if not part["changes"]:
            say("It changes no trading rule, and so no outcome.")
        for change in part["changes"]:
            say(f"  {change['key']}: {change['was']} -> {change['value']}")
            _print_source(change)


def _print_rulebook(found: Any) -> None:
    for rule in found:
        say(f"{rule['key']} = {rule['value']}" if rule["value"] else f"({rule['key']})")
        _print_source(rule)
    say()
    say("An overlay can set each key that has a value. Those in brackets are cited, not set.")


def _print_source(rule: dict[str, Any]) -> None:
    say(f"    {rule['about']}.")
    say(f"    {rule['cite']} [{rule['basis']}]")
