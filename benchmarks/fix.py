"""Importing FIX: its speed against simplefix, and its memory for a million messages."""

import random
from collections.abc import Iterator
from pathlib import Path

from benchmarks.cases import PEERS, Row, answer, faster, same
from benchmarks.inputs import Inputs
from benchmarks.timing import Contender, race, ruletape, run

SYMBOLS = [f"SY{first}{second}" for first in "ABCDE" for second in "ABCDEFGHIJ"]
OPEN_ORDERS = 2_000
MOST_MEGABYTES = 200


class Session:
    """Writes both directions of one Pillar session, a message each 10 ms from 09:30."""

    def __init__(self) -> None:
        self.count = 0
        self._numbers = {"FIRM": 0, "ARCX": 0}

    def request(self, kind: str, fields: str) -> bytes:
        return self._message(kind, "FIRM", "ARCX", f"115=ABCD|{fields}")

    def report(self, fields: str) -> bytes:
        return self._message("8", "ARCX", "FIRM", f"128=ABCD|17=E{self.count}|20=0|{fields}")

    def _message(self, kind: str, sender: str, target: str, fields: str) -> bytes:
        self.count += 1
        self._numbers[sender] += 1
        seconds, hundredths = divmod(14 * 360_000 + 180_000 + self.count, 100)
        clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{hundredths:02}0"
        header = f"35={kind}|34={self._numbers[sender]}|49={sender}|52=20240301-{clock}|56={target}"
        body = f"{header}|{fields}|60=20240301-{clock}|".replace("|", "\x01").encode()
        head = b"8=FIX.4.2\x019=%d\x01" % len(body) + body
        return head + b"10=%03d\x01\n" % (sum(head) % 256)


def write_session(path: Path, messages: int) -> tuple[int, int]:
    """Write orders that are filled, cancelled, or replaced and then cancelled.

    Return the numbers of messages and of events.
    """
    rng, session, events = random.Random(1), Session(), 0
    resting: list[tuple[str, str, int]] = []
    with path.open("wb") as file:
        while resting or session.count < messages:
            if session.count < messages and len(resting) < OPEN_ORDERS:
                name, order_id = f"C{session.count:09}", 7_000_000_000 + session.count
                terms = f"55={rng.choice(SYMBOLS)}|54={rng.choice('12')}|40=2|59=0|336=2|528=A"
                terms += f"|44={rng.randrange(990, 1010) / 100:.2f}"
                file.write(session.request("D", f"11={name}|38=300|{terms}"))
                ack = f"11={name}|37={order_id}|150=0|39=0|38=300|14=0|151=300|{terms}"
                file.write(session.report(ack))
                resting.append((name, terms, order_id))
                events += 1
            else:
                steps = list(_ending(session, rng, *resting.pop(rng.randrange(len(resting)))))
                file.writelines(steps)
                events += (len(steps) + 1) // 2
    return session.count, events


def _ending(
    session: Session, rng: random.Random, name: str, terms: str, order_id: int
) -> Iterator[bytes]:
    fate = rng.random()
    if fate < 0.2:
        fill = f"150=2|39=2|38=300|32=300|31=10.00|14=300|151=0|9730=A|9483={order_id << 32}"
        yield session.report(f"11={name}|37={order_id}|{fill}|{terms}")
        return
    if fate < 0.4:
        change = f"11={name}R|41={name}|38=200|{terms}"
        yield session.request("G", change)
        yield session.report(f"{change}|37={order_id}|150=5|39=5|14=0|151=200")
        name += "R"
    cancel = f"11={name}X|41={name}|{terms.split('|40=')[0]}"
    yield session.request("F", cancel)
    yield session.report(f"{cancel}|37={order_id}|150=4|39=4|14=0|151=0")


def fix(inputs: Inputs, peers: Path) -> Iterator[Row]:
    path, log = inputs.folder / "session.fix", inputs.folder / "fix.log"
    importing = ruletape("import", log, path, "--json")
    messages, events = write_session(path, 200_000)
    parsing = Contender([[peers, PEERS / "simplefix_parse.py", path]])
    ours, theirs = race(Contender([importing], log), parsing, rounds=2)
    same(answer(ours)["events"], events)
    same(answer(theirs)["messages"], messages)
    yield faster("`import`, 200,000 FIX messages", "simplefix parsing them", 3, ours, theirs)
    _, events = write_session(path, 1_000_000)
    log.unlink()
    large = run(importing)
    same(answer(large)["events"], events)
    yield Row(
        "`import`, a million FIX messages whose orders all end",
        "",
        f"under {MOST_MEGABYTES} MB",
        f"{large.megabytes:.0f} MB",
        large.megabytes < MOST_MEGABYTES,
    )


CASES = {"fix": fix}
