"""The likelihood of many parameter vectors at once."""

from collections.abc import Iterator

import numpy as np

from dlm.arrays import Floats, Values
from dlm.clock import check_time
from dlm.kernel import lanes
from dlm.kernel.filter import run_filter
from dlm.kernel.inputs import Design, Tables, Work, work_for
from dlm.system import System

NOT_FINITE = (
    "The likelihood is not finite. Does the model lack any noise, or is an uncertainty zero?"
)
TABLE_ROWS = 20_000  # batches times spacings at a time, which bounds memory on irregular epochs


def count_of(values: Values) -> int:
    return max([getattr(value, "size", 1) for value in values.values()], default=1)


def batched_tables(system: System, values: Values) -> Iterator[tuple[int, Tables]]:
    """Yield (first batch, tables) for values that are numbers or arrays of one length."""
    check_time()
    count = count_of(values)
    batches = -(-count // lanes.WIDTH)
    padded = {}
    for name, value in values.items():
        if np.size(value) < batches * lanes.WIDTH:
            value = np.asarray(value, float).take(np.arange(batches * lanes.WIDTH), mode="wrap")
        padded[name] = value.reshape(batches, 1, lanes.WIDTH)
    size = max(1, TABLE_ROWS // len(system.layout.axis.gaps))
    for first in range(0, batches, size):
        part = {name: value[first : first + size] for name, value in padded.items()}
        with np.errstate(all="ignore"):
            tables = system.tables(part, min(size, batches - first))
        yield first, tables


def one_batch(system: System, values: Values) -> Tables:
    """Return the tables of at most sixteen parameter vectors."""

    def make() -> Tables:
        ((_, tables),) = batched_tables(system, values)
        assert len(tables.H) == 1
        return tables

    return system.shared("tables", make)


class Likelihood:
    """The log likelihood with the flat prior, as Durbin and Koopman (2012, section 7.2) define it.

    Where it cannot be computed, it is minus infinity.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.evaluations = 0
        self._work = work_for(system.design)

    def __call__(self, values: Values) -> Floats:
        with np.errstate(invalid="ignore"):
            result = joined(self.parts(values)) + self.system.constant
        result[~np.isfinite(result)] = -np.inf
        return result

    def parts(self, values: Values) -> Floats:
        """Return the logarithm of the determinants, and the sum of squares, of each vector."""
        count, design = count_of(values), self.system.design
        out = np.empty((-(-count // lanes.WIDTH), 2, lanes.WIDTH))
        for first, tables in batched_tables(self.system, values):
            run_filter(design, tables, self._work, 0, out[first : first + len(tables.H)])
        self.evaluations += count
        return out.transpose(1, 0, 2).reshape(2, -1)[:, :count]


def joined(parts: Floats) -> Floats:
    """Return the kernel's log likelihood from its two parts."""
    return parts[0] - parts[1] / 2


def filter_batch(design: Design, tables: Tables, work: Work, batch: int = 0) -> Floats:
    """Run the filter on one batch, and return the kernel's log likelihood in each lane."""
    parts = np.empty((1, 2, lanes.WIDTH))
    run_filter(design, tables, work, batch, parts)
    return joined(parts[0])
