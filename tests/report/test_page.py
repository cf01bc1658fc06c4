import base64
import json
import re

import numpy as np
import pytest
import xarray as xr

from pipeline.catalog.entry import Entry
from pipeline.report import findings, packing, page, pictures, sample
from pipeline.report.figures.decadal import has_constant_rate
from pipeline.report.habits import Shown, shown, styled
from pipeline.report.headline import Box, estimate, headline_table
from pipeline.report.layout import layout_of
from pipeline.report.methods import methods
from pipeline.report.reading import read_cells
from tests.report.conftest import SHAPES, save
from trendmap import open_product, plot
from trendmap.cli import main


def embedded(html):
    return json.loads(re.search(r'id="data">(.*?)</script>', html)[1])


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_has_a_self_contained_report(report_of, product_of, shape):
    html = report_of(shape).read_text(encoding="utf-8")
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"#]{5})', html))
    assert html.index('id="findings"') < html.index("<img") < html.index('id="settings"')
    assert len(embedded(html)["labels"]) == np.isfinite(product_of(shape).trend[0]).sum()
    assert "SIMULATED" not in html


def texts(table):
    return [[entry.text for entry in row] for row in table.rows]


def test_the_headline_counts_what_the_product_holds(product_of, monkeypatch):
    monkeypatch.setattr("pipeline.report.headline.MOST_LISTED", 6)
    product = styled(product_of("section"), "double", None)
    table, trend = headline_table(product), product.trend_percent[0]
    significant = trend.where(product.trend_significant_fdr[0] == 1)
    counts = [8, int((significant > 0).sum()), int((significant < 0).sum())]
    assert table.caption == "Trend (% per decade)"
    assert texts(table)[0][2:] == [str(count) for count in counts]
    assert dict(findings.health(product))["Cells"] == "8 fitted, 1 empty."


def test_one_series_has_its_rate_by_the_decade(product_of):
    table = headline_table(styled(product_of("single"), "double", None))
    assert table.head[1] == Box("Trend", "K per decade")
    assert float(table.rows[0][1].text) == pytest.approx(5, abs=0.15)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((1.23456, 1.2, 1.27), Box("+1.235", "+1.200 to +1.270", True)),
        ((-1234.5, -4000, 1500), Box("−1,200", "−4,000 to +1,500")),
        ((-0.01, -2.2, 2.2), Box("0.0", "−2.2 to +2.2")),
        ((np.nan,) * 3, Box("–")),
    ],
)
def test_digits_follow_the_uncertainty(values, expected):
    assert estimate(*values) == expected


@pytest.mark.parametrize(
    ("name", "units", "preset", "key", "expected"),
    [
        ("air temperature", "K year-1", "climate", None, Shown(10, "K per decade")),
        ("air temperature", "K year-1", "climate", "century", Shown(100, "K per century")),
        ("NDVI", "1 year-1", "climate", None, Shown(10, "per decade")),
        ("sea level", "m year-1", "climate", None, Shown(1000, "mm per year")),
        ("rainfall", "mm year-1", "climate", None, Shown(10, "mm per decade")),
        ("rainfall", "(mm/day) year-1", "climate", None, Shown(10, "mm/day per decade")),
        ("position", "mm year-1", "gnss", None, Shown(1, "mm per year")),
        ("flow", "percent year-1", "climate", "decade", Shown(10, "% per decade")),
    ],
)
def test_rates_follow_the_habit_of_their_field(name, units, preset, key, expected):
    settings = Entry(path="x.nc", report={"rates_per": key}).model_dump_json()
    attrs = {"input_long_name": name, "preset": preset, "catalog_entry": settings}
    assert (
        shown(xr.Dataset({"trend": ((), 1.0, {"units": units})}, attrs=attrs), "trend") == expected
    )


def test_the_methods_are_those_of_the_product(product_of):
    sampled, cited = methods(product_of("section"))
    for words in ("2000 to 2013", "2 slowly varying harmonics of the annual", "Monte Carlo", "5 %"):
        assert words in sampled
    assert [work.split(",")[0] for work in cited] == ["Benjamini", "Laine", "Vehtari"]
    assert "a level that is a random walk" in methods(product_of("regions"))[0]
    optimised = methods(product_of("network"))[0]
    assert "maximum likelihood" in optimised
    assert "Monte Carlo" not in optimised


def test_every_reason_for_doubt_is_on_the_first_screen(product_of):
    product = product_of("network").copy(deep=True)
    product["status"][0], product["status"][1, 0] = 4, 5
    product["misfit"][:] = 0
    product["misfit"][2, :2] = 8
    subjects = [subject for subject, _ in findings.cautions(product)]
    assert subjects[:2] == ["1 cell failed", "3 cells did not converge"]
    assert subjects[2].startswith("2 cells")
    assert subjects[3:] == ["Hyperparameters taken as known"]


def test_figures_are_saved_at_a_column_of_a_journal(path_of, tmp_path, capsys):
    arguments = ["report", str(path_of("regions")), "-o", str(tmp_path / "r.html")]
    arguments += ["--figures", str(tmp_path), "--rates-per", "century", "--width"]
    assert main([*arguments, "wide"]) == 2
    assert "single (85 mm)" in capsys.readouterr().err
    assert main([*arguments, "single"]) == 0
    points = re.search(rb"MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "trend.pdf").read_bytes())[1]
    assert float(points) / 72 * 25.4 == pytest.approx(85)
    assert "per century" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_drawing_that_is_too_large_becomes_pixels(product_of, monkeypatch):
    monkeypatch.setattr(pictures, "PICTURE_BYTES", 9000)
    source = pictures.picture_of("trend", "", plot.overview(product_of("regions"))).source
    assert source.startswith("data:image/png")
    assert len(source) < 9100


def test_packing_keeps_small_signals_on_large_offsets():
    values = np.array([[6e6, 6e6 + 0.001, np.nan, 6e6 + 0.01], [np.nan] * 4, [3, 3, 3, 3]])
    packed = packing.pack_rows(values)
    codes = np.frombuffer(base64.b64decode(packed["codes"]), "<u2").reshape(3, 4)
    unpacked = np.c_[packed["low"]] + codes * np.c_[packed["step"]]
    np.testing.assert_allclose(
        np.where(codes == packing.MISSING, np.nan, unpacked), values, 0, 1e-6
    )


def test_cells_are_read_in_any_order_across_chunks(large):
    cells = np.array([39_999, 3, 20_000, 401])
    with open_product(large) as product:
        np.testing.assert_array_equal(read_cells(product, "observation", cells)[:, 0], cells)


def test_a_large_grid_holds_a_stated_sample(large):
    html = large.with_suffix(".html").read_text(encoding="utf-8")
    data = embedded(html)
    assert f"a sample: {len(data['labels'])} of the 64,800 fitted cells" in html
    assert data["series"]["observation"]["low"][data["labels"].index("82.5°S, 8.5°E")] == 2528
    assert "the sampled cells" in html
    assert '<span class="badge">SIMULATED' in html


def test_a_sample_is_read_from_few_chunks(large, monkeypatch):
    monkeypatch.setattr(sample, "MOST_VALUES_READ", 1)
    with open_product(large) as product:
        cells, _ = sample.choose_cells(product, layout_of(product), room=10**7)
    assert len(cells) > 100
    assert len(set(cells // 720)) <= 10


def test_the_selection_shrinks_to_the_room_there_is(product_of):
    product = product_of("section")
    cells, words = sample.choose_cells(product, layout_of(product), room=1)
    assert len(cells) == 2
    assert "2 of the 8" in words


def test_a_product_without_a_fitted_cell_has_a_report(product_of, tmp_path):
    save(product_of("section").isel(lev=[0], lat=[0]), tmp_path / "p.nc")
    page.write_report(tmp_path / "p.nc", tmp_path / "p.html")
    assert "1 empty." in (tmp_path / "p.html").read_text(encoding="utf-8")


def test_decadal_change_is_left_out_only_where_it_repeats_the_trend(product_of, report_of):
    assert 'id="decadal_change"' in report_of("section").read_text(encoding="utf-8")
    product = product_of("section")
    assert has_constant_rate(product.assign(decadal_change=0 * product.decadal_change + 1e-9))
