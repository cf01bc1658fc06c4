"""What is odd in a cell's data, and worth a word to the user even if the fit is sound."""

from typing import Any

import numpy as np

from dlm.arrays import Floats
from pipeline.fitting.cell import Cell
from pipeline.fitting.spoilt import far_apart, in_words
from pipeline.fitting.variables import CAUTIONS

SKEWED = 1.5  # An exponential distribution has 2, and a log-normal with a spread of 0.5 has 1.75.


def caution_of(cell: Cell, has_codes: bool) -> int:
    """Return the bits of `CAUTIONS`, and add a note for each new one to the cell."""
    system = cell.fit.system
    values, residuals = system.y[system.observed], system.design.X[system.observed, -1]
    far = far_apart(residuals)
    if far.any():
        cell.notes.append(
            f"Values far from all others are fitted as data: {in_words(values[far])}. "
            "If they are codes or errors, list them under `missing`."
        )
    is_skewed = not cell.plan.entry.transform and _is_skewed(values[~far], residuals[~far])
    if is_skewed:
        cell.notes.append(
            "The values are positive and strongly skewed: try `transform: log`, which gives "
            "trends in % a year."
        )
    found = {"codes_dropped": has_codes, "far_values": far.any(), "skewed": is_skewed}
    return sum(1 << bit for bit, name in enumerate(CAUTIONS) if found[name])


def _is_skewed(values: Floats, residuals: Floats) -> bool:
    if values.min() <= 0 or skewness(residuals) < SKEWED:
        return False
    return bool(abs(skewness(np.log(values))) < skewness(values) / 2)


def skewness(values: Floats) -> Any:
    """Return it along the first axis; that of a constant is zero."""
    centred = values - values.sum(axis=0) / len(values)
    squares = centred * centred
    cubes = (squares * centred).sum(axis=0)
    return cubes * len(values) ** 0.5 / (squares.sum(axis=0) ** 1.5 + 1e-300)
