"""One large ITCH file against itch-book, whose core is C++. Each side may use every core."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.cases import PEERS, Row, answer, longer, same
from benchmarks.inputs import Inputs
from benchmarks.timing import Contender, race, ruletape, run

_SYMBOLS = 500


def itch(inputs: Inputs, peers: Path) -> Iterator[Row]:
    file, log, tables = inputs.itch(_SYMBOLS), inputs.folder / "itch.db", inputs.folder / "tables"
    peer, importing = peers.with_name("itch2parquet"), ruletape("import", log, file, "--json")
    books, verified, imported, converted, summarised, alone = race(
        Contender([importing, [sys.executable, PEERS / "ruletape_every_book.py", log]], log),
        # Its verdict is a failure, since the sample stops before the day's last message.
        Contender([[peer, "verify", file]], status=1),
        Contender([importing], log),
        Contender([[peer, "convert", file, tables, "--tables", "messages,trades"]]),
        Contender([[peer, "convert", file, tables]]),
        Contender([[*importing, "--jobs", 1]], log),
        rounds=2,
    )
    counts = dict(line.split() for line in verified.output.splitlines() if len(line.split()) == 2)
    same(str(10_000 * _SYMBOLS), counts["messages"])
    same("0", counts["missing_ref"], counts["malformed"], counts["crossed_books"])
    same(answer(books)["tops"], answer(run([peers, PEERS / "itch_book_tops.py", tables]))["tops"])
    same(answer(imported), answer(alone))
    work = f"ITCH, AAPL × {_SYMBOLS}"
    yield longer(f"{work}: file to every book", "`itch2parquet verify`", 8, books, verified)
    yield longer(f"{work}: `import`", "`convert`, messages and trades", 1, imported, converted)
    yield longer(f"{work}: `import`", "`convert`, best prices and trades", 1, imported, summarised)
    yield longer(f"{work}: `import`", "`--jobs 1`", 0.8, imported, alone)


CASES = {"itch": itch}
