"""Fitting one cell."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import dlm
from dlm.arrays import Floats, Ints
from pipeline.catalog.entry import Entry
from pipeline.fitting.ensemble import with_hyperparameters_of
from pipeline.fitting.plan import Plan
from pipeline.fitting.series import Series, model_of, span_of, uncertainties_of
from pipeline.fitting.steps import cell_steps, found_components
from pipeline.fitting.survey import Survey
from pipeline.fitting.variables import Status
from pipeline.fitting.widening import errors_of_record
from pipeline.prepare.gaps import fill_short_gaps
from pipeline.time.calendars import YEAR_DAYS
from pipeline.time.timeline import Timeline

# Rounded data have many bends of exactly zero, which a change of units would tip either way.
_BEND_LIMIT = 0.123


@dataclass(frozen=True)
class Cell:
    """A fitted series. The fit covers `span`: from the first observation to the last."""

    plan: Plan
    span: slice
    fit: dlm.Fit
    alone: dlm.Fit  # the same, before an ensemble's other members were pooled with it
    series: Series  # as it was fitted
    observations: Floats  # without the gaps
    step_days: Sequence[float]  # of the listed steps
    survey: Survey | None
    notes: list[str]

    @cached_property
    def kept(self) -> tuple[slice, Ints]:
        """The product's epochs that lie in the span, and their indices in the fit."""
        thin = self.plan.entry.output.thin
        rows = slice(-(-self.span.start // thin), -(-self.span.stop // thin))
        return rows, self.plan.kept_epochs[rows] - self.span.start

    def over_time(self, values: Any, rows: Any = slice(None)) -> Floats:
        """Values at the span's kept epochs, or at `rows` of those, padded to the product's."""
        time = -self.observations.ndim  # Cells that are fitted together have an axis after it.
        values = np.asarray(values).swapaxes(time, -1)
        padded = np.full((*values.shape[:-1], len(self.plan.kept_epochs)), np.nan)
        padded[..., self.kept[0]][..., rows] = values
        return padded.swapaxes(time, -1)


def reason_not_to_fit(
    entry: Entry, timeline: Timeline, values: Floats
) -> tuple[Status, str] | None:
    observed = np.flatnonzero(np.isfinite(values))
    if not len(observed):
        return Status.empty, ""
    if len(observed) < entry.min_observations:
        limit = f"`min_observations` is {entry.min_observations}"
        return Status.too_few, f"It has {len(observed)} observations, and {limit}."
    if (values[observed] == values[observed[0]]).all():
        return Status.constant, ""
    years = timeline.years[observed[-1]] - timeline.years[observed[0]] + timeline.step
    if years < entry.min_years - 0.01:
        return (
            Status.too_few,
            f"It spans {years:.2g} years, and `min_years` is {entry.min_years:g}.",
        )
    return None


def fit_cell(plan: Plan, series: Series, survey: Survey | None = None, component: int = 0) -> Cell:
    """Fit a series. If its station was surveyed, it is that `component` of the `survey`."""
    timeline, observed, span = plan.timeline, np.isfinite(series.values), span_of(series.values)
    listed = cell_steps(plan, series.steps, observed)
    found = survey.epochs if survey else np.zeros(0, np.int64)
    filled, observations = series, series.values[observed]
    longest = int(plan.entry.fill_gap_days / (timeline.step * YEAR_DAYS[timeline.calendar]) + 1e-6)
    if longest and timeline.sampling != "irregular":
        step_days = sorted([*listed.days, *timeline.days[found]])
        filled = _with_short_gaps_filled(plan, series, step_days, longest)
    # With nothing to estimate, cells with the same gaps can share their paths' random part.
    ensemble = series.ensemble
    seed = [plan.entry.seed, _fingerprint(observations) if plan.labels["parameter"] else 0]
    model = model_of(plan, series, span, [*listed.components, *found_components(plan, found)])

    def fitted(values: Floats, *stream: int) -> dlm.Fit:
        given, own = uncertainties_of(plan, filled, span), np.random.SeedSequence([*seed, *stream])
        return model.fit(
            values[span],
            timeline.years[span],
            given,
            method=plan.method,
            seed=own,
            step=timeline.step,
        )

    fit = fitted(
        filled.values + ensemble.departures[ensemble.typical] if ensemble else filled.values
    )
    rng = np.random.default_rng([*seed, 1])
    if ensemble and fit.chains:
        others = [fitted(filled.values + ensemble.departures[k], 2, k) for k in ensemble.others]
        fit = with_hyperparameters_of(others, fit, rng)
    errors = list(errors_of_record(plan, fit, series, span, rng))
    if survey and survey.found:
        shapes, sizes = survey.found.doubt(component, fit.n_paths, rng)
        errors.append((shapes[span.start - survey.span.start :][: len(fit.times)], -sizes))
    for changes, amounts in errors:
        fit = fit.perturbed(changes, amounts)
    alone = fit
    if ensemble:
        fit = fit.perturbed(ensemble.departures[:, span].T, ensemble.amounts(fit.n_paths, rng))
    # What the model leaves out of every cell is said once, when the plan is made.
    general = {notice for block in fit.system.layout.blocks for notice in block.notices}
    return Cell(
        plan=plan,
        span=span,
        fit=fit,
        alone=alone,
        series=series,
        observations=observations,
        step_days=listed.days,
        survey=survey,
        notes=[*listed.notes, *(notice for notice in fit.notices if notice not in general)],
    )


def _fingerprint(observations: Floats) -> int:
    """Return a seed that is the cell's own, whatever its place, its units and its rounding."""
    bends = np.diff(observations, 2)[:: max(len(observations) // 64, 1)]
    return zlib.crc32(np.packbits(bends > _BEND_LIMIT * np.abs(bends).mean()).tobytes())


def _with_short_gaps_filled(
    plan: Plan, series: Series, step_days: Sequence[float], longest: int
) -> Series:
    """Fill gaps of up to `longest` epochs, but not across a step or where a proxy is missing."""
    cuts = np.searchsorted(plan.timeline.days, np.asarray(step_days) - 1e-6)

    def fill(values: Floats) -> Floats:
        parts = np.split(np.where(np.isnan(series.values), np.nan, values), cuts)
        return np.concatenate([fill_short_gaps(part, longest) for part in parts])

    values = fill(series.values)
    for proxy in series.proxies:
        values[np.isnan(proxy)] = np.nan
    given = None if series.uncertainties is None else fill(series.uncertainties)
    return replace(series, values=values, uncertainties=given)
