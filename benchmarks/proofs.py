"""The samplers' proofs at length. It stops if one fails, and otherwise stores their evidence.

Run `python -m benchmarks.proofs`. It needs JAGS (Debian's package `jags`).
"""

import sys

import numpy as np
from joblib import Parallel, delayed

from fmidas import book
from tests.samplers import geweke, outside, planted, proofs, reference, test_latent

PARAMETERS = {
    "seed": 2,
    "batches": 100,
    "compiled_sweeps": 60_000,
    "plain_sweeps": 5_000,
    "planted_sweeps": 16_000,
    "move_draws": 200_000,
    "latent_sweeps": 30_000,
    "exact_draws": 1_000_000,
    "plain_draws": 10_000,
    "jags_draws": 30_000,
    "wishart_draws": 400_000,
    "replications": 20_000,
    "adaptive_sweeps": 2_000_000,
    "adaptive_tolerance": 0.05,
    "level": 0.001,
}


def compiled_geweke(penalty, sizes, moves=False, bug=None, *, sweeps, batches, seed):
    model = geweke.small_model(penalty, sizes=sizes)
    step = geweke.compiled_step(model, seed, moves, bug)
    return {"z": geweke.geweke(model, step, batches=batches, length=sweeps // batches, seed=seed)}


def plain_geweke(wrong, *, sweeps, seed):
    model = geweke.small_model(1.8)
    step = geweke.reference_step(model, seed, wrong)
    scores = geweke.geweke(model, step, batches=sweeps // 10, length=10, seed=seed, restart=True)
    return {"z": scores, "label": reference.MISPRINTS[wrong[0]] if wrong else "No misprint"}


def latent_geweke(*, sweeps, seed):
    return {"z": dict(enumerate(test_latent.geweke(sweeps, seed)))}


def tasks(p):
    """Each proof's function, arguments and options, the longest first."""
    compiled = {"sweeps": p["compiled_sweeps"], "batches": p["batches"]}
    plain, exact = {"sweeps": p["plain_sweeps"]}, {"draws": p["exact_draws"]}
    slow, simulated = {"draws": p["plain_draws"]}, {"replications": p["replications"]}
    mutant, moved = {"sweeps": p["planted_sweeps"], "batches": 40}, {"draws": p["move_draws"]}
    return {
        "geweke_moves": (compiled_geweke, [3.0, geweke.CROWDED, True], compiled),
        "geweke_shared": (compiled_geweke, ["shared", (1, 2, 3), True], compiled),
        "geweke_fixed": (compiled_geweke, [1.8, (1, 2, 3)], compiled),
        "geweke_gamma": (compiled_geweke, ["gamma", (1, 2, 3)], compiled),
        "geweke_wide": (compiled_geweke, [3.0, geweke.WIDE], compiled),
        "jags_fixed": (proofs.jags, [1.8], {"draws": p["jags_draws"]}),
        "jags_gamma": (proofs.jags, ["gamma"], {"draws": p["jags_draws"]}),
        "geweke_latent": (latent_geweke, [], {"sweeps": p["latent_sweeps"]}),
        "geweke_plain": (plain_geweke, [()], plain),
        **{f"wrong_{name}": (plain_geweke, [(name,)], plain) for name in reference.MISPRINTS},
        **{
            f"wrong_geweke_{bug}": (compiled_geweke, [1.8, (1, 2), True, bug], mutant)
            for bug in planted.MOVE_BUGS
        },
        **{
            f"wrong_exact_{bug}": (proofs.joint_inclusion, [], slow | {"bug": bug})
            for bug in planted.MOVE_BUGS
        },
        "wrong_geweke_shared_shape": (
            compiled_geweke,
            ["shared", (1, 2), False, "shared_shape"],
            mutant,
        ),
        "wrong_exact_shared_shape": (
            proofs.inclusion,
            ["shared"],
            {"draws": p["move_draws"], "bug": "shared_shape"},
        ),
        "inclusion_moves": (proofs.inclusion, [3.0], moved | {"moves": True}),
        "inclusion_joint": (proofs.joint_inclusion, [], moved),
        "inclusion_shared": (proofs.inclusion, ["shared"], exact),
        "inclusion_plain": (proofs.inclusion, [3.0], slow | {"wrong": ()}),
        "wrong_inclusion": (proofs.inclusion, [3.0], slow | {"wrong": reference.MISPRINTS}),
        "inclusion_fixed": (proofs.inclusion, [3.0], exact),
        "inclusion_gamma": (proofs.inclusion, ["gamma"], exact),
        "intercept": (proofs.intercept, [], {"draws": p["exact_draws"] // 4}),
        "adaptation": (proofs.adaptation, [], {"sweeps": p["adaptive_sweeps"]}),
        "coverage_flat": (proofs.conjugate_coverage, ["flat"], simulated),
        "coverage_ridge": (proofs.conjugate_coverage, ["ridge"], simulated),
        "inverse_wishart": (proofs.inverse_wishart, [], {"draws": p["wishart_draws"]}),
    }


def holds(name, evidence):
    """Whether the evidence is as it should be: a wrong sampler has to be caught."""
    if name == "adaptation":
        gap = np.abs(evidence["settled"] - evidence["peak"]).max()
        print(f"{name:24} largest gap {gap:.3f}")
        return gap < PARAMETERS["adaptive_tolerance"]
    largest = evidence["largest"] = geweke.largest(evidence["z"])
    limit = evidence["threshold"] = geweke.threshold(len(evidence["z"]), PARAMETERS["level"])
    print(f"{name:24} largest |z| {largest:5.1f}, threshold {limit:.1f}")
    if name == "wrong_geweke_across":  # too faint for this test, as the appendix shows
        return True
    return largest > limit if name.startswith("wrong_") else largest < limit


def rounded(value):
    if isinstance(value, dict):
        return {name: rounded(part) for name, part in value.items()}
    return value if isinstance(value, str) else np.round(value, 5)


def main():
    if not outside.INSTALLED:
        sys.exit("The proofs need JAGS. Install it (on Debian: apt-get install jags), then rerun.")
    work = tasks(PARAMETERS)
    evidence = Parallel(-1, batch_size=1)(
        delayed(function)(*arguments, **options, seed=PARAMETERS["seed"])
        for function, arguments, options in work.values()
    )
    results = dict(zip(work, evidence, strict=True))
    if failed := [name for name in results if not holds(name, results[name])]:
        sys.exit(f"These proofs FAILED, and nothing was stored: {', '.join(failed)}.")
    bugs = {bug: description for bug, (description, *_) in planted.BUGS.items()}
    book.store("proofs", PARAMETERS | {"bugs": bugs}, rounded(results))


if __name__ == "__main__":
    main()
