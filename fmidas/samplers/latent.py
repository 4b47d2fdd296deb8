r"""The spike-and-slab regression for changes in states that are seen only with noise.

.. math::

    y_t = s_t + e_t, \quad e_t \sim N(0, \operatorname{diag} r), \qquad
    s_t - s_{t-1} = \Theta' z_t + u_t, \qquad r_k \sim IG(a, b_k)

Any linear combinations of the states may stand in for those changes: the regression is
D S = Z Theta + U for a given matrix D. That covers a flat intercept and survey breaks, and the
states have a flat prior in the directions that D ignores.
"""

from dataclasses import dataclass

import numpy as np

from fmidas.priors import SpikeSlabPrior
from fmidas.samplers.chain import Chain, Design, burn_in
from fmidas.samplers.conditionals import Record
from fmidas.samplers.spike_slab import SpikeSlabDraws, collect

NOISE_SHAPE = 2.0
_SWEEPS_PER_STEP = 2


def draw_states(
    rng: np.random.Generator,
    Y: np.ndarray,
    D: np.ndarray,
    spectrum: tuple[np.ndarray, np.ndarray],
    fitted: np.ndarray,
    W: np.ndarray,
    noise: np.ndarray,
) -> np.ndarray:
    """All states at once, from their precision D'D (x) W + I (x) diag(1 / r).

    `spectrum` is the eigensystem of D'D. With that of W in units of the noise, it makes the
    precision diagonal, so the draw factorizes nothing larger than K by K.
    """
    deviation = np.sqrt(noise)
    strengths, axes = np.linalg.eigh(W * deviation * deviation[:, None])
    precision = 1 + spectrum[0][:, None] * strengths
    information = Y / deviation + D.T @ fitted @ W * deviation
    mean = spectrum[1].T @ information @ axes / precision
    # Rotating the normals too makes the draw independent of the eigenvectors' signs.
    shocks = spectrum[1].T @ rng.standard_normal(Y.shape) @ axes / np.sqrt(precision)
    return spectrum[1] @ (mean + shocks) @ axes.T * deviation


def draw_noise_variances(
    rng: np.random.Generator, errors: np.ndarray, noise_scale: np.ndarray
) -> np.ndarray:
    """r_k ~ IG(a + T / 2, b_k + e_k'e_k / 2)."""
    shape = NOISE_SHAPE + len(errors) / 2
    return (noise_scale + np.sum(errors**2, axis=0) / 2) / rng.standard_gamma(
        shape, len(noise_scale)
    )


class LatentChain:
    """A spike-and-slab chain whose outcomes are redrawn between its sweeps."""

    def __init__(self, chain: Chain, Y: np.ndarray, D: np.ndarray, noise_scale: np.ndarray) -> None:
        self.chain, self.Y, self.D, self.noise_scale = chain, Y, D, noise_scale
        self.spectrum = np.linalg.eigh(D.T @ D)
        self.states, self.noise = Y, noise_scale

    def step(self) -> None:
        chain, state = self.chain, self.chain.state
        A = np.eye(len(state.sigma2)) - state.alpha
        fitted = chain.design.Z @ state.theta.T
        self.states = draw_states(
            chain.rng, self.Y, self.D, self.spectrum, fitted, A.T / state.sigma2 @ A, self.noise
        )
        self.noise = draw_noise_variances(chain.rng, self.Y - self.states, self.noise_scale)
        chain.condition_on(self.D @ self.states)
        chain.advance(_SWEEPS_PER_STEP)


@dataclass(frozen=True, eq=False)
class LatentDraws:
    regression: SpikeSlabDraws
    errors: np.ndarray  # (chain, draw, period, K): Y less the states
    noise: np.ndarray  # (chain, draw, K)


def sample_latent(
    Y: np.ndarray,
    D: np.ndarray,
    Z: np.ndarray,
    noise_scale: np.ndarray,
    *,
    prior: SpikeSlabPrior,
    draws: int,
    burn: int,
    chains: int,
    thin: int,
    seed: np.random.SeedSequence,
) -> LatentDraws:
    """Sample the model above, with each column of Z a group of its own."""
    design = Design(Z, np.ones(Z.shape[1], dtype=int))
    runners = Chain.several(chains, D @ Y, design, prior, seed)
    latents = [LatentChain(chain, Y, D, noise_scale) for chain in runners]

    def advance(steps: int) -> None:
        for latent in latents:
            for _ in range(steps):
                latent.step()

    burn_in(runners, burn * _SWEEPS_PER_STEP, advance, _SWEEPS_PER_STEP)
    kept = []
    for latent in latents:
        state = latent.chain.state
        for _ in range(draws):
            for _ in range(thin):
                latent.step()
            parts = state.theta, state.included, state.alpha, state.sigma2, state.lambda2
            kept.append([part.copy() for part in parts] + [Y - latent.states, latent.noise])
    *record, errors, noise = (
        np.reshape(part, (chains, draws, *part[0].shape)) for part in zip(*kept, strict=True)
    )
    return LatentDraws(collect(Record(*record), design), errors, noise)
