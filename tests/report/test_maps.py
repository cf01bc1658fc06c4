"""Maps put each value, and the coast, where they are on Earth."""

import numpy as np
import pyproj
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path

from pipeline.report.figures.fields import colours_for
from pipeline.report.figures.marks import NOT_SIGNIFICANT
from pipeline.report.layout import layout_of
from tests.report.conftest import degrees_of, spread_over
from trendmap import plot

POLAR = pyproj.CRS.from_epsg(3413)


def regular(lat, lon):
    return ("lat", "lon"), degrees_of(["lat", "lon"], lat, lon), np.meshgrid(lon, lat)


def curvilinear():
    j, i = np.mgrid[0:60, 0:80]
    lon, lat = -125 + 0.7 * i + 0.15 * j, 18 + 0.55 * j + 0.08 * i
    return ("j", "i"), degrees_of([("j", "i")] * 2, lat, lon), (lon, lat)


def projected():
    x, y = np.arange(-8e5, 9e5, 5e4), np.arange(-3.4e6, -6e5, 5e4)
    coords = {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})}
    coords["crs"] = ((), 0, POLAR.to_cf())
    return ("y", "x"), coords, pyproj.Proj(POLAR)(*np.meshgrid(x, y), inverse=True)


# Each has a grid, the projection that suits it, a place on land and a place at sea.
MAPS = {
    "global": (regular(np.r_[89:-90:-2], np.r_[0:360:2]), "Robinson", (20, 10), (-30, 30)),
    "seam": (regular(np.r_[35:60], np.r_[340:360, 0:20]), "Lambert", (2, 47), (-15, 45)),
    "pacific": (
        regular(np.r_[-50:-25], np.r_[160:180, -180:-170]),
        "Lambert",
        (170, -45),
        (-175, -35),
    ),
    "polar": (regular(np.r_[-89:-55], np.r_[-180:180:2]), "polar", (90, -78), (-100, -62)),
    "curvilinear": (curvilinear(), "Lambert", (-100, 40), (-90, 26)),
    "projected": (projected(), "own", (-40, 72), (-57, 65)),
}


@pytest.mark.parametrize(("grid", "name", "land", "sea"), MAPS.values(), ids=MAPS)
def test_values_and_coasts_lie_where_they_belong(product_of, grid, name, land, sea):
    dims, coords, (lon, lat) = grid

    def near(place):
        ends = (np.full(lon.shape, each, float) for each in place)
        return pyproj.Geod(ellps="WGS84").inv(lon, lat, *ends)[2] < 4e5

    product = spread_over(product_of("bare"), 1.0 * near(land) - near(sea), dims, coords)
    product.trend.attrs["grid_mapping"] = "crs"
    figure, globe = plot.overview(product), layout_of(product).globe
    assert name in globe.frame.name
    FigureCanvasAgg(figure).draw()
    picture, panel = np.asarray(figure.canvas.buffer_rgba())[::-1].astype(int), figure.axes[0]
    for place, is_land in ((land, True), (sea, False)):
        on_paper = np.array(globe.frame.to_paper(*place))
        x, y = panel.transData.transform(on_paper).astype(int)
        red, _, blue, _ = np.median(picture[y - 1 : y + 2, x - 1 : x + 2], axis=(0, 1))
        assert (red - blue if is_land else blue - red) > 50
        rings = globe.outlines.land.to_polygons()
        assert sum(Path(x).contains_point(on_paper) for x in rings) == is_land
        # Only the zeros are doubtful, so no hatching ends within the two spots.
        ends = next(x for x in panel.lines if x.get_label() == NOT_SIGNIFICANT).get_xydata()
        assert np.nanmin(np.hypot(*(ends - on_paper).T)) > 1.5e5


def test_one_outlier_does_not_set_the_scale():
    for count in (6, 500):
        colours = colours_for([np.append(np.linspace(-1, 0.5, count), 1000)], "K", centre=0)
        assert 0.9 < colours.norm.vmax == -colours.norm.vmin <= 2
        assert colours.extend in ("max", "both")
