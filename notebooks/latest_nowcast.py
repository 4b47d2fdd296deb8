# %% [markdown]
# (latest-nowcast)=
# # The latest nowcast
#
# What happened to US household incomes in the year after the last survey in our data? The official answer takes until September, so anyone who must decide something sooner needs an estimate, and needs to know how far to trust it.
#
# This chapter gives ours, together with the record of the very same method in past years.

# %% tags=["parameters", "hide-cell"]
as_of = None  # the date of the nowcast, such as "2026-01-31"; None is the date of the data
since = None  # the news is counted from this date; None is seven months earlier
threshold = 35_000  # an income in constant dollars; the share below it is reported
draws = 4000  # predictive draws in a nowcast
seed = 0  # seed of all the draws

# %% tags=["needs-data:census", "needs-data:fred_md", "needs-data:fred_qd", "definitions", "hide-cell"]
import warnings
from dataclasses import dataclass, field, replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import us

# %% [markdown]
# ## The method
#
# We use the {doc}`pooled model <beat_last_year>` on the Census Bureau's Table A-2. It sees real GDP, prices, unemployment and the {doc}`monthly indicators <us_data>`, and it does not learn from the two years in which the survey was redesigned. Its prior leaves the US out, so that we can test it on US years.
#
# The table gives nine brackets and a mean, from which we rebuild each year's distribution. The rebuilt median is close to the official one, but readers will compare us with the official figure. So we nowcast the *growth* of the rebuilt distribution, and carry that growth onto the official median.
#
# Write $m_t$ for the official median over the rebuilt one in year $t$. We multiply all nowcast incomes by the last known $m_t$, which leaves inequality as it was. The next $m_t$ will differ a little, so each draw also gets a normal error, as large as the past changes in $\log m_t$.


# %% tags=["definitions"]
@dataclass(frozen=True, kw_only=True)
class OnOfficialMedian(fmidas.Anchored):
    factors: pd.Series = field(repr=False, compare=False)

    def predict(self, known, period, seed):
        m = self.factors[known.distributions.index]  # the years known by then
        rebuilt = replace(
            known, distributions=known.distributions.times(1 / m.to_numpy())
        )
        nowcast = super().predict(rebuilt, period, seed)
        size = np.sqrt((np.log(m).diff(known.steps(period)) ** 2).mean())
        errors = np.random.default_rng(seed).normal(0, size, self.draws)
        return replace(
            nowcast, draws=nowcast.draws.times(m.iloc[-1] * np.exp(errors))
        )


def configuration(**options):
    """The data and the model, for this page and for its backtest alike."""
    census = us.census_table()
    rebuilt = fmidas.Distributions.from_bins(
        census.bins, means=census.summary["mean"]
    )
    factors = census.summary["median"] / rebuilt.quantile(0.5)[:, 0]
    data = fmidas.Dataset(
        rebuilt.times(factors.to_numpy()),
        us.monthly_indicators(),
        aggregates=us.aggregates(),
        publication_lag=9,
    )
    prior = fmidas.PooledPrior.shipped(without="United States")
    return data, OnOfficialMedian(
        factors=factors, pooled=prior, breaks=census.breaks, **options
    )


# %% tags=["hide-input"]
book.setup()
real, model = configuration(draws=draws)
dollar_year, prices = us.census_table().dollar_year, us.consumer_prices()
data = replace(real, units={"current dollars": prices / prices[str(dollar_year)].mean()})
outlook = fmidas.nowcast(data, model, as_of=as_of, seed=seed)

latest, published = outlook.nowcasts[0], outlook.published(below=threshold).iloc[-1]
year, factors = latest.period.year, model.factors[outlook.history.index]
constant = latest.statistics(below=threshold)
growth = 100 * (constant.loc["p50"] / published["p50"] - 1)


def day(date):
    return f"{date.day} {date:%B %Y}"


book.glue(
    date=day(outlook.as_of),
    year=year,
    last=year - 1,
    month=pd.Period(outlook.known[list(data.indicators)].max()).strftime("%B %Y"),
    dollars=dollar_year,
    median=f"${round(constant.loc['p50', 'estimate'], -2):,.0f}",
    growth=f"{growth['estimate']:+.1f}%",
    band=f"{growth['lower']:+.1f}% to {growth['upper']:+.1f}%",
    ours=f"${published['p50'] / factors.iloc[-1]:,.0f}",
    official=f"${published['p50']:,.0f}",
    rebuilding=f"{np.sqrt((np.log(factors).diff() ** 2).mean()):.2%}",
)

# %% [markdown]
# For {glue:text}`last` the rebuilt median is {glue:text}`ours` and the official one {glue:text}`official`. Up to that year, the rebuilding error in a year's growth has a root mean square of {glue:text}`rebuilding`.
#
# ## Income year {glue:text}`year`
#
# :::{admonition} The date of the data
# This nowcast is as of **{glue:text}`date`**. The last distribution is that of {glue:text}`last`, and the indicators run to {glue:text}`month`. The model sees no later period, even if the official figure is out by the time you read this.
#
# `fmidas data --latest` fetches the publishers' newest files, and `fmidas book` then updates this page.
# :::
#
# We put the median at {glue:text}`median`, in the dollars of {glue:text}`dollars`. That is a real change of {glue:text}`growth`, with a 90% band from {glue:text}`band`.

# %% tags=["hide-input"]
LABELS = {name: name.upper() for name in ("p10", "p20", "p50", "p80", "p90")} | {
    "mean": "Mean",
    "gini": "Gini",
    "cv": "CV",
    "poverty_rate": "Poverty rate",
    "s80_s20": "S80/S20",
    "p90_p10": "P90/P10",
    "share_below": f"Below {threshold:,}",
}


def text(value):
    return f"{value:.3f}" if value < 5 else f"{value:.1f}" if value < 100 else f"{round(value, -2):,.0f}"


def with_band(values):
    return "{} ({} to {})".format(*map(text, values))


current = latest.statistics(unit="current dollars", below=threshold)
table = {
    f"{year - 1}": published.map(text),
    f"{year}, constant dollars": constant.apply(with_band, axis=1),
    f"{year}, current dollars": current.apply(with_band, axis=1),
}
book.table(
    pd.DataFrame(table).loc[list(LABELS)].rename(LABELS),
    "Estimates with 90% bands. In current dollars, the bands include the uncertainty of any prices not yet published.",
)

# %% [markdown]
# The poverty rate here is the share of households below 60% of the median. It makes no allowance for taxes or household size, so it is neither the official US rate nor comparable with Europe's. S80/S20 is the income of the top fifth over that of the bottom fifth, and CV is the standard deviation over the mean.
#
# Read the table with two cautions.
#
# - **Apart from the median, trust changes more than levels.** The other figures are rebuilt from brackets and multiplied by $m_t$, even for {glue:text}`last`. The top bracket is open, so P90 and the measures that use the top incomes lean on an assumed Pareto tail.
# - **Current dollars use the consumer price index (CPI).** The Census Bureau deflates with a chained index, which tends to rise a little less.

# %% tags=["hide-input"]
fig, axes = plt.subplots(3, 2, figsize=(7.5, 7), sharex=True)
titles = {
    "p50": ("Median", f"{dollar_year} dollars"),
    "p10": ("P10", f"{dollar_year} dollars"),
    "poverty_rate": ("Poverty rate", "Share of households"),
    "share_below": (f"Below \\${threshold:,}", "Share of households"),
    "s80_s20": ("S80/S20", "Ratio"),
    "p90_p10": ("P90/P10", "Ratio"),
}
for ax, (name, (title, unit)) in zip(axes.flat, titles.items(), strict=True):
    outlook.plot(name, ax, below=threshold, periods=10)
    ax.set(title=title, ylabel=unit)
    if name != "p50":
        ax.get_legend().remove()
book.figure(
    fig,
    "Each fan starts at the last survey, and covers every later year that the nowcast reaches.",
    alt="Fan charts of the median, the tenth percentile, the poverty rate, the share below a threshold and two ratios.",
)

# %% [markdown]
# ## Who gained?
#
# Each draw is a whole distribution, so we can ask how every percentile grew. The result is called a growth incidence curve. If it slopes upwards, the rich gained more than the poor, and inequality rose.

# %% tags=["hide-input"]
ends = latest.draws.quantile([0.1, 0.9]) / outlook.history[-1].quantile([0.1, 0.9])
top_faster = np.mean(ends[:, 1] > ends[:, 0])
if 0.05 < top_faster < 0.95:
    reading = "we cannot say which end gained more"
else:
    reading = f"the {'top' if top_faster > 0.5 else 'bottom'} very probably gained more"
fig, ax = plt.subplots()
outlook.plot_growth(ax, period=year)
ax.set(ylabel="Real growth (%)")
book.figure(
    fig,
    f"P90 grew faster than P10 in {top_faster:.0%} of the draws, so {reading}.",
    alt="Nowcast income growth at each percentile, with 50% and 90% bands.",
)

# %% [markdown]
# ## How has this method done before?
#
# We ran the same `configuration` on each past year. At every date it knew only the surveys published by then, so it also had to estimate the rebuilding error from those. The outcome for the median is the official figure, and for the rest it is the rebuilt one, times $m_t$. Every year is scored, the two redesigns included.
#
# The test is still kinder than real life, because the indicators and aggregates are today's revised ones, and the prior has seen other countries' later years. Nor are these years {doc}`a clean hold-out <beat_last_year>`.
#
# This section shows a stored run, so the parameters above did not reach it. `python -m benchmarks.us latest` recomputes it.

# %% tags=["hide-input"]
run, record = book.stored("us_latest")
span = f"{run['start']}-{run['end']}"
past, color = pd.DataFrame(record["median_growth"]).set_index("period"), book.COLORS["anchored"]
inside = past["actual"].between(past["lower"], past["upper"])
fig, ax = plt.subplots()
ax.fill_between(past.index, past["lower"], past["upper"], color=color, alpha=0.2, lw=0, label="90% band")
ax.plot(past["estimate"], color=color, label="January nowcast")
ax.plot(past["actual"], "o", color=book.COLORS["actual"], markersize=4, label="official")
ax.axhline(0, color=book.COLORS["no_change"], linestyle=":", label="no_change")
ax.set(ylabel="Real growth of the median (%)")
fig.legend(loc="outside upper center", ncols=4)
book.figure(
    fig,
    f"The January band held the official median in {inside.sum()} of {len(past)} years.",
    alt=f"The growth of the official median in {span}, with the January nowcast and its band.",
)

# %% tags=["hide-input"]
scores = pd.DataFrame(record["scores"]).set_index(["months_seen", "statistic"])
scores = pd.DataFrame(
    {
        "RMSE (%)": scores["rmse"].map("{:.1f}".format),
        "Over no_change": scores.apply("{0[no_change]:.2f} ({0[p_no_change]:.2f})".format, axis=1),
        "Over pass_through": scores.apply("{0[pass_through]:.2f} ({0[p_pass_through]:.2f})".format, axis=1),
        "Coverage": scores["coverage"].map("{:.0%}".format),
    }
)
book.table(
    scores.loc[12].rename(LABELS).rename_axis(None),
    f"January nowcasts of {span}: errors in logs, their ratios to those of two rules (with p-values), and the coverage of the 90% bands. pass_through moves all incomes alike, so on inequality it is no_change.",
)
january = pd.DataFrame(record["scores"]).query("months_seen == 12").set_index("statistic")


def named(chosen):
    words = {"mean": "the mean", "gini": "the Gini", "cv": "the CV", "poverty_rate": "the poverty rate"}
    names = [(LABELS | words)[name] for name in january.index[chosen]]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


clear = named((january["no_change"] < 1) & (january["p_no_change"] < 0.05))
worse, narrow = named(january["no_change"] >= 1), named(january["coverage"] < 0.85)
book.say(
    (f"The gain over last year's figure is significant at 5% for {clear}." if clear else "No gain over last year's figure is significant at 5%.")
    + " These statistics move together, so the tests are not independent."
    + (f" For {worse}, last year's figure did at least as well as the nowcast." if worse else "")
    + (f" The bands held under 85% of the outcomes for {narrow}, and should be read as too narrow there." if narrow else " Every band held 85% of the outcomes or more.")
)

# %% [markdown]
# A nowcast made earlier has seen less of its year. Before September it also lacks the previous year's survey, as does the second year of a fan above.

# %% tags=["hide-input"]
made = {1: "February", 6: "July", 9: "October", 12: "the next January"}
book.table(
    scores.xs("p50", level="statistic").rename(made).rename_axis("made in"),
    f"The same scores for the median in {span}, by the month of the nowcast.",
)

# %% [markdown]
# ## How did we do on 2025?
#
# The Census Bureau's report P60-289 gives the incomes of 2025. We have its figures only as quoted by others, and **have not checked them at the source**.
#
# The first release of this book nowcast that year beforehand. It used the US alone, with normal errors and no aggregates. We keep its figures as a stored result, which the parameters do not reach, because only a nowcast made beforehand is a true test.

# %% tags=["hide-input"]
QUOTED = {10: 20_010, 20: 35_800, 40: 68_600, 50: 87_460, 60: 110_300, 80: 182_400, 90: 261_300, 95: 354_000}
QUOTED_GROWTH = 2.6  # of the median, in real terms; the percentiles are in the dollars of 2025

release, beforehand = book.stored("us_released")
entries = {"Made beforehand": (beforehand["growth"], [beforehand["percentiles"][str(p)] for p in QUOTED])}
if year == 2025:
    values = latest.draws.times(latest.units["current dollars"]).quantile(np.array(list(QUOTED)) / 100)
    entries["Made afterwards"] = (growth.tolist(), np.quantile(values, [0.5, 0.05, 0.95], axis=0).T)

actual = np.array(list(QUOTED.values()))
table = {"Quoted": [f"{QUOTED_GROWTH:+.1f}%", *map("{:,}".format, actual)]}
findings = {}
for label, (rate, levels) in entries.items():
    estimate, lower, upper = np.transpose(levels)
    held = [rate[1] <= QUOTED_GROWTH <= rate[2], *((lower <= actual) & (actual <= upper))]
    cells = ["{:+.1f}% ({:+.1f} to {:+.1f})".format(*rate), *map(with_band, levels)]
    table[label] = [cell + ("" if ok else " *") for cell, ok in zip(cells, held, strict=True)]
    findings[label] = (
        f"put the median's real growth at {rate[0]:+.1f}%, and its band {'held' if held[0] else 'missed'} "
        f"the quoted {QUOTED_GROWTH:+.1f}%. In current dollars its bands held {sum(held[1:])} of the {len(actual)} "
        f"percentiles, with an RMSE of {np.sqrt(np.mean(np.log(estimate / actual) ** 2)):.1%}."
    )
book.table(
    pd.DataFrame(table, ["Real growth of P50", *map("P{}".format, QUOTED)]),
    "Income year 2025, with percentiles in current dollars and 90% bands. A star marks a band that misses the quoted figure.",
)

# %% tags=["remove-input"]
book.say(f"The nowcast made beforehand, on the data of {day(pd.Timestamp(release['as_of']))}, {findings['Made beforehand']}")
if year == 2025:
    book.say(
        f"This page's model, on the data of {day(outlook.as_of)}, {findings['Made afterwards']} "
        "But **its figure came after the outcome**. We did not tune it on 2025, yet we knew of the "
        "quoted growth when we designed it, so this is no test of it."
    )
elif year > 2025:
    book.say("The table that you have loaded already holds 2025, so this page's model has nothing to nowcast there. Prefer that table's figures to the quoted ones.")
else:
    book.say(f"On the date that you chose, the first unpublished year is {year}, so this page's nowcast is not compared with these figures.")
implied = 100 * (QUOTED[50] / beforehand["official_median"] / (1 + QUOTED_GROWTH / 100) - 1)
if abs(implied - beforehand["inflation"]) > 0.3:
    book.say(
        "Growth and levels need not give the same verdict. Starting from the median that was "
        f"published for 2024, the quoted level and the quoted growth imply inflation of {implied:.1f}%, "
        f"whereas the CPI rose by {beforehand['inflation']:.1f}%. A different price index or a revised "
        "2024 could explain that gap, and we cannot tell which. Away from the median, the levels "
        "also carry the error of rebuilding 2024 from brackets, which the bands leave out."
    )

# %% [markdown]
# ## Step through the releases
#
# Move the slider to see the nowcast as each month's figures arrive. Growth is measured over *two* years here, from the last survey that was public on the first date. That way every frame has the same base, and none uses a survey that was still to come.

# %% tags=["hide-input"]
warnings.filterwarnings("ignore", ".*far outside its past range")  # given above, if it applies today
tau = np.arange(5, 96) / 100
days = pd.date_range(f"{year}-02-01", min(outlook.as_of, pd.Timestamp(f"{year + 1}-01-31")), freq="ME")
base = real.as_of(days[0]).distributions[-1]
path = [model.fit(real.as_of(each), year, seed=seed) for each in days]
rates = [100 * (each.draws.quantile(tau) / base.quantile(tau) - 1) for each in path]
lower, middle, upper = np.quantile(rates, [0.05, 0.5, 0.95], axis=1)
median = len(tau) // 2
sharpest = days[np.diff((upper - lower)[:, median]).argmin() + 1]
book.slider(
    100 * tau,
    middle,
    band=(lower, upper),
    controls={"End of": [f"{each:%b %Y}" for each in days]},
    readouts=[
        f"Last survey: {each.known['distribution']}. Share of {year} seen: {1 - each.horizon:.0%}. "
        f"Median: {middle[n, median]:+.1f}% ({lower[n, median]:+.1f}% to {upper[n, median]:+.1f}%)."
        for n, each in enumerate(path)
    ],
    reference=np.zeros(len(tau)),
    xticks={level: f"P{level}" for level in (10, 30, 50, 70, 90)},
    xlabel="Percentile",
    ylabel=f"{year} over {base.index[0]} (%)",
    caption=f"The median's 90% band narrows most in {sharpest:%B}"
    + (f", when the survey for {year - 1} comes out" if sharpest.month == 9 else "")
    + ". The indicators and aggregates are today's revised figures.",
    alt="Nowcast growth by percentile, with its band, on the date chosen with the slider.",
    color=color,
)

# %% [markdown]
# ## The news
#
# Which releases moved the nowcast? We add them one series at a time and refit after each, so the moves add up to the whole revision.

# %%
earlier = real.as_of(since or outlook.as_of - pd.offsets.MonthEnd(7))
moves = fmidas.news(
    model,
    earlier,
    real.as_of(outlook.as_of),
    year,
    statistics=["p50"],
    seed=seed,
)

# %% tags=["hide-input"]
noise, shown = moves.attrs["noise"]["p50"], moves["p50"].iloc[::-1]
if len(shown):
    fig, ax = plt.subplots(figsize=(7.5, 1.2 + 0.2 * len(shown)))
    ax.axvspan(-2 * noise, 2 * noise, color="0.9", label="simulation noise (two standard errors)")
    ax.barh(shown.index, shown, color=color)
    ax.set(xlabel=f"Move in the median ({dollar_year} dollars)")
    ax.tick_params(axis="y", labelsize=8)
    fig.legend(loc="outside upper right")
    book.figure(
        fig,
        "Only a bar that leaves the grey band is clearly news.",
        alt="A bar for each release, showing how far it moved the nowcast of the median.",
    )
    before, after = (text(moves.attrs[when]["p50"]) for when in ("before", "after"))
    book.say(
        f"Since {day(earlier.date)} the median has gone from {before} to {after} dollars. "
        f'The largest move came from the release "{shown.abs().idxmax()}".'
    )
else:
    book.say(f"Nothing has come out since {day(earlier.date)}, so the nowcast has not moved.")

# %% [markdown]
# Where two series carry the same news, the one added first gets the credit. So these are moves in an estimate, and not causes of income.
