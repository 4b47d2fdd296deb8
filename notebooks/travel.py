# %% [markdown]
# (travel)=
# # Does it travel?
#
# A model that wins in one country may have learnt that country's quirks. Would it win in yours?
#
# To find out, we nowcast 36 real panels from 18 countries, and ask three things of each model. Are its errors smaller than those of last year's figure? Is the gain more than luck? And do its bands hold the outcome as often as they claim?

# %% tags=["parameters", "hide-cell"]
panel = "eurostat_spain"  # the panel that is nowcast live; fmidas.data.world.index() lists them
publication_lag = 9  # months until that panel's distribution is public
draws = 1000  # predictive draws in each of its nowcasts
seed = 0  # seed of those draws

# %% tags=["hide-cell", "needs-data:world", "needs-data:fred_qd"]
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import us, world

book.setup()
RATIOS = {"score": "Score", "crps": "CRPS", "gini": "Gini", "kl": "KL"}
LEVELS = (50, 68, 90, 95)


def stored(name):
    """A stored run's table of panels, and the rest of its results."""
    results = book.stored(f"travel_{name}")[1]
    return pd.DataFrame(results["panels"]), results


def by_country(panels, keys="model"):
    """Geometric means of the ratios, and plain means of the coverages."""
    logs = panels.assign(**np.log(panels[list(RATIOS)]))
    means = logs.groupby([*np.atleast_1d(keys), "country"], sort=False).mean(numeric_only=True)
    return means.assign(**np.exp(means[list(RATIOS)]))


def overall(panels, keys="model"):
    countries = by_country(panels, keys)
    groups = countries.groupby(keys, sort=False)
    table = np.exp(np.log(countries[list(RATIOS)]).groupby(keys, sort=False).mean()).rename(columns=RATIOS)
    table.insert(1, "Countries won", groups["score"].agg(lambda scores: int((scores < 1).sum())))
    table.insert(2, "Worst", groups["score"].max())
    return table.assign(Coverage=groups["coverage_90"].mean())


def listed(names):
    *rest, last = names
    return f"{', '.join(rest)} and {last}" if rest else last


# %% [markdown]
# ## The test
#
# A *panel* is one survey's percentiles over the years, in constant prices. Seven panels are from the United States and thirteen from Canada. The other sixteen are European countries, from Eurostat, and they are short: about fifteen years each. `fmidas data` fetches the publishers' files, and `fmidas.data.world` builds the panels from them.
#
# Each nowcast is made in the January after its year, and we suppose that the year before has been public since September. Scoring starts after a panel's first nine changes, and skips the years in which its survey was redesigned.
#
# The benchmark, `no_change`, repeats that last public year. For each of the percentiles P10, P20, P50, P80 and P90 that a panel publishes, we divide a model's root mean squared error in logs by the benchmark's. The panel's **score** is the average of those ratios, so below one is a win. The US and Canadian panels overlap, and so we take a geometric mean within each country first, and then across countries.
#
# The {doc}`anchored model <anchored>` sees each country's {term}`aggregates`, and so it starts from a prior learnt on other countries. (This is the form that the last chapter called `pooled`.) That prior must not have seen the answer, so each country gets one that was fitted **without** it.
#
# ## One panel
#
# Here is the whole test for one panel. The rule `pass_through` grows every percentile by 0.7 times real GDP growth, much as the World Bank does for consumption {cite:p}`mahler_newhouse_2024`.

# %%
data = replace(world.panel(panel), publication_lag=publication_lag)
about = world.index().loc[panel]
options = {"draws": draws, "breaks": about.breaks}
prior = fmidas.PooledPrior.shipped(without=about.country)
models = [
    fmidas.NoChange(**options),
    fmidas.PassThrough(**options),
    fmidas.Anchored(pooled=prior, **options),
]
result = fmidas.backtest(
    data, models, start=data.distributions.index[10], horizons=[0],
    seed=seed, workers=1, progress=False
).without(*about.breaks)

# %% tags=["hide-input"]
shown = [f"p{level}" for level in (10, 20, 50, 80, 90) if level in about.percentiles]
rows = result.nowcasts.set_index(["statistic", "model", "period"]).sort_index()
ends = list(dict.fromkeys([shown[0], shown[len(shown) // 2], shown[-1]]))
fig, axes = plt.subplots(1, len(ends), figsize=(7.5, 3), sharey=True)
for ax, name in zip(axes, ends, strict=True):
    own = rows.loc[name].drop(columns="horizon")
    change = 100 * np.log(own.div(own.loc["no_change", "estimate"], axis=0, level="period"))
    ours, color = change.loc["anchored"], book.COLORS["anchored"]
    year = ours.index.astype(int)
    ax.axhline(0, color=book.COLORS["no_change"], linestyle=":", label="no_change")
    ax.plot(year, change.loc["pass_through", "estimate"], color=book.COLORS["pass_through"], label="pass_through")
    ax.plot(year, ours["estimate"], color=color, label="anchored")
    ax.fill_between(year, ours["lower"], ours["upper"], color=color, alpha=0.2, linewidth=0, label="90% band")
    ax.plot(year, ours["actual"], "o", color=book.COLORS["actual"], markersize=4, label="published")
    ax.set_title(name.upper())
    ax.xaxis.set_major_locator(plt.MaxNLocator(3, integer=True))
axes[0].set_ylabel("Real growth (%)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5)
live = result.ratios().droplevel("horizon")[[f"rmse_log_{name}" for name in shown]].mean(axis=1)
closest = {"no_change": "Last year's figure", "pass_through": "The rule", "anchored": "The anchored model"}[live.idxmin()]
book.figure(
    fig,
    f"{closest} came closest in {about.country} ({about.source}). Growth is from the last year that was public.",
    alt="Growth of several percentiles by year: the published figures, two nowcasts and a band.",
)
book.say(
    f"On these {result.losses['period'].nunique()} years `anchored` scores {live['anchored']:.2f}, so it "
    f"{'beats' if live['anchored'] < 1 else 'does not beat'} last year's figure, and `pass_through` scores "
    f"{live['pass_through']:.2f}. One panel cannot settle the matter, so we turn to all of them."
)

# %% [markdown]
# ## Every country
#
# :::{note}
# The scores from here on are from stored runs, so the parameters above do not reach them. `python -m benchmarks.travel` recomputes them.
# :::

# %% tags=["hide-input"]
january, facts = stored("january")
panels = pd.concat([january, stored("rivals")[0].query("model != 'no_change'")], ignore_index=True)
countries, table = by_country(panels), overall(panels)
ours, scores = table.loc["anchored"], countries["score"].unstack("model").sort_values("anchored", ascending=False)

fig, ax = plt.subplots(figsize=(7, 5))
ax.axvline(1, color=book.COLORS["no_change"], linestyle=":")
ax.hlines(scores.index, scores["anchored"], 1, color=book.COLORS["anchored"], alpha=0.3)
for name, label, marker in (
    ("anchored", "our model (anchored)", "o"),
    ("pass_through", "0.7 times GDP growth", "s"),
    ("spike_slab", "the paper's model", "x"),
):
    ax.plot(scores[name], scores.index, marker, color=book.COLORS[name], label=label, markersize=7 if marker == "o" else 5)
ax.set(xscale="log", xlabel="Error in the percentiles, over that of last year's figure (below 1 is better)")
ticks = [tick for tick in (0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 3, 5) if ax.get_xlim()[0] < tick < ax.get_xlim()[1]]
ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
ax.minorticks_off()
ax.margins(y=0.03)
fig.legend(loc="outside upper center", ncols=3)
book.figure(
    fig,
    f"The anchored model beats last year's figure in {ours['Countries won']:.0f} of {len(scores)} countries.",
    alt="A row for each country, with a mark for each of three models' scores and a dotted line at one.",
)

# %% [markdown]
# The table adds a second rule, `drift`, which grows each percentile at its own past mean rate, and all five of {doc}`the paper's models <us_nowcast>`, of which the figure showed `spike_slab`. It also adds {doc}`three other errors <scoring>`: the CRPS, which judges the bands too, the error in the Gini, and the Kullback-Leibler (KL) distance between whole densities.

# %% tags=["hide-input"]
book.table(
    table.sort_values("Score").rename_axis(None),
    "January nowcasts of the 36 panels. Errors are ratios to those of no_change; coverage is of the 90% bands. Each country counts once.",
    digits=2,
)
rivals, paper = table.loc[["no_change", "drift", "pass_through"]], table.filter(regex="var|ridge|spike", axis=0)
book.glue(
    travel_score=f"{ours['Score']:.2f}",
    travel_won=f"{ours['Countries won']:.0f}",
    travel_coverage=f"{ours['Coverage']:.0%}",
    travel_rule=f"{table.loc['pass_through', 'Score']:.2f}",
    travel_paper=f"{table.loc['spike_slab', 'Score']:.2f}",
    travel_gini=f"{ours['Gini']:.2f}",
)
book.say(
    f"The anchored model scores {ours['Score']:.2f}. Without the aggregates and the pooled prior (\"anchored alone\") it scores "
    f"{table.loc['anchored alone', 'Score']:.2f}, and the one-line rule scores {table.loc['pass_through', 'Score']:.2f}. "
    f"The best of the paper's models is `{paper['Score'].idxmin()}`, at {paper['Score'].min():.2f}. "
    f"For the Gini our ratio is {ours['Gini']:.2f}"
    + (", so the gain is in the level of incomes, and hardly in their inequality." if ours["Score"] < 0.9 < ours["Gini"] else ".")
)

# %% [markdown]
# The paper's models have three factors here, because the short panels leave too few years for five, and they see each panel's quarterly indicators. They were not designed for so little data, so this is no verdict on the paper. To save time, every model but `anchored` uses fewer draws than its default.
#
# We wrote down what would count as success after a rough trial on these panels, but before building the model.

# %% tags=["hide-input"]
targets = {
    "Score": ("0.68 or less", f"{ours['Score']:.3f}", ours["Score"] <= 0.68),
    "Countries won": ("15 or more", f"{ours['Countries won']:.0f}", ours["Countries won"] >= 15),
    "Worst country": ("1.2 or less", f"{ours['Worst']:.3f}", ours["Worst"] <= 1.2),
    "Coverage of the 90% bands": ("86% to 94%", f"{ours['Coverage']:.1%}", 0.86 <= ours["Coverage"] <= 0.94),
    "CRPS": (f"below the best benchmark's {rivals['CRPS'].min():.3f}", f"{ours['CRPS']:.3f}", ours["CRPS"] < rivals["CRPS"].min()),
    "Gini": ("1 or less", f"{ours['Gini']:.3f}", ours["Gini"] <= 1),
    "KL": ("1 or less", f"{ours['KL']:.3f}", ours["KL"] <= 1),
}
verdicts = pd.DataFrame.from_dict(targets, "index", columns=["Target", "Result", "Met"])
missed = [name.lower() for name in verdicts.index[~verdicts["Met"]]]
book.table(
    verdicts.assign(Met=verdicts["Met"].map({True: "yes", False: "no"})),
    f"We missed our target for {listed(missed)}." if missed else "Every target is met.",
)
book.glue(travel_missed=f"We missed our target for {listed(missed)}" if missed else "We met our targets")

# %% [markdown]
# ## Is the gain more than luck?
#
# There are hundreds of nowcasts here, but far fewer independent ones, because a recession comes to many countries at once. A test that ignored this would be much too sure of itself.
#
# So we treat a *year* as the unit. If two models were equally good, we could swap their errors in any year, in all countries together, and the score would be as likely as the one we saw. The p-value is the share of random swaps that give a score as far from one. For the interval, we reweight pairs of years at random, again in all countries together.

# %% tags=["hide-input"]
tests = pd.DataFrame(facts["tests"]).set_index("rival")
book.table(
    tests.set_axis(["Score", "90% interval from", "to", "p-value"], axis=1).rename_axis("anchored against"),
    "The anchored model's errors over each benchmark's, with what happens in a year shared by all countries.",
)
clear, unclear = ([f"`{name}`" for name in tests.index[side]] for side in (tests["p_value"] < 0.05, tests["p_value"] >= 0.05))
book.say(
    (f"Against {listed(clear)}, the difference is significant at 5%. " if clear else "")
    + (f"Against {listed(unclear)}, it could be chance. " if unclear else "")
    + f"Bear in mind that the European years all lie between {facts['years'][0]} and {facts['years'][1]}. "
    "They hold the end of one crisis and its recovery, and no burst of inflation."
)
book.glue(travel_p=f"{tests.loc['no_change', 'p_value']:.3f}", travel_drift_p=f"{tests.loc['drift', 'p_value']:.3f}")

# %% [markdown]
# ## Do the bands hold?
#
# We set the bands' overall width with these panels in view, so their coverage at 90% proves little. We therefore check four levels, which tests their shape too. We count in two ways, since the long US and Canadian panels supply most of the nowcasts, while Europe supplies most of the countries.

# %% tags=["hide-input"]
columns = [f"coverage_{level}" for level in LEVELS]
calibration = {}
for name in ("anchored", "no_change", "pass_through", "spike_slab"):
    own = panels[panels["model"] == name]
    calibration[name, "each country once"] = countries.loc[name, columns].mean().to_numpy()
    calibration[name, "each nowcast once"] = np.average(own[columns], axis=0, weights=own["years"])
calibration = 100 * pd.DataFrame(calibration, [f"{level}% band" for level in LEVELS]).T
gap = (calibration.loc["anchored"] - np.array(LEVELS)).abs().max(axis=None)
book.table(calibration, f"Percent of outcomes inside the bands. The anchored model is within {np.ceil(gap):.0f} points of its claim at every level.", digits=0)

# %% [markdown]
# ## Where we lose, and why

# %% tags=["hide-input"]
lost = scores.index[scores["anchored"] >= 1]
deciles = [0.1, 0.2, 0.5, 0.8, 0.9]
moves = {}
for name, row in world.index().query("source.str.contains('Eurostat')").iterrows():
    published = world.panel(name).distributions
    growth = pd.DataFrame(100 * np.log(published.quantile(deciles)), published.index.year).diff().iloc[10:]
    moves[row.country] = np.sqrt((growth.drop(list(row.breaks), errors="ignore") ** 2).mean()).mean()
moves = pd.Series(moves)
errors = moves * scores["anchored"][moves.index]

fig, ax = plt.subplots(figsize=(6.5, 3.8))
ax.plot([0, errors.max() * 1.15], [0, errors.max() * 1.15], ":", color=book.COLORS["no_change"], label="as good as no_change")
ax.plot(moves, errors, "o", color=book.COLORS["anchored"], label="a European country")
for name in [*moves.index.intersection(lost), moves.idxmax()]:
    side = "right" if name in lost else "center"
    ax.annotate(name, (moves[name], errors[name]), (-5, 5), textcoords="offset points", ha=side, fontsize=8)
ax.set(xlabel="Typical yearly change in a percentile (%)", ylabel="Typical error of anchored (%)", xlim=0, ylim=0)
ax.legend(loc="lower right")
steadier = errors.max() / errors.min() < moves.max() / moves.min()
book.figure(
    fig,
    "The model's errors differ less between countries than the changes do, so it wins where incomes move most."
    if steadier and moves.corr(scores["anchored"]) < -0.5
    else "The model's errors beside the changes that it had to predict.",
    alt="A point for each European country: the model's error against the size of its yearly changes.",
)
quiet = moves.index.isin(lost)
if quiet.any():
    book.say(
        f"We lose in {listed([f'{name} ({scores.anchored[name]:.2f})' for name in lost])}. In the European countries where we lose, a percentile moved "
        f"by {moves[quiet].mean():.1f}% in a typical scored year, against {moves[~quiet].mean():.1f}% in the rest."
        + (" When so little happens, much of a change may be the survey's sampling noise, which no economic signal foretells." if moves[quiet].mean() < moves[~quiet].mean() else "")
    )
close = scores.index[(scores["anchored"] - 1).abs() < 0.02]
if len(close):
    book.say(f"{listed(close)} {'lies' if len(close) == 1 else 'lie'} within 0.02 of one, so the count of wins could change with the seed.")
provinces = panels.query("model == 'anchored' and country == 'Canada'").set_index("panel")["score"]
book.say(
    f"Canada scores {scores.anchored['Canada']:.2f}, and we lose in {(provinces >= 1).sum()} of its {len(provinces)} panels. "
    "Ten of its panels are provinces, whose samples are small, and for which we have only the national output. "
    "Canada's panels also hold 2020, when output fell while after-tax incomes rose. A model that sees only output, prices and jobs cannot know what a government will pay out."
)

# %% [markdown]
# ## Earlier in the year, and with the true delays
#
# January is the easiest case, because the whole year's GDP is known. In April and July, most of the year must be projected, and the year before is still unpublished, so the model bridges two years. Publishers are also slower than we have assumed: we take 18 months for most of Eurostat and 16 for Canada.
#
# These runs use one national panel for each country, so January's row need not match the table of all 36. Each ratio is to `no_change` on the same date. Its figure is then older too, so a lower ratio in April does not mean a smaller error.

# %% tags=["hide-input"]
MONTHS = {0.75: "April", 0.5: "July", 0.25: "October", 0.0: "January"}
horizons, lags = stored("horizons")[0], stored("lags")[0]
calendar = pd.concat([horizons.assign(made=horizons["horizon"].map(MONTHS)), lags.assign(made="January, true delay")])
calendar = overall(calendar, ["model", "made"]).unstack("model").loc[[*MONTHS.values(), "January, true delay"]]
parts = calendar.xs("anchored", axis=1, level="model")[["Score", "Countries won", "Worst", "Coverage"]]
parts["pass_through's score"] = calendar["Score", "pass_through"]
always = (parts["Score"] < parts["pass_through's score"].clip(upper=1)).all()
book.table(
    parts.rename_axis(None),
    "The anchored model beats both benchmarks on every calendar." if always else "The anchored model on other calendars.",
    digits=2,
)

# %% [markdown]
# ## How much is hindsight?
#
# Leaving a country out of the prior is not quite enough, because the prior still knows what happened in the *other* countries in later years. In the strict version, we refit it each January on only what those countries had published by then. In the earliest years there is no other country, and the model does without.

# %% tags=["hide-input"]
strict = overall(stored("strict")[0]).loc[["anchored"]]
both = pd.concat([table.loc[["anchored"]], strict]).set_axis(["other countries, all years", "only what was published"])
book.table(both.rename_axis("prior fitted on"), "The anchored model on the 36 panels, with and without hindsight in its prior.", digits=2)
book.glue(travel_strict=f"{strict['Score'].item():.2f}")

# %% [markdown]
# Two kinds of hindsight remain even then. The economic figures are today's revised ones. And **we chose the model's form on these same panels and years**, so expect it to do somewhat worse on new ones. We have used no other country's distributions, which keeps those as a clean test.
#
# After the first trial, which had five signals, we scored about thirty variants with a quick approximation. The table lists them, in the terms of {doc}`the appendix <appendix_anchored>`.
#
# | part | kept | tried and dropped |
# |---|---|---|
# | output | this year's and last year's growth; a gentler slope in a recession; the last quarter's level | a slope that varies with the economy's turbulence |
# | prices | one bounded surprise, against a mean of recent years | either of its two parts alone; a wider bound |
# | jobs | the change in unemployment, beyond what growth implies | its lag |
# | own past | two years' surprises, the first weighted by turbulence | none; the raw change; a moving average; the gap to GDP; other bounds; the last tilt; a weight by survey noise |
# | shape | its own past, and output and jobs for the tilt | moving all percentiles alike; its last change alone |
# | the pool | fixed spreads; a country of $n$ panels counts $\sqrt n$; a shrunken mean | estimated, wider and narrower spreads; counting each panel or each country once; a flatter prior on the mean |
# | the bands | 8 degrees of freedom, and a scale set for coverage | 5 degrees of freedom; five other settings of the volatility; two other scales; fewer unusual coefficients |
#
# To see what matters, we can refit the prior without some of its signals. The *surprises* are the parts of a panel's last two changes that output did not explain.

# %% tags=["hide-input"]
ablations = overall(stored("signals")[0]).drop("no_change")[["Score", "Countries won", "Worst"]]
book.table(
    ablations.sort_values("Score").rename_axis(None),
    f"One national panel for each country. The score is worst with {ablations['Score'].idxmax()}.",
    digits=2,
)
full, plain = ablations.loc["all signals"], ablations.loc["no surprises"]
if plain["Score"] > full["Score"] and plain["Worst"] < full["Worst"]:
    book.say(
        "The surprises are a trade. They carry an unexplained change forward, which pays where changes persist and costs where they are noise. "
        f"Without them the score rises to {plain['Score']:.2f}, but the worst country falls to {plain['Worst']:.2f}."
    )

# %% [markdown]
# ## Can nine deciles give the shares?
#
# Readers quote the poverty rate and the fifths' shares more often than percentiles. The European panels hold only deciles, though, so the two outer fifths rest partly on assumed tails. Eurostat publishes the true shares beside its deciles, which lets us check ours.

# %% tags=["hide-input"]
CODES = ["AT", "BE", "DK", "EE", "FI", "FR", "EL", "HU", "IE", "IT", "LV", "NO", "PL", "PT", "ES", "SE"]
cells = pd.read_csv(us.data_folder() / "world" / "ilc_di01.tsv", sep="\t", index_col=0, dtype=str).rename(columns=int)
NAMES, gaps = [f"share_q{n}" for n in range(1, 6)], []
for code, name in zip(CODES, world.index().filter(like="eurostat", axis=0).index, strict=True):
    features = world.panel(name).distributions.features()
    surveys = features.index.year + (code != "IE")  # a survey asks about the year before, except in Ireland
    theirs = cells.loc[[f"QU{n},SHARE,NAC,{code}" for n in range(1, 6)], surveys].T
    theirs = theirs.map(lambda cell: cell.split()[0]).apply(pd.to_numeric, errors="coerce").to_numpy()
    gaps.append(np.c_[100 * features[NAMES] - theirs, features["s80_s20"] - theirs[:, 4] / theirs[:, 0]])
gaps = pd.DataFrame(np.vstack(gaps), columns=["Poorest", "Second", "Middle", "Fourth", "Richest", "S80/S20"]).dropna()
check = pd.DataFrame({"mean gap": gaps.mean(), "mean absolute gap": gaps.abs().mean()}).T
book.table(
    check,
    f"Our shares less Eurostat's, in percentage points, over {len(gaps)} surveys. "
    f"The gap is largest for the {check.iloc[1, :5].idxmax().lower()} fifth.",
    digits=2,
)

# %% [markdown]
# ## What to take away
#
# - Judge a nowcast in several countries, against last year's figure and a one-line rule, and with years as the units of evidence.
# - A nowcast has most to add when the economy moves. In a quiet country, last year's figure is hard to beat.
# - These are rich countries. For an economy with high inflation, or in a pandemic, {doc}`run your own backtest <own_data>` before you rely on the bands.
