"""Errors that lie outside the model, added to a fit so that they reach every interval."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import dlm
from dlm.arrays import Floats
from dlm.summary import Z95
from pipeline.fitting.extremes import extremes
from pipeline.fitting.plan import Plan
from pipeline.fitting.series import Series

# Ways in which the observations may be off, as (epoch, way), and how much, as (way, path).
Errors = tuple[Floats, Floats]


def normal_amounts(ways: int, count: int, rng: np.random.Generator) -> Floats:
    """Return normal numbers as (way, path), with means of exactly 0 and a covariance of 1."""
    draws = rng.standard_normal((ways, count))
    draws -= draws.mean(axis=1, keepdims=True)
    return np.linalg.solve(np.linalg.cholesky(draws @ draws.T / (count - 1)), draws)


def errors_of_record(
    plan: Plan, fit: dlm.Fit, series: Series, span: slice, rng: np.random.Generator
) -> Iterator[Errors]:
    """Yield the errors that come from extremes, from drift, and from the offsets of records."""
    if plan.has_heavy_tails and (departures := extremes(fit)).size:
        yield departures, normal_amounts(departures.shape[1], fit.n_paths, rng)
    if (merged := series.merged) and merged.roots.size:
        ways = merged.shares[:, span].T @ merged.roots
        yield ways, normal_amounts(ways.shape[1], fit.n_paths, rng)
    if drift := series.extras.drift:
        since = fit.times - fit.times[fit.system.observed].mean()
        yield drift * since[:, None], normal_amounts(1, fit.n_paths, rng)


def with_drift(rates: Any, drift: float) -> Floats:
    """Widen the summary of rates that did not come from the fit's paths."""
    mean, sd, lower, upper, positive = np.array(rates)
    reach = [np.hypot(end - mean, Z95 * drift) for end in (lower, upper)]
    return np.array([mean, np.hypot(sd, drift), mean - reach[0], mean + reach[1], positive])
