import pytest

from . import geweke, reference


@pytest.mark.parametrize(
    ("penalty", "sizes"),
    [(1.8, (1, 2, 3)), ("gamma", (1, 2, 3)), ("shared", (1, 2, 3)), (3.0, geweke.WIDE)],
)
def test_the_compiled_sweep_keeps_the_joint_distribution(penalty, sizes):
    model = geweke.small_model(penalty, sizes=sizes)
    scores = geweke.geweke(model, geweke.compiled_step(model, 1), batches=50, length=400, seed=1)
    assert geweke.passes(scores), sorted(scores.items(), key=lambda item: -abs(item[1]))[:5]


def reference_scores(penalty, wrong, batches):
    model = geweke.small_model(penalty)
    step = geweke.reference_step(model, 1, wrong)
    return geweke.geweke(model, step, batches=batches, length=10, seed=1, restart=True)


@pytest.mark.parametrize("penalty", [1.8, "gamma"])
def test_the_plain_sweep_keeps_the_joint_distribution(penalty):
    assert geweke.passes(reference_scores(penalty, (), 100))


@pytest.mark.parametrize("misprint", reference.MISPRINTS)
def test_each_misprint_is_rejected(misprint):
    batches = 150 if misprint == "sigma_periods" else 70  # one period in six is the faintest
    assert geweke.rejects(reference_scores(1.8, (misprint,), batches))
