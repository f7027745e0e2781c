"""`ruletape rules`."""

import sys
from typing import Any

import click

from ruletape.cli.options import as_venue_option, json_option
from ruletape.cli.output import say, say_json, say_table, warn
from ruletape.errors import InputError
from ruletape.projections.rules.loading import catalog
from ruletape.projections.rules.loading.listing import (
    describe_filing,
    filing_template,
    list_filings,
    rules_in_force,
)

_MIC_LENGTH = 4
_NEVER = "9999-12-31"


@click.command("rules")
@click.argument("name", metavar="[ID]", required=False)
@click.option("--rules", default="latest", metavar="R", help="For a venue.  [default: latest]")
@as_venue_option
@click.option("--template", is_flag=True, help="Print a commented filing to start your own from.")
@json_option
def command(
    name: str | None, rules: str, as_venue: str | None, template: bool, as_json: bool
) -> None:
    """List the filings; show what the filing ID changes; or, given a MIC, list that venue's rules.

    ID may be the path of your own filing.

    \b
    Examples:
      ruletape rules
      ruletape rules SR-NYSE-2024-13
      ruletape rules IEXG --rules 2024-01-02
      ruletape rules --template > nickel.toml
    """
    found: Any
    is_venue = name is not None and _is_venue(name)
    if template and (name or as_json):
        raise click.UsageError("--template prints TOML, and goes with nothing else.")
    if as_venue and not is_venue:
        raise click.UsageError("--as-venue goes with a MIC, as in `rules XNAS --as-venue IEXG`.")
    if template:
        sys.stdout.write(filing_template())
        return
    if name is None:
        found, print_it = list_filings(rules), _print_catalogue
    elif is_venue:
        found, print_it = rules_in_force(name, rules, as_venue=as_venue), _print_rulebook
    else:
        found, print_it = describe_filing(name), _print_filing
    (say_json if as_json else print_it)(found)
    if name and is_venue and name.upper() not in catalog.venues() and as_venue is None:
        sys.stdout.flush()
        warn(
            f"{name} has no rulebook of its own, so these are the common rules."
            + catalog.venue_suggestion(name)
        )


def _is_venue(name: str) -> bool:
    """Any four capitals may be a MIC. A venue's other names are not, and are refused."""
    if name.upper() in catalog.venues():
        return True
    if len(name) == _MIC_LENGTH and name.isalnum() and name.isupper():
        return True
    if meant := catalog.venue_meant(name):
        raise InputError(f"{name!r} is not a filing or a venue's MIC. Did you mean {meant}?")
    return False


def _print_catalogue(found: Any) -> None:
    rows = (
        [part["id"], filing["venue"], _since(part), part["date_basis"], _what(filing, part)]
        for filing in found
        for part in filing["parts"]
    )
    say_table(["ID", "Venue", "From", "Date's basis", "Change"], rows)
    say()
    say("* In force only when named, as in --change ID or --rules historic,+ID.")


def _since(part: dict[str, Any]) -> str:
    since = "proposed" if part["from"] == _NEVER else part["from"]
    return str(since + "*" * part["only_when_named"])


def _what(filing: dict[str, Any], part: dict[str, Any]) -> str:
    return str(filing["title"] if part["id"] == filing["id"] else part["summary"])


def _print_filing(found: Any) -> None:
    say(f"{found['id']} ({found['venue']}): {found['title']}")
    say(found["summary"])
    if found["notice"]:
        say(f"Printed as: {found['notice']}")
    if found["citation"]:
        say(f"Citation: {found['citation']}")
    if found["requires"]:
        say(f"Requires {', '.join(found['requires'])}.")
    for part in found["parts"]:
        say()
        if part["id"] != found["id"]:
            say(f"{part['id']}: {part['summary']}")
        say(_dates(part))
        if not part["changes"]:
            say("It changes no trading rule, and so no outcome.")
        for change in part["changes"]:
            say(f"  {change['key']}: {change['was']} -> {change['value']}")
            _print_source(change)
    say()
    adoption = found["adoption"]
    opening = "With --adopt" if adoption["orders"] else "No recipe for --adopt"
    say(f"{opening}: {adoption['summary']}")


def _dates(part: dict[str, Any]) -> str:
    source = f"({part['date_basis']}: {part['date_source']})"
    dates = f"from {part['from']}" + (f" to {part['until']}" if part["until"] else "")
    if not part["only_when_named"]:
        return f"In force {dates} {source}."
    own = "It has no date" if part["from"] == _NEVER else f"Its own dates are {dates}"
    return f"In force only when named. {own} {source}."


def _print_rulebook(found: Any) -> None:
    for rule in found:
        say(f"{rule['key']} = {rule['value']}" if rule["value"] else f"({rule['key']})")
        _print_source(rule)
    say()
    say("An overlay can set each key that has a value. Those in brackets are cited, not set.")


def _print_source(rule: dict[str, Any]) -> None:
    say(f"    {rule['about']}.")
    say(f"    {rule['cite']} [{rule['basis']}]")
