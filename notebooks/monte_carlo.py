# %% [markdown]
# (monte-carlo)=
# # A Monte Carlo test
#
# On real data we never learn the true model, and a few dozen years cannot separate skill from luck.
#
# So we invent an economy, hide its last year, and ask each model for a nowcast. Then we do it again, hundreds of times.
#
# This is section 3 of {cite:t}`marcellino_renzetti_tornese`, run through the same models that you would use on your own data. We also ask three things that the paper does not: how good could any nowcast be, does the prior find the right predictors, and where does the method stop working?
#
# It helps to have read {doc}`../notebooks/shrinkage` and {doc}`../notebooks/scoring`.

# %% tags=["parameters"]
replications = 4  # economies for each sample size in the live run; the paper has 500
seed = 0  # seed of the live run and of its example economy
out = "out"  # folder for scores.csv, table.csv, failures.csv and the checkpoints
sample_sizes = "60,120"  # years of published distributions, separated by commas
models = "flat_var, ridge_almon, spike_slab"  # models to compare; the oracle is always added
workers = None  # processes; None is one a core, or just one for up to 10 replications
scheduler = None  # address of a Dask scheduler, to run on a cluster
progress = False  # whether to show a progress bar

# %% tags=["hide-input"]
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

from fmidas import ConvergenceWarning, InputError, book, montecarlo
from fmidas.montecarlo import MODELS, Design
from fmidas.scores import PAPER_METRICS

book.setup()
warnings.simplefilter("ignore", ConvergenceWarning)  # the chains get a section of their own
NAMES = {
    "flat_var": "VAR",
    "ridge_almon": "ridge",
    "spike_slab": "spike-and-slab",
    "oracle": "oracle",
}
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
    return pd.DataFrame({NAMES[m]: texts[m] for m in table.index.unique(0)}).rename(METRICS)


for name, given in {"seed": seed, "out": out}.items():
    if given in (None, ""):
        raise InputError(f"{name} is {given!r}; give it a value, or leave it out for the default.")
if workers is None and replications in range(11):
    workers = 1  # starting more would take longer than the run

# %% [markdown]
# ## The economy
#
# Thirty quarterly indicators each follow $x_s = 0.1 + 0.5\,x_{s-1} + \epsilon_s$. Any two of their shocks have a correlation of 0.5.
#
# Three annual factors respond to the last 24 quarters of a few of them, and to their own past:
#
# $$
# f_{ti} = \sum_{j=1}^{30} \beta_{ij} \sum_{c=0}^{23} B(c)\, x_{j,4t-c} + (\Phi_1 f_{t-1} + \Phi_2 f_{t-2})_i + u_{ti}.
# $$
#
# The factors move the log quantile density, $q_t(\tau) = \mu(\tau) + \sum_k h_k(\tau) f_{tk}$, of a distribution on $(0, 10)$. The $h_k$ are the first three principal components of a collection of skew-$t$ densities {cite:p}`azzalini_capitanio_2003`.
#
# The $\beta_{ij}$, $\Phi_1$, $\Phi_2$ and the correlations of $u_t$ are those of the paper's appendix. It leaves other things open, so these are **our assumptions**:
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
# | what the models know | The support, and the numbers of factors and lags. They estimate the basis afresh. |
# | lag polynomial of both MIDAS models | A cubic with zero value and slope at the last lag. Their priors are the library's defaults. |
# | scores | As in {doc}`../notebooks/scoring`, on the mean of the predictive densities. |
#
# Four contestants take part. The **VAR** sees only past distributions. The **ridge** and **spike-and-slab** MIDAS models also see the indicators. The **oracle** knows every parameter, and lacks only the last shock $u_{T+1}$.
#
# ## A small run, live
#
# One call runs the experiment for one design.

# %%
designs = [Design(sample_size=size) for size in items(sample_sizes)]
live = {
    design.sample_size: montecarlo.run(
        design,
        replications=replications,
        models=items(models),
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        checkpoints=Path(str(out)) / "checkpoints",
        progress=progress,
    )
    for design in designs
}
print(*live.values(), sep="\n")

# %% tags=["hide-input"]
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
for size, result in live.items():
    if len(result.diagnostics):
        rhat, ess = result.diagnostics.median()
        print(
            f"T = {size}: median R-hat {rhat:.2f}, median effective sample size {round(ess, -1):.0f}"
        )

# %% [markdown]
# A handful of replications settles nothing: compare the gaps with the standard errors. For the whole of the paper's table, run
#
# ```bash
# papermill notebooks/monte_carlo.ipynb run.ipynb \
#     -p replications 500 -p out results
# ```
#
# That writes all 14 scores to `results/scores.csv`, and their ratios and standard errors to `results/table.csv`. If it is interrupted, the same command resumes it. {doc}`../book/cluster` shows how to use more machines, and {doc}`../notebooks/performance` how long it takes.
#
# ## One replication
#
# Here is the first economy of that run, drawn as in the paper's Figure 1.

# %%
first = np.random.SeedSequence(seed, spawn_key=[0])
economy = designs[0].simulate(seed=first)
nowcasts = {}
for name, model in MODELS.items():
    nowcast = model.fit(economy.known, economy.period, seed=seed)
    nowcasts[name] = nowcast.point
nowcasts["oracle"] = economy.oracle(seed=seed).mixture()

# %% tags=["hide-input"]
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
    "The density shifts and changes shape from year to year, and even the oracle cannot know the next one exactly.",
    alt="Left: simulated densities, one a year, in three dimensions. Right: the true density of the next year, with four nowcasts.",
)

# %% [markdown]
# ## The full run
#
# The rest of this chapter reads a stored run, which `python -m benchmarks.monte_carlo` recomputes. It has {glue:text}`mc_replications` replications at each sample size, of which {glue:text}`mc_failed` failed. Both sample sizes end in the same years, so the oracle's scores are the same in both.

# %% tags=["hide-input"]
settings, stored = book.stored("monte_carlo")
full = {int(size): summary for size, summary in stored["table_one"].items()}
varied = stored["variations"]


def part(summary, name):
    """A stored table, indexed by its first two columns."""
    frame = pd.DataFrame(summary["against"].get(name) or summary[name])
    return frame.set_index(list(frame.columns[:2]))


def compared(ratio, error):
    """A verdict that needs two standard errors."""
    if abs(ratio - 1) <= 2 * error:
        return "not clearly different from"
    return "clearly below" if ratio < 1 else "clearly above"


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
ours = {size: part(summary, "flat_var") for size, summary in full.items()}
MIDAS = ["ridge_almon", "spike_slab"]

book.glue(
    mc_replications=settings["replications"],
    mc_failed=sum(len(summary["failures"]["seed"]) for summary in full.values()),
)
for name, summary in {**full, **varied}.items():
    for number, root, message in zip(*summary["failures"].values(), strict=True):
        print(f"Failed ({name}): replication {number}, seed {root}: {message}")
book.table(
    pd.concat(
        {f"T = {size}": shown(table, "value", 3) for size, table in ours.items()}
    ).rename_axis([None, None]),
    "Our Table 1: the 14 scores, with Monte Carlo standard errors in brackets. Lower is better.",
)

# %% [markdown]
# The level of each score depends on the basis, which the paper does not give. So we compare ratios to the VAR instead.

# %% tags=["hide-input"]
blocks, apart = {}, []
for size, table in ours.items():
    texts, columns = shown(table, "ratio"), {}
    for model in MIDAS:
        theirs, mine = paper_ratios[size].loc[model], table.loc[model]
        # The paper prints no errors. With 500 replications, its own should be about this large.
        error = mine["ratio_error"] * np.sqrt(1 + full[size]["finished"] / 500)
        far = (mine["ratio"] - theirs).abs() > 2 * error
        apart += [(METRICS[m], mine["ratio"][m] < theirs[m]) for m in far.index[far]]
        columns[NAMES[model], "ours"] = texts[NAMES[model]] + np.where(far, " *", "")
        columns[NAMES[model], "paper"] = theirs.rename(METRICS).map("{:.2f}".format)
    blocks[f"T = {size}"] = pd.DataFrame(columns | {("oracle", "ours"): texts["oracle"]})
book.table(
    pd.concat(blocks).rename_axis([None, None]),
    "Each score over the VAR's. A star marks a ratio more than two standard errors from the paper's, allowing for the noise in both.",
)


def listed(better):
    names = dict.fromkeys(name for name, lower in apart if lower == better)
    return ", ".join(name for name in LABELS if name in names) or "no score"


for size, table in ours.items():
    duel = part(full[size], "ridge_almon").loc["spike_slab"]
    book.glue(
        **{f"mc_{m}_{size}": f"{table.loc[(m, 'kl'), 'ratio']:.2f}" for m in [*MIDAS, "oracle"]},
        **{f"mc_paper_{m}_{size}": f"{paper_ratios[size].loc[m, 'kl']:.2f}" for m in MIDAS},
        **{
            f"mc_duel_{metric}_{size}": compared(*duel.loc[metric, ["ratio", "ratio_error"]])
            for metric in ("kl", "hellinger")
        },
    )
ratios = pd.concat([table.loc[MIDAS] for table in ours.values()])
book.glue(
    mc_ratios=len(ratios),
    mc_wins=int((ratios["ratio"] + 2 * ratios["ratio_error"] < 1).sum()),
    mc_losses=int((ratios["ratio"] - 2 * ratios["ratio_error"] > 1).sum()),
    mc_apart=len(apart),
    mc_better=listed(True),
    mc_worse=listed(False),
    mc_cv=f"{ours[60].loc[('flat_var', 'rmse_cv'), 'value']:.2f}",
    mc_paper_cv=f"{paper[60].loc['flat_var', 'rmse_cv']:.2f}",
    mc_gini=f"{ours[60].loc[('flat_var', 'rmse_gini'), 'value']:.2f}",
    mc_paper_gini=f"{paper[60].loc['flat_var', 'rmse_gini']:.2f}",
)

# %% [markdown]
# "Clearly", here and below, means by more than two standard errors.
#
# **Do the indicators help?** Of the {glue:text}`mc_ratios` MIDAS ratios, {glue:text}`mc_wins` are clearly below one and {glue:text}`mc_losses` clearly above.
#
# **By as much as in the paper?** For KL at $T = 60$ and $120$, spike-and-slab has {glue:text}`mc_spike_slab_60` and {glue:text}`mc_spike_slab_120`, against the paper's {glue:text}`mc_paper_spike_slab_60` and {glue:text}`mc_paper_spike_slab_120`. Ridge has {glue:text}`mc_ridge_almon_60` and {glue:text}`mc_ridge_almon_120`, against {glue:text}`mc_paper_ridge_almon_60` and {glue:text}`mc_paper_ridge_almon_120`.
#
# **Does selection beat ridge?** In KL, spike-and-slab is {glue:text}`mc_duel_kl_60` ridge at $T = 60$, and {glue:text}`mc_duel_kl_120` it at $T = 120$. In Hellinger distance, which one bad year sways less, it is {glue:text}`mc_duel_hellinger_60` ridge at $T = 60$, and {glue:text}`mc_duel_hellinger_120` it at $T = 120$.
#
# **How much is left to gain?** The oracle's KL ratio is {glue:text}`mc_oracle_120`. No amount of data would take a model below that, except by luck.
#
# ### Where we differ from the paper
#
# The table has {glue:text}`mc_apart` stars. In at least one column, we gain more than the paper on {glue:text}`mc_better`. In at least one, we gain less on {glue:text}`mc_worse`.
#
# We do not have the paper's code, so we cannot trace each star to its cause. But we can measure some things that bear on them.
#
# **Our densities are not the paper's.** Its VAR misses the Gini by {glue:text}`mc_paper_gini` and the coefficient of variation by {glue:text}`mc_paper_cv`. Ours misses them by {glue:text}`mc_gini` and {glue:text}`mc_cv`.
#
# Which features the indicators move depends on the basis. Our oracle estimates nothing, and yet its RMSE ratios run from {glue:text}`mc_oracle_low` to {glue:text}`mc_oracle_high`. The paper's models have a lower ratio than our oracle in {glue:text}`mc_beyond` of the {glue:text}`mc_ratios` cells; a gap like that comes from the design or from luck, and no better sampler would close it.
#
# **The outer quantile scores forgive a vague nowcast.** An unsure model has a wide mean density, so its P5 tends to be too low. The check loss charges that 0.05 a unit, and the opposite error 0.95. These ratios thus mix accuracy with width: the oracle's are {glue:text}`mc_oracle_qs05` at P5 and {glue:text}`mc_oracle_qs95` at P95.
#
# **The lag polynomial costs a little.** With endless data, the cubic would capture {glue:text}`mc_captured` of the variance of the indicator term. The rest adds {glue:text}`mc_extra` to the error variance of both MIDAS models.
#
# **Estimated factors are mixtures of the true ones.** A true equation has at most {glue:text}`mc_most` predictors. A mixture can depend on all {glue:text}`mc_relevant` that matter anywhere, which leaves less sparsity to exploit.
#
# **The noise-to-signal ratio can be read in two ways.** If the factors' own past also counts as signal, the errors' variances are {glue:text}`mc_noise_low` to {glue:text}`mc_noise_high` times ours. On the first {glue:text}`mc_variations` economies, spike-and-slab's KL ratio to the VAR then goes from {glue:text}`mc_ratio_baseline` to {glue:text}`mc_ratio_more_noise`, where the paper has {glue:text}`mc_paper_spike_slab_60`.
#
# The next table tries that reading. It also tells the model the true factors, and halves the basis, to show how levels and ratios respond to each assumption.


# %% tags=["hide-input"]
def captured():
    """The R-squared of the true lag sum on the polynomial's regressors, in population."""
    truth, covariance = Design().lag_weights, toeplitz(0.5 ** np.arange(24))
    W = MODELS["spike_slab"].almon.matrix(24)
    overlap = W @ covariance @ truth
    return overlap @ np.linalg.solve(W @ covariance @ W.T, overlap) / (truth @ covariance @ truth)


def change(name, rival="baseline"):
    """Spike-and-slab's distances in a variation, over a rival's or its own before the change."""
    if rival not in varied[name]["against"]:
        return {"KL": "", "Hellinger": ""}
    rows = part(varied[name], rival).loc["spike_slab"]
    return {METRICS[m]: with_error(row["ratio"], row["ratio_error"]) for m, row in rows.iterrows()}


beta, oracle = Design().coefficients, ours[120].loc["oracle", "ratio"]
book.glue(
    mc_captured=f"{captured():.0%}",
    mc_extra=f"{(1 - captured()) / Design().noise_to_signal:.0%}",
    mc_most=np.count_nonzero(beta, axis=0).max(),
    mc_relevant=beta.any(axis=1).sum(),
    mc_oracle_low=f"{oracle.filter(like='rmse').min():.2f}",
    mc_oracle_high=f"{oracle.filter(like='rmse').max():.2f}",
    mc_oracle_qs05=f"{oracle['qs05']:.2f}",
    mc_oracle_qs95=f"{oracle['qs95']:.2f}",
    mc_beyond=sum(
        int((paper_ratios[size].loc[MIDAS] < table.loc["oracle", "ratio"]).to_numpy().sum())
        for size, table in ours.items()
    ),
    mc_variations=settings["variation_replications"],
)
noisier = np.diag(Design(signal="all").covariance) / np.diag(Design().covariance)
book.glue(
    mc_noise_low=f"{noisier.min():.1f}",
    mc_noise_high=f"{noisier.max():.1f}",
    **{f"mc_ratio_{name}": change(name, "flat_var")["KL"] for name in ("baseline", "more_noise")},
)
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
# ## Does the prior find the right predictors?
#
# Since the estimated factors mix the true ones, "indicator 5 belongs in equation 1" has no meaning for a fitted model.
#
# We therefore measure **selection in any equation**. An indicator is selected if its inclusion probability passes one half in at least one equation. Its size is its largest $|\beta_{ij}|$.

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.5, 3))
selection = {size: part(summary, "selection").loc["spike_slab"] for size, summary in full.items()}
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
    book.glue(**{f"mc_found_{10 * b:.0f}_{size}": f"{v:.0%}" for b, v in rates["value"].items()})
counts = pd.Series(np.abs(beta).max(axis=1)).value_counts()
ax.set_xticks(range(len(rates)), [f"{b:g}\n({counts[b]} indicators)" for b in rates.index])
ax.set(xlabel="size of the true coefficient", ylabel="selected (%)", ylim=(0, 102))
ax.legend()
book.figure(
    fig,
    "Large coefficients are found far more often than small ones. Whiskers span two standard errors each way.",
    alt="Bars of selection rates for true coefficients of size 0, 0.1, 0.3 and 0.5, at two sample sizes.",
)
assert all(r["value"][0.5] > 2 * r["value"][0.1] for r in selection.values())

# %% [markdown]
# With 60 years, the prior selects {glue:text}`mc_found_5_60` of the largest predictors, {glue:text}`mc_found_3_60` of the middling ones and {glue:text}`mc_found_1_60` of the smallest. With 120, it selects {glue:text}`mc_found_5_120`, {glue:text}`mc_found_3_120` and {glue:text}`mc_found_1_120`.
#
# It also selects {glue:text}`mc_found_0_60` and {glue:text}`mc_found_0_120` of the indicators that do nothing. So an indicator that is left out may still matter a little, and one that is kept may not matter at all.
#
# ### The lag weights
#
# To recover $B(c)$, we map the fitted coefficients back to the true factors, and regress those at lag $c$ on the true $\beta$. A perfect fit would give $B(c)$. Shrinkage, and predictors that were missed, pull the curve down.

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(7.5, 3))
for ax, (size, summary) in zip(axes, full.items(), strict=True):
    ax.bar(range(24), Design().lag_weights, color="0.85", label="truth")
    weights = part(summary, "lag_weights")["value"]
    for model in MIDAS:
        ax.plot(weights[model], color=book.COLORS[model], label=NAMES[model])
    ax.set(xlabel="lag (quarters)", title=f"T = {size}")
    assert all(weights[m][:4].sum() < Design().lag_weights[:4].sum() for m in MIDAS)
axes[0].set_ylabel("weight")
axes[1].legend()
book.figure(
    fig,
    "Both models find that recent quarters matter most, but give the latest ones too little weight.",
    alt="True lag weights as bars, with the mean recovered weights of ridge and spike-and-slab as lines.",
)

# %% [markdown]
# ### The bands
#
# A 90% band should hold the truth nine times in ten. The oracle's does by construction, so its row shows how much the figures move by chance.

# %% tags=["hide-input"]
STATISTICS = {
    "p05": "P5",
    "p50": "median",
    "p95": "P95",
    "gini": "Gini",
    "cv": "CV",
    "all": "all 14",
}
coverage = {size: 100 * part(summary, "coverage") for size, summary in full.items()}
rows = {
    (f"T = {size}", label): {
        heading: with_error(*table.loc[model, name], 0) for name, heading in STATISTICS.items()
    }
    for size, table in coverage.items()
    for model, label in NAMES.items()
}
book.table(pd.DataFrame(rows).T, "How often the 90% band held the truth (%), with standard errors.")
for size, table in coverage.items():
    share, error = table.loc["spike_slab", "all"]
    book.glue(**{f"mc_cover_{size}": f"{share:.0f}%, {compared(share / 90, error / 90)} 90%"})

# %% [markdown]
# Over all statistics, spike-and-slab's coverage at $T = 60$ is {glue:text}`mc_cover_60`. At $T = 120$ it is {glue:text}`mc_cover_120`.
#
# ## Were the chains long enough?
#
# Each spike-and-slab fit here runs {glue:text}`mc_chains` chains of {glue:text}`mc_sweeps` sweeps. For each fit we keep the worst $\hat R$ and the worst effective sample size (ESS) of the three factors' nowcasts.

# %% tags=["hide-input"]
rows = {}
for label, summary in {
    **{f"T = {size}": summary for size, summary in full.items()},
    "T = 60, lengthened": varied["longer_chains"],
}.items():
    checks = pd.DataFrame(summary["diagnostics"]).set_index("quantile")
    rows[label] = {
        ("R-hat", "median"): f"{checks['rhat'][0.5]:.3f}",
        ("R-hat", "95%"): f"{checks['rhat'][0.95]:.3f}",
        ("R-hat", "worst"): f"{checks['rhat'][1]:.3f}",
        ("ESS", "median"): f"{checks['ess'][0.5]:.0f}",
        ("ESS", "5%"): f"{checks['ess'][0.05]:.0f}",
        ("fits", "passing"): f"{summary['converged']:.0%}",
    }
book.table(
    pd.DataFrame(rows).T,
    "Percentiles over the fits. A fit passes if every R-hat is under 1.01 and every ESS over 400.",
)
spike, longer = MODELS["spike_slab"], change("longer_chains")
book.glue(
    mc_chains=spike.chains,
    mc_sweeps=f"{spike.burn + spike.thin * spike.draws // spike.chains:,}",
    mc_passing=f"{np.mean([summary['converged'] for summary in full.values()]):.0%}",
    mc_longer=2 ** settings["doublings"],
    mc_longer_verdict=compared(
        *part(varied["longer_chains"], "baseline").loc[("spike_slab", "kl"), ["ratio", "ratio_error"]]
    ),
    mc_longer_count=varied["longer_chains"]["finished"],
    mc_longer_kl=longer["KL"],
    mc_longer_hellinger=longer["Hellinger"],
)

# %% [markdown]
# Of the full run's fits, {glue:text}`mc_passing` pass. The others stay in every table, since dropping the hard ones would flatter the model.
#
# By default, `SpikeSlab` doubles its chains until they pass, up to {glue:text}`mc_longer` times their length. The full run switches that off to save time, so we must ask whether it would change the scores.
#
# The last row switches it on, for the first {glue:text}`mc_longer_count` economies. That multiplies the mean KL by {glue:text}`mc_longer_kl` and the mean Hellinger distance by {glue:text}`mc_longer_hellinger`, with standard errors in brackets. The KL is {glue:text}`mc_longer_verdict` that of the short chains, but with so few economies one bad year can decide it, and the standard error is then too small. The Hellinger distance is the steadier guide.
#
# ## Where does it stop working?
#
# The paper's design is kind to its model: a few strong predictors, the right number of factors, and densities seen without error. We take these away, starting from $T = 60$, with {glue:text}`mc_variations` replications each and shorter chains.
#
# - **30 years** is half the paper's shorter sample.
# - **Many weak predictors** share the same total signal evenly among all 30 indicators.
# - **One factor** is two too few.
# - **Surveys** of {glue:text}`mc_households` households a year replace the exact densities. The nowcast is still scored against the truth.
# - **Five factors** are two too many. Exact curves vary in only three directions, so this needs the surveys' noise.

# %% tags=["hide-input"]
CASES = {
    "baseline": "the paper's design",
    "short_sample": "30 years",
    "weak_predictors": "many weak predictors",
    "one_factor": "one factor",
    "surveys": "surveys",
    "surveys_five_factors": "surveys and five factors",
}
fig, ax = plt.subplots(figsize=(7.5, 3.8))
cases = {case: part(varied[case], "flat_var").xs("hellinger", level=1) for case in CASES}
for shift, marker, (model, label) in zip(
    np.linspace(-0.24, 0.24, 4), "s^ox", NAMES.items(), strict=True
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

# %% tags=["hide-input"]
rows, verdicts = {}, {}
for case, label in CASES.items():
    rows[label] = {}
    for rival, heading in (
        ("flat_var", "over VAR"),
        ("ridge_almon", "over ridge"),
        ("baseline", "over unchanged"),
    ):
        if rival in varied[case]["against"]:
            pair = part(varied[case], rival).loc[
                ("spike_slab", "hellinger"), ["ratio", "ratio_error"]
            ]
            rows[label][heading], verdicts[label, rival] = with_error(*pair), compared(*pair)
    held = 100 * part(varied[case], "coverage").loc["spike_slab", "all"]
    rows[label]["coverage (%)"] = with_error(*held, 0)
    verdicts[label, "bands"] = compared(*held / 90)
book.table(
    pd.DataFrame(rows).T[list(rows[label])].fillna(""),
    "Spike-and-slab's Hellinger distance as a ratio, and the coverage of its 90% bands, with standard errors.",
)


def where(rival, *findings):
    found = [label for label in CASES.values() if verdicts.get((label, rival)) in findings]
    return ", ".join(found) or "none of these designs"


book.glue(
    mc_households=f"{settings['households']:,}",
    mc_hurt=where("baseline", "clearly above"),
    mc_no_gain=where("flat_var", "clearly above", "not clearly different from"),
    mc_ridge_wins=where("ridge_almon", "clearly above"),
    mc_narrow=where("bands", "clearly below"),
)

# %% [markdown]
# Reading the table with the rule of two standard errors:
#
# - Spike-and-slab gets clearly worse with: {glue:text}`mc_hurt`.
# - It has no clear gain over the VAR with: {glue:text}`mc_no_gain`.
# - Ridge clearly beats it with: {glue:text}`mc_ridge_wins`.
# - Its bands are clearly too narrow with: {glue:text}`mc_narrow`.
#
# These runs are short, so "not clearly" often means only that we cannot tell.
#
# All of this is in a world where the model is nearly true. {doc}`../notebooks/us_nowcast` turns to one where it need not be.
#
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
# But past factors do predict part of the indicator term, since the indicators are persistent and the lags reach into last year. And KL is quadratic only for small errors: a wide predictive density cushions the VAR's large ones.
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
# Look at the oracle's ratio first. By the argument above, its squared error rises from a sixth of the VAR's to a half, so there is less for any model to gain.
# ````
