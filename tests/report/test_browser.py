"""The report in a real browser."""

import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from pipeline.report import pictures, sample
from pipeline.report.figures.series import autocorrelation
from pipeline.report.page import write_report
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
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 800}
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def visit(browser, report_of):
    """Fails the test on any console message, script error, dialog or request."""
    page, trouble, own = browser.new_page(offline=True), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happened: trouble.append(happened))
    page.on("request", lambda r: r.url in own or r.url.startswith("data:") or trouble.append(r))

    def go(shape, size=LAPTOP):
        own.append(
            (shape.with_suffix(".html") if isinstance(shape, Path) else report_of(shape)).as_uri()
        )
        page.set_viewport_size(size)
        page.goto(own[-1])
        page.wait_for_selector("body[data-ready]")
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
    page.evaluate("data.status.forEach((_, cell) => show(cell))")
    assert "observations" in page.inner_text("#facts")
    assert not re.search("NaN|undefined|Infinity", page.inner_html("#cell"))


def test_choosing_a_cell_draws_its_numbers(visit, product_of):
    page, cell = visit("section"), product_of("section").sel(lev=10, lat=-30)
    page.get_by_label("Cell", exact=True).select_option(label="10 hPa, 30°S")
    chart = page.locator("#panels div > svg")
    assert chart.locator(".y-label").text_content() == "v (10⁻⁹ mol/mol)"
    np.testing.assert_allclose(read_off(chart, "Observations"), cell.observation * 1e9, atol=0.02)
    np.testing.assert_allclose(read_off(chart, "Level"), cell.level * 1e9, atol=0.02)
    checks = page.locator("#checks div > svg")
    change = cell.decadal_change_percent.dropna("time")
    np.testing.assert_allclose(read_off(checks.nth(0), "Change"), change, atol=0.02)
    expected = autocorrelation(cell.residual.to_numpy(), 24)
    np.testing.assert_allclose(read_off(checks.nth(2), "Correlation")[1::2], expected, atol=0.002)
    shown = page.locator("#rates td").nth(1).inner_text().split()[0].replace("−", "-")
    assert float(shown) == pytest.approx(float(cell.trend_percent[0]), abs=0.05)
    assert page.locator("#parameters div > svg").count() == cell.sizes["parameter"]
    assert page.locator("#fits div > svg").count() == 8


def click(page, form, across, down):
    """Click within the first panel, at these parts of its width and height."""
    image = page.locator("#map img")
    size, box = image.bounding_box(), page.evaluate(f"data.panels.{form}[0].box")
    x, y = box[0] + across * (box[2] - box[0]), box[1] + down * (box[3] - box[1])
    image.click(position={"x": x * size["width"], "y": y * size["height"]})
    return np.array([x * size["width"], y * size["height"]])


@pytest.mark.parametrize(("size", "form"), [(LAPTOP, "wide"), (PHONE, "narrow")])
def test_a_click_on_the_map_chooses_the_cell_under_it(visit, size, form):
    page = visit("section", size)
    for across, down, label in [(5 / 6, 1 / 6, "1 hPa, 30°N"), (1 / 2, 5 / 6, "100 hPa, 0°")]:
        clicked = click(page, form, across, down)
        assert page.locator("#panels .title").text_content() == label
        ring = page.locator(".ring").first.evaluate("ring => [ring.offsetLeft, ring.offsetTop]")
        np.testing.assert_allclose(np.add(ring, 6.5), clicked, atol=2)


def test_the_first_screen_has_the_map_the_numbers_and_the_cautions(visit):
    page = visit("network")
    for part in ("#map", "#headline table", "#cautions"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] < LAPTOP["height"]
    page = visit("network", PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert page.locator("#alert").is_visible()
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")


def test_any_cell_of_a_large_map_can_be_looked_up(visit, large):
    page = visit(large)
    assert "a sample" in page.inner_text("#selection")
    page.get_by_label("Latitude").select_option(label="12.5°S")
    page.get_by_label("Longitude").select_option(label="100.5°E")
    assert page.locator("#rates td").nth(1).inner_text() == "−124.0\n−126.5 to −121.5"
    assert page.locator("#panels svg").count() == 0
    page.get_by_role("button", name="nearest sampled cell").click()
    assert page.locator("#no-series").is_hidden()
    lat, lon = map(float, re.findall(r"[\d.]+", page.text_content("#panels .title")))
    np.testing.assert_allclose([lat, lon], [12.5, 100.5], atol=7)
    click(page, "wide", 0.75 + 0.5 / 360, 0.498)  # on the equator, longitudes are evenly spaced
    assert re.fullmatch(r"0.5°[NS], (89|90|91).5°E", page.inner_text("#cell-name"))


def test_a_place_finds_the_nearest_station(visit, path_of, tmp_path, monkeypatch):
    monkeypatch.setattr(sample, "MOST_CELLS", 3)
    monkeypatch.setattr(pictures, "TOPICS", {"velocity": pictures.TOPICS["velocity"]})
    write_report(path_of("network"), tmp_path / "sampled.html")
    page = visit(tmp_path / "sampled.html")
    for typed, name in [("11.2, 181", HOSTILE[1]), ("12 178", HOSTILE[2]), ("north", HOSTILE[2])]:
        page.get_by_label("Nearest to").fill(typed)
        page.keyboard.press("Enter")
        assert page.text_content("#cell-name").startswith(name)
    assert "No cell matches" in page.inner_text("#not-found")


@pytest.mark.parametrize("millimetres", [180, 85])
def test_a_figure_saves_as_svg_of_a_journals_width(visit, millimetres):
    page = visit("network")
    with page.expect_download() as download:
        page.get_by_role("link", name=f"SVG, {millimetres} mm").first.click()
    width = ElementTree.parse(download.value.path()).getroot().get("width")
    assert float(width.removesuffix("pt")) / 72 * 25.4 == pytest.approx(millimetres)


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
