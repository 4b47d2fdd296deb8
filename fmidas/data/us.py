"""The US data of the book, read from the folder that `fmidas data` fills.

Every function takes `folder`; without it, ``FMIDAS_DATA`` or else a per-user cache is used. A
copy refreshed by `fmidas data --latest` is read in place of the pinned one.
"""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas._ground.periods import complete_means
from fmidas.data import _cache
from fmidas.data._cache import Folder, data_folder
from fmidas.errors import InputError
from fmidas.tables import _census, _files, _ipums
from fmidas.tables._census import CensusTable
from fmidas.tables._read import samples

#: Pass this as `indicator_lags` with `paper_indicators`. Federal receipts include the taxes on
#: profits, which come with a later release of GDP, about three months after their quarter.
INDICATOR_LAGS = {"FGRECPTx": 3}

_INDICATORS = Path(__file__).with_name("us_indicators.csv")
_REAL_TIME = {
    "output": "ROUTPUTQvQd",
    "prices": "cpiQvMd",
    "unemployment": "rucQvMd",
    "income": "ndpiQvQd",
}


def available(*names: str, folder: Folder = None) -> bool:
    """Whether the named files are present; with no names, whether all are.

    The names are histograms, census, fred_qd, fred_md, spending, gdp, population and vintages.
    The name us stands for all but the vintages, which `fmidas data` fetches only on request. The
    name realtime stands for the files of `aggregate_vintages`.
    """
    return not _cache.missing(names or _cache.FILES, folder)


def data_dates(folder: Folder = None) -> pd.DataFrame:
    """For each file present: the copy that is read, and the last period in it.

    A FRED-MD file is published in the month after its last period.
    """
    rows = {
        key: (
            _cache.locate(key, folder).relative_to(data_folder(folder)).as_posix(),
            pd.Period(file.ends) if key == "vintages" else _cache.load(key, folder).index[-1],
        )
        for key, file in _cache.FILES.items()
        if available(key, folder=folder)
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["file", "last_period"])


def household_bins(folder: Folder = None) -> pd.DataFrame:
    """CPS household income in current dollars: year (of the income), lower, upper, share.

    The first bin starts at zero and also holds losses. The last is open.
    """
    return _bins(_cache.load("histograms", folder), folder)


def personal_bins(sex: Literal["male", "female"], folder: Folder = None) -> pd.DataFrame:
    """The same for persons, less the first bin, which mixes no income with a small one."""
    require_choice("sex", sex, ("male", "female"))
    with _cache.opened(f"world/cps_{sex}.json", folder) as path:
        percent = _cache.FILES["histograms"].read(path.read_bytes()).iloc[:, 1:]
    return _bins(100 * percent.div(percent.sum(axis=1), axis=0), folder)


def _bins(percent: pd.DataFrame, folder: Folder) -> pd.DataFrame:
    prices = complete_means(consumer_prices(folder=folder), "Y")
    # The source has bins of $5,000 in 2021 dollars.
    widths = 5000 * prices[percent.index].to_numpy() / prices["2021"]
    steps = percent.columns.to_numpy(float)
    return pd.DataFrame(
        {
            "year": np.repeat(percent.index.year, len(steps)),
            "lower": np.outer(widths, steps).ravel(),
            "upper": np.outer(widths, [*steps[1:], np.nan]).ravel(),
            "share": percent.to_numpy().ravel() / 100,
        }
    )


def ipums_households(
    extract: str | Path, *, repeated: Literal["later", "earlier"] = "later"
) -> pd.DataFrame:
    """An IPUMS CPS extract as samples: year (of the income), value (HHINCOME), weight (ASECWTH).

    Give the extract's DDI codebook, or its data file with the codebook beside it. There is a row
    a household; ``attrs["notes"]`` counts those dropped and those with special incomes. If the
    extract has HFLAG, `repeated` picks one of the two questionnaires about 2013.
    """
    require_choice("repeated", repeated, ("later", "earlier"))
    table = _ipums.open_extract(extract, {})
    if table is None:
        raise InputError(f"{extract} has no IPUMS codebook. Save the extract's .xml beside it.")
    rows = samples.clean(table, _ipums.samples(table, {}, repeated), "none").reset_index(drop=True)
    rows.attrs["notes"] = tuple(table.notes)
    return rows


def census_table(
    group: str = "All races",
    *,
    repeated: Literal["later", "earlier"] = "later",
    folder: Folder = None,
) -> CensusTable:
    """Census Table A-2 for one population group.

    2013 and 2017 were each published under two survey designs; `repeated` picks one.
    """
    require_choice("repeated", repeated, ("later", "earlier"))
    with _cache.opened("census", folder) as path:
        table = _files.workbook(path.name, path.read_bytes())
        _census.table_a2(table)  # tells a damaged file from an unknown group
    return _census.table_a2(table, group, repeated)


def gdp_per_head(folder: Folder = None) -> pd.Series:
    """Nominal GDP per head in dollars, for complete years."""
    return _per_head("Y", folder)


def quarterly_gdp_per_head(folder: Folder = None) -> pd.Series:
    """Nominal GDP per head in dollars at an annual rate, for complete quarters."""
    return _per_head("Q", folder)


def income_per_head(*, real: bool = False, folder: Folder = None) -> pd.Series:
    """Monthly personal income per head at an annual rate, in current dollars.

    With `real`, it is deflated by the price index of personal consumption.
    """
    levels = _cache.load("fred_md", folder)
    billions = levels["RPI"] * (1 if real else levels["PCEPI"] / 100)
    return (1e6 * billions / _population(folder)).dropna().rename("income per head")


def consumer_prices(vintage: str | pd.Period | None = None, *, folder: Folder = None) -> pd.Series:
    """The monthly CPI (CPIAUCSL), from the newest FRED-MD file or as it stood in `vintage`."""
    levels = _monthly_levels(vintage, folder)
    return _trimmed(levels["CPIAUCSL"].to_numpy(), levels.index, "CPIAUCSL")


def aggregates(folder: Folder = None) -> dict[str, pd.Series]:
    """A Dataset's `aggregates`: quarterly real GDP, and the monthly CPI and unemployment rate."""
    quarterly, monthly = _cache.load("fred_qd", folder), _cache.load("fred_md", folder)
    levels = {
        "output": quarterly["GDPC1"],
        "prices": monthly["CPIAUCSL"],
        "unemployment": monthly["UNRATE"],
    }
    return {name: _trimmed(s.to_numpy(), s.index, name) for name, s in levels.items()}


def household_accounts(folder: Folder = None) -> dict[str, pd.Series]:
    """Further `aggregates`: disposable `income` and `wages` in current dollars, and `population`.

    Wages are an index of what nonfarm businesses pay, known two months after its quarter.
    """
    quarterly = _cache.load("fred_qd", folder)
    levels = {
        "income": quarterly["DPIC96"] * quarterly["PCECTPI"] / 100,
        "wages": quarterly["ULCNFB"] * quarterly["OUTNFB"] / 100,
        "population": _population(folder),
    }
    return {name: series.dropna().rename(name) for name, series in levels.items()}


def aggregate_vintages(folder: Folder = None) -> dict[pd.Period, dict[str, pd.Series]]:
    """`aggregates` and disposable `income` as the Philadelphia Fed recorded them, by month.

    There is one in the middle of each quarter, from August 1994 to February 2024.
    """
    tables = {
        name: _cache.parsed(f"realtime/{file}.xlsx", _real_time, folder)
        for name, file in _REAL_TIME.items()
    }
    months = set.intersection(*(set(table) for table in tables.values()))
    return {
        month: {name: table[month].dropna().rename(name) for name, table in tables.items()}
        for month in sorted(months)
    }


def paper_indicators(folder: Folder = None) -> dict[str, pd.Series]:
    """The paper's 22 quarterly indicators, transformed as in its Table 2.

    `INDICATOR_LAGS` names the one that is not known a month after its quarter.
    """
    levels = _cache.load("fred_qd", folder).join(_cache.load("spending", folder))
    return _transformed(levels, indicator_table("quarterly"))


def monthly_indicators(
    vintage: str | pd.Period | None = None, *, folder: Folder = None
) -> dict[str, pd.Series]:
    """The monthly counterparts of the paper's indicators that every FRED-MD vintage has.

    They come from the newest FRED-MD file, or from the one published in the month `vintage`.
    """
    return _transformed(_monthly_levels(vintage, folder), indicator_table("monthly"))


def vintages(folder: Folder = None) -> dict[pd.Period, dict[str, pd.Series]]:
    """`monthly_indicators` of each vintage, by its month of publication.

    The archive is read once and remembered, so `consumer_prices(vintage)` is then immediate.
    """
    archive, listed = _cache.parsed("vintages", _archive, folder), indicator_table("monthly")
    return {label: _transformed(levels, listed) for label, levels in archive.items()}


def indicator_table(frequency: Literal["quarterly", "monthly"] = "quarterly") -> pd.DataFrame:
    """The mnemonic, description and transformation of each indicator.

    >>> indicator_table().iloc[0].tolist()
    ['GDPC1', 'Real GDP', 'percent change']
    """
    require_choice("frequency", frequency, ("quarterly", "monthly"))
    listed = pd.read_csv(_INDICATORS, comment="#", index_col="frequency")
    return listed.loc[frequency].reset_index(drop=True)


def _population(folder: Folder) -> pd.Series:
    """By month, in thousands."""
    return _cache.load("population", folder)["POPTHM"]


def _per_head(freq: str, folder: Folder) -> pd.Series:
    billions = complete_means(_cache.load("gdp", folder)["GDP"], freq)
    thousands = complete_means(_population(folder), freq)
    return (1e6 * billions / thousands).dropna().rename("GDP per head")


def _trimmed(values: np.ndarray, periods: pd.PeriodIndex, name: str) -> pd.Series:
    seen = np.flatnonzero(~np.isnan(values))
    span = slice(seen[0], seen[-1] + 1) if seen.size else slice(0)
    return pd.Series(values[span], index=periods[span], name=name, copy=True)


def _transformed(levels: pd.DataFrame, listed: pd.DataFrame) -> dict[str, pd.Series]:
    columns = dict(zip(levels.columns, levels.to_numpy().T, strict=True))
    columns["SP_500"] = columns["S&P 500"]
    indicators = {}
    for name, _, rule in listed.to_numpy():
        deflated = rule.endswith("after dividing by the CPI")
        values = columns[name] / columns["CPIAUCSL"] if deflated else columns[name]
        before = np.append(np.nan, values[:-1])
        if rule != "level":
            values = values - before if rule == "change" else 100 * (values / before - 1)
        indicators[name] = _trimmed(values, levels.index, name)
    return indicators


def _monthly_levels(vintage: str | pd.Period | None, folder: Folder) -> pd.DataFrame:
    if vintage is None:
        return _cache.load("fred_md", folder)
    archive = _cache.parsed("vintages", _archive, folder)
    by_label = {str(label): levels for label, levels in archive.items()}
    if str(vintage) not in by_label:
        raise InputError(
            f"There is no vintage {vintage}. Give a month such as 2008-10, from {min(by_label)} to "
            f"{max(by_label)}; 2024-03 to 2024-12 are missing."
        )
    return by_label[str(vintage)]


def _archive(path: Path) -> dict[pd.Period, pd.DataFrame]:
    return _cache.read_vintages(path.read_bytes())


def _real_time(path: Path) -> pd.DataFrame:
    """A row a period, as 1947:Q1 or 1947:01, and a column a vintage, as CPI94Q3."""
    table = pd.read_excel(path, index_col="DATE").astype(float).dropna(axis=1, how="all")
    periods = pd.PeriodIndex([pd.Period(label.replace(":", "-")) for label in table.index])
    if np.any(np.diff(periods.asi8) != 1):
        raise ValueError("rows are missing or repeated")
    # The first vintage is of 1965.
    quarters = [("19" if name[-4:] >= "65" else "20") + name[-4:] for name in table]
    months = pd.PeriodIndex(quarters, freq="Q").asfreq("M", "start") + 1
    return table.set_axis(periods).set_axis(months, axis=1)
