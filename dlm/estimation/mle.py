"""Maximum likelihood, after Didova et al. (2016)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dlm.arrays import Floats
from dlm.estimation.constraints import constrain
from dlm.estimation.estimate import ConstraintTest, Estimate
from dlm.estimation.multistart import Optimum, minimize_from
from dlm.estimation.search import SearchSpace, limits_of, search_space
from dlm.kernel.lanes import WIDTH
from dlm.likelihood import NOT_FINITE
from dlm.smoothing import loglik_and_score
from dlm.summary import Z95, Summary
from dlm.system import System

_UNUSABLE = 1e30  # the optimiser needs a finite value to back away from


@dataclass(frozen=True)
class MLE:
    """Maximise the likelihood from `starts` random points. Of priors, only their limits count.

    `constraints` are (lower, upper) limits by parameter, None for none. Unlike the bounds of a
    `Parameter` they are tested, and relaxed as far as the data demand.
    """

    starts: int = 16
    constraints: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.starts < 1:
            raise ValueError("starts must be at least 1.")
        for name, (lower, upper) in self.constraints.items():
            if lower is not None and upper is not None and lower > upper:
                raise ValueError(f"The constraint on {name} has its lower limit above its upper.")

    def estimate(self, system: System, rng: np.random.Generator) -> Estimate:
        """Return the hyperparameters of `system`, from starts that `rng` draws."""
        space = search_space(system)
        objective = _Objective(system, space)
        starts = rng.uniform(space.start_lower, space.start_upper, (self.starts, len(space.names)))

        def solve(lower: Floats, upper: Floats) -> Optimum:
            # A constraint beyond the search space takes the space with it.
            low, high = np.clip(space.lower, lower, upper), np.clip(space.upper, lower, upper)
            return min(minimize_from(objective, starts, low, high), key=lambda each: each.value)

        lower, upper = self._limits(space)
        best, test = solve(space.lower, space.upper), None
        if best.value >= _UNUSABLE:
            raise ValueError(NOT_FINITE)
        errors, remaining = objective.curvature(best.point, space.lower, space.upper)
        if self.constraints:
            outcome = constrain(solve, best, errors, lower, upper)
            best = outcome.optimum
            limits = np.maximum(outcome.lower, space.lower), np.minimum(outcome.upper, space.upper)
            errors, remaining = objective.curvature(best.point, *limits)
            pairs = zip(
                *space.values(np.array([outcome.lower, outcome.upper])).tolist(), strict=True
            )
            applied = dict(zip(space.names, pairs, strict=True))
            test = ConstraintTest(
                {name: applied[name] for name in self.constraints},
                outcome.relaxed,
                tuple(space.names[k] for k in outcome.binding),
                outcome.ratio,
                outcome.p_value,
            )
        return Estimate(
            point=dict(zip(space.names, space.values(best.point).tolist(), strict=True)),
            converged=remaining < 0.1,
            evaluations=objective.evaluations,
            summaries=_summaries(system, space, best.point, errors),
            constraint_test=test,
        )

    def _limits(self, space: SearchSpace) -> tuple[Floats, Floats]:
        limits = np.tile([[-np.inf], [np.inf]], len(space.names))
        for name, pair in self.constraints.items():
            if name not in space.names:
                raise ValueError(
                    f"{name} is not among the free parameters, {', '.join(space.names)}."
                )
            k = space.names.index(name)
            for side, limit in enumerate(pair):
                if limit is not None:
                    limits[side, k] = space.coordinate(k, limit)
        return limits[0], limits[1]


@dataclass
class _Objective:
    """Minus the log likelihood, over ψ."""

    system: System
    space: SearchSpace
    evaluations: int = 0

    def __call__(self, psi: Floats) -> tuple[Floats, Floats]:
        names, values = self.space.names, self.space.values(psi)
        loglik, score = loglik_and_score(
            self.system, dict(zip(names, values.T, strict=True)), names
        )
        self.evaluations += WIDTH
        usable = np.isfinite(loglik) & np.isfinite(score).all(axis=1)
        gradient = np.where(usable[:, None], -score * np.where(self.space.is_log, values, 1.0), 0.0)
        # Without the constant, when the optimiser stops does not depend on the data's units.
        return np.where(usable, self.system.constant - loglik, _UNUSABLE), gradient

    def curvature(self, psi: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float]:
        """Standard errors from the Hessian, and what log likelihood a Newton step could still gain.

        A parameter on a limit, or on which the likelihood does not depend, has none: NaN.
        """
        k, h = len(psi), 2e-5
        points = psi + h * np.vstack([np.eye(k), -np.eye(k)])
        padded = np.resize(points, (-(-2 * k // WIDTH), WIDTH, k))
        gradients = np.vstack([self(batch)[1] for batch in padded])
        ahead, behind = gradients[:k], gradients[k : 2 * k]
        hessian = (ahead - behind + (ahead - behind).T) / (4 * h)
        inside = (psi > lower + h) & (psi < upper - h) & (np.diag(hessian) > 1e-3)
        roots, axes = np.linalg.eigh(hessian[np.ix_(inside, inside)])
        covariance = axes / np.maximum(roots, 1e-6) @ axes.T
        errors, gradient = np.full(k, np.nan), ((ahead + behind) / 2).mean(axis=0)[inside]
        errors[inside] = np.sqrt(np.diag(covariance))
        return errors, float(gradient @ covariance @ gradient / 2)


def _summaries(
    system: System, space: SearchSpace, psi: Floats, errors: Floats
) -> dict[str, Summary]:
    values = space.values(psi)
    sds = errors * np.where(space.is_log, values, 1.0)
    with np.errstate(over="ignore"):
        ends = space.values(psi + Z95 * np.array([-errors, errors]))
    lower, upper = np.clip(ends, *np.transpose([limits_of(system, name) for name in space.names]))
    return {
        name: Summary(values[k], sds[k], lower[k], upper[k], math.nan)
        for k, name in enumerate(space.names)
    }
