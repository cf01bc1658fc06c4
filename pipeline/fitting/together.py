"""Fitting the plain cells of a block together, when every hyperparameter is fixed.

Alone, such a cell spends nearly all its time in Python. Together, one call of each finding serves
dozens. Whether a cell is plain depends on nothing but the cell, and every batch has the same size,
so its numbers do not depend on its neighbours. Any cell that needs a note is left to `fit_station`.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np

import dlm
from dlm.arrays import Floats, Ints
from dlm.frame import LONGEST_REMEMBERED
from dlm.many import ManyFits
from dlm.turning import turning_epochs
from pipeline.fitting.cautions import SKEWED, skewness
from pipeline.fitting.cell import Cell, fit_cell, reason_not_to_fit
from pipeline.fitting.health import may_have_jump, residual_findings
from pipeline.fitting.plan import Plan
from pipeline.fitting.series import Series
from pipeline.fitting.spoilt import far_apart, may_be_far
from pipeline.fitting.terms import parameter_findings, season_findings
from pipeline.fitting.trends import level_findings, turnaround_of
from pipeline.fitting.variables import Status

BATCH = 64
_FINDINGS = (level_findings, season_findings, parameter_findings, residual_findings)
_ONLY_ALONE = ("components", "amplitudes", "sen", "midas")  # of the fields of `output`

# The places of some cells, and their variables. A value that differs has a last axis for them.
Together = tuple[Ints, dict[str, Any]]


def fit_together(plan: Plan, cells: Sequence[Series | str]) -> Iterator[Together]:
    """Yield the findings of those `cells` that are plain."""
    places = [k for k, cell in enumerate(cells) if _is_complete(cell)] if _suits(plan) else []
    series = [cast(Series, cells[k]) for k in places]
    of_zeros = _fit_of_zeros(plan, series[0]) if series else None
    if not of_zeros:
        return
    for first in range(0, len(series), BATCH):
        batch = series[first : first + BATCH]
        values = np.column_stack([batch[k % len(batch)].values for k in range(BATCH)])
        fits = ManyFits(of_zeros.fit, values)
        plain = np.flatnonzero(_is_plain(fits)[: len(batch)])
        if len(plain):
            found = _findings(of_zeros, fits, plain)
            found["n_screened"] = np.array([batch[k].extras.n_screened for k in plain])
            yield np.array(places)[first + plain], found


def _suits(plan: Plan) -> bool:
    entry, labels = plan.entry, plan.labels
    needs_each_cell = (
        *(labels[name] for name in ("parameter", "proxy", "step", "draw", "replicate")),
        *(entry.output.keeps(field) for field in _ONLY_ALONE),
        *(entry.is_surveyed, entry.member_dim, entry.transform, entry.percent, entry.detect),
        *(plan.has_drift, plan.has_uncertainties, plan.seasons),
        any(isinstance(part, dlm.SeasonalVariance) for part in plan.model.components),
    )
    return len(plan.timeline.days) <= LONGEST_REMEMBERED and not any(needs_each_cell)


def _is_complete(cell: Series | str) -> bool:
    return not isinstance(cell, str) and not cell.steps and bool(np.isfinite(cell.values).all())


def _fit_of_zeros(plan: Plan, series: Series) -> Cell | None:
    """If that fails or draws a note, so will each cell, which then says why."""
    if not reason_not_to_fit(plan.entry, plan.timeline, np.arange(len(series.values), dtype=float)):
        with suppress(ValueError):
            cell = fit_cell(plan, replace(series, values=np.zeros(len(series.values))))
            return None if cell.notes else cell
    return None


def _is_plain(fits: ManyFits) -> np.ndarray:
    values, residuals = fits.system.y, fits.residuals
    is_odd = np.ptp(values, axis=0) == 0
    # Codes for "missing" are far values, or zeros that are far from the fit.
    for table in (values, residuals):
        for k in np.flatnonzero(may_be_far(table) & ~is_odd):
            is_odd[k] = far_apart(table[:, k]).any()
    is_odd |= (values.min(axis=0) > 0) & (skewness(residuals) >= SKEWED)
    return ~(is_odd | may_have_jump(fits.checks)) & np.isfinite(fits.mean("level")).all(axis=0)


def _findings(of_zeros: Cell, fits: ManyFits, plain: Ints) -> dict[str, Any]:
    values = fits.system.y
    cell = replace(of_zeros, fit=cast(dlm.Fit, fits), observations=values)
    found = {name: np.asarray(value) for find in _FINDINGS for name, value in find(cell)}
    found["observation"] = values[cell.plan.kept_epochs]
    constant = fits.parameters.keys()
    return {
        **{name: value if name in constant else value[..., plain] for name, value in found.items()},
        **_turnarounds(fits, plain),
        "screened": np.zeros(len(cell.plan.kept_epochs), bool),
        "n_obs": len(values),
        "caution": 0,
        "status": Status.ok,
    }


def _turnarounds(fits: ManyFits, plain: Ints) -> dict[str, Floats]:
    some = turning_epochs(len(fits.times))
    deviations, means = fits.of_zeros.paths()[some], fits.mean("level")[some]
    scatter, times = fits.system.references["residual"], fits.times[some]
    each = [dict(turnaround_of(deviations + means[:, k, None], times, scatter[k])) for k in plain]
    return {name: np.transpose([found[name] for found in each]) for name in each[0]}
