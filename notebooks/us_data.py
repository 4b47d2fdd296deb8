# %% [markdown]
# (us-data)=
# # The US data
#
# How far can we trust the figures that we nowcast? Every spring, the Current Population Survey (CPS) asks US households what they received in the year before. A model is scored against their published answers, so a quirk of the survey counts as the model's error.

# %% tags=["parameters", "hide-cell"]
years = [1975, 1998, 2022]  # the income years whose densities are drawn

# %% tags=["needs-data", "hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import us

book.setup()
bins = us.household_bins()
dollars = fmidas.Distributions.from_bins(bins, transform="asinh")
incomes = fmidas.Distributions.from_bins(
    bins, transform="asinh", normalizer=2 / 3 * us.gdp_per_head()
)
if not isinstance(years, list):  # as the command line gives them: 1980, or "1980,2000"
    years = str(years).strip("[]").replace(",", " ").split()

# %% [markdown]
# ## The survey, on the paper's scale
#
# {cite:t}`marcellino_renzetti_tornese` use the microdata for 1968-2023, which need an IPUMS account. We have the same variable and weights as **histograms for 1972-2022**, in bins of \$5,000 at the prices of 2021.
#
# Prices and productivity multiply all incomes, which would swamp any change of shape. So *the paper's units* divide by GDP per head, and its scale then compresses the upper tail:
#
# $$
# x = \operatorname{asinh}\left(\frac{\text{household income}}{\tfrac23 \times \text{nominal GDP per head}}\right).
# $$
#
# The function $\operatorname{asinh}$ acts like a logarithm on large incomes, but accepts zero.

# %% tags=["hide-input"]
x, calendar = np.linspace(0, 4, 161), incomes.index.year
fig, (left, right) = plt.subplots(1, 2)
for year in years:
    left.plot(
        x, incomes.select(year).density(x, scale="transformed")[0], label=year
    )
left.set(xlabel="Income on the paper's scale", ylabel="Density")
left.legend()
features = incomes.features()
for name in ("p90", "p50", "p10"):
    index = 100 * features[name].to_numpy() / features[name].iloc[0]
    right.plot(calendar, index, label=name.upper())
right.set(ylabel=f"Income over GDP per head ({calendar[0]} = 100)")
right.legend()
drift = features.iloc[-1] / features.iloc[0] - 1
book.figure(
    fig,
    f"From {calendar[0]} to {calendar[-1]}, the 10th percentile (P10) moved by {drift['p10']:+.0%} against GDP per head, the median by {drift['p50']:+.0%}, and P90 by {drift['p90']:+.0%}.",
    alt="Income densities for the chosen years, and the paths of three percentiles over GDP per head.",
)
moves = np.log(features["p50"]).diff().dropna()
book.glue(move=f"{np.sqrt(np.mean(moves**2)):.1%}")

# %% [markdown]
# In a year the median moves by only {glue:text}`move` (in root mean square), and a useful nowcast must be more precise than that.
#
# ## Against the official figures
#
# Our histograms are at second hand. The Census Bureau's Table A-2 has another price index, so we compare growth.

# %% tags=["hide-input"]
census = us.census_table()
prices = us.consumer_prices()
annual_prices = prices.groupby(prices.index.year).mean()
median = dollars.features()["p50"].set_axis(calendar)
growth = pd.DataFrame(
    {
        "Histograms": 100 * np.log(median / annual_prices).diff(),
        "Table A-2": 100
        * np.log(census.summary["median"])
        .diff()
        .rename(lambda period: period.year),
    }
).dropna()
fig, ax = plt.subplots()
ax.plot(growth.index, growth, label=growth.columns)
ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
ax.set(ylabel="Growth of the real median (% a year)")
ax.legend(ncols=2)
correlation = growth.corr().iloc[0, 1]
book.figure(
    fig,
    f"The two sources' growth rates have a correlation of {correlation:.2f}.",
    alt="Two lines of yearly growth in real median income, one for each source.",
)
book.glue(median=f"${median[2019]:,.0f}")

# %% [markdown]
# For 2019 our median is {glue:text}`median` in that year's dollars, and the Census Bureau's is \$68,703.
#
# ## Top-coding and survey breaks
#
# The public file hides the largest incomes, which is called top-coding.
#
# | Income year | What changed |
# |---|---|
# | 1972-74 | Incomes are capped at \$50,000. |
# | 1995 | New top-coding raises top incomes. |
# | 2013 | The income questions were redesigned. |
# | 2017 | The processing system was replaced. |
#
# The first two affect only the histograms. Table A-2 prints the other two under both designs.

# %% tags=["hide-input"]
gini = features["gini"].set_axis(calendar)
fig, ax = plt.subplots()
ax.plot(calendar, gini, ".-", color=book.COLORS["actual"])
for year in (1975, 1995, 2013, 2017):
    ax.axvline(year - 0.5, color="C1", linestyle=":")
ax.set(ylabel="Gini coefficient of household income")
jump = gini.diff().abs().idxmax()
cause = ", when top-coding changed" if jump in (1975, 1995) else ""
book.figure(
    fig,
    f"The Gini coefficient's largest jump comes in {jump}{cause}. Dotted lines mark the breaks.",
    alt=f"The Gini coefficient from {calendar[0]} to {calendar[-1]}, with four breaks marked.",
)
earlier = us.census_table(repeated="earlier").summary["median"]
redesign = census.summary["median"] / earlier - 1
book.glue(
    before=f"{gini[1994]:.3f}",
    after=f"{gini[1995]:.3f}",
    **{f"break_{year}": f"{redesign[str(year)]:+.1%}" for year in (2013, 2017)},
)

# %% [markdown]
# In 1995 the Gini steps from {glue:text}`before` to {glue:text}`after`. The new designs moved the official median by {glue:text}`break_2013` in 2013 and by {glue:text}`break_2017` in 2017.
#
# No indicator foresees such a step, but we score these years too.
#
# The first bin mixes losses, zeros and small incomes, which we spread upwards from zero. Answers heap at round amounts, so we smooth the bins a little.
#
# ## The indicators
#
# Each of the paper's 22 series counts as known a month after its quarter, except federal receipts, which take three.

# %% tags=["hide-input"]
indicators = us.paper_indicators()
listed = us.indicator_table().set_index("mnemonic").rename_axis(None)
listed["from"] = [str(indicators[name].index[0]) for name in listed.index]
book.table(listed, "The quarterly indicators, by their FRED names.")

# %% tags=["hide-input"]
fig, axes = plt.subplots(6, 4, figsize=(7.5, 7), sharex=True)
for ax, (name, series) in zip(axes.flat, indicators.items(), strict=False):
    shown = series["1970":]
    ax.plot(
        shown.index.year + shown.index.quarter / 4,
        shown.to_numpy(),
        linewidth=0.6,
    )
    ax.set(title=name, xticks=[1980, 2000, 2020])
    ax.tick_params(labelsize=8)
for ax in axes.flat[len(indicators) :]:
    ax.set_visible(False)
for ax in axes.flat[len(indicators) - 4 :]:
    ax.tick_params(labelbottom=True)
extreme = sum(
    (series - series.median())["1970":].abs().idxmax().year == 2020
    for series in indicators.values()
)
book.figure(
    fig,
    f"For {extreme} of the {len(indicators)} series, the most extreme quarter is in 2020. A linear model takes such a value literally.",
    alt="Twenty-two small time series, one for each indicator.",
)

# %% [markdown]
# `pooled` also sees disposable income, and the pay of nonfarm businesses (two months late). Disposable income counts the stimulus payments of 2020-21, which the survey leaves out.
#
# Revised figures may flatter a backtest, so we also use the indicators' monthly counterparts as first published.

# %% tags=["hide-input"]
monthly = us.indicator_table("monthly").set_index("mnemonic").rename_axis(None)
book.table(monthly, "The monthly indicators, which every vintage has.")

# %% [markdown]
# ## Sources and credit
#
# | Data | Source |
# |---|---|
# | Income histograms | IPUMS CPS (University of Minnesota), variable `HHINCOME` with weight `ASECWTH`; tabulated in the GitHub repository `hamishhuggard/us-income-visualisations`, which states no licence |
# | Table A-2 | US Census Bureau; public domain |
# | Indicators and their vintages | FRED-QD and FRED-MD, by Michael McCracken and Serena Ng, Federal Reserve Bank of St. Louis; the S&P 500 and consumer sentiment are under copyright |
# | GDP, population and federal spending | FRED, the same bank |
# | Vintages of the aggregates | Real-Time Data Set, Federal Reserve Bank of Philadelphia |
#
# `fmidas data` {doc}`fetches <../book/rerun>` pinned copies from GitHub, which we have not compared with the publishers' own.

# %% tags=["hide-input"]
book.table(
    us.data_dates().loc["histograms":"population"].rename(columns={"last_period": "ends"}),
    "The files behind these pages.",
)
