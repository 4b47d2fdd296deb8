r"""One regression with heavy tails and a volatility that drifts, and its compiled sampler.

.. math::

    y_t = x_t' \beta + e_t, \qquad e_t \sim N(0, v_t / w_t), \qquad
    v_t = k_t s^2 (e^{h_t} + \epsilon), \qquad w_t \sim \mathrm{Gamma}(\nu / 2, \nu / 2)

    \beta_j \sim (1 - p_j) N(b_j, \mathrm{narrow}_j^2) + p_j N(b_j, \mathrm{wide}_j^2)

The k_t are known. The log volatility h is a normal constant plus a stationary autoregression.
A narrow spread of zero makes the prior a spike and a slab.
"""

from math import cos, exp, log, pi, sin, sqrt
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.random import Generator

from fmidas._ground.seeds import Seed, chain_generator

DOF = 8.0
FLOOR = 0.01  # epsilon, which keeps an outcome that never moves from having no variance
# The standard deviations of h's constant and of its autoregression, and the latter's persistence.
CONSTANT, DRIFT, PERSISTENCE = 0.7, 0.7, 0.9
_TERMS = 8  # of a product that one log serves, short of overflow
_INFORMATION = 0.3  # in a row, about h: a little under Fisher's, so that a guide is wide enough
_PILOT, _SCORING_ROUNDS, _DAMPING = 40, 10, 0.5

compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})


class Regression(NamedTuple):
    y: np.ndarray  # (T,)
    X: np.ndarray  # (p, T)
    variance: np.ndarray  # (T,) k_t s^2
    years: np.ndarray  # (T + 1,) each row's date, and last the target's
    mean: np.ndarray  # (p,) b
    narrow: np.ndarray  # (p,)
    wide: np.ndarray  # (p,)
    chance: np.ndarray  # (p,) of the wide spread


class _Guide(NamedTuple):
    """h's posterior, if each row's log likelihood were pull h - INFORMATION h^2 / 2.

    Slice steps around it take far larger turns than those around the prior, and are as exact.
    """

    pull: np.ndarray  # (T,)
    centre: np.ndarray  # (T + 1,) its mean
    shrink: np.ndarray  # (T + 1, T + 1) turns a draw from the prior into one around that mean

    @classmethod
    def of(cls, years: np.ndarray, squares: np.ndarray) -> "_Guide":
        """Centred near h's mode given these e_t^2 / (k_t s^2), by damped Fisher scoring."""
        prior = CONSTANT**2 + DRIFT**2 * PERSISTENCE ** np.abs(years - years[:, None])
        information = np.diag(np.append(np.full(len(squares), _INFORMATION), 0))
        covariance = np.linalg.inv(np.linalg.inv(prior) + information)
        pull = np.zeros(len(squares))
        for _ in range(_SCORING_ROUNDS):
            h = covariance[:-1, :-1] @ pull
            size = np.exp(h) + FLOOR
            score = ((DOF + 1) * squares / (DOF * size + squares) - 1) * (1 - FLOOR / size) / 2
            pull += _DAMPING * (score + _INFORMATION * h - pull)
        shrink = np.linalg.cholesky(covariance) @ np.linalg.inv(np.linalg.cholesky(prior))
        return cls(pull, covariance[:, :-1] @ pull, shrink)


@compiled
def draw_prior_path(rng: Generator, memory: np.ndarray, path: np.ndarray) -> None:
    """h from its prior. `memory` is its autoregression's correlation with the row before."""
    constant, drift = CONSTANT * rng.standard_normal(), 0.0
    for t in range(len(path)):
        drift = memory[t] * drift + DRIFT * sqrt(1 - memory[t] ** 2) * rng.standard_normal()
        path[t] = constant + drift


@compiled
def log_likelihood(squares: np.ndarray, h: np.ndarray) -> float:
    """Of h, given each e_t^2 / (k_t s^2), with the weights w integrated out: Student's t."""
    total, sizes, tails = 0.0, 1.0, 1.0
    for t in range(len(squares)):
        size = exp(h[t]) + FLOOR
        sizes, tails = sizes * size, tails * (size + squares[t] / DOF)
        if (t + 1) % _TERMS == 0 or t == len(squares) - 1:
            total += 0.5 * (DOF * log(sizes) - (DOF + 1) * log(tails))
            sizes = tails = 1.0
    return total


@compiled
def _unguided_part(squares: np.ndarray, h: np.ndarray, guide: _Guide | None) -> float:
    """The log likelihood, less the part of it that the guide stands in for."""
    total = log_likelihood(squares, h)
    if guide is not None:
        for t in range(len(squares)):
            total -= (guide.pull[t] - _INFORMATION * h[t] / 2) * h[t]
    return total


@compiled
def draw_volatility(
    rng: Generator,
    squares: np.ndarray,
    memory: np.ndarray,
    h: np.ndarray,
    guide: _Guide | None = None,
) -> None:
    """An elliptical slice step: turn h towards a fresh path, by an angle that the data allow."""
    fresh, turned, centre = np.empty(len(h)), np.empty(len(h)), np.zeros(len(h))
    draw_prior_path(rng, memory, fresh)
    if guide is not None:
        fresh, centre = guide.shrink @ fresh, guide.centre
    hurdle = _unguided_part(squares, h, guide) - rng.standard_exponential()
    angle = 2 * pi * rng.random()
    low, high = angle - 2 * pi, angle
    while high - low > 1e-12:
        keep, take = cos(angle), sin(angle)
        for t in range(len(h)):
            turned[t] = centre[t] + keep * (h[t] - centre[t]) + take * fresh[t]
        if _unguided_part(squares, turned, guide) > hurdle:
            h[:] = turned
            return
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = low + (high - low) * rng.random()


@compiled
def draw_precisions(rng: Generator, model: Regression, e: np.ndarray, h: np.ndarray) -> np.ndarray:
    """w_t / v_t, where w_t ~ Gamma((nu + 1) / 2, rate (nu + e_t^2 / v_t) / 2)."""
    precisions = np.empty(len(e))
    for t in range(len(e)):
        v = model.variance[t] * (exp(h[t]) + FLOOR)
        precisions[t] = 2 * rng.standard_gamma((DOF + 1) / 2) / (DOF * v + e[t] ** 2)
    return precisions


@compiled
def draw_coefficients(
    rng: Generator,
    model: Regression,
    precisions: np.ndarray,
    e: np.ndarray,
    beta: np.ndarray,
    is_wide: np.ndarray,
) -> None:
    """Each beta_j in turn: its spread, with beta_j integrated out, and then beta_j. e follows."""
    for j in range(len(beta)):
        P = c = 0.0
        for t in range(len(e)):
            P += precisions[t] * model.X[j, t] ** 2
            c += precisions[t] * model.X[j, t] * e[t]
        c += P * (beta[j] - model.mean[j])
        narrow = model.narrow[j] ** 2 / (1 + P * model.narrow[j] ** 2)
        wide = model.wide[j] ** 2 / (1 + P * model.wide[j] ** 2)
        odds = model.chance[j] / (1 - model.chance[j]) * exp(c * c * (wide - narrow) / 2)
        odds *= sqrt((1 - P * wide) / (1 - P * narrow))
        is_wide[j] = rng.random() * (1 + odds) > 1
        spread = wide if is_wide[j] else narrow
        step = model.mean[j] + spread * c + sqrt(spread) * rng.standard_normal() - beta[j]
        beta[j] += step
        for t in range(len(e)):
            e[t] -= step * model.X[j, t]


@compiled
def run_chain(
    rng: Generator,
    model: Regression,
    beta: np.ndarray,
    h: np.ndarray,
    steps: int,
    thin: int,
    guide: _Guide | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Advance beta and h in place. Each step draws the volatility once and beta `thin` times."""
    memory, e = np.zeros(len(h)), model.y.copy()
    for t in range(len(e)):
        memory[t + 1] = PERSISTENCE ** (model.years[t + 1] - model.years[t])
        for j in range(len(beta)):
            e[t] -= beta[j] * model.X[j, t]
    betas, sizes = np.empty((steps, len(beta))), np.empty(steps)
    is_wide = np.zeros((steps, len(beta)), np.bool_)
    for step in range(steps):
        draw_volatility(rng, e * e / model.variance, memory, h, guide)
        if len(beta):
            precisions = draw_precisions(rng, model, e, h)
            for _ in range(thin):
                draw_coefficients(rng, model, precisions, e, beta, is_wide[step])
        betas[step], sizes[step] = beta, sqrt(exp(h[-1]) + FLOOR)
    return betas, is_wide, sizes


class RobustDraws(NamedTuple):
    coefficients: np.ndarray  # (chain, draw, p)
    is_wide: np.ndarray  # (chain, draw, p)
    volatility: np.ndarray  # (chain, draw): the target's scale, over s


def sample_robust(
    model: Regression,
    *,
    draws: int,
    burn: int,
    chains: int,
    thin: int,
    seed: Seed,
    guided: bool = False,
) -> RobustDraws:
    """If `guided`, a short run first finds the size of the errors, and the chains mix faster."""
    model, kept = Regression(*(np.array(part, float, order="C") for part in model)), []
    guide = None
    if guided:
        start = model.mean.copy(), np.zeros(len(model.years))
        betas = run_chain(chain_generator(seed, chains), model, *start, _PILOT, thin, None)[0]
        errors = model.y - betas[_PILOT // 2 :] @ model.X
        guide = _Guide.of(model.years, np.mean(errors**2, axis=0) / model.variance)
    for index in range(chains):
        rng = chain_generator(seed, index)
        beta, h = rng.normal(model.mean, model.narrow), np.full(len(model.years), rng.normal())
        if guide is not None:
            h = guide.centre + guide.shrink @ h
        chain = run_chain(rng, model, beta, h, burn + draws, thin, guide)
        kept.append([part[burn:] for part in chain])
    return RobustDraws(*map(np.array, zip(*kept, strict=True)))


def heavy_tails(rng: Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    """Draws of w^(-1/2), which turn a normal shock into a Student t."""
    return np.sqrt(DOF / rng.chisquare(DOF, shape))
