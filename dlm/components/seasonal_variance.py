"""Noise whose variance follows the season."""

from dataclasses import dataclass, replace

import numpy as np

from dlm.arrays import Floats
from dlm.axis import Epochs
from dlm.components.block import StateBlock, stateless
from dlm.model import Component

# Of the mean square. A season with no scatter at all, like an ice-free summer, would otherwise
# get all the weight.
_FLOOR = 0.01
_ROUNDS = 12


@dataclass(frozen=True)
class SeasonalVariance(Component):
    """Makes the variance of every estimated noise follow the season. Given uncertainties stay.

    The logarithm of the variance is a sum of harmonics, which are fitted to the squares of the
    least-squares residuals and then held fixed. The noises' own sigmas are those of a mean season.

    Args:
        period: The length of the cycle, in the units of the times.
        count: The number of harmonics.
        coefficients: The constant, the cosines' and the sines'; left out, they are fitted.
    """

    period: float = 1.0
    count: int = 2
    coefficients: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if not (self.period > 0 and self.count >= 1):
            raise ValueError(
                "A seasonal variance needs a positive period and a count of at least 1."
            )
        if self.coefficients is not None and len(self.coefficients) != 1 + 2 * self.count:
            raise ValueError(f"{self.count} harmonics need {1 + 2 * self.count} coefficients.")

    def selected(self, residuals: Floats, axis: Epochs) -> Component:
        """Return this component with coefficients that fit the `residuals` on the `axis`."""
        seen = np.isfinite(residuals)
        squares = residuals[seen] ** 2
        if self.coefficients is not None or not squares.any():
            return self
        squares, waves = squares / squares.mean() + _FLOOR, self._waves(axis)[seen]
        # Waves that the epochs do not resolve, as in annual data, get no weight.
        inverse = np.linalg.pinv(waves, rcond=0.02)
        coefficients = inverse @ np.log(squares)
        for _ in range(_ROUNDS):  # Fisher's scoring for a gamma regression with a log link.
            step = inverse @ (squares * np.exp(-waves @ coefficients) - 1)
            coefficients += step / max(np.abs(waves @ step).max(), 1.0)
        coefficients[0] -= np.log(np.exp(waves @ coefficients).mean())
        return replace(self, coefficients=tuple(coefficients.tolist()))

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        """Return a block with no states, which scales the noises on the `axis`."""
        stated = self.coefficients
        profile = None if stated is None else np.exp(self._waves(axis) @ stated)
        return [
            StateBlock("seasonal_variance", stateless(len(axis)), profile=profile, is_noise=True)
        ]

    def _waves(self, axis: Epochs) -> Floats:
        angles = np.outer(
            2 * np.pi * (axis.times % self.period) / self.period, range(1, self.count + 1)
        )
        return np.column_stack([np.ones(len(axis)), np.cos(angles), np.sin(angles)])
