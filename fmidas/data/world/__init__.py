"""Panels from many countries, built from the files that `fmidas data world` fetches."""

from contextlib import suppress

import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas.data import _cache
from fmidas.data._cache import Folder
from fmidas.data.world import _original, _surveys
from fmidas.data.world._accounts import EDITIONS
from fmidas.data.world._countries import Country, countries, country
from fmidas.data.world._original import LISTED
from fmidas.data.world._surveys import SURVEYS_BUILT
from fmidas.information import Dataset
from fmidas.panels import Panel

__all__ = [
    "SURVEYS_BUILT",
    "Country",
    "available",
    "countries",
    "country",
    "index",
    "panel",
    "panels",
]


def available(folder: Folder = None) -> bool:
    """Whether the files are present: the set world, and FRED-QD from the set us."""
    return not _cache.missing(["world", "fred_qd"], folder)


def index(folder: Folder = None) -> pd.DataFrame:
    """A row for each original panel: its country, publication_lag, breaks, percentiles and source.

    The lag is in months. A break is a year whose change from the year before is a change of survey.
    The percentiles are those that the panel has, in percent; its other quantiles are interpolated.
    """
    root = _cache.data_folder(folder)
    table = LISTED.loc[:, :"source"].copy()
    table["breaks"] = [_original.breaks(row, root) for _, row in LISTED.iterrows()]
    table["percentiles"] = [tuple(map(int, text.split())) for text in table["percentiles"]]
    return table


def panel(name: str, *, folder: Folder = None) -> Dataset:
    """One of the panels that `index` lists, on the log scale and with its publisher's lag.

    The indicators are quarterly: the change in unemployment, and the growth of the others as 100
    times the change in the log. One that starts after the first distribution is left out. The
    aggregates are the levels of output and prices, each up to a constant, and of unemployment.
    """
    require_choice("The panel", name, tuple(LISTED.index))
    return _original.dataset(name, _cache.data_folder(folder))


def panels(
    which: str = "original",
    *,
    accounts: str = "latest",
    true_delays: bool = False,
    folder: Folder = None,
) -> dict[str, Panel]:
    """Panels by name, ready for `compare`.

    Parameters
    ----------
    which
        "original": the 36 that `index` lists. "development", "test" or "all": the World Bank's
        surveys in dollars a day a person, with names such as `pip_col_income`. A country has a
        panel for income and one for consumption, if each has three surveys, output and prices.
    accounts
        "latest" takes income and wages from AMECO's edition of 2024, and the rest from the World
        Development Indicators. "2022 edition" takes all from AMECO as it stood that autumn, up to
        2021. "2022 edition with its forecast" adds the Commission's forecast for 2022.
    true_delays
        Without it, a year's accounts come out when the survey of the year before is known. With
        it, a panel's delay is taken to be the age of its newest survey when the Bank built the
        file, but from 15 to 27 months: an older survey is rare rather than late. The
        accounts are taken to be out after 11 months, and both lags are stored 10 months shorter.
    """
    require_choice("which", which, ("original", "development", "test", "all"))
    require_choice("accounts", accounts, ("latest",) if which == "original" else tuple(EDITIONS))
    root = _cache.data_folder(folder)
    if which == "original":
        return {
            name: Panel(panel(name, folder=root), row.country, row.breaks, row.percentiles)
            for name, row in index(root).iterrows()
        }
    found = {}
    surveys = _cache.parsed(_surveys.FILE, _surveys.read, root)
    for (code, measure), rows in surveys.groupby(["country_code", "welfare_type"]):
        if which in ("all", "test" if code in _surveys.TEST_COUNTRIES else "development"):
            with suppress(_surveys.TooFewFigures):
                built = _surveys.panel(rows, accounts, true_delays, root)
                found[f"pip_{code.lower()}_{measure}"] = built
    return found
