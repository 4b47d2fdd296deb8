"""Reading data: your own tables, the publishers' layouts, and the files of the book."""

from importlib import import_module
from typing import Any

from fmidas.data import us
from fmidas.data._distributions import read_distributions
from fmidas.data._indicators import read_indicators
from fmidas.data.download import download

__all__ = ["download", "read_distributions", "read_indicators", "us", "world"]


def __getattr__(name: str) -> Any:
    # `world` makes a Dataset, whose module imports the readers, so it loads on first use.
    if name == "world":
        return import_module("fmidas.data.world")
    raise AttributeError(f"module 'fmidas.data' has no attribute {name!r}")
