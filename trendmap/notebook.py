"""The way in from Python."""

import sys
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from pipeline.catalog.entry import Entry
from pipeline.catalog.loader import validate
from pipeline.catalog.source import DataSource
from pipeline.collection import Collection
from pipeline.job import make_job
from pipeline.messages import InputError
from pipeline.product.digest import warnings_of
from pipeline.product.opening import open_product
from pipeline.read.arrays import DRIFT, from_dataarray
from pipeline.read.proxies.loading import Loaded, load_proxies, proxies_from_dataset
from pipeline.read.stations.steps import attach_steps
from pipeline.running.once import fit_to_file

_ABOUT_FILES = {
    "simulate",
    "stations",
    "wide",
    "station_column",
    "file_per_station",
    "cluster",
    "schedule",
} | (
    DataSource.model_fields.keys()
    - {"units", "select", "missing", "time", "scale_factor", "constant_cells"}
    - {"ensemble", "records", DRIFT}
)


def fit(
    data: xr.DataArray,
    uncertainty: xr.DataArray | float | None = None,
    *,
    proxies: xr.Dataset | xr.DataArray | list[Mapping[str, Any]] | None = None,
    model: str | Mapping[str, Any] = "climate",
    client: Any = None,
    **settings: Any,
) -> xr.Dataset:
    """Fit every series of `data`, and return the product. Notices arrive as warnings.

    Args:
        data: Values over time and any other dimensions, with NaN in the gaps.
        uncertainty: Their standard deviations, in the same units.
        proxies: Series over time, or a list as in the catalog.
        model: A preset's name, or changes to one as in the catalog.
        client: A Dask client. Left out, the work goes to the active one, or else to this process.
        **settings: Further keys of the catalog, such as `periods`, `method` or `seed`.

    Examples:
        >>> import numpy as np, pandas as pd, xarray as xr, trendmap
        >>> time = pd.date_range("2000", periods=240, freq="MS")
        >>> y = 0.5 * np.arange(240) / 12 + np.random.default_rng(0).standard_normal(240)
        >>> product = trendmap.fit(xr.DataArray(y, {"time": time}, attrs={"units": "K"}))
        >>> print(f"{product.linear_trend.item():.1f} {product.linear_trend.units}")
        0.5 K year-1
    """
    for key in sorted(settings.keys() & _ABOUT_FILES):
        raise InputError(f"trendmap.fit: `{key}` belongs in a catalog, where data comes from files")
    drift = settings.pop(DRIFT) if isinstance(settings.get(DRIFT), xr.DataArray) else None
    listed = {"proxies": proxies} if isinstance(proxies, list | tuple) else {}
    entry = validate({**settings, **listed, "model": model}, Entry, "trendmap.fit")

    def proxies_for(collection: Collection) -> Loaded:
        if isinstance(proxies, xr.Dataset | xr.DataArray):
            return proxies_from_dataset(proxies, collection)
        return load_proxies(entry.proxies, Path(), collection)

    if not isinstance(proxies, xr.Dataset | xr.DataArray | list | tuple | None):
        raise InputError(f"the proxies must be an xarray.Dataset, not {type(proxies).__name__}")
    collection = attach_steps(from_dataarray(data, uncertainty, entry, drift), entry, Path())
    job = make_job(collection.name, entry, collection, proxies_for)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "product.nc"
        fit_to_file(job, path, client or _active_client(), {})
        with open_product(path) as opened:
            product = opened.load()
    dating = {key: product["time"].encoding[key] for key in ("units", "calendar")}
    product = product.drop_encoding()
    product["time"].encoding = dating  # saving it then gives the time and its bounds one unit
    for line in warnings_of(product):
        warnings.warn(line, stacklevel=2)
    return product


def _active_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None
