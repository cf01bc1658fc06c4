"""Blocks put side by side: the model on given epochs, before there are any data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dlm.arrays import Bools, Floats, Ints, Values
from dlm.axis import Epochs
from dlm.components.block import Column, Readout, StateBlock
from dlm.kernel import lanes
from dlm.kernel.inputs import Tables
from dlm.memo import Memo
from dlm.parameters import Slot, merge
from dlm.wiring import Wiring, wire


class Sparse(NamedTuple):
    """A series: the sum over k of weights[t, k] [states | coefficients][sources[k]]."""

    sources: Ints
    weights: Floats


@dataclass(frozen=True)
class Layout:
    axis: Epochs
    blocks: Sequence[StateBlock]
    memo: Memo = field(default_factory=lambda: Memo(256))  # for what else depends on it alone

    @classmethod
    def of(cls, axis: Epochs, blocks: Sequence[StateBlock]) -> "Layout":
        """Return the layout of the blocks, with the noises scaled as any block asks."""
        size = np.sqrt(cls(axis, blocks).profile)[:, None]
        return cls(axis, [replace(b, design=b.design * size) if b.is_noise else b for b in blocks])

    def __post_init__(self) -> None:
        names = [column.name for column in self.columns]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"Two components have a coefficient {name}; rename or remove one.")
        for block in self.blocks:
            is_trend = bool(block.columns) and block.columns[0].name == "initial_level"
            if block.name in ("level", "slope", "signal", "total") and not is_trend:
                raise ValueError(
                    f"The name {block.name} is taken; call the component something else."
                )

    @cached_property
    def slots(self) -> dict[str, Slot]:
        return merge(slot for block in self.blocks for slot in block.slots)

    @cached_property
    def columns(self) -> list[Column]:
        """Every block's columns, with `state` counted over the whole model."""
        return [
            column if column.state is None else column._replace(state=column.state + first)
            for block, first in self._placed()
            for column in block.columns
        ]

    @cached_property
    def Z(self) -> Floats:
        return np.ascontiguousarray(np.hstack([block.design for block in self.blocks]))

    @cached_property
    def profile(self) -> Floats:
        """The factor on the variance of the noise at each epoch."""
        factors = [block.profile for block in self.blocks if block.profile is not None]
        return np.prod([np.ones(len(self.axis)), *factors], axis=0)

    @cached_property
    def X(self) -> Floats:
        return np.array([column.values for column in self.columns]).reshape(-1, len(self.axis)).T

    @cached_property
    def wiring(self) -> Wiring:
        return wire(self._placed(), self.Z.shape[1])

    @cached_property
    def _readouts(self) -> dict[str, list[tuple[Floats, int]]]:
        """The weights of each series, in parts, each with the first of its sources."""
        found: dict[str, list[tuple[Floats, int]]] = {}
        column, m = 0, self.Z.shape[1]
        for block, state in self._placed():
            own = Readout(block.design, self.X[:, column : column + len(block.columns)])
            names = [block.name, "total", *([] if block.is_noise else ["signal"])]
            for name, readout in {**dict.fromkeys(names, own), **block.readouts}.items():
                for part in ((readout.states, state), (readout.columns, m + column)):
                    if part[0].size:
                        found.setdefault(name, []).append(part)
            column += len(block.columns)
        return found

    @property
    def series(self) -> list[str]:
        return list(self._readouts)

    def readout(self, name: str) -> Sparse:
        if name not in self._readouts:
            raise KeyError(f"The model has no series {name!r}; it has {', '.join(self.series)}.")

        def make() -> Sparse:
            parts = self._readouts[name]
            sources = np.array([first + k for part, first in parts for k in range(part.shape[1])])
            weights = np.concatenate([part for part, _ in parts], axis=1)
            used = weights.any(axis=0)
            return Sparse(sources[used], weights[:, used])

        return self.memo.get(("readout", name), make)

    @cached_property
    def level_states(self) -> Bools:
        """Which of the states belong to the level."""
        flags = [block.name == "level" for block in self.blocks]
        return np.repeat(flags, [block.n_states for block in self.blocks])

    @cached_property
    def drifting(self) -> dict[str, str]:
        """The series of each coefficient that drifts."""
        names = [column.name for column in self.columns if column.state is not None]
        return {n: s for n in names for s in (n, f"{n}_coefficient") if s in self._readouts}

    def is_static(self, name: str) -> bool:
        """Tell whether a series depends on constant coefficients alone."""
        return min(self.readout(name).sources.tolist(), default=np.inf) >= self.Z.shape[1]

    def constant_part(self, name: str) -> Sparse:
        """Return the weights that a series gives to constant coefficients, and their columns."""
        (sources, weights), states = self.readout(name), self.Z.shape[1]
        return self.memo.get(
            ("constant", name),
            lambda: Sparse(sources[sources >= states] - states, weights[:, sources >= states]),
        )

    @cached_property
    def signal_terms(self) -> list[str]:
        """The series whose sum is the signal."""
        terms = {block.name for block in self.blocks if block.columns}
        return [name for name in self.series if name in terms]

    def tables(self, values: Values, batches: int, dtype: type = float) -> Tables:
        """The kernel's tables, from values of shape (batches, 1, lane) or numbers."""
        spacings, m, wiring = len(self.axis.gaps), self.Z.shape[1], self.wiring
        shapes = ((spacings, len(wiring.moves)), (spacings, len(wiring.loads)), (m, m), (2,))
        T, G, P0, H = lanes.zeros_of_shapes([(batches, *shape) for shape in shapes], dtype)
        move_places, load_places = iter(wiring.move_places), iter(wiring.load_places)
        for block, first in self._placed():
            entries = block.entries(values)
            for value in entries.moves:
                T[:, :, next(move_places)] = value
            for value in entries.loads:
                G[:, :, next(load_places)] = value
            for (i, j), value in entries.initial.items():
                P0[:, first + i, first + j, None] = value
            if block.is_noise:
                H[:, :1] += entries.white
                H[:, 1:] += entries.white_factor
        return Tables(T, G, P0, H)

    def _placed(self) -> Iterator[tuple[StateBlock, int]]:
        first = 0
        for block in self.blocks:
            yield block, first
            first += block.n_states
