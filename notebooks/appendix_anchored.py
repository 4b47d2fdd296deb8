# %% [markdown]
# (appendix-anchored)=
# # The anchored model
#
# Last year's distribution is already a good guess at this year's. The anchored model starts from it, and predicts only the change:
#
# $$
# c_t - c_{t-1} = \mu + \Theta' z_t + u_t.
# $$
#
# The vector $c_t$ describes the distribution, $z_t$ holds signals from the indicators, and $\mu$ is a drift. The model is ours, not the paper's, though it uses the paper's prior and sampler.
#
# This appendix derives each part. It does not ask how well the model does: {doc}`beat_last_year` does that. It builds on {doc}`appendix_sur_midas`, and all its data are simulated.

# %% tags=["parameters"]
seed = 0  # seed of the simulated economy and of every draw
years = 40  # years of distributions, up to 2019; at least 20
draws = 1000  # predictive draws in each nowcast

# %%
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import helmert

import fmidas
from fmidas import book, revisions
from fmidas.models import signals
from fmidas.models.coordinates import NAMES, Coordinates
from fmidas.samplers import latent

book.setup()
warnings.simplefilter("ignore", fmidas.ConvergenceWarning)  # these short runs only illustrate
rng = np.random.default_rng(seed)
economy = fmidas.simulate_dataset(years=years, seed=seed)
known = economy.as_of("2019-10-31")
published = known.distributions
model = fmidas.Anchored(draws=draws, chains=1, doublings=0)

# %% [markdown]
# ## Eight coordinates
#
# Mark seven percentiles of log income: P5, P10, P20, P50, P80, P90 and P95. Call them $y_0 < \dots < y_6$.
#
# A regression on the marks themselves could predict that two of them cross. So we take the logs of the six gaps, $d_n = \log(y_n - y_{n-1})$, which are free to be any number.
#
# | coordinate | definition | what a rise does |
# |---|---|---|
# | location | the median, $y_3$ | multiplies every income by the same amount |
# | scale | the mean of the $d_n$ | widens every gap by the same factor |
# | skew | the linear trend in the $d_n$ | widens the upper gaps and narrows the lower ones |
# | shapes 2 to 5 | the trends of degree 2 to 5 | finer bends |
# | upper tail | the log of $\int_{0.95}^1 (y(\tau) - y_6)\, d\tau$ | stretches the top 5% |
#
# The six trends are orthogonal polynomials, in the columns of a matrix $M$ with $M'M = 6I$. So the scale and shapes are $M'd/6$, and multiplying them by $M$ returns $d$. Nothing is truncated, and no basis is estimated.
#
# If P5 is near zero or below it, logs of income would magnify noise. The marks are then on the dataset's own scale.

# %% tags=["remove-input"]
book.source(Coordinates.of)

# %% [markdown]
# Our economy is log-normal. Its location should be the mean of log income, its scale should move one for one with the log of the standard deviation, and its shape should stand still.

# %%
coordinates = Coordinates.of(published)
middle, upper = published.quantile([0.5, 0.8], scale="transformed").T
deviation = (upper - middle) / stats.norm.ppf(0.8)
changes = np.diff(coordinates.values, axis=0)

assert_allclose(coordinates.values[:, 0], middle)
assert_allclose(changes[:, 1], np.diff(np.log(deviation)), atol=1e-10)
assert_allclose(changes[:, 2:7], 0, atol=1e-10)

# %% [markdown]
# ## Why every draw is a distribution
#
# A draw is a vector of eight changes. We apply it to the last published quantile function, cell by cell.
#
# 1. Multiply the changes in scale and shape by $M$. That gives each gap's change in logs, $\Delta d_n$.
# 2. Stretch every cell inside gap $n$ by $e^{\Delta d_n}$, and every cell above P95 by the exponential of the tail's change.
# 3. Add the cells up again, outwards from the new median.
# 4. Below P5, move the old curve with P5. Zero incomes stay zero.
#
# An exponential is positive, so no width turns negative, and the quantile function never falls. That is all that a quantile function has to satisfy.
#
# Detail between the marks, such as a spike at a minimum wage, is carried forward.

# %% tags=["remove-input"]
book.source(Coordinates.move)

# %% [markdown]
# There are three checks. No change must return last year's curve. Measuring a moved curve must return the changes. And absurd changes must still give valid curves.

# %%
assert_allclose(coordinates.move(np.zeros((1, 8))).quantiles[0], published.quantiles[-1])

moves = rng.normal(0, 0.05, (100, 8))
measured = Coordinates.of(coordinates.move(moves)).values - coordinates.values[-1]
assert_allclose(measured, moves, atol=1e-9)

absurd = coordinates.move(rng.normal(0, 3, (100, 8))).quantiles
assert np.isfinite(absurd).all() and (np.diff(absurd) >= 0).all()

# %% tags=["hide-input"]
levels = np.linspace(0.01, 0.99, 99)
before = published[-1].quantile(levels)[0]
fig, axes = plt.subplots(1, 4, figsize=(7.5, 2.5), sharey=True)
for ax, index in zip(axes, (0, 1, 2, 7), strict=True):
    after = coordinates.move(0.05 * np.eye(8)[[index]]).quantile(levels)[0]
    ax.axhline(0, color="0.8", lw=0.8)
    ax.plot(100 * levels, 100 * (after / before - 1), color=book.COLORS["anchored"])
    ax.set(title=NAMES[index], xlabel="percentile", xticks=[5, 50, 95])
axes[0].set_ylabel("change in income (%)")
book.figure(
    fig,
    "Each coordinate is raised by 0.05. Only the location moves the median, and the upper tail moves nothing below P95.",
    alt="Four panels of income change by percentile: a flat line, a rising line through zero at the median, a U shape, and zero until the 95th percentile.",
)

# %% [markdown]
# ## The tail comes afterwards
#
# The top of a survey is its least reliable part. A new top-coding rule can move it by more than a decade of real change.
#
# Inside one system, that jump would reach the other equations through $\Omega$ and the selection of groups. So we factorize, with $\Delta c$ for the changes:
#
# $$
# p(\Delta c) = p(\Delta c_{\text{body}})\; p(\Delta c_{\text{tail}} \mid \Delta c_{\text{scale}}).
# $$
#
# The body's seven equations are fitted first. The tail then has a regression of its own, on the same signals and on the change in scale.
#
# That last regressor is unknown in the target year, so each draw of the tail uses the matching draw of the scale. A wide body and a long tail can then occur together.

# %% tags=["remove-input"]
book.source(fmidas.Anchored.follow)

# %% [markdown]
# The check stretches the top 5% of every published year by a random factor. The nowcast's Gini must move, and its percentiles must not.

# %%
p95 = published.quantile(0.95, scale="transformed")
excess = np.maximum(published.quantiles - p95, 0)
wild = published.quantiles + excess * rng.uniform(0.2, 1, (len(published), 1))
recoded = replace(known, distributions=replace(published, quantiles=wild))

nowcast = model.fit(known, 2019, seed=seed)
usual, disturbed = nowcast.sample(), model.fit(recoded, 2019, seed=seed).sample()
body = ["p05", "p10", "p20", "p50", "p80", "p90", "p95"]

assert_allclose(disturbed[body], usual[body], rtol=1e-9)
assert not np.allclose(disturbed["gini"], usual["gini"], rtol=1e-3)

# %% [markdown]
# ## Signals
#
# ### Why a tent
#
# A year's income is a total over the year. Its natural partner is the growth in an indicator's yearly *average*.
#
# Let $X_s$ be the indicator's log level in quarter $s$, with $s$ the year's last quarter, and let $x_s = X_s - X_{s-1}$. Compare each quarter with the same one a year before:
#
# $$
# \bar X_t - \bar X_{t-1} = \frac14 \sum_{a=0}^{3} (X_{s-a} - X_{s-a-4})
# = \frac14 \sum_{a=0}^{3} \sum_{b=0}^{3} x_{s-a-b}.
# $$
#
# Now count the ways in which $a + b$ can make each lag $l$. With $m$ figures in a period,
#
# $$
# \bar X_t - \bar X_{t-1} = \sum_{l=0}^{2m-2} \frac{m - |l - m + 1|}{m}\; x_{s-l}.
# $$
#
# For quarters, the weights are $1, 2, 3, 4, 3, 2, 1$ over 4. They come from arithmetic, so none needs estimating.
#
# ### The ragged edge
#
# Before the year ends, the newest terms are missing. We add up those that are out, and drop the same terms from every earlier year. Each series is cut at its own edge.
#
# The regression then learns how much the visible part says about the whole. What the missing part would have added stays in $u_t$, and widens the band.

# %% tags=["remove-input"]
book.source(signals.tent_sum)

# %% [markdown]
# For a whole year, the tent must equal the growth in the average. For half a year, it must equal the growth that we would see if the level froze in June.

# %%
growth = economy.indicators["jobs"][:"2019-12"]
periods = pd.period_range("2010", "2019", freq="Y")


def growth_of_average(growth):
    level = growth.cumsum()
    return level.groupby(level.index.asfreq("Y")).mean().diff()[periods]


frozen = growth.where(growth.index <= "2019-06", 0)

assert_allclose(signals.tent_sum(growth, periods), growth_of_average(growth))
assert_allclose(signals.tent_sum(growth[:"2019-06"], periods)[-1], growth_of_average(frozen).iloc[-1])

# %% tags=["hide-input"]
months = growth.index[-24:]
impulses = [pd.Series(1.0 * (growth.index == month), growth.index) for month in months]
weights = np.array([signals.tent_sum(impulse, periods[-1:])[0] for impulse in impulses])
seen = months <= "2019-03"
book.glue(tent_share=f"{weights[seen].sum() / weights.sum():.0%}")
fig, ax = plt.subplots(figsize=(6.5, 2.7))
ax.bar(np.flatnonzero(seen), weights[seen], color=book.COLORS["anchored"], label="out by April")
ax.bar(np.flatnonzero(~seen), weights[~seen], color="0.8", label="still to come")
ax.set_xticks([0, 6, 12, 18, 23], ["Jan,\nyear before", "Jul", "Jan,\ntarget year", "Jul", "Dec"])
ax.set_ylabel("weight on the month's growth")
ax.legend()
book.figure(
    fig,
    "Most of a year's average growth has happened by its first spring.",
    alt="Bars rise from the February before the target year to its January, and fall to its December. Those up to March are coloured.",
)

# %% [markdown]
# With only January to March in hand, we have {glue:text}`tent_share` of the weight.
#
# ### Levels and rates
#
# The tent wants growth rates, and a user may give a level. So each series is sorted by its persistence. A level enters through its changes. A rate enters as it is, and its changes enter too, at half the size.
#
# The model's own last location and scale are signals as well, so that a change can undo part of an earlier one.

# %% tags=["remove-input"]
book.source(signals.indicator_signals)

# %% [markdown]
# So a growth rate and the index that it compounds to must give the same first signal.

# %%
index = np.exp(growth.cumsum() / 100)
both = replace(known, indicators={"rate": growth, "index": index})
found = signals.indicator_signals(both, periods)

assert list(found) == ["rate", "rate (change)", "index (change)"]
assert_allclose(found["index (change)"], found["rate"], atol=1e-9)

# %% [markdown]
# ## Outliers and breaks
#
# With a few dozen years, one freak can decide a slope. There are three guards.
#
# **Signals are squashed.** With $\tilde z$ the signal less its median, over a robust standard deviation, we use $\tanh(\tilde z / 4)$. That is nearly linear in ordinary years, and bounded in a pandemic.
#
# **Changes are capped** at four robust standard deviations from their median. A small share of the ordinary standard deviation is a floor for the robust one, so that a series that seldom moves is not flattened.
#
# **Known breaks are skipped.** When the survey changes in year $t$, the step $c_t - c_{t-1}$ mixes real change with an unknown jump. A flat prior on the jump is the same as dropping that row. In changes, a break spoils one row; in levels it would spoil every row on one side of it.
#
# The guards have a price. A truly extreme year is under-predicted, and the bands do not allow for a future break. The anchor itself is never capped.

# %% tags=["remove-input"]
book.source(signals.standardize, signals.winsorize)

# %% [markdown]
# The checks try a huge signal, a huge change, and a survey that read 20% lower before 2005. Once that break is named, its size must not matter.

# %%
ordinary = rng.standard_normal(40)
assert signals.standardize(np.append(ordinary, 1e9))[-1] < 8
assert signals.winsorize(np.append(ordinary, 1e3)[:, None]).max() < 50

early = (published.index < "2005")[:, None]
lowered = replace(published, quantiles=published.quantiles + np.log(0.8) * early)
aware = replace(model, breaks=[2005])
medians = [
    aware.fit(replace(known, distributions=history), 2019, seed=seed).sample()["p50"]
    for history in (published, lowered)
]
assert_allclose(*medians, rtol=1e-6)

# %% [markdown]
# ## The regression
#
# Each signal is a group of one. The drift is removed by {ref}`contrasts <appendix-sur-midas>`, and the sampler is that of {doc}`appendix_conditionals`.
#
# The prior differs from the paper's in two settings. The probability of the spike is uniform, and $\lambda$ is fixed at {glue:text}`anchored_penalty`. Indicators move together, so we expect many small effects, not a few large ones.
#
# When last year is still unpublished, the target is two steps away. Each step has its own regression, on what is known of its own year, and their draws are added. That treats the two steps' errors as independent, although both use an estimate of the same drift.

# %% tags=["remove-input"]
book.glue(anchored_penalty=f"{model.prior.penalty:g}")
book.source(fmidas.Anchored.regress)

# %% [markdown]
# With every signal forced out, the model must be a random walk with drift: the median of the draws is last year's, plus the mean (capped) change.

# %%
empty = replace(model, prior=fmidas.SpikeSlabPrior(5.0, c=1e12))
walk = np.log(empty.fit(known, 2019, seed=seed).sample()["p50"]) - middle[-1]

assert abs(walk.mean() - signals.winsorize(changes)[:, 0].mean()) < 4 * stats.sem(walk)

# %% [markdown]
# ## Units
#
# The model may work in constant dollars, while a reader wants current ones. The conversion needs the year's average price level, which is not yet known either.
#
# So we project the missing months at the last twelve months' rate of growth. We do the same at the same point of every earlier year, and keep the log errors.
#
# Those errors then follow the body, just as the tail did, with the change in location as their leader. That link matters: a surprise in prices can lower real income and leave nominal income alone. Each draw of the distribution is multiplied by its own draw of the unit.

# %% tags=["remove-input"]
book.source(signals.project_unit)

# %% [markdown]
# Steady inflation must be projected without error. And a change of unit must scale each draw, leaving its Gini alone.

# %%
steady = pd.Series(1.003 ** np.arange(len(growth)), growth.index)
partly = replace(known, units={"prices": steady[:"2019-04"]})
projected, errors = signals.project_unit("prices", partly, periods)

assert_allclose(projected, np.log(steady["2019"].mean()))
assert_allclose(errors, 0, atol=1e-12)

current = nowcast.sample(unit="current dollars")
assert_allclose(current["p50"], usual["p50"] * nowcast.units["current dollars"], rtol=1e-6)
assert_allclose(current["gini"], usual["gini"])

# %% [markdown]
# ## Survey noise: the latent option
#
# A published distribution is an estimate. If last year's came out too high by chance, anchoring on it carries that error forward.
#
# With `latent=True`, the published body $y_t$ is the true $c_t$ plus noise, and the regression is for the truth:
#
# $$
# y_t = c_t + e_t, \qquad e_t \sim N(0, R), \qquad DC = Z\Theta + U.
# $$
#
# $C$ and $Y$ stack the years, and $R = \operatorname{diag}(r_k)$. The matrix $D$ takes differences, drops the breaks and applies the contrasts. Whatever $D$ cannot see, such as the level and the drift, has a flat prior.
#
# Given $C$, this is the usual regression, and the usual sweep applies. We need two more conditionals.
#
# ### The states
#
# Twice the log density of $C$ is, apart from a constant,
#
# $$
# -\operatorname{tr}\, (Y - C) R^{-1} (Y - C)' - \operatorname{tr}\, (DC - Z\Theta)\, W (DC - Z\Theta)'.
# $$
#
# It is quadratic, so $C$ is normal. Setting the derivative to zero, its mean solves
#
# $$
# C R^{-1} + D'D\, C\, W = Y R^{-1} + D' Z\Theta\, W.
# $$
#
# Read row by row, $C$ has precision $I \otimes R^{-1} + D'D \otimes W$. A *precision sampler* draws all the years at once from that matrix. It would usually factorize it, at size $TK$, in every sweep.
#
# We can avoid that. Take two eigendecompositions,
#
# $$
# D'D = E_1 \operatorname{diag}(a)\, E_1', \qquad R^{1/2} W R^{1/2} = E_2 \operatorname{diag}(b)\, E_2',
# $$
#
# and change variables to $\tilde C = E_1' C R^{-1/2} E_2$. Both terms become diagonal, so the entries of $\tilde C$ are independent, with precisions $1 + a_t b_k$.
#
# The first decomposition is done once. The second is only $K \times K$.

# %% tags=["remove-input"]
book.source(latent.draw_states)

# %% [markdown]
# A draw is linear in its normal shocks. Feeding in zeros reveals its mean, and feeding in unit vectors reveals its covariance. So the check against the full matrix is exact.


# %%
class Shocks:
    """Stands in for a random generator, and returns chosen values."""

    def __init__(self, values):
        self.standard_normal = values.reshape


T, K = 8, 2
D = helmert(T - 2) @ np.delete(np.diff(np.eye(T), axis=0), 3, axis=0)  # one break
Y, fitted = rng.standard_normal((T, K)), rng.standard_normal((len(D), K))
W, r = np.array([[2.0, -1.0], [-1.0, 3.0]]), np.array([0.3, 0.8])


def states(values):
    return latent.draw_states(Shocks(values), Y, D, np.linalg.eigh(D.T @ D), fitted, W, r).ravel()


mean = states(np.zeros(T * K))
root = np.array([states(unit) - mean for unit in np.eye(T * K)])
variance = np.linalg.inv(np.kron(np.eye(T), np.diag(1 / r)) + np.kron(D.T @ D, W))

assert_allclose(mean, variance @ (Y / r + D.T @ fitted @ W).ravel())
assert_allclose(root.T @ root, variance, atol=1e-12)

# %% [markdown]
# ### The noise
#
# Each $r_k$ has the prior $\mathrm{IG}(2, b_k)$, whose mean is $b_k$. Noise enters a change twice, so we set $b_k$ to an eighth of the changes' variance: noise is expected to explain a quarter of it.
#
# The $T$ errors $e_k = y_k - c_k$ update that in the usual way:
#
# $$
# r_k \mid C \sim \mathrm{IG}\big(2 + T/2,\; b_k + e_k' e_k / 2\big).
# $$

# %% tags=["remove-input"]
book.source(latent.draw_noise_variances)

# %%
e = rng.standard_normal((T, 1))
grid = np.geomspace(1e-3, 1e3, 4000)
density = stats.invgamma.pdf(grid, 2, scale=0.4) * stats.norm.pdf(e, 0, np.sqrt(grid)).prod(axis=0)
cdf = np.cumsum(density * grid) / np.sum(density * grid)
sample = latent.draw_noise_variances(rng, np.tile(e, 20_000), np.full(20_000, 0.4))

assert stats.kstest(sample, lambda x: np.interp(x, grid, cdf)).pvalue > 1e-4

# %% [markdown]
# The nowcast is of the next *published* figure. So it takes last year's noise off the anchor, and adds fresh noise:
#
# $$
# y_{T+1} = y_T - e_T + (c_{T+1} - c_T) + e_{T+1}.
# $$
#
# The whole latent sampler is among {ref}`the proofs <proofs>`.
#
# ## Why the news adds up
#
# `fmidas.news` says which releases moved a nowcast between two dates.
#
# In a linear model with known parameters, a revision is a weighted sum of surprises. Here the parameters are re-estimated and a Gini is not linear, so there is no such formula.
#
# Instead we add the releases one at a time, and refit after each. Let $N_n$ be the estimate after $n$ of the $m$ releases. Release $n$ is credited with $N_n - N_{n-1}$, and the sum telescopes:
#
# $$
# \sum_{n=1}^m (N_n - N_{n-1}) = N_m - N_0.
# $$
#
# For that to be the whole revision, $N_m$ must be the later nowcast itself, draw for draw. It is, because the last step holds exactly the later date's data, and a fit's random numbers depend on the seed, the model and the target, but not on the date.

# %% tags=["remove-input"]
book.source(revisions.releases_between)

# %% [markdown]
# The check compares the sum with two separate fits.

# %%
earlier, short = economy.as_of("2019-09-30"), replace(model, draws=draws // 5, burn=100)
earlier, later = replace(earlier, units={}), replace(known, units={})
moves = fmidas.news(short, earlier, later, 2019, statistics=["p50", "gini"], seed=seed)
first, last = (short.fit(date, 2019, seed=seed).statistics() for date in (earlier, later))

assert len(moves) == len(known.indicators)
assert_allclose(moves.sum(), (last - first).loc[["p50", "gini"], "estimate"])

# %% [markdown]
# The total is exact, but the split is not unique. Of two series with the same news, the one added first gets the credit. Each row also carries simulation noise, whose size is in `moves.attrs["noise"]`.
