"""Which kind of figure suits the cells, and where each cell lies in it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr

from dlm.arrays import Bools, Floats, Ints
from pipeline.report.axes import Axis, axes_of, geographic, unbroken
from pipeline.report.reading import evenly, fitted_cells

MOST_SLICES = 4
Kind = Literal["single", "rows", "stations", "section", "map"]


@dataclass(frozen=True)
class Slice:
    """One panel's worth of cells, where they have more dimensions than paper has."""

    title: str
    where: dict[str, int]

    def holds(self, cells: dict[str, Ints]) -> Bools:
        inside = [index == self.where.get(dim, index) for dim, index in cells.items()]
        return np.all(inside, axis=0)


@dataclass(frozen=True)
class Layout:
    kind: Kind
    plane: tuple[Axis, ...]  # the dimensions within a panel: none, one, or up and across
    slices: tuple[Slice, ...]
    slicing: str = ""  # words on the slices that are not shown
    positions: tuple[Floats, Floats] | None = None  # of stations: longitude and latitude

    @property
    def remark(self) -> str:
        """On the cells that a figure leaves out."""
        lost = np.isnan(np.add(*self.positions)).sum() if self.positions else 0
        unplaced = f"Stations not shown, for want of a position: {lost}." if lost else ""
        return f"{self.slicing} {unplaced}".strip()

    def on_plane(self, values: xr.DataArray, part: Slice) -> Floats:
        chosen = values.isel(part.where).transpose(*(axis.dim for axis in self.plane))
        return chosen.to_numpy().astype(float)

    def locate(self, where: dict[str, Ints]) -> tuple[Floats | None, Floats]:
        """Across and up, in a panel's own coordinates. Rows have no across."""
        first = where[self.plane[0].dim]
        if self.positions:
            return self.positions[0][first], self.positions[1][first]
        across = [axis.centres[where[axis.dim]] for axis in self.plane[1:]]
        return across[0] if across else None, self.plane[0].centres[first]


def layout_of(product: xr.Dataset) -> Layout:
    every = axes_of(product)
    axes = [axis for axis in every if len(axis.centres) > 1]
    lat, lon = geographic(product, "latitude"), geographic(product, "longitude")
    named = {axis.dim: axis for axis in axes}

    def first(*kinds: str) -> Axis | None:
        return next((axis for kind in kinds for axis in axes if axis.kind == kind), None)

    def arranged(kind: Kind, *plane: Axis) -> Layout:
        used = {axis.dim for axis in plane}
        slices, remark = _slices(product, [axis for axis in every if axis.dim not in used])
        return Layout(kind, plane, slices, remark)

    if not axes:
        return arranged("single")
    up, across, vertical = first("latitude", "y"), first("longitude", "x"), first("vertical")
    if up and across:
        return arranged("map", up, across)
    if lat is not None and lon is not None and set(lon.dims) == set(lat.dims) <= named.keys():
        plane = [named[str(dim)] for dim in lat.dims]
        if len(plane) == 2:
            return arranged("map", *plane)
        placed = np.isfinite(lat.to_numpy() + lon.to_numpy())
        if len(plane) == 1 and plane[0].dim != "region" and 2 * placed.sum() > len(placed):
            positions = unbroken(lon.to_numpy().astype(float)), lat.to_numpy().astype(float)
            return replace(arranged("stations", *plane), positions=positions)
    # A few names, such as the components of a position, are better as panels than as an axis.
    long = [axis for axis in axes if not axis.is_named or len(axis.centres) > MOST_SLICES]
    others = [axis for axis in long if axis is not vertical]
    if vertical and others:
        return arranged("section", vertical, up or across or others[-1])
    if len(long) > 1:
        return arranged("section", *long[-2:])
    return arranged("rows", (long or axes)[0])


def _slices(product: xr.Dataset, axes: list[Axis]) -> tuple[tuple[Slice, ...], str]:
    """Evenly spread over those that hold a fitted cell."""
    fitted = xr.DataArray(fitted_cells(product), dims=product["status"].dims)
    dims, shape = [axis.dim for axis in axes], [len(axis.centres) for axis in axes]
    filled = np.flatnonzero(fitted.any([dim for dim in fitted.dims if dim not in dims]))
    filled = filled if len(filled) else np.zeros(1, dtype=np.int64)
    slices = []
    for flat in filled[evenly(len(filled), MOST_SLICES)]:
        index = [int(k) for k in np.unravel_index(flat, shape)]
        title = ", ".join(axis.name_of(k) for axis, k in zip(axes, index, strict=True))
        slices.append(Slice(title, dict(zip(dims, index, strict=True))))
    remark = f"{len(slices)} of {math.prod(shape):,} slices along {' and '.join(dims)} are shown."
    return tuple(slices), remark if len(slices) < math.prod(shape) else ""
