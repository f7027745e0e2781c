"""Keeps apart the orders of senders who happen to use the same id, as FIX allows."""

from typing import Final, final

from ruletape.schemas.base import Event
from ruletape.schemas.records import Cancel, Cross, Execution, Order, Reduce, Replace

_CONTRA: Final = "/contra"


@final
class SenderIds:
    """The first sender to use an id in a stream keeps it; another's becomes `SENDER:ID`.

    This looks at the events alone, so an order has the same name under every rulebook.
    """

    def __init__(self) -> None:
        self._owners: dict[str, str] = {}

    def qualify(self, events: list[Event]) -> list[Event]:
        for event in events:
            if isinstance(event, Order):
                if event.sender:
                    event.id = self._claim(event.sender, event.id)
            elif isinstance(event, (Cancel, Reduce, Replace, Cross, Execution)) and event.sender:
                self._qualify(event)
        return events

    def _qualify(self, event: Cancel | Reduce | Replace | Cross | Execution) -> None:
        if isinstance(event, Cross):
            event.id = self._claim(event.sender, event.id)
            self._owners.setdefault(event.id + _CONTRA, event.sender)
        elif isinstance(event, Execution):
            # A drop copy comes under its own name, so a stranger's report keeps the plain id.
            if f"{event.sender}:{event.id}" in self._owners:
                if event.id + _CONTRA == event.contra_id or event.id == event.contra_id + _CONTRA:
                    event.contra_id = f"{event.sender}:{event.contra_id}"
                event.id = f"{event.sender}:{event.id}"
        else:
            event.id = self._name(event.sender, event.id)
            if isinstance(event, Replace) and event.new_id:
                event.new_id = self._claim(event.sender, event.new_id)

    def _name(self, sender: str, order_id: str) -> str:
        return order_id if self._owners.get(order_id, sender) == sender else f"{sender}:{order_id}"

    def _claim(self, sender: str, order_id: str) -> str:
        name = self._name(sender, order_id)
        self._owners[name] = sender
        return name
