"""The way in from a notebook: xarray objects instead of files."""

import numpy as np
import xarray as xr

from pipeline.catalog.source import DataSource
from pipeline.collection import Collection
from pipeline.messages import InputError
from pipeline.read.grids.gridded import read_gridded
from pipeline.read.inputs import from_notebook
from pipeline.read.rules.drift import with_drift

DRIFT = "drift_uncertainty"

_WAYS = {
    "Dataset": '; choose one of its variables, as in data["name"]',
    "DataFrame": '; choose a column and convert it, as in data["name"].to_xarray()',
    "Series": "; convert it with data.to_xarray()",
    "ndarray": '; give it times, as in xarray.DataArray(data, {"time": times})',
}


def from_dataarray(
    data: xr.DataArray,
    uncertainty: xr.DataArray | float | None = None,
    source: DataSource | None = None,
    drift: xr.DataArray | None = None,
) -> Collection:
    """`uncertainty` and `drift` are matched to `data` by coordinates, and may lack dimensions."""
    if not isinstance(data, xr.DataArray):
        kind = type(data).__name__
        raise InputError(f"the data must be an xarray.DataArray, not {kind}{_WAYS.get(kind, '')}")
    name = "data" if data.name is None or data.name in data.coords else str(data.name)
    arrays = {name: data.variable}
    error_name = None if uncertainty is None else f"{name}_uncertainty"
    if uncertainty is not None:
        arrays[str(error_name)] = _aligned(uncertainty, data).variable
    source = source or DataSource()
    if drift is not None:
        arrays[DRIFT] = _aligned(drift, data).variable
        source = source.model_copy(update={DRIFT: DRIFT})
    stacked = [dim for dim, index in data.indexes.items() if index.nlevels > 1]
    coords = data.reset_index(stacked).coords if stacked else data.coords
    dataset = xr.Dataset(arrays, coords)
    source = source.model_copy(update={"variable": name, "uncertainty": error_name})
    collection = read_gridded([from_notebook("the data", dataset, source.time)], source, None)
    return with_drift(collection, source.drift_uncertainty)


def _aligned(uncertainty: xr.DataArray | float, data: xr.DataArray) -> xr.DataArray:
    if isinstance(uncertainty, int | float | np.integer | np.floating):
        return xr.DataArray(float(uncertainty))
    if not isinstance(uncertainty, xr.DataArray) or not set(uncertainty.dims) <= set(data.dims):
        raise InputError("the uncertainty must be a DataArray over the dimensions of the data")
    for dim in uncertainty.dims:
        wanted, own = data.indexes.get(dim), uncertainty.indexes.get(dim)
        if wanted is None and own is None and data.sizes[dim] == uncertainty.sizes[dim]:
            continue
        if wanted is None or own is None:
            raise InputError(f"the data and the uncertainty need the same coordinate for `{dim}`")
        if own.equals(wanted):
            continue
        positions = own.get_indexer(wanted) if own.is_unique else np.array([-1])
        if (positions < 0).any():
            raise InputError(f"the uncertainty does not hold each `{dim}` of the data once")
        uncertainty = uncertainty.isel({dim: positions})
    for name, coordinate in uncertainty.coords.items():
        if name in data.coords and not coordinate.variable.broadcast_equals(data[name].variable):
            raise InputError(f"`{name}` differs between the data and the uncertainty")
    return uncertainty
