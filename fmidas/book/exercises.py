"""Telling a student whether an answer is right, without showing the right one."""

import hashlib
from typing import Any

import numpy as np

__all__ = ["check"]

_SEALED = "sealed:"
_STEPS = 10  # a number is known by its step, and this many steps make up the tolerance


def _entries(value: Any) -> list[Any]:
    return list(np.asarray(value, dtype=object).ravel())


def _marks(place: int, entry: Any, within: float, reach: int = 0) -> list[str]:
    """The digests of an entry and, for a number, of those up to `reach` steps away."""
    if isinstance(entry, str):
        names = [entry.strip().casefold()]
    else:
        try:
            step = round(float(entry) * _STEPS / max(within, 1e-9))
        except (TypeError, ValueError, OverflowError):
            return []
        names = [f"#{step + offset}" for offset in range(-reach, reach + 1)]
    return [hashlib.sha256(f"{place} {name}".encode()).hexdigest()[:10] for name in names]


def seal(expected: Any, within: float = 0.0) -> str:
    """A digest that `check` takes in place of `expected`. It stops a glance, not a search."""
    if isinstance(expected, str) and expected.startswith(_SEALED):
        return expected
    marks = [_marks(place, entry, within) for place, entry in enumerate(_entries(expected))]
    if not marks or not all(marks):
        raise ValueError("An expected answer must hold words or finite numbers.")
    return _SEALED + "-".join(mark for (mark,) in marks)


def _fault(answer: Any, sealed: str, within: float) -> str:
    entries, marks = _entries(answer), sealed.removeprefix(_SEALED).split("-")
    if len(entries) != len(marks):
        return f"The answer should have {len(marks)} value(s), and yours has {len(entries)}."
    wrong = [
        str(place + 1)
        for place, (entry, mark) in enumerate(zip(entries, marks, strict=True))
        if mark not in _marks(place, entry, within, _STEPS)
    ]
    if not wrong:
        return ""
    return "That is not it." if len(marks) == 1 else f"Look again at value {', '.join(wrong)}."


def check(
    answer: Any, expected: Any, *, within: float = 0.0, hint: str = "", mistake: Any = None
) -> None:
    """Print whether `answer` is right. A wrong or missing answer does not stop the notebook.

    Parameters
    ----------
    answer
        A number, a word, or a list of them. `...` stands for no answer yet.
    expected
        The right answer. The student edition replaces a literal one by a digest.
    within
        How far a number may be from the right one, give or take a tenth of this.
    hint
        What to say after a wrong answer.
    mistake
        For a chapter's author: a typical wrong answer. The check then tests itself, and raises an
        AssertionError unless it accepts `answer` and rejects this. The student edition drops it.

    Examples
    --------
    >>> check([3.14, "ridge"], [3.1416, "ridge"], within=0.01)
    Right.
    >>> check([3.14, "lasso"], [3.1416, "ridge"], within=0.01, hint="Is the truth sparse?")
    Not yet. Look again at value 2. Is the truth sparse?
    """
    sealed = seal(expected, within)
    fault = _fault(answer, sealed, within)
    if mistake is not None:
        if fault:
            raise AssertionError(f"The check rejects the solution's answer, {answer!r}. {fault}")
        if not _fault(mistake, sealed, within):
            raise AssertionError(f"The check accepts the mistake {mistake!r}.")
    if any(entry is ... for entry in _entries(answer)):
        print("No answer yet: replace each ... above, and run both cells.")
    else:
        print(f"Not yet. {fault} {hint}".strip() if fault else "Right.")
