"""The release number, and the engine version that results are keyed by."""

import functools
import os

VERSION = "1.1.0"

_ENGINE_PACKAGES = ("schemas", "system", "events", "projections", "replay")


@functools.cache
def engine_version() -> str:
    """Return the release and a hash of the engine's source, the same compiled or interpreted.

    Two installs from different commits never pass for each other, so one cannot resume the
    other's results or work for it.
    """
    from hashlib import sha256

    digest = sha256()
    for package in _ENGINE_PACKAGES:
        folders = os.walk(os.path.join(os.path.dirname(__file__), package))
        paths = [
            os.path.join(at, name)
            for at, _, names in folders
            for name in names
            if name.endswith(".py")
        ]
        for path in sorted(paths, key=lambda path: path.replace(os.sep, "/")):
            with open(path, "rb", buffering=0) as file:  # pathlib would take twice as long.
                digest.update(file.read().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:12]}"
