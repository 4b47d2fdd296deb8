"""Fetching the US files. Nothing else in the library reaches the network."""

import hashlib
import io
import re
import sys
import tarfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from threading import Thread
from typing import Any
from urllib.parse import urljoin, urlsplit

from tqdm import tqdm

from fmidas._ground.files import replacing
from fmidas.data import _cache
from fmidas.data._cache import DAMAGE, FILES, Folder
from fmidas.errors import InputError

_MIRROR = "https://raw.githubusercontent.com"
_PUBLISHERS = {
    "census": "https://www2.census.gov/programs-surveys/demo/tables/p60/286/tableA2.xlsx",
    # A page that links the newest files, whose names are irregular.
    "fred_qd": "https://www.stlouisfed.org/research/economists/mccracken/fred-databases",
    "fred_md": "https://www.stlouisfed.org/research/economists/mccracken/fred-databases",
    "spending": "https://fred.stlouisfed.org/graph/fredgraph.csv?id=FGEXPND",
    "gdp": "https://fred.stlouisfed.org/graph/fredgraph.csv?id=GDP",
    "population": "https://fred.stlouisfed.org/graph/fredgraph.csv?id=POPTHM",
}
_LINKED_FOLDERS = {"fred_qd": "quarterly", "fred_md": "monthly"}
_REGISTRY = Path(__file__).with_name("registry.txt")
_MAX_BYTES = 50_000_000


def download(
    folder: Folder = None,
    *,
    latest: bool = False,
    vintages: bool = True,
    timeout: float = 120,
    progress: bool = True,
) -> Path:
    """Fill the data folder with the pinned US files, and return its path.

    Files that match their hash are left alone. With `latest`, the publishers' current files are
    also saved, under ``latest/``, where the readers look first. `vintages=False` skips the
    FRED-MD vintages (285 MB). Each file gets `timeout` seconds, and a quarter of that to stay
    silent. One failure does not stop the others; a single `InputError` lists them at the end.
    """
    root = _cache.data_folder(folder)
    if not timeout > 0:
        raise InputError(f"timeout is {timeout!r}; give a positive number of seconds.")
    pins = _pins()
    jobs: dict[str, Callable[[], str]] = {
        file.name: partial(_pinned, root / file.name, *pins.pop(file.name), timeout)
        for key, file in FILES.items()
        if key != "vintages"
    }
    for key in _PUBLISHERS if latest else ():
        jobs[f"latest/{FILES[key].refreshed}"] = partial(_refresh, key, root, timeout)
    if vintages:
        name = FILES["vintages"].name
        jobs[name] = partial(_vintages, root / name, pins, timeout, progress)

    failures, lines = [], []
    for name, job in tqdm(jobs.items(), unit="file", leave=False, disable=not progress):
        try:
            lines.append(f"{name}: {job()}")
        except InputError as error:
            failures.append(f"- {error}")
    if not latest and any((root / "latest").glob("*")):
        lines.append("The files in latest/ are read first; delete them to use the pinned ones.")
    if progress:
        print(*lines, sep="\n", file=sys.stderr)
    if failures:
        raise InputError("\n".join([f"{len(failures)} of {len(jobs)} files failed:", *failures]))
    return root


def _pins() -> dict[str, tuple[str, str]]:
    """Each pinned file's SHA-256 hash and address."""
    rows = map(str.split, _REGISTRY.read_text().splitlines())
    return {name: (digest, f"{_MIRROR}/{path}") for name, digest, path in rows}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class _Body(io.BytesIO):
    def write(self, chunk: Any) -> int:
        if self.tell() > _MAX_BYTES:
            raise ValueError(f"the answer is over {_MAX_BYTES:,} bytes")
        return super().write(chunk)


def _fetch(url: str, timeout: float) -> bytes:
    import pooch

    outcome: Future[bytes] = Future()

    def work() -> None:
        try:
            pooch.HTTPDownloader(timeout=timeout / 4)(url, body, None)
            outcome.set_result(body.getvalue())
        except Exception as error:
            outcome.set_exception(error)

    # A socket's timeout restarts with every byte, so only a second thread can end a slow drip.
    # Closing the body then stops the worker at its next write.
    with _Body() as body:
        Thread(target=work, daemon=True).start()
        try:
            return outcome.result(timeout)
        except TimeoutError:
            raise TimeoutError(f"it timed out after {timeout:g} seconds") from None


def _fetch_file(url: str, timeout: float) -> bytes:
    content = _fetch(url, timeout)
    if content.lstrip().startswith(b"<"):
        raise ValueError("the server sent a web page in place of the file")
    return content


@contextmanager
def _advice(url: str, path: Path) -> Iterator[None]:
    """Turn a failure into instructions for doing the job by hand."""
    try:
        yield
    except DAMAGE as error:
        # requests buries the plain cause under layers of its own reprs.
        cause: BaseException = error
        while inner := cause.__cause__ or (not cause.__suppress_context__ and cause.__context__):
            cause = inner
        raise InputError(
            f"{path.name}: {cause}.\n  Try again, or save it by hand from {url}\n  as {path}"
        ) from None


def _pinned(path: Path, digest: str, url: str, timeout: float) -> str:
    with _advice(url, path):
        present = path.exists()
        if present and _hash(path.read_bytes()) == digest:
            return "already there"
        content = _fetch_file(url, timeout)
        if _hash(content) != digest:
            raise ValueError("what arrived does not match the pinned hash")
        with replacing(path) as draft:
            draft.write_bytes(content)
            if present:  # it may be someone's own copy
                path.replace(f"{path}.old")
    return f"replaced; the copy that differed is now {path.name}.old" if present else "downloaded"


def _refresh(key: str, root: Path, timeout: float) -> str:
    url, path = _PUBLISHERS[key], root / "latest" / str(FILES[key].refreshed)
    with _advice(url, path):
        if key in _LINKED_FOLDERS:
            url = _newest_link(url, _LINKED_FOLDERS[key], timeout)
        content = _fetch_file(url, timeout)
        ends = FILES[key].read(content).index[-1]
        with suppress(InputError):  # there may be no sound copy yet
            if (known := _cache.load(key, root).index[-1]) > ends:
                return f"kept, since it runs to {known} and the download only to {ends}"
        with replacing(path) as draft:
            draft.write_bytes(content)
    return f"data to {ends}"


def _newest_link(page: str, folder: str, timeout: float) -> str:
    pattern = rf"""href=["']([^"']*/{folder}/([^"'/?]*)\.csv)"""
    links = [
        (re.findall(r"\d+", name), urljoin(page, link))
        for link, name in re.findall(pattern, _fetch(page, timeout).decode("latin-1"), re.I)
    ]
    links = [link for link in links if urlsplit(link[1]).netloc == urlsplit(page).netloc]
    if not links:
        raise ValueError(f"the page links no {folder} CSV file")
    return max(links)[1]


def _vintages(path: Path, pins: dict[str, tuple[str, str]], timeout: float, progress: bool) -> str:
    """Build the archive from its members, whose hashes, unlike its own, are the same anywhere."""
    with suppress(*DAMAGE), tarfile.open(path, "r|xz") as archive:
        found = {m.name: _hash(f.read()) for m in archive if (f := archive.extractfile(m))}
        if found == {name: digest for name, (digest, _) in pins.items()}:
            return "already there"
    parts = path.with_name("vintages")  # kept after a failure, so that the next run resumes
    bar = partial(tqdm, unit="vintage", leave=False, disable=not progress)
    for name in bar(pins, desc="downloading"):
        try:
            _pinned(parts / name, *pins[name], timeout)
        except InputError as error:
            raise InputError(f"{error}\n  The next run carries on from this vintage.") from None
    try:
        with replacing(path) as draft, tarfile.open(draft, "w:xz", preset=2) as packed:
            for name in bar(pins, desc="packing"):
                packed.add(parts / name, name)
        for name in pins:
            (parts / name).unlink()
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error}). Free it, and try again.") from None
    with suppress(OSError):
        parts.rmdir()
    return f"built from {len(pins)} vintages"
