# %% [markdown]
# (fpca)=
# # Functional principal components
#
# {doc}`The last chapter <densities>` turned each year's distribution into a curve. On our grid, a curve is a few hundred numbers.
#
# An annual survey has a few dozen years. We cannot run a few hundred regressions on those and hope that they agree.
#
# This chapter replaces each curve by three numbers, and loses very little.
#
# You need least squares and the singular value decomposition (SVD). All data here are simulated.

# %% tags=["parameters"]
seed = 0  # seed of the simulated town

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import gammainc, softmax

import fmidas
from fmidas import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Forty years of one town
#
# Our town has three kinds of household, with low, middle and high incomes.
#
# Three things vary from year to year: the general level of pay, the size of the middle group, and the pay of the top group.
#
# We will pretend not to know this, and try to find it in the curves.

# %%
tau, income = fmidas.probability_grid(), np.linspace(0, 400, 2001)  # thousands of dollars


def town(level, middle_size, top_pay):
    """One year's quantile function, from a mixture of three gamma laws."""
    shapes = np.array([4, 16, 12])
    means = np.array([20, 50, 90 * np.exp(top_pay)]) * np.exp(level)
    cdf = gammainc(shapes, income[:, None] * shapes / means) @ softmax([0, middle_size, 0])
    return np.append(np.interp(tau[:-1], cdf, income), np.interp(1 - 5e-6, cdf, income))


causes = rng.uniform(-1, 1, (40, 3)) * [0.15, 0.5, 0.15]
observed = fmidas.Distributions([town(*year) for year in causes])
q = fmidas.to_lqd(observed)  # (year, cell)
q.shape

# %% tags=["hide-input"]
middle, shown = (tau[1:] + tau[:-1]) / 2, np.linspace(0, 160, 81)
fig, (left, right) = plt.subplots(1, 2)
left.plot(shown, 100 * observed.density(shown).T, color="C0", alpha=0.3, linewidth=0.8)
right.plot(middle, q.T, color="C0", alpha=0.3, linewidth=0.8)
left.set(xlabel="Income ($ thousand)", ylabel="Density (% per $ thousand)")
right.set(ylim=(3.5, 7), xlabel=r"Probability $\tau$", ylabel=r"LQD (log of \$ thousand)")
book.figure(
    fig,
    "The forty years share one shape, and depart from it in only a few ways.",
    alt="Forty overlapping densities with two humps, and their forty log quantile densities.",
)

# %% [markdown]
# ## The obvious approach fails
#
# We want to write each curve as the mean curve $\mu$ plus a few fixed shapes:
#
# $$
# q_t(\tau) \approx \mu(\tau) + \sum_{k=1}^K f_{tk} \, h_k(\tau).
# $$
#
# The shapes $h_k$ are the {term}`basis`. The numbers $f_{tk}$ are the {term}`factor scores <factor>`, and only they change with the year.
#
# We measure a fit by its integrated squared error. On the grid, an integral is a sum in which each cell is weighted by its size $w$.
#
# The obvious basis is a polynomial: a level, a slope and a curvature. Weighted least squares gives the scores.

# %%
w = np.diff(tau)
root = np.sqrt(w)
mu = q.mean(axis=0)


def unexplained(fit):
    """The share of the curves' variance that a fit misses."""
    return np.sum((q - fit) ** 2 @ w) / np.sum((q - mu) ** 2 @ w)


def polynomial_fit(terms):
    shapes = np.polynomial.legendre.legvander(2 * middle - 1, terms - 1)
    scores = np.linalg.lstsq(shapes * root[:, None], ((q - mu) * root).T)[0]
    return mu + (shapes @ scores).T


book.glue(polynomial=f"{unexplained(polynomial_fit(3)):.0%}")

# %% [markdown]
# Three terms miss {glue:text}`polynomial` of the variance.
#
# The curves move most at the ranks where one group of households gives way to the next. A polynomial does not know where those are.
#
# More terms would help, but each will cost us one more regression.
#
# ## Let the curves choose the basis
#
# Ask instead for the $K$ shapes that make the error as small as it can be. This is {term}`functional principal component analysis <FPCA>`, or FPCA.
#
# Put the centred curves in the rows of a matrix, and multiply each column by $\sqrt{w}$. Integrated squared error is now an ordinary sum of squares.
#
# So we want the best approximation of rank $K$ to a matrix. The Eckart–Young theorem says where to find it: in the first $K$ terms of the SVD.
#
# Dividing the right singular vectors by $\sqrt{w}$ turns them back into functions. They are orthonormal, so each score is a simple integral:
#
# $$
# \int_0^1 h_k h_l \, d\tau = \begin{cases} 1 & k = l \\ 0 & k \ne l \end{cases}
# \qquad
# f_{tk} = \int_0^1 (q_t - \mu) \, h_k \, d\tau.
# $$

# %%
_, singular, axes = np.linalg.svd((q - mu) * root, full_matrices=False)
h = axes[:3] / root  # (factor, cell)
f = (q - mu) @ (h * w).T  # (year, factor)
fit = mu + f @ h

assert np.allclose((h * w) @ h.T, np.eye(3))
assert unexplained(fit) < unexplained(polynomial_fit(3)) / 3
book.glue(components=f"{unexplained(fit):.1%}")

# %% [markdown]
# Three components miss {glue:text}`components`.
#
# The share that component $k$ explains is its squared singular value over the sum of them all.

# %% tags=["hide-input"]
counts = np.arange(1, 9)
explained = singular**2 / np.sum(singular**2)
fig, (left, right) = plt.subplots(1, 2)
by_polynomial = [100 * unexplained(polynomial_fit(K)) for K in counts]
left.plot(counts, by_polynomial, "s-", color="C6", label="Polynomial")
left.plot(counts, 100 * (1 - np.cumsum(explained)[counts - 1]), "o-", color="black", label="FPCA")
left.set(xlabel="Number of shapes, $K$", ylabel="Variance missed (%)", xticks=counts)
left.legend()
for k, shape in enumerate(fmidas.FPCA(3).fit(q, weights=w).functions):
    right.plot(middle, shape, label=f"$h_{k + 1}$")
right.axhline(0, color="black", linewidth=0.6)
right.set(xlabel=r"Probability $\tau$", ylabel="Basis function")
right.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
book.figure(
    fig,
    "Components need fewer terms than polynomials, because they bend where the curves do.",
    alt="Left: the variance missed falls much faster with FPCA than with polynomials. Right: the first three basis functions.",
)

# %% [markdown]
# ## Check against the library
#
# `FPCA.fit` returns a `Basis`, which takes curves to scores and back.
#
# A component's sign is arbitrary, as $f h = (-f)(-h)$. So we compare up to sign.

# %%
basis = fmidas.FPCA(3).fit(q, weights=w)
scores = basis.transform(q)
signs = np.sign(np.sum(basis.functions * h * w, axis=1))

assert np.allclose(basis.functions, signs[:, None] * h)
assert np.allclose(scores, signs * f)
assert np.allclose(basis.inverse_transform(scores), fit)
assert np.allclose(basis.explained, explained[:3])
basis

# %% [markdown]
# ## Move the scores yourself
#
# Any three scores give a curve, and any curve gives a distribution.


# %%
def distributions(basis, scores):
    return fmidas.from_lqd(basis.inverse_transform(scores), (0, 1000), anchor=(0, 0.0))


# %% [markdown]
# Each slider sets one score, in standard deviations (sd) over the forty years. Drag it, or use the arrow keys.
#
# Which factor moves the median most? Which moves the Gini? Can you make the density negative?

# %% tags=["hide-input"]
steps = np.arange(-2, 3)
settings = np.stack(np.meshgrid(steps, steps, steps, indexing="ij"), axis=-1)
moved = distributions(basis, settings.reshape(-1, 3) * scores.std(axis=0))
lines = 100 * moved.density(shown).reshape(5, 5, 5, -1)
readouts = [
    f"Gini {row.gini:.3f}. Median ${1000 * round(row.p50, 1):,.0f}."
    for row in moved.features().itertuples()
]
book.slider(
    shown,
    lines,
    controls={f"Factor {k}": [f"{n:+d} sd" if n else "0" for n in steps] for k in (1, 2, 3)},
    start=(2, 2, 2),
    readouts=np.reshape(readouts, (5, 5, 5)),
    reference=lines[2, 2, 2],
    xticks={x: str(x) for x in range(0, 161, 40)},
    xlabel="Income ($ thousand)",
    ylabel="Density (% per $ thousand)",
    caption="Three scores steer the whole simulated distribution. The dashed line has all three at zero.",
    alt="The density of income at the chosen factor scores.",
)

# %% [markdown]
# Do not expect factor 1 to be "the level of pay". Components are ordered by variance, and each is a blend of the causes.
#
# Together, though, the three recover them. Regress each true cause on the scores:

# %%
centred = causes - causes.mean(axis=0)
residuals = centred - scores @ np.linalg.lstsq(scores, centred)[0]
r_squared = 1 - residuals.var(axis=0) / centred.var(axis=0)

assert r_squared.min() > 0.7
book.table(
    pd.DataFrame({"R²": r_squared}, ["level of pay", "size of the middle", "pay at the top"]),
    digits=2,
)

# %% [markdown]
# ## How many factors?
#
# The usual rule keeps enough to explain, say, 99% of the variance. `FPCA(0.99)` does that.
#
# But nobody cares about the variance of an LQD. Look also at the error in the statistics that you will report.


# %%
def rebuilding_error(K):
    basis = fmidas.FPCA(K).fit(q, weights=w)
    rebuilt, true = distributions(basis, basis.transform(q)).features(), observed.features()
    return {
        "variance explained (%)": 100 * basis.explained.sum(),
        "median ($)": 1000 * (rebuilt - true)["p50"].abs().mean(),
        "Gini (points of 100)": 100 * (rebuilt - true)["gini"].abs().mean(),
    }


book.table(
    pd.DataFrame({f"K = {K}": rebuilding_error(K) for K in (1, 2, 3, 5)}).T,
    "Mean absolute errors from keeping K factors, even when the scores are known.",
    digits=1,
)

# %% [markdown]
# These errors come before any forecasting. If they are as large as a typical year's change, no regression on the scores is likely to beat "same as last year".
#
# {cite:t}`marcellino_renzetti_tornese` keep five factors for US incomes, and that is the library's default.
#
# ```{warning}
# The mean and the basis are estimates. In a forecast they must be fitted only to the years published by then, or the future leaks in. The library refits them for every nowcast.
# ```
#
# A history of distributions is now a small table of scores. {doc}`The next chapter <mixed_frequencies>` predicts its next row.
#
# ## Exercises
#
# ```{exercise} The scores are uncorrelated
# :label: ex-uncorrelated-scores
#
# Write the centred, weighted matrix of $T$ curves as $M = L S V'$, with singular values $s_k$.
#
# Show that the scores are the columns of $LS$. Deduce that they have mean zero and variance $s_k^2 / T$, and are uncorrelated.
#
# Does it follow that the errors in *predicting* them are uncorrelated?
# ```
#
# ```{solution-start} ex-uncorrelated-scores
# :class: dropdown
# ```
#
# The scores are $MV = LS$. The columns of $M$ add up to zero, so those of $MV$ do. And $(LS)'(LS) = S^2$ is diagonal.
#
# It does not follow. Let $f_1 = z + u$ and $f_2 = z - u$, where $z$ and $u$ are independent with equal variances, and we observe $z$.
#
# The scores are uncorrelated, yet the errors $u$ and $-u$ have correlation $-1$. That is why our model will have a full covariance matrix.

# %%
assert np.allclose(f.mean(axis=0), 0)
assert np.allclose(f.T @ f, np.diag(singular[:3] ** 2))
print("The scores have mean zero and a diagonal covariance matrix.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Skip the LQD
# :label: ex-density-components
#
# Apply FPCA to the town's *densities*. Move each of the first three scores in turn by five standard deviations either way, as a forecast in a crisis might.
#
# Is the mass unchanged? Is the density still positive? Answer the same questions for the LQD.
# ```
#
# ```{solution-start} ex-density-components
# :class: dropdown
# ```
#
# Each component is a combination of differences between densities, so it integrates to zero and the mass stays at one.
#
# Nothing protects the sign, however. With the LQD, both hold by construction.

# %%
edges = np.linspace(0, 500, 251)
densities = np.diff(observed.cdf(edges), axis=1) / 2
direct = fmidas.FPCA(3).fit(densities)
moves = 5 * np.vstack([np.eye(3), -np.eye(3)])
crisis = direct.inverse_transform(moves * direct.transform(densities).std(axis=0))
assert np.allclose(2 * crisis.sum(axis=1), 1) and crisis.min() < 0

safe = distributions(basis, moves * scores.std(axis=0))
assert np.all(np.diff(safe.quantiles) > 0)
print(f"Without the LQD, the density falls to {100 * crisis.min():.3f}% per $ thousand.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} A factor that goes missing
# :label: ex-missing-factor
#
# In `fmidas.simulate_dataset()`, log income is normal, with a median and a spread that both change.
#
# How many factors do the LQDs of log income have? Guess, then ask `FPCA(5)`.
#
# Append the median to each curve as one more cell, of weight 1, and try again.
# ```
#
# ```{solution-start} ex-missing-factor
# :class: dropdown
# ```
#
# One. The LQD is $\log \sigma_t$ plus a fixed curve, and it has forgotten the median ({ref}`ex-lqd-by-hand`).
#
# With the median appended there are two, and nothing is lost. The library does this whenever the distributions have no common floor. It first divides the median by the mean interquartile range, so that its units do not matter.

# %%
economy = fmidas.simulate_dataset(seed=seed).distributions
curves = fmidas.to_lqd(economy)
extended = np.hstack([curves, economy.quantile(0.5, scale="transformed")])

without = fmidas.FPCA(5).fit(curves, weights=w)
with_median = fmidas.FPCA(5).fit(extended, weights=np.append(w, 1))
assert (len(without.functions), len(with_median.functions)) == (1, 2)
without, with_median

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Factors that fit noise
# :label: ex-noisy-factors
#
# Survey 2,000 households in each of the town's years, and estimate the curves with `Distributions.from_samples`.
#
# Rebuild them with $K = 1, \dots, 20$ factors. Plot the integrated squared distance to the *estimated* curves, and to the *true* ones.
#
# Why do the two lines part? What does that say about the 99% rule?
# ```
#
# ```{solution-start} ex-noisy-factors
# :class: dropdown
# ```
#
# The distance to the estimated curves must fall with $K$. But the later components describe sampling noise, so the distance to the truth turns up again.
#
# The 99% rule counts noise as variance to be explained. With a small survey it keeps far too many factors.

# %%
incomes = [np.interp(rng.random(2000), tau, Q) for Q in observed.quantiles]
table = pd.DataFrame({"year": np.repeat(np.arange(1980, 2020), 2000), "value": np.ravel(incomes)})
noisy = fmidas.to_lqd(fmidas.Distributions.from_samples(table, bandwidth=3.0))

distance = {}
for K in range(1, 21):
    fitted = fmidas.FPCA(K).fit(noisy, weights=w)
    rebuilt = fitted.inverse_transform(fitted.transform(noisy))
    distance[K] = [np.mean((rebuilt - target) ** 2 @ w) for target in (noisy, q)]
distance = pd.DataFrame(distance, ["To the estimated curves", "To the true curves"]).T

best = distance["To the true curves"].idxmin()
by_rule = len(fmidas.FPCA(0.99).fit(noisy, weights=w).functions)
assert distance["To the estimated curves"].is_monotonic_decreasing and best < by_rule

ax = distance.plot(xlabel="Factors, $K$", ylabel="Integrated squared error", xticks=[1, 5, 10, 20])
book.figure(
    ax.figure,
    f"The truth is closest at K = {best}, and the 99% rule keeps {by_rule}.",
    alt="The error against the estimated curves falls steadily. That against the true curves falls and then rises.",
)

# %% [markdown]
# ```{solution-end}
# ```
