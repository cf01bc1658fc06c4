"""Finds the coordinates of a geometry, and the extents of its cells."""

import numpy as np
import xarray as xr

from pipeline.prepare.balanced import Floats
from pipeline.read.rules.coordinates import names_of_kind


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
