# %% [markdown]
# (beat-last-year)=
# # Does it beat last year?
#
# The US survey comes out nine months after its year ends. Until then, does {doc}`a nowcast of the change <anchored>` beat repeating last year's figures?
#
# :::{warning}
# We {ref}`had seen these years <tried>` when we designed the models. {doc}`travel` has the cleaner test.
# :::

# %% tags=["parameters", "hide-cell"]
start = 1998  # first income year that is scored
end = 2022  # last one, for the histograms; Table A-2 is scored to its end
group = "All races"  # a population group of Table A-2; "Black + Black alone" joins two
draws = 4000  # predictive draws in a nowcast
seed = 0  # seed of all the draws
scale = "quick"  # "full" recomputes every stored run on this page; it needs `fmidas data vintages realtime`

# %% tags=["needs-data", "hide-cell"]
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import us
from fmidas.scores import BODY

book.setup()
warnings.filterwarnings("ignore", ".*far outside its past range")  # the page discusses 2020
ERRORS = {"rmse_log_quantiles": "Percentiles", "rmse_original_gini": "Gini", "kl": "KL", "crps_log_quantiles": "CRPS"}
PAPER, DOLLARS = "the paper's units", "constant dollars"
OURS = {PAPER: "anchored", DOLLARS: "pooled"}
SHORT = {"draws": 1000, "doublings": 0}  # chains that blur only the third decimal
PANDEMIC = (2020, 2021)
years = {"start": start, "end": end, "seed": seed}


def quarterly(monthly):
    months = monthly.interpolate().groupby(monthly.index.asfreq("Q"))
    return months.mean()[months.count() == 3]


def datasets():
    """The same households in the paper's units and in the dollars of 2021."""
    prices, income = quarterly(us.consumer_prices()), quarterly(us.income_per_head())
    prices = prices / prices["2021"].mean()
    unit = 2 / 3 * us.gdp_per_head()
    incomes = fmidas.Distributions.from_bins(us.household_bins(), transform="asinh", normalizer=unit)
    paper = fmidas.Dataset(
        incomes,
        us.paper_indicators(),
        publication_lag=9,
        indicator_lags=us.INDICATOR_LAGS,
        units={"income": (income / us.quarterly_gdp_per_head()).dropna()},  # for aged
    )
    to_dollars = unit / prices.groupby(prices.index.asfreq("Y")).mean()
    dollars = replace(
        paper,
        distributions=incomes.times(to_dollars[incomes.index].to_numpy()),
        units={"income": (income / prices).dropna()},
        aggregates=us.aggregates() | us.household_accounts(),
        indicator_lags=us.INDICATOR_LAGS | {"wages": 2},
    )
    return paper, dollars


def scorecard(result):
    """By model and horizon: errors over no_change's, their p-values, and coverage."""
    card = result.ratios()[list(ERRORS)].join(result.p_values()[list(ERRORS)].add_prefix("p_"))
    card["coverage"] = result.table()["coverage_quantiles"]
    calm = result.without(*PANDEMIC)
    card["calm"] = calm.ratios()["rmse_log_quantiles"] if len(calm.losses) else np.nan
    return card.drop("no_change")


def briefly(data, models, horizons=(0,), **when):
    """The scorecard of models with short chains."""
    models = {"no_change": fmidas.NoChange(draws=SHORT["draws"]), **models}
    with warnings.catch_warnings(action="ignore", category=fmidas.ConvergenceWarning):
        return scorecard(fmidas.backtest(data, models, horizons=horizons, **when, **book.runner()))


def changes(result, model):
    """A model's nowcasts and the outcomes, as changes from the last survey in per cent."""
    rows = result.nowcasts.query("horizon == 0 and statistic in @BODY").set_index(["model", "statistic", "period"]).sort_index()
    levels = rows.loc[model, ["estimate", "lower", "upper", "actual"]]
    return (100 * np.log(levels.div(rows.loc["no_change", "estimate"], axis=0))).round(4)


def with_p(ratio, p):
    untested = np.isnan(p) or abs(ratio - 1) < 1e-6  # the same nowcast, but for rounding
    return f"{ratio:.2f}" + ("" if untested else " (<0.01)" if p < 0.005 else f" ({p:.2f})")


def show(card, caption):
    table = {heading: list(map(with_p, card[metric], card[f"p_{metric}"])) for metric, heading in ERRORS.items()}
    table |= {"Coverage": card["coverage"].map("{:.0%}".format), "Without 2020-21": card["calm"]}
    book.table(pd.DataFrame(table, card.index).rename_axis([None] * card.index.nlevels), caption, digits=2)


def in_january(card):
    return card.xs(0.0, level="horizon")


# %% [markdown]
# ## The contest
#
# `anchored` learns from the US alone, with the paper's 22 indicators. `pooled` also sees {doc}`the national accounts <us_data>`, with households' income and wages, and starts from a prior fitted on other countries. Their rivals grow the last published distribution by a rule:
#
# | rule | growth |
# |---|---|
# | `no_change` | none |
# | `drift` | each percentile's own past average |
# | `aged` | that of personal income per head |
# | `income_rule` | that of disposable income per head |
# | `pass_through` | that of GDP per head |
# | `drift_gdp` | `drift`, with a fitted slope on GDP |
#
# Beating last year's *dollars* would be easy, since prices nearly always rise. So `anchored` competes in {doc}`the paper's units <us_data>`, and `pooled` in constant dollars.

# %%
paper, dollars = datasets()


def pooled(**options):
    return fmidas.Pooled(**options).unseen_by("United States")


def contest(unit, draws, **when):
    rules = [fmidas.NoChange, fmidas.Drift, fmidas.Aged]
    if unit == PAPER:
        data, model = paper, fmidas.Anchored
    else:
        data, model = dollars, pooled
        rules += [fmidas.IncomeRule, fmidas.PassThrough, fmidas.DriftGDP]
    everyone = [model(draws=draws), *(rule(draws=draws) for rule in rules)]
    result = fmidas.backtest(data, everyone, horizons=[0], **when, **book.runner())
    earlier = briefly(data, {OURS[unit]: model(**SHORT)}, [0.75, 0.5, 0.25], **when)
    cards = pd.concat([scorecard(result), earlier])
    return {"cards": cards, "changes": changes(result, OURS[unit])}


found = {}
for unit, name in {PAPER: "us_anchored", DOLLARS: "us_pooled"}.items():
    asked = {"unit": unit, "draws": draws, **years}
    settings, found[unit] = book.full_run(name, contest, scale, **asked)
    if settings != asked:  # your own parameters
        found[unit] = contest(**asked)

# %% tags=["remove-input"]
cards, moves = (pd.concat({unit: found[unit][part] for unit in found}) for part in ("cards", "changes"))
card = in_january(cards)
show(card, f"Errors over those of no_change on 31 January, {start}-{end}, with p-values in brackets.")
alone, helped = (card.loc[key] for key in OURS.items())
(ratio, ratio_p), (real, real_p) = (row[["rmse_log_quantiles", "p_rmse_log_quantiles"]] for row in (alone, helped))
book.glue(ratio=f"{ratio:.3f}", ratio_p=f"{ratio_p:.2f}", coverage=f"{alone['coverage']:.1%}")
book.glue(real=f"{real:.2f}", real_p=f"{real_p:.2f}", real_coverage=f"{helped['coverage']:.1%}")

# %% [markdown]
# "Percentiles" is {ref}`the main score <us-nowcast>`, which the last column repeats without the pandemic. Coverage is that of the 90% bands.

# %% tags=["remove-input"]
ours = card.loc[list(OURS.items())].droplevel(0)
ahead = ours.query("rmse_log_quantiles < 1").index
lead = ["Neither model beats last year", f"Only `{ahead.max()}` beats last year", "Both models beat last year"][len(ahead)]
clear = " and ".join(f"`{name}`" for name in ours.query("p_rmse_log_quantiles < 0.05").index)
tested = f"The gap is significant at 5% for {clear}." if clear else f"Over {end - start + 1} years, that could be luck."
if ours["p_rmse_log_quantiles"].isna().all():
    tested = "There are too few years to test that."
gini = " and ".join(f"`{name}`" for name in ours.query("rmse_original_gini < 1 and p_rmse_original_gini < 0.05").index)
book.say(
    f"**{lead}**, and the best rule scores {card.drop(ours.index, level='model')['rmse_log_quantiles'].min():.2f}. {tested} "
    + (f"The Gini is clearly better with {gini}." if gini else "Neither clearly improves on last year's Gini.")
)

# %% tags=["hide-input"]
fig, axes = plt.subplots(3, 2, figsize=(7.5, 6), sharex=True, sharey="row")
moves, right_way = moves.sort_index(), {}
for column, (unit, model) in zip(axes.T, OURS.items(), strict=True):
    column[0].set_title(f"{model}, in {unit}")
    for ax, name in zip(column, ["p90", "p50", "p10"], strict=True):
        change, color = moves.loc[unit, name].rename(int), book.COLORS.get(model, "C0")
        ax.fill_between(change.index, change["lower"], change["upper"], color=color, alpha=0.2, lw=0, label="90% band")
        ax.plot(change["estimate"], ".-", color=color, markersize=3, label="nowcast")
        ax.axhline(0, color=book.COLORS["no_change"], linestyle=":", label="no_change")
        ax.plot(change["actual"], "o", color=book.COLORS["actual"], markersize=3.5, label="published")
        ax.set(ylabel=f"Change in {name.upper()} (%)")
        ax.locator_params(axis="x", integer=True, nbins=6)
        ax.label_outer()
    right_way[model] = moves.loc[unit, "p50"].eval("estimate * actual > 0").sum()
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
book.figure(
    fig,
    f"Of {len(change)} yearly changes in the median, anchored gets the direction of {right_way['anchored']} and pooled of {right_way['pooled']}.",
    alt="Yearly changes in three percentiles, with the January nowcast and its band, in two units.",
)

# %% [markdown]
# In April and July, last year's survey is not out yet. The models must then bridge two years, but `no_change` is two years old as well.

# %% tags=["hide-input"]
earlier = cards.droplevel(0).loc[list(OURS.values())].drop(0.0, level="horizon")
show(earlier.rename(index={0.75: "April", 0.5: "July", 0.25: "October"}), "Earlier in the year, over no_change on the same date.")

# %% [markdown]
# ## The survey's own error
#
# Even the truth would miss the survey by its sampling error, which the Census Bureau gives for the median. For the percentile at $\tau$, we scale it by $\sqrt{\tau(1-\tau)}$ times the slope of the log quantile function, as in a simple random sample.

# %% tags=["hide-input"]
official = us.census_table().summary.loc[str(start) : str(end)]
median_error = (official["median_moe"] / 1.645 / official["median"]).to_numpy()
tau, incomes = np.array([0.1, 0.2, 0.5, 0.8, 0.9]), paper.distributions.select(start, end)
spread = np.sqrt(tau * (1 - tau)) * np.log(incomes.quantile(tau + 0.02) / incomes.quantile(tau - 0.02))
floor = 100 * np.sqrt(np.mean((median_error[:, None] * spread / spread[:, [2]]) ** 2, axis=0))
benchmark = np.sqrt((moves.loc[PAPER, "actual"] ** 2).groupby("statistic").mean())[BODY]
book.glue(floor=f"{(floor / benchmark).mean():.2f}")

# %% [markdown]
# So in the paper's units a perfect model would score about {glue:text}`floor`. This is rough, because successive surveys share households, and no margin counts a redesign.
#
# ## Figures as first published
#
# In place of revised figures, `anchored` now gets the monthly indicators as they stood each January, though the GDP per head that divides incomes is still today's. `pooled` gets the Philadelphia Fed's record of each mid-February, which has no wages or indicators.

# %%
def first_published(**when):
    monthly = replace(paper, indicators=us.monthly_indicators(), indicator_lags=1, units={})
    accounts = {name: s for name, s in dollars.aggregates.items() if name != "wages"}
    recorded = replace(monthly, distributions=dollars.distributions, indicators={}, aggregates=accounts)
    # February's record stands in at the backtest's January date.
    records = {
        month - 1: {f"aggregate {name}": series for name, series in table.items()}
        for month, table in us.aggregate_vintages().items()
    }
    alone = {"anchored": fmidas.Anchored(**SHORT)}
    helped = {"pooled": pooled(), "income_rule": fmidas.IncomeRule(draws=SHORT["draws"])}
    runs = {
        "revised": [(monthly, alone), (recorded, helped)],
        "first published": [
            (replace(monthly, vintages=us.vintages()), alone),
            (replace(recorded, vintages=records), helped),
        ],
        "revised, no accounts": [
            (replace(recorded, aggregates=us.aggregates()), {"pooled": pooled()})
        ],
    }
    cards = {label: pd.concat(briefly(*run, **when) for run in runs[label]) for label in runs}
    return pd.concat(cards, names=["figures"])


since = years | {"start": max(start, 1999)}  # FRED-MD's first vintage is of August 1999
run, vintages = book.full_run("us_vintages", first_published, scale, **since)

# %% tags=["remove-input"]
vintages = in_january(vintages).swaplevel().loc[["anchored", "pooled", "income_rule"]]
show(vintages, f"Errors over those of no_change once the year has ended, {run['start']}-{run['end']}, from a stored run.")
for name, figures in {"first_published": "first published", "revised": "revised", "gdp_only": "revised, no accounts"}.items():
    score, calm = vintages.loc[("pooled", figures), ["rmse_log_quantiles", "calm"]]
    book.glue(**{name: f"{score:.2f}", f"{name}_calm": f"{calm:.2f}"})

# %% [markdown]
# Disposable income counts the stimulus payments, and the survey does not. With the accounts `pooled` scores {glue:text}`revised`, against {glue:text}`gdp_only` without; leave out 2020-21, and the two are {glue:text}`revised_calm` and {glue:text}`gdp_only_calm`.

# %% [markdown]
# ## A live run: Table A-2
#
# The tables above are stored; `fmidas run beat_last_year -p scale full` recomputes them. This one is computed now, from the Census Bureau's nine brackets. They come from the same survey, so are no independent evidence. Most population groups were redefined in 2002: join two series with `+` in `group`, and the seam counts as a break.

# %% tags=["hide-input"]
parts = [us.census_table(name.strip()) for name in group.split("+")]
summary = pd.concat([part.summary for part in parts]).sort_index()
brackets = pd.concat([part.bins for part in parts])
try:  # the published mean pins down the open top bracket
    census = fmidas.Distributions.from_bins(brackets, means=summary["mean"])
except fmidas.InputError as error:
    print(f"The means are not used: {error}")
    census = fmidas.Distributions.from_bins(brackets)

seams = sorted(part.summary.index.min() for part in parts)[1:]
first_year = max(start, summary.index[0].year + 12)  # leave a dozen years to learn from
second = fmidas.backtest(
    replace(dollars, distributions=census),
    [fmidas.NoChange(draws=draws), pooled(draws=draws, breaks=seams)],
    start=first_year, horizons=[0], seed=seed, workers=1, progress=False,
)
show(in_january(scorecard(second)), f"{group}, in constant dollars: January, {first_year}-{summary.index[-1]}.")
