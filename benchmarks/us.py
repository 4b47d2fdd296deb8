"""The anchored model's US runs that are too long for a chapter.

python -m benchmarks.us [horizons] [variants] [latest] [released]

`released` reruns the first release's nowcast of 2025, from the git history. That is a record and
never changes, so it runs only when named.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import fmidas
from benchmarks.chapters import NOTEBOOKS, definitions
from benchmarks.monte_carlo import columns
from benchmarks.us_paper import RUN, WORKERS, store_timing
from fmidas import Anchored, Dataset, PassThrough, book
from fmidas.data import us
from fmidas.scores import BODY, diebold_mariano

# The end of the $50,000 cap, the change of top-coding, and the two redesigns.
BREAKS = (1975, 1995, 2013, 2017)
# Scores average over many origins, so short chains do for those.
SHORT = {"draws": 1000, "doublings": 0}
RULES = ["no_change", "pass_through"]
PUBLISHED = [*BODY, "mean", "gini", "cv", "poverty_rate", "s80_s20", "p90_p10"]
RELEASE = "2a16f76"
# Run in the release's own sources: its chapter up to the nowcast, and then what we keep of that.
_IN_THE_RELEASE = """
import json, jupytext, numpy as np
cells = jupytext.read("notebooks/latest_nowcast.py").cells
for cell in [cell for cell in cells if cell.cell_type == "code"][:2]:
    exec(cell.source)
nowcast, shares = outlook[2025], [0.5, 0.05, 0.95]
growth = 100 * (nowcast.draws.quantile(0.5) / outlook.history[-1].quantile(0.5) - 1)
unit = nowcast.units["current dollars"]
results = {
    "growth": np.quantile(growth, shares).round(3).tolist(),
    "percentiles": {
        p: np.quantile(unit * nowcast.draws.quantile(p / 100)[:, 0], shares).round().tolist()
        for p in (10, 20, 40, 50, 60, 80, 90, 95)
    },
    "inflation": round(100 * (np.median(unit) - 1), 3),
    "official_median": census.summary.loc["2024", "median"],
}
print(json.dumps([{"as_of": f"{outlook.as_of:%F}", "seed": seed, "model": repr(model)}, results]))
"""


def backtest(data: Dataset, models: dict, horizons: list[float], **changes: int) -> fmidas.Backtest:
    draws = max(model.draws for model in models.values())
    models = {"no_change": fmidas.NoChange(draws=draws), **models}
    with warnings.catch_warnings():
        if draws == SHORT["draws"]:
            warnings.simplefilter("ignore", fmidas.ConvergenceWarning)
        warnings.filterwarnings("ignore", ".*far outside its past range")
        return fmidas.backtest(data, models, horizons=horizons, workers=WORKERS, **RUN | changes)


def horizons() -> None:
    """April, July and October. January is the chapter's own."""
    chapter = definitions("beat_last_year")
    paper, dollars = (replace(data, units={}) for data in chapter.datasets()[:2])
    early = backtest(paper, {"anchored": Anchored(**SHORT)}, [0.75, 0.5])
    october = backtest(paper, {"anchored": Anchored()}, [0.25])  # in full, to record convergence
    models = {"pooled": chapter.pooled(**SHORT), "pass_through": PassThrough(draws=SHORT["draws"])}
    in_dollars = backtest(dollars, models, [0.75, 0.5, 0.25])
    cards = pd.concat(map(chapter.scorecard, (early, october, in_dollars)))
    book.store("us_horizons", {**RUN, "model": repr(Anchored()), "short": SHORT}, columns(cards))
    store_timing(october, "anchored")


def variants() -> None:
    """The other forms of the model that were scored on these years, and the vintages."""
    chapter = definitions("beat_last_year")
    paper, dollars = (replace(data, units={}) for data in chapter.datasets()[:2])
    monthly = replace(paper, indicators=us.monthly_indicators(), indicator_lags=1)
    short = Anchored(**SHORT)
    options = {
        "survey breaks declared": replace(short, breaks=BREAKS),
        "two own lags": replace(short, own_lags=2),
        "latent factors": replace(short, latent=True),
    }
    revised = backtest(monthly, {"monthly indicators": short}, [0])
    tried = [
        backtest(paper, options, [0]),
        revised,
        backtest(
            dollars, {"no pooled prior (constant dollars)": replace(short, pooled=False)}, [0]
        ),
        backtest(
            replace(dollars, indicators={}, indicator_lags=1),
            {"pooled, aggregates only (constant dollars)": chapter.pooled(**SHORT)},
            [0],
        ),
    ]
    # The vintages start in August 1999, so their first January is that after income year 1999.
    first_published = replace(monthly, vintages=us.vintages())
    vintages = backtest(first_published, {"each origin's vintage": short}, [0], start=1999)
    today = chapter.scorecard(revised.without(1998)).rename(lambda _: "today's figures", level=0)
    results = {
        "variants": columns(pd.concat(map(chapter.scorecard, tried))),
        "vintages": columns(pd.concat([today, chapter.scorecard(vintages)])),
    }
    parameters = {**RUN, "model": repr(Anchored()), "short": SHORT}
    book.store("us_variants", parameters | {"breaks": BREAKS, "vintages_start": 1999}, results)


def track_record(result: fmidas.Backtest) -> dict[str, dict]:
    """The scores of each published statistic by date, and January's growth of the median."""
    nowcasts = result.nowcasts.astype({"period": int})
    rows = nowcasts.set_index(["horizon", "statistic", "model", "period"]).sort_index()
    squares = np.log(rows["estimate"] / rows["actual"]) ** 2
    held = rows["actual"].between(rows["lower"], rows["upper"])
    scores = []
    for origin in result.origins.drop_duplicates("horizon").itertuples():
        steps = int(origin.period) - int(origin.last_published)
        for statistic in PUBLISHED if origin.horizon == 0 else ["p50"]:
            losses = squares[origin.horizon, statistic]
            ours = losses["anchored"]
            row = {
                "months_seen": round(12 * (1 - origin.horizon)),
                "statistic": statistic,
                "rmse": 100 * np.sqrt(ours.mean()),
                "coverage": held[origin.horizon, statistic, "anchored"].mean(),
            }
            for rule in RULES:
                row[rule] = np.sqrt(ours.mean() / losses[rule].mean())
                row[f"p_{rule}"] = diebold_mariano(ours - losses[rule], steps=steps)[1]
            scores.append(row)
    median = rows.loc[0.0, "p50", :, :]
    growth = 100 * (median.loc["anchored"].div(median.loc["no_change", "estimate"], axis=0) - 1)
    return {
        "scores": columns(pd.DataFrame(scores).set_index("months_seen")),
        "median_growth": columns(growth),
    }


def latest() -> None:
    """The configuration that the latest nowcast publishes, on every year of Table A-2 from 1998."""
    data, model = definitions("latest_nowcast").configuration()
    end = data.distributions.index[-1].year
    models = {"pass_through": PassThrough(), "anchored": model}
    result = backtest(data, models, [11 / 12, 0.5, 0.25, 0], end=end)
    book.store("us_latest", {**RUN, "end": end, "model": repr(model)}, track_record(result))


def released() -> None:
    """The nowcast of 2025 that was made before the outcome. It needs the pinned data."""
    sources = subprocess.check_output(["git", "archive", RELEASE], cwd=NOTEBOOKS.parent)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(sources)) as tar:
        tar.extractall(folder, filter="data")
        variables = os.environ | {"PYTHONPATH": folder, "FMIDAS_DATA": str(us.data_folder())}
        command = [sys.executable, "-c", _IN_THE_RELEASE]
        printed = subprocess.check_output(command, cwd=folder, env=variables)
    parameters, results = json.loads(printed.splitlines()[-1])
    book.store("us_released", {"commit": RELEASE, **parameters}, results)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (horizons, variants, latest, released)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {unknown.pop()}; choose from {', '.join(parts)}.")
    for name in sys.argv[1:] or ("horizons", "variants", "latest"):
        parts[name]()
