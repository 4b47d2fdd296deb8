"""The error and the warnings that fmidas raises."""


class InputError(ValueError):
    """A file, a table or a setting cannot be used. The message says why and what to do."""


class ConvergenceWarning(UserWarning):
    """The chains disagree, or hold too few effective draws."""


class DataWarning(UserWarning):
    """Part of the input was left out or changed."""
