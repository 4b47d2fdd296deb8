"""Usual mistakes, each weighed by the pooled model's likelihood once it is undone."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from fmidas._checks.oddities import has_base_year, unchained
from fmidas._ground.checks import held_warnings
from fmidas._ground.periods import complete_means, last_month, to_period
from fmidas.errors import InputError
from fmidas.information import Dataset, Information
from fmidas.models import Pooled, PooledPrior
from fmidas.models._prices import deflator, in_constant_prices
from fmidas.models._spans import Spans
from fmidas.models.pooled._evidence import log_evidence
from fmidas.samplers.robust import DOF
from fmidas.tables._publishers import UNSHIFTED

_LEVELS = ("output", "prices")
# The log likelihood ratio above which each is likely, set so that few right development panels
# pass it. Deflating twice seldom fits well, but a boom's real GDP can look like a nominal one.
_THRESHOLDS = pd.Series(
    {"current prices": 0.5, "constant prices": 2.0, "survey years": 2.0, "nominal output": 5.0}
    | {"unchained output": 3.0, "unchained prices": 3.0}
)
_FEW_CHANGES, _THRESHOLD_FOR_FEW = 4, 3.0  # the thresholds were set on panels with no fewer
# Real growth in percent: a usual economy's trend, and the spreads of trends and of years.
_TREND, _TREND_SPREAD, _YEAR_SPREAD = 3.0, 2.0, 2.0
_DRAWS = 1000  # for the size of a mistake's effect
_AS_CHANGE = 'looks like "a year ago = 100" or "last month = 100". Give a level on one base.'
_BY_RULE = ", or --shift publisher"
_ADVICE = {
    "current prices": "The incomes seem to be in current prices. If so, set `nominal` (--nominal).",
    "constant prices": "The incomes seem to be in constant prices. If so, leave out `nominal`.",
    "survey years": "The years seem to be the survey's, and the incomes those of the year before. "
    f"If so, read them with `shift` (--shift -1{_BY_RULE}).",
    "nominal output": "The aggregate 'output' seems to be in current prices. If so, give real GDP.",
    "unchained prices": f"The aggregate 'prices' {_AS_CHANGE}",
    "unchained output": f"The aggregate 'output' {_AS_CHANGE}",
}


def weigh_mistakes(
    data: Dataset, as_of: object = None, *, prior: PooledPrior | None = None
) -> pd.DataFrame:
    """How much better yearly distributions and aggregates agree once each usual mistake is undone.

    A mistake's `evidence` is the log of the ratio of the pooled model's likelihoods, and `likely`
    says whether `nowcast` and `backtest` warn of it.
    """
    known, prior = data.as_of(as_of or data.last_release()), prior or PooledPrior.shipped()
    levels, ends = _yearly_levels(known), last_month(known.distributions.index)
    # Likelihoods compare only on the same changes, which the aggregates must cover in every case.
    covered = last_month(levels.index[1:])
    shared = (ends >= min(covered, default=np.inf)) & (ends <= max(covered, default=0))
    if shared.sum() < 2:
        raise InputError("Weighing mistakes needs output and prices for two distributions or more.")
    known = replace(known, distributions=known.distributions[shared])
    with held_warnings():  # the nowcast itself gives those that concern the data as they are
        cases = {"none": known} | _undone(known)
        fits = {name: log_evidence(in_constant_prices(case), prior) for name, case in cases.items()}
    evidence = pd.Series(fits).drop("none") - fits["none"]
    output, prices = 100 * np.diff(np.log(levels), axis=0).T
    evidence["nominal output"] += _as_real_growth(output - prices) - _as_real_growth(output)
    few = Spans.between(known.distributions, ()).usable.sum() < _FEW_CHANGES
    thresholds = _THRESHOLDS.clip(lower=_THRESHOLD_FOR_FEW) if few else _THRESHOLDS
    excess = evidence - thresholds.reindex(evidence.index)
    excess[_plainly_unchained(known)] = np.inf
    return pd.DataFrame({"evidence": evidence, "likely": (excess == excess.max()) & (excess > 0)})


def likely_mistakes(data: Dataset, date: pd.Timestamp) -> list[str]:
    """For each, what mends it and, where the pooled model can tell, what that would change."""
    known = data.as_of(date)
    unshifted = any(UNSHIFTED in note for note in known.distributions.notes)
    moves = dict.fromkeys(["survey years"] * unshifted + _plainly_unchained(known), "")
    with suppress(InputError), held_warnings():
        moves |= dict.fromkeys(weigh_mistakes(data, date).query("likely").index, "")
        target = known.distributions.index[-1] + 1
        # Moved back a year, one more survey may have been out by then.
        sooner = replace(
            known, distributions=data.distributions[data.distributions.index <= target]
        )
        for name in moves:
            mended = _undone(sooner if name == "survey years" else known)[name]
            move = _median(mended, target) / _median(known, target) - 1
            moves[name] = f" That would move the median of {target} by about {move:+.1%}."
    # A publisher's rule is worth naming only where there is one, and it has not been applied.
    advice = [_ADVICE[name] + move for name, move in moves.items()]
    return advice if unshifted else [text.replace(_BY_RULE, "") for text in advice]


def _plainly_unchained(known: Information) -> list[str]:
    """A series of ratios gives itself away without a model, unless it could be an index."""
    return [
        f"unchained {name}"
        for name, series in known.aggregates.items()
        if name in _LEVELS and unchained(series) is not None and not has_base_year(series)
    ]


def _yearly_levels(known: Information) -> pd.DataFrame:
    none = pd.Series(index=pd.PeriodIndex([], freq="Y"), dtype=float)
    series = {name: known.aggregates.get(name, none) for name in _LEVELS}
    return pd.DataFrame({name: complete_means(each, "Y") for name, each in series.items()}).dropna()


def _undone(known: Information) -> dict[str, Information]:
    def with_series(name: str, series: pd.Series) -> Information:
        return replace(known, aggregates={**known.aggregates, name: series})

    published, output = known.distributions, known.aggregates["output"]
    breaks = tuple(str(to_period(label, published.index) - 1) for label in published.breaks)
    earlier = replace(published, index=published.index - 1, breaks=breaks)
    covered = ~np.isnan(deflator(known, earlier.index))
    if known.price_base is None:
        cases = {"current prices": replace(known, distributions=published[covered], price_base=1.0)}
    else:
        cases = {"constant prices": replace(known, price_base=None)}
    cases["survey years"] = replace(known, distributions=earlier[covered])
    real = output / deflator(known, output.index)
    cases["nominal output"] = with_series("output", real.dropna())
    for name in _LEVELS:
        if (level := unchained(known.aggregates[name])) is not None:
            cases[f"unchained {name}"] = with_series(name, level)
    return cases


def _as_real_growth(rates: np.ndarray) -> float:
    """Their log likelihood, as Student's t around an unknown trend, up to a constant."""
    trends = np.linspace(-10, 20, 121)[:, None]
    scores = np.hstack([(trends - _TREND) / _TREND_SPREAD, (rates - trends) / _YEAR_SPREAD])
    return float(logsumexp(-(DOF + 1) / 2 * np.log1p(scores**2 / DOF).sum(axis=1)))


def _median(known: Information, target: pd.Period) -> float:
    return float(np.median(Pooled(draws=_DRAWS).fit(known, target).draws.quantile(0.5)))
