# %% [markdown]
# (appendix-ridge)=
# # The ridge prior and its marginal likelihood
#
# How hard should a prior shrink, and can the data tell us? For the ridge prior they can, and with no Markov chain, because a prior that shrinks every coefficient and drops none leaves a formula for all that we want.
#
# This appendix derives those formulas. They serve `BVAR`, `RidgeUnrestricted` and `RidgeAlmon`.
#
# It builds on {doc}`shrinkage` and {doc}`appendix_triangular`. The source writes `X` and `Phi` for our $Z$ and $\Theta$. All data are simulated.

# %% tags=["parameters", "hide-cell"]
seed = 0  # seed of the simulated regression
periods = 30  # T
indicators = 6  # series in the regression
lags = 8  # lags of each, so by default there are more regressors than periods

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from fmidas import book
from fmidas.samplers import conjugate

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## The prior
#
# For $F = Z\Theta + U$, let
#
# $$
# \operatorname{vec} \Theta \mid \Omega \sim N(\operatorname{vec} \Theta_0,\; \Omega \otimes V), \qquad
# \Omega \sim \mathrm{IW}(S, v_0).
# $$
#
# The centre $\Theta_0$ is 0.8 on each factor's own first lag, and zero elsewhere. The matrix $V$ is diagonal, with one entry $v_r$ for each regressor:
#
# | regressor | $v_r$ |
# |---|---|
# | the intercept | $\kappa_1$ |
# | the $n$-th newest lag of a factor | $\kappa_2 / (s^2 n^{\kappa_3})$ |
# | the $n$-th newest figure of an indicator | $\kappa_4 / (s^2 n^{\kappa_5})$ |
# | an Almon regressor | $\kappa_4 / s^2$ |
#
# Here $s^2$ is that series' AR(1) residual variance, which cancels its units. The paper calls the five hyperparameters $\theta_1, \dots, \theta_5$, and so does a nowcast's `settings`.
#
# From now on we work with $E = F - Z\Theta_0$ and $\Delta = \Theta - \Theta_0$, so that $E = Z\Delta + U$ and the prior is centred on zero.
#
# Our example has three equations and indicators alone, drawn from this prior.

# %%
T, K, p = periods, 3, indicators * lags
s2, v0 = np.array([0.5, 1.0, 2.0]), K + 2
n = np.tile(np.arange(1, lags + 1), indicators)
v = 0.3 / n**2

root = np.linalg.cholesky(stats.invwishart(v0, np.diag(s2)).rvs(random_state=rng))
Delta = np.sqrt(v)[:, None] * rng.standard_normal((p, K)) @ root.T
Z_all = rng.standard_normal((T + 1, p))
E_all = Z_all @ Delta + rng.standard_normal((T + 1, K)) @ root.T
E, Z, z = E_all[:-1], Z_all[:-1], Z_all[-1]

# %% [markdown]
# ## Integrate out the coefficients
#
# Given $\Omega$, both $Z\Delta$ and $U$ are normal, with covariance $\Omega$ across equations. Across periods their covariances are $ZVZ'$ and $I$. So
#
# $$
# \operatorname{vec} E \mid \Omega \sim N(0,\; \Omega \otimes C), \qquad C = I + ZVZ'.
# $$
#
# This is convenient, because $C$ is $T \times T$ however many regressors there are. Written out,
#
# $$
# p(E \mid \Omega) = (2\pi)^{-TK/2}\, |C|^{-K/2}\, |\Omega|^{-T/2}
# \exp\big(-\tfrac12 \operatorname{tr} \Omega^{-1} E' C^{-1} E\big).
# $$
#
# ## Integrate out the covariance
#
# Multiply by the prior of $\Omega$. The powers of $|\Omega|$ add up, and so do the traces. What results is another inverse Wishart:
#
# $$
# \Omega \mid E \sim \mathrm{IW}(\bar S, v_0 + T), \qquad \bar S = S + E' C^{-1} E.
# $$
#
# Its integral is the ratio of the two normalizing constants, which is the marginal likelihood:
#
# $$
# p(E) = \pi^{-TK/2}\, \frac{\Gamma_K\big(\frac{v_0 + T}{2}\big)}{\Gamma_K\big(\frac{v_0}{2}\big)}\;
# |S|^{v_0/2}\; |C|^{-K/2}\; |\bar S|^{-(v_0 + T)/2}.
# $$
#
# $\Gamma_K$ is the multivariate gamma function. Only the last two terms depend on $V$. A looser prior raises $|C|$, which is the price of complexity, and lowers $|\bar S|$, which is the reward for fit.
#
# Forming $C$ would lose digits, so the code takes $C = R'R$ from a QR factorization instead.

# %% tags=["remove-input"]
book.source(conjugate.stacked_regressors, conjugate.log_marginal_likelihood)

# %% [markdown]
# The check takes another road. By Bayes' rule, $p(E)$ is likelihood times prior over posterior, at *any* values of the parameters. We use the textbook posterior, with its $p \times p$ matrix, and SciPy's densities.

# %%
V_bar = np.linalg.inv(Z.T @ Z + np.diag(1 / v))
mean = V_bar @ Z.T @ E
S_bar = np.diag(s2) + (E - Z @ mean).T @ (E - Z @ mean) + mean.T / v @ mean

normal, wishart = stats.matrix_normal.logpdf, stats.invwishart.logpdf
Omega = root @ root.T
likelihood = normal(E, Z @ Delta, np.eye(T), Omega)
prior = normal(Delta, 0 * Delta, np.diag(v), Omega) + wishart(Omega, v0, np.diag(s2))
posterior = normal(Delta, mean, V_bar, Omega) + wishart(Omega, v0 + T, S_bar)

value, gradient = conjugate.log_marginal_likelihood(E, Z, v, s2, v0)
assert_allclose(value, likelihood + prior - posterior)

# %% [markdown]
# ## The gradient
#
# Let $Z_r$ be column $r$ of $Z$. A small change in $v_r$ changes $C$ by $Z_r Z_r'\, dv_r$.
#
# We need two rules: $d \log|M| = \operatorname{tr} M^{-1} dM$, and $d(M^{-1}) = -M^{-1} (dM) M^{-1}$. They give
#
# $$
# \frac{\partial \log|C|}{\partial v_r} = Z_r' C^{-1} Z_r, \qquad
# \frac{\partial \log|\bar S|}{\partial v_r} = -m_r' \bar S^{-1} m_r, \qquad
# m_r = E' C^{-1} Z_r.
# $$
#
# Therefore
#
# $$
# \frac{\partial \log p(E)}{\partial \log v_r}
# = \frac{v_r}{2} \Big[(v_0 + T)\, \underbrace{m_r' \bar S^{-1} m_r}_{\text{fit}}
# - K\, \underbrace{Z_r' C^{-1} Z_r}_{\text{complexity}}\Big].
# $$
#
# These are the last lines of the function above. They reuse its factorization, so we need no automatic differentiation.


# %%
def log_evidence(v):
    return conjugate.log_marginal_likelihood(E, Z, v, s2, v0)[0]


steps = 1e-5 * np.eye(p)
slopes = [(log_evidence(v * np.exp(d)) - log_evidence(v / np.exp(d))) / 2e-5 for d in steps]

assert_allclose(gradient, slopes, atol=1e-6)

# %% [markdown]
# ## Climb to the top
#
# Every $\log v_r$ is linear in $(\log\kappa_1, \log\kappa_2, \kappa_3, \log\kappa_4, \kappa_5)$. For an indicator,
#
# $$
# \log v_r = -\log s^2 + \log\kappa_4 - \kappa_5 \log n.
# $$
#
# So the chain rule is one product with a fixed matrix of exponents.

# %% tags=["remove-input"]
book.source(conjugate.tune_variances)

# %% [markdown]
# Our example has only $\kappa_4$ and $\kappa_5$, so a grid can check the climb.

# %%
exponents = np.column_stack([np.ones(p), -np.log(n)])
starts, bounds = np.array([[-6.0, 1.0], [-2.0, 1.0]]), np.array([[-14.0, 7.0], [0.0, 6.0]])
best, tuned = conjugate.tune_variances(E, Z, np.ones(p), exponents, starts, bounds, s2, v0)

sizes, decays = np.linspace(-8, 3, 28), np.linspace(0, 6, 19)
surface = np.array([[log_evidence(np.exp(exponents @ [a, b])) for a in sizes] for b in decays])

assert log_evidence(tuned) >= surface.max() - 1e-6

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(6.5, 3.3))
below = log_evidence(tuned) - surface
lines = ax.contour(sizes, decays, below, [2, 5, 10, 20, 40], colors="0.55", linewidths=0.8)
ax.clabel(lines, fmt=lambda level: f"−{level:g}", fontsize=8)
ax.plot(*best, "o", color=book.COLORS["ridge_almon"], label="the library's choice")
ax.plot(np.log(0.3), 2, "kx", label="the truth")
ax.set(xlabel=r"looseness, $\log \kappa_4$", ylabel=r"decay over the lags, $\kappa_5$")
ax.legend(loc="upper left", frameon=True)
book.figure(
    fig,
    "The log marginal likelihood, less its maximum. Where the indicators are shrunk away it is flat, and a climb could stall, so the library climbs from two starts.",
    alt="Contours of the log marginal likelihood, with the chosen hyperparameters marked, and the true ones shown by a cross.",
)

# %% [markdown]
# The search keeps each $\log \kappa$ between $-14$ and $7$, and each decay between 0 and 6. The winner is then treated as known, so the bands leave out its uncertainty.
#
# ## Predict
#
# A new period has $e = \Delta' z + u$. Given $\Omega$, it is jointly normal with $E$: its own variance is $(1 + z'Vz)\,\Omega$, and its covariance with the past periods is $\Omega \otimes ZVz$.
#
# Conditioning on $E$,
#
# $$
# e \mid \Omega, E \sim N(\bar\Delta' z,\; \rho\, \Omega),
# $$
#
# where
#
# $$
# \bar\Delta = V Z' C^{-1} E, \qquad \rho = 1 + z'Vz - z'VZ' C^{-1} ZVz.
# $$
#
# Averaging over $\Omega \mid E$ gives a multivariate $t$, with $\nu = v_0 + T - K + 1$ degrees of freedom and shape $\rho \bar S / \nu$. Each draw is a normal over the root of a chi-square, and the draws are independent.

# %% tags=["remove-input"]
book.source(conjugate.ridge_posterior, conjugate.Predictive)

# %% [markdown]
# A predictive density is the marginal likelihood with the new period, over that without it. That checks the formulas. To check the draws, we use the fact that a multivariate $t$'s squared distance has an $F$ law.

# %%
shift, law = conjugate.ridge_posterior(E, Z, z, v, s2, v0)
nu = law.dof - K + 1
shape = law.inflation * law.scale / nu
with_new = conjugate.log_marginal_likelihood(E_all, Z_all, v, s2, v0)[0]

assert_allclose(shift, mean, atol=1e-10)
assert_allclose(stats.multivariate_t(law.mean, shape, nu).logpdf(E_all[-1]), with_new - value)

errors = law.draw(50_000, rng) - law.mean
distances = np.sum(errors @ np.linalg.inv(shape) * errors, axis=1)
assert stats.kstest(distances / K, stats.f(K, nu).cdf).pvalue > 1e-4

# %% [markdown]
# ## The flat prior
#
# `FlatVAR` takes the prior $|\Omega|^{-(K+1)/2}$, flat in $\Theta$. The same steps give least squares for $\bar\Delta$, the residuals' cross products for $\bar S$, and $\rho = 1 + z'(Z'Z)^{-1}z$.
#
# One thing differs. With no prior to lean on, each coefficient uses up a period, so $\Omega$ has $T - p$ degrees of freedom.

# %% tags=["remove-input"]
book.source(conjugate.flat_posterior)

# %% [markdown]
# With one equation and one slope, this must be the prediction interval of a first course in regression.

# %%
x, y = Z[:, 0], E[:, 0]
line = stats.linregress(x, y)
variance = np.sum((y - line.intercept - line.slope * x) ** 2) / (T - 2)
spread = variance * (1 + 1 / T) + (line.stderr * (2 - x.mean())) ** 2

_, law = conjugate.flat_posterior(y[:, None], np.column_stack([np.ones(T), x]), np.array([1, 2]))
assert_allclose(
    [law.mean[0], law.inflation * law.scale[0, 0] / law.dof, law.dof],
    [line.intercept + 2 * line.slope, spread, T - 2],
)

# %% [markdown]
# {ref}`The samplers' proofs <proofs>` add a test of coverage for both priors.
