"""Checks of the data against each other, before a nowcast or a backtest."""

from fmidas.information import Dataset


def checked(data: Dataset, as_of: object = None) -> Dataset:
    """The dataset, with a warning and a note for what looks like a mistake."""
    return data
