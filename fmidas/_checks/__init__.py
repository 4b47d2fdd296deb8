"""Checks of the data against each other, before a nowcast or a backtest."""

import warnings
from dataclasses import replace

from fmidas._checks.mistakes import likely_mistakes
from fmidas._checks.oddities import changes_of_unit, odd_series
from fmidas.errors import DataWarning, InputError
from fmidas.information import Dataset


def checked(data: Dataset, as_of: object = None) -> Dataset:
    """Warn once of all that looks wrong. The data come back with that note, and any new breaks."""
    if not isinstance(data, Dataset):
        raise InputError("data must be a Dataset: pass Dataset(distributions, indicators).")
    known, published = data.as_of(as_of or data.last_release()), data.distributions
    if jumps := changes_of_unit(known):
        published = replace(published, breaks=tuple(sorted({*published.breaks, *jumps})))
        data = replace(data, distributions=published)
    if not (findings := [*jumps.values(), *odd_series(known), *likely_mistakes(data, known.date)]):
        return data
    warnings.warn(message := " ".join(findings), DataWarning, stacklevel=3)
    return replace(data, distributions=replace(published, notes=(*published.notes, message)))
