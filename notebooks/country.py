# %% [markdown]
# (country)=
# # A nowcast for any country
#
# What has happened to incomes in a country since its last survey? This page answers for one country of the World Bank's Poverty and Inequality Platform. For another, give its name or ISO code:
#
# ```bash
# fmidas data world
# fmidas run country -p country Poland --out mine
# ```
#
# A country needs three surveys, and figures for output and prices. {doc}`countries` has them all.

# %% tags=["parameters", "hide-cell"]
country = "Colombia"  # a name or an ISO code
measure = None  # "income" or "consumption"; None takes the one with the newer survey
line = 10.0  # a poverty line of your own, in dollars a day
output_growth = -3.0  # the scenario's growth of real GDP, in percent; None leaves it to the model
income_growth = None  # the same for households' total income in current prices
inflation = 10.0  # the same for consumer prices
draws = 4000  # predictive draws in a nowcast
seed = 0  # seed of all the draws

# %% tags=["needs-data:world", "hide-cell"]
import re
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import world

book.setup()
warnings.simplefilter("ignore", fmidas.DataWarning)  # the outlook's notes show them below
if not 0 < (line or 0) < np.inf:
    raise fmidas.InputError(f"line is {line}; give a positive number of dollars a day.")
rates = {"output": output_growth, "prices": inflation, "income": income_growth}
rates = {series: rate for series, rate in rates.items() if rate is not None}
for rate in rates.values():
    if not isinstance(rate, int | float) or not -100 < rate < np.inf:
        raise fmidas.InputError(f"The scenario has a rate of {rate!r}; give a number of percent above -100.")

# %%
place = world.country(country, measure=measure)
data, name = place.panel.data, place.panel.country
survey = data.distributions.index[-1].year
accounts = data.aggregates["output"].index[-1].year

model = fmidas.Pooled(draws=draws).unseen_by(name)
outlook = fmidas.nowcast(data, model, until=max(accounts, survey + 1), record=True, seed=seed)

# %% [markdown]
# ## The answer

# %% tags=["remove-input"]
published = place.published.loc[survey]
ADVICE = r" Update it\.|: give a measure that is free of it"  # meant for a reader's own files
ends = {series: values.index[-1].year for series, values in data.aggregates.items()}
towns = ", in the towns only" * (published["reporting_level"] == "urban")
reach = "; ".join(
    f"{year} for {', '.join(series for series in ends if ends[series] == year)}"
    for year in sorted(set(ends.values()), reverse=True)
)
book.say(
    f"**{name}: {outlook.answer().replace('From', 'from')}** That is real {data.measure} a person{towns}."
    + f" The accounts have no output for {survey + 1}, so this is a forecast." * (survey >= accounts)
    + f"\n\nThe surveys are from a file that the Bank's team built in {pd.Timestamp(world.SURVEYS_BUILT):%B %Y}, before a release. "
    f"The last survey of {data.measure} is of {survey}. The accounts run to {reach}."
)
for note in outlook.notes:
    if note not in outlook.history.notes:  # those guess at a file's prices and years, which we know
        book.say(f"A caution on the data: {re.sub(ADVICE, '', note)}")

# %% [markdown]
# ## Year by year
#
# Amounts are dollars a day a person, in constant prices at purchasing power parity. The Bank publishes each tenth's share, the mean and the median. We rebuild a curve that has those, and nowcast the curve.
#
# The Gini and the Bank's three poverty rates start from the published figures too. We shift the Gini by the rebuilding error, and move each line to where the last curve has the published headcount. Your own line has no published rate, so its level is rebuilt.

# %% tags=["hide-input"]
OWN = f"below {line:.2f}, rebuilt"
LABELS = {"median": "Median", "poorest 40%": "Mean of the poorest 40%", "gini": "Gini"}
LABELS |= {f"below {at}": f"Below ${at} (%)" for at in ("3.00", "4.20", "8.30")}
LABELS[OWN] = f"Below ${line:.2f}, rebuilt (%)"
if np.isnan(published["median"]):
    LABELS["median"] = "Median, rebuilt"


def levels(distributions, since=survey):
    table = place.levels(distributions, since).assign(**{OWN: distributions.cdf(line)[:, 0]})
    return table * [100 if column.startswith("below") else 1 for column in table]


def with_bands(sample):
    def text(column):
        digits = {"gini": 3, "median": 2, "poorest 40%": 2}.get(column.name, 1)
        middle, low, high = (f"{value:.{digits}f}" for value in column.quantile([0.5, 0.05, 0.95]))
        return middle if len(column) == 1 else f"{middle} ({low} to {high})"

    return sample.apply(text).rename(LABELS)


surveys = data.distributions[-10:]
past = {period.year: levels(surveys.select(period), period.year) for period in surveys.index}
samples = {survey: past[survey]} | {each.period.year: levels(each.draws) for each in outlook}
cells = pd.DataFrame({year: with_bands(sample) for year, sample in samples.items()}).T
book.table(
    cells.iloc[:, :3], f"The survey of {survey}, and then the nowcasts with their 90% bands."
)
held = book.stored("countries_poverty")[1].loc["all", "coverage"]
book.table(
    cells.iloc[:, 3:],
    f"The same for the share of people below each line. On the test countries, such 90% bands held {held.min():.0%} to {held.max():.0%} of the published rates"
    + (", so read them as too narrow." if held.min() < 0.85 else "."),
)

fig, axes = plt.subplots(2, 2, figsize=(7.5, 5), sharex=True)
color, history = book.COLORS["pooled"], pd.concat(past).droplevel(1)
rate = (
    (history.filter(regex=r"^below \S+$").iloc[-1] - 25).abs().idxmin()
)  # the line nearest a quarter
for ax, column in zip(axes.flat, ["median", "poorest 40%", rate, "gini"], strict=True):
    fan = pd.DataFrame(
        {
            year: sample[column].quantile([0.05, 0.25, 0.5, 0.75, 0.95])
            for year, sample in samples.items()
        }
    ).T
    for low, high in ((0.05, 0.95), (0.25, 0.75)):
        ax.fill_between(fan.index, fan[low], fan[high], color=color, alpha=0.22, lw=0)
    ax.plot(fan[0.5], color=color)
    designs = np.searchsorted(
        [int(year) for year in outlook.history.breaks], history.index, side="right"
    )
    for _, comparable in history[column].groupby(designs):
        ax.plot(comparable, ".-", color=book.COLORS["actual"])
    ax.set(
        title=LABELS[column].replace("$", r"\$"), ylabel="Dollars a day" if ax in axes[0] else ""
    )
    ax.locator_params(axis="x", integer=True, nbins=5)
book.figure(
    fig,
    "The 50% and 90% bands open from the last survey. The black line is cut where the survey changed.",
    alt=f"Fan charts for {name} of the median, the mean of the poorest 40%, a poverty rate and the Gini.",
)

# %% [markdown]
# ## Why
#
# The {doc}`pooled model <anchored>` adds up a usual trend, what the national accounts say, and the survey's own past. A series of the accounts adds points as far as it departs from its usual rate. These contributions say what the model leans on, and not what caused the growth.

# %% tags=["hide-input"]
points = outlook.contributions().iloc[:, -5:]
points = points[points.any(axis=1)]
points.loc["total"] = points.sum()
book.table(
    points.rename(str.capitalize),
    f"Points of the median's growth since {survey}. They are in logs, so that they add up, and the total differs a little from a percentage.",
    digits=1,
)

fig, ax = plt.subplots()
outlook.plot_accounts(ax)
book.figure(
    fig,
    "The nowcast is only as good as the survey's habit of moving with the accounts. Growth across a gap is a yearly average, and a jump may be a change of survey.",
    alt=f"The yearly growth of the survey's median in {name}, beside that of the national accounts.",
)

# %% [markdown]
# ## The record
#
# We nowcast up to 15 past surveys, each from the earlier ones and its own year's accounts, with a prior that never saw this country. A change of survey is not scored. The test is kinder than life: the accounts are revised ones, and the survey before is taken to be out.

# %% tags=["hide-input"]
book.say(f"**{outlook.verdict}**")
if outlook.record is not None:
    record = outlook.record.table()[["score", "coverage"]].sort_values("score").rename_axis(None)
    scored = "the published median" if "p50" in data.distributions.given else "five rebuilt percentiles"
    book.table(
        pd.DataFrame({"Error over no_change": record["score"], "90% bands held": record["coverage"].map("{:.0%}".format)}),
        f"Errors in {scored}, so below 1 is better. no_change repeats the last survey, and pass_through is the World Bank's rule.",
        digits=2,
    )

# %% [markdown]
# ## What if
#
# The parameters `output_growth`, `income_growth` and `inflation` fill in the first year that the accounts have not reached. The projection leaves that year's economy to the model.
#
# **This is a conditional forecast, and not the effect of a policy.** It says what surveys have tended to show in such years, whatever brought those years about.

# %% tags=["hide-input"]
year = max(accounts, survey) + 1
WORDS = {"output": "real GDP", "prices": "prices", "income": "household income"}


def until_the_eve(series):
    """Its level up to the year before the scenario, with any missing years filled in."""
    level = data.aggregates[series].loc[: str(year - 1)].copy()
    while (last := level.index[-1]).year < year - 1:
        if series == "income":
            nominal_gdp = until_the_eve("output") * until_the_eve("prices")
            growth = nominal_gdp[last + 1] / nominal_gdp[last]
        else:
            growth = level[last] / level[last - 1]
        level[last + 1] = level[last] * growth
    return level


def grown(level, percent):
    return pd.concat([level, level.iloc[-1:].shift(1, freq="Y") * (1 + percent / 100)])


base = {series: until_the_eve(series) for series in rates if series in data.aggregates}
scenario = {series: grown(level, rates[series]) for series, level in base.items()}
cases = {}
for label, changed in {"Projection": base, "Scenario": scenario}.items():
    known = replace(data, aggregates=data.aggregates | changed).as_of(f"{year + 1}-01-31")
    cases[label] = with_bands(levels(model.fit(known, year, seed=seed).draws))

stated = ", ".join(f"{WORDS[series]} {rates[series]:+.1f}%" for series in base)
caption = f"{year}, with 90% bands. In the scenario: {stated or 'nothing is set'}."
if rates.keys() - base.keys():
    caption += f" The files have no household income for {name}, so income_growth is not used."
for series in base:
    if ends[series] < year - 1:
        rule = "follow nominal GDP" if series == "income" else "keep their last rate"
        caption += f" The figures for {WORDS[series]} end in {ends[series]}; in both columns they then {rule} up to {year - 1}. That is taken as known, which narrows the bands."
book.table(pd.DataFrame(cases), caption)
