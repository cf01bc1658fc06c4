"""One cell's hyperparameters: priors against posteriors, and pairs of draws."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ticks
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from dlm.arrays import Floats
from pipeline.report.figures.paper import (
    BLUE,
    INK,
    NothingToDraw,
    literal,
    new_figure,
    panels,
    plain_numbers,
)
from pipeline.report.figures.series import place_of
from pipeline.report.habits import figure_inches, shown
from pipeline.report.reading import names_along, read_cells
from pipeline.report.units import scale_for

_LEAST_PAIR_INCHES = 0.6  # a narrower panel of pairs has no room for its labels


@dataclass(frozen=True)
class _Parameter:
    label: str
    factor: float
    is_log: bool
    posterior: Floats  # quantiles, divided by the factor
    prior: Floats

    @property
    def scale(self) -> str:
        return "log" if self.is_log else "linear"


def posteriors(product: xr.Dataset) -> Figure:
    if "posterior_quantiles" not in product:
        raise NothingToDraw("only a fit by MCMC has posteriors of its hyperparameters")
    only = np.zeros(1, dtype=np.int64)
    posterior, prior = (
        read_cells(product, f"{x}_quantiles", only)[0] for x in ("posterior", "prior")
    )
    kept, names = (
        np.flatnonzero(np.isfinite(posterior).all(axis=1)),
        names_along(product, "parameter"),
    )
    if not len(kept):
        raise NothingToDraw("this cell has no posterior")
    parameters = [_parameter(product, names[k], posterior[k], prior[k]) for k in kept]
    count, is_paired = len(kept), "parameter_draws" in product
    width = figure_inches(product)
    is_paired = is_paired and width / count > _LEAST_PAIR_INCHES
    columns = min(count, int(width / 1.5))
    height = min(0.75 * width, 2 * count) if is_paired else 1.5 * -(-count // columns)
    title = ", ".join(filter(None, ("hyperparameters", place_of(product))))
    remark = "Filled: posterior density. Dashed: prior density." + " Dots: draws." * is_paired
    figure = new_figure(product, title, height, remark)
    probabilities = product["quantile"].to_numpy()
    if not is_paired:
        for panel, parameter in zip(panels(figure, count, columns), parameters, strict=True):
            _draw_densities(panel, parameter, probabilities)
        return figure
    draws, grid = (
        read_cells(product, "parameter_draws", only)[0][kept],
        figure.add_gridspec(count, count),
    )
    draws = draws / np.array([[parameter.factor] for parameter in parameters])
    for row, up in enumerate(parameters):
        for column, across in enumerate(parameters[: row + 1]):
            panel = figure.add_subplot(grid[row, column])
            if column == row:
                _draw_densities(panel, up, probabilities)
            else:
                panel.plot(draws[column], draws[row], ".", color=BLUE, markersize=1.5, alpha=0.45)
                panel.set(xscale=across.scale, yscale=up.scale)
                _mark(panel.yaxis, up, column == 0)
            if np.ptp(draws[column]):
                panel.set_xlim(draws[column].min(), draws[column].max())
            _mark(panel.xaxis, across, row == count - 1)
    return figure


def _parameter(product: xr.Dataset, name: str, posterior: Floats, prior: Floats) -> _Parameter:
    scale = scale_for(posterior, shown(product, name).units)
    is_log = name.startswith("sigma") and bool(np.nanmin([posterior, prior]) > 0)
    label = literal(name, 30) + (f"\n({literal(scale.units, 30)})" if scale.units else "")
    return _Parameter(label, scale.factor, is_log, posterior / scale.factor, prior / scale.factor)


def _draw_densities(panel: Axes, parameter: _Parameter, probabilities: Floats) -> None:
    """Draw bars of equal probability. On a log axis, the density is that of the logarithm."""
    forward, back = (np.log, np.exp) if parameter.is_log else (np.asarray, np.asarray)
    posterior, prior = forward(parameter.posterior[::2]), forward(parameter.prior)
    with np.errstate(divide="ignore"):
        heights = np.diff(probabilities[::2]) / np.diff(posterior)
        curve = np.diff(probabilities) / np.diff(prior)
    panel.stairs(
        np.nan_to_num(heights, posinf=0), back(posterior), fill=True, color=BLUE, alpha=0.55
    )
    panel.plot(back((prior[1:] + prior[:-1]) / 2), curve, "--", color=INK, linewidth=0.9)
    panel.set(xscale=parameter.scale, yticks=[], ylim=(0, None))
    if prior[0] < posterior[0] < posterior[-1] < prior[-1]:  # a vague prior must not hide it
        reach = 3 * np.ptp(posterior)
        panel.set_xlim(
            *back([max(prior[0], posterior[0] - reach), min(prior[-1], posterior[-1] + reach)])
        )
    panel.spines[["top", "right", "left"]].set_visible(False)
    _mark(panel.xaxis, parameter, True)


def _mark(ticks: Ticks, parameter: _Parameter, is_labelled: bool) -> None:
    low, high = ticks.get_view_interval()
    plain_numbers(ticks, 3)
    ticks.set_minor_locator(NullLocator())
    if parameter.is_log and high > 5 * low:
        ticks.set_major_locator(LogLocator(subs=(1,) if high > 60 * low else (1, 3), numticks=5))
        ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ticks.set_label_text(parameter.label if is_labelled else "")
