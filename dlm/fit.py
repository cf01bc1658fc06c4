"""A fitted model, and the questions that it answers."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dlm import prediction, smoothing
from dlm.arrays import Floats
from dlm.diagnostics import Diagnostics, amplitude_spectrum, diagnose
from dlm.estimation.estimate import ConstraintTest, Estimate
from dlm.kernel.lanes import WIDTH
from dlm.kernel.moments import sums_over_time
from dlm.paths import Paths, draw, is_static, static_paths
from dlm.summary import Summary, gaussian, summarize, summarize_contrasts
from dlm.system import System


class Fit:
    """The posterior of a model's states. After MCMC it carries the hyperparameters' uncertainty
    and comes from drawn paths; otherwise it is the exact Gaussian at the plug-in values.

    Series are asked for by name, and `series` lists them: `level`, `slope` (per unit of time),
    each component, `signal` (all but the noise), `total` (all but the white noise), and
    coefficients that may drift. Draw k of every series, coefficient and parameter belongs to the
    same path.
    """

    def __init__(
        self, system: System, estimate: Estimate, rng: np.random.Generator, count: int
    ) -> None:
        self.system, self._estimate = system, estimate
        self._values = estimate.thinned or estimate.point
        count = len(next(iter(estimate.thinned.values()), range(count)))
        self._keys = rng.integers(2**63, size=-(-count // WIDTH))
        self._moments: dict[str, smoothing.Moments] = {}
        self.times: Floats = system.layout.axis.times
        self.series: list[str] = system.layout.series
        self.notices: tuple[str, ...] = system.notices
        self.converged: bool = estimate.converged
        self.evaluations: int = estimate.evaluations
        self.chains: Mapping[str, Floats] = estimate.chains
        self.rhat: Mapping[str, float] = estimate.rhat
        self.ess: Mapping[str, float] = estimate.ess
        self.constraint_test: ConstraintTest | None = estimate.constraint_test

    def __repr__(self) -> str:
        lines = [f"Fit of {self.system.observed.sum()} observations, converged: {self.converged}"]
        lines += [f"  {name} = {s.mean:.4g} ± {s.sd:.2g}" for name, s in self.parameters.items()]
        return "\n".join([*lines, *self.notices])

    # Hyperparameters and coefficients

    @cached_property
    def parameters(self) -> dict[str, Summary]:
        """Every hyperparameter, in the data's units per step. A fixed one has an sd of 0."""
        system, estimate = self.system, self._estimate
        values: dict[str, Any] = {**system.fixed, **(estimate.chains or estimate.point)}
        for block in system.layout.blocks:
            values.update(block.derived(values))
        sampled = {name: np.ravel(value) for name, value in values.items() if np.ndim(value)}
        found = {**estimate.summaries, **_summarize_each(sampled)}
        for name in values.keys() - found.keys():
            spread = 0.0 if name in system.fixed or not estimate.summaries else math.nan
            value = values[name]
            found[name] = Summary(value, spread, value - spread, value + spread, math.nan)
        return {name: found[name] for name in values}

    def prior_quantiles(self, z: ArrayLike) -> dict[str, Floats]:
        """Each free parameter's prior, at the quantiles where a standard normal has `z`."""
        return {name: prior.at(np.asarray(z, float)) for name, prior in self.system.priors.items()}

    @property
    def parameter_draws(self) -> Mapping[str, Floats]:
        """The hyperparameters of each path, after MCMC."""
        return self._estimate.thinned

    @cached_property
    def coefficient_draws(self) -> dict[str, Floats]:
        """Of constant coefficients and steps; the mean over time of those that drift.
        NaN for one that was left out."""
        layout, drawn = self.system.layout, self._paths
        draws = {}
        for k, column in enumerate(layout.columns):
            value = drawn.averages.get(self._drifting.get(column.name, ""), drawn.coefficients[k])
            draws[column.name] = value if k in self.system.reported else value * np.nan
        return draws

    @cached_property
    def coefficients(self) -> dict[str, Summary]:
        found = _summarize_each(self.coefficient_draws)
        if not self.chains:
            exact = smoothing.coefficient_moments(self.system, self._values)
            for k in self.system.reported:
                column = self.system.layout.columns[k]
                if column.state is None:
                    found[column.name] = gaussian(exact[0][k], exact[1][k])
        return found

    # Series

    def paths(self, name: str = "level") -> Floats:
        """Draws of a whole series, shaped (epoch, draw), for statistics of your own."""
        drawn = self._paths
        if name not in drawn.series:
            readout = self.system.layout.readout(name)
            if is_static(self.system, readout):
                drawn.series[name] = static_paths(self.system, readout, drawn.coefficients)
            else:
                drawn.series.update(draw(self.system, self._values, self._keys, [name]).series)
        return drawn.series[name]

    def summary(self, name: str = "level") -> Summary:
        """A series at every epoch."""
        return self.contrast(np.arange(len(self.times))[:, None], 1.0, name)

    def mean(self, name: str = "level") -> Floats:
        """The mean of `summary`, which costs less alone."""
        system, readout = self.system, self.system.layout.readout(name)
        if not self.chains:
            return smoothing.Moments(system, self._values, name).mean[:, 0].copy()
        if name == "signal":
            terms = {block.name for block in system.layout.blocks if block.columns}
            return np.sum([self.mean(term) for term in self.series if term in terms], axis=0)
        if is_static(system, readout):
            return static_paths(system, readout, self._paths.coefficients.mean(axis=1))
        drawn = self.paths(name)
        return drawn @ np.full(drawn.shape[1], 1 / drawn.shape[1])

    def contrast(self, epochs: ArrayLike, weights: ArrayLike, name: str = "level") -> Summary:
        """Weighted sums over the last axis of `epochs`, which are indices.

        `contrast([0, 120], [-1, 1])` is the change of the level over the first 120 steps.
        """
        index, factors = np.broadcast_arrays(np.asarray(epochs), np.asarray(weights, float))
        shape, n = index.shape[:-1], len(self.times)
        if index.size and (
            index.dtype.kind not in "iu" or not -n <= index.min() <= index.max() < n
        ):
            raise ValueError(f"epochs must be indices into the {n} epochs.")
        index = np.ascontiguousarray(index.reshape(-1, index.shape[-1]) % n, np.int64)
        factors = np.array(factors.reshape(index.shape), order="C")
        if self.chains:
            summary = summarize_contrasts(self.paths(name), index, factors)
        else:
            if name not in self._moments:
                self._moments = {name: smoothing.Moments(self.system, self._values, name)}
            summary = gaussian(*self._moments[name].contrast(index, factors))
        return Summary(*(part.reshape(shape)[()] for part in summary))

    def variability(self, name: str) -> Floats:
        """Draws of a series' standard deviation over the observed epochs."""
        system, readout = self.system, self.system.layout.readout(name)
        if is_static(system, readout):
            weights = readout.weights[system.observed]
            weights = weights - weights.mean(axis=0)
            beta = self._paths.coefficients[readout.sources - system.design.Z.shape[1]]
            variance = ((weights.T @ weights / len(weights)) @ beta * beta).sum(axis=0)
        else:
            drawn = self.paths(name)
            sums = np.zeros((2, drawn.shape[1]))
            sums_over_time(drawn, system.observed, drawn[system.observed.argmax()], sums)
            mean, square = sums / system.observed.sum()
            variance = square - mean**2
        return np.sqrt(np.maximum(variance, 0))

    def spectrum(self, name: str) -> tuple[Floats, Floats]:
        """Frequencies, per unit of time, and the amplitudes of a series' posterior mean."""
        return amplitude_spectrum(self.times, self.summary(name).mean, self.system.layout.axis.step)

    def forecast(
        self, times: ArrayLike, uncertainty: ArrayLike = 0.0, name: str | None = None
    ) -> Summary:
        """Observations at later `times`, with their own `uncertainty`; or the series `name`."""
        return prediction.forecast(self.system, self._values, self._keys, times, uncertainty, name)

    def simulate(self, count: int = 1) -> Floats:
        """Series as the fitted model could have produced them, shaped (epoch, count)."""
        return prediction.replicate(self.system, self._values, self._keys, count)

    # Checks, at the posterior median or the plug-in values

    @cached_property
    def checks(self) -> smoothing.Checks:
        return smoothing.checks(self.system, self._estimate.point)

    @property
    def loglik(self) -> float:
        return self.checks.loglik

    @cached_property
    def diagnostics(self) -> Diagnostics:
        system = self.system
        estimated = len(system.free) + len(system.kept)
        return diagnose(self.checks.residuals, self.loglik, estimated, int(system.observed.sum()))

    def to_arviz(self) -> Any:
        if not self.chains:
            raise ValueError("Only a fit by MCMC has chains.")
        import arviz

        posterior = dict(self.chains)
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})

    @cached_property
    def _drifting(self) -> dict[str, str]:
        """The series of each coefficient that drifts."""
        names = [column.name for column in self.system.layout.columns if column.state is not None]
        return {n: s for n in names for s in (n, f"{n}_coefficient") if s in self.series}

    @cached_property
    def _paths(self) -> Paths:
        """One pass draws what nearly every user of a fit wants."""
        system = self.system
        wanted = {b.name: None for b in system.layout.blocks if b.n_states and not b.is_noise}
        if "slope" in self.series and not is_static(system, system.layout.readout("slope")):
            wanted["slope"] = None
        return draw(system, self._values, self._keys, [*wanted], [*self._drifting.values()])


def _summarize_each(draws: Mapping[str, Floats]) -> dict[str, Summary]:
    if not draws:
        return {}
    columns = zip(*(part.tolist() for part in summarize(list(draws.values()))), strict=True)
    return {name: Summary(*parts) for name, parts in zip(draws, columns, strict=True)}
