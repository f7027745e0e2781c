"""What is known against the sources behind some results: warnings, gaps and withdrawals."""

import json
from collections.abc import Sequence

from ruletape.replay.results.reading import Results
from ruletape.schemas.records import Seal

_LIMITS = {
    "gaps": "messages were lost ({}), so its books may be wrong from there on.",
    "depth": "it shows the book only to a depth of {}, so orders further out are missing or stale.",
    "truncated": "it is cut short ({}).",
}


def incomplete_sources(seals: Sequence[Seal]) -> dict[str, dict[str, str]]:
    """Return what each reader knew that its source lacks, by the source's number."""
    limits = {
        str(number): {key: seal.details[key] for key in _LIMITS if key in seal.details}
        for number, seal in enumerate(seals, 1)
    }
    return {number: found for number, found in limits.items() if found}


def withdrawals(results: Results) -> list[str]:
    return [
        f"{source['name']} was withdrawn from the log, and is left out: {source['reason']}"
        for source in results.run.get("withdrawn", [])
    ]


def source_warnings(results: Results) -> list[str]:
    """Return a sentence for each: first what is missing, then whatever else an import said."""
    missing, imported = withdrawals(results), []
    query = "SELECT source, name, warnings FROM sources ORDER BY source"
    for number, name, warnings in results.db.execute(query):
        limits = results.run.get("incomplete", {}).get(str(number), {})
        missing += [f"{name}: {_LIMITS[key].format(value)}" for key, value in limits.items()]
        imported += [f"{name}: {warning}" for warning in json.loads(warnings)]
    return list(dict.fromkeys(missing + imported))
