# %% [markdown]
# (mixed-frequencies)=
# # Mixed frequencies
#
# The distribution of income is published once a year, and late. Figures on jobs and output come out every month or quarter.
#
# A {term}`nowcast` uses the fast figures to estimate the slow one before it is published.
#
# This chapter shows how to put monthly data in an annual regression, and how to keep track of what was known when.
#
# You need least squares, and for the last part {doc}`the factor scores <fpca>`. All data here are simulated.

# %% tags=["parameters"]
seed = 0  # seed of the simulated economy, and of the nowcasts
draws = 1000  # predictive draws for each nowcast

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmidas
from fmidas import book

book.setup()

# %% [markdown]
# ## What do we know today?
#
# It is 15 August 2019 in a simulated economy. A minister asks what is happening to household incomes this year.
#
# A `Dataset` holds the data and their calendar. Its `as_of` returns only what was public on a date.

# %%
economy = fmidas.simulate_dataset(seed=seed)
book.table(economy.as_of("2019-08-15").latest().drop("current dollars").to_frame())

# %% [markdown]
# We have half a year of indicators. `jobs` and `output` are growth rates that follow the business cycle; `sentiment` and `weather` are pure noise.
#
# The newest distribution is that of 2017. Even last year's is not due until the end of September.
#
# Start with an easier problem. Wait until all twelve months are in, and predict one number, the growth of median income $y_t$, from one indicator, `jobs`.
#
# Simulation lets us judge a method fairly. We make a very long history, fit on 40 years at a time as if they were all we had, and predict the others.

# %%
history = fmidas.simulate_dataset(years=801, seed=seed)
years = history.distributions.index[1:]
y = 100 * np.diff(np.log(history.distributions.quantile(0.5)[:, 0]))
jobs = history.indicators["jobs"]


def with_intercept(X):
    return np.column_stack([np.ones(len(X)), X])


def out_of_sample(X, window=40):
    """The root mean squared error of least squares, over every window of the history."""
    X, errors = with_intercept(X), []
    for train in np.arange(len(y)).reshape(-1, window):
        coefficients = np.linalg.lstsq(X[train], y[train])[0]
        errors.append(np.delete(y - X @ coefficients, train))
    return np.sqrt(np.mean(np.square(errors)))


# %% [markdown]
# Now line the months up with the years. Row $t$ holds December of year $t$, then November, and so on back for 24 months.


# %%
def monthly_lags(series, newest_month, count=24):
    newest = series.index.get_indexer(years.asfreq("M", "start") + newest_month - 1)
    return series.to_numpy()[newest[:, None] - np.arange(count)]


X = monthly_lags(jobs, newest_month=12)
X.shape

# %% [markdown]
# ## Two obvious approaches fail
#
# The first is to average this year's twelve months, and run an annual regression.
#
# The second is to give each of the 24 months its own coefficient.

# %%
errors = {
    "ignore jobs": out_of_sample(X[:, :0]),
    "average this year's months": out_of_sample(X[:, :12].mean(axis=1)),
    "24 free coefficients": out_of_sample(X),
}
book.table(pd.Series(errors).to_frame("error (% points)"), digits=2)

# %% [markdown]
# Both use `jobs` badly, for opposite reasons.
#
# The average has the wrong weights. A year's income is a total over its months. Growth in January lifts all twelve of them, and growth in December lifts only one.
#
# Last year's growth matters too. Growth last December lifted one month of last year but all of this year, so it widens the gap between the two totals.
#
# The right weights form a tent over two years ({ref}`ex-tent`).
#
# The free coefficients could find that tent, but 40 observations cannot pin down 24 numbers.
#
# ## Put the weights on a curve
#
# Neighbouring months should have similar weights. So let the weight on lag $l$ be a smooth function of $l$, with few parameters.
#
# This is {term}`MIDAS` regression, for *mixed data sampling*. We use the simplest smooth function, a polynomial, which is known here as an {term}`Almon polynomial`.
#
# Let $d_l$ fall evenly from 1 at the newest lag to 0 at the oldest. A cubic is
#
# $$
# b_l = \theta_0 + \theta_1 d_l + \theta_2 d_l^2 + \theta_3 d_l^3.
# $$
#
# Old news should fade out gently. Setting $\theta_0 = \theta_1 = 0$ gives the weights zero value and zero slope at the oldest lag. Two parameters are left.
#
# Substitute this in the regression, writing $x_{tl}$ for lag $l$ in year $t$:
#
# $$
# \sum_l b_l x_{tl} = \theta_2 \sum_l d_l^2 x_{tl} + \theta_3 \sum_l d_l^3 x_{tl}.
# $$
#
# The model is still linear. We have only replaced 24 regressors by two weighted sums, $z_t = W_{\mathrm{A}} x_t$.

# %%
d = np.linspace(1, 0, 24)
W = np.array([d**2, d**3])
Z = X @ W.T

errors["Almon, 2 parameters"] = out_of_sample(Z)
assert min(errors, key=errors.get) == "Almon, 2 parameters"
book.table(pd.Series(errors).to_frame("error (% points)"), digits=2)

# %% tags=["hide-input"]
lag = np.arange(24)
tent = np.minimum(lag + 1, 23 - lag) / 12


def slopes(X, rows=slice(-40, None)):
    return np.linalg.lstsq(with_intercept(X)[rows], y[rows])[0][1:]


fig, ax = plt.subplots()
ax.plot(lag, slopes(X), "o-", color=book.COLORS["ridge_unrestricted"], label="Free")
ax.plot(lag, slopes(Z) @ W, color=book.COLORS["ridge_almon"], linewidth=3, label="Almon")
ax.plot(lag, slopes(X @ tent, slice(None)) * tent, "k--", label="Tent, scaled on all years")
ax.set(xlabel="Lag in months (0 is this December)", ylabel="Coefficient on jobs growth")
fig.legend(ncols=3, loc="outside upper center")
book.figure(
    fig,
    "On 40 years of data, free coefficients are mostly noise, and two Almon parameters find the hump.",
    alt="Coefficients on 24 monthly lags. The free estimates zigzag widely. The Almon estimate is a smooth hump near the tent.",
)

# %% [markdown]
# The cubic is not exactly a tent. We accept a little bias for a large fall in variance.
#
# ## Before the year is over
#
# Back to 15 August, when the data stop in June. What do we put in for July to December?
#
# Nothing. We cut *every* past year at June too, and fit a new regression. It learns what the months up to June say about the whole year.
#
# This is a {term}`direct forecast`: one regression for each {term}`horizon`, the share of the year not yet seen.

# %%
by_month = {month: out_of_sample(monthly_lags(jobs, month) @ W.T) for month in (0, 3, 6, 9, 12)}

assert by_month[9] < by_month[12] < by_month[3] < by_month[0]
book.table(
    pd.DataFrame(
        {"horizon": [1 - month / 12 for month in by_month], "error (% points)": by_month.values()},
        pd.Index(["last December", "March", "June", "September", "December"], name="data up to"),
    ),
    "The early months bring most of the gain, as the tent would suggest.",
    digits=2,
)

# %% [markdown]
# Notice that the last three months make things *worse*. The data are not to blame. In December the tent has both its sides, and two parameters fit that shape poorly; {ref}`ex-almon-degree` tries more.
#
# Series stop at different dates, which is called the {term}`ragged edge`. The same trick handles it: each series counts back from its own newest figure.
#
# ## Check against the library
#
# `lag_matrix` finds the cut-off from the end of the series that it is given.
#
# `Almon` spans the same curves as our $W_{\mathrm{A}}$, but with orthonormal rows. Least squares cannot tell the difference. A prior can: independent parameters of equal size then favour no shape of the weights over another.

# %%
jobs_in_august = history.as_of("2019-08-15").indicators["jobs"]
assert np.array_equal(fmidas.lag_matrix(jobs_in_august, years, 24), monthly_lags(jobs, 6))

library_W = fmidas.Almon(degree=3, restrictions=2).matrix(24)
assert np.allclose(library_W @ library_W.T, np.eye(2))
assert np.allclose(slopes(X @ library_W.T) @ library_W, slopes(Z) @ W)
print("The library has the same lags, and gives the same weights.")

# %% [markdown]
# ## From one number to the distribution
#
# Replace $y_t$ by the $K$ factor scores $f_t$. Put in $z_t$ the Almon sums of every indicator, and the last published scores. Stack the years in rows:
#
# $$
# F = Z \Theta + U, \qquad u_t \sim N(0, \Omega).
# $$
#
# There is one equation for each factor, and an intercept that we leave out of the notation.
#
# The errors are correlated, so this is a system of seemingly unrelated regressions, the {term}`SUR-MIDAS` model. {doc}`The appendix <appendix_sur_midas>` derives it from a regression on whole curves.
#
# If last year's distribution is not out yet, "last published" means two years back, in every row.
#
# Let us nowcast 2019 at the end of each month. `RidgeAlmon` fits this system with a prior from {doc}`the next chapter <shrinkage>`.

# %%
dates = pd.date_range("2019-01-31", "2020-01-31", freq="ME")
model = fmidas.RidgeAlmon(draws=draws)
nowcasts = [model.fit(economy.as_of(date), 2019, seed=seed) for date in dates]
path = pd.DataFrame([nowcast.statistics().loc["p50"] / 1000 for nowcast in nowcasts], dates)

# %% tags=["hide-input"]
fig, ax = plt.subplots()
color, outcome = book.COLORS["ridge_almon"], economy.distributions.select(2019).quantile(0.5)
ax.fill_between(dates, path["lower"], path["upper"], color=color, alpha=0.25, linewidth=0)
ax.plot(dates, path["estimate"], "o-", color=color, label="Nowcast, with its 90% band")
ax.axhline(outcome.item() / 1000, color="black", linestyle="--", label="Outcome")
ax.axvline(dates[8], color="C6", linestyle=":", label="2018 is published")
ax.set_xticks(dates[::2], dates[::2].strftime("%b\n%Y"))
ax.set(xlabel="Date of the nowcast (end of month)", ylabel="Median income in 2019 ($ thousand)")
fig.legend(ncols=3, loc="outside upper center")
book.figure(
    fig,
    "Each release revises the nowcast of the simulated economy. The band narrows most when last year's distribution comes out.",
    alt="Thirteen monthly nowcasts of median income in 2019, with a band that narrows sharply at the end of September, and the outcome as a dashed line.",
)
width = 1000 * (path["upper"] - path["lower"])
assert width.diff().idxmin() == dates[8]
book.glue(
    august=f"{round(width['2019-08-31'], -2):,.0f}",
    september=f"{round(width['2019-09-30'], -2):,.0f}",
)

# %% [markdown]
# On 30 September the distribution for 2018 comes out, and the model has one year to bridge instead of two. The band's width goes from \${glue:text}`august` to \${glue:text}`september`.
#
# So the publication calendar matters. A test that hands a model last year's distribution in April will flatter it ({ref}`ex-look-ahead`).
#
# With four indicators, the system is small. With twenty, it has about as many regressors as years. That is {doc}`the next problem <shrinkage>`.
#
# ## Exercises
#
# ```{exercise} The tent
# :label: ex-tent
#
# Let $g_s$ be the growth of log income in month $s$, and approximate a year's log income by the mean of its twelve monthly logs.
#
# Show that annual growth is $\sum_l b_l \, g_{s-l}$, where $s$ is December, and find the $b_l$.
#
# What share of the total weight is known before the year starts? What share by the end of June?
# ```
#
# ```{solution-start} ex-tent
# :class: dropdown
# ```
#
# Annual growth is the mean of twelve changes, each from one month to the same month a year later. Each change is a sum of twelve $g$s.
#
# Lag $l$ appears in $l + 1$ of those sums if $l \le 11$, and in $23 - l$ if not. So $b_l = \min(l + 1, 23 - l)/12$.
#
# The weights add up to $144/12$. Last year's months hold $66/144$ of that, and July to December only $21/144$.

# %%
level = jobs.cumsum()
annual = level.groupby(level.index.asfreq("Y")).mean()

assert np.allclose(annual.diff()[years], X @ tent)
known = [tent[12:].sum() / tent.sum(), tent[6:].sum() / tent.sum()]
assert np.allclose(known, [66 / 144, 1 - 21 / 144])
print("Known before the year starts: {:.0%}. By the end of June: {:.0%}.".format(*known))

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Count the coefficients
# :label: ex-count-coefficients
#
# The paper's US model has 5 factors and 22 quarterly indicators. Give it 8 lags of each indicator, one lag of each factor, and an intercept.
#
# How many coefficients has each equation, with free lags and with our Almon weights? How many has the system?
#
# Would monthly indicators change the answers?
# ```
#
# ```{solution-start} ex-count-coefficients
# :class: dropdown
# ```
#
# Free lags need $22 \times 8 + 5 + 1 = 182$ an equation, or 910 in all. Almon weights need $22 \times 2 + 5 + 1 = 50$, or 250 in all.
#
# Two years of monthly lags would raise the first count to 534 an equation, and leave the second at 50. Even 50 is about as many as there are years of data.

# %%
free = [22 * lags + 5 + 1 for lags in (8, 24)]
almon = [22 * len(fmidas.Almon().matrix(lags)) + 5 + 1 for lags in (8, 24)]

assert (free, almon) == ([182, 534], [50, 50])
free, almon

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Bias against variance
# :label: ex-almon-degree
#
# Compute the out-of-sample error for Almon degrees 2, 3, 5 and 10, each with two restrictions, and for free lags.
#
# Do it for windows of 40 years and of 400. How does the price of flexibility change?
# ```
#
# ```{solution-start} ex-almon-degree
# :class: dropdown
# ```
#
# Degree 2 has one parameter, so its weights can only decay from the newest lag. That bias stays however long the sample.
#
# Degree 5 follows the tent more closely than degree 3, and here that is worth its two extra parameters. With twenty indicators it would cost forty.
#
# The cost of spare parameters is variance. It is large with 40 years and nearly gone with 400.

# %%
designs = {f"degree {n}": X @ fmidas.Almon(n, 2).matrix(24).T for n in (2, 3, 5, 10)} | {"free": X}
table = pd.DataFrame(
    {f"{n} years": {name: out_of_sample(D, n) for name, D in designs.items()} for n in (40, 400)}
)

price = table.loc["free"] / table.loc["degree 3"]
assert price["40 years"] > 1.2 > price["400 years"]
assert (table.loc[["degree 2", "degree 3", "degree 5"]].diff().dropna() < 0).all(axis=None)
book.table(table, "Root mean squared error, in percentage points.", digits=2)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Look ahead, and see what it buys
# :label: ex-look-ahead
#
# Make a copy of `economy` whose distributions come out after 3 months instead of 9. (`dataclasses.replace` will do it.)
#
# Nowcast each of the years 2015 to 2019 on 30 April, with both calendars. Compare the widths of the bands for the median.
#
# Would the calendars differ on 31 October?
# ```
#
# ```{solution-start} ex-look-ahead
# :class: dropdown
# ```
#
# In April the early calendar has last year's distribution and the true one does not, so the early bands are too narrow.
#
# By October both know the same, and the nowcasts are identical.

# %%
from dataclasses import replace

early = replace(economy, publication_lag=3)


def band_width(data, year, day):
    median = model.fit(data.as_of(f"{year}-{day}"), year, seed=seed).statistics().loc["p50"]
    return median["upper"] - median["lower"]


april = [
    band_width(early, year, "04-30") / band_width(economy, year, "04-30")
    for year in range(2015, 2020)
]
assert np.mean(april) < 1
assert band_width(early, 2019, "10-31") == band_width(economy, 2019, "10-31")
print(f"Looking ahead makes the April band {1 - np.mean(april):.0%} narrower.")

# %% [markdown]
# ```{solution-end}
# ```
