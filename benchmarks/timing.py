"""Times whole processes, and calls within this one."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

Command = Sequence[object]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    """The largest resident size of the process, or of any one of its workers."""
    output: str


class Contender(NamedTuple):
    """Commands that run one after another, and the file to delete first so that nothing resumes."""

    commands: Sequence[Command]
    fresh: Path | None = None
    status: int = 0
    """The exit status that they must have."""


def ruletape(*arguments: object) -> Command:
    return [Path(sys.executable).with_name("ruletape"), *arguments]


def run(command: Command, expected_status: int = 0) -> Run:
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if process.returncode != expected_status:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{text}")
    return Run(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), text)


def race(*contenders: Contender, rounds: int = 3) -> list[Run]:
    """Run the contenders in turn, several times over, and return each one's quickest run."""
    runs = [[_run_all(contender) for contender in contenders] for _ in range(rounds)]
    return [min(each) for each in zip(*runs, strict=True)]


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def cpu_race(*calls: Callable[[], object], rounds: int = 3) -> list[float]:
    """As `race`, for calls within this process, by the processor's clock."""
    runs = [[cpu_seconds(call) for call in calls] for _ in range(rounds)]
    return [min(each) for each in zip(*runs, strict=True)]


def _run_all(contender: Contender) -> Run:
    if contender.fresh is not None:
        contender.fresh.unlink(missing_ok=True)
    runs = [run(command, contender.status) for command in contender.commands]
    return Run(sum(r.seconds for r in runs), max(r.megabytes for r in runs), runs[-1].output)
