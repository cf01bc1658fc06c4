"""Periods and decades within one cell's own span, as weighted sums of epochs."""

from typing import NamedTuple

import numpy as np

from dlm.arrays import Floats, Ints
from pipeline.fitting.plan import End, Plan

GRACE_YEARS = 1.0  # how far outside a cell's span a period may end
_SLACK = 1e-6


class Contrasts(NamedTuple):
    rows: Ints  # which of the periods, or epochs, the cell has
    epochs: Ints  # (row, term), counted from the start of the cell's span
    weights: Floats


def period_trends(plan: Plan, span: slice) -> Contrasts:
    years = plan.timeline.years[span]

    def place(end: End) -> int | None:
        if not years[0] - GRACE_YEARS - _SLACK <= end.year <= years[-1] + GRACE_YEARS + _SLACK:
            return None
        return min(max(end.epoch - span.start, 0), len(years) - 1)

    found = [(0, 0, len(years) - 1)]
    for row, (start, end) in enumerate(plan.periods.values(), 1):
        first, last = place(start), place(end)
        if first is not None and last is not None and first < last:
            found.append((row, first, last))
    table = np.array(found)
    epochs = table[:, 1:]
    return Contrasts(table[:, 0], epochs, [-1, 1] / np.diff(years[epochs]))


def trend_difference(plan: Plan, trends: Contrasts) -> tuple[Ints, Floats] | None:
    rows, present = plan.compared, trends.rows.tolist()
    if not rows or not set(rows) <= set(present):
        return None
    pair = [present.index(row) for row in rows]
    return trends.epochs[pair].ravel(), (trends.weights[pair] * [[-1], [1]]).ravel()


def decades(years: Floats, wanted: Ints) -> Contrasts:
    """From five years before each wanted epoch to five after. Ends are interpolated."""
    inside = (years[wanted] - 5 >= years[0] - _SLACK) & (years[wanted] + 5 <= years[-1] + _SLACK)
    positions = np.interp(years[wanted[inside], None] + [-5, 5], years, np.arange(len(years)))
    below = np.floor(positions + _SLACK)
    fraction = np.where(positions - below > _SLACK, positions - below, 0.0)
    epochs = np.hstack([below, below + (fraction > 0)]).astype(np.int64)
    return Contrasts(
        np.flatnonzero(inside), epochs, np.hstack([1 - fraction, fraction]) * [-1, 1, -1, 1]
    )
