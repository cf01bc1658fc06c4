"""Priors on hyperparameters."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from dlm.arrays import Floats

Reference = Literal["mean", "sd", "range", "residual"]
# Of a slab's scale. It rounds the corner between spike and slab, so that the posterior is smooth.
_SOFTNESS = 0.05
_LEAN = 0.25  # towards the slab. At even odds, intervals under long memory held only 90 %.


@dataclass(frozen=True)
class Marginal:
    """A normal cut to [lower, upper], on the value or its log; uniform if sd is infinite."""

    mean: float
    sd: float
    lower: float = -math.inf
    upper: float = math.inf
    logarithmic: bool = False
    rectified: bool = False  # Whether its negative values are all moved to just above zero.

    def at(self, z: Floats) -> Floats:
        """The values at the quantiles where a standard normal has `z`.

        Samplers work on z: there every prior is the same, and has no edges.
        """
        if math.isinf(self.sd):
            return self.lower + (self.upper - self.lower) * ndtr(z)
        if self._cut:
            lost_below, lost_above, mass = self._cut
            # Count from the nearer tail, where the probability has digits to spare.
            below, above = lost_below + ndtr(z) * mass, lost_above + ndtr(-z) * mass
            z = np.copysign(ndtri(np.minimum(below, above)), below - above)
        values = self.mean + self.sd * z
        if self.rectified:
            return (np.sqrt(values * values + (_SOFTNESS * self.sd) ** 2) + values) / 2
        return np.exp(values) if self.logarithmic else values

    @cached_property
    def _cut(self) -> tuple[float, float, float] | None:
        """The normal's mass below the limits, above them and between them; None if it has none."""
        lower, upper = self.lower, self.upper
        if self.logarithmic:
            lower, upper = math.log(lower) if lower > 0 else -math.inf, math.log(upper)
        if self.rectified:
            softness = (_SOFTNESS * self.sd) ** 2
            lower = lower - softness / (4 * lower) if lower > 0 else -math.inf
            upper -= softness / (4 * upper)
        if math.isinf(lower) and math.isinf(upper):
            return None
        a, b = (lower - self.mean) / self.sd, (upper - self.mean) / self.sd
        return ndtr(a), ndtr(-b), ndtr(b) - ndtr(a) if a < 0 else ndtr(-a) - ndtr(-b)

    def log_density_of_log(self, values: Floats) -> Floats:
        """Return the log density of the values' logarithms, if the prior is not `logarithmic`.

        It holds up to a constant, and within the limits.
        """
        bend = (_SOFTNESS * self.sd) ** 2 / (4 * values) if self.rectified else 0.0
        return np.log(values + bend) - 0.5 * ((values - bend - self.mean) / self.sd) ** 2


@dataclass(frozen=True)
class Prior:
    """The numbers of a prior are absolute, or multiples of what `relative_to` names: the `mean`,
    `sd` or `range` of the observations, or the sd of their least-squares `residual`.

    With `per="record"` they state how far a random walk strays over the whole record, so that
    they mean the same at any sampling; with a number, they are for steps of that length.
    """

    _: KW_ONLY
    relative_to: Reference | None = None
    per: Literal["step", "record"] | float = "step"

    def __post_init__(self) -> None:
        if self.relative_to not in (None, "mean", "sd", "range", "residual"):
            raise ValueError(
                f"relative_to is mean, sd, range or residual, not {self.relative_to!r}."
            )
        if self.per not in ("step", "record") and (isinstance(self.per, str) or not self.per > 0):
            raise ValueError(f"per is step, record or a length of time, not {self.per!r}.")
        marginal = self.marginal(1.0)
        if not (
            marginal.sd > 0 and marginal.lower < marginal.upper and math.isfinite(marginal.mean)
        ):
            raise ValueError(f"{self} needs a positive, finite width, and lower below upper.")

    def marginal(self, unit: float) -> Marginal:
        """Return the distribution of the value, with its numbers multiplied by `unit`."""
        raise NotImplementedError


@dataclass(frozen=True)
class LogNormal(Prior):
    """A prior whose logarithm is normal, which suits an sd whose size is only roughly known.

    Args:
        median: Its median, in the units of the parameter.
        spread: The sd of its logarithm.
        upper: A value at which it is cut off.
        relative_to: None for absolute numbers; else they are multiples of the data's `mean`, `sd`
            or `range`, or of the sd of their least-squares `residual`.
        per: What a random walk's sd is stated for: one `step`, the `record`, or a length of time.
    """

    median: float
    spread: float = 1.0
    upper: float = math.inf

    def marginal(self, unit: float) -> Marginal:
        centre = math.log(self.median * unit) if self.median > 0 else math.nan
        return Marginal(centre, self.spread, 0.0, self.upper * unit, logarithmic=True)


@dataclass(frozen=True)
class HalfNormal(Prior):
    """A prior that is the positive half of a normal distribution about zero.

    Args:
        scale: The sd of that normal, in the units of the parameter.
        relative_to: None for absolute numbers; else they are multiples of the data's `mean`, `sd`
            or `range`, or of the sd of their least-squares `residual`.
        per: What a random walk's sd is stated for: one `step`, the `record`, or a length of time.
    """

    scale: float

    def marginal(self, unit: float) -> Marginal:
        return Marginal(0.0, self.scale * unit, 0.0)


@dataclass(frozen=True)
class SpikeAndSlab(Prior):
    """A prior that lets the data switch a term off: a normal whose negative part is moved to zero.

    The value is (x + √(x² + 0.05²)) / 2 times `scale`, for a normal x with a mean of 0.25 and an sd
    of 1. So it is next to zero with a probability of 0.4.

    Args:
        scale: The sd of the normal, in the units of the parameter.
        relative_to: None for absolute numbers; else they are multiples of the data's `mean`, `sd`
            or `range`, or of the sd of their least-squares `residual`.
        per: What a random walk's sd is stated for: one `step`, the `record`, or a length of time.
    """

    scale: float

    def marginal(self, unit: float) -> Marginal:
        """Return the distribution of the value, with its numbers multiplied by `unit`."""
        return Marginal(_LEAN * self.scale * unit, self.scale * unit, 0.0, rectified=True)


@dataclass(frozen=True)
class TruncatedNormal(Prior):
    """A normal prior that is cut to a range.

    Args:
        mean: The mean before the cut, in the units of the parameter.
        sd: The standard deviation before the cut.
        lower: The least value.
        upper: The greatest value.
        relative_to: None for absolute numbers; else they are multiples of the data's `mean`, `sd`
            or `range`, or of the sd of their least-squares `residual`.
        per: What a random walk's sd is stated for: one `step`, the `record`, or a length of time.
    """

    mean: float
    sd: float
    lower: float = -math.inf
    upper: float = math.inf

    def marginal(self, unit: float) -> Marginal:
        return Marginal(self.mean * unit, self.sd * unit, self.lower * unit, self.upper * unit)


@dataclass(frozen=True)
class Uniform(Prior):
    """A prior that is flat over a range.

    Args:
        lower: The least value, in the units of the parameter.
        upper: The greatest value.
        relative_to: None for absolute numbers; else they are multiples of the data's `mean`, `sd`
            or `range`, or of the sd of their least-squares `residual`.
        per: What a random walk's sd is stated for: one `step`, the `record`, or a length of time.
    """

    lower: float
    upper: float

    def marginal(self, unit: float) -> Marginal:
        middle = (self.lower + self.upper) / 2
        return Marginal(middle * unit, math.inf, self.lower * unit, self.upper * unit)
