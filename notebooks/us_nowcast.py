# %% [markdown]
# (us-nowcast)=
# # The paper's US nowcast
#
# Do quarterly indicators reveal this year's US income distribution before the survey does? {cite:t}`marcellino_renzetti_tornese` find that they do, because their model beats two vector autoregressions (VARs) without indicators. We rerun their section 4, on {doc}`histograms <us_data>` in place of microdata, and add a rival that they lack: `no_change`, which repeats last year.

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
scale = "quick"  # "full" recomputes every stored run on this page

# %% tags=["needs-data:histograms", "needs-data:fred_qd", "needs-data:fred_md", "needs-data:spending", "needs-data:gdp", "needs-data:population", "hide-cell"]
import dataclasses
import io
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import fmidas
from fmidas import book
from fmidas.data import us
from fmidas.scores import PAPER_METRICS

book.setup()
warnings.filterwarnings("ignore", ".*far outside its past range")  # the page discusses 2020
names = models.replace(" ", "").split(",") if isinstance(models, str) else list(models)
names = list(dict.fromkeys(["no_change", *names]))
VARS = ["no_change", "flat_var", "bvar"]  # they have no indicators, so no update changes them
HEADINGS = {"percentiles": "Percentiles", "p": "p", "kl_ratio": "KL", "gini_ratio": "Gini", "coverage": "Coverage"}


def specify(name, factors, lags, draws, support_end, **options):
    """A model by name, with those of the options that it takes."""
    if name not in fmidas.MODELS:
        raise fmidas.InputError(f"There is no model {name!r}; choose from {list(fmidas.MODELS)}.")
    accepted = {field.name for field in dataclasses.fields(fmidas.MODELS[name])}
    options["support"] = None if support_end is None else (0, support_end)
    options |= {"factors": factors, "lags": lags, "draws": draws}
    return fmidas.MODELS[name](**{key: options[key] for key in options.keys() & accepted})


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


def score(data, models, **when):
    """A backtest beside no_change."""
    return fmidas.backtest(data, {"no_change": "no_change", **models}, **when, **book.runner())


def medians(result):
    rows = result.nowcasts.query("statistic == 'p50' and horizon == 0")
    return rows.set_index(["model", "period"])[["estimate", "lower", "upper", "actual"]].round(5)


def inclusion(result):
    rows = result.inclusion.query("model == 'spike_slab' and horizon == 0")
    return rows.set_index(["equation", "group", "period"])["probability"].astype(float).round(2).unstack(sort=False)


def listed(words):
    words = list(words)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


# %% [markdown]
# ## The experiment
#
# Each year is nowcast four times, a month after each quarter. The {term}`horizon` $h$ is the share of the year still unseen. We keep the paper's calendar, in which a survey is public in the next March; {doc}`beat_last_year` uses the real one.

# %% tags=["hide-input"]
dates = {0.75: f"{start}-04-30", 0.5: f"{start}-07-31", 0.25: f"{start}-10-31", 0.0: f"{start + 1}-01-31"}
MONTHS = {0.75: "April", 0.5: "July", 0.25: "October", 0.0: "January"}
seen = 12 * (1 - np.array(list(dates)))
fig, ax = plt.subplots(figsize=(7.5, 2.4))
ax.barh(range(4), 12, height=0.5, color="0.92")
ax.barh(range(4), seen, height=0.5, label="quarters seen")
ax.plot(seen + 1, range(4), "kD", label="nowcast")
for month, text in ((15, "release, as\nthe paper has it"), (21, "real\nrelease")):
    ax.axvline(month, color="C1", linestyle="--")
    ax.text(month + 0.2, 0, text, color="C1", va="top")
ax.set_yticks(range(4), [f"h = {h:g}" for h in dates])
ax.set_xticks([0, 4, 7, 10, 13, 15, 21], ["1 Jan", "Apr", "Jul", "Oct", "Jan", "Mar", "Sep"])
ax.set(xlim=(0, 24), ylim=(3.6, -0.6), xlabel="End of month, in the income year and the next")
ax.legend(loc=(0.64, 0.05))
book.figure(
    fig,
    "Even the last update comes months before the survey.",
    alt="A timeline with nowcasts in April, July, October and January, and releases in March and September.",
)

# %% [markdown]
# Each model regresses five {doc}`factors <fpca>` of the log quantile density on last year's. Lags and priors that the paper leaves open are {doc}`our assumptions <departures>`.
#
# | Model | The paper's name | Indicators | Prior |
# |---|---|---|---|
# | `flat_var` | FLAT VAR | none | flat |
# | `bvar` | BVAR | none | ridge |
# | `ridge_unrestricted` | RIDGE-SUR-unres-MIDAS | every lag free | ridge |
# | `ridge_almon` | RIDGE-SUR-MIDAS | Almon polynomials | ridge |
# | `spike_slab` | BLSS-SUR MIDAS | Almon polynomials | group spike-and-slab |
#
# At each {term}`origin`, the backtest refits everything on what was known then.


# %%
def paper_data(table, estimate=fmidas.Distributions.from_bins):
    unit = 2 / 3 * us.gdp_per_head()
    incomes = estimate(table, transform="asinh", normalizer=unit)
    indicators = us.paper_indicators()
    return fmidas.Dataset(
        incomes, indicators, publication_lag=3, indicator_lags=us.INDICATOR_LAGS
    )


def households(extract=None):
    if extract:
        samples = us.ipums_households(extract)
        return paper_data(samples, fmidas.Distributions.from_samples)
    return paper_data(us.household_bins())


def replicate(years, survey, names, options):
    chosen = {name: specify(name, **options) for name in names}
    runner = book.runner() | ({"checkpoints": checkpoints} if checkpoints else {})
    result = fmidas.backtest(households(**survey), chosen, **years, **runner)
    if out:
        result.write(str(out))
    return {part.__name__: part(result) for part in (summary, medians, inclusion)}


# %% tags=["hide-input"]
years = {"start": start, "end": end, "seed": seed}
options = {"factors": factors, "lags": lags, "draws": draws, "support_end": support_end}
options |= {"inverse": inverse, "truncation_error": truncation_error}
asked = {"years": years, "survey": {"extract": extract}, "names": names, "options": options}
settings, found = book.full_run("us_paper", replicate, scale, **asked)
data, chosen = households(extract), {name: specify(name, **options) for name in names}
if scale == "quick" and (settings != asked or out):
    found = replicate(**asked)
    book.say("The paper's models were rerun with your parameters. Sections with runs of their own show the stored ones.")
elif scale == "quick":
    live = medians(fmidas.backtest(data, chosen, start=end - 1, end=end, horizons=[0], seed=seed, workers=1, progress=False))
    gap = (live["estimate"] / found["medians"]["estimate"] - 1).abs().max()
    book.say(
        "This page shows stored runs, which `fmidas run us_nowcast -p scale full` recomputes. "
        f"Rerun just now, the January medians of {end - 1}-{end} differ from them by at most {gap:.1%}."
    )
ours, last = found["summary"], names[-1]
january = ours.xs(0.0, level="horizon")

# %% [markdown]
# The paper illustrates the method with one year.

# %% tags=["hide-input"]
x = np.linspace(0, 3.6, 73)


def density(distribution):
    return distribution.density(x, scale="transformed")[0]


actual, before = (density(data.distributions.select(year)) for year in (start, start - 1))
panels = [(names[:2][-1], 0.75), *((last, h) for h in dates)]
fig, axes = plt.subplots(2, 3, figsize=(7.5, 4.2), sharex=True)
for ax, (name, h) in zip(axes.flat[1:], panels, strict=True):
    nowcast = density(chosen[name].fit(data.as_of(dates[h]), start, seed=seed).point)
    grey = ax.fill_between(x, before - actual, color="0.85", lw=0, label="error of no_change")
    ax.plot(x, nowcast - actual, color=book.COLORS.get(name, "C0"))
    ax.set(title=f"{name}, {MONTHS[h]}")
    ax.sharey(axes[0, 1])
axes[0, 0].plot(x, actual, color=book.COLORS["actual"])
axes[0, 0].set(title=f"Published, {start}", ylabel="Density")
for ax in (axes[0, 1], axes[1, 0]):
    ax.set(ylabel="Error in the density")
fig.supxlabel("Income on the paper's scale", fontsize=10)
fig.legend(handles=[grey], loc="outside upper right")
book.figure(
    fig,
    f"The density of {start}, and five nowcasts' errors. Even last year's curve misses by at most {np.abs(before - actual).max() / actual.max():.0%} of the peak, so almost any nowcast looks right.",
    alt="The published density, and a small panel for the error of each nowcast.",
)

# %% [markdown]
# ## The paper's tables
#
# These are its Tables 3 and 4 for January, with earlier months folded below. {doc}`scoring` defines the scores; lower is better. Compare rankings more than sizes, since the paper gives neither its grid nor its support.

# %% tags=["hide-input"]
# Tables 3 and 4 of the paper, for 1998-2023. A VAR's row is the same at every horizon.
PRINTED = """
ridge_unrestricted 0.75 0.0116 0.0349 0.0069 0.0154 0.0167 0.0110 0.0069 0.0387 0.0357 0.1398 0.2913 0.0278 0.0207 1.3575
ridge_almon 0.75 0.0114 0.0383 0.0086 0.0171 0.0181 0.0120 0.0086 0.0480 0.0394 0.1537 0.3189 0.0274 0.0239 1.3073
spike_slab 0.75 0.0090 0.0371 0.0069 0.0096 0.0127 0.0093 0.0058 0.0422 0.0388 0.1332 0.2882 0.0330 0.0228 1.3976
ridge_unrestricted 0.5 0.0118 0.0349 0.0068 0.0149 0.0162 0.0108 0.0070 0.0381 0.0356 0.1419 0.2953 0.0280 0.0212 1.3591
ridge_almon 0.5 0.0115 0.0378 0.0086 0.0167 0.0177 0.0117 0.0083 0.0460 0.0386 0.1535 0.3190 0.0277 0.0239 1.3099
spike_slab 0.5 0.0129 0.0376 0.0064 0.0106 0.0128 0.0088 0.0092 0.0443 0.0372 0.1823 0.3958 0.0314 0.0303 1.6204
ridge_unrestricted 0.25 0.0117 0.0350 0.0069 0.0152 0.0166 0.0109 0.0069 0.0389 0.0358 0.1409 0.2932 0.0278 0.0209 1.3618
ridge_almon 0.25 0.0105 0.0374 0.0086 0.0162 0.0172 0.0113 0.0075 0.0445 0.0385 0.1456 0.3078 0.0278 0.0227 1.2497
spike_slab 0.25 0.0088 0.0374 0.0067 0.0118 0.0148 0.0097 0.0058 0.0430 0.0390 0.1333 0.2916 0.0295 0.0192 1.4507
flat_var 0 0.1612 0.0845 0.0053 0.0114 0.0224 4407.8732 11962.0658 0.2932 0.0553 1.0749 3.3231 27196.4246 0.3993 16.1803
bvar 0 0.0242 0.0441 0.0083 0.0151 0.0187 0.0119 126.7556 0.0842 0.0432 0.2978 0.6516 0.0334 0.0677 2.3908
ridge_unrestricted 0 0.0117 0.0347 0.0068 0.0150 0.0163 0.0109 0.0069 0.0378 0.0354 0.1406 0.2927 0.0280 0.0209 1.3631
ridge_almon 0 0.0106 0.0373 0.0084 0.0161 0.0172 0.0114 0.0076 0.0443 0.0388 0.1455 0.3057 0.0278 0.0223 1.2314
spike_slab 0 0.0109 0.0360 0.0066 0.0114 0.0146 0.0102 0.0079 0.0420 0.0374 0.1632 0.3243 0.0311 0.0259 1.5719
"""
paper = pd.read_csv(io.StringIO(PRINTED), sep=" ", names=["model", "horizon", *PAPER_METRICS], index_col=[0, 1])
PARTS = {
    "Average distances and quantile scores": ["KL", "Hellinger", "QS5", "QS20", "QS50", "QS80", "QS95"],
    "Root mean squared errors": ["Mean", "Variance", "Skewness", "Kurtosis", "IQR", "Gini", "CV"],
}


def beside_the_paper(keys):
    rows = {}
    for name, h in keys:
        rows[MONTHS[h], name] = ours.loc[(name, h), list(PAPER_METRICS)].map("{:.4f}".format)
        if (name, h) in paper.index:
            rows[MONTHS[h], f"{name} (paper)"] = paper.loc[name, h].map(lambda x: f"({x:,.{0 if x > 100 else 4}f})")
    table = pd.DataFrame(rows).T.set_axis(sum(PARTS.values(), []), axis=1)
    table = table.rename(index=lambda name: "(paper)" if "paper" in name else name)
    for caption, columns in PARTS.items():
        book.table(table[columns], f"{caption}, {start}-{end} (the paper: 1998-2023).")


beside_the_paper((name, 0.0) for name in names)

# %% tags=["remove-input", "hide-output"]
if earlier := [(name, h) for h in (0.75, 0.5, 0.25) for name in names if name not in VARS]:
    beside_the_paper(earlier)

# %% tags=["remove-input"]
def wins(table, model, other, metrics=PAPER_METRICS):
    """Whether the model beats the other, on each score at each horizon."""
    scores = table[list(metrics)].sort_index()
    theirs = scores.loc[other, 0.0] if other in VARS else scores.loc[other]
    return (scores.loc[model] < theirs).to_numpy()


counts = {
    f"{model} beats {other}": [f"{each.sum()} of {each.size}" for each in (wins(ours, model, other), wins(paper, model, other))]
    for model in ("spike_slab", "ridge_almon")
    for other in ("flat_var", "bvar", "ridge_almon")
    if model != other and {model, other} <= set(names)
}
book.table(pd.DataFrame(counts, ["Here", "In the paper"]).T, "Scores on which one model beats another.")

# %% [markdown]
# The paper's largest gains are over VARs with quantile scores in the thousands, on a scale where nearly all incomes lie below 5. That suggests nowcasts outside the support, which our inverse cannot leave. We also know of no definition that gives its errors in the coefficient of variation (CV).
#
# ## Against last year
#
# Our main score, "Percentiles", takes the root mean squared error of the logs of P10, P20, P50, P80 and P90, divides each by that of `no_change`, and averages. Below one is a gain.

# %% tags=["remove-input"]
cases = ours.drop("no_change", level="model")
table = january[list(HEADINGS)].rename(columns=HEADINGS)
for h in (0.75, 0.5, 0.25):
    table[f"In {MONTHS[h]}"] = ours.xs(h, level="horizon")["percentiles"].drop(VARS, errors="ignore")
book.table(
    table.rename_axis(None),
    "January errors over those of no_change, a Diebold-Mariano p-value, the coverage of the 90% bands, and the main score in earlier months.",
    digits=2,
)
ahead, clear = cases["percentiles"] < 1, january["p"] < 0.05
lead = "No model beats last year's distribution"
if ahead.any():
    lead = f"{'The' if ahead.all() else 'Some'} models beat last year's distribution"
tested = f"In January the difference is significant at 5% for {listed(f'`{name}`' for name in clear.index[clear]) or 'no model'}."
if january["p"].isna().all():
    tested = "There are too few years to test the differences."
held = january.loc[last, "coverage"]
state = "too narrow" if held < 0.85 else "too wide" if held > 0.97 else "about right"
book.say(f"**{lead}.** {tested} The bands of `{last}` are {state}: they hold {held:.0%} of outcomes.")
book.glue(last_january=f"{january.loc[last, 'percentiles']:.2f}", coverage=f"{held:.0%}")

# %% tags=["hide-input"]
path = found["medians"].loc[last].rename(int)
color = book.COLORS.get(last, "C0")
fig, ax = plt.subplots()
ax.fill_between(path.index, path["lower"], path["upper"], color=color, alpha=0.2, lw=0, label="90% band")
ax.plot(path["estimate"], color=color, label=last)
ax.plot(path.index, found["medians"].loc["no_change", "estimate"], ":", color=book.COLORS["no_change"], label="no_change")
ax.plot(path["actual"], "o", color=book.COLORS["actual"], markersize=4, label="published")
ax.set(ylabel="Median over 2/3 of GDP per head")
ax.locator_params(axis="x", integer=True)
ax.legend(ncols=2)
book.figure(
    fig,
    f"The January nowcasts of the median. The band holds the published figure in {path['actual'].between(path['lower'], path['upper']).sum()} of {len(path)} years.",
    alt="The published median and two nowcasts of it, over the scored years.",
)

# %% [markdown]
# ## Which indicators are selected?
#
# The paper names UNRATE, UEMP27OV, PCECC96, PAYEMS, FGEXPND and SP_500.

# %% tags=["hide-input"]
NAMED = {"UNRATE", "UEMP27OV", "PCECC96", "PAYEMS", "FGEXPND", "SP_500"}
included = found["inclusion"]
if len(included):
    equations = included.index.unique("equation")
    fig, axes = plt.subplots(1, len(equations), figsize=(8.5, 5.6), sharey=True, squeeze=False)
    for ax, equation in zip(axes[0], equations, strict=True):
        sns.heatmap(included.loc[equation], ax=ax, vmin=0, vmax=1, cmap="Blues", cbar=False, xticklabels=8, yticklabels=True)
        ax.set(title=equation, xlabel="", ylabel="")
        ax.tick_params(labelsize=8, length=0)
        ax.tick_params(axis="x", rotation=90)
    fig.colorbar(ax.collections[0], ax=axes, label="Inclusion probability", shrink=0.5)
    average = included.mean(axis=1)
    highest = average.groupby("group").max().reindex(list(data.indicators)).nlargest(len(NAMED))
    book.figure(
        fig,
        f"Inclusion in January. Our leading six are {listed(highest.index)}. Factors are refitted each year, so a later one may change its meaning.",
        alt="A heat map for each equation, of inclusion probabilities by regressor and year.",
    )
else:
    book.say("This run did not include `spike_slab`, which is the model that selects.")

# %% [markdown]
# (us-choices)=
# ## How much rests on our choices?
#
# We vary the number of factors, {doc}`the support and the inverse <departures>`, the error of keeping only $K$ factors, and whether an equation's groups share one penalty. Chains start short here, and a fit that has not mixed by their limit is still scored.

# %%
CHOICES = {
    "3 factors": {"factors": 3},
    "8 factors": {"factors": 8},
    "support [0, 3.2]": {"support": (0, 3.2)},
    "support [0, 3.2], stretched": {"support": (0, 3.2), "inverse": "stretch"},
    "support [0, 4.5], stretched": {"support": (0, 4.5), "inverse": "stretch"},
    "with truncation error": {"truncation_error": True},
    "shared penalty": {"prior": fmidas.SpikeSlabPrior(penalty="shared")},
}
PRIORS = {
    "ridge_almon": fmidas.RidgeAlmon(truncation_error=False),
    "spike_slab": fmidas.SpikeSlab(truncation_error=False, burn=500, thin=2),
}


def vary(**years):
    varied = {
        f"{name}: {label}": dataclasses.replace(model, **choice)
        for label, choice in CHOICES.items()
        for name, model in PRIORS.items()
        if all(hasattr(model, option) for option in choice)
    }
    scores = summary(score(households(), varied, horizons=[0], **years))
    return scores.droplevel("horizon").loc[list(varied), list(HEADINGS)].drop(columns="p")


run, varied = book.full_run("us_sensitivity", vary, scale, **years)

# %% tags=["remove-input"]
varied.index = varied.index.str.split(": ", expand=True)
choices = list(CHOICES)
fig, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3.2), sharey=True)
for shift, marker, name in zip((-0.15, 0.15), "so", PRIORS, strict=True):
    points, rows = varied.loc[name].reindex(choices), np.arange(len(choices)) + shift
    left.plot(points["percentiles"], rows, marker, color=book.COLORS[name], label=name)
    right.plot(100 * points["coverage"], rows, marker, color=book.COLORS[name])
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
    f"January, {run['start']}-{run['end']}. Even with hindsight, the best setting scores {varied['percentiles'].min():.2f}. "
    f"A support that ends at 3.2 cuts off the top incomes, which multiplies KL by {varied.loc[('spike_slab', 'support [0, 3.2]'), 'kl_ratio']:.0f}.",
    alt="Relative errors and coverage under other settings, for two priors.",
)

# %% tags=["remove-input", "hide-output"]
book.table(varied.sort_index(level=0, sort_remaining=False).rename(columns=HEADINGS), "The figure's numbers.", digits=2)

# %% [markdown]
# For the paper's own microdata, set `extract` to an IPUMS extract with `YEAR`, `SERIAL`, `ASECWTH` and `HHINCOME`. That path is tested only on a simulated extract.
