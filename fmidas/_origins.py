"""Scoring the nowcasts of one period on one day, for `backtest` and `compare`."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fmidas._ground.checks import held_warnings
from fmidas._ground.periods import last_month, month_end, months_in, to_period
from fmidas._ground.seeds import Seed
from fmidas.distributions import Distributions
from fmidas.errors import ConvergenceWarning, InputError
from fmidas.information import Information
from fmidas.models import Model
from fmidas.models._statistics import summarize
from fmidas.scores import BODY, paper_losses, statistic_losses


def without_spare_levels(losses: list[dict]) -> list[dict]:
    """Losses in levels are kept only if some loss in logs is undefined."""
    if any(np.isnan(row[name]) for row in losses for name in row if "_log_" in name):
        return losses
    return [{name: row[name] for name in row if "_level_" not in name} for row in losses]


def crosses_break(known: Information, actual: Distributions) -> bool:
    """Whether the survey changed between the last published period and the one being scored."""
    breaks = [to_period(label, actual.index) for label in actual.breaks]
    return any(
        last < at <= actual.index[0] for last in known.distributions.index[-1:] for at in breaks
    )


def origin_date(period: pd.Period, horizon: float) -> pd.Timestamp:
    """The day on which, at a lag of one month, all but this share of the period has been seen."""
    unseen = horizon * months_in(period)
    if not (0 <= horizon <= 1 and abs(unseen - round(unseen)) < 0.05):
        raise InputError(f"The horizon {horizon} is not a whole number of the period's months.")
    return month_end(last_month(period) - round(unseen) + 1)


def score_origin(
    models: dict[str, Model],
    known: Information,
    actual: Distributions,
    horizon: float,
    seed: Seed,
    body: Sequence[str] = BODY,
) -> dict[str, list]:
    """Every model's rows of the Backtest's tables, for one period and horizon."""
    period, truth = actual.index[0], actual.features().to_numpy()[0]
    parts: dict[str, list] = {"nowcasts": [], "losses": [], "origins": [], "inclusion": []}
    with held_warnings() as held:
        warnings.simplefilter("ignore", ConvergenceWarning)  # the backtest gives one for all
        for label, model in models.items():
            nowcast = model.fit(known, period, seed=seed)
            sample = nowcast.sample()
            table = summarize(sample, nowcast.centre, 0.9, "original", None)
            table["actual"] = truth
            losses = paper_losses(actual, nowcast.point) | statistic_losses(table, sample, body)
            checks = nowcast.diagnostics
            origin = {
                "as_of": f"{known.date:%Y-%m-%d}",
                "last_published": str(known.distributions.index[-1]),
                "rhat": np.nan if checks is None else checks["rhat"].max(),
                "ess": np.nan if checks is None else checks["ess"].min(),
            }
            key = {"model": label, "period": str(period), "horizon": horizon}
            names = ["statistic", *table]
            for name, cells in zip(table.index, table.to_numpy().tolist(), strict=True):
                parts["nowcasts"].append(key | dict(zip(names, [name, *cells], strict=True)))
            parts["losses"].append(key | losses)
            parts["origins"].append(key | origin)
            if nowcast.inclusion is not None:
                parts["inclusion"] += [
                    key | {"group": group, "equation": equation, "probability": probability}
                    for (group, equation), probability in nowcast.inclusion.stack().items()
                ]
    return parts | {"warnings": list(held.items())}
