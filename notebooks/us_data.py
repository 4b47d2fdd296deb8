# %% [markdown]
# (us-data)=
# # The US data
#
# Every spring the Current Population Survey (CPS) asks households what they received in the year before. The answers are the distribution that we nowcast.
#
# This chapter shows that distribution, the indicators that come out sooner, and the flaws of both.
#
# The data belong to others and are not part of this project. `fmidas data` fetches them; {doc}`../book/rerun` has the details.

# %% tags=["parameters"]
years = [1975, 1998, 2022]  # the income years whose densities are drawn

# %% tags=["needs-data"]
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
incomes

# %% [markdown]
# ## What we have, and what the paper had
#
# {cite:t}`marcellino_renzetti_tornese` use the survey's microdata for 1968-2023. Those need an IPUMS account, and we do not have them.
#
# We have the same variable, total household income with household weights, as **histograms for 1972-2022**. Their bins are \$5,000 wide in the prices of 2021.
#
# So our first sample is shorter, our last year is one earlier, and we cannot see inside a bin. If you have an extract, {doc}`us_nowcast` will run on it.
#
# ## The paper's scale
#
# Prices and productivity multiply all incomes over the decades. The paper removes that trend, and then compresses the upper tail:
#
# $$
# x = \operatorname{asinh}\left(\frac{\text{household income}}{\tfrac23 \times \text{nominal GDP per head}}\right).
# $$
#
# The function $\operatorname{asinh}$ is close to a straight line near zero and to a logarithm far from it. Unlike the logarithm, it accepts an income of zero.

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
book.figure(
    fig,
    "Household incomes have lagged behind GDP per head, and the low and middle ones most.",
    alt="Three income densities that shift left over time, and three falling percentile lines.",
)
moves = np.log(features["p50"]).diff().dropna()
book.glue(move=f"{np.sqrt(np.mean(moves**2)):.1%}")

# %% [markdown]
# The drift is large over fifty years and small in any one: the median's root mean squared change is {glue:text}`move` a year. That is why "the same as last year" is hard to beat.
#
# ## A check against the official figures
#
# The Census Bureau's Table A-2 gives the official median, with nine income brackets. It is coarse, but it runs from 1967 to 2024.
#
# The two sources use different price indexes. We therefore compare the yearly growth of their medians.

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
book.figure(
    fig,
    "The histograms tell the same story as the official table.",
    alt="Two lines of yearly growth in real median income, which nearly coincide.",
)
book.glue(
    correlation=f"{growth.corr().iloc[0, 1]:.2f}", median=f"${median[2019]:,.0f}"
)

# %% [markdown]
# The correlation is {glue:text}`correlation`. For 2019 our median is {glue:text}`median` in that year's dollars; the Census Bureau's figure is \$68,703.
#
# ## Top-coding and survey breaks
#
# Some moves in the data are moves in the survey.
#
# | Income year | What changed |
# |---|---|
# | 1972-74 | Incomes in the public file are capped at \$50,000. |
# | 1995 | The public file treats top incomes differently, which raises them. |
# | 2013 | The income questions were redesigned. |
# | 2017 | The processing system was replaced. |
#
# The first two affect the histograms alone. Table A-2 prints 2013 and 2017 under both designs, which measures those two breaks.

# %% tags=["hide-input"]
gini = features["gini"].set_axis(calendar)
fig, ax = plt.subplots()
ax.plot(calendar, gini, ".-", color=book.COLORS["actual"])
for year in (1975, 1995, 2013, 2017):
    ax.axvline(year - 0.5, color="C1", linestyle=":")
ax.set(ylabel="Gini coefficient of household income")
book.figure(
    fig,
    "The largest jump in the Gini coefficient comes from a change in top-coding. Dotted lines mark the breaks.",
    alt="The Gini coefficient rises from 1972 to 2022, with a step in 1995.",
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
# No indicator can foresee such a step. We score every model on the figures as published, breaks and all.
#
# Two smaller flaws come with the histograms. The first bin mixes losses, zeros and small incomes; we spread it upwards from zero. And answers heap at round amounts, so we smooth the bins a little.
#
# ## The indicators
#
# We use the paper's 22 quarterly series, with its transformations.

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
book.figure(
    fig,
    "In many series, 2020 dwarfs every other year. Each is in the units of the table above.",
    alt="Twenty-two small time series, many with a spike in 2020.",
)

# %% [markdown]
# These are today's figures, revised many times since they first came out. For a test on the figures as first published, we use monthly counterparts from the FRED-MD vintages.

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
# | Quarterly and monthly indicators, and vintages | FRED-QD and FRED-MD, by Michael McCracken and Serena Ng, Federal Reserve Bank of St. Louis; the S&P 500 and consumer sentiment are under copyright |
# | GDP, population and federal spending | FRED, Federal Reserve Bank of St. Louis |
#
# Our files are copies kept in public GitHub repositories, pinned by commit and hash. We have not compared them with the publishers' own.

# %% tags=["hide-input"]
book.table(
    us.data_dates().rename(columns={"last_period": "ends"}),
    "The files behind these pages.",
)
