import re
import tomllib
from pathlib import Path

import pytest
from fmidas_slides import slides
from nbformat.v4 import new_code_cell, new_notebook, new_output

from fmidas import InputError
from fmidas.book import _notebooks

ROOT = Path(__file__).parents[2]


def figure(pixels, caption):
    html = {"text/html": f'<p class="fmidas-caption">{caption}</p>'}
    return [new_output("display_data", data) for data in ({"image/png": pixels}, html)]


@pytest.fixture
def deck(tmp_path):
    for part in ("book", "notebooks"):
        (tmp_path / part).mkdir()
    cell = new_code_cell(outputs=figure("AAAA", "It rises.") + figure("BBBB", "It falls."))
    glued = {"application/papermill.record/text/plain": "'0.25'"}
    cell.outputs.append(new_output("display_data", glued, metadata={"scrapbook": {"name": "kl"}}))
    _notebooks.write(new_notebook(cells=[cell]), tmp_path / "notebooks" / "one.ipynb")

    def make(lines):
        (tmp_path / "book" / "slides.toml").write_text(f'[[slide]]\ntitle = "a < b"\n{lines}')
        return slides(tmp_path)

    return make


def test_a_slide_has_the_chosen_figure_with_its_own_caption(deck):
    first, second = deck('chapter = "one"'), deck('chapter = "one"\nshows = "falls"')
    assert re.findall(r"AAAA|BBBB|It \w+", first) == ["AAAA", "It rises"]
    assert re.findall(r"AAAA|BBBB|It \w+", second) == ["BBBB", "It falls"]
    assert "<h1>a &lt; b</h1>" in first


def test_a_slide_quotes_a_glued_value_and_draws_it_to_scale(deck):
    page = deck('points = ["It is {one.kl}."]\nbars = [["rule", 1], ["ours", "{one.kl}"]]')
    assert "<li>It is 0.25.</li>" in page
    whole, part = map(float, re.findall(r'<i style="width: ([\d.]+)%', page))
    assert part == whole / 4


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('chapter = "two"', "'two', which does not exist"),
        ('chapter = "one"\nshows = "stays"', "one has no figure or table with the words 'stays'"),
        ('note = "{one.gini}"', "one glues no such value"),
        ('bars = [["ours", "small"]]', "bars needs labels and positive numbers"),
        ("chapter = one", "slides.toml is not"),
    ],
)
def test_a_slide_that_cannot_be_made_is_named(deck, lines, cause):
    with pytest.raises(InputError, match=cause):
        deck(lines)


def test_the_books_slides_are_complete_and_load_nothing():
    plan = tomllib.loads((ROOT / "book" / "slides.toml").read_text("utf-8"))["slide"]
    page = slides(ROOT)
    assert page.count("<section") == len(plan)
    assert page.count('class="fmidas-caption"') == sum("chapter" in slide for slide in plan)
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}


def test_no_result_is_typed_into_the_books_slides():
    assert not re.findall(r"\d\.\d|\d+ of \d", (ROOT / "book" / "slides.toml").read_text("utf-8"))


def test_the_build_makes_the_slides_that_the_instructors_page_links_to():
    assert 'href="../slides.html"' in (ROOT / "book" / "instructors.md").read_text("utf-8")
    assert "- fmidas_slides\n" in (ROOT / "_config.yml").read_text("utf-8")
