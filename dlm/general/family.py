"""A user's state-space models, one for each value of the parameters, bound to the data."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dlm.arrays import Floats
from dlm.general.recursions import Matrices, batch_loglik, batch_means, stacked
from dlm.priors import Marginal, Prior

BATCH_VALUES = 4_000_000  # epochs times models times squared states, which bounds the memory


class Family:
    """Points are arrays shaped (count, free parameter), in the parameters' own units."""

    def __init__(
        self,
        build: Callable[..., Any],
        y: Floats,
        parameters: Mapping[str, Prior | float],
        inputs: ArrayLike | None,
    ) -> None:
        self._build, self._y, self._inputs = build, y, inputs
        self.priors = {
            name: _marginal(name, value)
            for name, value in parameters.items()
            if isinstance(value, Prior)
        }
        self.fixed = {name: value for name, value in parameters.items() if name not in self.priors}
        self.evaluations = 0
        for name, value in self.fixed.items():
            if not isinstance(value, int | float | np.number):
                raise ValueError(f"{name} must be a prior, such as dlm.LogNormal, or a number.")
        if not self.priors:
            raise ValueError("No parameter has a prior, so there is nothing to estimate.")
        if np.isfinite(y).sum() <= len(self.priors):
            raise ValueError(f"{np.isfinite(y).sum()} observations are too few for this model.")
        typical = self._matrices(self.at_quantiles(np.zeros((1, len(self.priors))))[0])
        self._flat_mean, self._flat_cov = _start_of_flat_states(typical, y)
        self._batch_size = max(1, BATCH_VALUES // (len(y) * max(typical.Z.shape[1:]) ** 2))

    def at_quantiles(self, z: Floats) -> Floats:
        """Return the points at the priors' quantiles where a standard normal has `z`."""
        with np.errstate(over="ignore"):
            columns = [prior.at(z[..., k]) for k, prior in enumerate(self.priors.values())]
        return np.stack(columns, axis=-1)

    def model(self, point: Floats) -> Any:
        """Return the user's `StateSpace` at one point."""
        return self._build(**self.fixed, **dict(zip(self.priors, point.tolist(), strict=True)))

    def loglik(self, points: Floats) -> Floats:
        """Return the log likelihood of each point; minus infinity where it has none."""
        self.evaluations += len(points)
        # Far out in a prior's tail, the user's own arithmetic could overflow.
        usable = (np.abs(points) < 1e100).all(axis=1)
        found = np.full(len(points), -np.inf)
        if usable.any():
            batches = self._batches(points[usable])
            found[usable] = np.concatenate([batch_loglik(each, self._y) for _, each in batches])
        return found

    def draw_states(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Draw one posterior path at each point, shaped (epoch, state, draw).

        A draw is a simulated path plus the smoothed difference between the data and the
        simulated data (Durbin and Koopman 2002).
        """
        parts = []
        for some, models in self._batches(points):
            simulated = [self.model(p).simulate(len(self._y), self._inputs, seed=rng) for p in some]
            states, observations = (np.stack(x, axis=1) for x in zip(*simulated, strict=True))
            centred = models._replace(a=0 * models.a, push=0 * models.push)
            parts.append(states + batch_means(centred, self._y[:, None] - observations))
        return np.concatenate(parts, axis=1).transpose(0, 2, 1)

    def _matrices(self, point: Floats) -> Matrices:
        model = self.model(point)
        if not hasattr(model, "_prepare"):
            raise ValueError(f"build must return a StateSpace, not {type(model).__name__}.")
        return model._prepare(self._y, self._inputs)[0]

    def _batches(self, points: Floats) -> Iterator[tuple[Floats, Matrices]]:
        for first in range(0, len(points), self._batch_size):
            some = points[first : first + self._batch_size]
            models = stacked([self._matrices(point) for point in some])
            yield some, models._replace(a=models.a + self._flat_mean, P=models.P + self._flat_cov)


def _start_of_flat_states(typical: Matrices, y: Floats) -> tuple[Floats, Floats]:
    """Return a mean and covariance to add to the first state's.

    Under a flat prior they change no result. They keep the first predictions near the data and
    their variances away from zero, where rounding errors would pass for a high likelihood.
    """
    sizes = np.abs(typical.Z).max(axis=(0, 1))
    covariance = np.diag(typical.flat * np.nanvar(y) / np.where(sizes > 0, sizes, 1) ** 2)
    first = batch_means(stacked([typical._replace(P=typical.P + covariance)]), y[:, None])[0, 0]
    return typical.flat * np.nan_to_num(first - typical.a), covariance


def _marginal(name: str, prior: Prior) -> Marginal:
    if prior.relative_to or prior.per != "step":
        raise ValueError(
            f"The prior of {name} must be in the parameter's own units, without relative_to or per."
        )
    return prior.marginal(1.0)
