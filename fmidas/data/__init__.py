"""Reading data: your own tables, the publishers' layouts, and the US files of the book."""

from fmidas.data import us

__all__ = ["us"]
