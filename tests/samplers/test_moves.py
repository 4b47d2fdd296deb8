"""The joint moves leave the posterior alone, and chains go on from where they stopped."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fmidas import SpikeSlabPrior, sample_spike_slab
from fmidas.samplers._diagnostics import rhat_and_ess
from fmidas.samplers.latent import sample_latent
from fmidas.samplers.spike_slab import sample_until_mixed

from . import proofs


@pytest.mark.parametrize(("penalty", "sizes"), [("shared", (1, 2, 3)), (3.0, proofs.CROWDED)])
def test_moves_keep_the_joint_distribution(penalty, sizes):
    model = proofs.small_model(penalty, sizes=sizes)
    step = proofs.compiled_step(model, 1, moves=True)
    assert proofs.passes(proofs.geweke(model, step, batches=50, length=250, seed=1))


def test_moves_visit_subsets_with_their_exact_probabilities():
    assert proofs.passes(proofs.inclusion(3.0, draws=20_000, seed=1, moves=True)["z"])
    evidence = proofs.joint_inclusion(draws=20_000, seed=1)
    assert min(evidence["exact"]) > 0.003 and proofs.passes(evidence["z"])


@pytest.mark.parametrize("bug", proofs.MOVE_BUGS)
def test_enumeration_catches_a_bug_in_the_moves(bug):
    assert proofs.rejects(proofs.joint_inclusion(draws=2000, seed=1, bug=bug)["z"])


def test_gewekes_test_catches_a_bug_in_the_moves():
    model = proofs.small_model(1.8)
    step = proofs.compiled_step(model, 1, moves=True, bug="determinant")
    assert proofs.rejects(proofs.geweke(model, step, batches=20, length=20, seed=1))


def rivals():
    """Either of two near copies of a group explains the outcomes, and the slab is wide."""
    rng = np.random.default_rng(0)
    Z = np.tile(rng.standard_normal((40, 2)), 2) + 0.05 * rng.standard_normal((40, 4))
    return (Z.sum(axis=1) + rng.standard_normal(40))[:, None], Z, [2, 2]


def test_moves_mix_where_the_sweep_is_stuck():
    def ess(joint_moves):
        options = {"prior": SpikeSlabPrior(0.5), "seed": 0, "check": False}
        sample = sample_spike_slab(*rivals(), joint_moves=joint_moves, **options)
        return rhat_and_ess(sample.coefficients[..., 0])[1].min()

    assert ess(True) > 3 * ess(False)


@pytest.mark.parametrize("draws", [250, 251])
def test_a_continued_chain_is_the_chain_that_asking_at_once_gives(draws, monkeypatch):
    monkeypatch.setattr("fmidas.samplers.spike_slab.has_mixed", lambda *_: False)
    options = {
        "prior": SpikeSlabPrior(0.1),
        "burn": 10,
        "chains": 4,
        "seed": 0,
        "joint_moves": False,
    }
    target = np.array([1.0, 0, 0, 0])
    mixed = sample_until_mixed(*rivals(), target, draws=draws, thin=1, doublings=2, **options)
    assert mixed.thin == 4 and mixed.sample.included.shape[1] == draws
    whole = sample_spike_slab(*rivals(), draws=4 * draws, check=False, **options).coefficients
    first = 3 if draws == 250 else 0
    np.testing.assert_allclose(mixed.sample.coefficients, whole[:, first::4], atol=1e-8)


@pytest.mark.parametrize("burn", [0, 300])
def test_all_chains_sample_at_one_adaptive_penalty(burn):
    F, Z, sizes = rivals()
    options = {"prior": SpikeSlabPrior(), "draws": 5, "burn": burn, "chains": 2, "thin": 1}
    options["seed"] = np.random.SeedSequence(0)
    levels, D = np.vstack([[0], F.cumsum(axis=0)]), np.diff(np.eye(41), axis=0)
    for sample in (
        sample_spike_slab(F, Z, sizes, check=False, **options),
        sample_latent(levels, D, Z, np.ones(1), **options).regression,
    ):
        assert_array_equal(np.ptp(sample.penalty, axis=(0, 1)), 0)
        assert np.abs(np.log(sample.penalty)).max() > 0.5  # it has left its start
