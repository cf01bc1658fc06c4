"""One cell's data, and the model of it before it is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

import dlm
from dlm.arrays import Floats
from dlm.system import System, bind
from pipeline.fitting.ensemble import Ensemble
from pipeline.fitting.extras import Extras
from pipeline.fitting.merging import Merged
from pipeline.fitting.plan import Plan, regressions
from pipeline.time.timeline import ListedStep


@dataclass(frozen=True)
class Series:
    """One cell, on the whole timeline."""

    values: Floats
    uncertainties: Floats | None
    proxies: Sequence[Floats]
    steps: Sequence[ListedStep]
    extras: Extras = field(default_factory=Extras)
    # What `values` was made from, if the cell has several members.
    ensemble: Ensemble | None = None
    merged: Merged | None = None


def span_of(values: Floats) -> slice:
    """Return the epochs from the first observation to the last."""
    observed = np.isfinite(values)
    return slice(int(observed.argmax()), len(observed) - int(observed[::-1].argmax()))


def model_of(plan: Plan, series: Series, span: slice, steps: Sequence[dlm.Model]) -> dlm.Model:
    """Return the plan's model, with these steps and with the cell's proxies over `span`."""
    proxies = regressions(plan.proxies, [proxy[span] for proxy in series.proxies])
    return dlm.Model([plan.model, *steps, *proxies, *_ties(series.merged, span)])


def _ties(merged: Merged | None, span: slice) -> list[dlm.Model]:
    """Only the model can tell the offset of records that never overlap with the first."""
    shares = merged.groups @ merged.shares[:, span] if merged else ()
    return [dlm.Regression(np.rint(share), f"records_{k}") for k, share in enumerate(shares)]


def uncertainties_of(plan: Plan, series: Series, span: slice) -> Floats | None:
    """Return the given uncertainties over `span`, if the model uses them."""
    given = series.uncertainties
    return given[span] if given is not None and plan.entry.model.white_noise else None


def system_of(plan: Plan, series: Series, span: slice, steps: Sequence[dlm.Model]) -> System:
    """Bind the cell's model to its data, which gives the residuals of least squares."""
    components, timeline = model_of(plan, series, span, steps).components, plan.timeline
    given = uncertainties_of(plan, series, span)
    return bind(components, series.values[span], timeline.years[span], given, timeline.step)
