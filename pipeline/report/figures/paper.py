"""What all figures share: the sheet, its titles, and axes along the cells' dimensions."""

import io
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ticks
from matplotlib.axis import XAxis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from pipeline.messages import InputError
from pipeline.report.axes import HEMISPHERES, CellAxis, degrees
from pipeline.report.habits import figure_inches
from pipeline.report.reading import is_simulated
from pipeline.report.units import shortened

# Colours from Okabe and Ito's set and from Tol's, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#aa3377"
INK, MUTED, EMPTY = "#222222", "#8a8a8a", "#d9d9d9"
TYPE, SMALL_TYPE = 7.5, 6.5  # in points, at the size at which the figure is printed
NARROW = 4.5  # inches; a figure below this width is laid out for one column of a journal
_RASTER_DPI = 400


class NothingToDraw(InputError):
    """The product lacks what the figure needs."""


class _Paper(Figure):
    """A figure with type of a size for print, whatever the user's Matplotlib settings."""

    def add_subplot(self, *args: Any, **kwargs: Any) -> Any:
        return in_small_type(super().add_subplot(*args, **kwargs))

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """Save at a resolution for print, and with the fonts in a form that journals accept."""
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **{"dpi": _RASTER_DPI, **kwargs})

    def _repr_png_(self) -> bytes:
        """Show the figure in a notebook, which would otherwise wait for pyplot to be used."""
        self.savefig(picture := io.BytesIO(), format="png", dpi=130)
        return picture.getvalue()


class _Roomy(MaxNLocator):
    """Round numbers, and fewer of them where a panel is too narrow for their labels."""

    def __init__(self, most: int, steps: Sequence[float] = (1, 2, 5, 10), integer: bool = False):
        super().__init__(most, steps=steps, integer=integer)
        self._most = most

    def __call__(self) -> Sequence[float]:
        if isinstance(self.axis, XAxis):
            self.set_params(nbins=int(np.clip(0.75 * self.axis.get_tick_space(), 2, self._most)))
        return super().__call__()


def literal(text: object, most: int = 90) -> str:
    """Escape dollar signs, between which Matplotlib would read mathematics."""
    return shortened(text, most).replace("$", r"\$")


def wrapped(text: str, width: int, most: int = 120) -> str:
    return textwrap.fill(shortened(text, most), width).replace("$", r"\$")


def new_figure(product: xr.Dataset, title: str, height: float, remark: str = "") -> Figure:
    """Start a figure. `height` is the panels', in inches; the title and the remark add theirs."""
    width, subject = figure_inches(product), shortened(product.attrs["input_long_name"], 60)
    subject = subject[:1].upper() + subject[1:] if re.match("[a-z]+ ", subject) else subject
    heading = f"{subject}: {title}" + " (SIMULATED data)" * is_simulated(product)
    heading, remark = wrapped(heading, int(width * 12), 220), wrapped(remark, int(width * 19), 700)
    extra = 0.17 * len(heading.splitlines()) + 0.11 * len(remark.splitlines()) + 0.1
    figure = _Paper(
        figsize=(width, height + extra), layout=ConstrainedLayoutEngine(h_pad=0.04, w_pad=0.04)
    )
    figure.suptitle(heading, fontsize=9, fontweight="bold")
    if remark:
        figure.supxlabel(remark, fontsize=SMALL_TYPE, color="#555555")
    return figure


def is_narrow(product: xr.Dataset) -> bool:
    return figure_inches(product) < NARROW


def in_small_type(panel: Axes) -> Axes:
    panel.tick_params(labelsize=SMALL_TYPE + 0.5, length=2.5, width=0.5, pad=2)
    panel.spines[:].set_linewidth(0.6)
    for axis in (panel.xaxis, panel.yaxis):
        axis.label.set_fontsize(TYPE)
        axis.labelpad = 2.5
    return panel


def panels(figure: Figure, count: int, columns: int) -> list[Axes]:
    grid = figure.add_gridspec(-(-count // columns), columns)
    return [figure.add_subplot(grid[divmod(k, columns)]) for k in range(count)]


def inches_across(panel: Axes) -> float:
    """Estimate a panel's width, before the layout has settled it."""
    place = panel.get_subplotspec()
    assert place
    share = len(place.colspan) / place.get_gridspec().ncols
    return share * panel.figure.bbox.width / panel.figure.dpi - 0.35


def set_title(panel: Axes, title: str) -> None:
    # A fixed height spares Matplotlib a search for it at every draw.
    text = wrapped(title, max(int(15 * inches_across(panel)), 14))
    panel.set_title(text, fontsize=TYPE + 0.5, y=1.0, pad=4)


def plain_numbers(ticks: Ticks, most: int = 5) -> None:
    """Label ticks in full, with no offset or exponent in a corner where it is overlooked."""
    ticks.set_major_locator(_Roomy(most))
    ticks.set_major_formatter(FuncFormatter(lambda x, _: f"{x + 0:.12g}".replace("-", "−")))


def _in_degrees(ticks: Ticks, kind: str, span: float, most: int = 5) -> None:
    steps = [1, 1.5, 3, 6, 9, 10] if span > 50 else [1, 2, 5, 10]
    ticks.set_major_locator(_Roomy(most, steps))
    ticks.set_major_formatter(FuncFormatter(lambda value, _: degrees(value, kind)))


def lay_along(panel: Axes, axis: CellAxis, upward: bool, most_names: int = 45) -> None:
    ticks, (low, high) = panel.yaxis if upward else panel.xaxis, axis.edges()[[0, -1]]
    if axis.is_log:
        (panel.set_yscale if upward else panel.set_xscale)("log")
        steps = (1,) if high / low > 300 else (1, 2, 5) if high / low > 6 else range(1, 10)
        ticks.set_major_locator(LogLocator(subs=tuple(steps)))
        ticks.set_minor_locator(NullLocator())
        ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    elif axis.is_named:
        count = len(axis.centres)
        shown = range(0, count, -(-count // (most_names if upward else 12)))
        names = [literal(axis.name_of(k), 30) for k in shown]
        slant: dict[str, Any] = {} if upward else {"rotation": 40, "ha": "right"}
        ticks.set_ticks(axis.centres[shown], names, fontsize=SMALL_TYPE, **slant)
    elif axis.kind in HEMISPHERES:
        _in_degrees(ticks, axis.kind, high - low)
    else:
        plain_numbers(ticks, 7 if upward else 4)
        if np.array_equal(axis.centres, axis.centres.round()):
            ticks.set_major_locator(_Roomy(7 if upward else 4, integer=True))
    if upward:
        panel.set_ylim((high, low) if axis.is_downward else (low, high))
    else:
        panel.set_xlim(low, high)
    ticks.set_label_text(literal(axis.label))
