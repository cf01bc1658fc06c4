import numpy as np
import pytest
import xarray as xr
from pydantic import ValidationError

from pipeline import store
from pipeline.catalog.aggregate import Aggregate
from pipeline.messages import InputError
from pipeline.prepare import cell_means
from pipeline.prepare.aggregate import aggregate
from pipeline.prepare.balanced import BalancedMean
from pipeline.time.timeline import ListedStep
from tests.pipeline.prepare.made_up import collection, days, months

N = 240
YEARS = np.arange(N) / 12
LAT, LON = np.arange(-85.0, 90, 10), np.arange(5.0, 360, 10)
GLOBE = {"regions": {"globe": {}}}


def means(data, **settings):
    return aggregate(data, Aggregate(**settings)).values.read()


def steady(field, coords=None, **fields):
    return collection(months(24), np.broadcast_to(field, (24, *field.shape)), coords, **fields)


def gradient_field():
    """Sixty degrees from pole to equator, and seasons that are opposite in the hemispheres."""
    seasons = np.cos(2 * np.pi * YEARS)[:, None] * LAT / 5
    return 240 + 60 * np.cos(np.radians(LAT)) + seasons


@pytest.mark.parametrize("trend", [0, 0.5])
def test_shrinking_coverage_is_no_trend(trend):
    field = gradient_field() + trend * YEARS[:, None]
    truth = np.average(field, axis=1, weights=np.cos(np.radians(LAT)))
    field[80 - 3 * YEARS[:, None] < LAT - 10] = np.nan
    field[:60, :3] = np.nan  # these cells' own means come from later, warmer years
    field[5::12, 0] = np.nan  # and this one is never seen in June
    result = means(collection(months(N), field, {"lat": LAT}), **GLOBE)[:, 0]
    assert np.polyfit(YEARS, result - truth, 1)[0] == pytest.approx(0, abs=1e-3)
    np.testing.assert_allclose(result, truth, atol=0.15)
    assert np.ptp(np.nanmean(field, axis=1) - truth) > 5


def test_balanced_mean_is_the_least_squares_solution():
    rng = np.random.default_rng(1)
    values, weights = rng.normal(size=(9, 5)), rng.uniform(1, 3, 5)
    values[rng.random(values.shape) < 0.3] = np.nan
    epoch, member = np.nonzero(~np.isnan(values))
    design = np.hstack([np.eye(9)[epoch], np.eye(5)[member]]) * np.sqrt(weights[member, None])
    fit = np.linalg.lstsq(design, values[epoch, member] * np.sqrt(weights[member]))[0]
    problem = BalancedMean(1, 9)
    problem.add(values[None, :, :2], weights[:2])
    problem.add(values[None, :, 2:], weights[2:])
    expected = fit[:9] + np.average(fit[9:], weights=weights)
    np.testing.assert_allclose(problem.solve(np.ones((1, 9), bool))[0], expected)


def test_thin_coverage_is_a_gap_and_land_does_not_count():
    field = np.ones((24, 4))
    field[:, 3] = np.nan
    field[5, :2] = field[6, 0] = np.nan
    data = collection(months(24), field, {"lat": [-3.0, -1, 1, 3]})
    result = aggregate(data, Aggregate(**GLOBE, min_coverage=0.6))
    assert np.flatnonzero(np.isnan(result.values.read())).tolist() == [5]
    assert "1 mean(s) of `regions` are left out" in result.notices[1]


def test_records_that_never_overlap_are_not_joined():
    field = np.full((N, 2), np.nan)
    field[:120, 0], field[120:, 1] = 0, 10
    result = aggregate(collection(months(N), field, {"lat": [-5.0, 5]}), Aggregate(**GLOBE))
    assert np.isnan(result.values.read()).all()
    assert "do not overlap" in result.notices[-1]


@pytest.mark.parametrize("lon", [LON, LON - 180, LON[::-1]])
@pytest.mark.parametrize("box", [[160, -170], [160, 190], [-200, -170]])
def test_region_across_the_date_line(lon, box):
    data = steady(np.tile(lon % 360, (18, 1)), {"lat": LAT, "lon": lon})
    result = aggregate(data, Aggregate(regions={"pacific": {"lat": [10, -10], "lon": box}}))
    assert result.values.read()[0, 0] == pytest.approx(175)
    assert result.geometry["lon"].item() == pytest.approx(175)
    assert result.geometry["region_name"].item() == "pacific"


def test_regular_and_curvilinear_cells_weigh_their_area():
    lon, lat = np.meshgrid(LON, LAT)
    north_of_30 = (lat > 30).astype(float)  # a quarter of the sphere
    assert means(steady(north_of_30, {"lat": LAT, "lon": LON}), **GLOBE)[0, 0] == pytest.approx(
        0.25
    )
    dims, sizes = ("j", "i"), {"j": 18, "i": 36}
    curved = xr.Dataset(coords={"lat": (dims, lat), "lon": (dims, (lon + 180) % 360 - 180)})
    data = steady(north_of_30, geometry=curved, sizes=sizes)
    assert means(data, **GLOBE)[0, 0] == pytest.approx(0.25, abs=1e-3)
    assert means(data, zonal=60)[0].tolist() == pytest.approx([0, 0, 1])
    with pytest.raises(InputError, match="zonal: 10"):
        means(data, zonal=True)


def test_stated_areas_win_and_the_projection_goes():
    dims = ("y", "x")
    geometry = xr.Dataset(
        {"area": (dims, [[1.0, 3.0]]), "crs": ((), 0, {"grid_mapping_name": "mercator"})},
        coords={"lat": (dims, [[70.0, 71]]), "lon": (dims, [[0.0, 1]]), "x": [0, 1]},
    )
    data = steady(
        np.array([[0.0, 8]]), geometry=geometry, sizes={"y": 1, "x": 2}, grid_mapping="crs"
    )
    result = aggregate(data, Aggregate(**GLOBE))
    assert result.values.read()[0, 0] == 6
    assert set(result.geometry.variables) == {"region_name", "lat"}
    assert result.grid_mapping is None


def test_layers_weigh_thickness_and_errors_do_not_shrink():
    alt = np.array([20.0, 25, 30, 35, 45])
    data = steady(alt**2, {"alt": alt}, sds=np.tile([9, 1, 2, 5, 9], (24, 1)))
    result = aggregate(data, Aggregate(layers={"low": [35, 25]}))
    assert result.values.read()[0, 0] == pytest.approx((625 + 2 * 900 + 1225) / 4)
    assert result.uncertainties.read()[0, 0] == pytest.approx((1 + 2 * 2 + 5) / 4)
    assert result.geometry["alt"].item() == 30
    assert result.geometry["alt_bounds"].to_numpy().tolist() == [[25, 35]]


def test_pressure_layers_weigh_log_pressure():
    geometry = xr.Dataset(coords={"p": ("p", [100, 10, 1, 0.1], {"units": "hPa"})})
    data = steady(np.array([0.0, 4, 16, 99]), geometry=geometry, sizes={"p": 4})
    assert means(data, layers={"a": [1, 100]})[0, 0] == pytest.approx((0 + 2 * 4 + 16) / 4)


def test_combined_means_keep_cells_in_order_in_any_batches(monkeypatch):
    rng = np.random.default_rng(2)
    coords = {"lon": LON[:4], "member": [0, 1], "alt": [1.0, 2, 3, 4], "lat": LAT[:3]}
    field = rng.normal(size=(36, 4, 2, 4, 3))
    settings = Aggregate(layers={"a": [0.5, 2.5], "b": [2.5, 4.5]}, zonal=True, season="annual")
    counts = {"n_screened": np.ones(96, dtype=int)}
    result = aggregate(collection(months(36), field, coords, counts=counts), settings)
    assert list(result.sizes.items()) == [("lat", 3), ("member", 2), ("layer", 2)]
    expected = field.reshape(3, 12, 4, 2, 2, 2, 3).mean(axis=(1, 2, 5)).transpose(0, 3, 1, 2)
    np.testing.assert_allclose(result.values.read(), expected.reshape(3, -1))
    assert result.counts["n_screened"].tolist() == [8] * 12
    assert set(result.geometry.coords) == {"lat", "member", "alt", "layer_name"}

    field[rng.random(field.shape) < 0.1] = np.nan
    at_once = aggregate(collection(months(36), field, coords), settings).values.read()
    monkeypatch.setattr(cell_means, "BATCH_VALUES", 36 * 3)
    monkeypatch.setattr(store, "TILE_BYTES", 8 * 36 * 5)
    in_parts = aggregate(collection(months(36), field, coords), settings).values.read()
    np.testing.assert_allclose(in_parts, at_once)


def test_a_stations_own_step_stays_out_of_the_mean():
    epochs = days(2200)
    t = np.arange(2200)
    field = 0.01 * t[:, None] + [0, 500, -300] + 20.0 * (t[:, None] >= 1500)
    field[900:, 1] += 1000
    field[::7, 1] = np.nan
    own, shared = ListedStep(epochs[900] - 0.5), ListedStep(epochs[1500] - 0.5, "earthquake")
    geometry = xr.Dataset(coords={"lat": ("station", [1.0, 2, 3]), "lon": ("station", [0.0, 1, 9])})
    steps = {0: (shared,), 1: (own, shared), 2: (shared,)}
    data = collection(epochs, field, geometry=geometry, sizes={"station": 3}, cell_steps=steps)
    result = aggregate(data, Aggregate(**GLOBE))
    assert result.steps_of(0) == (shared,)
    assert np.ptp(result.values.read()[:, 0] - field[:, 0]) < 1e-6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"layers": {"a": [1, 2]}}, "vertical"),
        ({"layers": {"a": [1, 2]}, "vertical": "lat"}, "holds no level"),
        ({"regions": {"a": {"lat": [1, 2]}}}, "region `a`.*no cell"),
        ({"regions": {"a": {"lon": [1, 2]}}}, "no longitude"),
        ({"zonal": True}, "zonal already"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        means(steady(LAT, {"lat": LAT}), **settings)


def test_regions_exclude_zonal():
    with pytest.raises(ValidationError, match="keep one"):
        Aggregate(**GLOBE, zonal=True)
