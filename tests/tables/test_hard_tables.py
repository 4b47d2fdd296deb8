"""Tables that invite a plausible wrong reading, and tables at the limits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy.stats import lognorm, norm

from fmidas.errors import DataWarning, InputError
from fmidas.tables import read_distributions, read_indicators
from tests.tables.test_layouts import (
    FIFTHS,
    MEANS,
    MEDIANS,
    SIGMA,
    TENTHS,
    YEARS,
    figures,
    long,
    right,
    survey,
)

pytestmark = pytest.mark.filterwarnings("error::fmidas.errors.DataWarning")

INPUTS = Path(__file__).with_name("inputs")


def at_ranks(ranks, labels):
    values = np.outer(MEDIANS, lognorm(SIGMA).ppf(ranks))
    return pd.DataFrame(values, pd.Index(YEARS, name="year"), labels)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("decile_lower_limits", {"kind": "lower_limits"}),
        ("decile_points_across", {"kind": "lower_limits"}),
        ("quintile_medians_in_title", {"kind": "medians"}),
        ("quintile_medians_in_title", {"kind": "quantiles"}),
        ("quintile_medians_in_title", {}),
        ("thresholds_one_year", {"columns": "value=thr"}),
        ("thresholds_by_rank", {"columns": "value=thr"}),
        ("calendar_then_fiscal", {"where": "Year=..2012"}),
    ],
)
def test_the_right_percentiles(name, options):
    found = read_distributions(INPUTS / f"{name}.csv", transform="log", **options)
    assert found.quantile([0.1, 0.5, 0.9])[0] == pytest.approx([10_000, 22_000, 47_000])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("decile_lower_limits", {}, "lower_limits"),
        ("decile_lower_limits", {"kind": "quantiles"}, "lower_limits"),
        ("decile_points_across", {}, "lower_limits"),
        ("decile_points_across", {"kind": "quantiles"}, "lower_limits"),
        ("thresholds_one_year", {}, "value=NAME"),
        ("calendar_then_fiscal", {}, r"change in 2013.*Year=\.\.2012 or Year=2013\.\."),
        ("one_group_only", {}, "only the group p99p100"),
        ("one_group_only", {"columns": "value=Share Northland"}, "only the group"),
    ],
)
def test_the_right_reason(name, options, message):
    with pytest.raises(InputError, match=message):
        read_distributions(INPUTS / f"{name}.csv", **options)


def test_the_right_series():
    assert read_indicators(INPUTS / "styled_last_row.xlsx")["Land 0"]["2018"] == 5
    assert read_indicators(INPUTS / "year_month_unheaded.csv")["Price index"]["2021-12"] == 104.6
    with pytest.warns(DataWarning, match="projections"):
        (series,) = read_indicators(INPUTS / "projections_flagged.csv").values()
    assert series.tolist() == [2.1, 1.8, -3.5, 4.4, 2.6]


def test_either_part_of_a_table_whose_periods_change():
    down = pd.read_csv(INPUTS / "calendar_then_fiscal.csv", index_col=0)
    for table, label in ((down, "Year"), (down.T, "period")):
        with pytest.raises(InputError, match=f"{label}=2013"):
            read_distributions(table)
        found = read_distributions(table, where={label: "2013.."}, fiscal_start=4)
        assert found.index.year.tolist() == [2014, 2015, 2016, 2017]


@pytest.mark.parametrize("labels", TENTHS + FIFTHS, ids=lambda labels: labels[0])
def test_lower_limits_and_medians_in_any_spelling(labels):
    ranks = np.arange(len(labels)) / len(labels)
    limits, medians = at_ranks(ranks, labels), at_ranks(ranks + 0.5 / len(labels), labels)
    right(read_distributions(limits, kind="lower_limits"), rtol=0.005)
    if labels[0] != "P10":  # without it, the rest are percentiles
        right(read_distributions(long(limits.iloc[:, 1:]), kind="lower_limits"), rtol=0.005)
    right(read_distributions(medians.T, kind="medians"), rtol=0.005)
    both = [long(limits).assign(measure="Lower boundary"), long(medians).assign(measure="Median")]
    right(read_distributions(pd.concat(both), kind="medians"), rtol=0.005)
    right(read_distributions(pd.concat(both), kind="lower_limits"), rtol=0.005)


@pytest.mark.parametrize("title", ["Quintile medians", "Income by quintile (median)"])
def test_a_title_may_make_quantiles_medians(save, title):
    table = at_ranks([0.1, 0.3, 0.5, 0.7, 0.9], FIFTHS[3])
    right(read_distributions(save(f"{title}\n{table.to_csv()}"), kind="quantiles"), rtol=0.005)


def test_the_threshold_of_a_top_group_is_where_it_starts():
    table = at_ranks([0.1, 0.5, 0.9, 0.99], ["p10p100", "p50p100", "p90p100", "p99p100"])
    found = read_distributions(long(table, "percentile", "threshold"))
    np.testing.assert_allclose(found.quantile([0.1, 0.5, 0.9]), table.iloc[:, :3], rtol=1e-3)


def test_limits_of_groups_that_stop_short_are_not_lower_ones():
    for kind in ("lower_limits", "medians"):
        with pytest.raises(InputError, match="reach the top"):
            read_distributions(figures("quantiles", TENTHS[0]), kind=kind)


@pytest.mark.parametrize(
    "labels",
    [
        ["Bottom50", "Next40", "Next9", "Top1"],
        ["Bottom 50%", "Next 40%", "Next 9%", "Top 1%"],
        ["bottom_50", "next_40", "next_9", "top_1%"],
        ["Bottom 50 pct", "Next 40 pct", "Next 9 pct", "Top 1 pct"],
        ["Bottom half", "50th-90th percentile", "90-99%", "Top 1 percent"],
        ["Bottom50", "Next40", "Next9", "RemainingTop1", "TopPt1"],
    ],
    ids=lambda labels: labels[-1],
)
def test_unequal_groups(labels):
    ranks = [0, 0.5, 0.9, 0.99, 0.999][: len(labels)] + [1]
    shares = 100 * np.diff(norm.cdf(norm.ppf(ranks) - SIGMA))
    table = pd.DataFrame([shares] * 3, pd.Index(YEARS, name="year"), labels).assign(mean=MEANS)
    for source in (table, long(table), table.iloc[:, ::-1]):
        right(read_distributions(source, kind="shares", transform="log"))


@pytest.mark.parametrize(
    "form",
    [
        *("Overall: {}th percentile", "Hourly pay - P{}", "Men | {}%", "Net wealth (P{})"),
        *("hourly_wage_p{}", "All workers, {}th percentile", "Wage at {}th percentile"),
    ],
)
def test_labels_with_a_prefix(form):
    table = at_ranks([0.25, 0.5, 0.75], [form.format(level) for level in (25, 50, 75)])
    for source in (table, long(table), table.T):
        right(read_distributions(source, transform="log"), rtol=0.01)
    with pytest.raises(InputError, match="two figures for p25"):
        read_distributions(table.add_prefix("A ").join(2 * table.add_prefix("B ")))


@pytest.mark.parametrize("code", [-999, -9, -1, 99999, 999998, 9999999, 888888])
def test_a_heap_at_a_code_is_pointed_out(code):
    table = pd.concat([survey(), pd.DataFrame({"year": YEARS * 4, "value": code})])
    with pytest.warns(DataWarning, match=f" {code} is read as a value.*--missing"):
        read_distributions(table)
    right(read_distributions(table, missing=[code]))


def test_ordinary_values_are_not_codes():
    rng = np.random.default_rng(0)
    for values in (rng.normal(2, 4, 2000), rng.normal(9000, 5000, 200_000)):
        assert len(read_distributions(pd.DataFrame({"year": 2003, "value": values.round()}))) == 1


def test_labels_with_digits_and_a_column_of_scale_are_no_series():
    table = pd.DataFrame({"unit": "Volumes (2010)", "year": YEARS, "UNIT_MULT": 6, "GDP": MEANS})
    with pytest.warns(DataWarning, match="no numbers under unit|UNIT_MULT = 6"):
        assert list(read_indicators(table)) == ["GDP"]


def test_a_row_of_totals_is_pointed_out():
    table = pd.DataFrame([[1, 2], [3, 5], [4, 7]], ["North", "South", "Total"], [2003, 2004])
    with pytest.warns(DataWarning, match="Total, which sums up"):
        read_indicators(table)
    assert read_indicators(table, columns="Total")["Total"].tolist() == [4, 7]


@pytest.mark.parametrize("bomb", ["rows", "text"])
def test_a_small_parquet_file_that_unpacks_to_a_huge_one_is_refused(tmp_path, bomb):
    rows = np.zeros(7_000_000 if bomb == "rows" else 5000, np.int8)
    column = rows if bomb == "rows" else pa.DictionaryArray.from_arrays(rows, ["x" * 1_000_000])
    parquet.write_table(pa.table({"a": column}), tmp_path / "a.parquet", store_schema=False)
    with pytest.raises(InputError, match="too large"):
        read_indicators(tmp_path / "a.parquet")


def wide(width):
    rows = [f"2003-{month:02}" + f",{month}.5" * width for month in range(1, 13)]
    return "\n".join(["date" + "".join(f",series_{n}" for n in range(width)), *rows])


def test_many_columns(save):
    found = read_indicators(save(wide(2000)))
    assert len(found) == 2000 and found["series_1999"]["2003-04"] == 4.5
    for width in (20_001, 120_000):
        with pytest.raises(InputError, match="limit is 20,000 columns"):
            read_indicators(save(wide(width)))


@pytest.mark.parametrize("note", ["A note\n", "A note, with 1 comma\n", ",\n", "\n"])
def test_a_late_header(save, note):
    for read in (read_indicators, read_distributions):
        with pytest.raises(InputError, match="first 200 rows"):
            read(save("Title\n" + note * 250 + "year,p10,p90\n2003,1,2\n2004,2,3\n"))
