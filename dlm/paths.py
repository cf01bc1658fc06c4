"""Posterior means of the states, and whole paths drawn about them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from dlm.arrays import Floats, Values
from dlm.kernel import lanes
from dlm.kernel.inputs import Design, Tables, Work, work_for
from dlm.kernel.simulation import Scratch, Sweeps, Terms, draw_paths
from dlm.likelihood import NOT_FINITE, batched_tables, count_of, filter_batch, one_batch
from dlm.outputs import Wanted, terms_for
from dlm.system import System

# The paths that share one parameter vector and one run of the filter. They average to its exact
# posterior mean, so one of them is determined by the others.
SIBLINGS = 8
_RING = 2**10  # normal numbers in each lane: few enough to stay in the processor's cache


class Paths(NamedTuple):
    """Draws along the last axis; in a `Mean`, that axis is absent or holds the given series."""

    coefficients: Floats  # (column, draw); zero for those left out
    series: dict[str, Floats]  # (epoch, draw)
    averages: dict[str, Floats]  # (draw,)


class Surprise(NamedTuple):
    """How far the data are from what the model expects. The arrays are in units of the scale."""

    loglik: float
    whitened: Floats  # the filter's innovations, with the coefficients at their means
    scores: Floats  # the inverse covariance times the residuals, and zero in the gaps


class Mean(NamedTuple):
    """What the data give at one parameter vector."""

    paths: Paths
    surprise: Surprise


def vectors_for(paths: int) -> int:
    """Return how many parameter vectors give at least that many independent paths."""
    return lanes.WIDTH * -(-paths // (lanes.WIDTH * (SIBLINGS - 1)))


def for_each_path(values: Floats) -> Floats:
    """Repeat values that have an entry for each parameter vector, in the order of the paths."""
    batches = values.reshape(*values.shape[:-1], -1, 1, lanes.WIDTH)
    return np.repeat(batches, SIBLINGS, axis=-2).reshape(*values.shape[:-1], -1)


def draw(system: System, values: Values, seed: int, vectors: int, wanted: Wanted) -> Paths:
    """Draw paths for `values`, which hold that many parameter vectors, or one for all.

    The same seed gives the same paths, whatever is wanted of them.
    """
    return _draw(
        system, system.design, values, seed, vectors, terms_for(system, wanted, True), wanted
    )


def deviations(system: System, values: Values, seed: int, vectors: int, wanted: Wanted) -> Paths:
    """Return the paths of `draw` less their mean, for one parameter vector."""

    def make() -> Paths:
        design, terms = system.frame.design, terms_for(system, wanted, False)
        design = design._replace(known=system.design.known)
        return _draw(system, design, values, seed, vectors, terms, wanted)

    return system.shared(("deviations", seed, vectors, wanted), make)


def mean(system: System, values: Values, wanted: Wanted) -> Mean:
    """Return the posterior means at one parameter vector."""
    design, tables = system.design, one_batch(system, values)
    work = work_for(design, keep="gains")
    loglik = filter_batch(design, tables, work)[0]
    if not np.isfinite(loglik):
        raise ValueError(NOT_FINITE)
    terms = terms_for(system, wanted, True)
    out, scratch = _smooth(system, tables, work, design.X[:, -1:], work.S[-1, :-1], terms)
    whitened, scores = scratch.whitened[design.observed, 0], scratch.scores[:, 0].copy()
    surprise = Surprise(float(loglik) + system.constant, whitened, scores)
    return Mean(_named(out[:, 0].copy(), len(design.Z), wanted), surprise)


class Smoother:
    """Smooths other series on the same epochs, at one parameter vector, sixteen at a time."""

    def __init__(self, system: System, values: Values) -> None:
        self._system, self._tables = system, one_batch(system, values)
        self._work = work_for(system.design, keep="gains")
        filter_batch(system.design, self._tables, self._work)

    def scores(self, columns: Floats) -> Floats:
        """Return the inverse covariance times each column, with the regressors taken out."""
        return self._sweep(columns, Wanted())[1].scores[:, : columns.shape[1]]

    def responses(self, columns: Floats, wanted: Wanted) -> Paths:
        """Return what adding each column to the data would add to the posterior means."""
        return self.means(columns, wanted).paths

    def means(self, columns: Floats, wanted: Wanted) -> Mean:
        """Return the means that each column would have as data, but no likelihood."""
        standard, count = columns / self._system.scale, columns.shape[1]
        parts = []
        for first in range(0, count, lanes.WIDTH):
            out, scratch = self._sweep(standard[:, first : first + lanes.WIDTH], wanted)
            parts.append((out, scratch.whitened[self._system.observed], scratch.scores))
        rows, whitened, scores = (np.hstack(each)[:, :count] for each in zip(*parts, strict=True))
        return Mean(_named(rows, len(columns), wanted), Surprise(np.nan, whitened, scores))

    def _sweep(self, columns: Floats, wanted: Wanted) -> tuple[Floats, Scratch]:
        system, data = self._system, np.zeros((len(columns), lanes.WIDTH))
        data[system.observed, : columns.shape[1]] = columns[system.observed]
        X, nothing = system.design.X[:, :-1], terms_for(system, Wanted(), False)
        # A first sweep with no coefficients gives the scores, and they give the coefficients.
        none = np.zeros((X.shape[1], 1))
        _, scratch = _smooth(system, self._tables, self._work, data, none, nothing)
        whitened = np.linalg.solve(np.tril(self._work.S[:-1, :-1, 0]), X.T @ scratch.scores)
        terms = terms_for(system, wanted, False)
        return _smooth(system, self._tables, self._work, data, whitened.astype(float), terms)


def _smooth(
    system: System, tables: Tables, work: Work, data: Floats, coefficients: Floats, terms: Terms
) -> tuple[Floats, Scratch]:
    """Make the one sweep that has data and no noise."""
    n, scratch = len(data), _scratch(system, terms)
    sweeps = Sweeps(
        data=lanes.empty(n),
        normals=_normals(_reach(system)),
        offsets=np.full((1, n + 1), _RING + _reach(system)),
        coefficients=lanes.empty(1, len(coefficients)),
    )
    sweeps.data[...], sweeps.coefficients[0] = data, coefficients
    out = lanes.empty(len(scratch.values), 1, 1)
    draw_paths(system.design, tables, 0, work, sweeps, terms, scratch, out, 0)
    return out[:, 0, 0], scratch


def _draw(
    system: System,
    design: Design,
    values: Values,
    seed: int,
    vectors: int,
    terms: Terms,
    wanted: Wanted,
) -> Paths:
    n, d = len(design.Z), design.X.shape[1] - 1
    rng, reach, batches = np.random.default_rng(seed), _reach(system), vectors // lanes.WIDTH
    coefficients = rng.standard_normal(out=lanes.empty(batches, SIBLINGS, d))
    # Constant coefficients come from the filter alone, so their sweeps need visit no epoch.
    swept = n if wanted.series or wanted.averages else 0
    shortened = design._replace(Z=design.Z[:swept])
    data, scratch = lanes.empty(swept), _scratch(system, terms, swept)
    data[...] = design.X[:swept, -1:]
    work = work_for(design, keep="gains" if swept else "nothing")
    out = lanes.empty(len(scratch.values), batches, SIBLINGS)
    is_common = count_of(values) == 1
    for first, tables in batched_tables(system, values):
        for k in range(batches if is_common else len(tables.H)):
            table = 0 if is_common else k
            if table == k:
                filter_batch(design, tables, work, table)
            offsets = rng.integers(_RING, size=(SIBLINGS, swept + 1))
            offsets[0], coefficients[first + k, 0] = _RING + reach, work.S[-1, :-1]
            sweeps = Sweeps(data, _normals(reach), offsets, coefficients[first + k])
            draw_paths(shortened, tables, table, work, sweeps, terms, scratch, out, first + k)
    return _named(out.reshape(len(out), vectors * SIBLINGS), n, wanted)


def _named(rows: Floats, n: int, wanted: Wanted) -> Paths:
    sums = len(wanted.series) * n
    return Paths(
        coefficients=rows[sums + len(wanted.averages) :],
        series={name: rows[k * n : (k + 1) * n] for k, name in enumerate(wanted.series)},
        averages={name: rows[sums + k] for k, name in enumerate(wanted.averages)},
    )


def _reach(system: System) -> int:
    """Return the most normal numbers that one epoch, or the initial state, takes."""
    return system.layout.wiring.n_shocks + 1


@cache
def _normals(reach: int) -> Floats:
    """Return a ring of standard normal lanes, its first `reach` again, and as many zeros.

    Each epoch reads its shocks from a random place in the ring, which costs far less than drawing
    them. The ring has a flat spectrum, so its mean is zero and its correlations all but zero.
    """
    waves = np.exp(2j * np.pi * np.random.default_rng(0).random((_RING // 2 + 1, lanes.WIDTH)))
    waves[0], waves[-1] = 0, 1
    ring, normals = np.fft.irfft(waves, axis=0), lanes.zeros(_RING + 2 * reach)
    normals[: _RING + reach] = np.resize(ring / ring.std(axis=0), (_RING + reach, lanes.WIDTH))
    return normals


def _scratch(system: System, terms: Terms, swept: int | None = None) -> Scratch:
    design = system.design
    n, m = len(design.Z) if swept is None else swept, design.Z.shape[1]
    shapes = dict.fromkeys(("noise", "whitened", "scores"), (n,))
    shapes |= dict.fromkeys(("values", "centre"), (len(terms.offsets),))
    shapes |= {"x": (m + len(terms.basis),), "initial": (m,)}
    shocks = lanes.zeros(n if terms.n_states else 0, system.layout.wiring.n_shocks)
    return Scratch(shocks=shocks, **lanes.named(shapes))
