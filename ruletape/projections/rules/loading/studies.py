"""The two versions that a study compares, from its options and back to them."""

import os
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from ruletape.errors import InputError
from ruletape.projections.rules.loading import catalog, scalars, terms
from ruletape.projections.rules.loading.filings import EQUITIES, Filing, Part, recipe_of
from ruletape.projections.rules.loading.terms import HISTORIC, Rules, Term
from ruletape.projections.rules.loading.versions import RuleVersion, find_filing

Change = str | os.PathLike[str]
"""A filing's or a part's id, or the path of the user's own filing."""
Percent = int | float | str | Decimal


class Variation(NamedTuple):
    """What a study adds to the rules that it names."""

    adopt: Percent | None = None
    firm: str | None = None
    seed: int | str | None = None
    as_venue: str | None = None


PLAIN = Variation()
NAME_TWO_VERSIONS = "name either a filing with --change, or two versions with --old and --new."


def shares(adopt: Percent | Sequence[Percent]) -> list[str]:
    """Return the distinct percentages in `25`, `"10,25,50"` or `[10, 25]`, smallest first."""
    given = adopt.split(",") if isinstance(adopt, str) else adopt
    try:
        found = {scalars.share(str(p)) for p in (given if isinstance(given, Sequence) else [given])}
    except ValueError as error:
        raise InputError(f"--adopt: {error}. Give percentages, as in 10,25,50.") from None
    if not found:
        raise InputError("--adopt: no percentage is given.")
    return [scalars.share_text(share) for share in sorted(found)]


def percent_number(percent: str) -> int | float:
    return float(percent) if "." in percent else int(percent)


def change_id(change: Change) -> str:
    """Return a filing's or part's id as the catalogue spells it."""
    return _id(*find_filing(os.fspath(change)))


def before_and_after(change: Change, variation: Variation = PLAIN) -> tuple[str, str]:
    """Return the versions that isolate a filing or part, with what it requires on both sides.

    With adoption, the old side is history as recorded.
    """
    filing, parts = find_filing(os.fspath(change))
    name = _id(filing, parts) if filing.document is None else os.fspath(change)
    return _pair(name, filing, variation)


def two_versions(
    change: Change | None, old: Rules | None, new: Rules | None, variation: Variation = PLAIN
) -> list[RuleVersion]:
    """Return the old and new versions, named by a filing or one by one."""
    if change is not None and old is None and new is None:
        return [RuleVersion(text) for text in before_and_after(change, variation)]
    if change is not None or old is None or new is None:
        raise InputError(NAME_TWO_VERSIONS)
    _refuse_adoption(variation)
    return [RuleVersion(old, variation.as_venue), RuleVersion(new, variation.as_venue)]


def one_or_two_versions(
    rules: Rules | None,
    change: Change | None,
    old: Rules | None,
    new: Rules | None,
    variation: Variation = PLAIN,
) -> list[RuleVersion]:
    if change is None and old is None and new is None:
        _refuse_adoption(variation)
        return [RuleVersion(rules, variation.as_venue)]
    if rules is not None:
        raise InputError("--rules names one version; it cannot go with --change, --old or --new.")
    return two_versions(change, old, new, variation)


def change_options(change: str, versions: Sequence[RuleVersion]) -> list[str] | None:
    """Return the `--change` options that give these versions, if any do. No file is opened."""
    filing, parts = catalog.find(change, versions[-1].own_filings())
    last = {term.kind: term for term in terms.split(versions[-1].text)}
    name = _id(filing, parts) if filing.document is None or "+" not in last else last["+"].value
    variation = _variation(versions[-1].text)
    if _pair(name, filing, variation) != tuple(version.text for version in versions):
        return None
    flags = zip(("--adopt", "--firm", "--seed", "--as-venue"), variation, strict=True)
    return ["--change", name, *(w for flag, v in flags if v is not None for w in (flag, str(v)))]


def describe_study(change: str | None, versions: Sequence[RuleVersion]) -> dict[str, Any]:
    """Return what results keep of a run's rules, so that no reader needs the user's files."""
    own = [filing for version in versions for filing in version.own_filings()]
    variation = _variation(versions[-1].text)
    facts: dict[str, Any] = {
        "adopt": None if variation.adopt is None else percent_number(shares(variation.adopt)[0]),
        "adopter": variation.firm,
        "as_venue": variation.as_venue,
        "filings": {
            name: {"title": filing.title, "summary": summary, "citation": filing.citation}
            for filing in (*catalog.filings(), *own)
            for name, summary in [*(part[:2] for part in filing.parts), (filing.id, filing.summary)]
        },
    }
    if len(versions) == 2:
        named = [f"--old={versions[0].text}", f"--new={versions[1].text}"]
        facts["options"] = (change and change_options(change, versions)) or named
    if change is not None:
        facts["filing"] = _described(*catalog.find(change, own))
    return facts


def _described(filing: Filing, parts: tuple[Part, ...]) -> dict[str, Any]:
    recipe = recipe_of(parts)
    return {
        "id": _id(filing, parts),
        "title": filing.title,
        "summary": filing.summary if parts == filing.parts else parts[0].summary,
        "citation": filing.citation,
        "venues": [] if filing.venue == EQUITIES else [filing.venue],
        "changes_rules": any(part.changes for part in parts),
        "adopt": recipe.summary if recipe.orders else None,
        "no_adopt": None if recipe.orders else recipe.summary,
    }


def _id(filing: Filing, parts: tuple[Part, ...]) -> str:
    return filing.id if parts == filing.parts else parts[0].id


def _pair(name: str, filing: Filing, variation: Variation) -> tuple[str, str]:
    history = [Term("base", HISTORIC)]
    base = history + [Term("+", required) for required in filing.requires]
    old, new = [*base, Term("-", name)], [*base, Term("+", name)]
    if variation.adopt is None:
        _refuse_adoption(variation)
    else:
        percent, *others = shares(variation.adopt)
        if others:
            raise InputError("--adopt takes one percentage here; only `diff` takes several.")
        if variation.firm == "":
            raise InputError("--firm needs a firm's name.")
        old, new = history, [*new, Term("adopt", name, percent)]
        new += [] if variation.firm is None else [Term("adopter", variation.firm)]
        new += [] if variation.seed is None else [Term("seed", str(variation.seed))]
    venue = [] if variation.as_venue is None else [Term("as", variation.as_venue.strip().upper())]
    return terms.join(old + venue), terms.join(new + venue)


def _variation(text: str) -> Variation:
    last = {term.kind: term for term in terms.split(text)}
    adopt = last["adopt"].percent if "adopt" in last else None
    given = (last[kind].value if kind in last else None for kind in ("adopter", "seed", "as"))
    return Variation(adopt, *given)


def _refuse_adoption(variation: Variation) -> None:
    if variation.adopt is not None:
        raise InputError("--adopt follows a filing's recipe, so it needs --change.")
    if variation.firm is not None or variation.seed is not None:
        raise InputError("--firm and --seed choose the orders that adopt, so they need --adopt.")
