"""Inequality constraints, tested against the data and relaxed until it supports them.

This is our reading of Algorithms 1 and 2 of Didova et al. (2016); docs/models.md states it.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from dlm.arrays import Floats
from dlm.estimation.multistart import Optimum

SIGNIFICANCE = 0.05
RELAXATIONS = 10

# The best point within lower and upper limits on ψ.
Solver = Callable[[Floats, Floats], Optimum]


class Constrained(NamedTuple):
    optimum: Optimum
    lower: Floats
    upper: Floats
    relaxed: float
    binding: list[int]
    ratio: float
    p_value: float


def constrain(
    solve: Solver, free: Optimum, errors: Floats, lower: Floats, upper: Floats
) -> Constrained:
    """`errors` are the standard errors of the unconstrained ψ; NaN where there is none."""
    for relaxed in np.arange(RELAXATIONS) / RELAXATIONS:
        low = np.where(free.point < lower, _towards(lower, free.point, relaxed), lower)
        high = np.where(free.point > upper, _towards(upper, free.point, relaxed), upper)
        if not _violations(free, low, high).any():
            break
        if (_violations(free, low, high) >= errors).any():
            continue  # no point within these limits can pass the basic test
        optimum = solve(low, high)
        if (np.abs(optimum.point - free.point) >= errors).any():
            continue
        binding = _binding(solve, free, low, high)
        ratio = max(2 * (optimum.value - free.value), 0.0)
        p_value = float(chdtrc(len(binding), ratio))
        if p_value > SIGNIFICANCE:
            return Constrained(optimum, low, high, float(relaxed), binding, ratio, p_value)
    relaxed = float(_violations(free, lower, upper).any())
    low, high = np.minimum(lower, free.point), np.maximum(upper, free.point)
    return Constrained(free, low, high, relaxed, [], 0.0, 1.0)


def _towards(limit: Floats, point: Floats, fraction: float) -> Floats:
    return (1 - fraction) * limit + fraction * point


def _violations(optimum: Optimum, lower: Floats, upper: Floats) -> Floats:
    return np.abs(optimum.point - np.clip(optimum.point, lower, upper))


def _binding(solve: Solver, free: Optimum, lower: Floats, upper: Floats) -> list[int]:
    """Apply the worst violated constraint until all hold, then drop those made superfluous."""

    def violations_with(applied: Collection[int]) -> Floats:
        used = np.isin(np.arange(len(lower)), list(applied))
        optimum = (
            solve(np.where(used, lower, -np.inf), np.where(used, upper, np.inf))
            if applied
            else free
        )
        return _violations(optimum, lower, upper)

    applied: list[int] = []
    while (violations := violations_with(applied)).any():
        applied.append(int(violations.argmax()))
    for k in applied[:-1]:
        if not violations_with(set(applied) - {k}).any():
            applied.remove(k)
    return applied
