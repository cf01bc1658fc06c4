"""Collections of two sizes. The difference of their costs is what more cells add to a run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from benchmarks import records
from benchmarks.support import SHARED
from benchmarks.trees import trendmap_in
from pipeline.catalog.file import load_catalog
from pipeline.job import load_job

FIXED = {
    "method": "fixed",
    "trend": {"sigma_trend": 3e-4},
    "harmonics": {"sigma": 0.005},
    "ar": {"rho": 0.8, "sigma": 0.3},
    "white_noise": {"sigma": 0.05},
}


@dataclass(frozen=True)
class Workload:
    few: xr.Dataset
    many: xr.Dataset
    entry: dict[str, Any]
    more: int  # how many more cells, or stations, `many` has

    def seconds_a_cell(self, tree: Path, folder: Path) -> float:
        """Run both on one worker with the code in `tree`, and count all processes' CPU time."""
        datasets = {
            name: {"path": str(folder / f"{name}.nc"), **self.entry} for name in ("few", "many")
        }
        self.few.to_netcdf(folder / "few.nc")
        self.many.to_netcdf(folder / "many.nc")
        catalog = {"root": str(SHARED / "data"), "datasets": datasets}
        (folder / "catalog.yaml").write_text(yaml.safe_dump(catalog))
        seconds = []
        for name in datasets:
            # Each run has a new folder, or it would also compare its product with the one before.
            out = folder / f"out-{len(list(folder.glob('out-*')))}"
            options = ["--catalog", folder / "catalog.yaml", "--out", out, "--workers", 1]
            seconds.append(trendmap_in(tree, "run", name, *options, "--direct"))
        return (seconds[1] - seconds[0]) / self.more


def gozcards() -> Workload:
    catalog = load_catalog(SHARED / "catalog.yaml")
    job = load_job("gozcards", catalog.entry("gozcards"), catalog.root)
    collection, dims = job.collection, ("time", *job.collection.sizes)
    stores = {"o3": collection.values, "sd": collection.uncertainties}
    arrays = {
        k: (dims, v.read().reshape(-1, *collection.sizes.values())) for k, v in stores.items()
    }
    time = ("time", collection.timeline.days, {"units": "days since 1970-01-01"})
    grid = xr.Dataset(arrays, {"time": time, **collection.geometry.coords})
    entry = job.entry.model_dump(mode="json", include={"proxies", "periods"}, exclude_defaults=True)
    entry |= {"variable": "o3", "uncertainty": "sd", "units": "mol/mol", "model": "ozone"}
    # The copies differ a little, so that none reuses the checkpoint of another.
    copies = [grid.assign_coords(lev=grid.lev * 1e-3**k) * (1 + 1e-3 * k) for k in range(6)]
    return Workload(grid, xr.concat(copies, "lev"), entry, 5 * collection.n_cells)


def ersst(few: int, many: int, **entry: Any) -> Workload:
    """Take every so many rows and columns, as `few` and `many` say."""
    files = sorted(SHARED.glob("data/climate/ersst_v3b/*.nc"))
    sst = xr.concat([xr.load_dataset(file).sst for file in files], "time").drop_encoding()
    grids = [sst.isel(lat=slice(None, None, k), lon=slice(None, None, k)) for k in (few, many)]
    counts = [int((grid.max("time") > grid.min("time")).sum()) for grid in grids]
    return Workload(*(grid.to_dataset() for grid in grids), entry, counts[1] - counts[0])


def monthly() -> Workload:
    rng = np.random.default_rng(0)
    data = records.on_a_line([records.red_noise(rng) for _ in range(800)]).to_dataset()
    return Workload(data.isel(cell=slice(100)), data, {}, 700)


def stations() -> Workload:
    """Ten years of three components, which share two unlisted steps."""
    rng, made = np.random.default_rng(0), []
    for _ in range(14):
        station = np.array([records.station(rng, 0) for _ in range(3)])
        for day in rng.integers(200, records.DAYS - 200, 2):
            station[:, day:] += rng.choice([-1, 1], (3, 1)) * rng.uniform(3, 10, (3, 1))
        made.append(station)
    coords = {
        "site": np.arange(len(made)),
        "component": ["east", "north", "up"],
        "time": pd.date_range("1990", periods=records.DAYS),
    }
    data = xr.DataArray(made, coords, name="x", attrs={"units": "mm"}).to_dataset()
    return Workload(data.isel(site=slice(2)), data, {"model": "gnss"}, len(made) - 2)
