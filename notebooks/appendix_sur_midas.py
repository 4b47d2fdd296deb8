# %% [markdown]
# (appendix-sur-midas)=
# # From curves to a system of regressions
#
# How does a model of a whole curve become an ordinary regression? The model of {cite:t}`marcellino_renzetti_tornese` explains a curve, but our samplers take two matrices, $F$ and $Z$.
#
# This appendix goes from one to the other in five steps. Something is lost on the way, and since that loss belongs in a nowcast's bands, a last step puts it back.
#
# It builds on {doc}`fpca` and {doc}`mixed_frequencies`, and uses the book's {ref}`notation <notation>`. Each step ends in a check, which stops the book's build if it fails. All data are simulated.

# %% tags=["parameters", "hide-cell"]
seed = 0  # seed of the simulated curves
periods = 60  # years of curves; at least 20
factors = 3  # K, from 2 to 8
lags = 8  # quarters of the indicator; at least 5

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, helmert

import fmidas
from fmidas import book

book.setup()
rng = np.random.default_rng(seed)
T, K = periods, factors

# %% [markdown]
# ## The functional model
#
# Take one indicator and one lag of the curve. More of either only adds terms of the same kinds.
#
# $$
# q_t(\tau) = a(\tau) + \sum_{l \ge 0} b_l(\tau)\, x_{tl}
# + \int_0^1 B(\tau, s)\, q_{t-1}(s)\, ds + e_t(\tau).
# $$
#
# The curve $b_l$ says how the indicator at lag $l$ bends the log quantile density. The surface $B$ says how last year's curve at rank $s$ carries over to rank $\tau$.
#
# Here is such a world. On a grid, an integral is a sum weighted by the cells' probabilities $w$.

# %%
grid = fmidas.probability_grid()
w, tau = np.diff(grid), (grid[1:] + grid[:-1]) / 2
waves = np.cos(np.pi * np.arange(12)[:, None] * tau)

a = (tau - 0.4) ** 2
b = 0.1 * np.outer(0.6 ** np.arange(lags), np.exp(-4 * tau))
B = 3 * np.exp(-(((tau[:, None] - tau - 0.1) / 0.15) ** 2))
x = rng.standard_normal((T + 1, lags))
e = 0.05 * (rng.standard_normal((T + 1, 12)) / np.arange(1, 13)) @ waves

q = np.empty((T + 1, len(tau)))
previous = np.linalg.solve(np.eye(len(tau)) - B * w, a)  # the mean curve
for t in range(T + 1):
    q[t] = previous = a + x[t] @ b + B @ (w * previous) + e[t]

# %% [markdown]
# ## 1. Project on the basis
#
# Let $h(\tau)$ stack $K$ orthonormal functions. Any curve is a mean, a part that they span and a remainder:
#
# $$
# q_t = \mu + h' f_t + r_t, \qquad f_t = \int h\, (q_t - \mu).
# $$

# %% tags=["remove-input"]
book.source(fmidas.Basis.transform, fmidas.Basis.inverse_transform)

# %% [markdown]
# Subtract $\mu$ from both sides of the model, multiply by $h(\tau)$ and integrate. The left side becomes $f_t$.
#
# On the right, split $q_{t-1}$ into its three parts. Collecting terms,
#
# $$
# f_t = \phi + \sum_l \beta_l\, x_{tl} + \Psi f_{t-1} + \int h\, e_t + \ell_t,
# $$
#
# where
#
# $$
# \begin{aligned}
# \phi &= \int h(\tau) \Big[a(\tau) - \mu(\tau) + \int B(\tau, s) \mu(s)\, ds\Big] d\tau, \\
# \beta_l &= \int h\, b_l, \\
# \Psi &= \iint h(\tau) B(\tau, s) h(s)'\, ds\, d\tau, \\
# \ell_t &= \iint h(\tau) B(\tau, s) r_{t-1}(s)\, ds\, d\tau.
# \end{aligned}
# $$
#
# Nothing has been approximated yet, so the two sides must agree to rounding error.


# %%
def project(K):
    basis = fmidas.FPCA(K).fit(q, weights=w)
    f, h, mu = basis.transform(q), basis.functions, basis.mean
    remainder = q - basis.inverse_transform(f)
    phi = h @ (w * (a - mu + B @ (w * mu)))
    beta, Psi = (h * w) @ b.T, (h * w) @ (B * w) @ h.T
    shock = e[1:] @ (h * w).T
    leak = remainder[:-1] @ ((h * w) @ (B * w)).T
    explained = phi + x[1:] @ beta.T + f[:-1] @ Psi.T
    assert_allclose(f[1:], explained + shock + leak, atol=1e-10)
    return f, remainder, leak


f, remainder, leak = project(K)

# %% [markdown]
# The regression treats $u_t = \int h\, e_t + \ell_t$ as fresh noise. That is the approximation, and it has two costs.
#
# - This year's remainder $r_t$ is never predicted.
# - Last year's remainder *leaks* into the error through $\ell_t$, which can make $u_t$ serially correlated.
#
# The paper assumes that the curves lie in the span of the basis, so that both vanish. Otherwise both fade as $K$ grows.

# %% tags=["hide-input"]
counts = np.arange(1, 9)
parts = [project(count) for count in counts]
shock_variance = np.mean(e**2 @ w)
lost = np.array([[np.mean(r**2 @ w), np.mean(np.sum(l_t**2, axis=1))] for _, r, l_t in parts])
fig, ax = plt.subplots(figsize=(6.5, 3))
ax.semilogy(counts, lost / shock_variance, "o-", label=["remainder $r_t$", r"leak $\ell_t$"])
ax.set(xlabel="factors $K$", ylabel="mean square, over the shock's")
ax.legend()
fading = np.all(lost[-1] < lost[0]) and np.all(lost[:, 1] < lost[:, 0])
book.figure(
    fig,
    "In this smooth world, the remainder costs more than its leak into next year, and more factors shrink both."
    if fading
    else "What the remainder costs, this year and through its leak into the next.",
    alt="The remainder and the leak, as two lines on a log scale against the number of factors.",
)

# %% [markdown]
# ## 2. Line up the lags
#
# The equation above knows the whole year. In July we have seen only its first half.
#
# So $x_{t0}$ is the newest figure that the target year has, and in each earlier year it is the figure from the same point of that year. Each horizon has its own *direct* regression, and no indicator is ever forecast.

# %% tags=["remove-input"]
book.source(fmidas.lag_matrix)

# %% [markdown]
# To check, let a series hold its own dates, such as 2001.2 for the second quarter of 2001.

# %%
quarters = pd.period_range("1999Q1", "2003Q2", freq="Q")
dates = pd.Series(quarters.year + quarters.quarter / 10, quarters)
years = pd.period_range("2001", "2003", freq="Y")

expected = [[year + 0.2, year + 0.1, year - 1 + 0.4] for year in years.year]
assert_allclose(fmidas.lag_matrix(dates, years, 3), expected)

# %% [markdown]
# The factors' own lags follow the same rule. If last year is not yet published, every year is regressed on the year before last.
#
# ## 3. Tie the lags together
#
# In one equation, write $b$ for an indicator's lag coefficients. Let them follow a cubic in the lag that lands flat at zero on the last lag $L$.
#
# Zero value and zero slope at $L$ remove two of the cubic's four terms:
#
# $$
# b_l = \eta_2 (L - l)^2 + \eta_3 (L - l)^3.
# $$
#
# Let the rows of $W_{\mathrm{A}}$ be an orthonormal basis of those two shapes. Then $b = W_{\mathrm{A}}' \theta$, and
#
# $$
# b' x_t = \theta' (W_{\mathrm{A}} x_t) = \theta' z_t.
# $$
#
# The model is still linear. And as $\|b\| = \|\theta\|$, a prior that shrinks $\theta$ shrinks the lag coefficients by just as much.

# %% tags=["remove-input"]
book.source(fmidas.Almon.matrix)

# %% [markdown]
# The check fits a cubic to the coefficients that a random $\theta$ gives.

# %%
W_A = fmidas.Almon().matrix(lags)
theta = rng.standard_normal(2)
coefficients = W_A.T @ theta
cubic = np.polynomial.Polynomial.fit(range(lags), coefficients, 3)

assert_allclose(cubic(np.arange(lags)), coefficients, atol=1e-10)
assert_allclose([cubic(lags - 1), cubic.deriv()(lags - 1)], 0, atol=1e-10)
assert_allclose(np.linalg.norm(coefficients), np.linalg.norm(theta))

# %% [markdown]
# ## 4. Stack the years
#
# Put every indicator's $z_t$, and the lagged factors, side by side. One row for each year gives
#
# $$
# F = Z \Theta + U, \qquad u_t \sim N(0, \Omega).
# $$
#
# These are *seemingly unrelated regressions* (SUR), tied only by the correlation of their errors.
#
# Does that tie matter? With $W = \Omega^{-1}$, the likelihood peaks where $Z'(F - Z\Theta)W = 0$. If every equation has every regressor, $W$ cancels and we may fit them one by one.
#
# But the spike-and-slab prior gives each equation its own regressors. Then $W$ no longer cancels, and one equation's residuals help to fit another.

# %%
F, Z = f[1:], np.hstack([x[1:] @ W_A.T, f[:-1]])


def estimate(columns, Omega):
    """Generalized least squares, with these columns of Z in each equation."""
    X = block_diag(*(Z[:, chosen] for chosen in columns))
    weighted = X.T @ np.kron(np.linalg.inv(Omega), np.eye(T))
    return np.linalg.solve(weighted @ X, weighted @ F.T.ravel())


tied, untied = np.eye(K) + 2, np.eye(K)
everything = [range(Z.shape[1])] * K
own = [[0, 1, 2 + i] for i in range(K)]

assert_allclose(estimate(everything, tied), estimate(everything, untied), atol=1e-9)
assert not np.allclose(estimate(own, tied), estimate(own, untied), atol=1e-3)

# %% [markdown]
# ## 5. Remove the intercept
#
# The intercept $\phi$ should be neither shrunk nor dropped, so it has a flat prior.
#
# Let $H$ have $T - 1$ orthonormal rows that each add up to zero. (We use Helmert's contrasts.) Multiplying by $H$ wipes out a constant and leaves the errors independent:
#
# $$
# HF = HZ\,\Theta + HU.
# $$
#
# All that $H$ discards is the sample mean $\bar f$. It is independent of $HF$, and tells us about $\phi$ alone:
#
# $$
# \phi \mid \Theta, \Omega, F \sim N(\bar f - \Theta' \bar z,\; \Omega / T).
# $$
#
# So the sampler sees $T - 1$ periods and no intercept. A prediction at new regressors $z$ puts the intercept back, with its uncertainty:
#
# $$
# f \mid \Theta, \Omega, F \sim N\big(\bar f + \Theta'(z - \bar z),\; (1 + 1/T)\, \Omega\big).
# $$

# %% tags=["remove-input"]
book.source(fmidas.SpikeSlab.regress)

# %% [markdown]
# The check takes one equation with unit error variance and a normal prior on $\theta$. The long way adds a column of ones, with a prior precision of zero.

# %%
p, H = Z.shape[1], helmert(T)
y, z = 5 + F[:, 0], rng.standard_normal(p)

X, new = np.column_stack([np.ones(T), Z]), np.append(1, z)
V = np.linalg.inv(X.T @ X + np.diag([0] + [1] * p))
long_way = new @ V @ X.T @ y, 1 + new @ V @ new

V = np.linalg.inv((H @ Z).T @ (H @ Z) + np.eye(p))
gap = z - Z.mean(axis=0)
short_way = y.mean() + gap @ V @ (H @ Z).T @ (H @ y), 1 + 1 / T + gap @ V @ gap

assert_allclose(short_way, long_way)

# %% [markdown]
# (truncation-error)=
# ## 6. Put the remainder back
#
# A nowcast of the factors gives the curve $\mu + h' f$, but the real curve also has its remainder $r$. The paper leaves $r$ out, so its bands are too narrow unless $K$ factors span the curves.
#
# How large will $r$ be? The sample's own remainders are too small a guide, because the basis was chosen to make them small. So we replay the last $n$ years (half of the sample, and at most 20). For each, we fit the basis to the years that a nowcast of it would have had, and keep what that basis misses, $\hat r_t$.
#
# Every predictive draw then gets a remainder of its own, with the same second moments:
#
# $$
# r = \frac{1}{\sqrt n} \sum_t \varepsilon_t\, \hat r_t, \qquad \varepsilon_t \sim N(0, 1).
# $$
#
# The models do this by default, and `truncation_error=False` gives the paper's version. The remainder is taken to be independent of the factors, and its size to be known.
#
# The check uses incomes whose level and spread both move, and keeps one factor, which is too few. The band for the Gini coefficient must widen.

# %%
known = fmidas.simulate_dataset(seed=seed).as_of("2020-01")


def gini_band(truncation_error):
    model = fmidas.BVAR(factors=1, draws=500, truncation_error=truncation_error)
    band = model.fit(known, 2019).statistics().loc["gini"]
    return band["upper"] - band["lower"]


assert gini_band(True) > gini_band(False)

# %% [markdown]
# Next, {doc}`appendix_triangular` gives $\Omega$ a prior.
