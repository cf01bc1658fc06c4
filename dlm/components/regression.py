"""Known regressors: proxies, steps and relaxation after earthquakes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dlm.arrays import Floats, floats
from dlm.axis import Epochs
from dlm.components.block import Column, StateBlock, coefficient_readout, random_walks, stateless
from dlm.model import Component
from dlm.parameters import DRIFT, Setting, scale


@dataclass(frozen=True, eq=False)
class Regression(Component):
    """The effect of a proxy, such as the solar cycle.

    Args:
        values: The proxy at each epoch, and at later ones too if you are going to forecast.
        name: The name of its series and of its coefficient.
        sigma: The sd of the coefficient's drift in one step, in the data's units for each unit of
            the proxy. 0 keeps it constant; a prior, or None for the default one, has it estimated.
        lag: By how many epochs the effect is late. Observations that it cannot reach are left out.
        modulate: With how many harmonics the coefficient varies over the `period`.
        period: The length of that cycle, in the units of the times.
    """

    values: ArrayLike
    name: str = "proxy"
    sigma: Setting = 0.0
    lag: int = 0
    modulate: int = 0
    period: float = 1.0

    def __post_init__(self) -> None:
        if self.lag < 0 or self.modulate < 0:
            raise ValueError(f"The lag and the modulation of {self.name} cannot be negative.")
        if np.ndim(self.values) != 1:
            raise ValueError(f"{self.name} must be one series; add a Regression for each proxy.")

    def unreachable(self) -> int:
        return self.lag

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        n = len(axis)
        if self.lag:
            axis.require_regular(f"The lag of {self.name}", "shift the proxy yourself")
        values = floats(self.values)
        proxy = np.concatenate([np.full(self.lag, np.nan), values])[:n]
        if len(proxy) < n:
            raise ValueError(
                f"{self.name} has {len(values)} values, but {n - self.lag} are needed."
            )
        regressors = {self.name: proxy}
        for k in range(1, self.modulate + 1):
            angle = 2 * np.pi * k * (axis.times % self.period) / self.period
            regressors[f"{self.name}_cos{k}"] = proxy * np.cos(angle)
            regressors[f"{self.name}_sin{k}"] = proxy * np.sin(angle)
        known = proxy[np.isfinite(proxy)]
        size = float(np.sqrt(known @ known / max(len(known), 1))) or 1.0
        sigma = scale(self.sigma, f"sigma_drift_{self.name}", DRIFT, growth=0.5, unit=1 / size)
        drifts = not sigma.is_zero
        return [
            StateBlock(
                self.name,
                column[:, None] if drifts else stateless(n),
                (Column(name, column, 0 if drifts else None),),
                readouts={f"{name}_coefficient": coefficient_readout(n, 1, 0, drifts)},
                **(random_walks(sigma, 1, axis.gaps) if drifts else {}),
            )
            for name, column in regressors.items()
        ]


@dataclass(frozen=True)
class Step(Component):
    """A jump of unknown size, in the data's units.

    Args:
        time: The jump applies from the first epoch at or after this time.
        name: The name of its coefficient; by default it is made from the time.
    """

    time: float
    name: str | None = None

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        after = axis.times >= self.time - 1e-6 * axis.step
        return [_constant("steps", self.name or f"step_{self.time:.10g}", after.astype(float))]


@dataclass(frozen=True)
class Relaxation(Component):
    """Motion of unknown size that dies away, as it does after an earthquake.

    Args:
        time: When it starts.
        tau: Its time constant, in the units of the times.
        form: `log` for log(1 + t/tau), or `exp` for 1 - exp(-t/tau).
        name: The name of its coefficient; by default it is made from the time.
    """

    time: float
    tau: float
    form: Literal["log", "exp"] = "log"
    name: str | None = None

    def __post_init__(self) -> None:
        if self.form not in ("log", "exp") or not self.tau > 0:
            raise ValueError("A relaxation needs a positive tau, and the form log or exp.")

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        since = np.maximum(axis.times - self.time, 0) / self.tau
        shape = np.log1p(since) if self.form == "log" else -np.expm1(-since)
        return [_constant("steps", self.name or f"relaxation_{self.time:.10g}", shape)]


def _constant(series: str, name: str, values: Floats) -> StateBlock:
    return StateBlock(series, stateless(len(values)), (Column(name, values),))
