"""Annual accounts by ISO code, from the World Development Indicators (WDI) and AMECO."""

from pathlib import Path

import pandas as pd

from fmidas.data._cache import parsed

# The edition of AMECO that each choice reads, and the last year taken from it. An edition's own
# year and later ones are the European Commission's forecasts.
EDITIONS = {
    "latest": ("2024-11.xlsx", 2023),
    "2022 edition": ("2022-11.txt", 2021),
    "2022 edition with its forecast": ("2022-11.txt", 2022),
}
# Each aggregate's file and series. Sums of money are in one currency throughout: the years before
# a country took the euro are converted at its fixed rate.
_AMECO = {
    "income": (15, "1.0.0.0.UVGH"),
    "wages": (7, "1.0.0.0.UWCD"),
    "output": (6, "1.1.0.0.OVGD"),
    "prices": (2, "3.0.0.0.ZCPIN"),
    "unemployment": (1, "1.0.0.0.ZUTN"),
    "population": (1, "1.0.0.0.NPTD"),
}
_WDI_LEVELS = {"unemployment": "unemployment", "population": "population"}
_WDI_GROWTH = {"output": "gdp_growth", "prices": "inflation"}


def _wdi(path: Path) -> pd.DataFrame:
    return pd.read_csv(path).pivot(index="Year", columns="Country Code", values="Value")


def _ameco(path: Path) -> pd.DataFrame:
    """A row a year, and a column a series."""
    if path.suffix == ".txt":
        table = pd.read_csv(path, sep=";", index_col=0, encoding="latin-1")
    else:
        table = pd.read_excel(path, index_col=0)
    named = table.filter(regex=r"^[A-Z]{3}\.", axis=0)
    years = named.filter(regex=r"^\d{4}$").rename(columns=int).apply(pd.to_numeric, errors="coerce")
    years = years[years > 0]  # sums in a currency that has since lost six zeros round to nothing
    return years.rename(index=lambda series: series.replace("ROM.", "ROU.")).T


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    return table[name].dropna() if name in table else pd.Series(index=table.index[:0], dtype=float)


def _chained(percent: pd.Series) -> pd.Series:
    """Levels from the last unbroken run of growth rates, since no level is known across a gap."""
    if percent.empty:
        return percent
    years = percent.index
    start = years.difference(years + 1).max()
    return pd.concat([pd.Series({start - 1: 1.0}), (1 + percent.loc[start:] / 100).cumprod()])


def accounts(code: str, edition: str, root: Path) -> dict[str, pd.Series]:
    """A country's aggregates by year, without those that no file has."""
    suffix, last = EDITIONS[edition]
    found = {}
    if edition == "latest":
        for name, file in (_WDI_GROWTH | _WDI_LEVELS).items():
            series = _column(parsed(f"world/wdi_{file}.csv", _wdi, root), code)
            found[name] = _chained(series) if name in _WDI_GROWTH else series
    for name, (number, label) in _AMECO.items():
        if name not in found:
            table = parsed(f"world/ameco{number}_{suffix}", _ameco, root)
            found[name] = _column(table, f"{code}.{label}").loc[:last]
    return {name: series for name, series in found.items() if len(series) > 1}
