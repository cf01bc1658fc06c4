"""Which kind of figure suits the cells, and where each cell lies in it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr

from dlm.arrays import Bools, Floats, Ints
from pipeline.report.axes import CellAxis, axes_of, geographic
from pipeline.report.maps.globe import Globe, globe_of
from pipeline.report.reading import evenly, fitted_cells

MOST_SLICES = 4
MOST_ROWS = 40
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
class CellLayout:
    kind: Kind
    plane: tuple[CellAxis, ...]  # the dimensions within a panel: none, one, or up and across
    slices: tuple[Slice, ...]
    slicing: str = ""  # words on the slices that are not shown
    globe: Globe | None = None  # of stations, and of a map whose place on Earth is known
    unplaced: int = 0  # stations without a position

    @property
    def remark(self) -> str:
        """A sentence on the cells that a figure leaves out."""
        lost = self.unplaced if self.kind == "stations" else 0
        unplaced = f"Stations not shown, for want of a position: {lost}." if lost else ""
        return f"{self.slicing} {unplaced}".strip()

    def as_rows(self, most: int = MOST_ROWS) -> "CellLayout":
        """Turn a map of a few stations into a list, which has room for intervals."""
        if self.kind != "stations" or len(self.plane[0].centres) * len(self.slices) > most:
            return self
        return replace(self, kind="rows", globe=None)

    def on_plane(self, values: xr.DataArray, part: Slice) -> Floats:
        chosen = values.isel(part.where).transpose(*(axis.dim for axis in self.plane))
        return chosen.to_numpy().astype(float)

    def locate(self, where: dict[str, Ints]) -> tuple[Floats | None, Floats]:
        """Return where cells lie across and up, in a panel's coordinates. Rows have no across."""
        indices = [where[axis.dim] for axis in self.plane]
        if self.globe:
            shape = [len(axis.centres) for axis in self.plane]
            return self.globe.place(np.asarray(np.ravel_multi_index(indices, shape)))
        up, *across = (axis.centres[k] for axis, k in zip(self.plane, indices, strict=True))
        return across[0] if across else None, up


def layout_of(product: xr.Dataset) -> CellLayout:
    every = axes_of(product)
    axes = [axis for axis in every if len(axis.centres) > 1]
    lat, lon = geographic(product, "latitude"), geographic(product, "longitude")
    named = {axis.dim: axis for axis in axes}

    def first(*kinds: str) -> CellAxis | None:
        return next((axis for kind in kinds for axis in axes if axis.kind == kind), None)

    def arranged(kind: Kind, *plane: CellAxis) -> CellLayout:
        used = {axis.dim for axis in plane}
        slices, remark = _slices(product, [axis for axis in every if axis.dim not in used])
        layout = CellLayout(kind=kind, plane=plane, slices=slices, slicing=remark)
        if kind not in ("map", "stations"):
            return layout
        fitted = xr.DataArray(fitted_cells(product), dims=product["status"].dims)
        filled = layout.on_plane(fitted, slices[0]) > 0
        return replace(layout, globe=globe_of(product, plane, filled))

    if not axes:
        return arranged("single")
    up, across, vertical = first("latitude", "y"), first("longitude", "x"), first("vertical")
    if up and across:
        return arranged("map", up, across)
    if lat is not None and lon is not None and set(lon.dims) == set(lat.dims) <= named.keys():
        plane = [named[str(dim)] for dim in lat.dims]
        if len(plane) == 2:
            return arranged("map", *plane)
        placed = np.isfinite(lon.to_numpy()) & (np.abs(lat.to_numpy()) <= 90)
        if len(plane) == 1 and plane[0].dim != "region" and 2 * placed.sum() > len(placed):
            return replace(arranged("stations", *plane), unplaced=int((~placed).sum()))
    # A few names, such as the components of a position, are better as panels than as an axis.
    long = [axis for axis in axes if not axis.is_named or len(axis.centres) > MOST_SLICES]
    others = [axis for axis in long if axis is not vertical]
    if vertical and others:
        return arranged("section", vertical, up or across or others[-1])
    if len(long) > 1:
        return arranged("section", *long[-2:])
    return arranged("rows", (long or axes)[0])


def _slices(product: xr.Dataset, axes: list[CellAxis]) -> tuple[tuple[Slice, ...], str]:
    """Choose slices evenly among those that hold a fitted cell, and say if some are left out."""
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
