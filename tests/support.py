"""Running the product as its users do."""

import numpy as np
import pandas as pd
import xarray as xr

import trendmap
from pipeline.catalog.file import load_catalog
from pipeline.job import load_job
from pipeline.running.once import fit_to_file
from trendmap.cli import main


def fit_entry(shared, name, folder, **changes):
    """The product of an entry of the shared catalog, fitted in this process."""
    catalog = load_catalog(shared / "catalog.yaml")
    entry = catalog.entry(name)
    entry = type(entry).model_validate(entry.model_dump(exclude_unset=True) | changes)
    fit_to_file(load_job(name, entry, catalog.root), folder / f"{name}.nc", None, {})
    return trendmap.open_product(folder / f"{name}.nc")


def fit_files(folder, *arguments):
    assert main(["fit", *map(str, arguments), "-o", str(folder / "fitted.nc")]) == 0
    with trendmap.open_product(folder / "fitted.nc") as product:
        return product.load()


def monthly(values, start="1990-01", **coords):
    values = np.asarray(values, float)
    time = pd.date_range(start, periods=len(values), freq="MS")
    return xr.DataArray(values, {"time": time, **coords}, name="x", attrs={"units": "K"})


def noisy(n=180, *shape, seed=0):
    """A rise of 0.1 a year with a season, and red noise."""
    noise = 0.3 * np.random.default_rng(seed).standard_normal((n, *shape))
    noise[1:] += 0.5 * noise[:-1]
    years = np.arange(n) / 12
    return (noise.T + 10 + 0.1 * years + np.cos(2 * np.pi * years)).T
