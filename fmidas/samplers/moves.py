"""Joint moves: groups enter and leave while the coefficients of many others are integrated out.

The Gibbs sweep asks whether a group belongs *given* all other coefficients, so it seldom drops a
group that others have been fitted around. Here a block of cells (a cell is one group in one
equation) is taken together, given Omega, tau^2 and pi. In units of their prior deviations, its
coefficients have a precision Q and a linear term b, which form the table [[Q, b], [b', 0]].
Pivoting the table on the included coefficients integrates them out, and a pivot undoes itself.
"""

from itertools import combinations
from math import log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fmidas.samplers.conditionals import (
    Data,
    State,
    compiled,
    inlined,
    set_coefficient,
    update_precision,
)

WIDTH = 48  # of the table: a multiple of four. A move's cost grows with its cube.
SWEEPS_PER_MOVE = 3  # they then take about as long as the move


class Block(NamedTuple):
    equation: np.ndarray  # (n,) of each coefficient in the block
    group: np.ndarray  # (n,)
    regressor: np.ndarray  # (n,)
    leads: np.ndarray  # (n,) whether it is the first of its cell
    flips: np.ndarray  # proposal m flips the coefficients flips[ends[m]:ends[m + 1]]
    ends: np.ndarray
    clock: np.ndarray  # (1,) sweeps so far
    deviation: np.ndarray  # (n,) sigma_i tau_ij
    table: np.ndarray  # symmetric, so only the lower triangle of n + 1 rows is kept
    small: np.ndarray  # room for part of the table
    row: np.ndarray  # and for one of its rows
    inside: np.ndarray  # (n,) room for a list of coefficients


def choose_block(data: Data, signal: np.ndarray) -> Block:
    """The cells that have carried the most signal, and the sets of them to propose for a flip."""
    start, cells, count = data.start.astype(np.int64), {}, 0
    for index in np.argsort(-signal, axis=None, kind="stable"):
        i, j = divmod(int(index), signal.shape[1])
        size = start[j + 1] - start[j]
        if count + size < WIDTH:
            cells[i, j], count = range(count, count + size), count + size
    sets = [[cell] for cell in cells]
    for j in sorted({j for _, j in cells}):
        across = [cell for cell in cells if cell[1] == j]
        sets += [list(pair) for pair in combinations(across, 2)]
        sets += [across] if len(across) > 2 else []
    flips = [[a for cell in each for a in cells[cell]] for each in sets]
    places = [(i, j, r) for i, j in cells for r in range(start[j], start[j + 1])]
    equation, group, regressor = np.array(places, dtype=np.uint64).reshape(-1, 3).T.copy()
    return Block(
        equation,
        group,
        regressor,
        leads=regressor == data.start[group],
        flips=np.array([a for each in flips for a in each], dtype=np.uint64),
        ends=np.cumsum([0, *map(len, flips)], dtype=np.int64),
        clock=np.zeros(1, dtype=np.int64),
        deviation=np.zeros(count),
        table=np.zeros((WIDTH, WIDTH)),
        small=np.zeros((WIDTH, WIDTH)),
        row=np.zeros(WIDTH),
        inside=np.zeros(count, dtype=np.uint64),
    )


@inlined
def fill_table(data: Data, state: State, block: Block) -> None:
    """Q and b, with b taken where all of the block's coefficients are zero."""
    table, scaled, n = block.table, block.row, len(block.equation)
    for a in range(n):
        i = block.equation[a]
        block.deviation[a] = sqrt(state.sigma2[i] * state.tau2[i, block.group[a]])
        linear = 0.0
        for k in range(len(state.sigma2)):
            linear += state.W[i, k] * state.UZ[k, block.regressor[a]]
        table[n, a] = linear * block.deviation[a]
        scaled[a] = state.theta[i, block.regressor[a]] / block.deviation[a]
        own = 0.0
        for b in range(a + 1):
            curvature = (
                state.W[i, block.equation[b]] * data.ZZ[block.regressor[a], block.regressor[b]]
            )
            table[a, b] = curvature * (block.deviation[a] * block.deviation[b])
            own += table[a, b] * scaled[b]
        for b in range(a):
            table[n, b] += table[a, b] * scaled[a]
        table[n, a] += own
        table[a, a] += 1.0
    table[n, n] = 0.0


@inlined
def entry(block: Block, a: np.uint64, b: np.uint64) -> float:
    return block.table[max(a, b), min(a, b)]


@inlined
def pivot(block: Block, r: np.uint64) -> None:
    """Bring coefficient r into the integral, or take it out again: the sweep operator."""
    table, row, rows = block.table, block.row, np.uint64(len(block.equation) + 1)
    for a in range(r):
        row[a] = table[r, a]
    for a in range(r, rows):
        row[a] = table[a, r]
    inverse = 1.0 / table[r, r]
    for a in range(len(block.equation) + 1):
        factor = row[a] * inverse
        for b in range((a | 3) + 1):  # to a multiple of four, which fills the vector registers
            table[a, b] -= factor * row[b]
    for a in range(r):
        table[r, a] = row[a] * abs(inverse)
    for a in range(r, rows):
        table[a, r] = row[a] * abs(inverse)
    table[r, r] = -inverse


@inlined
def log_bayes_factor(block: Block, first: int, last: int) -> float:
    """For flipping the coefficients flips[first:last]: their pivots, tried on a small copy."""
    small, m, n = block.small, last - first, len(block.equation)
    for a in range(m):
        for b in range(a + 1):
            small[a, b] = entry(block, block.flips[first + a], block.flips[first + b])
        small[m, a] = block.table[n, block.flips[first + a]]
    determinant, fit = 1.0, 0.0
    for r in range(m):
        inverse = 1.0 / small[r, r]
        determinant *= abs(small[r, r])
        fit += small[m, r] ** 2 * inverse
        if not 1e-150 < determinant < 1e150:  # a wide group would overflow the product
            determinant, fit = 1.0, fit - log(determinant)
        for a in range(r + 1, m + 1):
            for b in range(r + 1, min(a + 1, m)):
                small[a, b] -= small[a, r] * inverse * small[b, r]
    return 0.5 * (fit - log(determinant))


@inlined
def try_flip(rng: Generator, state: State, block: Block, first: int, last: int) -> None:
    """Metropolis: flip these cells together if their posterior odds beat a uniform draw."""
    hurdle = rng.random()
    for m in range(first, last):
        a = block.flips[m]
        if block.leads[a]:
            i = block.equation[a]
            odds = (1.0 - state.pi[i]) / state.pi[i]
            hurdle *= odds if state.included[i, block.group[a]] else 1.0 / odds
    if log_bayes_factor(block, first, last) > log(hurdle):
        for m in range(first, last):
            a = block.flips[m]
            pivot(block, a)
            state.included[block.equation[a], block.group[a]] ^= block.leads[a]


@inlined
def draw_block(rng: Generator, data: Data, state: State, block: Block) -> None:
    """The included coefficients, jointly: the table holds their mean and minus their covariance."""
    small, row, n, m = block.small, block.row, len(block.equation), 0
    for a in range(n):
        i, r = block.equation[a], block.regressor[a]
        if state.included[i, block.group[a]]:
            block.inside[m], m = a, m + 1
        elif state.theta[i, r] != 0.0:
            set_coefficient(data, state, i, r, 0.0)
    for a in range(m):
        row[a] = block.table[n, block.inside[a]]
        for b in range(a + 1):
            small[b, a] = -block.table[block.inside[a], block.inside[b]]
    for a in range(m):  # draw one, and condition the rest on it
        inverse = 1.0 / small[a, a]
        shock = rng.standard_normal() * sqrt(inverse)
        row[a] += shock * small[a, a]
        for b in range(a + 1, m):
            row[b] += shock * small[a, b]
            factor = small[a, b] * inverse
            for c in range(np.uint64(b), np.uint64(m)):
                small[b, c] -= factor * small[a, c]
        at = block.inside[a]
        value = row[a] * block.deviation[at]
        set_coefficient(data, state, block.equation[at], block.regressor[at], value)


@compiled
def move(rng: Generator, data: Data, state: State, block: Block) -> None:
    """Integrate the block's coefficients out, try each flip, and draw them afresh."""
    update_precision(state)
    fill_table(data, state, block)
    for a in range(len(block.equation)):
        # Rounding would swamp the pivots of a nearly flat slab; the sweep alone copes with that.
        if not block.table[a, a] < 1e9:
            return
    for a in range(len(block.equation)):
        if state.included[block.equation[a], block.group[a]]:
            pivot(block, np.uint64(a))
    for m in range(len(block.ends) - 1):
        try_flip(rng, state, block, block.ends[m], block.ends[m + 1])
    draw_block(rng, data, state, block)
