"""Adapting a model to what its observed epochs can tell."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dlm.arrays import Bools, Floats, Ints
from dlm.components.block import Readout, StateBlock, stateless
from dlm.layout import Layout

COLLINEAR = 1e-7  # what is left of a regressor that the earlier ones explain, relative to its size
CONFOUNDED = 1e-3  # the share of a constant's square that the harmonics cannot imitate
ONE_SEASON = (
    "The observations cover too little of the year to give its mean: the level is that of the "
    "observed season, and the harmonics have no amplitude or phase."
)


class Identified(NamedTuple):
    layout: Layout
    kept: Ints  # the columns that are fitted, with initial states first, as the kernel wants them
    Q: Floats  # their QR factors at the observed epochs
    R: Floats
    reported: Ints  # the columns whose coefficients mean what their names say
    notices: list[str]


def identify(layout: Layout, observed: Bools) -> Identified:
    finite = np.isfinite(layout.X[observed]).all(axis=0)
    if not finite.all():
        name = layout.columns[int(finite.argmin())].name
        raise ValueError(f"{name} is missing at an epoch that has an observation; fill or drop it.")
    notices, hidden = [], set()
    if _is_one_season(layout, observed):
        notices.append(ONE_SEASON)
        hidden = {
            column.name for block in layout.blocks if block.period for column in block.columns
        }
        blocks = [_centred(block, observed) if block.period else block for block in layout.blocks]
        layout = Layout(layout.axis, blocks)
    # By the size at all epochs, so that a wave seen only at its nodes counts as nothing.
    sizes = np.fmax.reduce(np.abs(layout.X), axis=0, initial=1e-300)
    X = layout.X[observed] / sizes
    kept, Q, R = _independent(X)
    lost = [column.name for k, column in enumerate(layout.columns) if k not in kept]
    if lost:
        why = "is left out: at the observed epochs it is zero, or a mix of other terms."
        notices += [f"{name} {why}" for name in lost if name not in hidden]
        layout = Layout(layout.axis, [_without_dynamics(block, lost) for block in layout.blocks])
    order = np.argsort([layout.columns[k].state is None for k in kept], kind="stable")
    if (np.diff(order) < 0).any():
        kept = kept[order]
        Q, R = np.linalg.qr(X[:, kept])
    reported = kept[[layout.columns[k].name not in hidden for k in kept]]
    return Identified(layout, kept, Q, R * sizes[kept], reported, notices)


def _independent(X: Floats) -> tuple[Ints, Floats, Floats]:
    """The columns that add something to those before them, and their QR factors."""
    kept = np.arange(X.shape[1])
    while True:
        Q, R = np.linalg.qr(X[:, kept])
        weak = np.flatnonzero(np.abs(np.diag(R)) < COLLINEAR * math.sqrt(len(X)))
        if not len(weak):
            return kept[: len(R)], Q, R[:, : len(R)]
        kept = np.delete(kept, weak[0])


def _is_one_season(layout: Layout, observed: Bools) -> bool:
    waves = [column.values for block in layout.blocks if block.period for column in block.columns]
    if not waves or not any(block.name == "level" for block in layout.blocks):
        return False
    seen = np.array(waves)[:, observed] / math.sqrt(observed.sum())
    overlap = seen.sum(axis=1) / math.sqrt(observed.sum())
    return (
        1 - overlap @ np.linalg.solve(seen @ seen.T + 1e-12 * np.eye(len(seen)), overlap)
        < CONFOUNDED
    )


def _centred(block: StateBlock, observed: Bools) -> StateBlock:
    """Averaging to zero over the observed season, whose mean is then all in the level."""
    columns = tuple(c._replace(values=c.values - c.values[observed].mean()) for c in block.columns)
    return replace(
        block, columns=columns, design=block.design - block.design[observed].mean(axis=0)
    )


def _without_dynamics(block: StateBlock, lost: list[str]) -> StateBlock:
    """If all its coefficients are left out, their drift goes too: it would imitate other terms."""
    if not block.columns or any(column.name not in lost for column in block.columns):
        return block
    none = stateless(len(block.design))
    columns = tuple(column._replace(state=None) for column in block.columns)
    readouts = {name: Readout(none, readout.columns) for name, readout in block.readouts.items()}
    return StateBlock(block.name, none, columns, readouts=readouts)
