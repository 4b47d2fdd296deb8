import csv
import io
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmidas import InputError
from fmidas._reports.style import COLORS
from fmidas._reports.text import csv as to_csv

UNIT = "current dollars"


def renamed(scored, name):
    tables = ("nowcasts", "losses", "origins", "inclusion")
    return replace(scored, **{t: getattr(scored, t).replace("anchored", name) for t in tables})


def test_the_summary_gives_the_estimates_and_what_was_known(outlook):
    estimate, lower, upper = outlook[2019].statistics().loc["p50"]
    for text in (outlook.summary(), outlook._repr_html_(), outlook.to_latex()):
        assert f"{estimate:,.0f} ({lower:,.0f} to {upper:,.0f})" in text
        assert "2018 to 2019, as of 2019-05-15" in text
    assert "25% of 2019" in " ".join(outlook[2019].summary().split())
    assert repr(outlook.summary()) == str(outlook.summary())


@pytest.mark.parametrize(
    ("factors", "verdict"),
    [
        ([0.25], "anchored beat no_change: its error in the percentiles was 50% smaller"),
        ([4], "anchored lost to no_change: its error in the percentiles was 100% larger"),
        ([0.3, 1.6], "anchored did not clearly beat no_change"),
        ([np.nan], "its KL was"),
    ],
)
def test_the_verdict_follows_the_losses(scored, factors, verdict):
    losses, columns = scored.losses.copy(), scored.losses.filter(like="rmse_log_").columns
    naive = (losses["model"] == "no_change").to_numpy()
    errors = 1 + np.random.default_rng(0).random((naive.sum(), 1)) / 10 + np.zeros(5)
    losses.loc[naive, columns] = errors
    by_period = np.resize(np.repeat(factors, 2), (len(errors), 1))  # two horizons a period
    losses.loc[~naive, columns] = errors * by_period
    assert verdict in " ".join(replace(scored, losses=losses).summary().split())


def test_the_fan_chart_draws_the_history_and_the_bands(outlook):
    before = dict(matplotlib.rcParams)
    ax = outlook.plot("p90", unit=UNIT, periods=5)
    past, future = ax.lines
    table = outlook.to_frame(unit=UNIT).query("statistic == 'p90'")
    assert np.array_equal(past.get_ydata(), outlook.published(unit=UNIT)["p90"].iloc[-5:])
    assert np.array_equal(future.get_ydata()[1:], table["estimate"])
    assert {*table["lower"], *table["upper"]} <= {*ax.collections[0].get_paths()[0].vertices[:, 1]}
    assert ax.xaxis.get_major_formatter()(future.get_xdata()[-1]) == "2019"
    assert future.get_color() == COLORS["anchored"]
    assert ax._repr_png_().startswith(b"\x89PNG")
    assert ax.figure.canvas.manager is None and dict(matplotlib.rcParams) == before
    with pytest.raises(InputError, match="choose one of p05"):
        outlook.plot("median")


def test_the_other_plots_draw_the_results(outlook, scored):
    values, density = outlook[2019].plot().lines[0].get_data()
    assert np.trapezoid(density, values) == pytest.approx(0.96, abs=0.005)
    rows = scored.nowcasts.query("statistic == 'gini' and horizon == 0.5 and model == 'anchored'")
    _, model, actual = scored.plot("gini", horizon=0.5).lines
    assert np.array_equal(model.get_ydata(), rows["estimate"])
    assert np.array_equal(actual.get_ydata(), rows["actual"])
    with pytest.raises(InputError, match="0.50, 0.00"):
        scored.plot(horizon=0.3)


def test_a_label_stays_text_in_plots_and_latex(scored):
    result = renamed(scored, r"_US$ \bad{ to C$ 5%")
    ax = result.plot()
    ax.figure.draw_without_rendering()  # as a formula, \bad would raise
    assert ax.get_legend().get_texts()[1].get_text() == r"_US\$ \bad{ to C\$ 5%"
    assert r"\_US\$ \textbackslash{}bad\{ to C\$ 5\% & 0.50 &" in result.to_latex()


@given(st.text('=+-@;,\t\r\n" aé1', max_size=6), st.sampled_from(",;\t"))
def test_no_text_in_a_csv_file_starts_a_formula(text, separator):
    content = to_csv(pd.DataFrame({"label": [text], "x": [-1.5], text: 0})).decode("utf-8-sig")
    rows = csv.reader(io.StringIO(content, newline=""), delimiter=separator)
    cells = [cell.strip() for row in rows for cell in row]
    assert not [c for c in cells if c.startswith(tuple("=+-@")) and c != "-1.5"]
    assert ",-1.5," in content


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_finds_the_same_diagnostics(outlook):
    arviz = pytest.importorskip("arviz")
    draws = outlook.to_arviz(unit=UNIT)
    rhat = arviz.rhat(draws)["expected"].sel(period="2019").to_series()
    assert rhat.to_dict() == pytest.approx(outlook[2019].diagnostics["rhat"].to_dict())
    median = draws.posterior_predictive["p50"].sel(period="2018").median().item()
    assert median == pytest.approx(outlook[2018].statistics(unit=UNIT).loc["p50", "estimate"])
    without_chains = replace(outlook[2019], posterior={}).to_arviz()
    assert len(arviz.summary(without_chains, var_names=["p50", "gini"], kind="stats")) == 2


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_1_gets_a_tree_and_no_arviz_gets_advice(outlook, monkeypatch):
    monkeypatch.setattr(pytest.importorskip("arviz"), "__version__", "1.0.0")
    assert set(outlook.to_arviz().children) == {"posterior", "posterior_predictive"}
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(InputError, match="pip install arviz"):
        outlook.to_arviz()
