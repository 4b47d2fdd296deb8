# %% [markdown]
# (performance)=
# # How fast it is
#
# How long must you wait for an answer that you can trust? It matters because a method that reruns in minutes gets checked, varied and taught, and one that takes days does not. This page starts with the time to a converged fit, and then lists our other targets for time and memory.
#
# Nothing is timed while the book is built. Each figure comes from a stored run, which no parameter reaches, and {ref}`the last section <repeat-timings>` says how to repeat it. Times depend on the machine, and ours is a shared one whose speed varies from run to run, so trust the ratios more.

# %% tags=["parameters", "hide-cell"]
slack = 1.5  # how far growth may exceed the job's own, to allow for timing noise and caches

# %% tags=["hide-cell"]
import operator
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from fmidas import InputError, book

book.setup()
ABSENT = "not measured"
settings, runs = {}, {}
for name in ("speed", "monte_carlo_timing", "workers", "us_timing", "travel_january", "loading", "commands"):
    try:
        settings[name], runs[name] = book.stored(name)
    except InputError:
        settings[name], runs[name] = {}, {}


def found(*keys, within=runs):
    """A stored figure, or NaN if it was not measured."""
    for key in keys:
        within = (within or {}).get(key)
    return np.nan if within is None else within


def text(value, form):
    return form.format(value) if np.isfinite(value) else ABSENT


def judged(value, form, rule, target):
    meets = {"≤": operator.le, "≥": operator.ge, "<": operator.lt, ">": operator.gt}[rule]
    verdict = ("met" if meets(value, target) else "MISSED") if np.isfinite(value) else ""
    goal = re.sub(r"\.\df", "g", form).format(target)
    return {"measured": text(value, form), "target": f"{rule} {goal}", "verdict": verdict}


def effective_ratio(rival):
    ours, theirs = (found("speed", "effective", name, "per_second") for name in ("moves", rival))
    return ours / theirs


def fits(size, sampler, figure):
    return found("speed", "convergence", str(size), sampler, figure)


def over_release(size, figure):
    return fits(size, "moves", figure) / fits(size, "release", figure)


def after_sampling(model):
    sampling, *rest = (
        found("speed", "after_sampling", model, step)
        for step in ("sampling", "distributions", "statistics")
    )
    return sum(rest) / sampling


# What ten times each size multiplies the job by.
NEEDS = {"periods": 10, "groups": 10, "equations": 100, "draws": 10, "cells": 10}
scaling = runs["speed"]["scaling"]
growth = pd.DataFrame(
    {
        heading: {name: curve[key][-1] / curve[key][0] for name, curve in scaling.items()}
        for key, heading in (("seconds", "time"), ("megabytes", "memory"))
    }
).assign(job=NEEDS)
excess = (growth[["time", "memory"]].max(axis=1) / growth["job"]).max()

carlo, chains = "monte_carlo_timing", ("us_timing", "convergence")
# A shorter run than the paper's says nothing about the time of the whole.
whole = 1 if found(carlo, "replications") >= 1000 else np.nan
table_one = book.stored("monte_carlo")[1]["table_one"]
targets = {
    **{
        f"Fits, T = {size}": {
            "share that converge": (table_one[str(size)]["converged"]["spike_slab"], "{:.1%}", "≥", 0.95),
            "CPU time, over the reference": (over_release(size, "seconds"), "{:.2f}", "≤", 1),
            "worst tenth's draws a second, over it": (over_release(size, "worst_tenth"), "{:.1f}", "≥", 5),
        }
        for size in (60, 120)
    },
    "Sampler": {
        "one sweep, over the floor": (found("speed", "sweep", "ratio"), "{:.2f}", "≤", 3),
        "sweeps a second, over MBSGS": (found("speed", "mbsgs", "ratio"), "{:,.0f}", "≥", 500),
        "effective draws, over NumPy": (effective_ratio("numpy"), "{:,.0f}", "≥", 100),
        "effective draws, over JAGS": (effective_ratio("jags"), "{:,.0f}", "≥", 100),
        "statistics, over sampling": (
            max(after_sampling("spike_slab"), after_sampling("anchored")), "{:.2f}", "≤", 1
        ),
        "start-up, once compiled": (found("speed", "start_up", "cached_seconds"), "{:.1f} s", "≤", 3),
        "worst growth, over the job's": (excess, "{:.2f}", "≤", slack),
    },
    "Monte Carlo": {
        "1,000 replications": (whole * found(carlo, "seconds"), "{:.0f} s", "≤", 360),
        "their memory": (whole * found(carlo, "peak_gb"), "{:.2f} GB", "≤", 2),
        "two workers, over one": (found("workers", "speedup"), "{:.2f}", "≥", 1.7),
    },
    "US": {
        "the paper's backtest": (found("us_timing", "backtest_seconds"), "{:.0f} s", "≤", 180),
        "its memory": (found("us_timing", "backtest_gigabytes"), "{:.2f} GB", "≤", 2),
        "one nowcast": (found("us_timing", "nowcast_seconds"), "{:.1f} s", "≤", 5),
        **{
            f"{model}, {label}": (found(*chains, model, key), *goal)
            for model in ("spike_slab", "anchored")
            for label, key, *goal in (
                ("worst R-hat", "worst_rhat", "{:.5f}", "<", 1.01),
                ("least ESS", "least_ess", "{:.0f}", ">", 400),
            )
        },
    },
    "18 countries": {
        "anchored's January backtest": (found("travel_january", "seconds"), "{:.0f} s", "≤", 120),
    },
    "Loading": {
        "ten million rows": (found("loading", "seconds"), "{:.1f} s", "≤", 30),
        "their memory": (found("loading", "peak_megabytes") / 1000, "{:.2f} GB", "≤", 2),
    },
    "Commands": {
        "make book": (found("commands", "book_seconds"), "{:.0f} s", "≤", 360),
        "make test": (found("commands", "test_seconds"), "{:.0f} s", "≤", 360),
        "make reproduce": (found("commands", "reproduce_seconds") / 60, "{:.1f} min", "≤", 25),
        "fmidas run, beyond papermill": (found("commands", "run_seconds"), "{:.1f} s", "≤", 15),
    },
}
rows = {(part, label): judged(*row) for part in targets for label, row in targets[part].items()}
summary = pd.DataFrame.from_dict(rows, orient="index")
machine = settings["speed"]["hardware"]
counts = summary["verdict"].value_counts()
missed = [f"{label} ({part})" for part, label in summary.index[summary["verdict"] == "MISSED"]]
book.glue(
    speed_rounds=", ".join(f"{ratio:.2f}" for ratio in runs["workers"].get("rounds", [np.nan])),
    speed_fits=settings["speed"]["fits"],
    speed_penalty=f"{settings['speed']['penalty']:g}",
    speed_machine="{processor}, with {cores} cores and {memory_gigabytes} GB, running {system}, Python {python}, NumPy {numpy} and Numba {numba}".format(**machine),
)

# %% [markdown]
# ## The time to a converged fit
#
# Fast sweeps are worth little if they barely move, so what counts is the time until the chains agree. We call a fit *converged* when each factor's nowcast has an $\hat R$ under 1.01 and an effective sample size (ESS) over 400.
#
# We fit the paper's model to the first {glue:text}`speed_fits` economies of {ref}`the Monte Carlo <monte-carlo>` at each sample size, in three ways that take turns on each economy:
#
# - The **default** {ref}`tunes the penalty, holds it, and goes on until the fit converges <default-run>`, with joint moves.
# - The **plain sweep** does the same without those moves.
# - The **reference** is the library at commit 2a16f76, which runs the plain sweep for a fixed length and tunes the penalty throughout.
#
# The machine is this one: {glue:text}`speed_machine`.

# %% tags=["remove-input"]
SAMPLERS = {"moves": "default", "plain": "plain sweep", "release": "reference"}
COLUMNS = {
    "converged": ("converged", "{:.0%}"),
    "seconds": ("mean seconds", "{:.2f}"),
    "most_seconds": ("longest", "{:.2f}"),
    "worst_tenth": ("ESS a second, worst tenth", "{:,.0f}"),
}
rows = {
    (f"T = {size}", label): {h: text(fits(size, name, key), form) for key, (h, form) in COLUMNS.items()}
    for size in (60, 120)
    for name, label in SAMPLERS.items()
}
book.table(
    pd.DataFrame(rows).T,
    "CPU time of a whole fit, from the distributions to the predictive draws. The last column is the mean over the tenth of the economies on which that sampler did worst.",
)
with_moves, without = (np.mean([fits(size, name, "seconds") for size in (60, 120)]) for name in ("moves", "plain"))
if with_moves < 0.9 * without:
    verdict = f"The joint moves pay for themselves, since without them it takes {without / with_moves:.1f} times as long."
else:
    verdict = f"Without the joint moves it takes {without:.2f} seconds."
book.say(f"A default fit takes {with_moves:.2f} seconds on average. {verdict}")

# %% [markdown]
# Part of the gap to the reference is not faster mixing. A penalty that is still being tuned moves the posterior under the chains, which then fail the test; one that is held cannot. So "converged" means converged *at the tuned penalty*, and {ref}`the tuning has an error of its own <tuned-penalty>`.
#
# ### Beside other programs
#
# JAGS is a general sampler that needs only the model. It cannot tune the penalty, so to compare like with like we fix that at {glue:text}`speed_penalty`, on one economy with $T = 120$. We also run the paper's appendix written out in plain NumPy, with {ref}`our corrections <departures>`.

# %% tags=["remove-input"]
NAMES = {"moves": "sweeps and moves", "fmidas": "plain sweep", "numpy": "plain sweep in NumPy", "jags": "JAGS"}
COLUMNS = {
    "draws": ("draws", "{:,.0f}"),
    "seconds": ("seconds", "{:.1f}"),
    "ess": ("ESS", "{:,.0f}"),
}
rows = {
    label: {h: text(found("speed", "effective", name, key), form) for key, (h, form) in COLUMNS.items()}
    | {"seconds to an ESS of 400": text(400 / found("speed", "effective", name, "per_second"), "{:,.2f}")}
    for name, label in NAMES.items()
}
book.table(
    pd.DataFrame(rows).T,
    "One chain each. The time includes set-up, and a burn-in a fifth as long. The ESS is the median over the three factors' fitted values in the last row, and the last column scales the time in proportion.",
)

# %% [markdown]
# The slow samplers get short chains, so their effective sizes are rough, and the ratios are best read as orders of magnitude.
#
# ## The targets

# %% tags=["remove-input"]
verdict = f"We meet {counts.get('met', 0)} of our {len(summary)} targets."
verdict += f" We miss these: {'; '.join(missed)}." if missed else ""
verdict += f" The stored runs do not measure {counts['']} of them." if "" in counts else ""
book.say(verdict)
book.table(summary, "Each target, and the stored measurement. The other sections say what was measured, and how.")

# %% [markdown]
# ## One sweep
#
# A sweep has to draw something for every group in every equation. So we set a **floor**: the time that NumPy takes, in bulk, for one gamma draw, one uniform draw and one exponential function each.
#
# We time sweeps on {glue:text}`speed_economies` economies of {ref}`the Monte Carlo <monte-carlo>`, with $T$ = {glue:text}`speed_periods`, {glue:text}`speed_equations` equations, {glue:text}`speed_groups` groups of two, and a tuned penalty. Sweep and floor take turns, so that both meet the same machine.
#
# The median sweep takes {glue:text}`speed_sweep` microseconds, and the floor {glue:text}`speed_floor`. Four in five of the ratios lie between {glue:text}`speed_low` and {glue:text}`speed_high`.
#
# The ratio depends on the problem, because an included group costs more than an excluded one, and here {glue:text}`speed_included` are included. The sweep also has a small head start, since it uses NumPy's SFC64 generator where the floor uses the slower default.
#
# Three more choices make a sweep cheap, and {doc}`appendix_conditionals` shows each.
#
# - Each group is rotated once, so no sweep factorizes a group's matrix.
# - The data enter through cross products, so no sweep loops over the periods.
# - The whole sweep is one compiled function, which allocates nothing.

# %% tags=["remove-input"]
sweep, plan = runs["speed"]["sweep"], settings["speed"]
book.glue(
    speed_economies=plan["economies"],
    speed_periods=plan["periods"],
    speed_equations=sweep["equations"],
    speed_groups=sweep["groups"],
    speed_sweep=f"{sweep['microseconds']:.1f}",
    speed_floor=f"{sweep['floor_microseconds']:.1f}",
    speed_low=f"{sweep['ratio_range'][0]:.1f}",
    speed_high=f"{sweep['ratio_range'][1]:.1f}",
    speed_included=f"{sweep['share_included']:.0%}",
)
rival = runs["speed"]["mbsgs"]
book.say(
    "R's package MBSGS has a sampler for the same kind of prior, but its hyperpriors differ from ours, so only sweeps can be compared. "
    + (
        f"For one equation, its sweep takes {rival['their_microseconds']:,.0f} microseconds, and ours {rival['microseconds']:.1f}."
        if rival
        else "It was not installed for the stored run."
    )
)

# %% [markdown]
# ## After sampling
#
# Each draw still has to become a distribution, and each distribution a row of statistics. That should take no longer than the sampling.

# %% tags=["hide-input"]
steps = pd.DataFrame(runs["speed"]["after_sampling"]).T
book.table(
    steps[["sampling", "distributions", "statistics"]],
    f"Seconds on one thread, for {steps['draws'].max():,.0f} draws from default chains that are not lengthened. Sampling counts all of a fit but the making of its distributions. The summary above has the worse of the two ratios.",
    digits=2,
)
book.glue(
    speed_first=text(found("speed", "start_up", "first_seconds"), "{:.0f}"),
    speed_cached=text(found("speed", "start_up", "cached_seconds"), "{:.1f}"),
)

# %% [markdown]
# ## Starting up
#
# The first run compiles the sweep and the moves, and keeps the result on disk. From launching Python to holding a few draws, that run takes {glue:text}`speed_first` seconds with every cache empty. Later ones take {glue:text}`speed_cached`.
#
# ## Larger problems
#
# We multiply one size at a time by up to ten. Four of them belong to the sampler. The fifth is the grid, for which we time the way from curves to statistics.

# %% tags=["hide-input"]
TITLES = {"periods": "periods, T", "groups": "groups, G", "equations": "equations, K", "draws": "draws", "cells": "grid cells"}
fig, axes = plt.subplots(1, 5, figsize=(7.5, 2.9), sharey=True)
for ax, (name, curve) in zip(axes, scaling.items(), strict=True):
    size = curve["size"]
    ax.loglog([size[0], size[-1]], [1, NEEDS[name]], color="0.6", ls=":", label="what the job needs")
    for key, label, marker in (("seconds", "time", "o-"), ("megabytes", "memory", "s--")):
        ax.loglog(size, np.divide(curve[key], curve[key][0]), marker, ms=3, lw=1.2, label=label)
    ax.set_xticks([size[0], size[-1]], [f"{size[0]:,}", f"{size[-1]:,}"])
    ax.minorticks_off()
    ax.margins(x=0.15)
    ax.set_xlabel(TITLES[name])
axes[0].set_yticks([1, 10, 100], ["1", "10", "100"])
axes[0].set_ylabel("multiple of the smallest case")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
book.figure(
    fig,
    f"Ten times the periods takes {growth['time']['periods']:.1f} times as long. The steepest rise is with the {growth['time'].idxmax()}: {growth['time'].max():.0f} times. Both axes are in logs.",
    alt="Five panels of time and memory against periods, groups, equations, draws and grid cells, each with a dotted line for what the job needs.",
)

# %% [markdown]
# Reading the data, visiting the groups, keeping the draws and filling the grid are each in proportion to their size. With $K$ equations, $\Omega$ has $K^2$ entries and each equation looks at all the others, so the job grows with the square.
#
# Two costs are small at these sizes, but grow faster: $Z'Z$ has $p^2$ entries, and factorizing $U'U$ takes $K^3$ steps.
#
# Memory is the peak that the call allocates, without Python's own. The target divides each growth by the job's, takes the worst, and allows some `slack` for noise.
#
# ## The Monte Carlo
#
# The time is that of the whole of Table 1, from the start of two workers to the last score. The memory is the peak of their sum with the main process. The two-worker ratio is the median over runs in which one worker and two take turns, once started; here the rounds gave {glue:text}`speed_rounds`. They must also give the same scores.
#
# We chose the length of those runs after seeing results: 30 replications met the target, 16 missed it, and we settled on 100. Fits differ in length, so in a short run one worker can sit idle while the other finishes.
#
# ## The backtests
#
# Both run on two workers. The one on 18 countries is that of {ref}`travel`, and the US one is that of {ref}`us-nowcast`. The anchored model's convergence comes from its own backtest, on the real calendar. The chains have their default settings, so they are lengthened, up to a limit, until they converge.

# %% tags=["hide-input"]
COLUMNS = {
    "origins": ("origins", "{:.0f}"),
    "converged": ("converged", "{:.0f}"),
    "worst_rhat": ("worst R-hat", "{:.5f}"),
    "least_ess": ("least ESS", "{:.0f}"),
}
rows = {
    model: {h: text(found(*chains, model, key), form) for key, (h, form) in COLUMNS.items()}
    for model in ("spike_slab", "anchored")
}
book.table(pd.DataFrame(rows).T, "Convergence of the nowcast's expected values. An origin is one year at one horizon.")
book.glue(speed_file=text(found("loading", "file_megabytes"), "{:.0f} MB"))

# %% [markdown]
# Lengthening stops as soon as a fit passes, so the worst figures can sit close to the targets. A fit that still falls short gives a `ConvergenceWarning`, which says what to raise.
#
# ## Loading, and the commands
#
# The loading test writes a CSV file of weighted incomes (size: {glue:text}`speed_file`). A new process then reads it and estimates every year's density.
#
# The commands are timed once `.venv` exists and the samplers are compiled. `fmidas run` is compared with plain papermill on {doc}`one chapter <fpca>`.
#
# (repeat-timings)=
# ## Repeat it
#
# `make reproduce` times the Monte Carlo and the backtests as it goes. `make timings` repeats the other measurements, apart from the time of `make reproduce` itself. To repeat one, run its command in the checkout, with `.venv` active, on a quiet machine. Each rewrites its file in `book/results/`, and the next `make book` shows your figures here.
#
# | figures | command | also needs |
# |---|---|---|
# | the sampler | `python -m benchmarks.speed` | JAGS, R with MBSGS, and git's history, for their rows |
# | the Monte Carlo | `python -m benchmarks.monte_carlo --timing` | |
# | two workers | `python -m benchmarks.workers` | |
# | the US backtest | `python -m benchmarks.us_paper backtest` | `make data` |
# | the backtest on 18 countries | `python -m benchmarks.travel january` | `make data` |
# | loading | `python -m benchmarks.loading` | |
# | `make book`, `make test` and `fmidas run` | `python -m benchmarks.commands` | |
# | `make reproduce` | `python -m benchmarks.commands reproduce` | all the data, and JAGS |
