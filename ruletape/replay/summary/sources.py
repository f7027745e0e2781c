"""What is known against the sources behind some results: warnings, gaps and withdrawals."""

import json

from ruletape.replay.results.reading import Results

_LIMITS = {
    "gaps": "messages were lost ({}), so its books may be wrong from there on.",
    "depth": "it shows the book only to a depth of {}, so orders further out are missing or stale.",
    "truncated": "it is cut short ({}).",
    "begins": "it begins after its feed did ({}), so orders that were resting by then are missing.",
}
_LISTED = 3


def withdrawals(results: Results) -> list[str]:
    return [
        f"{source['name']} was withdrawn from the log, and is left out: {source['reason']}"
        for source in results.run.get("withdrawn", [])
    ]


def chief_limits(results: Results) -> list[str]:
    """Return the first few sentences on what the sources lack, and a count of all."""
    found = _limits(results)
    if len(found) <= _LISTED + 1:
        return found
    more = f"The sources have {len(found):,} such limits in all: see `ruletape sources`."
    return [*found[:_LISTED], more]


def _limits(results: Results) -> list[str]:
    incomplete = results.run.get("incomplete", {})
    return [
        f"{name}: {_sentence(key, value)}"
        for number, name in results.db.execute("SELECT source, name FROM sources ORDER BY source")
        for key, value in incomplete.get(str(number), {}).items()
    ]


def _sentence(key: str, value: str) -> str:
    is_bare_offset = key == "truncated" and value.isdigit()
    return _LIMITS[key].format(f"at byte {value}" if is_bare_offset else value)


def source_warnings(results: Results) -> list[str]:
    """Return a sentence for each: first what is missing, then whatever else an import said."""
    missing, imported = withdrawals(results) + _limits(results), []
    for name, warnings in results.db.execute("SELECT name, warnings FROM sources ORDER BY source"):
        imported += [f"{name}: {warning}" for warning in json.loads(warnings)]
    return list(dict.fromkeys(missing + imported))
