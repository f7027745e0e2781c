"""The form of a dialect's table."""

from typing import Final, final

from mypy_extensions import mypyc_attr


@final
@mypyc_attr(acyclic=True)
class Meaning:
    """What one value of a tag says of an order. With no argument, nothing that a replay needs.

    `price` is how tag 44 counts: limit, market, optional, or peg, which another tag must name.
    `dropped` names an instruction that the order is replayed without. `left_out` names one that
    changes whether, or at what price, the order is on this book, so that it is not replayed at all.
    """

    def __init__(
        self,
        flags: str = "",
        *,
        side: str = "",
        price: str = "",
        tif: str = "",
        sessions: str = "",
        display: str = "",
        capacity: str = "",
        stp: str = "",
        dropped: str = "",
        left_out: str = "",
    ) -> None:
        self.flags = tuple(flags.split())
        self.side = side
        self.price = price
        self.tif = tif
        self.sessions = tuple(sessions.split())
        self.display = display
        self.capacity = capacity
        self.stp = stp
        self.dropped = dropped
        self.left_out = left_out


NOTHING: Final = Meaning()


def dropped(name: str) -> Meaning:
    return Meaning(dropped=name)


def left_out(name: str) -> Meaning:
    return Meaning(left_out=name)


@final
class Tag:
    """An instruction's values, and what any other means. A zero that is not listed means none."""

    def __init__(self, other: Meaning, values: dict[str, Meaning] | None = None) -> None:
        self.other = other
        self.values = values or {}

    def plus(self, values: dict[str, Meaning]) -> "Tag":
        return Tag(self.other, self.values | values)


@final
class Dialect:
    """One venue's FIX.

    `tags` are an order's instructions. `plain` are the other tags that an order or its
    acknowledgement may have: those that the reader takes by number, and those that cannot change
    an outcome. `reports` says what each ExecType (150) is. A drop copy names the session that sent
    the order in `session_tag`.
    """

    def __init__(
        self,
        name: str,
        tags: dict[int, Tag],
        plain: frozenset[int],
        reports: dict[str, str],
        *,
        session_tag: int = 0,
        fee_code_tags: tuple[int, int] = (9730, 9882),
    ) -> None:
        self.name = name
        self.tags = tags
        self.plain = plain
        self.reports = reports
        self.session_tag = session_tag
        self.fee_code_tags = fee_code_tags
