"""Uncertainties that are in other units than their values, or are zero, negative or missing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError, Kind, Notice
from pipeline.read.rules.units import are_known, conversion, same_units
from pipeline.store import CellStore


def is_percent(units: object) -> bool:
    """Whether `units` is a spelling of per cent."""
    return str(units).strip().lower() in ("%", "percent", "per cent")


@dataclass(frozen=True, kw_only=True)
class Scaling:
    """How an uncertainty comes to be in the units of its values."""

    factor: float = 1.0
    is_relative: bool = False  # it is a share of each value
    notices: tuple[Notice, ...] = ()

    def applied(
        self, stated: NDArray[np.float64], values: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Return the uncertainties `stated` for `values`, in the units of the values."""
        return stated * np.abs(values) / 100 if self.is_relative else stated * self.factor


def scaling_of(units: str | None, value_units: str | None, override: str | None) -> Scaling:
    """Compare an uncertainty's `units` with `value_units`; `override` is the catalog's `units`."""
    main = value_units or override
    if is_percent(units):
        if not main:
            raise InputError(
                'the uncertainty is in % and the values have no units; set `units`: to "%" if the '
                "values are percentages too, and otherwise the uncertainty is a share of each value"
            )
        if is_percent(override or main):
            return Scaling()
        text = "The uncertainty is in %, and was read as a share of each value."
        return Scaling(is_relative=True, notices=(Notice(Kind.METHOD, text),))
    if not units or not main or same_units(units, main):
        return Scaling()
    if (factor := conversion(units, main)) is not None:
        text = f"The uncertainty was converted from {units} to {main}."
        return Scaling(factor=factor, notices=(Notice(Kind.METHOD, text),) * (factor != 1))
    if are_known(units, main) and not override:
        raise InputError(
            f"the values are in {main} and their uncertainty is in {units}; "
            "correct `uncertainty`, or set `units` if the file is wrong"
        )
    text = f"The uncertainty is in {units}, but was used as if in {main}."
    return Scaling(notices=(Notice(Kind.SUSPECT, text),))


@dataclass
class Repairs:
    """What was done about values whose uncertainty is zero, negative or missing."""

    counts: NDArray[np.int32]  # of such values, in each cell
    n_good: int = 0  # values
    n_emptied: int = 0  # cells

    def add(self, other: "Repairs", cells: slice | NDArray[np.intp]) -> None:
        self.counts[cells] = other.counts
        self.n_good += other.n_good
        self.n_emptied += other.n_emptied


def repair(values: NDArray[np.float64], errors: NDArray[np.float64]) -> Repairs:
    """Give such a value its cell's median uncertainty; in a cell with none, leave it out.

    Both arrays are shaped (epoch, cell), and are changed.
    """
    good = ~np.isnan(values) & (errors > 0)
    bad = ~np.isnan(values) & ~good
    mendable, median = bad.any(axis=0) & good.any(axis=0), np.full(values.shape[1], np.nan)
    if mendable.any():
        median[mendable] = np.nanmedian(np.where(good, errors, np.nan)[:, mendable], axis=0)
    hopeless = bad.any(axis=0) & ~mendable
    np.copyto(errors, median, where=bad)
    values[:, hopeless] = np.nan
    return Repairs(bad.sum(axis=0, dtype=np.int32), int(good.sum()), int(hopeless.sum()))


def repair_uncertainties(
    values: CellStore, uncertainties: CellStore, name: str
) -> tuple[NDArray[np.int32], list[Notice]]:
    """Repair the stores, and return the count of such values in each cell, and notices."""
    repairs, every_row = Repairs(np.zeros(values.n_cells, np.int32)), np.arange(values.n_epochs)
    for start, stop in values.ranges():
        series, errors = values.read(start, stop), uncertainties.read(start, stop)
        repairs.add(own := repair(series, errors), slice(start, stop))
        if own.counts.any():
            values.write(every_row, series, start)
            uncertainties.write(every_row, errors, start)
    return repairs.counts, repair_notices(repairs, name)


def repair_notices(repairs: Repairs, name: str) -> list[Notice]:
    """Say what was done to the uncertainty `name`. One that is nowhere of use is refused."""
    if not repairs.counts.any():
        return []
    if not repairs.n_good:
        raise InputError(f"`uncertainty`: `{name}` is nowhere positive; leave the key out")
    notice = (
        f"`{name}` is zero, negative or missing under {repairs.counts.sum():,} of the values; "
        "they were given the median uncertainty of their cell."
    )
    emptied = f"Cells left out because `{name}` is nowhere positive in them: {repairs.n_emptied:,}."
    return [
        Notice(Kind.CHANGED, notice),
        *[Notice(Kind.LEFT_OUT, emptied)] * bool(repairs.n_emptied),
    ]
