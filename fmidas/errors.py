"""The error and the warnings that fmidas raises, and the checks of arguments behind them."""

from numbers import Integral


class InputError(ValueError):
    """A file, a table or a setting cannot be used. The message says why and what to do."""


class ConvergenceWarning(UserWarning):
    """The chains disagree, or hold too few effective draws."""


class DataWarning(UserWarning):
    """Part of the input was left out or changed."""


def _require_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; give a whole number of at least {least}.")


def _require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; choose one of {', '.join(choices)}.")
