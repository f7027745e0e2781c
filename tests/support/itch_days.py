"""A random ITCH day, and a reader of it whose sink soon overflows."""

from random import Random

from ruletape.events.formats import itch
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.importing.compression import as_stream
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import Staged
from ruletape.units import SECOND

from support.feeds import itch_add, itch_directory, itch_message

NAME = "01302020.NASDAQ_ITCH50"
SYMBOLS = ("ZED", "ABC", "BRK.A", "MID", "AB", "Q", "XYZ")


def itch_day(count, seed=1, odd=True):
    """Return messages. Unless `odd`, each names a live order and takes no more than it has."""
    random, now = Random(seed), 34_200 * SECOND
    messages = [itch_directory(n, now, symbol, 100) for n, symbol in enumerate(SYMBOLS, 1)]
    live = {}
    for number in range(1, count + 1):
        now += random.randrange(1, 10**6)
        locate = random.randint(1, len(SYMBOLS))
        symbol, roll, side = SYMBOLS[locate - 1], random.random(), random.choice("BS")
        away = random.randint(1, 6) * 100
        if odd and roll < 0.06:
            messages.append(_oddity(random, locate, now, number))
        elif roll < 0.5 or not live:
            live[number] = [locate, side, random.randint(1, 5) * 100]
            price = 100_000 + (away if side == "S" else -away)
            messages.append(itch_add(locate, now, number, side, live[number][2], symbol, price))
        else:
            order = random.choice(list(live))
            locate, side, qty = live.pop(order)
            if roll < 0.7:
                messages.append(itch_message("D", locate, now, "Q", order))
            elif roll < 0.8:
                live[number] = [locate, side, 300]
                price = 100_000 + (away if side == "S" else -away)
                messages.append(itch_message("U", locate, now, "QQII", order, number, 300, price))
            else:
                fields = ("QI", order, 100) if roll < 0.9 else ("QIQ", order, 100, number)
                messages.append(itch_message("X" if roll < 0.9 else "E", locate, now, *fields))
                if qty > 100:
                    live[order] = [locate, side, qty - 100]
    return messages


def _oddity(random, locate, now, number):
    symbol = SYMBOLS[locate - 1]
    return random.choice(
        [
            itch_add(locate, now, number, "B", 0, symbol, 99_000),
            itch_add(locate, now - SECOND, number, "B", 100, symbol, 99_000),
            itch_add(locate, now, random.randint(1, number), "B", 100, symbol, 99_000),
            itch_message("D", 99, now, "Q", number),
            itch_message("D", locate, now, "Q", number),
            itch_message("B", locate, now, "Q", number),
            itch_message("W", 0, now, "1s", "1"),
            itch_message("H", locate, now, "8s1s1s4s", symbol, random.choice("HT"), " ", " "),
            itch_message("P", locate, now, "Q1sI8sIQ", 0, "B", 40, symbol, 100_000, number),
            itch_message("Q", locate, now, "Q8sIQ1s", 500, symbol, 100_000, number, "C"),
        ]
    )


def read_within(most_buffered, blocks, spool, share):
    with spool.open("wb") as file:
        sink = Sink(file, 50, share, most_buffered)
        itch.read(Source(NAME, as_stream(blocks)), ImportOptions(), sink)
        return Staged(sink.seal(NAME, bytes(32), "itch"), spool, sink.spooled, sink.stepped_back())
