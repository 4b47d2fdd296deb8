"""One survey's history in one country, as a case in a comparison across countries."""

from dataclasses import dataclass, replace

from fmidas._ground.periods import to_period
from fmidas.errors import InputError
from fmidas.information import Dataset


@dataclass(frozen=True, eq=False)
class Panel:
    """A dataset, and what `compare` must know to score it fairly.

    Parameters
    ----------
    country
        Panels of one country count as one, and get a prior that never saw any of them.
    breaks
        Periods in which the survey changed. They join those that the distributions already hold.
    percentiles
        Those that the survey publishes, in percent, if the others are only interpolated.
    """

    data: Dataset
    country: str
    breaks: tuple = ()
    percentiles: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.data, Dataset):
            raise InputError(f"A panel's data must be a Dataset, not {self.data!r:.60}.")
        published = self.data.distributions
        labels = (*published.breaks, *self.breaks)
        breaks = tuple(sorted({str(to_period(label, published.index)) for label in labels}))
        object.__setattr__(self, "breaks", breaks)
        if breaks != published.breaks:
            flagged = replace(self.data, distributions=replace(published, breaks=breaks))
            object.__setattr__(self, "data", flagged)
