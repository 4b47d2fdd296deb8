"""The built site as one PDF. A browser prints it, so the mathematics needs no LaTeX."""

import io
import os
import re
import shutil
import subprocess
import tempfile
from html import escape
from pathlib import Path, PurePosixPath
from posixpath import normpath
from typing import Any
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup
from pypdf import PdfReader

from fmidas._ground.files import write_atomically
from fmidas.book._page import standalone
from fmidas.errors import InputError

_BROWSERS = (
    *("chromium", "chromium-browser", "google-chrome", "chrome", "microsoft-edge", "msedge"),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
# Folded code is left out, as are the parts of a page that only a screen can use.
_UNPRINTED = (
    "a.headerlink, script, .toctree-wrapper, .sd-summary-state-marker, .sd-hide-link-text, "
    ".tag_hide-input details.hide:has(.cell_input), .tag_hide-cell:not(.tag_parameters), "
    "details.hide > summary"
)
_NUMBER = "<data></data>"  # where an entry of the contents gets its page


def find_browser() -> str:
    chosen = os.environ.get("FMIDAS_BROWSER")
    for name in [chosen] if chosen else _BROWSERS:
        if found := shutil.which(name):
            return found
    if chosen:
        raise InputError(f"FMIDAS_BROWSER is {chosen!r}, which is not a program.")
    raise InputError(
        "--pdf needs Chromium, Chrome or Edge, and none was found. Install one (on Debian, "
        "`apt install chromium`), or set FMIDAS_BROWSER to its path."
    )


def _resolve(page: str, link: str) -> str:
    path = unquote(urlsplit(link).path)
    return normpath(str(PurePosixPath(page).parent / path)) if path else page


def _anchor(page: str, name: str = "") -> str:
    return f"{page.removesuffix('.html').replace('/', '-')}--{name}"


def _article(site: Path, page: str, soup: Any) -> Any:
    """A page's own content, with anchors that no other page shares."""
    article = soup.select_one("article.bd-article")
    for element in article.select(_UNPRINTED):
        element.extract()
    for fold in article.select("details"):
        fold.name = "div"
    for element in article.select("[id]"):
        element["id"] = _anchor(page, element["id"])
    for link in article.select("a[href]"):
        if not (parts := urlsplit(link["href"])).scheme:
            link["href"] = "#" + _anchor(_resolve(page, link["href"]), unquote(parts.fragment))
    for image in article.select("img[src]"):
        if not urlsplit(image["src"]).scheme:
            image["src"] = (site / _resolve(page, image["src"])).as_uri()
    article["id"] = _anchor(page)
    return article


def whole_book(site: Path) -> str:
    """A title page, the contents, and every page in the order of its "next" links."""
    door = re.search(
        r'"Refresh" content="0; url=([^"]+)"', (site / "index.html").read_text("utf-8")
    )
    page: str | None = door[1] if door else "index.html"
    title = contents = ""
    articles: list[Any] = []
    while page:
        soup: Any = BeautifulSoup((site / page).read_text("utf-8"), "html.parser")
        if not articles:
            title = soup.title.text.rpartition(" — ")[2]
            for entry in soup.select(".bd-docs-nav :is(.caption-text, li > a)"):
                text = escape(entry.text.strip())
                if entry.name == "a":
                    target = _anchor(_resolve(page, entry["href"]))
                    contents += f'<ul><li><a href="#{target}">{text}</a>{_NUMBER}</li></ul>'
                else:
                    contents += f"<p>{text}</p>"
        following = soup.select_one("link[rel=next]")
        articles.append(_article(site, page, soup))
        page = _resolve(page, following["href"]) if following else None
    printed = tuple(f"#{article['id']}" for article in articles)
    for link in [link for article in articles for link in article.select("a[href^='#']")]:
        if not link["href"].startswith(printed):  # such as the slides, which are not printed
            link.unwrap()
    front = f"<header><h1>{escape(title)}</h1></header><nav><h1>Contents</h1>{contents}</nav>"
    return standalone(title, front + "\n".join(map(str, articles)))


def _print(html: str, site: Path, browser: str) -> bytes:
    with tempfile.TemporaryDirectory(dir=site.parent, prefix=".pdf-") as scratch:
        page, draft = Path(scratch, "book.html"), Path(scratch, "book.pdf")
        page.write_text(html, encoding="utf-8")
        flags = [
            *("--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"),
            "--host-resolver-rules=MAP * ~NOTFOUND",  # the book needs no network
            "--no-proxy-server",
            *("--no-pdf-header-footer", "--generate-pdf-document-outline"),
            "--virtual-time-budget=60000",  # lets MathJax finish; idle time is skipped
            f"--user-data-dir={Path(scratch, 'profile')}",
            f"--print-to-pdf={draft}",
        ]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            flags.append("--no-sandbox")  # Chromium will not start as root without it
        try:
            done = subprocess.run(
                [browser, *flags, page.as_uri()], capture_output=True, timeout=900
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"{browser} did not print the book in 15 minutes.") from None
        if done.returncode or not draft.exists():
            said = done.stderr.decode(errors="replace").strip()[-500:]
            raise InputError(f"{browser} could not print the book; the site is in {site}.\n{said}")
        return draft.read_bytes()


def write_pdf(site: Path, browser: str) -> Path:
    """Print the site to book.pdf beside it. An earlier file survives a failure."""
    # Browsers cannot put a link's page into its text, so a first printing finds the pages.
    html = whole_book(site)
    proof = PdfReader(io.BytesIO(_print(html, site, browser)))
    targets = {name.lstrip("/"): place for name, place in proof.named_destinations.items()}

    def numbered(entry: re.Match) -> str:
        page = proof.get_destination_page_number(targets[entry[2]]) or 0
        return f"{entry[1]}<data>{page + 1}</data>"

    html = re.sub(f'(<a href="#([^"]+)">[^<]*</a>){_NUMBER}', numbered, html)
    write_atomically(site.with_name("book.pdf"), _print(html, site, browser))
    return site.with_name("book.pdf")
