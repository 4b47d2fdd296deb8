# %% [markdown]
# (appendix-anchored)=
# # The pooled and anchored models
#
# {doc}`The lecture <anchored>` explains why these two models have the form that they have. This page adds what you need to audit or rebuild them.
#
# Both are one equation. With $c_t$ the coordinates of year $t$'s distribution and $z_t$ a vector of signals, each coordinate's change $g_t$ follows
#
# $$
# g_t = z_t' \beta + e_t,
# $$
#
# where the shock $e_t$ has heavy tails and a volatility that drifts. In `pooled`, the prior for $\beta$ comes from other countries. In {ref}`anchored <anchored-alone>`, which we treat second, it is the paper's spike and slab.
#
# Each step has its source, and a cell that checks it on simulated data. The constants are choices, {ref}`made on real data <tried>`.

# %% tags=["parameters", "hide-cell"]
seed = 0  # seed of the simulated economy and of every draw
years = 40  # years of distributions, up to 2019; from 20 to 50
draws = 1000  # predictive draws in each nowcast
scale = "quick"  # "full" refits the prior that comes with fmidas, which needs `fmidas data world`
prior_file = ""  # at full scale, a file to which the refitted prior is written

# %% tags=["hide-cell"]
import json
import warnings
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import helmert

import fmidas
from fmidas import book, revisions
from fmidas.data import world
from fmidas.models import economy, growth, pooled, pooled_fit, signals
from fmidas.models.coordinates import Coordinates
from fmidas.samplers import latent, robust

book.setup()
warnings.simplefilter("ignore", fmidas.ConvergenceWarning)  # these short runs only illustrate
rng = np.random.default_rng(seed)
data = fmidas.simulate_dataset(years=years, seed=seed)
known = data.as_of("2019-10-31")
published = known.distributions
model = fmidas.Pooled(draws=draws, doublings=0)

quarters = pd.period_range("1950Q1", "2019Q4", freq="Q")
walks = pd.DataFrame(rng.normal([0.5, 0.7, 0.5, 0.5, 0.2, 0], [1.2, 0.5, 1, 1, 0.1, 0.1], (len(quarters), 6)), quarters).cumsum()
aggregates = {name: np.exp(walks[n] / 100) for n, name in enumerate(["output", "prices", "income", "wages", "population"])}
aggregates |= {name: (aggregates[name] * aggregates["prices"])["2005":] for name in ("income", "wages")}
aggregates["unemployment"] = 8 + walks[5]
country = fmidas.Dataset(data.distributions, aggregates=aggregates, publication_lag=9)
january = country.as_of("2020-01")

# %% [markdown]
# ## Growth coordinates
#
# Mark eight percentiles: P5, P10, P20, P50, P80, P90, P95 and P99. A mark's *growth* is 100 times the change in its log.
#
# Place the five from P10 to P90 at their normal scores $\Phi^{-1}(\tau)$, and take the orthogonal polynomials of degree 0 to 4 on those points, each with a mean square of one. The mean product of growth with each polynomial gives the *level*, the *tilt*, the *bend* and two *wiggles*.
#
# The other three coordinates are the growth of P5 less that of P10, of P95 less P90, and of P99 less P95. So a noisy tail cannot disturb the body.
#
# A log magnifies noise near zero, so a mark that is ever at or below 2% of P80 is replaced by the next one up.
#
# To apply a change, we recover the eight marks' growth, join them by straight lines on the normal scale, and stay flat beyond the ends. We multiply last year's quantiles by the result and sort them, so every draw is a distribution, and zero incomes stay zero.

# %% tags=["remove-input"]
book.source(growth.coordinates, growth.grow)

# %% [markdown]
# The level must be the mean growth of the five marks. Measuring a moved curve must return the move, and an absurd move must still give a valid curve.

# %%
five = 100 * np.diff(np.log(published.quantile([0.1, 0.2, 0.5, 0.8, 0.9])), axis=0)
assert_allclose(np.diff(growth.coordinates(published)[:, 0]), five.mean(axis=1))

last, moves = published[-1], rng.normal(0, 0.2, (100, 8))
moved = last.with_quantiles(growth.grow(last, moves))
assert_allclose(growth.coordinates(moved) - growth.coordinates(last), moves, atol=0.03)
assert (np.diff(growth.grow(last, 1000 * moves)) >= 0).all()

# %% tags=["hide-input"]
levels = np.linspace(0.01, 0.99, 99)
fig, axes = plt.subplots(2, 4, figsize=(7.5, 3.6), sharex=True, sharey=True)
curves = last.with_quantiles(growth.grow(last, np.eye(8))).quantile(levels)
for ax, name, curve in zip(axes.flat, growth.NAMES, curves, strict=True):
    ax.axhline(0, color="0.8", lw=0.8)
    ax.plot(100 * levels, 100 * np.log(curve / last.quantile(levels)[0]), color=book.COLORS["pooled"])
    ax.set(title=name, xticks=[10, 50, 90])
fig.supxlabel("Percentile", fontsize=10)
fig.supylabel("Growth (%)", fontsize=10)
book.figure(
    fig,
    "The growth incidence curve of a rise of one in each coordinate. The last three move only the tails.",
    alt="Eight panels of growth by percentile: flat, rising, U-shaped, two wavy curves, and three that are zero except in a tail.",
)

# %% [markdown]
# ## The economy
#
# ### Figures that are not yet out
#
# We need each aggregate's mean over the target year, so its missing figures are projected. Let $x$ be 100 times its log or, for unemployment, the rate itself, and let $r$ be the change in $x$ over the latest twelve months.
#
# The usual change $\bar r$ is the median of the last ten years, or zero for unemployment. From its last figure, $x$ goes on at the yearly rate $\bar r + \phi\,(r - \bar r)$, with the departure $r - \bar r$ capped. If there are over three years of figures, we add the median seasonal pattern of up to ten.
#
# | series | $\phi$ | cap | typical error |
# |---|---|---|---|
# | output, and real income and wages | 0.4 | 4 | 2 |
# | prices, population and units | 0.9 | none | 1.5 |
# | unemployment | 0.3 | 2 | 1 |
#
# The variance a year ahead is the mean square of this rule's misses within the last 20 years, pooled with two years' worth of the typical error. We add $(r - \bar r)^2/4$, because an unusual year is harder to extend. At $a$ years ahead, the standard error is multiplied by $a^{0.8}$.
#
# Each draw of the nowcast has three Student $t_8$ errors of variance one, for real growth, prices and unemployment. Each shifts all its projected figures together, and the first and last have a correlation of $-0.7$.

# %% tags=["remove-input", "hide-output"]
book.source(economy.project, economy.Economy.draw_errors)

# %% [markdown]
# Steady growth with seasons must be projected exactly. And after a year in which output grew 3 points faster than its usual 2%, it must go on at $2 + 0.4 \times 3$.

# %%
ends, time = pd.period_range("2018", "2019", freq="Y"), np.arange(len(quarters))
seasonal = pd.Series(np.exp(0.005 * time + 0.01 * quarters.quarter), quarters)
found = economy.project("output", seasonal[:"2019Q1"], ends)

assert_allclose(found.mean[1], 100 * np.log(seasonal["2019"].mean()))
assert found.mean_error[0] == 0 < found.mean_error[1]

boom = pd.Series(np.exp(np.cumsum(np.where(quarters.year == 2018, 5, 2) / 400)), quarters)
assert_allclose(np.diff(economy.project("output", boom[:"2018Q4"], ends).end), 2 + 0.4 * 3)

# %% [markdown]
# ### Signals
#
# All growth rates are between yearly means. Write $[x]_L = L \tanh(x / L)$, which is close to $x$ when $x$ is small and never passes $L$.
#
# Take real growth per head, less a usual 1.5. A population that is not given grows by 0.5. For output that gives $o_t$, which is bounded by $[\cdot]_{12}$ if it is positive, since the largest booms on record are quirks of the accounts. For households' income and for wages, both over prices, it gives $i_t$ and $l_t$, bounded by $[\cdot]_{40}$.
#
# Let $n_t$ be the surprise in inflation $\pi_t$: this year's rate, less 0.7 of last year's and 0.1 of each of the three before. With $\Delta_t$ the rise in unemployment, let $u_t = [\Delta_t + 0.35\, o_t]_5$, which is the part that output does not explain.
#
# Surveys respond with a delay, but not to a slump that is already over. So a lag $\ell(x_t)$ is last year's move, less any part of it that this year has undone.
#
# | signal | definition |
# |---|---|
# | income; income, last year | $i_t$ and $\ell(i_t)$ |
# | output; output, last year | $o_t$ and $\ell(o_t)$, in a year without $i_t$ |
# | wages | $l_t - i_t$, or else $l_t - o_t$ |
# | inflation; high inflation | $[n_t]_2$ and $[\pi_t - 2]_{10}$ |
# | unemployment | the mean of $u_t$ and $\ell(u_t)$ |
# | consumption | 1 for a survey of consumption |
# | last surprise; surprise before | $[g]_{10}$ in each of the last two changes; for the level, $[g - 1 - 0.7\, o]_{10}$, in a year without $i_t$ |
#
# A signal that cannot be computed is zero, as is that of unemployment in a year which output has reached and it has not. The surprises let a run of good years go on, and a survey's error reverse itself.
#
# Some years are harder to read, so the shock's variance is multiplied by $k_t$. That is $1 + \sqrt{o_t^2 + n_t^2}\,/\,4$, with $|n_t|$ capped at 20. It is 1.6 times larger in a year without $i_t$, 1.8 times again in a dataset that never has it, and 1.5 times for consumption.

# %% tags=["remove-input", "hide-output"]
book.source(economy.Economy.signals, pooled.surprises, pooled.known_variance, pooled.History.of)

# %% [markdown]
# The check rebuilds every column of the level's regression from that description.


# %%
def bounded(x, limit):
    return limit * np.tanh(x / limit)


def lasting(x):
    before = x.shift().fillna(0)
    undone = np.minimum(x.abs(), before.abs()) * (x * before < 0)
    return before - np.sign(before) * undone


rows, quarterly = published.index.year[1:], pd.DataFrame(aggregates)
quarterly[["income", "wages"]] = quarterly[["income", "wages"]].div(quarterly["prices"], axis=0)
means = quarterly.groupby(quarters.year).mean()
rates = 100 * np.log(means.drop(columns="unemployment")).diff()
real, pi = rates.sub(rates["population"] + 1.5, axis=0), rates["prices"]
o, i = real["output"].where(real["output"] < 0, bounded(real["output"], 12)), bounded(real["income"], 40)
n = pi - 0.7 * pi.shift() - 0.1 * pi.shift(2).rolling(3).sum()
u = bounded(means["unemployment"].diff() + 0.35 * o, 5)
surprise = bounded(pd.Series(five.mean(axis=1), rows) - 1 - 0.7 * o, 10).where(i.isna())
columns = pd.DataFrame({
    "constant": 1.0, "income": i, "income, last year": lasting(i),
    "output": o.where(i.isna()), "output, last year": lasting(o).where(i.isna()),
    "wages": bounded(real["wages"], 40) - i, "unemployment": (u + lasting(u)) / 2,
    "inflation": bounded(n, 2), "high inflation": bounded(pi - 2, 10),
    "last surprise": surprise.shift(),
}).fillna(0)  # fmt: skip
harder = (1 + np.hypot(o, n) / 4) * np.where(i.isna(), 1.6, 1)
history, used = pooled.History.of(january, breaks=(), steps=1), [pooled.SIGNALS.index(name) for name in columns]

assert_allclose(history.X[:, used, 0], columns.loc[rows], atol=1e-9)
assert_allclose(history.variance, harder[rows])

# %% [markdown]
# ### Gaps and breaks
#
# A change over several years is a sum of yearly changes. So its constant, its economic signals and its $k_t$ are summed over those years, and its surprise is taken per year.
#
# When the survey changes, the step into that year mixes real change with an unknown jump. A flat prior on the jump is the same as dropping the row, so that is what `breaks` does. We also drop a change that the figures for output do not reach. A dropped change leaves a surprise of zero, and the bands do not allow for a future break.

# %%
biennial = pooled.History.of(replace(january, distributions=published[[0, 2, 4, -1]]), (), 1)
assert_allclose(biennial.X[1, used[:-1]], history.X[2:4, used[:-1]].sum(axis=0))
assert_allclose(biennial.variance[1], history.variance[2:4].sum())

broken = pooled.History.of(january, [rows[3]], 1)
assert_allclose(broken.changes, np.delete(history.changes, 3, axis=0))
assert not broken.X[3, used[-1]].any()

# %% [markdown]
# ## The pooled prior
#
# A *panel* is one survey's history. For each coordinate in turn, panel $i$ has coefficients $\beta_i \sim N(b, D)$, and Student $t_8$ shocks of squared scale $s_i^2 k_t$.
#
# We estimate $b$, but fix $D = \operatorname{diag}(d_j^2)$, because short panels say little about it. The table has the $d_j$, beside the estimates that come with the library. A blank keeps a signal out of an equation.

# %% tags=["remove-input"]
prior = fmidas.PooledPrior.shipped()
spreads = pd.DataFrame(pooled.SPREADS[:, :3], pooled.SIGNALS, ["level", "tilt", "the rest"])
shown = pd.concat({"spread d": spreads.where(spreads > 0), "estimate": prior.coefficients.iloc[:, :3]}, axis=1)
shown = shown.dropna(how="all")
shown.loc["typical scale s"] = [np.nan] * 3 + list(prior.scales[:3])
book.table(shown, f"The stored prior, fitted on {len(prior.countries)} real countries, so this page's parameters do not reach it. PooledPrior.shipped() has all eight coordinates.", digits=2)

# %% [markdown]
# A Student $t$ shock is a normal one whose variance is divided by a random weight $w_t$. Given the weights and the scales, the model is normal, so we alternate between the two. There are 20 rounds, which start from $w_t = 1$, and from the median of $g^2$ for every $s_i^2$ and for their typical value $s^2$.
#
# 1. Estimate $b$ by {doc}`generalized least squares <anchored>`, with shock variances $s_i^2 k_t / w_t$. Its own prior, $N(0, 6D)$, keeps similar signals from offsetting each other.
# 2. Find each $\beta_i$'s posterior, and from it each expected squared error $S_t$.
# 3. Set $s_i^2 = (4 s^2 + \sum_t w_t S_t / k_t) / (4 + T_i)$, where the panel has $T_i$ changes. Then set $s^2$ to the geometric mean of the $s_i^2$.
# 4. Set $w_t = 9 / (8 + S_t / (s_i^2 k_t))$.
#
# One country's panels overlap, so if it has $m$ of them, each gets the weight $1/\sqrt{m}$ in steps 1 and 3. The correlation of the eight coordinates' shocks comes from the weighted cross-products of the standardized residuals, plus an identity matrix.

# %% tags=["remove-input", "hide-output"]
book.source(pooled.pool, fmidas.PooledPrior.fit)

# %% [markdown]
# The source works with small matrices, which have one row for each signal. The check follows the four steps with each panel's full covariance matrix.

# %%
d, counts, k = np.array([0.35, 0.1]), rng.uniform(0.3, 1, 6), rng.uniform(1, 2, (6, 12))
Z = rng.normal(0, 2, (6, 12, 2))
g = Z @ [1.0, 0.5] + rng.standard_t(8, (6, 12))
D, w, typical = np.diag(d**2), np.ones((6, 12)), np.median(g**2)
s2 = np.full((6, 1), typical)
for _ in range(20):
    ZV = Z.mT @ np.linalg.inv(Z @ D @ Z.mT + (s2 * k / w)[..., None] * np.eye(12))
    precision = np.linalg.inv(6 * D) + np.tensordot(counts, ZV @ Z, 1)
    b = np.linalg.solve(precision, counts @ (ZV @ g[..., None])[..., 0])
    beta = b[:, None] + D @ ZV @ (g - Z @ b)[..., None]
    S = (g - (Z @ beta)[..., 0]) ** 2 + np.sum(Z @ (D - D @ ZV @ Z @ D) * Z, axis=2)
    s2 = (4 * typical + np.sum(w * S / k, axis=1, keepdims=True)) / (4 + 12)
    typical = stats.gmean(s2[:, 0], weights=counts)
    w = 9 / (8 + S / (s2 * k))

mean, size, _ = pooled.pool(g, Z, k, d, counts)
assert_allclose([*mean, size], [*b, np.sqrt(typical)], rtol=1e-5)

# %% [markdown]
# The prior that comes with fmidas is this fit on the development countries and on the panels of `world.panels("original")`. It is stored once whole, and once without each country.


# %% tags=["hide-input"]
def refit():
    panels = (world.panels("original") | world.panels("development")).values()
    evidence = [(each.country, each.data.as_of(each.data.last_release()), each.breaks) for each in panels]
    fits, gaps = {}, []
    for left_out in (None, *sorted({each.country for each in panels})):
        fit = fmidas.PooledPrior.fit(each for each in evidence if each[0] != left_out)
        fits[left_out or "all"] = {
            "coefficients": json.loads(fit.coefficients.round(4).to_json(orient="values")),
            "scales": fit.scales.round(4).tolist(),
            "correlation": fit.correlation.round(3).tolist(),
        } | ({} if left_out else {"countries": fit.countries})
        if left_out is None or left_out in prior.countries:
            gaps.append((fit.coefficients - fmidas.PooledPrior.shipped(left_out).coefficients).abs().max(axis=None))
    if prior_file:
        Path(prior_file).write_text(json.dumps({"format": 1, "fits": fits}, separators=(",", ":")) + "\n")
    return {"panels": len(evidence), "fits": len(gaps), "gap": round(max(gaps), 5)}


_, refitted = book.full_run("pooled_prior", refit, scale)
book.say(f"Refitted from those {refitted['panels']} panels, no coefficient of the {refitted['fits']} stored fits moves by more than {refitted['gap']:.5f}.")

# %% [markdown]
# ## The home country's regression
#
# Each coordinate has a regression of its own, with the shock
#
# $$
# e_t \sim N(0, v_t / w_t), \quad v_t = k_t\, (0.72\, s)^2\, (e^{h_t} + 0.01), \quad w_t \sim \mathrm{Gamma}(\nu/2, \nu/2),
# $$
#
# and $\nu = 8$. The 0.01 keeps a coordinate that never moves from having no variance.
#
# The log variance $h_t$ is a constant plus a stationary autoregression. Each has a standard deviation of 0.7, and the latter has a persistence of 0.9 a year, so $\operatorname{cov}(h_t, h_u) = 0.7^2\,(1 + 0.9^{|t - u|})$. The path includes the target year, which has no data.
#
# Coefficient $j$ is normal around $b_j$. Its standard deviation is *narrow*, $0.72\, d_j$, or with probability 0.1 it is *wide*, five times that, so a country can turn out to be unusual. The factor 0.72 offsets variance that the mixture and the volatility add, and it was set so that the bands hold on the real panels.
#
# Your own {ref}`indicators <anchored-signals>` enter the level and the tilt, with $b_j = 0$ and a narrow spread of zero, which is a spike and a slab. The slab's standard deviation is $s/2$, and with $G$ such signals its probability is $1/(G + 9)$.

# %% tags=["remove-input", "hide-output"]
book.source(pooled_fit.regression, robust.run_chain)

# %% [markdown]
# A sweep draws $h$ with the weights integrated out, then the weights, and then $\beta$. The order matters, because the weights must be redrawn before anything is conditioned on them.
#
# ### The volatility
#
# With $w_t$ integrated out, $e_t / \sqrt{v_t}$ is Student's $t$. So $h$ has a normal prior and a likelihood that is easy to evaluate, which suits an *elliptical slice* step.
#
# Draw a fresh path $h^*$ from the prior. For any angle $\theta$, rotating the pair $(h, h^*)$ leaves its prior unchanged, so only the likelihood has a say in the angle. We set a hurdle at a uniform fraction of the present likelihood, and try $h \cos\theta + h^* \sin\theta$. Each failure shrinks the range of angles towards zero, where the hurdle is sure to be cleared.
#
# In a long panel the likelihood is sharp, and allows only small angles. So `pooled` multiplies the prior by a normal approximation to the likelihood, $\prod_t \exp(a_t h_t - 0.15\, h_t^2)$, and divides the likelihood by the same. Their product is unchanged, so the step is still exact, but it now turns around a normal density that is close to the posterior. The $a_t$ come from a short pilot run, and then stay fixed.

# %% tags=["remove-input"]
book.source(robust.draw_volatility)

# %% [markdown]
# With one large error, and a target three years later, the chain's means must match those of a numerical integral.

# %%
grid = np.linspace(-6, 8, 2000)
density = stats.norm.pdf(grid, 0, np.sqrt(2 * 0.7**2)) * stats.t.pdf(4, 8, scale=np.sqrt(np.exp(grid) + 0.01))
exact = np.average(grid, weights=density) * np.array([1, (1 + 0.9**3) / 2])

h, path, squares, memory = np.zeros(2), [], np.array([4.0**2]), np.array([0, 0.9**3])
for _ in range(10_000):
    robust.draw_volatility(rng, squares, memory, h)
    path.append(h.copy())

assert_allclose(np.mean(path, axis=0), exact, atol=0.08)

# %% [markdown]
# ### The weights
#
# The prior is proportional to $w^{\nu/2 - 1} e^{-\nu w/2}$, and the likelihood to $w^{1/2} e^{-w e_t^2 / 2 v_t}$. Their product is again a Gamma density, under which a large error gets a small weight:
#
# $$
# w_t \mid e_t, v_t \sim \mathrm{Gamma}\Big(\frac{\nu + 1}{2},\; \frac{\nu + e_t^2 / v_t}{2}\Big).
# $$

# %% tags=["remove-input"]
book.source(robust.draw_precisions)

# %% [markdown]
# The draws must follow the product of the prior and the likelihood, computed on a grid.

# %%
x, one = rng.normal(size=(1, 6)), np.ones(1)
small = robust.Regression(
    y=x[0] + 0.3, X=x, variance=np.full(6, 2.0), years=np.arange(7.0),
    mean=0.4 * one, narrow=0.1 * one, wide=0.5 * one, chance=0.3 * one,
)  # fmt: skip
many, v = small._replace(variance=np.full(20_000, 2.0)), 2.0 * (1 + 0.01)
sample = v * robust.draw_precisions(rng, many, np.full(20_000, 3.0), np.zeros(20_000))

grid = np.linspace(1e-4, 8, 8000)
cdf = np.cumsum(stats.gamma.pdf(grid, 4, scale=1 / 4) * stats.norm.pdf(3, 0, np.sqrt(v / grid)))
assert stats.kstest(sample, lambda w: np.interp(w, grid, cdf / cdf[-1])).pvalue > 1e-4

# %% [markdown]
# ### The coefficients
#
# Take one coefficient, and let $r_t$ be the error when it is set to $b_j$. With $P = \sum_t z_{tj}^2 w_t / v_t$ and $c = \sum_t z_{tj} r_t w_t / v_t$, the log likelihood of a departure $\delta = \beta_j - b_j$ is $c\,\delta - P \delta^2 / 2$, plus a constant.
#
# Under a spread $d$, completing the square gives $\delta \sim N(Vc, V)$ with $V = d^2 / (1 + P d^2)$. Integrating $\delta$ out leaves the {term}`marginal likelihood`
#
# $$
# \sqrt{1 - PV}\; e^{V c^2 / 2}.
# $$
#
# So we choose between the two spreads by their prior odds times the ratio of these, and then draw $\delta$. Nothing divides by $d$, so a spike needs no special case.

# %% tags=["remove-input"]
book.source(robust.draw_coefficients)

# %% [markdown]
# The chance of the wide spread, and the coefficient's first two moments, must again match a grid.

# %%
grid = np.linspace(-4, 5, 9000)
likelihood = stats.norm.pdf(small.y, grid[:, None] * x, 1.0).prod(axis=1)
narrow, wide = likelihood * [0.7 * stats.norm.pdf(grid, 0.4, 0.1), 0.3 * stats.norm.pdf(grid, 0.4, 0.5)]

beta, e, is_wide, kept = np.zeros(1), small.y.copy(), np.zeros(1, bool), []
for _ in range(5000):
    robust.draw_coefficients(rng, small, np.ones(6), e, beta, is_wide)
    kept.append([is_wide[0], beta[0], beta[0] ** 2])

exact = np.array([wide.sum(), grid @ (narrow + wide), grid**2 @ (narrow + wide)]) / np.sum(narrow + wide)
assert np.all(np.abs(np.mean(kept, axis=0) - exact) < 4 * stats.sem(kept))

# %% [markdown]
# The whole sweep, guided or not, is put to {term}`Geweke's test` among {ref}`the proofs <proofs>`.
#
# ## Drawing the nowcast
#
# Each posterior draw walks from the last published year to the target. In every year it takes its own projection of the signals, and adds eight shocks, at the target's volatility. The change that results gives the next year's last surprise. Draws come in pairs with opposite shocks, which takes most of the simulation error out of a median.
#
# The eight shocks share one weight $w_t$, so a freak year is a freak throughout. Their correlation is the pooled one, counted as ten years, plus the cross-products of the home country's standardized residuals, capped at 3. Fitting the equations apart and joining their shocks afterwards is an approximation to a joint posterior.

# %% tags=["remove-input", "hide-output"]
book.source(pooled_fit.predict)

# %% [markdown]
# If every year is declared a break, nothing is learnt at home. The level's change must then have the prior's mean and variance, which follow from the constants above.

# %%
blind = replace(model, breaks=rows, draws=8000).fit(january, 2019, seed=seed)
level = (growth.coordinates(blind.draws) - growth.coordinates(last))[:, 0]

z = columns.loc[2019].to_numpy()
from_coefficients = (0.9 + 0.1 * 5**2) * np.sum((0.72 * pooled.SPREADS[used, 0] * z) ** 2)
from_shock = harder[2019] * (0.72 * prior.scales[0]) ** 2 * (np.exp(0.7**2) + 0.01) * 8 / 6

assert abs(level.mean() - z @ prior.coefficients["level"].iloc[used]) < 4 * stats.sem(level)
assert_allclose(level.var(), from_coefficients + from_shock, rtol=0.15)

# %% [markdown]
# ## Current prices
#
# With `nominal=True`, each published distribution is first divided by its period's mean prices. The model, whichever it is, then works in constant prices, and each of its draws is multiplied by a draw of the target's projected prices. So inflation passes through in full, however large it is.
#
# That draw of prices is independent of the one in the signals, and so is each draw of a unit. Since a surprise in prices lowers real incomes, this makes a band in current prices somewhat too wide while the year's prices are unknown.

# %% tags=["remove-input", "hide-output"]
book.source(fmidas.Model.fit)

# %% [markdown]
# In January the year's prices are known, so inflating the data must inflate every draw by just that much.

# %%
prices = means["prices"][data.distributions.index.year].to_numpy()
inflated = replace(data.distributions, quantiles=data.distributions.quantiles + np.log(prices)[:, None])
nominal = replace(country, distributions=inflated, nominal=True).as_of("2020-01")
medians = [model.fit(each, 2019, seed=seed).draws.quantile(0.5) for each in (nominal, january)]

assert_allclose(medians[0], medians[1] * prices[-1], rtol=1e-6)

# %% [markdown]
# (anchored-alone)=
# ## Without other countries: `anchored`
#
# Other countries cannot teach us about indicators that only you have, or about quarters. So `anchored` learns from your own history, which must hold at least eight changes. It uses the regression of {doc}`appendix_sur_midas`, on other coordinates. Given yearly distributions and `aggregates`, it hands over to `pooled`.
#
# ### Location, scale and shape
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
# If P5 is ever at or below 1% of the median, logs of income would magnify noise, so the marks are then on the dataset's own scale.
#
# To apply a change, we stretch every cell of last year's quantile function by the exponential of its gap's change, kept between $e^{-2}$ and $e^2$, and add the cells up again from the new median. No width can turn negative, so every draw is a distribution. Below P5, the old curve moves with P5.

# %% tags=["remove-input", "hide-output"]
book.source(Coordinates.of, Coordinates.move)

# %% [markdown]
# Our economy is log-normal, so its location should be the mean of log income, its scale should move one for one with the log of the standard deviation, and its shape should stand still. Measuring a moved curve must again return the move.

# %%
model = fmidas.Anchored(draws=draws, chains=1, doublings=0)
coordinates = Coordinates.of(published)
middle, upper = published.quantile([0.5, 0.8], scale="transformed").T
deviation = (upper - middle) / stats.norm.ppf(0.8)
changes = np.diff(coordinates.values, axis=0)

assert_allclose(coordinates.values[:, 0], middle)
assert_allclose(changes[:, 1], np.diff(np.log(deviation)), atol=1e-10)
assert_allclose(changes[:, 2:7], 0, atol=1e-10)

moves = rng.normal(0, 0.05, (100, 8))
measured = Coordinates.of(coordinates.move(moves)).values - coordinates.values[-1]
assert_allclose(measured, moves, atol=1e-9)

# %% [markdown]
# (anchored-signals)=
# ### Signals from indicators
#
# A year's income is a total over the year, so its natural partner is the growth in an indicator's yearly *average*. With $m$ figures in a period, that is a sum of the last $2m - 1$ growth rates, in which lag $l$ has the weight $(m - |l - m + 1|)/m$. {ref}`ex-tent` derives this tent.
#
# Before the year ends, the newest terms are missing. We add up those that are out, and drop the same terms from every earlier year, so the regression learns how much the visible part says about the whole.
#
# The tent needs growth rates, so a series whose correlation with itself a quarter earlier passes 0.9 counts as a level, and enters through its changes. These are in logs if it is positive and its correlation with time passes 0.8. A rate enters as it is, and its changes enter too, at half the size.
#
# In `anchored`, the last published location and scale are signals as well, so that a change can undo part of an earlier one.

# %% tags=["remove-input", "hide-output"]
book.source(signals.tent_sum, signals.indicator_signals)

# %% [markdown]
# For a whole year, the tent must equal the growth in the average, and for half a year, the growth that we would see if the level froze in June. A rate and the index that it compounds to must give the same signal.

# %%
jobs, periods = data.indicators["jobs"][:"2019-12"], pd.period_range("2010", "2019", freq="Y")
for seen in (jobs, jobs[:"2019-06"]):
    index = seen.reindex(jobs.index, fill_value=0).cumsum()
    assert_allclose(signals.tent_sum(seen, periods)[-1], index["2019"].mean() - index["2018"].mean())

both = replace(known, indicators={"rate": jobs, "index": np.exp(jobs.cumsum() / 100)})
found = signals.indicator_signals(both, periods)

assert list(found) == ["rate", "rate (change)", "index (change)"]
assert_allclose(found["index (change)"], found["rate"], atol=1e-9)

# %% [markdown]
# ### Outliers
#
# With a few dozen years, one freak can decide a slope. So each signal is centred on its median, divided by a robust standard deviation, bounded by $\tanh(\cdot / 4)$, and standardized. Each yearly change is capped at four robust standard deviations from the median.
#
# The robust standard deviation is 1.4826 times the median absolute deviation. So that a series that seldom moves is not flattened, it is at least 0.25 of the ordinary one for a signal, and 0.05 for a change.
#
# The price is that a truly extreme year is under-predicted, so an indicator far outside its past range draws a warning. The anchor itself is never capped.

# %% tags=["remove-input", "hide-output"]
book.source(signals.standardize, signals.winsorize)

# %% [markdown]
# The checks try a huge signal, a huge change, and a survey that read 20% lower before 2010. Once that break is named, its size must not matter.

# %%
ordinary = rng.standard_normal(40)
assert signals.standardize(np.append(ordinary, 1e9))[-1] < 8
assert signals.winsorize(np.append(ordinary, 1e3)[:, None]).max() < 50

early = (published.index < "2010")[:, None]
lowered = replace(published, quantiles=published.quantiles + np.log(0.8) * early)
aware = replace(model, breaks=[2010])
medians = [
    aware.fit(replace(known, distributions=history), 2019, seed=seed).sample()["p50"]
    for history in (published, lowered)
]
assert_allclose(*medians, rtol=1e-6)

# %% [markdown]
# ### The regression
#
# Each signal is a group of one, and the sampler is that of {doc}`appendix_conditionals`. A change over $n$ periods holds $n$ drifts and $n$ shocks, so its row is divided by $\sqrt n$. The drift is then removed by {ref}`contrasts <appendix-sur-midas>`, and its uncertainty after $T$ periods returns as a factor $\sqrt{1 + 1/T}$ on the shock.
#
# The prior differs from the paper's in two settings, because we expect many small effects and not a few large ones. The probability of the spike is uniform, and $\lambda$ is fixed at {glue:text}`anchored_penalty`.
#
# This sampler assumes normal shocks of constant size, so we correct the next one afterwards. We run the volatility step above on each equation's residuals, with their mean square as the squared scale. The shock is multiplied by the volatility that results, and by $w^{-1/2}$ for one weight that the equations share.
#
# When last year is still unpublished, each step to the target has its own regression, and their draws are added. That treats the steps' errors as independent, although they use estimates of the same drift.

# %% tags=["remove-input", "hide-output"]
book.glue(anchored_penalty=f"{model.prior.penalty:g}")
book.source(fmidas.Anchored.regress, fmidas.Anchored.draw_shock_sizes)

# %% [markdown]
# With every signal forced out, the model must be a random walk whose drift is the mean capped change. And the same residuals must give a larger shock when the rough years come last than when they come first.

# %%
empty = replace(model, prior=fmidas.SpikeSlabPrior(5.0, c=1e12))
walk = np.log(empty.fit(known, 2019, seed=seed).sample()["p50"]) - middle[-1]

assert abs(walk.mean() - signals.winsorize(changes)[:, 0].mean()) < 4 * stats.sem(walk)

errors = (-1.0) ** np.arange(len(rows)) * np.geomspace(0.3, 3, len(rows))
sizes = model.draw_shock_sizes(np.c_[errors, errors[::-1]], history.spans, np.random.SeedSequence(seed))
rough_last, rough_first = np.median(sizes[0], axis=0)

assert rough_first < 1 < rough_last

# %% [markdown]
# ### The tail comes afterwards
#
# The top of a survey is its least reliable part, because a new top-coding rule can move it by more than a decade of real change.
#
# Inside one system, that jump would reach the other equations through $\Omega$ and the selection of groups. So we factorize the law of the changes:
#
# $$
# p(g) = p(g_{\text{body}})\; p(g_{\text{tail}} \mid g_{\text{scale}}).
# $$
#
# The body's seven equations are fitted first. The tail then has a regression of its own, on the same signals and on the change in scale, which is standardized and tripled so that it is hardly shrunk.
#
# That last regressor is unknown in the target year, so each draw of the tail uses the matching draw of the scale, and a wide body and a long tail can occur together.

# %% tags=["remove-input"]
book.source(fmidas.Anchored.draw_given_body)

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
# ### Units
#
# The model may work in constant dollars, while a reader wants current ones. The conversion needs the year's average price level, which is not yet known either.
#
# So we project the missing months at the last twelve months' rate of growth. To learn how far to trust that, we do the same at the same point of every earlier year, and keep the log errors.
#
# Those errors then follow the body, just as the tail did, with the change in location as their leader. That link matters, because a surprise in prices can lower real income and leave nominal income alone. Each draw of the distribution is multiplied by its own draw of the unit.

# %% tags=["remove-input", "hide-output"]
book.source(signals.project_unit)

# %% [markdown]
# Steady inflation must be projected without error. And a change of unit must scale each draw, leaving its Gini alone.

# %%
steady = pd.Series(1.003 ** np.arange(len(jobs)), jobs.index)
partly = replace(known, units={"prices": steady[:"2019-04"]})
projected, errors = signals.project_unit("prices", partly, periods)

assert_allclose(projected, np.log(steady["2019"].mean()))
assert_allclose(errors, 0, atol=1e-12)

current = nowcast.sample(unit="current dollars")
assert_allclose(current["p50"], usual["p50"] * nowcast.units["current dollars"], rtol=1e-6)
assert_allclose(current["gini"], usual["gini"])

# %% [markdown]
# ### Survey noise: the latent option
#
# A published distribution is an estimate, so if last year's came out too high by chance, anchoring on it carries that error forward.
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
# #### The states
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
# #### The noise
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
earlier, short = data.as_of("2019-09-30"), replace(model, draws=draws // 5, burn=100)
earlier, later = replace(earlier, units={}), replace(known, units={})
moves = fmidas.news(short, earlier, later, 2019, statistics=["p50", "gini"], seed=seed)
first, last = (short.fit(date, 2019, seed=seed).statistics() for date in (earlier, later))

assert len(moves) == len(known.indicators)
assert_allclose(moves.sum(), (last - first).loc[["p50", "gini"], "estimate"])

# %% [markdown]
# The total is exact, but the split is not unique. Of two series with the same news, the one added first gets the credit. Each row also carries simulation noise, whose size is in `moves.attrs["noise"]`.
