"""Fetching the book's data files. Nothing else in the library reaches the network."""

import hashlib
import io
import re
import sys
import tarfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import date
from email.utils import mktime_tz, parsedate_tz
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
    # A numbered folder for each report of a series, which also covers poverty and insurance.
    "census": "https://www2.census.gov/programs-surveys/demo/tables/p60/",
    # A page that links the newest files, whose names are irregular.
    "fred_qd": "https://www.stlouisfed.org/research/economists/mccracken/fred-databases",
    "fred_md": "https://www.stlouisfed.org/research/economists/mccracken/fred-databases",
    "spending": "https://fred.stlouisfed.org/graph/fredgraph.csv?id=FGEXPND",
    "gdp": "https://fred.stlouisfed.org/graph/fredgraph.csv?id=GDP",
    "population": "https://fred.stlouisfed.org/graph/fredgraph.csv?id=POPTHM",
}
_LINKED_FOLDERS = {"fred_qd": "quarterly", "fred_md": "monthly"}
_CENSUS_REPORT = 289  # the newest report on income that we know of: September 2026
_CENSUS_TITLE = "Households by Total Money Income"  # its number and file name change; this does not
_REGISTRY = _cache.REGISTRY
_MAX_BYTES = 50_000_000
_PAUSES = (1, 2, 4)  # seconds before each further try, if a busy server names no time
_not_before: dict[str, float] = {}  # when each host that was busy may be asked again


def download(
    folder: Folder = None,
    *,
    sets: str | Sequence[str] | None = None,
    latest: bool = False,
    vintages: bool = True,
    timeout: float = 120,
    progress: bool = True,
) -> Path:
    """Fill the data folder with pinned files, and return its path.

    `sets` picks them: us, world, realtime and vintages (of FRED-MD: 307 files, 285 MB). The default
    is us and, unless `vintages` is false, the vintages. Files that match their hash are left alone.
    With `latest`, the US publishers' current files are also saved, under ``latest/``, where the
    readers look first.

    Each request gets `timeout` seconds, and a quarter of that to stay silent. A busy server is
    asked up to three more times, each after the wait that it names, if that is within `timeout`.
    One failure does not stop the others; a single `InputError` lists them at the end.
    """
    root = _cache.data_folder(folder)
    if not timeout > 0:
        raise InputError(f"timeout is {timeout!r}; give a positive number of seconds.")
    if sets is None:
        sets = ["us", "vintages"] if vintages else ["us"]
    wanted = _cache.keys([sets] if isinstance(sets, str) else sets)
    if "vintages" in wanted and not vintages:
        raise InputError("sets asks for the vintages, but vintages is false; drop one of the two.")
    pins = _pins()
    jobs: dict[str, Callable[[], str]] = {}
    for name in (FILES[key].name if key in FILES else key for key in wanted if key != "vintages"):
        jobs[name] = partial(_pinned, root / name, *pins[name], timeout)
    for key in _PUBLISHERS if latest else ():
        jobs[f"latest/{FILES[key].refreshed}"] = partial(_refresh, key, root, timeout)
    if "vintages" in wanted:
        name = FILES["vintages"].name
        members = {each: pin for each, pin in pins.items() if re.match(r"\d{4}-\d\d\.", each)}
        jobs[name] = partial(_vintages, root / name, members, timeout, progress)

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


def _request(url: str, timeout: float) -> bytes:
    import pooch

    outcome: Future[bytes] = Future()

    def work() -> None:
        try:
            with ExitStack() as answers:  # pooch leaves the socket of a failed request open
                hooks = {"response": lambda answer, **_: answers.enter_context(answer)}
                pooch.HTTPDownloader(timeout=timeout / 4, hooks=hooks)(url, body, None)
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


def _retry_after(header: str, otherwise: float) -> float:
    """The header holds seconds, or a date."""
    if header.strip().isdecimal():
        return float(header)
    moment = parsedate_tz(header)
    return mktime_tz(moment) - time.time() if moment else otherwise


def _fetch(url: str, timeout: float) -> bytes:
    host, pauses = urlsplit(url).netloc, iter(_PAUSES)
    while True:
        wait = _not_before.get(host, 0) - time.time()
        if wait > timeout:
            raise OSError(f"the server is busy, and asks for a wait of {wait:,.0f} seconds")
        time.sleep(max(wait, 0))
        try:
            return _request(url, timeout)
        except OSError as error:
            answer: Any = getattr(error, "response", None)
            if getattr(answer, "status_code", None) not in (429, 503):
                raise
            pause = next(pauses, None)
            asked = _retry_after(answer.headers.get("Retry-After", ""), pause or 0)
            _not_before[host] = time.time() + asked
            if pause is None:
                raise


def _fetch_file(url: str, timeout: float) -> bytes:
    content = _fetch(url, timeout)
    if content.lstrip().startswith(b"<"):
        raise ValueError("the server sent a web page in place of the file")
    return content


def _cause(error: BaseException) -> BaseException:
    """requests buries the plain cause under layers of its own reprs."""
    while inner := error.__cause__ or (not error.__suppress_context__ and error.__context__):
        error = inner
    return error


@contextmanager
def _advice(url: str, path: Path) -> Iterator[None]:
    """Turn a failure into instructions for doing the job by hand."""
    try:
        yield
    except DAMAGE as error:
        advice = f"Try again, or save it by hand from {url}\n  as {path}"
        raise InputError(f"{path.name}: {_cause(error)}.\n  {advice}") from None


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
    if key == "census":
        return _refresh_census(url, path, timeout)
    with _advice(url, path):
        if key in _LINKED_FOLDERS:
            url = _newest_link(url, _LINKED_FOLDERS[key], timeout)
        return _keep_newer(key, _fetch_file(url, timeout), path)


def _keep_newer(key: str, content: bytes, path: Path) -> str:
    ends = FILES[key].read(content).index[-1]
    with suppress(InputError):  # there may be no sound copy yet
        if (known := _cache.load(key, path.parents[1]).index[-1]) > ends:
            return f"kept, since it runs to {known} and the download only to {ends}"
    with replacing(path) as draft:
        draft.write_bytes(content)
    return f"data to {ends}"


def _census_year_due() -> int:
    """A year's incomes come out in the next September."""
    today = date.today()
    return today.year - (1 if today.month > 9 else 2)


def _refresh_census(reports: str, path: Path, timeout: float) -> str:
    try:
        outcome = _keep_newer("census", _newest_census_table(reports, timeout), path)
        if (ends := _cache.load("census", path.parents[1]).index[-1].year) >= _census_year_due():
            return outcome
        problem = f"it is out of date: it ends in {ends}, and {_census_year_due()} should be out"
    except DAMAGE as error:
        problem = f"it was not refreshed, and may be out of date: {_cause(error)}"
    raise InputError(
        f'{path.name}: {problem}.\n  In the newest report "Income in the United States", find '
        f'the table "{_CENSUS_TITLE}".\n  Save it by hand from {reports}\n  as {path}'
    )


def _newest_census_table(reports: str, timeout: float) -> bytes:
    """Look through the newest reports' tables for the one with the right title."""

    def listed(page: str, pattern: str) -> list[str]:
        with suppress(*DAMAGE):  # a folder need not list its files
            links = rf"""href=["'](?:[^"']*/)?({pattern})/?["']"""
            return re.findall(links, _fetch(page, timeout).decode("latin-1"), re.I)
        return []

    numbers = {_CENSUS_REPORT, *map(int, listed(reports, r"\d{3}"))}
    for number in sorted((n for n in numbers if n >= _CENSUS_REPORT), reverse=True)[:6]:
        report = f"{reports}{number}/"
        names = listed(report, r"tableA?-?\d+\.xlsx") or [f"table{n}.xlsx" for n in range(1, 13)]
        # The names that it has had come first.
        for name in sorted(set(names), key=lambda n: (n not in ("table5.xlsx", "tableA2.xlsx"), n)):
            try:
                if _has_census_title(content := _fetch_file(report + name, timeout)):
                    return content
            except DAMAGE as error:
                if isinstance(error, OSError) and getattr(error, "response", None) is None:
                    raise  # the server does not answer, so the other names would fare no better
    raise ValueError("no table with its title could be fetched")


def _has_census_title(content: bytes) -> bool:
    import openpyxl

    with closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True)) as book:
        rows = book.worksheets[0].iter_rows(max_row=4, values_only=True)
        top = " ".join(str(cell) for row in rows for cell in row)
    return _CENSUS_TITLE.lower() in " ".join(top.lower().split())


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
