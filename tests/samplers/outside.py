"""The same model in JAGS, which is told the prior and the likelihood and picks its own samplers."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from .reference import as_library_draws

INSTALLED = shutil.which("jags") is not None

_MODEL = """
model {
  for (i in 1:K) {
    precision[i] ~ dgamma((v0 + i - K) / 2, s2[i] / 2)
    spike[i] ~ dbeta(c, d)
    for (j in 1:G) {
      %s
      tau2[i, j] ~ dgamma((size[j] + 1) / 2, lambda2[i, j] / 2)
      excluded[i, j] ~ dbern(spike[i])
    }
    for (r in 1:P) {
      slab[i, r] ~ dnorm(0, precision[i] / tau2[i, group[r]])
      theta[i, r] <- (1 - excluded[i, group[r]]) * slab[i, r]
    }
    fit[1:T, i] <- Z %%*%% theta[i, ]
  }
  for (t in 1:T) { F[t, 1] ~ dnorm(fit[t, 1], precision[1]) }
  for (i in 2:K) {
    for (k in 1:(i - 1)) { alpha[i, k] ~ dnorm(0, precision[i] * s2[k]) }
    for (t in 1:T) {
      spill[t, i] <- inprod(alpha[i, 1:(i - 1)], seen[t, 1:(i - 1)] - fit[t, 1:(i - 1)])
      F[t, i] ~ dnorm(fit[t, i] + spill[t, i], precision[i])
    }
  }
}
"""


def _dump(name, value):
    """One variable in R's dump format."""
    value = np.asarray(value)
    text = f"c({', '.join(map(repr, value.ravel(order='F').tolist()))})"
    if value.ndim == 2:
        text = f"structure({text}, .Dim = c({value.shape[0]}, {value.shape[1]}))"
    return f'"{name}" <- {text}\n'


def sample_jags(model, F, *, draws, burn, seed):
    """One chain, as `reference.sample` returns it. The penalty is a number or "gamma"."""
    (T, K), P, G = F.shape, model.Z.shape[1], len(model.sizes)
    if model.penalty == "gamma":
        penalty = f"lambda2[i, j] ~ dgamma({model.a}, {model.b})"
    else:
        penalty = f"lambda2[i, j] <- {float(model.penalty) ** 2}"
    data = {"F": F, "seen": F, "Z": model.Z, "T": T, "K": K, "P": P, "G": G, "s2": model.s2}
    data |= {"v0": model.v0, "c": model.c, "d": model.d, "size": model.sizes}
    data["group"] = np.repeat(np.arange(1, G + 1), model.sizes)
    kept = {
        "theta": np.zeros((draws, K, P)),
        "excluded": np.zeros((draws, K, G)),
        "precision": np.zeros((draws, K)),
        "alpha": np.zeros((draws, K, K)),
    }
    script = ["model in model.bug", "data in data.R", "compile", "parameters in start.R"]
    script += ["initialize", f"update {burn}"]
    script += [f"monitor {name}" for name in ("theta", "excluded", "precision")]
    script += [f"monitor alpha[{i + 1},{k + 1}]" for i in range(K) for k in range(i)]
    script += [f"update {draws}", "coda *", "exit"]
    files = {
        "model.bug": _MODEL % penalty,
        "data.R": "".join(_dump(name, value) for name, value in data.items()),
        "start.R": f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed + 1}\n',
        "run.cmd": "\n".join(script) + "\n",
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in files.items():
            (folder / file).write_text(text)
        run = subprocess.run(["jags", "run.cmd"], cwd=folder, capture_output=True, text=True)
        if run.returncode or not (folder / "CODAindex.txt").exists():
            raise RuntimeError(f"JAGS failed:\n{run.stdout}{run.stderr}")
        values = np.loadtxt(folder / "CODAchain1.txt", usecols=1)
        for line in (folder / "CODAindex.txt").read_text().splitlines():
            node, first, last = line.split()
            variable, _, position = node.rstrip("]").partition("[")
            index = [int(part) - 1 for part in (position or "1").split(",")]
            kept[variable][:, *index] = values[int(first) - 1 : int(last)]
    return as_library_draws(
        kept | {"included": kept["excluded"] == 0, "sigma2": 1 / kept["precision"]}
    )
