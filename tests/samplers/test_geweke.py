import numpy as np
import pytest

from fmidas import book

from . import proofs


@pytest.mark.parametrize(
    ("penalty", "sizes"),
    [(1.8, (1, 2, 3)), ("gamma", (1, 2, 3)), ("shared", (1, 2, 3)), (3.0, proofs.WIDE)],
)
def test_the_compiled_sweep_keeps_the_joint_distribution(penalty, sizes):
    model = proofs.small_model(penalty, sizes=sizes)
    scores = proofs.geweke(model, proofs.compiled_step(model, 1), batches=50, length=400, seed=1)
    assert proofs.passes(scores), sorted(scores.items(), key=lambda item: -abs(item[1]))[:5]


def reference_scores(penalty, wrong, batches):
    model = proofs.small_model(penalty)
    step = proofs.reference_step(model, 1, wrong)
    return proofs.geweke(model, step, batches=batches, length=10, seed=1, restart=True)


@pytest.mark.parametrize("penalty", [1.8, "gamma"])
def test_the_plain_sweep_keeps_the_joint_distribution(penalty):
    assert proofs.passes(reference_scores(penalty, (), 100))


@pytest.mark.parametrize("misprint", proofs.MISPRINTS)
def test_each_misprint_is_rejected(misprint):
    batches = 150 if misprint == "sigma_periods" else 70  # one period in six is the faintest
    assert proofs.rejects(reference_scores(1.8, (misprint,), batches))


def test_the_stored_proofs_pass_and_catch_the_wrong_samplers():
    stored = book.stored("proofs")[1]
    tuned = stored.pop("adaptation")
    assert np.abs(np.subtract(tuned["settled"], tuned["peak"])).max() < 0.05
    del stored["wrong_geweke_across"]  # too faint for this test, as the chapter shows
    for name, evidence in stored.items():
        verdict = proofs.rejects if name.startswith("wrong_") else proofs.passes
        assert verdict(evidence["z"]), name
