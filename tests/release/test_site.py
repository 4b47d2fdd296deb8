"""The book that `make book` built, opened in Chromium."""

import json
import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlsplit

import pytest
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html"
PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
PHONE, DESKTOP = {"width": 375, "height": 700}, {"width": 1280, "height": 800}
each_page = pytest.mark.parametrize("name", PAGES)

SURVEY = r"""async () => {
  await window.MathJax?.startup?.promise;
  document.querySelectorAll('details').forEach(fold => fold.open = true);
  document.querySelectorAll('.toggle-hidden').forEach(e => e.classList.remove('toggle-hidden'));
  const all = selector => [...document.querySelectorAll(selector)];
  const texts = elements => elements.map(e => e.textContent.slice(0, 80));
  const prose = document.querySelector('article').cloneNode(true);
  prose.querySelectorAll('pre, code, style, script, mjx-container').forEach(e => e.remove());
  // What sticks out is cut off, unless something inside the article scrolls it.
  const scrolled = e => e.matches('article') ? false :
    /auto|scroll/.test(getComputedStyle(e).overflowX) || scrolled(e.parentElement);
  const wide = all('article :is(p, dt, table, img, pre, code, h1, h2, h3, mjx-container)').filter(
    e => e.getBoundingClientRect().right > innerWidth + 1 && !scrolled(e.parentElement));
  return {
    typeset: all('article mjx-container').length,
    untypeset: texts(all('article .math').filter(e => !e.querySelector('mjx-container'))),
    // MathJax shows a command that it does not know in red.
    misset: texts(all('mjx-merror, mjx-container [style*="color: red"]')),
    markup: prose.textContent.match(/\$\$|\\[a-z]{3,}|\{(glue|ref|doc|term|cite)[:}]/g) ?? [],
    links: all('a[href]').map(a => a.href),
    anchors: all('[id]').map(e => e.id),
    images: all('article img').map(e => ({alt: e.alt, width: e.naturalWidth})),
    overflow: document.documentElement.scrollWidth - innerWidth,
    wide: texts(wide),
  };
}"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address():
    assert (SITE / "index.html").is_file(), "Run `make book` first."
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=SITE)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def visit(browser, address):
    """Open a page; give it, and a list of its faults."""
    page, faults = browser.new_page(), []

    def check(request):
        if not request.url.startswith(address):
            faults.append(f"asked another host for {request.url}")

    page.on("request", check)
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("response", lambda r: r.status >= 400 and faults.append(f"{r.status}: {r.url}"))

    def visit(name, viewport=DESKTOP):
        faults.clear()
        page.set_viewport_size(viewport)
        page.goto(f"{address}{name}.html")
        return page, faults

    yield visit
    page.close()


@pytest.fixture(scope="module")
def seen(visit):
    """What each page holds at a phone's width, with everything unfolded."""
    found = {}
    for name in [*PAGES, "genindex"]:
        page, faults = visit(name, PHONE)
        found[name] = page.evaluate(SURVEY) | {"faults": faults.copy()}
    return found


def test_the_front_door_leads_to_the_first_page(visit, address):
    page, _ = visit("index")
    expect(page).to_have_url(f"{address}{PAGES[0]}.html")


@each_page
def test_a_page_loads_whole_and_from_this_host_alone(seen, name):
    assert [fault for fault in seen[name]["faults"] if "favicon.ico" not in fault] == []


@each_page
def test_maths_is_typeset(seen, name):
    page = seen[name]
    assert page["untypeset"] + page["misset"] + page["markup"] == []
    assert page["typeset"] or name not in ("notebooks/fpca", "book/notation")


@each_page
def test_internal_links_and_anchors_resolve(seen, address, name):
    links = [urldefrag(link) for link in seen[name]["links"] if link.startswith(address)]
    broken = []
    for url, anchor in links:
        path = unquote(urlsplit(url).path[1:])
        anchors = seen.get(path.removesuffix(".html"), {}).get("anchors", ())
        if not (SITE / path).is_file() or (anchor and unquote(anchor) not in anchors):
            broken.append(f"{path}#{anchor}")
    assert len(links) >= len(PAGES) and broken == []


@each_page
def test_images_load_and_are_described(seen, name):
    images = seen[name]["images"]
    assert images or name != "notebooks/fpca"
    # Sphinx gives an image without a description its file's name, which has no spaces.
    assert [image for image in images if " " not in image["alt"] or not image["width"]] == []


@each_page
def test_a_page_fits_a_phone(seen, name):
    assert seen[name]["overflow"] <= 0 and seen[name]["wide"] == []


@pytest.mark.parametrize("name", [name for name in PAGES if name.startswith("notebooks/")])
def test_a_notebook_can_be_downloaded(seen, browser, name):
    (link,) = {link for link in seen[name]["links"] if link.endswith(f"{name}.ipynb")}
    with browser.new_context() as context:
        served = context.request.get(link).json()
    committed = json.loads((ROOT / f"{name}.ipynb").read_text(encoding="utf-8"))
    code = [
        ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
        for notebook in (served, committed)
    ]
    assert code[0] == code[1]
    prose = "".join(line for cell in served["cells"] for line in cell["source"])
    assert not re.findall(
        r"\{(?:glue:text|doc|ref|term|cite:\w)\}`|[`:]{3}\{|not computed\)", prose
    )


def test_search_finds_a_chapter(visit):
    page, faults = visit("search")
    box = page.locator("input[name=q]:visible").first
    box.fill("principal components")
    box.press("Enter")
    page.locator("#search-results a[href*='notebooks/fpca.html']").first.click()
    expect(page.locator("article h1")).to_contain_text("Functional principal components")
    assert not [fault for fault in faults if "another host" in fault]


@pytest.mark.parametrize("name", ["notebooks/fpca", "notebooks/latest_nowcast"])
def test_each_slider_changes_its_figure(visit, name):
    page, faults = visit(name)
    figure = page.locator(".fmidas-slider").first
    expect(figure).to_be_visible()

    def view():
        line = figure.locator("[data-part=line]").get_attribute("d")
        return line, figure.get_by_role("status").inner_text()

    sliders = figure.get_by_role("slider").all()
    assert sliders
    for slider in sliders:
        slider.press("Home")
        first = view()
        slider.press("End")
        assert all(now != before for now, before in zip(view(), first, strict=True))
        slider.press("Home")
        assert view() == first
    assert not [fault for fault in faults if "script error" in fault]


def test_the_menu_opens_on_a_phone(visit):
    page, _ = visit("book/limits", PHONE)
    page.locator(".primary-toggle:visible").click()
    page.get_by_role("dialog").get_by_role("link", name="The Gibbs sampler").click()
    expect(page.locator("article h1")).to_contain_text("The Gibbs sampler")
