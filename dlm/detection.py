"""How long a record must be for a stated trend to stand out from the fitted noise."""

import numpy as np
from scipy.special import ndtri

from dlm.arrays import Floats, Values
from dlm.kernel import lanes
from dlm.kernel.inputs import work_for
from dlm.kernel.spread import variances_of_sums
from dlm.likelihood import batched_tables, count_of
from dlm.system import System

# A trend of this many sd is significant at 5 % nine times in ten (Weatherhead et al. 1998).
DETECTABLE = float(ndtri(0.975) + ndtri(0.9))
LONGEST = 2**20  # epochs; if they do not suffice, the answer is this many


def times_to_detect(system: System, values: Values, trend: float) -> Floats:
    """Return the length, in units of time, for each parameter vector."""
    step, count = system.layout.axis.step, count_of(values)
    wanted = np.log(abs(trend) * step / DETECTABLE)
    lengths, logs = [2], [_log_sd_of_slope(system, values, 2)]
    while logs[-1].max() > wanted and lengths[-1] < LONGEST:
        lengths.append(2 * lengths[-1])
        logs.append(_log_sd_of_slope(system, values, lengths[-1]))
    # The sd is so nearly a power of the length that a straight line joins the logarithms.
    found = [np.interp(-wanted, -np.array(logs)[:, k], np.log(lengths)) for k in range(count)]
    return step * np.exp(found)


def _log_sd_of_slope(system: System, values: Values, n: int) -> Floats:
    """Of least squares on `n` epochs with no gaps, whose noise is the record's on average."""
    layout, design, seen = system.layout, system.design, system.observed
    is_noise = np.concatenate([np.full(b.n_states, b.is_noise) for b in layout.blocks])
    loadings = np.sqrt((design.Z[seen] ** 2).mean(axis=0)) * is_noise
    steady = design._replace(
        Z=np.tile(loadings, (n, 1)),
        known=np.full(n, design.known[seen].mean()),
        profile=np.full(n, design.profile[seen].mean()),
        spacing=np.full(n, np.abs(layout.axis.gaps - 1).argmin()),
    )
    centred = np.arange(n) - (n - 1) / 2
    weights, parts = centred[None] / (centred @ centred), []
    for _, tables in batched_tables(system, values):
        parts.append(np.empty((1, len(tables.H), lanes.WIDTH)))
        variances_of_sums(steady, tables, work_for(steady), weights, parts[-1])
    return np.log(np.concatenate(parts, axis=1).ravel() * system.scale**2)[: count_of(values)] / 2
