# %% [markdown]
# (beat-last-year)=
# # Does it beat last year?
#
# An analyst asks what is happening to incomes this year, and how sure we are. {doc}`The paper's models <us_nowcast>` do not give a useful answer, because "the same as last year" does about as well or better.
#
# This chapter tests a model built for that question, on the real calendar.

# %% tags=["parameters"]
start = 1998  # first income year that is scored
end = 2022  # last one, for the histograms; Table A-2 is scored to its end
group = "All races"  # a population group of Table A-2; "Black + Black alone" joins two
draws = 4000  # predictive draws in a nowcast
seed = 0  # seed of all the draws

# %% tags=["needs-data"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import us

book.setup()

# %% [markdown]
# ## The model and its rivals
#
# The `anchored` model keeps the last published distribution and nowcasts only how it has *changed*: in location, in scale, in shape and in the upper tail. {doc}`appendix_anchored` derives it.
#
# It has two rivals.
#
# - `no_change` repeats the last published distribution.
# - `aged` grows every income in that distribution at the rate of personal income per head, which is known each month.
#
# All three see a year's distribution only from the next September. And we compare them in units that inflation does not move, since beating last year's *dollars* would be easy.

# %%
models = [
    fmidas.NoChange(draws=draws),
    fmidas.Aged(draws=draws),
    fmidas.Anchored(draws=draws),
]


def quarterly(monthly):
    months = monthly.interpolate().groupby(monthly.index.asfreq("Q"))
    return months.mean()[months.count() == 3]


def january(incomes, aggregate, models=models, **years):
    """Score the nowcasts made just after each year's end, eight months before the survey."""
    data = fmidas.Dataset(
        incomes,
        us.paper_indicators(),
        publication_lag=9,
        units={"income": aggregate.dropna()},
    )
    return fmidas.backtest(
        data, models, horizons=[0], seed=seed, progress=False, **years
    )


bins, income = us.household_bins(), quarterly(us.income_per_head())
incomes = fmidas.Distributions.from_bins(
    bins, transform="asinh", normalizer=2 / 3 * us.gdp_per_head()
)
result = january(
    incomes, income / us.quarterly_gdp_per_head(), start=start, end=end
)

# %% [markdown]
# :::{admonition} These years are not a clean hold-out
# :class: warning
# The idea of modelling changes came from a look at 1998-2022. We then fixed the model's design and its prior on simulations and on the years before 1998, and wrote down four targets.
#
# We have not changed the design since scoring it. [Every variant that we scored](#every-variant-that-we-tried) is listed below.
# :::
#
# ## The result
#
# First in the paper's units: income over GDP per head.

# %% tags=["hide-input"]
HEADINGS = {
    "rmse_log_quantiles": "Log quantiles",
    "p_value": "p",
    "rmse_original_gini": "Gini",
    "kl": "KL",
    "crps_log_quantiles": "CRPS",
    "coverage": "Coverage",
}


def scores(result, benchmark):
    row = result.ratios(benchmark).loc[("anchored", 0.0)].copy()
    row["p_value"] = result.p_values(benchmark).loc[
        ("anchored", 0.0), "rmse_log_quantiles"
    ]
    row["coverage"] = result.table().loc[("anchored", 0.0), "coverage_quantiles"]
    return row[list(HEADINGS)].rename(HEADINGS)


def compare(result, caption):
    samples = {"all years": result, "without 2020-21": result.without(2020, 2021)}
    rows = {
        (b, s): scores(r, b)
        for b in ("no_change", "aged")
        for s, r in samples.items()
    }
    table = pd.DataFrame(rows).T.rename_axis(["against", "years"])
    book.table(table, caption)
    return table


table = compare(
    result,
    f"The anchored model's errors over its rivals', in January, {start}-{end}.",
)
main, calm = (
    table.loc[("no_change", "all years")],
    table.loc[("no_change", "without 2020-21")],
)
book.glue(
    ratio=f"{main['Log quantiles']:.3f}",
    calm=f"{calm['Log quantiles']:.3f}",
    significance="is" if main["p"] < 0.05 else "is not",
    gini=f"{main['Gini']:.2f}",
    coverage=f"{main['Coverage']:.0%}",
    years=end - start + 1,
)

# %% [markdown]
# "Log quantiles" averages the RMSE ratios for log P10, P20, P50, P80 and P90. Its p-value is from a two-sided Diebold-Mariano test with the small-sample correction. CRPS scores the whole predictive distribution of those five, and coverage is how often their 90% bands held the outcome.
#
# The percentiles' errors are {glue:text}`ratio` of those of `no_change`, and {glue:text}`calm` without the pandemic. With {glue:text}`years` years, the gain {glue:text}`significance` significant at 5%.
#
# For the Gini the ratio is {glue:text}`gini`. The indicators say more about the level of incomes than about inequality.

# %% tags=["hide-input"]
quantiles, gini, kl, coverage = main[["Log quantiles", "Gini", "KL", "Coverage"]]
targets = {
    "Log quantiles, over no_change": (
        "0.85 or less",
        quantiles,
        quantiles <= 0.85,
    ),
    "Gini, over no_change": ("1 or less", gini, gini <= 1),
    "KL, over no_change": ("1 or less", kl, kl <= 1),
    "Coverage of the 90% bands": (
        "0.85 to 0.95",
        coverage,
        0.85 <= coverage <= 0.95,
    ),
}
verdicts = pd.DataFrame.from_dict(
    targets, "index", columns=["Target", "Result", "Verdict"]
)
verdicts["Verdict"] = verdicts["Verdict"].map({True: "met", False: "missed"})
book.table(
    verdicts,
    "The targets that we set beforehand. Another seed moves the third decimal, so a verdict that turns on it is a tie.",
)

# %% tags=["hide-input"]
rows = result.nowcasts.set_index(["statistic", "model", "period"]).sort_index()
fig, axes = plt.subplots(3, 1, figsize=(7.5, 6), sharex=True)
for ax, name in zip(axes, ["p90", "p50", "p10"], strict=True):
    before = rows.loc[(name, "no_change"), "estimate"]
    change = 100 * np.log(
        rows.loc[
            (name, "anchored"), ["estimate", "lower", "upper", "actual"]
        ].div(before, axis=0)
    )
    year, color = change.index.astype(int), book.COLORS["anchored"]
    ax.fill_between(
        year,
        change["lower"],
        change["upper"],
        color=color,
        alpha=0.2,
        linewidth=0,
        label="90% band",
    )
    ax.plot(year, change["estimate"], color=color, label="anchored")
    ax.axhline(
        0, color=book.COLORS["no_change"], linestyle=":", label="no_change"
    )
    ax.plot(
        year,
        change["actual"],
        "o",
        color=book.COLORS["actual"],
        markersize=4,
        label="published",
    )
    ax.set(ylabel=f"Change in {name.upper()} (%)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
book.figure(
    fig,
    "The nowcast catches part of each year's change in income over GDP per head, but too many outcomes fall outside its bands.",
    alt="Yearly changes in three percentiles, with the January nowcast and its band.",
)
held = rows.loc[(["p10", "p20", "p50", "p80", "p90"], "anchored"), :]
missed = (
    (~held["actual"].between(held["lower"], held["upper"]))
    .groupby("period")
    .sum()
)
tau = np.array([0.1, 0.2, 0.5, 0.8, 0.9])
changes = (
    pd.DataFrame(np.log(incomes.quantile(tau)), incomes.index.year)
    .diff()
    .dropna()
)
surprises = (changes - changes.expanding().mean().shift()).loc[start:end]
book.glue(
    bad_years=", ".join(missed.index[missed >= 3]) or "no year",
    rougher=f"{(changes.loc[start:end].std() / changes.loc[: start - 1].std()).mean():.1f}",
    drift=f"{np.sqrt((surprises**2).mean() / (changes.loc[start:end] ** 2).mean()).mean():.3f}",
)

# %% [markdown]
# The bands missed three or more of the five percentiles in {glue:text}`bad_years`. The model assumes a constant variance, but yearly changes in the scored years have {glue:text}`rougher` times the standard deviation of earlier ones.
#
# A part of the gain needs no indicators. Incomes drift down against GDP per head, and adding each percentile's average past change to last year's figure gives a ratio of {glue:text}`drift`.
#
# ## In constant dollars
#
# Dividing by GDP per head already removes much of the business cycle, and so helps `no_change`. People ask about purchasing power, so we repeat the test on incomes divided by the consumer price index.

# %%
prices = quarterly(us.consumer_prices())
prices = prices / prices["2021"].mean()
deflator = prices.groupby(prices.index.year).mean()
real = fmidas.Distributions.from_bins(
    bins, transform="asinh", normalizer=50_000 * deflator
)
in_dollars = january(real, income / prices, start=start, end=end)

# %% tags=["hide-input"]
table = compare(
    in_dollars, f"The same comparison in constant dollars, {start}-{end}."
)
book.glue(real=f"{table.iloc[0, 0]:.2f}", real_aged=f"{table.iloc[2, 0]:.2f}")

# %% [markdown]
# Here the ratio to `no_change` is {glue:text}`real`, and to `aged` it is {glue:text}`real_aged`.
#
# ## How low could the error go?
#
# The published figure is itself an estimate from a sample. A nowcast that knew the truth would still miss it by the survey's sampling error.
#
# Table A-2 gives that error for the median. For the percentile at $\tau$, we scale it by $\sqrt{\tau(1-\tau)}$ times the slope of the log quantile function, as in a simple random sample.

# %%
official = us.census_table().summary.loc[str(start) : str(end)]
median_error = (official["median_moe"] / 1.645 / official["median"]).to_numpy()
scored = incomes.select(start, end)
spread = np.sqrt(tau * (1 - tau)) * np.log(
    scored.quantile(tau + 0.02) / scored.quantile(tau - 0.02)
)
floor = np.sqrt(
    np.mean((median_error[:, None] * spread / spread[:, [2]]) ** 2, axis=0)
)

# %% tags=["hide-input"]
errors = 100 * result.table().filter(like="rmse_log_").droplevel("horizon")
errors.columns = errors.columns.str[-3:].str.upper()
errors.loc["sampling error"] = 100 * floor
book.table(
    errors.rename_axis(None),
    "Root mean squared errors in the paper's units, in per cent.",
    digits=2,
)
book.glue(
    floor=f"{(errors.loc['sampling error'] / errors.loc['no_change']).mean():.2f}"
)

# %% [markdown]
# So a perfect model would have a ratio near {glue:text}`floor`. This is rough: successive surveys share households, and a redesign adds error that no margin counts.
#
# ## Earlier in the year
#
# In April and July, last year's distribution is not yet out. The model must then bridge two years, and `no_change` is two years old.


# %% tags=["hide-input"]
def stored(rows):
    return (
        pd.DataFrame(rows)
        .rename(columns=HEADINGS)
        .set_index(["model", "horizon"])[list(HEADINGS.values())]
    )


run, rows = book.stored("us_horizons")
months = {0.75: "April", 0.5: "July", 0.25: "October", 0.0: "January"}
book.table(
    stored(rows).rename(index=months).rename_axis(["model", "made in"]),
    f"Errors over those of no_change on the same date, in the paper's units, {run['start']}-{run['end']}. Stored by python -m benchmarks.us timing.",
    digits=2,
)

# %% [markdown]
# ## What do revisions cost?
#
# So far the indicators were today's revised figures. The FRED-MD vintages let each January see only the {doc}`monthly series <us_data>` as they stood then.

# %% tags=["hide-input"]
run, tried = book.stored("us_variants")
vintages = stored(tried["vintages"]).droplevel("horizon").rename_axis(None)
book.table(
    vintages,
    f"The anchored model on monthly indicators: errors over those of no_change in January, {run['vintages_start']}-{run['end']}. Stored by python -m benchmarks.us variants.",
)
book.glue(
    revised=f"{vintages.iloc[0, 0]:.3f}", vintage=f"{vintages.iloc[1, 0]:.3f}"
)

# %% [markdown]
# The ratio is {glue:text}`revised` on revised figures and {glue:text}`vintage` on those that were available. A gap of that size, either way, is within the noise of so short a sample.
#
# Only the indicators have vintages here. The distributions, and the GDP per head that divides them, are today's.
#
# ## Every variant that we tried
#
# Our first look at these years tried two rough models of the change. One for the log percentiles helped, and one for the log quantile density on a fixed support did not.
#
# The four variants below were chosen before the anchored model was first scored. With the vintages above, they are the only others that we ran on these years. Some score better than the default. We have not adopted them, since that would be choosing on the years that we report.

# %% tags=["hide-input"]
book.table(
    stored(tried["variants"]).droplevel("horizon").rename_axis(None),
    f"Errors over those of no_change in January, in the paper's units, {run['start']}-{run['end']}. The breaks are {', '.join(map(str, run['breaks']))}.",
)

# %% [markdown]
# On the years before 1998 we tried more. The choices, with the one that we kept in bold, were:
#
# - the penalty $\lambda$: 1.5, 3, **5**, 6 or 10;
# - the prior odds against an indicator: **even**, 4 to 1, or the sparse default of `spike_slab`;
# - what an indicator contributes: its annual mean, its growth from one annual average to the next, or **that growth and a down-weighted change in it**;
# - the intercept: **flat**, or selected like a regressor;
# - the own past: lagged changes, or **the last location and scale**;
# - the body's equations: one, three or **seven**.
#
# ## A second source: Table A-2
#
# The Census Bureau's table has only nine brackets, but it is official, is in constant dollars, and runs to 2024. It also covers groups of the population.
#
# The categories changed in 2002, so most groups have two series. Joining two with `+` marks the seam as a break.

# %%
parts = [us.census_table(name.strip()) for name in group.split("+")]
summary = pd.concat([part.summary for part in parts]).sort_index()
brackets = pd.concat([part.bins for part in parts])
options = {"transform": "asinh", "normalizer": pd.Series(50_000.0, summary.index)}
try:  # the published mean pins down the open top bracket
    census = fmidas.Distributions.from_bins(
        brackets, means=summary["mean"], **options
    )
except fmidas.InputError as error:
    print(f"The means are not used: {error}")
    census = fmidas.Distributions.from_bins(brackets, **options)

seams = [part.summary.index.min() for part in parts[1:]]
first_year = max(
    start, summary.index[0].year + 12
)  # leave a dozen years to learn from
second = january(
    census,
    us.income_per_head(real=True),
    [*models[:2], fmidas.Anchored(draws=draws, breaks=seams)],
    start=first_year,
)

# %% tags=["hide-input"]
table = compare(
    second,
    f"Table A-2, {group}: the anchored model's errors over its rivals' in January, {first_year}-{summary.index[-1]}.",
)
book.glue(
    census=f"{table.iloc[0, 0]:.2f}", census_coverage=f"{table.iloc[0, -1]:.0%}"
)

# %% [markdown]
# The ratio to `no_change` is {glue:text}`census`, and the bands' coverage is {glue:text}`census_coverage`.
#
# This is the same survey over nearly the same years. It checks our reading of the histograms, and is not independent evidence for the model.
#
# ## What to take away
#
# - For the *level* of incomes, the nowcast has smaller errors than last year's figure. The gain is moderate, and a sample this short cannot make it certain.
# - For *inequality*, expect nothing beyond last year's figure.
# - Read the 90% bands as narrower than they should be.
#
# {doc}`The next chapter <latest_nowcast>` applies the model to the latest year.
