"""A number for each cell, and the colours that stand for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from dlm.arrays import Floats
from pipeline.report.units import Scale, scale_for, units_of


@dataclass(frozen=True)
class Field:
    title: str
    quantity: str  # fields of one quantity share a scale
    units: str
    values: xr.DataArray
    interval: tuple[xr.DataArray, xr.DataArray] | None = None
    significance: tuple[xr.DataArray, xr.DataArray] | None = None  # by cell, and over the map
    centre: float | None = None  # of a diverging scale
    limits: tuple[float, float] | None = None
    beside: "Field | None" = None  # the regression's answer


@dataclass(frozen=True)
class Colours:
    scale: Scale
    colormap: Colormap
    norm: Normalize  # of values divided by the scale's factor
    extend: Literal["neither", "min", "max", "both"]


def field_of(
    product: xr.Dataset,
    name: str,
    title: str,
    quantity: str,
    centre: float | None = None,
    **at: int,
) -> Field:
    def pair(first: str, second: str) -> tuple[xr.DataArray, xr.DataArray] | None:
        return (product[first].isel(at), product[second].isel(at)) if first in product else None

    flag = name.removesuffix("_percent") + "_significant"
    interval, significance = pair(f"{name}_lower", f"{name}_upper"), pair(flag, f"{flag}_fdr")
    values = product[name].isel(at)
    return Field(title, quantity, units_of(values), values, interval, significance, centre)


def colours_for(
    arrays: Sequence[Floats],
    units: str,
    centre: float | None,
    limits: tuple[float, float] | None = None,
) -> Colours:
    """A few wild cells do not wash out the rest: they go into the bar's pointed ends."""
    values = np.concatenate([array[np.isfinite(array)] for array in arrays])
    values = values if values.size else np.array([centre or 0.0])
    scale = scale_for(values, units)
    values, tail = values / scale.factor, 2 if values.size > 50 else 0
    if limits:
        low, high = limits
    elif centre is None:
        low, high = np.percentile(values, [tail, 100 - tail])
        low, high = (low, high) if high > low else (low, low + 1)
    else:
        known = [x[np.isfinite(x)] / scale.factor for x in arrays if np.isfinite(x).any()]
        reaches = [np.percentile(np.abs(x - centre), 100 - tail) for x in known]
        reach = max(reaches, default=0) or 1.0
        low, high = centre - reach, centre + reach
    # Without the darkest ends, on which hatching and outlines would vanish.
    name, ends = ("viridis", (0.05, 1.0)) if centre is None else ("RdBu_r", (0.05, 0.95))
    if limits and centre is None:  # probabilities and faults, of which none should look like none
        name, ends = "YlGnBu", (0.0, 0.95)
    colormap = ListedColormap(colormaps[name](np.linspace(*ends, 101)))
    if not limits and centre is None:
        low, high = np.asarray(MaxNLocator(20).tick_values(low, high))[[0, -1]]
    below, above = bool(values.min() < low - 1e-9), bool(values.max() > high + 1e-9)
    extend: Literal["neither", "min", "max", "both"]
    extend = "both" if below and above else "min" if below else "max" if above else "neither"
    return Colours(scale, colormap, Normalize(low, high), extend)
