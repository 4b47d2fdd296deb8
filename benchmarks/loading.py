"""Time and peak memory of reading ten million rows of microdata into a `Distributions`.

Run `python -m benchmarks.loading`.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from fmidas import book

from .machine import hardware

PARAMETERS = {"rows": 10_000_000, "years": 50, "seed": 0}

# A process of its own, so that the peak is the reader's and the time includes the imports.
_READER = """
import json, resource, sys, time
start, cpu = time.perf_counter(), time.process_time()
from fmidas.data import read_distributions
periods = len(read_distributions(sys.argv[1], transform="asinh"))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps({
    "periods": periods,
    "seconds": time.perf_counter() - start,
    "cpu_seconds": time.process_time() - cpu,
    "peak_megabytes": peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
}))
"""


def measure(rows: int, years: int, seed: int) -> dict:
    """Write a CSV file of weighted incomes, read it in a new process, and report the cost."""
    rng = np.random.default_rng(seed)
    schema = pa.schema({"year": pa.int64(), "value": pa.float64(), "weight": pa.float64()})
    size = rows // years
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "incomes.csv"
        with csv.CSVWriter(path, schema) as writer:
            for year in range(1970, 1970 + years):
                value, weight = rng.lognormal(10.5, 0.8, size), rng.uniform(100, 3000, size)
                columns = [np.full(size, year), value.round(2), weight.round(2)]
                writer.write(pa.table(columns, schema=schema))
        command = [sys.executable, "-c", _READER, str(path)]
        found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        return {"rows": size * years, "file_megabytes": path.stat().st_size / 1e6, **found}


if __name__ == "__main__":
    results = measure(**PARAMETERS)
    book.store("loading", PARAMETERS | {"hardware": hardware()}, results)
    print(json.dumps(results, indent=2))
