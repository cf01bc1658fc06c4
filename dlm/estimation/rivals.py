"""Coordinates for noises that compete for one variance.

The data fix the total of such noises well and their shares badly, which bends the posterior into
an L. In terms of the total and the shares it is nearly round. The change has a constant Jacobian,
so it is exact whatever the priors are.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dlm.arrays import Floats
from dlm.components.block import StateBlock
from dlm.system import System


@dataclass(frozen=True)
class Rivals:
    places: list[int]  # of the fast noises among the free parameters; the last holds the total
    centres: Floats  # The logarithm of each one's sd is about centre + spread z.
    spreads: Floats
    total: float  # the sd of the shocks that all noises together are expected to have
    slow: dict[int, float]  # the places of slow noises, and what part of the total a unit takes

    def to_prior(self, x: Floats, taken: Floats | float) -> Floats:
        """Return the z of the fast noises, from their coordinates; both are (noise, point).

        `taken` is the sum of the squared parts of the total that the slow noises have.
        """
        logs = self.centres[:, None] + self._to_ratios @ x[:-1]
        top = logs.max(axis=0)
        logs -= top + np.log(np.exp(2 * (logs - top)).sum(axis=0)) / 2
        logs += math.log(self.total) - taken / 2 + self.spreads.max() * x[-1]
        return (logs - self.centres[:, None]) / self.spreads[:, None]

    def leading_share(self, k: int, x: Floats) -> Floats:
        """Return a rising function of ratio k, which levels off once either side dominates."""
        column = self._to_ratios[:, k]
        return np.tanh(
            self.centres[k] - self.centres[k + 1 :].mean() + (column[k] - column[-1]) * x
        )

    @cached_property
    def _to_ratios(self) -> Floats:
        """Coordinate k is the ratio of noise k to the later ones, in units of its prior's sd."""
        count = len(self.places)
        table = np.zeros((count, count - 1))
        for k in range(count - 1):
            later = math.hypot(*self.spreads[k + 1 :]) / (count - k - 1)
            table[k, k] = math.hypot(self.spreads[k], later) * (count - k - 1) / (count - k)
            table[k + 1 :, k] = -table[k, k] / (count - k - 1)
        return table


def find_rivals(system: System) -> Rivals | None:
    """Return the free noises of the model, or None if none of them is fast."""
    fast: dict[str, float] = {}  # what turns each parameter into an sd in the data's units
    slow: dict[str, float] = {}
    for block in system.layout.blocks:
        for slot in block.slots if block.is_noise else ():
            if slot.name not in system.free:
                continue
            if slot.is_scale and (slot.growth or system.priors[slot.name].rectified):
                slow[slot.name] = _shock_size(system, block, slot.name)
            elif slot.is_scale:
                fast[slot.name] = 1.0
            elif block.name == "white" and (known := system.design.known[system.observed].mean()):
                fast[slot.name] = system.scale * math.sqrt(known)
    if not fast:
        return None
    ends = np.array([-1.0, 1.0])
    low, high = np.log([unit * system.priors[name].at(ends) for name, unit in fast.items()]).T
    residuals = system.design.X[system.observed, -1]
    rho = min(float(abs(residuals[1:] @ residuals[:-1]) / (residuals @ residuals)), 0.999)
    total = min(system.scale * math.sqrt(1 - rho**2), float(np.exp(high + high - low).sum()))
    return Rivals(
        places=[system.free.index(name) for name in fast],
        centres=(low + high) / 2,
        spreads=(high - low) / 2,
        total=max(total, float(np.exp(low + low - high).max())),
        slow={system.free.index(name): slow[name] / total for name in slow if name not in fast},
    )


def _shock_size(system: System, block: StateBlock, name: str) -> float:
    """Return the sd of a block's shocks over one step, if its parameter `name` is 1."""
    values = dict.fromkeys(system.free, 0.5) | system.frame.fixed | {name: 1.0}
    return math.hypot(*(float(np.min(load)) for load in block.entries(values).loads))
