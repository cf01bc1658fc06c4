"""From S3 to S3 through `dask worker` processes that share no folder, with kills on the way."""

import signal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trendmap
from pipeline.catalog.network import NetworkSource
from pipeline.read.dispatch import read
from tests.operations.site import FIXED, free_port, numbers
from trendmap.cli import main


def made_up(rows, columns):
    values = np.random.default_rng(0).normal(size=(36, rows, columns)).astype("f4")
    coords = {
        "time": pd.date_range("2000", periods=36, freq="MS"),
        "y": range(rows),
        "x": range(columns),
    }
    return xr.DataArray(values, coords, name="height", attrs={"units": "m"})


def run_with_kills(site, bucket, patience=None, **entry):
    """Kill a worker and then the run, run again, and return the product as NetCDF."""
    site.write_catalog(output={"format": "zarr"}, cluster=None, **entry)
    site.env |= bucket.env
    del site.env["DASK_DISTRIBUTED__WORKER__PRELOAD"]
    address, quiet = (
        f"tcp://127.0.0.1:{(port := free_port())}",
        ["--host", "127.0.0.1", "--no-dashboard"],
    )
    quiet += ["--dashboard-address", "127.0.0.1:0"]
    site.start("dask", "scheduler", "--port", port, *quiet)

    def apart(name):
        (own := site.folder / name).mkdir()
        return dict.fromkeys(("TMPDIR", "TRENDMAP_CACHE", "DASK_TEMPORARY_DIRECTORY"), str(own))

    def worker(name):
        return site.start(
            "dask", "worker", address, "--nthreads", 1, "--no-nanny", *quiet, **apart(name)
        )

    def finished():
        return len(list(bucket.folder.glob("out/.trendmap/grid/draft/*/blocks*/*.block")))

    victim, _, own = worker("first"), worker("second"), apart("coordinator")
    options = ["--direct", "--scheduler", address, "--out", f"{bucket.url}/out"]
    run = site.run(*options, **own)
    run.until(lambda: finished() >= 1, "a finished block")
    victim.process.kill()
    before = finished()
    run.until(lambda: finished() >= before + 2, "the other worker to go on")
    run.process.kill()
    kept = finished()
    run.ends(-signal.SIGKILL)
    with pytest.raises(trendmap.InputError, match="no file is named"):
        trendmap.open_product(f"{bucket.url}/out/grid.zarr")
    worker("third")
    run = site.run(*options, **own)
    run.process.wait(patience or 240)
    run.ends(0, "reusing")
    assert int(run.output.split("reusing ")[1].split()[0]) >= kept
    assert "cannot reach" not in run.output
    assert not list((site.folder / "coordinator").glob("remote/*/*.zarr"))
    assert main(["export", f"{bucket.url}/out/grid.zarr", "-o", str(site.folder / "out.nc")]) == 0
    return numbers(site.folder / "out.nc")


def test_kills_lose_nothing_and_the_product_is_the_local_one(site, bucket):
    data = made_up(24, 50)
    data[5] = np.nan  # Complete cells would be fitted too quickly to be killed on the way.
    data.chunk(time=1).to_zarr(site.folder / "in.zarr", zarr_format=2)
    bucket.put(site.folder / "in.zarr", "in.zarr")
    found = run_with_kills(site, bucket, path=f"{bucket.url}/in.zarr", model=FIXED, block_size=100)
    xr.testing.assert_identical(found, site.undisturbed())


@pytest.mark.parametrize("name", ["in.zarr", "in.nc"])
def test_a_selection_fetches_little_more_than_its_chunks(bucket, tmp_path, name):
    data, chunks = made_up(200, 400), (36, 20, 25)
    if name == "in.nc":
        data.to_netcdf(tmp_path / name, encoding={"height": {"chunksizes": chunks}})
    else:
        data.to_zarr(tmp_path / name, encoding={"height": {"chunks": chunks}}, zarr_format=2)
    bucket.put(tmp_path / name, name)
    source = NetworkSource(path=f"{bucket.url}/{name}", select={"y": [22, 30], "x": [52, 60]})
    values = read(source, tmp_path).values.read()
    np.testing.assert_array_equal(values, data[:, 22:31, 52:61].to_numpy().reshape(36, -1))
    metadata = 100_000  # with the listing of the store
    assert bucket.relay.bytes_fetched < 2 * 4 * np.prod(chunks) + metadata
