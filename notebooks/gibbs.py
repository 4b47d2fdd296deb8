# %% [markdown]
# (gibbs)=
# # The Gibbs sampler
#
# {doc}`The last chapter <shrinkage>` chose a prior, and left the posterior to a black box.
#
# This chapter builds the box, in four short functions. It then asks a question that is too often skipped: how do we know that a sampler is right?
#
# You need Bayes' rule, and the spike-and-slab prior of that chapter. All data here are simulated.

# %% tags=["parameters"]
seed = 0  # seed of the simulated regressions, and of the samplers

# %%
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit, logit, softmax

import fmidas
from fmidas import book

book.setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Which indicators matter?
#
# We have fifty years of one factor, and ten indicators. Each is a {term}`group` of two regressors, and only the first three matter, the third faintly.
#
# We want each group's {term}`inclusion probability`, and the posterior of its coefficients.
#
# To keep the algebra short, the two columns of each group are orthogonal. That loses nothing: rotating a group's coefficients leaves their prior as it was.

# %%
g = 2


def regressors(G, T):
    """An array (group, year, column). A common cycle makes the groups correlated."""
    raw = rng.standard_normal((G, T, g)) + 0.5 * rng.standard_normal((T, 1))
    axes, triangle = np.linalg.qr(raw)
    return np.sqrt(T) * axes * np.sign(triangle.diagonal(axis1=1, axis2=2))[:, None]


Z = regressors(G=10, T=50)
truth = np.zeros((10, g, 1))
truth[:3, :, 0] = [[1.2, -1.0], [0.7, 0.5], [0.4, -0.2]]
noise = rng.standard_normal((50, 1))
f = (Z @ truth).sum(axis=0) + noise

# %% [markdown]
# Here is the whole prior, as code that draws from it. We hold the penalty $\lambda$ fixed.
#
# The last axis of every array runs over `n` independent copies, so NumPy can move them all at once.

# %%
penalty, v0, s2, c, d = 2.0, 4.0, 2.0, 3.0, 2.0


def draw_prior(G, n):
    s = SimpleNamespace()
    s.sigma2 = s2 / rng.chisquare(v0, n)  # inverse gamma
    s.pi = rng.beta(c, d, n)
    s.tau2 = rng.gamma((g + 1) / 2, 2 / penalty**2, (G, n))
    s.included = rng.random((G, n)) > s.pi
    s.theta = np.sqrt(s.included * s.sigma2 * s.tau2)[:, None] * rng.standard_normal((G, g, n))
    return s


def fitted(s, Z):
    return np.hstack(Z) @ np.vstack(s.theta)  # (year, copy)


# %% [markdown]
# ## The obvious approach fails
#
# The posterior is the prior times the likelihood. So draw from the prior, and weight each draw by its likelihood.

# %%
tries = draw_prior(G=10, n=50_000)
squares = np.sum((f - fitted(tries, Z)) ** 2, axis=0)
weights = softmax(-len(f) / 2 * np.log(tries.sigma2) - squares / (2 * tries.sigma2))

assert np.sort(weights)[-50:].sum() > 0.5
book.glue(tries=f"{len(weights):,}", top=f"{weights.max():.0%}")

# %% [markdown]
# Of {glue:text}`tries` draws, the single best carries {glue:text}`top` of the weight. Nearly all the rest were wasted.
#
# A blind draw has to get twenty coefficients about right at once, and it almost never does. The paper's US model has hundreds.
#
# ## One block at a time
#
# Guessing everything at once is hard. But if we knew all the other unknowns, each block would be a textbook problem.
#
# The {term}`Gibbs sampler` draws each block in turn from its *conditional*: its distribution given the data and the current values of the rest. One pass through the blocks is a {term}`sweep`.
#
# Why does that work? Suppose that $(a, b)$ is a draw from the posterior. Throw $a$ away, and draw a new one given $b$. The pair is again a draw from the posterior.
#
# So no step can lead away from the posterior. And a chain that can reach every part of it will, in time, forget where it began.
#
# We have four blocks. {doc}`The appendix <appendix_conditionals>` derives each conditional; here we read and code them.
#
# ### The coefficients
#
# Take the other groups' fit away from $f$, and call what is left $r$. We are back at one group, and a ridge regression:
#
# $$
# P = \frac{Z_j'Z_j}{\sigma^2} + \frac{I}{\sigma^2 \tau_j^2}, \qquad c = \frac{Z_j' r}{\sigma^2}.
# $$
#
# First toss the group's coin. The odds of the slab are the prior odds, times a charge for flexibility, times a reward for fit:
#
# $$
# \frac{1 - \pi}{\pi} \times |\sigma^2 \tau_j^2 P|^{-1/2} \times e^{c' P^{-1} c / 2}.
# $$
#
# If the slab wins, draw $\theta_j \sim N(P^{-1} c, P^{-1})$. If not, set it to zero. Our columns are orthogonal, so $P$ is diagonal.


# %%
def draw_theta(s, f, Z, error_variance=None):
    if error_variance is None:  # it differs from sigma2 only in a system
        error_variance = s.sigma2
    r = f - fitted(s, Z)
    for j, Zj in enumerate(Z):
        r += Zj @ s.theta[j]
        slab = s.sigma2 * s.tau2[j]
        P = np.sum(Zj**2, axis=0)[:, None] / error_variance + 1 / slab
        c = Zj.T @ r / error_variance
        log_odds = logit(1 - s.pi) + np.sum(c**2 / P - np.log(slab * P), axis=0) / 2
        s.included[j] = rng.random(len(slab)) < expit(log_odds)
        s.theta[j] = s.included[j] * rng.normal(c / P, P**-0.5)
        r -= Zj @ s.theta[j]


# %% [markdown]
# ### The error variance
#
# $\sigma^2$ is a sum of squares over a chi-squared draw. The residuals $u$ count, of course.
#
# So do the $\tilde G$ coefficients that are in, because $\sigma^2$ scales their prior too:
#
# $$
# \sigma^2 = \frac{s^2 + u'u + \sum_j \|\theta_j\|^2 / \tau_j^2}{\chi^2(v_0 + T + \tilde G)}.
# $$


# %%
def draw_sigma2(s, f, Z, dof=v0, scale=s2):
    squares = np.sum((f - fitted(s, Z)) ** 2, axis=0)
    squares += np.sum(s.theta**2 / s.tau2[:, None], axis=(0, 1))
    s.sigma2 = (scale + squares) / rng.chisquare(dof + len(f) + g * s.included.sum(axis=0))


# %% [markdown]
# ### The slab widths
#
# Large coefficients suggest a wide slab. For a group that is in, $1/\tau_j^2$ is inverse Gaussian, with mean $\lambda \sigma / \|\theta_j\|$ and shape $\lambda^2$.
#
# A group that is out says nothing about its slab, so $\tau_j^2$ is drawn from its prior.


# %%
def draw_tau2(s, f, Z):
    size = np.linalg.norm(s.theta, axis=1) / np.sqrt(s.sigma2)
    s.tau2 = rng.gamma((g + 1) / 2, 2 / penalty**2, size.shape)
    s.tau2[s.included] = 1 / rng.wald(penalty / size[s.included], penalty**2)


# %% [markdown]
# ### The chance of the spike
#
# We have seen $G$ tosses of a coin. Add the spikes to $c$, and the slabs to $d$.


# %%
def draw_pi(s, f, Z):
    slabs = s.included.sum(axis=0)
    s.pi = rng.beta(c + len(Z) - slabs, d + slabs)


# %% [markdown]
# ## Run it
#
# Each copy starts from its own draw of the prior, and becomes a *chain*. We record $\sigma^2$ and the ten coins after every sweep.

# %%
STEPS = [draw_theta, draw_sigma2, draw_tau2, draw_pi]


def run(steps, chains=40, sweeps=300):
    s, record = draw_prior(len(Z), chains), []
    for _ in range(sweeps):
        record.append(np.vstack([s.sigma2, s.included]))
        for step in steps:
            step(s, f, Z)
    return np.array(record)  # (sweep, quantity, chain)


record = run(STEPS)

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2)
left.semilogy(record[:41, 0, :6], linewidth=1)
left.set(xlabel="Sweep", ylabel=r"Error variance $\sigma^2$")
left.yaxis.set_major_formatter("{x:g}")
left.yaxis.set_minor_formatter("")
left.set_yticks([0.25, 0.5, 1, 2, 4, 8])
right.imshow(
    record[:41, 1:, 0].T, cmap="Blues", vmax=1.2, aspect="auto", extent=(-0.5, 40.5, 10.5, 0.5)
)
right.set(xlabel="Sweep", ylabel="Group (dark when in)", yticks=range(1, 11))
book.figure(
    fig,
    "Six chains soon forget where they began (left). Each keeps moving between models (right), and favours the groups that matter.",
    alt="Left: six traces of the error variance start far apart and merge within a few sweeps. Right: a grid of groups by sweeps, in which the first rows are nearly always dark and the rest flicker.",
)

# %% [markdown]
# We drop the first sweeps as {term}`burn-in`, and average the rest. Two numbers say whether that is enough.
#
# {term}`R-hat` compares the spread of all the draws with the spread inside a chain. It is near 1 when the chains agree.
#
# The {term}`effective sample size` is the number of independent draws that would give as precise a mean.


# %%
def diagnostics(draws):
    """For one quantity: (sweep, chain)."""
    rhat = np.sqrt(draws.var() / draws.var(axis=0).mean())
    return rhat, draws.shape[1] * draws.var() / draws.mean(axis=0).var(ddof=1)


kept = record[50:]
rhat, ess = diagnostics(kept[:, 0])
assert rhat < 1.02 and ess > 400
book.glue(rhat=f"{rhat:.3f}", ess=f"{round(ess, -2):,.0f}", kept=f"{kept[:, 0].size:,}")

# %% [markdown]
# For $\sigma^2$, R-hat is {glue:text}`rhat`, and our {glue:text}`kept` draws are worth about {glue:text}`ess`.
#
# The library uses ArviZ's sturdier versions of both. It warns unless R-hat is under 1.01 and the effective size is over 400.
#
# ## Check against the library
#
# `sample_spike_slab` draws from the same posterior, in compiled code. Two samplers never agree exactly, so we judge the gap by its standard error.
#
# Chains are independent, and the spread of their means gives that error.


# %%
def library(F):
    prior = fmidas.SpikeSlabPrior(penalty=penalty, scale=s2, dof=v0, c=c, d=d)
    return fmidas.sample_spike_slab(
        F, np.hstack(Z), [g] * len(Z), prior=prior, chains=40, burn=200, seed=seed, check=False
    )


def compare(ours, theirs, names):
    """Each argument holds the chains' means: (quantity, chain)."""
    table = pd.DataFrame({"ours": ours.mean(axis=1), "library": theirs.mean(axis=1)}, names)
    error = np.sqrt(sum(means.var(axis=1, ddof=1) / means.shape[1] for means in (ours, theirs)))
    assert np.all(np.abs(table["ours"] - table["library"]) < 5 * error + 0.005)
    return table


posterior = library(f)
theirs = np.concatenate([posterior.covariance, posterior.included], axis=2).mean(axis=1)[..., 0].T
table = compare(kept.mean(axis=0), theirs, ["σ²", *(f"group {j}" for j in range(1, 11))])
book.table(table[:6].T, "Posterior mean of σ², and the first five inclusion probabilities.", digits=2)

# %% [markdown]
# ## Converged is not the same as right
#
# We had a library to compare with. Whoever writes a new sampler has none.
#
# Let us make an easy mistake, and forget that the coefficients add degrees of freedom to $\sigma^2$.


# %%
def careless_sigma2(s, f, Z):
    draw_sigma2(s, f, Z, dof=v0 - g * s.included.sum(axis=0))


CARELESS = [draw_theta, careless_sigma2, draw_tau2, draw_pi]
wrong = run(CARELESS)[50:, 0]

assert diagnostics(wrong)[0] < 1.02 and wrong.mean() > kept[:, 0].mean()
book.glue(
    wrong_rhat=f"{diagnostics(wrong)[0]:.3f}", bias=f"{wrong.mean() / kept[:, 0].mean() - 1:.0%}"
)

# %% [markdown]
# R-hat is a reassuring {glue:text}`wrong_rhat`, yet $\sigma^2$ is {glue:text}`bias` too large. The chains agree with each other, on the wrong answer.
#
# {cite:t}`geweke_2004` found a test that needs no second sampler:
#
# 1. Draw parameters from the prior.
# 2. Simulate data from those parameters. They are now a draw from the posterior, given these data.
# 3. Do one sweep. If it is right, they are still such a draw.
# 4. Go back to step 2.
#
# However long this runs, the parameters must still follow the *prior*. A wrong step pushes them away from it, a little more each time.
#
# In our version of {term}`Geweke's test`, thousands of copies run side by side. We ask whether any statistic's mean has moved, and report a $z$ score.

# %%
small = regressors(G=3, T=4)  # with few data, a fault shows quickly


def statistics(s):
    return pd.DataFrame(
        {
            "log σ²": np.log(s.sigma2),
            "log τ²": np.log(s.tau2).mean(axis=0),
            "π": s.pi,
            "share in": s.included.mean(axis=0),
            "size of θ": np.log1p(s.theta**2).mean(axis=(0, 1)),
        }
    )


def geweke(steps, copies=5000, rounds=15):
    s = draw_prior(len(small), copies)
    before = statistics(s)
    for _ in range(rounds):
        data = rng.normal(fitted(s, small), np.sqrt(s.sigma2))
        for step in steps:
            step(s, data, small)
    change = statistics(s) - before
    return (change.mean() / change.sem()).dropna()  # what no step moves has no score


z = pd.DataFrame({"our sampler": geweke(STEPS), "careless": geweke(CARELESS)})
assert z["our sampler"].abs().max() < 4 and z["careless"].abs().max() > 10
book.table(z.T, "Geweke's z scores. For a right sampler, each is standard normal.", digits=1)

# %% [markdown]
# There is no mistaking it. The library's own sampler has to pass this test too, and several formulas printed in the paper do not; see {doc}`departures`.
#
# ## Several equations
#
# We have $K$ factors, and their errors are correlated. Start with two.
#
# Regress the second error on the first: $u_2 = \alpha u_1 + \varepsilon_2$. Then $u_1$ and $\varepsilon_2$ are independent, with variances $\sigma_1^2$ and $\sigma_2^2$. This is the {doc}`triangular form <appendix_triangular>`.
#
# Given everything else, the second equation is one we can already do. Its outcome is $f_2 - \alpha u_1$.
#
# The first needs more care, since $\theta_1$ enters the second equation too, through $u_1$. With $W = \Omega^{-1}$, the rule for any equation is
#
# $$
# u_{ti} \mid \text{the other errors} \sim N\Big(-\sum_{k \ne i} \frac{W_{ik}}{W_{ii}} u_{tk}, \; \frac{1}{W_{ii}}\Big).
# $$
#
# So subtract that mean from the outcome, and use that variance. The only new block is $\alpha$, a regression coefficient with the prior $N(0, \sigma_2^2 / s_1^2)$.

# %%
f2 = Z[3] @ [[0.5], [-0.4]] + 0.8 * noise + 0.6 * rng.standard_normal((50, 1))

one, two, alpha, system = draw_prior(10, 40), draw_prior(10, 40), np.zeros(40), []
for _ in range(200):
    W11, W12 = 1 / one.sigma2 + alpha**2 / two.sigma2, -alpha / two.sigma2
    draw_theta(one, f + W12 / W11 * (f2 - fitted(two, Z)), Z, error_variance=1 / W11)
    u1 = f - fitted(one, Z)
    draw_theta(two, f2 - alpha * u1, Z)
    u2 = f2 - fitted(two, Z)

    V = 1 / (np.sum(u1**2, axis=0) + s2)
    alpha = rng.normal(V * np.sum(u1 * u2, axis=0), np.sqrt(two.sigma2 * V))

    # Equation i has v0 + i - K prior degrees of freedom, and one more for each alpha.
    draw_sigma2(one, f, Z, dof=v0 - 1)
    draw_sigma2(two, f2 - alpha * u1, Z, dof=v0 + 1, scale=s2 + s2 * alpha**2)
    for s in (one, two):
        draw_tau2(s, None, Z)
        draw_pi(s, None, Z)
    system.append(np.array([one.sigma2, alpha * one.sigma2, one.included[2], two.included[3]]))

joint = library(np.hstack([f, f2]))
Omega, included = joint.covariance.mean(axis=1), joint.included.mean(axis=1)
theirs = np.array([Omega[:, 0, 0], Omega[:, 0, 1], included[:, 2, 0], included[:, 3, 1]])
names = ["variance of u₁", "covariance", "group 3 in f₁", "group 4 in f₂"]
book.table(compare(np.mean(system[60:], axis=0), theirs, names).T, digits=2)

# %% [markdown]
# That is the whole sampler. The library adds a step that tunes $\lambda$, and {doc}`a good deal of speed <performance>`.
#
# Each sweep gives one draw of $\Theta$ and $\Omega$. {doc}`The next chapter <scoring>` turns such draws into distributions of income.
#
# ## Exercises
#
# ```{exercise} A sampler you can solve
# :label: ex-bivariate-gibbs
#
# Let $a$ and $b$ be standard normal with correlation $\rho$. Each conditional is then $N(\rho \times \text{the other}, 1 - \rho^2)$.
#
# Show that the Gibbs draws of $a$ follow an autoregression, and find its coefficient.
#
# How many sweeps are worth one independent draw when $\rho = 0.5$? When $\rho = 0.99$? What does that say about drawing a group's coefficients together?
# ```
#
# ```{solution-start} ex-bivariate-gibbs
# :class: dropdown
# ```
#
# Substitute one step in the other: the new $a$ is $\rho^2$ times the old, plus independent noise.
#
# The mean of $n$ such draws has a variance near $(1 + \rho^2) / (1 - \rho^2) / n$. So one independent draw costs that many sweeps: $5/3$, or about 100.
#
# Strongly correlated unknowns hold each other back. They belong in one block.

# %%
for rho in (0.5, 0.99):
    a, total = rng.standard_normal(1000), 0
    for _ in range(2000):
        b = rho * a + np.sqrt(1 - rho**2) * rng.standard_normal(1000)
        a = rho * b + np.sqrt(1 - rho**2) * rng.standard_normal(1000)
        total += a
    cost, formula = np.var(total) / 2000, (1 + rho**2) / (1 - rho**2)
    assert np.isclose(cost, formula, rtol=0.2)
    print(f"rho = {rho}: {cost:.1f} sweeps by simulation, and {formula:.1f} by the formula.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} A chain that never moves
# :label: ex-stuck-chain
#
# We tossed each coin with $\theta_j$ integrated out. A simpler plan has two blocks: the coin given $\theta_j$, then $\theta_j$ given the coin.
#
# Both conditionals are right. What goes wrong? Would Geweke's test notice? Would R-hat?
# ```
#
# ```{solution-start} ex-stuck-chain
# :class: dropdown
# ```
#
# If $\theta_j$ is exactly zero, the coin must say "spike", and then $\theta_j$ stays zero. If it is not, the coin must say "slab". No group ever enters or leaves.
#
# Our test passes, because standing still does preserve the prior. But chains that start in different models stay apart, and R-hat sees that.
#
# The two checks catch different faults. Use both.


# %%
def stuck_theta(s, f, Z):
    """Given theta, each coin is certain to stay as it is."""
    for j, Zj in enumerate(Z):
        s.theta[j] = 0
        precision = np.sum(Zj**2, axis=0)[:, None] + 1 / s.tau2[j]
        mean = Zj.T @ (f - fitted(s, Z)) / precision
        s.theta[j] = s.included[j] * rng.normal(mean, np.sqrt(s.sigma2 / precision))


STUCK = [stuck_theta, draw_sigma2, draw_tau2, draw_pi]
largest, rhat = geweke(STUCK).abs().max(), diagnostics(run(STUCK, sweeps=50)[10:, 0])[0]

assert largest < 4 and rhat > 1.1
print(f"Geweke's largest |z| is {largest:.1f}, and R-hat is {rhat:.2f}.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise-start} Find the bug
# :label: ex-planted-bug
# ```
#
# A colleague has rewritten three of the four steps, in terms of precisions. One of them has a bug.
#
# Do not hunt for it by eye. Show with `geweke` that the sampler is wrong, and then use the test to find the guilty step. Repair it, and test again.


# %%
def their_sigma2(s, f, Z):
    shape = (v0 + len(f) + np.count_nonzero(s.theta, axis=(0, 1))) / 2
    shrinkage = np.sum(np.sum(s.theta**2, axis=1) / s.tau2, axis=0)
    rate = (s2 + np.sum((f - fitted(s, Z)) ** 2, axis=0) + shrinkage) / 2
    precision = rng.gamma(shape, 1 / rate)
    s.sigma2 = 1 / precision


def their_tau2(s, f, Z):
    norm = np.where(s.included, np.linalg.norm(s.theta, axis=1), 1.0)
    if_in = rng.wald(penalty * np.sqrt(s.sigma2) / norm, penalty**2)
    if_out = rng.gamma((g + 1) / 2, 2 / penalty**2, norm.shape)
    precision = np.where(s.included, if_in, if_out)
    s.tau2 = 1 / precision


def their_pi(s, f, Z):
    spikes = np.sum(~s.included, axis=0)
    s.pi = 1 - rng.beta(d + len(Z) - spikes, c + spikes)


THEIRS = [draw_theta, their_sigma2, their_tau2, their_pi]

# %% [markdown]
# ```{exercise-end}
# ```
#
# ```{solution-start} ex-planted-bug
# :class: dropdown
# ```
#
# In the whole sampler, a fault in one block spreads to others. But *each* step must preserve the prior, so we can test them one at a time.

# %%
trials = {"all four": THEIRS} | {step.__name__: [step] for step in THEIRS}
z = pd.DataFrame({name: geweke(steps) for name, steps in trials.items()}).T

failed = z.index[z.abs().max(axis=1) > 4]
assert list(failed) == ["all four", "their_tau2"]
book.table(z, "Geweke's z scores. A blank is a statistic that the step does not move.", digits=1)

# %% [markdown]
# For a group that is out, the Gamma law is that of $\tau^2$, and the colleague has given it to $1/\tau^2$.
#
# It is a natural slip. The paper's appendix prints this conditional in the same way.


# %%
def repaired_tau2(s, f, Z):
    their_tau2(s, f, Z)
    s.tau2 = np.where(s.included, s.tau2, 1 / s.tau2)


largest = geweke([draw_theta, their_sigma2, repaired_tau2, their_pi]).abs().max()
assert largest < 4
print(f"After the repair, the largest |z| is {largest:.1f}.")

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} What the second equation is worth
# :label: ex-second-equation
#
# The errors of `f` and `f2` have correlation 0.8. If you knew $u_2$ exactly, by what factor would the standard deviation of $u_1$ fall?
#
# Compare the posterior standard deviations of the first group's coefficients in `posterior` and in `joint`.
#
# A textbook says that a system gains nothing when all equations have the same regressors. Why does ours gain?
# ```
#
# ```{solution-start} ex-second-equation
# :class: dropdown
# ```
#
# By $\sqrt{1 - 0.8^2} = 0.6$. The gain below is smaller, because $u_2$ has to be estimated, and the prior shrinks $\alpha$.
#
# Our equations have the same *candidates*, but the spike gives them different regressors. Where group 1 is out of the second equation, any sign of it in `f2` must be noise, and that noise is shared with `f`.

# %%
alone, together = (d.coefficients[:, :, :g, 0].std(axis=(0, 1)) for d in (posterior, joint))

assert np.all(together < alone)
print(f"The standard deviations fall by a factor of {np.mean(together / alone):.1f}.")

# %% [markdown]
# ```{solution-end}
# ```
