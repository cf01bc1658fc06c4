"""Figures of cells over time: the fit, its decadal change, its residuals and simulations."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from dlm.arrays import Floats
from pipeline.messages import InputError
from pipeline.report.axes import cell_labels
from pipeline.report.figures.paper import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    SMALL_TYPE,
    NothingToDraw,
    is_narrow,
    literal,
    new_figure,
    panels,
    plain_numbers,
    set_title,
)
from pipeline.report.habits import shown
from pipeline.report.reading import (
    BAND,
    epoch_stride,
    fitted_cells,
    found_steps,
    rate_name,
    read_cells,
    years_of,
)
from pipeline.report.units import scale_for

MOST_FITS = 48
MOST_LAGS = 24
_MOST_VECTOR_POINTS = 3000
_FIT = ("observation", "fitted", "regression_level", "level", "level_lower", "level_upper")


def fits(product: xr.Dataset) -> Figure:
    cells = np.flatnonzero(fitted_cells(product))
    if len(cells) > MOST_FITS:
        raise InputError(
            f"{len(cells):,} fits are too many for one figure; select up to {MOST_FITS}"
        )
    columns = 1 if len(cells) <= 3 else 2 if len(cells) <= 8 else 3
    columns = min(columns, 1 + (len(cells) > 8)) if is_narrow(product) else columns
    key = (
        "Dots: observations. Orange: fit. Blue: level, with its 95 % interval. Dashed: regression."
    )
    if "screened" in product and (read_cells(product, "screened", cells) == 1).any():
        key += " Crosses: observations that were given no weight."
    if any(found_steps(product, cells)):
        key += " Dotted lines: steps that were found."
    height = 1.3 * -(-len(cells) // columns) + 0.2
    if len(cells) == 1:
        height = 2.2 if is_narrow(product) else 3.6
    figure = new_figure(product, "fits" if len(cells) > 1 else "fit and level", height, key)
    drawn, labels = panels(figure, len(cells), columns), cell_labels(product, cells)
    for k, panel in enumerate(drawn):
        if not _draw_fit(panel, cells[k], product):
            raise NothingToDraw("the product keeps neither `level` nor `observation`")
        set_title(panel, labels[k] if product["status"].ndim else "")
        panel.set_xlabel("Year" * (k + columns >= len(drawn)))
    return figure


def cell(product: xr.Dataset) -> Figure:
    figure = new_figure(product, place_of(product) or "fit and checks", 5.4)
    drawn = figure.subplot_mosaic("aa;bc;de", height_ratios=[1.7, 1, 1])
    found = {
        "a": _draw_fit(drawn["a"], 0, product),
        "b": draw_decadal_change(drawn["b"], 0, product),
    }
    if found["a"]:
        drawn["a"].legend(
            ncols=2 if is_narrow(product) else 6,
            fontsize=SMALL_TYPE,
            frameon=False,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
        )
    if "residual" in product:
        _draw_residuals([drawn[key] for key in "cde"], product)
    elif not any(found.values()):
        raise NothingToDraw("the product keeps no series; see `output.fields`")
    for key, panel in drawn.items():
        if not found.get(key, "residual" in product):
            panel.remove()
    return figure


def simulations(product: xr.Dataset) -> Figure:
    if "simulated" not in product:
        raise NothingToDraw("only the product of a single series has simulated series")
    series = {f"Simulated {k}": x for k, x in enumerate(_read(product, "simulated", 0), 1)}
    if "observation" in product:
        series = {"Observed": _read(product, "observation", 0), **series}
    scale = scale_for(list(series.values()), shown(product, "simulated").units)
    remark = "If the model is right, the observed series does not stand out."
    figure = new_figure(product, "observed and simulated series", 1.0 * len(series) + 0.2, remark)
    drawn = figure.subplots(len(series), sharex=True, sharey=True, squeeze=False)[:, 0]
    for panel, (name, values) in zip(drawn, series.items(), strict=True):
        colour = INK if name == "Observed" else BLUE
        panel.plot(
            years_of(product), values / scale.factor, ".-", c=colour, ms=1.5, lw=0.4, label=name
        )
        _frame(panel, "Year" * (panel is drawn[-1]), scale.units)
        set_title(panel, name)
    return figure


def place_of(product: xr.Dataset) -> str:
    """Name the only cell of a product; a single series has no name."""
    return cell_labels(product, np.zeros(1, dtype=np.int64))[0] if product["status"].ndim else ""


def draw_decadal_change(panel: Axes, cell: int, product: xr.Dataset) -> bool:
    name = rate_name(product, "decadal_change")
    if name not in product:
        return False
    band = np.array([_read(product, name + suffix, cell) for suffix in BAND])
    display = shown(product, name)
    band *= display.times
    scale = scale_for(band, display.units)
    _draw_band(panel, years_of(product), band / scale.factor, "Decadal change")
    panel.axhline(0, color=INK, linewidth=0.8)
    _frame(panel, "Year", scale.label("Decadal change"))
    return bool(np.isfinite(band).any())


def autocorrelation(residuals: Floats, lags: int) -> Floats:
    """Return the autocorrelation at lags 1 to `lags`, over the pairs that the gaps leave."""
    known = np.isfinite(residuals)
    centred = np.where(known, residuals - residuals[known].mean(), 0)
    sums = np.array([centred[k:] @ centred[: len(centred) - k] for k in range(lags + 1)])
    pairs = np.array([(known[k:] & known[: len(known) - k]).sum() for k in range(lags + 1)])
    covariance = sums / np.where(pairs, pairs, np.nan)
    return covariance[1:] / (covariance[0] or np.nan)


def _read(product: xr.Dataset, name: str, cell: int) -> Floats:
    return read_cells(product, name, np.array([cell]))[0]


def _draw_fit(panel: Axes, cell: int, product: xr.Dataset) -> bool:
    series = {name: _read(product, name, cell) for name in _FIT if name in product}
    if not series:
        return False
    scale = scale_for(list(series.values()), shown(product, next(iter(series))).units)
    years, series = years_of(product), {key: x / scale.factor for key, x in series.items()}
    if "observation" in series:
        size, values = 2.5 if len(years) < 1000 else 1.2, series["observation"]
        unused = np.zeros(len(years), dtype=bool)
        if "screened" in product:
            unused = _read(product, "screened", cell) == 1
        kept = np.where(unused, np.nan, values)
        many = len(years) > _MOST_VECTOR_POINTS
        panel.plot(years, kept, ".", c=MUTED, ms=size, label="Observations", rasterized=many)
        if np.isfinite(values[unused]).any():
            # An undeclared 888 must not flatten the rest, so it is drawn at the panel's edge.
            low, high = np.nanmin(kept), np.nanmax(kept)
            near = values[unused].clip(low - (high - low) / 4, high + (high - low) / 4)
            panel.plot(years[unused], near, "x", c=PURPLE, ms=3, mew=0.7, label="Screened")
    for year in found_steps(product, np.array([cell]))[0]:
        panel.axvline(year, color=PURPLE, linewidth=0.7, linestyle=":")
    if "fitted" in series:
        panel.plot(years, series["fitted"], c=ORANGE, lw=0.4, alpha=0.8, label="Fit")
    if "regression_level" in series:
        panel.plot(
            years, series["regression_level"], "--", c=GREEN, lw=1, label="Regression", zorder=3
        )
    if "level" in series:
        _draw_band(panel, years, np.array([series["level" + part] for part in BAND]), "Level")
    _frame(panel, "Year", scale.units)
    return True


def _draw_band(panel: Axes, years: Floats, band: Floats, name: str) -> None:
    panel.plot(years, band[0], color=BLUE, linewidth=1.4, label=name, zorder=4)
    panel.fill_between(
        years, *band[1:], color=BLUE, alpha=0.25, lw=0, label="95 % interval", zorder=3
    )


def _draw_residuals(drawn: list[Axes], product: xr.Dataset) -> None:
    residuals = _read(product, "residual", 0)
    ordered = np.sort(residuals[np.isfinite(residuals)])
    if len(ordered) < 2:
        return
    drawn[0].plot(years_of(product), residuals, ".", color=MUTED, markersize=1.8)
    drawn[0].axhline(0, color=INK, linewidth=0.8)
    _frame(drawn[0], "Year", "Standardised residual")

    lags = max(1, min(MOST_LAGS, len(ordered) // 5))
    steps = np.arange(1, lags + 1) * epoch_stride(product)
    drawn[1].vlines(steps, 0, autocorrelation(residuals, lags), color=BLUE, linewidth=2)
    for bound in np.array([-1.96, 1.96]) / np.sqrt(len(ordered)):
        drawn[1].axhline(bound, color=MUTED, linestyle="--", linewidth=1)
    _frame(drawn[1], lag_label(product), "Residual autocorrelation")

    normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    drawn[2].plot(normal, ordered, ".", color=BLUE, markersize=1.8)
    drawn[2].axline((0, 0), slope=1, color=MUTED, linestyle="--", linewidth=1)
    _frame(drawn[2], "Normal quantile", "Residual quantile")


def lag_label(product: xr.Dataset) -> str:
    steps = {"monthly": "months", "daily": "days", "yearly": "years", "annual": "years"}
    return f"Lag ({steps.get(str(product.attrs.get('sampling')), 'epochs')})"


def _frame(panel: Axes, across: str, up: str) -> None:
    panel.set(xlabel=across, ylabel=literal(up, 60).replace(" (", "\n("))
    panel.spines[["top", "right"]].set_visible(False)
    plain_numbers(panel.xaxis, 6)
    plain_numbers(panel.yaxis)
