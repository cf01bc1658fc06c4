"""What the page knows of every cell: its name, its place on the first figure, and its rates."""

import math
from typing import Any

import numpy as np
import xarray as xr

from pipeline.report.axes import CellAxis, axes_of, geographic
from pipeline.report.figures.sheet import Sheet
from pipeline.report.findings import STATUS_WORDS, misfit_words
from pipeline.report.packing import CELLS_AT_ONCE, pack_estimates, pack_whole
from pipeline.report.rates import rates_of

RATE_BYTES = 2_000_000  # the trend of the whole record is kept whatever its size
MOST_NAMES = 50_000  # along one dimension; more cells than this go by their positions
_STEPS = 8192  # in which a place is stored, from one side of a panel to the other
_PER_DEGREE = 1000


def lookup_data(product: xr.Dataset) -> dict[str, Any]:
    rates, size = list[dict[str, Any]](), 0
    every = rates_of(product)
    for rate in every:
        parts = pack_estimates(rate.read(product))
        size += sum(len(part["deflated"]) for part in parts)
        if rates and size > RATE_BYTES:
            break
        titles = {"statistic": rate.statistic, "period": rate.period, "units": rate.units}
        rates.append({**titles, "parts": parts})
    return {
        "axes": [_axis(axis) for axis in axes_of(product)],
        "places": _places(product),
        "rates": rates,
        "hasAllRates": len(rates) == len(every),
        "statusWords": list(STATUS_WORDS.values()),
        "misfitWords": misfit_words(product),
        **{
            key: pack_whole(np.nan_to_num(product[key].to_numpy()).clip(0))
            for key in ("status", "misfit", "n_obs")
        },
    }


def _axis(axis: CellAxis) -> dict[str, Any]:
    size = len(axis.centres)
    names = [axis.name_of(k) for k in range(size)] if size <= MOST_NAMES else None
    return {"dim": axis.dim, "title": axis.title, "size": size, "names": names}


def _places(product: xr.Dataset) -> dict[str, Any] | None:
    """Return latitudes and longitudes, where they are no dimensions of the cells."""
    lat, lon = geographic(product, "latitude"), geographic(product, "longitude")
    if lat is None or lon is None or lat.dims != lon.dims:
        return None
    known = np.isfinite(lon.to_numpy()) & (np.abs(lat.to_numpy()) <= 90)
    return {
        "dims": list(lat.dims),
        "perDegree": _PER_DEGREE,
        "lat": pack_whole(np.where(known, lat, 99) * _PER_DEGREE),  # 99 stands for no position
        "lon": pack_whole(np.where(known, lon, 0) * _PER_DEGREE),
    }


def spots_in_panel(main: Sheet) -> dict[str, Any] | None:
    """Say where the cells of a slice lie in a panel, from its left and its top; -1 is nowhere."""
    if not main.layout or not main.shown:
        return None
    layout, plane, panel = main.layout, main.layout.plane, main.shown[0][0]
    shape, parts = [len(axis.centres) for axis in plane], []
    for first in range(0, math.prod(shape), CELLS_AT_ONCE):
        cells = np.arange(first, min(first + CELLS_AT_ONCE, math.prod(shape)))
        indices = zip(plane, np.unravel_index(cells, shape), strict=True)
        across, up = layout.locate({axis.dim: k for axis, k in indices})
        x = np.full(len(up), panel.get_xlim()[0]) if across is None else across
        x, y = (panel.transScale + panel.transLimits).transform(np.column_stack([x, up])).T
        steps = np.where(np.isfinite(x + y), np.array([x, 1 - y]) * _STEPS, -1)
        parts.append(steps.round().astype(np.float32))
    x, y = np.hstack(parts)
    dims = [axis.dim for axis in plane]
    return {"dims": dims, "steps": _STEPS, "x": pack_whole(x), "y": pack_whole(y)}


def panel_boxes(drawn: Sheet) -> list[dict[str, Any]]:
    """Say which slice each panel shows, and where it lies, as parts of the drawn figure."""
    boxes = [(panel.get_position(), part) for panel, part in drawn.shown]
    return [{"box": [b.x0, 1 - b.y1, b.x1, 1 - b.y0], "where": part.where} for b, part in boxes]
