"""Ensembles, several records, drift, and the years that it takes to detect a trend."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dlm
import trendmap
from benchmarks import records
from benchmarks.honesty import holds
from tests.support import fit_files, monthly, noisy

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
YEARS = (np.arange(180) + 0.5) / 12
FIXED = {
    "preset": "bare",
    "trend": {"sigma_trend": 1e-3},
    "harmonics": {"count": 1, "sigma": 0},
    "white_noise": {"sigma": 0.3},
}


def whole(data, *uncertainty, **keys):
    return trendmap.fit(data, *uncertainty, **keys).isel(period=0)


def ensemble(count=24):
    errors = 0.02 * np.random.default_rng(0).standard_normal((180, count)).cumsum(axis=0)
    return monthly(noisy()[:, None] + errors, member=np.arange(count))


def test_a_pooled_ensemble_is_the_mixture_of_its_members_posteriors():
    pooled, each = whole(ensemble(), ensemble="member", model=FIXED), whole(ensemble(), model=FIXED)
    assert "member" not in pooled.dims
    assert pooled.n_members == 24
    for name in ("trend", "linear_trend", "acceleration", "level", "regression_trend"):
        np.testing.assert_allclose(pooled[name], each[name].mean("member"), rtol=2e-3)
    for name in ("trend", "linear_trend", "acceleration", "level"):
        variance = (each[f"{name}_sd"] ** 2).mean("member") + each[name].var("member")
        np.testing.assert_allclose(pooled[f"{name}_sd"] ** 2, variance, rtol=5e-3)
    share = each.trend.var() / pooled.trend_sd**2
    assert pooled.ensemble_variance_share == pytest.approx(share.item(), abs=0.03)


def test_a_sampled_ensemble_agrees_with_a_fit_of_each_member():
    pooled, each = whole(ensemble(), ensemble="member"), whole(ensemble())
    sd = np.sqrt((each.trend_sd**2).mean() + each.trend.var()).item()
    assert pooled.trend == pytest.approx(each.trend.mean().item(), abs=0.2 * sd)
    assert pooled.trend_sd == pytest.approx(sd, rel=0.15)


def test_members_come_alike_from_a_dimension_columns_and_files(tmp_path):
    data = ensemble(4)
    data[:7, 2] = np.nan
    table = data.to_pandas().add_prefix("Run ").assign(area=0.5)
    table.to_csv(tmp_path / "columns.csv", float_format="%.17g")
    for k in range(4):
        data.isel(member=k).dropna("time").to_netcdf(tmp_path / f"m{k}.nc")
    expected = whole(data, ensemble="member")
    for files, key in ([["columns.csv"], "Run"], [["m*.nc"], "member"], [["m*.nc"], "files"]):
        found = fit_files(tmp_path, *(tmp_path / f for f in files), "--set", f"ensemble: {key}")
        np.testing.assert_allclose(found.trend_sd[0], expected.trend_sd, rtol=1e-6)


def test_each_cell_and_region_pools_its_own_members():
    scale = xr.DataArray([1.0, 3.0], {"lat": [-10.0, 10.0]})
    data = (ensemble(6) * scale).transpose("member", "time", "lat").assign_attrs(units="K")
    aggregate = {"regions": {"all": {}}, "keep_map": True}
    product = whole(data, ensemble="member", aggregate=aggregate)
    np.testing.assert_allclose(product.trend_sd / product.trend_sd[0], [1, 3], rtol=1e-6)
    np.testing.assert_allclose(product.region_trend_sd, 2 * product.trend_sd[0], rtol=1e-6)


def test_several_records_agree_with_the_multivariate_model():
    rng, noises, offsets = np.random.default_rng(1), np.array([0.2, 0.6, 0.3]), np.array([0, 2, -1])
    values = 0.1 * YEARS[:, None] + offsets + noises * rng.standard_normal((180, 3))
    values[110:, 0] = values[:40, 1] = values[:90, 2] = np.nan
    line = {"preset": "bare", "trend": {"sigma_trend": 0}, "white_noise": {"kind": "scaled"}}
    product = whole(monthly(values, sensor=["a", "b", "c"]), records="sensor", model=line)
    transition = np.eye(4) + np.outer([1, 0, 0, 0], [0, 1 / 12, 0, 0])
    design = [[1, 0, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]]
    exact = dlm.StateSpace(transition, design, np.zeros((4, 4)), np.diag(noises**2), flat=True)
    smoothed = exact.smooth(values)
    mean, sd = smoothed.mean[-1], np.sqrt(np.diag(smoothed.covariance[-1]))
    assert product.record_name.values.tolist() == ["a", "b", "c"]
    np.testing.assert_allclose(product.record_noise, noises, rtol=0.2)
    # The differences alone give the offsets, so the errors are a little above the least possible.
    assert abs(product.trend - mean[1]) < product.trend_sd
    assert 0.9 * sd[1] < product.trend_sd < 1.4 * sd[1]
    assert (abs(product.record_offset - offsets) <= 3 * product.record_offset_sd).all()


def test_records_that_never_overlap_are_tied_by_the_model():
    values = np.tile(noisy()[:, None], 2) + np.array([0, 5])
    values[85:, 0] = values[:95, 1] = np.nan
    product = whole(monthly(values, sensor=["a", "b"]), records="sensor")
    assert product.record_offset_lower[1] < 5 < product.record_offset_upper[1] < 6
    assert product.trend_lower < 0.1 < product.trend_upper


@pytest.mark.parametrize("key", ["ensemble", "records"])
def test_intervals_hold_the_truth(key):
    make = records.realisations if key == "ensemble" else records.overlapping_records
    product = whole(make(np.random.default_rng(0), 50), output={"fields": []}, **{key: "member"})
    assert holds(product, records.RISE).mean() >= 89
    assert holds(product, 0, "acceleration").mean() >= 89


def test_drift_adds_to_every_rate_and_may_vary_by_cell(tmp_path):
    data = monthly(noisy(180, 2), lat=[0.0, 10.0])
    drift = xr.DataArray([0.0, 0.05], {"lat": data.lat})
    keys = {"model": FIXED, "output": {"extra": ["sen"]}}
    plain, wide = whole(data, **keys), whole(data, drift_uncertainty=drift, **keys)
    for name in ("trend", "linear_trend", "regression_trend", "sen_slope", "decadal_change"):
        years = 10 if name == "decadal_change" else 1
        expected = np.hypot(plain[f"{name}_sd"], years * drift)
        np.testing.assert_allclose(wide[f"{name}_sd"], expected, rtol=1e-5)
    np.testing.assert_allclose(wide.acceleration_sd, plain.acceleration_sd, rtol=1e-6)

    data.to_dataset().assign(wander=drift).to_netcdf(tmp_path / "in.nc")
    for stated in ("wander", "{'10': 0.05, default: 0}"):
        found = fit_files(tmp_path, tmp_path / "in.nc", "--set", f"drift_uncertainty: {stated}")
        np.testing.assert_allclose(found.drift_uncertainty, drift)
        assert 0.05 < found.trend_sd[0, 1] < 0.06


def test_years_to_detect_follow_weatherhead():
    rho, shock, trend = 0.5, 0.3, 0.01
    model = FIXED | {"white_noise": None, "ar": {"rho": rho, "sigma": shock}}
    found = whole(monthly(noisy()), model=model, detect=trend).years_to_detect
    assert found == pytest.approx((3.24 * shock / (1 - rho) / trend) ** (2 / 3), rel=0.01)
    sampled = whole(monthly(noisy()), detect=trend)
    assert sampled.years_to_detect_lower < sampled.years_to_detect < sampled.years_to_detect_upper


@pytest.mark.parametrize(
    ("count", "keys", "message"),
    [
        (1, {"ensemble": "member"}, "needs 2 to"),
        (3, {"ensemble": "membre"}, "no dimension `membre`.*member"),
        (3, {"ensemble": "member", "records": "member"}, "not both"),
        (3, {"drift_uncertainty": -1}, "drift_uncertainty"),
        (3, {"drift_uncertainty": {"7": 0.1}}, "`7` is not"),
        (3, {"drift_uncertainty": {"1": 0.1}}, "missing or negative in 2 cells"),
        (3, {"drift_uncertainty": xr.DataArray(1.0, attrs={"units": "%/decade"})}, "convert it"),
        (3, {"detect": 0}, "detect"),
    ],
)
def test_bad_input_is_refused(count, keys, message):
    with pytest.raises(trendmap.InputError, match=message):
        whole(ensemble(count), **keys)


@pytest.mark.parametrize(("start", "growth"), [(1850, 0.18), (1979, 0.01)])
def test_hadcrut(shared, start, growth):
    table = pd.read_csv(next(shared.glob("data/ensembles/HadCRUT*")), index_col=0).loc[start:2023]
    coords = {"time": pd.to_datetime([f"{y}-07-01" for y in table.index]), "member": range(30)}
    data = xr.DataArray(table.filter(like="Realization").iloc[:, :30].to_numpy(), coords)
    model = {"preset": "climate-ar1", "mcmc": {"paths": 4000}}
    pooled, each = whole(data, ensemble="member", model=model), whole(data, model="climate-ar1")
    assert pooled.trend_sd / each.trend_sd.mean() - 1 == pytest.approx(growth, abs=0.07)
    assert (1 - pooled.ensemble_variance_share) ** -0.5 - 1 == pytest.approx(growth, abs=0.05)
