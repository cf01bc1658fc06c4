"""What a cell's level says: trends, decadal change, the turnaround, and regression beside them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import dlm
from dlm.arrays import Floats
from dlm.conventional import fit_line
from dlm.parameters import looks_like_anomalies
from dlm.turning import PATTERNS, turning, turning_epochs
from pipeline.fitting.cell import Cell
from pipeline.fitting.spans import Contrasts, decades, period_trends, trend_difference
from pipeline.fitting.widening import with_drift

Findings = Iterator[tuple[str, Any]]  # (variable, its values or their summary)

SHORTEST_SEGMENT = 2.5  # years; a period's end that is nearer to another break makes none
FEWEST_TURNING_PATHS = 20  # for a date to be given


def level_findings(cell: Cell) -> Findings:
    fit, keeps, (_, epochs) = cell.fit, cell.plan.entry.output.keeps, cell.kept
    trends = period_trends(cell.plan, cell.span)
    rates = {"trend": _by_period(cell, trends, fit.contrast(trends.epochs, trends.weights))}
    lines = fit.lines(trends.epochs)
    rates["linear_trend"] = _by_period(cell, trends, lines.slope)
    is_straight = fit.system.layout.is_static("level") and _is_straight(fit)
    if is_straight:
        # The level is that very line, and the model weighs the observations better.
        rates["linear_trend"][:, 0] = rates["trend"][:, 0]
    yield "acceleration", _by_period(cell, trends, lines.acceleration)
    difference = trend_difference(cell.plan, trends)
    if difference:
        rates["trend_difference"] = np.array(fit.contrast(*difference))
        if is_straight:  # It is exactly zero, and rounding errors must not make it significant.
            rates["trend_difference"][:4], rates["trend_difference"][4] = 0.0, 0.5
    if keeps("level"):
        yield "level", cell.over_time(fit.contrast(epochs[:, None], 1.0))
    if keeps("decadal_change"):
        decade = decades(fit.times, epochs)
        changes = fit.contrast(decade.epochs, decade.weights)
        rates["decadal_change"] = cell.over_time(changes, decade.rows)
    if keeps("slope"):
        yield "slope", cell.over_time(_slope(cell))

    # Of an ensemble, the fit has one member, and regression takes the mean.
    system = (
        replace(fit.system, y=cell.series.values[cell.span]) if cell.series.ensemble else fit.system
    )
    straight = broken = fit_line(system)
    knots = _knots(fit.times, trends)
    if len(knots) > 2:
        broken = fit_line(system, knots[1:-1])
    conventional = np.array(broken.contrast(trends.epochs, trends.weights))
    conventional[:, 0] = straight.contrast(trends.epochs[0], trends.weights[0])
    # A period that the line does not follow would be given its neighbour's slope.
    ends = fit.times[trends.epochs]
    astray = np.abs(ends[..., None] - knots).min(axis=-1).sum(axis=1) > np.diff(ends)[:, 0] / 3
    conventional[:, astray] = np.nan
    if drift := cell.series.extras.drift:
        conventional = with_drift(conventional, drift)
    rates["regression_trend"] = _by_period(cell, trends, conventional)
    if difference and np.isfinite(rates["regression_trend"][0, cell.plan.compared]).all():
        rates["regression_trend_difference"] = np.array(broken.contrast(*difference))
    yield "regression_level", cell.over_time(broken.basis[epochs] @ broken.coefficients)

    yield from rates.items()
    if cell.plan.entry.percent:
        yield from _in_percent(cell, rates)


def turnaround_findings(cell: Cell) -> Findings:
    fit = cell.fit
    some, scatter = turning_epochs(len(fit.times)), fit.system.references["residual"]
    return turnaround_of(fit.posterior.bundle("level").at(some), fit.times[some], scatter)


def turnaround_of(paths: Floats, times: Floats, scatter: float) -> Findings:
    """Classify the paths of a level, whose data have that `scatter` about least squares."""
    patterns, years = turning(paths, times, scatter)
    dates = years[np.isfinite(years)]
    yield "pattern_prob", np.bincount(patterns, minlength=len(PATTERNS)) / len(patterns)
    yield "turnaround_prob", len(dates) / len(years)
    is_dated = len(dates) >= FEWEST_TURNING_PATHS
    yield "turnaround_year", dlm.summarize(dates) if is_dated else (np.nan,) * 5


def _is_straight(fit: dlm.Fit) -> bool:
    return len(fit.system.layout.readout("level").sources) == 2


def _by_period(cell: Cell, trends: Contrasts, summary: Any) -> Floats:
    table = np.full((5, cell.plan.size_of("period"), *cell.observations.shape[1:]), np.nan)
    table[:, trends.rows] = summary
    return table


def _slope(cell: Cell) -> dlm.Summary:
    fit, (_, epochs) = cell.fit, cell.kept
    if "slope" in fit.series:
        return fit.contrast(epochs[:, None], 1.0, "slope")
    # A local level has no slope of its own: take the change across each epoch.
    ends = (epochs[:, None] + np.array([-1, 1])).clip(0, len(fit.times) - 1)
    return fit.contrast(ends, [-1, 1] / np.diff(fit.times[ends]))


def _knots(years: Floats, trends: Contrasts) -> list[float]:
    breaks = [years[0]]
    for year in years[np.unique(trends.epochs)]:
        if breaks[-1] + SHORTEST_SEGMENT <= year <= years[-1] - SHORTEST_SEGMENT:
            breaks.append(year)
    return [*breaks, years[-1]]


def _in_percent(cell: Cell, rates: dict[str, Floats]) -> Findings:
    mean, sd = (cell.fit.system.references[key] for key in ("mean", "sd"))
    if looks_like_anomalies(mean, sd):
        cell.notes.append("It has no percentages: its mean is negative or near zero.")
        return
    for name, summary in rates.items():
        scaled = summary.copy()
        scaled[:4] *= 100 / mean * (1 if name == "decadal_change" else 10)
        yield f"{name}_percent", scaled
