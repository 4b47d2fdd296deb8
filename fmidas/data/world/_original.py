"""Thirty-six panels from 18 countries, built from the files that `fmidas data` fetches.

A panel is one survey's percentiles in constant prices, by income year, with its economy's quarterly
figures from three years before to two years after. Those figures are revised, not as first
published. The 20 US and Canadian panels overlap, so they are the evidence of two countries.

We have not checked against a source: the publication lags, but for the Census Bureau's and
Canada's; the breaks of the cps and epi panels, and the Census's of 2002; and the levels of Canadian
unemployment, whose file has only the changes.
"""

import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from fmidas._ground.periods import complete_means
from fmidas.data import _cache
from fmidas.data._cache import parsed
from fmidas.distributions import Distributions
from fmidas.errors import DataWarning
from fmidas.information import Dataset
from fmidas.tables import read_distributions, read_indicators

_DECILES = tuple(range(10, 100, 10))
# A row a panel. `choice` picks its rows of the publisher's file, and `code` is its place there or
# in the Canadian database. Breaks that are "flagged" are taken from the publisher's flags.
LISTED = pd.read_csv(Path(__file__).with_name("original.csv"), index_col=0, keep_default_na=False)
_EUROPE = LISTED.filter(like="eurostat", axis=0).set_index("country")["code"].to_dict()
_FRED = {"gdp": "GDPC1", "cpi": "CPIAUCSL", "unemployment": "UNRATE", "production": "INDPRO"}
_FRED |= {"retail": "RSAFSx", "stocks": "S&P 500"}


# The economies: each gives quarterly levels, with a column an indicator.


def _quarterly(table: dict[str, pd.Series]) -> pd.DataFrame:
    """Means up to the last whole quarter. Within a series, a month may be missing."""
    means = {
        name: each.groupby(each.index.asfreq("Q")).mean()[: complete_means(each, "Q").index[-1]]
        for name, each in table.items()
    }
    return pd.DataFrame(means)


def _fred(path: Path) -> pd.DataFrame:
    return _quarterly(read_indicators(path, columns=list(_FRED.values())))


def _monitor(path: Path) -> pd.DataFrame:
    sheet = "quarterly" if path.stem == "gem_gdp" else "monthly"
    with warnings.catch_warnings():  # only quarterly figures are wanted of any country
        warnings.filterwarnings("ignore", ".* within each quarter", DataWarning)
        return _quarterly(read_indicators(path, sheet=sheet, columns=[*_EUROPE, "Canada"]))


def _oecd(path: Path) -> pd.Series:
    return read_indicators(path, columns="Canada")["Canada"]


def _canadian_database(path: Path) -> pd.DataFrame:
    """It holds monthly changes, of the log or of the rate, which add up to the levels."""
    codes = LISTED.loc[LISTED["country"].eq("Canada"), "code"].unique()
    local = [f"{kind}_{code}" for kind in ("CPI_ALL", "UNEMP") for code in codes]
    changes = read_indicators(path, columns=[*local, "IP_new", "RT_new", "TSX_CLO"])
    return _quarterly({name: each.cumsum() for name, each in changes.items()})


def _us_economy(panel: pd.Series, root: Path) -> pd.DataFrame:
    return parsed("fred_qd", _fred, root)[list(_FRED.values())].set_axis(list(_FRED), axis=1)


def _european_economy(panel: pd.Series, root: Path) -> pd.DataFrame:
    # The World Bank's retail volumes seem to move with the dollar, and are left out.
    files = {name: f"world/gem_{name}.xlsx" for name in _FRED if name != "retail"}
    return pd.DataFrame({n: parsed(f, _monitor, root)[panel.country] for n, f in files.items()})


def _canadian_economy(panel: pd.Series, root: Path) -> pd.DataFrame:
    """A province has its own prices, which are not seasonally adjusted, and unemployment."""
    sums = parsed("world/can_md.csv", _canadian_database, root)
    recent = parsed("world/gem_gdp.xlsx", _monitor, root)["Canada"].dropna()
    # The World Bank's output starts in 1995, so the OECD's growth carries it back.
    growth = parsed("world/oecd_gdp_growth.xlsx", _oecd, root)[: recent.index[0]]
    early = (1 + growth / 100).cumprod()
    jobless = sums[f"UNEMP_{panel.code}"]
    levels = {
        "gdp": recent.combine_first(early / early.iloc[-1] * recent.iloc[0]),
        "cpi": np.exp(sums[f"CPI_ALL_{panel.code}"]),
        "unemployment": jobless - jobless["2019"].mean() + float(panel.unemployment_2019),
        "production": np.exp(sums["IP_new"]),
        "retail": np.exp(sums["RT_new"]),
        "stocks": np.exp(sums["TSX_CLO"]),
    }
    return pd.DataFrame(levels)


# The surveys: each gives a row an income year and a column a percentile, in constant prices.


def _published(read: Distributions, levels: tuple[int, ...] = _DECILES) -> pd.DataFrame:
    return pd.DataFrame(read.quantile(np.array(levels) / 100), read.index.year, levels)


def _census(panel: pd.Series, root: Path) -> pd.DataFrame:
    """The file keeps the new design's 2013 and the old design's 2017."""
    table = parsed("world/census_h1_long.csv", pd.read_csv, root)
    where = {"race": panel.choice, "dollar_type": "2019 Dollars"}
    return _published(
        read_distributions(table, where=where, kind="quantiles"), (20, 40, 60, 80, 95)
    )


def _histograms(path: Path) -> pd.DataFrame:
    return _cache.FILES["histograms"].read(path.read_bytes())


def _cps(panel: pd.Series, root: Path) -> pd.DataFrame:
    """People with at least $5,000, since the first bin mixes no income with a small one."""
    percent = parsed(f"world/cps_{panel.choice}.json", _histograms, root)
    below = (percent.cumsum(axis=1).sub(percent[0], axis=0)).to_numpy()
    edges = 5000.0 * np.arange(1, percent.shape[1] + 1)
    rows = [np.interp(_DECILES, 100 * row / row[-1], edges) for row in below]
    return pd.DataFrame(rows, percent.index.year, _DECILES)


def _epi(panel: pd.Series, root: Path) -> pd.DataFrame:
    return _published(parsed("world/epi_wages.csv", read_distributions, root))


def _income_limits(path: Path) -> pd.DataFrame:
    with zipfile.ZipFile(path) as archive, archive.open("11100192.csv") as file:
        table = pd.read_csv(file, dtype=str)
    # The monthly database starts in 1981, so 1982 is the first year with all its growth.
    return table[table["Statistics"].eq("Upper income limit") & table["REF_DATE"].ge("1982")]


def _statcan(panel: pd.Series, root: Path) -> pd.DataFrame:
    table = parsed("world/11100192-eng.zip", _income_limits, root)
    columns = ["GEO", "Economic family type", "Income concept"]
    rows = table[table[columns].eq(panel.choice.split("|")).all(axis=1)]
    # A panel starts after any year that was too unreliable to publish.
    withheld = rows.loc[rows["STATUS"].eq("F"), "REF_DATE"]
    return _published(read_distributions(rows[rows["REF_DATE"] > max(withheld, default="")]))


def _cut_offs(path: Path) -> dict[str, Distributions]:
    """Only our countries' rows are read, and only the survey that began in 2003."""
    table = pd.read_csv(path, sep="\t", dtype=str)
    labels = table.iloc[:, 0]
    table = table[[labels.name, *(year for year in table.columns[1:] if int(year) >= 2003)]]
    return {
        country: read_distributions(table[labels.str.fullmatch(rf"D\d,TC,NAC,{code}")])
        for country, code in _EUROPE.items()
    }


def _survey_delay(country: str) -> int:
    """Eurostat's years are the survey's, which asks about the year before, except in Ireland."""
    return int(country != "Ireland")


def _eurostat(panel: pd.Series, root: Path) -> pd.DataFrame:
    country = panel.country
    current = _published(parsed("world/ilc_di01.tsv", _cut_offs, root)[country])
    current.index -= _survey_delay(country)
    prices = parsed("world/gem_cpi.xlsx", _monitor, root)[country]
    yearly = prices.groupby(prices.index.year).mean()
    return current.div(yearly[current.index] / yearly[2015], axis=0)


# By the first word of a panel's name.
_BUILDERS = {
    "census": (_census, _us_economy),
    "cps": (_cps, _us_economy),
    "epi": (_epi, _us_economy),
    "statcan": (_statcan, _canadian_economy),
    "eurostat": (_eurostat, _european_economy),
}


def breaks(panel: pd.Series, root: Path) -> tuple[int, ...]:
    if panel.breaks != "flagged":
        return tuple(map(int, panel.breaks.split()))
    read = parsed("world/ilc_di01.tsv", _cut_offs, root)[panel.country]
    years = [int(year) for year in read.breaks if int(year) > read.index[0].year]
    return tuple(year - _survey_delay(panel.country) for year in years)


def dataset(name: str, root: Path) -> Dataset:
    panel, (survey, economy) = LISTED.loc[name], _BUILDERS[name.partition("_")[0]]
    table = survey(panel, root)
    first, last = table.index[[0, -1]]
    table = table.add_prefix("p").rename_axis("year").reset_index()

    levels = economy(panel, root).sort_index()
    growth = 100 * np.log(levels).diff()
    growth["unemployment"] = levels["unemployment"].diff()
    span = slice(f"{first - 3}Q1", f"{last + 2}Q4")
    in_time = growth.loc[pd.Period(f"{first}Q1")].notna()
    aggregates = levels.rename(columns={"gdp": "output", "cpi": "prices"})
    return Dataset(
        Distributions.from_quantiles(table, transform="log"),
        growth.loc[span, in_time].dropna(),
        publication_lag=int(panel.publication_lag),
        aggregates=aggregates.loc[span, ["output", "prices", "unemployment"]],
    )
