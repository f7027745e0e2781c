"""`ruletape bundle`."""

import os
import sys
from pathlib import Path
from typing import Any

import click

from ruletape.cli.main import fail_check_if
from ruletape.cli.options import (
    adoption_options,
    as_venue_option,
    hours_option,
    json_option,
    selection_options,
)
from ruletape.cli.output import count, progress_bar, say, say_json
from ruletape.errors import InputError
from ruletape.replay.bundle import BundleCheck, check_bundle, create_bundle, generate_keys, keys
from ruletape.replay.summary.flow import flow_sentence
from ruletape.version import engine_version

PASSPHRASE = "RULETAPE_KEY_PASSPHRASE"

_LISTED_DEPARTURES = 10
_SIGNATURES = {
    "unchecked": "NOT CHECKED. Give --key with your own copy of the signer's public key.",
    "absent": "NOT CHECKED: the bundle is unsigned, so nothing shows who made it.",
}
_REPORTS = {
    "regenerated": "made again here, and equal.",
    "hashed": "only hashed, since another engine version wrote it.",
    "absent": "none, as this is a replay.",
}


class _Commands(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, "check" if cmd_name == "verify" else cmd_name)


@click.group("bundle", cls=_Commands)
def command() -> None:
    """Write and check evidence: a diff, replay or audit, with its records, proofs and rules.

    \b
    Examples:
      ruletape bundle keygen signer.pem
      ruletape bundle create log.db case.zip --change SR-IEX-2024-04 --key signer.pem
      ruletape bundle check case.zip --key signer.pub.pem
    """


@command.command("create")
@click.argument("log")
@click.argument("bundle")
@click.option("--change", metavar="ID", help="Bundle the diff without and with this filing.")
@click.option("--old", metavar="R", help="Bundle a diff from these rules.")
@click.option("--new", metavar="R", help="The diff's new rules.")
@click.option("--rules", metavar="R", help="Bundle a replay.  [default: historic]")
@click.option("--audit", is_flag=True, help="Bundle an audit under --rules, with its report.")
@click.option("--invoice", metavar="FILE", help="With --audit, check this invoice and carry it.")
@hours_option
@adoption_options(
    "With --change, P percent of the eligible orders take up what it offers.",
    "With --adopt, only this firm's orders do. With --audit, list this firm's orders.",
)
@as_venue_option
@selection_options
@click.option(
    "--all-seals",
    is_flag=True,
    help="Prove that no source was left out. The seals name every stream in the log.",
)
@click.option("--key", metavar="PRIVATE.pem", help="Sign with this Ed25519 key.")
@json_option
def create(log: str, bundle: str, key: str | None, as_json: bool, **options: Any) -> None:
    """Write the selected streams of LOG, with a diff, replay or audit, to the zip file BUNDLE.

    An encrypted key's passphrase is read from RULETAPE_KEY_PASSPHRASE, or asked for.

    \b
    Examples:
      ruletape bundle create log.db case.zip --change SR-IEX-2024-04 --symbol XYZ
      ruletape bundle create log.db day.zip --rules historic --all-seals --key signer.pem
      ruletape bundle create log.db audit.zip --audit --key signer.pem
      ruletape bundle create log.db acme.zip --audit --firm ACME --invoice march.csv
    """
    passphrase = os.environ.get(PASSPHRASE)
    # Asked for now, since a progress bar would draw over the prompt.
    if key is not None and not passphrase and keys.is_encrypted(key):
        passphrase = _ask(f"Passphrase for {key}")
    with progress_bar("Bundling") as progress:
        made = create_bundle(
            log, bundle, key=key, passphrase=passphrase, progress=progress, **options
        )
    if as_json:
        say_json(made.to_json())
        return
    say(f"Wrote {bundle}: {count(made.events, 'event')} in {count(made.streams, 'stream')}.")
    say(f"Root: {made.root}")
    say(f"Signed with the key {made.key}" if made.key else "Not signed: add --key to sign it.")
    for gone in made.withdrawn:
        say(f"It discloses that {gone}")
    if made.other_streams:
        others = count(made.other_streams, "other stream")
        say(f"Its seals also name {others}, with their event counts and import warnings.")
    if made.seals_withheld:
        left = count(made.seals_withheld, "seal")
        say(f"It leaves out {left}, so it cannot prove itself complete. --all-seals would.")


@command.command("check")
@click.argument("bundle")
@click.option("--key", metavar="PUBLIC.pem", help="Your own copy of the signer's public key.")
@click.option("--root", metavar="HEX", help="The root that the bundle must be of.")
@click.option("--extract", metavar="DIR", help="If all holds, copy the members to this new folder.")
@json_option
def check(bundle: str, as_json: bool, **options: Any) -> None:
    """Check BUNDLE's signature and proofs, replay it, and compare. Exits with 1 on a fault.

    `verify` is another name for this.

    \b
    Example:
      ruletape bundle check case.zip --key signer.pub.pem --extract case
    """
    with progress_bar("Replaying") as progress:
        found = check_bundle(bundle, progress=progress, **options)
    fail_check_if(not found.ok)
    if as_json:
        say_json(found.to_json())
    elif found.ok:
        _print_sound(found, options["root"] is not None)
        if options["extract"]:
            say(f"Extracted to {options['extract']}")
    else:
        say(f"FAILED: {found.fault}")
        if found.engine not in (None, engine_version()):
            say(f"It was made by engine {found.engine}, and this is {engine_version()}.")


@command.command("keygen")
@click.argument("private", metavar="[PRIVATE.pem]", default="ruletape-key.pem")
@click.argument("public", metavar="[PUBLIC.pem]", required=False)
@click.option("--encrypt", is_flag=True, help="Protect the private key with a passphrase.")
@json_option
def keygen(private: str, public: str | None, encrypt: bool, as_json: bool) -> None:
    """Make an Ed25519 key pair. By default, NAME.pem's public key goes in NAME.pub.pem.

    The passphrase for --encrypt is read from RULETAPE_KEY_PASSPHRASE, or asked for.

    \b
    Example:
      ruletape bundle keygen signer.pem --encrypt
    """
    public = public or f"{private.removesuffix(Path(private).suffix)}.pub.pem"
    passphrase = (os.environ.get(PASSPHRASE) or _ask("Passphrase", twice=True)) if encrypt else None
    fingerprint = generate_keys(private, public, passphrase)
    if as_json:
        say_json({"private": private, "public": public, "key": fingerprint})
    else:
        say(f"Keep {private} secret, and give {public} to whoever checks your bundles.")
        say(f"Fingerprint: {fingerprint}")


def _ask(question: str, twice: bool = False) -> str:
    if not sys.stdin.isatty():
        raise InputError(f"a passphrase is needed, and there is no terminal. Set {PASSPHRASE}.")
    return str(click.prompt(question, hide_input=True, confirmation_prompt=twice, err=True))


def _print_sound(found: BundleCheck, root_given: bool) -> None:
    events, streams = count(found.events or 0, "event"), count(found.streams or 0, "stream")
    say(f"OK: {events} in {streams} belong to the root, and replay to the bundled results.")
    signed = f"valid, by the key {found.key}"
    _line("Signature", _SIGNATURES.get(found.signature or "", signed))
    _line("Root", f"{found.root} ({'the one given' if root_given else 'compare it with yours'})")
    chosen = (found.selection or {}).items()
    filters = [f"{k} {', '.join(v) if isinstance(v, list) else v}" for k, v in chosen if v]
    _line("Selection", "; ".join(filters) or "every stream")
    if found.seals_withheld:
        left = count(found.seals_withheld, "seal")
        _line("Complete", f"NOT PROVED. It leaves out {left}, which could bear on these streams.")
        _line("", "A withdrawal made after the last bundled seal could be among them.")
    else:
        _line("Complete", "yes. Every seal is here, so nothing selected was left out.")
    for gone in found.withdrawn:
        _line("Withdrawn", f"source {gone.source}, {gone.name}: {gone.reason}")
    labels = ["Old rules", "New rules"] if len(found.rules) == 2 else ["Rules"]
    for label, rules, digest in zip(labels, found.rules, found.digests, strict=True):
        _line(label, f"{rules} (digest {digest})")
    _print_rulebooks(found)
    _list([flow_sentence(assumption) for assumption in found.flow], "Assumed")
    if found.audit:
        _line("Audit", found.audit)
    _line("Report", _REPORTS[found.report or "absent"])
    if found.engine != engine_version():
        _line("Engine", f"made by {found.engine}, and checked by {engine_version()}.")
    if found.unconfirmed:
        columns = ", ".join(found.unconfirmed)
        _line("Wording", f"NOT CONFIRMED: this engine puts {columns} differently.")
    for correction in found.corrections:
        _line("Corrected", correction)
    if found.corrections:
        _line("", "Those rows are as their release wrote them, and so NOT CONFIRMED here.")


def _print_rulebooks(found: BundleCheck) -> None:
    undeclared = [line for line in found.rulebook_departures if line not in found.overlays]
    if undeclared:
        _line("Rulebooks", "NOT the ones that this release ships.")
        _list(undeclared)
    else:
        own = "own filing" if found.own_filings else "overlay"
        made_on = f"the maker's {own} on " * bool(found.overlays)
        _line("Rulebooks", f"{made_on}the ones that this release ships.")
    _list(found.own_filings, "Filing")
    _list(found.overlays, "Changes" if found.own_filings else "Overlay")
    if found.release_differences:
        _line("Release", "it predates some of today's rules, so it was replayed without them.")


def _list(lines: list[str], label: str = "") -> None:
    for number, line in enumerate(lines[:_LISTED_DEPARTURES]):
        _line("" if number else label, line)
    if len(lines) > _LISTED_DEPARTURES:
        _line("", f"and {len(lines) - _LISTED_DEPARTURES:,} more, which --json lists")


def _line(label: str, text: str) -> None:
    say(f"  {label:<10} {text}")
