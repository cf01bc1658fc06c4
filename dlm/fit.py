"""A fitted model, and the questions that it answers."""

import copy
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dlm import prediction, straight
from dlm.arrays import Floats, Ints
from dlm.checks import Checks, checks
from dlm.detection import times_to_detect
from dlm.diagnostics import Diagnostics, amplitude_spectrum, diagnose
from dlm.estimation.estimate import ConstraintTest, Estimate
from dlm.paths import for_each_path
from dlm.posterior import Posterior
from dlm.summary import Summary, gaussian, summarize, summarize_each
from dlm.system import System


class Fit:
    """The posterior of a model's states, as `Model.fit` returns it.

    After MCMC it carries the hyperparameters' uncertainty and comes from drawn paths; otherwise it
    is the exact Gaussian at the plug-in values.

    Series are asked for by name, and `series` lists them: `level`, `slope` (per unit of time),
    each component, `signal` (all but the noise), `total` (all but the white noise), and
    coefficients that may drift. Draw k of every series, coefficient and parameter belongs to the
    same path.

    Args:
        system: The model, bound to the data.
        estimate: The hyperparameters that were found.
        posterior: The states, given those hyperparameters.
    """

    def __init__(self, system: System, estimate: Estimate, posterior: Posterior) -> None:
        self.system, self.estimate, self.posterior = system, estimate, posterior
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
        """A summary of every hyperparameter, in the data's units per step. Fixed ones have sd 0."""
        fixed, estimate = self.system.frame.fixed, self.estimate
        values: dict[str, Any] = {**fixed, **(estimate.chains or estimate.point)}
        for block in self.system.layout.blocks:
            values.update(block.derived(values))
        sampled = {name: value.ravel() for name, value in values.items() if np.ndim(value)}
        found = {**estimate.summaries, **summarize_each(sampled)}
        for name in values.keys() - found.keys():
            spread = 0.0 if name in fixed or not estimate.summaries else math.nan
            value = values[name]
            found[name] = Summary(value, spread, value - spread, value + spread, math.nan)
        return {name: found[name] for name in values}

    def prior_quantiles(self, z: ArrayLike) -> dict[str, Floats]:
        """Return quantiles of each free parameter's prior, by name.

        Args:
            z: Which quantiles, as the values that a standard normal has there.
        """
        return {name: prior.at(np.asarray(z, float)) for name, prior in self.system.priors.items()}

    @cached_property
    def parameter_draws(self) -> Mapping[str, Floats]:
        """The hyperparameters of each path, after MCMC. Eight paths share each set of values."""
        return {name: for_each_path(values) for name, values in self.estimate.thinned.items()}

    @property
    def coefficient_draws(self) -> dict[str, Floats]:
        """Draws of each coefficient: its mean over time if it drifts, NaN if it was left out."""
        return self.posterior.coefficient_draws

    @property
    def coefficients(self) -> dict[str, Summary]:
        """A summary of each of `coefficient_draws`."""
        return self.posterior.coefficients

    # Series

    def paths(self, name: str = "level") -> Floats:
        """Return draws of a whole series, shaped (epoch, draw), for statistics of your own.

        Args:
            name: One of `series`.
        """
        return self.posterior.bundle(name).at()

    def summary(self, name: str = "level") -> Summary:
        """Return the summary of a series at every epoch.

        Args:
            name: One of `series`.
        """
        return self.contrast(np.arange(len(self.times))[:, None], 1.0, name)

    def mean(self, name: str = "level") -> Floats:
        """Return the mean of `summary`, which costs less alone.

        Args:
            name: One of `series`.
        """
        return self.posterior.mean(name).copy()

    def contrast(self, epochs: ArrayLike, weights: ArrayLike, name: str = "level") -> Summary:
        """Return the summary of weighted sums of a series' epochs.

        `contrast([0, 120], [-1, 1])` is the change of the level over the first 120 steps.

        Args:
            epochs: Indices of epochs. The sums run over the last axis.
            weights: A weight for each index, broadcast against `epochs`.
            name: One of `series`.
        """
        index, factors = np.broadcast_arrays(np.asarray(epochs), np.asarray(weights, float))
        shape, index = index.shape[:-1], self._indices(index)
        summary = self.posterior.contrast(
            index, np.array(factors.reshape(index.shape), order="C"), name
        )
        return Summary(*(part.reshape(shape)[()] for part in summary))

    def lines(self, periods: ArrayLike = (0, -1)) -> straight.Lines:
        """Return the `slope` of the straight line through a period, and its `acceleration`.

        They are those of least squares, with the model's seasons, proxies and steps beside the line
        or the parabola, and their intervals come from the model's noise.

        Args:
            periods: The indices of a first and a last epoch, or rows of such pairs.
        """
        shape = np.shape(periods)[:-1]
        if np.shape(periods)[-1:] != (2,):
            raise ValueError("Give each period as the indices of its first and its last epoch.")
        ends = self._indices(np.asarray(periods))
        if (ends[:, 0] >= ends[:, 1]).any():
            raise ValueError("A period's first epoch must come before its last.")
        found = np.array(self.posterior.lines(ends)).reshape(5, 2, *shape)
        return straight.Lines(Summary(*found[:, 0]), Summary(*found[:, 1]))

    def time_to_detect(self, trend: float) -> Summary:
        """Return how long a record must be to show a trend, nine times in ten, at the 5 % level.

        The record has no gaps and the fitted noise, and its trend is found by least squares. The
        answer is in the units of `times`.

        Args:
            trend: The size of the trend, in the data's units for each unit of time.
        """
        if not 0 < abs(trend) < math.inf:
            raise ValueError("The trend to detect must be finite, and not zero.")
        lengths = times_to_detect(self.system, self.posterior.values, trend)
        return summarize(lengths) if len(lengths) > 1 else gaussian(lengths[0], 0.0)

    def variability(self, name: str) -> Floats:
        """Return draws of a series' standard deviation over the observed epochs.

        Args:
            name: One of `series`.
        """
        return self.posterior.bundle(name).variability(self.system.observed)

    def spectrum(self, name: str) -> tuple[Floats, Floats]:
        """Return frequencies, per unit of time, and the amplitudes of a series' posterior mean.

        Args:
            name: One of `series`.
        """
        return amplitude_spectrum(self.times, self.mean(name), self.system.layout.axis.step)

    def forecast(
        self, times: ArrayLike, uncertainty: ArrayLike = 0.0, name: str | None = None
    ) -> Summary:
        """Return the summary of later observations, or of a series at later times.

        Args:
            times: Increasing times after the last epoch.
            uncertainty: The sd that those observations would be given.
            name: One of `series`, to forecast that in place of the observations.
        """
        values, seed = self.posterior.values, self.posterior.seed
        return prediction.forecast(self.system, values, seed, times, uncertainty, name)

    def simulate(self, count: int = 1) -> Floats:
        """Return series that the fitted model could have produced, shaped (epoch, count).

        Args:
            count: How many series.
        """
        return prediction.replicate(self.system, self.posterior.values, self.posterior.seed, count)

    def perturbed(self, changes: ArrayLike, amounts: ArrayLike) -> "Fit":
        """Return this fit with an error of the data that the model lacks, such as drift.

        Path k becomes what it would be if the data were `y + changes @ amounts[:, k]`. The
        hyperparameters and the checks stay as they are.

        Args:
            changes: The shapes that the error can take, as (epoch, shape), in the data's units.
            amounts: How much of each shape every path gets, as (shape, `n_paths`).
        """
        shapes, drawn = np.asarray(changes, float), np.asarray(amounts, float)
        if shapes.shape != (len(self.times), len(drawn)) or drawn.shape[1:] != (self.n_paths,):
            raise ValueError(f"Shapes must be ({len(self.times)}, k) and (k, {self.n_paths}).")
        shapes = np.where(self.system.observed[:, None], shapes, 0.0)
        if not (np.isfinite(shapes).all() and np.isfinite(drawn).all()):
            raise ValueError("The changes must be finite at every observation, and so the amounts.")
        other = copy.copy(self)
        other.posterior = self.posterior.perturbed(shapes, drawn) if len(drawn) else self.posterior
        return other

    @property
    def n_paths(self) -> int:
        """How many draws each series and coefficient has."""
        return self.posterior.n_paths

    # Checks, at the posterior median or the plug-in values

    @cached_property
    def checks(self) -> Checks:
        """Standardised `residuals`, `outliers` and `jumps` by epoch, and the `jump_sizes`."""
        surprise = self.posterior.at_point.surprise if self.posterior.is_exact else None
        return checks(self.system, self.estimate.point, surprise)

    @property
    def loglik(self) -> float:
        """The log likelihood at the posterior median, or at the plug-in values."""
        return self.posterior.at_point.surprise.loglik

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Tests of the residuals for correlation and normality, with AIC and BIC."""
        system = self.system
        estimated = len(system.free) + len(system.frame.kept)
        return diagnose(self.checks.residuals, self.checks.loglik, estimated, len(system.frame.Q))

    def to_arviz(self) -> Any:
        """Return the chains of the hyperparameters in ArviZ's form."""
        if not self.chains:
            raise ValueError("Only a fit by MCMC has chains.")
        import arviz

        posterior = dict(self.chains)
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})

    def _indices(self, epochs: Any) -> Ints:
        """Return a table of indices from 0, with a row for each sum or period."""
        n = len(self.times)
        if epochs.size and (
            epochs.dtype.kind not in "iu" or epochs.min() < -n or epochs.max() >= n
        ):
            raise ValueError(f"epochs must be indices into the {n} epochs.")
        return np.ascontiguousarray(epochs.reshape(-1, epochs.shape[-1]) % n, np.int64)
