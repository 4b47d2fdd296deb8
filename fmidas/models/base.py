"""The interface that all models share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self
from zlib import crc32

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_count
from fmidas._ground.periods import to_period
from fmidas._ground.seeds import Seed, seed_sequence
from fmidas.distributions import Distributions
from fmidas.errors import InputError
from fmidas.information import Information
from fmidas.models._lags import require_history
from fmidas.models._prices import in_constant_prices, in_current_prices
from fmidas.models.result import Nowcast, Prediction
from fmidas.samplers._diagnostics import warn_if_poor


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A frozen specification, with `draws` predictive draws in all; `fit` gives a Nowcast.

    For a model of your own, give a subclass a `name`, its settings as fields, and `predict`.

    Examples
    --------
    >>> import fmidas
    >>> @dataclass(frozen=True, kw_only=True)
    ... class PastChanges(Model):
    ...     name = "past_changes"
    ...
    ...     def predict(self, known, period, seed):
    ...         q, steps = known.distributions.quantiles, known.steps(period)
    ...         changes = np.random.default_rng(seed).choice(q[steps:] - q[:-steps], self.draws)
    ...         return known.distributions.with_quantiles(np.sort(q[-1] + changes))
    >>> fmidas.nowcast(fmidas.simulate_dataset(seed=0), PastChanges(draws=100))
    Outlook(past_changes of 2020 as of 2021-01-31)
    """

    name: ClassVar[str]
    draws: int = 4000

    def __post_init__(self) -> None:
        require_count("draws", self.draws)
        if not isinstance(getattr(self, "name", None), str):
            raise InputError(f'{type(self).__name__} needs a name, as in name = "mine".')

    def fit(self, known: Information, period: object, *, seed: Seed = 0) -> Nowcast:
        """Nowcast an unpublished `period` from what is `known`, and from nothing else."""
        published = known.distributions.index
        target = to_period(period, published)
        if target.freq != published.freq:
            kind = "1998" if published.freqstr.startswith("Y") else "1998Q1"
            raise InputError(f"The distributions' periods are written like {kind}, not {target}.")
        if len(published) and target <= published[-1]:
            raise InputError(f"{target} was already published on {known.date:%Y-%m-%d}.")
        require_history(known, target, self.least_history(known, target) if len(published) else 3)
        # The stream ignores the date, so two nowcasts of one period differ by their data alone.
        stream = seed_sequence(seed, crc32(f"{self._stream} {target}".encode()))
        real = in_constant_prices(known)
        prediction = self._checked(self.predict(real, target, stream), known.distributions)
        prediction = in_current_prices(prediction, known, target, seed_sequence(stream, 99))
        prediction = _adding_up(prediction, known.distributions[-1])
        nowcast = Nowcast(
            model=self.name,
            period=target,
            as_of=known.date,
            horizon=known.horizon(target),
            known=known.latest(),
            **{field.name: getattr(prediction, field.name) for field in fields(Prediction)},
        )
        if nowcast.diagnostics is not None:
            rhat, ess = nowcast.diagnostics[["rhat", "ess"]].to_numpy().T
            warn_if_poor(rhat, ess, f"{self.name} for {target} on {known.date:%Y-%m-%d}")
        return nowcast

    @property
    def _stream(self) -> str:
        return self.name

    def unseen_by(self, country: str) -> Self:
        """This model as it would be had it never seen that country's surveys; `compare` asks."""
        return self

    def least_history(self, known: Information, period: pd.Period) -> int:
        """How many distributions must be public. A backtest's default start waits for them."""
        return 1

    @abstractmethod
    def predict(
        self, known: Information, period: pd.Period, seed: np.random.SeedSequence
    ) -> Distributions | Prediction:
        """Predictive draws of `period`, on the published scale; in a Prediction, to say more.

        `fit` calls this. Take all randomness from `seed`, so that workers change nothing.
        """

    def _checked(self, given: object, published: Distributions) -> Prediction:
        prediction = given if isinstance(given, Prediction) else Prediction(given)  # type: ignore[arg-type]
        for part in (prediction.draws, prediction.centre or prediction.draws):
            if not isinstance(part, Distributions) or not len(part):
                raise InputError(f"{self.name}: predict gave {part!r:.60}, not Distributions.")
            if part.transform != published.transform:
                raise InputError(
                    f"{self.name}: predict gave transform={part.transform!r}, and the data have "
                    f"{published.transform!r}. Use known.distributions.with_quantiles(...)."
                )
        if prediction.diagnostics is not None and {"rhat", "ess"} - {*prediction.diagnostics}:
            raise InputError(f"{self.name}: diagnostics needs the columns rhat and ess.")
        return prediction


def _adding_up(prediction: Prediction, last: Distributions) -> Prediction:
    """Contributions are means, and the estimate is a median. The first takes the difference."""
    if prediction.contributions is None:
        return prediction
    before, after = last.quantile(0.5).item(), np.median(prediction.draws.quantile(0.5))
    if min(before, after) <= 0:  # such a median has no growth rate
        return replace(prediction, contributions=None)
    parts = prediction.contributions.copy()
    parts.iloc[0] += 100 * np.log(after / before) - parts.sum()
    return replace(prediction, contributions=parts)
