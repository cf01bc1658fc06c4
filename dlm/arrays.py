"""Names for the array types."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# Parameter values by name: numbers, or arrays with an entry for each parameter vector.
Values = Mapping[str, Any]
