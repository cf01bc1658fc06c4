"""Hyperparameters: as a user states them, and as a model holds them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from dlm.priors import LogNormal, Marginal, Prior, SpikeAndSlab


@dataclass(frozen=True)
class Parameter:
    """A hyperparameter with a name of your own, bounds, or both.

    Args:
        name: Its name in the results. Components that use one name share the parameter.
        value: A number, which fixes it, or a prior. Left out, it is the component's default.
        bounds: The least and the greatest value, in its own units; None is no limit.
    """

    name: str | None = None
    value: float | Prior | None = None
    bounds: tuple[float | None, float | None] = (None, None)


Setting = float | Prior | Parameter | None


@dataclass(frozen=True)
class Slot:
    """A hyperparameter in its place in a model."""

    name: str
    value: float | Prior
    lower: float
    upper: float
    is_scale: bool  # a standard deviation, in the data's units
    growth: float = 0.0  # over n steps, its effect grows like n to this power
    unit: float = 1.0  # turns a prior that is relative to the data into the parameter's units
    is_default: bool = True

    @property
    def is_zero(self) -> bool:
        return self.value == 0

    def marginal(
        self, references: Mapping[str, float], step: float, record_steps: float
    ) -> Marginal:
        assert isinstance(self.value, Prior)
        per = self.value.per
        steps = {"step": 1.0, "record": record_steps}[per] if isinstance(per, str) else per / step
        unit = steps**-self.growth
        if self.value.relative_to == "mean" and looks_like_anomalies(
            references["mean"], references["sd"]
        ):
            raise ValueError(ANOMALY_MESSAGE.format(name=self.name))
        if self.value.relative_to:
            unit *= references[self.value.relative_to] * self.unit
        marginal = self.value.marginal(unit)
        lower, upper = max(marginal.lower, self.lower), min(marginal.upper, self.upper)
        if lower >= upper:
            raise ValueError(f"The prior of {self.name} lies outside [{self.lower}, {self.upper}].")
        return replace(marginal, lower=lower, upper=upper)


ANOMALY_MESSAGE = (
    "The prior of {name} is relative to the mean of the data, but that mean is negative or near "
    "zero, as it is for anomalies. Fit the absolute values, use the climate preset, or give "
    "{name} a prior that is absolute or relative to the sd."
)


def looks_like_anomalies(mean: float, sd: float) -> bool:
    return mean <= 0.5 * sd


def number(setting: Setting, name: str, default: float | Prior, lower: float, upper: float) -> Slot:
    """A parameter without units, which makes sense between `lower` and `upper`."""
    given = setting if isinstance(setting, Parameter) else Parameter(value=setting)
    value = default if given.value is None else given.value
    name, (least, most) = given.name or name, given.bounds
    lower, upper = (
        (lower if least is None else max(lower, least)),
        (upper if most is None else min(upper, most)),
    )
    if not isinstance(value, Prior) and not (math.isfinite(value) and lower <= value <= upper):
        raise ValueError(f"{name} must lie between {lower:g} and {upper:g}, not at {value}.")
    return Slot(name, value, lower, upper, is_scale=False, is_default=given.value is None)


def scale(
    setting: Setting, name: str, default: Prior, growth: float = 0.0, unit: float = 1.0
) -> Slot:
    """A standard deviation."""
    slot = number(setting, name, default, 0.0, math.inf)
    return replace(slot, is_scale=True, growth=growth, unit=unit)


def merge(slots: Iterable[Slot]) -> dict[str, Slot]:
    """One slot for each name: a stated value wins over a default, and bounds add up."""
    merged: dict[str, Slot] = {}
    for slot in slots:
        other = merged.setdefault(slot.name, slot)
        if other is slot:
            continue
        clash = not (slot.is_default or other.is_default) and slot.value != other.value
        if clash or slot.is_scale != other.is_scale:
            raise ValueError(
                f"Two components state the parameter {slot.name} differently. State it once to "
                "share it, or give one of them another name."
            )
        merged[slot.name] = replace(
            slot if other.is_default and not slot.is_default else other,
            lower=max(slot.lower, other.lower),
            upper=min(slot.upper, other.upper),
        )
    return merged


# The default priors; docs/validation.md has their calibration.
# Past 200, a level could only be chasing the short wiggles of data that were smoothed.
BEND = LogNormal(1.5, 2.5, 200.0, relative_to="residual", per="record")
DRIFT = LogNormal(0.3, 1.5, relative_to="residual", per="record")
NOISE = LogNormal(0.5, 1.5, relative_to="residual")
# Slow noise that is always on would widen every interval by half.
SLOW = SpikeAndSlab(1.5, relative_to="residual")
