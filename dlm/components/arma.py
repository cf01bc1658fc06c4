"""Stationary, invertible ARMA noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from dlm.arrays import Floats, Values
from dlm.axis import Epochs
from dlm.components.arma_order import LARGEST_SELECTED, select_order
from dlm.components.block import Entries, StateBlock, companion, companion_entries, picker
from dlm.components.noise import ALMOST_ONE
from dlm.model import Component
from dlm.parameters import NOISE, Setting, Slot, number, scale
from dlm.priors import Uniform


@dataclass(frozen=True)
class ARMA(Component):
    """Stationary noise of any order: e_t = Σ φ_j e_{t-j} + η_t + Σ θ_j η_{t-j}.

    Free coefficients are estimated through their partial autocorrelations, which keeps the process
    stationary and invertible.

    Args:
        ar: The order of φ, or a list that fixes it, or "auto" to choose the order from the
            least-squares residuals.
        ma: The same for θ.
        sigma: The sd of η, in the data's units: a number, a prior, or None for the default prior.
        ar_partials: Numbers, priors or bounds for the partial autocorrelations of φ.
        ma_partials: The same for θ.
        name: The name of its series.
    """

    ar: int | Sequence[float] | Literal["auto"] = 1
    ma: int | Sequence[float] | Literal["auto"] = 0
    sigma: Setting = None
    ar_partials: Sequence[Setting] = ()
    ma_partials: Sequence[Setting] = ()
    name: str = "arma"

    def __post_init__(self) -> None:
        self._slots("ar")
        self._slots("ma")

    def _slots(self, side: str) -> list[Slot]:
        order, settings = getattr(self, side), list(getattr(self, f"{side}_partials"))
        if isinstance(order, str):
            if order != "auto":
                raise ValueError(
                    f"{side} is an order, a list of coefficients or auto, not {order!r}."
                )
            order = LARGEST_SELECTED
        elif not isinstance(order, int | np.integer):
            if settings:
                raise ValueError(f"Give either the coefficients of {side}, or {side}_partials.")
            settings = partials_of([value if side == "ar" else -value for value in order])
            order = len(settings)
        if not len(settings) <= order <= 24:
            raise ValueError(f"The order of {side} is 0 to 24, with no more partials than that.")
        settings += [None] * (order - len(settings))
        return [
            number(
                setting, f"{self.name}_{side}_partial_{k}", Uniform(-1, 1), -ALMOST_ONE, ALMOST_ONE
            )
            for k, setting in enumerate(settings, 1)
        ]

    def selected(self, residuals: Floats, axis: Epochs) -> Component:
        sides = {side: getattr(self, side) for side in ("ar", "ma")}
        free = [side for side, order in sides.items() if isinstance(order, str)]
        if not free:
            return self
        ranges = [
            range(LARGEST_SELECTED + 1) if side in free else [len(self._slots(side))]
            for side in sides
        ]
        # On irregular epochs only white noise is left, as for GRACE in Didova et al. (2016).
        orders = select_order(residuals, *ranges) if axis.regular else (0, 0)
        changes: dict[str, Any] = {}
        for side, order in zip(sides, orders, strict=True):
            if side in free:
                changes[side] = order
                changes[f"{side}_partials"] = getattr(self, f"{side}_partials")[:order]
        return replace(self, **changes)

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        ar, ma = self._slots("ar"), self._slots("ma")
        selects = any(isinstance(order, str) for order in (self.ar, self.ma))
        if (ar or ma) and not selects:
            axis.require_regular("ARMA noise", "use AR(1) noise, which works on any epochs")
        sigma = scale(self.sigma, f"sigma_{self.name}", NOISE)
        size = max(len(ar), len(ma) + 1)

        def coefficients(values: Values) -> tuple[list[Any], list[Any]]:
            phi = coefficients_of([values[slot.name] for slot in ar])
            return phi, [-each for each in coefficients_of([values[slot.name] for slot in ma])]

        def entries(values: Values) -> Entries:
            phi, theta = coefficients(values)
            phi += [0.0] * (size - len(phi))
            loads = [values[sigma.name] * each for each in (1.0, *theta)]
            return Entries(companion_entries(phi), loads, _stationary(phi, loads))

        def derived(values: Values) -> Values:
            return {
                f"{self.name}_{side}_{k}": value
                for side, part in zip(("ar", "ma"), coefficients(values), strict=True)
                for k, value in enumerate(part, 1)
            }

        return [
            StateBlock(
                self.name,
                picker(len(axis), size, 0),
                slots=(sigma, *ar, *ma),
                moves=companion(size),
                loads=tuple((state, 0) for state in range(len(ma) + 1)),
                entries=entries,
                derived=derived,
                is_noise=True,
            )
        ]


def coefficients_of(partials: Sequence[Any]) -> list[Any]:
    """Autoregressive coefficients from partial autocorrelations (Levinson-Durbin)."""
    phi: list[Any] = []
    for partial in partials:
        phi = [*(a - partial * b for a, b in zip(phi, phi[::-1], strict=True)), partial]
    return phi


def partials_of(coefficients: Sequence[float]) -> list[float]:
    phi, partials = list(coefficients), []
    while phi:
        last = phi.pop()
        if not abs(last) < 1:
            raise ValueError("These ARMA coefficients are not stationary, or not invertible.")
        partials.append(last)
        phi = [(a + last * b) / (1 - last**2) for a, b in zip(phi, phi[::-1], strict=True)]
    return partials[::-1]


def _stationary(phi: list[Any], loads: list[Any]) -> dict[tuple[int, int], Any]:
    """The solution of P = T P T' + G G'.

    With T = φ e_0' + shift, P follows from its first row p, and summing down the diagonals
    leaves `size` linear equations for that row.
    """
    size = len(phi)
    padded = [*phi, *[0.0] * size, *loads, *[0.0] * (2 * size - len(loads))]
    f, g = np.split(np.stack(np.broadcast_arrays(*padded), axis=-1), 2, axis=-1)
    lags = np.arange(size)
    ahead = lags[:, None] + lags
    system = np.eye(size) - np.zeros_like(f[..., ahead])
    system[..., 0] -= (f[..., ahead] * f[..., None, :size]).sum(-1)
    system[..., 1:] -= f[..., ahead[:, :-1]]
    for j in range(size - 1):
        system[..., j, j + 1 :] -= f[..., : size - j - 1]
    right = (g[..., ahead] * g[..., None, :size]).sum(-1)
    # At the very edge of stationarity the system is singular to rounding.
    system[np.linalg.det(system) == 0] = np.nan
    p = np.linalg.solve(system, right[..., None])[..., 0]
    p = np.concatenate([p, np.zeros_like(p[..., :1])], axis=-1)
    P: dict[tuple[int, int], Any] = {}
    for i in reversed(range(size)):
        for j in reversed(range(i, size)):
            P[i, j] = P[j, i] = (
                f[..., i] * (f[..., j] * p[..., 0] + p[..., j + 1])
                + f[..., j] * p[..., i + 1]
                + g[..., i] * g[..., j]
                + P.get((i + 1, j + 1), 0.0)
            )
    return P
