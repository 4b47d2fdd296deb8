"""The whole book as a PDF, and a rerun chapter as one file."""

import io
import re
import unicodedata

from bs4 import BeautifulSoup
from pypdf import PdfReader

from fmidas.book import _pdf, _run
from tests.release.test_site import PAGES, PHONE, SITE
from tests.small_book import CHAPTER


def letters(text):
    return re.sub(r"\W", "", unicodedata.normalize("NFKC", text))


def test_the_pdf_has_every_page_in_order_and_its_links_stay_inside():
    book = BeautifulSoup(_pdf.whole_book(SITE), "html.parser")
    assert [each["id"] for each in book.select("article")] == list(map(_pdf._anchor, PAGES))
    anchors = {f"#{element['id']}" for element in book.select("[id]")}
    assert {link["href"] for link in book.select("a[href^='#']")} <= anchors
    assert len(book.select("nav a")) >= len(PAGES) - 1
    printed = _pdf.write_pdf(SITE, _pdf.find_browser()).read_bytes()
    pages = PdfReader(io.BytesIO(printed)).pages
    assert len(pages) > 2 * len(PAGES)
    numbers = re.findall(r"(?m)(?<=\S) (\d+)$", pages[1].extract_text())
    for link, number in zip(book.select("nav a"), map(int, numbers), strict=True):
        heading = book.find(id=link["href"][1:]).h1.text
        text = letters(pages[number - 1].extract_text()).removeprefix(str(number))
        assert text.startswith(letters(heading)), heading
    assert printed.count(b"/Subtype /Image") >= len({img["src"] for img in book.select("img")})


def test_a_rerun_page_opens_offline_with_its_mathematics_and_figures(browser, tmp_path):
    prose = r"# From \$5 to \$6, $\boldsymbol\beta < 1$." + "\n# The product"
    (tmp_path / "mine.py").write_text(CHAPTER.replace("# The product", prose))
    shown = _run.run(str(tmp_path / "mine.py"), [("factor", "8")], tmp_path / "out")
    with browser.new_context(viewport=PHONE, offline=True) as context:
        page, asked = context.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(shown.as_uri())
        page.evaluate("MathJax.startup.promise.then(() => {})")
        assert page.locator("mjx-container").count() == 1
        assert page.locator("[data-mjx-error], [fill=red]").count() == 0
        assert re.search(r"From \$5 to \$6.*exactly 56", page.inner_text("body"), re.S)
        assert page.evaluate("document.images[0].naturalWidth") and asked == [page.url]
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
