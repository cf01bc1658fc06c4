"""How well the model fits a cell."""

import math

import numpy as np

from pipeline.fitting.cell import Cell
from pipeline.fitting.trends import Findings
from pipeline.product.variables import MISFITS
from pipeline.time.calendars import days_to_years
from pipeline.time.epochs import format_day

MISFIT_P = 0.001
JUMP_SCORE = 6.0
JUMP_NOTE = "There is likely an unlisted jump"


def health_findings(cell: Cell) -> Findings:
    fit, found = cell.fit, cell.fit.diagnostics
    residuals = fit.checks.residuals
    yield "residual", cell.over_time(residuals[cell.kept[1]])
    yield "residual_autocorrelation", found.autocorrelation[1]
    for name in ("residual_sd", "ljung_box_p", "normality_p", "aic", "bic"):
        yield name, getattr(found, name)
    jump = _jump(cell)
    if jump is not None:
        yield "jump_year", jump
    scale_error = max(0.2, 3.3 / math.sqrt(2 * np.isfinite(residuals).sum()))
    faults = {
        "correlated": found.ljung_box_p < MISFIT_P,
        "not_normal": found.normality_p < MISFIT_P,
        "wrong_scale": abs(found.residual_sd - 1) > scale_error,
        "jump": jump is not None,
    }
    yield "misfit", sum(1 << bit for bit, name in enumerate(MISFITS) if faults[name])
    test = fit.constraint_test
    if test and test.relaxed:
        cell.notes.append(f"The data reject the constraints: they gave way by {test.relaxed:.0%}.")


def _jump(cell: Cell) -> float | None:
    """The decimal year of the strongest jump that a lone outlier does not explain better."""
    checks, timeline = cell.fit.checks, cell.plan.timeline
    observed = np.flatnonzero(cell.fit.system.observed)
    jumps, outliers = (np.nan_to_num(np.abs(x[observed])) for x in (checks.jumps, checks.outliers))
    jumps[jumps <= np.maximum(outliers, np.roll(outliers, 1))] = 0
    if jumps.max() < JUMP_SCORE:
        return None
    epoch = observed[jumps.argmax()]
    day = timeline.days[cell.span][epoch]
    size = f"{checks.jump_sizes[epoch]:.3g} {cell.plan.units or ''}".strip()
    date = format_day(day, timeline.calendar)
    cell.notes.append(f"{JUMP_NOTE} of {size} on {date}; if the plot shows one, add it to `steps`.")
    return float(days_to_years(day, timeline.calendar))
