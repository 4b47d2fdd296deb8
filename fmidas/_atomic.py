"""Writing a file whole or not at all."""

import os
import uuid
from pathlib import Path

from .errors import InputError


def write_atomically(path: str | os.PathLike, content: str | bytes) -> None:
    """Write beside the target and rename, so that a failure leaves any earlier file as it was."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}.") from None
