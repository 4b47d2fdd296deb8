import numpy as np
import pandas as pd

from fmidas import Distributions, probability_grid


def exact(*laws, first=2000, transform="none"):
    """Distributions from frozen SciPy laws, one a year."""
    grid = np.clip(probability_grid(), 5e-6, 1 - 5e-6)
    years = pd.period_range(str(first), periods=len(laws), freq="Y")
    return Distributions(np.array([law.ppf(grid) for law in laws]), years, transform=transform)
