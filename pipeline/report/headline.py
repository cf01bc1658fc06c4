"""The report's tables of rates: each cell's where cells are few, and else their spread."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from dlm.arrays import Floats, Ints
from pipeline.report.axes import axes_of, cell_labels
from pipeline.report.rates import Rate, rates_of
from pipeline.report.reading import discovery_percent, fitted_cells
from pipeline.report.units import signed

MOST_LISTED = 9  # cells that get a row each on the first screen
MOST_FURTHER = 60  # and further down the page
_HEADLINE = ("Trend", "Linear trend")
_WHICH_TREND = (
    "The trend is the level's end minus its start, over the years between. "
    "The linear trend is the slope of a straight line, which most papers quote."
)


@dataclass(frozen=True)
class Box:
    text: str
    aside: str = ""  # an interval or a unit, in smaller type
    is_significant: bool = False


@dataclass(frozen=True, kw_only=True)
class HeadlineTable:
    caption: str
    head: Sequence[Box]
    rows: Sequence[Sequence[Box]]
    remark: str = ""


def headline_table(product: xr.Dataset) -> HeadlineTable | None:
    """Return the table of the first screen, or None if no cell was fitted."""
    cells = np.flatnonzero(fitted_cells(product))
    rates = [rate for rate in rates_of(product) if rate.statistic in _HEADLINE]
    whole = [rate for rate in rates if rate.period == rates[0].period]
    remark = f"Bold: the 95 % interval excludes zero. {_WHICH_TREND * (len(whole) > 1)}"
    if len(cells) == 1:
        return _by_period(product, rates, cells, remark)
    if len(cells) <= MOST_LISTED:
        return _by_cell(product, whole, cells, remark) if len(cells) else None
    if len(list(_groups(product))) > 1:
        return _spread(product, whole[:1])
    return _spread(product, [rate for rate in rates if rate.statistic == "Trend" or rate in whole])


def further_tables(product: xr.Dataset) -> list[HeadlineTable]:
    """Return tables of every statistic and period."""
    cells, rates = np.flatnonzero(fitted_cells(product)), rates_of(product)
    if len(cells) <= 1:
        return []  # the table of the chosen cell has it all
    if len(cells) > MOST_FURTHER:
        statistics = dict.fromkeys(rate.statistic for rate in rates)
        return [_spread(product, [x for x in rates if x.statistic == key]) for key in statistics]
    periods = dict.fromkeys(rate.period for rate in rates)
    return [_by_cell(product, [x for x in rates if x.period == key], cells) for key in periods]


def estimate(mean: float, lower: float, upper: float) -> Box:
    """Write an estimate and its interval, with two digits for half of the interval's width."""
    if not np.isfinite(mean):
        return Box("–")
    text = signed([mean, lower, upper], (upper - lower) / 2)
    if not np.isfinite(upper - lower):
        return Box(text[0])
    return Box(text[0], f"{text[1]} to {text[2]}", bool(lower > 0 or upper < 0))


def _by_period(product: xr.Dataset, rates: list[Rate], cell: Ints, remark: str) -> HeadlineTable:
    units = {rate.statistic: rate.units for rate in rates}
    found = {(x.period, x.statistic): estimate(*x.read(product)[:, cell[0]]) for x in rates}
    return HeadlineTable(
        caption=cell_labels(product, cell)[0] if product["status"].ndim else "",
        head=[Box("Period"), *(Box(*each) for each in units.items())],
        rows=[
            [Box(period), *(found.get((period, key), Box("")) for key in units)]
            for period in dict.fromkeys(rate.period for rate in rates)
        ],
        remark=remark,
    )


def _by_cell(
    product: xr.Dataset, rates: list[Rate], cells: Ints, remark: str = ""
) -> HeadlineTable:
    columns = [[estimate(*each) for each in rate.read(product)[:, cells].T] for rate in rates]
    labels = map(Box, cell_labels(product, cells))
    return HeadlineTable(
        caption=rates[0].period,
        head=[Box(""), *(Box(rate.statistic, rate.units) for rate in rates)],
        rows=list(zip(labels, *columns, strict=True)),
        remark=remark,
    )


def _spread(product: xr.Dataset, rates: list[Rate]) -> HeadlineTable:
    rows, groups = [], list(_groups(product))
    for rate in rates:
        values, controlled = rate.read(product), rate.controlled(product)
        significant = (values[1] > 0) | (values[2] < 0) if controlled is None else controlled
        other = "" if rate.statistic == rates[0].statistic else rate.statistic
        for group, cells in groups:
            title = Box(group or other, rate.period) if group or other else Box(rate.period)
            rows.append([title, *_spread_row(values[0, cells], significant[cells])])
    rule = f"at a false discovery rate of {discovery_percent(product):g} %"
    if rates[0].controlled(product) is None:
        rule = "cell by cell, by the 95 % interval"
    return HeadlineTable(
        caption=f"{rates[0].statistic} ({rates[0].units})",
        head=[
            Box(""),
            Box("Median", "9 in 10 cells"),
            Box("Cells"),
            Box("> 0"),
            Box("< 0"),
        ],
        rows=rows,
        remark=f"> 0 and < 0: significant {rule}. The median is over cells, with no weights "
        "for area, and is not a regional trend.",
    )


def _spread_row(means: Floats, significant: np.ndarray) -> list[Box]:
    known = means[np.isfinite(means)]
    middle = Box("–")
    if len(known):
        low, median, high = np.percentile(known, [5, 50, 95])
        text = signed([median, low, high], (high - low) / 4)
        middle = Box(text[0], f"{text[1]} to {text[2]}")
    counts = len(known), (significant & (means > 0)).sum(), (significant & (means < 0)).sum()
    return [middle, *(Box(f"{count:,}") for count in counts)]


def _groups(product: xr.Dataset) -> Iterator[tuple[str, Ints]]:
    """Split the fitted cells by component or by season, which have no common median."""
    fitted = fitted_cells(product)
    for position, axis in enumerate(axes_of(product)):
        if axis.dim in ("component", "season") and 1 < len(axis.centres) <= 12:
            along: Ints = np.indices(fitted.shape, sparse=True)[position]
            for k in range(len(axis.centres)):
                yield axis.name_of(k), np.flatnonzero(fitted & (along == k))
            return
    yield "", np.flatnonzero(fitted)
