"""Fitting one cell."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

import dlm
from dlm.arrays import Floats, Ints
from pipeline.fitting.extras import Extras
from pipeline.fitting.plan import Plan, regressions
from pipeline.fitting.steps import cell_steps
from pipeline.prepare.gaps import fill_short_gaps
from pipeline.product.variables import Status
from pipeline.time.calendars import YEAR_DAYS
from pipeline.time.timeline import Step


@dataclass(frozen=True)
class Series:
    """One cell, on the whole timeline."""

    values: Floats
    uncertainties: Floats | None
    proxies: Sequence[Floats]
    steps: Sequence[Step]
    extras: Extras = field(default_factory=Extras)


@dataclass(frozen=True)
class Cell:
    """A fitted series. The fit covers `span`: from the first observation to the last."""

    plan: Plan
    span: slice
    fit: dlm.Fit
    observations: Floats  # without the gaps
    step_days: Sequence[float]
    notes: list[str]

    @cached_property
    def kept(self) -> tuple[slice, Ints]:
        """The product's epochs that lie in the span, and their indices in the fit."""
        thin = self.plan.entry.output.thin
        rows = slice(-(-self.span.start // thin), -(-self.span.stop // thin))
        return rows, self.plan.kept_epochs[rows] - self.span.start

    def over_time(self, values: Any, rows: Any = slice(None)) -> Floats:
        """Values at the span's kept epochs, or at `rows` of those, padded to the product's."""
        values = np.asarray(values)
        padded = np.full((*values.shape[:-1], len(self.plan.kept_epochs)), np.nan)
        padded[..., self.kept[0]][..., rows] = values
        return padded


def reason_not_to_fit(plan: Plan, values: Floats) -> tuple[Status, str] | None:
    entry, observed = plan.entry, np.flatnonzero(np.isfinite(values))
    if not len(observed):
        return Status.empty, ""
    if len(observed) < entry.min_observations:
        limit = f"`min_observations` is {entry.min_observations}"
        return Status.too_few, f"It has {len(observed)} observations, and {limit}."
    if np.ptp(values[observed]) == 0:
        return Status.constant, ""
    years = np.ptp(plan.timeline.years[observed[[0, -1]]]) + plan.timeline.step
    if years < entry.min_years - 0.01:
        return (
            Status.too_few,
            f"It spans {years:.2g} years, and `min_years` is {entry.min_years:g}.",
        )
    return None


def fit_cell(plan: Plan, series: Series) -> Cell:
    timeline, observed = plan.timeline, np.isfinite(series.values)
    span = slice(int(observed.argmax()), len(observed) - int(observed[::-1].argmax()))
    steps = cell_steps(plan, series.steps, observed)
    values, uncertainties = series.values, series.uncertainties
    longest = int(plan.entry.fill_gap_days / (timeline.step * YEAR_DAYS[timeline.calendar]) + 1e-6)
    if longest and timeline.sampling != "irregular":
        values, uncertainties = _with_short_gaps_filled(plan, series, steps.days, longest)
    proxies = regressions(plan.proxies, [proxy[span] for proxy in series.proxies])
    observations = series.values[observed]
    fit = dlm.Model([plan.model, *steps.components, *proxies]).fit(
        values[span],
        timeline.years[span],
        uncertainties[span] if uncertainties is not None and plan.entry.model.white_noise else None,
        method=plan.method,
        seed=np.random.SeedSequence([plan.entry.seed, _fingerprint(observations)]),
        step=timeline.step,
    )
    left_out = [notice for notice in fit.notices if not notice.startswith("Harmonic")]
    return Cell(plan, span, fit, observations, steps.days, [*steps.notes, *left_out])


def _fingerprint(observations: Floats) -> int:
    """Gives each cell its own random numbers, whatever its place, its units and its rounding."""
    bends = np.diff(observations, 2)[:: max(len(observations) // 64, 1)]
    return zlib.crc32(np.packbits(bends > 0.123 * np.abs(bends).mean()).tobytes())


def _with_short_gaps_filled(
    plan: Plan, series: Series, step_days: Sequence[float], longest: int
) -> tuple[Floats, Floats | None]:
    """Never across a step, nor where a proxy is missing."""
    cuts = np.searchsorted(plan.timeline.days, np.asarray(step_days) - 1e-6)

    def fill(values: Floats) -> Floats:
        parts = np.split(np.where(np.isnan(series.values), np.nan, values), cuts)
        return np.concatenate([fill_short_gaps(part, longest) for part in parts])

    values = fill(series.values)
    for proxy in series.proxies:
        values[np.isnan(proxy)] = np.nan
    return values, None if series.uncertainties is None else fill(series.uncertainties)
