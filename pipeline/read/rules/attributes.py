"""Attributes under their CF names, however a file spells them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pipeline.read.rules.packing import attribute_number, attribute_numbers

_STANDARD = (
    "units", "long_name", "standard_name", "calendar", "bounds", "coordinates", "axis", "positive",
    "scale_factor", "add_offset", "_FillValue", "missing_value", "nodata", "_Unsigned",
    "valid_min", "valid_max", "valid_range", "flag_values", "flag_masks", "description", "comment",
    "grid_mapping", "cell_measures", "ancillary_variables", "cf_role", "featureType",
    "sample_dimension", "instance_dimension",
)  # fmt: skip
_SPELLINGS = {name.lower().replace("_", ""): name for name in _STANDARD} | {
    "unit": "units",
    "calendartype": "calendar",
    "nodatavalue": "nodata",
    "nodatavals": "nodata",
}


def with_standard_attrs(dataset: xr.Dataset) -> xr.Dataset:
    """Return a copy of `dataset` in which `Units` is `units`, `ScaleFactor` `scale_factor`, ..."""
    dataset = dataset.copy()
    dataset.attrs = _respelt(dataset.attrs)
    for variable in dataset.variables.values():
        variable.attrs = _respelt(variable.attrs)
        if _is_unsigned(variable):
            variable.attrs["_Unsigned"] = "true"
    return dataset


def _respelt(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """An attribute that is spelt rightly wins over any other spelling of it."""
    respelt = dict(attrs)
    for key, value in attrs.items():
        if name := _SPELLINGS.get(re.sub(r"[\s_]", "", str(key).lower())):
            respelt.setdefault(name, value)
    return respelt


def _is_unsigned(variable: xr.Variable) -> bool:
    """NetCDF-3 has no unsigned types, and a range that only they can reach gives them away."""
    attrs = variable.attrs
    if variable.dtype.kind != "i" or variable.dtype.itemsize > 2 or "_Unsigned" in attrs:
        return False
    keys = [key for key in ("valid_min", "valid_range", "valid_max") if key in attrs]
    limits = [limit for key in keys for limit in attribute_numbers(attrs, key)]
    if not limits or limits[0] < 0 or keys == ["valid_min"]:
        return False
    scale, offset = (
        attribute_number(attrs, "scale_factor", 1),
        attribute_number(attrs, "add_offset", 0),
    )
    as_integers = all(np.asarray(attrs[key]).dtype.kind in "iu" for key in keys)
    if (scale, offset) != (1, 0) and not (as_integers and scale < 1):
        return False  # the range may be that of the unpacked values
    largest = np.iinfo(variable.dtype).max
    # A file that stores the range in the variable's own type writes 0 to 255 as 0 to -1.
    return limits[-1] < 0 or largest < limits[-1] <= 2 * largest + 1
