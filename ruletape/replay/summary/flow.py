"""How the order flow was taken to adapt: the assumptions in force, and the orders they altered."""

from collections.abc import Sequence
from typing import Any

from ruletape.projections.rules.rulebook import Rule, Rulebook
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import NEW, OLD, ROW_BITS
from ruletape.replay.summary.wording import counted, listed

HELD_CONSTANT = (
    "Participants' orders were held constant: nobody is assumed to have acted differently "
    "under the other rules."
)
_ADAPTED = (
    "Participants' orders were adapted as the flow assumptions say. Beyond that, nobody is "
    "assumed to have acted differently under the other rules."
)
_BUT_LEFTOVERS = (
    "Participants' orders were held constant, except that a feed's leftovers are assumed to have "
    "been cancelled."
)
# The value of each assumption that leaves orders as they were recorded.
AT_REST = {
    "flow.off_tick": "reject",
    "flow.fall_back": None,
    "flow.adopt": None,
    "delay.taker_microseconds": 0,
}
_LEFTOVERS = "feed.leftovers"
_EXAMPLES = 5
_SIDES = {OLD: "old", NEW: "new"}


def flow_assumptions(
    results: Results, streams: Sequence[StreamResult], version: int
) -> list[dict[str, Any]]:
    """Return each assumption in force under one version, with the orders that it altered.

    A feed's leftovers are always assumed to leave, so that is listed only if any did.
    """
    rulebooks = results.rulebooks()
    found: dict[tuple[str, str, object], dict[str, Any]] = {}
    for stream in streams:
        rulebook = rulebooks[stream.statistics["rulebooks"][version == NEW]]
        rules = [rulebook.rules.get(key) for key in [*AT_REST, _LEFTOVERS]]
        for rule in rules:
            if rule is None or rule.value == AT_REST.get(rule.key):
                continue
            count, examples = _altered(results, stream, version, rule.key)
            if count or rule.key != _LEFTOVERS:
                entry = _entry(rule, rulebook, _SIDES[version] if results.is_diff else None)
                entry = found.setdefault((rule.key, rule.text, entry["seed"]), entry)
                entry["venues"] = sorted({*entry["venues"], stream.stream.venue})
                entry["altered"] += count
                entry["examples"] = (entry["examples"] + examples)[:_EXAMPLES]
                if rule.key == "flow.adopt":
                    barring = stream.statistics[_SIDES[version]].get("barring_adoption", ())
                    entry["refused_by"] = sorted({*entry["refused_by"], *barring})
    return list(found.values())


def flow_note(assumptions: Sequence[dict[str, Any]]) -> str:
    keys = {assumption["key"] for assumption in assumptions}
    if keys - {_LEFTOVERS}:
        return _ADAPTED
    return _BUT_LEFTOVERS if keys else HELD_CONSTANT


def flow_sentence(assumption: dict[str, Any]) -> str:
    orders = counted(assumption["altered"], "order")
    ids = [example["order_id"] for example in assumption["examples"]]
    if len(set(ids)) < len(ids):
        ids = ["{order_id} in {symbol} on {date}".format_map(e) for e in assumption["examples"]]
    which = f" ({listed(ids, assumption['altered'])})" if ids else ""
    where = (
        f"{(assumption['version'] or 'the').capitalize()} rules on {listed(assumption['venues'])}"
    )
    if assumption["key"] == _LEFTOVERS:
        return f"{where}: leftovers of {orders} that really filled are cancelled{which}."
    seed = f", with seed {assumption['seed']}" if assumption["seed"] is not None else ""
    said = f"{where}: {assumption['key']} = {assumption['value']}{seed}."
    said += f" It altered {orders}{which}."
    if refusing := "; ".join(assumption["refused_by"]):
        said += f" Orders stay as they were where the result would be refused, by {refusing}."
    return said


def _entry(rule: Rule, rulebook: Rulebook, side: str | None) -> dict[str, Any]:
    return {
        "version": side,
        "key": rule.key,
        "value": rule.text,
        "seed": rulebook["flow.seed"].value if rule.key == "flow.adopt" else None,
        "about": rule.about,
        "origin": rule.origin,
        "venues": [],
        "altered": 0,
        "examples": [],
        "refused_by": [],
    }


def _altered(
    results: Results, stream: StreamResult, version: int, key: str
) -> tuple[int, list[dict[str, Any]]]:
    """Return how many of a stream's orders an assumption altered, and the first few."""
    order, said, rows = "first_id", "was, now", "alterations_rows WHERE key = :key"
    if key == _LEFTOVERS:
        if not stream.statistics[_SIDES[version]]["counts"]["cancels"]:
            return 0, []
        order, said = "order_id", "qty || ' open', 'cancelled'"
        rows = "cancels_rows WHERE reason = 'leftover'"
    rows += f" AND versions & :version AND id BETWEEN :first AND :first + {(1 << ROW_BITS) - 1}"
    values = {"key": key, "version": version, "first": stream.row_ids[0]}
    (count,) = results.db.execute(f"SELECT count(DISTINCT {order}) FROM {rows}", values).fetchone()
    examples: dict[str, dict[str, Any]] = {}
    place = {"venue": stream.stream.venue, "date": str(stream.stream.day)}
    query = f"SELECT series, {order}, {said} FROM {rows} ORDER BY id"
    for series, order_id, was, now in results.db.execute(query, values):
        named = {"symbol": series or stream.stream.root, "order_id": order_id}
        examples.setdefault(order_id, place | named | {"was": was, "now": now})
        if len(examples) == _EXAMPLES:
            break
    return count, list(examples.values())
