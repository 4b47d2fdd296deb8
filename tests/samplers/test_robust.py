"""Geweke's test of the heavy-tailed sampler: fresh data and a step must keep the prior."""

from types import FunctionType

import numpy as np
import pytest

from fmidas.samplers import robust

YEARS = np.array([0.0, 1, 2, 5, 6, 8, 9])
MODEL = robust.Regression(
    y=np.zeros(6),
    X=np.random.default_rng(0).normal(size=(2, 6)) + 0.5,
    variance=np.array([1.0, 2, 1, 3, 0.5, 1]),
    years=YEARS,
    mean=np.array([0.5, 0.0]),
    narrow=np.array([0.2, 0.0]),
    wide=np.array([1.0, 0.8]),
    chance=np.array([0.2, 0.4]),
)


# Any guide must leave the posterior alone, so this one is made for quite other errors.
GUIDE = robust._Guide.of(YEARS, np.array([4.0, 0.1, 1, 3, 2, 0.5]))


def z_scores(step, count, guide=None):
    """Moments along the chain against the prior's, which are known in closed form."""
    rng, beta, h, kept = np.random.default_rng(1), MODEL.mean.copy(), np.zeros(7), []
    for _ in range(count):
        errors = np.sqrt(MODEL.variance * (np.exp(h[:-1]) + robust.FLOOR)) * rng.standard_t(
            robust.DOF, 6
        )
        fresh = MODEL._replace(y=beta @ MODEL.X + errors)
        is_wide = step(rng, fresh, beta, h, 1, 1, guide)[1][0]
        kept.append(
            [*is_wide, *beta, *(beta - MODEL.mean) ** 2, h[0], h[3] ** 2, h[2] * h[3], h[0] * h[6]]
        )
    squares = MODEL.chance * MODEL.wide**2 + (1 - MODEL.chance) * MODEL.narrow**2
    products = robust.CONSTANT**2 + robust.DRIFT**2 * robust.PERSISTENCE ** np.array([0, 3, 9])
    batches = np.reshape(kept, (40, -1, 10)).mean(axis=1)
    truth = [*MODEL.chance, *MODEL.mean, *squares, 0, *products]
    return (batches.mean(axis=0) - truth) / batches.std(axis=0, ddof=1) * np.sqrt(40)


@pytest.mark.parametrize("guide", [None, GUIDE], ids=["plain", "guided"])
def test_the_sampler_passes(guide):
    assert np.abs(z_scores(robust.run_chain, 80_000, guide)).max() < 3.5


def test_a_guide_whose_parts_disagree_is_caught():
    wrong = GUIDE._replace(centre=GUIDE.centre + 0.2)
    assert np.abs(z_scores(robust.run_chain, 20_000, wrong)).max() > 4.5


@pytest.mark.parametrize(
    "bug",
    [
        {"draw_precisions": lambda *a: 1.5 * robust.draw_precisions(*a)},
        {"draw_volatility": lambda rng, e, *a: robust.draw_volatility(rng, 0.8 * e, *a)},
    ],
)
def test_a_planted_bug_is_caught(bug):
    step = FunctionType(robust.run_chain.py_func.__code__, vars(robust) | bug)
    assert np.abs(z_scores(step, 20_000)).max() > 4.5
