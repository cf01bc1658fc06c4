"""Where the likelihood's maximum is looked for: the bounds of Didova et al. (2016)."""

import math
from dataclasses import dataclass

import numpy as np

from dlm.arrays import Bools, Floats
from dlm.components.block import StateBlock
from dlm.system import System

_AS_ZERO = 1e-7  # of a standard deviation's natural size
_EDGE = 1e-4  # kept between a bounded parameter and its limit


@dataclass(frozen=True)
class SearchSpace:
    """In the coordinates ψ: the logarithm of a standard deviation, and any other value itself."""

    names: list[str]
    is_log: Bools
    lower: Floats
    upper: Floats
    start_lower: Floats
    start_upper: Floats

    def values(self, psi: Floats) -> Floats:
        return np.where(self.is_log, np.exp(np.where(self.is_log, psi, 0)), psi)

    def coordinate(self, k: int, value: float) -> float:
        if not self.is_log[k]:
            return value
        return math.log(value) if value > 0 else -math.inf


def limits_of(system: System, name: str) -> tuple[float, float]:
    """Those of its prior; a standard deviation that was given none has only its own bounds."""
    slot, prior = system.layout.slots[name], system.priors[name]
    return (
        (slot.lower, slot.upper)
        if slot.is_scale and slot.is_default
        else (prior.lower, prior.upper)
    )


def search_space(system: System) -> SearchSpace:
    steps = system.layout.axis.steps[system.observed]
    ceilings = least_squares_bounds(system)
    rows = []
    for name in system.free:
        slot = system.layout.slots[name]
        lower, upper = limits_of(system, name)
        is_log = slot.is_scale or math.isinf(upper)
        if is_log:
            size = system.scale * slot.unit if slot.is_scale else 1.0
            visible = size * (steps[-1] - steps[0]) ** -slot.growth
            if ceilings.get(name, 0) > lower:
                upper = min(upper, ceilings[name])
            upper = min(upper, 1e4 * max(size, lower))
            lower = max(lower, _AS_ZERO * min(visible, upper))
            starts = np.clip([0.02 * min(visible, upper), 2 * size], lower, upper)
            rows.append((True, *np.log([lower, upper, *starts])))
        else:
            edge = _EDGE * (upper - lower)
            rows.append((False, lower + edge, upper - edge, lower + 500 * edge, upper - 500 * edge))
    is_log, *limits = np.array(rows).T
    return SearchSpace(system.free, is_log.astype(bool), *limits)


def least_squares_bounds(system: System) -> dict[str, float]:
    """White noise is no larger than the least-squares residuals, and a harmonic's noise no larger
    than the scatter of its amplitude between sliding windows."""
    blocks = system.layout.blocks
    harmonics = [block for block in blocks if block.period]
    bounds = {
        slot.name: system.references["residual"]
        for block in blocks
        if block.name == "white"
        for slot in block.slots
        if slot.is_scale
    }
    if any(block.n_states for block in harmonics):
        for block, scatter in zip(harmonics, _amplitude_scatter(system, harmonics), strict=True):
            name = block.slots[0].name
            bounds[name] = max(bounds.get(name, 0.0), scatter)
    # A parameter that another kind of component shares is not bound by this one.
    others = [block for block in blocks if not block.period and block.name != "white"]
    shared = {slot.name for block in others for slot in block.slots}
    return {name: bound for name, bound in bounds.items() if name not in shared}


def _amplitude_scatter(system: System, harmonics: list[StateBlock]) -> Floats:
    """Over windows from two of the longest periods up to the whole record; 0 if there are few."""
    times = system.layout.axis.times[system.observed]
    waves = np.column_stack([c.values for block in harmonics for c in block.columns])[
        system.observed
    ]
    owner = np.repeat(np.arange(len(harmonics)), [len(block.columns) for block in harmonics])
    detrended = system.residuals[system.observed]
    detrended = detrended + waves @ _wave_coefficients(system, harmonics)
    span, shortest = times[-1] - times[0], 2 * max(block.period or 0 for block in harmonics)
    amplitudes = []
    for length in np.geomspace(shortest, span, 6) if span > shortest else ():
        for begin in np.linspace(
            times[0], times[-1] - length, min(int(4 * span / length) - 3, 100)
        ):
            window = slice(*np.searchsorted(times, [begin, begin + length]))
            if len(times[window]) >= 2 * len(owner):
                fitted = np.linalg.lstsq(waves[window], detrended[window], rcond=1e-3)[0]
                amplitudes.append(np.sqrt(np.bincount(owner, fitted**2)))
    return np.std(amplitudes, axis=0) if len(amplitudes) > 3 else np.zeros(len(harmonics))


def _wave_coefficients(system: System, harmonics: list[StateBlock]) -> Floats:
    fitted = dict(zip((c.name for c in system.layout.columns), system.basis[:, -1], strict=True))
    return np.array([fitted[column.name] for block in harmonics for column in block.columns])
