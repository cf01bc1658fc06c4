"""The rules for uncertainties that are in per cent, or are zero, negative or missing."""

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError
from pipeline.store import CellStore

_PERCENT = ("%", "percent", "per cent")


def is_relative(units: str | None, value_units: str | None) -> bool:
    """Whether an uncertainty in `units` is a share of each value."""
    if (units or "").lower() not in _PERCENT:
        return False
    if not value_units:
        raise InputError(
            'the uncertainty is in % and the values have no units; set `units`: to "%" if the '
            "values are percentages too, and otherwise the uncertainty is a share of each value"
        )
    return value_units.lower() not in _PERCENT


def repair_uncertainties(
    values: CellStore, uncertainties: CellStore, name: str
) -> tuple[NDArray[np.int32], list[str]]:
    """Give such a value its cell's median uncertainty; in a cell with none, leave it out.

    Changes the stores. Returns the count of such values in each cell, and notices.
    """
    counts = np.zeros(values.n_cells, dtype=np.int32)
    every_row = np.arange(values.n_epochs)
    n_good = n_emptied = 0
    for start, stop in values.ranges():
        series, errors = values.read(start, stop), uncertainties.read(start, stop)
        good = ~np.isnan(series) & (errors > 0)
        bad = ~np.isnan(series) & ~good
        counts[start:stop] = bad.sum(axis=0)
        n_good += int(good.sum())
        if not bad.any():
            continue
        mendable = bad.any(axis=0) & good.any(axis=0)
        median = np.full(stop - start, np.nan)
        median[mendable] = np.nanmedian(np.where(good, errors, np.nan)[:, mendable], axis=0)
        uncertainties.write(every_row, np.where(bad, median, errors), start)
        if (hopeless := bad.any(axis=0) & ~mendable).any():
            values.write(every_row, np.where(hopeless, np.nan, series), start)
            n_emptied += int(hopeless.sum())
    if not counts.any():
        return counts, []
    if not n_good:
        raise InputError(f"`uncertainty`: `{name}` is nowhere positive; leave the key out")
    notice = (
        f"`{name}` is zero, negative or missing under {counts.sum():,} of the values; "
        "they were given the median uncertainty of their cell."
    )
    emptied = [f"Cells left out because `{name}` is nowhere positive in them: {n_emptied:,}."]
    return counts, [notice, *(emptied if n_emptied else [])]
