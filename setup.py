"""Compiles the hot modules with mypyc. Without a C compiler the same source installs as it is.

`RULETAPE_COMPILE=0` skips compiling; `RULETAPE_COMPILE=1` makes a failure to compile an error.
"""

import gc
import multiprocessing
import os
import re
import shutil
import sys
import sysconfig
from pathlib import Path

from setuptools import setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

# Calls within a group are plain C calls, and those between groups are Python's. A folder is
# compiled whole, with the folders in it. A file is named only where its neighbours mostly do I/O.
ENGINE = [
    "units.py",
    "schemas",
    "events/log/merge.py",
    "events/log/senders.py",
    "events/log/sink.py",
    "events/log/venue_events.py",
    "events/formats/feeds",
    "events/formats/itch",
    "projections",
    "replay/books/cursor.py",
    "replay/compare",
    "replay/explain/finding.py",
    "replay/explain/tracing.py",
    "replay/results/inserting.py",
    "replay/results/rows.py",
]
READERS = ["events/formats"]  # Less what the engine has.
# What runs once a command, or is subclassed, or spends its time in another library.
INTERPRETED = [
    "schemas/catalog.py",
    "schemas/generate.py",
    "events/formats/avro",
    "events/formats/detection.py",
    "events/formats/parquet",
    "events/formats/reader.py",
    "projections/rules/loading",
]
# Two fifths of the generated C gains next to nothing from being optimised, which is slow.
_COLD = [
    r"\w[\w *]*(_top_level__|CPy(Exec|Init)_\w+)\(.*\)",  # What runs once, on import.
    r"PyObject \*CPyPy_\w+(?<!__init__)\(.*\)",  # The ways in from interpreted code: calls,
    r"static (PyObject \*|int)\n\w+\(.*void \*closure\)",  # and attributes.
]
COLD_FUNCTION = re.compile(rf"^(?=({'|'.join(_COLD)})\s*\{{)", re.MULTILINE)
UNOPTIMISED = """\
#if defined(__clang__)
__attribute__((optnone))
#elif defined(__GNUC__)
__attribute__((optimize("O0")))
#endif
"""
# No warning about generated code should stop an install. Even when silenced, gcc's check of
# indentation reads the file again and again, which takes longer than all the rest.
POSIX_FLAGS = ["-w", "-Wno-all", "-Wno-misleading-indentation", "-pipe", "-fno-plt"]
SETTING = os.environ.get("RULETAPE_COMPILE")


def should_compile():
    if not any(command in sys.argv for command in ("bdist_wheel", "build_ext")):
        return False
    if SETTING:
        return SETTING != "0"
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cl").split()[0]
    return shutil.which(compiler) is not None


def modules_in(places):
    found = set()
    for place in (Path("ruletape", name) for name in places):
        if not place.exists():
            raise FileNotFoundError(f"setup.py names {place}, which is not there")
        found.update(place.rglob("*.py") if place.is_dir() else [place])
    return {path.as_posix() for path in found if path.name != "__init__.py"}


def group(name, paths, opt_level):
    from mypyc.build import mypycify

    modules = sorted(paths - modules_in(INTERPRETED))
    # Only the compiled modules are checked here: the build has none of the optional packages.
    checking = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    arguments = [*checking, f"--cache-dir=build/{name}/cache", *modules]
    options = {"opt_level": opt_level, "debug_level": "0", "target_dir": f"build/{name}"}
    built = mypycify(arguments, group_name=f"ruletape.{name}", **options)
    for source in map(Path, built[0].sources):
        source.write_text(COLD_FUNCTION.sub(UNOPTIMISED, source.read_text("utf-8")), "utf-8")
    if os.name == "posix":
        for extension in built:
            extension.extra_compile_args = [*extension.extra_compile_args, *POSIX_FLAGS]
    return built


def at_once(first, second):
    """Return what two functions do, running the second in another process where that is easy."""
    if sys.platform != "linux":
        return first(), second()
    forking = multiprocessing.get_context("fork")
    receiving, sending = forking.Pipe(duplex=False)
    forking.Process(target=lambda: sending.send(second()), daemon=True).start()
    sending.close()
    try:
        return first(), receiving.recv()
    except EOFError:
        raise SystemExit("mypyc failed: see above") from None


def extensions():
    """The readers spend their time in Python's own functions, so optimising them gains little."""
    if not should_compile():
        return []
    gc.disable()  # mypyc builds large trees, and keeps them to the end.
    hot = modules_in(ENGINE)
    engine, readers = at_once(
        lambda: group("engine", hot, "2"), lambda: group("readers", modules_in(READERS) - hot, "1")
    )
    gc.enable()
    # A group is one library and a stub for each module. The libraries take longest, so they lead.
    return [engine[0], readers[0], *engine[1:], *readers[1:]]


class AllOrNothing(build_ext):
    """A compiler that is there but does not work leaves no half-built extension behind."""

    def run(self):
        self.parallel = self.parallel or os.cpu_count()
        try:
            super().run()
        except (BaseError, CCompilerError, OSError) as error:
            if SETTING:
                raise
            self.warn(f"installing interpreted, because compiling failed: {error}")
            for path in filter(os.path.exists, self.get_outputs()):
                os.remove(path)
            self.extensions = []


setup(ext_modules=extensions(), cmdclass={"build_ext": AllOrNothing})
