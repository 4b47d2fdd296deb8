# %% [markdown]
# (scoring)=
# # Back to distributions, and scoring them
#
# A minister does not want factor scores. She wants to hear what median income is, whether inequality has risen, and how sure we are.
#
# A year later the survey comes out, and she has another question: were we any good?
#
# This chapter answers both. On the way it puts the whole method together, in about twenty lines.
#
# You need {doc}`the LQD <densities>`, {doc}`its factors <fpca>` and the idea of a posterior draw. All data here are simulated.

# %% tags=["parameters"]
seed = 0  # seed of the simulated economy, and of the nowcasts
draws = 4000  # predictive draws in the first nowcast

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr

import fmidas
from fmidas import book, scores

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## The way there
#
# It is 31 October 2019 in our simulated economy. The distributions up to 2018 are public.
#
# We take the LQDs of log income, append the median that they forget, and keep two factors.
#
# To keep the regression short, the only regressors are last year's factors, and the prior is flat. Any other model would only change this step.

# %%
economy = fmidas.simulate_dataset(seed=seed)
known = economy.as_of("2019-10-31")
tau = fmidas.probability_grid()
w, half = np.diff(tau), np.searchsorted(tau, 0.5)

log_Q = known.distributions.quantiles
curves = np.column_stack([np.log(np.diff(log_Q) / w), log_Q[:, half]])
basis = fmidas.FPCA(2).fit(curves, weights=np.append(w, 1))
factors = basis.transform(curves)

rows = np.column_stack([np.ones(len(factors)), factors])
F, Z, z = factors[1:], rows[:-1], rows[-1]  # z holds the regressors for 2019
Theta = np.linalg.lstsq(Z, F)[0]
U = F - Z @ Theta

# %% [markdown]
# ## The way back
#
# Undo each step: scores to a curve, the curve to a quantile function, logs to dollars. Any statistic can then be read off.


# %%
def income_quantiles(f):
    curve = basis.inverse_transform(np.atleast_2d(f))
    widths = np.exp(curve[:, :-1]) * w
    log_Q = np.cumsum(np.pad(widths, [(0, 0), (1, 0)]), axis=1)
    return np.exp(log_Q - log_Q[:, [half]] + curve[:, [-1]])


def statistics(Q):
    gini = np.trapezoid((2 * tau - 1) * Q, tau) / np.trapezoid(Q, tau)
    return pd.DataFrame({"median ($)": Q[:, half], "Gini × 100": 100 * gini})


# %% [markdown]
# ## The obvious band fails
#
# The scores $\hat\Theta' z$ give a best guess. For a 90% band, it is tempting to move every score down by 1.64 standard deviations, and then up.

# %%
step = ndtri(0.95) * U.std(axis=0, ddof=Z.shape[1])
corners = {
    "both down": [-1, -1],
    "both up": [1, 1],
    "first down, second up": [-1, 1],
    "first up, second down": [1, -1],
}
moved = statistics(income_quantiles(z @ Theta + step * list(corners.values())))
book.table(moved.set_axis(list(corners)), "Two candidates for a band, which disagree.", digits=1)

# %% [markdown]
# Which pair of rows is the band? A factor's sign is arbitrary, so "both up" has no better claim than "one up, one down".
#
# Nothing gives either pair a probability of 90%. A statistic depends on all the scores at once, and their errors are correlated.
#
# ## Send every draw back
#
# The cure is to transform first and summarize last:
#
# 1. Draw $\Theta$ and $\Omega$ from the posterior, as {doc}`the Gibbs sampler <gibbs>` does.
# 2. Draw the year's shock, to get $f = \Theta' z + u$.
# 3. Turn that $f$ into a distribution, and compute the statistic.
#
# The results are draws from the statistic's {term}`predictive distribution`. Their 5th and 95th percentiles are the band.
#
# Under a flat prior, steps 1 and 2 have a closed form: $f$ is multivariate $t$. The factor $1 + z'(Z'Z)^{-1}z$ adds our doubt about $\Theta$ to the shock.

# %%
(T, K), p = F.shape, len(z)
spread = np.linalg.cholesky((1 + z @ np.linalg.solve(Z.T @ Z, z)) * U.T @ U)
t = rng.standard_normal((draws, K)) / np.sqrt(rng.chisquare(T - p - K + 1, (draws, 1)))

Q = income_quantiles(z @ Theta + t @ spread.T)  # (draw, probability)
sample = statistics(Q)
ours = sample.quantile([0.5, 0.05, 0.95]).set_axis(["estimate", "lower", "upper"]).T

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2)
color, shown = book.COLORS["flat_var"], (tau >= 0.02) & (tau <= 0.98)
left.plot(tau[shown], 100 * (Q[:60] / np.exp(log_Q[-1]) - 1)[:, shown].T, color=color, alpha=0.4)
left.axhline(0, color="black", linewidth=0.6)
left.set(xlabel=r"Probability $\tau$", ylabel="Change in the quantile since 2018 (%)")
right.hist(sample["Gini × 100"], bins=40, density=True, color=color)
for edge in ours.loc["Gini × 100", ["lower", "upper"]]:
    right.axvline(edge, color="black", linestyle="--")
right.set(xlabel="Gini × 100 in 2019", ylabel="Predictive density")
book.figure(
    fig,
    "Each draw is a whole distribution (left). Each has a Gini, and the middle 90% of those are its band (right).",
    alt="Left: sixty curves of income growth by rank, spread above and below zero. Right: a bell-shaped histogram of the Gini, with two dashed lines at the band's ends.",
)

# %% [markdown]
# ## Check against the library
#
# We have just rebuilt `FlatVAR`. Its draws are not ours, so the bands agree only up to simulation noise.

# %%
nowcast = fmidas.FlatVAR(factors=2, draws=draws).fit(known, 2019, seed=seed)
theirs = nowcast.statistics().loc[["p50", "gini"]].mul([1, 100], axis=0).set_axis(ours.index)

gap = (ours - theirs).div(sample.std(), axis=0)
assert gap.abs().max(axis=None) < 15 / np.sqrt(draws)  # five standard errors
book.table(pd.concat({"ours": ours, "library": theirs}).swaplevel().loc[ours.index], digits=1)

# %% [markdown]
# When one distribution is wanted, `nowcast.point` gives the mean of the draws' densities.
#
# ## How wrong is a distribution?
#
# September 2020 comes, and the survey is out. The obvious score is the error in the median.
#
# Here are three forecasters. The second has the median exactly right, and inequality badly wrong.

# %%
normal = ndtri(np.clip(tau, 5e-6, 1 - 5e-6))


def lognormal(median, sd):
    return fmidas.Distributions(np.log(median) + sd * normal, transform="log")


actual = lognormal(50_000, 0.7)
forecasts = {
    "2% too high": lognormal(51_000, 0.7),
    "too equal": lognormal(50_000, 0.5),
    "too unequal": lognormal(50_000, 0.9),
}

# %% [markdown]
# By the median, two of them are perfect. We need scores that see the whole distribution.
#
# Cut income at the actual percentiles, into 100 cells. Each holds an actual share $a_m = 0.01$, and some forecast share $b_m$. Two distances are standard:
#
# $$
# \mathrm{KL} = \sum_m a_m \log \frac{a_m}{b_m},
# \qquad
# H = \sqrt{1 - \sum_m \sqrt{a_m b_m}}.
# $$
#
# The {term}`Kullback–Leibler divergence` is harshest on a forecast that leaves real households no room. The {term}`Hellinger distance` lies between 0 and 1.
#
# To see *where* a forecast is wrong, the paper adds a {term}`quantile score`. With $e$ the actual quantile less the forecast one, here in logs, it is $\tau e$ if $e > 0$, and $(\tau - 1) e$ if not.


# %%
def losses(actual, forecast):
    edges = actual.quantile(np.arange(1, 100) / 100)
    a, b = 0.01, np.diff(forecast.cdf(edges)[0], prepend=0, append=1)
    found = {"kl": np.sum(a * np.log(a / b)), "hellinger": np.sqrt(1 - np.sum(np.sqrt(a * b)))}
    for level in (0.05, 0.5, 0.95):
        e = np.log(actual.quantile(level) / forecast.quantile(level)).item()
        found[f"qs{100 * level:02.0f}"] = e * (level - (e < 0))
    return pd.Series(found)


table = pd.DataFrame({name: losses(actual, forecast) for name, forecast in forecasts.items()})
for name, forecast in forecasts.items():
    assert np.allclose(table[name], pd.Series(scores.paper_losses(actual, forecast))[table.index])

assert table.loc["kl"].idxmin() == table.loc["hellinger"].idxmin() == "2% too high"
book.table(table.T, "Lower is better. Only the score at the median prefers the last two.", digits=4)

# %% [markdown]
# ## How wrong is a band?
#
# Those scores judge one best guess. They cannot tell whether our bands were honest.
#
# {term}`Coverage <coverage>` can: a 90% band should hold the outcome nine years in ten. But a useless band can manage that, by being enormous nine times and empty the tenth.
#
# The continuous ranked probability score, or {term}`CRPS`, judges the whole predictive distribution of a statistic. With $y$ the outcome, and $X$ and $X'$ two independent draws,
#
# $$
# \mathrm{CRPS} = E|X - y| - \tfrac12 E|X - X'|.
# $$
#
# It is a {term}`proper score`: you expect to do best by reporting what you believe {cite:p}`gneiting_raftery_2007`.
#
# Let us test that. Outcomes are standard normal, and a forecaster may claim any standard deviation.


# %%
def crps(X, y):
    """The mean score over the outcomes y."""
    return np.abs(X[:, None] - y).mean() - np.abs(X[:, None] - X).mean() / 2


standard = ndtri((np.arange(400) + 0.5) / 400)  # evenly spread, in place of random draws
assert np.isclose(crps(standard, 0.3), scores.crps(standard, 0.3))

claims = np.arange(1, 26) / 10
expected = np.array([crps(sd * standard, standard) for sd in claims])
assert claims[expected.argmin()] == 1

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, sharex=True)
left.plot(claims, 100 * (2 * ndtr(ndtri(0.95) * claims) - 1))
left.axhline(90, color="C6", linewidth=0.8)
right.plot(claims, expected)
for ax, label in ((left, "Coverage of the 90% band (%)"), (right, "Expected CRPS")):
    ax.axvline(1, color="black", linestyle="--", linewidth=1)
    ax.set(xlabel="Claimed standard deviation (true: 1)", ylabel=label)
book.figure(
    fig,
    "A wider band always covers more. The CRPS is lowest for the honest one.",
    alt="Left: coverage rises steadily with the claimed standard deviation. Right: the expected CRPS is U-shaped, with its minimum at the true value of one.",
)

# %% [markdown]
# ## Good compared with what?
#
# One year's score is mostly luck, and a score means little alone. We need many years, and a rival.
#
# A {term}`backtest` goes through the past, refits each model on what was public at the time, and scores it.
#
# The rival to beat is {term}`no change`: repeat the last published distribution. It is free, and distributions move slowly.

# %%
models = [fmidas.NoChange(draws=300), fmidas.FlatVAR(draws=300), fmidas.RidgeAlmon(draws=300)]
options = {"horizons": [0.25], "seed": seed, "workers": 1, "progress": False}  # each 31 October
result = fmidas.backtest(economy, models, start=2000, **options)

metrics = {
    "kl": "KL",
    "rmse_log_p50": "median (RMSE)",
    "rmse_original_gini": "Gini (RMSE)",
    "crps_log_quantiles": "quantiles (CRPS)",
}
ratios = result.ratios().droplevel("horizon")[list(metrics)].rename(columns=metrics)
coverage = result.table().droplevel("horizon")["coverage_quantiles"]
book.table(
    ratios.assign(coverage=coverage),
    "Scores for 2000–2019 in the simulated economy, as ratios to no change, and the coverage of 90% bands for five quantiles. RMSE is root mean squared error.",
    digits=2,
)
book.glue(
    var_ratio=f"{ratios.loc['flat_var', 'median (RMSE)']:.2f}",
    ridge_ratio=f"{ratios.loc['ridge_almon', 'median (RMSE)']:.2f}",
)

# %% [markdown]
# For the median, the VAR that we built has {glue:text}`var_ratio` times the error of doing nothing. With indicators, the ratio is {glue:text}`ridge_ratio`.
#
# Could that gain be luck? Take the yearly differences in loss, and test whether their mean is zero. This is the {term}`Diebold–Mariano test`.
#
# One year ahead, with the usual correction for a small sample, it is the ordinary $t$ test.

# %%
squared = result.losses.pivot(index="period", columns="model", values="rmse_log_p50")
differences = squared["ridge_almon"] - squared["no_change"]
p_value = 2 * stdtr(len(differences) - 1, -abs(differences.mean() / differences.sem()))

assert np.isclose(p_value, result.p_values().loc[("ridge_almon", 0.25), "rmse_log_p50"])
print(f"p = {p_value:.3f}")

# %% [markdown]
# Two years ahead, neighbouring errors overlap, and the library allows for that.
#
# If no change is such a strong rival, why not start from it? The {term}`anchored model` does. It keeps the last published distribution and predicts only the change; see {doc}`the appendix <appendix_anchored>`.
#
# You now have the whole method. But we built this economy so that its indicators would help. {doc}`The US data <us_nowcast>` make no such promise.
#
# ## Exercises
#
# ```{exercise} Two normals
# :label: ex-two-normals
#
# Log income is $N(0, s^2)$, and a forecast says $N(m, r^2)$. Show that
#
# $$
# \int p \log \frac{p}{\hat p} = \log \frac{r}{s} + \frac{s^2 + m^2}{2 r^2} - \frac12.
# $$
#
# Is it worse to halve the spread or to double it? Does it matter whether we score income or its log?
#
# Compare the formula with the 100 cells, for our three forecasters.
# ```
#
# ```{solution-start} ex-two-normals
# :class: dropdown
# ```
#
# The log ratio is $\log(r/s) - x^2/2s^2 + (x - m)^2/2r^2$. Take its mean, using $E x^2 = s^2$.
#
# Halving costs $3/2 - \log 2 \approx 0.81$, and doubling $\log 2 - 3/8 \approx 0.32$.
#
# A change of scale multiplies both densities by the same Jacobian, which cancels.
#
# Where the spread is wrong the cells give a little less than the formula, as they cannot see errors inside the two end cells.

# %%
m, r = np.log([1.02, 1, 1]), np.array([0.7, 0.5, 0.9])
exact = np.log(r / 0.7) + (0.7**2 + m**2) / (2 * r**2) - 0.5

assert np.allclose(table.loc["kl"], exact, rtol=0.05)
book.table(pd.DataFrame({"formula": exact, "100 cells": table.loc["kl"]}), digits=4)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Game the quantile score
# :label: ex-game-the-score
#
# You are paid by the quantile score at $\tau = 0.05$. You are unsure of this year's 5th percentile of log income, and your beliefs are the draws in `Q`.
#
# Which number should you report? Is it your median guess?
# ```
#
# ```{solution-start} ex-game-the-score
# :class: dropdown
# ```
#
# Raising the report a little costs 0.95 if the outcome is below it, and saves 0.05 if it is above. The two balance when the outcome has a 5% chance of being below.
#
# So you report the 5th percentile *of your beliefs* about the 5th percentile: the bottom of your band.
#
# This score rewards a forecast that is too wide. Read it beside a symmetric one, such as the RMSE or the CRPS.

# %%
beliefs = np.log(Q[:, np.searchsorted(tau, 0.05)])
levels = np.arange(1, 100) / 100
errors = beliefs[:, None] - np.quantile(beliefs, levels)
loss = pd.Series(np.mean(errors * (0.05 - (errors < 0)), axis=0), levels)

assert loss.idxmin() == 0.05
print(f"Shading the report cuts the expected loss by {1 - loss[0.05] / loss[0.5]:.0%}.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Doubt is not inequality
# :label: ex-doubt
#
# You are sure that log income is normal with standard deviation 0.7. Your doubt about its median is normal too, with standard deviation 0.3.
#
# What is the Gini of each draw? What is the Gini of the mean of their densities? (A log-normal with log standard deviation $s$ has a Gini of $2\Phi(s/\sqrt2) - 1$.)
#
# Which should the minister be told?
# ```
#
# ```{solution-start} ex-doubt
# :class: dropdown
# ```
#
# Every draw has $s = 0.7$. The mean density is log-normal with $s^2 = 0.7^2 + 0.3^2$, so its Gini is higher.
#
# It counts our ignorance as a difference between households. The minister should hear the first number. That is why `statistics()` summarizes the draws, and does not use `point`.

# %%
doubtful = fmidas.Distributions(0.3 * standard[:, None] + 0.7 * normal, transform="log")
each, pooled = doubtful.features()["gini"], doubtful.mixture().features()["gini"].item()

assert np.allclose(each, 2 * ndtr(0.7 / np.sqrt(2)) - 1, atol=0.002)
assert np.isclose(pooled, 2 * ndtr(np.hypot(0.7, 0.3) / np.sqrt(2)) - 1, atol=0.002)
print(f"Each draw: {each.median():.2f}. Their mean density: {pooled:.2f}.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} How many years does it take?
# :label: ex-power
#
# A model's errors are truly 10% smaller than the benchmark's. Both are normal, with correlation 0.8.
#
# By simulation, find how often the Diebold–Mariano test on squared errors detects the gain at the 5% level, with 25, 100 and 400 years.
#
# How should you read "not significant" in a backtest of 25 years?
# ```
#
# ```{solution-start} ex-power
# :class: dropdown
# ```
#
# With 25 years the test usually misses a real gain of this size. "Not significant" says very little.
#
# The reverse trap is as bad. Try enough models on the same 25 years, and one will look good.

# %%
power = {}
for years in (25, 100, 400):
    benchmark, other = rng.standard_normal((2, 1000, years))
    model = 0.9 * (0.8 * benchmark + 0.6 * other)
    power[years] = np.mean([scores.diebold_mariano(d)[1] < 0.05 for d in model**2 - benchmark**2])

assert power[25] < 0.25 and power[400] > 0.8
print(*(f"{years} years: {share:.0%}." for years, share in power.items()))

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Project: what is a nowcast worth when the survey is noisy?
# :label: ex-project
#
# So far each published distribution was exact. `simulate_dataset(households=n)` estimates it from a survey instead.
#
# Find out how the gain over no change depends on $n$. Write two pages, with one figure.
#
# 1. Before you run anything, write down what you expect, and fix your models, score and seeds.
# 2. Use several economies for each $n$, and report standard errors.
# 3. Score against the published survey, and against the truth. (The same seed without `households` gives the truth.)
# 4. Does `Anchored(latent=True)`, which models the survey's noise, do better than `Anchored()`?
# ```
#
# ```{solution-start} ex-project
# :class: dropdown
# ```
#
# There is no single answer. Here is a start: some theory to check your simulation against, and a first run.
#
# Let the true change in the log median have variance $v$, and each survey's error have variance $e$. Against the next survey, no change has a mean squared error of $v + 2e$. Against the truth it has $v + e$.
#
# Even a model that knew the truth would score $e$ against the survey. So a noisy survey hides part of any gain.
#
# For the median of $n$ normal draws, $e \approx \pi s^2 / 2n$. The run below has one economy and ten years, which is too few to conclude from.

# %%
def log_medians(data):
    return np.log(data.distributions.quantile(0.5)[:, 0])


exactly, surveyed = (fmidas.simulate_dataset(years=30, households=n, seed=seed) for n in (None, 500))
noise = log_medians(surveyed) - log_medians(exactly)
assert 0.5 < noise.std() / np.sqrt(np.pi * 0.7**2 / (2 * 500)) < 1.5

run = fmidas.backtest(surveyed, models[::2], start=2010, **options).nowcasts
medians = run[run["statistic"] == "p50"].pivot(index="period", columns="model", values="estimate")
rmse = {
    name: 100 * np.sqrt((np.log(medians).sub(log_medians(data)[-10:], axis=0) ** 2).mean())
    for name, data in {"against the survey": surveyed, "against the truth": exactly}.items()
}
book.table(pd.DataFrame(rmse), "RMSE of the median (%), with 500 households a year.", digits=1)

# %% [markdown]
# ```{solution-end}
# ```
