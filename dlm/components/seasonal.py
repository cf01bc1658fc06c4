"""Cycles of known period."""

from dataclasses import dataclass, replace

import numpy as np

from dlm.arrays import Values
from dlm.axis import Epochs
from dlm.components.block import (
    Column,
    Entries,
    StateBlock,
    coefficient_readout,
    companion,
    companion_entries,
    picker,
    random_walks,
    stateless,
)
from dlm.model import Component
from dlm.parameters import DRIFT, Setting, Slot, scale


@dataclass(frozen=True)
class Harmonics(Component):
    """A cycle made of sines and cosines, whose coefficients may drift.

    Args:
        period: The length of the cycle, in the units of the times.
        count: The number of harmonics.
        sigma: The sd of a coefficient's drift in one step, in the data's units. 0 keeps the cycle
            constant; a prior, or None for the default one, has it estimated.
        separate: Whether each harmonic has a `sigma` of its own.
        name: The name of its series.
    """

    period: float = 1.0
    count: int = 2
    sigma: Setting = None
    separate: bool = False
    name: str = "seasonal"

    def __post_init__(self) -> None:
        if not (self.period > 0 and self.count >= 1):
            raise ValueError("Harmonics need a positive period and a count of at least 1.")

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        sigma = scale(self.sigma, f"sigma_{self.name}", DRIFT, growth=0.5)
        return [
            self._harmonic(
                axis, k, replace(sigma, name=f"{sigma.name}_{k}") if self.separate else sigma
            )
            for k in range(1, self.count + 1)
        ]

    def _harmonic(self, axis: Epochs, k: int, sigma: Slot) -> StateBlock:
        n, label, period = len(axis), f"{self.name}_{k}", self.period / k
        steps = period / axis.step
        if axis.regular and abs(steps - 2) < 1e-6:
            # At half the sampling rate only one wave is left, which changes sign at every step.
            waves = {"cos": (-1.0) ** (axis.steps + np.floor(axis.times[0] / axis.step + 0.25))}
        elif steps < (2 if axis.regular else 2.05):
            notice = (
                f"Harmonic {k} of {self.name} is left out: its period, {period:.4g}, is too short "
                f"for steps of {axis.step:.4g}."
            )
            return StateBlock(self.name, stateless(n), notices=(notice,))
        else:
            # In the frame that turns with the harmonic, its transition is the identity.
            angle = 2 * np.pi * (axis.times[0] % period / period + axis.steps / steps)
            waves = {"cos": np.cos(angle), "sin": np.sin(angle)}
        drifts = not sigma.is_zero
        return StateBlock(
            self.name,
            np.column_stack(list(waves.values())) if drifts else stateless(n),
            tuple(
                Column(f"{label}_{wave}", values, i if drifts else None)
                for i, (wave, values) in enumerate(waves.items())
            ),
            readouts={
                f"{label}_{wave}": coefficient_readout(n, len(waves), i, drifts)
                for i, wave in enumerate(waves)
            },
            period=period,
            **random_walks(sigma, len(waves), axis.gaps),
        )


@dataclass(frozen=True)
class DummySeasonal(Component):
    """A cycle with a free effect for each step. The effects of a whole cycle sum to a shock.

    Args:
        seasons: The number of steps in the cycle.
        sigma: The sd of that shock, in the data's units: a number, a prior, or None to estimate.
        name: The name of its series.
    """

    seasons: int = 12
    sigma: Setting = None
    name: str = "seasonal"

    def __post_init__(self) -> None:
        if self.seasons < 2:
            raise ValueError("A dummy seasonal needs at least 2 seasons.")

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        axis.require_regular("A dummy seasonal", "use harmonics")
        sigma = scale(self.sigma, f"sigma_{self.name}", DRIFT, growth=0.5)
        n, size = len(axis), self.seasons - 1
        season = np.arange(n) % self.seasons
        columns = tuple(
            Column(
                f"initial_{self.name}_{i + 1}",
                (season == i) * 1.0 - (season == i + 1),
                None if sigma.is_zero else i,
            )
            for i in range(size)
        )
        if sigma.is_zero:
            return [StateBlock(self.name, stateless(n), columns, (sigma,))]

        def entries(values: Values) -> Entries:
            return Entries(companion_entries([-1.0] * size), [values[sigma.name]])

        design = picker(n, size, 0)
        return [
            StateBlock(self.name, design, columns, (sigma,), companion(size), ((0, 0),), entries)
        ]
