"""A model on given epochs with given gaps: all that can be prepared without the values."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dlm.arrays import Bools, Floats, Ints
from dlm.axis import Epochs
from dlm.identification import identify
from dlm.kernel.inputs import Design
from dlm.layout import Layout
from dlm.memo import Memo
from dlm.priors import Prior

if TYPE_CHECKING:
    from dlm.model import Component

# Longer series gain little from being remembered, and would hold much memory.
LONGEST_REMEMBERED = 2500
_LAYOUTS, _FRAMES = Memo(16), Memo(4)


class TooFewObservations(ValueError):
    """The series cannot determine the model's coefficients."""


@dataclass(frozen=True)
class Frame:
    components: Sequence["Component"]
    layout: Layout
    design: Design  # X is orthogonal, with zeros in place of y and of the given variances.
    kept: Ints  # the columns that the data identify
    reported: Ints  # those of them whose coefficients can be told to the user
    Q: Floats  # X at the observed epochs
    to_coefficients: Floats  # turns coefficients of X into those of the layout's columns
    log_determinant: float  # of that change
    notices: tuple[str, ...]
    memo: Memo = field(default_factory=lambda: Memo(48))  # for what else depends on it alone

    @cached_property
    def fixed(self) -> dict[str, float]:
        slots = self.layout.slots.values()
        return {slot.name: slot.value for slot in slots if not isinstance(slot.value, Prior)}

    @cached_property
    def free(self) -> list[str]:
        return [name for name in self.layout.slots if name not in self.fixed]

    @cached_property
    def other_regressors(self) -> Floats:
        """The fitted columns that are not the level's, with zeros in the gaps."""
        layout = self.layout
        level = {c.name for block in layout.blocks if block.name == "level" for c in block.columns}
        others = [k for k in self.kept if layout.columns[k].name not in level]
        return np.where(self.design.observed[:, None], layout.X[:, others], 0.0)

    @cached_property
    def initial_variances(self) -> Floats:
        """For states with a flat prior. Any would give the same result; these keep F from zero."""
        variances = np.zeros((self.design.Z.shape[1], 1))
        sizes = np.abs(self.layout.X[self.design.observed]).max(axis=0)
        for k in self.kept:
            if (state := self.layout.columns[k].state) is not None:
                variances[state] = sizes[k] ** -2.0
        return variances


def lay_out(components: Sequence["Component"], axis: Epochs) -> Layout:
    """Put the components' blocks side by side."""
    return Layout.of(axis, [block for part in components for block in part.blocks(axis)])


def frame_of(components: Sequence["Component"], axis: Epochs, present: Bools) -> Frame:
    """Return the frame of a series that has values where `present` is true."""
    if len(axis) > LONGEST_REMEMBERED:
        return _make_frame(components, lay_out(components, axis), present)
    key = pickle.dumps(components), axis.times.tobytes(), axis.step

    def make() -> Frame:
        return _make_frame(
            components, _LAYOUTS.get(key, lambda: lay_out(components, axis)), present
        )

    return _FRAMES.get((key, present.tobytes()), make)


def _make_frame(components: Sequence["Component"], layout: Layout, present: Bools) -> Frame:
    notices = [notice for block in layout.blocks for notice in block.notices]
    observed, lag = present.copy(), max(component.unreachable() for component in components)
    if observed[:lag].any():
        notices.append(f"The first {lag} epochs are left out: a lagged proxy does not reach them.")
        observed[:lag] = False
    too_few = TooFewObservations(f"{observed.sum()} observations are too few for this model.")
    if observed.sum() < 2:
        raise too_few
    layout, kept, Q, R, reported, left_out = identify(layout, observed)
    if len(Q) <= len(kept):
        raise too_few
    X = np.zeros((len(observed), len(kept) + 1))
    X[observed, :-1] = Q
    to_coefficients = np.zeros((len(layout.columns), len(kept)))
    to_coefficients[kept] = np.linalg.inv(R)
    moving = [state for k in kept if (state := layout.columns[k].state) is not None]
    carried = np.zeros((layout.Z.shape[1], len(moving)))
    carried[moving] = to_coefficients[kept[: len(moving)], : len(moving)]
    design = Design(
        Z=np.where(np.isnan(layout.Z), 0.0, layout.Z),
        X=X,
        observed=observed,
        known=np.zeros(len(observed)),
        profile=layout.profile,
        spacing=layout.axis.spacing,
        moves=layout.wiring.moves,
        n_mixing=layout.wiring.n_mixing,
        loads=layout.wiring.loads,
        pairs=layout.wiring.pairs,
        noisy=layout.wiring.noisy,
        carried=carried,
        fold_after=_determined_after(Q[:, : len(moving)]),
    )
    return Frame(
        components=components,
        layout=layout,
        design=design,
        kept=kept,
        reported=reported,
        Q=Q,
        to_coefficients=to_coefficients,
        log_determinant=float(np.log(np.abs(np.diag(R))).sum()),
        notices=(*notices, *left_out),
    )


def _determined_after(Q: Floats) -> int:
    """Count the observations that pin these orthonormal columns down with few digits lost."""
    count = 4 * (Q.shape[1] // 2 + 2)
    while Q.shape[1] and count < len(Q):
        if np.linalg.eigvalsh(Q[:count].T @ Q[:count])[0] > 1e-5:
            return count
        count *= 2
    return 0
