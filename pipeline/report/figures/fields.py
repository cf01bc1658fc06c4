"""A number for each cell, and the colours that stand for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from dlm.arrays import Bools, Floats
from pipeline.report.habits import shown
from pipeline.report.layout import CellLayout, Slice
from pipeline.report.units import Scale, scale_for

_MANY = 50  # values, from which a percentile says where a scale should end
_TAIL = 2  # percent of the values that may lie beyond an end of the scale
_MOST_BANDS = 20


@dataclass(frozen=True, kw_only=True)
class Field:
    title: str
    quantity: str
    units: str
    values: xr.DataArray  # read only when drawn, so that many fields fit in memory
    times: float = 1  # turns the values and the interval into `units`
    interval: tuple[xr.DataArray, xr.DataArray] | None = None
    significant: xr.DataArray | None = None
    centre: float | None = None  # of a diverging scale
    limits: tuple[float, float] | None = None
    own_scale: bool = False  # else fields of one quantity share a scale
    beside: "Field | None" = None  # another answer to the same question

    def on(self, layout: CellLayout, part: Slice) -> Floats:
        return self.times * layout.on_plane(self.values, part)

    def with_interval(self, layout: CellLayout, part: Slice) -> list[Floats]:
        """Return the values, followed by the interval's two ends if there is one."""
        ends = [self.times * layout.on_plane(end, part) for end in self.interval or ()]
        return [self.on(layout, part), *ends]

    def doubtful(self, layout: CellLayout, part: Slice) -> Bools:
        """Mark the cells whose estimate is not significant."""
        known = np.isfinite(self.on(layout, part))
        if self.significant is None:
            return np.zeros_like(known)
        return known & (layout.on_plane(self.significant, part) != 1)


@dataclass(frozen=True, kw_only=True)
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
    def part(key: str) -> xr.DataArray:
        return product[key].isel(at)

    flag, display = name.removesuffix("_percent") + "_significant_fdr", shown(product, name)
    has_interval = f"{name}_lower" in product
    return Field(
        title=title,
        quantity=quantity,
        units=display.units,
        values=part(name),
        times=display.times,
        interval=(part(f"{name}_lower"), part(f"{name}_upper")) if has_interval else None,
        significant=part(flag) if flag in product else None,
        centre=centre,
    )


def colours_for(
    arrays: Sequence[Floats],
    units: str,
    centre: float | None,
    limits: tuple[float, float] | None = None,
    diverging: str = "RdBu_r",
) -> Colours:
    """Choose bands of colour with round edges. Wild cells go into the bar's pointed ends."""
    # The percentiles of a great map are as well known from part of it.
    known = [x[np.isfinite(x)] for x in arrays]
    known = [x[:: len(x) // 100_000 + 1] for x in known if x.size] or [np.array([centre or 0.0])]
    values = np.concatenate(known)
    scale = scale_for(values, units)
    values = values / scale.factor
    locator = MaxNLocator(_MOST_BANDS, steps=[1, 2, 2.5, 5, 10], symmetric=centre is not None)
    if limits:
        edges = np.linspace(*limits, 11 if centre is None else 13)
    elif centre is None:
        low, high = np.percentile(values, [_TAIL, 100 - _TAIL] if values.size > _MANY else [0, 100])
        edges = np.asarray(locator.tick_values(low, high if high > low else low + 1))
    else:
        reach = max(_reach(np.abs(x / scale.factor - centre)) for x in known) or 1.0
        edges = centre + np.asarray(locator.tick_values(-reach, reach))
    # The darkest ends are left out, as hatching and coastlines would vanish on them.
    name, ends = ("viridis", (0.15, 1.0)) if centre is None else (diverging, (0.03, 0.97))
    if limits and centre is None:  # for probabilities and faults, none should look like none
        name, ends = "YlGnBu", (0.0, 0.95)
    below, above = bool(values.min() < edges[0] - 1e-9), bool(values.max() > edges[-1] + 1e-9)
    return Colours(
        scale=scale,
        colormap=ListedColormap(colormaps[name](np.linspace(*ends, len(edges) - 1))),
        norm=Normalize(edges[0], edges[-1]),
        extend="both" if below and above else "min" if below else "max" if above else "neither",
    )


def _reach(sizes: Floats) -> float:
    """Return how far from its centre a scale should reach, so that no one outlier sets it."""
    if sizes.size > _MANY:
        return float(np.percentile(sizes, 100 - _TAIL))
    largest = np.sort(sizes)[::-1]
    return float(min(largest[0], 2 * largest[1]) if sizes.size > 3 and largest[1] else largest[0])
