"""Publishers' layouts of distributions, checked against the law that they were made of."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import lognorm, norm

from fmidas.data import read_distributions
from fmidas.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::fmidas.errors.DataWarning")

YEARS, SIGMA, LEVELS = [2003, 2004, 2005], 0.6, [0.2, 0.5, 0.8]
MEDIANS = np.array([30_000.0, 31_500, 31_000])
MEANS = MEDIANS * np.exp(SIGMA**2 / 2)
TRUTH = np.outer(MEDIANS, lognorm(SIGMA).ppf(LEVELS))
WORDS = ["Lowest", "Second", "Third", "Fourth", "Fifth", "Sixth", "Seventh", "Eighth", "Ninth"]
NTH = ["1st", "2nd", "3rd", *(f"{k}th" for k in range(4, 11))]
TENTHS = [
    [f"D{k}" for k in range(1, 11)],
    [f"Decile {k}" for k in range(1, 11)],
    [f"{word} decile" for word in [*WORDS, "Highest"]],
    [f"{nth} decile group*" for nth in NTH],
    [f"P{10 * k}" for k in range(1, 11)],
    ["Bottom 10%", *(f"{nth} 10%" for nth in NTH[1:9]), "Top 10%"],
    [f"decile_{k}" for k in range(1, 11)],
    ["Lowest ten per cent", *(f"{word} decile group" for word in WORDS[1:]), "Top ten percent"],
]
FIFTHS = [
    [f"QU{k}" for k in range(1, 6)],
    [f"Q{k}" for k in range(1, 6)],
    ["Lowest fifth", "Second fifth", "Middle fifth", "Fourth fifth", "Highest fifth"],
    ["Bottom", "2nd", "3rd", "4th", "Top"],
    [f"Quintile {k} (a)" for k in range(1, 6)],
    ["Poorest 20%", "Second 20%", "Middle 20%", "Fourth 20%", "Richest 20%"],
]
EDGES = [10_000, 15_000, 25_000, 35_000, 50_000, 75_000, 100_000]


def brackets(under, between, over):
    inner = [between(a, b) for a, b in zip(EDGES, EDGES[1:], strict=False)]
    return [under(EDGES[0]), *inner, over(EDGES[-1])]


BRACKETS = [
    brackets("Under ${:,}".format, lambda a, b: f"${a:,} to ${b - 1:,}", "${:,} and over".format),
    brackets("<{}".format, "{}-{}".format, "{}+".format),
    brackets(lambda a: "<10k", lambda a, b: f"{a // 1000}–{b // 1000}k", lambda a: "100k+"),
    brackets("Less than £{:,}".format, "£{:,} but under £{:,}".format, "£{:,} or more¹".format),
    brackets("[0, {})".format, "[{}, {})".format, "[{}, inf)".format),
    [
        label.replace(",", ".")
        for label in brackets(
            "up to {:,} €".format, lambda a, b: f"{a + 1:,} - {b:,} €", "over {:,} €".format
        )
    ],
    [
        label.replace(",", " ")
        for label in brackets("-{:,}".format, "{:,} - {:,}".format, "{:,}-".format)
    ],
]


def figures(kind, labels, scale=1):
    """A table of years by labels."""
    ranks = np.linspace(0, 1, len(labels) + 1)
    shares = np.diff(norm.cdf(norm.ppf(ranks) - SIGMA))
    if kind == "quantiles":
        labels, values = labels[:-1], np.outer(scale * MEDIANS, lognorm(SIGMA).ppf(ranks[1:-1]))
    elif kind == "means":
        values = np.outer(scale * MEANS, shares * len(labels))
    elif kind == "shares":
        values = np.tile(100 * shares, (3, 1))
    else:
        cdf = [lognorm(SIGMA, scale=scale * m).cdf([0, *EDGES, np.inf]) for m in MEDIANS]
        values = 100 * np.diff(cdf)
    return pd.DataFrame(values.round(2), pd.Index(YEARS, name="year"), labels)


def long(table, name="group", value="value"):
    return table.rename_axis(columns=name).stack().rename(value).reset_index()


def right(found, scale=1.0, rtol=0.02):
    assert found.index.year.tolist() == YEARS
    np.testing.assert_allclose(found.quantile(LEVELS), TRUTH * scale, rtol=rtol)


@st.composite
def published(draw):
    """The text of a table, the options that say all about it, and the scale of its values."""
    kind = draw(st.sampled_from(["quantiles", "means", "shares", "bins"]))
    labels = draw(st.sampled_from(BRACKETS if kind == "bins" else TENTHS + FIFTHS))
    options, places = {"kind": kind}, {"Norland": 1}
    if draw(st.booleans()):
        places, options["where"] = {"Sudland": 3, "Norland": 1}, {"area": "Norland"}
    tables = {place: figures(kind, labels, scale) for place, scale in places.items()}
    if kind != "quantiles" and draw(st.booleans()):
        for table in tables.values():
            table["Total"] = table.mean(axis=1) if kind == "means" else 100
    rows = pd.concat([long(table).assign(area=place) for place, table in tables.items()])
    if spelling := draw(st.sampled_from(["", "", "{}/{:02d}", "{}-20{:02d}"])):
        rows["year"] = [spelling.format(year - 1, year % 100) for year in rows["year"]]
        options["fiscal_start"] = 4
    rows["value"] = rows["value"].map(
        draw(st.sampled_from(["{:.2f}", "{:,.2f}", "{:.2f} p"])).format
    )
    across = draw(st.sampled_from([None, "group", "year"]))
    if across:
        others = [name for name in ("area", "year", "group") if name != across]
        rows = rows.pivot(index=others, columns=across, values="value").reset_index()
    rows = rows.sample(frac=1, random_state=draw(st.integers(0, 3)))
    title = draw(st.sampled_from(["", "Table 4. Household income, 2003 to 2005\n\n"]))
    text = title + rows.to_csv(index=False, sep=draw(st.sampled_from(",;\t")))
    return text + draw(st.sampled_from(["", "\nSource: survey of 2006\n"])), options


@settings(max_examples=40, deadline=None, derandomize=True)
@given(published(), st.sets(st.sampled_from(["kind", "where", "fiscal_start"]), max_size=2))
def test_any_layout_is_read_back_or_refused(tmp_path_factory, table, forgotten):
    text, options = table
    (path := tmp_path_factory.getbasetemp() / "layout.csv").write_text(text, encoding="utf-8")
    passed = {name: value for name, value in options.items() if name not in forgotten}
    try:
        found = read_distributions(path, **passed)
    except InputError as error:
        unsaid = options.keys() - passed.keys()
        assert any(f"`{name}`" in str(error) for name in unsaid), error
        return
    right(found, 1 / MEANS[:, None] if options["kind"] == "shares" else 1)
    assert found.index.freqstr == ("Y-MAR" if "fiscal_start" in options else "Y-DEC")


@pytest.mark.parametrize("labels", TENTHS + FIFTHS, ids=lambda labels: labels[0])
def test_groups_in_any_spelling(labels):
    right(read_distributions(long(figures("quantiles", labels)[:3]), kind="quantiles"))
    means = figures("means", labels)
    right(read_distributions(means, kind="means"))
    for table in (means, long(means), figures("shares", labels).T):
        with pytest.raises(InputError, match="--kind"):
            read_distributions(table)


@pytest.mark.parametrize("labels", BRACKETS, ids=lambda labels: labels[0])
def test_brackets_in_any_spelling(labels):
    shares = figures("bins", labels)
    right(read_distributions(shares))
    right(read_distributions(long(731 * shares, "income", "households")))


@pytest.mark.parametrize(
    ("labels", "title"),
    [
        (["10th", "25th", "Median", "75th", "90th"], "statistic"),
        (["Lowest decile", "Lower quartile", "Median", "Upper quartile", "Highest decile"], "x"),
        (["Bottom 10%", "Q1", "Q2", "Q3", "Top 10%"], "x"),
        (["10th percentile", "Percentile 25", "P50 (median)", "pct75", "90 %"], "x"),
        (["Ｐ１０", "q25", "q50", "q75", "q90"], "x"),
        ([0.1, 0.25, 0.5, 0.75, 0.9], "quantile"),
        ([10, 25, 50, 75, 90], "percentile"),
    ],
)
def test_quantiles_as_people_name_them(labels, title):
    values = np.outer(MEDIANS, lognorm(SIGMA).ppf([0.1, 0.25, 0.5, 0.75, 0.9]))
    table = pd.DataFrame(values, pd.Index(YEARS, name="year"), labels)
    right(read_distributions(long(table, title, "pay")), rtol=0.005)
    if title != "percentile":
        right(read_distributions(table), rtol=0.005)


def test_bare_numbers_take_their_meaning_from_the_header():
    right(read_distributions(long(figures("means", range(1, 11)), "decile", "mean_income")))
    right(read_distributions(long(figures("quantiles", range(1, 6)), "quintile", "upper limit")))
    with pytest.raises(InputError, match="quartiles, or the four limits of quintiles"):
        read_distributions(figures("quantiles", FIFTHS[1]))


def test_the_table_may_say_what_its_figures_are():
    names = {"quantiles": "Upper income limit", "means": "Average income", "shares": "Share"}
    parts = [long(figures(kind, TENTHS[2])).assign(Statistics=name) for kind, name in names.items()]
    table = pd.concat(parts)
    with pytest.raises(InputError, match=r"--where.*Statistics \(Upper income limit, Average"):
        read_distributions(table)
    right(read_distributions(table, where="Statistics=average income"))
    right(read_distributions(table, kind="quantiles"))
    with pytest.raises(InputError, match="says that its figures are means"):
        read_distributions(table, where={"Statistics": "Average income"}, kind="quantiles")
    with pytest.raises(InputError, match="no Statistics like 'Gini'.*Average income"):
        read_distributions(table, where={"Statistics": "Gini"})
    with pytest.raises(InputError, match="'geo', which is not a column"):
        read_distributions(table, where={"geo": "FR"})


def test_deciles_with_limits_and_shares_of_income_are_not_bins():
    limits = figures("quantiles", TENTHS[0]).reindex(columns=TENTHS[0])
    table = long(figures("shares", TENTHS[0]), "decile", "share")
    table["lower"], table["upper"] = (t.to_numpy().ravel() for t in (limits.shift(axis=1), limits))
    with pytest.raises(InputError, match="3 columns of figures"):
        read_distributions(table)
    right(read_distributions(table, kind="quantiles"))
    right(read_distributions(table, columns="value=lower"))
    right(read_distributions(table.assign(share=10)))


def test_means_and_shares_are_reproduced():
    shares = figures("shares", FIFTHS[2]).assign(mean=MEANS)
    shares["Top 5%"] = 100 * norm.sf(norm.ppf(0.95) - SIGMA)
    found = read_distributions(shares, kind="shares")
    incomes = found.quantile((np.arange(100_000) + 0.5) / 100_000)
    fifths = 100 * incomes.reshape(3, 5, -1).mean(axis=2) / 5 / MEANS[:, None]
    np.testing.assert_allclose(fifths, shares[FIFTHS[2]], rtol=2e-3)
    np.testing.assert_allclose(
        incomes[:, 95_000:].mean(axis=1) * 5 / MEANS, shares["Top 5%"], rtol=2e-3
    )
    relative = shares.drop(columns="mean")
    assert "relative to a mean of 1" in " ".join(read_distributions(relative, kind="shares").notes)
    with pytest.raises(InputError, match="Leave out `normalizer`"):
        read_distributions(relative, kind="shares", normalizer=pd.Series(2.0, YEARS))
    with pytest.raises(InputError, match="add up to 100.*to shares"):
        read_distributions(relative, kind="means")


@pytest.mark.parametrize("kind", ["quantiles", "means", "shares"])
def test_a_missing_cell_costs_that_cell_and_a_missing_year_is_named(kind):
    table = figures(kind, TENTHS[0]).assign(mean=MEANS)
    table.iloc[1, 3] = np.nan
    right(read_distributions(table, kind=kind))
    table.iloc[1] = np.nan
    found = read_distributions(table, kind=kind)
    assert found.index.year.tolist() == [2003, 2005]
    assert "Periods with no distribution: 2004." in found.notes


def test_one_level_under_two_names_must_agree():
    table = figures("quantiles", TENTHS[0]).assign(Median=MEDIANS)
    right(read_distributions(table))
    with pytest.raises(InputError, match="row 1: there are two figures for p50 in 2003"):
        read_distributions(table.assign(Median=MEANS))


def test_totals_are_checked(save):
    counts = (10 * figures("bins", BRACKETS[0])).round()
    right(read_distributions(save(counts.to_csv() + "Total," + ",".join(map(str, counts.sum())))))
    right(read_distributions(counts.T.assign(Total=counts.sum())))
    for table, options in (
        (counts.assign(Total=1200), {}),
        (counts.T.assign(Total=7), {}),
        (save(counts.to_csv() + "Total" + ",7" * 8), {}),
        (figures("means", TENTHS[0]).assign(All=20_000), {"kind": "means"}),
        (figures("shares", TENTHS[0]).assign(Total=90), {"kind": "shares"}),
    ):
        with pytest.raises(InputError, match="(?i)total|for all"):
            read_distributions(table, **options)
    edges = {"lower": [0, 10, 20, "Total"], "upper": [10, 20, None, None]}
    table = pd.DataFrame({"year": 2003, **edges, "count": [20, 50, 30, 100]})
    assert read_distributions(table).cdf([20])[0, 0] == pytest.approx(0.7, abs=0.01)


def test_packed_labels_and_flags(save):
    lines = ["quantile,geo\\time\t2005 \t2004 \t2003 \t2002 "]
    for geo, scale in (("XA", 2), ("XB", 1)):
        for label, row in figures("quantiles", TENTHS[0], scale).round().astype(int).items():
            flag = "b" if geo == "XB" else "e"
            lines.append(f"{label},{geo}\t{row[2005]} p\t{row[2004]} {flag}\t{row[2003]} \t: u")
    path = save("\n".join(lines), "table.tsv")
    with pytest.raises(InputError, match=r"geo \(XA, XB\)"):
        read_distributions(path)
    right(found := read_distributions(path, where={"geo": "xb"}))
    assert found.breaks == found[1:].breaks == ("2004",) and "breaks in 2004" in " ".join(
        found.notes
    )
    assert read_distributions(path, where={"geo": "XA"}).breaks == ()


def test_a_column_of_flags_marks_breaks_but_a_grade_does_not():
    table = long(figures("quantiles", TENTHS[0]), "quantile", "OBS_VALUE")
    marks = np.where(table["year"] == 2005, "B", "A")
    table = table.rename(columns={"year": "TIME_PERIOD"})
    assert read_distributions(table.assign(OBS_STATUS=marks)).breaks == ("2005",)
    assert read_distributions(table.assign(STATUS=marks)).breaks == ()


def test_subheadings_and_merged_cells_are_labels():
    men, women = (figures("quantiles", TENTHS[0], k).T.rename_axis("decile") for k in (2, 1))
    blocks = [pd.DataFrame(index=["Men"]), men, pd.DataFrame(index=["Women"]), women]
    right(read_distributions(pd.concat(blocks), where={"section": "Women"}))
    merged = pd.concat({"Men": men, "Women": women}, names=["sex"]).reset_index()
    merged["sex"] = merged["sex"].mask(merged["sex"].duplicated())
    right(read_distributions(merged, where={"sex": "Women"}))


def test_unknown_labels_are_not_a_sample():
    table = long(figures("quantiles", [f"kymmenys {c}" for c in "abcdefghij"]))
    places = pd.concat([table.assign(place="X"), table.assign(place="Y")])
    across = table.pivot(index="group", columns="year", values="value")
    for source in (table, table.sample(frac=1, random_state=0), places, across):
        with pytest.raises(InputError, match="P10.*to samples"):
            read_distributions(source)
    assert len(read_distributions(table, kind="samples")) == 3


def test_figures_that_may_be_something_else_are_doubted(save):
    nine = figures("shares", TENTHS[0]).iloc[:, :9]
    for table in (nine.astype(str) + "%", save("Share of income by decile\n" + nine.to_csv())):
        with pytest.raises(InputError, match="seems to give shares"):
            read_distributions(table)
    with pytest.warns(DataWarning, match="could be shares"):
        read_distributions(nine)
    with pytest.raises(InputError, match="not cumulated"):
        read_distributions(figures("bins", BRACKETS[0]).cumsum(axis=1))
    with pytest.warns(DataWarning, match="top bracket may be missing"):
        read_distributions(figures("bins", BRACKETS[0]).iloc[:1, :-1])


def test_two_countries_are_never_taken_for_two_designs():
    both = pd.concat([figures("quantiles", TENTHS[0], k).assign(geo=f"X{k}") for k in (1, 2)])
    with pytest.raises(InputError, match="--where"):
        read_distributions(both, repeated="later")
    with pytest.raises(InputError, match="Keep one row a period"):
        read_distributions(both.drop(columns="geo"))


def survey(size=200):
    values = np.outer(MEDIANS, lognorm(SIGMA).ppf((np.arange(size) + 0.5) / size))
    return pd.DataFrame({"year": np.repeat(YEARS, size), "value": values.ravel()})


@pytest.mark.parametrize("size", [40, 200])
def test_a_surveys_own_columns_leave_it_readable(size):
    rng, table = np.random.default_rng(0), survey(size)
    ranks = np.tile(np.arange(size), 3)
    table = table.assign(
        id=ranks,
        sex=rng.choice(["F", "M"], len(table)),
        band=rng.choice(["16-24", "25-44", "45-64", "65+"], len(table)),
        region=rng.choice(["North", "South"], len(table)),
        decile=10 * ranks // size + 1,
        q1=1,
        q2=2,
    )
    right(read_distributions(table))
    with pytest.warns(DataWarning, match="several values of cntry"):
        read_distributions(table.assign(cntry=rng.choice(["XA", "XB"], len(table))))


def test_a_mass_at_zero_in_samples_brackets_and_means():
    sample = pd.concat([survey(160), pd.DataFrame({"year": YEARS * 40, "value": 0})])
    shares = (0.8 * figures("bins", ["$1 to $9,999", *BRACKETS[0][1:]])).assign(**{"No income": 20})
    means = pd.DataFrame(0, YEARS, ["D1", "D2"]).join(figures("means", TENTHS[0][2:]))
    for table, kind in ((sample, None), (shares, None), (means, "means")):
        found = read_distributions(table, transform="asinh", kind=kind)
        np.testing.assert_allclose(found.cdf([-1e-9, 0]), [[0, 0.2]] * 3, atol=1e-6)
        np.testing.assert_allclose(found.quantile(0.6)[:, 0], MEDIANS, rtol=0.01)
    with pytest.warns(DataWarning, match="20.0% at or below zero"):
        read_distributions(sample, transform="log")


@pytest.mark.parametrize(
    "dates",
    [
        ["2002/03", "2003/04", "2004/05"],
        ["2002–03", "2003–04*", "2004–05"],
        ["FY2003", "FY 2003/2004", "FYE 2005"],
        ["31/03/2003", "31/03/2004", "31/03/2005"],
        ["FY03", "2003 to 2004", "FY'05"],
        ["Year ending March 2003", "Year to Mar 2004", "Apr 2004 - Mar 2005"],
        [37711, 38077, 38442],
    ],
)
def test_fiscal_years(dates):
    table = figures("quantiles", TENTHS[0]).reset_index().assign(year=dates)
    with pytest.raises(InputError, match="--fiscal-start"):
        read_distributions(table)
    right(found := read_distributions(table, fiscal_start=4))
    assert found.index[-1].end_time.date().isoformat() == "2005-03-31"


@pytest.mark.parametrize("weight", ["ASECWTH", "ASECWTH04", "HWTSUPP"])
def test_naming_the_columns_keeps_the_rules_of_ipums(weight):
    homes = survey().assign(SERIAL=lambda t: t.index % 200 + 1, GQ=1, **{weight: 1500})
    homes = homes.rename(columns={"year": "YEAR", "value": "HHINCOME"}).eval("YEAR = YEAR + 1")
    lodgers = homes.assign(SERIAL=homes["SERIAL"] + 200, GQ=2, HHINCOME=900)
    persons = pd.concat([homes.loc[homes.index.repeat(homes["SERIAL"] // 50 + 1)], lodgers])
    columns = f"year=YEAR,value=HHINCOME,weight={weight}"
    right(read_distributions(persons, columns=columns, where={"GQ": 1}))
    assert "Group quarters: 600, kept" in " ".join(
        read_distributions(persons, columns=columns).notes
    )


def test_a_zip_gives_its_table(save):
    def zipped(*names):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for scale, name in enumerate(names, 1):
                archive.writestr(name, figures("quantiles", TENTHS[0], scale).to_csv())
        return save(buffer.getvalue(), "table.zip")

    right(read_distributions(zipped("1110.csv", "1110_MetaData.csv", "README.txt")))
    with pytest.raises(InputError, match="--sheet.*a.csv, b.csv"):
        read_distributions(zipped("a.csv", "b.csv"))
    right(read_distributions(zipped("a.csv", "b.csv"), sheet="b.csv"), scale=2)


def test_spss(tmp_path):
    pytest.importorskip("pyreadstat").write_sav(survey(), str(path := tmp_path / "survey.sav"))
    right(read_distributions(path))


def test_real_files(world):
    where = {"geo": "SE", "indic_il": "TC", "currency": "NAC"}
    sweden = read_distributions(world / "ilc_di01.tsv", where=where)
    assert sweden.select(2018).quantile(0.5).item() == pytest.approx(246_077)
    wages = read_distributions(world / "epi_wages.csv")
    assert len(wages) == 51 and wages.quantile(0.5)[-1, 0] == pytest.approx(23.98)
    where = "race=All Races,dollar_type=Current Dollars"
    limits = read_distributions(world / "census_h1_long.csv", where=where)
    assert limits.quantile([0.2, 0.95])[-1] == pytest.approx([28_084, 270_002])


def test_real_means_give_the_limits_printed_beside_them(world):
    where = {"GEO": "Canada", "Economic family type": "Economic families"}
    where["Income concept"] = "After-tax income"
    limits, means = (
        read_distributions(world / "11100192-eng.zip", where=where, kind=kind).quantile(LEVELS)
        for kind in ("quantiles", "means")
    )
    assert len(limits) == 46 and np.abs(means / limits - 1).mean(axis=0).max() < 0.02


@pytest.mark.parametrize(
    "labels",
    [
        [f"Decile {k}" for k in ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"]],
        [f"{nth} 10%-group" for nth in NTH],
        [f"D{k}:{nth} decile" for k, nth in enumerate(NTH, 1)],
        ["Below D1", *(f"D{k} to D{k + 1}" for k in range(1, 9)), "Above D9"],
        [f"MeanQ{k}" for k in range(1, 6)],
        [f"{label} 2/" for label in FIFTHS[2]],
        [f"{label}......" for label in FIFTHS[2]],
        ["Lowest", "Lower middle", "Middle", "Upper middle", "Highest"],
    ],
    ids=lambda labels: labels[1],
)
def test_more_spellings_of_groups(labels):
    right(read_distributions(figures("means", labels), kind="means"))


@pytest.mark.parametrize(
    "labels",
    [
        brackets("≤{}".format, ">{} - ≤{}".format, ">{}".format),
        brackets("～{}".format, "{}～{}".format, "{}～".format),
        brackets("Not over {}".format, "Over {} but not over {}".format, "Over {}".format),
        [f"{n}. {label}" for n, label in enumerate(BRACKETS[0], 1)],
    ],
    ids=lambda labels: labels[1],
)
def test_more_spellings_of_brackets(labels):
    right(read_distributions(figures("bins", labels).assign(**{"No adjusted gross income": 0})))


def test_a_group_that_cannot_be_placed_does_not_move_the_others():
    fifths = figures("means", ["Lowest", "Second", "Third", "Next to highest", "Highest"])
    with pytest.raises(InputError, match="Groups need labels"):
        read_distributions(fifths, kind="means")
    table = figures("quantiles", TENTHS[0]).assign(**{"Ninety-fifth percentile": 1e5})
    with pytest.warns(DataWarning, match="Ninety-fifth percentile, which names no group"):
        right(read_distributions(table))


def test_a_confidence_interval_is_not_a_groups_limits():
    table = long(figures("quantiles", TENTHS[0]), value="estimate")
    table = table.assign(lower=0.9 * table["estimate"], upper=1.1 * table["estimate"])
    with pytest.raises(InputError, match="3 columns of figures.*value=NAME"):
        read_distributions(table, kind="quantiles")
    right(read_distributions(table, columns="value=estimate"))


def test_the_medians_of_groups_are_not_their_limits():
    medians = np.outer(MEDIANS, lognorm(SIGMA).ppf([0.1, 0.3, 0.5, 0.7, 0.9]))
    table = long(pd.DataFrame(medians, pd.Index(YEARS, name="year"), FIFTHS[2]), value="median pay")
    for kind in (None, "quantiles"):
        right(read_distributions(table, kind=kind), rtol=0.005)


def test_cumulative_shares_are_not_limits_and_incomes_are_not_counts():
    cumulative = figures("shares", TENTHS[0]).cumsum(axis=1)
    for whole in (1, 100):
        with pytest.raises(InputError, match="seems to give shares"):
            read_distributions(cumulative.iloc[:, :9] / whole)
    right(read_distributions(cumulative.round(), kind="shares"), 1 / MEANS[:, None], rtol=0.1)
    right(read_distributions(figures("quantiles", TENTHS[0], 1e-3)), 1e-3)
    counts = 731 * figures("bins", BRACKETS[0])
    with pytest.raises(InputError, match="count the people"):
        read_distributions(long(counts, value="Total income"))
    right(read_distributions(long(counts, value="Number with income")))


def test_merged_cells_beside_a_column_of_years():
    places = {"Sudland": figures("means", FIFTHS[2], 2), "Norland": figures("means", FIFTHS[2])}
    rows = pd.concat([long(table).assign(area=place) for place, table in places.items()])
    rows = rows[["area", "year", "group", "value"]].reset_index(drop=True)
    for table in (rows, pd.concat(places, names=["area"]).reset_index()):
        merged = table.assign(year=table["year"].mask(table["year"].diff() == 0))
        merged["area"] = table["area"].mask(table["area"].duplicated())
        right(read_distributions(merged, where={"area": "Norland"}, kind="means"))


def test_measures_in_a_header_of_two_rows_or_before_the_year(save):
    limits, means = (figures(kind, FIFTHS[2]) for kind in ("quantiles", "means"))
    two_rows = ",Upper limit,,,,Mean income,,,,\n" + pd.concat([limits, means], axis=1).to_csv()
    parts = [limits.T.add_prefix("Upper limit (NOK) "), means.T.add_prefix("Mean (NOK) ")]
    pxweb = save(pd.concat(parts, axis=1).to_csv(sep=";"), "pxweb.csv")
    for kind in ("quantiles", "means"):
        right(read_distributions(save(two_rows), kind=kind))
        right(read_distributions(pxweb, kind=kind))
    right(read_distributions(pxweb, where={"contents": "Mean (NOK)"}))


@pytest.mark.parametrize("form", ["{}p", "YR{}", "Year {}", "{} [note 2]", "{} 1)", "{} b"])
def test_marks_around_a_year(form):
    table = figures("quantiles", TENTHS[0]).rename(index={2004: form.format(2004)})
    right(found := read_distributions(table.T))
    assert found.breaks == (("2004",) if form == "{} b" else ())


def test_fiscal_years_named_by_their_start_or_at_odds_with_the_option():
    table = figures("quantiles", TENTHS[0])
    starts = table.set_axis(pd.Index([2002, 2003, 2004], name="Fiscal year beginning"))
    right(read_distributions(starts, fiscal_start=4))
    with pytest.warns(DataWarning, match="seem to end in month 3"):
        read_distributions(table.rename(index="{}-03-31".format), fiscal_start=7)


def test_the_advice_settles_the_doubt():
    numbered = figures("means", range(1, 11))
    with pytest.raises(InputError, match="numbered groups, set `kind`"):
        read_distributions(numbered)
    right(read_distributions(numbered, kind="means"))
    with pytest.raises(InputError, match="to samples or quantiles"):
        read_distributions(survey().assign(p10=1, p20=2))
    right(read_distributions(survey().assign(p10=1, p20=2), kind="samples"))
    with pytest.raises(InputError, match="DB090 may be a weight"):
        read_distributions(survey().assign(DB090=2))
