"""Counts an order once when one source has it as sent and another as the venue reported it.

A reader sees only its own file, so it infers orders from a drop copy whether or not the log has
them already. It notes in the seal whose events it inferred, and they are weighed here.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Final, NamedTuple

from ruletape.schemas.base import Event
from ruletape.schemas.records import Cancel, Execution, Order, Reduce, Replace
from ruletape.units import MINUTE

# The seal's detail: a JSON object from each sender to one of the two values below.
DETAIL: Final = "inferred"
IN_PART: Final = "in part"
WHOLLY: Final = "wholly"

Inferred = Mapping[int, Mapping[str, str]]
"""That object, for each source that has one."""

_DISTANCE: Final = {"": 0, IN_PART: 1, WHOLLY: 2}
_Echoable = Order | Cancel | Reduce | Replace | Execution


class _Witness(NamedTuple):
    """One source's account of an event. The least is the nearest to first hand."""

    distance: int
    source: int
    sender: str
    time_ns: int


def inferred_senders(details: Mapping[str, str]) -> dict[str, str]:
    senders: dict[str, str] = json.loads(details.get(DETAIL, "{}"))
    return senders


def without_echoes(
    read: Callable[[], Iterator[list[Event]]], inferred: Inferred
) -> Iterator[list[Event]]:
    """Read a stream twice, since a report may be stamped earlier than the request it answers."""
    echoes = _Echoes(inferred)
    for run in read():
        for event in run:
            if isinstance(event, _Echoable):
                echoes.note(event)
    for run in read():
        if kept := [e for e in run if not (isinstance(e, _Echoable) and echoes.is_echo(e))]:
            yield kept


class _Echoes:
    def __init__(self, inferred: Inferred) -> None:
        self._inferred = inferred
        self._witnesses: dict[tuple[object, ...], list[_Witness]] = {}
        self._members: set[str] = set()
        self._senders_of: dict[str, set[str]] = {}
        self._owners: dict[tuple[int, str, str], str] = {}

    def note(self, event: _Echoable) -> None:
        witness = self._witness(event)
        self._witnesses.setdefault(_key(event), []).append(witness)
        if witness.distance < _DISTANCE[WHOLLY]:
            self._members.add(event.sender)
            if isinstance(event, Order | Replace):
                name = event.new_id if isinstance(event, Replace) else event.id
                self._senders_of.setdefault(name, set()).add(event.sender)

    def is_echo(self, event: _Echoable) -> bool:
        """Return whether a nearer source has this event. If not, give it its order's sender."""
        this = self._witness(event)
        if not this.distance:
            return False
        # A drop copy comes under a name that sends no orders, and may speak for anyone.
        is_copy = event.sender not in self._members
        nearer = [
            other
            for other in self._witnesses[_key(event)]
            if other.source != this.source
            and other < this
            and abs(other.time_ns - this.time_ns) <= MINUTE
        ]
        if isinstance(event, Order):
            twins = [
                other
                for other in nearer
                if other.sender == this.sender or (is_copy and other.distance < this.distance)
            ]
            twin = min(twins, key=lambda w: abs(w.time_ns - this.time_ns), default=this)
            self._owners[this.source, this.sender, event.id] = twin.sender
            return bool(twins)
        owner = self._owner(event, is_copy)
        if isinstance(event, Replace):
            self._owners[this.source, this.sender, event.new_id] = owner
        event.sender = owner
        is_told_apart = not isinstance(event, Execution) or bool(event.exec_id)
        return is_told_apart and any(other.sender in (owner, this.sender) for other in nearer)

    def _owner(self, event: _Echoable, is_copy: bool) -> str:
        owner = self._owners.get((event.source, event.sender, event.id))
        if owner is not None:
            return owner
        senders = self._senders_of.get(event.id, set())
        return min(senders) if is_copy and len(senders) == 1 else event.sender

    def _witness(self, event: _Echoable) -> _Witness:
        how = self._inferred.get(event.source, {}).get(event.sender, "")
        return _Witness(_DISTANCE[how], event.source, event.sender, event.time_ns)


def _key(event: _Echoable) -> tuple[object, ...]:
    if isinstance(event, Order):
        return "order", event.id, event.series, event.side == "buy", event.qty
    if isinstance(event, Replace):
        return "replace", event.id, event.new_id
    if isinstance(event, Execution):
        return "execution", event.id, event.series, event.exec_id, event.qty, event.price
    return ("reduce", event.id) if isinstance(event, Reduce) else ("cancel", event.id)
