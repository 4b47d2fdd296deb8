# %% [markdown]
# (us-nowcast)=
# # The paper's US nowcast
#
# Can quarterly indicators tell us this year's US income distribution before the survey does? {cite:t}`marcellino_renzetti_tornese` find that they can, because their model beats two vector autoregressions (VARs) that have no indicators. This chapter reruns that exercise, which is their section 4.
#
# It then asks a question that the paper does not. An analyst with no model at all would repeat last year's distribution, so is the model any better than that? We call this benchmark `no_change`.
#
# Keep in mind that we have the paper's variable as {doc}`histograms for 1972-2022 <us_data>`, and not its microdata for 1968-2023. The paper also leaves several settings open, and {ref}`the last section <us-choices>` shows how much of the verdict rests on ours.

# %% tags=["parameters", "hide-cell"]
start = 1998  # first income year that is nowcast
end = 2022  # last one
factors = 5  # K, the number of principal components
lags = 8  # quarters of each indicator
models = "flat_var, bvar, ridge_unrestricted, ridge_almon, spike_slab"  # no_change is always added
support_end = None  # if given, nowcasts lie between 0 and this, on the paper's scale
inverse = "integrate"  # or "stretch", which makes each nowcast fill the support
truncation_error = False  # True adds the error of keeping only K factors, which the paper omits
draws = 4000  # predictive draws in a nowcast
seed = 0  # seed of all the draws
extract = None  # an IPUMS CPS extract's codebook (.xml), to use in place of the histograms
checkpoints = None  # a folder for finished origins, from which an interrupted run resumes
out = None  # a folder for nowcasts.csv, scores.csv and a report

# %% tags=["definitions", "hide-cell"]
import dataclasses
import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import fmidas
from fmidas import book
from fmidas.data import us
from fmidas.scores import PAPER_METRICS


def summary(result):
    """By model and horizon: the paper's scores, and the comparison with no_change."""
    scores, ratios = result.table(), result.ratios()
    return scores[list(PAPER_METRICS)].assign(
        percentiles=ratios["rmse_log_quantiles"],
        p=result.p_values()["rmse_log_quantiles"],
        kl_ratio=ratios["kl"],
        gini_ratio=ratios["rmse_original_gini"],
        coverage=scores["coverage_quantiles"],
    )


def listed(words):
    words = list(words)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


# %% tags=["needs-data:histograms", "needs-data:fred_qd", "needs-data:fred_md", "needs-data:spending", "needs-data:gdp", "needs-data:population", "hide-cell"]
book.setup()
scale = {"transform": "asinh", "normalizer": 2 / 3 * us.gdp_per_head()}
if extract:
    incomes = fmidas.Distributions.from_samples(us.ipums_households(extract), **scale)
else:
    incomes = fmidas.Distributions.from_bins(us.household_bins(), **scale)
data = fmidas.Dataset(
    incomes, us.paper_indicators(), publication_lag=3, indicator_lags=us.INDICATOR_LAGS
)


def specify(name):
    if name not in fmidas.MODELS:
        raise fmidas.InputError(f"There is no model {name!r}; choose from {list(fmidas.MODELS)}.")
    accepted = {field.name for field in dataclasses.fields(fmidas.MODELS[name])}
    options = {"draws": draws, "factors": factors, "lags": lags}
    if "curves" in accepted:  # one of the paper's models
        support = None if support_end is None else (0, support_end)
        options |= {"support": support, "inverse": inverse, "truncation_error": truncation_error}
    return fmidas.MODELS[name](**{key: options[key] for key in options.keys() & accepted})


names = models.replace(" ", "").split(",") if isinstance(models, str) else models
chosen = {name: specify(name) for name in ["no_change", *names]}
first, last = list(chosen)[:2][-1], list(chosen)[-1]

# %% [markdown]
# ## Four updates a year
#
# A quarter's indicators come out a month after it ends, so each year is nowcast four times. The {term}`horizon` $h$ is the share of the year that the indicators have not yet seen. Federal receipts alone take three months, so they run a quarter behind the rest.
#
# We keep the paper's calendar for the survey, in which a year's distribution is public in the next March. It really comes out in September, and {doc}`the next chapter <beat_last_year>` uses that date.

# %% tags=["hide-input"]
dates = {
    0.75: f"{start}-04-30",
    0.5: f"{start}-07-31",
    0.25: f"{start}-10-31",
    0.0: f"{start + 1}-01-31",
}
fig, ax = plt.subplots(figsize=(7.5, 2.6))
for row, h in enumerate(dates):
    seen = 12 * (1 - h)
    ax.barh(row, 12, height=0.5, color="0.92")
    ax.barh(
        row,
        seen,
        height=0.5,
        color="C0",
        label="quarters seen" if row == 0 else None,
    )
    ax.plot(seen + 1, row, "kD", label="nowcast" if row == 0 else None)
for month, text in ((15, "release, as\nthe paper has it"), (21, "real\nrelease")):
    ax.axvline(month, color="C1", linestyle="--")
    ax.text(month + 0.2, 0, text, color="C1", va="top")
ax.set_yticks(range(4), [f"h = {h:g}" for h in dates])
ax.set_xticks(
    [0, 4, 7, 10, 13, 15, 21], ["1 Jan", "Apr", "Jul", "Oct", "Jan", "Mar", "Sep"]
)
ax.set(
    xlim=(0, 24),
    ylim=(3.6, -0.6),
    xlabel="End of month, in the income year and the next",
)
ax.legend(loc=(0.64, 0.05))
book.figure(
    fig,
    "Each update sees one more quarter. Even the last comes months before the survey.",
    alt="A timeline with nowcasts in April, July, October and January, and releases in March and September.",
)

# %% [markdown]
# ## The models
#
# The paper has five models. Each describes a year by $K$ {doc}`factors <fpca>` of its log quantile density, and regresses them on last year's. They differ in how the indicators enter, and in the prior.
#
# | Model | The paper's name | Indicators | Prior |
# |---|---|---|---|
# | `flat_var` | FLAT VAR | none | flat |
# | `bvar` | BVAR | none | ridge |
# | `ridge_unrestricted` | RIDGE-SUR-unres-MIDAS | every lag free | ridge |
# | `ridge_almon` | RIDGE-SUR-MIDAS | Almon polynomials | ridge |
# | `spike_slab` | BLSS-SUR MIDAS | Almon polynomials | group spike-and-slab |
#
# The paper gives $K = 5$, but the lag lengths, the polynomial and the prior's settings are {doc}`our assumptions <departures>`. Its bands leave out the error of keeping only $K$ factors, which the library includes by default. So to reproduce the paper, pass `truncation_error=False`.
#
# ## One year
#
# The paper illustrates the method with 1998. (A note to its figure says 2002, but we follow its text and caption.) Here are the four updates of our first year, beside the distribution that was later published.

# %% tags=["hide-input"]
updates = {
    h: chosen[last].fit(data.as_of(date), start, seed=seed) for h, date in dates.items()
}
rival = chosen[first].fit(data.as_of(dates[0.75]), start, seed=seed)
x = np.linspace(0, 3.6, 73)


def density(distribution):
    return distribution.density(x, scale="transformed")[0]


actual = density(incomes.select(start))
lines = [
    (f"{last}, h = {h:g}", n.point, {"color": book.COLORS.get(last, "C0"), "alpha": 1 - h})
    for h, n in updates.items()
]
lines.append(
    (first, rival.point, {"color": book.COLORS.get(first, "C1"), "linestyle": "--"})
)
lines.append(
    (
        "no_change",
        incomes.select(start - 1),
        {"color": book.COLORS["no_change"], "linestyle": ":"},
    )
)
fig, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3.8), sharex=True)
for label, point, style in lines:
    left.plot(x, density(point), label=label, **style)
    right.plot(x, density(point) - actual, **style)
left.plot(
    x,
    actual,
    color=book.COLORS["actual"],
    linewidth=1,
    label=f"published, {start}",
)
right.axhline(0, color=book.COLORS["actual"], linewidth=1)
left.set(xlabel="Income on the paper's scale", ylabel="Density")
right.set(
    xlabel="Income on the paper's scale", ylabel="Nowcast less published density"
)
fig.legend(loc="outside lower center", ncols=4)
gaps = [np.abs(density(point) - actual).max() / actual.max() for _, point, _ in lines]
book.figure(
    fig,
    f"The nowcasts of {start} (left) and their errors (right). No nowcast misses by more than {max(gaps[:-1]):.0%} of the density's peak, and last year's curve misses by at most {gaps[-1]:.0%}.",
    alt="Nowcast densities beside the published one, and their differences from it.",
)

# %% [markdown]
# A picture like this cannot judge a model, because the distribution changes so little in a year that almost any nowcast looks right. We need scores, over many years.
#
# ## Every year
#
# The backtest repeats the exercise for each year. At each {term}`origin`, which is the date of a nowcast, it refits everything on what was known then: the support, the factors, the scaling and the hyperparameters.

# %% tags=["hide-input"]
full_run, rows = book.stored("us_paper")
full = pd.DataFrame(rows).set_index(["model", "horizon"]).astype(float)
this_run = {"start": start, "end": end, "seed": seed}
specified = {name: repr(model) for name, model in chosen.items()}
# The three earlier horizons of the book's own run are stored, as they are slow.
reuse = full_run == {**this_run, "models": specified} and not (extract or out)

# %%
result = fmidas.backtest(
    data,
    chosen,
    **this_run,
    horizons=[0] if reuse else [0.75, 0.5, 0.25, 0],
    checkpoints=checkpoints,
    progress=False,
)

# %% tags=["hide-input"]
if out:
    result.write(str(out))
ours = summary(result)
if reuse:
    ours = pd.concat([full.drop(0.0, level="horizon"), ours])
    book.say(
        "The January nowcasts were computed for this page. Those of April, July and October come "
        "from a stored run with the same parameters: `python -m benchmarks.us_paper backtest`."
    )
january = ours.xs(0.0, level="horizon")

# Tables 3 and 4 of the paper, for 1998-2023.
PRINTED = """
flat_var 0.75 0.1612 0.0845 0.0053 0.0114 0.0224 4407.8732 11962.0658 0.2932 0.0553 1.0749 3.3231 27196.4246 0.3993 16.1803
bvar 0.75 0.0242 0.0441 0.0083 0.0151 0.0187 0.0119 126.7556 0.0842 0.0432 0.2978 0.6516 0.0334 0.0677 2.3908
ridge_unrestricted 0.75 0.0116 0.0349 0.0069 0.0154 0.0167 0.0110 0.0069 0.0387 0.0357 0.1398 0.2913 0.0278 0.0207 1.3575
ridge_almon 0.75 0.0114 0.0383 0.0086 0.0171 0.0181 0.0120 0.0086 0.0480 0.0394 0.1537 0.3189 0.0274 0.0239 1.3073
spike_slab 0.75 0.0090 0.0371 0.0069 0.0096 0.0127 0.0093 0.0058 0.0422 0.0388 0.1332 0.2882 0.0330 0.0228 1.3976
flat_var 0.5 0.1612 0.0845 0.0053 0.0114 0.0224 4407.8732 11962.0658 0.2932 0.0553 1.0749 3.3231 27196.4246 0.3993 16.1803
bvar 0.5 0.0242 0.0441 0.0083 0.0151 0.0187 0.0119 126.7556 0.0842 0.0432 0.2978 0.6516 0.0334 0.0677 2.3908
ridge_unrestricted 0.5 0.0118 0.0349 0.0068 0.0149 0.0162 0.0108 0.0070 0.0381 0.0356 0.1419 0.2953 0.0280 0.0212 1.3591
ridge_almon 0.5 0.0115 0.0378 0.0086 0.0167 0.0177 0.0117 0.0083 0.0460 0.0386 0.1535 0.3190 0.0277 0.0239 1.3099
spike_slab 0.5 0.0129 0.0376 0.0064 0.0106 0.0128 0.0088 0.0092 0.0443 0.0372 0.1823 0.3958 0.0314 0.0303 1.6204
flat_var 0.25 0.1612 0.0845 0.0053 0.0114 0.0224 4407.8732 11962.0658 0.2932 0.0553 1.0749 3.3231 27196.4246 0.3993 16.1803
bvar 0.25 0.0242 0.0441 0.0083 0.0151 0.0187 0.0119 126.7556 0.0842 0.0432 0.2978 0.6516 0.0334 0.0677 2.3908
ridge_unrestricted 0.25 0.0117 0.0350 0.0069 0.0152 0.0166 0.0109 0.0069 0.0389 0.0358 0.1409 0.2932 0.0278 0.0209 1.3618
ridge_almon 0.25 0.0105 0.0374 0.0086 0.0162 0.0172 0.0113 0.0075 0.0445 0.0385 0.1456 0.3078 0.0278 0.0227 1.2497
spike_slab 0.25 0.0088 0.0374 0.0067 0.0118 0.0148 0.0097 0.0058 0.0430 0.0390 0.1333 0.2916 0.0295 0.0192 1.4507
flat_var 0 0.1612 0.0845 0.0053 0.0114 0.0224 4407.8732 11962.0658 0.2932 0.0553 1.0749 3.3231 27196.4246 0.3993 16.1803
bvar 0 0.0242 0.0441 0.0083 0.0151 0.0187 0.0119 126.7556 0.0842 0.0432 0.2978 0.6516 0.0334 0.0677 2.3908
ridge_unrestricted 0 0.0117 0.0347 0.0068 0.0150 0.0163 0.0109 0.0069 0.0378 0.0354 0.1406 0.2927 0.0280 0.0209 1.3631
ridge_almon 0 0.0106 0.0373 0.0084 0.0161 0.0172 0.0114 0.0076 0.0443 0.0388 0.1455 0.3057 0.0278 0.0223 1.2314
spike_slab 0 0.0109 0.0360 0.0066 0.0114 0.0146 0.0102 0.0079 0.0420 0.0374 0.1632 0.3243 0.0311 0.0259 1.5719
"""
paper = pd.read_csv(
    io.StringIO(PRINTED), sep=" ", names=["model", "horizon", *PAPER_METRICS]
)
paper = paper.set_index(["model", "horizon"])


def beside_the_paper(horizons, metrics, headings, caption):
    rows = {}
    for h in horizons:
        for name in chosen:
            rows[f"{h:g}", name] = ours.loc[(name, h), list(metrics)].map("{:.4f}".format)
            if (name, h) in paper.index:
                rows[f"{h:g}", f"{name} (paper)"] = paper.loc[(name, h), list(metrics)].map(
                    lambda x: f"({x:,.{0 if x > 100 else 4}f})"
                )
    table = pd.DataFrame(rows).T.set_axis(headings, axis=1)
    table = table.rename(index=lambda name: "(paper)" if "paper" in name else name)
    book.table(
        table.rename_axis(["h", "model"]),
        f"{caption}, {start}-{end}. The paper's, for 1998-2023, are in brackets.",
    )


def both_tables(horizons):
    distances = ["KL", "Hellinger", "QS5", "QS20", "QS50", "QS80", "QS95"]
    moments = ["Mean", "Variance", "Skewness", "Kurtosis", "IQR", "Gini", "CV"]
    beside_the_paper(horizons, PAPER_METRICS[:7], distances, "Average distances and quantile scores")
    beside_the_paper(horizons, PAPER_METRICS[7:], moments, "Root mean squared errors")


# %% [markdown]
# These two tables follow the January rows of the paper's Tables 3 and 4, and the other horizons are folded below them. KL is the Kullback-Leibler distance, and QS5 is the quantile score at the 5th percentile. {doc}`scoring` defines them all. They are on the paper's scale, and lower is better.

# %% tags=["hide-input"]
both_tables([0.0])

# %% tags=["remove-input", "hide-output"]
both_tables([0.75, 0.5, 0.25])

# %% [markdown]
# ## Where we agree with the paper, and where not
#
# The scores' sizes are hard to compare, because our data are binned and the paper gives neither its grid nor its support. Rankings travel better, so we count how often one model beats another over the 14 scores and four horizons. Those scores move together, so a count describes the tables and is not a test.

# %% tags=["remove-input"]
def wins(table, model, other):
    """Whether the model beats the other, on each score at each horizon."""
    scores = table[list(PAPER_METRICS)].sort_index()
    return (scores.loc[model] < scores.loc[other]).to_numpy()


def count(table, model, other):
    if not {model, other} <= set(table.index.unique("model")):
        return ""
    return f"{wins(table, model, other).sum()} of {wins(table, model, other).size}"


rivals = [name for name in chosen if name != "no_change"]
pairs = [
    *((model, var) for var in ("flat_var", "bvar") for model in ("spike_slab", "ridge_almon")),
    ("spike_slab", "ridge_almon"),
    *((name, "no_change") for name in rivals),
]
counts = {
    f"{a} beats {b}": [count(ours, a, b), count(paper, a, b)]
    for a, b in pairs
    if {a, b} <= set(chosen)
}
book.table(
    pd.DataFrame(counts, ["Here", "In the paper"]).T, "Scores on which one model beats another."
)


def contest(model, other, role, *, won, lost, drawn):
    if not {model, other} <= set(chosen):
        return
    share = wins(ours, model, other).mean()
    scores = ours[list(PAPER_METRICS)].sort_index()
    typical = np.median(scores.loc[model] / scores.loc[other])
    lead = won if share > 2 / 3 else lost if share < 1 / 3 else drawn
    if lead != drawn and abs(typical - 1) < 0.05:
        lead = lead.removesuffix(".") + ", but only by a little."
    book.say(
        f"**{lead}** `{model}` beats "
        f"`{other}`, {role}, on {count(ours, model, other)} scores here and on "
        f"{count(paper, model, other)} in the paper. Its typical score here is {typical:.2f} "
        "times as large."
    )


contest(
    "ridge_almon", "bvar", "which is the same model without indicators",
    won="Indicators help, as the paper finds.",
    lost="Indicators do not help here.",
    drawn="Indicators help on some scores and hurt on others.",
)
contest(
    "spike_slab", "ridge_almon", "which keeps every indicator",
    won="Selecting indicators beats shrinking them all.",
    lost="Selecting indicators does worse than shrinking them all.",
    drawn="Neither prior is clearly the better.",
)
if "flat_var" in chosen and (tail := ours.loc["flat_var", "qs95"].max()) < 1:
    book.say(
        "**The paper's largest gains do not appear.** They are gains over its flat VAR, whose "
        f"QS95 is {paper.loc['flat_var', 'qs95'].max():,.0f} on a scale where nearly all incomes "
        "lie between 0 and 5. A score so large suggests a nowcast far outside the support, which "
        f"our inverse cannot leave. Our flat VAR scores {tail:.4f}."
    )
if (cv := ours["rmse_cv"].max()) < paper["rmse_cv"].min() / 5:
    book.say(
        "**The coefficient of variation (CV) cannot be compared.** The paper's errors are at least "
        f"{paper['rmse_cv'].min():.2f} and ours are at most {cv:.3f}, and we do not know which "
        "definition would give the paper's size."
    )

# %% [markdown]
# ## Against "the same as last year"
#
# Beating a VAR matters only if the VAR is worth using. So we now divide each model's errors by those of `no_change`, and a ratio below one is a gain.
#
# The first column is our main measure. It takes the root mean squared error of the log of five percentiles (the 10th, 20th, 50th, 80th and 90th), and averages the five ratios.

# %% tags=["remove-input"]
HEADINGS = {
    "percentiles": "Percentiles",
    "p": "p",
    "kl_ratio": "KL",
    "gini_ratio": "Gini",
    "coverage": "Coverage",
}
against = ours.loc[[(name, h) for name in chosen for h in dates], list(HEADINGS)]
book.table(
    against.rename(columns=HEADINGS).rename(index="{:g}".format, level="horizon"),
    "Errors over those of no_change, with the Diebold-Mariano p-value for the percentiles, and how often the 90% bands held them. The Gini is on the original scale.",
    digits=2,
)


def standing(cases):
    """A sentence on how these rows compare with no_change."""
    ratio, clear = cases["percentiles"], cases["p"] < 0.05
    gains, losses = (clear & (ratio < 1)).sum(), (clear & (ratio > 1)).sum()
    tested = (
        f"A test at the 5% level confirms {gains or 'none'} of the gains and "
        f"{losses or 'none'} of the losses."
    )
    if (ratio < 1).nunique() == 1:
        tested = f"A test at the 5% level confirms {clear.sum()} of these differences."
    if not clear.any():
        tested = "None of the differences is significant at 5%."
    if cases["p"].isna().any():
        tested = "There are too few years to test the differences."
    return (
        f"The errors in the percentiles run from {ratio.min():.2f} to {ratio.max():.2f} times "
        f"those of `no_change`, and are the smaller in {(ratio < 1).sum() or 'none'} of the "
        f"{len(cases)} cases. {tested}"
    )


cases = against.drop("no_change", level="model")
ahead = cases["percentiles"] < 1
if rivals:
    lead = "The models beat last year's distribution in this sample."
    if not ahead.all():
        some = "Some models beat last year's distribution in this sample."
        lead = some if ahead.any() else "No model beats last year's distribution."
    if ahead.any() and not (cases.loc[ahead, "p"] < 0.05).any():
        lead = lead.removesuffix(".") + ", though perhaps by luck."
    book.say(f"**{lead}** {standing(cases)}")

if rivals and cases["gini_ratio"].max() > 4 * cases["gini_ratio"].median():
    name, h = cases["gini_ratio"].idxmax()
    book.say(
        f"The Gini's error for `{name}` at h = {h:g} stands out. A linear model takes a freak value "
        "of an indicator literally, and one wild nowcast is enough to rule a mean of squares."
    )

held = january.loc[last, "coverage"]
limits = {"too narrow": 0.8, "a little narrow": 0.85, "about right": 0.97, "too wide": np.inf}
state = next(words for words, limit in limits.items() if held < limit)
if end - start < 4:
    state = "hard to judge from so few years"
text = (
    f"**The bands are {state}.** In January, the 90% bands of `{last}` hold the outcome "
    f"{held:.0%} of the time."
)
if state == "too narrow" and not getattr(chosen[last], "truncation_error", True):
    text += (
        " They carry the uncertainty of the factors, but not the error of keeping so few. "
        "Our own settings matter here too, as the last section shows."
    )
book.say(text)
book.glue(last_january=f"{january.loc[last, 'percentiles']:.2f}", coverage=f"{held:.0%}")

# %% tags=["hide-input"]
pair = result.nowcasts[result.nowcasts["model"].isin(["no_change", last])]
fig, ax = plt.subplots()
dataclasses.replace(result, nowcasts=pair).plot("p50", ax)
ax.set(ylabel="Median over 2/3 of GDP per head", title="")
median = pair.query("model == @last and statistic == 'p50' and horizon == 0")
inside = median["actual"].between(median["lower"], median["upper"])
book.figure(
    fig,
    f"The January nowcasts of the median, with 90% bands. The band of {last} holds the published figure in {inside.sum()} of {len(inside)} years.",
    alt="The published median and two nowcasts of it, over the scored years.",
)

# %% [markdown]
# ## Which indicators are selected?
#
# The spike-and-slab prior gives each group of regressors a probability of being in each equation, so it can say which indicators matter. The paper names six: UNRATE, UEMP27OV, PCECC96, PAYEMS, FGEXPND and SP_500. It also finds that factors 1, 2 and 4 almost always depend on their own last values.

# %% tags=["hide-input"]
inclusion = result.inclusion.query("model == 'spike_slab' and horizon == 0")
equations, groups = inclusion["equation"].unique(), inclusion["group"].unique()
if len(inclusion):
    fig, axes = plt.subplots(
        1, len(equations), figsize=(8.5, 5.6), sharey=True, squeeze=False
    )
    for ax, equation in zip(axes[0], equations, strict=True):
        rows = inclusion[inclusion["equation"] == equation]
        grid = rows.pivot(
            index="group", columns="period", values="probability"
        ).loc[groups]
        sns.heatmap(
            grid,
            ax=ax,
            vmin=0,
            vmax=1,
            cmap="Blues",
            cbar=False,
            xticklabels=8,
            yticklabels=True,
        )
        ax.set(title=equation, xlabel="", ylabel="")
        ax.tick_params(labelsize=8, length=0)
        ax.tick_params(axis="x", rotation=90)
    fig.colorbar(
        ax.collections[0], ax=axes, label="Inclusion probability", shrink=0.5
    )
    book.figure(
        fig,
        f"Inclusion probabilities in the January nowcasts. The average equation has {inclusion['probability'].mean() * len(groups):.1f} of the {len(groups)} groups. The factors are refitted each year, so a later one may change its meaning from one column to the next.",
        alt="A heat map for each equation, of inclusion probabilities by regressor and year.",
    )
    average = inclusion.groupby(["group", "equation"])["probability"].mean()
    highest = average.groupby("group").max().reindex(list(data.indicators)).nlargest(6)
    NAMED = {"UNRATE", "UEMP27OV", "PCECC96", "PAYEMS", "FGEXPND", "SP_500"}
    leaders = listed(f"{name} ({value:.2f})" for name, value in highest.items())
    own = listed(f"{average[f'{name} (lagged)', name]:.2f}" for name in equations)
    book.say(
        f"Our six, by their average probability in the equation that uses them most, are {leaders}. "
        f"So the two lists have {len(NAMED & set(highest.index))} in common. For each factor's "
        f"own last value, our probabilities are, in order, {own}."
    )
else:
    book.say("This run did not include `spike_slab`, so it has no probabilities to compare.")

# %% [markdown]
# (us-choices)=
# ## How much rests on our choices?
#
# Before we blame the paper for a result, we should ask whether our own settings caused it. So we score the January nowcasts again, and change one thing at a time.
#
# - **The number of factors.** The paper keeps five. Fewer lose more of last year's curve, and more leave more coefficients to estimate.
# - **The support and the inverse.** A log quantile density does not say where a distribution lies. The usual inverse stretches the quantile function over a fixed support, which the paper does not give. We {doc}`integrate upwards from zero <departures>` instead, on an open support. We chose that after seeing the stretch do badly on these data, but before scoring it.
# - **The truncation error**, which is the part of a curve that the factors miss.
# - **The penalty.** The paper's prior learns one $\lambda$ for each group in each equation. With `SpikeSlabPrior(penalty="shared")`, an equation's groups share it.
#
# This section shows a stored run on the histograms, so the parameters above did not reach it. `python -m benchmarks.us_paper sensitivity` recomputes it. Its chains start shorter than those above and go on until they mix, up to a limit, and a fit that reaches the limit is still scored.

# %% tags=["remove-input"]
run, rows = book.stored("us_sensitivity")
varied = pd.DataFrame(rows).drop(columns="horizon")
varied[["model", "choice"]] = varied["model"].str.split(": ", expand=True)
baseline = full.xs(0.0, level="horizon").loc[["ridge_almon", "spike_slab"], list(HEADINGS)]
varied = pd.concat([baseline.reset_index().assign(choice=run["baseline"]), varied])
PRIORS = {"ridge_almon": "ridge", "spike_slab": "spike-and-slab", "shared": "shared penalty"}
choices = list(varied["choice"].unique())
varied = varied.set_index(["model", "choice"]).sort_index()

fig, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3.6), sharey=True)
for shift, marker, (name, label) in zip((-0.2, 0, 0.2), "so^", PRIORS.items(), strict=True):
    points, rows = varied.loc[name].loc[choices], np.arange(len(choices)) + shift
    style = {"color": book.COLORS.get(name, "#CC79A7"), "markersize": 5}
    left.plot(points["percentiles"], rows, marker, label=label, **style)
    right.plot(100 * points["coverage"], rows, marker, **style)
for ax, goal in ((left, 1), (right, 90)):
    ax.axvline(goal, color="0.6", linewidth=0.8, zorder=0)
    ax.hlines(np.arange(0.5, len(choices) - 1), 0, 1, "0.92", transform=ax.get_yaxis_transform())
left.set(xscale="log", xlabel="Percentile errors over no_change's")
left.minorticks_off()
left.set_xticks([1, 1.5, 2, 3, 5], ["1", "1.5", "2", "3", "5"])
left.set_yticks(range(len(choices)), choices)
left.invert_yaxis()
right.set(xlabel="Coverage of the 90% bands (%)")
fig.legend(loc="outside lower center", ncols=3)
book.figure(
    fig,
    f"January nowcasts of {run['start']}-{run['end']}. The top row has this chapter's default settings, and each other row changes them as it says. A good model would lie left of the line in the first panel, and on the line in the second.",
    alt="Relative errors and coverage under eight choices of settings, for three priors.",
)

# %% tags=["remove-input", "hide-output"]
book.table(
    varied.reindex([(name, choice) for name in PRIORS for choice in choices])
    .rename(index=PRIORS, columns=HEADINGS)
    .rename_axis([None, None]),
    "The figure's numbers, with the errors in KL and in the Gini over those of no_change.",
    digits=2,
)

# %% tags=["remove-input"]
best_prior, best_choice = varied["percentiles"].idxmin()
best = varied.loc[best_prior, best_choice]
outcome = "No setting beats `no_change`."
if best["percentiles"] < 1:
    outcome = "The best setting comes out ahead of `no_change`"
    outcome += "." if best["p"] < 0.05 else ", but not clearly."
book.say(
    f"**{outcome}** {standing(varied)} The lowest is for {PRIORS[best_prior]} with {best_choice} "
    f"(p = {best['p']:.2f}). It is flattered, because we picked it on the years that we score."
)

slab = varied.loc["spike_slab"]
before, after = slab.loc[[run["baseline"], "with truncation error"], "coverage"]
stretched = slab.loc["support [0, 3.2], stretched"]
lead = "Coverage changes little with the settings."
if max(after, stretched["coverage"]) > before + 0.15:
    lead = "Narrow bands are not the paper's fault alone."
book.say(
    f"**{lead}** With this chapter's defaults, the spike-and-slab bands hold {before:.0%} of outcomes. With "
    f"the stretched inverse on [0, 3.2], which the paper's text would equally allow, they hold "
    f"{stretched['coverage']:.0%}. That support cuts off the top incomes, however, and the KL "
    f"distance is then {stretched['kl_ratio']:.0f} times that of `no_change`."
)
ridge_before, ridge_after = varied.loc["ridge_almon"].loc[
    [run["baseline"], "with truncation error"], "coverage"
]
book.say(
    f"Adding the truncation error, as the library does by default, takes coverage from {before:.0%} "
    f"to {after:.0%} for the spike-and-slab prior, and from {ridge_before:.0%} to {ridge_after:.0%} "
    "for ridge."
    + (" Both are still short of 90%." if max(after, ridge_after) < 0.85 else "")
)

shared = varied.loc["shared"]
improved = int((shared["percentiles"] < slab["percentiles"]).sum())
lead = "makes no consistent difference"
if not 0.25 < improved / len(choices) < 0.75:
    lead = "helps" if improved > len(choices) / 2 else "does not help"
book.say(
    f"**A shared penalty {lead} here.** It has smaller errors than the paper's prior under "
    f"{improved} of the {len(choices)} settings. Under the chapter's defaults its ratio is "
    f"{shared.loc[run['baseline'], 'percentiles']:.2f}, against "
    f"{slab.loc[run['baseline'], 'percentiles']:.2f} for the paper's prior and "
    f"{varied.loc[('ridge_almon', run['baseline']), 'percentiles']:.2f} for ridge."
)

# %% [markdown]
# All these models share a handicap. They predict the *level* of the curve, so they must first rebuild last year's from a few factors, and they pay for whatever is lost on the way. `no_change` gets that curve for nothing. {doc}`The next chapter <beat_last_year>` therefore starts from last year's curve itself, and {doc}`extend` tries other transforms.
#
# To run this chapter on the paper's own data, set `extract` to an IPUMS extract with `YEAR`, `SERIAL`, `ASECWTH` and `HHINCOME`. We have no full extract, so that path is tested only on a simulated one in the same layout.
