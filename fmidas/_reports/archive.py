"""Saved results: a zip file of result.json and NumPy arrays. Loading one runs no code from it."""

import io
import json
import os
import zipfile
from typing import Any

from fmidas._ground.encoding import FORMAT, decode, encode
from fmidas._ground.encoding import storable as storable
from fmidas._ground.version import __version__
from fmidas.errors import InputError

_MANIFEST = "result.json"
_MOST_BYTES = 4 * 2**30


def pack(result: object) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        manifest = {"format": FORMAT, "fmidas": __version__, "result": encode(result, archive)}
        # A ZipInfo carries no clock time, so equal results give equal files.
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest), zipfile.ZIP_DEFLATED)
    return content.getvalue()


def unpack(path: str | os.PathLike, kinds: tuple[type, ...]) -> Any:
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise OverflowError
            manifest = json.loads(archive.read(_MANIFEST))
            newer = manifest["format"] > FORMAT
            result = None if newer else decode(manifest["result"], archive)
    except OverflowError:
        raise InputError(f"{path} unpacks to over 4 GB, the limit for a saved result.") from None
    except Exception:  # damage can surface in zipfile, zlib, json, NumPy or pandas, as anything
        newer, result = False, None
    if newer:
        raise InputError(
            f"{path} has format {manifest['format']}, and this fmidas reads up to {FORMAT}. "
            "Upgrade fmidas."
        )
    if not isinstance(result, kinds):
        raise InputError(
            f"{path} is damaged, or is not a saved fmidas result. Restore it, or rerun and save."
        )
    return result
