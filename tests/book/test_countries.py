"""The dated nowcasts: later runs only add to them, and later surveys score them."""

import numpy as np
import pytest

from fmidas import book
from tests.chapters import definitions

chapter = definitions("countries")
PERU = {"country": "Peru", "measure": "income", "survey": 2023}
FAN = [[-4, 0, 1, 2, 6], [-6, 0, 3, 5, 11]]
RUN = {"data": "2026-03", "countries": [PERU | {"fan": FAN}, {"country": "Nauru"}]}


def test_a_run_adds_a_row_for_each_year():
    rows = chapter.with_new_rows([], RUN, "2026-05-01")
    found = [(row["year"], row["lower"], row["estimate"], row["upper"]) for row in rows]
    assert found == [(2024, -4, 1, 6), (2025, -6, 3, 11)]
    assert {row["made"] for row in rows} == {"2026-05-01"}


def test_a_later_run_changes_no_row():
    first = chapter.with_new_rows([], RUN, "2026-05-01")
    revised = RUN | {"countries": [PERU | {"fan": [[0, 1, 2, 3, 4]] * 2}]}
    assert chapter.with_new_rows(first, revised, "2026-06-01") == first
    longer = chapter.with_new_rows(first, revised | {"data": "2026-09"}, "2026-10-01")
    assert longer[:2] == first and [row["estimate"] for row in longer[2:]] == [2, 2]


@pytest.mark.parametrize(
    ("medians", "breaks", "growth"),
    [
        ({2023: 20, 2025: 21}, ("2023", "2026"), 5),
        ({2023: 20, 2025: 21}, ("2025",), np.nan),
        ({2023: 20, 2024: 21}, (), np.nan),
    ],
)
def test_only_a_comparable_survey_scores_a_nowcast(medians, breaks, growth):
    found = chapter.outcome(PERU | {"year": 2025}, {("Peru", "income"): (medians, breaks)})
    assert found == pytest.approx(growth, nan_ok=True)


def test_the_first_row_is_the_us_nowcast_made_beforehand():
    settings, beforehand = book.stored("us_released")
    first = book.stored("dated_nowcasts")[1][0]
    assert [first[key] for key in ("estimate", "lower", "upper")] == beforehand["growth"]
    assert (first["data"], first["year"]) == (settings["as_of"], 2025)
