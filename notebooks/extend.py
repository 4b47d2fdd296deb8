# %% [markdown]
# (extend)=
# # Extend it
#
# Do the log quantile density (LQD) and the Almon polynomial matter, or would other choices nowcast as well? You can find out without touching the library.
#
# We write other lag weights, curve transforms and models through its {ref}`three extension points <extending>`, race them against the paper's choices, and defend a model across countries.
#
# You need the lectures on {doc}`densities <densities>`, {doc}`mixed frequencies <mixed_frequencies>` and {doc}`scoring <scoring>`.

# %% tags=["parameters", "hide-cell"]
scale = "quick"  # "full" repeats the long races, and needs the data
years = 30  # years of the simulated economy in the small race
scored = 8  # how many of them are nowcast, at least 3
factors = 2  # K in the small race
draws = 200  # predictive draws in one of its nowcasts
seed = 0  # seed of the economy and of the draws

# %% tags=["definitions", "hide-cell"]
from dataclasses import dataclass, replace
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.special import softmax, stdtrit

import fmidas
from fmidas import book, montecarlo
from fmidas.book.exercises import check
from fmidas.data import us, world

# %% tags=["remove-cell"]
book.setup()

# %% [markdown]
# ## Other lag weights
#
# Lag weights need one method, `matrix(lags)`. Like Almon's $W_{\mathrm{A}}$, its result has a row for each shape that the regression may mix, newest lag first.
#
# {cite:t}`babii_ghysels_striaukas_2022` use Legendre polynomials, which keep the regressors far from collinear. We scale each row to about unit length, since the prior treats all rows alike.


# %% tags=["definitions"]
@dataclass(frozen=True)
class Legendre:
    degree: int = 3

    def matrix(self, lags):
        shapes = np.polynomial.legendre.legvander(
            np.linspace(-1, 1, lags), self.degree
        )
        return (shapes * np.sqrt((2 * np.arange(self.degree + 1) + 1) / lags)).T


# %% [markdown]
# {cite:t}`ghysels_sinko_valkanov_2007` allow each indicator one shape, always positive, which two numbers $a$ and $b$ can bend. If $x$ runs from the newest lag at about 0 to the oldest at 1, the weights are in proportion to
#
# $$
# \exp(a x + b x^2) \quad \text{(exponential Almon)} \qquad \text{or} \qquad x^{a - 1} (1 - x)^{b - 1} \quad \text{(Beta)}.
# $$


# %% tags=["definitions"]
@dataclass(frozen=True)
class ExponentialAlmon:
    a: float
    b: float

    def matrix(self, lags):
        x = np.arange(1, lags + 1) / lags
        weights = softmax(self.a * x + self.b * x**2)
        return weights[None] / np.linalg.norm(weights)


@dataclass(frozen=True)
class Beta:
    a: float
    b: float

    def matrix(self, lags):
        x = np.linspace(0, 1, lags)
        weights = x ** (self.a - 1) * (1 - x) ** (self.b - 1)
        return weights[None] / np.linalg.norm(weights)


# %% tags=["hide-input"]
panels = {
    "Almon (the paper)": fmidas.Almon().matrix(24),
    "Legendre": Legendre().matrix(24),
    "Exponential Almon": [
        ExponentialAlmon(*p).matrix(24)[0] for p in ((-4, 0), (8, -10))
    ],
    "Beta": [Beta(*p).matrix(24)[0] for p in ((1, 5), (3, 5))],
}
fig, axes = plt.subplots(1, 4, figsize=(7.5, 2.5), sharey=True)
for ax, (title, rows) in zip(axes, panels.items(), strict=True):
    ax.axhline(0, color="0.8", linewidth=0.8)
    ax.plot(np.transpose(rows))
    ax.set(title=title, xlabel="Lag")
axes[0].set(ylabel="Weight")
book.figure(
    fig,
    "The two polynomials offer shapes for the regression to mix. The other two families offer one shape at a time, of which each panel shows two examples.",
    alt="Four panels of lag weights: two Almon shapes that die out, four Legendre shapes that do not, and a decaying and a humped curve for each of the other families.",
)

# %% [markdown]
# ### Estimating a shape
#
# The numbers $a$ and $b$ do not enter linearly, so a subclass of the ridge model chooses them before each nowcast, from what is `known` on that date.
#
# With as many indicators as years, least squares is a poor judge, so we use the {doc}`marginal likelihood <appendix_ridge>`. Let $E$ hold the $K$ factors and $X$ the weighted indicators, both cleared of a constant and the factors' own lags, which leaves $n$ observations. With a prior variance $\theta$ on each coefficient,
#
# $$
# \log p(E) = -\frac{K}{2} \log |C| - \frac{n}{2} \log |E' C^{-1} E| + \text{constant}, \qquad C = I + \theta X X'.
# $$
#
# All indicators share the shape, since a few dozen years cannot tell us one for each.


# %% tags=["definitions"]
def log_evidence(E, X):
    """log p(E) at the best of a range of thetas."""
    (n, K), (sizes, axes) = E.shape, np.linalg.eigh(X @ X.T)
    C = 1 + np.geomspace(1e-4, 1e2, 25)[:, None] * sizes  # its eigenvalues
    rotated = axes.T @ E
    squares = rotated.T @ (rotated / C[:, :, None])
    return np.max(
        -K / 2 * np.log(C).sum(axis=1) - n / 2 * np.linalg.slogdet(squares)[1]
    )


@dataclass(frozen=True, kw_only=True)
class BestShape(fmidas.RidgeAlmon):
    shapes: tuple

    def choose(self, known, period):
        curves, basis = self.decompose(known.distributions)
        f, steps = basis.transform(curves.values), known.steps(period)
        lost = steps + self.own_lags - 1  # years that serve only as lags
        own = [f[lost - lag : -lag] for lag in range(steps, lost + 1)]
        clear = null_space(np.column_stack([np.ones(len(f) - lost), *own]).T).T
        periods = known.distributions.index[lost:].append(
            pd.PeriodIndex([period])
        )
        lagged = []
        for series in known.indicators.values():
            count = self.lags * (3 if series.index.freqstr == "M" else 1)
            lags = fmidas.lag_matrix(series, periods, count)[:-1]
            lagged.append(
                clear @ np.nan_to_num((lags - np.nanmean(lags)) / np.nanstd(lags))
            )

        def evidence(shape):
            W = {
                count: shape.matrix(count)
                for count in {x.shape[1] for x in lagged}
            }
            return log_evidence(
                clear @ f[lost:], np.hstack([x @ W[x.shape[1]].T for x in lagged])
            )

        return max(self.shapes, key=evidence)

    def predict(self, known, period, seed):
        chosen = replace(self, almon=self.choose(known, period))
        return fmidas.RidgeAlmon.predict(chosen, known, period, seed)


EXPONENTIALS = tuple(
    ExponentialAlmon(*p)
    for p in product((-8, -4, 0, 4, 8), (0, -5, -10, -20, -40))
)
BETAS = tuple(Beta(*p) for p in product((1, 1.25, 1.5, 2, 3), (1, 2, 4, 8, 16)))

# %% [markdown]
# Does it find the truth when there is one? In {doc}`the paper's simulated economy <monte_carlo>`, every indicator acts through the same known weights.

# %% tags=["hide-input"]
design = montecarlo.Design(sample_size=60)
economy = design.simulate(seed=seed)
true = design.lag_weights / np.linalg.norm(design.lag_weights)
fig, ax = plt.subplots(figsize=(7.5, 2.8))
ax.plot(true, "o", color=book.COLORS["actual"], label="true")
gaps = []
for label, shapes in {"exponential Almon": EXPONENTIALS, "Beta": BETAS}.items():
    model = BestShape(
        shapes=shapes,
        factors=3,
        own_lags=2,
        lags=24,
        support=(0, 10),
        inverse="stretch",
    )
    found = model.choose(economy.known, economy.period).matrix(24)[0]
    ax.plot(found, label=f"best {label}")
    gaps.append(np.abs(found - true).max())
ax.set(xlabel="Lag (quarters)", ylabel="Weight")
ax.legend()
book.figure(
    fig,
    f"The shapes chosen from {design.sample_size} years. No weight is off by more than {max(gaps):.2f}.",
    alt="The true lag weights, which die out within eight quarters, and the two estimates of them.",
)

# %% [markdown]
# ## Other curve transforms
#
# A transform needs a method `fit(published)`, which returns {class}`~fmidas.Curves`: a curve for each year, each cell's weight in an integral, and a function that turns *any* curve back into a valid distribution.
#
# The **centred log-ratio** (CLR) of {cite:t}`egozcue_diaz_pawlowsky_2006` cuts incomes into fixed bins, and takes the log of each bin's share less the mean of those logs. Exponentials that are scaled to add up to one lead back.
#
# The R package ftsa uses bins of equal width and equal weight. That gives the far tail too much say, so we also try bins that follow the average distribution, each weighted by its share of households.
#
# Either way, a bin that is empty in some year has no log. We give it a hundredth of its usual share, and that arbitrary number is the CLR's weak point: a bin that empties makes a large move, on which the factors are then wasted.


# %% tags=["definitions"]
@dataclass(frozen=True)
class CLR:
    weighted: bool = False
    bins: int = 200  # when they are of equal width

    def fit(self, published):
        Q, tau = published.quantiles, published.probabilities
        edges = np.linspace(Q.min(), Q.max(), self.bins + 1)
        if self.weighted:
            edges = np.unique(published.mixture().quantiles)
        shares = np.diff(published.cdf(edges, scale="transformed"))
        shares = np.maximum(shares, shares.mean(axis=0) / 100 + 1e-12)
        weights = (
            shares.mean(axis=0)
            if self.weighted
            else np.full(self.bins, 1 / self.bins)
        )
        logs = np.log(shares)

        def invert(curves):
            below = np.cumsum(softmax(curves, axis=1), axis=1)
            quantiles = [
                np.interp(tau, np.append(0, row), edges) for row in below
            ]
            return published.with_quantiles(
                np.maximum.accumulate(quantiles, axis=1)
            )

        centre = np.average(logs, axis=1, weights=weights, keepdims=True)
        return fmidas.Curves(logs - centre, invert, weights)


# %% [markdown]
# The **Wasserstein tangent space** {cite:p}`zhang_kokoszka_petersen_2022` takes a year's quantile function less the average one: how far the household at each rank has moved. A predicted curve may move one household past another, so the way back lines them up again.


# %% tags=["definitions"]
@dataclass(frozen=True)
class Wasserstein:
    def fit(self, published):
        average, cells = (
            published.quantiles.mean(axis=0),
            np.diff(published.probabilities),
        )
        mass = (np.append(cells, 0) + np.append(0, cells)) / 2  # of each point

        def ranks(masses):
            return np.cumsum(masses) - masses / 2

        def lined_up(incomes):
            order = np.argsort(incomes, kind="stable")
            return np.interp(ranks(mass), ranks(mass[order]), incomes[order])

        def invert(curves):
            return published.with_quantiles(
                [lined_up(average + curve) for curve in curves]
            )

        return fmidas.Curves(published.quantiles - average, invert, mass)


# %% [markdown]
# These classes are tested against R: the weights to midasml and midasr, the CLR to ftsa, and the tangent space to WRI.
#
# ## A model of your own
#
# A model needs a `name`, and a method `predict` that returns draws of whole distributions. This one finds the past years in which the indicators behaved most as they do now, and applies those years' changes to the last published quantiles.


# %% tags=["definitions"]
@dataclass(frozen=True, kw_only=True)
class Analogues(fmidas.Model):
    name = "analogues"
    neighbours: int = 8

    def predict(self, known, period, seed):
        Q, steps = known.distributions.quantiles, known.steps(period)
        periods = known.distributions.index[steps:].append(
            pd.PeriodIndex([period])
        )
        distance = np.zeros(len(periods) - 1)
        for series in known.indicators.values():
            count = steps * (12 if series.index.freqstr == "M" else 4)
            x = fmidas.lag_matrix(series, periods, count).mean(axis=1)
            distance += np.nan_to_num((x[:-1] - x[-1]) / np.nanstd(x[:-1])) ** 2
        changes = (Q[steps:] - Q[:-steps])[
            np.argsort(distance)[: self.neighbours]
        ]
        drawn = np.random.default_rng(seed).choice(changes, self.draws)
        return known.distributions.with_quantiles(np.sort(Q[-1] + drawn))


# %% [markdown]
# ## A small race
#
# A fair race changes one thing at a time. We start from the paper's ridge model, which needs no sampler, and swap its weights or its transform.


# %% tags=["definitions"]
def runners(*, draws, support=None, inverse="integrate", **settings):
    settings |= {"draws": draws}
    lqd = {**settings, "support": support, "inverse": inverse}
    return {
        "LQD and Almon": fmidas.RidgeAlmon(**lqd),
        "Legendre": fmidas.RidgeAlmon(almon=Legendre(), **lqd),
        "exponential Almon": BestShape(shapes=EXPONENTIALS, **lqd),
        "Beta": BestShape(shapes=BETAS, **lqd),
        "CLR": fmidas.RidgeAlmon(curves=CLR(), **settings),
        "weighted CLR": fmidas.RidgeAlmon(curves=CLR(weighted=True), **settings),
        "Wasserstein": fmidas.RidgeAlmon(curves=Wasserstein(), **settings),
        "analogues": Analogues(draws=draws),
        "no change": fmidas.NoChange(draws=draws),
    }


# %% [markdown]
# We divide each runner's mean Kullback-Leibler (KL) distance by that of the paper's choices. A hard year is hard for all runners, so the standard error comes from *paired* differences. With so many comparisons, we use 99% intervals.


# %% tags=["definitions"]
def paired(kl):
    """Each column's mean loss over the first's, with a 99% interval."""
    ratio, relative = kl.mean() / kl.iloc[:, 0].mean(), kl / kl.mean()
    error = relative.sub(relative.iloc[:, 0], axis=0).sem()  # of the ratio's log
    reach = np.exp(stdtrit(len(kl) - 1, 0.995) * error)
    return pd.DataFrame(
        {"ratio": ratio, "lower": ratio / reach, "upper": ratio * reach}
    )[1:]


def by_runner(losses):
    return pd.DataFrame(
        {
            name: rows.to_numpy()
            for name, rows in losses.groupby("model", sort=False)["kl"]
        }
    )


# %%
data = fmidas.simulate_dataset(years=years, seed=seed)
result = fmidas.backtest(
    data,
    runners(draws=draws, factors=factors),
    start=data.distributions.index[-scored],
    horizons=[0],
    seed=seed,
    workers=1,
    progress=False,
)
small = paired(by_runner(result.losses))

# %% tags=["remove-input"]
book.table(
    small,
    f"KL distance over that of the LQD with Almon weights, with its 99% interval: January nowcasts of {scored} simulated years.",
    digits=2,
)
undecided = int(((small["lower"] <= 1) & (small["upper"] >= 1)).sum())
book.say(
    f"The interval includes one for {undecided} of the {len(small)} runners. "
    + (
        "So most of this ranking could be luck, and we need a longer race."
        if undecided > len(small) / 2
        else "But this is one economy, and another might rank the runners differently."
    )
)

# %% [markdown]
# ## The full race
#
# A simulation favours whoever shares its assumptions, so this stored run uses two, and then real data. `fmidas run extend -p scale full` repeats it.
#
# - **The paper's economy** has {glue:text}`extend_replications` independent histories of 60 years. Its truth is linear in the LQD, with exponential Almon weights.
# - **The log-normal economy** is that of the small race, with {glue:text}`extend_years` years scored over {glue:text}`extend_economies` histories. Both the LQD and the tangent space describe it exactly.
# - **The US** is scored in each January for {glue:text}`extend_span`, on {doc}`the paper's data and calendar <us_nowcast>`. We try five factors and eight, as one transform may need more than another. Unlike that chapter's, the bands include the truncation error.

# %% tags=["hide-cell"]
def paper_dataset():
    normalizer = 2 / 3 * us.gdp_per_head()
    incomes = fmidas.Distributions.from_bins(us.household_bins(), transform="asinh", normalizer=normalizer)
    return fmidas.Dataset(incomes, us.paper_indicators(), publication_lag=3, indicator_lags=us.INDICATOR_LAGS)


def against_no_change(result):
    table = result.ratios("no change")[["rmse_log_quantiles", "rmse_original_gini"]]
    table["coverage"] = result.table()["coverage_quantiles"]
    table["p_value"] = result.p_values("no change")["rmse_log_quantiles"]
    return table.drop("no change").droplevel("horizon").round(4)


ridge = montecarlo.MODELS["ridge_almon"]
AS_IN_THE_MONTE_CARLO = {
    name: getattr(ridge, name) for name in ("factors", "own_lags", "lags", "support", "inverse")
}


# %%
def full_race(replications, economies, start, end, draws, seed):
    options = {"seed": seed, **book.runner()}
    american = paper_dataset()

    models = runners(draws=draws, **AS_IN_THE_MONTE_CARLO)
    simulated = montecarlo.run(design, replications=replications, models=models, **options)
    losses = {"The paper's economy": simulated.losses.drop("oracle", level="model")}

    models, histories = runners(draws=draws, factors=2), []
    for number in range(economies):
        history = fmidas.simulate_dataset(years=2 * (end - start + 1), seed=number)
        histories.append(fmidas.backtest(history, models, horizons=[0], **options).losses)
    losses["Log-normal economy"] = pd.concat(histories)

    errors = {}
    for K in (5, 8):
        models = runners(draws=draws, factors=K)
        result = fmidas.backtest(american, models, start=start, end=end, horizons=[0], **options)
        losses[f"US, {K} factors"] = result.losses
        errors[f"{K} factors"] = against_no_change(result)

    kl = {name: paired(by_runner(rows)).round(4) for name, rows in losses.items()}
    return {"kl": kl, "us": errors}


run, stored = book.full_run(
    "extend", full_race, scale, replications=120, economies=4, start=1998, end=2022, draws=400, seed=seed
)

# %% tags=["remove-input"]
races, american = stored["kl"], stored["us"]
book.glue(
    extend_replications=run["replications"],
    extend_economies=run["economies"],
    extend_years=run["economies"] * (run["end"] - run["start"] + 1),
    extend_span=f"{run['start']}-{run['end']}",
)
WEIGHTS = ["Legendre", "exponential Almon", "Beta"]
TRANSFORMS = ["CLR", "weighted CLR", "Wasserstein"]
fig, axes = plt.subplots(
    1, len(races), figsize=(7.5, 3.4), sharex=True, sharey=True
)
for ax, (title, race) in zip(axes, races.items(), strict=True):
    for row, (name, (ratio, lower, upper)) in enumerate(race.iterrows()):
        color = "C0" if name in WEIGHTS else "C1" if name in TRANSFORMS else "0.4"
        ax.plot([lower, upper], [row, row], color=color)
        ax.plot(ratio, row, "o", color=color, markersize=4)
    ax.axvline(1, color="0.6", linewidth=0.8, zorder=0)
    ax.set_title(title, fontsize=9)
    ax.set_xscale("log")
ax.minorticks_off()
ax.set_xticks([1, 3, 10, 30], ["1", "3", "10", "30"])
ax.set_yticks(range(len(race)), race.index)
ax.invert_yaxis()
fig.supxlabel("KL distance over that of the LQD with Almon weights", fontsize=10)
book.figure(
    fig,
    "Each runner's ratio, with its 99% interval: lag weights first, then transforms, then two other models. Left of the line is better than the paper's choices.",
    alt="Four panels, one for each race, of ratios with intervals for eight runners.",
)


def listed(names):
    names = list(names)
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def verdict(race, names):
    """Which of these runners are clearly better than the paper's choice, and which worse."""
    rows, clauses = race.loc[names], []
    for word, clear in (
        ("better", rows["upper"] < 1),
        ("worse", rows["lower"] > 1),
    ):
        if clear.any():
            who = listed(
                f"{name} ({ratio:.2f})"
                for name, ratio in rows["ratio"][clear].items()
            )
            clauses.append(
                f"{who} {'does' if clear.sum() == 1 else 'do'} clearly {word}"
            )
    return ", while ".join(clauses)


def answer(question, names):
    places = [
        "In the paper's economy",
        "In the log-normal economy",
        "On the US data",
        "With eight factors there",
    ]
    found = [
        f"{place}, {text}."
        for place, race in zip(places, races.values(), strict=True)
        if (text := verdict(race, names))
    ]
    rest = (
        "No other difference is clear."
        if found
        else "But every interval includes one, so we cannot tell them apart."
    )
    ratios = pd.concat(race.loc[names, "ratio"] for race in races.values())
    span = f"The alternatives have from {ratios.min():.2f} to {ratios.max():.2f} times its KL distance."
    book.say(" ".join([f"**{question}**", span, *found, rest]))
    return np.log(ratios).abs().mean()


by_weights = answer("Does the Almon polynomial matter?", WEIGHTS)
by_transform = answer("Does the LQD matter?", TRANSFORMS)
more, less = (
    ("transform", "lag weights")
    if by_transform > by_weights
    else ("lag weights", "transform")
)
book.say(
    f"So in these races, the choice of {more} moves the score more than the choice of {less} does."
)

# %% [markdown]
# Most readers quote percentiles, so here is the US race on those, against no change.

# %% tags=["remove-input"]
headings = {
    "rmse_log_quantiles": "Percentiles",
    "p_value": "p",
    "rmse_original_gini": "Gini",
    "coverage": "Coverage",
}
table = pd.concat(
    {name: rows[list(headings)] for name, rows in american.items()}, axis=1
)
book.table(
    table.rename(columns=headings).rename_axis(None),
    "Errors in five log percentiles and in the Gini, over those of no change; the Diebold-Mariano p-value for the percentiles; and how often the 90% bands held them.",
    digits=2,
)
cases = pd.concat(american)
race_name, leader = cases["rmse_log_quantiles"].idxmin()
ratio, p_value = cases.loc[(race_name, leader), ["rmse_log_quantiles", "p_value"]]
book.say(
    f"The lowest error is that of {leader} ({race_name}), at {ratio:.2f} times that of no change, "
    f"a difference that is {'' if p_value < 0.05 else 'not '}significant at 5% (p = {p_value:.2f}). "
    f"It is also the best of {len(cases)} tries on the same years, which flatters it. So treat it "
    "as a lead to follow on other data, and not as a finding."
)

# %% [markdown]
# The CLR's rule for empty bins was chosen on a separate simulation, after one fixed tiny share did badly on the US years. No other runner was tuned.
#
# ## Defend it across countries
#
# One country has too few years to settle a race, so `fmidas.compare` scores a model on many. Their surveys are short, with gaps and breaks, and their only indicators are national accounts. So our analogues now match on the growth of output, and skip any change across a break.


# %% tags=["definitions"]
@dataclass(frozen=True, kw_only=True)
class GrowthAnalogues(fmidas.Model):
    name = "growth_analogues"
    neighbours: int = 3

    def predict(self, known, period, seed):
        surveys, output = known.distributions, known.aggregates["output"]
        Q, years = surveys.quantiles, np.append(surveys.index.year, period.year)
        gaps = np.diff(years)
        level = np.log(output).groupby(output.index.year).mean().reindex(years)
        growth = np.diff(level) / gaps
        usable = ~surveys.index[1:].astype(str).isin(surveys.breaks)
        if not usable.any():
            return surveys.with_quantiles(Q[-1:])
        yearly = (np.diff(Q, axis=0) / gaps[:-1, None])[usable]
        distance = np.abs(growth[:-1] - growth[-1])[usable]
        nearest = yearly[np.argsort(distance)[: self.neighbours]]
        drawn = np.random.default_rng(seed).choice(nearest, self.draws)
        return surveys.with_quantiles(np.sort(Q[-1] + gaps[-1] * drawn))


# %% [markdown]
# Try ideas on the development countries only, and keep the test countries for one run at the end. The rival is whichever one-line rule scores best. {doc}`The term project <../book/project>` follows this plan.


# %%
def defend(rules, **cases):
    mine = GrowthAnalogues(draws=300)
    result = fmidas.compare(world.panels("development"), [mine, *rules], **cases, **book.runner())
    table = result.table().round(4)
    rival = table["score"].drop(mine.name).idxmin()
    return {"table": table, "rival": rival, "test": result.test(mine.name, rival).round(4)}


_, defence = book.full_run(
    "extend_countries", defend, scale,
    rules=["drift", "pass_through", "drift_gdp", "income_rule"],
    start=2005, history=4, least_periods=3, seed=seed,
)

# %% tags=["remove-input"]
book.table(
    defence["table"][["score", "won", "worst", "coverage"]].rename_axis(None),
    "A stored run on the development countries. The score is the error in the percentiles over that of no_change, then come the countries won and the worst of them, and how often the 90% bands held.",
    digits=2,
)
test = defence["test"]
chance = "p < 0.001" if test["p_value"] < 0.001 else f"p = {test['p_value']:.3f}"
if test["p_value"] >= 0.05:
    moral = "That could be chance, so we have no case for it."
elif test["ratio"] < 1:
    moral = "The gain is clear, so it has earned its one run on the test countries."
else:
    moral = "The rule is clearly better, so we drop the idea."
book.say(
    f"Our model's errors are {test['ratio']:.2f} times those of `{defence['rival']}`, the best rule (90% interval "
    f"{test['lower']:.2f} to {test['upper']:.2f}, {chance}). {moral} "
    "To defend your own, put it in the place of `mine`."
)

# %% [markdown]
# ## Exercises
#
# ```{exercise} How different are the polynomials?
# :label: ex-extend-span
#
# With 24 lags, stack the rows of `fmidas.Almon()` on those of `Legendre(3)`, and then on those of `Legendre(2)`. Predict the rank of each stack, and then compute it. What does the race between the Almon and Legendre weights really test?
# ```
#
# ```{solution-start} ex-extend-span
# :class: dropdown
# ```
#
# `Legendre(3)` can make any cubic, and the two Almon shapes are cubics, so they add nothing. They mix $(1 - x)^2$ and $(1 - x)^3$, of which only the second is new to `Legendre(2)`.
#
# So the race does not compare two kinds of polynomial. It tests the paper's restriction that the weights die out at the last lag.

# %% tags=["starter", "remove-cell"]
ranks = [..., ...]  # with Legendre(3), and with Legendre(2)

# %%
stacks = [
    np.vstack([fmidas.Almon().matrix(24), Legendre(d).matrix(24)]) for d in (3, 2)
]
ranks = [np.linalg.matrix_rank(stack) for stack in stacks]
print("The ranks are {} and {}.".format(*ranks))

# %% tags=["check", "remove-cell"]
check(
    ranks,
    [4, 4],
    hint="Count the independent rows, not all of them.",
    mistake=[6, 5],
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Steps
# :label: ex-extend-steps
#
# Write lag weights `Steps` with two rows of unit length. The first weighs the newer half of the lags equally and ignores the rest, and the second does the same for the older half. With 8 lags, what is the first row?
#
# Then race it against `fmidas.Almon()` on `data`, as in the small race.
# ```
#
# ```{solution-start} ex-extend-steps
# :class: dropdown
# ```

# %% tags=["starter", "remove-cell"]
first_row = [...]  # eight numbers


# %%
class Steps:
    def matrix(self, lags):
        newer = np.arange(lags) < lags / 2
        rows = np.array([newer, ~newer], dtype=float)
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)


first_row = Steps().matrix(8)[0]
pair = {
    name: fmidas.RidgeAlmon(almon=weights, factors=factors, draws=draws)
    for name, weights in {"Almon": fmidas.Almon(), "steps": Steps()}.items()
}
start = data.distributions.index[-scored]
duel = fmidas.backtest(
    data, pair, start=start, horizons=[0], seed=seed, workers=1, progress=False
)
book.table(
    paired(by_runner(duel.losses)),
    "KL distance over that of the Almon weights.",
    digits=2,
)

# %% tags=["check", "remove-cell"]
check(
    first_row,
    [0.5, 0.5, 0.5, 0.5, 0, 0, 0, 0],
    within=0.01,
    hint="The squares must add up to one.",
    mistake=[0.25] * 4 + [0] * 4,
)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Too few neighbours
# :label: ex-extend-neighbours
#
# With 8 neighbours, the 90% band of `Analogues` runs from the lowest of eight past changes to the highest. Suppose that those and this year's change are independent draws from one continuous law. How often does the band hold the outcome? And how many past changes would it take for their range to hold it 90% of the time?
# ```
#
# ```{solution-start} ex-extend-neighbours
# :class: dropdown
# ```
#
# With $k$ past changes, this year's is equally likely to take any of $k + 1$ ranks, and two of those lie outside the range. So the range holds it with probability $(k - 1) / (k + 1)$, which is $7/9$ for $k = 8$ and reaches 90% at $k = 19$. A band from so few draws is too narrow, however good the neighbours are.

# %% tags=["starter", "remove-cell"]
answers = [..., ...]  # the probability, and the number of past changes

# %%
nine = np.random.default_rng(0).normal(size=(100_000, 9))
held = np.mean((nine[:, 0] > nine.min(axis=1)) & (nine[:, 0] < nine.max(axis=1)))
answers = [held, next(k for k in range(2, 100) if 10 * (k - 1) >= 9 * (k + 1))]
print("Eight hold it with probability {:.2f}, and it takes {}.".format(*answers))

# %% tags=["check", "remove-cell"]
check(
    answers,
    [0.778, 19],
    within=0.01,
    hint="It can miss on either side.",
    mistake=[8 / 9, 9],
)

# %% [markdown]
# ```{solution-end}
# ```
