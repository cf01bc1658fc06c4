"""The background level."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import binom

from dlm.arrays import Floats, Values
from dlm.axis import Epochs
from dlm.components.block import Column, Entries, Move, Readout, StateBlock, picker
from dlm.model import Component
from dlm.parameters import BEND, Setting, Slot, scale


@dataclass(frozen=True)
class Trend(Component):
    """A local polynomial of degree `order`. The defaults give the integrated random walk.

    `sigma_level` disturbs the level, and `sigma_trend` the highest derivative. `form` is the
    papers' `discrete` one, or the exact sampling of the `continuous` process; left out, it is
    discrete on a regular grid and continuous elsewhere. At order 0 the level is a random walk,
    and `sigma_level` is estimated unless you fix it; at higher orders it is 0 unless you set it.
    """

    order: int = 1
    sigma_trend: Setting = None
    sigma_level: Setting = None
    form: Literal["discrete", "continuous"] | None = None

    def __post_init__(self) -> None:
        if self.order not in range(5):
            raise ValueError(f"The order of a trend is 0 to 4, not {self.order}.")
        if self.form not in (None, "discrete", "continuous"):
            raise ValueError(f"The form of a trend is discrete or continuous, not {self.form!r}.")
        if self.order == 0 and self.sigma_trend not in (None, 0):
            raise ValueError("A trend of order 0 has no slope: set sigma_level, not sigma_trend.")

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        level_setting = 0.0 if self.order and self.sigma_level is None else self.sigma_level
        level = scale(level_setting, "sigma_level", BEND, growth=0.5)
        top = scale(self.sigma_trend if self.order else 0.0, "sigma_trend", BEND, self.order + 0.5)
        stated = ((level, not self.order or self.sigma_level is not None), (top, self.order > 0))
        slots = tuple(slot for slot, is_stated in stated if is_stated)
        discrete = self.form == "discrete" or (self.form is None and axis.regular)
        if discrete and not top.is_zero:
            axis.require_regular("The discrete trend", "use form: continuous")
        size = self.order + 1
        states = size if not top.is_zero else int(not level.is_zero)
        basis = np.stack([_power(axis.steps, k, discrete) for k in range(size)], axis=1)
        names = ("level", "slope", "curvature", "third_derivative", "fourth_derivative")
        readouts = {}
        if self.order:
            rate = np.column_stack([np.zeros(len(axis)), basis[:, :-1]])
            readouts["slope"] = Readout(picker(len(axis), states, 1) / axis.step, rate / axis.step)
        return [
            StateBlock(
                "level",
                picker(len(axis), states, 0),
                tuple(
                    Column(f"initial_{names[k]}", basis[:, k], k if k < states else None)
                    for k in range(size)
                ),
                slots,
                readouts=readouts,
                **_dynamics(states, level, top, discrete, axis.gaps),
            )
        ]


def _power(steps: Floats, k: int, discrete: bool) -> Floats:
    """How the k-th derivative, or difference, at the start has moved the level."""
    return binom(steps, k) if discrete and k > 1 else steps**k / math.factorial(k)


def _dynamics(states: int, level: Slot, top: Slot, discrete: bool, gaps: Floats) -> dict[str, Any]:
    reach = 2 if discrete else states
    moves = tuple(Move(i, j) for i in range(states) for j in range(i + 1, min(i + reach, states)))
    factors = [gaps ** (j - i) / math.factorial(j - i) for i, j, _ in moves]
    # (state, shock, parameter, factor)
    loads: list[tuple[int, int, str, Any]] = []
    if not top.is_zero and discrete:
        loads.append((states - 1, 0, top.name, 1.0))
    elif not top.is_zero:
        # State i is white noise integrated `depth[i]` times more than the last state.
        depth = np.arange(states)[::-1]
        factorials = np.array([math.factorial(k) for k in depth])
        root = np.linalg.cholesky(1 / (depth[:, None] + depth + 1)) / factorials[:, None]
        loads += [
            (i, j, top.name, root[i, j] * gaps ** (depth[i] + 0.5))
            for i in range(states)
            for j in range(i + 1)
        ]
    if not level.is_zero:
        loads.append((0, loads[-1][1] + 1 if loads else 0, level.name, np.sqrt(gaps)))

    def entries(values: Values) -> Entries:
        return Entries(factors, [values[name] * factor for _, _, name, factor in loads])

    return {"moves": moves, "loads": tuple(load[:2] for load in loads), "entries": entries}
