"""The sampler's speed: against its floor and other samplers, and as the problem grows.

Run `python -m benchmarks.speed` on a quiet machine. Everything is timed on one thread. JAGS and
R's package MBSGS take part where they are at hand.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import fmidas
from fmidas import SpikeSlabPrior, book, sample_spike_slab
from fmidas._ground.checks import MAX_RHAT, MIN_ESS
from fmidas._ground.seeds import chain_generator
from fmidas._ground.threads import one_thread
from fmidas.models import functional
from fmidas.montecarlo import MODELS, Design
from fmidas.samplers._arrays import autoregression_variance
from fmidas.samplers._diagnostics import rhat_and_ess
from fmidas.samplers.chain import Chain, burn_in, resolve_prior
from fmidas.samplers.chain import Design as Regressors
from fmidas.samplers.spike_slab import sample_until_mixed
from tests.samplers import proofs

from .machine import hardware

PARAMETERS = {
    "seed": 0,
    "periods": 120,
    "economies": 10,
    "fits": 50,
    "settling_sweeps": 3000,
    "timed_sweeps": 2000,
    "repeats": 5,
    "mbsgs_sweeps": 600,
    "draws": {"moves": 50_000, "fmidas": 50_000, "numpy": 1000, "jags": 1000},
    "penalty": 3.0,
}
Problem = tuple[np.ndarray, np.ndarray, list[int]]


def seconds(job: Callable) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def economy(number: int, periods: int = PARAMETERS["periods"]):
    seed = np.random.SeedSequence(PARAMETERS["seed"], spawn_key=[number])
    return Design(sample_size=periods).simulate(seed=seed)


def regression(number: int) -> Problem:
    """The arrays that the Monte Carlo's model hands to the sampler, in one replication."""
    example = economy(number)
    brief = replace(MODELS["spike_slab"], draws=4, burn=0, doublings=0)
    with patch.object(functional, "sample_until_mixed", wraps=sample_until_mixed) as sampler:
        brief.fit(example.known, example.period)
    return sampler.call_args.args[:3]


def converged_fits() -> dict:
    """By sample size, with moves and without: how many fits converge, and in what CPU time."""
    samplers = {
        "moves": sample_until_mixed,
        "plain": partial(sample_until_mixed, joint_moves=False),
    }

    def fit(sampler: Callable, periods: int, number: int) -> tuple[float, bool]:
        example, start = economy(number, periods), time.process_time()
        with patch.object(functional, "sample_until_mixed", sampler):
            checks = (
                MODELS["spike_slab"].fit(example.known, example.period, seed=number).diagnostics
            )
        mixed = checks["rhat"].max() < MAX_RHAT and checks["ess"].min() > MIN_ESS
        return time.process_time() - start, mixed

    fit(sample_until_mixed, 15, 0)  # compiles
    found = {}
    for periods in (60, 120):
        # The samplers take turns on each economy, so that both meet the same machine.
        rows = [[fit(s, periods, n) for s in samplers.values()] for n in range(PARAMETERS["fits"])]
        found[periods] = {
            name: {"converged": mixed.mean(), "seconds": times.mean(), "most_seconds": times.max()}
            for name, (times, mixed) in zip(samplers, np.transpose(rows, (1, 2, 0)), strict=True)
        }
    return found


def settled_chain(F: np.ndarray, Z: np.ndarray, sizes: list[int]) -> Chain:
    design = Regressors(Z, np.array(sizes))
    rng = chain_generator(PARAMETERS["seed"], 0)
    chain = Chain(F, design, resolve_prior(SpikeSlabPrior(), F, design), rng)
    burn_in([chain], PARAMETERS["settling_sweeps"], chain.advance)
    return chain


def against_floor(problems: list[Problem]) -> dict:
    """The floor is a gamma, a uniform and an exp for each group and equation, drawn in bulk."""
    rng, sweeps = np.random.default_rng(PARAMETERS["seed"]), PARAMETERS["timed_sweeps"]

    def floor(cells: int) -> None:
        for _ in range(sweeps // 100):  # batches that are large, yet stay in the processor's cache
            rng.standard_gamma(1.5, 100 * cells)
            np.exp(rng.random(100 * cells))

    rows = []
    for problem in problems:
        chain = settled_chain(*problem)
        included = chain.state.included
        for _ in range(PARAMETERS["repeats"]):
            ours = seconds(partial(chain.advance, sweeps))
            least = seconds(partial(floor, included.size))
            rows.append([1e6 * ours / sweeps, 1e6 * least / sweeps, ours / least, included.mean()])
    ours, least, ratio, share = np.median(rows, axis=0)
    return {
        "microseconds": ours,
        "floor_microseconds": least,
        "ratio": ratio,
        "ratio_range": np.quantile(np.array(rows)[:, 2], [0.1, 0.9]),
        "share_included": share,
        "equations": included.shape[0],
        "groups": included.shape[1],
    }


# The difference of two lengths leaves out the set-up, and the package's search for lambda.
_MBSGS = """
data <- as.matrix(read.table("data.txt")); sizes <- scan("sizes.txt", quiet = TRUE); set.seed(1)
run <- function(sweeps) system.time(MBSGS::BGLSS(
  data[, 1], data[, -1], niter = sweeps, burnin = sweeps - 2, group_size = sizes,
  num_update = 2, niter.update = 5
))[["elapsed"]]
invisible(run(10))
cat(run(%d + 10) - run(10), as.character(packageVersion("MBSGS")))
"""


def against_mbsgs(F: np.ndarray, Z: np.ndarray, sizes: list[int]) -> dict | None:
    """Time for a sweep of one equation."""
    probe = ["Rscript", "-e", "library(MBSGS)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    sweeps, chain = PARAMETERS["mbsgs_sweeps"], settled_chain(F[:, :1], Z, sizes)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "data.txt", np.column_stack([F[:, 0] / F[:, 0].std(), Z]))
        np.savetxt(Path(folder) / "sizes.txt", sizes)
        (Path(folder) / "run.R").write_text(_MBSGS % sweeps)
        output = subprocess.check_output(["Rscript", "run.R"], cwd=folder, text=True)
    elapsed, release = output.split()[-2:]
    theirs = float(elapsed) / sweeps
    ours = seconds(partial(chain.advance, 100 * sweeps)) / (100 * sweeps)
    return {
        "microseconds": 1e6 * ours,
        "their_microseconds": 1e6 * theirs,
        "ratio": theirs / ours,
        "version": release,
    }


def effective_draws(F: np.ndarray, Z: np.ndarray, sizes: list[int]) -> dict:
    """One chain of each sampler on one posterior. Lambda is fixed, since JAGS cannot adapt it."""
    G, s2 = len(sizes), autoregression_variance(F)
    prior = {"v0": len(s2) + 2.0, "c": (1 + 1 / G) * G ** (1 + 1 / G), "d": 1.0}
    model = proofs.Model(Z, tuple(sizes), s2, penalty=PARAMETERS["penalty"], **prior)

    def compiled(model: proofs.Model, F: np.ndarray, **options: int) -> dict:
        result = sample_spike_slab(F, Z, sizes, prior=model.prior, chains=1, check=False, **options)
        return {"coefficients": result.coefficients[0]}

    samplers = {
        "moves": partial(compiled, joint_moves=True),
        "fmidas": compiled,
        "numpy": proofs.plain_sample,
    }
    samplers |= {"jags": proofs.sample_jags} if proofs.HAS_JAGS else {}
    found: dict = {"jags": None}
    samplers["fmidas"](model, F, draws=1)  # so that neither is timed while it compiles
    samplers["moves"](model, F, draws=1)
    for name, sampler in samplers.items():
        draws, start = PARAMETERS["draws"][name], time.perf_counter()
        sample = sampler(model, F, draws=draws, burn=draws // 5, seed=PARAMETERS["seed"])
        elapsed = time.perf_counter() - start
        ess = np.median(rhat_and_ess((Z[-1] @ sample["coefficients"])[None])[1])
        found[name] = {"draws": draws, "seconds": elapsed, "ess": ess, "per_second": ess / elapsed}
    return found


_START = """
import numpy as np, fmidas
values = np.random.default_rng(0).normal(size=(120, 69))
fmidas.sample_spike_slab(values[:, :3], values[:, 3:], [2] * 33, draws=10, burn=10, check=False,
                         joint_moves=True)
"""


def start_up() -> dict:
    """From launching Python to holding draws: with empty caches, and then with those it filled."""
    with tempfile.TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": folder, "PYTHONPYCACHEPREFIX": folder}
        env = {**os.environ, **caches, "PYTHONDONTWRITEBYTECODE": ""}
        launch = partial(subprocess.run, [sys.executable, "-c", _START], env=env, check=True)
        first, *later = [seconds(launch) for _ in range(4)]
    return {"first_seconds": first, "cached_seconds": np.median(later)}


def sampling_job(periods: int = 120, groups: int = 33, equations: int = 3, draws: int = 1000):
    """One chain on groups of two, of which five matter in each equation."""
    rng = np.random.default_rng(PARAMETERS["seed"])
    Z = rng.standard_normal((periods, 2 * groups))
    relevant = rng.permuted(np.tile(np.arange(groups)[:, None] < 5, equations), axis=0)
    F = Z @ np.repeat(0.5 * relevant, 2, axis=0) + rng.standard_normal((periods, equations))
    options = {"draws": draws, "burn": draws, "chains": 1, "seed": 0, "check": False}
    return partial(sample_spike_slab, F, Z, [2] * groups, **options)


def grid_job(cells: int):
    """From 1,000 curves to their distributions, statistics and mean density."""
    refined = len(fmidas.probability_grid(200)) - 201  # the tails' extra cells
    grid = fmidas.probability_grid(cells - refined)
    scores = np.random.default_rng(PARAMETERS["seed"]).standard_normal((1000, 3))
    curves = 0.2 * scores @ np.cos(np.pi * np.outer([1, 2, 3], grid[1:]))

    def job() -> None:
        draws = fmidas.from_lqd(curves, (0, 10), probabilities=grid)
        draws.features()
        draws.mixture()

    return job


def scaling() -> dict:
    """Time, and the peak of what is allocated, as one size at a time grows tenfold."""
    found = {}
    bases = {"periods": 120, "groups": 33, "equations": 3, "draws": 1000, "cells": 246}
    for name, base in bases.items():
        sizes, times, peaks = [base * multiple for multiple in (1, 2, 3, 5, 10)], [], []
        for size in sizes:
            job = grid_job(size) if name == "cells" else sampling_job(**{name: size})
            times.append(np.median([seconds(job) for _ in range(PARAMETERS["repeats"])]))
            tracemalloc.start()
            job()
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        found[name] = {"size": sizes, "seconds": times, "megabytes": peaks}
    return found


def main() -> None:
    warnings.simplefilter("ignore", fmidas.ConvergenceWarning)  # short runs, only there to be timed
    results = {}
    with one_thread():
        problems = [regression(number) for number in range(PARAMETERS["economies"])]
        for name, measure in {
            "convergence": converged_fits,
            "sweep": partial(against_floor, problems),
            "mbsgs": partial(against_mbsgs, *problems[0]),
            "effective": partial(effective_draws, *problems[0]),
            "start_up": start_up,
            "scaling": scaling,
        }.items():
            text = json.dumps(measure(), default=np.ndarray.tolist)
            results[name] = json.loads(text, parse_float=lambda x: float(f"{float(x):.4g}"))
            print(name, results[name], flush=True)
    book.store("speed", PARAMETERS | {"hardware": hardware()}, results)


if __name__ == "__main__":
    main()
