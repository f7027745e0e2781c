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

HOT_MODULES = [
    "schemas/base.py",
    "schemas/batches.py",
    "schemas/codec.py",
    "schemas/records.py",
    "schemas/wire.py",
    "events/merge.py",
    "events/senders.py",
    "events/staging.py",
    "units.py",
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
    "replay/explain/lives.py",
    "replay/explain/tracing.py",
    "replay/results/inserting.py",
    "replay/results/rows.py",
    "replay/stream_run.py",
    "events/readers/checks.py",
    "events/readers/databento/*.py",
    "events/readers/feed*.py",
    "events/readers/fix/*.py",
    "events/readers/itch/*.py",
    "events/readers/lobster/*.py",
    "events/readers/text/*.py",
    "events/readers/vocabulary.py",
    "events/readers/wanted.py",
]
SETTING = os.environ.get("RULETAPE_COMPILE")


def should_compile():
    if SETTING:
        return SETTING != "0"
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cl").split()[0]
    building = any(command in sys.argv for command in ("bdist_wheel", "build_ext"))
    return building and shutil.which(compiler) is not None


def extensions():
    if not should_compile():
        return []
    from mypyc.build import mypycify

    paths = {path for pattern in HOT_MODULES for path in glob(f"ruletape/{pattern}")}
    modules = sorted(path for path in paths if not path.endswith("__init__.py"))
    # Only the compiled modules are checked here: the build has none of the optional packages.
    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    built = mypycify(
        [*flags, *modules], opt_level="2", debug_level="0", group_name="ruletape.engine"
    )
    if os.name == "posix":
        for extension in built:
            # A function that the library exports is never inlined, and is called through a table.
            extension.extra_compile_args += ["-fvisibility=hidden", "-fno-plt"]
    return built


class AllOrNothing(build_ext):
    """A compiler that is there but does not work leaves no half-built extension behind."""

    def run(self):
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
