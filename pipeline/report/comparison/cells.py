"""The cells and periods that two products share, matched by their names and coordinates."""

from collections import Counter
from collections.abc import Hashable

import numpy as np
import xarray as xr

from pipeline.messages import InputError
from pipeline.report.reading import cell_dims


def in_common(old: xr.Dataset, new: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Return both products with only what they share, in the order of `new`."""
    if set(cell_dims(old)) != set(cell_dims(new)):
        shapes = [", ".join(cell_dims(each)) or "no dimension" for each in (old, new)]
        raise InputError(
            "the cells cannot be matched: one has {}, and the other {}".format(*shapes)
        )
    units = [each["trend"].attrs.get("units") for each in (old, new)]
    if all(units) and units[0] != units[1]:
        raise InputError(
            "the trends cannot be compared: one is in {}, and one in {}".format(*units)
        )
    for dim in ("period", *cell_dims(new)):
        places = {key: k for k, key in enumerate(_keys(old, dim))}
        pairs = [(places[key], k) for k, key in enumerate(_keys(new, dim)) if key in places]
        if not pairs:
            raise InputError(f"the products have no `{dim}` in common, so nothing can be compared")
        old, new = (
            _at(each, dim, own) for each, own in zip((old, new), np.transpose(pairs), strict=True)
        )
    return old, new


def _at(product: xr.Dataset, dim: str, indices: np.ndarray) -> xr.Dataset:
    is_whole = np.array_equal(indices, np.arange(product.sizes[dim]))
    return product if is_whole else product.isel({dim: indices})


def _keys(product: xr.Dataset, dim: str) -> list[Hashable]:
    """Name each place along `dim`. Names that repeat are told apart by their order."""
    along = [str(name) for name, each in product.coords.items() if each.dims == (dim,)]
    labels = [name for name in (f"{dim}_name", dim) if name in along][:1] or sorted(along)
    columns = [product[name].to_numpy() for name in labels] or [np.arange(product.sizes[dim])]
    # A file may be saved again with its coordinates in single precision.
    texts = [(x.astype("f4") + 0 if x.dtype.kind in "fiu" else x).astype(str) for x in columns]
    seen, keys = Counter[Hashable](), list[Hashable]()
    for key in zip(*texts, strict=True):
        keys.append((key, seen[key]))
        seen[key] += 1
    return keys
