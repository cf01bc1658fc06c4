"""The values of a variable, from a file of any format or from memory."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.messages import InputError, RunError
from pipeline.read.rules.packing import unpack

SAMPLE_VALUES = 1 << 20


def load(variable: xr.Variable) -> NDArray[Any]:
    """The stored values; damage inside a file shows only now."""
    try:
        return variable.to_numpy()
    except (MemoryError, InputError, RunError):
        raise
    except Exception as error:  # each codec has exceptions of its own
        raise InputError(f"the data cannot be read, and may be damaged ({error})") from None


def numbers(variable: xr.Variable) -> NDArray[np.float64]:
    """A whole variable, unpacked, NaN where missing."""
    return unpack(load(variable), variable.attrs)


def labels(variable: xr.Variable) -> xr.Variable:
    """A variable of strings, or of characters along its last dimension, as Python strings."""
    values, dims = load(variable), variable.dims
    if values.dtype == "S1" and dims:
        values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
        dims = dims[:-1]
    texts = [
        (item.decode(errors="replace") if isinstance(item, bytes) else str(item)).strip("\0 ")
        for item in values.flat
    ]
    return xr.Variable(dims, np.array(texts, dtype=object).reshape(values.shape), variable.attrs)


def sample_of(variable: xr.Variable) -> NDArray[Any]:
    """Return the stored values; of a large variable, a block from its middle."""
    for dim in variable.dims:
        size = variable.sizes[dim]
        wanted = max(1, SAMPLE_VALUES * size // max(variable.size, 1))
        if wanted < size:
            variable = variable.isel({dim: slice((size - wanted) // 2, (size + wanted) // 2)})
    return load(variable)


def own_dims(variable: xr.Variable) -> tuple[str, ...]:
    """Return the dimensions of a variable, without the one along which its text is spelt."""
    return tuple(map(str, variable.dims[:-1] if variable.dtype == "S1" else variable.dims))


def without_repeats(variable: xr.Variable, dims: Iterable[Hashable]) -> xr.Variable:
    """Drop each of `dims` along which the first and the last values of `variable` are equal."""
    for dim in dims:
        if variable.sizes[dim] and variable.isel({dim: 0}).equals(variable.isel({dim: -1})):
            variable = variable.isel({dim: 0})
    return variable
