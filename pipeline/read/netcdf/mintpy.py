"""MintPy's time series of InSAR displacement: HDF5, with units and coordinates in attributes."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.messages import InputError
from pipeline.read.rules.values import labels


def is_mintpy(dataset: xr.Dataset) -> bool:
    """Whether the file has MintPy's stack of maps, and a date for each."""
    stack, dates = (dataset.variables.get(name) for name in ("timeseries", "date"))
    return stack is not None and dates is not None and stack.ndim == 3 and stack.dims[0] != "date"


def as_cf(dataset: xr.Dataset) -> xr.Dataset:
    """Return the stack with named dimensions, its units, and its coordinates if it is geocoded."""
    attrs = {str(key).upper(): str(value) for key, value in dataset.attrs.items()}
    stack = dataset.variables["timeseries"].copy(deep=False)
    stack.attrs = {"long_name": "line-of-sight displacement", **stack.attrs}
    for key, name in (("UNIT", "units"), ("NO_DATA_VALUE", "nodata")):
        if key in attrs:
            stack.attrs[name] = attrs[key]
    dims, coords = ("row", "column"), {}
    if "X_FIRST" in attrs:
        is_projected = attrs.get("X_UNIT", "degrees").lower().startswith("m")
        dims = ("y", "x") if is_projected else ("lat", "lon")
        for dim, axis, size in zip(dims, "YX", stack.shape[1:], strict=True):
            described = {"standard_name": f"projection_{dim}_coordinate", "units": "m"}
            coords[dim] = (dim, _centres(attrs, axis, size), described if is_projected else {})
    dates = labels(dataset.variables["date"]).to_numpy().astype(str)
    if dates.shape != stack.shape[:1]:
        raise InputError(f"it has {dates.size} dates for {stack.shape[0]} maps")
    coords["time"] = ("time", dates, {"units": "YYYYMMDD"})
    stack.dims = ("time", *dims)
    return xr.Dataset({"timeseries": stack}, coords)


def _centres(attrs: dict[str, str], axis: str, size: int) -> NDArray[np.float64]:
    """MintPy states the outer corner of the first pixel, half a step from its centre."""
    try:
        first, step = float(attrs[f"{axis}_FIRST"]), float(attrs[f"{axis}_STEP"])
    except (KeyError, ValueError):
        raise InputError(f"its attributes {axis}_FIRST and {axis}_STEP must be numbers") from None
    return first + step * (np.arange(size) + 0.5)
