"""The posterior of the states: from drawn paths after MCMC, and exact at plug-in values."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dlm import paths, straight
from dlm.arrays import Floats, Ints
from dlm.bundle import Bundle
from dlm.estimation.estimate import Estimate
from dlm.likelihood import count_of
from dlm.outputs import Wanted
from dlm.paths import Mean, Paths
from dlm.smoothing import Covariances, coefficient_variances
from dlm.summary import Summary, gaussian, summarize_each
from dlm.system import System


class Perturbation(NamedTuple):
    """An error of the data that is outside the model. `Fit.perturbed` describes the fields."""

    changes: Floats
    amounts: Floats


class Posterior:
    """Computes each result when it is first asked for, and keeps it."""

    def __init__(self, system: System, estimate: Estimate, seed: int, least_paths: int) -> None:
        self.system, self.seed, self._point = system, seed, estimate.point
        self.is_exact, self.values = not estimate.thinned, estimate.thinned or estimate.point
        self._vectors = paths.vectors_for(least_paths) if self.is_exact else count_of(self.values)
        self.n_paths = self._vectors * paths.SIBLINGS
        self._usual = system.layout.memo.get("usual", lambda: usually_wanted(system))
        self._perturbation: Perturbation | None = None
        self._unperturbed: Posterior | None = None
        self._arguments = system, estimate, seed, least_paths
        self._bundles: dict[str, Bundle] = {}
        self._covariances: dict[str, Covariances] = {}

    def perturbed(self, changes: Floats, amounts: Floats) -> "Posterior":
        """Return a posterior with one more perturbation, which shares this one's paths."""
        if old := self._perturbation:
            changes, amounts = np.hstack([old.changes, changes]), np.vstack([old.amounts, amounts])
        other = Posterior(*self._arguments)
        other._perturbation = Perturbation(changes, amounts)
        other._unperturbed = self._unperturbed or self
        return other

    @cached_property
    def at_point(self) -> Mean:
        """The means at the posterior median of the hyperparameters, or at the plug-in values."""
        if self._unperturbed:
            return self._unperturbed.at_point
        return paths.mean(self.system, self._point, self._usual if self.is_exact else Wanted())

    def bundle(self, name: str) -> Bundle:
        """Return the drawn paths of a series."""
        if name not in self._bundles:
            if self.system.layout.is_static(name):
                columns, loadings = self.system.layout.constant_part(name)
                bundle = Bundle(self._coefficient_table[columns], loadings)
            else:
                drawn = self._drawn if name in self._usual.series else self._draw(Wanted((name,)))
                centre = self._exact_mean(name) if self.is_exact else None
                bundle = Bundle(drawn.series[name], centre=centre)
            if moved := self._moved(name):
                bundle = bundle.plus(*moved)
            self._bundles[name] = bundle
        return self._bundles[name]

    def mean(self, name: str) -> Floats:
        """Return the posterior mean of a series."""
        moved = self._moved(name)
        mean = self._unperturbed_mean(name)
        return mean + moved[0] @ moved[1].mean(axis=1) if moved else mean

    def contrast(self, epochs: Ints, weights: Floats, name: str) -> Summary:
        """Summarise each row's weighted sum of epochs."""
        if not self.is_exact:
            return self.bundle(name).contrast(epochs, weights)

        def variances() -> Floats:
            if name not in self._covariances:  # One at a time, since each holds much memory.
                self._covariances = {name: Covariances(self.system, self.values, name)}
            return self._covariances[name].variances(epochs, weights)

        variance = self.system.shared(
            (name, epochs.tobytes(), weights.tobytes(), len(epochs)), variances
        )
        if moved := self._moved(name):
            variance = variance + _variance_of(
                np.einsum("rj,rjk->rk", weights, moved[0][epochs]), moved[1]
            )
        return gaussian(np.einsum("rj,rj->r", weights, self.mean(name)[epochs]), variance)

    def lines(self, periods: Ints) -> Summary:
        """Summarise the slope of each period's straight line, and then each acceleration."""
        system, weights = self.system, straight.line_weights(self.system, periods)
        mean = weights @ np.where(system.observed, system.y - system.references["mean"], 0.0)
        variances = system.shared(
            ("lines", weights.tobytes()),
            lambda: straight.noise_variances(system, self.values, weights),
        )
        if self._perturbation:
            effects, amounts = weights @ self._perturbation.changes, self._perturbation.amounts
            mean = mean + effects @ amounts.mean(axis=1)
            variances = variances + _variance_of(effects, amounts)[:, None]
        return straight.scale_mixture(mean, variances)

    @cached_property
    def coefficient_draws(self) -> dict[str, Floats]:
        frame, drawn, draws = self.system.frame, self._drawn, {}
        reported, moved = set(frame.reported.tolist()), self._perturbation
        for k, column in enumerate(frame.layout.columns):
            value = self._coefficient_table[k]
            if series := frame.layout.drifting.get(column.name):
                centre = self.at_point.paths.averages[series] if self.is_exact else 0.0
                value = drawn.averages[series] + centre
            if moved:
                effects = self._responses.averages.get(
                    series or "", self._responses.coefficients[k]
                )
                value = value + effects @ moved.amounts
            draws[column.name] = value if k in reported else value * np.nan
        return draws

    @cached_property
    def coefficients(self) -> dict[str, Summary]:
        system, draws = self.system, self.coefficient_draws
        if not self.is_exact:
            return summarize_each(draws)
        variances = system.shared(
            "coefficients", lambda: coefficient_variances(system, self.values)
        )
        means = self.at_point.paths.coefficients
        if self._perturbation:
            effects, amounts = self._responses.coefficients, self._perturbation.amounts
            means = means + effects @ amounts.mean(axis=1)
            variances = variances + _variance_of(effects, amounts)
        exact = np.transpose(gaussian(means, variances)).tolist()
        columns = [(k, system.layout.columns[k]) for k in system.frame.reported]
        found = {column.name: Summary(*exact[k]) for k, column in columns if column.state is None}
        found |= summarize_each({name: draws[name] for name in draws if name not in found})
        return {name: found[name] for name in draws}

    @cached_property
    def _drawn(self) -> Paths:
        """One pass draws what nearly every user of a fit wants."""
        return self._unperturbed._drawn if self._unperturbed else self._draw(self._usual)

    def _draw(self, wanted: Wanted) -> Paths:
        draw = paths.deviations if self.is_exact else paths.draw
        return draw(self.system, self.values, self.seed, self._vectors, wanted)

    @cached_property
    def _coefficient_table(self) -> Floats:
        centre = self.at_point.paths.coefficients[:, None] if self.is_exact else 0.0
        return self._drawn.coefficients + centre

    def _exact_mean(self, name: str) -> Floats:
        if name in self._usual.series:
            return self.at_point.paths.series[name]
        return paths.mean(self.system, self.values, Wanted((name,))).paths.series[name]

    def _unperturbed_mean(self, name: str) -> Floats:
        layout = self.system.layout
        if name == "signal":
            return np.sum([self._unperturbed_mean(term) for term in layout.signal_terms], axis=0)
        if layout.is_static(name):
            columns, loadings = layout.constant_part(name)
            if self.is_exact:
                return loadings @ self.at_point.paths.coefficients[columns]
            return loadings @ self._drawn.coefficients[columns].mean(axis=1)
        if self.is_exact:
            return self._exact_mean(name)
        drawn = self._drawn if name in self._usual.series else self._draw(Wanted((name,)))
        return Bundle(drawn.series[name]).mean()

    @cached_property
    def _responses(self) -> Paths:
        return self._respond(self._usual)

    def _respond(self, wanted: Wanted) -> Paths:
        assert self._perturbation
        smoother = paths.Smoother(self.system, self._point)
        return smoother.responses(self._perturbation.changes, wanted)

    def _moved(self, name: str) -> tuple[Floats, Floats] | None:
        """Return the directions and the amounts by which the perturbation moves a series."""
        if self._perturbation is None:
            return None
        if self.system.layout.is_static(name):
            columns, loadings = self.system.layout.constant_part(name)
            directions = loadings @ self._responses.coefficients[columns]
        else:
            is_usual = name in self._usual.series
            responses = self._responses if is_usual else self._respond(Wanted((name,)))
            directions = responses.series[name]
        return directions, self._perturbation.amounts


def usually_wanted(system: System) -> Wanted:
    """Return the series and averages that nearly every user of a fit asks for."""
    layout = system.layout
    series = {block.name: None for block in layout.blocks if block.n_states and not block.is_noise}
    if "slope" in layout.series and not layout.is_static("slope"):
        series["slope"] = None
    return Wanted(tuple(series), tuple(layout.drifting.values()))


def _variance_of(effects: Floats, amounts: Floats) -> Floats:
    """Return the variance of each row of effects @ amounts."""
    return (effects @ np.atleast_2d(np.cov(amounts)) * effects).sum(axis=1)
