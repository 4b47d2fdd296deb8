# %% [markdown]
# (latest-nowcast)=
# # The latest nowcast
#
# What happened to US household incomes in the year after the last survey in our data?
#
# We apply the {doc}`anchored model <beat_last_year>` to Census Table A-2 and to monthly indicators.

# %% tags=["parameters"]
as_of = None  # the date of the nowcast, such as "2026-01-31"; None is the date of the data
since = None  # the news is counted from this date; None is seven months earlier
threshold = 35_000  # an income in constant dollars; the share below it is reported
draws = 4000  # predictive draws in a nowcast
seed = 0  # seed of all the draws

# %% tags=["needs-data"]
import dataclasses

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import us

book.setup()
census, prices = us.census_table(), us.consumer_prices()
incomes = fmidas.Distributions.from_bins(
    census.bins, means=census.summary["mean"]
)
data = fmidas.Dataset(
    incomes,
    us.monthly_indicators(),
    publication_lag=9,
    units={"current dollars": prices / prices[str(census.dollar_year)].mean()},
)
model = fmidas.Anchored(draws=draws, breaks=census.breaks)
outlook = fmidas.nowcast(data, model, as_of=as_of, seed=seed)

# %% tags=["hide-input"]
latest, published = (
    outlook.nowcasts[0],
    outlook.published(below=threshold).iloc[-1],
)
year = latest.period.year
constant = latest.statistics(below=threshold)
growth = 100 * (constant.loc["p50"] / published["p50"] - 1)
book.glue(
    date=f"{outlook.as_of.day} {outlook.as_of:%B %Y}",
    year=year,
    last=year - 1,
    month=f"{pd.Period(outlook.known[list(data.indicators)].max()).strftime('%B %Y')}",
    dollars=census.dollar_year,
    median=f"${constant.loc['p50', 'estimate']:,.0f}",
    growth=f"{growth['estimate']:+.1f}%",
    band=f"{growth['lower']:+.1f}% to {growth['upper']:+.1f}%",
    ours=f"${published['p50']:,.0f}",
    official=f"${census.summary.loc[latest.period - 1, 'median']:,.0f}",
)

# %% [markdown]
# :::{admonition} The date of the data
# This nowcast is as of **{glue:text}`date`**. The last distribution is that of {glue:text}`last`, and the indicators run to {glue:text}`month`. Nothing published later is used, even if the official figure is out by the time you read this.
#
# `fmidas data --latest` fetches the publishers' newest files, and `fmidas book` then updates this page.
# :::
#
# ## Income year {glue:text}`year`
#
# We put the median at {glue:text}`median`, in the dollars of {glue:text}`dollars`. That is a real change of {glue:text}`growth`, with a 90% band from {glue:text}`band`.

# %% tags=["hide-input"]
LABELS = {name: name.upper() for name in ("p10", "p20", "p50", "p80", "p90")}
LABELS |= {
    "mean": "Mean",
    "gini": "Gini",
    "cv": "CV",
    "share_below": f"Below {threshold:,}",
}


def text(value):
    return f"{value:.3f}" if value < 100 else f"{round(value, -2):,.0f}"


def with_band(table):
    return table.map(text).apply(lambda row: "{} ({} to {})".format(*row), axis=1)


table = {
    f"{year - 1}": published.map(text),
    f"{year}, constant dollars": with_band(constant),
    f"{year}, current dollars": with_band(
        latest.statistics(unit="current dollars", below=threshold)
    ),
}
book.table(
    pd.DataFrame(table).loc[list(LABELS)].rename(LABELS),
    "Estimates with 90% bands. In current dollars, the bands include the uncertainty of any prices not yet published.",
)

# %% [markdown]
# Read these figures with three cautions.
#
# - **Trust changes more than levels.** We rebuild each distribution from nine brackets and a mean. For {glue:text}`last` that gives a median of {glue:text}`ours`, against the official {glue:text}`official`. The top bracket is open, so P90, the Gini and the CV lean on an assumed Pareto tail.
# - **The bands are too narrow**, on the evidence of {doc}`the last chapter <beat_last_year>`.
# - **Current dollars use the CPI.** The Census Bureau deflates with a chained index, which tends to rise a little less.

# %% tags=["hide-input"]
fig, axes = plt.subplots(2, 2, figsize=(7.5, 5.4), sharex=True)
titles = {
    "p50": "Median",
    "p10": "P10",
    "gini": "Gini",
    "share_below": f"Share below \\${threshold:,}",
}
for ax, (name, title) in zip(axes.flat, titles.items(), strict=True):
    outlook.plot(name, ax, below=threshold, periods=10)
    ax.set(
        title=title,
        ylabel=f"{census.dollar_year} dollars" if name.startswith("p") else "",
    )
    if name != "p50":
        ax.get_legend().remove()
book.figure(
    fig,
    "The fans start at the last survey. The less of a year the indicators have seen, the wider its band.",
    alt="Fan charts of the median, the tenth percentile, the Gini and the share below a threshold.",
)

# %% [markdown]
# ## Who gained?
#
# Each draw is a whole distribution, so we can ask how every percentile grew.

# %% tags=["hide-input"]
tau = np.arange(5, 96) / 100
before = outlook.history[-1].quantile(tau)[0]


def growth_band(nowcast):
    return np.quantile(
        100 * (nowcast.draws.quantile(tau) / before - 1),
        [0.05, 0.25, 0.5, 0.75, 0.95],
        axis=0,
    )


band, color = growth_band(latest), book.COLORS["anchored"]
fig, ax = plt.subplots()
for edges, alpha, label in (([0, 4], 0.18, "90% band"), ([1, 3], 0.35, "50% band")):
    ax.fill_between(100 * tau, *band[edges], color=color, alpha=alpha, linewidth=0, label=label)
ax.plot(100 * tau, band[2], color=color, label="anchored")
ax.axhline(0, color=book.COLORS["no_change"], linestyle=":", label="no_change")
ax.set(xlabel="Percentile", ylabel=f"Real growth, {year - 1} to {year} (%)")
ax.legend(ncols=4, loc="lower center")
book.figure(
    fig,
    "Differences between percentiles are small beside the uncertainty of each.",
    alt="Nowcast income growth at each percentile, inside a wide band.",
)
ends = latest.draws.quantile([0.1, 0.9]) / outlook.history[-1].quantile(
    [0.1, 0.9]
)
book.glue(top_faster=f"{np.mean(ends[:, 1] > ends[:, 0]):.0%}")

# %% [markdown]
# P90 grew faster than P10 in {glue:text}`top_faster` of the draws.
#
# ## Step through the releases
#
# Move the slider to see the nowcast as each month's figures arrive. Until September, the model must also estimate the year before.

# %% tags=["hide-input"]
real = dataclasses.replace(data, units={})  # the rest is in constant dollars
quick = fmidas.Anchored(draws=min(draws, 2000), breaks=census.breaks)
days = pd.date_range(
    f"{year}-02-01",
    min(outlook.as_of, pd.Timestamp(f"{year + 1}-01-31")),
    freq="ME",
)
if len(days) > 1:
    path = [quick.fit(real.as_of(day), year, seed=seed) for day in days]
    bands = np.array([growth_band(each) for each in path])
    readouts = [
        f"Last survey: {each.known['distribution']}. Share of {year} seen: {1 - each.horizon:.0%}. "
        f"Median: {middle[2]:+.1f}% ({middle[0]:+.1f}% to {middle[4]:+.1f}%)."
        for each, middle in zip(path, bands[:, :, len(tau) // 2], strict=True)
    ]
    book.slider(
        100 * tau,
        bands[:, 2],
        band=(bands[:, 0], bands[:, 4]),
        controls={"End of": [f"{day:%b %Y}" for day in days]},
        readouts=readouts,
        reference=np.zeros(len(tau)),
        xticks={level: f"P{level}" for level in (10, 30, 50, 70, 90)},
        xlabel="Percentile",
        ylabel=f"{year} over {year - 1} (%)",
        caption=f"The 90% band narrows most when the survey for {year - 1} comes out. Growth is measured from that survey throughout, and the indicators are today's revised figures.",
        alt="Nowcast growth by percentile, with its band, on the date chosen with the slider.",
        color=color,
    )

# %% [markdown]
# ## The news
#
# Which releases moved the nowcast? We add them one series at a time and refit, so the moves add up to the whole revision.

# %%
earlier = real.as_of(since or outlook.as_of - pd.offsets.MonthEnd(7))
moves = fmidas.news(
    model, earlier, real.as_of(outlook.as_of), year, statistics=["p50"], seed=seed
)

# %% tags=["hide-input"]
noise, shown = moves.attrs["noise"]["p50"], moves["p50"].iloc[::-1]
fig, ax = plt.subplots(figsize=(7.5, 1.2 + 0.2 * len(shown)))
ax.axvspan(
    -2 * noise,
    2 * noise,
    color="0.9",
    label="simulation noise (two standard errors)",
)
ax.barh(shown.index, shown, color=color)
ax.set(xlabel=f"Move in the median ({census.dollar_year} dollars)")
ax.tick_params(axis="y", labelsize=8)
fig.legend(loc="outside upper right")
book.figure(
    fig,
    "Only a bar that leaves the grey band is clearly news.",
    alt="A bar for each release, showing how far it moved the nowcast of the median.",
)
book.glue(
    since=f"{earlier.date.day} {earlier.date:%B %Y}",
    before=f"${moves.attrs['before']['p50']:,.0f}",
    after=f"${moves.attrs['after']['p50']:,.0f}",
    largest=shown.abs().idxmax() if len(shown) else "none",
)

# %% [markdown]
# Since {glue:text}`since` the median has moved from {glue:text}`before` to {glue:text}`after`. The largest part came from the release "{glue:text}`largest`".
#
# Where two series carry the same news, the one added first gets the credit. These are moves in an estimate, not causes of income.
