"""Decadal change over time: curves for a few cells, and time against latitude for many."""

from dataclasses import replace

import numpy as np
import xarray as xr

from dlm.arrays import Floats, Ints
from pipeline.report.axes import CellAxis, cell_labels
from pipeline.report.figures.fields import colours_for
from pipeline.report.figures.paper import (
    EMPTY,
    NothingToDraw,
    is_narrow,
    lay_along,
    new_figure,
    panels,
    plain_numbers,
    set_title,
)
from pipeline.report.figures.series import draw_decadal_change
from pipeline.report.figures.sheet import Sheet, add_colour_bar
from pipeline.report.habits import diverging_colours, shown
from pipeline.report.layout import CellLayout, Slice
from pipeline.report.reading import evenly, fitted_cells, rate_name, read_cells, years_of

MOST_CURVES, MOST_LEVELS, MOST_ROWS, MOST_EPOCHS = 6, 6, 120, 400
_VALUES_AT_ONCE = 500_000
_MEANING = "The level five years later minus the level five years earlier."


def decadal_change(product: xr.Dataset, layout: CellLayout) -> Sheet:
    years = years_of(product)
    if "decadal_change" not in product or years[-1] - years[0] < 10:
        raise NothingToDraw("the product has no decadal change; it needs ten years of data")
    cells = np.flatnonzero(fitted_cells(product))
    if len(cells) <= MOST_CURVES:
        columns = 1 if len(cells) == 1 or is_narrow(product) else 3 if len(cells) == 3 else 2
        height = 1.5 * -(-len(cells) // columns) + 0.3
        figure = new_figure(product, "decadal change", height, f"{_MEANING} Band: 95 % interval.")
        labels, drawn = cell_labels(product, cells), panels(figure, len(cells), columns)
        found = [
            draw_decadal_change(panel, int(cells[k]), product) for k, panel in enumerate(drawn)
        ]
        for panel, label in zip(drawn, labels, strict=True):
            set_title(panel, label if product["status"].ndim else "")
        if not any(found):
            raise NothingToDraw("no cell spans the ten years that decadal change needs")
        return Sheet(figure)
    return _over_time_and_place(product, layout, years)


def has_constant_rate(product: xr.Dataset) -> bool:
    """Tell whether the level is a straight line, so that decadal change only repeats the trend.

    A few cells are enough to tell, as all have the same model.
    """
    if "decadal_change" not in product:
        return False
    cells = np.flatnonzero(fitted_cells(product))
    rows = read_cells(product, "decadal_change", cells[evenly(len(cells), 8)])
    known = [row[np.isfinite(row)] for row in rows if np.isfinite(row).sum() > 1]
    return bool(known) and all(np.ptp(row) <= 1e-5 * np.abs(row).max() for row in known)


def _over_time_and_place(product: xr.Dataset, layout: CellLayout, years: Floats) -> Sheet:
    variable, remark = product[rate_name(product, "decadal_change")], _MEANING
    axis, slices = layout.plane[0], list(layout.slices)
    if layout.kind == "section":
        axis, slices = layout.plane[1], _levels(product, layout)
    elif layout.kind == "map":
        remark += f" Means along {layout.plane[1].title.lower()} of the cells that have a value."
    rows = evenly(len(axis.centres), MOST_ROWS)
    if len(rows) < len(axis.centres):
        remark += f" {len(rows)} of {len(axis.centres):,} rows are shown."
        centres = (
            np.argsort(np.argsort(axis.centres[rows])) if axis.is_named else axis.centres[rows]
        )
        axis = replace(axis, centres=centres.astype(float), values=axis.values[rows])
    stride = -(-len(years) // MOST_EPOCHS)
    tables = [_table(variable.isel(part.where), axis.dim, rows, stride) for part in slices]
    known = np.flatnonzero(np.isfinite(tables).any(axis=(0, 1)))
    if not len(known):
        raise NothingToDraw("no cell spans the ten years that decadal change needs")
    span = slice(known[0], known[-1] + 1)
    times = years[::stride][span]
    edges = CellAxis("time", "number", "Year", "", times, times).edges()

    columns = len(slices) if len(slices) <= 3 else 2 if len(slices) == 4 else 3
    columns = 1 if is_narrow(product) else columns
    height = 2.9 if len(slices) == columns else 1.5 * -(-len(slices) // columns) + 0.6
    figure = new_figure(product, "decadal change", height, f"{remark} {layout.remark}")
    drawn, display = panels(figure, len(slices), columns), shown(product, str(variable.name))
    tables = [display.times * table for table in tables]
    colours = colours_for(tables, display.units, 0, diverging=diverging_colours(product))
    for k, (panel, part, table) in enumerate(zip(drawn, slices, tables, strict=True)):
        values = table[np.argsort(axis.centres), span] / colours.scale.factor
        panel.pcolormesh(
            edges, axis.edges(), values, cmap=colours.colormap, norm=colours.norm, rasterized=True
        )
        panel.set(facecolor=EMPTY, xlabel="Year" * (k + columns >= len(drawn)))
        plain_numbers(panel.xaxis)
        lay_along(panel, axis, upward=True, most_names=30 if len(slices) <= 3 else 15)
        set_title(panel, part.title)
        if k % columns:
            panel.set_ylabel("")
            panel.tick_params(labelleft=False)
    add_colour_bar(drawn, colours, "Decadal change")
    return Sheet(figure)


def _levels(product: xr.Dataset, layout: CellLayout) -> list[Slice]:
    """Choose levels of a section's first slice, from the top down."""
    up, first = layout.plane[0], layout.slices[0]
    fitted = xr.DataArray(fitted_cells(product), dims=product["status"].dims)
    filled = np.flatnonzero(layout.on_plane(fitted, first).any(axis=1))
    filled = filled[np.argsort(up.centres[filled] * (1 if up.is_downward else -1))]
    return [
        Slice(
            ", ".join(filter(None, (first.title, up.name_of(k)))), {**first.where, up.dim: int(k)}
        )
        for k in filled[evenly(len(filled), MOST_LEVELS)]
    ]


def _table(values: xr.DataArray, dim: str, rows: Ints, stride: int) -> Floats:
    """Average along any other dimension into (row, epoch), reading the file piece by piece."""
    variable = values.variable
    lead, size = variable.dims[1], variable.shape[1]
    at_once = max(_VALUES_AT_ONCE * size // variable.size, 1)
    sums, counts = np.zeros((2, len(rows), -(-variable.shape[0] // stride)))
    for first in range(0, size, at_once):
        start, stop = (first, first + at_once) if lead == dim else (0, variable.sizes[dim])
        own = (rows >= start) & (rows < stop)
        if not own.any():
            continue
        box = variable.isel({lead: slice(first, first + at_once)}).load()
        block = box.transpose(dim, "time", ...).to_numpy()[rows[own] - start, ::stride]
        block = block.reshape(*block.shape[:2], -1)
        sums[own] += np.nansum(block, axis=-1, dtype=float)
        counts[own] += np.isfinite(block).sum(axis=-1)
    return sums / np.where(counts, counts, np.nan)
