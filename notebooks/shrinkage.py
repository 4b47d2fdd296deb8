# %% [markdown]
# (shrinkage)=
# # Shrinkage and selection
#
# {doc}`Almon weights <mixed_frequencies>` leave two regressors for each indicator. With twenty indicators, that is still about one regressor for each year of data.
#
# Most of those indicators probably tell us nothing about a given factor. We do not know which.
#
# This chapter builds a prior that says just that, and sees when it pays.
#
# You need Bayes' rule and the multivariate normal. We work with one equation; {doc}`the next chapter <gibbs>` joins several. All data here are simulated.

# %% tags=["parameters"]
seed = 0  # seed of the simulated regressions, and of the sampler

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit, gammaincinv, logsumexp

import fmidas
from fmidas import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Twenty indicators, fifty years
#
# One factor $f$ follows
#
# $$
# f = Z_1 \theta_1 + \dots + Z_G \theta_G + u, \qquad u \sim N(0, \sigma^2 I).
# $$
#
# Each {term}`group` $Z_j$ holds the $g = 2$ regressors of one indicator. Of $G = 20$ groups, only the first three matter: one a lot, one less, and one hardly at all.

# %%
T, G, g = 50, 20, 2
theta = np.zeros(G * g)
theta[:6] = [1.2, -1.0, 0.7, 0.5, 0.2, -0.1]


def simulate(theta):
    Z = rng.standard_normal((T, G * g))
    return Z @ theta + rng.standard_normal(T), Z


def forecast_error(estimate, theta):
    """The mean squared error on new years, exact as the regressors are independent N(0, 1)."""
    return 1 + np.sum((estimate - theta) ** 2)


f, Z = simulate(theta)

# %% [markdown]
# ## The obvious approach fails
#
# Least squares has more years than regressors, so it runs.

# %%
least_squares = np.linalg.lstsq(Z, f)[0]

book.glue(
    inside=f"{np.mean((f - Z @ least_squares) ** 2):.2f}",
    outside=f"{forecast_error(least_squares, theta):.2f}",
    nothing=f"{forecast_error(0, theta):.2f}",
)

# %% [markdown]
# Its mean squared error in the sample is {glue:text}`inside`. That should alarm us, as the noise alone has variance 1.
#
# On new years its error is {glue:text}`outside`. Ignoring every indicator would give {glue:text}`nothing`.
#
# Least squares has fitted the noise.
#
# ## First idea: shrink everything
#
# We do not expect huge coefficients, so let a prior say so: $\theta \sim N(0, \sigma^2 \tau^2 I)$.
#
# (Here $\tau^2$ is a prior variance, as in the paper. It has nothing to do with the probability $\tau$ of earlier chapters.)
#
# The posterior mean is the {term}`ridge` estimate,
#
# $$
# \hat\theta = (Z'Z + I/\tau^2)^{-1} Z'f.
# $$
#
# How large should $\tau^2$ be? Ask which value makes the data most probable.
#
# Averaged over the prior, $f$ is normal with mean zero and covariance $\sigma^2 C$, where $C = I + \tau^2 Z Z'$.
#
# Give $\sigma^2$ an inverse gamma prior, with shape $v_0/2$ and scale $s^2/2$, and average over that too. What is left is the {term}`marginal likelihood`:
#
# $$
# p(f \mid \tau^2) \propto |C|^{-1/2} \, (s^2 + f' C^{-1} f)^{-(v_0 + T)/2}.
# $$
#
# The second term rewards fit. The first charges for flexibility.

# %%
v0, s2 = 3.0, 1.0


def log_evidence(f, Z, tau2):
    """The log marginal likelihood at each tau2, from one SVD."""
    axes, singular, _ = np.linalg.svd(Z, full_matrices=False)
    C = 1 + np.outer(tau2, singular**2)  # its other eigenvalues are 1
    squares = f @ f - (1 - 1 / C) @ (axes.T @ f) ** 2
    return -np.log(C).sum(axis=1) / 2 - (v0 + len(f)) / 2 * np.log(s2 + squares)


def ridge(f, Z):
    candidates = np.geomspace(1e-3, 10, 50)
    tau2 = candidates[log_evidence(f, Z, candidates).argmax()]
    return np.linalg.solve(Z.T @ Z + np.eye(Z.shape[1]) / tau2, Z.T @ f)


book.glue(ridge=f"{forecast_error(ridge(f, Z), theta):.2f}")

# %% [markdown]
# The error on new years is now {glue:text}`ridge`. The library's ridge models tune their priors in the same way; see {doc}`the appendix <appendix_ridge>`.
#
# But one $\tau^2$ must serve every group. Small enough to silence seventeen, it also muffles the three that matter.
#
# ## Second idea: let each group be in or out
#
# Give each group its own coin. With probability $\pi$ its coefficients are exactly zero: the *spike*. Otherwise they come from a normal *slab*.
#
# $$
# \theta_j \sim \pi \, \delta_0 + (1 - \pi) \, N(0, \sigma^2 \tau_j^2 I).
# $$
#
# This is a {term}`spike-and-slab prior`. The coin is tossed for a whole group, as the question is whether an *indicator* matters.
#
# Two more layers let the data settle the details:
#
# $$
# \tau_j^2 \sim \mathrm{Gamma}\left(\frac{g + 1}{2}, \text{ rate } \frac{\lambda_j^2}{2}\right),
# \qquad
# \pi \sim \mathrm{Beta}(c, d).
# $$
#
# The first gives each group its own slab width. It makes the slab a {term}`group lasso` prior with penalty $\lambda_j$, whose tails are heavier than a normal's {cite:p}`xu_ghosh_2015`.
#
# The second learns how rare useful indicators are. The more groups turn out to be useless, the higher the bar for the rest.
#
# ### One group, exactly
#
# With a single group there are two models, and Bayes' rule compares them:
#
# $$
# \frac{P(\text{in} \mid f)}{P(\text{out} \mid f)} = \frac{d}{c} \times \frac{E \, p(f \mid \tau^2)}{p(f \mid \tau^2 = 0)}.
# $$
#
# The expectation is over the prior of $\tau^2$, and we take it on a grid of that prior's quantiles. The result is the group's {term}`inclusion probability`.


# %%
def inclusion_probability(f, Z, penalty=1.0, prior_odds=1.0):
    levels = (np.arange(500) + 0.5) / 500
    tau2 = gammaincinv((Z.shape[1] + 1) / 2, levels) * 2 / penalty**2
    slab = logsumexp(log_evidence(f, Z, tau2)) - np.log(len(tau2))
    spike = log_evidence(f, Z, [0.0])[0]
    return expit(np.log(prior_odds) + slab - spike)


# %% [markdown]
# To see it at work, take one group and turn its signal up. We use noise that is orthogonal to the group, so that the least squares estimate equals the signal.

# %%
one = Z[:, :g]
noise = rng.standard_normal(T)
noise -= one @ np.linalg.lstsq(one, noise)[0]

signals = np.linspace(0, 1.2, 25)
exact = np.array([inclusion_probability(b * one[:, 0] + noise, one) for b in signals])

# %% [markdown]
# ## Check against the library
#
# `sample_spike_slab` simulates from the posterior. The share of its draws that include the group should be our probability.

# %%
prior = fmidas.SpikeSlabPrior(penalty=1.0, scale=s2, dof=v0, c=1.0, d=1.0)
options = {"prior": prior, "draws": 5000, "seed": seed, "check": False}
sampled = [
    fmidas.sample_spike_slab((b * one[:, 0] + noise)[:, None], one, [g], **options).included.mean()
    for b in signals[::2]
]
assert np.allclose(sampled, exact[::2], atol=0.05)

# %% tags=["hide-input"]
fig, ax = plt.subplots()
ax.plot(signals, exact, color="black", label="Our formula")
ax.plot(signals[::2], sampled, "o", color=book.COLORS["spike_slab"], label="The library's sampler")
ax.set(xlabel="Least squares estimate of the coefficient", ylabel="Inclusion probability")
ax.legend()
book.figure(
    fig,
    "A weak signal is all but switched off, and a strong one is let through.",
    alt="The inclusion probability rises from near zero to one along an S-shaped curve. The sampler's points lie on the exact curve.",
)

# %% [markdown]
# A forecast averages over "in" and "out" with these probabilities. It never has to commit to one model.
#
# ## All twenty groups
#
# Twenty groups make $2^{20}$ models, so we leave the sums to the sampler.
#
# We also use its default prior, which follows {cite:t}`mogliani_simoni_2021`. It expects about one group to matter, and tunes each $\lambda_j$ as it runs.


# %%
def spike_slab(f, Z, **options):
    sizes = [g] * (Z.shape[1] // g)
    return fmidas.sample_spike_slab(f[:, None], Z, sizes, seed=seed, check=False, **options)


posterior = spike_slab(f, Z)
selected = posterior.coefficients.mean(axis=(0, 1))[:, 0]

# %% tags=["hide-input"]
estimates = {
    "Least squares": (least_squares, "C6"),
    "Ridge": (ridge(f, Z), book.COLORS["ridge_almon"]),
    "Spike and slab": (selected, book.COLORS["spike_slab"]),
}
position = np.repeat(np.arange(1, G + 1), g) + np.tile([-0.2, 0.2], G)
fig, panels = plt.subplots(3, sharex=True, sharey=True, figsize=(7.5, 5))
for ax, (name, (estimate, color)) in zip(panels, estimates.items(), strict=True):
    ax.bar(position, estimate, width=0.36, color=color)
    ax.plot(position, theta, "k.", markersize=4)
    ax.set(ylabel="Coefficient", title=f"{name}: error {forecast_error(estimate, theta):.2f}")
panels[-1].set(xlabel="Group", xticks=np.arange(1, G + 1))
book.figure(
    fig,
    "Ridge shrinks every estimate (bars) alike. The spike and slab shrinks most where the truth (dots) is zero.",
    alt="Forty estimated coefficients under three methods. Least squares is noisy everywhere, ridge is small everywhere, and spike and slab is near zero outside the first groups.",
)
included = posterior.included.mean(axis=(0, 1))[:, 0]
book.glue(**{f"group_{j + 1}": f"{included[j]:.2f}" for j in range(3)})
book.glue(others=f"{included[3:].mean():.2f}")

# %% [markdown]
# The inclusion probabilities of the three real groups are {glue:text}`group_1`, {glue:text}`group_2` and {glue:text}`group_3`. Those of the other seventeen average {glue:text}`others`.
#
# Fifty years can seldom tell an effect as faint as the third from none. A low probability means "not shown to be useful", not "shown to be useless".
#
# One sample could be luck, so repeat the race.


# %%
def race(theta, samples=40):
    rows = []
    for _ in range(samples):
        f, Z = simulate(theta)
        draws = spike_slab(f, Z, chains=1, burn=500, draws=1000).coefficients
        estimates = np.linalg.lstsq(Z, f)[0], ridge(f, Z), draws.mean(axis=(0, 1))[:, 0]
        rows.append([forecast_error(estimate, theta) for estimate in estimates])
    return pd.DataFrame(rows, columns=["least squares", "ridge", "spike and slab"]).mean()


sparse = race(theta)
assert sparse["spike and slab"] < sparse["ridge"] < sparse["least squares"]
book.table(
    sparse.to_frame("error on new years"),
    "Mean squared error over 40 simulated samples. Knowing the coefficients would give 1.",
    digits=2,
)

# %% [markdown]
# Selection wins here because the truth is sparse, as the prior supposed. {ref}`ex-dense-truth` tries a world in which it is not.
#
# We have used the sampler as a black box. {doc}`The next chapter <gibbs>` opens it.
#
# ## Exercises
#
# ```{exercise} Ridge by hand
# :label: ex-ridge-by-hand
#
# Derive the ridge formula from the prior $\theta \sim N(0, \sigma^2 \tau^2 I)$.
#
# Suppose that $Z'Z = T I$. By what factor does ridge shrink the least squares estimate? Does the factor depend on the size of the estimate?
# ```
#
# ```{solution-start} ex-ridge-by-hand
# :class: dropdown
# ```
#
# Up to a constant, the log posterior is $-(\|f - Z\theta\|^2 + \|\theta\|^2/\tau^2) / 2\sigma^2$. It is quadratic, so the mean is its maximum, where $(Z'Z + I/\tau^2)\theta = Z'f$.
#
# With $Z'Z = TI$ the factor is $T\tau^2 / (1 + T\tau^2)$. It is the same for large and small estimates, which is the weakness that the spike repairs.

# %%
orthogonal, tau2 = np.sqrt(T) * np.linalg.qr(Z)[0], 0.05

# The penalty is a sum of squares too, so least squares can maximize the posterior directly.
stacked = np.vstack([orthogonal, np.eye(G * g) / np.sqrt(tau2)])
mode = np.linalg.lstsq(stacked, np.append(f, np.zeros(G * g)))[0]

factor = T * tau2 / (1 + T * tau2)
assert np.allclose(mode, factor * np.linalg.lstsq(orthogonal, f)[0])
print(f"Every coefficient is multiplied by {factor:.3f}.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} A vague slab is not a neutral one
# :label: ex-vague-slab
#
# A colleague wants to "let the data speak", and makes the slab very wide with a tiny $\lambda$.
#
# For the single group with a signal of 0.6, compute the inclusion probability as $\lambda$ falls from 1 to $10^{-8}$. Explain what you see from the marginal likelihood.
# ```
#
# ```{solution-start} ex-vague-slab
# :class: dropdown
# ```
#
# The probability goes to zero, whatever the data say. This is Lindley's paradox.
#
# As $\tau^2$ grows, the fit stops improving, but $|C|^{-1/2}$ keeps falling like $\tau^{-g}$. A very wide slab predicts enormous coefficients, and is punished when they do not turn up.
#
# So $\lambda$ cannot be left vague, and the library estimates it.

# %%
penalties = [1, 1e-1, 1e-2, 1e-4, 1e-8]
vague = [inclusion_probability(0.6 * one[:, 0] + noise, one, penalty) for penalty in penalties]

assert np.all(np.diff(vague[1:]) < 0) and vague[-1] < 0.01
book.table(pd.DataFrame([vague], ["inclusion"], [f"λ = {x:g}" for x in penalties]), digits=2)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Why "group lasso"?
# :label: ex-group-lasso
#
# The group lasso penalizes $\lambda \|\theta_j\|$. The matching prior, with $\sigma = 1$, has a density proportional to $e^{-\lambda \|\theta_j\|}$.
#
# Show that under it $\|\theta_j\|$ has a Gamma distribution with shape $g$ and rate $\lambda$.
#
# Then draw $\tau_j^2$ and $\theta_j$ from our slab, and confirm that the norm has that distribution.
# ```
#
# ```{solution-start} ex-group-lasso
# :class: dropdown
# ```
#
# In $g$ dimensions, the sphere of radius $r$ has an area proportional to $r^{g-1}$. So the norm has a density proportional to $r^{g-1} e^{-\lambda r}$, which is that Gamma law.

# %%
penalty, count = 2.0, 200_000
widths = np.sqrt(rng.gamma((g + 1) / 2, 2 / penalty**2, (count, 1)))
norms = np.linalg.norm(widths * rng.standard_normal((count, g)), axis=1)

levels = [0.1, 0.5, 0.9, 0.99]
table = pd.DataFrame(
    [np.quantile(norms, levels), gammaincinv(g, levels) / penalty], ["our slab", "Gamma"], levels
)
assert np.allclose(table.loc["our slab"], table.loc["Gamma"], rtol=0.04)
book.table(table, "Quantiles of the norm.", digits=2)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Twins
# :label: ex-twins
#
# Real indicators come in near copies, such as employment and hours worked.
#
# Make the last group a copy of the first, and rerun the sampler with `prior=prior`, whose penalty is fixed. What are the two inclusion probabilities? What is the probability that at least one is in?
#
# What does this mean for reading a table of inclusion probabilities?
# ```
#
# ```{solution-start} ex-twins
# :class: dropdown
# ```
#
# Either twin will do, so they share the credit: by symmetry their probabilities are equal, up to the sampler's noise. Each looks doubtful. Yet one of them is nearly always in.
#
# Judge similar indicators together. The forecast hardly cares which twin is used.

# %%
twins = np.hstack([Z[:, :-g], Z[:, :g]])
draws = spike_slab(f, twins, prior=prior, thin=50).included  # the twins swap seldom
first, last = draws[:, :, 0], draws[:, :, -1]

assert max(first.mean(), last.mean()) < 0.85 and (first | last).mean() > 0.9
print(f"First: {first.mean():.2f}. Copy: {last.mean():.2f}. Either: {(first | last).mean():.2f}.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} When selection loses
# :label: ex-dense-truth
#
# Spread the same total signal, $\|\theta\|^2$, evenly over all forty coefficients. Predict the order of the three methods, then rerun the race.
# ```
#
# ```{solution-start} ex-dense-truth
# :class: dropdown
# ```
#
# Ridge now wins. Every group helps a little, and few help enough to clear the bar.
#
# No prior is best in every world. Whether real indicators are sparse is a question for {doc}`a backtest <scoring>`.

# %%
dense = race(np.full(G * g, np.sqrt(np.mean(theta**2))))

assert dense["ridge"] < dense["spike and slab"]
book.table(pd.DataFrame({"sparse truth": sparse, "dense truth": dense}), digits=2)

# %% [markdown]
# ```{solution-end}
# ```
