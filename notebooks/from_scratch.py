# %% [markdown]
# (from-scratch)=
# # The whole method on one page
#
# Here is the paper's whole method, from household surveys to a nowcast with bands, in plain NumPy and SciPy. Only the folded cells use `fmidas`: to make the data, to draw, and to check each stage.
#
# The data are simulated. `surveys` has a row of log incomes for each year, and `indicators` maps each name to a series and its number of figures a year. The series run one year further, to our target. Only output and jobs carry news.

# %% tags=["parameters", "hide-cell"]
years = 50  # years of the economy; the last is the target
households = 50_000  # households in each survey
factors = 2  # K, the number of principal components
degree = 3  # degree of the Almon polynomial, at least 2
penalty = 1.0  # lambda: the larger it is, the narrower the slab
draws = 3000  # sweeps of the Gibbs sampler that are kept
seed = 0  # seed of the economy, the surveys and the sampler

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.book.exercises import check

book.setup()
economy = fmidas.simulate_dataset(years=years, seed=seed)
truth, target = economy.distributions[-1], economy.distributions.index[-1]
ranks = np.random.default_rng([seed, 1]).random(households * (years - 1))
surveys = np.array(
    [
        np.interp(rank, truth.probabilities, quantiles)
        for rank, quantiles in zip(
            ranks.reshape(years - 1, -1),
            economy.distributions.quantiles[:-1],
            strict=True,
        )
    ]
)
public = economy.as_of(f"{target + 1}-01").indicators
indicators = {
    name: (series.to_numpy(), 12 if series.index.freqstr == "M" else 4)
    for name, series in public.items()
}


def agree(what, ours, theirs, within=1e-8):
    gap = np.max(np.abs(np.asarray(ours) - np.asarray(theirs)))
    assert gap < within, f"{what}: the gap is {gap:.2g}"
    print(f"Checked against the library: {what}, to within {within:.1g}.")


# %% [markdown]
# ## 1. From a survey to a quantile function
#
# We smooth a fine histogram with a normal kernel, which gives a {doc}`density <densities>`. Adding it up and reading the result sideways gives the quantile function $Q(\tau)$ of log income.

# %%
import numpy as np
from scipy.linalg import solve_triangular
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

tau = np.linspace(0, 1, 101)  # the edges of 100 cells of probability


def quantile_function(sample):
    bandwidth = 0.9 * sample.std() * len(sample) ** -0.2  # Silverman's rule
    counts, edges = np.histogram(sample, bins=2000)
    density = gaussian_filter1d(
        counts / len(sample), bandwidth / (edges[1] - edges[0])
    )
    below = np.append(0, np.cumsum(density))
    return np.interp(np.clip(tau, 0.001, 0.999), below, edges)  # open tails


Q = np.array([quantile_function(sample) for sample in surveys])  # (year, edge)

# %% tags=["hide-input"]
survey = pd.DataFrame({"year": target.year - 1, "value": np.exp(surveys[-1])})
estimate = fmidas.Distributions.from_samples(survey, transform="log")
# The library also removes the kernel's own variance, which shrinks as the survey grows.
agree(
    "the last survey's deciles",
    Q[-1, 10:-1:10],
    estimate.quantile(tau[10:-1:10], scale="transformed"),
    within=households**-0.4,
)

# %% [markdown]
# ## 2. To a curve that is free to move
#
# A regression would not keep $Q$ rising, so we model the log quantile density (LQD), $q(\tau) = \log Q'(\tau)$. It forgets location, so the median rides along, divided by the usual interquartile range to make it a pure number.

# %%
spread = np.mean(Q[:, 75] - Q[:, 25])
curves = np.column_stack([np.log(np.diff(Q) / np.diff(tau)), Q[:, 50] / spread])
weights = np.append(np.diff(tau), 1)  # the median counts as much as the whole LQD

# %% tags=["hide-input"]
published = fmidas.Distributions(
    Q, economy.distributions.index[:-1], transform="log", probabilities=tau
)
agree("the curves", curves, fmidas.LQD().fit(published).values)

# %% [markdown]
# ## 3. To a few factors
#
# {doc}`Principal components <fpca>` write each year's curve as a mean $\mu$ plus $K$ fixed shapes $h_k$, whose sizes $f_{tk}$ are the factors: $q_t \approx \mu + \sum_k f_{tk} h_k$.

# %%
mu, root = curves.mean(axis=0), np.sqrt(weights)
axes = np.linalg.svd((curves - mu) * root, full_matrices=False).Vh[:factors]
largest = axes[range(factors), np.abs(axes).argmax(axis=1)]
h = np.sign(largest)[:, None] * axes / root  # a sign is arbitrary, so we fix it
f = (curves - mu) @ (h * weights).T  # (year, factor)

# %% tags=["hide-input"]
agree(
    "the factors",
    f,
    fmidas.FPCA(factors).fit(curves, weights=weights).transform(curves),
)

# %% [markdown]
# ## 4. Line up the indicators
#
# Each year gets two years of every indicator, newest first. Their weights follow an {doc}`Almon polynomial <mixed_frequencies>` that dies out at the last lag, whose shapes are the rows of $W_{\mathrm{A}}$.
#
# Each indicator gives a group of regressors, as does last year's value of each factor. Centring replaces the intercept, and scaling lets one prior suit every group.


# %%
def almon(lags):
    powers = np.linspace(1, 0, lags)[:, None] ** np.arange(2, degree + 1)
    shapes, triangle = np.linalg.qr(powers)
    return (shapes * np.sign(triangle.diagonal())).T  # W, with orthonormal rows


def lagged(series, per_year, count):
    """Two years of figures, at the end of each of the last `count` years."""
    newest = len(series) - 1 - per_year * np.arange(count)[::-1]
    return series[newest[:, None] - np.arange(2 * per_year)]


def standardized(group):
    centred = group - group[:-1].mean(axis=0)  # the last row is the target's
    return centred / np.sqrt(np.mean(centred[:-1] ** 2))


groups = [lagged(x, m, len(f)) @ almon(2 * m).T for x, m in indicators.values()]
groups = [standardized(group) for group in groups + np.hsplit(f, factors)]
member = np.repeat(range(len(groups)), [group.shape[1] for group in groups])
Z, z = np.hstack(groups)[:-1], np.hstack(groups)[-1]  # the past, and the target
F = f[1:] - f[1:].mean(axis=0)

# %% tags=["hide-input"]
agree(
    "the Almon shapes", almon(24), fmidas.Almon(degree, restrictions=2).matrix(24)
)
agree(
    "the monthly lags",
    lagged(*indicators["jobs"], len(f)),
    fmidas.lag_matrix(public["jobs"], economy.distributions.index[1:], 24),
)

# %% [markdown]
# ## 5. Sample the regression
#
# The regression is $F = Z \Theta + U$, where $F$ holds the centred factors, $Z$ the regressors, $\Theta$ their coefficients and $U$ the errors. It has one equation for each factor. Under the {doc}`spike-and-slab prior <shrinkage>`, group $j$ is absent from equation $i$ with probability $\pi_i$. Otherwise its coefficients are normal, with variance $\sigma_i^2 \tau_{ij}^2$, where the penalty $\lambda$ governs the scales $\tau_{ij}^2$. (They are `tau2` below, and have nothing to do with the probability $\tau$.)
#
# The equations' errors $u_t$ are correlated, so a triangular matrix $A$ turns them into independent ones, $A u_t$, with variances $\sigma_i^2$. Their prior is centred on $s_i^2$, the error variance of an autoregression.
#
# The {doc}`Gibbs sampler <gibbs>` draws each unknown given the others. {doc}`The appendix <appendix_conditionals>` derives each line.


# %%
def draw_group(rng, X, residual, precision, variance, pi):
    """Spike or slab, with the coefficients integrated out; then those."""
    size = X.shape[1]
    L = np.linalg.cholesky(precision * X.T @ X + np.eye(size) / variance)
    inverse = np.linalg.inv(L)
    fit = inverse @ X.T @ residual
    evidence = (
        fit @ fit / 2 - np.log(L.diagonal()).sum() - size / 2 * np.log(variance)
    )
    if rng.random() < expit(evidence + np.log((1 - pi) / pi)):
        return inverse.T @ (fit + rng.standard_normal(size))
    return np.zeros(size)


def gibbs(rng, F, Z, member, s2):
    """Yield Theta, A and the sigmas after each sweep, for ever."""
    T, K = len(F) - 1, F.shape[1]  # centring used up one year
    size, G = np.bincount(member), member.max() + 1
    c = (1 + 1 / G) * G ** (1 + 1 / G)  # pi ~ Beta(c, 1) expects about one group
    Theta, A, sigma2 = np.zeros((len(member), K)), np.eye(K), s2.copy()
    tau2, pi, U = np.ones((K, G)), np.full(K, 0.5), F.copy()
    while True:
        precision = A.T @ (A / sigma2[:, None])  # of the errors u
        for i, j in np.ndindex(K, G):
            rows = member == j
            X = Z[:, rows]
            U[:, i] += X @ Theta[rows, i]  # the errors without this group
            Theta[rows, i] = draw_group(
                rng,
                X,
                U @ precision[i],
                precision[i, i],
                sigma2[i] * tau2[i, j],
                pi[i],
            )
            U[:, i] -= X @ Theta[rows, i]
        L = np.linalg.cholesky(U.T @ U + np.diag(s2))
        for i in range(K):
            norm2 = np.bincount(member, Theta[:, i] ** 2)
            slab = norm2 > 0
            squares = L[i, i] ** 2 + np.sum(norm2 / tau2[i])
            sigma2[i] = squares / rng.chisquare(T + 3 + i + size[slab].sum())
            if i > 0:  # regress this error on the earlier ones
                noisy = L[i, :i] + np.sqrt(sigma2[i]) * rng.standard_normal(i)
                A[i, :i] = -solve_triangular(L[:i, :i].T, noisy)
            pi[i] = rng.beta(c + G - slab.sum(), 1 + slab.sum())
            tau2[i] = (
                rng.chisquare(size + 1) / penalty**2
            )  # in the spike: the prior
            mean = penalty * np.sqrt(sigma2[i] / norm2[slab])
            tau2[i, slab] = 1 / rng.wald(mean, penalty**2)
        yield Theta.copy(), A.copy(), np.sqrt(sigma2)


def autoregression_variance(x):
    errors = x[1:] - np.polyval(np.polyfit(x[:-1], x[1:], 1), x[:-1])
    return errors @ errors / (len(errors) - 2)


rng = np.random.default_rng([seed, 2])
s2 = np.array([autoregression_variance(x) for x in f.T])
chain = gibbs(rng, F, Z, member, s2)
kept = [next(chain) for _ in range(300 + draws)][
    300:
]  # the first 300 are burn-in
Theta, A, sigma = map(np.array, zip(*kept, strict=True))

# %% [markdown]
# To check it, we fit the library's model with the same fixed $\lambda$, and compare how often each group is in the slab.

# %% tags=["hide-input"]
library = fmidas.SpikeSlab(
    factors=factors,
    almon=fmidas.Almon(degree, restrictions=2),
    prior=fmidas.SpikeSlabPrior(penalty=penalty),
    truncation_error=False,
).fit(
    fmidas.Dataset(published, public).as_of(f"{target + 1}-01"), target, seed=seed
)
in_slab = Theta[:, np.unique(member, return_index=True)[1]] != 0


def standard_error(statistic, sample, batches=15):
    """From the statistic's spread over stretches of the chain, as its draws are correlated."""
    values = [statistic(batch) for batch in np.array_split(sample, batches)]
    return np.std(values, axis=0, ddof=1) / np.sqrt(batches)


error = np.hypot(standard_error(lambda batch: batch.mean(axis=0), in_slab), 0.01)
assert np.all(np.abs(in_slab.mean(axis=0) - library.inclusion) < 5 * error)
inclusion = {
    "this page": pd.DataFrame(in_slab.mean(axis=0), *library.inclusion.axes),
    "the library": library.inclusion,
}
book.table(
    pd.concat(inclusion, axis=1).rename_axis(index=None, columns=[None, None]),
    "The probability that a group is in each factor's equation. The two samplers agree to within their simulation error.",
    digits=2,
)

# %% [markdown]
# ## 6. Back to incomes
#
# Each sweep gives a draw of the target's factors: the regression line plus a fresh shock, enlarged a little because the intercept was estimated too.
#
# The factors give a curve, its exponential gives positive slopes, and adding those up around the median gives a valid quantile function.

# %%
independent = sigma * rng.standard_normal((draws, factors))
shocks = np.linalg.solve(A, independent[:, :, None])[:, :, 0]
f_new = f[1:].mean(axis=0) + z @ Theta + np.sqrt(1 + 1 / len(F)) * shocks
curves_new = mu + f_new @ h

steps = np.exp(curves_new[:, :-1]) * np.diff(tau)
Q_new = np.column_stack([np.zeros(draws), np.cumsum(steps, axis=1)])
Q_new += spread * curves_new[:, [-1]] - Q_new[:, [50]]

lower, middle, upper = np.exp(np.quantile(Q_new, [0.05, 0.5, 0.95], axis=0))

# %% tags=["hide-input"]
agree(
    "the inverse", Q_new, fmidas.LQD().fit(published).invert(curves_new).quantiles
)


def band(sample):
    return np.quantile(sample[:, [10, 50, 90]], [0.05, 0.5, 0.95], axis=0)


theirs = band(library.draws.quantiles)
error = np.hypot(
    standard_error(band, Q_new), standard_error(band, library.draws.quantiles)
)
assert np.all(np.abs(band(Q_new) - theirs) < 5 * error)
labels = ["lower", "nowcast", "upper"], ["P10", "P50", "P90"]
both = {
    "this page": pd.DataFrame(np.exp(band(Q_new)) / 1000, *labels).T,
    "the library": pd.DataFrame(np.exp(theirs) / 1000, *labels).T,
}
book.table(
    pd.concat(both, axis=1),
    f"The nowcast of {target} and its 90% band, in thousands of dollars. Again the two agree to within their simulation error.",
    digits=1,
)

# %% tags=["hide-input"]
body = slice(5, 96)
actual = truth.quantile(tau[body])[0]
low, mid, high, true = (
    100 * (x / np.exp(Q[-1, body]) - 1)
    for x in (lower[body], middle[body], upper[body], actual)
)
fig, ax = plt.subplots()
color = book.COLORS["spike_slab"]
ax.fill_between(
    100 * tau[body], low, high, color=color, alpha=0.2, label="90% band"
)
ax.plot(100 * tau[body], mid, color=color, label="nowcast")
ax.plot(100 * tau[body], true, color=book.COLORS["actual"], label="the truth")
ax.axhline(0, color=book.COLORS["no_change"], linestyle=":", label="last survey")
ax.set(xlabel="Percentile", ylabel=f"Change in {target} (%)")
fig.legend(loc="outside lower center", ncols=4)
held = np.sum((low <= true) & (true <= high))
book.figure(
    fig,
    f"The band holds the truth at {held} of these {len(true)} percentiles. They move together, so this is one trial, and not a test of the band.",
    alt="Nowcast and true growth of income by percentile, with a band around the nowcast.",
)

# %% [markdown]
# ## What the library adds
#
# | This page | The library |
# |---|---|
# | takes unweighted samples | also takes weights, bins and tables of quantiles |
# | nowcasts once the year's indicators are all out | follows a calendar of releases, with a ragged edge |
# | fixes $\lambda$ | learns it from the data |
# | runs one chain | runs several, and checks their convergence |
# | ignores what the $K$ factors leave out | adds that error to the bands |
#
# To change one step and keep the rest, see {doc}`extend`.
#
# ## Exercises
#
# ```{exercise} The paper's inverse
# :label: ex-scratch-stretch
#
# The paper does not carry the median. It fixes the lowest and highest incomes, and stretches each quantile function to run from one to the other.
#
# Write `stretched(q, low, high)`, which does this for an LQD `q` with one value for each of our 100 cells. Try it between 0 and 10, on the curve whose value in each cell is that cell's middle $\tau$. What is the median? What does it become if you add 5 to the curve?
# ```
#
# ```{solution-start} ex-scratch-stretch
# :class: dropdown
# ```
#
# The slopes are $e^\tau$, so $Q(\tau) = 10 (e^\tau - 1) / (e - 1)$. Adding a constant multiplies all the slopes alike, and the stretch undoes that.

# %% tags=["starter", "remove-cell"]
medians = [..., ...]  # before and after adding 5, to two decimals


# %%
def stretched(q, low, high):
    rise = np.append(0, np.cumsum(np.exp(q) * np.diff(tau)))
    return low + (high - low) * rise / rise[-1]


q = (tau[1:] + tau[:-1]) / 2
medians = [stretched(q, 0, 10)[50], stretched(q + 5, 0, 10)[50]]
assert np.allclose(medians, 10 * (np.exp(0.5) - 1) / (np.e - 1))
print("The median is {:.2f}, and then {:.2f}.".format(*medians))

# %% tags=["check", "remove-cell"]
check(
    medians,
    [3.775, 3.775],
    within=0.02,
    hint="The curve is the log of the slope.",
    mistake=[2.5, 4.77],
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Nowcast in October
# :label: ex-scratch-october
#
# In October the target's fourth quarter is not yet known. What must change in step 4?
#
# To test your answer, take a quarterly series whose values over four years are 1, 2, ..., 16, of which the last is not yet out. Which figure should be the newest regressor for the third year, and which for the fourth?
# ```
#
# ```{solution-start} ex-scratch-october
# :class: dropdown
# ```
#
# Every past year must be cut at its third quarter too, because a coefficient that was learnt on fourth quarters would not suit a third. `lagged` counts back from the end of a series, so it is enough to drop each series' last quarter.

# %% tags=["starter", "remove-cell"]
newest = [..., ...]  # for the third year, and for the fourth

# %%
newest = lagged(np.arange(1, 16), per_year=4, count=2)[:, 0]
print("The newest figures are {} and {}.".format(*newest))

# %% tags=["check", "remove-cell"]
check(
    newest,
    [11, 15],
    hint="Treat the past years as you must treat the target.",
    mistake=[12, 15],
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} What is in the band?
# :label: ex-scratch-band
#
# Leave the fresh shock out of step 6, so that only the coefficients are uncertain. How wide is the 90% band for the log median, as a share of its full width? What would become of that share with a thousand years of data?
# ```
#
# ```{solution-start} ex-scratch-band
# :class: dropdown
# ```
#
# It would fall towards zero. More years pin the coefficients down, but they say nothing about next year's shock, so a band without it would almost never hold the outcome.

# %%
calm = mu + (f[1:].mean(axis=0) + z @ Theta) @ h
widths = [
    np.ptp(np.quantile(each[:, -1], [0.05, 0.95])) for each in (calm, curves_new)
]
print(
    f"Without the shock, the band has {widths[0] / widths[1]:.0%} of its width."
)

# %% [markdown]
# ```{solution-end}
# ```
