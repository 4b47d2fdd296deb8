"""The two steps, `detect` and `read`, and the data that they rest on."""

import ast
import doctest
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from fmidas import tables
from fmidas.errors import InputError
from fmidas.tables import Layout, detect, read, read_distributions
from fmidas.tables._countries import country_code, country_name
from fmidas.tables._publishers import PUBLISHERS, Publisher
from tests.tables.test_layouts import MEANS, TENTHS, figures, long, published, right

FOLDER = Path(tables.__file__).parent


@given(published())
def test_a_layout_says_all_that_reading_needs(tmp_path_factory, table):
    text, options = table
    (path := tmp_path_factory.getbasetemp() / "steps.csv").write_text(text, encoding="utf-8")
    found = read(path, detect(path, **options))
    right(found, 1 / MEANS[:, None] if options["kind"] == "shares" else 1)


def test_read_follows_a_layout_whatever_the_labels_say():
    table = pd.DataFrame({"when": [2003], "p90": 10.0, "kymmenys": 20.0, "p10": 40.0})
    ranks = {"p90": (0.1, 0.1), "kymmenys": (0.5, 0.5), "p10": (0.9, 0.9)}
    names = dict(enumerate(table.columns))
    layout = Layout(kind="quantiles", names=names, periods=("when",), groups=ranks)
    np.testing.assert_allclose(read(table, layout).quantile([0.1, 0.5, 0.9]), [[10, 20, 40]])


def test_read_refuses_what_its_layout_does_not_cover():
    table = long(figures("quantiles", TENTHS[0])).assign(geo="FR")
    layout = detect(table)
    with pytest.raises(InputError, match=r"geo \(FR, DE\)"):
        read(pd.concat([table, table.assign(geo="DE")]), layout)
    with pytest.raises(InputError, match="does not fit"):
        read(table.iloc[:, :2], layout)
    with pytest.raises(InputError, match="does not fit"):
        read(table, replace(layout, periods=("date",)))


def test_a_printed_layout_shows_how_the_table_was_understood(save):
    path = save("Pay\nunit,geo\\time\t2003\t2004\nEUR,FR\t1\t2\nEUR,DE\t3\t4\n")
    layout = detect(path, kind="series", where="geo=DE")
    shown = dict(line.split(maxsplit=1) for line in str(layout).splitlines()[1:])
    assert shown["header"] == "2" and shown["across"] == "1: 2003, 2: 2004"
    assert shown["packed"] == "unit,geo" and shown["series"] == "DE"
    assert read(path, layout)["DE"].tolist() == [3, 4]


def test_the_books_page_shows_a_true_layout_and_every_field_of_a_profile():
    page = Path(__file__).parents[2] / "book" / "formats.md"
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed
    fields = vars(Publisher()).keys() - {"name", "own"}
    assert all(f"`{name}`" in page.read_text("utf-8") for name in fields)


def test_reading_imports_no_guess():
    for path in FOLDER.glob("_read/*.py"):
        imports = [
            n for n in ast.parse(path.read_text("utf-8")).body if isinstance(n, ast.ImportFrom)
        ]
        assert not any("_detect" in ast.unparse(node) for node in imports)


def test_a_publisher_costs_a_profile_and_no_code(monkeypatch):
    profile = 'name = "Norstat"\ncolumns = [["norcode"]]\n[years]\nnote = "Asked in May."'
    monkeypatch.setitem(PUBLISHERS, "norstat", Publisher(**tomllib.loads(profile)))
    table = figures("quantiles", TENTHS[0]).assign(NorCode="x")
    assert detect(table).publisher == "norstat"
    assert "Asked in May." in " ".join(read_distributions(table).notes)


def test_every_word_in_the_profiles_is_one_that_the_code_asks_for():
    code = "".join(path.read_text("utf-8") for path in FOLDER.rglob("*.py"))
    code += re.sub("[{}]", '"', (FOLDER / "spellings.toml").read_text("utf-8"))
    for publisher in PUBLISHERS.values():
        for topic, patterns in publisher.words.items():
            assert re.search(f"[\"']{topic}[\"']", code) and all(map(re.compile, patterns))
        assert all(map(country_name, publisher.countries.values()))


def test_countries():
    spellings = {
        "CIV": ["Cote d'Ivoire", "Côte d'Ivoire", "ci"],
        "COG": ["Congo", "Congo, Rep."],
        "COD": ["Congo, Dem. Rep."],
        "KOR": ["Korea", "Korea, Rep.", "South Korea"],
        "EGY": ["Egypt, Arab Rep."],
        "GBR": ["UK", "GB", "United Kingdom"],
        None: ["EU27", "World", "", "724"],
    }
    for code, names in spellings.items():
        assert [country_code(name) for name in names] == [code] * len(names)
    assert [country_name(code) for code in ("USA", "BOL")] == ["United States", "Bolivia"]
