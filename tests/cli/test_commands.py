import argparse
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fmidas
from fmidas._cli import jobs, parser
from fmidas._cli.flags import _MODELS
from fmidas.book import _build, _folders
from fmidas.models._names import BY_NAME
from tests.wages import LEVELS, write_wages

FILES = "--distributions wages.csv --indicators macro.csv --out out"
QUICK = "--draws 100 --burn 50"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder; give its exit code and the lines of its stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FMIDAS_TRACEBACK", raising=False)
    monkeypatch.setattr("fmidas._reports.html._image", lambda draw: "")  # slow, and tested apart

    def run(line):
        quick = ["--no-record"] if line.startswith("nowcast") else []
        try:
            code = parser.main([*line.split(), *quick])
        except SystemExit as stop:
            code = stop.code
        return code, capsys.readouterr().err.splitlines()

    return run


def estimates(table, column="estimate"):
    return table.astype({"period": str}).pivot(index="period", columns="statistic", values=column)[
        list(LEVELS)
    ]


@pytest.mark.parametrize("transform", ["none", "log", "asinh"])
@pytest.mark.parametrize("freq", ["Y", "Q"])
@pytest.mark.parametrize("kind", ["quantiles", "bins", "samples"])
def test_a_backtest_recovers_the_truth_in_dollars(run, tmp_path, kind, freq, transform):
    truth = write_wages(tmp_path, kind, freq)
    flags = f"--transform {transform} --start {truth.index[-2]} --workers 1 --publication-lag 1"
    assert run(f"backtest {FILES} {QUICK} {flags}")[0] == 0
    table = pd.read_csv("out/nowcasts.csv")
    assert ",".join(table) == "model,period,horizon,statistic,estimate,lower,upper,actual"
    assert table["horizon"].nunique() == (4 if freq == "Y" else 3)
    assert (table["lower"] <= table["estimate"]).all() and (
        table["estimate"] <= table["upper"]
    ).all()
    naive, anchored = (rows for _, rows in table.query("horizon == 0").groupby("model", sort=False))
    # On the dollar scale, a kernel that suits the middle blurs the bottom of a skewed distribution.
    blur = 1e-4 if kind == "quantiles" else 0.05 if transform == "none" else 0.01
    assert np.allclose(estimates(naive, "actual"), truth.iloc[-2:], rtol=blur)
    assert np.allclose(estimates(naive), truth.iloc[-3:-1], rtol=blur)
    assert np.allclose(estimates(anchored), estimates(anchored, "actual"), rtol=0.02)
    scores = pd.read_csv("out/scores.csv")
    assert ",".join(scores) == "model,horizon,metric,value"
    assert {"kl", "hellinger"} <= set(scores["metric"]) and scores["value"].notna().all()


@pytest.mark.filterwarnings("ignore::fmidas.ConvergenceWarning")
@pytest.mark.parametrize("model", fmidas.MODELS)
def test_every_model_gives_what_python_gives(run, tmp_path, model):
    truth = write_wages(tmp_path)
    flags = f"--model {model} --draws 40 --transform log --publication-lag 9 --as-of 2019-05-15"
    assert run(f"nowcast {FILES} {flags} --seed 7 --below 30000")[0] == 0
    table = pd.read_csv("out/nowcasts.csv", dtype={"period": str})
    assert np.allclose(estimates(table), truth.loc["2018":], rtol=0.2)
    data = fmidas.Dataset(
        fmidas.read_distributions("wages.csv", transform="log"),
        fmidas.read_indicators("macro.csv"),
        publication_lag=9,
    )
    same = fmidas.nowcast(data, fmidas.MODELS[model](draws=40), as_of="2019-05-15", seed=7)
    pd.testing.assert_frame_equal(table, same.to_frame(below=30_000))
    pd.testing.assert_frame_equal(fmidas.load("out/result.fmidas").to_frame(), same.to_frame())


def test_deflating_and_a_unit_lead_back_to_dollars_and_the_news_adds_up(run, tmp_path):
    truth = write_wages(tmp_path)
    prices = "--normalizer macro.csv prices --unit macro.csv prices --base 2010"
    dates = "--as-of 2020-02-15 --since 2019-08"
    assert run(f"nowcast {FILES} {QUICK} {prices} {dates} --latent --breaks 2005")[0] == 0
    cpi = pd.read_csv("macro.csv").groupby(lambda row: 1993 + row // 12)["prices"].mean()
    real, dollars = (pd.read_csv(f"out/nowcasts{part}.csv") for part in ("", "_in_unit"))
    assert np.allclose(estimates(dollars).loc["2019"], truth.loc["2019"], rtol=0.02)
    ratio = estimates(dollars).loc["2019"] / estimates(real).loc["2019"]
    assert np.allclose(ratio, cpi[2019] / cpi[2010], rtol=1e-3)
    news = pd.read_csv("out/news.csv").query("statistic == 'p50'").groupby("period")
    total = news["before"].first() + news["contribution"].sum()
    assert np.allclose(total, estimates(dollars)["p50"])
    assert "pay: 2019-08 to 2019-12" in Path("out/report.html").read_text(encoding="utf-8")


def test_reader_flags_reach_the_right_files(run, tmp_path):
    truth = write_wages(tmp_path)
    truth.rename_axis("wave").rename(columns={"p50": "mid"}).to_csv(
        "wages.csv", sep=";", decimal=","
    )
    macro = pd.read_csv("macro.csv", index_col="date")
    macro[["pay"]].assign(pay=[*macro["pay"][:-1], -999]).to_csv("pay.csv")
    macro[["noise", "prices"]].to_csv("rest.csv")
    line = "nowcast --distributions wages.csv --indicators pay.csv rest.csv --out out --draws 20"
    line += " --model no_change --columns year=wave,p50=mid,pay,noise --decimal distributions=,"
    assert run(f"{line} --missing -999 --indicator-lags 0 noise=4 --as-of 2020-07") == (0, [])
    outlook = fmidas.load("out/result.fmidas")
    assert outlook.known.to_dict() == {"distribution": "2019", "pay": "2020-05", "noise": "2020-03"}
    assert outlook.published()["p50"].iloc[-1] == pytest.approx(truth["p50"].iloc[-1])


def test_a_publishers_table_by_fiscal_year(run, tmp_path):
    truth = write_wages(tmp_path)
    table = truth.rename(lambda year: f"{int(year) - 1}/{year[2:]}").T.rename_axis("quantile")
    pd.concat({"FR": table, "DE": 2 * table}, names=["geo"]).to_csv("wages.csv")
    macro = pd.read_csv("macro.csv")
    pd.concat([macro.assign(area="France"), macro.assign(area="Peru")]).to_csv(
        "macro.csv", index=False
    )
    line = f"nowcast {FILES} --model no_change --draws 20 --kind quantiles --fiscal-start 4"
    line += " --normalizer macro.csv prices --base 2009/10 --where indicators=area=France"
    for flags, message in (("", "geo (FR, DE)"), ("geo=FR unit=x", "'unit', which is not")):
        code, (said,) = run(f"{line} {flags}")
        assert code == 1 and message in said
    assert run(f"{line} geo=FR") == (0, [])
    prices = macro.groupby(lambda row: 1993 + (row + 9) // 12)["prices"].mean()
    published = fmidas.load("out/result.fmidas").published()["p50"]
    assert published.index.freqstr == "Y-MAR"
    expected = truth.loc["2019", "p50"] * prices[2010] / prices[2019]
    assert published.iloc[-1] == pytest.approx(expected)


def test_aggregates_nominal_incomes_and_horizons(run, tmp_path, capsys):
    write_wages(tmp_path)
    macro = pd.read_csv("macro.csv", index_col="date")
    output = 100 * np.exp(macro["pay"].cumsum() / 100) / macro["prices"]
    macro[["prices"]].assign(Output=output).to_csv("levels.csv")
    files = "--distributions wages.csv --aggregates levels.csv --out out --nominal --draws 100"
    assert parser.main(f"nowcast {files} --as-of 2020-07 --indicator-lags output=3".split()) == 0
    printed = capsys.readouterr().out
    assert "constant prices" in printed and "past periods" in printed
    assert fmidas.load("out/result.fmidas").known["aggregate output"] == "2020-04"
    current, constant = (pd.read_csv(f"out/nowcasts{part}.csv") for part in ("", "_in_unit"))
    ratio = (estimates(current) / estimates(constant)).loc["2020", "p50"]
    assert ratio == pytest.approx(np.exp(0.03), abs=0.01)  # the economy's inflation
    assert "the aggregates prices (" in Path("out/report.html").read_text(encoding="utf-8")

    line = f"backtest {files} --models drift,pass_through --start 2018 --workers 1 --horizons"
    assert run(f"{line} 0.5,1/3")[0] == 0
    assert sorted(set(pd.read_csv("out/scores.csv")["horizon"])) == pytest.approx([1 / 3, 0.5])
    assert run(f"{line} 3")[0] == 2
    assert "--aggregates" in run("nowcast --distributions wages.csv --out out")[1][0]


MISTAKES = Path(__file__).parents[1] / "inputs" / "mistakes"


def test_publishers_files_take_one_command(run):
    """Survey years, a series under its own name, and growth rates give the tidy files' nowcast."""
    shutil.copytree(MISTAKES, ".", dirs_exist_ok=True)
    economy = pd.read_csv("economy.csv", index_col=0)
    rates = (100 * economy["prices"].pct_change()).rename("Inflation")
    rows = {"Norland": rates, "Sudland": 2 * rates}
    pd.concat(rows, names=["area"]).dropna().to_csv("rates.csv", sep=";", decimal=",")
    economy[["output"]].set_axis(["GDP"], axis=1).assign(exports=1).to_csv("accounts.csv")
    line = "nowcast --nominal --transform log --publication-lag 9 --as-of 2024-02-28 --quiet"
    line += " --model pass_through --draws 50 --distributions"
    assert run(f"{line} incomes_current.csv --aggregates economy.csv --out tidy") == (0, [])

    line += " incomes_survey_years.tsv --aggregates output=accounts.csv prices=rates.csv --out out"
    line += " --columns output=GDP --where prices=area=Norland --decimal prices=,"
    for flags, message in (("", "--growth prices"), ("--growth cpi", "A name in --growth")):
        code, (error,) = run(f"{line} --shift -1 {flags}")
        assert code == 1 and message in error
    assert run(f"{line} --growth prices --shift publisher") == (0, [])
    tidy, ours = (estimates(pd.read_csv(f"{name}/nowcasts.csv")) for name in ("tidy", "out"))
    assert np.allclose(ours, tidy, rtol=2e-3)


@pytest.mark.filterwarnings("default")
def test_late_prices_and_a_new_currency_are_told_once_and_the_news_adds_up(run):
    shutil.copytree(MISTAKES, ".", dirs_exist_ok=True)
    line = "nowcast --distributions incomes_changeover.csv --aggregates economy_late_prices.csv"
    line += " --nominal --transform log --as-of 2024-02-28 --since 2023-11 --model drift --draws 50"
    code, (late, currency) = run(f"{line} --out out --quiet")
    assert code == 0 and "The prices start in" in late and "in 2022, as if the currency" in currency
    news = pd.read_csv("out/news.csv").query("statistic == 'p50'").groupby("period")
    total = news["before"].first() + news["contribution"].sum()
    assert np.allclose(total, estimates(pd.read_csv("out/nowcasts.csv"))["p50"])


def test_the_report_compares_with_no_change_unasked(run, tmp_path):
    write_wages(tmp_path)
    code, errors = run(f"backtest {FILES} --models bvar --draws 20 --end 2008 --workers 1")
    assert code == 0 and "4/4" in errors[-1]
    assert set(pd.read_csv("out/scores.csv")["model"]) == {"bvar"}
    assert "tested against no_change" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nowcast --model magic", "choose one of no_change"),
        ("nowcast --as-of May", "--as-of: 'May' is not a date"),
        ("nowcast --seed -1", "'-1' is not a whole number"),
        ("nowcast --below nan", "'nan' is not a number"),
        ("nowcast --indicator-lags pay=soon", "'soon' is not a whole number"),
        ("nowcast --model bvar --latent", "--latent is not an option of bvar"),
        ("nowcast --model bvar --unit macro.csv", "--unit needs --model anchored"),
        ("nowcast --base 2010", "--base scales"),
        ("nowcast --out macro.csv/inside", "macro.csv is not a folder"),
        ("nowcast --indicators out/news.csv", "would replace out/news.csv"),
        ("backtest --models ,", "--models is empty"),
        ("backtest --start 98", "--start: '98' is not a period"),
        ("backtest --below 5", "unrecognized arguments"),
    ],
)
def test_bad_flags_are_refused_before_any_file_is_read(run, tmp_path, line, message):
    (tmp_path / "macro.csv").touch()
    code, (error,) = run(line.replace(" ", f" {FILES} ", 1))
    assert code != 0 and error.startswith("fmidas: error: ") and message in error
    assert [path.name for path in tmp_path.iterdir()] == ["macro.csv"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--distributions absent.csv", "absent.csv"),
        ("--as-of 1999-01", "Choose a later date"),
        ("--since 1999-01", "Choose a later date"),
        ("--since 2021-01", "--since must be before"),
        ("--indicator-lags wages=2", "'wages', which is not an indicator"),
        ("--normalizer macro.csv", "Name one"),
        ("--indicators a=macro.csv", "--columns a=YOURS"),
        ("--indicators a=macro.csv a=macro.csv", "Two files are named a"),
        ("--columns output=GDP", "--aggregates"),
        ("--normalizer macro.csv noise", "positive level"),
        ("--normalizer macro.csv prices --base 2020", "does not cover all of 2020"),
    ],
)
def test_a_failed_run_says_one_line_and_keeps_earlier_output(run, tmp_path, flags, message):
    write_wages(tmp_path)
    Path("out").mkdir()
    Path("out/nowcasts.csv").write_text("earlier")
    code, (error,) = run(f"nowcast {FILES} {flags} --quiet")
    assert code == 1 and message in error
    assert [path.read_text() for path in Path("out").iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("fault", "code", "message"),
    [(KeyboardInterrupt(), 130, "interrupted"), (ValueError("a\nb"), 1, "ValueError: a b")],
)
def test_an_interruption_or_a_fault_shows_no_traceback(run, monkeypatch, fault, code, message):
    def fail(flags):
        raise fault

    monkeypatch.setattr(jobs, "_dataset", fail)
    outcome, errors = run(f"nowcast {FILES}")
    assert outcome == code and message in "".join(errors) and len([*filter(None, errors)]) == 1


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_line(run, tmp_path):
    write_wages(tmp_path)
    pd.read_csv("macro.csv").assign(flat=1).to_csv("macro.csv", index=False)
    assert run(f"nowcast {FILES} --model ridge_almon --draws 20 --quiet") == (
        0,
        ["fmidas: warning: The indicator 'flat' never changes, and is left out."],
    )


def test_the_other_commands_pass_their_flags_on(run, monkeypatch):
    calls = []

    def record(*arguments, **options):
        calls.append((arguments, options))
        return Path("somewhere")

    monkeypatch.setattr(sys.modules["fmidas.data"], "download", record)
    monkeypatch.setattr(_build, "build", record)
    monkeypatch.setattr(_folders, "init", record)
    for line in (
        "data",
        "data us --latest",
        "book",
        "book --out a --source b --no-execute",
        "init c",
    ):
        assert run(line) == (0, [])
    assert calls == [
        ((), {"sets": ["us", "world", "realtime"], "latest": False}),
        ((), {"sets": ["us"], "latest": True}),
        ((Path("_build"), None), {"execute": True}),
        ((Path("a"), Path("b")), {"execute": False}),
        ((Path("c"),), {"student": False}),
    ]


def test_help_shows_an_example_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "fmidas", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "fmidas nowcast --distributions" in done.stdout
    assert not re.search("numpy|pandas|numba|matplotlib", done.stderr)


def test_the_flags_cover_the_readers_and_the_book_covers_the_flags():
    (commands,) = (
        a for a in parser._parser()._actions if isinstance(a, argparse._SubParsersAction)
    )
    flags = {flag for parser in commands.choices.values() for flag in parser._option_string_actions}
    for reader in (fmidas.read_distributions, fmidas.read_indicators):
        options = list(inspect.signature(reader).parameters)[1:]
        assert {"--" + name.replace("_", "-") for name in options} <= flags
    assert set(_MODELS.split(", ")) == set(BY_NAME)
    page = (Path(__file__).parents[2] / "book" / "commands.md").read_text(encoding="utf-8")
    assert set(re.findall(r"--[a-z][a-z-]+", page)) == flags - {"-h", "-p"} | {"--version"}
    assert all(f"fmidas {name}" in page for name in commands.choices)
