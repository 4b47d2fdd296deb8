# %% [markdown]
# (appendix-conditionals)=
# # Every conditional
#
# A Gibbs sampler draws one block of parameters at a time, given all the others. This appendix derives each block's conditional, shows the function that draws from it, and checks that function against the model. It then derives the moves that speed the sweep up, and lists all that a default run does. {doc}`proofs` tests the sampler as a whole.
#
# It builds on {doc}`gibbs` and {doc}`appendix_triangular`, and its symbols are in {ref}`notation`. Where a formula differs from the paper's, {doc}`departures` says why.

# %% tags=["parameters", "hide-cell"]
seed = 0  # seed of the simulated regression and of every draw
periods = 12  # T; with few periods, a mistake in a prior shows
draws = 4000  # draws from each conditional in its check

# %% tags=["hide-cell"]
from itertools import pairwise
from types import FunctionType, SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats

from fmidas import SpikeSlab, SpikeSlabPrior, book
from fmidas.samplers import conditionals, moves
from fmidas.samplers.chain import Chain, Design, burn_in, resolve_prior, share_lambda

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## One density holds everything
#
# With $U = F - Z\Theta$, the model is
#
# $$
# \begin{aligned}
# u_i &\sim N(U_{<i}\, \alpha_i,\; \sigma_i^2 I), &
# \alpha_{ik} &\sim N(0,\; \sigma_i^2 / s_k^2), \\
# \theta_{ij} &\sim \pi_i\, \delta_0 + (1 - \pi_i)\, N(0,\; \sigma_i^2 \tau_{ij}^2 I), &
# \sigma_i^2 &\sim \mathrm{IG}\big(\tfrac{v_0 + i - K}{2}, \tfrac{s_i^2}{2}\big), \\
# \tau_{ij}^2 &\sim \mathrm{Gamma}\big(\tfrac{g_j + 1}{2}, \tfrac{\lambda_{ij}^2}{2}\big), &
# \pi_i &\sim \mathrm{Beta}(c, d).
# \end{aligned}
# $$
#
# The product of all these is the joint density. A conditional is the same product, read as a function of one block. So each derivation has one move: keep the terms that hold the block, and recognize what is left.
#
# Our example has three equations, and groups of one, two and three regressors. The checks rest on this plain statement of the joint density, which uses none of the sampler's formulas.

# %%
T, K, sizes = periods, 3, np.array([1, 2, 3])
s2, v0, c, d = np.array([0.4, 2.5, 9.0]), 6.0, 2.0, 1.5

design = Design(rng.standard_normal((T, 6)) + rng.standard_normal((T, 1)), sizes)
Z, F = design.Z, rng.standard_normal((T, K)) @ [[1.0, 1, -1], [0, 1, 2], [0, 0, 1]]


def log_joint(s):
    U, sigma2 = F - Z @ s.theta.T, s.sigma2[:, None]
    slab = stats.norm.logpdf(s.theta, 0, np.sqrt(sigma2 * s.tau2).repeat(sizes, axis=1))
    terms = [
        stats.norm.logpdf(U, U @ s.alpha.T, np.sqrt(s.sigma2)),
        np.tril(stats.norm.logpdf(s.alpha, 0, np.sqrt(sigma2 / s2)), -1),
        slab[s.included.repeat(sizes, axis=1)],
        np.log(np.where(s.included.T, 1 - s.pi, s.pi)),
        stats.invgamma.logpdf(s.sigma2, (v0 + np.arange(1, K + 1) - K) / 2, scale=s2 / 2),
        stats.gamma.logpdf(s.tau2, (sizes + 1) / 2, scale=2 / s.lambda2),
        stats.beta.logpdf(s.pi, c, d),
    ]
    return sum(np.sum(term) for term in terms)


# %% [markdown]
# The folded cell puts a chain in an arbitrary state, and defines these helpers:
#
# - `changed` copies the state with one entry changed, and `joint` is the log joint density there.
# - `sample` calls one of the sampler's functions again and again.
# - `agrees` normalizes a density by quadrature, and compares draws with it by a Kolmogorov-Smirnov test. `is_normal` does the same for a normal law.

# %% tags=["hide-input"]
# The sampler's own source, run by Python: compiling each function alone would take longer.
space = {**vars(conditionals), **vars(moves)}
for name, function in list(space.items()):
    if hasattr(function, "py_func"):
        space[name] = FunctionType(function.py_func.__code__, space)
sampler = SimpleNamespace(**space)

prior = SpikeSlabPrior("gamma", s2, v0, c, d, penalty_shape=5.0, penalty_rate=1.5)
prior = resolve_prior(prior, F, design)
chain = Chain(F, design, prior, rng)
data, state = chain.data, chain.state
state.included[:] = [[True, True, False], [False, True, True], [True, True, False]]
state.theta[:] = rng.normal(0, 0.5 / np.sqrt(T), (K, 6)) * state.included.repeat(sizes, axis=1)
state.alpha[:] = np.tril(rng.uniform(-1, 1, (K, K)), -1)
state.tau2[:] = rng.uniform(0.2, 0.5, (K, 3))
chain.condition_on(F)


def changed(state, name, index, value):
    part = getattr(state, name).copy()
    part[index] = value
    return state._replace(**{name: part})


def joint(name, index, value):
    return log_joint(changed(state, name, index, value))


def sample(function, *arguments, read):
    values = []
    for _ in range(draws):
        result = function(rng, *arguments)
        values.append(result if read is None else np.copy(read()))
    return np.array(values)


def agrees(values, log_density):
    grid = np.geomspace(values.min() / 2, values.max(), 150)
    logs = np.array([log_density(x) for x in grid]) + np.log(grid)
    cdf = integrate.cumulative_simpson(np.exp(logs - logs.max()), initial=0)
    return stats.kstest(values, lambda x: np.interp(x, grid, cdf / cdf[-1])).pvalue > 1e-4


def is_normal(values, law):
    white = np.linalg.solve(np.linalg.cholesky(law.cov), (values - law.mean).T)
    return all(stats.kstest(row, "norm").pvalue > 1e-4 for row in white)


# %% [markdown]
# ## The coefficients of a group
#
# ### The likelihood
#
# The coefficients $\theta_{ij}$ move $u_i$, and through it every later equation. It is easiest to take the equations together. With $W = A' \Sigma^{-1} A$, the log likelihood is $-\tfrac12 \operatorname{tr} U W U'$, plus a constant.

# %% tags=["remove-input"]
book.source(sampler.update_precision)

# %% [markdown]
# Let $U^0$ be the errors with $\theta_{ij}$ set to zero. Then $U$ is $U^0$ with $Z_j \theta_{ij}$ taken from column $i$, and
#
# $$
# -\tfrac12 \operatorname{tr} U W U' = -\tfrac12 \operatorname{tr} U^0 W U^{0\prime}
# + \theta_{ij}'\, c - \tfrac12 W_{ii}\, \theta_{ij}' Z_j' Z_j\, \theta_{ij}.
# $$
#
# Here $c$ is $Z_j'$ times column $i$ of $U^0 W$. In terms of the current errors,
#
# $$
# c = \underbrace{W_{ii}\, (Z_j' u_i + Z_j' Z_j\, \theta_{ij})}_{\text{its own equation}}
# + \underbrace{\textstyle\sum_{k \ne i} W_{ik}\, Z_j' u_k}_{\text{the others}}.
# $$
#
# ### The slab
#
# The slab's prior adds $-\theta_{ij}' \theta_{ij} / 2v$, where $v = \sigma_i^2 \tau_{ij}^2$. Completing the square,
#
# $$
# \theta_{ij} \mid \gamma_{ij} = 1 \sim N(P^{-1} c,\; P^{-1}), \qquad P = W_{ii}\, Z_j' Z_j + I / v.
# $$
#
# Before sampling, we rotate each group by the eigenvectors of $Z_j' Z_j$, which makes $P$ diagonal. The prior is the same in every direction, so it does not notice. The draws are rotated back at the end.
#
# The data enter only through $Z'U$. When a coefficient moves, one row of $Z'Z$ brings that up to date, so no step loops over the periods.

# %% tags=["remove-input"]
book.source(sampler.slab_terms, sampler.draw_slab, sampler.set_coefficient)

# %% [markdown]
# If the formula is right, the joint density over this normal is the same at every $\theta_{ij}$. We check that for the second group of the second equation, and then check the draws.

# %%
i, j, group = 1, 1, design.groups[1]
A = np.eye(K) - state.alpha
W, v = A.T / state.sigma2 @ A, state.sigma2[i] * state.tau2[i, j]
without = changed(state, "theta", (i, group), 0)

P = W[i, i] * Z[:, group].T @ Z[:, group] + np.eye(2) / v
shift = Z[:, group].T @ (F - Z @ without.theta.T) @ W[:, i]
slab = stats.multivariate_normal(np.linalg.solve(P, shift), np.linalg.inv(P))

gaps = [joint("theta", (i, group), x) - slab.logpdf(x) for x in rng.standard_normal((8, 2))]
assert_allclose(gaps, gaps[0])

sampler.update_precision(state)
state.others[:] = np.delete(W[i], i) @ np.delete(state.UZ, i, axis=0)  # as draw_theta does
found = sample(sampler.draw_slab, data, state, i, j, read=lambda: state.theta[i, group])
assert is_normal(found, slab)

# %% [markdown]
# ## Spike or slab?
#
# We cannot draw $\gamma_{ij}$ given $\theta_{ij}$, since each would only confirm the other. So we integrate $\theta_{ij}$ out, draw $\gamma_{ij}$, and then draw $\theta_{ij}$ given it.
#
# Measure the likelihood against its value at zero. The spike then scores 1. The slab scores a normal integral, the Bayes factor
#
# $$
# B = \int (2\pi v)^{-g_j/2} \exp\big(\theta' c - \tfrac12 \theta' P \theta\big)\, d\theta
# = |vP|^{-1/2} \exp\big(\tfrac12\, c' P^{-1} c\big).
# $$
#
# The exponent rewards the group's fit, and the determinant charges for its freedom. The odds of the slab are $B\, (1 - \pi_i) / \pi_i$.
#
# Take a uniform number $u$, and choose the slab if its odds exceed $u / (1 - u)$. Squared and in logs, that is
#
# $$
# c' P^{-1} c > \log\Big[\, |vP|\, \Big(\frac{u}{1 - u} \cdot \frac{\pi_i}{1 - \pi_i}\Big)^2\, \Big].
# $$
#
# This form needs one logarithm, and has no exponential to overflow.

# %% tags=["remove-input"]
book.source(sampler.draw_inclusion, sampler.draw_theta)

# %% [markdown]
# The constant gap of the last check *is* the log of the slab's integral, so it checks $B$. We then choose $\pi_i$ to make the slab's probability 0.3, and count.

# %%
B = np.exp(shift @ slab.mean / 2) / np.sqrt(np.linalg.det(v * P))
spike = log_joint(changed(without, "included", (i, j), False))
assert_allclose(np.exp(gaps[0] - spike), B * (1 - state.pi[i]) / state.pi[i])

tilted = changed(state, "pi", i, B / (B + 0.3 / 0.7))
found = sample(sampler.draw_inclusion, data, tilted, i, j, read=None)
assert stats.binomtest(int(found.sum()), draws, 0.3).pvalue > 1e-4

# %% [markdown]
# ## The errors' links
#
# Given $\Theta$, the errors are known, and $u_i = U_{<i}\, \alpha_i + \varepsilon_i$ is an ordinary regression. With $S_{<i} = \operatorname{diag}(s_1^2, \dots, s_{i-1}^2)$, the terms that hold $\alpha_i$ are
#
# $$
# -\frac{\|u_i - U_{<i}\, \alpha_i\|^2 + \alpha_i' S_{<i}\, \alpha_i}{2 \sigma_i^2}.
# $$
#
# Completing the square again,
#
# $$
# \alpha_i \sim N(V U_{<i}' u_i,\; \sigma_i^2 V), \qquad V^{-1} = U_{<i}' U_{<i} + S_{<i}.
# $$
#
# One factorization serves all the equations. Let $LL' = U'U + S$, with $L$ lower triangular. Its leading block gives $V^{-1} = L_{<i} L_{<i}'$. The start of its row $i$, which we call $l_i$, satisfies $L_{<i}\, l_i = U_{<i}' u_i$.
#
# So a draw is the solution of $L_{<i}'\, \alpha_i = l_i + \sigma_i\, e$, for a standard normal $e$.

# %% tags=["remove-input"]
book.source(
    sampler.update_residual_products, sampler.factorize_residual_products, sampler.draw_alpha
)

# %% [markdown]
# The check is the same as the slab's, for the last equation.

# %%
i, U = 2, F - Z @ state.theta.T
V = np.linalg.inv(U[:, :i].T @ U[:, :i] + np.diag(s2[:i]))
centre = V @ U[:, :i].T @ U[:, i]
links = stats.multivariate_normal(centre, state.sigma2[i] * V)

gaps = [joint("alpha", np.s_[i, :i], x) - links.logpdf(x) for x in rng.standard_normal((8, i))]
assert_allclose(gaps, gaps[0])

sampler.update_residual_products(data, state)
sampler.factorize_residual_products(prior, state)
assert is_normal(sample(sampler.draw_alpha, state, i, read=lambda: state.alpha[i, :i]), links)

# %% [markdown]
# ## The error variances
#
# Four terms hold $\sigma_i^2$. Each has the form $(\sigma_i^2)^{-n/2} \exp(-q / 2\sigma_i^2)$, and the prior has one more factor $1 / \sigma_i^2$.
#
# | term | count $n$ | squares $q$ |
# |---|---|---|
# | its own prior | $v_0 + i - K$ | $s_i^2$ |
# | the likelihood | $T$ | $\lVert u_i - U_{<i}\, \alpha_i \rVert^2$ |
# | the prior of $\alpha_i$ | $i - 1$ | $\alpha_i' S_{<i}\, \alpha_i$ |
# | the slabs | $\tilde G_i$ | $\sum_j \theta_{ij}' \theta_{ij} / \tau_{ij}^2$ |
#
# Counts add up, and so do squares. Given $\alpha_i$, the conditional is $\mathrm{IG}(\sum n / 2,\; \sum q / 2)$.
#
# We can do better, by integrating $\alpha_i$ out. That integral is normal. It cancels the count $i - 1$, and leaves the first three squares at their minimum over $\alpha_i$, which is $L_{ii}^2$. So
#
# $$
# \sigma_i^2 \sim \mathrm{IG}\Big(\frac{v_0 + i - K + T + \tilde G_i}{2},\;
# \frac{L_{ii}^2 + \sum_j \theta_{ij}' \theta_{ij} / \tau_{ij}^2}{2}\Big).
# $$
#
# Drawing $\alpha_i$ straight afterwards makes the pair one block.

# %% tags=["remove-input"]
book.source(sampler.draw_sigma2)

# %% [markdown]
# Dividing the joint density by the conditional of $\alpha_i$ integrates $\alpha_i$ out, so the check needs none of this algebra.


# %%
def without_alpha(x):
    return joint("sigma2", i, x) - stats.multivariate_normal.logpdf(state.alpha[i, :i], centre, x * V)


found = sample(sampler.draw_sigma2, data, prior, state, i, read=lambda: state.sigma2[i])
assert agrees(found, without_alpha)

# %% [markdown]
# ## The slabs' variances
#
# If the group is **excluded**, $\tau_{ij}^2$ appears in its own prior and nowhere else. We draw it from that prior, which is a $\chi^2$ with $g_j + 1$ degrees of freedom, over $\lambda_{ij}^2$.
#
# If the group is **included**, the slab's density joins in. Drop the indices, and write $x = \tau^2$:
#
# $$
# x^{(g - 1)/2} e^{-\lambda^2 x / 2} \cdot x^{-g/2} e^{-\theta'\theta / 2\sigma^2 x}
# = x^{-1/2} \exp\Big(-\frac{\lambda^2 x}{2} - \frac{\theta'\theta}{2 \sigma^2 x}\Big).
# $$
#
# Change the variable to $y = 1/x$, whose Jacobian is $y^{-2}$. The density becomes
#
# $$
# y^{-3/2} \exp\Big(-\frac{\lambda^2}{2y} - \frac{\theta'\theta}{2 \sigma^2}\, y\Big),
# \qquad \text{so} \qquad
# \frac{1}{\tau^2} \sim \mathrm{InvGauss}\Big(\frac{\lambda \sigma}{\|\theta\|},\; \lambda^2\Big).
# $$
#
# To draw it, we use the fact that $\ell (y - m)^2 / m^2 y$ is a squared standard normal when $y \sim \mathrm{InvGauss}(m, \ell)$. A normal draw thus gives two roots, and a uniform draw picks one.

# %% tags=["remove-input"]
book.source(sampler.draw_tau2, sampler.chi_square, sampler.reciprocal_inverse_gaussian)

# %% [markdown]
# The second group of the last equation is included, and the third is not.

# %%
for j in (1, 2):
    found = sample(sampler.draw_tau2, data, state, i, j, read=lambda j=j: state.tau2[i, j])
    assert agrees(found, lambda x, j=j: joint("tau2", (i, j), x))

# %% [markdown]
# ## The probability of the spike
#
# Each excluded group contributes $\pi_i$, and each included one $1 - \pi_i$. With $n_i = \sum_j \gamma_{ij}$, these add to the prior's two powers:
#
# $$
# \pi_i \sim \mathrm{Beta}(c + G - n_i,\; d + n_i).
# $$

# %% tags=["remove-input"]
book.source(sampler.draw_pi)

# %%
found = sample(sampler.draw_pi, prior, state, i, read=lambda: state.pi[i])
assert agrees(found, lambda x: joint("pi", i, x))

# %% [markdown]
# ## The penalty
#
# The penalty appears only in the prior of $\tau^2$, as
#
# $$
# (\lambda^2)^{(g + 1)/2}\, e^{-\lambda^2 \tau^2 / 2}.
# $$
#
# It can be fixed, given a prior, shared by the groups, or tuned.
#
# ### With a prior
#
# A $\mathrm{Gamma}(a, b)$ prior on $\lambda^2$ has the same form, so the conditional is $\mathrm{Gamma}\big(a + \tfrac{g + 1}{2},\; b + \tfrac{\tau^2}{2}\big)$.
#
# If the group is excluded, $\lambda^2$ and $\tau^2$ would only hold each other back. So we integrate $\tau^2$ out, which leaves the prior of $\lambda^2$, and draw $\tau^2$ straight afterwards.

# %% tags=["remove-input"]
book.source(sampler.draw_lambda2)

# %%
j, hyperprior = 1, stats.gamma(prior.a, scale=1 / prior.b)
found = sample(sampler.draw_lambda2, data, prior, state, i, j, read=lambda: state.lambda2[i, j])
assert agrees(found, lambda x: joint("lambda2", (i, j), x) + hyperprior.logpdf(x))

# %% [markdown]
# (shared-penalty)=
# ### Shared
#
# A few dozen periods say little about the penalty of one group, but all the groups together say more. So `penalty="shared"` gives equation $i$ a single $\lambda_i$, and the terms of its included groups multiply:
#
# $$
# \lambda_i^2 \sim \mathrm{Gamma}\Big(a + \sum_j \gamma_{ij} \frac{g_j + 1}{2},\; \frac{b}{M} + \sum_j \gamma_{ij} \frac{\tau_{ij}^2}{2}\Big).
# $$
#
# The prior's rate is $b / M$, where $M$ adds up the groups' mean squares. That frees it from the regressors' units, and keeps the total signal that it expects the same however many groups there are. By default $a = b = 1$, and $c = d = 1$, so that the data also say how many groups matter.

# %% tags=["remove-input"]
book.source(sampler.draw_shared_lambda2)

# %% [markdown]
# To integrate an excluded $\tau^2$ out, the check divides the joint density by its prior.


# %%
def shared(x):
    excluded = stats.gamma.logpdf(state.tau2[i], (sizes + 1) / 2, scale=2 / x)[~state.included[i]]
    return joint("lambda2", i, x) - excluded.sum() + hyperprior.logpdf(x)


found = sample(sampler.draw_shared_lambda2, data, prior, state, i, read=lambda: state.lambda2[i, 0])
assert agrees(found, shared)

# %% [markdown]
# (tuned-penalty)=
# ### Tuned
#
# The default, as in the paper, looks for each group's $\omega = \log \lambda$ that maximizes the marginal likelihood.
#
# The slope of a log marginal likelihood is the posterior mean of the slope of the log joint density. We may take that slope with $\lambda^2 \tau^2$ held fixed, because its $\chi^2$ prior does not depend on $\lambda$. The slab's variance $v$ is then in proportion to $e^{-2\omega}$, and only the slab's density moves:
#
# $$
# \frac{\partial \log p(F)}{\partial \omega} = E\Big[\gamma \Big(g - \frac{\theta'\theta}{v}\Big) \;\Big|\; F\Big].
# $$
#
# Each sweep that includes the group gives one noisy value of the inner bracket. To make it less noisy, we replace $\theta'\theta$ by its conditional mean, $\|P^{-1} c\|^2 + \operatorname{tr} P^{-1}$.
#
# At the $n$-th such sweep we step along this slope by $n^{-0.6}$. Such steps add up to infinity, so they can go anywhere, but their squares do not, so the noise dies out. Lest an early step fly off, none may exceed 1, and $\omega$ stays within $1 + \tfrac12 \log n$ of its start.

# %% tags=["remove-input"]
book.source(sampler.adapt_lambda2)

# %% [markdown]
# The check compares the thousandth step with a numerical slope of the log Bayes factor, which is the joint density with $\theta$ integrated out.

# %%
omega = prior.omega0[j]
state.omega[i, j], state.lambda2[i, j], state.visits[i, j] = omega, np.exp(2 * omega), 999
A = np.eye(K) - state.alpha
W = A.T / state.sigma2 @ A
sampler.update_precision(state)
state.others[:] = np.delete(W[i], i) @ np.delete(state.UZ, i, axis=0)


def log_bayes_factor(h):
    """With omega raised by h, and so the slab's variance cut by exp(2h)."""
    v = state.sigma2[i] * state.tau2[i, j] * np.exp(-2 * h)
    P = W[i, i] * Z[:, group].T @ Z[:, group] + np.eye(2) / v
    shift = Z[:, group].T @ (F - Z @ changed(state, "theta", (i, group), 0).theta.T) @ W[:, i]
    return (shift @ np.linalg.solve(P, shift) - np.linalg.slogdet(v * P)[1]) / 2


slope = (log_bayes_factor(1e-5) - log_bayes_factor(-1e-5)) / 2e-5
sampler.adapt_lambda2(data, prior, state, i, j)
assert_allclose(state.omega[i, j] - omega, np.clip(1000**-0.6 * slope, -1, 1), atol=1e-7)

# %% [markdown]
# ### The chains agree on it, and then hold it
#
# With one penalty for each group and equation, the marginal likelihood can have several peaks. Chains that climbed different ones would sample different posteriors, and never agree.
#
# So the chains meet from time to time, and all take the mean of their $\omega$. They meet at fixed sweeps, so the number of threads changes nothing.
#
# The tuning ends with the burn-in. Where the marginal likelihood is nearly flat, $\lambda$ would otherwise creep on for ever, and early and late draws would come from different posteriors.

# %% tags=["remove-input"]
book.source(burn_in, share_lambda)

# %% [markdown]
# This has a price. $\hat R$ says whether the chains agree *at the penalty that they hold*. It cannot say whether the tuning reached a peak, or the highest one, so another seed can give a different nowcast by more than the effective sample size suggests. Like all empirical Bayes, the bands also leave out the uncertainty about $\lambda$.
#
# A fixed, `"gamma"` or `"shared"` penalty is not tuned, and has none of these faults.
#
# ## The sweep
#
# That is every block, and one sweep draws them all. It is a complete sampler, and the one that `sample_spike_slab` runs unless asked for more.

# %% tags=["remove-input"]
book.source(sampler.sweep)

# %% [markdown]
# (joint-moves)=
# ## Joint moves
#
# The sweep asks whether a group belongs *given* every other coefficient. But the others have been fitted around it, so the answer is nearly always to leave things as they are. This is worst when groups are correlated, or when correlated errors let one equation stand in for another.
#
# The remedy is to let the others adjust, by integrating them out too. Call one group in one equation a *cell*, and take a block of cells. We hold $\Omega$, $\tau^2$, $\pi$ and the coefficients outside the block fixed.
#
# ### The block's table
#
# Measure each of the block's coefficients in units of its prior deviation, $x_a = \theta_a / \sqrt{v_a}$. Let coefficient $a$ belong to equation $i_a$ and regressor $z_a$, and let $U^0$ be the errors with the whole block at zero. Expanding the trace as before, the log of likelihood times slabs is $b'x - \tfrac12 x'Qx$, where
#
# $$
# Q_{ae} = \sqrt{v_a v_e}\; W_{i_a i_e}\, z_a' z_e + \mathbb{1}[a = e], \qquad
# b_a = \sqrt{v_a}\; z_a' (U^0 W)_{i_a}.
# $$
#
# If the coefficients in a set $S$ are included, integrating them out gives the Bayes factor of that set,
#
# $$
# B(S) = |Q_{SS}|^{-1/2} \exp\big(\tfrac12\, b_S' Q_{SS}^{-1} b_S\big).
# $$

# %% tags=["remove-input"]
book.source(sampler.fill_table)

# %% [markdown]
# ### Pivots
#
# Computing $B(S)$ afresh for each proposal would be slow. Instead we border $Q$ with $b$, and *pivot* that table on each included coefficient, which is one step of Gaussian elimination that keeps the inverse.
#
# Afterwards, an excluded coefficient's diagonal entry $m_a$ and border entry $b_a$ are its precision and linear term with all of $S$ integrated out. For an included one they are minus its posterior variance, and its posterior mean. In both cases, flipping it changes $\log B$ by
#
# $$
# \tfrac12 \big(b_a^2 / m_a - \log |m_a|\big),
# $$
#
# and one more pivot on $a$ records the flip. Several flips add up, if we pivot a small copy between them.

# %% tags=["remove-input"]
book.source(sampler.pivot, sampler.log_bayes_factor)

# %% [markdown]
# The check takes every proposal in turn, and compares the table's answer with the normal density of all the stacked outcomes.

# %%
block = moves.choose_block(data, np.ones((K, 3)))


def evidence(included):
    v = (included * state.sigma2[:, None] * state.tau2).repeat(sizes, axis=1)
    covariance = np.kron(np.linalg.inv(W), np.eye(T)) + linalg.block_diag(*(Z * row @ Z.T for row in v))
    return stats.multivariate_normal.logpdf(F.T.ravel(), cov=covariance)


sampler.fill_table(data, state, block)
for a in np.flatnonzero(state.included[block.equation, block.group]):
    sampler.pivot(block, a)
for first, last in pairwise(block.ends):
    cells = block.equation[block.flips[first:last]], block.group[block.flips[first:last]]
    flipped = changed(state, "included", cells, ~state.included[cells]).included
    gain = evidence(flipped) - evidence(state.included)
    assert_allclose(sampler.log_bayes_factor(block, first, last), gain, atol=1e-8)

# %% [markdown]
# ### The flips
#
# We propose to flip each cell alone. Then, because a group that one equation takes up changes the errors of the others, we propose to flip it in each pair of equations, and in all at once, as far as those cells are in the block.
#
# A flip is its own reverse, so Metropolis's rule accepts it if the posterior odds beat a uniform draw. Those odds are the ratio of the two $B(S)$, times $(1 - \pi_i) / \pi_i$ for each cell that enters and its inverse for each that leaves.
#
# Last, the included coefficients are drawn together from $N(Q_{SS}^{-1} b_S,\; Q_{SS}^{-1})$, which the table already holds.

# %% tags=["remove-input"]
book.source(sampler.try_flip, sampler.draw_block, sampler.move)

# %% [markdown]
# ### Which cells?
#
# Any block leaves the posterior unchanged, but a move's cost grows with the cube of its size. So we keep to the cells that have mattered most: those with the largest sum of $W_{ii} \|Z_j \theta_{ij}\|^2$ over all the chains' sweeps so far. The block is fixed while a stretch of draws is kept.

# %% tags=["remove-input"]
book.source(moves.choose_block)
default = SpikeSlab()
book.glue(
    default_chains=default.chains,
    default_burn=f"{default.burn:,}",
    default_thin=default.thin,
    default_draws=f"{default.draws // default.chains:,}",
    default_doublings=default.doublings,
    default_block=moves.WIDTH - 1,
    default_period=moves.SWEEPS_PER_MOVE,
)

# %% [markdown]
# (default-run)=
# ## All that a default run does
#
# With these steps you can rebuild `SpikeSlab`'s sampler. It takes the centred and scaled groups, and the contrasts, of {doc}`appendix_sur_midas`.
#
# 1. **Prior.** Set $v_0 = K + 2$, $d = 1$ and $c = \kappa G^\kappa$, with $\kappa = 1 + 1/G$. Each $s_i^2$ is the residual variance of an AR(1) for factor $i$.
# 2. **Start** {glue:text}`default_chains` chains with every group excluded and $\alpha = 0$. Each $\lambda_{ij}$ is the root mean square of $Z_j$, and $\tau_{ij}^2 = 1 / \lambda_{ij}^2$. Draw $\pi_i$ uniformly between 0.1 and 0.9. Take $\sigma_i^2 = (s_i^2 + f_i' f_i) / (T + 1)$, times a uniform draw between 0.2 and 1.
# 3. **Burn in** for {glue:text}`default_burn` plain sweeps, tuning $\lambda$. The chains meet after 50 sweeps, and then after each further 50, or a 25th of the sweeps done if that is more, and once at the end. At each meeting all take the mean of $\omega$, and of the counts $n$.
# 4. **Hold** $\lambda$, and choose a block of at most {glue:text}`default_block` coefficients.
# 5. **Keep** {glue:text}`default_draws` draws a chain, {glue:text}`default_thin` sweeps apart, with a joint move before one sweep in {glue:text}`default_period`.
# 6. **Check** each factor's expected value in the target period. Stop if every $\hat R$ is under 1.01 and every effective sample size over 400. (With fewer than 1,000 draws in all, both aims are eased in proportion.)
# 7. Otherwise **go on**: drop every other draw, choose the block again, and refill the record with draws twice as far apart. Return to step 6, at most {glue:text}`default_doublings` times.
#
# Stopping at the first pass favours a lucky check a little, so read a figure just past its aim as "about enough".
