"""The library's own source with one mistake planted in it, and run by Python."""

import inspect
from functools import cache

from fmidas.samplers import conditionals, moves

# Each is a description, the right text and the wrong one.
MOVE_BUGS = {
    "determinant": ("Flip: no charge for a group's freedom", "(fit - log(determinant))", "fit"),
    "odds": ("Flip: prior odds counted for each coefficient", "if block.leads[a]:", "if True:"),
    "first": (
        "Flip across equations: one cell's prior odds only",
        "if block.leads[a]:",
        "if m == first:",
    ),
    "across": (
        "Flip across equations: each judged alone",
        "small[a, b] = entry(",
        "small[a, b] = (block.equation[block.flips[first + a]]"
        " == block.equation[block.flips[first + b]]) * entry(",
    ),
}
PENALTY_BUGS = {
    "shared_shape": (
        "Shared penalty: g in place of g + 1",
        "(data, j) + 1), rate",
        "(data, j)), rate",
    ),
}
BUGS = MOVE_BUGS | PENALTY_BUGS


@cache
def _mutant(bug):
    _, right, wrong = BUGS[bug]
    space, found = {**vars(conditionals), **vars(moves)}, False
    for function in [value for value in space.values() if hasattr(value, "py_func")]:
        source = inspect.getsource(function.py_func).partition("\n")[2]  # less the decorator
        found |= right in source
        exec(source.replace(right, wrong), space)
    assert found, f"The source no longer holds {right!r}."
    return space


def move(bug=None):
    return _mutant(bug)["move"] if bug in MOVE_BUGS else moves.move


def step(chain, bug=None):
    """A function that sweeps once, and then moves if the chain has a block."""
    sweep, joint = _mutant(bug)["sweep"] if bug in PENALTY_BUGS else conditionals.sweep, move(bug)

    def advance():
        sweep(chain.rng, chain.data, chain.prior, chain.state, 1)
        if chain.block is not None:
            joint(chain.rng, chain.data, chain.state, chain.block)

    return advance
