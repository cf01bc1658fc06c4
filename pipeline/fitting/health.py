"""How well the model fits a cell, and whether its intervals can be trusted.

Real records always depart from the model, and a test on thousands of values says so. `misfit` is
set only for departures that make the interval of a trend wrong. Each limit stands where the true
variance of a trend is about twice the stated one, so that 95 % intervals hold about 83 %.
"""

import math
from typing import Any

import numpy as np
from scipy.fft import dct
from scipy.special import chdtrc

from dlm.arrays import Floats
from dlm.checks import Checks
from dlm.diagnostics import present_in
from pipeline.fitting.cell import Cell
from pipeline.fitting.trends import Findings
from pipeline.fitting.variables import MISFITS
from pipeline.time.calendars import days_to_years
from pipeline.time.epochs import format_day

MISFIT_P = 0.001
TOO_NARROW = 2.0  # the true variance over the stated one
TOO_WIDE = 0.25
SLOW_WAVES = (10, 30)  # how many of the slowest cosines stand for what disturbs a trend
ORDINARY = 3.5  # the largest residual, in their own sd, that is no extreme
JUMP_SCORE = 6.0
JUMP_NOTE = "There is likely an unlisted jump"


def health_findings(cell: Cell) -> Findings:
    jump = _jump(cell)
    has_harmful_jump = jump is not None and _moves_the_trend(cell, jump)
    if jump is not None and has_harmful_jump:
        cell.notes.append(_jump_note(cell, jump))
    if (epoch := _largest_found(cell) if jump is None else jump + cell.span.start) is not None:
        timeline = cell.plan.timeline
        yield "jump_year", float(days_to_years(timeline.days[epoch], timeline.calendar))
    yield from residual_findings(cell, has_harmful_jump)
    test = cell.fit.constraint_test
    if test and test.relaxed:
        cell.notes.append(f"The data reject the constraints: they gave way by {test.relaxed:.0%}.")


def residual_findings(cell: Cell, has_harmful_jump: bool = False) -> Findings:
    """Yield the tests of the residuals, and `misfit`."""
    found, residuals = cell.fit.diagnostics, cell.fit.checks.residuals
    yield "residual", cell.over_time(residuals[cell.kept[1]])
    yield "residual_autocorrelation", found.autocorrelation[1]
    for name in ("residual_sd", "ljung_box_p", "normality_p", "aic", "bic"):
        yield name, getattr(found, name)

    present = residuals[present_in(residuals)]
    # The variance of a slope weighs each squared residual by its squared distance from the middle.
    leverage = np.linspace(-1, 1, len(present)) ** 2
    squares, leverage = present * present, leverage / leverage.sum()
    ordinary = leverage @ np.minimum(squares, (ORDINARY * found.residual_sd) ** 2)
    chance = math.exp(3.3 * math.sqrt(2 / (len(present) * 5 / 9)))  # one time in a thousand
    is_pulled = leverage @ squares > TOO_NARROW * np.maximum(ordinary, 1)
    is_too_wide = np.logical_not(found.residual_sd**2 > min(TOO_WIDE, 1 / chance))
    faults = {
        "correlated": _has_slow_waves(present / found.residual_sd),
        "not_normal": is_pulled & (found.normality_p < MISFIT_P) & (not cell.plan.has_heavy_tails),
        "wrong_scale": is_too_wide | (ordinary > max(TOO_NARROW, chance)),
        "jump": has_harmful_jump,
    }
    yield "misfit", sum(faults[name] * 2**bit for bit, name in enumerate(MISFITS))


def may_have_jump(checks: Checks) -> Any:
    """Tell whether any epoch's evidence of a jump is worth a closer look."""
    return (np.abs(checks.jumps) >= JUMP_SCORE).any(axis=0)


def _has_slow_waves(standard: Floats) -> Any:
    """A leftover season fails the Ljung-Box test too, but only slow waves disturb a trend."""
    power = np.cumsum(dct(standard, norm="ortho", axis=0)[: max(SLOW_WAVES)] ** 2, axis=0)
    counts = np.minimum(SLOW_WAVES, max(len(standard) // 4, 1))
    sums = power[counts - 1].T
    return ((sums > TOO_NARROW * counts) & (chdtrc(counts, sums) < MISFIT_P)).any(axis=-1)


def _jump(cell: Cell) -> int | None:
    """Return the epoch of the strongest jump that a lone outlier does not explain better."""
    checks, observed = cell.fit.checks, np.flatnonzero(cell.fit.system.observed)
    if not may_have_jump(checks):
        return None
    jumps, outliers = np.fmax(np.abs([checks.jumps[observed], checks.outliers[observed]]), 0.0)
    jumps[jumps <= np.maximum(outliers, np.roll(outliers, 1))] = 0
    return int(observed[jumps.argmax()]) if jumps.max() >= JUMP_SCORE else None


def _moves_the_trend(cell: Cell, epoch: int) -> bool:
    """Tell whether a jump lasts, and is as large as the error of the whole record's change."""
    fit = cell.fit
    residuals, at = fit.system.residuals, np.count_nonzero(fit.system.observed[:epoch])
    residuals, side = residuals[np.isfinite(residuals)], max(len(cell.observations) // 20, 3)
    lasting = np.median(residuals[at : at + side]) - np.median(residuals[max(at - side, 0) : at])
    size = fit.checks.jump_sizes[epoch]
    return bool(lasting / size > 0.5 and abs(size) > fit.contrast([0, -1], [-1, 1]).sd)


def _jump_note(cell: Cell, epoch: int) -> str:
    timeline = cell.plan.timeline
    size = f"{cell.fit.checks.jump_sizes[epoch]:.3g} {cell.plan.units or ''}".strip()
    date = format_day(timeline.days[cell.span][epoch], timeline.calendar)
    return f"{JUMP_NOTE} of {size} on {date}; if the plot shows one, add it to `steps`."


def _largest_found(cell: Cell) -> int | None:
    """Return the epoch, on the whole timeline, of the largest step found in this series."""
    if not cell.survey:
        return None
    epochs = cell.survey.epochs.tolist()
    sizes = [cell.fit.coefficients[f"found_{k}"] for k in range(len(epochs))]
    least = np.nan_to_num([abs(size.mean) - 2 * size.sd for size in sizes])
    return epochs[least.argmax()] if (least > 0).any() else None
