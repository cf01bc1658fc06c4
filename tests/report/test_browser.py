"""The report in a real browser."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from pipeline.report.figures.series import autocorrelation
from tests.report.conftest import HOSTILE, SHAPES

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def visit(browser, report_of):
    """Fails the test on any console message, script error, dialog or request."""
    page, trouble, own = browser.new_page(), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happened: trouble.append(happened))
    page.on("request", lambda r: r.url in own or r.url.startswith("data:") or trouble.append(r))

    def go(shape):
        own.append(report_of(shape).as_uri())
        page.goto(own[-1])
        return page

    yield go
    page.close()
    assert not trouble


def read_off(chart, name):
    """A mark's values, as a reader would take them from the labelled axis."""
    ticks = chart.locator(".y-tick").all()
    heights = [float(tick.get_attribute("data-at")) for tick in ticks]
    numbers = [float(tick.text_content().replace("−", "-")) for tick in ticks]
    path = chart.locator(f'[data-name="{name}"]').get_attribute("d")
    return np.polyval(
        np.polyfit(heights, numbers, 1), np.array(re.findall(r" (-?[\d.]+)", path), float)
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_every_cell_of_every_shape_can_be_shown(visit, shape):
    page = visit(shape)
    page.evaluate("data.labels.forEach((_, cell) => show(cell))")
    assert "observations" in page.inner_text("#facts")
    assert not re.search("NaN|undefined|Infinity", page.inner_html("#cell"))


def test_choosing_a_cell_draws_its_numbers(visit, product_of):
    page, cell = visit("section"), product_of("section").sel(lev=10, lat=-30)
    page.get_by_label("Cell", exact=True).select_option(label="10 hPa, 30°S")
    chart = page.locator("#panels > svg")
    assert chart.locator(".y-label").text_content() == "v (10⁻⁹ mol/mol)"
    np.testing.assert_allclose(read_off(chart, "Observations"), cell.observation * 1e9, atol=0.02)
    np.testing.assert_allclose(read_off(chart, "Level"), cell.level * 1e9, atol=0.02)
    checks = page.locator("#checks > svg")
    change = cell.decadal_change_percent.dropna("time")
    np.testing.assert_allclose(read_off(checks.nth(0), "Change"), change, atol=0.02)
    expected = autocorrelation(cell.residual.to_numpy(), 24)
    np.testing.assert_allclose(read_off(checks.nth(2), "Correlation")[1::2], expected, atol=0.002)
    shown = page.locator("#rates td").nth(1).inner_text().split()[0].replace("−", "-")
    assert float(shown) == pytest.approx(float(cell.trend_percent[0]), abs=0.05)
    assert page.locator("#parameters > svg").count() == cell.sizes["parameter"]
    assert page.locator("#fits > svg").count() == 8


def test_a_click_on_the_map_chooses_the_cell_under_it(visit):
    page = visit("section")
    image = page.locator("#map img")
    size, (left, top, right, bottom) = image.bounding_box(), page.evaluate("data.spots[0].box")
    for across, down, label in [(0.9, 0.1, "1 hPa, 30°N"), (0.5, 0.9, "100 hPa, 0°")]:
        x, y = left + across * (right - left), top + down * (bottom - top)
        image.click(position={"x": x * size["width"], "y": y * size["height"]})
        assert page.locator("#panels .title").text_content() == label


def test_hostile_names_stay_text(visit):
    page = visit("network")
    assert page.inner_text("h1") == HOSTILE[1]
    assert page.locator("option").all_text_contents()[::3] == [f"{x}, east" for x in HOSTILE]
    assert page.locator("script").count() == 2
    assert page.locator('img[src="x"]').count() == 0


def test_the_table_downloads(visit, product_of):
    page = visit("single")
    with page.expect_download() as download:
        page.click("#table")
    table = pd.read_csv(Path(download.value.path()))
    np.testing.assert_allclose(table.trend[:3], product_of("single").trend)
