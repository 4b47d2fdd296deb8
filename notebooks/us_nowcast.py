# %% [markdown]
# (us-nowcast)=
# # The paper's US nowcast
#
# This chapter reruns section 4 of {cite:t}`marcellino_renzetti_tornese`: four nowcasts a year of the US income distribution, by five models.
#
# We add a sixth that the paper lacks. `no_change` repeats the last published distribution.
#
# Two things differ from the paper, or from the world.
#
# - **The data.** We have the paper's variable as {doc}`histograms for 1972-2022 <us_data>`, not its microdata for 1968-2023.
# - **The calendar.** We keep the paper's, in which a year's distribution is public three months after the year ends. The survey really comes out in September. {doc}`The next chapter <beat_last_year>` uses that date.

# %% tags=["parameters"]
start = 1998  # first income year that is nowcast
end = 2022  # last one
factors = 5  # K, the number of principal components
lags = 8  # quarters of each indicator
models = "flat_var, bvar, ridge_unrestricted, ridge_almon, spike_slab"  # no_change is always added
draws = 4000  # predictive draws in a nowcast
seed = 0  # seed of all the draws
extract = None  # an IPUMS CPS extract's codebook (.xml), to use in place of the histograms
checkpoints = None  # a folder for finished origins, from which an interrupted run resumes
out = None  # a folder for nowcasts.csv, scores.csv and a report

# %% tags=["needs-data"]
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

book.setup()
scale = {"transform": "asinh", "normalizer": 2 / 3 * us.gdp_per_head()}
if extract:
    incomes = fmidas.Distributions.from_samples(
        us.ipums_households(extract), **scale
    )
else:
    incomes = fmidas.Distributions.from_bins(us.household_bins(), **scale)
data = fmidas.Dataset(incomes, us.paper_indicators(), publication_lag=3)
data

# %% [markdown]
# With an IPUMS extract (`YEAR`, `SERIAL`, `ASECWTH` and `HHINCOME`), the same code runs on the paper's exact data. We have no full extract, so that path is tested only on a simulated one in the same layout.
#
# ## Four updates a year
#
# A quarter's indicators are out a month after it ends. So there are four nowcasts of each year, and the {term}`horizon` $h$ is the share of the year not yet seen.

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
# All five describe a year by $K$ {doc}`factors <fpca>` of its log quantile density, and regress them on last year's.
#
# | Model | The paper's name | Indicators | Prior |
# |---|---|---|---|
# | `flat_var` | FLAT VAR | none | flat |
# | `bvar` | BVAR | none | ridge |
# | `ridge_unrestricted` | RIDGE-SUR-unres-MIDAS | every lag free | ridge |
# | `ridge_almon` | RIDGE-SUR-MIDAS | Almon polynomials | ridge |
# | `spike_slab` | BLSS-SUR MIDAS | Almon polynomials | group spike-and-slab |
#
# The paper gives $K = 5$. The lag lengths, the polynomial and the prior's settings are {doc}`our assumptions <departures>`.


# %%
def specify(name):
    if name not in fmidas.MODELS:
        raise fmidas.InputError(
            f"There is no model {name!r}; choose from {list(fmidas.MODELS)}."
        )
    accepted = {field.name for field in dataclasses.fields(fmidas.MODELS[name])}
    options = {"draws": draws, "factors": factors, "lags": lags}
    return fmidas.MODELS[name](
        **{key: options[key] for key in options.keys() & accepted}
    )


names = models.replace(" ", "").split(",") if isinstance(models, str) else models
chosen = {name: specify(name) for name in ["no_change", *names]}

# %% [markdown]
# ## One year
#
# The paper illustrates the method with 1998. Its figure's note says 2002; we follow its text and caption.

# %%
first, last = list(chosen)[:2][-1], list(chosen)[-1]
updates = {
    h: chosen[last].fit(data.as_of(date), start, seed=seed)
    for h, date in dates.items()
}
rival = chosen[first].fit(data.as_of(dates[0.75]), start, seed=seed)

# %% tags=["hide-input"]
x = np.linspace(0, 3.6, 73)


def density(distribution):
    return distribution.density(x, scale="transformed")[0]


actual = density(incomes.select(start))
lines = [
    (f"{last}, h = {h:g}", n.point, {"color": book.COLORS[last], "alpha": 1 - h})
    for h, n in updates.items()
]
lines.append(
    (first, rival.point, {"color": book.COLORS[first], "linestyle": "--"})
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
book.figure(
    fig,
    f"Every nowcast of {start} looks right (left), and so does last year's curve. Their errors (right) are small and much alike.",
    alt="Seven nearly identical densities, and their small differences from the published one.",
)

# %% [markdown]
# ## Every year
#
# The backtest repeats this for each year and horizon. At each origin it refits everything on what was known then: the support, the basis, the scaling and the hyperparameters.

# %%
result = fmidas.backtest(
    data,
    chosen,
    start=start,
    end=end,
    seed=seed,
    checkpoints=checkpoints,
    progress=False,
)
if out:
    result.write(str(out))
ours = result.table()

# %% tags=["hide-cell"]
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


def beside_the_paper(headings, caption):
    rows = {}
    for h in dates:
        for name in chosen:
            rows[f"{h:g}", name] = ours.loc[(name, h), list(headings)].map(
                "{:.4f}".format
            )
            if (name, h) in paper.index:
                printed = paper.loc[(name, h), list(headings)]
                rows[f"{h:g}", f"{name} (paper)"] = printed.map(
                    lambda x: f"({x:,.{0 if x > 100 else 4}f})"
                )
    table = pd.DataFrame(rows).T.rename(columns=headings)
    book.table(
        table.rename(
            index=lambda n: "(paper)" if "paper" in n else n
        ).rename_axis(["h", "model"]),
        caption,
    )


# %% [markdown]
# The two tables follow the paper's Tables 3 and 4. {doc}`scoring` defines the scores; all are on the transformed scale, and lower is better.

# %% tags=["hide-input"]
beside_the_paper(
    dict(
        zip(
            PAPER_METRICS[:7],
            ["KL", "Hellinger", "QS5", "QS20", "QS50", "QS80", "QS95"],
            strict=True,
        )
    ),
    f"Average distances and quantile scores, {start}-{end}. The paper's, for 1998-2023, are in brackets.",
)

# %% tags=["hide-input"]
beside_the_paper(
    dict(
        zip(
            PAPER_METRICS[7:],
            ["Mean", "Variance", "Skewness", "Kurtosis", "IQR", "Gini", "CV"],
            strict=True,
        )
    ),
    f"Root mean squared errors, {start}-{end}. The paper's, for 1998-2023, are in brackets.",
)

# %% [markdown]
# ## Where we agree with the paper, and where not
#
# Levels are hard to compare. Our data are binned, and the paper does not give its grid or its support. Rankings are easier: we count how often one model beats another over the 14 scores and four horizons.

# %% tags=["hide-input"]
pairs = [
    ("spike_slab", "flat_var"),
    ("ridge_almon", "flat_var"),
    ("spike_slab", "bvar"),
    ("ridge_almon", "bvar"),
    ("spike_slab", "ridge_almon"),
    *((name, "no_change") for name in names if name != "no_change"),
]


def wins(table, model, other):
    if not {model, other} <= set(table.index.unique("model")):
        return ""
    scores = table[list(PAPER_METRICS)].sort_index()
    better = scores.loc[model] < scores.loc[other]
    return f"{better.to_numpy().sum()} of {better.size}"


counts = {
    f"{a} beats {b}": [wins(ours, a, b), wins(paper, a, b)] for a, b in pairs
}
book.table(
    pd.DataFrame(counts, ["Here", "In the paper"]).T,
    "Scores on which one model beats another.",
)
book.glue(
    var_qs95=f"{ours.loc[first, 'qs95'].max():.4f}",
    first=first,
    last=last,
    cv=f"{ours['rmse_cv'].max():.3f}",
)

# %% [markdown]
# **We agree that indicators can help.** With the ridge prior, they improve most of the two VARs' scores, though only a little.
#
# **We do not find that selection beats ridge.** In the paper the spike-and-slab prior wins most of these comparisons, and here it loses most.
#
# **The paper's largest gains do not appear.** Its flat VAR has a QS95 near 12,000, on a scale where incomes lie between 0 and about 5. A score that large suggests a nowcast far outside the support.
#
# Our inverse cannot leave the support, and that score for {glue:text}`first` is {glue:text}`var_qs95`.
#
# **The errors in the coefficient of variation differ in kind.** The paper's are above 1 for every model, and ours are at most {glue:text}`cv`. We do not know which definition gives the paper's size.
#
# ## Against "the same as last year"
#
# A ratio below one means that the model beat `no_change`. The first column averages the ratios for the RMSE of log P10, P20, P50, P80 and P90.

# %% tags=["hide-input"]
ratios, p_values = result.ratios(), result.p_values()
headings = {
    "rmse_log_quantiles": "Log quantiles",
    "kl": "KL",
    "rmse_original_gini": "Gini",
}
against = ratios[list(headings)].rename(columns=headings)
against["p"] = p_values["rmse_log_quantiles"]
against["Coverage"] = ours["coverage_quantiles"]
book.table(
    against.rename(index="{:g}".format, level="horizon"),
    "Errors over those of no_change (the Gini on the original scale); the first column's Diebold-Mariano p-value; and how often the 90% bands held the five percentiles.",
    digits=2,
)
rivals = against.drop("no_change")
book.glue(
    best=f"{rivals['Log quantiles'].min():.2f}",
    worst=f"{rivals['Log quantiles'].max():.2f}",
    beaten=f"{(rivals['Log quantiles'] < 1).sum()} of the {len(rivals)}",
    last_january=f"{against.loc[(last, 0.0), 'Log quantiles']:.2f}",
    coverage=f"{against.loc[(last, 0.0), 'Coverage']:.0%}",
    blunder="{} for {} at h = {:g}".format(
        *result.losses.nlargest(1, "kl").iloc[0, :3]
    ),
)

# %% [markdown]
# For the percentiles, the models' errors are {glue:text}`best` to {glue:text}`worst` times those of `no_change`. They are smaller in {glue:text}`beaten` cases.
#
# A linear model takes a freak value of an indicator literally. The worst single nowcast, by KL, is that of {glue:text}`blunder`.
#
# **The bands are too narrow.** In January, those of {glue:text}`last` hold the outcome {glue:text}`coverage` of the time, and should hold it 90% of the time. They carry the uncertainty of the $K$ factors, but not the error of using only $K$.

# %% tags=["hide-input"]
pair = result.nowcasts[result.nowcasts["model"].isin(["no_change", last])]
fig, ax = plt.subplots()
dataclasses.replace(result, nowcasts=pair).plot("p50", ax)
ax.set(ylabel="Median over 2/3 of GDP per head", title="")
book.figure(
    fig,
    "The January nowcasts of the median, with 90% bands, follow the published one with a delay, as no_change does.",
    alt="The published median and two nowcasts of it, over the scored years.",
)

# %% [markdown]
# ## Which indicators are selected?
#
# The spike-and-slab prior gives each group of regressors a probability of being in each equation. We show them for the January nowcasts.
#
# The basis is refitted each year, so a later factor may change its meaning from one column to the next.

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
        "Few groups are selected, and the factors' own lags are the most constant of them.",
        alt="A heat map for each equation, of inclusion probabilities by regressor and year.",
    )

# %% tags=["hide-input"]
average = (
    inclusion.groupby(["group", "equation"])["probability"].mean().astype(float)
)
highest = (
    average.groupby("group")
    .max()
    .reindex(list(data.indicators))
    .dropna()
    .nlargest(6)
)
NAMED = {"UNRATE", "UEMP27OV", "PCECC96", "PAYEMS", "FGEXPND", "SP_500"}
own = [average.get((f"{name} (lagged)", name)) for name in equations]
book.glue(
    leaders=", ".join(f"{name} ({value:.2f})" for name, value in highest.items())
    or "none",
    shared=len(NAMED & set(highest.index)),
    own=", ".join(f"{value:.2f}" for value in own) or "not computed",
)

# %% [markdown]
# The paper names six indicators as the most relevant: UNRATE, UEMP27OV, PCECC96, PAYEMS, FGEXPND and SP_500.
#
# Our six, by their average probability in the equation that uses them most, are {glue:text}`leaders`. The lists have {glue:text}`shared` in common.
#
# The paper finds the own lags of factors 1, 2 and 4 almost always selected. Our average probabilities for each factor's own lag are, in order, {glue:text}`own`.
#
# ## The support and the number of factors
#
# The log quantile density does not say where a distribution lies. Its usual inverse stretches the quantile function over a fixed support, so an error in the upper tail moves every percentile.
#
# By default we {doc}`integrate upwards from zero <departures>` instead. Early trials on these data showed the weakness of the stretch, and we fixed this default before scoring it. The table shows what the other choices give in January.

# %% tags=["hide-input"]
run, rows = book.stored("us_sensitivity")
stored = pd.DataFrame(rows)
stored[["model", "setting"]] = stored["model"].str.split(": ", expand=True)
table = stored.pivot(
    index="setting",
    columns="model",
    values=["rmse_log_quantiles", "kl", "coverage"],
)
table = table.loc[stored["setting"].unique()].rename(
    columns={**headings, "coverage": "Coverage"}
)
book.table(
    table.rename_axis(index=None, columns=[None, None]),
    f"Errors over those of no_change, and coverage of the 90% bands, {run['start']}-{run['end']}. A stored run on the histograms, with short chains: python -m benchmarks.us sensitivity.",
    digits=2,
)
spread = stored["rmse_log_quantiles"]
book.glue(low=f"{spread.min():.2f}", high=f"{spread.max():.2f}")

# %% [markdown]
# These choices move the percentiles' ratio between {glue:text}`low` and {glue:text}`high`. That is far more than the gap between the two priors.
#
# A stretch over a wide support is the worst case. A narrow support protects the percentiles, but cuts off the top incomes, and KL counts that.
#
# Picking the best row now would be picking on the years that we score. The lesson is a different one: a model of the *level* of the curve must first rebuild last year's from a few factors, and pays for what it loses.
#
# {doc}`The next chapter <beat_last_year>` starts from last year's curve itself.
