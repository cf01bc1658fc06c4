"""Choosing cells by name or by coordinate."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from dlm.arrays import Floats
from pipeline.messages import InputError
from pipeline.report.axes import CellAxis, axes_of, geographic


def select(product: xr.Dataset, where: Mapping[str, Any]) -> xr.Dataset:
    """Return the chosen cells. Every dimension stays, so that a figure can say what they are."""
    if not isinstance(product, xr.Dataset) or "status" not in product:
        raise InputError("a figure needs a product, from `trendmap.open_product` or `trendmap.fit`")
    axes, wanted = {axis.dim: axis for axis in axes_of(product)}, dict(where)
    chosen = _nearest_place(product, wanted)
    for key, value in wanted.items():
        dim = key if key in axes else key.removesuffix("_name").removesuffix("_value")
        if dim not in axes:
            known = ", ".join(axes) or "none, as the product is a single series"
            raise InputError(f"`{key}` is no dimension of the cells; they have: {known}")
        chosen[dim] = _positions(product, axes[dim], value)
    return product.isel(chosen)


def select_one(product: xr.Dataset, where: Mapping[str, Any]) -> xr.Dataset:
    chosen = select(product, where)
    loose = [axis for axis in axes_of(chosen) if len(axis.centres) > 1]
    if loose:
        keys = ", ".join(f"{axis.dim}=..." for axis in loose)
        raise InputError(f"this figure shows one cell; choose it with {keys}")
    return chosen


def _nearest_place(product: xr.Dataset, wanted: dict[str, Any]) -> dict[str, list[int]]:
    """Find the cell nearest to a latitude and longitude, and take those two out of `wanted`."""
    lat, lon = geographic(product, "latitude"), geographic(product, "longitude")
    if lat is None or lon is None or lat.dims != lon.dims:
        return {}
    if not all(isinstance(wanted.get(str(each.name)), Real) for each in (lat, lon)):
        return {}
    north, east = (np.radians(wanted.pop(str(each.name))) for each in (lat, lon))
    lats, lons = (np.radians(each.to_numpy().astype(float)) for each in (lat, lon))
    closeness = np.sin(north) * np.sin(lats) + np.cos(north) * np.cos(lats) * np.cos(lons - east)
    index = np.unravel_index(np.nanargmax(closeness), lat.shape)
    return {str(dim): [int(k)] for dim, k in zip(lat.dims, index, strict=True)}


def _positions(product: xr.Dataset, axis: CellAxis, value: Any) -> list[int]:
    # In the product's own units, which the axis may have changed for display.
    is_own = axis.dim in product.coords and product[axis.dim].dtype.kind in "fiu"
    values = product[axis.dim].to_numpy().astype(float) if is_own else axis.values
    if isinstance(value, list | tuple | np.ndarray):
        found = [k for each in value for k in _positions(product, axis, each)]
    elif isinstance(value, slice):
        found = [] if values.dtype == object else _within(values, value)
    elif isinstance(value, str) or values.dtype == object:
        found = [k for k, name in enumerate(axis.values) if name == str(value)]
    else:
        found = _nearest(axis, values, float(value))
    if not found:
        span = " to ".join(axis.name_of(k) for k in (0, -1))
        raise InputError(f"no cell has {axis.dim}={value!r}; `{axis.dim}` runs from {span}")
    return list(dict.fromkeys(found))


def _within(values: Floats, bounds: slice) -> list[int]:
    low, high = sorted(
        (
            -np.inf if bounds.start is None else bounds.start,
            np.inf if bounds.stop is None else bounds.stop,
        )
    )
    return np.flatnonzero((values >= low) & (values <= high)).tolist()


def _nearest(axis: CellAxis, values: Floats, value: float) -> list[int]:
    """Find the nearest position. A value more than a step away is taken for a slip of units."""
    if axis.is_log:
        values, value = np.log(values), np.log(value) if value > 0 else np.nan
    distances = np.abs(values - value)
    if axis.kind == "longitude":
        distances = np.abs((values - value + 180) % 360 - 180)
    spaced = np.sort(axis.centres if axis.kind == "longitude" else values)
    reach = 0 if axis.kind == "index" else np.nanmax(np.diff(spaced), initial=1e-3 * abs(value))
    return [int(np.nanargmin(distances))] if (distances <= reach).any() else []
