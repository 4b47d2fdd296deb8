# %% [markdown]
# (latest-nowcast)=
# # The latest nowcast
#
# What happened to US household incomes in the year after the last survey in our data? The official answer takes until September.

# %% tags=["parameters", "hide-cell"]
as_of = None  # the date of the nowcast, such as "2026-01-31"; None is the date of the data
since = None  # the news is counted from this date; None is seven months earlier
threshold = 35_000  # an income in constant dollars; the share below it is reported
draws = 4000  # predictive draws in a nowcast
seed = 0  # seed of all the draws
scale = "quick"  # "full" recomputes the record of past years

# %% tags=["needs-data:census", "needs-data:fred_md", "needs-data:fred_qd", "needs-data:population", "hide-cell"]
import warnings
from dataclasses import dataclass, field, replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import us
from fmidas.scores import BODY, diebold_mariano

# %% [markdown]
# ## The method
#
# We run {doc}`pooled <beat_last_year>` on the Census Bureau's Table A-2, with its two redesigns as breaks and a prior that never saw the US.
#
# Each year's distribution is rebuilt from nine brackets and a mean, but readers will compare us with the official median. Write $m_t$ for the official median over the rebuilt one. We multiply all nowcast incomes by the last known $m_t$, and give each draw a normal error as large as the past changes in $\log m_t$.


# %%
@dataclass(frozen=True, kw_only=True)
class OnOfficialMedian(fmidas.Pooled):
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
        aggregates=us.aggregates() | us.household_accounts(),
        publication_lag=9,
        indicator_lags={"wages": 2},
    )
    model = OnOfficialMedian(factors=factors, breaks=census.breaks, **options)
    return data, model.unseen_by("United States")


# %% tags=["hide-input"]
book.setup()
real, model = configuration(draws=draws)
dollar_year, prices = us.census_table().dollar_year, us.consumer_prices()
data = replace(real, units={"current dollars": prices / prices[str(dollar_year)].mean()})
outlook = fmidas.nowcast(data, model, as_of=as_of, seed=seed)

latest, published = outlook.nowcasts[0], outlook.published(below=threshold).iloc[-1]
year = latest.period.year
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
)

# %% [markdown]
# ## Income year {glue:text}`year`
#
# As of **{glue:text}`date`**, the last survey is that of {glue:text}`last`, and the indicators run to {glue:text}`month`. `fmidas data --latest` and then `fmidas book` bring this page up to date.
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
    "Estimates with 90% bands, which in current dollars count any prices not yet published.",
)

# %% [markdown]
# **Apart from the median, trust changes more than levels**, since the top bracket is open and its Pareto tail is assumed. The poverty rate is the share of households below 60% of the median, before tax and whatever their size, so it is not the official rate. Current dollars use the consumer price index (CPI), which tends to rise a little faster than the Bureau's chained one.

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
    "Each fan starts at the last survey.",
    alt="Fan charts of the median, the tenth percentile, the poverty rate, the share below a threshold and two ratios.",
)

# %% [markdown]
# ## Who gained?
#
# If growth rises with the percentile, so did inequality.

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
# ## The method's record
#
# This stored backtest is kinder than real life: it uses revised figures, the prior has seen other countries' later years, and {ref}`we had seen these <tried>`. `-p scale full` recomputes it.

# %% tags=["hide-cell"]
warnings.filterwarnings("ignore", ".*far outside its past range")  # given above, if it applies today
RULES = ["no_change", "pass_through"]
PUBLISHED = [*BODY, "mean", "gini", "cv", "poverty_rate", "s80_s20", "p90_p10"]


def track_record(result):
    """The scores of each published statistic by date, and January's growth of the median."""
    rows = result.nowcasts.set_index(["horizon", "statistic", "model", "period"]).sort_index()
    squares = np.log(rows["estimate"] / rows["actual"]) ** 2
    held = rows["actual"].between(rows["lower"], rows["upper"])
    scores = []
    for origin in result.origins.drop_duplicates("horizon").itertuples():
        steps = int(origin.period) - int(origin.last_published)
        for statistic in PUBLISHED if origin.horizon == 0 else ["p50"]:
            losses = squares[origin.horizon, statistic]
            ours = losses["pooled"]
            row = {"months_seen": round(12 * (1 - origin.horizon)), "statistic": statistic}
            row |= {"rmse": 100 * np.sqrt(ours.mean()), "coverage": held[origin.horizon, statistic, "pooled"].mean()}
            for rule in RULES:
                row[rule] = np.sqrt(ours.mean() / losses[rule].mean())
                row[f"p_{rule}"] = diebold_mariano(ours - losses[rule], steps=steps)[1]
            scores.append(row)
    median = rows.loc[0.0, "p50", :, :]
    growth = 100 * (median.loc["pooled"].div(median.loc["no_change", "estimate"], axis=0) - 1)
    return {"scores": pd.DataFrame(scores).set_index(["months_seen", "statistic"]), "median_growth": growth}


# %%
def past_years(draws, **when):
    data, model = configuration(draws=draws)
    models = [fmidas.NoChange(draws=draws), fmidas.PassThrough(draws=draws), model]
    horizons = [11 / 12, 0.5, 0.25, 0]
    result = fmidas.backtest(data, models, horizons=horizons, **when, **book.runner())
    return track_record(result)


years = {"start": 1998, "end": real.distributions.index[-1].year, "seed": seed}
run, record = book.full_run("us_latest", past_years, scale, draws=draws, **years)

# %% tags=["hide-input"]
span = f"{run['start']}-{run['end']}"
past, color = record["median_growth"].rename(int), book.COLORS.get("pooled", "C0")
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
scores = record["scores"]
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
    f"January nowcasts of {span}: errors in logs, their ratios to those of two rules (with p-values), and the coverage of the 90% bands.",
)

# %% [markdown]
# Before September, a nowcast also lacks the previous survey.

# %% tags=["hide-input"]
made = {1: "February", 6: "July", 9: "October", 12: "the next January"}
book.table(
    scores.xs("p50", level="statistic").rename(made).rename_axis("made in"),
    "The same for the median, by the month of the nowcast.",
)

# %% [markdown]
# ## How did we do on 2025?
#
# Only a nowcast made beforehand is a true test, and we keep one for 2025. It came from `anchored`, with normal errors. The outcome is in the Bureau's report P60-289, which we have only as quoted by others and **have not checked at the source**.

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
for label, (rate, levels) in entries.items():
    estimate, lower, upper = np.transpose(levels)
    held = [rate[1] <= QUOTED_GROWTH <= rate[2], *((lower <= actual) & (actual <= upper))]
    cells = ["{:+.1f}% ({:+.1f} to {:+.1f})".format(*rate), *map(with_band, levels)]
    table[label] = [cell + ("" if ok else " *") for cell, ok in zip(cells, held, strict=True)]
book.table(
    pd.DataFrame(table, ["Real growth of P50", *map("P{}".format, QUOTED)]),
    "Income year 2025, with percentiles in current dollars and 90% bands. A star marks a band that misses the quoted figure.",
)

# %% tags=["remove-input"]
remark = f"The nowcast made beforehand used the data of {day(pd.Timestamp(release['as_of']))}. "
if year == 2025:
    remark += "This page's is no test, because **its figure came after the outcome**, which we knew when we designed it."
elif year > 2025:
    remark += "Your table already holds 2025; prefer its figures to the quoted ones."
else:
    remark += f"On your date the first unpublished year is {year}, so this page's nowcast is left out."
book.say(remark)
implied = 100 * (QUOTED[50] / beforehand["official_median"] / (1 + QUOTED_GROWTH / 100) - 1)
if abs(implied - beforehand["inflation"]) > 0.3:
    book.say(
        f"Growth and levels need not agree: the quoted figures imply inflation of {implied:.1f}%, whereas the "
        f"CPI rose by {beforehand['inflation']:.1f}%. Another price index or a revised 2024 could explain that. "
        "The bands also leave out the error of rebuilding 2024's other percentiles from brackets."
    )

# %% [markdown]
# ## Step through the releases
#
# Move the slider to add each month's figures. Growth is over *two* years.

# %% tags=["hide-input"]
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
    + ". All figures are today's revised ones.",
    alt="Nowcast growth by percentile, with its band, on the date chosen with the slider.",
    color=color,
)

# %% [markdown]
# ## Which releases moved it?
#
# We add one series at a time and refit, so the moves add up to the whole revision. Where two carry the same news, the first gets the credit.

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
        f"The largest move came from {shown.abs().idxmax().replace('distribution:', 'the survey of')}."
    )
else:
    book.say(f"Nothing has come out since {day(earlier.date)}, so the nowcast has not moved.")
