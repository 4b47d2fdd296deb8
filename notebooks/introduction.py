# %% [markdown]
# (introduction)=
# # Introduction
#
# In January we know last year's GDP, jobs and prices. We do not know what happened to the income of a poor household, or of a typical one. That takes a survey, and in the United States it comes out only in September.
#
# To *nowcast* is to estimate such a figure before it is published. This book asks whether we can nowcast the **whole distribution** of income from the indicators that come out sooner.
#
# We start from the functional MIDAS model of {cite:t}`marcellino_renzetti_tornese`, which we call "the paper". It is *functional* because it predicts a curve, and MIDAS, for mixed data sampling, because it explains a yearly figure by quarterly ones. The idea is theirs, while the code and any mistakes in it are ours.

# %% tags=["parameters", "hide-cell"]
seed = 0  # seed of the simulated economy in the picture

# %% [markdown]
# ## The method in one picture
#
# A regression predicts a few numbers, whereas a distribution is a whole curve. So we turn curves into numbers, predict those, and turn them back.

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
peak = np.linspace(20, 45, 30)
zoom = four.inset_axes((0.55, 0.38, 0.44, 0.42), xticks=[], yticks=[], xmargin=0)
zoom.spines[:].set(visible=True, color="0.7")
for ax, grid in ((four, x), (zoom, peak)):
    band = 1e5 * np.quantile(draws.density(1000 * grid), [0.05, 0.5, 0.95], axis=0)
    ax.fill_between(grid, band[0], band[2], color=book.COLORS["ridge_almon"], alpha=0.35, linewidth=0, label="90% band")
    ax.plot(grid, band[1], color=book.COLORS["ridge_almon"], linewidth=1, label="nowcast")
zoom.text(0.5, 0.06, "the peak", fontsize=8, ha="center", transform=zoom.transAxes)
four.set(title="4. Back to a density, with a band", xlabel="Income ($ thousand)", ylabel="% per $ thousand")
four.legend(loc="upper right", ncols=2, columnspacing=1, handlelength=1.2, fontsize=8)
book.figure(
    fig,
    "From past densities to a nowcast of the next one, in a simulated economy. Darker lines are later years.",
    alt="Four panels: yearly densities, their transformed curves, a factor beside an indicator, and a nowcast density.",
)

# %% [markdown]
# 1. A survey gives {doc}`one density a year <densities>`.
# 2. Densities must be positive and add up to one, which a regression would not respect, so we move to a curve that has no such rules.
# 3. {doc}`Principal components <fpca>` reduce the curves to a few factors. We regress these on {doc}`quarterly indicators <mixed_frequencies>`, under {doc}`a prior that drops the useless ones <shrinkage>`.
# 4. {doc}`A sampler <gibbs>` draws this year's factors, and {doc}`each draw becomes a distribution <scoring>`.
#
# ## What we find
#
# We score a model by its errors in five percentiles, over those of repeating the last survey. Below one is better. The paper lacks that benchmark.
#
# **The paper's claim is that indicators help, and in simulation they do.** Its models clearly beat a VAR without indicators in {glue:text}`monte_carlo.ipynb::mc_wins:s` of {glue:text}`monte_carlo.ipynb::mc_comparisons:s` {doc}`comparisons <monte_carlo>`. {doc}`On US data <us_nowcast>` the claim holds for its ridge model at most. Its main model beats a Bayesian VAR on {glue:text}`us_nowcast.ipynb::bvar_wins_here:s` of {glue:text}`us_nowcast.ipynb::bvar_scores:s` scores, where the paper reports {glue:text}`us_nowcast.ipynb::bvar_wins_paper:s`. We have histograms, though, and not the paper's microdata.
#
# **On real surveys, the factors chase sampling noise.** So we smooth them, carry forward the part of last year's curve that they miss, and regress their changes. Over three US surveys, that takes the main model from {glue:text}`us_nowcast.ipynb::spike_slab:s` to {glue:text}`us_nowcast.ipynb::smooth_spike_slab:s`, and its ridge form from {glue:text}`us_nowcast.ipynb::ridge_almon:s` to {glue:text}`us_nowcast.ipynb::smooth_ridge:s`. The settings come from simulations, but the idea came from those years, and on no single survey is the gain more than chance could give.
#
# **Most surveys are too short for either.** Our own model, `pooled`, {doc}`predicts the change <anchored>` from the national accounts, and starts from what other countries show. On {glue:text}`travel.ipynb::travel_countries:s` {doc}`test countries <travel>` it scores {glue:text}`travel.ipynb::travel_score:s`. A one-line rule that follows households' income scores {glue:text}`travel.ipynb::travel_income_rule:s`, so most of the gain needs no model, and the rest could be chance ({glue:text}`travel.ipynb::travel_rule_p:s`). The 90% bands hold {glue:text}`travel.ipynb::travel_coverage:s` of outcomes, but only {glue:text}`travel.ipynb::travel_pandemic_coverage:s` in 2020-23.
#
# **A year's change in inequality is still out of reach.** For the Gini, `pooled` scores {glue:text}`travel.ipynb::travel_gini:s`. What we can nowcast is how much incomes grew, and hardly for whom.
#
# ## How to read this book
#
# | You want to | Read |
# |---|---|
# | learn the method | {doc}`the seven lectures <densities>`, for which you need regression and a little Bayes |
# | see it all at once | {doc}`from_scratch` |
# | see your country's incomes | {doc}`countries`, then {doc}`country` |
# | nowcast something else | {doc}`../book/choose`, then {doc}`own_data` |
# | start your own research | {doc}`extend`, and {doc}`../book/related` |
# | check the algebra | {doc}`the appendix <appendix_sur_midas>`, and {doc}`our corrections to the paper <departures>` |
# | teach it | {doc}`../book/instructors` |
#
# ## How to rerun it
#
# Every chapter is a notebook with a few parameters, folded away under its opening. Once fmidas is {doc}`installed <../book/rerun>`, one command reruns a chapter with other values and writes it as a page:
#
# ```console
# fmidas run fpca -p factors 2 --out mine
# ```
#
# The numbers and verdicts in its sentences then follow your results, except where the page says that it shows a stored run.
