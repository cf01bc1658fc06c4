"""Which cells a page has room for."""

import numpy as np
import xarray as xr

from dlm.arrays import Ints
from pipeline.report.layout import Layout
from pipeline.report.reading import fitted_cells, indices_of, rate_name

MOST_CELLS = 1000
MOST_EPOCHS = 40_000
MOST_SMOOTH_EPOCHS = 700


def choose_cells(product: xr.Dataset, layout: Layout, room: int) -> tuple[Ints, str]:
    """As many fitted cells as `room` bytes hold, and words for which they are."""
    fitted = fitted_cells(product)
    cells, epochs = np.flatnonzero(fitted), product.sizes["time"]
    numbers = 3 * min(epochs, MOST_EPOCHS) + 7 * min(epochs, MOST_SMOOTH_EPOCHS)
    numbers += 50 * product.sizes.get("parameter", 0) + 50 * product.sizes["period"]
    most = int(np.clip(room // (numbers * 8 / 3 + 2000), 1, MOST_CELLS))
    if len(cells) <= most:
        return cells, ""
    trend = product[rate_name(product, "trend")].isel(period=0).to_numpy().ravel()
    special = [np.nanargmin(trend), np.nanargmax(trend)] if np.isfinite(trend).any() else cells[:1]
    where = indices_of(product, cells)
    on_show = np.any([part.holds(where) for part in layout.slices], axis=0)
    places = [where[axis.dim][on_show] for axis in layout.plane]
    stride = max(int((on_show.sum() / most) ** (1 / len(places))), 1)
    # A lattice touches few of the stored chunks, and leaves no part of the map far from a cell.
    while (kept := np.all([k % stride == stride // 2 for k in places], axis=0)).sum() > max(
        most - 2, 0
    ):
        stride += 1
    chosen = np.union1d(cells[on_show][kept], special).astype(np.int64)
    dims = " and ".join(axis.dim for axis in layout.plane)
    scope = " in the slices shown" if layout.slicing else ""
    return chosen, (
        f"This page holds {len(chosen):,} of the {len(cells):,} fitted cells: one in {stride} "
        f"along {dims}{scope}, and those with the lowest and the highest trend. "
        "trendmap.plot.cell draws any other."
    )
