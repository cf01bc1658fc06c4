"""A model bound to a series, standardised so that the kernel sees numbers near one."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from dlm.arrays import Bools, Floats, Values, floats
from dlm.axis import make_axis
from dlm.frame import Frame, frame_of
from dlm.kernel.inputs import Design, Tables
from dlm.kernel.lanes import WIDTH
from dlm.layout import Layout
from dlm.memo import Memo, Value
from dlm.priors import Marginal

if TYPE_CHECKING:
    from dlm.model import Component


class NoVariation(ValueError):
    """The series has no noise to estimate."""


@dataclass(frozen=True)
class System:
    frame: Frame
    y: Floats
    uncertainty: Floats | None
    design: Design  # Its y is the least-squares residual, in units of `scale`.
    basis: Floats  # The coefficients are basis @ [those of the design | 1].
    constant: float  # what the kernel's log likelihood lacks
    references: dict[str, Any]  # the statistics that relative priors are multiples of
    scale: float

    @property
    def layout(self) -> Layout:
        return self.frame.layout

    @property
    def free(self) -> list[str]:
        return self.frame.free

    @property
    def observed(self) -> Bools:
        return self.design.observed

    @property
    def notices(self) -> tuple[str, ...]:
        """What the model leaves out, of its terms or of the data."""
        if self.uncertainty is None or "white" in (block.name for block in self.layout.blocks):
            return self.frame.notices
        return "The uncertainties are not used: the model has no white noise.", *self.frame.notices

    @property
    def residuals(self) -> Floats:
        """The residuals of least squares, with NaN in the gaps."""
        return np.where(self.observed, self.design.X[:, -1] * self.scale, np.nan)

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

    def tables(self, values: Values, batches: int, dtype: type = float) -> Tables:
        """Return the kernel's tables for values that are numbers or shaped (batches, 1, lane)."""
        slots = self.layout.slots
        standard = {
            name: value / self.scale if slots[name].is_scale else value
            for name, value in {**self.frame.fixed, **values}.items()
        }
        tables = self.layout.tables(standard, batches, dtype)
        m = tables.P0.shape[1]
        tables.P0.reshape(batches, m * m, WIDTH)[:, :: m + 1] += self.frame.initial_variances
        return tables

    def shared(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Return `make()`, which may depend on the parameters but not on the observed values.

        With every parameter fixed, all series with the same gaps and uncertainties share it.
        """
        return make() if self.free else self._shared_memo.get(key, make)

    @cached_property
    def _shared_memo(self) -> Memo:
        # Only the latest uncertainties are remembered, since cells seldom return to earlier ones.
        latest = self.frame.memo.get("fixed", lambda: Memo(1))
        return latest.get((self.scale, self.design.known.tobytes()), lambda: Memo(32))


def bind(
    components: Sequence["Component"],
    y: ArrayLike,
    times: ArrayLike | None = None,
    uncertainty: ArrayLike | None = None,
    step: float | None = None,
) -> System:
    """Check a series, and bind the components to it. The arguments are those of `Model.fit`."""
    values = floats(y)
    if values.ndim != 1 or np.isinf(values).any():
        raise ValueError("y must be one series of finite values, with NaN in its gaps.")
    axis = make_axis(np.arange(len(values)) if times is None else times, step)
    if len(axis) != len(values):
        raise ValueError(f"There are {len(axis)} times, but {len(values)} values.")
    sd, present = None, np.isfinite(values)
    if uncertainty is not None:
        sd = np.broadcast_to(floats(uncertainty), values.shape)
        if not ((sd >= 0) & (sd < np.inf))[present].all():
            raise ValueError(
                "Every observation needs an uncertainty that is finite and not negative."
            )
    given = [component.given(sd is not None, axis) for component in components]
    system = _standardise(frame_of(given, axis, present), values, sd)
    residuals = system.residuals
    selected = [component.selected(residuals, axis) for component in given]
    if all(new is old for new, old in zip(selected, given, strict=True)):
        return system
    return _standardise(frame_of(selected, axis, present), values, sd)


def least_squares(Q: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients of orthonormal regressors, and the residuals."""
    fitted = Q.T @ values
    residual = values - Q @ fitted
    again = Q.T @ residual  # A large offset leaves rounding errors along the regressors.
    return fitted + again, residual - Q @ again


def _standardise(frame: Frame, y: Floats, sd: Floats | None) -> System:
    observed, Q = frame.design.observed, frame.Q
    values, (n, d) = y[observed], Q.shape
    fitted, residual = least_squares(Q, values)
    low, high, mean = float(values.min()), float(values.max()), float(values.sum()) / n
    spread, size = math.sqrt(residual @ residual / (n - d)), max(-low, high)
    if spread < 1e-14 * size:
        spread = 0.0
    scale = (spread or size if frame.free else _stated_scale(frame, sd)) or 1.0

    X = frame.design.X.copy()
    X[observed, -1] = residual / scale
    design = frame.design._replace(X=X)
    if sd is not None:
        design = design._replace(known=np.where(observed, sd / scale, 0.0) ** 2)
    basis = np.empty((len(frame.to_coefficients), d + 1))
    basis[:, :d], basis[:, d] = scale * frame.to_coefficients, frame.to_coefficients @ fitted
    centred = values - mean
    return System(
        frame=frame,
        y=y,
        uncertainty=sd,
        design=design,
        basis=basis,
        constant=-n / 2 * math.log(2 * math.pi) - (n - d) * math.log(scale) - frame.log_determinant,
        references={
            "mean": mean,
            "sd": math.sqrt(centred @ centred / n),
            "range": high - low,
            "residual": spread,
        },
        scale=scale,
    )


def _stated_scale(frame: Frame, sd: Floats | None) -> float:
    """Return the size of a fixed model's noise, which is the same whatever the observed values."""
    slots = frame.layout.slots
    sizes = [
        value / slots[name].unit for name, value in frame.fixed.items() if slots[name].is_scale
    ]
    if sd is not None:
        sizes.append(float(sd[frame.design.observed].mean()))
    return max(sizes, default=0.0)
