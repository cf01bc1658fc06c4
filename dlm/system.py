"""A model bound to a series, standardised so that the kernel sees numbers near one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dlm.arrays import Bools, Floats, Ints, Values, floats
from dlm.axis import Axis, make_axis
from dlm.identification import identify
from dlm.kernel.inputs import Design, Tables
from dlm.layout import Layout
from dlm.priors import Marginal, Prior

if TYPE_CHECKING:
    from dlm.model import Component


class TooFewObservations(ValueError):
    pass


class NoVariation(ValueError):
    pass


@dataclass(frozen=True)
class System:
    components: Sequence["Component"]
    layout: Layout
    y: Floats
    uncertainty: Floats | None
    design: Design  # X is orthogonal, and y its least-squares residual in units of `scale`
    kept: Ints  # the columns that the data identify
    reported: Ints  # those of them whose coefficients can be told to the user
    basis: Floats  # the coefficients are basis @ [those of the design | 1]
    constant: float  # what the kernel's log likelihood lacks
    references: dict[str, float]  # for relative priors
    scale: float
    notices: tuple[str, ...]

    @property
    def observed(self) -> Bools:
        return self.design.observed

    @property
    def residuals(self) -> Floats:
        """Of least squares."""
        return np.where(self.observed, self.design.X[:, -1] * self.scale, np.nan)

    @cached_property
    def fixed(self) -> dict[str, float]:
        slots = self.layout.slots.values()
        return {slot.name: slot.value for slot in slots if not isinstance(slot.value, Prior)}

    @cached_property
    def free(self) -> list[str]:
        return [name for name in self.layout.slots if name not in self.fixed]

    @cached_property
    def priors(self) -> dict[str, Marginal]:
        if self.free and not self.references["residual"]:
            raise NoVariation("The model's regressors fit the series exactly: it has no noise.")
        steps = self.layout.axis.steps[self.observed]
        record = max(steps[-1] - steps[0], 1.0)
        return {
            name: self.layout.slots[name].marginal(self.references, self.layout.axis.step, record)
            for name in self.free
        }

    @cached_property
    def _initial_variances(self) -> Floats:
        """For states with a flat prior. Any would give the same result; these keep F from zero."""
        variances = np.zeros(self.design.Z.shape[1])
        for column in (self.layout.columns[k] for k in self.kept):
            if column.state is not None:
                variances[column.state] = np.abs(column.values[self.observed]).max() ** -2.0
        return np.diag(variances)[:, :, None]

    def tables(self, values: Values, batches: int, dtype: type = float) -> Tables:
        """From values in the data's units, of shape (batches, 1, lane) or numbers."""
        slots = self.layout.slots
        standard = {
            name: value / self.scale if slots[name].is_scale else value
            for name, value in {**self.fixed, **values}.items()
        }
        tables = self.layout.tables(standard, batches, dtype)
        tables.P0[...] += self._initial_variances
        return tables


def bind(
    components: Sequence["Component"],
    y: ArrayLike,
    times: ArrayLike | None = None,
    uncertainty: ArrayLike | None = None,
    step: float | None = None,
) -> System:
    values = floats(y)
    if values.ndim != 1 or np.isinf(values).any():
        raise ValueError("y must be one series of finite values, with NaN in its gaps.")
    axis = make_axis(np.arange(len(values)) if times is None else times, step)
    if len(axis) != len(values):
        raise ValueError(f"There are {len(axis)} times, but {len(values)} values.")
    sd = None
    if uncertainty is not None:
        sd = np.broadcast_to(floats(uncertainty), values.shape)
        if not ((sd >= 0) & (sd < np.inf))[np.isfinite(values)].all():
            raise ValueError(
                "Every observation needs an uncertainty that is finite and not negative."
            )
    given = [component.given(sd is not None) for component in components]
    system = _standardise(given, axis, values, sd)
    selected = [component.selected(system.residuals, axis) for component in given]
    unchanged = all(new is old for new, old in zip(selected, given, strict=True))
    return system if unchanged else _standardise(selected, axis, values, sd)


def lay_out(components: Sequence["Component"], axis: Axis) -> Layout:
    return Layout(axis, [block for component in components for block in component.blocks(axis)])


def _standardise(
    components: Sequence["Component"], axis: Axis, y: Floats, sd: Floats | None
) -> System:
    layout = lay_out(components, axis)
    notices = [notice for block in layout.blocks for notice in block.notices]
    observed = np.isfinite(y)
    lag = max(component.unreachable() for component in components)
    if observed[:lag].any():
        notices.append(f"The first {lag} epochs are left out: a lagged proxy does not reach them.")
        observed[:lag] = False
    values = y[observed]
    n = len(values)
    if n < 2:
        raise TooFewObservations(f"{n} observations are too few for this model.")
    layout, kept, Q, R, reported, left_out = identify(layout, observed)
    if n <= len(kept):
        raise TooFewObservations(f"{n} observations are too few for this model.")
    if sd is not None and not any(block.name == "white" for block in layout.blocks):
        notices.append("The uncertainties are not used: the model has no white noise.")
    fitted = Q.T @ values
    residual = values - Q @ fitted
    again = Q.T @ residual  # a large offset leaves rounding errors along the regressors
    fitted, residual = fitted + again, residual - Q @ again
    spread = math.sqrt(residual @ residual / (n - len(kept)))
    if spread < 1e-14 * np.abs(values).max():
        spread = 0.0
    scale = spread or float(np.abs(values).max()) or 1.0

    X = np.zeros((len(y), len(kept) + 1))
    X[observed, :-1], X[observed, -1] = Q, residual / scale
    basis = np.zeros((len(layout.columns), len(kept) + 1))
    basis[kept] = np.linalg.solve(R, np.column_stack([scale * np.eye(len(kept)), fitted]))
    known = np.zeros(len(y)) if sd is None else np.where(observed, sd / scale, 0.0) ** 2
    shocks = layout.loads[:, 1]
    pairs = np.ascontiguousarray(np.argwhere(shocks[:, None] == shocks))
    Z = np.where(np.isnan(layout.Z), 0.0, layout.Z)
    moving = [state for k in kept if (state := layout.columns[k].state) is not None]
    carried = np.zeros((Z.shape[1], len(moving)))
    carried[moving] = basis[kept[: len(moving)], : len(moving)] / scale
    fold_after = _determined_after(Q[:, : len(moving)])
    design = Design(
        Z, X, observed, known, axis.spacing, layout.moves, layout.loads, pairs, carried, fold_after
    )
    constant = -n / 2 * math.log(2 * math.pi) - (n - len(kept)) * math.log(scale)
    constant -= float(np.log(np.abs(np.diag(R))).sum())
    references = {
        "mean": float(values.mean()),
        "sd": float(values.std()),
        "range": float(np.ptp(values)),
        "residual": spread,
    }
    return System(
        components,
        layout,
        y,
        sd,
        design,
        kept,
        reported,
        basis,
        constant,
        references,
        scale,
        (*notices, *left_out),
    )


def _determined_after(Q: Floats) -> int:
    """How many observations pin these orthonormal columns down well enough to lose few digits."""
    count = 4 * (Q.shape[1] // 2 + 2)
    while Q.shape[1] and count < len(Q):
        if np.linalg.eigvalsh(Q[:count].T @ Q[:count])[0] > 1e-5:
            return count
        count *= 2
    return 0
