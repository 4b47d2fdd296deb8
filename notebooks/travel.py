# %% [markdown]
# (travel)=
# # Does it travel?
#
# A model that wins where it was built may only have learnt those countries' quirks. So we set some countries aside, built {doc}`pooled <anchored>` on the others, and then scored it on them. Are its errors smaller than a one-line rule's? Is the gain more than luck? Do its bands hold?

# %% tags=["parameters", "hide-cell"]
panel = "eurostat_spain"  # the panel that is nowcast live, from fmidas.data.world.panels
publication_lag = 9  # months until that panel's distribution is public
draws = 1000  # predictive draws in each of its nowcasts
seed = 0  # seed of the draws
scale = "quick"  # "full" scores every country again, in place of the stored run

# %% tags=["hide-cell", "needs-data:world", "needs-data:fred_qd"]
import io
import warnings
from dataclasses import dataclass, replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book
from fmidas.data import world

book.setup()
HEADINGS = {"crps": "CRPS", "kl": "KL", "p_value": "p-value", "lower": "90% from", "upper": "to"}


def show(table, caption, digits=2):
    table = table.rename(columns=lambda name: HEADINGS.get(name, name[0].upper() + name[1:]))
    book.table(
        table.rename_axis(index=[None] * table.index.nlevels, columns=None), caption, digits=digits
    )


def listed(names):
    *rest, last = (f"`{name}`" for name in names)
    return f"{', '.join(rest)} and {last}" if rest else last


def chance(p):
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.095 else f"p = {p:.2f}"


if panel.startswith("pip_"):
    chosen = world.panels("all")[panel]
else:
    chosen = fmidas.Panel(
        world.panel(panel), *world.index().loc[panel, ["country", "breaks", "percentiles"]]
    )

# %% [markdown]
# ## One panel
#
# A *panel* is one survey's percentiles over the years, in constant prices. We nowcast each survey from the one before and from the economy's figures, and skip any change across a redesign.
#
# The benchmark, `no_change`, repeats the last survey. For P10, P20, P50, P80 and P90, we divide a model's root mean squared error in logs by the benchmark's. The panel's **score** is the mean of those ratios, so below one is a win. {func}`~fmidas.compare` does all this, and gives each country a prior that was fitted without it.

# %%
live = fmidas.compare(
    {panel: chosen},
    [fmidas.PassThrough(draws=draws), fmidas.Pooled(draws=draws)],
    history=10 if len(chosen.data.distributions) > 12 else 4,
    publication_lag=publication_lag,
    seed=seed,
    workers=1,
    progress=False,
)

# %% tags=["hide-input"]
rows = live.nowcasts.set_index(["statistic", "model", "period"])[
    ["estimate", "lower", "upper", "actual"]
].sort_index()
shown = rows.index.unique("statistic").drop("gini")
fig, axes = plt.subplots(1, 2, figsize=(6, 3), sharey=True)
for ax, name in zip(axes, shown[[0, -1]], strict=True):
    change = 100 * np.log(
        rows.loc[name].div(rows.loc[(name, "no_change"), "estimate"], axis=0, level="period")
    )
    ours, color = change.loc["pooled"], book.COLORS["pooled"]
    year = ours.index.astype(int)
    ax.axhline(0, color=book.COLORS["no_change"], linestyle=":", label="no_change")
    ax.plot(
        year,
        change.loc["pass_through", "estimate"],
        color=book.COLORS["pass_through"],
        label="pass_through",
    )
    ax.plot(year, ours["estimate"], color=color, label="pooled, with 90% band")
    ax.fill_between(year, ours["lower"], ours["upper"], color=color, alpha=0.2, linewidth=0)
    ax.plot(year, ours["actual"], "o", color=book.COLORS["actual"], markersize=4, label="published")
    ax.set_title(name.upper())
    ax.xaxis.set_major_locator(plt.MaxNLocator(3, integer=True))
axes[0].set_ylabel("Real growth (%)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
own = live.table()["score"]
book.figure(
    fig,
    f"In {chosen.country}, pooled scores {own['pooled']:.2f} and pass_through {own['pass_through']:.2f}, "
    f"but {len(year)} years settle little.",
    alt="Growth of a low and a high percentile by year: the published figures, two nowcasts and a band.",
)

# %% [markdown]
# ## The experiment
#
# The surveys come from the World Bank's Poverty and Inequality Platform, in a build that its team made before a release. It gives each survey's mean, median and decile shares, from which we rebuild the percentiles. The *development* countries shaped the model and its prior. The *test* countries were scored only once both were final.
#
# Each nowcast knows the last survey and its year's annual accounts. Scores are averaged geometrically within a country, and then across countries. The rivals are four rules:
#
# | rule | grows every percentile |
# |---|---|
# | `drift` | at its own past rate |
# | `pass_through` | with GDP per head, or 0.7 times that for consumption, as the World Bank does {cite:p}`mahler_newhouse_2024` |
# | `drift_gdp` | by its drift, and the panel's own slope on GDP |
# | `income_rule` | with households' real income per head; without that, as `pass_through` |

# %%
RULES = ["drift", "pass_through", "drift_gdp", "income_rule"]


def experiment(seed, few_draws, **design):
    def run(panels, models, **changes):
        options = design | changes | book.runner()
        return fmidas.compare(panels, models, seed=seed, **options)

    test, development = world.panels("test"), world.panels("development")
    main = {
        "test": run(test, [*RULES, "pooled"]),
        "development": run(development, [*RULES, "pooled"]),
    }
    with warnings.catch_warnings(action="ignore"):  # of short chains
        harder = harder_conditions(run, test, few_draws, design["start"])
    return summarize(main, *harder, test, development)


# %% tags=["hide-cell"]
POOR = 8.3  # dollars a day: the World Bank's poverty line for upper-middle-income countries
PANDEMIC = range(2020, 2024)


def with_households(panels):
    return {name: each for name, each in panels.items() if "income" in each.data.aggregates}


def without_households(panels):
    """The panels that have household accounts, with those taken away."""

    def stripped(data):
        return replace(
            data,
            aggregates={n: s for n, s in data.aggregates.items() if n not in ("income", "wages")},
        )

    return {
        name: replace(each, data=stripped(each.data))
        for name, each in with_households(panels).items()
    }


def prior_on(panels, day):
    public = [(each.country, each.data.as_of(day), each.breaks) for each in panels.values()]
    with warnings.catch_warnings(
        action="ignore", category=fmidas.DataWarning
    ):  # of breaks yet to come
        return fmidas.PooledPrior.fit(each for each in public if len(each[1].distributions) >= 3)


def past_priors(panels, start):
    return {year: prior_on(panels, f"{year + 1}-01") for year in range(start, 2026)}


@dataclass(frozen=True, kw_only=True)
class InItsTime(fmidas.Model):
    """The pooled model, with the prior that could have been fitted on the day."""

    name = "pooled"
    model: fmidas.Pooled
    priors: dict

    def least_history(self, known, period):
        return self.model.least_history(known, period)

    def predict(self, known, period, seed):
        return replace(self.model, prior=self.priors[period.year]).predict(known, period, seed)


def harder_conditions(run, test, draws, start):
    quick = fmidas.Pooled(draws=draws, doublings=0)
    priors = past_priors(world.panels("development", true_delays=True), start)
    delayed = world.panels("test", true_delays=True)
    sides = {
        "household accounts withheld": run(without_households(test), ["income_rule", quick]),
        "a prior from the past only": run(
            test, ["income_rule", InItsTime(model=quick, priors=priors)]
        ),
        "true delays": run(delayed, ["income_rule", quick], publication_lag=None),
    }
    editions = {
        (year, accounts): run(
            with_households(world.panels("all", accounts=accounts)),
            ["income_rule", quick],
            start=year,
            end=year,
            least_periods=1,
        )
        for year, first in ((2021, "2022 edition"), (2022, "2022 edition with its forecast"))
        for accounts in (first, "latest")
    }
    return sides, editions


def scorecard(result):
    losses = result.losses
    bands = losses.groupby(["model", "country", "panel"])[
        ["coverage_50", "coverage_68", "coverage_95"]
    ].mean()
    bands = bands.groupby(["model", "country"]).mean().groupby("model").mean()
    return (
        result.table()
        .join(bands)
        .assign(countries=losses["country"].nunique(), nowcasts=losses["model"].value_counts())
    )


def samples_of(result, panels):
    scored = {name: panels[name] for name in result.losses["panel"].unique()}
    poor = [
        name
        for name, each in scored.items()
        if np.median(each.data.distributions.quantile(0.5)) < POOR
    ]
    return {
        "all": result,
        "with household accounts": result.select(panels=with_households(scored)),
        "without them": result.select(panels=scored.keys() - with_households(scored)),
        "2020-23": result.select(years=PANDEMIC, least_periods=3),
        "2020-23, short panels too": result.select(years=PANDEMIC),
        "poor countries": result.select(panels=poor),
    }


def errors_in_points(editions):
    """Root mean squared errors in percent, on the panels that both editions of a year cover."""
    table = {}
    for (year, accounts), result in editions.items():
        shared = set.intersection(
            *(set(r.losses["panel"]) for (y, _), r in editions.items() if y == year)
        )
        losses = result.select(panels=shared).losses.set_index(["model", "country"])
        squares = losses.filter(like="rmse_log_").mean(axis=1).groupby(["model", "country"]).mean()
        table[str(year), accounts] = {
            "countries": len(squares["pooled"]),
            **100 * np.sqrt(squares.groupby("model").mean()),
        }
    return pd.DataFrame(table).T


def noise_share(changes, resamples=2000):
    """Minus twice the first autocorrelation of yearly changes, with a 90% interval over countries."""
    pairs = [np.c_[each, each.reindex(each.index - 1)] for each in changes]
    pairs = [
        both for both in (pair[np.isfinite(pair).all(axis=1)] for pair in pairs) if len(both) >= 3
    ]
    # Each country is put on its own scale, so that the noisiest does not decide.
    sums = np.array(
        [[-2 * both.prod(axis=1).sum() / np.mean(both**2), len(both)] for both in pairs]
    )
    weights = np.random.default_rng(0).exponential(size=(resamples, len(sums)))
    lower, upper = np.quantile(np.divide(*(weights @ sums).T), [0.05, 0.95])
    return {
        "share": np.divide(*sums.sum(axis=0)),
        "lower": lower,
        "upper": upper,
        "countries": len(sums),
    }


def spread_changes(panels):
    """For each country's longest panel, the changes in log P90/P10 between consecutive years of one design."""
    changes = {}
    for each in sorted(panels.values(), key=lambda each: len(each.data.distributions)):
        spread = np.log(each.data.distributions.features()["p90_p10"])
        change = spread - spread.shift(1, freq=spread.index.freq)
        changes[each.country] = change[~change.index.astype(str).isin(each.breaks)].dropna()
    return changes.values()


def summarize(main, sides, editions, test, development):
    samples = {
        (group, name): sample
        for group, panels in (("test", test), ("development", development))
        for name, sample in samples_of(main[group], panels).items()
    }
    samples |= {("test", name): result for name, result in sides.items()}
    tests = {
        (group, rival): result.test("pooled", rival)
        for group, result in main.items()
        for rival in ["no_change", *RULES]
    }
    return {
        "scores": pd.concat({key: scorecard(sample) for key, sample in samples.items()}).round(4),
        "tests": pd.DataFrame(tests).T.round(4),
        "countries": main["test"].table("country")[["score", "periods"]].round(3),
        "editions": errors_in_points(editions).round(2),
        "noise": {
            name: round(float(value), 3)
            for name, value in noise_share(spread_changes(development)).items()
        },
        "refused": int((main["test"].skipped["model"] != "").sum()),
        "unconverged": len(main["test"].losses.query("rhat >= 1.01 or ess <= 400")),
    }


# %%
settings, results = book.full_run(
    "travel",
    experiment,
    scale,
    seed=seed,
    few_draws=1000,
    start=2005,
    history=4,
    least_periods=3,
)

# %% [markdown]
# So scoring starts in 2005 and at a panel's fifth survey, in panels with three scored years or more. What follows is the stored run, which `fmidas run travel -p scale full` recomputes.
#
# ## The result

# %% tags=["hide-input"]
scores, tests = results["scores"].sort_index(), results["tests"].sort_index()
card = scores.loc["test", "all"].sort_values("score")
ours, best = card.loc["pooled"], card.loc[RULES, "score"].idxmin()
countries = results["countries"]["score"].unstack(0).sort_values("pooled", ascending=False)
years = results["countries"].loc["pooled", "periods"]

fig, ax = plt.subplots(figsize=(4.2, 1.2 + 0.165 * len(countries)))
ax.axvline(1, color=book.COLORS["no_change"], linestyle=":")
ax.hlines(countries.index, countries["pooled"], countries[best], color="0.8", zorder=1)
ax.plot(
    countries["pooled"],
    countries.index,
    "o",
    color=book.COLORS["pooled"],
    label="our model (pooled)",
    zorder=3,
)
ax.plot(
    countries[best],
    countries.index,
    "s",
    color=book.COLORS[best],
    label=f"the best one-line rule ({best})",
    markersize=4,
)
ax.set(
    xscale="log",
    xlabel="Error over that of the last survey\n(below 1 is better)",
    ylim=(-0.7, len(countries) - 0.3),
)
ticks = [
    tick
    for tick in (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5)
    if ax.get_xlim()[0] < tick < ax.get_xlim()[1]
]
ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
ax.minorticks_off()
fig.legend(loc="outside upper center", fontsize=10)
if scale == "full":  # the front page shows it too
    fig.savefig(image := io.BytesIO(), format="png", dpi=150)
    book.store_file("countries.png", image.getvalue())
book.figure(
    fig,
    f"Of the {len(countries)} test countries, pooled does better than the last survey in {ours['won']:.0f}, "
    f"and better than {best} in {(countries['pooled'] < countries[best]).sum()}.",
    alt="A row for each test country, with the scores of pooled and of the best rule, and a dotted line at one.",
)
show(
    card[["score", "won", "worst", "coverage", "crps", "gini", "kl"]],
    f"The test countries, with {ours['nowcasts']:.0f} nowcasts. Errors are over those of no_change, and coverage is of the 90% bands. "
    "The CRPS judges the bands too, and KL is the distance between whole densities.",
)
book.say(
    f"One row of the figure says little: the median country has {years.median():.0f} scored surveys, and {(years < 10).sum()} countries have under ten."
)

# %% [markdown]
# ## Is the gain more than luck?
#
# A recession comes to many countries at once, so hundreds of nowcasts are far fewer independent ones. We therefore take a *year* as the unit. If two models were equally good, we could swap their errors in any year, in all countries together. The p-value is the share of random swaps that give a ratio as far from one. The interval reweights pairs of years at random.

# %% tags=["hide-input"]
against = tests.loc["test"].sort_values("ratio")
shown = against.drop(columns="years").assign(
    p_value=[f"{p:.3f}" if p >= 0.001 else "< 0.001" for p in against["p_value"]]
)
show(
    shown,
    f"The errors of pooled with each rival as the benchmark, over the test countries' {against['years'].max():.0f} years.",
    3,
)
clear = against["p_value"] < 0.05
findings = {
    "`pooled` beats {} by more than chance would.": clear & (against["ratio"] < 1),
    "`pooled` loses to {} by more than chance would.": clear & (against["ratio"] >= 1),
    "Against {}, the difference could be chance.": ~clear,
}
book.say(
    " ".join(
        words.format(listed(against.index[rivals]))
        for words, rivals in findings.items()
        if rivals.any()
    )
)

# %% [markdown]
# ## Where does it help, and do the bands hold?
#
# Only Europe and a few other rich countries have household accounts in our files. We call a country poor if its usual median is under 8.30 dollars a day. The rows for 2020-23 keep the panels with three or more of those years, since a ratio of fewer errors is wild.


# %% tags=["hide-input"]
def beside_rule(group, names):
    rows = scores.loc[group]
    pooled = rows.xs("pooled", level="model")
    table = {
        "countries": pooled["countries"],
        "pooled": pooled["score"],
        "income_rule": rows["score"].xs("income_rule", level="model"),
    }
    return pd.DataFrame(table | {"coverage": pooled["coverage"].map("{:.0%}".format)}).loc[names]


def verdict(coverage):
    return (
        "are too narrow"
        if coverage < 0.85
        else "are too wide"
        if coverage > 0.95
        else "are about right"
    )


HEADINGS |= {name: name for name in ["pooled", "no_change", *RULES]}
SAMPLES = ["all", "with household accounts", "without them", "2020-23", "poor countries"]
tested = beside_rule("test", SAMPLES)
show(
    tested,
    "The test countries: scores, and how often the 90% bands of pooled held the outcome. Each country counts once.",
)
held = scores.loc["test"].xs("pooled", level="model")["coverage"]
behind = tested.index[tested["pooled"] >= tested["income_rule"]]
book.say(
    f"In the test, `pooled` scores {tested['pooled']['with household accounts']:.2f} where there are household accounts, and {tested['pooled']['without them']:.2f} elsewhere. "
    + (
        f"The rule does better in {'the row' if len(behind) == 1 else 'the rows'} {', '.join(f'“{row}”' for row in behind)}. "
        if len(behind)
        else "It is ahead of `income_rule` in every row. "
    )
    + f"In the years of pandemic and inflation its bands {verdict(held['2020-23'])}, and in poor countries they {verdict(held['poor countries'])}."
)
show(
    beside_rule("development", SAMPLES),
    "The development countries. These rows flatter pooled, since its form was chosen on them.",
)

# %% [markdown]
# ## How much is hindsight?
#
# The test is kinder than real life in three ways. The prior has seen later years of other countries, so we refit it each year on what they had published by then. Surveys come out later than we supposed, so we delay each by the age of its country's newest one, between 15 and 27 months. The benchmark is then older too, so a lower score need not mean a smaller error. The last row asks what the household accounts are worth, by taking them away. These runs use shorter chains.

# %% tags=["hide-input"]
harder = beside_rule(
    "test",
    [
        "all",
        "a prior from the past only",
        "true delays",
        "with household accounts",
        "household accounts withheld",
    ],
)
show(harder.rename({"all": "as above"}), "The test countries under harder conditions.")

# %% [markdown]
# The third kindness is that the accounts have been revised. We have one earlier edition, the European Commission's of autumn 2022. It holds early figures for 2021, and only a forecast for 2022. These rows mix test and development countries. {doc}`beat_last_year` scores the US on figures as first published.

# %% tags=["hide-input"]
editions = results["editions"].astype({"countries": int})
rise = editions["pooled"].groupby(level=0).agg(lambda errors: errors.iloc[0] - errors.iloc[-1])
show(
    editions[["countries", "pooled", "income_rule", "no_change"]],
    "Root mean squared errors of the five percentiles, in percent, by edition of the accounts.",
)
book.say(
    "With the earlier edition, the error of `pooled` "
    + " and ".join(
        f"{'rises' if by > 0 else 'falls'} by {abs(by):.2f} points for {year}"
        for year, by in rise.items()
    )
    + "."
)

# %% [markdown]
# One kind of hindsight cannot be undone. **The idea of using household income and wages came from a rough trial that had seen Europe's test countries, and that trial was scored on the test.** No figure from those countries entered the model or its prior, but the test is not quite new to the idea. {ref}`tried` lists the designs that we scored.
#
# ## Why inequality is hard
#
# Suppose that the true log of P90/P10 is a random walk, and that each survey adds fresh noise of variance $\sigma^2$. The noise enters a published change twice, and neighbouring changes with opposite signs. So if the changes have variance $v$ and first autocorrelation $\rho$,
#
# $$
# \rho = -\frac{\sigma^2}{v}, \qquad \text{and the noise's share of } v \text{ is } s = \frac{2\sigma^2}{v} = -2\rho .
# $$
#
# A model that knew the true change exactly would still score $\sqrt{s}$.

# %% tags=["hide-input"]
noise = results["noise"]
book.say(
    f"In {noise['countries']:.0f} development countries with yearly surveys, that share is {noise['share']:.0%} (90% interval: {noise['lower']:.0%} to {noise['upper']:.0%}), "
    f"so that model would score {np.sqrt(max(noise['share'], 0)):.2f}. For the Gini, `pooled` scores {ours['gini']:.2f} in the test"
    + (
        ": its gain is in the level of incomes, and hardly in their inequality."
        if ours["score"] < 0.9 < ours["gini"]
        else "."
    )
)
book.glue(
    travel_countries=len(countries),
    travel_score=f"{ours['score']:.2f}",
    travel_won=f"{ours['won']:.0f}",
    travel_coverage=f"{ours['coverage']:.0%}",
    travel_gini=f"{ours['gini']:.2f}",
    travel_p=chance(against["p_value"]["no_change"]),
    travel_rule_name=best,
    travel_rule=f"{card['score'][best]:.2f}",
    travel_rule_p=chance(against["p_value"][best]),
    travel_years=f"{years.median():.0f}",
    travel_with_accounts=f"{tested['pooled']['with household accounts']:.2f}",
    travel_without_accounts=f"{tested['pooled']['without them']:.2f}",
    travel_pandemic=f"{tested['pooled']['2020-23']:.2f}",
    travel_pandemic_coverage=f"{held['2020-23']:.0%}",
    travel_poor=f"{tested['pooled']['poor countries']:.2f}",
    travel_poor_rule=f"{tested['income_rule']['poor countries']:.2f}",
    travel_pass_through=f"{card['score']['pass_through']:.2f}",
    travel_income_rule=f"{card['score']['income_rule']:.2f}",
    travel_drift=f"{card['score']['drift']:.2f}",
    travel_noise=f"{noise['share']:.0%}",
)

# %% [markdown]
# The estimate is rough. A true change that reverses within a year counts as noise. Noise that lasts, as when a survey revisits the same households, does not.
