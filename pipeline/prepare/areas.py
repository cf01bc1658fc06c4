"""The areas of the cells of regular, curvilinear and unstructured grids."""

import numpy as np
import xarray as xr
from scipy import ndimage

from pipeline.prepare.axes import midway_edges, stated_edges
from pipeline.prepare.balanced import Floats
from pipeline.read.rules.coordinates import is_area

GAP = 1.9  # times the spacing nearby: cells were cut out here, and their area is nobody's
MOST_COPIES = 4  # of one position, in a grid's halo; more are placeholders over land


def cell_weights(
    geometry: xr.Dataset, lat: xr.DataArray, lon: xr.DataArray | None
) -> tuple[xr.DataArray, str]:
    """Numbers in proportion to the cells' areas, and words for where they came from."""
    dims = {*lat.dims, *(() if lon is None else lon.dims)}
    for name, variable in geometry.variables.items():
        if is_area(str(name), variable) and set(variable.dims) == dims:
            return geometry[name], f"weighted by `{name}`"
    if lon is not None and lat.ndim == lon.ndim == 2 and min(lat.shape) > 1:
        areas = _curvilinear_areas(lat.to_numpy(), lon.transpose(*lat.dims).to_numpy())
        return xr.DataArray(areas, dims=lat.dims), "weighted by area"
    polygons = None if lon is None or lon.dims != lat.dims else _polygon_areas(geometry, lat, lon)
    if polygons is not None:
        return xr.DataArray(polygons, dims=lat.dims), "weighted by area"
    if lat.ndim > 1 or (lon is not None and set(lon.dims) & set(lat.dims)):
        return xr.ones_like(lat, dtype=float), "with equal weights"

    edges = stated_edges(geometry, lat)
    edges = _edges_around(lat.to_numpy().astype(float)) if edges is None else edges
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
        edges = _edges_around((centres - west) % 360)
    widths = np.ptp(edges, axis=1)
    return np.where((widths > 180) & (widths < 360), 360 - widths, widths)


def _edges_around(centres: Floats) -> Floats:
    """Midway between the centres, but for half a usual step beside a gap."""
    if len(centres) < 3:
        return midway_edges(centres)
    order = np.argsort(centres)
    steps = np.diff(centres[order])
    usual = ndimage.median_filter(steps, size=5, mode="reflect")
    halves = np.pad(np.where((steps > GAP * usual) & (usual > 0), usual, steps) / 2, 1, mode="edge")
    edges = centres[order, None] + np.column_stack([-halves[:-1], halves[1:]])
    return edges[np.argsort(order)]


def _in_space(lat: Floats, lon: Floats) -> Floats:
    """Points on the unit sphere, which knows no pole and no date line."""
    north, east = np.radians(lat, dtype=float), np.radians(lon, dtype=float)
    return np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )


def _polygon_areas(geometry: xr.Dataset, lat: xr.DataArray, lon: xr.DataArray) -> Floats | None:
    """From the corners of each cell, if the file gives them, as a fan of spherical triangles."""
    names = [axis.attrs.get("bounds") for axis in (lat, lon)]
    if not all(name in geometry.variables for name in names):
        return None
    norths, easts = (geometry[name].transpose(*lat.dims, ...).to_numpy() for name in names)
    if norths.shape != easts.shape or norths.shape[-1] < 3:
        return None
    corners = _in_space(norths, easts)
    a, b, c = corners[..., :1, :], corners[..., 1:-1, :], corners[..., 2:, :]
    volumes = np.abs(np.vecdot(a, np.cross(b, c)))
    excess = 2 * np.arctan2(volumes, 1 + np.vecdot(a, b) + np.vecdot(b, c) + np.vecdot(c, a))
    return np.nansum(excess, axis=-1)  # a cell with fewer corners is padded


def _curvilinear_areas(lat: Floats, lon: Floats) -> Floats:
    """From the spacing of the centres."""
    _, position, copies = np.unique(lat + 1j * lon, return_inverse=True, return_counts=True)
    placed = np.isfinite(lat + lon) & (copies[position].reshape(lat.shape) <= MOST_COPIES)
    points = np.where(placed[..., None], _in_space(lat, lon), np.nan)
    rows, columns = _spacing(points), _spacing(points.swapaxes(0, 1)).swapaxes(0, 1)
    areas = np.linalg.norm(np.cross(rows, columns), axis=-1)
    # A channel one cell wide has no spacing across it.
    nearest = ndimage.distance_transform_edt(np.isnan(areas), return_indices=True)[1]
    return np.where(placed, areas[tuple(nearest)], 0)


def _spacing(points: Floats) -> Floats:
    """Along the first axis: the mean step to both neighbours, or the one that spans no gap."""
    steps = np.diff(points, axis=0, prepend=np.nan, append=np.nan)
    lengths = np.nan_to_num(np.linalg.norm(steps, axis=-1, keepdims=True), nan=np.inf)
    before, after = steps[:-1], steps[1:]
    spacing = np.where(lengths[:-1] > GAP * lengths[1:], after, (before + after) / 2)
    return np.where(lengths[1:] > GAP * lengths[:-1], before, spacing)
