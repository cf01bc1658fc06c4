"""Figures of a product, ready for a journal.

Each function returns a Matplotlib figure and leaves pyplot alone. Save one with
`figure.savefig("map.pdf")`; the suffix chooses among PDF, SVG and PNG.

Keywords named after the cells' dimensions choose cells: `station="ALBH"`, `lev=2, lat=45` (the
nearest), a list of such values, or `lat=slice(0, 60)` with both ends included.
"""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from pipeline.messages import InputError
from pipeline.report.figures import posteriors as _posteriors
from pipeline.report.figures import series as _series
from pipeline.report.figures.topics import TOPICS
from pipeline.report.habits import styled
from pipeline.report.layout import layout_of
from pipeline.report.reading import fitted_cells
from pipeline.report.selection import select, select_one

__all__ = ["cell", "fits", "overview", "posteriors", "simulations"]


def overview(
    product: xr.Dataset,
    topic: str = "trend",
    *,
    percent: bool = True,
    rates_per: str | None = None,
    width: str | float = "double",
    **where: Any,
) -> Figure:
    """Draw all chosen cells at once, as a map, a section, a profile or a list.

    Args:
        product: A product, from `trendmap.fit` or `trendmap.open_product`.
        topic: What to draw: "trend", "linear_trend", "acceleration", "velocity", "decadal_change",
            "turnaround", "shares", "regression", "steps" or "health".
        percent: Whether rates are in percent of the mean, if the product has them so.
        rates_per: "year", "decade" or "century". By default, the habit of the data's field.
        width: "single" (85 mm), "double" (180 mm), or a number of millimetres.
        **where: The cells to draw, by dimension. By default, all.

    Returns:
        The figure.

    Raises:
        InputError: If the product has nothing for the topic, or no such cells.

    Examples:
        >>> figure = trendmap.plot.overview(product, "linear_trend", width="single")
        >>> round(25.4 * float(figure.get_figwidth()))
        85
    """
    if topic not in TOPICS:
        raise InputError(f"{topic!r} is no topic; choose from {', '.join(TOPICS)}")
    chosen = _ready(select(product, where), width, percent, rates_per)
    return TOPICS[topic](chosen, layout_of(chosen)).figure


def fits(product: xr.Dataset, *, width: str | float = "double", **where: Any) -> Figure:
    """Draw the observations, fit and level of up to 48 cells, side by side.

    Args:
        product: A product that keeps `level` or `observation`.
        width: "single" (85 mm), "double" (180 mm), or a number of millimetres.
        **where: The cells to draw, by dimension. By default, all.

    Returns:
        The figure, with values in the data's units.
    """
    return _series.fits(_ready(select(product, where), width))


def cell(
    product: xr.Dataset,
    *,
    percent: bool = True,
    width: str | float = "double",
    **where: Any,
) -> Figure:
    """Draw one cell's observations, level, decadal change and residual checks.

    Args:
        product: A product that keeps some time-resolved fields.
        percent: Whether decadal change is in percent of the mean, if the product has it so.
        width: "single" (85 mm), "double" (180 mm), or a number of millimetres.
        **where: The cell, by dimension. A single series needs none.

    Returns:
        The figure.

    Examples:
        >>> trendmap.plot.cell(product, lat=50).get_suptitle()
        'tas: 50°N'
    """
    return _series.cell(_ready(select_one(product, where), width, percent))


def posteriors(product: xr.Dataset, *, width: str | float = "double", **where: Any) -> Figure:
    """Draw one cell's hyperparameters against their priors; in pairs too, given draws and room.

    Args:
        product: A product that was fitted by MCMC.
        width: "single" (85 mm), "double" (180 mm), or a number of millimetres.
        **where: The cell, by dimension. A single series needs none.

    Returns:
        The figure, with scales in the data's units for one time step.
    """
    return _posteriors.posteriors(_ready(select_one(product, where), width))


def simulations(product: xr.Dataset, *, width: str | float = "double") -> Figure:
    """Draw series simulated from the fit beside the observed one, which should not stand out.

    Args:
        product: The product of a single series.
        width: "single" (85 mm), "double" (180 mm), or a number of millimetres.

    Returns:
        The figure, with values in the data's units.
    """
    return _series.simulations(_ready(select(product, {}), width))


def _ready(
    product: xr.Dataset, width: str | float, percent: bool = True, rates_per: str | None = None
) -> xr.Dataset:
    if not fitted_cells(product).any():
        raise InputError("none of the chosen cells was fitted; the product's `status` says why")
    product = product if percent else product.drop_vars(["trend_percent"], errors="ignore")
    return styled(product, width, rates_per)
