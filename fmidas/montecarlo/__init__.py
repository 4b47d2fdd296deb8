"""The paper's Monte Carlo experiment."""

from .design import Design, Economy

__all__ = ["Design", "Economy"]
