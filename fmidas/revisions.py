"""Why a nowcast changed between two dates."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fmidas._ground.checks import require_choice
from fmidas._ground.periods import last_month
from fmidas._ground.seeds import Seed, seed_sequence
from fmidas.errors import ConvergenceWarning, InputError
from fmidas.information import Information
from fmidas.models import Model
from fmidas.models._names import resolve


def news(
    model: str | Model,
    before: Information,
    after: Information,
    period: object,
    *,
    statistics: Sequence[str] = ("p10", "p50", "p90", "gini"),
    unit: str | None = None,
    seed: Seed = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """How far each release moved the estimates: a row a release, a column a statistic.

    The releases are added to `before` one series at a time, the distribution first and then the
    oldest figures, and the model is refitted after each. A row is the move that this caused, by new
    and revised figures and by what they teach the model. So the rows add up to the whole revision;
    but of two series that carry the same news, the earlier gets the credit.

    `attrs` holds the estimates `before` and `after`, and `noise`: the simulation error of a row,
    measured by refitting with other seeds. More draws shrink it.

    Examples
    --------
    >>> from fmidas import simulate_dataset
    >>> data = simulate_dataset(seed=0)
    >>> news("bvar", data.as_of("2019-08"), data.as_of("2019-09"), 2019).index[0]
    'distribution: 2018'
    """
    from tqdm import tqdm

    if before.date > after.date:
        raise InputError(f"{before.date:%Y-%m-%d} is later than {after.date:%Y-%m-%d}; swap them.")
    specification, root = resolve(model), seed_sequence(seed)

    def estimates(known: Information, stream: Seed = root) -> pd.Series:
        table = specification.fit(known, period, seed=stream).statistics(unit=unit)
        for name in statistics:
            require_choice("A statistic", name, tuple(table.index))
        return table.loc[list(statistics), "estimate"]

    last, path = estimates(after), [estimates(before)]
    releases = list(releases_between(before, after))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # `noise` says what it would
        path += [estimates(known) for _, known in tqdm(releases, "News", disable=not progress)]
        repeats = [last, *(estimates(after, seed_sequence(root, n)) for n in range(3))]
    index = pd.Index([label for label, _ in releases], name="release", dtype=str)
    moves = pd.DataFrame(np.diff(path, axis=0), index, last.index)
    noise = np.sqrt(2) * pd.DataFrame(repeats).std()
    moves.attrs = {"before": path[0].to_dict(), "after": last.to_dict(), "noise": noise.to_dict()}
    return moves


def _span(old: pd.Index, new: pd.Index) -> str:
    added = new.difference(old)
    if not len(added):
        return "revised" if len(new) else "withdrawn"
    return str(added[0]) if len(added) == 1 else f"{added[0]} to {added[-1]}"


def releases_between(before: Information, after: Information) -> Iterator[tuple[str, Information]]:
    """Each input that changed, and what is known once it and those before it have."""
    known = replace(before, date=after.date)
    if not np.array_equal(before.distributions.quantiles, after.distributions.quantiles):
        known = replace(known, distributions=after.distributions)
        yield f"distribution: {_span(before.distributions.index, after.distributions.index)}", known
    nothing = pd.Series([], pd.PeriodIndex([], freq="M"), dtype=float)
    for kind, prefix in (("indicators", ""), ("aggregates", "aggregate "), ("units", "unit ")):
        old, new = getattr(before, kind), getattr(after, kind)
        current = dict(old)
        ends = {name: last_month(s.index[-1]) for name, s in {**old, **new}.items() if len(s)}
        for name in sorted({**old, **new}, key=lambda name: ends.get(name, 0)):
            was, now = old.get(name, nothing), new.get(name, nothing)
            if was.equals(now) or not (len(was) or len(now)):
                continue
            current[name] = now
            # In the later date's order, so that the last fit is that date's own, draw for draw.
            table = {key: current[key] for key in (*new, *old) if key in current}
            change: dict = {kind: {k: s for k, s in table.items() if k in new or len(s)}}
            known = replace(known, **change)
            span = _span(
                was.index if len(was) else now.index[:0], now.index if len(now) else was.index[:0]
            )
            yield f"{prefix}{name}: {span}", known
