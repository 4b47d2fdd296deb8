"""Markov chains: they prepare the arrays that the compiled sweep works on, and drive it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Self

import numpy as np

from fmidas._ground.seeds import Seed, chain_generator, seed_sequence
from fmidas.errors import InputError
from fmidas.priors import SpikeSlabPrior
from fmidas.samplers._arrays import autoregression_variance
from fmidas.samplers._loop import sweep_and_record
from fmidas.samplers.conditionals import (
    ADAPTIVE,
    FIXED,
    GAMMA,
    SHARED,
    Data,
    Prior,
    Record,
    State,
    sweep,
)
from fmidas.samplers.moves import Block, choose_block

# Work, in multiply-adds, between two returns to Python: about a tenth of a second at worst.
_WORK_PER_CALL = 2e8
LEAST_TUNING = 200  # sweeps for an adaptive lambda, however short the burn-in


class Design:
    """The regressors, each group rotated by the eigenvectors of its Z_j'Z_j."""

    def __init__(self, Z: np.ndarray, group_sizes: np.ndarray) -> None:
        self.start = np.concatenate([[0], np.cumsum(group_sizes)]).astype(np.uint64)
        self.groups = [slice(a, b) for a, b in zip(self.start[:-1], self.start[1:], strict=True)]
        self.rotations = [_principal_axes(Z[:, group]) for group in self.groups]
        self.Z = self.rotate(Z)
        self.ZZ = self.Z.T @ self.Z
        size = np.array([np.sqrt(np.mean(Z[:, group] ** 2)) for group in self.groups])
        # Starting lambda at the size of the regressors frees adaptation from their units.
        self.omega0 = np.log(np.where(size > 0, size, 1.0))

    def rotate(self, values: np.ndarray, *, back: bool = False) -> np.ndarray:
        """Rotate the last axis, which runs over regressors."""
        rows = values.reshape(-1, values.shape[-1])
        rotated = np.empty(rows.shape)
        for group, rotation in zip(self.groups, self.rotations, strict=True):
            rotated[:, group] = rows[:, group] @ (rotation.T if back else rotation)
        return rotated.reshape(values.shape)


def _principal_axes(columns: np.ndarray) -> np.ndarray:
    axes = np.linalg.eigh(columns.T @ columns)[1]
    # Fixed signs keep a seed's draws the same under another LAPACK.
    return axes * np.where(np.sqrt(np.arange(1, len(axes) + 1)) @ axes < 0, -1.0, 1.0)


def resolve_prior(prior: SpikeSlabPrior, F: np.ndarray, design: Design) -> Prior:
    """The prior as the sweep takes it, with the defaults that depend on the data filled in."""
    K, G = F.shape[1], len(design.groups)
    s2 = autoregression_variance(F) if prior.scale is None else np.asarray(prior.scale)
    if len(s2) not in (1, K):
        raise InputError(f"scale has {len(s2)} entries, but F has {K} columns.")
    v0 = K + 2.0 if prior.dof is None else float(prior.dof)
    if v0 <= K - 1:
        raise InputError(f"dof is {v0:g}; with {K} equations it must be above {K - 1}.")
    kappa = 1 + 1 / G
    c = float(prior.c or (1.0 if prior.penalty == "shared" else kappa * G**kappa))
    a, b = float(prior.penalty_shape), float(prior.penalty_rate)
    if prior.penalty == "adaptive":
        rule, omega0 = ADAPTIVE, design.omega0
    elif prior.penalty == "gamma":
        rule, omega0 = GAMMA, np.full(G, 0.5 * np.log(a / b))
    elif prior.penalty == "shared":
        # In these units the signal that the prior expects is the same for any number of groups.
        b /= np.sum(np.exp(2 * design.omega0))
        rule, omega0 = SHARED, np.full(G, 0.5 * np.log(a / b))
    else:
        rule, omega0 = FIXED, np.full(G, np.log(prior.penalty))
    return Prior(np.ones(K) * s2, v0, c, float(prior.d), rule, a, b, omega0)


class Chain:
    """A chain that starts with every group excluded and a random prior inclusion rate."""

    def __init__(
        self, F: np.ndarray, design: Design, prior: Prior, rng: np.random.Generator
    ) -> None:
        (T, K), p, G = F.shape, len(design.ZZ), len(design.groups)
        self.design, self.prior, self.rng = design, prior, rng
        self.data = Data(
            T, design.start, design.ZZ, design.ZZ.diagonal().copy(), F.T @ design.Z, F.T @ F
        )
        omega = np.tile(prior.omega0, (K, 1))
        self.state = State(
            theta=np.zeros((K, p)),
            included=np.zeros((K, G), dtype=np.bool_),
            alpha=np.zeros((K, K)),
            sigma2=(prior.s2 + self.data.FF.diagonal()) / (T + 1) * rng.uniform(0.2, 1.0, K),
            tau2=np.exp(-2 * omega),
            pi=rng.uniform(0.1, 0.9, (K,)),
            lambda2=np.exp(2 * omega),
            omega=omega,
            visits=np.zeros((K, G)),
            signal=np.zeros((K, G)),
            UZ=self.data.FZ.copy(),
            UU=np.zeros((K, K)),
            W=np.zeros((K, K)),
            others=np.zeros(p),
            L=np.zeros((K, K)),
        )
        self.block: Block | None = None  # the cells that move jointly, once they are chosen
        self._sweeps_per_call = max(1, int(_WORK_PER_CALL / (K * (p + K + 100) * (p + K) + 1e4)))

    @classmethod
    def several(
        cls, count: int, F: np.ndarray, design: Design, prior: SpikeSlabPrior, seed: Seed
    ) -> list[Self]:
        """Chains on the same data, each with a random stream of its own."""
        resolved, root = resolve_prior(prior, F, design), seed_sequence(seed)
        return [cls(F, design, resolved, chain_generator(root, n)) for n in range(count)]

    def condition_on(self, F: np.ndarray) -> None:
        """Swap in new outcomes, as a latent-factor step or Geweke's test does."""
        self.data.FZ[:] = F.T @ self.design.Z
        self.data.FF[:] = F.T @ F
        self._refresh()

    def _refresh(self) -> None:
        # Updating U'Z in place gathers rounding error, so it is rebuilt now and then.
        self.state.UZ[:] = self.data.FZ - self.state.theta @ self.data.ZZ

    def advance(self, sweeps: int, stop: Event | None = None) -> None:
        """Sweep without keeping the draws."""
        for done in range(0, sweeps, self._sweeps_per_call):
            if stop is not None and stop.is_set():
                return
            if done:
                self._refresh()
            count = min(self._sweeps_per_call, sweeps - done)
            if self.block is None:
                sweep(self.rng, self.data, self.prior, self.state, count)
            else:
                self._record(self.empty_record(1), 0, 1, count)

    def _record(self, record: Record, first: int, last: int, thin: int) -> None:
        arguments = (self.rng, self.data, self.prior, self.state, self.block)
        sweep_and_record(*arguments, record, first, last, thin)

    def fill(self, record: Record, thin: int, stop: Event | None = None) -> None:
        """Keep one sweep in `thin`, until the record is full."""
        rows = len(record.sigma2)
        step = max(1, self._sweeps_per_call // thin)
        unkept = max(0, thin - self._sweeps_per_call)
        for first in range(0, rows, step):
            self.advance(unkept, stop)
            if stop is not None and stop.is_set():
                return
            self._refresh()
            self._record(record, first, min(first + step, rows), thin - unkept)
        if not (np.isfinite(record.theta).all() and np.isfinite(record.sigma2).all()):
            raise InputError(
                "The residual covariance became singular to rounding error: the regressors or the "
                "other equations fit a column of F exactly. Drop it, or raise the prior's scale."
            )

    def empty_record(self, *shape: int) -> Record:
        parts = [getattr(self.state, name) for name in Record._fields]
        return Record(*(np.empty(shape + part.shape, part.dtype) for part in parts))


def share_lambda(chains: list[Chain]) -> None:
    """Give every chain the mean of their adaptive log lambdas, and of their step counts.

    The marginal likelihood can have several peaks. Chains left to climb different ones would
    sample different posteriors, and never agree however long they ran.
    """
    omega = np.mean([chain.state.omega for chain in chains], axis=0)
    visits = np.mean([chain.state.visits for chain in chains], axis=0)
    for chain in chains:
        chain.state.omega[:], chain.state.visits[:] = omega, visits
        chain.state.lambda2[:] = np.exp(2 * omega)


def burn_in(
    chains: list[Chain], sweeps: int, advance: Callable[[int], object], stride: int = 1
) -> None:
    """Call `advance`, which moves every chain, until `sweeps` are done in steps of `stride`.

    An adaptive lambda is tuned meanwhile, and then held: while it drifts, so does the posterior.
    """
    if chains[0].prior.rule != ADAPTIVE:
        advance(sweeps // stride)
        return
    done, sweeps = 0, max(sweeps, LEAST_TUNING)
    while done < sweeps:
        steps = -(-min(max(50, done // 25), sweeps - done) // stride)
        advance(steps)
        share_lambda(chains)
        done += steps * stride
    for chain in chains:
        chain.prior = chain.prior._replace(rule=FIXED)


class Ensemble:
    """Chains that run side by side. They meet at fixed sweeps, so threads change nothing."""

    def __init__(self, chains: list[Chain], threads: int, joint_moves: bool) -> None:
        self.chains, self.threads, self.joint_moves = chains, min(threads, len(chains)), joint_moves

    def _each(self, job: Callable[[int, Event], None]) -> None:
        stop, indices = Event(), range(len(self.chains))
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                list((pool.map if self.threads > 1 else map)(lambda n: job(n, stop), indices))
            finally:
                stop.set()  # after Ctrl-C, the other threads end at their next return to Python

    def burn(self, sweeps: int) -> None:
        def advance(count: int) -> None:
            self._each(lambda n, stop: self.chains[n].advance(count, stop))

        burn_in(self.chains, sweeps, advance)

    def keep(self, draws: int, thin: int) -> Record:
        """The next `draws` of each chain, `thin` sweeps apart."""
        if self.joint_moves:
            signal = np.sum([chain.state.signal for chain in self.chains], axis=0)
            block = choose_block(self.chains[0].data, signal)
            for chain in self.chains:
                chain.block = Block(*(part.copy() for part in block))
        record = self.chains[0].empty_record(len(self.chains), draws)
        self._each(lambda n, stop: self.chains[n].fill(Record(*(p[n] for p in record)), thin, stop))
        return record

    def double(self, record: Record, thin: int) -> Record:
        """Go on until the run is twice as long: every other old draw, and new ones as far apart."""
        draws = record.sigma2.shape[1]
        old = [part[:, (draws + 1) % 2 :: 2] for part in record] if draws > 1 else None
        new = self.keep(max(draws // 2, 1), 2 * thin)
        return new if old is None else Record(*map(np.hstack, zip(old, new, strict=True)))


def covariance(alpha: np.ndarray, sigma2: np.ndarray) -> np.ndarray:
    """Omega = A^-1 Sigma A^-1', over any leading axes."""
    K = sigma2.shape[-1]
    root = np.sqrt(sigma2)[..., None] * np.eye(K)
    for i in range(1, K):
        root[..., i, :] += np.einsum("...k,...km->...m", alpha[..., i, :i], root[..., :i, :])
    return root @ np.swapaxes(root, -1, -2)
