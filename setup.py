"""Compiles the hot modules with mypyc. Without a C compiler the same source installs as it is.

`RULETAPE_COMPILE=0` skips compiling; `RULETAPE_COMPILE=1` makes a failure to compile an error.
"""

import os
import shutil
import sys
import sysconfig
from glob import glob

from setuptools import setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

# Calls within a group are plain C calls, and those between groups are Python's.
ENGINE = [
    "units.py",
    "schemas/base.py",
    "schemas/batches.py",
    "schemas/codec.py",
    "schemas/records.py",
    "schemas/wire.py",
    "events/merge.py",
    "events/senders.py",
    "events/staging.py",
    "events/readers/feed_book.py",
    "events/readers/itch/messages.py",
    "events/readers/itch/framing.py",
    "events/readers/itch/stocks.py",
    "projections/*.py",
    "projections/close/*.py",
    "projections/matching/*.py",
    "projections/options/*.py",
    "replay/book_cursor.py",
    "replay/comparing/causes.py",
    "replay/comparing/changes.py",
    "replay/comparing/differences.py",
    "replay/comparing/executions.py",
    "replay/explain/finding.py",
    "replay/explain/tracing.py",
    "replay/results/inserting.py",
    "replay/results/rows.py",
    "replay/stream_run.py",
]
READERS = [
    "events/readers/checks.py",
    "events/readers/databento/*.py",
    "events/readers/feed_rows.py",
    "events/readers/fix/*.py",
    "events/readers/lobster/*.py",
    "events/readers/text/*.py",
    "events/readers/vocabulary.py",
    "events/readers/wanted.py",
]
SETTING = os.environ.get("RULETAPE_COMPILE")


def should_compile():
    if not any(command in sys.argv for command in ("bdist_wheel", "build_ext")):
        return False
    if SETTING:
        return SETTING != "0"
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cl").split()[0]
    return shutil.which(compiler) is not None


def group(name, patterns, opt_level):
    from mypyc.build import mypycify

    paths = {path for pattern in patterns for path in glob(f"ruletape/{pattern}")}
    modules = sorted(path for path in paths if not path.endswith("__init__.py"))
    # Only the compiled modules are checked here: the build has none of the optional packages.
    arguments = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent", *modules]
    options = {"opt_level": opt_level, "debug_level": "0", "target_dir": f"build/{name}"}
    built = mypycify(arguments, group_name=f"ruletape.{name}", **options)
    if os.name == "posix":
        for extension in built:
            # A function that the library exports is never inlined, and is called through a table.
            extension.extra_compile_args += ["-fvisibility=hidden", "-fno-plt"]
    return built


def extensions():
    """The readers spend their time in Python's own functions, so optimising them gains little."""
    if not should_compile():
        return []
    return group("engine", ENGINE, "2") + group("readers", READERS, "1")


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
