"""White noise, and noise that is a sum of first-order processes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from dlm.arrays import Values
from dlm.axis import Epochs
from dlm.components.block import Entries, Move, StateBlock, random_walks, stateless
from dlm.kernel.inputs import DECAY
from dlm.model import Component
from dlm.parameters import DRIFT, NOISE, SLOW, Setting, Slot, number, scale
from dlm.priors import LogNormal, Uniform

ALMOST_ONE = 1 - 1e-9  # the edge of stationarity


@dataclass(frozen=True)
class WhiteNoise(Component):
    """Errors that are independent from one observation to the next.

    Args:
        kind: Where their sd comes from. `known` takes the given uncertainties, and is no noise if
            there are none. `unknown` takes `sigma`. `scaled` takes `factor` times the given ones.
            `auto` is unknown if `sigma` is set or none are given, else scaled if `factor` is set,
            and else known.
        sigma: The sd in the data's units: a number, a prior, or None for the default prior.
        factor: The multiple of the given uncertainties, set in the same ways.
    """

    kind: Literal["auto", "known", "unknown", "scaled"] = "auto"
    sigma: Setting = None
    factor: Setting = None

    def __post_init__(self) -> None:
        if self.kind not in ("auto", "known", "unknown", "scaled"):
            raise ValueError(f"White noise is auto, known, unknown or scaled, not {self.kind!r}.")
        if self.sigma is not None and self.kind in ("known", "scaled"):
            raise ValueError(f"White noise that is {self.kind} has no sigma; use kind unknown.")
        if self.factor is not None and self.kind in ("known", "unknown"):
            raise ValueError(f"White noise that is {self.kind} has no factor; use kind scaled.")

    def given(self, uncertainties: bool, axis: Epochs) -> Component:
        if self.kind == "scaled" and not uncertainties:
            raise ValueError(
                "Scaled white noise needs uncertainties; give them, or use kind unknown."
            )
        if self.kind != "auto":
            return self
        if self.sigma is not None or not uncertainties:
            return WhiteNoise("unknown", self.sigma)
        return WhiteNoise("known" if self.factor is None else "scaled", factor=self.factor)

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        slots: tuple[Slot, ...] = ()
        if self.kind == "scaled":
            slots = (number(self.factor, "uncertainty_factor", LogNormal(1.0, 1.0), 0.0, np.inf),)
        elif self.kind != "known":
            slots = (scale(self.sigma, "sigma_obs", NOISE),)

        def entries(values: Values) -> Entries:
            variance = values[slots[0].name] ** 2 if slots else 1.0
            is_factor = self.kind in ("known", "scaled")
            return Entries(white_factor=variance) if is_factor else Entries(white=variance)

        return [
            StateBlock("white", stateless(len(axis)), slots=slots, entries=entries, is_noise=True)
        ]


@dataclass(frozen=True)
class AR1(Component):
    """Noise that remembers its last value: e ← rho e + sigma η, for a standard normal η.

    Args:
        rho: The correlation from one step to the next. A number fixes it, a prior or a
            `Parameter` has it estimated, and None takes the default prior.
        sigma: The sd of the shock in one step, in the data's units. It is set in the same ways.
        name: The name of its series.
    """

    rho: Setting = None
    sigma: Setting = None
    name: str = "ar"

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        # A negative correlation has no meaning over a fraction of a step.
        lower = -ALMOST_ONE if axis.regular else 0.0
        rho_name = "rho" if self.name == "ar" else f"rho_{self.name}"
        # Noise that remembers more than a tenth of the record could not be told from the level.
        usual = Uniform(0.0, max(0.8, float(np.exp(-10 / axis.steps[-1]))))
        rho = number(self.rho, rho_name, usual, lower, ALMOST_ONE)
        sigma = scale(self.sigma, f"sigma_{self.name}", NOISE)

        def terms(values: Values) -> list[tuple[Any, Any]]:
            correlation = values[rho.name]
            return [(correlation, values[sigma.name] / np.sqrt(1 - correlation**2))]

        return [_first_order(self.name, axis, 1, (sigma, rho), terms)]


@dataclass(frozen=True)
class PowerLaw(Component):
    """Noise whose spectrum falls as a power of the frequency, as that of GNSS positions does.

    Args:
        index: The power, taken as positive: 1 is flicker noise, and 2 a random walk. It is a
            number, a prior, or None for the default prior.
        sigma: The sd, in the data's units, of the white noise that has the same power at a period
            of 30 steps once it is fractionally integrated. It is set in the same ways.
        terms: How many AR(1) processes stand for it. Their time constants are 1.5 × 8^j steps.
        name: The name of its series.
    """

    index: Setting = None
    sigma: Setting = None
    terms: int = 6
    name: str = "power_law"

    def __post_init__(self) -> None:
        if self.terms not in range(1, 9):
            raise ValueError("A power law has 1 to 8 terms.")

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        # Day-to-day noise drags a free index down, and the velocity's uncertainty with it.
        index_name = "spectral_index" if self.name == "power_law" else f"index_{self.name}"
        index = number(self.index, index_name, Uniform(0.8, 2.0), 0.0, 2.0)
        sigma = scale(self.sigma, f"sigma_{self.name}", NOISE)
        constants = 1.5 * 8.0 ** np.arange(self.terms)
        rhos = np.exp(-1 / constants)
        frequency = 2 * np.pi / 30
        powers = (1 - rhos**2) / (1 + rhos**2 - 2 * rhos * np.cos(frequency))

        def terms(values: Values) -> list[tuple[Any, Any]]:
            slope = np.asarray(values[index.name])
            variances = np.exp((slope[..., None] - 1) * np.log(constants))
            wanted = np.exp(-slope * np.log(2 * np.sin(frequency / 2)))
            sds = np.sqrt(variances * (wanted / (variances @ powers))[..., None])
            return [(rho, values[sigma.name] * sds[..., j]) for j, rho in enumerate(rhos)]

        return [_first_order(self.name, axis, self.terms, (sigma, index), terms)]


@dataclass(frozen=True)
class SlowNoise(Component):
    """Noise with a long memory, which a short record cannot tell from a trend.

    It is a sum of AR(1) processes with equal variances. Its default prior lets the data switch it
    off, so that series with a short memory keep narrow intervals.

    Args:
        sigma: The standard deviation of the sum, in the data's units.
        time_constants: Those of the processes, in the units of the times. Left out, the longest
            is 0.6 of the record, and each next one a ninth of the last: two of them, or up to four
            while they stay above 24 steps.
        name: The name of its series.
    """

    sigma: Setting = None
    time_constants: Sequence[float] | None = None
    name: str = "slow_noise"

    def __post_init__(self) -> None:
        stated = self.time_constants
        if stated is not None and not (0 < len(stated) <= 8 and min(stated) > 0):
            raise ValueError("Slow noise needs 1 to 8 time constants, all positive.")

    def given(self, uncertainties: bool, axis: Epochs) -> "SlowNoise":
        """Fix the time constants by the `axis`, whatever the `uncertainties`, for forecasts too."""
        if self.time_constants is not None:
            return self
        ladder = [0.6 * float(axis.times[-1] - axis.times[0]) / 9**k for k in range(4)]
        slow = [each for each in ladder[2:] if each >= 24 * axis.step]
        return replace(self, time_constants=(*ladder[:2], *slow))

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        """Return the one block of this noise on the `axis`."""
        sigma = scale(self.sigma, f"sigma_{self.name}", SLOW)
        constants = self.given(False, axis).time_constants or ()
        rhos = [] if sigma.is_zero else [np.exp(-axis.step / each) for each in constants]

        def terms(values: Values) -> list[tuple[Any, Any]]:
            sd = values[sigma.name] / np.sqrt(len(constants))
            return [(rho, sd) for rho in rhos]

        return [_first_order(self.name, axis, len(rhos), (sigma,), terms)]


@dataclass(frozen=True)
class RandomWalk(Component):
    """Noise that is a random walk from zero. Unlike a trend's walk, it is no part of the level.

    Args:
        sigma: The sd of one step, in the data's units: a number, a prior, or None for the default.
        name: The name of its series.
    """

    sigma: Setting = None
    name: str = "random_walk"

    def blocks(self, axis: Epochs) -> list[StateBlock]:
        sigma = scale(self.sigma, f"sigma_{self.name}", DRIFT, growth=0.5)
        design = np.ones((len(axis), int(not sigma.is_zero)))
        return [StateBlock(self.name, design, is_noise=True, **random_walks(sigma, 1, axis.gaps))]


def _first_order(
    name: str,
    axis: Epochs,
    size: int,
    slots: tuple[Slot, ...],
    terms: Callable[[Values], Sequence[tuple[Any, Any]]],
) -> StateBlock:
    """A sum of stationary AR(1) processes; `terms` gives each one's correlation and total sd."""

    def entries(values: Values) -> Entries:
        moves, loads, initial = [], [], {}
        for state, (rho, sd) in enumerate(terms(values)):
            decay = rho if axis.regular else np.exp(axis.gaps * np.log(rho + 1e-300))
            moves.append(decay - 1)
            loads.append(sd * np.sqrt(1 - decay**2))
            initial[state, state] = sd**2
        return Entries(moves, loads, initial)

    return StateBlock(
        name,
        np.ones((len(axis), size)),
        slots=slots,
        moves=tuple(Move(state, state, DECAY) for state in range(size)),
        loads=tuple((state, state) for state in range(size)),
        entries=entries,
        is_noise=True,
    )
