"""Reading data: your own tables, the publishers' layouts, and the files of the book."""

from fmidas.data import us
from fmidas.data._distributions import read_distributions
from fmidas.data._indicators import read_indicators
from fmidas.data.download import download

__all__ = ["download", "read_distributions", "read_indicators", "us"]
