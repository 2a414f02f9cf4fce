"""The page in a real Chromium."""

import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

pytestmark = pytest.mark.needs("chromium")

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# Elements that reach past the window, other than inside a table that scrolls by itself.
OVERFLOWING = """() => [...document.querySelectorAll('body *')]
    .filter(each => !each.closest('table'))
    .filter(each => each.getBoundingClientRect().right > innerWidth + 1)
    .map(each => each.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)


@pytest.fixture(params=["four_branch", "awkward", "many", "system"])
def opened(request, reported, browser, tmp_path):
    """The page, away from its figures' files, and all that it logged or requested."""
    path = tmp_path / "report.html"
    shutil.copy(reported(request.param).folder / "report.html", path)
    page, events = browser.new_page(), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda asked: events.append(asked.url))
    page.goto(path.as_uri())
    yield page, events
    page.close()


def test_it_loads_alone_and_fits_a_phone(opened):
    page, events = opened
    page.set_viewport_size({"width": 360, "height": 740})

    images = page.evaluate("[...document.images].map(each => [each.naturalWidth, each.width])")

    assert events == [page.url]
    assert len(images) >= 3
    assert all(decoded > 0 and shown >= 320 for decoded, shown in images)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate(OVERFLOWING) == []


@pytest.mark.needs("pdftotext")
def test_it_prints_with_nothing_cut_off(opened, tmp_path):
    page, _ = opened
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 673, "height": 1000})  # A4 less its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 673

    page.pdf(path=tmp_path / "report.pdf", format="A4")
    command = ["pdftotext", tmp_path / "report.pdf", "-"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout

    for heading in page.locator("h2").all_inner_texts():
        assert heading in printed
    assert f"Figure {page.locator('figure').count()}." in printed
    assert "Evaluations of the model" in printed  # the plots' own text, so they are vectors
    assert 1 <= printed.count("\f") <= 8
