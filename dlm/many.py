"""The fits of many complete series on the same epochs, with every hyperparameter fixed.

Their variances and the random part of their paths are those of any one of them, and their means
are linear in the values. So one fit of zeros and a few sweeps of the smoother serve them all.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dlm import paths, straight
from dlm.arrays import Floats
from dlm.checks import Checks, checks
from dlm.diagnostics import Diagnostics, diagnose
from dlm.fit import Fit
from dlm.posterior import usually_wanted
from dlm.summary import Summary, gaussian
from dlm.system import least_squares


class ManyFits:
    """Answers as `Fit` does, with one more axis for the series: the last, or the one before draws.

    Args:
        of_zeros: The model's fit to a series of zeros.
        values: The series, as (epoch, series).
    """

    def __init__(self, of_zeros: Fit, values: Floats) -> None:
        self.of_zeros, system = of_zeros, of_zeros.system
        self.times, self.series, self.n_paths = of_zeros.times, of_zeros.series, of_zeros.n_paths
        self.parameters, self.chains = of_zeros.parameters, of_zeros.chains
        fitted, self.residuals = least_squares(system.frame.Q, values)
        scatter = np.sqrt((self.residuals**2).sum(axis=0) / (len(values) - len(fitted)))
        references = {"mean": values.mean(axis=0), "residual": scatter}
        self.system = replace(system, y=values, references=references)
        # The smoother is given the residuals alone, so that an offset costs no digits.
        self._straight = system.frame.to_coefficients @ fitted
        smoother = paths.Smoother(system, of_zeros.estimate.point)
        self._smoothed = smoother.means(self.residuals, usually_wanted(system))

    def mean(self, name: str) -> Floats:
        layout = self.system.layout
        if name == "signal":
            return np.sum([self.mean(term) for term in layout.signal_terms], axis=0)
        columns, weights = layout.constant_part(name)
        if layout.is_static(name):
            return weights @ (self._straight + self._smoothed.paths.coefficients)[columns]
        return weights @ self._straight[columns] + self._smoothed.paths.series[name]

    def contrast(self, epochs: ArrayLike, weights: ArrayLike, name: str = "level") -> Summary:
        index, factors = np.broadcast_arrays(np.asarray(epochs), np.asarray(weights, float))
        means = (self.mean(name)[index] * factors[..., None]).sum(axis=-2)
        return _about(means, self.of_zeros.contrast(epochs, weights, name))

    def lines(self, periods: ArrayLike) -> straight.Lines:
        weights = straight.line_weights(self.of_zeros.system, np.asarray(periods))
        means = np.split(weights @ (self.system.y - self.system.references["mean"]), 2)
        return straight.Lines(*map(_about, means, self.of_zeros.lines(periods)))

    def variability(self, name: str) -> Floats:
        means, deviations = (
            each - each.mean(axis=0) for each in (self.mean(name), self.of_zeros.paths(name))
        )
        squares = np.add.outer((means**2).sum(axis=0), (deviations**2).sum(axis=0))
        return np.sqrt(np.maximum(squares + 2 * means.T @ deviations, 0) / len(means))

    @cached_property
    def coefficient_draws(self) -> dict[str, Floats]:
        layout, smoothed, draws = self.system.layout, self._smoothed.paths, {}
        for k, (name, deviations) in enumerate(self.of_zeros.coefficient_draws.items()):
            mean = self._straight[k] + smoothed.coefficients[k]
            if series := layout.drifting.get(name):
                columns, weights = layout.constant_part(series)
                mean = weights.mean(axis=0) @ self._straight[columns] + smoothed.averages[series]
            draws[name] = mean[:, None] + deviations
        return draws

    @cached_property
    def checks(self) -> Checks:
        return checks(self.of_zeros.system, self.of_zeros.estimate.point, self._smoothed.surprise)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        frame = self.system.frame
        squares = (self.residuals * self._smoothed.surprise.scores).sum(axis=0) / self.system.scale
        loglik = self.of_zeros.loglik - squares / 2
        return diagnose(self.checks.residuals, loglik, len(frame.kept), len(frame.Q))


def _about(means: Floats, of_zeros: Summary) -> Summary:
    return gaussian(means, np.broadcast_to(np.square(of_zeros.sd)[..., None], means.shape))
