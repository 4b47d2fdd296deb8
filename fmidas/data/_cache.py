"""The data folder: where it is, what belongs in it, and how each US file is parsed."""

import io
import json
import os
import tarfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas.errors import InputError
from fmidas.tables import _census, _files

Folder = str | os.PathLike[str] | None

VINTAGES = pd.period_range("1999-08", "2025-12", freq="M").difference(
    pd.period_range("2024-03", "2024-12", freq="M")  # absent from the pinned collection
)
# The FRED-MD columns behind the monthly indicators. Every vintage has them under these names.
MONTHLY_COLUMNS = (
    *("RPI", "W875RX1", "RETAILx", "INDPRO", "PAYEMS", "UNRATE", "UEMP27OV", "CES0600000007"),
    *("UEMPMEAN", "HOUST", "CES0600000008", "CES2000000008", "CES3000000008", "CPIAUCSL"),
    *("S&P 500", "FEDFUNDS", "GS10", "UMCSENTx"),
)
QUARTERLY_COLUMNS = (
    *("GDPC1", "FGRECPTx", "PCECC96", "DPIC96", "EXPGSC1", "IMPGSC1", "PAYEMS", "CIVPART"),
    *("UNRATE", "UEMP27OV", "AWHNONAG", "UEMPMEAN", "HOUST", "AHETPIx", "CES2000000008x"),
    *("CES3000000008x", "CPIAUCSL", "S&P 500", "FEDFUNDS", "GS10", "UMCSENTx"),
    *("PCECTPI", "ULCNFB", "OUTNFB"),
)


def _fred(content: bytes, freq: str, columns: tuple[str, ...]) -> pd.DataFrame:
    """Levels from a FRED, FRED-MD or FRED-QD file exactly as it is published."""
    header, *lines = content.splitlines()
    lines = [line for line in lines if line[:1].isdigit()]  # neither codes nor rows of commas
    first = header.decode("utf-8-sig").split(",")[0]
    if first.lower() not in ("sasdate", "date", "observation_date"):
        raise ValueError("it does not start with FRED's header")
    if lines[-1].count(b",") != header.count(b","):
        raise ValueError("its last row is cut off")
    dates = [line.partition(b",")[0].decode() for line in (lines[0], lines[-1])]
    periods = pd.period_range(*map(pd.Timestamp, dates), freq=freq)
    if len(periods) != len(lines):
        raise ValueError("rows are missing or repeated")
    table = io.BytesIO(b"\n".join([header, *lines]))
    levels = pd.read_csv(table, usecols=columns, dtype=float, na_values=".")
    return levels.set_axis(periods)


def _histograms(content: bytes) -> pd.DataFrame:
    """Percentages by income year (rows) and $5,000 bin (columns)."""
    surveys = json.loads(content)["values"]
    years = pd.PeriodIndex([str(int(survey) - 1) for survey in surveys], freq="Y")
    percent = np.array(list(surveys.values()), dtype=float)
    if not np.allclose(percent.sum(axis=1), 100):
        raise ValueError("its percentages do not add up to 100")
    return pd.DataFrame(percent, index=years).sort_index()


def _table_a2(content: bytes) -> pd.DataFrame:
    return _census.table_a2(_files.workbook("Table A-2", content)).summary


def read_vintages(content: bytes) -> dict[pd.Period, pd.DataFrame]:
    levels = {}
    with tarfile.open(fileobj=io.BytesIO(content), mode="r|xz") as archive:
        for member in archive:
            if file := archive.extractfile(member):
                label = pd.Period(Path(member.name).stem, "M")
                levels[label] = _fred(file.read(), "M", MONTHLY_COLUMNS)
    if missing := set(VINTAGES) - set(levels):
        raise ValueError(f"it lacks the vintage {min(missing)}")
    return dict(sorted(levels.items()))


@dataclass(frozen=True)
class File:
    name: str
    ends: str  # the last period of the pinned copy; no sound copy ends earlier
    parse: Callable[[bytes], pd.DataFrame]
    refreshed: str | None = None  # its name under latest/, which carries no date

    def read(self, content: bytes) -> pd.DataFrame:
        table = self.parse(content)
        if table.index[-1] < pd.Period(self.ends):
            raise ValueError(f"it ends in {table.index[-1]}, before {self.ends}")
        return table


def _series(name: str, ends: str) -> File:
    freq = pd.Period(ends).freqstr
    return File(f"{name}.csv", ends, lambda content: _fred(content, freq, (name,)), f"{name}.csv")


FILES = {
    "histograms": File("cps_household_histograms.json", "2022", _histograms),
    "census": File("tableA2_1967_2024.xlsx", "2024", _table_a2, "tableA2.xlsx"),
    "fred_qd": File(
        "fred_qd_2026-02.csv", "2025Q4", lambda c: _fred(c, "Q", QUARTERLY_COLUMNS), "fred_qd.csv"
    ),
    "fred_md": File(
        "fred_md_2026-02.csv",
        "2026-01",
        lambda c: _fred(c, "M", (*MONTHLY_COLUMNS, "PCEPI")),
        "fred_md.csv",
    ),
    "spending": _series("FGEXPND", "2025Q1"),
    "gdp": _series("GDP", "2026Q1"),
    "population": _series("POPTHM", "2026-05"),
    "vintages": File(
        "fred_md_vintages_1999-08_2025-12.tar.xz",
        "2025-11",
        lambda content: read_vintages(content)[VINTAGES[-1]],
    ),
}

REGISTRY = Path(__file__).with_name("registry.txt")  # each pinned file's name, hash and address
SETS = {
    "us": tuple(key for key in FILES if key != "vintages"),
    "vintages": ("vintages",),
    # These have no parser here, and their key is their path.
    "world": tuple(name for name in REGISTRY.read_text().split() if name.startswith("world/")),
    "realtime": tuple(name for name in REGISTRY.read_text().split() if name[:9] == "realtime/"),
}

DAMAGE = (*_files.DAMAGE, tarfile.TarError)


def data_folder(folder: Folder = None) -> Path:
    """The folder of the data files: `folder`, else ``FMIDAS_DATA``, else a per-user cache."""
    if chosen := folder or os.environ.get("FMIDAS_DATA"):
        return Path(chosen).expanduser()
    import pooch

    return Path(pooch.os_cache("fmidas"))


def keys(names: Iterable[str]) -> list[str]:
    """The files that these names stand for. Each is a set, or the key of one file."""
    found: list[str] = []
    for name in names:
        require_choice("The name of the data", name, (*SETS | FILES, *SETS["world"]))
        found += SETS.get(name, [name])
    return list(dict.fromkeys(found))


def locate(key: str, folder: Folder) -> Path:
    """Where a file is read from: a refreshed copy comes before the pinned one."""
    root = data_folder(folder)
    if key not in FILES:
        return root / key
    file = FILES[key]
    if file.refreshed and (path := root / "latest" / file.refreshed).is_file():
        return path
    return root / file.name


def missing(names: Iterable[str], folder: Folder = None) -> list[str]:
    return [key for key in keys(names) if not locate(key, folder).is_file()]


def command(wanted: Iterable[str]) -> str:
    """The command that fetches these files."""
    needed = [name for name, members in SETS.items() if set(members) & set(wanted)]
    return " ".join(["fmidas data", *(needed if "vintages" in needed else ())])


@contextmanager
def opened(key: str, folder: Folder) -> Iterator[Path]:
    """Give the path of a file, such as "gdp" or "world/ilc_di01.tsv".

    Its absence, and any failure to parse it, become advice.
    """
    path, root = locate(key, folder), data_folder(folder)
    if not path.is_file():
        raise InputError(
            f"{path.relative_to(root).as_posix()} is not in {root}. Run `{command([key])}` to "
            "download it, or set FMIDAS_DATA to the folder that holds it."
        )
    try:
        yield path
    except DAMAGE as error:
        cure = "fmidas data --latest" if path.parent == root / "latest" else command([key])
        raise InputError(f"{path} is damaged ({error}). Run `{cure}` to replace it.") from None


def load(key: str, folder: Folder) -> pd.DataFrame:
    with opened(key, folder) as path:
        return FILES[key].read(path.read_bytes())


@cache
def _parsed(parse: Callable[[Path], Any], path: Path, *stamp: int) -> Any:
    return parse(path)


def parsed(key: str, parse: Callable[[Path], Any], folder: Folder) -> Any:
    """A file's content, parsed once unless the file changes."""
    with opened(key, folder) as path:
        status = path.stat()
        return _parsed(parse, path.resolve(), status.st_mtime_ns, status.st_size)
