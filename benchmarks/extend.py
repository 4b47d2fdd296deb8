"""The full race of the chapter "Extend it", run on that chapter's own code.

python -m benchmarks.extend
"""

import pandas as pd

import fmidas
from benchmarks.chapters import definitions
from benchmarks.monte_carlo import columns
from benchmarks.us_paper import against_no_change, paper_dataset
from fmidas import book, montecarlo

RUN = {"replications": 120, "economies": 4, "start": 1998, "end": 2022, "draws": 400, "seed": 0}
AS_IN_THE_MONTE_CARLO = ("factors", "own_lags", "lags", "support", "inverse")


def main(workers: int = 2) -> None:
    chapter = definitions("extend")
    draws, years = RUN["draws"], RUN["end"] - RUN["start"] + 1
    shared = {"seed": RUN["seed"], "workers": workers}

    ridge = montecarlo.MODELS["ridge_almon"]
    settings = {name: getattr(ridge, name) for name in AS_IN_THE_MONTE_CARLO}
    simulated = montecarlo.run(
        montecarlo.Design(sample_size=60),
        replications=RUN["replications"],
        models=chapter.runners(draws=draws, **settings),
        **shared,
    )
    losses = {"The paper's economy": simulated.losses.drop("oracle", level="model")}

    histories = []
    for seed in range(RUN["economies"]):
        data = fmidas.simulate_dataset(years=2 * years, seed=seed)
        runners = chapter.runners(draws=draws, factors=2)
        histories.append(fmidas.backtest(data, runners, horizons=[0], **shared).losses)
    losses["Log-normal economy"] = pd.concat(histories)

    data, span, american = paper_dataset(), {key: RUN[key] for key in ("start", "end")}, {}
    for factors in (5, 8):
        runners = chapter.runners(draws=draws, factors=factors)
        result = fmidas.backtest(data, runners, horizons=[0], **span, **shared)
        losses[f"US, {factors} factors"] = result.losses
        american[f"{factors} factors"] = columns(against_no_change(result, "no change"))

    kl = {
        name: columns(chapter.paired(chapter.by_runner(rows)).rename_axis("model"))
        for name, rows in losses.items()
    }
    book.store("extend", RUN | {"runners": list(runners)}, {"kl": kl, "us": american})


if __name__ == "__main__":
    main()
