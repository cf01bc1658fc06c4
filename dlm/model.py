"""Models: sums of components."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dlm.arrays import Floats, Values
from dlm.axis import Epochs, make_axis
from dlm.components.block import StateBlock
from dlm.estimation.estimate import Estimate
from dlm.estimation.mcmc import MCMC, PATHS
from dlm.estimation.mle import MLE
from dlm.fit import Fit
from dlm.frame import TooFewObservations, lay_out
from dlm.general.convert import to_state_space
from dlm.general.state_space import StateSpace
from dlm.layout import Layout
from dlm.likelihood import Likelihood
from dlm.posterior import Posterior
from dlm.priors import Prior
from dlm.system import bind

Method = Literal["mcmc", "mle", "fixed"] | MCMC | MLE
Seed = int | np.random.SeedSequence | np.random.Generator | None


class Model:
    """A sum of components, such as `Trend() + Harmonics() + AR1() + WhiteNoise()`.

    Args:
        components: The parts. Adding them with `+` does the same.

    Examples:
        >>> import dlm, numpy as np
        >>> years = np.arange(240) / 12
        >>> y = 0.5 * years + np.random.default_rng(0).standard_normal(240)
        >>> fit = (dlm.Trend() + dlm.WhiteNoise()).fit(y, years)
        >>> print(f"{fit.lines().slope.mean:.1f} a year")
        0.5 a year
    """

    def __init__(self, components: Sequence["Model"]) -> None:
        self._components = tuple(part for each in components for part in each.components)

    @property
    def components(self) -> tuple["Component", ...]:
        """The parts of the model, in order."""
        return self._components

    def __add__(self, other: "Model") -> "Model":
        return Model([self, other]) if isinstance(other, Model) else NotImplemented

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.components))

    def fit(
        self,
        y: ArrayLike,
        times: ArrayLike | None = None,
        uncertainty: ArrayLike | None = None,
        *,
        method: Method = "mcmc",
        seed: Seed = 0,
        step: float | None = None,
    ) -> Fit:
        """Estimate the hyperparameters that are not fixed, and return the `Fit` of the states.

        Args:
            y: The observations, with NaN in the gaps.
            times: Increasing numbers in any unit, such as decimal years. By default 0, 1, 2, ...
            uncertainty: The sd of each observation, in the data's units.
            method: `mcmc`, `mle` or `fixed`; or an `MCMC` or `MLE` with options.
            seed: The same seed gives the same numbers.
            step: The length of time that parameters are stated for; by default the median
                distance between epochs.
        """
        system = bind(self.components, y, times, uncertainty, step)
        if method == "fixed" and system.free:
            raise ValueError(f"The method is fixed, so give values to {', '.join(system.free)}.")
        if isinstance(method, str):
            if method not in ("mcmc", "mle", "fixed"):
                raise ValueError(f"The method is mcmc, mle or fixed, not {method!r}.")
            method = MLE() if method == "mle" else MCMC()
        if (n := int(system.observed.sum())) <= len(system.frame.kept) + len(system.free):
            raise TooFewObservations(f"{n} observations are too few for this model.")
        rng = np.random.default_rng(seed)
        estimate = method.estimate(system, rng) if system.free else Estimate({})
        paths = method.paths if isinstance(method, MCMC) else PATHS
        posterior = Posterior(system, estimate, int(rng.integers(2**63)), paths)
        if posterior.is_exact:
            _ = posterior.at_point  # A model with no noise is refused here, and not on first use.
        return Fit(system, estimate, posterior)

    def loglik(
        self,
        y: ArrayLike,
        times: ArrayLike | None = None,
        uncertainty: ArrayLike | None = None,
        *,
        parameters: Values | None = None,
        step: float | None = None,
    ) -> Floats | float:
        """Return the exact diffuse log likelihood.

        Args:
            y: The observations, with NaN in the gaps.
            times: Increasing numbers in any unit, such as decimal years. By default 0, 1, 2, ...
            uncertainty: The sd of each observation, in the data's units.
            parameters: The value of each free hyperparameter. Arrays give an array of results.
            step: The length of time that parameters are stated for; by default the median
                distance between epochs.
        """
        system = bind(self.components, y, times, uncertainty, step)
        values = _checked(system.layout, parameters)
        shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        flat = {name: np.broadcast_to(value, shape).ravel() for name, value in values.items()}
        return Likelihood(system)(flat).reshape(shape)[()]

    def state_space(
        self,
        times: ArrayLike,
        uncertainty: ArrayLike | None = None,
        *,
        parameters: Values | None = None,
        step: float | None = None,
    ) -> StateSpace:
        """Return the model's matrices, to filter, to simulate, or to test for stability.

        Args:
            times: Increasing numbers in any unit, such as decimal years.
            uncertainty: The sd of each observation, in the data's units.
            parameters: The value of each free hyperparameter.
            step: The length of time that parameters are stated for; by default the median
                distance between epochs.
        """
        axis = make_axis(times, step)
        layout = lay_out(
            [part.given(uncertainty is not None, axis) for part in self.components], axis
        )
        return to_state_space(layout, _checked(layout, parameters), uncertainty)


class Component(Model):
    """A model of one part. Subclasses are frozen dataclasses that say what their blocks are."""

    @property
    def components(self) -> tuple["Component", ...]:
        """This component alone."""
        return (self,)

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        """Return the blocks of states and columns that it adds to a model on the `axis`."""
        raise NotImplementedError

    def given(self, uncertainties: bool, axis: Epochs) -> "Component":
        """Return this component for the `axis`, with or without given `uncertainties`."""
        return self

    def selected(self, residuals: Floats, axis: Epochs) -> "Component":
        """Return this component with what it chooses from the `residuals` on the `axis`."""
        return self

    def unreachable(self) -> int:
        """Return how many of the first epochs this component cannot describe."""
        return 0


def _checked(layout: Layout, parameters: Values | None) -> dict[str, Floats]:
    """Every parameter's value: the fixed ones, and the given ones for the rest."""
    values = {name: np.asarray(value, float) for name, value in (parameters or {}).items()}
    free = [name for name, slot in layout.slots.items() if isinstance(slot.value, Prior)]
    if set(values) != set(free):
        raise ValueError(f"parameters must give exactly these: {', '.join(free) or 'none'}.")
    for name, slot in layout.slots.items():
        value = values.setdefault(name, np.asarray(slot.value))
        if not ((slot.lower <= value) & (value <= slot.upper)).all():
            raise ValueError(f"{name} must lie between {slot.lower:g} and {slot.upper:g}.")
    return values
