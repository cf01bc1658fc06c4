"""A model of components, written out as matrices."""

import numpy as np
from numpy.typing import ArrayLike

from dlm.arrays import Values
from dlm.general.state_space import StateSpace
from dlm.kernel.inputs import SWAP
from dlm.layout import Layout


def to_state_space(layout: Layout, values: Values, uncertainty: ArrayLike | None) -> StateSpace:
    """The states that move come first, in the order of the components, then the constant ones."""
    moves, loads, P0, H = (table[0, ..., 0] for table in layout.tables(values, 1))
    constant = [column.values for column in layout.columns if column.state is None]
    Z = np.column_stack([layout.Z, *constant])
    moving, m, wiring = layout.Z.shape[1], Z.shape[1], layout.wiring
    T, G = np.tile(np.eye(m), (len(moves), 1, 1)), np.zeros((len(moves), m, wiring.n_shocks))
    for k, (i, j, kind) in enumerate(wiring.moves):
        if kind == SWAP:
            T[:, [i, j]] = T[:, [j, i]]
        else:
            T[:, i] += moves[:, k, None] * T[:, j]
    G[:, wiring.loads[:, 0], wiring.loads[:, 1]] = loads
    Q = G @ G.transpose(0, 2, 1)
    flat = np.arange(m) >= moving
    flat[[column.state for column in layout.columns if column.state is not None]] = True
    known = np.nan_to_num(np.asarray(0.0 if uncertainty is None else uncertainty, float)) ** 2
    profile = layout.profile if np.ptp(layout.profile) else 1.0
    spacing = 0 if layout.axis.regular else layout.axis.spacing
    return StateSpace(
        transition=T[spacing],
        design=np.nan_to_num(Z)[:, None],
        state_cov=Q[spacing],
        obs_cov=np.reshape(H[0] * profile + H[1] * known, (-1, 1, 1)),
        initial_cov=np.pad(P0, (0, m - moving)),
        flat=flat,
    )
