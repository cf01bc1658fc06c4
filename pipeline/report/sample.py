"""Which cells' series a page has room for."""

import numpy as np
import xarray as xr

from dlm.arrays import Ints
from pipeline.report.layout import CellLayout
from pipeline.report.reading import evenly, fitted_cells, indices_of, rate_name, sharing_a_box

MOST_CELLS = 1000
MOST_SAMPLED = 500
MOST_EPOCHS = 40_000
MOST_SMOOTH_EPOCHS = 700
# A stored chunk is unpacked whole for any one of its cells. This bounds that work for each field.
MOST_VALUES_READ = 4_000_000
_LEAST_CHUNKS = 8


def choose_cells(product: xr.Dataset, layout: CellLayout, room: int) -> tuple[Ints, str]:
    """Return as many fitted cells as `room` bytes hold, and words that say which they are."""
    cells, epochs = np.flatnonzero(fitted_cells(product)), product.sizes["time"]
    numbers = 3 * min(epochs, MOST_EPOCHS) + 7 * min(epochs, MOST_SMOOTH_EPOCHS)
    numbers += 100 * product.sizes.get("parameter", 0)
    most = int(np.clip(room // (numbers * 8 / 3 + 1000), 1, MOST_CELLS))
    if len(cells) <= most:
        return cells, ""
    trend = product[rate_name(product, "trend")].isel(period=0).to_numpy().ravel()
    special = [np.nanargmin(trend), np.nanargmax(trend)] if np.isfinite(trend).any() else cells[:1]
    most = min(most, MOST_SAMPLED)
    spread = _in_few_chunks(product, _on_a_lattice(product, layout, cells, max(most - 2, 0)))
    chosen = np.union1d(spread, special).astype(np.int64)
    return chosen, (
        f"This page holds the series of a sample: {len(chosen):,} of the {len(cells):,} fitted "
        "cells, spread over the figure, with the lowest and the highest trend among them. "
        "The rates of every cell can be looked up, and the maps and tables use them all."
    )


def _on_a_lattice(product: xr.Dataset, layout: CellLayout, cells: Ints, most: int) -> Ints:
    where = indices_of(product, cells)
    on_show = np.any([part.holds(where) for part in layout.slices], axis=0)
    places = [where[axis.dim][on_show] for axis in layout.plane]
    stride = max(int((on_show.sum() / max(most, 1)) ** (1 / len(places))), 1)
    while (kept := np.all([k % stride == stride // 2 for k in places], axis=0)).sum() > most:
        stride += 1
    return cells[on_show][kept]


def _in_few_chunks(product: xr.Dataset, cells: Ints) -> Ints:
    """Drop cells until those that are left can be read without unpacking most of a great field."""
    fields = [x.variable for x in product.data_vars.values() if x.dims[:1] == ("time",)]
    fields = [x for x in fields if x.dims[1:] == product["status"].dims]
    if not fields or fields[0].size <= MOST_VALUES_READ or not len(cells):
        return cells
    every = np.arange(product["status"].size)
    chunks = len(sharing_a_box(fields[0], indices_of(product, every), every))
    most = max(MOST_VALUES_READ * chunks // fields[0].size, _LEAST_CHUNKS)
    groups = sharing_a_box(fields[0], indices_of(product, cells), cells)
    return cells[np.concatenate([groups[k] for k in evenly(len(groups), most)])]
