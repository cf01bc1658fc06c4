"""What is known of the record itself: its members, its drift, and what it could detect."""

import numpy as np

from dlm.summary import gaussian
from pipeline.fitting.cell import Cell
from pipeline.fitting.merging import Merged
from pipeline.fitting.spans import period_trends
from pipeline.fitting.trends import Findings


def record_findings(cell: Cell) -> Findings:
    series, plan = cell.series, cell.plan
    yield "drift_uncertainty", series.extras.drift
    if plan.entry.detect:
        yield "years_to_detect", cell.fit.time_to_detect(plan.entry.detect)
    if series.merged:
        yield from _offsets(cell, series.merged)
    if series.ensemble:
        trends, shares = period_trends(plan, cell.span), np.full(plan.size_of("period"), np.nan)
        pooled, alone = (
            np.diff(fit.posterior.bundle("level").at(trends.epochs.ravel()), axis=0)[::2]
            for fit in (cell.fit, cell.alone)
        )
        between = (pooled - alone).var(axis=1)
        shares[trends.rows] = between / (between + alone.var(axis=1))
        yield from (
            ("ensemble_variance_share", shares),
            ("n_members", len(series.ensemble.departures)),
        )


def _offsets(cell: Cell, merged: Merged) -> Findings:
    offsets, variances = merged.offsets.copy(), (merged.roots**2).sum(axis=1)
    for k, group in enumerate(merged.groups):
        tie = cell.fit.coefficients[f"records_{k}"]
        offsets[group] += tie.mean
        variances[group] += tie.sd**2
    yield "record_offset", gaussian(offsets, np.where(np.isnan(offsets), np.nan, variances))
    yield "record_noise", merged.noises
