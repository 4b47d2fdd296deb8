from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import fmidas
from fmidas._reports.on_nowcasts import news_table, revisions

NAME = '=<script src="x">$a_{$ & é'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning")
def test_a_nowcasts_report_is_self_contained_and_keeps_names_as_text(data, tmp_path):
    units = {NAME: data.units["current dollars"]}
    data = replace(data, indicators={NAME: data.indicators["jobs"]}, units=units)
    outlook = fmidas.nowcast(data, fmidas.Anchored(draws=100, burn=50, doublings=0))
    outlook.write(tmp_path, unit=NAME, below=30_000)
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags and "<script" not in outlook._repr_html_()
    assert len(page.links) == 7 and all(link.startswith("data:image/png") for link in page.links)
    for words in (f"bands, in {NAME}", "Drivers of 2020", "poor: raise draws", "R-hat is up to"):
        assert words in page.text
    converted = pd.read_csv(tmp_path / "nowcasts_in_unit.csv")
    assert set(converted["unit"]) == {f"'{NAME}"}
    expected = outlook.to_frame(unit=NAME, below=30_000)["estimate"]
    assert np.allclose(converted["estimate"], expected)


def test_a_backtests_report_gives_the_test_and_the_coverage(scored, tmp_path):
    scored.write(tmp_path)
    text, key = Page(tmp_path / "report.html").text, ("anchored", 0.0)
    gini = [table.loc[key, "rmse_original_gini"] for table in (scored.ratios(), scored.p_values())]
    coverage = scored.table().loc[key, "coverage_quantiles"]
    assert "{:.2f} (p = {:.2f})".format(*gini) in text and f"){coverage:.0%}" in text
    assert "Diebold-Mariano" in text and "jobs" in text


def test_a_long_list_of_releases_is_cut_and_still_adds_up(outlook):
    moves = pd.DataFrame({"p50": np.arange(-10.0, 30)}).rename("series {}".format)
    moves.attrs = {"before": {"p50": 5000.0}, "after": {"p50": 5380.0}, "noise": {"p50": 1.0}}
    (table,) = revisions(news_table("m", {2019: moves}, outlook.as_of, outlook.as_of), None).tables
    *parts, after, _ = table.cells["Median"].str.replace(",", "").astype(float)
    assert len(parts) == 16 and sum(parts) == after == 5380
