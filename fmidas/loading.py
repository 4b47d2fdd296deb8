"""Reading saved results."""

import os

from fmidas._reports.archive import unpack
from fmidas.backtests import Backtest
from fmidas.comparisons import Comparison
from fmidas.models.result import Nowcast
from fmidas.nowcasting import Outlook


def load(path: str | os.PathLike) -> Outlook | Nowcast | Backtest | Comparison:
    """Read a result that `save` or a command wrote."""
    return unpack(path, (Outlook, Nowcast, Backtest, Comparison))
