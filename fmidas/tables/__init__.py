"""Reading tables of distributions and of indicators, as people and publishers lay them out."""

from fmidas.tables._distributions import read_distributions
from fmidas.tables._indicators import read_indicators

__all__ = ["read_distributions", "read_indicators"]
