"""What all figures share: the sheet, its titles, and axes along the cells' dimensions."""

import io
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ticks
from matplotlib.axis import XAxis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from pipeline.messages import InputError
from pipeline.report.axes import HEMISPHERES, Axis, degrees
from pipeline.report.reading import is_simulated
from pipeline.report.units import shortened

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
INK, MUTED, EMPTY = "#222222", "#8a8a8a", "#c9c9c9"
WIDTH = 11.0  # inches


class NothingToDraw(InputError):
    """The product lacks what the figure needs."""


class _Shown(Figure):
    """A notebook shows a plain figure only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png")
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
    """Matplotlib reads what lies between dollar signs as mathematics."""
    return shortened(text, most).replace("$", r"\$")


def wrapped(text: str, width: int, most: int = 120) -> str:
    return textwrap.fill(shortened(text, most), width).replace("$", r"\$")


def new_figure(
    product: xr.Dataset, title: str, height: float, remark: str = "", width: float = WIDTH
) -> Figure:
    """`height` is that of the panels; the title and the remark add their own."""
    subject = shortened(product.attrs["input_long_name"], 60)
    subject = subject[:1].upper() + subject[1:] if re.match("[a-z]+ ", subject) else subject
    heading = f"{subject}: {title}" + " (SIMULATED data)" * is_simulated(product)
    heading, remark = wrapped(heading, int(width * 9), 220), wrapped(remark, int(width * 14), 600)
    extra = 0.3 * len(heading.splitlines()) + 0.17 * len(remark.splitlines())
    figure = _Shown(
        figsize=(width, height + extra), layout=ConstrainedLayoutEngine(h_pad=0.06, w_pad=0.07)
    )
    figure.suptitle(heading, fontsize=13, fontweight="bold")
    if remark:
        figure.supxlabel(remark, fontsize=9, color="#555555")
    return figure


def panels(figure: Figure, count: int, columns: int) -> list[Axes]:
    grid = figure.add_gridspec(-(-count // columns), columns)
    return [figure.add_subplot(grid[divmod(k, columns)]) for k in range(count)]


def set_title(panel: Axes, title: str, width: int = 40) -> None:
    # A fixed height spares Matplotlib a search for it at every draw.
    panel.set_title(wrapped(title, width), fontsize=10.5, y=1.0)


def plain_numbers(ticks: Ticks, most: int = 5) -> None:
    """No offset or exponent in a corner, where it is overlooked."""
    ticks.set_major_locator(_Roomy(most))
    ticks.set_major_formatter(FuncFormatter(lambda x, _: f"{x + 0:.12g}".replace("-", "−")))


def in_degrees(ticks: Ticks, kind: str, span: float, most: int = 5) -> None:
    steps = [1, 1.5, 3, 6, 9, 10] if span > 50 else [1, 2, 5, 10]
    ticks.set_major_locator(_Roomy(most, steps))
    ticks.set_major_formatter(FuncFormatter(lambda value, _: degrees(value, kind)))


def lay_along(panel: Axes, axis: Axis, upward: bool, most_names: int = 45) -> None:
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
        ticks.set_ticks(axis.centres[shown], names, fontsize=8 if len(shown) > 15 else 10, **slant)
    elif axis.kind in HEMISPHERES:
        in_degrees(ticks, axis.kind, high - low)
    else:
        plain_numbers(ticks, 7 if upward else 4)
        if np.array_equal(axis.centres, axis.centres.round()):
            ticks.set_major_locator(_Roomy(7 if upward else 4, integer=True))
    if upward:
        panel.set_ylim((high, low) if axis.is_downward else (low, high))
    else:
        panel.set_xlim(low, high)
    ticks.set_label_text(literal(axis.label))
