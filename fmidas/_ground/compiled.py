"""Giving Numba a folder for its compiled code, where none of its own can be written."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def _writable(folder: str | Path) -> bool:
    try:
        os.makedirs(folder, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            return bool(probe.write(b"1"))  # a full disk still takes an empty file
    except OSError:
        return False


def _numba_has_a_folder() -> bool:
    """Try the places that Numba tries, without the second that importing it takes."""
    if (chosen := os.environ.get("NUMBA_CACHE_DIR")) and _writable(chosen):
        return True
    package = Path(__file__).parents[1]
    beside = [path.with_name("__pycache__") for path in package.glob("*/__init__.py")]
    if all(map(_writable, beside)):
        return True
    from platformdirs import user_cache_dir

    return _writable(user_cache_dir("numba", appauthor=False))


def _private_folder() -> str:
    """Numba runs what it finds in its cache, so nobody else may be able to write there."""
    with suppress(OSError, AttributeError):  # Windows has no getuid
        kept = Path(tempfile.gettempdir(), f"fmidas-numba-{os.getuid()}")
        kept.mkdir(mode=0o700, exist_ok=True)
        found = kept.lstat()
        if found.st_uid == os.getuid() and stat.S_IMODE(found.st_mode) == 0o700 and _writable(kept):
            return str(kept)
    passing = tempfile.mkdtemp(prefix="fmidas-numba-")
    atexit.register(shutil.rmtree, passing, ignore_errors=True)
    return passing


def ensure_cache() -> None:
    """Set ``NUMBA_CACHE_DIR`` if need be. Worker processes inherit it."""
    if not _numba_has_a_folder():
        with suppress(OSError):  # with no temporary folder either, all but the samplers still work
            os.environ["NUMBA_CACHE_DIR"] = _private_folder()
        if config := sys.modules.get("numba.core.config"):
            config.reload_config()
