"""Finds an open order by its id."""

from typing import final

from ruletape.projections.book.orders import LiveOrder


@final
class OrderIndex:
    """A stream's open orders by id, oldest first, with the filled ones that a feed still shows."""

    def __init__(self) -> None:
        self.by_id: dict[str, LiveOrder] = {}
        self.additions = 0  # So the newest can be found, at the end of `by_id`.

    def live(self, order_id: str) -> LiveOrder | None:
        order = self.by_id.get(order_id)
        return order if order is not None and order.open else None

    def add(self, order: LiveOrder) -> None:
        if not order.listed:
            order.listed = True
            self.additions += 1
            self.by_id[order.id] = order

    def discard(self, order: LiveOrder) -> None:
        if order.listed:
            order.listed = False
            del self.by_id[order.id]

    def free(self, order_id: str) -> bool:
        """Return whether a new order may have this id, forgetting any spent order that had it."""
        order = self.by_id.get(order_id)
        if order is not None:
            if order.open:
                return False
            self.discard(order)
        return True

    def rename(self, order: LiveOrder, order_id: str) -> None:
        self.discard(order)
        order.id = order_id
        self.add(order)
