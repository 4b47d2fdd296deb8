# %% [markdown]
# (monte-carlo)=
# # A Monte Carlo test
#
# Does the method work when its assumptions hold? We invent an economy, hide its last year, and ask each model for a nowcast, hundreds of times over. This repeats section 3 of {cite:t}`marcellino_renzetti_tornese`. It helps to have read {doc}`shrinkage` and {doc}`scoring`.

# %% tags=["parameters", "hide-cell"]
scale = "quick"  # "full" recomputes the stored runs, which takes minutes
replications = 4  # economies for each sample size in the live run; the paper has 500
seed = 0  # seed of the live run and of its example economy
out = "out"  # folder for scores.csv, table.csv, failures.csv and the checkpoints
sample_sizes = "60,120"  # years of published distributions, separated by commas
models = "flat_var, ridge_almon, spike_slab"  # models to compare; shared is another, and the oracle is always added
noise_to_signal = 0.2  # variance of the shocks over that of the indicators' effect, in the live run
workers = None  # processes; None is one a core, or just one for up to 10 replications
scheduler = None  # address of a Dask scheduler, to run on a cluster
progress = False  # whether to show a progress bar

# %% tags=["hide-cell"]
import warnings
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

import fmidas
from fmidas import ConvergenceWarning, InputError, SpikeSlabPrior, book, montecarlo
from fmidas.montecarlo import MODELS, Design
from fmidas.scores import PAPER_METRICS

book.setup()
warnings.simplefilter("ignore", ConvergenceWarning)  # the chains get a section of their own
NAMES = {
    "flat_var": "VAR",
    "ridge_almon": "ridge",
    "spike_slab": "spike-and-slab",
    "shared": "shared penalty",
    "oracle": "oracle",
}
MIDAS = ["ridge_almon", "spike_slab"]
SHARED = replace(MODELS["spike_slab"], prior=SpikeSlabPrior("shared"), burn=500)
LABELS = ["KL", "Hellinger", "QS 5", "QS 20", "QS 50", "QS 80", "QS 95"]
LABELS += [f"RMSE {n}" for n in ("mean", "variance", "skewness", "kurtosis", "IQR", "Gini", "CV")]
METRICS = dict(zip(PAPER_METRICS, LABELS, strict=True))


def items(given):
    """A parameter's entries, from a list or from text with commas."""
    parts = given if isinstance(given, list | tuple) else str(given).split(",")
    return list(
        dict.fromkeys(int(p) if p.isdecimal() else p for p in map(str.strip, map(str, parts)))
    )


def with_error(value, error, digits=2):
    return f"{value:.{digits}f}" + (f" ({error:.{digits}f})" if error > 0 else "")


def shown(table, column, digits=2):
    """Metrics down and models across, with standard errors in brackets."""
    texts = table.apply(lambda row: with_error(row[column], row[f"{column}_error"], digits), axis=1)
    return pd.DataFrame({name: texts[m] for m, name in NAMES.items() if m in texts}).rename(METRICS)


def known_model(name):
    options = {**MODELS, "shared": SHARED}
    if name not in options:
        raise InputError(f"The model is {name!r}; choose one of {', '.join(options)}.")
    return options[name]


def side(value, error, of=1):
    """-1 if clearly below, 1 if clearly above, and 0 if within two standard errors."""
    return int(np.sign(value - of)) if abs(value - of) > 2 * error else 0


def joined(words):
    *rest, last = words
    return f"{', '.join(rest)} and {last}" if rest else last


def means(frame):
    """Each model's mean of each column, and its standard error."""
    return frame.rename_axis(columns="of").stack().groupby(["model", "of"], sort=False).agg(value="mean", error="sem")


def summary(result, baseline=None):
    """What this page needs of a run. A variation is paired with the baseline's first economies."""
    losses, checks = result.losses, result.diagnostics
    if baseline is not None:
        paired = baseline.losses.loc["spike_slab"].reindex(losses.loc["oracle"].index)
        losses = pd.concat([losses, pd.concat({"baseline": paired}, names=["model"])])[["kl", "hellinger"]]
    rivals = losses.index.unique("model").intersection(["flat_var", *MIDAS, "baseline"])
    sizes = np.abs(result.design.coefficients).max(axis=1).round(3)
    tables = {name: replace(result, losses=losses).table(name) for name in rivals}
    tables["coverage"] = means(result.coverage.assign(all=result.coverage.mean(axis=1)))
    if baseline is None:
        tables["selection"] = means((result.inclusion > 0.5).T.groupby(sizes).mean().T)
        tables["lag_weights"] = means(result.lag_weights)
        tables["diagnostics"] = checks.loc["spike_slab"].quantile([0, 0.5, 1])
    passed = (checks["rhat"] < 1.01) & (checks["ess"] > 400)
    rounded = {name: table.map(lambda x: float(f"{x:.5g}")) for name, table in tables.items()}
    return rounded | {"converged": passed.groupby("model").mean().to_dict(), "failures": result.failures["message"].tolist()}


def against(tables, model, rival, metric="kl"):
    """A model's score over a rival's, and the standard error of that ratio."""
    return tuple(tables[rival].loc[(model, metric), ["ratio", "ratio_error"]])


for name, given in {"seed": seed, "out": out}.items():
    if given in (None, ""):
        raise InputError(f"{name} is {given!r}; give it a value, or leave it out for the default.")
if workers is None and scale == "quick" and replications in range(11):
    workers = 1  # starting more would take longer than the run

# %% [markdown]
# ## The economy
#
# Three annual factors $f_i$ move a distribution's log quantile density. They respond to a few of 30 quarterly indicators $x_j$, with a weight $B(c)$ on the figure from $c$ quarters ago, to their own past, and to a shock $u$:
#
# $$
# f_{ti} = \sum_{j=1}^{30} \beta_{ij} \sum_{c=0}^{23} B(c)\, x_{j,4t-c} + (\Phi_1 f_{t-1} + \Phi_2 f_{t-2})_i + u_{ti}.
# $$
#
# After $T$ published years, each model nowcasts the next. The **VAR** sees only past distributions, while **ridge** and **spike-and-slab** also see the indicators. The **oracle** knows everything but the last shock.
#
# :::{dropdown} What the paper leaves open, and what we assume
# Each indicator follows $x_s = 0.1 + 0.5\,x_{s-1} + \epsilon_s$, and any two of their shocks have a correlation of 0.5. The curve is $q_t(\tau) = \mu(\tau) + \sum_k h_k(\tau) f_{tk}$, for a distribution on $(0, 10)$, where the $h_k$ are the first three principal components of a collection of skew-$t$ densities {cite:p}`azzalini_capitanio_2003`.
#
# The $\beta_{ij}$, $\Phi_1$, $\Phi_2$ and the correlations of $u_t$ are those of the paper's appendix. The rest are **our assumptions**:
#
# | setting | what we assume |
# |---|---|
# | skew-$t$ collection | All 81 mixes of location (2, 3, 4), scale (1, 1.5, 2), slant (0, 2, 4) and degrees of freedom (3, 6, 12). |
# | size and sign of $h_k$ | Each factor moves the curves as much as it does across that collection. Each $h_k$ is positive where it is largest. |
# | from curve to density | The quantile function is stretched to fill $(0, 10)$. |
# | lag weights | $B(c) \propto \exp(0.0007c - 0.07c^2)$. The paper points to another article's design, and we could not confirm these values. |
# | indicators' shocks | Variance 1. |
# | noise-to-signal ratio of 0.2 | The variance of $u_{ti}$ over that of equation $i$'s indicator term. |
# | sample | 100 years are discarded. $T$ exact distributions are then published, and year $T + 1$ is nowcast with all its quarters known. |
# | what the models know | The support, and the numbers of factors and lags. They estimate the basis afresh, and as in the paper add no error for its truncation. |
# | lag polynomial of both MIDAS models | A cubic with zero value and slope at the last lag. Their priors are the library's defaults. |
# | scores | As in {doc}`../notebooks/scoring`, on the mean of the predictive densities. |
# :::
#
# ## A small run, live
#
# One call runs the experiment for one design.

# %%
designs = [Design(sample_size=size, noise_to_signal=noise_to_signal) for size in items(sample_sizes)]
chosen = {name: known_model(name) for name in items(models) if name != "oracle"}
live = {
    design.sample_size: montecarlo.run(
        design,
        replications=replications,
        models=chosen,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        checkpoints=Path(str(out)) / "checkpoints",
        progress=progress,
    )
    for design in designs
}

# %% tags=["remove-input"]
benchmark = "flat_var" if "flat_var" in items(models) else "oracle"
tables = {size: result.table(benchmark) for size, result in live.items()}
failures = pd.concat({size: r.failures for size, r in live.items()}, names=["sample_size", "row"])
files = {
    "scores.csv": pd.concat([result.scores for result in live.values()]),
    "table.csv": pd.concat(tables, names=["sample_size"]).reset_index(),
    "failures.csv": failures.reset_index("sample_size"),
}
for name, frame in files.items():
    book.write(Path(str(out)) / name, frame.to_csv(index=False))

kl = {
    f"T = {size}": shown(table, "value", 3).loc[["KL", "Hellinger"]]
    for size, table in tables.items()
}
book.table(
    pd.concat(kl).rename_axis([None, None]),
    f"Mean distances from the truth in {replications} replications, with standard errors.",
)

sentences = []
for size, table in tables.items() if benchmark == "flat_var" and replications >= 10 else ():
    for model in [name for name in chosen if name != "flat_var"]:
        ratio, error = table.loc[(model, "hellinger"), ["ratio", "ratio_error"]]
        outcome = ["clearly beats", "cannot be told from", "clearly loses to"][1 + side(ratio, error)]
        sentences.append(f"With {size} years, {NAMES[model]} {outcome} the VAR: its Hellinger distance is {ratio:.2f} times as large.")
if replications < 10:
    sentences.append("So few economies settle nothing, because one odd year can decide a mean.")
if len(failures):
    sentences.append(f"The table leaves out the replications that failed: `failures.csv` lists {len(failures)}.")
book.say(" ".join(sentences) or "There is no comparison with the VAR in this run.")

# %% [markdown]
# `fmidas run monte_carlo -p replications 500 -p out results` computes the paper's whole table, and writes `scores.csv` and their ratios, `table.csv`. It resumes if interrupted, and can use {doc}`a cluster <../book/cluster>`.
#
# ## One replication

# %% tags=["hide-input"]
first = np.random.SeedSequence(seed, spawn_key=[0])
economy = designs[0].simulate(seed=first)
nowcasts = {}
for name, model in MODELS.items():
    nowcast = model.fit(economy.known, economy.period, seed=seed)
    nowcasts[name] = nowcast.point
nowcasts["oracle"] = economy.oracle(seed=seed).mixture()

x = np.linspace(0, 10, 101)
history = economy.data.distributions.density(x)
fig = plt.figure(figsize=(7.5, 3.6))
left, right = fig.add_subplot(121, projection="3d"), fig.add_subplot(122)
for year, density in reversed(list(enumerate(history, start=1))):
    left.plot(x, np.full_like(x, year), density, lw=0.7, color=plt.cm.viridis(year / len(history)))
left.set(xlabel="value", ylabel="year", title="(a) The published densities")
left.set_box_aspect(None, zoom=0.9)
right.fill_between(x, economy.actual.density(x)[0], color="0.85", label="truth")
for name, nowcast in nowcasts.items():
    style = ":" if name == "oracle" else "-"
    right.plot(x, nowcast.density(x)[0], style, color=book.COLORS[name], label=NAMES[name])
right.set(xlabel="value", ylabel="density", title="(b) The hidden year", ylim=(0, None))
right.legend()
book.figure(
    fig,
    "The first economy, as in the paper's Figure 1. Even the oracle cannot know the next density exactly.",
    alt="Left: simulated densities, one a year, in three dimensions. Right: the true density of the next year, with four nowcasts.",
)

# %% [markdown]
# ## The full experiment
#
# It runs the paper's design at both sample sizes, and then changes one thing at a time. `fmidas run monte_carlo -p scale full` recomputes it; otherwise the page reads the stored results.


# %% tags=["hide-input"]
class TrueFactors(fmidas.SpikeSlab):
    """Told the true basis, so that its equations are the design's, with no rotation."""

    def decompose(self, published):
        origin, *corners = fmidas.to_lqd(Design().distributions(np.eye(4, 3, -1)))
        # The stretch to the support adds a constant to each curve, which the last column takes up.
        columns = np.column_stack([*(corners - origin), np.ones(len(origin))])
        factors = np.linalg.lstsq(columns, (fmidas.to_lqd(published) - origin).T)[0][:3].T
        return fmidas.Curves(factors, Design().distributions), fmidas.Basis(np.zeros(3), np.eye(3), np.ones(3), np.ones(3) / 3)


# %%
def variations():
    var, ridge, spike = MODELS.values()
    spike = replace(spike, doublings=0)  # a mean gains more from economies than from long chains
    three = [var, ridge, spike]
    return {
        "short_sample": (Design(sample_size=30), three),
        "weak_predictors": (Design(predictors="dense"), three),
        "one_factor": (Design(), [replace(model, factors=1) for model in three]),
        "surveys": (Design(households=1000), three),
        "surveys_five_factors": (Design(households=1000), [replace(model, factors=5) for model in three]),
        "true_factors": (Design(), [var, TrueFactors(**vars(spike))]),
        "half_basis": (Design(basis_scale=0.5), [var, spike]),
        "more_noise": (Design(signal="all"), [var, spike]),
    }


def experiment(replications, variation_replications, seed):
    def run(design, models, count):
        return montecarlo.run(design, models=models, replications=count, seed=seed, workers=workers, **book.runner())

    four = {**MODELS, "shared": SHARED}
    main = {size: run(Design(sample_size=size), four, replications) for size in (60, 120)}
    varied = {name: run(*case, variation_replications) for name, case in variations().items()}
    varied["baseline"] = run(Design(), four, variation_replications)  # its checkpoints are there
    return {
        "table_one": {size: summary(result) for size, result in main.items()},
        "variations": {name: summary(result, main[60]) for name, result in varied.items()},
        "first_losses": {size: result.losses.drop("shared").query("replication < 2") for size, result in main.items()},
    }


settings, stored = book.full_run(
    "monte_carlo", experiment, scale, replications=500, variation_replications=100, seed=0
)

# %% [markdown]
# ## Which of the paper's findings hold?
#
# We divide each score by the VAR's, since its level depends on details that the paper does not give. A gap is *clear* when it exceeds two standard errors.

# %% tags=["remove-input"]
full = {int(size): tables for size, tables in stored["table_one"].items()}
varied, count = stored["variations"], settings["replications"]
sharing = full
if replications >= count and set(live) == set(full) and set(MODELS) <= set(chosen):
    full, count = {size: summary(live[size]) for size in full}, replications
    sharing = full if "shared" in chosen else sharing
book.say(f"These verdicts rest on the {'stored' if full[60] is stored['table_one']['60'] else 'live'} run, with {count} economies at each sample size.")

# The paper's Table 1: the VAR, ridge and spike-and-slab rows, in the order of PAPER_METRICS.
PRINTED = {
    60: """0.1651 0.1817 0.0760 0.0992 0.1195 0.1221 0.5795 0.1794 0.2197 0.4830 2.4652 0.1129 0.0623 2.1684
           0.1204 0.1439 0.0713 0.0826 0.0934 0.1038 0.4422 0.1648 0.1627 0.3840 1.8103 0.0438 0.0437 1.7081
           0.1029 0.1343 0.0645 0.0757 0.0861 0.0935 0.4188 0.1570 0.1564 0.3908 1.8028 0.0492 0.0436 1.5925""",
    120: """0.1685 0.1794 0.0781 0.0995 0.1193 0.1247 0.5755 0.1795 0.2195 0.4864 2.4725 0.0999 0.0631 2.1946
            0.1137 0.1393 0.0792 0.0846 0.0904 0.0975 0.4035 0.1633 0.1513 0.3969 1.7699 0.0414 0.0432 1.6184
            0.0886 0.1208 0.0725 0.0740 0.0777 0.0838 0.3476 0.1383 0.1368 0.3453 1.6040 0.0319 0.0384 1.4008""",
}
paper = {
    size: pd.DataFrame(np.array(text.split(), float).reshape(3, -1), list(MODELS), PAPER_METRICS)
    for size, text in PRINTED.items()
}
paper_ratios = {size: table / table.loc["flat_var"] for size, table in paper.items()}
ours = {size: tables["flat_var"] for size, tables in full.items()}

book.glue(
    **{f"mc_{m}_{size}": f"{ours[size]['ratio'][m, 'kl']:.2f}" for size in full for m in MIDAS},
    **{f"mc_shared_{size}": f"{against(tables, 'shared', 'flat_var')[0]:.2f}" for size, tables in sharing.items()},
    **{f"mc_paper_{m}_{size}": f"{paper_ratios[size].loc[m, 'kl']:.2f}" for size in full for m in MIDAS},
)
for name, tables in {**full, **varied}.items():
    for message in tables["failures"]:
        print(f"A replication failed ({name}): {message}")

fig, axes = plt.subplots(1, 2, sharex=True, sharey=True, figsize=(7.5, 2.2))
order = [*MIDAS, "oracle"]
for ax, (size, table) in zip(axes, ours.items(), strict=True):
    kl = table.xs("kl", level=1).loc[order]
    colors = [book.COLORS[m] if m != "oracle" else "0.6" for m in order]
    ax.barh([NAMES[m] for m in order], kl["ratio"], 0.6, xerr=2 * kl["ratio_error"], color=colors)
    ax.plot(paper_ratios[size].loc[MIDAS, "kl"], [0, 1], "D", mfc="white", mec="black", label="the paper's figure")
    ax.axvline(1, color=book.COLORS["flat_var"], label="the VAR")
    ax.set(title=f"{size} years", xlabel="KL divergence, over the VAR's", ylim=(2.6, -0.6))
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
gains = [1 - table["ratio"][m, "kl"] for table in ours.values() for m in MIDAS]
book.figure(
    fig,
    (f"The indicators cut the distance from the truth by {min(gains):.0%} to {max(gains):.0%}." if min(gains) > 0 else "Each model's distance from the truth, over the VAR's.")
    + " Whiskers span two standard errors each way.",
    alt="Bars of each model's KL divergence relative to the VAR's at two sample sizes, with the paper's figures as diamonds.",
)

# %% tags=["remove-input"]
cells = pd.concat({size: table.loc[MIDAS] for size, table in ours.items()})
cells["paper"] = [paper_ratios[size].loc[model, metric] for size, model, metric in cells.index]
# The paper prints no errors. With 500 replications, its own should be about as large as ours.
both = cells["ratio_error"] * np.sqrt(1 + count / 500)
cells["gap"] = list(map(side, cells["ratio"], both, cells["paper"]))
cells["side"] = list(map(side, cells["ratio"], cells["ratio_error"]))
wins, losses, apart = (cells["side"] < 0).sum(), (cells["side"] > 0).sum(), (cells["gap"] != 0).sum()
inequality = cells["side"][cells.index.isin(["rmse_gini", "rmse_cv"], level=2)]
helps = cells["side"][cells.index.isin(["kl", "hellinger"], level=2)].eq(-1).all()

text = "**The indicators help, as the paper says.**" if helps else "**We cannot confirm that the indicators help.**"
text += f" Two models, two sample sizes and 14 scores make {len(cells)} comparisons with the VAR, of which the indicators clearly win {wins} and clearly lose {losses or 'none'}."
if inequality.eq(-1).all():
    text += " The wins include the Gini and the coefficient of variation, which the paper singles out."
book.say(text)

duels = {size: [against(full[size], "spike_slab", "ridge_almon", m) for m in ("kl", "hellinger")] for size in full}
# A verdict needs one of the two distances to be clear, and the other not to contradict it.
leads = {size: int(np.sign(sum(side(*duel) for duel in pair))) for size, pair in duels.items()}
text = {
    (True, True): "**Selecting indicators beats shrinking them all, as the paper says.**",
    (False, True): "**Selecting indicators beats shrinking them all, but only in the longer sample.**",
    (True, False): "**Selecting indicators beats shrinking them all, but only in the shorter sample.**",
    (False, False): "**We cannot confirm that selecting indicators beats shrinking them all.**",
}[leads[60] < 0, leads[120] < 0]
text += " The paper has spike-and-slab ahead of ridge at both sizes."
for size, ((kl, _), (hellinger, _)) in duels.items():
    place = ["ahead", "level with ridge, as far as we can tell", "behind"][1 + leads[size]]
    text += f" With {size} years we find it {place}, at {kl:.2f} times ridge's KL and {hellinger:.2f} times its Hellinger distance."
book.say(text)

text = "**The sizes of the gains often differ from the paper's.**" if apart > len(cells) / 5 else "**The sizes of the gains are close to the paper's.**"
text += f" In {apart} of the {len(cells)} comparisons, our ratio is further from the paper's than chance explains."
if apart:
    text += f" We gain more in {(cells['gap'] < 0).sum()} of these and less in {(cells['gap'] > 0).sum()}."
    text += " We had to guess parts of the design, so such a gap need not be anyone's mistake."
book.say(text)

selection = {size: tables["selection"].loc["spike_slab"] for size, tables in full.items()}
found = selection[60]["value"]
if found[0.5] > 0.8 > found[0.1]:
    text = "**The prior finds the strong predictors, but misses weak ones.**"
else:
    text = "**Does the prior find the right predictors?**"
book.say(
    f"{text} The paper says that it selects the right ones even with 60 years. In our run it then selects {found[0.5]:.0%} of the strongest,"
    f" {found[0.1]:.0%} of the weakest, and {found[0.0]:.0%} of those that do nothing."
)

# %% [markdown]
# ## One penalty for all groups
#
# The paper learns a penalty for each indicator in each equation, and then treats these hundred numbers as known. `SpikeSlabPrior(penalty="shared")` learns {ref}`one for each equation <shared-penalty>`, and counts its uncertainty. We chose this form among three, on economies from another seed. (The others had one penalty for all equations.)

# %% tags=["remove-input"]
coverage = {size: 100 * tables["coverage"] for size, tables in sharing.items()}
rows = {
    (f"T = {size}", NAMES[model]): {
        "KL / VAR's": with_error(*against(tables, model, "flat_var")),
        "KL / ridge's": with_error(*against(tables, model, "ridge_almon")),
        "Hellinger / ridge's": with_error(*against(tables, model, "ridge_almon", "hellinger")),
        "coverage (%)": with_error(*coverage[size].loc[model, "all"], 0),
    }
    for size, tables in sharing.items()
    for model in [*MIDAS, "shared", "oracle"]
}
book.table(pd.DataFrame(rows).T, "Accuracy, and how often the 90% bands held the truth, with standard errors in brackets.")

sentences = []
for size, tables in sharing.items():
    ridge, theirs = (
        ["clearly beats", "is level with", "clearly loses to"][1 + side(*against(tables, "shared", rival))]
        for rival in ("ridge_almon", "spike_slab")
    )
    outcome = f"{ridge} both ridge and the paper's prior" if ridge == theirs else f"{ridge} ridge and {theirs} the paper's prior"
    sentences.append(f"with {size} years {'it' if sentences else 'the shared penalty'} {outcome}")
book.say(f"Judged by KL, {sentences[0]}, and {sentences[1]}.")

held = {model: [table.loc[model, "all"] for table in coverage.values()] for model in ("spike_slab", "shared")}
sentences = []
for model, subject in (("spike_slab", "Under the paper's prior, the 90% bands hold"), ("shared", "With the shared penalty they hold")):
    (short, _), (long, _) = held[model]
    remark = {
        (-1, -1): ", so they are too narrow",
        (-1, 0): ", so they are too narrow in the shorter sample",
        (0, 0): ", which is as it should be",
    }.get(tuple(side(*each, of=90) for each in held[model]), "")
    sentences.append(f"{subject} the truth {short:.0f}% of the time with 60 years and {long:.0f}% with 120{remark}.")
book.say(" ".join(sentences))

# %% [markdown]
# ## Where does it stop working?
#
# The paper's design is kind to its model. We take its advantages away in turn, with $T = 60$ and {glue:text}`mc_variations` economies each. The weak predictors share the same signal among all 30 indicators, and the surveys have 1,000 households.

# %% tags=["remove-input"]
CASES = {
    "baseline": "the paper's design",
    "short_sample": "30 years",
    "weak_predictors": "many weak predictors",
    "one_factor": "one factor",
    "surveys": "surveys",
    "surveys_five_factors": "surveys and five factors",
}
fig, ax = plt.subplots(figsize=(7.5, 3.8))
cases = {case: varied[case]["flat_var"].xs("hellinger", level=1) for case in CASES}
for shift, marker, (model, label) in zip(
    np.linspace(-0.24, 0.24, 4), "s^ox", [pair for pair in NAMES.items() if pair[0] != "shared"], strict=True
):
    points = pd.DataFrame([table.loc[model] for table in cases.values()])
    ax.errorbar(
        points["value"],
        np.arange(len(cases)) + shift,
        xerr=points["value_error"],
        fmt=marker,
        ms=4,
        color=book.COLORS[model],
        label=label,
    )
ax.set_yticks(range(len(CASES)), CASES.values())
ax.set(
    xlabel="mean Hellinger distance from the truth", xlim=(0, None), ylim=(len(CASES) - 0.5, -0.5)
)
fig.legend(loc="outside upper center", ncols=4)
gaps = {c: t["value"]["spike_slab"] - t["value"]["oracle"] for c, t in cases.items()}
book.figure(
    fig,
    f"Spike-and-slab falls furthest behind the oracle with {CASES[max(gaps, key=gaps.get)]}. Whiskers span one standard error each way.",
    alt="Mean Hellinger distances of the VAR, ridge, spike-and-slab and the oracle, in six designs.",
)
book.glue(mc_variations=settings["variation_replications"])

changes = {case: label for case, label in CASES.items() if case != "baseline"}
hurt, no_gain, beaten = (
    [label for case, label in changes.items() if side(*against(varied[case], "spike_slab", rival, "hellinger")) >= least]
    for rival, least in (("baseline", 1), ("flat_var", 0), ("ridge_almon", 1))
)


def cases_of(labels):
    return joined([f"with {label.replace(' and ', ' plus ')}" for label in labels])


text = f"Spike-and-slab gets clearly worse {cases_of(hurt)}." if hurt else "None of these changes makes spike-and-slab clearly worse."
text += f" It no longer clearly beats the VAR {cases_of(no_gain)}." if no_gain else " It still clearly beats the VAR every time."
text += f" Ridge is the better choice {cases_of(beaten)}." if beaten else " Ridge never clearly beats it, though runs this short can miss a small gap."
book.say(text)

# %% [markdown]
# ## The details
#
# ### All 14 scores

# %% tags=["remove-input", "hide-output"]
book.table(
    pd.concat({f"T = {size}": shown(table, "value", 3) for size, table in ours.items()}).rename_axis([None, None]),
    "Our Table 1: the 14 scores, with Monte Carlo standard errors in brackets. Lower is better. Both sample sizes end in the same years, so the oracle's scores are the same in both.",
)
blocks = {}
for size, table in ours.items():
    texts, columns = shown(table, "ratio"), {}
    for model in MIDAS:
        mine = cells.loc[size].loc[model]
        columns[NAMES[model], "ours"] = texts[NAMES[model]] + np.where(mine["gap"], " *", "")
        columns[NAMES[model], "paper"] = mine["paper"].rename(METRICS).map("{:.2f}".format)
    blocks[f"T = {size}"] = pd.DataFrame(columns | {("oracle", "ours"): texts["oracle"]})
book.table(
    pd.concat(blocks).rename_axis([None, None]),
    "Each score over the VAR's. A star marks a ratio more than two standard errors from the paper's, allowing for the noise in both.",
)

# %% [markdown]
# ### Why our ratios may differ from the paper's

# %% tags=["remove-input", "hide-output"]
def captured():
    """The R-squared of the true lag sum on the polynomial's regressors, in population."""
    truth, covariance = Design().lag_weights, toeplitz(0.5 ** np.arange(24))
    W = MODELS["spike_slab"].almon.matrix(24)
    overlap = W @ covariance @ truth
    return overlap @ np.linalg.solve(W @ covariance @ W.T, overlap) / (truth @ covariance @ truth)


def change(name, rival="baseline"):
    """Spike-and-slab's distances in a variation, over a rival's or its own before the change."""
    if rival not in varied[name]:
        return {"KL": "", "Hellinger": ""}
    rows = varied[name][rival].loc["spike_slab"]
    return {METRICS[m]: with_error(row["ratio"], row["ratio_error"]) for m, row in rows.iterrows()}


beta, oracle, var = Design().coefficients, ours[120].loc["oracle", "ratio"], ours[60].loc["flat_var", "value"]
beyond = sum(ratio < oracle[metric] for (*_, metric), ratio in cells["paper"].items())
noisier = np.diag(Design(signal="all").covariance) / np.diag(Design().covariance)
book.say(f"""We do not have the paper's code, so we cannot trace each gap to its cause. But we can measure some things that bear on them.

**Our densities are not the paper's.** Its VAR misses the Gini by {paper[60].loc["flat_var", "rmse_gini"]:.2f} and the coefficient of variation by {paper[60].loc["flat_var", "rmse_cv"]:.2f}, where ours misses them by {var["rmse_gini"]:.2f} and {var["rmse_cv"]:.2f}. Which features the indicators move depends on the basis: our oracle estimates nothing, and yet its RMSE ratios run from {oracle.filter(like="rmse").min():.2f} to {oracle.filter(like="rmse").max():.2f}. The paper's models have a lower ratio than our oracle in {beyond} of the {len(cells)} cells, and no better sampler could close a gap of that kind.

**The outer quantile scores forgive a vague nowcast.** An unsure model has a wide mean density, so its P5 tends to be too low. The check loss charges that 0.05 a unit, and the opposite error 0.95. These ratios thus mix accuracy with width: the oracle's are {oracle["qs05"]:.2f} at P5 and {oracle["qs95"]:.2f} at P95.

**The lag polynomial has a cost.** With endless data, the cubic would capture {captured():.0%} of the variance of the indicator term. The rest adds {(1 - captured()) / Design().noise_to_signal:.0%} to the error variance of both MIDAS models.

**Estimated factors are mixtures of the true ones.** A true equation has at most {np.count_nonzero(beta, axis=0).max()} predictors, but a mixture can depend on all {beta.any(axis=1).sum()} that matter anywhere, which leaves less sparsity to exploit.

**The noise-to-signal ratio can be read in two ways.** If the factors' own past also counts as signal, the errors' variances are {noisier.min():.1f} to {noisier.max():.1f} times ours. The table tries that reading, and also tells the model the true factors, and halves the basis. Its ratios to the VAR compare with the paper's {paper_ratios[60].loc["spike_slab", "kl"]:.2f} for KL.""")
switches = {
    "baseline": "unchanged",
    "more_noise": "own lags count as signal",
    "true_factors": "true factors",
    "half_basis": "half the basis",
}
sides = {
    heading: pd.DataFrame({label: change(name, rival) for name, label in switches.items()}).T
    for rival, heading in (("baseline", "over unchanged"), ("flat_var", "over VAR"))
}
book.table(
    pd.concat(sides, axis=1),
    f"Spike-and-slab's distances as ratios, with standard errors: T = 60, and the first {settings['variation_replications']} economies.",
)

# %% [markdown]
# ### The predictors and their lag weights

# %% tags=["remove-input", "hide-output"]
book.say(
    "Since the estimated factors mix the true ones, it means nothing to ask whether an indicator is in the right equation."
    " So we call it selected if its inclusion probability passes one half in any equation, and take its largest true coefficient as its size."
)
fig, ax = plt.subplots(figsize=(7.5, 3))
for shift, alpha, (size, rates) in zip((-0.2, 0.2), (0.45, 1), selection.items(), strict=True):
    ax.bar(
        np.arange(len(rates)) + shift,
        100 * rates["value"],
        0.38,
        yerr=200 * rates["error"],
        color=book.COLORS["spike_slab"],
        alpha=alpha,
        label=f"T = {size}",
    )
counts = pd.Series(np.abs(beta).max(axis=1)).value_counts()
ax.set_xticks(range(len(rates)), [f"{b:g}\n({counts[b]} indicators)" for b in rates.index])
ax.set(xlabel="size of the true coefficient", ylabel="selected (%)", ylim=(0, 102))
ax.legend()
book.figure(
    fig,
    ("Large coefficients are found more often than small ones." if all(r["value"][0.5] > r["value"][0.1] for r in selection.values()) else "How often an indicator is selected.")
    + " Whiskers span two standard errors each way.",
    alt="Bars of selection rates for true coefficients of size 0, 0.1, 0.3 and 0.5, at two sample sizes.",
)

book.say(
    "To recover the lag weights, we map the fitted coefficients back to the true factors, and regress those at each lag on the true coefficients."
    " A perfect fit would give the true weights, while shrinkage and missed predictors pull the curve down."
)
low = []
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(7.5, 3))
for ax, (size, tables) in zip(axes, full.items(), strict=True):
    ax.bar(range(24), Design().lag_weights, color="0.85", label="truth")
    weights = tables["lag_weights"]["value"]
    for model in MIDAS:
        ax.plot(weights[model], color=book.COLORS[model], label=NAMES[model])
    ax.set(xlabel="lag (quarters)", title=f"T = {size}")
    low += [weights[m][:4].sum() < Design().lag_weights[:4].sum() for m in MIDAS]
axes[0].set_ylabel("weight")
axes[1].legend()
book.figure(
    fig,
    "Both models give the latest four quarters too little weight." if all(low) else "The true and the recovered lag weights.",
    alt="True lag weights as bars, with the mean recovered weights of ridge and spike-and-slab as lines.",
)

# %% [markdown]
# ### The bands, and the harder designs

# %% tags=["remove-input", "hide-output"]
STATISTICS = {
    "p05": "P5",
    "p50": "median",
    "p95": "P95",
    "gini": "Gini",
    "cv": "CV",
    "all": "all",
}
rows = {
    (f"T = {size}", label): {
        heading: with_error(*table.loc[model, name], 0) for name, heading in STATISTICS.items()
    }
    for size, table in coverage.items()
    for model, label in NAMES.items()
}
book.table(pd.DataFrame(rows).T, "How often the 90% band held the truth (%), with standard errors. The oracle's is right by construction, so its row shows the play of chance.")

RIVALS = {"flat_var": "over VAR", "ridge_almon": "over ridge", "baseline": "over unchanged"}
rows = {
    label: {heading: change(case, rival)["Hellinger"] for rival, heading in RIVALS.items()}
    | {"coverage (%)": with_error(*100 * varied[case]["coverage"].loc["spike_slab", "all"], 0)}
    for case, label in CASES.items()
}
book.table(
    pd.DataFrame(rows).T,
    "Spike-and-slab's Hellinger distance as a ratio, and the coverage of its 90% bands, with standard errors. In the changed designs its chains are not lengthened, to save time.",
)

# %% [markdown]
# ### Were the chains long enough?
#
# Of the spike-and-slab fits, {glue:text}`mc_converged_60` pass our test of convergence at $T = 60$, and {glue:text}`mc_converged_120` at $T = 120$. The others stay in every table.

# %% tags=["remove-input"]
book.glue(**{f"mc_converged_{size}": f"{tables['converged']['spike_slab']:.1%}" for size, tables in full.items()})

# %% tags=["remove-input", "hide-output"]
rows = {}
for size, tables in full.items():
    checks = tables["diagnostics"]
    rows[f"T = {size}"] = {
        ("R-hat", "median"): f"{checks['rhat'][0.5]:.3f}",
        ("R-hat", "worst"): f"{checks['rhat'][1]:.3f}",
        ("ESS", "median"): f"{checks['ess'][0.5]:.0f}",
        ("ESS", "least"): f"{checks['ess'][0]:.0f}",
        **{("fits that pass", NAMES[model]): f"{share:.1%}" for model, share in tables["converged"].items()},
    }
book.table(
    pd.DataFrame(rows).T,
    "Each fit's worst R-hat and effective sample size (ESS) among the three factors' nowcasts, under the paper's prior. A fit passes if R-hat is under 1.01 and ESS over 400."
    f" Its chains go on until it does, up to {2 ** MODELS['spike_slab'].doublings} times their first length.",
)

# %% [markdown]
# ## Exercises
#
# ```{exercise} The oracle's ratio
# :label: ex-oracle-ratio
#
# Suppose that the VAR could predict none of the indicator term, and that KL were proportional to the squared error in the factors. What would the oracle's KL ratio be? Why might the table's be larger?
# ```
#
# ```{solution} ex-oracle-ratio
# :class: dropdown
#
# With a signal of variance $s$, the oracle's squared error is $0.2s$ and the VAR's $1.2s$. The ratio is $1/6$.
#
# But past factors predict part of the indicator term, and KL is quadratic only for small errors.
# ```
#
# ````{exercise} More noise
# :label: ex-more-noise
#
# Make the noise as large as the signal. How much of the gain from the indicators survives?
# ````
#
# ````{solution} ex-more-noise
# :class: dropdown
#
# ```python
# noisy = montecarlo.run(Design(noise_to_signal=1.0), replications=100)
# noisy.table().xs("hellinger", level="metric")
# ```
#
# The oracle's squared error rises from a sixth of the VAR's to a half, so there is less to gain.
# ````
