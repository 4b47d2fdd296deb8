"""The table of all countries in the built book, opened from disk in Chromium with no network."""

from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from fmidas import book

PAGE = Path(__file__).parents[2] / "_build" / "html" / "notebooks" / "countries.html"
ROWS = ".fmidas-countries tbody tr:visible"


@pytest.fixture(scope="module")
def stored():
    return {each["code"]: each for each in book.stored("countries")[1]["countries"]}


@pytest.fixture
def page(browser):
    """On a phone."""
    phone = {"viewport": {"width": 375, "height": 700}, "has_touch": True}
    with browser.new_context(offline=True, **phone) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(PAGE.as_uri())
        yield page
    assert errors == []


def search(page, text):
    page.locator(".fmidas-countries input").fill(text)


def test_it_is_small_and_fits_a_phone(page, stored):
    assert PAGE.stat().st_size < 2_000_000
    expect(page.locator(ROWS)).to_have_count(len(stored))
    assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0


@pytest.mark.parametrize(("text", "code"), [("colom", "COL"), ("TURKIYE", "TUR"), ("zaf", "ZAF")])
def test_a_search_finds_a_name_or_a_code(page, stored, text, code):
    search(page, text)
    expect(page.locator(ROWS)).to_have_attribute("data-code", code)
    expect(page.locator(".picked")).to_contain_text(f"{stored[code]['fan'][-1][2]:+.1f}%")


def test_a_search_may_find_nothing_or_a_country_without_a_nowcast(page, stored):
    search(page, "Atlantis")
    expect(page.locator(".fmidas-countries output")).to_have_text(f"0 of {len(stored)}")
    search(page, "Nauru")
    expect(page.locator(".picked")).to_contain_text("needs 3 surveys")
    expect(page.locator(".fmidas-countries polygon")).to_have_count(0)


def test_a_heading_sorts_by_number_with_the_blanks_last(page, stored):
    growth = sorted(each["fan"][-1][2] for each in stored.values() if "fan" in each)
    for expected in (growth, growth[::-1]):
        page.get_by_role("button", name="Growth").tap()
        cells = page.locator(f"{ROWS} td:nth-child(3)").all_inner_texts()
        assert list(map(float, cells[: len(growth)])) == expected


def test_a_tap_draws_that_country_s_fan(page, stored):
    page.get_by_role("button", name="Kenya").tap()
    chart = page.get_by_role("img", name="Fan chart for Kenya")
    expect(chart).to_be_in_viewport()
    points = chart.locator("polygon").first.get_attribute("points").split()
    heights = [-float(point.split(",")[1]) for point in points]
    lower, *_, upper = zip([0] * 5, *stored["KEN"]["fan"], strict=True)
    assert pd.Series(heights).corr(pd.Series([*lower, *upper[::-1]])) == pytest.approx(1)


def test_the_keyboard_alone_searches_sorts_and_picks(page):
    page.locator(".fmidas-countries input").focus()
    page.keyboard.type("land")
    page.keyboard.press("Tab")  # the download
    page.keyboard.press("Tab")  # the first heading
    page.keyboard.press("Enter")
    names = page.locator(f"{ROWS} th").all_inner_texts()
    assert len(names) > 3 and names == sorted(names, reverse=True)
    for _ in range(page.locator(".fmidas-countries thead th").count()):
        page.keyboard.press("Tab")
    for key, name in (("Enter", names[0]), ("ArrowDown", names[1]), ("ArrowUp", names[0])):
        page.keyboard.press(key)
        expect(page.locator(".picked")).to_contain_text(name)


def test_the_download_holds_the_stored_run(page, stored):
    with page.expect_download() as download:
        page.get_by_role("link", name="Download as CSV").tap()
    table = pd.read_csv(download.value.path(), index_col="code")
    assert table["country"].to_dict() == {code: each["country"] for code, each in stored.items()}
    growth = {code: each["fan"][-1][2] for code, each in stored.items() if "fan" in each}
    assert table["median_growth"].dropna().to_dict() == growth
