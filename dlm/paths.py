"""Drawing whole state paths from the posterior."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlm.arrays import Floats, Ints, Values
from dlm.kernel import lanes
from dlm.kernel.inputs import work_for
from dlm.kernel.simulation import Draws, Terms, draw_paths
from dlm.layout import Sparse
from dlm.likelihood import batched_tables, count_of
from dlm.system import System


class Paths(NamedTuple):
    coefficients: Floats  # (columns, draws); zero for those left out
    series: dict[str, Floats]  # (epochs, draws)
    averages: dict[str, Floats]  # (draws,): the mean over the epochs


def is_static(system: System, readout: Sparse) -> bool:
    return bool((readout.sources >= system.design.Z.shape[1]).all())


def static_paths(system: System, readout: Sparse, coefficients: Floats) -> Floats:
    return readout.weights @ coefficients[readout.sources - system.design.Z.shape[1]]


def draw(
    system: System, values: Values, keys: Ints, series: Sequence[str], averages: Sequence[str] = ()
) -> Paths:
    """Sixteen paths for each key. `values` has an entry for each path, or one for all.

    The same keys give the same paths, whichever series are asked for.
    """
    design = system.design
    n, m = design.Z.shape
    d, shocks = design.X.shape[1] - 1, system.layout.n_shocks + 1
    terms = _terms(system, series, averages)
    normals = lanes.empty(m + n * shocks)
    # Centred, they take most of the Monte Carlo error out of the coefficients' means.
    own = np.random.default_rng(keys[0]).standard_normal((len(keys), d, lanes.WIDTH))
    own -= own.mean(axis=(0, 2), keepdims=True)
    draws = Draws(
        normals[:m],
        normals[m:].reshape(n, shocks, lanes.WIDTH),
        normals.ravel(),
        own,
        lanes.zeros(m, 1),
        lanes.zeros(1),
    )
    coefficients = lanes.zeros(len(system.basis), len(keys))
    out = lanes.empty(len(series) * n + len(averages), len(keys))
    work = work_for(design, keep_history=len(out) > 0)
    for first, tables in batched_tables(system, values):
        part = keys if count_of(values) == 1 else keys[first : first + len(tables.H)]
        draw_paths(design, tables, work, draws, terms, part, first, coefficients, out)
    count = len(keys) * lanes.WIDTH
    out = out.reshape(-1, count)
    return Paths(
        coefficients.reshape(-1, count),
        {name: out[k * n : (k + 1) * n] for k, name in enumerate(series)},
        dict(zip(averages, out[len(series) * n :], strict=True)),
    )


def _terms(system: System, series: Sequence[str], averages: Sequence[str]) -> Terms:
    n, m = system.design.Z.shape
    readouts = [system.layout.readout(name) for name in (*series, *averages)]
    sources = np.concatenate([np.zeros(0, np.int64), *(each.sources for each in readouts)])
    weights = np.hstack([np.zeros((n, 0)), *(each.weights for each in readouts)])
    bounds = np.cumsum([0, *(len(each.sources) for each in readouts)])
    weights = np.ascontiguousarray(weights * np.where(sources < m, system.scale, 1.0))
    weights[:, bounds[len(series)] :] /= n
    return Terms(sources, weights, bounds, len(series), system.basis)
