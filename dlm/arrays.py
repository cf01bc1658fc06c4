"""Array types, and conversion to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# Parameter values by name: numbers, or arrays with an entry for each parameter vector.
Values = Mapping[str, Any]


def floats(values: ArrayLike) -> Floats:
    """A copy, with NaN for what is masked."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    return np.array(values, dtype=float)
