"""One country's panel, with the published figures from which its nowcasts start."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from fmidas.data import _cache
from fmidas.data._cache import Folder
from fmidas.data.world import _surveys
from fmidas.distributions import Distributions
from fmidas.errors import InputError
from fmidas.panels import Panel
from fmidas.tables._countries import country_code

_LINES = {f"below {line:.2f}": line for line in (3.0, 4.2, 8.3)}  # the Bank's, in dollars a day


@dataclass(frozen=True, eq=False)
class Country:
    """A `panel`, and what the World Bank `published` of its surveys, with a row a year."""

    panel: Panel
    published: pd.DataFrame

    def levels(self, draws: Distributions, since: int) -> pd.DataFrame:
        """Each draw's median, mean of the poorest 40%, Gini and poverty rates.

        They start from the figures published for the year `since`. Its curve has the first two
        already. The Gini is shifted, and each line is moved to where that curve has its headcount.
        """
        survey, published = self.panel.data.distributions.select(since), self.published.loc[since]
        found = draws.features()
        table = {
            "median": found["p50"],
            "poorest 40%": found["mean"] * (found["share_q1"] + found["share_q2"]) / 0.4,
            "gini": found["gini"] + published["gini"] - survey.features()["gini"].iloc[0],
        }
        headcounts = published[list(_LINES)].to_numpy(float)
        moved = survey.quantile(headcounts)[0]
        lines = np.where(headcounts > 0, moved, np.minimum(moved, list(_LINES.values())))
        return pd.DataFrame(table | dict(zip(_LINES, draws.cdf(lines).T, strict=True)))


def countries(folder: Folder = None) -> dict[str, str]:
    """The names of the countries in the World Bank's file, by ISO code."""
    surveys = _cache.parsed(_surveys.FILE, _surveys.read, folder)
    return dict(zip(surveys["country_code"], surveys["country_name"], strict=True))


def country(
    name: str, *, measure: str | None = None, true_delays: bool = False, folder: Folder = None
) -> Country:
    """A country by name or ISO code, or an error that says what it lacks.

    Its `measure` is "income" or "consumption": by default, the one with the newer survey.
    """
    names, root = countries(folder), _cache.data_folder(folder)
    codes = {text.casefold(): code for code, own in names.items() for text in (code, own)}
    code = codes.get(str(name).casefold()) or country_code(str(name))
    if code not in names:
        nearest = [] if code else get_close_matches(str(name).casefold(), codes, n=1)
        hint = f" Did you mean {names[codes[nearest[0]]]}?" if nearest else ""
        raise InputError(f"The World Bank's file has no survey of {name!r}.{hint}")
    surveys = _cache.parsed(_surveys.FILE, _surveys.read, root)
    series = [rows for _, rows in surveys[surveys["country_code"] == code].groupby("welfare_type")]
    lacks = []
    for rows in sorted(series, key=lambda rows: (rows.index[-1], len(rows)), reverse=True):
        try:
            if measure in (None, rows["welfare_type"].iloc[0]):
                return Country(_surveys.panel(rows, "latest", true_delays, root), rows)
        except _surveys.TooFewFigures as error:
            lacks.append(str(error))
    raise InputError(" ".join(dict.fromkeys(lacks)) or f"{names[code]} has no {measure!r} survey.")
