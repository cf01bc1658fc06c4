import base64
import json
import re

import numpy as np
import pytest

from pipeline.report import explorer, findings, page, sample
from pipeline.report.figures.decadal import has_constant_rate
from pipeline.report.layout import layout_of
from pipeline.report.reading import read_cells
from tests.report.conftest import SHAPES, save
from trendmap import open_product


def embedded(html):
    return json.loads(re.search(r'id="data">(.*?)</script>', html)[1])


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_has_a_self_contained_report(report_of, product_of, shape):
    html = report_of(shape).read_text(encoding="utf-8")
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]{5})', html))
    assert html.index('id="findings"') < html.index('id="settings"') < html.index('id="trend"')
    assert len(embedded(html)["labels"]) == np.isfinite(product_of(shape).trend[0]).sum()
    assert "SIMULATED" not in html


def test_findings_count_what_the_product_holds(product_of):
    product = product_of("section")
    text = dict(findings.findings(product))["Whole record"]
    rising, falling = (
        int((product.trend_lower[0] > 0).sum()),
        int((product.trend_upper[0] < 0).sum()),
    )
    assert text.startswith("The median of 8 cells is")
    assert f"above zero in {rising} and below it in {falling}" in text
    assert dict(findings.health(product))["Cells"] == "8 fitted, 1 empty."
    alone = dict(findings.findings(product_of("single")))["Whole record"]
    assert re.match(r"\+0\.(49|50)\d* K per year \(95 % interval \+0\.4", alone)


def test_packing_keeps_small_signals_on_large_offsets():
    values = np.array([[6e6, 6e6 + 0.001, np.nan, 6e6 + 0.01], [np.nan] * 4, [3, 3, 3, 3]])
    packed = explorer.pack(values)
    codes = np.frombuffer(base64.b64decode(packed["codes"]), "<u2").reshape(3, 4)
    unpacked = np.c_[packed["low"]] + codes * np.c_[packed["step"]]
    np.testing.assert_allclose(
        np.where(codes == explorer.MISSING, np.nan, unpacked), values, 0, 1e-6
    )


@pytest.fixture(scope="module")
def large(product_of, tmp_path_factory):
    """40,000 cells, whose observations are their own numbers."""
    product = product_of("projected").drop_vars(["lat", "lon"])
    product = product.drop_vars(
        [x for x in product if "time" in product[x].dims and x != "observation"]
    )
    product = product.isel(y=np.arange(200) % 2, x=np.arange(200) % 3)
    product = product.assign_coords(y=np.arange(200.0), x=np.arange(200.0))
    product["observation"] = 0 * product.observation + np.arange(40_000).reshape(200, 200)
    product["trend"][0, 7, 8] = 99
    path = tmp_path_factory.mktemp("large") / "large.nc"
    save(
        product.assign_attrs(source="SIMULATED data"), path, observation={"chunksizes": (9, 2, 200)}
    )
    return path


def test_cells_are_read_in_any_order_across_chunks(large):
    cells = np.array([39_999, 3, 20_000, 401])
    with open_product(large) as product:
        np.testing.assert_array_equal(read_cells(product, "observation", cells)[:, 0], cells)


def test_a_large_grid_holds_a_stated_selection(large, monkeypatch):
    monkeypatch.setattr(
        page, "TOPICS", {key: page.TOPICS[key] for key in ("trend", "decadal_change")}
    )
    page.write_report(large, large.with_suffix(".html"))
    html = large.with_suffix(".html").read_text(encoding="utf-8")
    data = embedded(html)
    assert f"holds {len(data['labels'])} of the 40,000 fitted cells" in html
    assert data["series"]["observation"]["low"][data["labels"].index("y 7, x 8")] == 1408
    assert "the cells that this page holds" in html
    assert '<span class="badge">SIMULATED' in html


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
