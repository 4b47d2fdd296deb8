"""The paper's Monte Carlo experiment. `MODELS` holds its three models, set up for its design."""

from fmidas.montecarlo._replication import MODELS
from fmidas.montecarlo.design import Design, Economy
from fmidas.montecarlo.experiment import MonteCarlo, run

__all__ = ["MODELS", "Design", "Economy", "MonteCarlo", "run"]
