"""How a model has done on a dataset's own past, beside the simple rules."""

from dataclasses import replace
from typing import Any

import pandas as pd

from fmidas._ground.checks import held_warnings
from fmidas._ground.seeds import Seed
from fmidas.comparisons import Comparison, compare
from fmidas.errors import InputError
from fmidas.information import Dataset, Information
from fmidas.models import Model
from fmidas.panels import Panel
from fmidas.scores import BODY

_LEAST_HISTORY = 4
_MOST_PERIODS = 15
_FEWEST_TO_JUDGE = 5
_MUCH_WORSE = 1.25
_POOR_COVERAGE = 0.75  # of 90% bands; a dozen years fall below this by chance only rarely
_RULES = {"output": ["pass_through", "drift_gdp"], "income": ["income_rule"]}  # by what they need


def track_record(
    data: Dataset, model: Model, known: Information, period: pd.Period, seed: Seed
) -> dict[str, Any]:
    """An Outlook's record and verdict. Past nowcasts see as much of their period as this one."""
    past = known.distributions
    rules = ["drift", *(rule for name in known.aggregates for rule in _RULES.get(name, ()))]
    percentiles = tuple(int(name[1:]) for name in past.given if name in BODY)
    panel = Panel(replace(data, distributions=past), "these data", percentiles=percentiles or None)
    try:
        with held_warnings():  # the record keeps them in its notes
            record = compare(
                {panel.country: panel},
                {rule: rule for rule in rules} | {model.name: model},
                history=max(_LEAST_HISTORY, len(past) - _MOST_PERIODS),
                horizon=known.horizon(period),
                publication_lag=None,
                seed=seed,
                workers=1,
                progress=False,
            )
    except InputError:
        return {"verdict": "Caution: no past period could be scored, so there is no record here."}
    return {"record": record, "verdict": _verdict(record, model.name, known.steps(period))}


def _verdict(record: Comparison, model: str, steps: int) -> str:
    table, cases = record.table(), record.losses.drop_duplicates("period")
    score, coverage = table.loc[model, ["score", "coverage"]]
    rules = table["score"].drop(["no_change", model])
    last, scored = (cases[name].map(pd.Period).array.asi8 for name in ("last_published", "period"))
    cautions = {
        "the record is too short to judge": len(cases) < _FEWEST_TO_JUDGE,
        "the model did no better than no_change": score >= 1 and model != "no_change",
        "a simple rule did much better": score > _MUCH_WORSE * rules.min(),
        "its bands were too narrow": coverage < _POOR_COVERAGE,
        "no past nowcast reached as far ahead as this one": steps > max(scored - last),
    }
    caution = "; ".join(text for text, due in cautions.items() if due)
    best = f" The best rule, {rules.idxmin()}, had {rules.min():.2f}." if len(rules) else ""
    return (
        f"In {len(cases)} past period{'s' * (len(cases) > 1)}, the error of {model} was "
        f"{score:.2f} times that of no_change, and its 90% bands held {coverage:.0%} of the "
        f"outcomes.{best}"
    ) + (f" Caution: {caution}." if caution else "")
