"""Random streams, one a task, so that no result depends on the number of workers."""

from collections.abc import Sequence

import numpy as np

from fmidas._ground.checks import require_count

Seed = int | Sequence[int] | np.random.SeedSequence | None


def seed_sequence(seed: Seed, *task: int) -> np.random.SeedSequence:
    """The stream of one task. Unlike `spawn`, this leaves a caller's SeedSequence as it was."""
    if not isinstance(seed, np.random.SeedSequence):
        for part in seed if isinstance(seed, list | tuple) else [] if seed is None else [seed]:
            require_count("seed", part, least=0)
        seed = np.random.SeedSequence(seed)
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *task))


def chain_generator(seed: Seed, index: int) -> np.random.Generator:
    """One chain's random numbers. A sweep mostly draws them, so it gets NumPy's fastest source."""
    return np.random.Generator(np.random.SFC64(seed_sequence(seed, index)))
