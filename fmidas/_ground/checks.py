"""Checks of arguments, the aims that a chain must meet, and warnings that are given once."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral

import numpy as np

from fmidas.errors import InputError

MAX_RHAT, MIN_ESS = 1.01, 400


def require_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; give a whole number of at least {least}.")


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; choose one of {', '.join(choices)}.")


def require_counts(owner: object, **least: int) -> None:
    for name, bound in least.items():
        require_count(name, getattr(owner, name), bound)


def checked_support(support: Sequence[float]) -> tuple[float, float]:
    if np.shape(support) != (2,) or not 0 < support[1] - support[0] < np.inf:
        raise InputError(f"support is {support!r}; give two finite numbers, the lower one first.")
    return float(support[0]), float(support[1])


@contextmanager
def held_warnings() -> Iterator[dict[str, type[Warning]]]:
    """Hold back all warnings. The category of each distinct message is in what this gives."""
    held: dict[str, type[Warning]] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda text, kind, *_, **__: held.update({str(text): kind})
        yield held


def release_warnings(held: Iterable[tuple[str, type[Warning]]]) -> list[str]:
    """Give each distinct warning once, and return the messages."""
    distinct = dict(held)
    for message, category in distinct.items():
        warnings.warn(message, category, stacklevel=3)
    return list(distinct)
