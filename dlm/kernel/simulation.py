"""The simulation smoother of Durbin and Koopman (2002), acting on the shocks.

A posterior path is the posterior mean plus a deviation that does not depend on the data. One sweep
gives either: the mean from the data and no noise, or a deviation from noise and no data.
"""

import math
from typing import NamedTuple

from dlm.arrays import Floats, Ints
from dlm.kernel.algebra import cholesky, transition, transposed_transition
from dlm.kernel.grid import view, window
from dlm.kernel.inputs import Design, Tables, Work
from dlm.kernel.jit import kernel, routine
from dlm.kernel.lanes import Lanes, fill, sqrt


class Sweeps(NamedTuple):
    """What drives each sweep. The first has the data and no noise; the others have only noise."""

    data: Floats  # (n, lane)
    normals: Floats  # a pool of standard normal numbers, with zeros for the first sweep
    offsets: Ints  # (sweep, n + 1): where each epoch's shocks, and the initial state, lie in it
    coefficients: Floats  # (sweep, d, lane): L' times the kernel's β


class Terms(NamedTuple):
    """Output j sums weights[t, k] [x_t | β][sources[k]] over k from bounds[j] to bounds[j + 1].

    The first `n_series` outputs have a row for each epoch; the others are summed over the epochs.
    After them come the rows of β as the user knows it: basis @ [the kernel's β | 1].
    """

    sources: Ints
    weights: Floats
    bounds: Ints
    n_series: int
    basis: Floats


class Scratch(NamedTuple):
    x: Floats  # (m + columns, lane): the state, and then the user's β
    initial: Floats  # (m, lane)
    shocks: Floats  # (n, shocks + 1, lane); the last one is the observation's
    scores: Floats  # (n, lane): the smoothed score of each observation's noise
    values: Floats  # (row, lane): the outputs of one sweep
    centre: Floats  # (row, lane): the mean of the paths that are still to be made


@kernel
def draw_paths(
    design: Design,
    tables: Tables,
    table: int,
    work: Work,
    sweeps: Sweeps,
    terms: Terms,
    scratch: Scratch,
    paths: Floats,
    batch: int,
) -> None:
    """Fill paths[:, batch], shaped (row, sweep, lane), after the filter has run on that table.

    The paths of a lane are the corners of a regular simplex. Each is an exact posterior draw, and
    together they average to the exact posterior mean.
    """
    out, values, centre = view(paths), view(scratch.values), view(scratch.centre)
    count, root = len(sweeps.offsets), view(work.W)
    T, G, H = view(tables.T)[table], view(tables.G)[table], view(tables.H)[table]
    P0 = view(tables.P0)[table]
    _factor(P0, root)
    for sweep in range(count):
        beta, offsets = view(sweeps.coefficients)[sweep], sweeps.offsets[sweep]
        _back_substitute(view(work.S), beta)
        _filter_shocks(design, T, G, H, work, sweeps, offsets, beta, scratch, sweep)
        _smooth_shocks(design, T, G, P0, view(work.history), scratch)
        _read_out(design, T, G, terms, beta, scratch, sweep)
        if sweep == 0:
            for row in range(len(values)):
                centre[row] = values[row]
            continue
        # Helmert's contrasts: this path moves one way, and all the later ones a little the other.
        later = count - sweep
        reach = math.sqrt(later / (later + 1) * count / (count - 1))
        for row in range(len(values)):
            out[row, batch, sweep - 1] = centre[row] + reach * values[row]
            centre[row] -= (reach / later) * values[row]
    for row in range(len(values)):
        out[row, batch, count - 1] = centre[row]


@routine
def _factor(P0: Lanes, root: Lanes) -> None:
    for i in range(len(P0)):
        for j in range(i):
            root[i, j] = P0[i, j]
        root[i, i] = P0[i, i] * (1 + 1e-13) + 1e-100  # P0 may be singular.
    cholesky(root, 0, len(P0))


@routine
def _back_substitute(L: Lanes, beta: Lanes) -> None:
    for i in range(len(beta) - 1, -1, -1):
        total = beta[i]
        for k in range(i + 1, len(beta)):
            total -= L[k, i] * beta[k]
        beta[i] = total / L[i, i]


@routine
def _filter_shocks(
    design: Design,
    T: Lanes,
    G: Lanes,
    H: Lanes,
    work: Work,
    sweeps: Sweeps,
    offsets: Ints,
    beta: Lanes,
    scratch: Scratch,
    sweep: int,
) -> None:
    """Simulate from the prior, and filter the data less the simulation. x is the sum of the two."""
    x, initial, shocks = view(scratch.x), view(scratch.initial), view(scratch.shocks)
    root, gains, data = view(work.W), view(work.history), view(sweeps.data)
    n, m = design.Z.shape
    last, row = shocks.shape[1] - 1, 0
    normals = window(sweeps.normals, offsets[n])
    for i in range(m):
        total = fill(0.0)
        for j in range(i + 1):
            total += root[i, j] * normals[j]
        x[i] = initial[i] = total
    for t in range(n):
        normals, spacing = window(sweeps.normals, offsets[t]), design.spacing[t]
        if design.observed[t]:
            noise = sqrt(H[0] * design.profile[t] + H[1] * design.known[t])
            v = data[t] if sweep == 0 else noise * normals[last]
            for k in range(len(beta)):
                v -= design.X[t, k] * beta[k]
            for i in range(m):
                v -= design.Z[t, i] * x[i]
            v = shocks[t, last] = v * gains[row, m]
            for i in range(m):
                x[i] += gains[row, i] * v
            row += 1
        transition(x, design.moves, T[spacing])
        for k in range(last):
            shocks[t, k] = normals[k]
        for k in range(len(design.loads)):
            x[design.loads[k, 0]] += G[spacing, k] * normals[design.loads[k, 1]]


@routine
def _smooth_shocks(
    design: Design, T: Lanes, G: Lanes, P0: Lanes, gains: Lanes, scratch: Scratch
) -> None:
    """Move the initial state and every shock by its smoothed value."""
    r, initial, shocks = view(scratch.x), view(scratch.initial), view(scratch.shocks)
    n, m = design.Z.shape
    last, row = shocks.shape[1] - 1, len(gains)
    for i in range(m):
        r[i] = fill(0.0)
    for t in range(n - 1, -1, -1):
        spacing = design.spacing[t]
        for k in range(len(design.loads)):
            shocks[t, design.loads[k, 1]] += G[spacing, k] * r[design.loads[k, 0]]
        transposed_transition(r, design.moves, T[spacing])
        v = fill(0.0)
        if design.observed[t]:
            row -= 1
            v = shocks[t, last]
            for i in range(m):
                v -= gains[row, i] * r[i]
            v *= gains[row, m]
            for i in range(m):
                r[i] += design.Z[t, i] * v
        view(scratch.scores)[t] = v
    for i in range(m):
        for j in range(m):
            initial[i] += P0[i, j] * r[j]


@routine
def _read_out(
    design: Design, T: Lanes, G: Lanes, terms: Terms, beta: Lanes, scratch: Scratch, sweep: int
) -> None:
    """Run the model on the posterior shocks."""
    x, shocks, values = view(scratch.x), view(scratch.shocks), view(scratch.values)
    n, m = design.Z.shape
    outputs, series, columns = len(terms.bounds) - 1, terms.n_series, len(terms.basis)
    for i in range(m):
        x[i] = view(scratch.initial)[i]
    for row in range(series * n, len(values)):
        values[row] = fill(0.0)
    for i in range(columns):
        total = fill(terms.basis[i, len(beta)] if sweep == 0 else 0.0)
        for k in range(len(beta)):
            total += terms.basis[i, k] * beta[k]
        x[m + i] = values[len(values) - columns + i] = total
    for t in range(n):
        for j in range(outputs):
            row = j * n + t if j < series else series * (n - 1) + j
            total = fill(0.0) if j < series else values[row]
            for k in range(terms.bounds[j], terms.bounds[j + 1]):
                total += terms.weights[t, k] * x[terms.sources[k]]
            values[row] = total
        spacing = design.spacing[t]
        transition(x, design.moves, T[spacing])
        for k in range(len(design.loads)):
            x[design.loads[k, 0]] += G[spacing, k] * shocks[t, design.loads[k, 1]]
