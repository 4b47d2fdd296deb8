"""Reading tables, as people and publishers lay them out.

`detect` guesses a table's `Layout` from its cells, the publishers' profiles and your options.
`read` follows a layout. `read_distributions` and `read_indicators` do both.
"""

from fmidas.tables._calls import detect, read, read_distributions, read_indicators
from fmidas.tables._layout import Layout

__all__ = ["Layout", "detect", "read", "read_distributions", "read_indicators"]
