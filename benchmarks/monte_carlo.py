"""How long the paper's Monte Carlo takes: python -m benchmarks.monte_carlo"""

import pandas as pd

from fmidas import book
from fmidas._ground.checks import MAX_RHAT, MIN_ESS
from fmidas.montecarlo import Design, run

from .machine import hardware, measured

REPLICATIONS, WORKERS, SAMPLE_SIZES = 500, 2, (60, 120)


def columns(frame: pd.DataFrame) -> dict[str, list]:
    """A table as lists, to five digits."""
    return {
        name: [float(f"{x:.5g}") if isinstance(x, float) else x for x in values]
        for name, values in frame.reset_index().to_dict("list").items()
    }


def table_one() -> pd.DataFrame:
    """Runs it, and gives the chains' diagnostics."""
    designs = [Design(sample_size=size) for size in SAMPLE_SIZES]
    runs = [run(design, replications=REPLICATIONS, workers=WORKERS) for design in designs]
    return pd.concat([each.diagnostics for each in runs])


if __name__ == "__main__":
    run(Design(), replications=1, progress=False)  # compiles the sampler, if it is not yet cached
    checks, seconds, gigabytes = measured(table_one)
    timing = {
        "seconds": round(seconds, 1),
        "peak_gb": round(gigabytes, 2),
        "replications": len(checks),
        "converged": round(((checks["rhat"] < MAX_RHAT) & (checks["ess"] > MIN_ESS)).mean(), 3),
    }
    settings = {"workers": WORKERS, "hardware": hardware(), "sample_sizes": SAMPLE_SIZES}
    book.store("monte_carlo_timing", settings, timing)
    print(timing)
