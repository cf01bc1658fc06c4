"""Sen's slope, the Mann-Kendall test and MIDAS for each period, on request."""

import numpy as np

from dlm.companions.midas import midas
from dlm.companions.sen import sen_and_kendall
from pipeline.fitting.cell import Cell
from pipeline.fitting.spans import period_trends
from pipeline.fitting.trends import Findings
from pipeline.fitting.widening import with_drift


def companion_findings(cell: Cell) -> Findings:
    """They see the values as they are. Of the model, MIDAS alone knows the listed steps."""
    plan, fit, keeps = cell.plan, cell.fit, cell.plan.entry.output.keeps
    if not (keeps("sen") or keeps("midas")):
        return
    periods, step = period_trends(plan, cell.span), plan.timeline.step
    measured = cell.series.values[cell.span]
    after_steps = np.searchsorted(plan.timeline.days, np.asarray(cell.step_days) - 1e-6)
    sen, robust = np.full((2, 5, plan.size_of("period")), np.nan)
    p_values = np.full(plan.size_of("period"), np.nan)
    for row, (first, last) in zip(periods.rows, periods.epochs, strict=True):
        seen = first + np.flatnonzero(np.isfinite(measured[first : last + 1]))
        if len(seen) < 2:
            continue
        years, values = fit.times[seen], measured[seen]
        if keeps("sen"):
            sen[:, row], p_values[row] = sen_and_kendall(years, values, step)
        if keeps("midas"):
            robust[:, row] = midas(years, values, step, plan.timeline.years[after_steps].tolist())
    if drift := cell.series.extras.drift:
        sen, robust = with_drift(sen, drift), with_drift(robust, drift)
    yield from (("sen_slope", sen), ("mann_kendall_p", p_values), ("midas_trend", robust))
