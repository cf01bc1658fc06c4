"""A linear Gaussian state-space model given by its matrices."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dlm.arrays import Floats, floats
from dlm.estimation.mcmc import MCMC
from dlm.estimation.mle import MLE
from dlm.general import recursions
from dlm.general.family import Family
from dlm.general.fit import StateSpaceFit, fit_family
from dlm.general.recursions import Filtered, Matrices, Smoothed, at
from dlm.priors import Prior
from dlm.summary import Summary, gaussian


class Simulated(NamedTuple):
    """Simulated `states`, shaped (epoch, state), and `observations`, shaped (epoch, series)."""

    states: Floats
    observations: Floats


class Forecast(NamedTuple):
    """Future `observations`, shaped (step, series), and the states' `mean` and `covariance`."""

    observations: Summary
    mean: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The general model: y_t = design x_t + ε_t, and x_{t+1} = transition x_t + control u_t + η_t.

    Any matrix may vary, with time as its first axis. Time is counted in epochs, and the states
    have whatever units the matrices give them.

    Args:
        transition: How the states move, shaped (state, state).
        design: How they are observed, shaped (series, state).
        state_cov: The covariance of η.
        obs_cov: The covariance of ε.
        initial_mean: The mean of the first state.
        initial_cov: Its covariance.
        flat: Which states have a flat prior in place of those two; True for all.
        control: The effect of the inputs u, shaped (state, input).

    Examples:
        >>> import dlm
        >>> constant = dlm.StateSpace([[1]], [1], state_cov=0, obs_cov=1, flat=True)
        >>> print(f"{constant.smooth([1.0, 2.0, 6.0]).mean[0, 0]:.1f}")
        3.0
    """

    transition: ArrayLike
    design: ArrayLike
    state_cov: ArrayLike
    obs_cov: ArrayLike
    initial_mean: ArrayLike = 0.0
    initial_cov: ArrayLike = 0.0
    flat: ArrayLike = False
    control: ArrayLike | None = None

    @staticmethod
    def fit(
        build: Callable[..., "StateSpace"],
        y: ArrayLike,
        parameters: Mapping[str, Prior | float],
        inputs: ArrayLike | None = None,
        *,
        method: Literal["mcmc", "mle"] | MCMC | MLE = "mcmc",
        seed: int | np.random.Generator = 0,
    ) -> StateSpaceFit:
        """Estimate the parameters of a model of your own, and with them its states.

        `build` takes the parameters as keywords and returns a `StateSpace`. `parameters` gives
        each a prior, in the parameter's own units, or a number that fixes it. `y` and `inputs`
        are as for `filter`. `method` is "mcmc", "mle", `MCMC(...)` or `MLE(...)`; maximum
        likelihood uses a prior only for its limits and for starting points. The same `seed` gives
        the same result. Returns a `StateSpaceFit`.
        """
        family = Family(build, _table(y), parameters, inputs)
        return fit_family(family, method, np.random.default_rng(seed))

    def filter(self, y: ArrayLike, inputs: ArrayLike | None = None) -> Filtered:
        """Run the Kalman filter over the observations `y`, with the control's `inputs`.

        Returns a `Filtered`. What the data do not yet determine, because of a flat prior, is NaN.
        """
        return recursions.run_filter(*self._prepare(y, inputs))

    def smooth(self, y: ArrayLike, inputs: ArrayLike | None = None) -> Smoothed:
        """Return the states and disturbances given all of `y`, with the control's `inputs`."""
        return recursions.run_smoother(*self._prepare(y, inputs))

    def forecast(self, y: ArrayLike, steps: int, inputs: ArrayLike | None = None) -> Forecast:
        """Return a `Forecast` of the `steps` epochs that follow the observations `y`.

        Varying matrices and the control's `inputs` must reach that far beyond the data.
        """
        table = _table(y)
        n = len(table)
        matrices, longer = self._prepare(
            np.vstack([table, np.full((steps, table.shape[1]), np.nan)]), inputs
        )
        filtered = recursions.run_filter(matrices, longer)
        variance = np.einsum("tii->ti", filtered.observation_cov[n:])
        return Forecast(
            gaussian(filtered.observation_mean[n:], variance),
            filtered.predicted_mean[n:],
            filtered.predicted_cov[n:],
        )

    def simulate(
        self, epochs: int, inputs: ArrayLike | None = None, *, seed: int | np.random.Generator = 0
    ) -> Simulated:
        """Return `Simulated` states and observations at so many `epochs`.

        `inputs` drive the control, and `seed` fixes the random numbers. States with a flat prior
        start at `initial_mean`.
        """
        rng, model = np.random.default_rng(seed), self._matrices(epochs, inputs)

        def noise(covariances: Floats, count: int) -> Floats:
            roots, axes = np.linalg.eigh(covariances[:count])
            normals = np.sqrt(np.maximum(roots, 0)) * rng.standard_normal((count, roots.shape[1]))
            return (axes @ normals[:, :, None])[:, :, 0]

        states, shocks = np.empty((epochs, len(model.a))), noise(model.Q, epochs) + model.push
        states[0] = model.a + noise(model.P[None], 1)[0]
        for t in range(epochs - 1):
            states[t + 1] = at(model.T, t) @ states[t] + shocks[t]
        signal = (model.Z[:epochs] @ states[:, :, None])[:, :, 0]
        return Simulated(states, signal + noise(model.H, epochs))

    def is_observable(self) -> bool:
        """Return whether noise-free observations would determine the first state."""
        T, Z = _stack(self.transition), _stack(self.design)
        m = T.shape[1]
        rows, flow = [], np.eye(m)
        for t in range(max(len(T), len(Z)) if len(T) * len(Z) > 1 else m):
            rows.append(at(Z, t) @ flow)
            flow = at(T, t) @ flow
        matrix = np.vstack(rows)
        sizes = np.linalg.norm(matrix, axis=0)
        return bool(np.linalg.matrix_rank(matrix / np.where(sizes > 0, sizes, 1), rtol=1e-10) == m)

    def eigenvalues(self) -> np.ndarray:
        """Return the eigenvalues of the transition; a row for each epoch if it varies."""
        return np.linalg.eigvals(np.atleast_2d(np.asarray(self.transition, float)))

    def stability(self) -> Literal["stable", "marginally stable", "unstable"]:
        """Say if all eigenvalues lie inside the unit circle, the largest on it, or any outside."""
        roots = np.atleast_2d(self.eigenvalues())
        # Rounding scatters a repeated root, but leaves the mean of its copies in place.
        near = np.abs(roots[:, :, None] - roots[:, None]) < 1e-3
        centres = np.abs((near * roots[:, None]).sum(axis=2) / near.sum(axis=2))
        triangular = not np.tril(_stack(self.transition), -1).any()
        radius = np.abs(roots).max() if triangular else centres.max()
        return (
            "stable"
            if radius < 1 - 1e-9
            else "unstable"
            if radius > 1 + 1e-9
            else "marginally stable"
        )

    def _prepare(self, y: ArrayLike, inputs: ArrayLike | None) -> tuple[Matrices, Floats]:
        table = _table(y)
        matrices = self._matrices(len(table), inputs)
        if table.shape[1] != matrices.Z.shape[1]:
            raise ValueError(
                f"y has {table.shape[1]} series, but design has {matrices.Z.shape[1]} rows."
            )
        return matrices, table

    def _matrices(self, n: int, inputs: ArrayLike | None) -> Matrices:
        _, p, m = _stack(self.design).shape
        shapes = {"transition": (m, m), "design": (p, m), "state_cov": (m, m), "obs_cov": (p, p)}
        stacks = {name: _stack(getattr(self, name)) for name in shapes}
        for name, stack in stacks.items():
            if stack.shape[1:] != shapes[name] or 1 < len(stack) < n:
                raise ValueError(
                    f"{name} must be shaped {shapes[name]}, or have such a matrix for each of "
                    f"{n} epochs; it is {np.shape(getattr(self, name))}."
                )
        if (self.control is None) != (inputs is None):
            raise ValueError("A control matrix and inputs go together; give both or neither.")
        push = np.zeros((n, m))
        if self.control is not None and inputs is not None:
            B = _stack(
                np.reshape(self.control, (m, 1)) if np.ndim(self.control) < 2 else self.control
            )
            u = np.asarray(inputs, float).reshape(-1, B.shape[2], 1)
            if 1 < len(u) < n:
                raise ValueError(f"inputs has {len(u)} epochs, but {n} are needed.")
            push += (B[:n] @ u[:n])[:, :, 0]
        P = np.asarray(self.initial_cov, float)
        return Matrices(
            stacks["transition"],
            stacks["design"],
            stacks["state_cov"],
            stacks["obs_cov"],
            np.broadcast_to(np.asarray(self.initial_mean, float), m),
            P if P.ndim == 2 else P * np.eye(m),
            np.broadcast_to(np.asarray(self.flat, bool), m),
            push,
        )


def _stack(matrix: ArrayLike) -> Floats:
    array = np.atleast_2d(np.asarray(matrix, float))
    return array if array.ndim == 3 else array[None]


def _table(y: ArrayLike) -> Floats:
    array = floats(y)
    return array.reshape(len(array), -1)
