"""The release number, and the engine version that results are keyed by."""

import functools
from pathlib import Path

VERSION = "1.0.0"

_ENGINE_PACKAGES = ("schemas", "system", "events", "projections", "replay")


@functools.cache
def engine_version() -> str:
    """Return the release and a hash of the engine's source, the same compiled or interpreted.

    Two installs from different commits never pass for each other, so one cannot resume the
    other's results or work for it.
    """
    from hashlib import sha256

    digest, folder = sha256(), Path(__file__).parent
    for package in _ENGINE_PACKAGES:
        for path in sorted((folder / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:12]}"
