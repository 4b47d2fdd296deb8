# %% [markdown]
# (beat-last-year)=
# # Does it beat last year?
#
# The US survey of incomes comes out nine months after the year ends. Until then, an analyst can always repeat last year's figures, which costs nothing. So a nowcast is worth having only if its errors are smaller than that, and if its bands say honestly how large they may be.
#
# {doc}`The last chapter <us_nowcast>` put that question to the paper's models. This one puts it to `anchored`, on the real calendar.

# %% tags=["parameters", "hide-cell"]
start = 1998  # first income year that is scored
end = 2022  # last one, for the histograms; Table A-2 is scored to its end
group = "All races"  # a population group of Table A-2; "Black + Black alone" joins two
draws = 4000  # predictive draws in a nowcast
seed = 0  # seed of all the draws

# %% tags=["needs-data", "definitions", "hide-cell"]
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import us
from fmidas.scores import BODY

ERRORS = {
    "rmse_log_quantiles": "Percentiles",
    "rmse_original_gini": "Gini",
    "kl": "KL",
    "crps_log_quantiles": "CRPS",
}


def quarterly(monthly):
    months = monthly.interpolate().groupby(monthly.index.asfreq("Q"))
    return months.mean()[months.count() == 3]


def scorecard(result, benchmark="no_change"):
    """By model and horizon: errors over the benchmark's, their p-values, and coverage."""
    card = result.ratios(benchmark)[list(ERRORS)]
    card = card.join(result.p_values(benchmark)[list(ERRORS)].add_prefix("p_"))
    return card.assign(coverage=result.table()["coverage_quantiles"]).drop(benchmark)


# %% tags=["hide-cell"]
book.setup()
warnings.filterwarnings("ignore", ".*far outside its past range")  # the page names these years
span = f"{start}-{end}"


def with_p(ratio, p):
    untested = np.isnan(p) or abs(ratio - 1) < 1e-6  # the same nowcast, but for rounding
    test = "<0.01" if p < 0.005 else f"{p:.2f}"
    return f"{ratio:.3f}" if untested else f"{ratio:.3f} ({test})"


def show(card, caption):
    table = {
        heading: list(map(with_p, card[metric], card[f"p_{metric}"]))
        for metric, heading in ERRORS.items()
    }
    table["Coverage"] = card["coverage"].map("{:.1%}".format)
    book.table(pd.DataFrame(table, card.index), caption)


def gain(result, model, rival="no_change", metric="rmse_log_quantiles"):
    return scorecard(result, rival).loc[(model, 0.0), [metric, f"p_{metric}"]].tolist()


def p_text(p):
    return "p < 0.01" if p < 0.005 else f"p = {p:.2f}"


def compared(result, model, rival="no_change", metric="rmse_log_quantiles"):
    """Such as "15% smaller than those of `no_change` (p = 0.14)"."""
    ratio, p = gain(result, model, rival, metric)
    size = f"{abs(ratio - 1):.0%} {'smaller' if ratio < 1 else 'larger'} than"
    test = "" if np.isnan(p) else f" ({p_text(p)})"
    return f"{'about the same as' if abs(ratio - 1) < 0.005 else size} those of `{rival}`{test}"


def chance(p):
    if np.isnan(p):
        return "There are too few years to test the difference."
    if p < 0.05:
        return "That difference is significant at 5%."
    return "That difference is not significant at 5%, so it could be luck."


def listed(words):
    words = list(words)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


# %% [markdown]
# ## The contest
#
# The `anchored` model keeps the last published distribution and nowcasts only how it has *changed*. {doc}`Its lecture <anchored>` explains why. We test it in two forms.
#
# - **`anchored`** learns from the US alone, with the paper's 22 indicators.
# - **`pooled`** is our label for the same model when it is also given three aggregates: real GDP, consumer prices and unemployment. It then starts from a prior fitted on other countries. We use the prior that leaves the US out, because otherwise it would have seen the answers.
#
# They face four rules that need no regression.
#
# | rival | its nowcast is the last published distribution, with |
# |---|---|
# | `no_change` | nothing changed |
# | `drift` | each percentile grown at its own past average rate |
# | `aged` | all incomes grown like personal income per head |
# | `pass_through` | all real incomes grown by 0.7 times the growth of real GDP |
#
# Beating last year's *dollars* would be easy, since prices nearly always rise. So we use two units that inflation does not move. The paper divides incomes by two thirds of GDP per head, whereas people who ask about purchasing power want constant dollars.


# %% tags=["definitions"]
def datasets():
    """The same households in the paper's units and in the dollars of 2021."""
    prices, income = (
        quarterly(us.consumer_prices()),
        quarterly(us.income_per_head()),
    )
    prices = prices / prices["2021"].mean()
    normalizer = 2 / 3 * us.gdp_per_head()
    incomes = fmidas.Distributions.from_bins(
        us.household_bins(), transform="asinh", normalizer=normalizer
    )
    paper = fmidas.Dataset(
        incomes,
        us.paper_indicators(),
        publication_lag=9,
        indicator_lags=us.INDICATOR_LAGS,
        units={
            "income": (income / us.quarterly_gdp_per_head()).dropna()
        },  # for aged
    )
    deflator = prices.groupby(prices.index.asfreq("Y")).mean()
    to_dollars = (normalizer / deflator)[incomes.index]
    dollars = replace(
        paper,
        distributions=incomes.times(to_dollars.to_numpy()),
        units={"income": (income / prices).dropna()},
        aggregates=us.aggregates(),
    )
    return paper, dollars, to_dollars


def pooled(**options):
    return fmidas.Anchored(
        pooled=fmidas.PooledPrior.shipped(without="United States"), **options
    )


# %% [markdown]
# Each nowcast is made on 31 January, when the income year is over but its survey is eight months away. The model is refitted every time, on the periods that had been published by then.

# %%
paper, dollars, to_dollars = datasets()
rivals = {
    rule.name: rule(draws=draws)
    for rule in (fmidas.NoChange, fmidas.Drift, fmidas.Aged)
}
with_aggregates = {
    "pass_through": fmidas.PassThrough(draws=draws),
    "pooled": pooled(draws=draws),
}


def january(data, models, start=start, end=end):
    options = {"horizons": [0], "seed": seed, "workers": 1, "progress": False}
    return fmidas.backtest(data, models, start=start, end=end, **options)


alone = january(paper, rivals | {"anchored": fmidas.Anchored(draws=draws)})
in_dollars = january(dollars, rivals | with_aggregates)

# %% [markdown]
# :::{admonition} These years are not a clean hold-out
# :class: warning
# We had looked at 1998-2022 before we designed the model, and we have scored it on them more than once. So the results below may flatter it. [The last section](#what-we-tried-on-these-years) lists what we tried, and {doc}`travel` tests the model on other countries.
# :::
#
# ## In the paper's units
#
# `pooled` and `pass_through` work in constant dollars, because an income that has been divided by GDP no longer grows with GDP. To enter them here, we multiply each nowcast by that year's prices and divide it by two thirds of that year's nominal GDP per head.
#
# Both figures are normally out by 31 January, though GDP only as a first estimate. We use today's revised GDP, for the nowcast as for the outcome, so the conversion adds no error. It would add some in real time, and more in any earlier month.

# %% tags=["hide-input"]
# One factor converts a nowcast and its outcome alike, so the scores used here do not change.
added = {
    part: getattr(in_dollars, part).query("model in @with_aggregates.keys()")
    for part in ("nowcasts", "losses", "origins")
}
converted = added["nowcasts"][added["nowcasts"]["statistic"].isin(BODY)].copy()
VALUES = ["estimate", "lower", "upper", "actual"]
converted[VALUES] = converted[VALUES].div(converted["period"].map(to_dollars.rename(str)), axis=0)
added["nowcasts"] = converted
result = replace(alone, **{p: pd.concat([getattr(alone, p), rows]) for p, rows in added.items()})


def in_january(result):
    card = scorecard(result).droplevel("horizon").rename_axis(None)
    return card.loc[[m for m in ("anchored", "pooled", "drift", "aged", "pass_through") if m in card.index]]


card, real_card = in_january(result), in_january(in_dollars)
show(card, f"Errors over those of no_change in the paper's units, {span}, with p-values in brackets. Below one is better.")
(ratio, ratio_p), (real, real_p) = gain(result, "anchored"), gain(in_dollars, "pooled")
book.glue(
    ratio=f"{ratio:.3f}",
    ratio_p=f"{ratio_p:.2f}",
    significance="is" if ratio < 1 and ratio_p < 0.05 else "is not",
    coverage=f"{card.loc['anchored', 'coverage']:.1%}",
    real=f"{real:.2f}",
    real_p=f"{real_p:.2f}",
    real_coverage=f"{real_card.loc['pooled', 'coverage']:.1%}",
)

# %% [markdown]
# "Percentiles" is our main score. We take the root mean squared error (RMSE) of the logs of P10, P20, P50, P80 and P90, divide each by that of `no_change`, and average the five ratios. "Gini" is the same ratio for the Gini coefficient. KL compares whole densities, and CRPS judges the five percentiles' bands along with their centres.
#
# Coverage is how often the five 90% bands held the outcome. The p-values come from two-sided Diebold-Mariano tests of equal loss. {doc}`scoring` explains all of these.

# %% tags=["remove-input"]
book.say(
    f"The errors of `anchored` in the percentiles are {compared(result, 'anchored')}. "
    f"{chance(ratio_p)} Those of `pooled` are {compared(result, 'pooled')}."
)

# %% [markdown]
# We set four targets for `anchored` before we first scored it on 1998-2022. Another seed moves the third decimal, so a verdict that turns on that decimal is really a tie.

# %% tags=["hide-input"]
TARGETS = {
    "rmse_log_quantiles": ("Percentiles", "0.85 or less", 0, 0.85),
    "rmse_original_gini": ("Gini", "1 or less", 0, 1),
    "kl": ("KL", "1 or less", 0, 1),
    "coverage": ("Coverage", "0.85 to 0.95", 0.85, 0.95),
}
rows = {}
for metric, (name, target, low, high) in TARGETS.items():
    value = card.loc["anchored", metric]
    rows[name] = target, value, "met" if low <= value <= high else "missed"
verdicts = pd.DataFrame.from_dict(rows, "index", columns=["Target", "Result", "Verdict"])
met = verdicts["Verdict"] == "met"
book.table(verdicts, f"In {span}, anchored meets {met.sum()} of its 4 targets.")
names = [{"Percentiles": "the percentiles", "Gini": "the Gini", "Coverage": "coverage"}.get(name, name) for name in met.index[~met]]
book.glue(targets=f"missed our target{'s' * (len(names) > 1)} for {listed(names)}" if names else "met all our targets")

# %% [markdown]
# ## In constant dollars
#
# In the paper's units, `no_change` means that incomes keep pace with GDP per head. In constant dollars it means that they keep pace with prices, which is a different guess. The errors of `pooled` are the same as above, so its ratio changes only because the benchmark does.

# %% tags=["hide-input"]
show(real_card, f"Errors over those of no_change in constant dollars, {span}, with p-values in brackets.")
book.say(f"Here the errors of `pooled` are {compared(in_dollars, 'pooled')}. {chance(real_p)}")

# %% tags=["hide-input"]
fig, axes = plt.subplots(3, 2, figsize=(7.5, 6), sharex=True, sharey="row")
contests = {
    "anchored": (result, "the paper's units"),
    "pooled": (in_dollars, "constant dollars"),
}
color, right_way = book.COLORS["anchored"], {}
for column, (model, (scored, unit)) in zip(axes.T, contests.items(), strict=True):
    rows = scored.nowcasts.set_index(["statistic", "model", "period"]).sort_index()
    column[0].set_title(f"{model}, in {unit}")
    for ax, name in zip(column, ["p90", "p50", "p10"], strict=True):
        before = rows.loc[(name, "no_change"), "estimate"]
        change = 100 * np.log(rows.loc[(name, model), VALUES].div(before, axis=0))
        year = change.index.astype(int)
        ax.fill_between(year, change["lower"], change["upper"], color=color, alpha=0.2, lw=0, label="90% band")
        ax.plot(year, change["estimate"], ".-", color=color, markersize=3, label="nowcast")
        ax.axhline(0, color=book.COLORS["no_change"], linestyle=":", label="no_change")
        ax.plot(year, change["actual"], "o", color=book.COLORS["actual"], markersize=3.5, label="published")
        ax.set(ylabel=f"Change in {name.upper()} (%)")
        ax.locator_params(axis="x", integer=True, nbins=6)
        ax.label_outer()
        if name == "p50":
            right_way[model] = (change["estimate"] * change["actual"] > 0).sum()
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
book.figure(
    fig,
    f"Of the {len(year)} yearly changes in the median, anchored gets the direction right in "
    f"{right_way['anchored']} and pooled in {right_way['pooled']}, each in its own units.",
    alt="Yearly changes in three percentiles, with the January nowcast and its band, in two units.",
)

# %% [markdown]
# ## Against the other rules
#
# A model that beats `no_change` may still lose to a rule that takes one line. And in a short sample, two extraordinary years can decide the result. So we set each model against each rival, and where the sample holds the pandemic we also leave it out.

# %% tags=["hide-input"]
RIVALS, duels = [*rivals, "pass_through"], {}
years, pandemic = set(range(start, end + 1)), {2020, 2021}
for model, (scored, _) in contests.items():
    samples = {span: scored}
    if years & pandemic and years - pandemic:
        samples["without 2020-21"] = scored.without(*pandemic)
    for label, sample in samples.items():
        duels[model, label] = [with_p(*gain(sample, model, r)) for r in RIVALS]
book.table(
    pd.DataFrame(duels, RIVALS).T,
    "Errors in the percentiles over those of each rival, with p-values in brackets. "
    "anchored is scored in the paper's units, and pooled in constant dollars.",
)

# %% tags=["remove-input"]
for model, (scored, unit) in contests.items():
    scores = {rival: gain(scored, rival)[0] for rival in RIVALS[1:]}
    best = min(scores, key=scores.get)
    if scores[best] < 1:
        text = f"In {unit} the best rule is `{best}`, and the errors of `{model}` are {compared(scored, model, best)}."
    else:
        text = f"In {unit} no rule improves on `no_change`."
    if worse := [f"`{rival}` ({score:.2f})" for rival, score in scores.items() if score > 1.005]:
        verb, them = ("does", "it") if len(worse) == 1 else ("do", "them")
        text += f" {listed(worse)} {verb} worse than `no_change` there, so beating {them} shows little."
    book.say(text)

# %% [markdown]
# ## Do the bands hold?
#
# A 90% band should hold nine outcomes in ten, and a 50% band half of them. Checking several levels tests the shape of the predictive distribution as well as its width. The five percentiles of a year tend to miss together, so these shares are less precise than their count suggests.

# %% tags=["hide-input"]
LEVELS = {"coverage_50": 50, "coverage_68": 68, "coverage_quantiles": 90, "coverage_95": 95}
calibration = 100 * result.table().droplevel("horizon")[list(LEVELS)].rename(columns=LEVELS)
calibration = calibration.loc[["anchored", "pooled", "no_change"]].rename_axis(None)
book.table(
    calibration.rename(columns="{}% band".format),
    f"Outcomes inside each band, in per cent, for five percentiles in {span}. The bands of no_change are those of a random walk in the paper's units.",
    digits=1,
)

# %% tags=["remove-input"]
def bands(model):
    held = calibration.loc[model, 90]
    return "too narrow" if held < 85 else "too wide" if held > 95 else "about right"


for model in contests:
    rows = result.nowcasts.query("model == @model and statistic in @BODY")
    missed = (~rows["actual"].between(rows["lower"], rows["upper"])).groupby(rows["period"]).sum()
    bad = listed(missed.index[missed >= 3])
    later = missed.iloc[len(missed) // 2 :]
    book.say(
        f"The 90% bands of `{model}` hold {calibration.loc[model, 90]:.1f}% of the outcomes, so by our target they are {bands(model)}. "
        f"In the later half of the years alone, from {later.index[0]}, they hold {1 - later.mean() / len(BODY):.0%}. "
        + (f"They miss three or more of the five percentiles in {bad}." if bad else "In no year do they miss three of the five percentiles.")
    )
if unusual := sorted({note.split()[1] for note in (*alone.notes, *in_dollars.notes) if "far outside" in note}):
    book.say(
        f"In {listed(unusual)} a model warned that an indicator was far outside its past range. "
        "It counts only a part of such a move, so a band is less to be trusted then."
    )

# %% [markdown]
# ## How low could the error go?
#
# The published figure is itself an estimate from a sample. So even a nowcast that knew the truth would miss it, by the survey's sampling error.
#
# The Census Bureau's Table A-2 gives that error for the median. For the percentile at probability $\tau$, we scale it by $\sqrt{\tau(1-\tau)}$ times the slope of the log quantile function, as in a simple random sample.

# %% tags=["hide-input"]
official = us.census_table().summary.loc[str(start) : str(end)]
median_error = (official["median_moe"] / 1.645 / official["median"]).to_numpy()
tau, incomes = np.array([0.1, 0.2, 0.5, 0.8, 0.9]), paper.distributions.select(start, end)
spread = np.sqrt(tau * (1 - tau)) * np.log(incomes.quantile(tau + 0.02) / incomes.quantile(tau - 0.02))
floor = np.sqrt(np.mean((median_error[:, None] * spread / spread[:, [2]]) ** 2, axis=0))

errors = 100 * result.table().filter(like="rmse_log_").droplevel("horizon")
errors = errors.loc[["no_change", "anchored", "pooled"]].rename(columns=lambda c: c[-3:].upper())
errors.loc["sampling error"] = 100 * floor
book.table(errors.rename_axis(None), "Root mean squared errors in the paper's units, in per cent.", digits=2)
book.glue(floor=f"{(errors.loc['sampling error'] / errors.loc['no_change']).mean():.2f}")

# %% [markdown]
# So a perfect model would score about {glue:text}`floor`, and not zero. This is rough, because successive surveys share households, and a redesign adds error that no margin counts.
#
# ## A second source: Table A-2
#
# Table A-2 has only nine income brackets, but it is official, it runs later than our histograms, and it covers groups of the population. It comes from the same survey, so it checks our reading of the histograms and is not independent evidence for the model.
#
# The groups were redefined in 2002, so most have two series. Joining two with `+` in the parameter `group` marks the seam as a break, which the model does not learn from.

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
second = january(
    replace(dollars, distributions=census),
    {"no_change": rivals["no_change"], "pooled": pooled(draws=draws, breaks=seams)},
    start=first_year,
    end=None,
)
show(
    in_january(second),
    f"Table A-2, {group}: errors over those of no_change in constant dollars, {first_year}-{summary.index[-1]}, with p-values in brackets.",
)

# %% [markdown]
# ## Earlier in the year
#
# In April and July, last year's distribution is not yet out. The model must then bridge two years, but `no_change` is two years old as well.
#
# The tables from here on show stored runs, so the parameters above did not reach them. Most use short chains, which blurs the third decimal. `python -m benchmarks.us` recomputes them.


# %% tags=["hide-input"]
def stored(rows):
    return pd.DataFrame(rows).set_index(["model", "horizon"])


run, rows = book.stored("us_horizons")
months = {0.75: "April", 0.5: "July", 0.25: "October"}
show(
    stored(rows).rename(index=months).rename_axis([None, "made in"]),
    f"Errors over those of no_change on the same date, {run['start']}-{run['end']}, with p-values in brackets. "
    "The first model is in the paper's units, and the others in constant dollars.",
)

# %% [markdown]
# ## What do revisions cost?
#
# So far the indicators were today's revised figures, which nobody had at the time. The FRED-MD vintages let each January see the {doc}`monthly series <us_data>` as they stood then. Only the indicators have vintages here, so the distributions, and the GDP per head that divides them, are still today's. We have no such test for `pooled`, because FRED-MD has no GDP.

# %% tags=["hide-input"]
run, tried = book.stored("us_variants")
vintages = stored(tried["vintages"]).droplevel("horizon").rename_axis(None)
show(
    vintages,
    f"The anchored model on monthly indicators: errors over those of no_change in January, {run['vintages_start']}-{run['end']}, with p-values in brackets.",
)
revised, first_published = vintages["rmse_log_quantiles"]
book.say(
    f"The score is {revised:.2f} on revised figures and {first_published:.2f} on those that were available. "
    + (
        "So revisions to the indicators matter little here."
        if abs(revised - first_published) < 0.03
        else "So it matters which figures the model is shown."
    )
)

# %% [markdown]
# ## What to take away

# %% tags=["remove-input"]
if max(ratio, real) >= 1:
    level = "the nowcast does not beat last year's figure in both units"
elif ratio_p < 0.05 and real_p < 0.05:
    level = "the nowcast beats last year's figure in both units, and significantly"
elif ratio_p < 0.05 or real_p < 0.05:
    clear = "the paper's units" if ratio_p < 0.05 else "constant dollars"
    level = f"the nowcast has smaller errors than last year's figure, but the gain is significant only in {clear}"
else:
    level = "the nowcast has smaller errors than last year's figure, but these years cannot rule out luck"
ginis = {model: gain(result, model, metric="rmse_original_gini") for model in contests}
better = [f"`{model}`" for model, (score, p) in ginis.items() if score < 1 and p < 0.05]
inequality = f"{listed(better)} can improve" if better else "neither model clearly improves"
widths = f"{bands('anchored')} for `anchored` and {bands('pooled')} for `pooled`"
book.say(
    f"- For the *level* of incomes in {span}, {level}.\n"
    f"- For *inequality*, {inequality} on last year's Gini in the January test on the histograms.\n"
    f"- The 90% bands are {bands('pooled') if bands('anchored') == bands('pooled') else widths}: "
    f"they hold {calibration.loc['anchored', 90]:.1f}% and {calibration.loc['pooled', 90]:.1f}% of the outcomes."
)

# %% [markdown]
# {doc}`latest_nowcast` applies the pooled model to the latest year.
#
# ## What we tried on these years
#
# The more designs one scores on the same years, the better the best of them looks by luck alone. So here is what we scored on 1998-2022. The figures in this list are from earlier runs, which this page does not recompute.
#
# - **The idea.** We first tried two rough models of the change. One for the log percentiles helped, and one for the log quantile density did not.
# - **The errors.** With normal errors of constant variance, `anchored` scored 0.851 and its bands covered 77%. That miss led us to heavy tails and changing volatility, which we scored here twice. With 5 degrees of freedom they gave 0.850 and 84.8%. We kept 8, because that fitted the panels of 18 countries better.
# - **Table A-2.** With normal errors and no aggregates, the model scored 0.806 there. With monthly indicators and the published breaks, which we used for an earlier nowcast of 2025, it scored 0.785 and covered 80%.
# - **The pooled model.** Its prior leaves the US out, but we chose its signals on panels that include US series for these years. {doc}`travel` lists those trials.
#
# The table has the other variants. We adopt none of them, whatever it scores, because that would be choosing on the years that we report.

# %% tags=["hide-input"]
show(
    stored(tried["variants"]).droplevel("horizon").rename_axis(None),
    f"Errors over those of no_change in January, {run['start']}-{run['end']}, with p-values in brackets. "
    f"They are in the paper's units unless marked. The breaks are {listed(map(str, run['breaks']))}.",
)

# %% [markdown]
# :::{dropdown} What we tried on the years before 1998
# We fixed the regressions of `anchored` on simulations and on the earlier years. The choices, with the one that we kept in bold, were:
#
# - the penalty on the coefficients: 1.5, 3, **5**, 6 or 10;
# - the prior odds against an indicator: **even**, 4 to 1, or the sparse default of `spike_slab`;
# - what an indicator contributes: its annual mean, its growth from one annual average to the next, or **that growth and a down-weighted change in it**;
# - the intercept: **flat**, or selected like a regressor;
# - the own past: lagged changes, or **the last location and scale**;
# - the equations for the body of the distribution: one, three or **seven**.
# :::
