"""From a Zarr product to the same product as NetCDF, a chunk at a time."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from pipeline.messages import InputError
from pipeline.product.opening import open_stored
from pipeline.product.pointer import current_version
from pipeline.product.writer import storage_options
from pipeline.storage.places import Place
from pipeline.tiling import Tiling

_IN_OWN_TYPE = (
    "flag_values",
    "flag_masks",
    "valid_min",
    "valid_max",
    "valid_range",
    "actual_range",
)


def export(source: Place, target: Path) -> None:
    """Write the Zarr product `source` to `target`. The caller renames that into place."""
    with open_stored(source, is_raw=True) as product:
        if source.suffix == ".nc" or current_version(source) is None:
            raise InputError(f"{source} is NetCDF already; give a product such as out/NAME.zarr")
        with netCDF4.Dataset(target, "w") as file:
            file.setncatts(_typed(product.attrs))
            for dim, size in product.sizes.items():
                file.createDimension(str(dim), size)
            own = {
                dim
                for name in product
                if str(name).endswith("status")
                for dim in product[name].dims
            }
            for name, variable in product.variables.items():
                _copy(file, str(name), variable, len(own & set(variable.dims)))


def _copy(file: netCDF4.Dataset, name: str, variable: xr.Variable, n_cell_dims: int) -> None:
    chunks, is_text = (
        variable.encoding["chunksizes"] or variable.shape,
        variable.dtype.kind in "OUT",
    )
    attributes, dims = _typed(variable.attrs, variable.dtype), tuple(map(str, variable.dims))
    options = {"fill_value": attributes.pop("_FillValue", None)}
    if dims and not is_text:
        cut = len(dims) - n_cell_dims
        options |= storage_options(
            dict(zip(dims[:cut], variable.shape, strict=False)), chunks[cut:]
        )
    dtype = str if is_text else variable.dtype.newbyteorder("=")
    created = file.createVariable(name, dtype, dims, **options)
    created.setncatts(attributes)
    created.set_auto_maskandscale(False)
    for box in Tiling(variable.shape, chunks):
        values = variable[box].to_numpy()
        created[box or ...] = np.array(values.tolist(), object)[()] if is_text else values


def _typed(attributes: Mapping[Any, Any], dtype: Any = None) -> dict[str, Any]:
    """JSON forgets the types of numbers, and CF asks for some of them."""
    return {
        key: np.asarray(value, dtype)
        if key in _IN_OWN_TYPE
        else np.int32(value)
        if _is_small(value)
        else value
        for key, value in attributes.items()
    }


def _is_small(value: Any) -> bool:
    return isinstance(value, int) and abs(value) < 2**31
