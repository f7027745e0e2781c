"""Prints the table: `python -m benchmarks PEERS_PYTHON [CASE...]`, from an installed wheel."""

import os
import platform
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import audits, cases, fix, growth, itch, long_logs, readers
from benchmarks.inputs import Inputs, NoSamples
from benchmarks.timing import ruletape, run

CASES = (
    cases.CASES
    | itch.CASES
    | audits.CASES
    | fix.CASES
    | long_logs.CASES
    | growth.CASES
    | readers.CASES
)
_BY_NAME_ONLY = ("scale",)  # Its 20 million events take longer than all the others together.


def main(peers: str, *names: str) -> None:
    if unknown := set(names) - set(CASES):
        raise SystemExit(
            f"no such case: {', '.join(sorted(unknown))}. There are {', '.join(CASES)}."
        )
    samples = os.environ.get("RULETAPE_SAMPLES")
    version = run(ruletape("--version")).output.strip()
    machine = f"{os.cpu_count()} cores, {platform.machine()}"
    print(f"{version}; Python {platform.python_version()}; {machine}")
    print("\n| Work | Against | Target | Measured | Met |\n|---|---|---|---|---|", flush=True)
    failed = []
    with tempfile.TemporaryDirectory(prefix="ruletape-bench-") as folder:
        inputs = Inputs(Path(folder), Path(samples) if samples else None)
        for name in names or [name for name in CASES if name not in _BY_NAME_ONLY]:
            began = time.perf_counter()
            try:
                for *cells, met in CASES[name](inputs, Path(peers).absolute()):
                    print(f"| {' | '.join(cells)} | {'yes' if met else '**no**'} |", flush=True)
            except NoSamples as reason:
                print(f"| {name} | | | not run: {reason} | |", flush=True)
            except SystemExit as failure:
                failed.append(name)
                print(f"{name}: {failure}", file=sys.stderr)
            print(f"({name} took {time.perf_counter() - began:.0f} s)", file=sys.stderr)
    if failed:
        raise SystemExit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
