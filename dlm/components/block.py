"""What a component becomes once the epochs are known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dlm.arrays import Floats, Values
from dlm.kernel.inputs import ADD, SWAP
from dlm.parameters import Slot


class Move(NamedTuple):
    """One step of a transition, which is a list of these; the kernel's inputs define the kinds."""

    target: int
    source: int
    kind: int = ADD


class Column(NamedTuple):
    """A coefficient with a flat prior: a constant, or the initial value of `state`."""

    name: str
    values: Floats  # its effect on the observations
    state: int | None = None


class Readout(NamedTuple):
    """A series that is linear in a block's states and coefficients."""

    states: Floats  # (n, states)
    columns: Floats  # (n, columns)


@dataclass(frozen=True)
class Entries:
    """A block's numbers for some parameter vectors. Each broadcasts to (spacings, vectors).

    They must be analytic in the parameters, since the score takes complex steps through them.
    """

    moves: Sequence[Any] = ()
    loads: Sequence[Any] = ()
    initial: Mapping[tuple[int, int], Any] = field(default_factory=dict)  # covariance
    white: Any = 0.0  # added to the observations' variance
    white_factor: Any = 0.0  # on their given variances


@dataclass(frozen=True)
class StateBlock:
    name: str  # of the series that it adds to
    design: Floats  # (n, states)
    columns: tuple[Column, ...] = ()
    slots: tuple[Slot, ...] = ()
    moves: tuple[Move, ...] = ()
    loads: tuple[tuple[int, int], ...] = ()  # (state, shock)
    entries: Callable[[Values], Entries] = lambda _: Entries()
    readouts: Mapping[str, Readout] = field(default_factory=dict)  # beside its own series
    derived: Callable[[Values], Values] = lambda _: {}  # more telling forms of its parameters
    is_noise: bool = False
    profile: Floats | None = None  # a factor on the variance of every noise, at each epoch
    period: float | None = None  # of a harmonic
    notices: tuple[str, ...] = ()

    @property
    def n_states(self) -> int:
        return self.design.shape[1]


def stateless(n: int) -> Floats:
    return np.zeros((n, 0))


def picker(n: int, size: int, which: int) -> Floats:
    """Rows that pick one of `size` states; zeros if there is no such state."""
    rows = np.zeros((n, size))
    rows[:, which : which + 1] = 1
    return rows


def coefficient_readout(n: int, size: int, which: int, drifts: bool) -> Readout:
    """The present value of one of `size` coefficients, each with a state if it drifts."""
    pick = picker(n, size, which)
    return Readout(pick if drifts else stateless(n), pick)


def random_walks(sigma: Slot, size: int, gaps: Floats) -> dict[str, Any]:
    """The fields of a block whose states are independent random walks."""
    if sigma.is_zero:
        return {"slots": (sigma,)}
    root = np.sqrt(gaps)
    return {
        "slots": (sigma,),
        "loads": tuple((state, state) for state in range(size)),
        "entries": lambda values: Entries(loads=[values[sigma.name] * root] * size),
    }


def companion(size: int) -> tuple[Move, ...]:
    """x_i becomes φ_{i+1} x_0 + x_{i+1}. `companion_entries` gives the numbers."""
    return (
        *(Move(i, 0) for i in range(1, size)),
        Move(0, 0),
        *(Move(i, i + 1, SWAP) for i in range(size - 1)),
    )


def companion_entries(phi: Sequence[Any]) -> list[Any]:
    return [*phi[:-1], phi[-1] - 1, *[0.0] * (len(phi) - 1)]
