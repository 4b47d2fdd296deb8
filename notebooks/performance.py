# %% [markdown]
# (performance)=
# # How fast it is
#
# A method that reruns in minutes gets checked, varied and taught. Every figure here is from a stored run on {glue:text}`speed_machine`. The machine is shared, so trust the ratios more than the seconds.

# %% tags=["parameters", "hide-cell"]
slack = 1.5  # how far growth may exceed the job's own, to allow for timing noise and caches

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from fmidas import book

book.setup()
plan, speed = book.stored("speed")
carlo, american = book.stored("monte_carlo_timing")[1], book.stored("us_timing")[1]
everywhere = book.stored("world_timing")[1]
loading, workers = book.stored("loading")[1], book.stored("workers")[1]
sweep, rival = speed["sweep"], speed["mbsgs"]
book.glue(
    speed_machine="{processor}, with {cores} cores, Python {python} and Numba {numba}".format(
        **plan["hardware"]
    ),
    speed_fits=plan["fits"],
    speed_penalty=f"{plan['penalty']:g}",
    speed_workers=f"{workers['speedup']:.1f}",
    speed_first=f"{speed['start_up']['first_seconds']:.0f}",
    speed_cached=f"{speed['start_up']['cached_seconds']:.1f}",
    speed_equations=sweep["equations"],
    speed_groups=sweep["groups"],
    speed_included=f"{sweep['share_included']:.0%}",
    speed_sweep=f"{sweep['microseconds']:.1f}",
    speed_ratio=f"{sweep['ratio']:.1f}",
)

# %% [markdown]
# ## Whole jobs

# %% tags=["remove-input"]
jobs = {
    "One nowcast by pooled": (everywhere["nowcast_seconds"], np.nan),
    f"{everywhere['nowcasts']:,} of them, in {everywhere['countries']} countries": (
        everywhere["seconds"],
        everywhere["gigabytes"],
    ),
    "One US nowcast by anchored": (american["nowcast_seconds"], np.nan),
    "The paper's US backtest": (american["backtest_seconds"], american["backtest_gigabytes"]),
    f"The Monte Carlo, {carlo['replications']:,} replications": (
        carlo["seconds"],
        carlo["peak_gb"],
    ),
    f"Reading {loading['rows']:,} survey rows": (
        loading["seconds"],
        loading["peak_megabytes"] / 1000,
    ),
}
book.table(
    pd.DataFrame(jobs, ["seconds", "peak GB"]).T,
    "The long jobs have two workers, and their memory is summed over the processes.",
    digits=2,
)

# %% [markdown]
# Two workers run the Monte Carlo {glue:text}`speed_workers` times as fast as one. Short runs gain less, since one worker waits for the other's last fit.
#
# The first run of the sampler takes {glue:text}`speed_first` seconds, while Numba compiles it. Later ones start in {glue:text}`speed_cached`.
#
# ## A converged fit
#
# Fast sweeps are worth little if they barely move. We call a fit *converged* when each factor's nowcast has an $\hat R$ under 1.01 and an effective sample size (ESS) over 400, {ref}`at the tuned penalty <tuned-penalty>`. Here is `spike_slab` on {glue:text}`speed_fits` economies of {ref}`the Monte Carlo <monte-carlo>`, with and without its {ref}`joint moves <joint-moves>`.

# %% tags=["remove-input"]
rows = {
    (f"T = {size}", label): {
        "converged": f"{fits[name]['converged']:.0%}",
        "mean seconds": f"{fits[name]['seconds']:.2f}",
        "longest": f"{fits[name]['most_seconds']:.2f}",
    }
    for size, fits in speed["convergence"].items()
    for name, label in {"moves": "with moves", "plain": "without"}.items()
}
book.table(pd.DataFrame(rows).T, "CPU time from the distributions to the predictive draws.")

# %% [markdown]
# ## Beside other programs
#
# JAGS is a general sampler that needs only the model. It cannot tune the penalty, so we fix that at {glue:text}`speed_penalty`, on one economy with $T = 120$. We also run the paper's appendix in plain NumPy, with {ref}`our corrections <departures>`.

# %% tags=["remove-input"]
NAMES = {
    "moves": "fmidas",
    "fmidas": "fmidas without moves",
    "numpy": "plain NumPy",
    "jags": "JAGS",
}
rows = {
    label: {
        "draws": f"{chain['draws']:,}",
        "ESS": f"{chain['ess']:,.0f}",
        "seconds to an ESS of 400": f"{400 / chain['per_second']:,.2f}",
    }
    for name, label in NAMES.items()
    if (chain := speed["effective"][name])
}
book.table(
    pd.DataFrame(rows).T,
    "One chain each, timed with its set-up and burn-in. The ESS is the median over the factors' last fitted values. The slow samplers get short chains, so read their figures as orders of magnitude.",
)
if rival:
    book.say(
        "R's package MBSGS has the same kind of prior but other hyperpriors, so only sweeps can be compared. "
        f"For one equation, its sweep takes {rival['their_microseconds']:,.0f} microseconds, and ours {rival['microseconds']:.1f}."
    )

# %% [markdown]
# ## Beside the floor
#
# A sweep has to draw something for every group in every equation. So its **floor** is the time that NumPy takes, in bulk, for one gamma draw, one uniform draw and one exponential function each.
#
# With {glue:text}`speed_equations` equations and {glue:text}`speed_groups` groups, of which {glue:text}`speed_included` are included, our median sweep takes {glue:text}`speed_sweep` microseconds, or {glue:text}`speed_ratio` times the floor. It has a small head start, since it uses NumPy's SFC64 generator and the floor the slower default. {doc}`appendix_conditionals` shows what makes it cheap.
#
# ## Larger problems
#
# We multiply one size at a time by up to ten. The job grows in proportion, except with the equations, since $\Omega$ has $K^2$ entries.

# %% tags=["remove-input"]
NEEDS = {"periods": 10, "groups": 10, "equations": 100, "draws": 10, "cells": 10}
scaling = speed["scaling"]
TITLES = {
    "periods": "periods, T",
    "groups": "groups, G",
    "equations": "equations, K",
    "draws": "draws",
    "cells": "grid cells",
}
fig, axes = plt.subplots(1, 5, figsize=(7.5, 2.9), sharey=True)
for ax, (name, curve) in zip(axes, scaling.items(), strict=True):
    size = curve["size"]
    ax.loglog(
        [size[0], size[-1]], [1, NEEDS[name]], color="0.6", ls=":", label="what the job needs"
    )
    for key, label, marker in (("seconds", "time", "o-"), ("megabytes", "memory", "s--")):
        ax.loglog(size, np.divide(curve[key], curve[key][0]), marker, ms=3, lw=1.2, label=label)
    ax.set_xticks([size[0], size[-1]], [f"{size[0]:,}", f"{size[-1]:,}"])
    ax.minorticks_off()
    ax.margins(x=0.15)
    ax.set_xlabel(TITLES[name])
axes[0].set_yticks([1, 10, 100], ["1", "10", "100"])
axes[0].set_ylabel("multiple of the smallest case")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
excess = max(
    curve[key][-1] / curve[key][0] / NEEDS[name]
    for name, curve in scaling.items()
    for key in ("seconds", "megabytes")
)
book.figure(
    fig,
    f"Time and memory grow {'no faster than the job' if excess <= slack else 'faster than the job'}, within a factor of {slack:g} for noise. Both axes are in logs.",
    alt="Five panels of time and memory against periods, groups, equations, draws and grid cells, each with a dotted line for what the job needs.",
)

# %% [markdown]
# Two costs are small at these sizes, but grow faster: $Z'Z$ has $p^2$ entries, and factorizing $U'U$ takes $K^3$ steps.
#
# (repeat-timings)=
# ## Repeat it
#
# In a checkout, on a quiet machine, `make timings` measures all this again. It needs the real data, and leaves out JAGS or MBSGS if they are not installed.
