"""Geweke's test of the heavy-tailed sampler: fresh data and a step must keep the prior."""

import pytest

from . import proofs


@pytest.mark.parametrize("guided", [False, True], ids=["plain", "guided"])
def test_the_sampler_passes(guided):
    assert proofs.passes(proofs.heavy_geweke(guided, sweeps=80_000, seed=1)["z"])


@pytest.mark.parametrize("bug", proofs.HEAVY_BUGS)
def test_a_planted_bug_is_caught(bug):
    assert proofs.rejects(proofs.heavy_geweke(True, bug, sweeps=20_000, seed=1)["z"])
