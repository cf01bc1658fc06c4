"""The simulation smoother of Durbin and Koopman (2002), acting on the shocks."""

from typing import NamedTuple

from dlm.arrays import Floats, Ints
from dlm.kernel.algebra import cholesky, clear, move_rows, transition
from dlm.kernel.filter import run_filter
from dlm.kernel.grid import view
from dlm.kernel.inputs import Design, Tables, Work
from dlm.kernel.jit import kernel, routine
from dlm.kernel.lanes import Lanes, fill, sqrt
from dlm.kernel.normals import fill_normal


class Draws(NamedTuple):
    """Memory for one batch of draws. The first two are views of `normals`."""

    initial: Floats  # (m, lane)
    shocks: Floats  # (n, shocks + 1, lane); the last one is the observation's
    normals: Floats
    coefficients: Floats  # (batch, d, lane): standard normals, which become the kernel's β
    state: Floats  # (m, 1, lane)
    loglik: Floats  # (1, lane)


class Terms(NamedTuple):
    """Output j sums weights[t, k] [x_t | β][sources[k]] over k from bounds[j] to bounds[j + 1].

    The first `n_series` outputs have a row for each epoch; the others are summed over the epochs.
    This β is the one that the user knows: basis @ [the kernel's β | 1].
    """

    sources: Ints
    weights: Floats
    bounds: Ints
    n_series: int
    basis: Floats


@kernel
def draw_paths(
    design: Design,
    tables: Tables,
    work: Work,
    draws: Draws,
    terms: Terms,
    keys: Ints,
    first: int,
    coefficients: Floats,
    paths: Floats,
) -> None:
    """One batch for each key, into the outputs from batch `first` on.

    With a single batch of tables, all share one pass of the filter.
    """
    beta, out, d = view(coefficients), view(paths), draws.coefficients.shape[1]
    for batch in range(len(keys)):
        table = min(batch, len(tables.H) - 1)
        if table == batch:
            run_filter(design, tables, work, table, draws.loglik)
        gamma = view(draws.coefficients)[first + batch]
        _draw_coefficients(view(work.S), gamma)
        for i in range(len(beta)):
            total = fill(terms.basis[i, d])
            for k in range(d):
                total += terms.basis[i, k] * gamma[k]
            beta[i, first + batch] = total
        if len(out):
            fill_normal(draws.normals, keys[batch])
            _smooth_shocks(design, tables, table, work, draws, gamma)
            _read_out(design, tables, table, draws, terms, beta, out, first + batch)


@routine
def _draw_coefficients(L: Lanes, beta: Lanes) -> None:
    d = len(beta)
    for i in range(d - 1, -1, -1):
        total = L[d, i] + beta[i]
        for k in range(i + 1, d):
            total -= L[k, i] * beta[k]
        beta[i] = total / L[i, i]


@routine
def _step(x: Lanes, design: Design, T: Lanes, G: Lanes, shocks: Lanes) -> None:
    transition(x, design.moves, T)
    for k in range(len(design.loads)):
        x[design.loads[k, 0], 0] += G[k] * shocks[design.loads[k, 1]]


@routine
def _draw_initial(initial: Lanes, P0: Lanes, root: Lanes) -> None:
    m = len(initial)
    for i in range(m):
        for j in range(i):
            root[i, j] = P0[i, j]
        root[i, i] = P0[i, i] * (1 + 1e-13) + 1e-100  # P0 may be singular
    cholesky(root, 0, m)
    for i in range(m - 1, -1, -1):
        total = fill(0.0)
        for j in range(i + 1):
            total += root[i, j] * initial[j]
        initial[i] = total


@routine
def _smooth_shocks(
    design: Design, tables: Tables, batch: int, work: Work, draws: Draws, beta: Lanes
) -> None:
    """Turn draws of the initial state and the shocks from their prior into posterior ones."""
    T, G, H = view(tables.T)[batch], view(tables.G)[batch], view(tables.H)[batch]
    E, P0, x = view(work.E), view(tables.P0)[batch], view(draws.state)
    initial, shocks = view(draws.initial), view(draws.shocks)
    n, m = design.Z.shape
    d, last = len(beta), shocks.shape[1] - 1
    _draw_initial(initial, P0, view(work.W))

    # Simulate, and filter the data less the simulation. x holds the sum of the two states.
    for i in range(m):
        x[i, 0] = initial[i]
    row = 0
    for t in range(n):
        if design.observed[t]:
            v = design.X[t, d] - sqrt(H[0] + H[1] * design.known[t]) * shocks[t, last]
            for k in range(d):
                v -= design.X[t, k] * beta[k]
            for i in range(m):
                v -= design.Z[t, i] * x[i, 0]
            v *= E[row, m + d + 1]
            for i in range(m):
                x[i, 0] += E[row, i] * v
            shocks[t, last] = v
            row += 1
        _step(x, design, T[design.spacing[t]], G[design.spacing[t]], shocks[t])

    # Move every shock by its smoothed value. x holds r.
    clear(x)
    for t in range(n - 1, -1, -1):
        spacing = design.spacing[t]
        for k in range(len(design.loads)):
            shocks[t, design.loads[k, 1]] += G[spacing, k] * x[design.loads[k, 0], 0]
        for k in range(len(design.moves) - 1, -1, -1):
            move_rows(x, design.moves[k, 1], design.moves[k, 0], design.moves[k, 2], T[spacing, k])
        if design.observed[t]:
            row -= 1
            v = shocks[t, last]
            for i in range(m):
                v -= E[row, i] * x[i, 0]
            v *= E[row, m + d + 1]
            for i in range(m):
                x[i, 0] += design.Z[t, i] * v
    for i in range(m):
        for j in range(m):
            initial[i] += P0[i, j] * x[j, 0]


@routine
def _read_out(
    design: Design,
    tables: Tables,
    batch: int,
    draws: Draws,
    terms: Terms,
    beta: Lanes,
    out: Lanes,
    column: int,
) -> None:
    """Run the model on the posterior shocks."""
    T, G, x = view(tables.T)[batch], view(tables.G)[batch], view(draws.state)
    n, m = design.Z.shape
    for i in range(m):
        x[i, 0] = view(draws.initial)[i]
    outputs, series = len(terms.bounds) - 1, terms.n_series
    for row in range(series * n, len(out)):
        out[row, column] = fill(0.0)
    for t in range(n):
        for j in range(outputs):
            row = j * n + t if j < series else series * (n - 1) + j
            total = fill(0.0) if j < series else out[row, column]
            for k in range(terms.bounds[j], terms.bounds[j + 1]):
                source = terms.sources[k]
                total += terms.weights[t, k] * (
                    x[source, 0] if source < m else beta[source - m, column]
                )
            out[row, column] = total
        _step(x, design, T[design.spacing[t]], G[design.spacing[t]], view(draws.shocks)[t])
