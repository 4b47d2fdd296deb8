import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fmidas.book.exercises import check, seal


@pytest.fixture
def verdict(capsys):
    def run(*arguments, **options):
        check(*arguments, **options)
        return capsys.readouterr().out.strip()

    return run


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.floats(-1e4, 1e4), st.floats(1e-4, 10), st.floats(-0.89, 0.89), st.floats(1.11, 50))
def test_the_tolerance_holds_to_a_tenth_of_itself(right, within, near, far):
    for wrong in (right + far * within, right - far * within):
        check(right + near * within, seal(right, within), within=within, mistake=wrong)


@pytest.mark.parametrize("form", [list, tuple, np.array, pd.Series, lambda x: np.array([x])])
def test_any_container_will_do(verdict, form):
    assert verdict(form([1.0, 2.5]), [1, 2.5]) == "Right."


@pytest.mark.parametrize(
    "answer", [[2.5, 17], [17], [17, np.nan], [17, np.inf], [17, None], [17, "2.5"], {}, print]
)
def test_a_wrong_answer_gets_the_hint_and_not_the_answer(verdict, answer):
    said = verdict(answer, [17, 2.5], hint="Think.")
    assert said.startswith("Not yet.") and said.endswith("Think.")
    assert "17" not in said and "2.5" not in said


def test_words_and_blanks(verdict):
    assert verdict(" Ridge", "ridge") == "Right."
    assert verdict([1, ...], [1, 2]).startswith("No answer yet")


def test_a_check_with_a_mistake_tests_itself():
    with pytest.raises(AssertionError, match="rejects the solution"):
        check(1, 2, mistake=3)
    with pytest.raises(AssertionError, match="accepts the mistake"):
        check(1, 1, within=3, mistake=3)
    with pytest.raises(ValueError, match="finite"):
        check(1, np.nan)
