# %% [markdown]
# (monte-carlo)=
# # A Monte Carlo test
#
# Does the method work when its assumptions hold? We invent an economy, hide its last year, and ask each model for a nowcast, hundreds of times over. This repeats section 3 of {cite:t}`marcellino_renzetti_tornese`. It helps to have read {doc}`shrinkage` and {doc}`scoring`.

# %% tags=["parameters", "hide-cell"]
scale = "quick"  # "full" recomputes the stored runs, which takes about a quarter of an hour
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
from fmidas.scores import PAPER_METRICS, distances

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


def by_size(runs, rows):
    """One table, with a block of rows for each sample size."""
    return pd.concat({f"T = {size}": rows(run) for size, run in runs.items()}).rename_axis([None, None])


def known_model(name):
    options = {**MODELS, "shared": SHARED}
    if name not in options:
        raise InputError(f"The model is {name!r}; choose one of {', '.join(options)}.")
    return options[name]


def side(value, error, of=1):
    """-1 if clearly below, 1 if clearly above, and 0 if within two standard errors."""
    return int(np.sign(value - of)) if abs(value - of) > 2 * error else 0


def fares(ratio, error):
    return ["clearly beats", "cannot be told from", "clearly loses to"][1 + side(ratio, error)]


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


def first_losses(result):
    """Two replications, by which a test tells whether the stored run is stale."""
    return result.losses.drop("shared", level="model").query("replication < 2")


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
# After $T$ published years, each model nowcasts the next. The **VAR** (`flat_var`) sees only past distributions, while **ridge** (`ridge_almon`) and **spike-and-slab** (`spike_slab`) also see the indicators. The **oracle** knows everything but the last shock.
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
sizes = items(sample_sizes)
designs = [Design(sample_size=size, noise_to_signal=noise_to_signal) for size in sizes]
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

book.table(
    by_size(tables, lambda table: shown(table, "value", 3).loc[["KL", "Hellinger"]]),
    f"Mean distances from the truth in {replications} replications, with standard errors.",
)

sentences = []
for size, table in tables.items() if benchmark == "flat_var" and replications >= 10 else ():
    for model in [name for name in chosen if name != "flat_var"]:
        ratio, error = table.loc[(model, "hellinger"), ["ratio", "ratio_error"]]
        sentences.append(f"With {size} years, {NAMES[model]} {fares(ratio, error)} the VAR: its Hellinger distance is {ratio:.2f} times as large.")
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
nowcasts = {name: model.fit(economy.known, economy.period, seed=seed).point for name, model in MODELS.items()}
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
    # A mean gains more from economies than from long chains.
    spike = replace(spike, doublings=0)
    three = [var, ridge, spike]
    return {
        "short_sample": (Design(sample_size=30), three),
        "weak_predictors": (Design(predictors="dense"), three),
        "one_factor": (Design(), [replace(model, factors=1) for model in three]),
        "true_factors": (Design(), [var, TrueFactors(**vars(spike))]),
        "half_basis": (Design(basis_scale=0.5), [var, spike]),
        "more_noise": (Design(signal="all"), [var, spike]),
    }


def experiment(replications, variation_replications, seed):
    def run(design, models, count):
        options = {"seed": seed, "workers": workers, **book.runner()}
        return montecarlo.run(design, models=models, replications=count, **options)

    four = {**MODELS, "shared": SHARED}
    main = {size: run(Design(sample_size=size), four, replications) for size in (60, 120)}
    varied = {name: run(*case, variation_replications) for name, case in variations().items()}
    varied["baseline"] = run(Design(), four, variation_replications)  # from checkpoints
    return {
        "table_one": {size: summary(result) for size, result in main.items()},
        "variations": {name: summary(result, main[60]) for name, result in varied.items()},
        "first_losses": {size: first_losses(result) for size, result in main.items()},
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
book.glue(mc_wins=int(wins), mc_comparisons=len(cells), mc_apart=int(apart))
book.glue(mc_found_strong=f"{found[0.5]:.0%}", mc_found_weak=f"{found[0.1]:.0%}")
book.glue(**{f"mc_over_ridge_{size}": f"{kl:.2f}" for size, ((kl, _), _) in duels.items()})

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

for size, tables in sharing.items():
    ridge, theirs = (fares(*against(tables, "shared", rival)) for rival in MIDAS)
    held, error = coverage[size].loc["spike_slab", "all"]
    bands = ["too narrow", "about right", "too wide"][1 + side(held, error, of=90)]
    book.say(f"With {size} years and by KL, the shared penalty {ridge} ridge, and {theirs} the paper's prior. That prior's bands are {bands}.")

# %% [markdown]
# ## Where does it stop working?
#
# The paper's design is kind to its model. We take its advantages away in turn, with $T = 60$ and {glue:text}`mc_variations` economies each. The weak predictors share the same signal among all 30 indicators.

# %% tags=["remove-input"]
CASES = {
    "baseline": "the paper's design",
    "short_sample": "30 years",
    "weak_predictors": "many weak predictors",
    "one_factor": "one factor",
}
RIVALS = {"baseline": "over unchanged", "flat_var": "over VAR", "ridge_almon": "over ridge"}


def change(case, rival, metric="hellinger"):
    """Spike-and-slab's distance in a variation, over a rival's or its own before the change."""
    return (1, 0) if case == rival else against(varied[case], "spike_slab", rival, metric)


rows = {
    label: {heading: with_error(*change(case, rival)) for rival, heading in RIVALS.items()}
    | {"coverage (%)": with_error(*100 * varied[case]["coverage"].loc["spike_slab", "all"], 0)}
    for case, label in CASES.items()
}
book.table(
    pd.DataFrame(rows).T,
    "Spike-and-slab's Hellinger distance as a ratio, and the coverage of its 90% bands, with standard errors. In the changed designs its chains are not lengthened, to save time.",
)
book.glue(mc_variations=settings["variation_replications"])

hurt, no_gain, beaten = (
    " or ".join(f"with {label}" for case, label in CASES.items() if side(*change(case, rival)) >= least)
    for rival, least in zip(RIVALS, (1, 0, 1), strict=True)
)
text = f"Spike-and-slab gets clearly worse {hurt}." if hurt else "None of these changes makes spike-and-slab clearly worse."
text += f" It no longer clearly beats the VAR {no_gain}." if no_gain else " It still clearly beats the VAR every time."
text += f" Ridge is the better choice {beaten}." if beaten else " Ridge never clearly beats it, though runs this short can miss a small gap."
book.say(text)

# %% [markdown]
# (survey-monte-carlo)=
# ## Seen through a survey
#
# So far the models saw each true curve. Now they see samples of 2,000 to 60,000 households, raw or in bins, and the smooth models join in. Those have {ref}`smooth components <smooth-components>`, regress the factors' changes, and carry forward what the factors miss of last year's curve.
#
# The paper's densities move much further in a year than real ones. So we add a **lifelike** economy on the same indicators, with slow moves, trends, heavy tails, lasting fine detail, answers heaped at round amounts and the odd freak quarter. We built it after seeing the US results, so it shows a mechanism and is no independent test. There we score against the next survey, as a real backtest must.


# %% tags=["hide-input"]
def papers(seed):
    """The true distributions, the indicators, and what the households report."""
    data = Design().simulate(seed=seed).data
    return data.distributions, data.indicators, lambda incomes, year: incomes


def turbulent(indicators, rng):
    """Standardized indicators with wild and calm years, and in one economy of three a freak quarter."""
    x = pd.DataFrame(indicators)
    volatility = np.sqrt(4 / rng.chisquare(6, len(x) // 4)).repeat(4)
    freak = np.zeros(x.shape)
    if rng.random() < 1 / 3:  # half the indicators leap by 5 to 20 standard deviations
        freak[-rng.integers(5, 44)] = rng.choice([-1, 1]) * rng.uniform(5, 20, 30) * (rng.random(30) < 0.5)
    return ((x - x.mean()) / x.std()).mul(volatility, axis=0), freak


def trending_factors(x, design, rng):
    """Three factors that the indicators push, with heavy-tailed shocks, long memory and a trend."""
    cycle = rng.uniform(0, 0.1) * rng.choice([-1, 1], 3)  # a part for every indicator
    quarters = x.to_numpy() @ (design.coefficients + cycle)
    push = np.column_stack([np.convolve(q, design.lag_weights, "valid")[:-1:4] for q in quarters.T])
    f = rng.uniform(0.7, 2) * push / push.std(axis=0) + rng.standard_t(4, push.shape) / np.sqrt(2)
    persistence = rng.uniform(0.7, 1.1, 3).clip(max=1)
    for year in range(1, len(f)):
        f[year] += persistence * f[year - 1]
    return f + np.outer(range(len(f)), rng.normal(0, 0.3, 3))


def income_quantiles(f, rng):
    """A Dagum law in units of $50,000, moved by the factors, by lasting bumps and by top codes."""
    tau = fmidas.probability_grid().clip(5e-6, 1 - 5e-6)
    everyone, poor, rich = np.full_like(tau, 0.008), 0.02 * (1 - tau) ** 3, 0.008 * tau**3
    logs = np.log(1.8) - np.log(tau**-2.5 - 1) / 3 + f @ [everyone, poor, rich]
    bumps = np.exp(-0.5 * ((tau - np.linspace(0, 1, 30)[:, None]) / 0.025) ** 2)
    logs += rng.normal(0, 0.002, (len(f), 30)).cumsum(axis=0) @ bumps
    logs -= 0.1 * rng.standard_t(2, (len(f), 1)).cumsum(axis=0) * np.log(1 - tau) * (tau - 0.97).clip(0)
    return np.where(tau == tau[0], 0, np.sort(np.exp(logs)))


def lifelike(seed):
    """The same three things as `papers` gives."""
    rng, design = np.random.default_rng(seed), Design(sample_size=43)
    data = design.simulate(seed=seed).data
    x, freak = turbulent(data.indicators, rng)
    f = trending_factors(x + freak / 5, design, rng)  # incomes feel a fifth of a freak
    true = fmidas.Distributions(np.arcsinh(income_quantiles(f, rng)), data.distributions.index, transform="asinh")
    inflation, rounders = rng.uniform(1.01, 1.05), rng.uniform(0.1, 0.5)

    def report(incomes, year):
        dollars = 50_000 * inflation ** (year - 2020)
        step = np.select([incomes * dollars < 20_000, incomes * dollars < 100_000], [1000, 5000], 10_000) / dollars
        step *= rng.choice([1, 2], len(incomes), p=[0.7, 0.3])
        rounds = (rng.random(len(incomes)) < rounders) & (incomes > step)
        return np.where(rounds, np.round(incomes / step) * step, incomes)

    return true, dict((x + freak).items()), report


def surveyed(true, report, households, form, rng):
    edges, tables = np.arange(301) / 10, []
    for row, year in enumerate(true.index.year):
        values = report(true[row].quantile(np.sort(rng.random(households)))[0], year)
        counts = np.bincount(np.searchsorted(edges, values, side="right") - 1, minlength=len(edges))
        bins = {"lower": edges, "upper": [*edges[1:], np.nan], "count": counts}
        tables.append(pd.DataFrame({"year": year, **(bins if form == "bins" else {"value": values})}))
    estimate = fmidas.Distributions.from_bins if form == "bins" else fmidas.Distributions.from_samples
    return estimate(pd.concat(tables), transform=true.transform)


def losses_of(nowcast, actual):
    table = nowcast.statistics().assign(truth=actual.features().iloc[0])
    body, gini = table.loc[["p10", "p20", "p50", "p80", "p90"]], table.loc["gini"]
    return {
        "percentiles": np.mean(np.log(body["estimate"] / body["truth"]) ** 2),
        "Gini": (gini["estimate"] - gini["truth"]) ** 2,
        "KL": distances(actual, nowcast.point)[0],
        "coverage": body["truth"].between(body["lower"], body["upper"]).mean(),
    }


# %%
def through_a_survey(world, households, form, number, models, seed):
    """Each model's mean losses in four years of one economy."""
    economy = np.random.SeedSequence(seed, spawn_key=[number])
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[number, 9]))
    true, indicators, report = world(economy)
    seen = surveyed(true, report, households, form, rng) if households else true
    data = fmidas.Dataset(seen, indicators, publication_lag=3)
    actual = true if world is papers else seen
    rows = {}
    for year in range(2007, 2020, 4):
        known = data.as_of(f"{year + 1}-01")
        for label, model in models.items():
            with warnings.catch_warnings(action="ignore"):  # of freaks, and of short chains
                nowcast = model.fit(known, year, seed=economy)
            rows[label, year] = losses_of(nowcast, actual.select(year))
    return pd.DataFrame(rows).T.groupby(level=0, sort=False).mean()


# %% tags=["hide-input"]
def survey_models(*names, **options):
    short = {"chains": 1, "burn": 400, "thin": 2, "doublings": 0}
    models = {name: fmidas.MODELS[name](draws=300, **options, **short if "spike" in name else {}) for name in names}
    return {"no_change": fmidas.NoChange(draws=50), **models}


def survey_experiment(papers_economies, lifelike_economies, settings_economies, seed):
    four = ("ridge_almon", "spike_slab", "smooth_ridge", "smooth_spike_slab")
    told = {"factors": 3, "own_lags": 2, "lags": 24, "support": (0, 10), "inverse": "stretch"}
    views = [(0, "exact")] + [(n, form) for n in (60_000, 20_000, 2000) for form in ("raw", "bins")]
    both = survey_models("smooth_ridge", "smooth_spike_slab")
    ridge, spike = both["smooth_ridge"], both["smooth_spike_slab"]
    undone = {
        "smooth=False": replace(ridge, smooth=False),
        "carry=False": replace(ridge, carry=False),
        "changes=False": replace(ridge, changes=False),
        "factors=5": replace(ridge, factors=5),
        "limit=None": replace(spike, limit=None),
        "the paper's prior": replace(spike, prior=SpikeSlabPrior()),
    }
    parts = {
        "papers": (papers, views, papers_economies, survey_models(*four, **told)),
        "lifelike": (lifelike, views, lifelike_economies, survey_models(*four, "smooth_bvar")),
        "settings": (lifelike, [(60_000, "bins")], settings_economies, both | undone),
    }
    tasks = {
        (part, *view, number): (world, *view, number, models, seed)
        for part, (world, seen, count, models) in parts.items()
        for view in seen
        for number in range(count)
    }
    results = book.run_tasks(through_a_survey, tasks, workers=workers)
    return pd.concat(results, names=["part", "households", "form", "economy", "model"]).map(lambda x: float(f"{x:.4g}"))


counts, surveys = book.full_run(
    "monte_carlo_surveys", survey_experiment, scale, papers_economies=6, lifelike_economies=12, settings_economies=24, seed=0
)

# %% tags=["remove-input"]
def over(frame, rival):
    """By model and score: the geometric mean of the economies' ratios to a rival, and its error."""
    logs = np.log(frame[["percentiles", "Gini", "KL"]]) * [0.5, 0.5, 1]
    gaps = logs.unstack("model").sub(logs.xs(rival, level="model"), level=0, axis=1).groupby("economy").mean()
    ratios = np.exp(gaps.mean())
    return pd.DataFrame({"ratio": ratios, "error": ratios * gaps.sem()}).swaplevel()


def outcome(frame, model, rival, called=None):
    ratio, error = over(frame, rival).loc[model, "percentiles"]
    return f"{fares(ratio, error)} {called or f'`{rival}`'} (a ratio of {ratio:.2f})"


fig, axes = plt.subplots(1, 2, sharey=True, figsize=(7.5, 3.4))
for ax, (part, title) in zip(axes, {"papers": "The paper's economy", "lifelike": "The lifelike economy"}.items(), strict=True):
    views = surveys.loc[part].groupby(["households", "form"], sort=False)
    ratios = pd.concat({f"{n:,}\n{form}" if n else form: over(rows, "no_change") for (n, form), rows in views})
    for model in ("ridge_almon", "spike_slab", "smooth_ridge", "smooth_spike_slab"):
        points = ratios["ratio"][:, model, "percentiles"]
        ax.plot(points, "o-" if "smooth" in model else "s:", ms=4, color=book.COLORS[model], label=model)
    ax.axhline(1, color=book.COLORS["no_change"], lw=0.8)
    ax.set(title=title, xlabel="households in the survey")
    ax.tick_params("x", labelsize=7.5)
axes[0].set_ylabel("error, over no_change's")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
book.figure(
    fig,
    f"The error in five log percentiles, in four years of the same {counts['papers_economies']} (left) and {counts['lifelike_economies']} (right) economies."
    " On the right, a small survey's own noise enters every model's error, which pulls the ratios towards one.",
    alt="Errors of two plain and two smooth models, from exact curves to small binned surveys, in the paper's economy and a lifelike one.",
)

theirs, life = (surveys.loc[part] for part in ("papers", "lifelike"))
large, small = life.query("households >= 20_000"), life.query("households == 2000")
cost = {n: over(theirs.query(f"households == {n}"), "no_change")["ratio"]["ridge_almon", "percentiles"] for n in (0, 60_000, 2000)}
exact = over(life.query("households == 0"), "no_change")["ratio"]["ridge_almon", "percentiles"]
book.say(f"""**In the paper's economy**, `ridge_almon` has {cost[0]:.2f} of the error of `no_change` on exact curves, {cost[60_000]:.2f} with 60,000 households and {cost[2000]:.2f} with 2,000. Across the surveys, `smooth_ridge` {outcome(theirs.query("households > 0"), "smooth_ridge", "ridge_almon")}.

**In the lifelike economy**, `ridge_almon` has {exact:.2f} of the error of `no_change` on exact curves. With 20,000 households or more it {outcome(large, "ridge_almon", "no_change")}, while `smooth_ridge` {outcome(large, "smooth_ridge", "no_change", "it")}. With 2,000, `smooth_ridge` {outcome(small, "smooth_ridge", "no_change", "it")}.""")

errors = over(large, "no_change")["ratio"][:, "percentiles"]
book.glue(**{f"mc_noise_{n or 'exact'}": f"{ratio:.2f}" for n, ratio in cost.items()})
book.glue(**{f"mc_lifelike_{model}": f"{ratio:.2f}" for model, ratio in errors.drop("no_change").items()}, mc_lifelike_exact=f"{exact:.2f}")


def scoreboard(frame, rival):
    table = over(frame, rival).apply(lambda row: with_error(*row), axis=1).unstack()[["percentiles", "Gini", "KL"]]
    covered = frame["coverage"].groupby("model", sort=False).mean().drop(rival)
    return table.loc[covered.index].assign(coverage=covered.map("{:.0%}".format)).rename_axis(None)


book.table(
    scoreboard(large, "no_change"),
    "Lifelike surveys of 20,000 households or more: errors over those of no_change, with standard errors, and the coverage of the percentiles' 90% bands.",
)

# %% [markdown]
# ### Why these settings
#
# We chose the smooth models' settings on lifelike economies from other seeds, starting from a rough trial on {doc}`US data <us_nowcast>`. The table undoes each in turn, on 60,000 households in bins.

# %% tags=["remove-input"]
REASONS = {
    "smooth=False": ("smooth_ridge", "Components chase noise and heaps."),
    "carry=False": ("smooth_ridge", "Lasting detail is thrown away."),
    "changes=False": ("smooth_ridge", "Levels shrink back from their trend."),
    "factors=5": ("smooth_ridge", "Noisy factors dilute the signal."),
    "limit=None": ("smooth_spike_slab", "A freak figure is extrapolated."),
    "the paper's prior": ("smooth_spike_slab", "Too many penalties to learn."),
}
rows = {
    label: {"in": model, "error": with_error(*over(surveys.loc["settings"], model).loc[label, "percentiles"]), "the risk": why}
    for label, (model, why) in REASONS.items()
}
book.table(pd.DataFrame(rows).T, f"The error in percentiles with one setting undone, over the default's, in {counts['settings_economies']} economies, with standard errors. A gap under two of those is not clear.")

# %% [markdown]
# The penalty's rule keeps heaps that last, so with `carry` it has a floor of $10^{-4}$. {ref}`tried` lists the other settings that we scored.

# %% [markdown]
# ## The details
#
# ### All 14 scores

# %% tags=["remove-input", "hide-output"]
book.table(
    by_size(ours, lambda table: shown(table, "value", 3)),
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
    (RIVALS[rival], METRICS[metric]): {label: with_error(*change(case, rival, metric)) for case, label in switches.items()}
    for rival in ("baseline", "flat_var")
    for metric in ("kl", "hellinger")
}
book.table(
    pd.DataFrame(sides),
    f"Spike-and-slab's distances as ratios, with standard errors: T = 60, and the first {settings['variation_replications']} economies.",
)

# %% [markdown]
# ### The predictors and their lag weights

# %% tags=["remove-input", "hide-output"]
book.say(
    "Since the estimated factors mix the true ones, it means nothing to ask whether an indicator is in the right equation."
    " So we call it selected if its inclusion probability passes one half in any equation, and take its largest true coefficient as its size."
)
rates = {f"T = {size}": (100 * table).apply(lambda row: with_error(*row, 0), axis=1) for size, table in selection.items()}
book.table(
    pd.DataFrame({"indicators": pd.Series(np.abs(beta).max(axis=1)).value_counts(), **rates}).rename_axis("size"),
    "How often an indicator is selected (%), by the size of its true coefficient, with standard errors.",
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
# ### The bands

# %% tags=["remove-input", "hide-output"]
STATISTICS = {"p05": "P5", "p50": "median", "p95": "P95", "gini": "Gini", "cv": "CV", "all": "all"}


def covered(table):
    texts = table.apply(lambda row: with_error(*row, 0), axis=1).unstack().loc[list(NAMES), list(STATISTICS)]
    return texts.rename(index=NAMES, columns=STATISTICS).rename_axis(columns=None)


book.table(by_size(coverage, covered), "How often the 90% band held the truth (%), with standard errors. The oracle's is right by construction, so its row shows the play of chance.")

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
