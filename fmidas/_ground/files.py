"""Writing a file whole or not at all."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fmidas.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path` that then takes its place, so a failure leaves any earlier file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: str | os.PathLike, content: str | bytes) -> None:
    try:
        with replacing(Path(path)) as draft:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"{Path(path)} cannot be written: {error.strerror}.") from None


def writable_folder(path: str | os.PathLike) -> Path:
    """Make the folder if need be, and prove that it takes a file."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"{path!r} is not a folder; give a path.")
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=str(Path(path))).close()
    except OSError as error:
        raise InputError(
            f"The folder {path} cannot be written: {error.strerror}. Choose another."
        ) from None
    return Path(path)
