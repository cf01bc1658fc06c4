"""Finds the coordinates of a geometry, and the extents and areas of its cells."""

import numpy as np
import xarray as xr

from pipeline.prepare.balanced import Floats
from pipeline.read.coordinates import is_area, names_of_kind


def find_position(geometry: xr.Dataset, kind: str) -> xr.DataArray | None:
    """The cells' latitude or longitude. Bounds and scalars do not count."""
    bounds = {variable.attrs.get("bounds") for variable in geometry.variables.values()}
    for name in names_of_kind(geometry.variables, kind):
        if geometry[name].ndim and name not in bounds and geometry[name].dtype.kind in "fiu":
            return geometry[name]
    return None


def stated_edges(geometry: xr.Dataset, axis: xr.DataArray) -> Floats | None:
    """The (n, 2) bounds of a one-dimensional coordinate, if the file gave them."""
    name = axis.attrs.get("bounds")
    if name not in geometry.variables or geometry[name].size != 2 * axis.size:
        return None
    edges = geometry[name].transpose(*axis.dims, ...).to_numpy().astype(float)
    return edges if np.isfinite(edges).all() else None


def midway_edges(centres: Floats) -> Floats:
    """(n, 2) bounds halfway between the centres, which may be in any order."""
    if len(centres) == 1:
        return centres[:, None] + [-0.5, 0.5]
    order = np.argsort(centres)
    padded = np.pad(centres[order], 1, mode="reflect", reflect_type="odd")
    middles = (padded[1:] + padded[:-1]) / 2
    return np.column_stack([middles[:-1], middles[1:]])[np.argsort(order)]


def cell_weights(
    geometry: xr.Dataset, lat: xr.DataArray, lon: xr.DataArray | None
) -> tuple[xr.DataArray, str]:
    """Numbers in proportion to the cells' areas, and words for where they came from."""
    dims = {*lat.dims, *(() if lon is None else lon.dims)}
    for name, variable in geometry.variables.items():
        if is_area(str(name), variable) and set(variable.dims) == dims:
            return geometry[name], f"weighted by `{name}`"
    if lon is not None and lat.ndim == lon.ndim == 2 and min(lat.shape) > 1:
        return _curvilinear_areas(lat, lon.transpose(*lat.dims)), "weighted by area"
    if lat.ndim > 1 or (lon is not None and set(lon.dims) & set(lat.dims)):
        return xr.ones_like(lat, dtype=float), "with equal weights"

    edges = stated_edges(geometry, lat)
    edges = midway_edges(lat.to_numpy().astype(float)) if edges is None else edges
    heights = np.ptp(np.sin(np.radians(np.clip(edges, -90, 90))), axis=1)
    weights = xr.DataArray(heights, dims=lat.dims)
    if lon is not None:
        weights = weights * xr.DataArray(_widths(geometry, lon), dims=lon.dims)
    return weights, "weighted by area"


def _widths(geometry: xr.Dataset, lon: xr.DataArray) -> Floats:
    edges = stated_edges(geometry, lon)
    if edges is None:
        # The axis is cut open at its widest gap, wherever the file's own seam lies.
        centres = lon.to_numpy().astype(float) % 360
        ordered = np.sort(centres)
        west = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - 360))]
        edges = midway_edges((centres - west) % 360)
    widths = np.ptp(edges, axis=1)
    return np.where((widths > 180) & (widths < 360), 360 - widths, widths)


def _curvilinear_areas(lat: xr.DataArray, lon: xr.DataArray) -> xr.DataArray:
    """From the spacing of the centres as points in space, which knows no pole and no date line."""
    north, east = np.radians(lat.to_numpy().astype(float)), np.radians(lon.to_numpy().astype(float))
    points = np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )
    spanned = np.cross(np.gradient(points, axis=0), np.gradient(points, axis=1))
    return xr.DataArray(np.linalg.norm(spanned, axis=-1), dims=lat.dims)
