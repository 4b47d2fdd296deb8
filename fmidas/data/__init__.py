"""The data sets of the book, and their download. The readers of `fmidas.tables` are here too."""

from fmidas.data import us, world
from fmidas.data.download import download
from fmidas.tables import read_distributions, read_indicators

__all__ = ["download", "read_distributions", "read_indicators", "us", "world"]
