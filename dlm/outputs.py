"""Which series a sweep of the smoother should give, and how it reads them from the states."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from dlm.arrays import Floats, Ints
from dlm.kernel.simulation import Terms
from dlm.layout import Layout
from dlm.system import System


class Wanted(NamedTuple):
    series: tuple[str, ...] = ()  # at every epoch
    averages: tuple[str, ...] = ()  # over the epochs


class _Reading(NamedTuple):
    """The fields of `Terms` that depend on the layout alone, and `effects`."""

    sources: Ints
    weights: Floats
    bounds: Ints
    n_series: int
    n_states: int
    starts: Ints
    effects: Floats  # of each coefficient on each row


def terms_for(system: System, wanted: Wanted, with_least_squares: bool) -> Terms:
    """Return the kernel's terms for the `wanted` series.

    The kernel sees only the residuals of least squares. `with_least_squares` adds that fit back.
    """
    reading = system.layout.memo.get(wanted, lambda: _reading(system.layout, wanted))
    fields = reading._asdict()
    offsets = fields.pop("effects") @ (system.basis[:, -1] * with_least_squares)
    basis = system.basis[:, :-1] / system.scale
    return Terms(**fields, basis=basis, scale=system.scale, offsets=offsets)


def _reading(layout: Layout, wanted: Wanted) -> _Reading:
    (n, m), count = layout.Z.shape, len(layout.columns)
    starts = [(c.state, k) for k, c in enumerate(layout.columns) if c.state is not None]
    sources, weights, effects = [np.zeros(0, np.int64)], [np.zeros((n, 0))], []
    for k, name in enumerate((*wanted.series, *wanted.averages)):
        readout, is_series = layout.readout(name), k < len(wanted.series)
        # A state that starts at its coefficient carries that coefficient's effect along.
        is_read = ~np.isin(readout.sources, [m + column for _, column in starts])
        sources.append(readout.sources[is_read])
        weights.append(readout.weights[:, is_read] / (1 if is_series else n))
        effect, constant = np.zeros((n, count)), layout.constant_part(name)
        effect[:, constant.sources] = constant.weights
        effects.append(effect if is_series else effect.mean(axis=0))
    read = np.concatenate(sources)
    # The states of a block move together, so all of the last block that is read are needed.
    ends = accumulate((block.n_states for block in layout.blocks), initial=0)
    return _Reading(
        sources=read,
        weights=np.ascontiguousarray(np.hstack(weights)),
        bounds=np.cumsum([len(each) for each in sources]),
        n_series=len(wanted.series),
        n_states=next(end for end in ends if end > read[read < m].max(initial=-1)),
        starts=np.array(starts, np.int64).reshape(-1, 2),
        effects=np.vstack([*effects, np.eye(count)]),
    )
