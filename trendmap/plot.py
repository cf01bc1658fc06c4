"""Figures of a product. Each function returns a Matplotlib figure and leaves pyplot alone.

Further keywords choose cells: `station="ALBH"`, `lev=2, lat=45` (the nearest), a list of those,
or `lat=slice(0, 60)`. Rates are in percent where the product has them so, unless `percent=False`.
"""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from pipeline.messages import InputError
from pipeline.report.figures import posteriors as _posteriors
from pipeline.report.figures import series as _series
from pipeline.report.figures.topics import TOPICS
from pipeline.report.layout import layout_of
from pipeline.report.reading import fitted_cells
from pipeline.report.selection import select, select_one

__all__ = ["cell", "fits", "overview", "posteriors", "simulations"]


def overview(
    product: xr.Dataset, topic: str = "trend", *, percent: bool = True, **where: Any
) -> Figure:
    """All chosen cells at once, as a map, a section, a profile or a list.

    The topics are trend, velocity, decadal_change, turnaround, shares, regression and health.
    """
    if topic not in TOPICS:
        raise InputError(f"{topic!r} is no topic; choose from {', '.join(TOPICS)}")
    chosen = _ready(select(product, where), percent)
    return TOPICS[topic](chosen, layout_of(chosen)).figure


def fits(product: xr.Dataset, **where: Any) -> Figure:
    """The observations, fit and level of up to 48 cells, side by side."""
    return _series.fits(_ready(select(product, where)))


def cell(product: xr.Dataset, *, percent: bool = True, **where: Any) -> Figure:
    """One cell's observations, level, decadal change and residual checks."""
    return _series.cell(_ready(select_one(product, where), percent))


def posteriors(product: xr.Dataset, **where: Any) -> Figure:
    """One cell's hyperparameters against their priors; in pairs too, if the product has draws."""
    return _posteriors.posteriors(_ready(select_one(product, where)))


def simulations(product: xr.Dataset) -> Figure:
    """Series simulated from the fit of a single series, beside the observed one."""
    return _series.simulations(_ready(select(product, {})))


def _ready(product: xr.Dataset, percent: bool = True) -> xr.Dataset:
    if not fitted_cells(product).any():
        raise InputError("none of the chosen cells was fitted; the product's `status` says why")
    return product if percent else product.drop_vars(["trend_percent"], errors="ignore")
