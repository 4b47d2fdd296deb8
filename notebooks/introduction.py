# %% [markdown]
# (introduction)=
# # Introduction
#
# In January we know last year's GDP, jobs and prices. We do not know what happened to the income of a poor household, or of a typical one. In the United States, that survey comes out in September.
#
# To *nowcast* is to estimate such a figure before it is published. This book asks whether we can nowcast the **whole distribution** of income from the indicators that come out sooner.
#
# The method is the functional MIDAS model of {cite:t}`marcellino_renzetti_tornese`. The idea is theirs. The code, the tests and any mistakes in them are ours.

# %% tags=["parameters"]
seed = 0  # seed of the simulated economy in the picture

# %% [markdown]
# ## The method in one picture
#
# A regression predicts a few numbers, and a distribution is a curve. So we turn curves into numbers, predict those, and turn them back.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np

import fmidas
from fmidas import book

book.setup()
data = fmidas.simulate_dataset(seed=seed, households=None)
known = data.as_of("2020-01-31")
past, tau = known.distributions, known.distributions.probabilities
curves = fmidas.to_lqd(fmidas.Distributions(past.quantile(tau) / 1000))
scores = fmidas.FPCA(2).fit(curves, weights=np.diff(tau)).transform(curves)
draws = fmidas.RidgeAlmon(factors=2, draws=1000).fit(known, 2019, seed=seed).draws

x, shades = np.linspace(0, 200, 60), plt.cm.Blues(np.linspace(0.25, 1, len(past)))
fig, ((one, two), (three, four)) = plt.subplots(2, 2, figsize=(7.5, 5.2))
for density, curve, shade in zip(past.density(1000 * x), curves, shades, strict=True):
    one.plot(x, 1e5 * density, color=shade, linewidth=0.7)
    two.plot((tau[1:] + tau[:-1]) / 2, curve, color=shade, linewidth=0.7)
one.set(title="1. One density a year", xlabel="Income ($ thousand)", ylabel="% per $ thousand")
two.set(title="2. Curves that are free to move", xlabel="Probability", ylabel="Log quantile density", ylim=(3.5, 7.5))
output = known.indicators["output"]["1970":]
three.plot(output.index.year + output.index.quarter / 4, (output - output.mean()) / output.std(), color="0.75", linewidth=0.7, label="a quarterly indicator")
three.plot(past.index.year + 1, scores[:, 0] / scores[:, 0].std(), ".-", label="the first factor")
three.set(title="3. A few factors, regressed on indicators", ylabel="Standard deviations", ylim=(-3.5, 5.5))
three.legend(loc="upper left", ncols=2, columnspacing=1, fontsize=8)
band = 1e5 * np.quantile(draws.density(1000 * x), [0.05, 0.5, 0.95], axis=0)
four.fill_between(x, band[0], band[2], color=book.COLORS["ridge_almon"], alpha=0.35, linewidth=0, label="90% band")
four.plot(x, band[1], color=book.COLORS["ridge_almon"], linewidth=1, label="nowcast")
four.set(title="4. Back to a density, with a band", xlabel="Income ($ thousand)", ylabel="% per $ thousand")
four.legend()
book.figure(
    fig,
    "From past densities to a nowcast of the next one, in a simulated economy. Darker lines are later years.",
    alt="Four panels: yearly densities, their transformed curves, a factor beside an indicator, and a nowcast density.",
)

# %% [markdown]
# 1. A survey gives {doc}`one density a year <densities>`.
# 2. Densities must be positive and add up to one, so we move to a curve that has no such rules.
# 3. {doc}`Principal components <fpca>` reduce the curves to a few factors. We regress these on {doc}`quarterly indicators <mixed_frequencies>`, under {doc}`a prior that drops the useless ones <shrinkage>`.
# 4. {doc}`A sampler <gibbs>` draws this year's factors, and {doc}`each draw becomes a distribution <scoring>`.
#
# ## What we find
#
# **In the paper's simulation, the method works.** Indicators help about as much as the paper reports, though selecting them beats plain shrinkage only in the longer sample: see {doc}`monte_carlo`.
#
# **On US data, the paper's models do not improve on "the same as last year".** The paper has no such benchmark. In January, its main model's errors in the income percentiles are {glue:text}`us_nowcast.ipynb::last_january:s` times the benchmark's, and its bands are much too narrow: see {doc}`us_nowcast`.
#
# **Nowcasting the change does better.** Our `anchored` model starts from the last published distribution. Its errors are {glue:text}`beat_last_year.ipynb::ratio:s` times the benchmark's in the paper's units, and {glue:text}`beat_last_year.ipynb::real:s` times in constant dollars: see {doc}`beat_last_year`.
#
# That result has limits. In the paper's units the gain {glue:text}`beat_last_year.ipynb::significance:s` statistically significant. There is none for the Gini coefficient. The 90% bands hold the outcome {glue:text}`beat_last_year.ipynb::coverage:s` of the time. And the idea came from a look at the years that we score.
#
# **Several printed formulas need correcting.** {doc}`departures` lists each, with the evidence.
#
# ## How to read this book
#
# | You want to | Read |
# |---|---|
# | learn the method | the six chapters from {doc}`densities` on; you need regression and a little Bayes |
# | judge the evidence | {doc}`monte_carlo`, {doc}`us_nowcast` and {doc}`beat_last_year` |
# | see this year's incomes | {doc}`latest_nowcast` |
# | nowcast something else | {doc}`own_data` |
# | check the algebra | the appendix, from {doc}`appendix_sur_midas` on |
# | teach it | {doc}`../book/instructors` |
#
# ## How to rerun it
#
# Every chapter is a notebook that you can download from the top of its page. In a clone of the project, with Python 3.11 or newer:
#
# ```console
# make data book
# ```
#
# That fetches the US data, reruns the notebooks and writes the book to `_build/html`. Without the data, `make book` shows the US chapters from their saved outputs. {doc}`../book/rerun` explains how to change a chapter's parameters.
