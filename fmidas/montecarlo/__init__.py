"""The paper's Monte Carlo experiment. `MODELS` holds its three models, set up for its design."""

from ._replication import MODELS
from .design import Design, Economy
from .experiment import MonteCarlo, run

__all__ = ["MODELS", "Design", "Economy", "MonteCarlo", "run"]
