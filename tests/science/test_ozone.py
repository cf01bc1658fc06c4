"""Real ozone records against values that were computed with no Kalman filter and no MCMC."""

import numpy as np
import pandas as pd
import pytest

import trendmap
from pipeline.simulated import simulated_ozone
from tests.support import fit_entry
from trendmap.cli import main


def assert_agrees(cell, row):
    at = {}
    if row.variable == "trend":
        at = {"period_name": row.at}
    elif isinstance(row.at, str):
        at = {"time": row.at}
    mean, sd = (cell[name].sel(at).item() for name in (row.variable, f"{row.variable}_sd"))
    assert mean == pytest.approx(row.mean, abs=(0.2 if at else 0.25) * row.sd), row
    if at:
        assert sd == pytest.approx(row.sd, rel=0.15), row


@pytest.fixture(scope="module")
def gozcards(shared, tmp_path_factory):
    out = tmp_path_factory.mktemp("gozcards")
    catalog = str(shared / "catalog.yaml")
    assert main(["run", "gozcards", "--catalog", catalog, "--out", str(out), "--direct"]) == 0
    return trendmap.open_product(out / "gozcards.nc")


def test_gozcards_agrees_with_the_reference(gozcards, shared):
    for row in pd.read_csv(shared / "reference/gozcards.csv").itertuples():
        assert_agrees(gozcards.sel(lev=row.lev, lat=row.lat, method="nearest"), row)
    assert gozcards.rhat.max() < 1.01
    assert gozcards.ess.min() >= 400


def test_the_upper_stratosphere_declined_and_then_did_so_less(gozcards):
    region = gozcards.isel(
        lev=(gozcards.lev >= 2) & (gozcards.lev <= 5),
        lat=(abs(gozcards.lat) >= 35) & (abs(gozcards.lat) <= 55),
    )
    assert region.status.size == 18
    assert (region.trend_percent_upper.sel(period_name="before") < 0).all()
    assert (region.trend_difference > 0).all()


def test_gozcards_global(shared, tmp_path):
    product = fit_entry(shared, "gozcards-global", tmp_path)
    status = product.status.to_numpy()
    assert ((status == 1) == (product.n_obs == 0)).all()
    assert (status == 1).sum() == 136
    assert (status == 0).sum() >= 0.99 * (450 - 136)
    seen = product.observation.notnull()
    inside = (seen.cumsum("time") > 0) & (seen[::-1].cumsum("time")[::-1] > 0)
    assert (product.level.notnull() == inside).all()
    late = ~seen.sel(time=slice(None, "1986-01")).any("time")
    assert (product.trend.sel(period_name="before").isnull() >= late).all()
    assert (late & (product.n_obs > 0)).any()


@pytest.mark.parametrize("preset", ["ozone", "laine2014"])
def test_sage_gomos_agrees_with_the_reference(shared, tmp_path, preset):
    product = fit_entry(shared, "sage-gomos", tmp_path, model=preset)
    for row in (
        pd.read_csv(shared / "reference/sage_gomos.csv").query("preset == @preset").itertuples()
    ):
        assert_agrees(product, row)


def test_the_published_example_of_laine(shared, tmp_path):
    seasonal = {"sigma": {"prior": "lognormal", "median": 0.015, "relative_to": "mean"}}
    model = {"preset": "ozone", "ar": None, "harmonics": seasonal}
    product = fit_entry(shared, "sage-gomos", tmp_path, model=model)
    means = np.exp(np.log(product.parameter_draws).mean("draw")) / product.observation.std()
    assert means.sel(parameter_name="sigma_trend") == pytest.approx(0.00054, rel=0.15)
    assert means.sel(parameter_name="sigma_seasonal") == pytest.approx(0.258, rel=0.05)


def test_the_demo_finds_its_true_turnarounds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["run", "demo", "--direct"]) == 0
    product, level = trendmap.open_product("out/demo.nc"), simulated_ozone().true_level
    assert "SIMULATED" in product.attrs["source"]
    # Clear: the true level falls, and then rises, by at least 2 %.
    clear = np.minimum(level[0], level[-1]) > 1.02 * level.min("time")
    truth = product.true_turnaround_year
    held = (product.turnaround_year_lower <= truth) & (truth <= product.turnaround_year_upper)
    assert clear.sum() > 30
    assert held.where(clear).mean() >= 0.85
    assert product.turnaround_prob.where(clear).median() > 0.9
    assert ((product.level_lower < level.data) & (level.data < product.level_upper)).mean() > 0.9
