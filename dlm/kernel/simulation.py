"""The simulation smoother of Durbin and Koopman (2002), acting on the shocks.

A posterior path is the posterior mean plus a deviation that does not depend on the data. One sweep
gives either: the mean from the data and no noise, or a deviation from noise and no data. As in the
filter, loads and stores set the pace, so each pass reads and writes a state once an epoch.
"""

import math
from typing import NamedTuple

from dlm.arrays import Floats, Ints
from dlm.kernel.algebra import cholesky, mix, read_decay, transposed_mix
from dlm.kernel.grid import numbers, view
from dlm.kernel.inputs import Design, Tables, Work
from dlm.kernel.jit import kernel, routine
from dlm.kernel.lanes import Lanes, fill, sqrt


class Sweeps(NamedTuple):
    """What drives each sweep. The first has the data and no noise; the others have only noise."""

    data: Floats  # (n, lane)
    normals: Floats  # (number, lane): standard normal ones, and then zeros for the first sweep
    offsets: Ints  # (sweep, n + 1): where each epoch's shocks, and the initial state, lie in them
    coefficients: Floats  # (sweep, d, lane): L' times the kernel's β


class Terms(NamedTuple):
    """Output j sums weights[t, k] [x_t | β][sources[k]] over k from bounds[j] to bounds[j + 1].

    The first `n_series` outputs have a row for each epoch; the others are summed over the epochs.
    After them come the rows of β as the user knows it, which is basis @ the kernel's β.
    """

    sources: Ints
    weights: Floats
    bounds: Ints
    n_series: int
    n_states: int  # No output depends on the later states.
    basis: Floats
    starts: Ints  # (state, coefficient) of each coefficient that is a state's initial value
    scale: float  # Each row is multiplied by this, and then its offset is added.
    offsets: Floats


class Scratch(NamedTuple):
    x: Floats  # (m + columns, lane): the state, and then the user's β
    initial: Floats  # (m, lane)
    noise: Floats  # (n, lane): the sd of each observation's noise
    whitened: Floats  # (n, lane): the innovations
    scores: Floats  # (n, lane): the smoothed score of each observation's noise
    shocks: Floats  # (n, shock, lane): the posterior ones, of the states that the outputs need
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
    count, normals = len(sweeps.offsets), view(sweeps.normals)
    T, G, H = view(tables.T)[table], view(tables.G)[table], view(tables.H)[table]
    P0 = view(tables.P0)[table]
    _factor(P0, view(work.W))
    for t in range(len(design.Z) if count > 1 else 0):
        view(scratch.noise)[t] = sqrt(H[0] * design.profile[t] + H[1] * design.known[t])
    for sweep in range(count):
        beta, offsets = view(sweeps.coefficients)[sweep], sweeps.offsets[sweep]
        _back_substitute(view(work.S), beta)
        _filter_shocks(design, T, G, work, sweeps, offsets, beta, scratch, sweep)
        _smooth_shocks(design, T, G, P0, work, normals, offsets, terms.n_states, scratch)
        _read_out(design, T, G, view(work.decay), terms, beta, scratch)
        if sweep == 0:
            for row in range(len(values)):
                centre[row] = terms.scale * values[row] + terms.offsets[row]
            continue
        # Helmert's contrasts: this path moves one way, and all the later ones a little the other.
        later = count - sweep
        reach = terms.scale * math.sqrt(later / (later + 1) * count / (count - 1))
        for row in range(len(values)):
            middle, value = centre[row], values[row]
            out[row, batch, sweep - 1] = middle + reach * value
            centre[row] = middle - (reach / later) * value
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
    work: Work,
    sweeps: Sweeps,
    offsets: Ints,
    beta: Lanes,
    scratch: Scratch,
    sweep: int,
) -> None:
    """Simulate from the prior, and filter the data less the simulation. x is the sum of the two."""
    x, initial, normals = view(scratch.x), view(scratch.initial), view(sweeps.normals)
    root, gains, decay = view(work.W), view(work.gains), view(work.decay)
    n, m = design.Z.shape
    Z, loads = numbers(design.Z), numbers(design.loads)
    predicted, spacing, steady = fill(0.0), -1, m
    for i in range(m if n else 0):
        total = fill(0.0)
        for j in range(i + 1):
            total += root[i, j] * normals[offsets[n] + j]
        x[i] = initial[i] = total
        predicted += design.Z[0, i] * total
    for t in range(n):
        if spacing != design.spacing[t]:
            spacing = design.spacing[t]
            steady = read_decay(decay, design.moves, T[spacing])
        first, ahead = offsets[t] + 1, min(t + 1, n - 1)  # The observation's normal comes before.
        v = view(scratch.noise)[t] * normals[first - 1] if sweep else view(sweeps.data)[t]
        for k in range(len(beta)):
            v -= design.X[t, k] * beta[k]
        v = view(scratch.whitened)[t] = (v - predicted) * gains[t, m]
        mix(x, design, T[spacing])
        # The entries of G off its diagonal never move a state that decays.
        for k in range(m, len(loads)):
            x[loads[k, 0]] += G[spacing, k] * normals[first + loads[k, 1]]
        predicted = fill(0.0)
        for i in range(m):
            state = x[i] if i < steady else x[i] * decay[i]
            state = x[i] = state + G[spacing, i] * normals[first + i] + gains[t, i] * v
            predicted += Z[ahead, i] * state


@routine
def _smooth_shocks(
    design: Design,
    T: Lanes,
    G: Lanes,
    P0: Lanes,
    work: Work,
    normals: Lanes,
    offsets: Ints,
    wanted: int,
    scratch: Scratch,
) -> None:
    """Move the initial state, and the shocks of the `wanted` states, by their smoothed values."""
    r, initial, shocks = view(scratch.x), view(scratch.initial), view(scratch.shocks)
    gains, decay = view(work.gains), view(work.decay)
    n, m = design.Z.shape
    Z, loads = numbers(design.Z), numbers(design.loads)
    explained, spacing, steady = fill(0.0), -1, m
    for i in range(m):
        r[i] = fill(0.0)
    for t in range(n - 1, -1, -1):
        if spacing != design.spacing[t]:
            spacing = design.spacing[t]
            steady = read_decay(decay, design.moves, T[spacing])
        first = offsets[t] + 1
        for i in range(wanted):
            shocks[t, i] = normals[first + i] + G[spacing, i] * r[i]
        # The remaining shocks and loads are those off the diagonal of G.
        for k in range(m, shocks.shape[1] if wanted else m):
            shocks[t, k] = normals[first + k]
        for k in range(m, len(loads) if wanted else m):
            shocks[t, loads[k, 1]] += G[spacing, k] * r[loads[k, 0]]
        u = view(scratch.scores)[t] = (view(scratch.whitened)[t] - explained) * gains[t, m]
        transposed_mix(r, design, T[spacing])
        explained, behind = fill(0.0), max(t - 1, 0)
        for i in range(m):
            score = r[i] = (r[i] if i < steady else r[i] * decay[i]) + Z[t, i] * u
            explained += gains[behind, i] * score
    for i in range(m):
        for j in range(m):
            initial[i] += P0[i, j] * r[j]


@routine
def _read_out(
    design: Design, T: Lanes, G: Lanes, decay: Lanes, terms: Terms, beta: Lanes, scratch: Scratch
) -> None:
    """Run the model on the posterior shocks."""
    x, shocks, values = view(scratch.x), view(scratch.shocks), view(scratch.values)
    n, m = design.Z.shape
    outputs, series, columns = len(terms.bounds) - 1, terms.n_series, len(terms.basis)
    for i in range(m):
        x[i] = view(scratch.initial)[i] if i < terms.n_states else fill(0.0)
    for row in range(series * n, len(values)):
        values[row] = fill(0.0)
    for i in range(columns):
        total = fill(0.0)
        for k in range(len(beta)):
            total += terms.basis[i, k] * beta[k]
        x[m + i] = values[len(values) - columns + i] = total
    for k in range(len(terms.starts)):
        x[terms.starts[k, 0]] += x[m + terms.starts[k, 1]]
    loads, spacing, steady = numbers(design.loads), -1, m
    for t in range(n if outputs else 0):
        if spacing != design.spacing[t]:
            spacing = design.spacing[t]
            steady = read_decay(decay, design.moves, T[spacing])
        for j in range(series):
            values[j * n + t] = _add_terms(fill(0.0), terms, j, t, x)
        for j in range(series, outputs):
            row = series * (n - 1) + j
            values[row] = _add_terms(values[row], terms, j, t, x)
        if not terms.n_states:
            continue
        mix(x, design, T[spacing])
        for k in range(m, len(loads)):
            x[loads[k, 0]] += G[spacing, k] * shocks[t, loads[k, 1]]
        for i in range(terms.n_states):
            x[i] = (x[i] if i < steady else x[i] * decay[i]) + G[spacing, i] * shocks[t, i]


@routine
def _add_terms(total: Lanes, terms: Terms, j: int, t: int, x: Lanes) -> Lanes:
    bounds, sources, weights = numbers(terms.bounds), numbers(terms.sources), numbers(terms.weights)
    for k in range(bounds[j], bounds[j + 1]):
        total += weights[t, k] * x[sources[k]]
    return total
