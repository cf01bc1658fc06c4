"""Workers read and write for themselves, and the numbers do not depend on the road."""

import json

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trendmap
from pipeline.running.editions import earlier_products
from pipeline.running.tiles import draft, spread, stages, writing
from pipeline.tiling import Tiling
from tests.operations.shortcuts import run_here
from tests.operations.site import FIXED, numbers
from trendmap.cli import main

pytestmark = [pytest.mark.usefixtures("in_process"), pytest.mark.filterwarnings("ignore")]
ZARR = {"format": "zarr"}


@pytest.fixture(autouse=True)
def small_grids_count_as_large(monkeypatch):
    monkeypatch.setattr(spread, "FEWEST_CELLS", 2)
    monkeypatch.setattr("pipeline.product.zarr_form.BAND_CELLS", 40)


def grid():
    """It has a gap, land, a fill value, a bad uncertainty and a level to select."""
    rng, shape = np.random.default_rng(0), (40, 2, 7, 12)
    values, sds = rng.normal(size=shape).cumsum(axis=0), rng.uniform(0.5, 1, shape)
    values[:, :, 0, :3], values[5, :, 4, 4], sds[7, :, 3, 3] = np.nan, -999, 0
    coords = {
        "time": pd.date_range("2000", periods=41, freq="MS").delete(9),
        "depth": [0.0, 10.0],
        "lat": ("lat", np.arange(7) * 10.0, {"units": "degrees_north"}),
        "lon": ("lon", np.arange(12) * 30.0, {"units": "degrees_east"}),
    }
    attrs = {"units": "m", "valid_max": 9.0}
    arrays = {"height": (list(coords), values, attrs), "sd": (list(coords), sds, {"units": "m"})}
    return xr.Dataset(arrays | {"wander": (("lat", "lon"), rng.uniform(size=(7, 12)))}, coords)


def catalog(site, path, **keys):
    model = FIXED | {"white_noise": {"kind": "known"}}
    common = {"uncertainty": "sd", "drift_uncertainty": "wander", "model": model, "block_size": 12}
    select = {"depth": 10, "lon": [-100, 130]}
    site.write_catalog(**{"path": path, "select": select, "output": ZARR} | common | keys)


def assert_same_as_netcdf(site):
    exported = site.folder / "exported.nc"
    assert main(["export", str(site.folder / "out/grid.zarr"), "-o", str(exported)]) == 0
    xr.testing.assert_identical(numbers(exported), site.undisturbed())
    with (
        netCDF4.Dataset(exported) as ours,
        netCDF4.Dataset(site.folder / "undisturbed.nc") as theirs,
    ):
        assert json.loads(ours.notices) == json.loads(theirs.notices)
        for name, variable in theirs.variables.items():
            assert ours[name].dtype == variable.dtype
            assert repr(sorted(vars(ours[name]).items())) == repr(sorted(vars(variable).items()))


CHUNKS = {"by cell": (40, 1, 2, 3), "large": (20, 2, 4, 6), "by epoch": (1, 2, 7, 12)}


@pytest.mark.parametrize("layout", [*CHUNKS, "files"])
def test_workers_read_any_layout_to_the_same_product(site, layout, monkeypatch):
    if layout == "files":
        for k in range(5):
            grid().isel(time=slice(8 * k, 8 * k + 8)).to_netcdf(site.folder / f"in{4 - k}.nc")
    else:
        encoding = {name: {"chunks": CHUNKS[layout]} for name in ("height", "sd")}
        grid().to_zarr(site.folder / "in.zarr", encoding=encoding)
    catalog(
        site, "in*.nc" if layout == "files" else "in.zarr", block_size=5 + 7 * (layout == "by cell")
    )
    with monkeypatch.context() as patch:
        patch.setattr(
            "pipeline.read.dispatch.read_gridded", None
        )  # The coordinator reads no value.
        run_here(site)
    assert_same_as_netcdf(site)
    assert run_here(site).was_up_to_date


@pytest.mark.parametrize(
    "keys",
    [
        {"aggregate": {"regions": {"north": {"lat": [30, 60]}}, "keep_map": True}},
        {"select": {"depth": 0, "lat": 30, "lon": 60}, "model": "climate"},
    ],
    ids=["regions", "one series"],
)
def test_what_the_coordinator_prepares_is_the_same_too(site, keys):
    grid().to_netcdf(site.folder / "in.nc")
    catalog(site, "in.nc", **keys)
    run_here(site)
    assert_same_as_netcdf(site)


def test_workers_that_share_nothing_send_their_results_back(site, monkeypatch):
    grid().to_zarr(site.folder / "in.zarr")
    catalog(site, "in.zarr")
    monkeypatch.setattr("pipeline.running.crew.Crew.call", lambda crew, call: False)
    monkeypatch.setattr(stages, "fit_and_save", None)
    run_here(site)
    assert_same_as_netcdf(site)


def test_a_stopped_run_keeps_its_blocks_and_the_old_product(site, monkeypatch):
    grid().to_zarr(site.folder / "in.zarr")
    catalog(site, "in.zarr")
    run_here(site)
    reader = trendmap.open_product(site.folder / "out/grid.zarr")
    old, calls = reader.trend.to_numpy(), []
    grid().assign(sd=3 * grid().sd).to_zarr(site.folder / "in.zarr", mode="w")

    def stop_at_the_fourth(*arguments):
        if len(calls) == 3:
            raise KeyboardInterrupt
        calls.append(arguments)
        writing.fit_and_save(*arguments)
        writing.fit_and_save(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(stages, "fit_and_save", stop_at_the_fourth)
        run_here(site)
    for opening in (trendmap.open_product, xr.open_zarr):
        np.testing.assert_array_equal(opening(site.folder / "out/grid.zarr").trend, old)
    assert run_here(site).reused_blocks == 3
    assert_same_as_netcdf(site)
    assert reader.level.notnull().any()  # One who opened the old product can still read it.
    assert len(earlier_products(site.request())) == 1
    assert json.loads((site.folder / "out/grid.changes.json").read_text())["n_changes"]

    with monkeypatch.context() as patch:  # A worker that outlives its run writes nothing.
        patch.setattr(draft.Draft, "require_reach", lambda self: None)
        writing.fit_and_save(*calls[0])
    assert run_here(site).was_up_to_date


@pytest.mark.parametrize("shape", [(), (7,), (5, 9), (3, 4, 10)])
def test_boxes_cover_every_cell_once(shape):
    small = Tiling(shape, tuple(max(n // 2, 1) for n in shape))
    for tiling in (small, small.grown(30), small.shrunk(2)):
        cells = np.concatenate([tiling.cells_in(box) for box in tiling])
        assert sorted(cells) == list(range(int(np.prod(shape))))
    assert sorted(k for box in small.grown(30) for k in small.numbers_in(box)) == list(
        range(len(small))
    )
