"""Which series a sweep of the smoother should give, and how it reads them from the states."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from dlm.arrays import Floats
from dlm.kernel.simulation import Terms
from dlm.layout import Layout
from dlm.system import System


class Wanted(NamedTuple):
    series: tuple[str, ...] = ()  # at every epoch
    averages: tuple[str, ...] = ()  # over the epochs


def terms_for(system: System, wanted: Wanted, with_least_squares: bool) -> Terms:
    """The kernel sees only the residuals of least squares, whose fit can be added back."""
    layout = system.layout
    terms, effects = layout.memo.get(wanted, lambda: _in_units_of_the_scale(layout, wanted))
    return terms._replace(
        basis=system.basis[:, :-1] / system.scale,
        scale=system.scale,
        offsets=effects @ system.basis[:, -1] if with_least_squares else terms.offsets,
    )


def _in_units_of_the_scale(layout: Layout, wanted: Wanted) -> tuple[Terms, Floats]:
    """Return what the terms of all series share, and each coefficient's effect on each row."""
    (n, m), names, count = layout.Z.shape, (*wanted.series, *wanted.averages), len(layout.columns)
    starts = [(c.state, k) for k, c in enumerate(layout.columns) if c.state is not None]
    sources, weights, effects = [], [], []
    for k, name in enumerate(names):
        readout, is_series = layout.readout(name), k < len(wanted.series)
        # A state that starts at its coefficient carries that coefficient's effect along.
        is_read = ~np.isin(readout.sources, [m + column for _, column in starts])
        sources.append(readout.sources[is_read])
        weights.append(readout.weights[:, is_read] / (1 if is_series else n))
        effect, constant = np.zeros((n, count)), layout.constant_part(name)
        effect[:, constant.sources] = constant.weights
        effects.append(effect if is_series else effect.mean(axis=0))
    read, rows = (
        np.concatenate([np.zeros(0, np.int64), *sources]),
        np.vstack([*effects, np.eye(count)]),
    )
    # The states of a block move together, so all of the last block that is read are needed.
    ends = accumulate((block.n_states for block in layout.blocks), initial=0)
    terms = Terms(
        sources=read,
        weights=np.ascontiguousarray(np.hstack([np.zeros((n, 0)), *weights])),
        bounds=np.cumsum([0, *map(len, sources)]),
        n_series=len(wanted.series),
        n_states=next(end for end in ends if end > read[read < m].max(initial=-1)),
        basis=np.zeros((count, 0)),
        scale=1.0,
        starts=np.array(starts, np.int64).reshape(-1, 2),
        offsets=np.zeros(len(rows)),
    )
    return terms, rows
