"""The compiled loop that sweeps, moves and keeps draws."""

from collections.abc import Callable
from pathlib import Path
from zlib import crc32

import numpy as np
from numpy.random import Generator

from fmidas.samplers import conditionals, moves
from fmidas.samplers.conditionals import Data, Prior, Record, State, compiled, sweep
from fmidas.samplers.moves import SWEEPS_PER_MOVE, Block, move


def _loop(sources: int) -> Callable:
    @compiled
    def sweep_and_record(
        rng: Generator,
        data: Data,
        prior: Prior,
        state: State,
        block: Block | None,
        record: Record,
        first: int,
        last: int,
        thin: int,
    ) -> int:
        """Fill rows first:last of the record, `thin` sweeps apart."""
        K, G = state.included.shape
        for n in range(first, last):
            if block is None:  # Numba then leaves the moves uncompiled
                sweep(rng, data, prior, state, thin)
            else:
                for _ in range(thin):
                    if block.clock[0] % SWEEPS_PER_MOVE == 0:
                        move(rng, data, state, block)
                    block.clock[0] += 1
                    sweep(rng, data, prior, state, np.int64(1))
            for i in range(K):
                record.sigma2[n, i] = state.sigma2[i]
                for r in range(state.theta.shape[1]):
                    record.theta[n, i, r] = state.theta[i, r]
                for k in range(K):
                    record.alpha[n, i, k] = state.alpha[i, k]
                for j in range(G):
                    record.included[n, i, j] = state.included[i, j]
                    record.lambda2[n, i, j] = state.lambda2[i, j]
        return sources

    return sweep_and_record


# Numba's cache notices edits to this file and to a closure's values, but not to what it calls.
sweep_and_record = _loop(
    crc32(b"".join(Path(str(module.__file__)).read_bytes() for module in (conditionals, moves)))
)
