"""Finished tasks on disk: one JSON file each, named by a hash of all that decides its result."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fmidas._ground.encoding import FORMAT, decode, encode
from fmidas._ground.files import write_atomically
from fmidas._parallel.keys import digest, library_hash


def locate(folder: Path, function: Any, tasks: Mapping[str, tuple]) -> dict[str, Path]:
    """Where the result of each call, by this code, belongs."""
    code = digest((library_hash(), function))
    return {label: folder / f"{digest((code, task))[:32]}.json" for label, task in tasks.items()}


def save(path: Path, label: str, result: Any) -> None:
    content = {"format": FORMAT, "task": str(label), "result": encode(result)}
    write_atomically(path, json.dumps(content, separators=(",", ":")))


def load(paths: Mapping[str, Path]) -> dict[str, Any]:
    """The results that are there. A damaged file counts as missing, so its task runs again."""
    results = {}
    for label, path in paths.items():
        try:
            content = json.loads(path.read_bytes())
            if content["format"] <= FORMAT:
                results[label] = decode(content["result"])
        except (OSError, ValueError, KeyError, TypeError):
            continue
    return results
