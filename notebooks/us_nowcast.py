# %% [markdown]
# (us-nowcast)=
# # The paper's US nowcast
#
# Do quarterly indicators reveal this year's US income distribution before the survey does? {cite:t}`marcellino_renzetti_tornese` find that they do, because their model beats two vector autoregressions (VARs) without indicators. We rerun their section 4, on {doc}`histograms <us_data>` in place of microdata, and add a rival that they lack: `no_change`, which repeats last year.
#
# | Claim | Paper | Here | Replicates? | With {ref}`the remedy <us-remedy>` |
# |---|---|---|---|---|
# | The main model beats the flat VAR | {glue:text}`flat_paper` | {glue:text}`flat_here` | {glue:text}`flat_verdict` | {glue:text}`flat_remedy` |
# | It beats the BVAR | {glue:text}`bvar_paper` | {glue:text}`bvar_here` | {glue:text}`bvar_verdict` | {glue:text}`bvar_remedy` |
# | The ridge model beats the BVAR | {glue:text}`ridge_paper` | {glue:text}`ridge_here` | {glue:text}`ridge_verdict` | {glue:text}`ridge_remedy` |
# | Both beat it on the Gini and the CV | {glue:text}`inequality_paper` | {glue:text}`inequality_here` | {glue:text}`inequality_verdict` | {glue:text}`inequality_remedy` |
# | The main model often beats ridge on KL | {glue:text}`kl_paper` | {glue:text}`kl_here` | {glue:text}`kl_verdict` | {glue:text}`kl_remedy` |
# | Six named indicators lead | {glue:text}`named_paper` | {glue:text}`named_here` | {glue:text}`named_verdict` | {glue:text}`named_remedy` |
# | Factors 1, 2 and 4 follow their own past | {glue:text}`own_paper` | {glue:text}`own_here` | {glue:text}`own_verdict` | {glue:text}`own_remedy` |
# | The main model beats last year | {glue:text}`last_year_paper` | {glue:text}`last_year_here` | {glue:text}`last_year_verdict` | {glue:text}`last_year_remedy` |
#
# A count is of scores won (the paper has 14, at four updates), with the median ratio of errors in brackets. The scores move together, so it is no test. "Yes" takes three quarters of the paper's count, and "partly" half.

# %% tags=["parameters", "hide-cell"]
start = 1998  # first income year that is nowcast
end = 2022  # last one
factors = 5  # K, the number of principal components
lags = 8  # quarters of each indicator
models = "flat_var, bvar, ridge_unrestricted, ridge_almon, spike_slab"  # no_change is always added
support_end = None  # if given, nowcasts lie between 0 and this, on the paper's scale
inverse = "integrate"  # or "stretch", which makes each nowcast fill the support
truncation_error = False  # True adds the error of keeping only K factors, which the paper omits
bandwidth = None  # of the kernel that smooths each survey, on the paper's scale; None is the reader's rule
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
from fmidas.data import us, world
from fmidas.lqd import to_lqd
from fmidas.scores import PAPER_METRICS

book.setup()
warnings.filterwarnings("ignore", ".*far outside its past range")  # the page discusses 2020
names = models.replace(" ", "").split(",") if isinstance(models, str) else list(models)
names = list(dict.fromkeys(["no_change", *names]))
SMOOTH = {"smooth_bvar": "bvar", "smooth_ridge": "ridge_almon", "smooth_spike_slab": "spike_slab"}
PAPERS_OWN = [("factors", 5), ("lags", 8), ("truncation_error", False)]
VARS = ["no_change", "flat_var", "bvar", "smooth_bvar"]  # they have no indicators, so no update changes them
HEADINGS = {"percentiles": "Percentiles", "p": "p", "kl_ratio": "KL", "gini_ratio": "Gini", "coverage": "Coverage"}


def specify(name, factors, lags, draws, support_end, **options):
    """A model by name, with those of the options that it takes."""
    if name not in fmidas.MODELS:
        raise fmidas.InputError(f"There is no model {name!r}; choose from {list(fmidas.MODELS)}.")
    accepted = {field.name for field in dataclasses.fields(fmidas.MODELS[name])}
    options["support"] = None if support_end is None else (0, support_end)
    options |= {"factors": factors, "lags": lags, "draws": draws}
    if name in SMOOTH:  # these have settings of their own, which only a changed parameter overrides
        options = {key: value for key, value in options.items() if (key, value) not in PAPERS_OWN}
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


def further(result):
    """The comparison with smooth_bvar, and the share of origins at which the chains converged."""
    mixed = result.origins.set_index(["model", "horizon"]).eval("rhat < 1.01 and ess > 400")
    return pd.DataFrame(
        {
            "over_bvar": result.ratios("smooth_bvar")["rmse_log_quantiles"],
            "p_bvar": result.p_values("smooth_bvar")["rmse_log_quantiles"],
            "converged": mixed.groupby(["model", "horizon"]).mean(),
        }
    )


def medians(result):
    rows = result.nowcasts.query("statistic == 'p50' and horizon == 0")
    return rows.set_index(["model", "period"])[["estimate", "lower", "upper", "actual"]].round(5)


def inclusion(result, model="spike_slab"):
    rows = result.inclusion.query("model == @model and horizon == 0")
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
def paper_data(table, bandwidth=None, estimate=fmidas.Distributions.from_bins):
    unit = 2 / 3 * us.gdp_per_head()
    incomes = estimate(table, transform="asinh", normalizer=unit, bandwidth=bandwidth)
    indicators = us.paper_indicators()
    return fmidas.Dataset(
        incomes, indicators, publication_lag=3, indicator_lags=us.INDICATOR_LAGS
    )


def households(extract=None, bandwidth=None):
    if extract:
        samples = us.ipums_households(extract)
        return paper_data(samples, bandwidth, fmidas.Distributions.from_samples)
    return paper_data(us.household_bins(), bandwidth)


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
survey = {"extract": extract, "bandwidth": bandwidth}
asked = {"years": years, "survey": survey, "names": names, "options": options}
settings, kept = book.full_run("us_paper", replicate, scale, **asked)
found = kept
data, chosen = households(**survey), {name: specify(name, **options) for name in names}
if scale == "quick" and (settings != asked or out):
    found = replicate(**asked)
    book.say("The paper's models were rerun with your parameters. Sections with runs of their own show the stored ones.")
elif scale == "quick":
    live = medians(fmidas.backtest(data, chosen, start=end - 1, end=end, horizons=[0], seed=seed, workers=1, progress=False))
    gap = (live["estimate"] / found["medians"]["estimate"] - 1).abs().max()
    book.say(
        "This page shows stored runs, which `fmidas run us_nowcast -p scale full` recomputes. "
        f"Rerun just now, the January medians of {end - 1}-{end} "
        + ("agree with them." if gap < 0.0005 else f"differ from them by up to {gap:.1%}.")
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
# ## Against last year
#
# Our main score, "Percentiles", takes the root mean squared error of the logs of P10, P20, P50, P80 and P90, divides each by that of `no_change`, and averages. Below one is a gain. The July update is the first to see the spring of 2020, which a linear model takes literally.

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
ahead = cases["percentiles"] < 1
lead = "No model beats last year's distribution"
if ahead.any():
    lead = f"{'The' if ahead.all() else 'Some'} models beat last year's distribution"
clear = listed(f"`{name}`" for name in january.query("p < 0.05").index)
tested = f"In January the gap is significant at 5% for {clear}." if clear else "In January every gap could be chance."
if january["p"].isna().all():
    tested = "There are too few years to test the gaps."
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
# ## Why: the factors hold noise
#
# Could any regression have won? To see, we hand a model the **true** factors of the year that it nowcasts. We also widen the kernel that smooths each survey (the parameter `bandwidth`), and try two steps: smoothing the components, and carrying forward what they miss of last year's curve.


# %%
@dataclasses.dataclass(frozen=True, kw_only=True)
class TrueFactors(fmidas.BVAR):
    """For densities that start at zero, which pins their curves down."""

    truth: fmidas.Distributions

    def predict(self, known, period, seed):
        curves, basis = self.decompose(known.distributions)
        pair = np.vstack([to_lqd(self.truth.select(period)), curves.values[-1]])
        target, last = basis.inverse_transform(basis.transform(pair))
        return curves.invert((target + self.carry * (pair[1] - last))[None])


TRIALS = {
    "as above": (None, {}),
    "bandwidth=0.2": (0.2, {}),
    "smooth=True": (None, {"smooth": True}),
    "carry=True": (None, {"carry": True}),
    "both": (None, {"smooth": True, "carry": True}),
}


def diagnose(**years):
    scores = {}
    for label, (width, steps) in TRIALS.items():
        survey = households(bandwidth=width)
        pair = {
            "true factors": TrueFactors(truth=survey.distributions, draws=1, **steps),
            "ridge_almon": fmidas.RidgeAlmon(truncation_error=False, **steps),
        }
        result = score(survey, pair, horizons=[0], **years)
        scores[label] = result.ratios().loc[list(pair), "rmse_log_quantiles"]
    return pd.DataFrame(scores).droplevel("horizon").T


run, diagnosis = book.full_run("us_diagnosis", diagnose, scale, **years)

# %% tags=["remove-input"]
book.table(diagnosis.rename_axis(columns=None), f"The main score in January, {run['start']}-{run['end']}.", digits=2)
book.glue(true_factors=f"{diagnosis.loc['as above', 'true factors']:.2f}")

# %% [markdown]
# Even the true factors score {glue:text}`true_factors`. A log quantile density is a derivative, so it magnifies sampling noise and heaped answers. The components chase that noise, and what they miss of last year's curve is thrown away. A wider kernel calms the noise, but it also changes the target.
#
# (us-remedy)=
# ## The remedy
#
# The `smooth_` models take {doc}`both steps <fpca>`. They also keep only three factors, regress their changes, limit freak indicators, and widen their bands for what the factors miss. **We found this remedy {ref}`after seeing these years <tried>`.** Its settings come from {ref}`simulations <survey-monte-carlo>`, but this is no clean test. We add the survey's histograms of men and of women, less their first bin, which mixes no income with a small one.


# %%
def mend(**years):
    tables = {
        "households": us.household_bins(),
        "men": us.personal_bins("male"),
        "women": us.personal_bins("female"),
    }
    scores, selected = {}, {}
    for label, table in tables.items():
        result = score(paper_data(table), {name: name for name in SMOOTH}, **years)
        scores[label] = summary(result).join(further(result))
        selected[label] = inclusion(result, "smooth_spike_slab").mean(axis=1)
    return {"summary": pd.concat(scores), "inclusion": selected["households"]}


def unmended(**years):
    faithful = {name: fmidas.MODELS[name](truncation_error=False) for name in SMOOTH.values()}
    scores = {}
    for label, sex in {"men": "male", "women": "female"}.items():
        result = score(paper_data(us.personal_bins(sex)), faithful, horizons=[0], **years)
        scores[label] = summary(result)["percentiles"]
    return pd.concat(scores)


mended_run, remedy = book.full_run("us_smooth", mend, scale, **years)
faithful = book.full_run("us_persons", unmended, scale, **years)[1]

# %% tags=["remove-input"]
def geometric(values):
    return np.exp(np.log(values).mean())


mended = remedy["summary"]
faithful = pd.concat([pd.concat({"households": kept["summary"]["percentiles"]}), faithful])
scores = pd.concat([faithful, mended["percentiles"].drop("no_change", level="model")]).xs(0.0, level="horizon")
scores = scores[~scores.index.duplicated()].unstack(0).reindex([*SMOOTH.values(), *SMOOTH])
scores["geometric mean"] = scores.apply(geometric, axis=1)
book.table(scores.rename_axis(None), f"The main score in January, {mended_run['start']}-{mended_run['end']}.", digits=2)

helped = mended.query("model in ['smooth_ridge', 'smooth_spike_slab']")
by_month = helped.groupby(["model", "horizon"], sort=False).agg(
    {"percentiles": geometric, "kl_ratio": geometric, "gini_ratio": geometric, "coverage": "mean"}
)
book.table(
    by_month.rename(index=MONTHS, columns=HEADINGS).rename_axis([None, None]),
    "The remedy at each update, averaged over the three surveys.",
    digits=2,
)
final = helped.xs(0.0, level="horizon")
sure = final.eval("percentiles < 1 and p < 0.05").sum()
book.say(
    f"In January, indicators improve on `smooth_bvar` in {(final['over_bvar'] < 1).sum()} of these {len(final)} cases. "
    + (f"The gain over `no_change` is significant at 5% in {sure}. " if sure else "Taken alone, each gain over `no_change` could still be chance. ")
    + f"The chains of `smooth_spike_slab` converged at {helped['converged'].xs('smooth_spike_slab', level='model').mean():.0%} of the origins."
)
book.glue(two_steps=f"{diagnosis.loc['both', 'ridge_almon']:.2f}", households_ridge=f"{scores.loc['smooth_ridge', 'households']:.2f}")
book.glue(**{name: f"{scores.loc[name, 'geometric mean']:.2f}" for name in scores.index})
for name, row in by_month.xs(0.0, level="horizon").iterrows():
    book.glue(**{f"{name}_coverage": f"{row['coverage']:.0%}", f"{name}_gini": f"{row['gini_ratio']:.2f}"})

# %% [markdown]
# On households `smooth_ridge` scores {glue:text}`households_ridge`, where the two steps alone gave {glue:text}`two_steps`. We keep the simulations' settings, since changing them now would be choosing on these years.
#
# Tables of a few published percentiles give curves that are smooth already. Here are three long ones in constant prices, with the factors regressed in changes, as by default, and in levels.


# %% tags=["hide-input"]
def on_tables(start, end, seed):
    LONG = {"Census": "census_all", "Canada": "statcan_canada", "EPI wages": "epi_wages"}
    panels = world.panels("original")
    forms = {
        f"{name}: {form}": fmidas.MODELS[name](changes=form == "changes")
        for name in SMOOTH
        for form in ("changes", "levels")
    }
    everyone = {"ridge_almon: levels": fmidas.RidgeAlmon(), **forms}
    chosen = {label: panels[name] for label, name in LONG.items()}
    result = fmidas.compare(chosen, everyone, start=start, end=end, seed=seed, **book.runner())
    return result.table("panel")["score"].droplevel("country").unstack().reindex(index=list(everyone), columns=list(LONG))


run, on_long = book.full_run("us_tables", on_tables, scale, **years)
on_long.index = on_long.index.str.split(": ", expand=True)
better = on_long.xs("changes", level=1) < on_long.drop("ridge_almon").xs("levels", level=1)
book.table(
    on_long.rename_axis(columns=None),
    f"The main score on the published percentiles in January, from {run['start']}, leaving out breaks. "
    f"Changes beat levels in {better.sum().sum()} of {better.size} cases.",
    digits=2,
)

# %% [markdown]
# ## The paper's tables
#
# These are its Tables 3 and 4 for January, with the remedy's rows added and earlier months folded below. {doc}`scoring` defines the scores; lower is better. All are on the paper's scale, whereas the Gini above is of incomes. Compare rankings more than sizes, since the paper gives neither its grid nor its support.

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
same_sample = mended_run == years and not (extract or bandwidth is not None)
extra = mended.loc["households"].drop(names, level="model", errors="ignore").query("model in @SMOOTH.keys()")
both = pd.concat([ours, extra]) if same_sample else ours


def beside_the_paper(keys):
    rows = {}
    for name, h in keys:
        rows[MONTHS[h], name] = both.loc[(name, h), list(PAPER_METRICS)].map("{:.4f}".format)
        if (name, h) in paper.index:
            rows[MONTHS[h], f"{name} (paper)"] = paper.loc[name, h].map(lambda x: f"({x:,.{0 if x > 100 else 4}f})")
    table = pd.DataFrame(rows).T.set_axis(sum(PARTS.values(), []), axis=1)
    table = table.rename(index=lambda name: "(paper)" if "paper" in name else name)
    if len(table.index.unique(0)) == 1:
        table = table.droplevel(0)
    for caption, columns in PARTS.items():
        book.table(table[columns], f"{caption}, {start}-{end} (the paper: 1998-2023).")


beside_the_paper((name, 0.0) for name in both.index.unique("model"))

# %% tags=["remove-input", "hide-output"]
if earlier := [(name, h) for h in (0.75, 0.5, 0.25) for name in both.index.unique("model") if name not in VARS]:
    beside_the_paper(earlier)

# %% [markdown]
# The paper's largest gains are over VARs with quantile scores in the thousands, on a scale where nearly all incomes lie below 5. That suggests nowcasts outside the support, which our inverse cannot leave. We also know of no definition that gives its errors in the coefficient of variation (CV).
#
# ## Which indicators are selected?
#
# The paper names UNRATE, UEMP27OV, PCECC96, PAYEMS, FGEXPND and SP_500.

# %% tags=["hide-input"]
NAMED = {"UNRATE", "UEMP27OV", "PCECC96", "PAYEMS", "FGEXPND", "SP_500"}
included = found["inclusion"]


def leaders(average):
    """The indicators with the highest mean probability in any one equation."""
    return average.groupby("group").max().reindex(list(data.indicators)).nlargest(len(NAMED)).index


if len(included):
    equations = included.index.unique("equation")
    fig, axes = plt.subplots(1, len(equations), figsize=(8.5, 5.6), sharey=True, squeeze=False)
    for ax, equation in zip(axes[0], equations, strict=True):
        sns.heatmap(included.loc[equation], ax=ax, vmin=0, vmax=1, cmap="Blues", cbar=False, xticklabels=8, yticklabels=True)
        ax.set(title=equation, xlabel="", ylabel="")
        ax.tick_params(labelsize=8, length=0)
        ax.tick_params(axis="x", rotation=90)
    fig.colorbar(ax.collections[0], ax=axes, label="Inclusion probability", shrink=0.5)
    book.figure(
        fig,
        f"Inclusion in January. Our leading six are {listed(leaders(included.mean(axis=1)))}. Factors are refitted each year, so a later one may change its meaning.",
        alt="A heat map for each equation, of inclusion probabilities by regressor and year.",
    )
else:
    book.say("This run did not include `spike_slab`, which is the model that selects.")

# %% tags=["remove-input"]
def wins(table, pairs, metrics):
    """Of the scores at each horizon: how many the first of each pair wins, of how many, and the median ratio."""
    if not set(np.ravel(pairs)) <= set(table.index.unique("model")):
        return None
    scores = table[list(metrics)].sort_index()
    ratios = np.ravel([scores.loc[a] / (scores.loc[b, 0.0] if b in VARS else scores.loc[b]) for a, b in pairs])
    return (ratios < 1).sum(), ratios.size, np.median(ratios)


def selected(average):
    """How many of the paper's named indicators lead, and of its persistent factors keep their own lag."""
    if average.empty:
        return {"named": None, "own": None}
    own = [average.get((f"factor {k}", f"factor {k} (lagged)"), 0) > 0.8 for k in (1, 2, 4)]
    return {"named": (len(NAMED & set(leaders(average))), len(NAMED)), "own": (sum(own), len(own))}


def counts(table, main="spike_slab", ridge="ridge_almon", bvar="bvar"):
    return {
        "flat": wins(table, [(main, "flat_var")], PAPER_METRICS),
        "bvar": wins(table, [(main, bvar)], PAPER_METRICS),
        "ridge": wins(table, [(ridge, bvar)], PAPER_METRICS),
        "inequality": wins(table, [(main, bvar), (ridge, bvar)], ["rmse_gini", "rmse_cv"]),
        "kl": wins(table, [(main, ridge)], ["kl"]),
        "last_year": wins(table, [(main, "no_change")], PAPER_METRICS),
    }


claims = {
    "paper": counts(paper) | {"named": (6, 6), "own": (3, 3)},
    "here": counts(ours) | selected(included.mean(axis=1)),
    "remedy": counts(both, *reversed(SMOOTH)) | selected(remedy["inclusion"]) | {"own": None},
}
cells = {}
for claim, printed in claims["paper"].items():
    for column, counted in claims.items():
        count = counted[claim]
        cells[f"{claim}_{column}"] = "{} of {}".format(*count) + "".join(map(" ({:.2f})".format, count[2:])) if count else "-"
    share = claims["here"][claim][0] / printed[0] if printed and claims["here"][claim] else None
    cells[f"{claim}_verdict"] = "-" if share is None else "yes" if share >= 0.75 else "partly" if share >= 0.5 else "no"
wins_over_bvar = {f"bvar_wins_{column}": str(counted["bvar"][0]) for column, counted in claims.items() if counted["bvar"]}
book.glue(**cells, **wins_over_bvar, bvar_scores=str(claims["paper"]["bvar"][1]))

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
