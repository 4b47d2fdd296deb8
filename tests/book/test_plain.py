import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from fmidas.book import _notebooks
from fmidas.book._folders import sources
from fmidas.book._plain import plain
from fmidas.book._references import prose

DOLLAR = "<span>&#36;</span>"
MARKUP = r"(?m)\{[\w:-]+\}`|[`:]{3}\{|^\(.*\)=$|^:[\w-]+:|^:::|not computed|n\.d\."


def glued(name, text):
    prefix = "application/papermill.record/"
    metadata = {"scrapbook": {"name": name, "mime_prefix": prefix}}
    return new_output("display_data", {prefix + "text/plain": repr(text)}, metadata=metadata)


@pytest.fixture
def book(tmp_path):
    (tmp_path / "book").mkdir()
    (tmp_path / "book" / "other.md").write_text("# Another page\n\n(far)=\n## A far section\n")
    (tmp_path / "book" / "references.bib").write_text(
        '@misc{two, author = {A, B and M{\\"u}ller, C}, year = {2016}}\n'
        "@misc{three, author = {X, A and Y, B and Z, C}, year = {2024}}\n"
    )
    return tmp_path


@pytest.mark.parametrize(
    ("myst", "expected"),
    [
        ("(top)=\n# Title\nSee {ref}`top`.", "# Title\nSee *Title*."),
        ("{doc}`../book/other`, {ref}`far`", "*Another page*, *A far section*"),
        ("{doc}`it <other>`, {term}`sweeps <sweep>`, {term}`basis`", "it, sweeps, basis"),
        ("{cite:t}`two`", "A and Müller (2016)"),
        ("{cite:p}`two,three`", "(A and Müller, 2016; X et al., 2024)"),
        ("{class}`~fmidas.BVAR` {func}`fmidas.news`", "`BVAR` `fmidas.news`"),
        ("{glue:text}`pay`", f'<span data-glue="pay">{DOLLAR}5 &lt; 6\\*</span>'),
        (r"\$5 and $x_{i}$ and `\$`", f"{DOLLAR}5 and $x_{{i}}$ and `\\$`"),
        ("$$\na\n$$ (one)\n\nBy {eq}`one`", "$$\na \\tag{1}\n$$\n\nBy (1)"),
        ("[a](../book/x.md) [b](https://b.invalid)", "a [b](https://b.invalid)"),
        ("```python\n{ref}`x`\n% 2\n```", "```python\n{ref}`x`\n% 2\n```"),
        (
            "```{warning}\nMind {term}`it`.\n```",
            '<div class="alert alert-warning">\n\n**Warning**\n\nMind it.\n\n</div>',
        ),
        ("::::{grid} 1 2\n:::{grid-item-card} Read\n:link: x\nOn.\n:::\n::::", "**Read**\n\nOn."),
        (
            "```{exercise} Sum\n:label: ex\n\nAdd.\n```\n```{solution-start} ex\n:class: dropdown\n"
            "```\nAs in {ref}`ex`.\n```{solution-end}\n```",
            "**Exercise 1 (Sum)**\n\nAdd.\n\n**Solution to exercise 1**\n\n"
            "As in Exercise 1.\n\n---",
        ),
        (
            "````{dropdown} Why\n```python\nx\n```\n````",
            "<details><summary>\n\n**Why**\n\n</summary>\n\n```python\nx\n```\n\n</details>",
        ),
    ],
)
def test_markup_becomes_plain_markdown_once_and_for_all(book, myst, expected):
    code = new_code_cell("", outputs=[glued("pay", "$5 < 6*")])
    notebook = new_notebook(cells=[new_markdown_cell(myst), code])
    once = plain(notebook, book)
    assert re.sub("\n{3,}", "\n\n", once.cells[0].source) == expected
    assert plain(once, book) == once and notebook.cells[0].source == myst


def test_a_converted_number_follows_a_new_run(book):
    cells = [new_markdown_cell("It is {glue:text}`n`."), new_code_cell(outputs=[glued("n", "$1")])]
    notebook = plain(new_notebook(cells=cells), book)
    notebook.cells[1].outputs = [glued("n", "2")]
    assert plain(notebook, book).cells[0].source == 'It is <span data-glue="n">2</span>.'


@pytest.mark.parametrize("path", sorted(sources().glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
def test_a_chapter_loses_its_markup_and_keeps_its_code(path):
    chapter = _notebooks.read(path)
    converted = plain(chapter, sources())
    nbformat.validate(converted)
    assert not re.findall(MARKUP, re.sub(r"(?s)```\w*\n.*?```", "", prose(converted)))
    before, after = ([c.source for c in n.cells if "outputs" in c] for n in (chapter, converted))
    assert before == after
