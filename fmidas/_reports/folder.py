"""The files of one run, which replace those of an earlier run together or not at all."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from fmidas.errors import InputError

# Files that only some runs write, with how they start: a user's file of the same name is kept.
_OPTIONAL = {
    "scores.csv": b"model,horizon,metric,value\n",
    "nowcasts_in_unit.csv": b"unit,model,period,horizon,",
    "news.csv": b"model,period,since,as_of,",
}
NAMES = ("nowcasts.csv", "report.html", "result.fmidas", *_OPTIONAL)


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot take a run's files. Nothing is left behind."""
    try:
        existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise InputError(f"{existing} is not a folder; choose another place for the output.")
        for name in NAMES:
            if (folder / name).is_dir():
                raise InputError(f"{folder / name} is a folder; move it, or write elsewhere.")
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(100).removeprefix(b"\xef\xbb\xbf").startswith(_OPTIONAL[path.name])


def write_together(folder: str | os.PathLike, files: Mapping[str, bytes]) -> None:
    target = Path(folder)
    check_folder(target)
    try:
        target.mkdir(parents=True, exist_ok=True)
        present = [name for name in NAMES if (target / name).exists()]
        earlier = [name for name in present if name in files or _is_ours(target / name)]
        stage = Path(tempfile.mkdtemp(dir=target, prefix=".fmidas-"))
        # All the old files leave before any new one comes, so even a kill leaves no mixture.
        moves = [(target / name, stage / f"earlier-{name}") for name in earlier]
        moves += [(stage / name, target / name) for name in files]
        begun = []
        try:
            for name, content in files.items():
                (stage / name).write_bytes(content)
            for source, destination in moves:
                begun.append((source, destination))
                source.replace(destination)
        except BaseException:
            for source, destination in reversed(begun):
                if not os.path.lexists(source):
                    destination.replace(source)
            shutil.rmtree(stage)  # only once everything is back
            raise
        shutil.rmtree(stage, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror}. Free some space, or close any of its "
            "files that are open."
        ) from None
