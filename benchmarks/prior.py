"""Recompute the prior that ships with fmidas: on all countries, and without each in turn.

python -m benchmarks.prior
"""

import json

from fmidas import PooledPrior, book
from fmidas.data import world
from fmidas.models import pooled


def evidence(panels: dict) -> list[tuple]:
    """Each panel's country, all that is known of it, and its breaks."""
    index = world.index()
    return [
        (index.country[name], data.as_of(data.last_release()), index.breaks[name])
        for name, data in panels.items()
    ]


def rounded(prior: PooledPrior) -> dict:
    return {
        "coefficients": json.loads(prior.coefficients.round(4).to_json(orient="values")),
        "scales": prior.scales.round(4).tolist(),
        "correlation": prior.correlation.round(3).tolist(),
        "countries": prior.countries,
    }


if __name__ == "__main__":
    panels = evidence({name: world.panel(name) for name in world.index().index})
    fits = {
        left_out: rounded(PooledPrior.fit(each for each in panels if each[0] != left_out))
        for left_out in ("all", *sorted({country for country, _, _ in panels}))
    }
    book.write(pooled.FILE, json.dumps({"format": 1, "fits": fits}, separators=(",", ":")) + "\n")
