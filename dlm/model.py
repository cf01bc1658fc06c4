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
    """What adding components gives: `Trend() + Harmonics() + AR1() + WhiteNoise()`.

    In every method, `y` has NaN in its gaps; `times` increase, in any unit, and default to
    0, 1, 2, ...; `uncertainty` is each observation's sd. Parameters are stated per `step`, which
    defaults to the median distance between epochs.
    """

    def __init__(self, components: Sequence["Model"]) -> None:
        self._components = tuple(part for each in components for part in each.components)

    @property
    def components(self) -> tuple["Component", ...]:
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
        """Estimate the hyperparameters that are not fixed, and with them the states."""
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
        """The exact diffuse log likelihood. Arrays of parameter values give an array."""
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
        """The model's matrices, to filter, simulate, or test for observability and stability."""
        axis = make_axis(times, step)
        layout = lay_out(
            [part.given(uncertainty is not None, axis) for part in self.components], axis
        )
        return to_state_space(layout, _checked(layout, parameters), uncertainty)


class Component(Model):
    """A model of one part. Subclasses are frozen dataclasses that say what their blocks are."""

    @property
    def components(self) -> tuple["Component", ...]:
        return (self,)

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        raise NotImplementedError

    def given(self, uncertainties: bool, axis: Epochs) -> "Component":
        """Return this component for these epochs, with or without given uncertainties."""
        return self

    def selected(self, residuals: Floats, axis: Epochs) -> "Component":
        """Return this component with whatever it chooses from the least-squares residuals."""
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
