# %% [markdown]
# (departures)=
# # Where we depart from the paper
#
# We found the model of {cite:t}`marcellino_renzetti_tornese` sound. But a few printed formulas do not follow from it, probably by slips of the pen, and some settings are missing. We did not have the authors' code, and **nothing here shows that their program or results are affected.**
#
# The symbols are in {ref}`notation`.

# %% tags=["parameters", "hide-cell"]
seed = 0  # seed of the simulated surveys
households = 1000  # size of each survey in the comparison of kernel estimates
surveys = 40  # surveys in that comparison
tail_error = 0.3  # error put into the top 1% of a log quantile density

# %% tags=["hide-cell"]
import numpy as np
import pandas as pd
from scipy import stats

import fmidas
from fmidas import book
from fmidas.scores import distances

book.setup()
rng = np.random.default_rng(seed)
grid = fmidas.probability_grid()

# %% [markdown]
# ## The conditionals
#
# These are in the paper's Appendix A.2. {doc}`appendix_conditionals` derives ours.
#
# ### The slab
#
# The paper draws $\theta_{ij} \sim N(P^{-1} c,\; \sigma_i^2 P^{-1})$, with $P = \tau_{ij}^2 I + \tilde Z_j' \Sigma^{-1} \tilde Z_j$. Its stacked product $\tilde Z_j' \Sigma^{-1} \tilde Z_j$ is our $W_{ii} Z_j' Z_j$, and its $c$ is ours.
#
# We draw from $N(P^{-1} c,\; P^{-1})$, with $P = I / (\sigma_i^2 \tau_{ij}^2) + W_{ii} Z_j' Z_j$.
#
# $P$ is a precision, so the variance $\tau^2$ must enter inverted. And $\Sigma^{-1}$ already divides the data's part by $\sigma_i^2$, so a further factor of $\sigma_i^2$ counts it twice.
#
# ### The odds of the slab
#
# The printed Bayes factor is $(\tau^2)^{-g/2}\, |P|^{-1/2} \exp(c' P^{-1} c / 2\sigma^2)$, with the printed $P$.
#
# Ours is $(\sigma_i^2 \tau_{ij}^2)^{-g/2}\, |P|^{-1/2} \exp(c' P^{-1} c / 2)$, with our $P$. The reasons are the same.
#
# ### The errors' links
#
# The paper adds $\operatorname{diag}(s_1^2, \dots, s_i^2)^{-1}$ to $U_{<i}' U_{<i}$. We add $\operatorname{diag}(s_1^2, \dots, s_{i-1}^2)$.
#
# The paper's prior gives $\alpha_{ik}$ the variance $\sigma_i^2 / s_k^2$, so its precision is in proportion to $s_k^2$. And $\alpha_i$ has only $i - 1$ entries.
#
# ### The error variances
#
# - The printed sum of squares covers every equation's residuals. Only equation $i$'s have variance $\sigma_i^2$.
# - The printed shape counts the $i - 1$ entries of $\alpha_i$, but their squares, $\sum_k s_k^2 \alpha_{ik}^2$, are missing from the scale.
# - The printed shape has $T - 1$ periods. That needs a flat intercept, integrated out, but the model there has none. Our sampler uses $T$, and `SpikeSlab` hands it $T - 1$ contrasts.
#
# ### The variance of an excluded slab
#
# For an excluded group, the paper gives $1 / \tau^2$ the law $\mathrm{Gamma}\big(\tfrac{g+1}{2}, \tfrac{\lambda^2}{2}\big)$. Its own prior gives that law to $\tau^2$, and so do we.
#
# The conditionals of an included $\tau^2$, of $\pi_i$ and of $\lambda^2$ are as printed.
#
# ### The evidence
#
# We put each printed detail, alone, into a correct sampler, and ran {ref}`Geweke's test <proofs>`.

# %% tags=["hide-input"]
settings, proofs = book.stored("proofs")
limit = proofs["geweke_plain"]["threshold"]
printed = [name for name in proofs if name.startswith(("wrong_slab", "wrong_odds", "wrong_alpha", "wrong_sigma", "wrong_tau"))]
book.say(
    f"The test rejects {sum(proofs[name]['largest'] > limit for name in printed)} of these {len(printed)} samplers, "
    f"and {'rejects' if proofs['geweke_plain']['largest'] > limit else 'passes'} the one with our conditionals."
)


def worst(name):
    return f"{np.abs(np.subtract(proofs[name]['sampled'], proofs[name]['exact'])).max():.3f}"


book.glue(departure_right=worst("inclusion_plain"), departure_printed=worst("wrong_inclusion"))

# %% [markdown]
# On a model small enough to solve exactly, our plain sampler misses no subset's probability by more than {glue:text}`departure_right`. With all the printed details, it misses one by {glue:text}`departure_printed`.
#
# (departure-dof)=
# ## The degrees of freedom
#
# The prior of $\sigma_i^2$ has shape $(v_0 + i - K)/2$. The appendix puts $v_{i0} = 1 + i/2$ in the place of $v_0$.
#
# That makes the first shape negative, and the prior improper, whenever $K \ge 3$. An inverse Wishart also needs one $v_0$ for all equations.
#
# We read $1 + i/2$ as the *shape*. That is exactly $v_0 = K + 2$, a common choice.

# %% tags=["hide-input"]
K = fmidas.SpikeSlab().factors
i = np.arange(1, K + 1)
shapes = {"literal reading": (1 + i / 2 + i - K) / 2, "v₀ = K + 2": (K + 2 + i - K) / 2}
book.table(
    pd.DataFrame(shapes, pd.Index(i, name="equation")).T,
    f"The prior's shapes with K = {K}, as in the paper's application. Each must be positive.",
    digits=2,
)

# %% [markdown]
# ## From a curve back to a distribution
#
# A curve does not say where its distribution lies. The paper assumes one fixed support, and cites earlier work for the way back. That integrates the curve, and rescales the result to fill the support {cite:p}`petersen_muller_2016`, as `inverse="stretch"` does.
#
# Our default, `inverse="integrate"`, adds up from a floor, such as zero income, without rescaling. With no floor, it works outwards from the median, which is then modelled with the curve. Whatever would leave the support is held at its end.
#
# The reason is the upper tail, which is long and hard to predict: rescaling passes its error on to everyone.

# %%
true = fmidas.Distributions(stats.gamma(2).ppf(grid * (1 - 1e-5))[None])
top = true.quantiles[0, -1]
curve = fmidas.to_lqd(true) + tail_error * (grid[:-1] >= 0.99)

inverses = {
    "stretch": fmidas.from_lqd(curve, (0, top)),
    "integrate": fmidas.from_lqd(curve, (0, top), anchor=(0, 0.0)),
}

# %% tags=["hide-input"]
levels = {"P10": 0.1, "P50": 0.5, "P90": 0.9, "P99.9": 0.999}
errors = {
    name: 100 * (found.quantile([*levels.values()]) / true.quantile([*levels.values()]) - 1)[0]
    for name, found in inverses.items()
}
book.table(
    pd.DataFrame(errors, list(levels)).T,
    f"Error in each percentile (%), for a gamma distribution whose curve is off by {tail_error:g} in the top 1% alone.",
    digits=1,
)

# %% [markdown]
# But by default an error low in the curve shifts every quantile above it. {ref}`The Monte Carlo <monte-carlo>` stretches, since its support really is fixed. {ref}`The US chapter <us-nowcast>` scores both.
#
# ## The bands, and noisy surveys
#
# The paper's bands leave out the error of keeping only $K$ factors. We {ref}`add it <truncation-error>`, unless `truncation_error=False`, as in the paper's Monte Carlo.
#
# The options `smooth`, `carry`, `changes` and `limit` are {ref}`our own <survey-monte-carlo>`. They are off in the paper's five models.
#
# ## The kernel estimate
#
# The paper smooths each survey with a plain kernel, and reads the curve off as $-\log \hat f(Q(\tau))$.
#
# That adds the kernel's variance, and so overstates inequality. We first *sharpen* the data, by two steps of deconvolution, and then smooth. We also reflect the kernel at a bound such as zero, and widen it in the far tails.
#
# We take the curve from the widths of the grid's cells, which makes the round trip exact, however thin the tails.

# %% tags=["hide-input"]
deviation = 0.8
bandwidth = 0.9 * deviation * households**-0.2
inner = np.clip(grid, 5e-6, 1 - 5e-6)
truth = fmidas.Distributions(deviation * stats.norm.ppf(inner)[None], transform="log")

rows = []
for logs in rng.normal(0, deviation, (surveys, households)):
    x = np.linspace(logs.min() - 4 * bandwidth, logs.max() + 4 * bandwidth, 400)
    cdf = stats.norm.cdf(x[:, None], logs, bandwidth).mean(axis=1)
    survey = pd.DataFrame({"year": 2000, "value": np.exp(logs)})
    estimates = {
        "plain kernel": fmidas.Distributions(np.interp(inner, cdf, x)[None], transform="log"),
        "sharpened": fmidas.Distributions.from_samples(survey, transform="log", bandwidth=bandwidth),
    }
    incomes = np.sort(np.exp(logs))
    gini = (2 * np.arange(households) + 1 - households) @ incomes / (households * incomes.sum())
    for name, estimate in estimates.items():
        variance = estimate.features(scale="transformed")["variance"].iloc[0]
        rows.append(
            {
                "estimate": name,
                "variance of logs added (%)": 100 * (variance / logs.var() - 1),
                "Gini points added": 100 * (estimate.features()["gini"].iloc[0] - gini),
                "100 × Hellinger": 100 * distances(truth, estimate)[1],
            }
        )
kernels = pd.DataFrame(rows).groupby("estimate").mean().rename_axis(None)
book.table(
    kernels,
    f"Means over {surveys} log-normal surveys of {households:,} households, at one bandwidth. The first two columns are against each survey's own figures, and the last is the distance from the true density.",
    digits=2,
)
plain, sharp = kernels["100 × Hellinger"]
book.glue(departure_distance=f"{abs(sharp / plain - 1):.0%} {'further from' if sharp > plain else 'closer to'}")

# %% [markdown]
# Removing bias can add noise. Here the sharpened density is {glue:text}`departure_distance` the truth than the plain one.
#
# ## The US exercise
#
# | | the paper | this book |
# |---|---|---|
# | data | Survey microdata from 1968. | Public histograms of the same variable, or your own microdata. |
# | calendar | A year's distribution is released the next March. | It is really published in September, so in April and July last year is unknown. |
# | units | Incomes are relative to two thirds of the year's GDP per head. | That figure is unknown at the time. `anchored` can project a unit, with its uncertainty. |
# | benchmarks | Two VARs. | Also `no_change`. |
#
# {ref}`us-nowcast` follows the paper's calendar, and {ref}`beat-last-year` the real one.
#
# ## The same model, computed differently
#
# | | the paper | this book |
# |---|---|---|
# | coefficients | Stacks the equations with a Kronecker product. | Uses cross products, with each group rotated once. |
# | $\sigma_i^2$ and $\alpha_i$ | Draws each given the other. | Draws them as one block. |
# | inclusion | One group at a time, given the other coefficients. | The same, and also {ref}`joint moves <joint-moves>` with many coefficients integrated out. |
# | ridge hyperparameters | Automatic differentiation. | {ref}`A gradient in closed form <appendix-ridge>`. |
#
# ## Settings that the paper leaves out
#
# These are **our assumptions**. {ref}`The Monte Carlo <monte-carlo>` lists its own.

# %% tags=["remove-input"]
model = fmidas.SpikeSlab()
book.glue(
    departure_degree=model.almon.degree,
    departure_lags=model.lags,
    departure_own_lags=model.own_lags,
    departure_cells=len(grid) - 1,
    departure_chains=model.chains,
    departure_burn=f"{model.burn:,}",
    departure_thin=model.thin,
    departure_draws=f"{model.draws:,}",
    departure_doublings=model.doublings,
)

# %% [markdown]
# | setting | what we assume | to change it |
# |---|---|---|
# | Beta prior† | The paper gives $d = 1$ and $c = \bar\kappa G^\nu$, with $\bar\kappa = 1 + 1/G$, but not $\nu$. We take $\nu = \bar\kappa$. | `SpikeSlabPrior(c=, d=)` |
# | tuning of $\lambda$† | Shrinking steps up the marginal likelihood, in a slowly widening range. {ref}`The steps' form and size <tuned-penalty>` are our own, as is holding one $\lambda$ for all chains after the burn-in. | `SpikeSlabPrior(penalty=)` |
# | Almon polynomial† | Degree {glue:text}`departure_degree`, with zero value and slope at the last lag. The factors' own lags are left free. | `almon` |
# | lags | {glue:text}`departure_lags` quarters of each indicator, and {glue:text}`departure_own_lags` of the factors' own. | `lags`, `own_lags` |
# | $s_i^2$ | The residual variance of an AR(1) for factor $i$. | `SpikeSlabPrior(scale=)` |
# | intercept and scaling | A flat intercept, whose uncertainty is in the bands. Each group is centred and scaled to unit size. | `sample_spike_slab` does neither |
# | chains | {glue:text}`departure_chains` chains each drop {glue:text}`departure_burn` sweeps, and keep one in {glue:text}`departure_thin`, for {glue:text}`departure_draws` draws in all. Until they mix, they go on to twice their length, up to {glue:text}`departure_doublings` times. | `chains`, `burn`, `thin`, `draws`, `doublings` |
# | support | The range of the published distributions, with room to move. | `support` |
# | grid | {glue:text}`departure_cells` cells, finer in the tails. | `probability_grid` |
# | bandwidth | Silverman's rule, at the survey's effective size. | `bandwidth` |
# | BVAR | The ridge prior, with no indicators. | |
# | scores | As defined in {doc}`scoring`. | |
#
# † The paper refers to {cite:t}`mogliani_simoni_2021` for the method. Unless called our own, these values follow two public ports of their sampler, unconfirmed against their article.
#
# ## Small slips
#
# | where | what is printed | how we read it |
# |---|---|---|
# | Section 2.1 | The kernel estimate divides by the grid's size. | By the sample's, to integrate to one. |
# | Section 2.1 | The basis is taken from $V$, in the decomposition $USV'$ of a grid-by-time matrix. | From $U$; $V$ holds the scaled scores. |
# | Section 2.2, Appendix A.1 | The indicators' lags start at 1. | At 0, as in Section 2: at $h = 0$, the year's fourth quarter is in. |
# | Section 2.3 | The forecast's error is $u_{t+K}$. | $u_{t+h}$. |
# | Appendix A.2 | $\tilde Z$ is built from column $j$ of $\tilde A$. | From column $i$, as in the equation before it. |
# | Section 4.2 | The example is for 1998, but the figure's note says 2002. | 1998. |
