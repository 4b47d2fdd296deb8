"""Reading real publishers' files: the tutorial's worked case, and group means against limits.

Run `python -m benchmarks.publishers`, after `fmidas data world`.
"""

import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd

from fmidas import InputError, book, read_distributions
from fmidas.data import us

from .machine import hardware

PARAMETERS = {
    "eurostat": {"geo": "SE", "indic_il": "TC", "currency": "NAC"},
    "statcan": {"Income concept": "After-tax income"},
    "levels": [0.2, 0.5, 0.8],
}

# A process of its own, so that the peak is the reader's and the time includes the imports.
_READER = """
import json, resource, sys, time
from fmidas.data import read_distributions
where = {"GEO": "Canada", "Economic family type": "Economic families"}
read_distributions(sys.argv[1], kind="means", where=where | json.loads(sys.argv[2]))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps({
    "cpu_seconds": time.process_time(),
    "peak_megabytes": peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
}))
"""


def worked_case(where: dict) -> dict:
    """What the reader says of Eurostat's table without `where`, and with it."""
    path, refusal = us.data_folder() / "world" / "ilc_di01.tsv", ""
    try:
        read_distributions(path)
    except InputError as error:
        refusal = str(error)
    found = read_distributions(path, where=where, transform="log")
    last = {"period": str(found.index[-1]), "median": found.quantile(0.5)[-1, 0]}
    return {"refusal": refusal, "notes": found.notes, "breaks": found.breaks, **last}


def means_against_limits(where: dict, levels: list[float]) -> dict:
    """Relative errors of quantiles rebuilt from decile means, over all places and family types."""
    path = us.data_folder() / "world" / "11100192-eng.zip"
    command = [sys.executable, "-c", _READER, str(path), json.dumps(where)]
    cost = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    with zipfile.ZipFile(path) as archive:
        table = pd.read_csv(archive.open("11100192.csv"), dtype=str)
    errors = []
    for _, rows in table.groupby(["GEO", "Economic family type"]):
        means, limits = (
            read_distributions(rows, where=where, kind=kind).quantile(levels)
            for kind in ("means", "quantiles")
        )
        errors.append(np.abs(means / limits - 1))
    every = np.vstack(errors)
    return {"distributions": len(every), "mean": every.mean(0), "worst": every.max(0), **cost}


if __name__ == "__main__":
    results = {
        "eurostat": worked_case(PARAMETERS["eurostat"]),
        "statcan": means_against_limits(PARAMETERS["statcan"], PARAMETERS["levels"]),
    }
    book.store("publishers", PARAMETERS | {"hardware": hardware()}, results)
    print(results)
