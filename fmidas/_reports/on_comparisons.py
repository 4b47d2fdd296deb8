"""What the summary and the report say about a comparison across countries."""

from collections.abc import Callable, Sequence

import pandas as pd

from fmidas._reports.on_backtests import BENCHMARK, verdict
from fmidas._reports.sections import Section, Table
from fmidas._reports.text import fixed, span

_HEADINGS = {"crps": "CRPS", "kl": "KL"}
_FORMATS = {"won": ".0f", "periods": ".0f", "coverage": ".0%"}
_MEANING = (
    f"Errors as ratios to those of {BENCHMARK}, so below 1 is better. Score: the RMSE of those of "
    "P10, P20, P50, P80 and P90 that a panel publishes. Won, worst: among the countries. Coverage: "
    "of those percentiles' 90% bands. CRPS: judges the bands too. Gini and KL (the distance "
    "between whole distributions) rest on curves rebuilt from the published figures."
)


def _table(scores: pd.DataFrame, caption: str) -> Table:
    cells = scores.apply(lambda column: column.map(fixed, spec=_FORMATS.get(column.name, ".2f")))
    cells = cells.reset_index().rename(columns=lambda name: _HEADINGS.get(name, name.capitalize()))
    return Table(cells, caption, scores.index.nlevels)


def overview(
    cases: pd.DataFrame, scores: pd.DataFrame, tests: dict, skipped: pd.DataFrame, design: str
) -> Section:
    """`cases` has a row for each panel and period, and `tests` each model's against no_change."""
    measure = "error in the percentiles"
    verdicts = [verdict(model, t["ratio"], t["p_value"], measure) for model, t in tests.items()]
    panels = {*cases["panel"]}
    method = (
        f"Countries: {cases['country'].nunique()}, each counted once. Panels scored: {len(panels)} "
        f"of {len(panels | {*skipped['panel']})}. Nowcasts: {len(cases)}, the same for every "
        f"model, with {skipped['panel'].isin(panels).sum()} more of those panels left out. The "
        f"tests take years as their units. {design}"
    )
    title = f"Comparison over {span(cases['period'])}"
    return Section(title, [*verdicts, method], [_table(scores, _MEANING)])


def report(
    main: Section,
    countries: pd.DataFrame,
    skipped: pd.DataFrame,
    notes: Sequence[str],
    plot: Callable,
) -> list[Section]:
    table = _table(countries.swaplevel().sort_index(), "The same measures, in each country.")
    left_out = Table(skipped.rename(columns=str.capitalize), "Left out for every model.", 4)
    return [
        main,
        Section("By country", tables=[table], figures=[("Each model's score by country", plot)]),
        Section("What was scored", notes, [left_out] if len(skipped) else []),
    ]
