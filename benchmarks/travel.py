"""The 36 panels of 18 countries, nowcast by every model.

python -m benchmarks.travel [january] [rivals] [strict] [calendars] [signals]
"""

import sys
import time
import warnings
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fmidas
from benchmarks.machine import hardware
from benchmarks.prior import evidence
from fmidas import Anchored, PooledPrior, book
from fmidas.data import world
from fmidas.models.pooled import SIGNALS

SEED, WORKERS, LAG, FIRST_CHANGES = 0, 2, 9, 9
BODY = (10, 20, 50, 80, 90)
BENCHMARKS = ("no_change", "drift", "pass_through")
# Scores average over hundreds of nowcasts, so all but the main run make do with few draws.
FEW = 400
SHORT = Anchored(draws=FEW, chains=2, burn=50, doublings=0)
# The shortest panels leave a flat VAR too few years for more than three factors.
PAPER = {
    name: fmidas.MODELS[name](draws=FEW, factors=3)
    for name in ("flat_var", "bvar", "ridge_unrestricted", "ridge_almon")
} | {"spike_slab": fmidas.SpikeSlab(draws=FEW, factors=3, chains=2, burn=200, thin=2, doublings=0)}
NATIONAL = {"United States": "census_all", "Canada": "statcan_canada"}
COVERAGES = {"coverage_50": 50, "coverage_68": 68, "coverage_95": 95}


@dataclass(frozen=True, kw_only=True)
class Strict(Anchored):
    """`Anchored` with the prior that could have been fitted on the day, if any could."""

    priors: dict = field(default_factory=dict)

    def predict(self, known, period, seed):
        model = replace(self, pooled=self.priors[period.year])
        return Anchored.predict(model, known, period, seed)


@cache
def panels() -> dict[str, fmidas.Dataset]:
    return {name: world.panel(name) for name in world.index().index}


def one_a_country() -> pd.DataFrame:
    index = world.index()
    return index[[NATIONAL.get(row.country, name) == name for name, row in index.iterrows()]]


def benchmarks(row: pd.Series, names=BENCHMARKS, draws: int = 1000) -> dict:
    kinds = {**fmidas.MODELS, "pass_through": fmidas.PassThrough}
    return {name: kinds[name](draws=draws, breaks=row.breaks) for name in names}


def anchored(row: pd.Series, model: Anchored = SHORT, **changes) -> Anchored:
    return replace(
        model, **{"breaks": row.breaks, "pooled": PooledPrior.shipped(row.country)} | changes
    )


def _scored(data: fmidas.Dataset, row: pd.Series, models: dict, horizons: list) -> pd.DataFrame:
    """A row for each model, horizon, year and published percentile."""
    start = data.distributions.index[FIRST_CHANGES + 1]
    options = {"start": start, "horizons": horizons, "seed": SEED, "workers": 1, "progress": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = fmidas.backtest(data, models, **options).without(*row.breaks)
    published = [f"p{level}" for level in BODY if level in row.percentiles]
    rows = result.nowcasts[result.nowcasts["statistic"].isin(published)]
    rows = rows.assign(
        square=np.log(rows["actual"] / rows["estimate"]) ** 2,
        coverage_90=1.0 * rows["actual"].between(rows["lower"], rows["upper"]),
    )
    rows = rows.merge(result.losses).merge(result.origins)
    return rows.assign(panel=row.name, country=row.country, year=rows["period"].astype(int))


def scored(index: pd.DataFrame, models, horizons=(0.0,), lag: int | None = LAG) -> pd.DataFrame:
    """`models` gives a panel's models from its row of the index. No `lag` is the publisher's."""
    jobs = [
        (replace(data, publication_lag=lag or data.publication_lag), row, models(row), horizons)
        for name, row in index.iterrows()
        for data in [panels()[name]]
    ]
    return pd.concat(Parallel(WORKERS, batch_size=1)(delayed(_scored)(*job) for job in jobs))


@cache
def unchanged() -> pd.DataFrame:
    """The January rows of no_change, which most runs are measured against."""
    return scored(world.index(), lambda row: benchmarks(row, ["no_change"]))


def with_unchanged(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([unchanged()[unchanged()["panel"].isin(rows["panel"])], rows])


def by_panel(rows: pd.DataFrame) -> pd.DataFrame:
    """Errors over those of no_change, and coverages."""
    keys = ["model", "horizon", "country", "panel"]
    roots = np.sqrt(rows.groupby([*keys, "statistic"])["square"].mean())
    means = rows.groupby(keys).mean(numeric_only=True)
    errors = {
        "gini": np.sqrt(means["rmse_original_gini"]),
        "kl": means["kl"],
        "crps": means["crps_log_quantiles"],
    }

    def relative(error: pd.Series) -> pd.Series:
        return error / error["no_change"].reindex(error.index.droplevel("model")).to_numpy()

    ratios = {name: relative(error) for name, error in errors.items()}
    table = pd.DataFrame({"score": relative(roots).groupby(keys).mean(), **ratios})
    return table.join(means[["coverage_90", *COVERAGES]]).assign(
        years=rows.groupby(keys)["year"].nunique()
    )


def interval(rows: pd.DataFrame, rival: str, draws: int = 2000) -> dict:
    """Anchored against a rival, when what happens in a year happens to all countries at once."""
    squares = rows.pivot_table("square", ["model", "country", "panel", "statistic"], "year")
    ours, theirs = squares.loc["anchored"], squares.loc[rival]
    rng, blocks = np.random.default_rng(SEED), (squares.columns - squares.columns.min()) // 2

    def score(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
        ratios = (
            pd.DataFrame(np.sqrt(top / bottom), ours.index).groupby(["country", "panel"]).mean()
        )
        return np.exp(np.log(ratios).groupby("country").mean().mean()).to_numpy()

    a, b = ours.fillna(0).to_numpy(), theirs.fillna(0).to_numpy()
    weights = rng.exponential(size=(blocks.max() + 1, draws))[blocks]
    swapped = rng.integers(2, size=(len(squares.columns), draws))
    chance = score(a @ (1 - swapped) + b @ swapped, b @ (1 - swapped) + a @ swapped)
    found = score(a.sum(axis=1), b.sum(axis=1)).item()
    lower, upper = np.quantile(score(a @ weights, b @ weights), [0.05, 0.95])
    p_value = (1 + np.sum(np.abs(np.log(chance)) >= abs(np.log(found)))) / (1 + draws)
    return {"rival": rival, "score": found, "lower": lower, "upper": upper, "p_value": p_value}


def store(name: str, rows: pd.DataFrame, **more) -> None:
    table = by_panel(rows).round(4).reset_index().to_dict("list")
    parameters = {"seed": SEED, "lag": LAG, "first_changes": FIRST_CHANGES, "few_draws": FEW}
    book.store(f"travel_{name}", parameters, {"panels": table, **more})


def january() -> None:
    """The default model, timed, and the three benchmarks."""
    index, _ = world.index(), panels()
    began = time.perf_counter()
    ours = scored(index, lambda row: {"anchored": anchored(row, Anchored())})
    seconds = time.perf_counter() - began
    rules = scored(index, lambda row: benchmarks(row, ["drift", "pass_through"]))
    rows = with_unchanged(pd.concat([ours, rules]))
    fits = ours.drop_duplicates(["panel", "year"])
    store(
        "january",
        rows,
        tests=[interval(rows, rival) for rival in BENCHMARKS],
        years=[
            int(fits["year"][~fits["country"].isin(NATIONAL)].agg(end)) for end in ("min", "max")
        ],
        fits=len(fits),
        converged=int(((fits["rhat"] < 1.01) & (fits["ess"] > 400)).sum()),
        seconds=round(seconds),
        machine=hardware(),
    )


def rivals() -> None:
    """The paper's models, and anchored with the indicators but no pooled prior."""

    def models(row: pd.Series) -> dict:
        return {**PAPER, "anchored alone": anchored(row, pooled=False)}

    store("rivals", with_unchanged(scored(world.index(), models)))


def strict() -> None:
    index = world.index()

    @cache
    def known_in(year: int) -> list[tuple]:
        day = f"{year + 1}-01"
        public = [(index.country[n], d.as_of(day), index.breaks[n]) for n, d in panels().items()]
        return [each for each in public if len(each[1].distributions) >= 3]

    @cache
    def prior(country: str, year: int) -> PooledPrior | bool:
        others = [each for each in known_in(year) if each[0] != country]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fmidas.DataWarning)
            return bool(others) and PooledPrior.fit(others)

    def models(row: pd.Series) -> dict:
        years = panels()[row.name].distributions.index.year[FIRST_CHANGES + 1 :]
        model = Strict(**vars(SHORT), priors={year: prior(row.country, year) for year in years})
        return {"anchored": anchored(row, model)}

    store("strict", with_unchanged(scored(index, models)))


def calendars() -> None:
    """Every horizon, and each publisher's own lag, on one panel a country."""

    def models(row: pd.Series) -> dict:
        return {**benchmarks(row, ["no_change", "pass_through"], 100), "anchored": anchored(row)}

    store("horizons", scored(one_a_country(), models, [0.75, 0.5, 0.25, 0.0]))
    store("lags", scored(one_a_country(), models, lag=None))


def signals() -> None:
    """The prior refitted without some signals, on one panel a country."""
    trial = ["recession", "year-end output", "surprise before", "last surprise x turbulence"]
    dropped = {
        "all signals": [],
        "no output": SIGNALS[1:5],
        "no inflation": ["inflation"],
        "no unemployment": ["unemployment"],
        "no surprises": SIGNALS[-3:],
        "the first trial's signals": trial,
    }
    known = evidence(panels())

    def models(row: pd.Series) -> dict:
        others = [each for each in known if each[0] != row.country]
        priors = {label: PooledPrior.fit(others, without=names) for label, names in dropped.items()}
        return {label: anchored(row, pooled=prior) for label, prior in priors.items()}

    store("signals", with_unchanged(scored(one_a_country(), models)))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (january, rivals, strict, calendars, signals)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {unknown.pop()}; choose from {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
