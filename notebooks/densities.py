# %% [markdown]
# (densities)=
# # Densities and the log quantile density
#
# A regression predicts numbers. We want it to predict a whole distribution of income.
#
# The trouble is that regressions add and subtract, and the difference of two densities is not a density.
#
# This chapter finds a way of writing a distribution down so that *any* sum or difference is again a distribution. Everything else in the book rests on it.
#
# You need to know what a density, a distribution function and a quantile are. All data here are simulated.

# %% tags=["parameters"]
seed = 0  # seed of the simulated survey

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import gammainc, ndtr, ndtri

import fmidas
from fmidas import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## A town that is changing
#
# In 2010 an imaginary town has two kinds of household: one earns about \$20,000 and the other about \$90,000. Few are in between.
#
# Then a factory opens. By 2020 half the households earn about \$50,000.
#
# If the trend goes on, what will 2030 look like?

# %%
income = np.linspace(0, 200, 4001)  # thousands of dollars
shapes, means = np.array([4, 25, 16]), np.array([20, 50, 90])


def town_cdf(shares):
    """A mixture of three gamma laws, cut off at $200,000."""
    cdf = gammainc(shapes, income[:, None] * shapes / means) @ shares
    return cdf / cdf[-1]


cdf_2010, cdf_2020 = town_cdf([0.55, 0.05, 0.40]), town_cdf([0.20, 0.50, 0.30])

# %% [markdown]
# ## The obvious approach fails
#
# For a single number we would add the last change once more: $y_{2030} = 2 y_{2020} - y_{2010}$.
#
# Try that on the density $p(x)$.
#
# Try it also on the {term}`quantile function` $Q(\tau)$, the income below which a share $\tau$ of households lies. We hold $Q$ on the library's grid of probabilities, which has steps of 0.005 and finer ones in the tails.

# %%
tau = fmidas.probability_grid()
p_2010, p_2020 = np.gradient(cdf_2010, income), np.gradient(cdf_2020, income)
Q_2010, Q_2020 = np.interp(tau, cdf_2010, income), np.interp(tau, cdf_2020, income)

p_trend = 2 * p_2020 - p_2010
Q_trend = 2 * Q_2020 - Q_2010
assert p_trend.min() < 0 and np.diff(Q_trend).min() < 0

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2)
years = {"2010": "C6", "2020": "C0", "2030, by trend": "C1"}
for (label, color), p, Q in zip(
    years.items(), (p_2010, p_2020, p_trend), (Q_2010, Q_2020, Q_trend), strict=True
):
    left.plot(income, 100 * p, color=color, label=label)
    right.plot(tau, Q, color=color)
left.axhline(0, color="black", linewidth=0.6)
left.set(xlim=(0, 150), xlabel="Income ($ thousand)", ylabel="Density (% per $ thousand)")
right.set(ylim=(0, 150), xlabel=r"Probability $\tau$", ylabel="Quantile ($ thousand)")
left.legend()
book.figure(
    fig,
    "A straight-line trend takes the density below zero, and makes the quantile function fall.",
    alt="Densities and quantile functions for 2010, 2020 and 2030. The 2030 density is negative at low incomes, and its quantile function falls in the middle.",
)
book.glue(
    p35=f"{1000 * np.interp(0.35, tau, Q_trend):,.0f}",
    p70=f"{1000 * np.interp(0.7, tau, Q_trend):,.0f}",
)

# %% [markdown]
# Both answers are nonsense.
#
# The first has a negative number of poor households. The second puts the 35th percentile at \${glue:text}`p35`, and the 70th *below* it, at \${glue:text}`p70`.
#
# Each way of writing a distribution comes with a constraint, and arithmetic does not respect it.
#
# ## Remove the constraint
#
# You have met this problem before. A variance must be positive, so we model its log.
#
# A quantile function must rise. That is, its *slope* must be positive. So we model the log of the slope:
#
# $$
# q(\tau) = \log Q'(\tau).
# $$
#
# This is the {term}`log quantile density`, or LQD {cite:p}`petersen_muller_2016`.
#
# To read it, differentiate $P(Q(\tau)) = \tau$, where $P$ is the distribution function. That gives $p(Q(\tau)) \, Q'(\tau) = 1$, so
#
# $$
# q(\tau) = -\log p(Q(\tau)).
# $$
#
# Line the households up by income. Where $q$ is low, neighbours in the line have nearly the same income. Where it is high, they are far apart.
#
# The way back is to exponentiate and add up:
#
# $$
# Q(\tau) = Q(0) + \int_0^\tau e^{q(s)} \, ds.
# $$
#
# Whatever $q$ is, $e^q$ is positive, so $Q$ rises. There is no constraint left to break.
#
# On a grid, each direction is one line.


# %%
def lqd(Q):
    return np.log(np.diff(Q) / np.diff(tau))


def inverse_lqd(q, floor=0.0):
    return floor + np.append(0, np.cumsum(np.exp(q) * np.diff(tau)))


q_2010, q_2020 = lqd(Q_2010), lqd(Q_2020)
q_2030 = 2 * q_2020 - q_2010
Q_2030 = inverse_lqd(q_2030)
assert np.all(np.diff(Q_2030) > 0)

# %% tags=["hide-input"]
middle = (tau[1:] + tau[:-1]) / 2
fig, (left, right) = plt.subplots(1, 2)
for (label, color), q in zip(years.items(), (q_2010, q_2020, q_2030), strict=True):
    Q = inverse_lqd(q)
    left.plot(middle, q, color=color)
    right.plot((Q[1:] + Q[:-1]) / 2, 100 * np.exp(-q), color=color, label=label)
left.set(ylim=(1, 8), xlabel=r"Probability $\tau$", ylabel=r"LQD (log of \$ thousand)")
right.set(xlim=(0, 150), xlabel="Income ($ thousand)", ylabel="Density (% per $ thousand)")
right.legend()
book.figure(
    fig,
    "The same trend, applied to the log quantile density, gives a proper density.",
    alt="Log quantile densities for 2010, 2020 and 2030, and the densities that they give. All three densities are positive; that of 2030 has a tall narrow peak.",
)

# %% [markdown]
# The 2030 density is positive, and its mass is one.
#
# That makes it *valid*. It does not make it *right*: the narrow peak comes from pushing one large change twice as far. Finding good predictions is the job of the next chapters.
#
# ## Check against the library
#
# `fmidas.Distributions` holds quantile functions, one a row. `to_lqd` and `from_lqd` are our two lines, with guards against overflow and a {term}`support` that no result can leave.

# %%
town = fmidas.Distributions([Q_2010, Q_2020], [2010, 2020])
future = fmidas.from_lqd(q_2030, support=(0, 1000), anchor=(0, 0.0))  # Q(0) = 0

assert np.allclose(fmidas.to_lqd(town), [q_2010, q_2020])
assert np.allclose(future.quantiles[0], Q_2030)
assert np.allclose(inverse_lqd(q_2020), Q_2020)  # the round trip loses nothing

all_years = fmidas.Distributions([Q_2010, Q_2020, Q_2030], [2010, 2020, 2030])
book.table(
    all_years.features()[["p10", "p50", "p90", "mean", "gini"]],
    "Any statistic can be read from a quantile function. Incomes are in thousands of dollars.",
    digits=2,
)

# %% [markdown]
# ## What the LQD forgets
#
# Give every household \$10,000 more. No slope changes, so $q$ does not change.
#
# The LQD knows a distribution's shape and spread, but not its location. The way back needs one more fact, and there are two ways to supply it.
#
# Pin one quantile
# : We used $Q(0) = 0$. If incomes have no common floor, as in logs, pin the median instead and predict it too. The pinned point is the {term}`anchor`.
#
# Stretch
# : Rescale $Q$ so that it runs from one end of a fixed support to the other.
#
# They agree when $q$ is exact. But a predicted $q$ never is, and it is worst in the top tail, where a survey has few households.
#
# Add an error of 1 to the top 1% of the curve, and leave the rest alone.

# %%
damaged = q_2020 + (tau[:-1] >= 0.99)
versions = {
    "true": town[1],
    "pinned at zero": fmidas.from_lqd(damaged, (0, 200), anchor=(0, 0.0)),
    "stretched": fmidas.from_lqd(damaged, (0, 200)),
}
body = pd.DataFrame(
    {name: d.quantile([0.1, 0.5, 0.9])[0] for name, d in versions.items()}, ["p10", "p50", "p90"]
)
assert np.allclose(body["pinned at zero"], body["true"])
book.table(body.T, "Percentiles, in thousands of dollars, after an error in the top 1%.", digits=1)
book.glue(shrunk=f"{1 - body.loc['p50', 'stretched'] / body.loc['p50', 'true']:.0%}")

# %% [markdown]
# Stretching makes room for the longer tail by squeezing everyone else. The median falls by {glue:text}`shrunk`.
#
# So the library's models pin a quantile, unless you ask for `inverse="stretch"`.
#
# ## From a survey to a curve
#
# In practice nobody hands us $Q$. We have the incomes $x_1, \dots, x_n$ of a sample.
#
# The sample's own quantiles will not do. Two households that report the same income give a slope of zero, whose log is $-\infty$.
#
# So we smooth first. A {term}`kernel estimate` replaces each household by a small normal bump, of standard deviation $b$:
#
# $$
# \hat P(x) = \frac{1}{n} \sum_{m=1}^n \Phi\left(\frac{x - x_m}{b}\right),
# $$
#
# where $\Phi$ is the standard normal distribution function. We fold what spills below zero back above it, and invert $\hat P$ by interpolation.


# %%
def kernel_quantiles(sample, bandwidth):
    x = np.linspace(0, sample.max() + 3 * bandwidth, 400)[:, None]
    cdf = np.mean(ndtr((x - sample) / bandwidth) - ndtr((-x - sample) / bandwidth), axis=1)
    return np.interp(tau, cdf / cdf[-1], x[:, 0])


survey = np.interp(rng.random(5000), cdf_2020, income)
Q_survey = kernel_quantiles(survey, bandwidth=2.0)

table = pd.DataFrame({"year": 2020, "value": survey})
estimate = fmidas.Distributions.from_samples(table, bandwidth=2.0)
inner = (tau >= 0.05) & (tau <= 0.95)
assert np.abs(estimate.quantiles[0] - Q_survey)[inner].max() < 1.0  # within $1,000

# %% tags=["hide-input"]
fig, ax = plt.subplots()
ax.plot(middle, q_2020, color="black", linewidth=1, label="True")
ax.plot(middle, lqd(Q_survey), label="Our kernel estimate")
ax.plot(middle, fmidas.to_lqd(estimate)[0], linestyle="--", label="The library's")
ax.set(ylim=(3, 8), xlabel=r"Probability $\tau$", ylabel=r"LQD (log of \$ thousand)")
ax.legend(loc="upper center")
book.figure(
    fig,
    "A simulated survey of 5,000 households recovers the curve, with most noise where households are sparse.",
    alt="The true log quantile density for 2020 and two kernel estimates, which follow it closely and wobble where it is high.",
)

# %% [markdown]
# The two estimates differ a little, because the library also corrects the kernel's habit of flattening peaks. It takes survey weights, bins and tables of percentiles too; see {doc}`../book/formats`.
#
# Real incomes have a far longer tail than our town's. It helps to take logs first, or $\operatorname{asinh} x = \log(x + \sqrt{x^2 + 1})$, which acts like a log for large $x$ and allows zeros. That is the `transform` option.
#
# Each year is now a curve that we may add and subtract freely. But a curve is a lot of numbers. {doc}`The next chapter <fpca>` cuts them down to a few.
#
# ## Exercises
#
# ```{exercise} Three curves by hand
# :label: ex-lqd-by-hand
#
# Find the LQD of
#
# 1. the uniform distribution on $[a, b]$;
# 2. the exponential distribution with mean $m$;
# 3. $a + bX$, for $b > 0$, given that $X$ has the LQD $q$.
#
# What does 3% inflation do to the curve?
# ```
#
# ```{solution-start} ex-lqd-by-hand
# :class: dropdown
# ```
#
# 1. $Q = a + (b - a)\tau$, so $q = \log(b - a)$, a constant.
# 2. $Q = -m \log(1 - \tau)$, so $q = \log m - \log(1 - \tau)$.
# 3. The quantile function is $a + bQ$, so the LQD is $q + \log b$.
#
# Inflation lifts the whole curve by $\log 1.03$.

# %%
assert np.allclose(lqd(2 + 5 * tau), np.log(5))

exponential = -40 * np.log(1 - np.minimum(tau, 1 - 1e-9))  # Q(1) is infinite
cells = inner[1:]
assert np.allclose(lqd(exponential)[cells], np.log(40 / (1 - middle[cells])), atol=1e-3)

assert np.allclose(lqd(10 + 1.03 * Q_2020), q_2020 + np.log(1.03))
print("All three formulas hold on the grid.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Three averages
# :label: ex-three-averages
#
# Take two normal distributions with mean 0 and standard deviations 1 and 4.
#
# Average their densities, their quantile functions and their LQDs. Which of the three results are normal? What is the standard deviation of each?
# ```
#
# ```{solution-start} ex-three-averages
# :class: dropdown
# ```
#
# The mean density is a mixture. It has heavy tails, and standard deviation $\sqrt{(1 + 16)/2} \approx 2.92$.
#
# Each quantile function is $\sigma \Phi^{-1}(\tau)$, so their mean is normal with $\sigma = 2.5$.
#
# Each LQD is $\log \sigma$ plus a common curve, so their mean is normal with $\sigma = \sqrt{1 \times 4} = 2$.

# %%
normal = ndtri(np.clip(tau, 5e-6, 1 - 5e-6))
pair = fmidas.Distributions([normal, 4 * normal])
averages = [
    pair.mixture(),
    fmidas.Distributions(pair.quantiles.mean(axis=0)),
    fmidas.from_lqd(fmidas.to_lqd(pair).mean(axis=0), (-50, 50), anchor=(0.5, 0.0)),
]
moments = pd.concat([d.features() for d in averages]).set_axis(["density", "quantile", "LQD"])
moments["sd"] = np.sqrt(moments["variance"])

assert np.allclose(moments["sd"], [np.sqrt(8.5), 2.5, 2], rtol=0.01)
assert np.allclose(moments["kurtosis"].iloc[1:], 3, atol=0.05) and moments["kurtosis"].iloc[0] > 5
book.table(moments[["sd", "kurtosis"]], digits=2)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} The Gini coefficient
# :label: ex-gini
#
# The {term}`Gini coefficient` is $E|X - X'| / (2 E X)$, where $X$ and $X'$ are the incomes of two households drawn independently.
#
# Show that it equals $\int_0^1 (2\tau - 1) Q(\tau) \, d\tau \big/ \int_0^1 Q(\tau) \, d\tau$.
#
# Code this, and compare it with `features()` for the town in 2010. Does the LQD alone determine the Gini?
# ```
#
# ```{solution-start} ex-gini
# :class: dropdown
# ```
#
# The household at rank $\tau$ is the richer of the pair with probability $\tau$, and the poorer with probability $1 - \tau$. So its income enters $|X - X'|$ with the expected sign $2\tau - 1$.
#
# Both households count, which gives $E|X - X'| = 2 \int (2\tau - 1) Q(\tau) \, d\tau$. The mean is $\int Q$.
#
# The LQD is not enough. A gift to everyone leaves $q$ and the numerator as they were, but raises the mean.


# %%
def gini(Q):
    return np.trapezoid((2 * tau - 1) * Q, tau) / np.trapezoid(Q, tau)


assert np.isclose(gini(Q_2010), town.features().loc[2010, "gini"], atol=1e-4)
assert gini(Q_2010 + 10) < gini(Q_2010)
print(f"Gini: {gini(Q_2010):.3f}. After a gift of $10,000 each: {gini(Q_2010 + 10):.3f}.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Why transform first?
# :label: ex-pareto-tail
#
# Top incomes are often modelled by a Pareto law, $Q(\tau) = (1 - \tau)^{-1/a}$.
#
# Find the LQD of income, and that of log income. How does each change when the tail thickens from $a = 3$ to $a = 2$?
#
# Which would be easier to describe with a few numbers?
# ```
#
# ```{solution-start} ex-pareto-tail
# :class: dropdown
# ```
#
# For income, $q = -\log a - (1 + 1/a) \log(1 - \tau)$. The change is $\log 1.5 - \log(1 - \tau)/6$, which grows without limit towards the top.
#
# For log income, $q = -\log a - \log(1 - \tau)$. The change is $\log 1.5$ at every rank, so one number describes it.

# %%
rest = 1 - np.minimum(tau, 1 - 1e-9)
thin, thick = rest ** (-1 / 3), rest ** (-1 / 2)

in_levels, in_logs = lqd(thick) - lqd(thin), lqd(np.log(thick)) - lqd(np.log(thin))
assert np.allclose(in_levels[cells], np.log(1.5) - np.log(1 - middle[cells]) / 6, atol=1e-3)
assert np.allclose(in_logs, np.log(1.5))
print(f"The change runs from {in_levels.min():.2f} to {in_levels.max():.2f} in levels,")
print(f"and from {in_logs.min():.2f} to {in_logs.max():.2f} in logs.")

# %% [markdown]
# ```{solution-end}
# ```
