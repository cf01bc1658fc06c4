"""The straight line and the parabola through a period, with intervals from the model's noise."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from dlm.arrays import Floats, Ints, Values
from dlm.kernel import lanes
from dlm.kernel.inputs import work_for
from dlm.kernel.spread import variances_of_sums
from dlm.likelihood import batched_tables, count_of
from dlm.summary import Z95, Summary, gaussian
from dlm.system import System

# Less than this share of a polynomial term is left once the other regressors have explained it.
_UNIDENTIFIED = 1e-8


class Lines(NamedTuple):
    """Summaries with an entry for each period."""

    slope: Summary  # of the straight line, per unit of time
    acceleration: Summary  # the parabola's second derivative, per unit of time squared


def line_weights(system: System, periods: Ints) -> Floats:
    """Return what turns the observations into each period's slope, and then its acceleration.

    They are those of least squares beside the model's other regressors. An observation weighs less
    only if its given uncertainty exceeds the scatter of the whole series.
    """
    scatter = (system.references["residual"] / system.scale) ** 2
    variances = np.maximum(system.design.known, scatter or 1.0)

    def make() -> Floats:
        roots = np.sqrt(variances.min() / variances) * system.observed
        pairs = [_of_period(system, slice(first, last + 1), roots) for first, last in periods]
        return np.ascontiguousarray(np.stack(pairs, axis=1).reshape(-1, len(roots)))

    if variances.min() < variances.max():
        return make()
    return system.frame.memo.get(("lines", periods.tobytes()), make)


def _of_period(system: System, period: slice, roots: Floats) -> Floats:
    times, weights = system.layout.axis.times[period], np.zeros((2, len(roots)))
    root, half = roots[period], (times[-1] - times[0]) / 2
    others = system.frame.other_regressors[period]
    if np.count_nonzero(root) < others.shape[1] + 4:
        return weights * np.nan
    table = np.empty((others.shape[1] + 3, len(times)))
    table[0], table[1:-2], table[-2] = 1.0, others.T, (times - times[0]) / half - 1
    table[-1] = table[-2] ** 2
    table *= root
    normal = table @ table.T
    # The ridge copes with regressors that are zero, or constant, within this period.
    ridge = np.diag(1e-12 * normal.diagonal()[:-2] + 1e-300)
    line, bend = (
        table[-2:] - np.linalg.solve(normal[:-2, :-2] + ridge, normal[:-2, -2:]).T @ table[:-2]
    )
    bend -= line * (line @ bend / (line @ line))
    for k, (shape, unit) in enumerate(((line, 1 / half), (bend, 2 / half**2))):
        left = shape @ shape
        weights[k, period] = (
            shape * root * (unit / left if left > _UNIDENTIFIED * normal[k - 2, k - 2] else np.nan)
        )
    return weights


def noise_variances(system: System, values: Values, weights: Floats) -> Floats:
    """Return how much all but the level moves each weighted sum, as (sum, parameter vector)."""
    design = system.design._replace(Z=system.design.Z * ~system.layout.level_states)
    work, parts = work_for(design), []
    for _, tables in batched_tables(system, values):
        parts.append(np.empty((len(weights), len(tables.H), lanes.WIDTH)))
        variances_of_sums(design, tables, work, weights, parts[-1])
    variances = np.concatenate(parts, axis=1).reshape(len(weights), -1)
    return variances[:, : count_of(values)] * system.scale**2


def scale_mixture(mean: Floats, variances: Floats) -> Summary:
    """Summarise, for each row, normals that have the same mean and these variances."""
    if variances.shape[1] == 1:
        return gaussian(mean, variances[:, 0])
    share = np.full(variances.shape[1], 1 / variances.shape[1])
    inverse, sd = variances**-0.5, np.sqrt(variances @ share)
    reach = Z95 * sd
    for _ in range(3):  # Newton's method, from a start that is seldom 10 % off.
        z = reach[:, None] * inverse
        density = (np.exp(-z * z / 2) * inverse) @ share / np.sqrt(2 * np.pi)
        reach = reach + np.clip((0.975 - ndtr(z) @ share) / density, -reach / 2, reach)
    return Summary(mean, sd, mean - reach, mean + reach, ndtr(mean[:, None] * inverse) @ share)
