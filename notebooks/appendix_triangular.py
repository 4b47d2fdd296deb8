# %% [markdown]
# (appendix-triangular)=
# # The triangular form and the inverse Wishart
#
# How can we sample a system of $K$ equations whose errors are correlated? The errors of $F = Z\Theta + U$ have a full covariance matrix $\Omega$, and a sampler is far simpler if it can treat them as $K$ ordinary regressions.
#
# This appendix rewrites the system in that way. It then proves that simple priors on the pieces amount to an inverse Wishart prior on $\Omega$, a result that the paper takes from {cite:t}`chan_2022`.
#
# You need the conditional of a multivariate normal, and a change of variables. The symbols are in {ref}`notation`.

# %% tags=["parameters", "hide-cell"]
seed = 0  # seed of the covariance matrix and of the prior draws
equations = 4  # K; at least 2
spare_dof = 2.0  # v0 - K; the library's default is 2, and it must be above -1
draws = 20000  # prior draws in the figure

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from fmidas import book
from fmidas.samplers.chain import covariance

book.setup()
rng = np.random.default_rng(seed)
K, v0 = equations, equations + spare_dof
order = np.arange(1, K + 1)
s2 = rng.lognormal(size=K)
Omega = stats.wishart(K + 5, np.eye(K) + 0.5).rvs(random_state=rng) / K

# %% [markdown]
# ## Regress each error on those before it
#
# Write $\Omega_{<i}$ for the covariance of the first $i - 1$ errors, and $\Omega_{<i,i}$ for their covariances with error $i$. The conditional of a normal is a regression:
#
# $$
# u_i = U_{<i}\, \alpha_i + \varepsilon_i, \qquad
# \alpha_i = \Omega_{<i}^{-1} \Omega_{<i,i}, \qquad
# \sigma_i^2 = \Omega_{ii} - \alpha_i' \Omega_{<i} \alpha_i.
# $$
#
# Each $\varepsilon_i$ is independent of all the errors before it, and so of their $\varepsilon$ too.
#
# Move the regressions to the left. One period's errors then satisfy $A u_t = \varepsilon_t$, where $A$ has ones on its diagonal and $-\alpha_i'$ to the left of them. Taking covariances,
#
# $$
# \Omega = A^{-1} \Sigma A^{-1\prime}, \qquad W = \Omega^{-1} = A' \Sigma^{-1} A, \qquad |\Omega| = \prod_i \sigma_i^2.
# $$
#
# Any real $\alpha$ and positive $\sigma^2$ give a valid covariance matrix, and each matrix arises just once.

# %% tags=["remove-input"]
book.source(covariance)

# %% [markdown]
# The check runs the regressions, and asks the library for $\Omega$ back.

# %%
alpha, sigma2 = np.zeros((K, K)), np.empty(K)
for i in range(K):
    alpha[i, :i] = np.linalg.solve(Omega[:i, :i], Omega[:i, i])
    sigma2[i] = Omega[i, i] - alpha[i, :i] @ Omega[:i, :i] @ alpha[i, :i]
A = np.eye(K) - alpha

assert_allclose(covariance(alpha, sigma2), Omega)
assert_allclose(A.T / sigma2 @ A, np.linalg.inv(Omega))
assert_allclose(sigma2.prod(), np.linalg.det(Omega))

# %% [markdown]
# ## The likelihood splits
#
# Since $|A| = 1$, the density of $U$ is that of $UA'$, whose entries are independent:
#
# $$
# p(U) = \prod_{i=1}^K N(u_i \mid U_{<i}\, \alpha_i,\; \sigma_i^2 I).
# $$

# %%
U = rng.standard_normal((30, K))
pieces = stats.norm.logpdf(U, U @ alpha.T, np.sqrt(sigma2))

assert_allclose(pieces.sum(), stats.multivariate_normal(cov=Omega).logpdf(U).sum())

# %% [markdown]
# :::{warning}
# $\alpha_i$ and $\sigma_i^2$ appear in piece $i$ alone. The coefficients $\theta_i$ do not: they move $u_i$, which is a regressor in every later piece. A sampler that draws $\theta_i$ from piece $i$ alone is wrong. The paper takes care over this, and so does {doc}`appendix_conditionals`.
# :::
#
# ## The prior
#
# Give the pieces independent priors:
#
# $$
# \sigma_i^2 \sim \mathrm{IG}\Big(\frac{v_0 + i - K}{2}, \frac{s_i^2}{2}\Big), \qquad
# \alpha_{ik} \mid \sigma_i^2 \sim N\Big(0, \frac{\sigma_i^2}{s_k^2}\Big), \quad k < i.
# $$
#
# We claim that $\Omega \sim \mathrm{IW}(S, v_0)$, with $S = \operatorname{diag}(s_i^2)$. Its density is
#
# $$
# p(\Omega) \propto |\Omega|^{-(v_0 + K + 1)/2} \exp\big(-\tfrac12 \operatorname{tr} S \Omega^{-1}\big).
# $$
#
# We shall start from that density, and change its variables to $\alpha$ and $\sigma^2$.
#
# ### The trace
#
# Put in $\Omega^{-1} = A' \Sigma^{-1} A$. The trace is a sum over the rows of $A$:
#
# $$
# \operatorname{tr} S \Omega^{-1} = \operatorname{tr} \Sigma^{-1} A S A'
# = \sum_i \frac{s_i^2 + \sum_{k<i} s_k^2 \alpha_{ik}^2}{\sigma_i^2}.
# $$

# %%
assert_allclose(np.trace(s2 * np.linalg.inv(Omega)), np.sum((s2 + alpha**2 @ s2) / sigma2))

# %% [markdown]
# ### The Jacobian
#
# Build $\Omega$ one row at a time. Given the earlier rows, row $i$ is
#
# $$
# \Omega_{<i,i} = \Omega_{<i}\, \alpha_i, \qquad \Omega_{ii} = \sigma_i^2 + \alpha_i' \Omega_{<i}\, \alpha_i.
# $$
#
# The first map is linear, with determinant $|\Omega_{<i}| = \sigma_1^2 \cdots \sigma_{i-1}^2$. The second only shifts $\sigma_i^2$.
#
# No row depends on a later one, so these determinants multiply. Each $\sigma_i^2$ appears once for each of the $K - i$ later rows:
#
# $$
# J = \prod_i (\sigma_i^2)^{K - i}.
# $$
#
# The check differentiates the library's function numerically.

# %%
lower = np.tril_indices(K)


def entries(values):
    """Omega's lower triangle, from one that holds alpha and, on its diagonal, sigma^2."""
    packed = np.zeros((K, K))
    packed[lower] = values
    return covariance(np.tril(packed, -1), packed.diagonal())[lower]


point = (alpha + np.diag(sigma2))[lower]
steps = 1e-6 * np.eye(len(point))
slopes = [(entries(point + step) - entries(point - step)) / 2e-6 for step in steps]
log_jacobian = (K - order) @ np.log(sigma2)

assert_allclose(np.linalg.slogdet(slopes)[1], log_jacobian, atol=1e-5)

# %% [markdown]
# ### Put them together
#
# The determinant and the Jacobian give $\sigma_i^2$ the power
#
# $$
# -\frac{v_0 + K + 1}{2} + K - i = -\frac{v_0 + i - K}{2} - 1 - \frac{i - 1}{2}.
# $$
#
# So the density is a product over $i$ of
#
# $$
# \underbrace{(\sigma_i^2)^{-\frac{v_0 + i - K}{2} - 1} e^{-s_i^2 / 2\sigma_i^2}}_{\text{inverse gamma}}
# \;\prod_{k<i}\;
# \underbrace{(\sigma_i^2)^{-\frac12} e^{-s_k^2 \alpha_{ik}^2 / 2\sigma_i^2}}_{\text{normal}}.
# $$
#
# That is our prior, which proves the claim. The check includes the constants that we dropped.

# %%
shapes = (v0 + order - K) / 2
ours = stats.invgamma.logpdf(sigma2, shapes, scale=s2 / 2).sum()
ours += np.tril(stats.norm.logpdf(alpha, 0, np.sqrt(sigma2[:, None] / s2)), -1).sum()

assert_allclose(ours, stats.invwishart.logpdf(Omega, v0, np.diag(s2)) + log_jacobian)

# %% [markdown]
# ## Does the order of the equations matter?
#
# One might fear so, because the triangular form treats the first equation and the last very differently. But the inverse Wishart does not: every $\Omega_{ii} / s_i^2$ has the same law.
#
# It is the rising shape $(v_0 + i - K)/2$ that restores the symmetry. A later variance collects terms from all the earlier errors, so its own $\sigma_i^2$ must be smaller.


# %%
def variances(shapes):
    """Prior draws of each Omega_ii / s_i^2."""
    sigma2 = s2 / 2 / rng.gamma(shapes, size=(draws, K))
    alpha = np.tril(rng.normal(0, np.sqrt(sigma2[:, :, None] / s2)), -1)
    return np.diagonal(covariance(alpha, sigma2), axis1=1, axis2=2) / s2


rising, equal = variances(shapes), variances(np.full(K, shapes[0]))
marginal = stats.invgamma((v0 - K + 1) / 2, scale=1 / 2)

assert stats.kstest(rising[:, -1], marginal.cdf).pvalue > 1e-4
assert stats.kstest(equal[:, -1], marginal.cdf).pvalue < 1e-4

# %% tags=["hide-input"]
edges = np.linspace(*np.log(marginal.ppf([0.0005, 0.9995])), 45)
centres = (edges[1:] + edges[:-1]) / 2
fig, axes = plt.subplots(1, 2, figsize=(7.5, 3), sharey=True)
for ax, sample, title in zip(axes, (rising, equal), ("Rising shapes", "Equal shapes"), strict=True):
    truth = np.diff(marginal.cdf(np.exp(edges))) / np.diff(edges)
    ax.fill_between(centres, truth, color="0.85", label="inverse Wishart")
    for i in (1, K):
        counts = np.histogram(np.log(sample[:, i - 1]), edges)[0]
        ax.plot(centres, counts / draws / np.diff(edges), label=f"equation {i}")
    ax.set(title=title, xlabel=r"$\log(\Omega_{ii} / s_i^2)$", ylim=(0, None))
axes[0].set_ylabel("prior density")
axes[0].legend()
book.figure(
    fig,
    "With rising shapes, the first and last equations have the same prior. With equal shapes, the last would be expected to be noisier.",
    alt="Two panels of densities. On the left both curves lie on the inverse Wishart's. On the right the last equation's is shifted to larger variances.",
)

# %% [markdown]
# The symmetry is that of $\Omega$'s prior only. A slab's variance is $\sigma_i^2 \tau_{ij}^2$, and $\sigma_i^2$ depends on which equations come first. So the prior on $\Theta$ does depend on the order when the errors are correlated. We keep the factors in order of variance explained.
#
# ## The defaults
#
# The prior is proper when every shape is positive, which needs $v_0 > K - 1$. Its mean is $S / (v_0 - K - 1)$.
#
# The default $v_0 = K + 2$ is the smallest whole number at which that mean exists, and it makes the mean $S$ itself. The shapes are then $1 + i/2$, which is {ref}`how we read the paper's setting <departure-dof>`.

# %%
assert_allclose(stats.invwishart(K + 2, np.diag(s2)).mean(), np.diag(s2))

# %% [markdown]
# Each $s_i^2$ is the residual variance of an AR(1) fitted to factor $i$, so that the data set the prior's units.
