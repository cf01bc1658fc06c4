"""From stored numbers to values: packing, and the declared ways to say "no value"."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError
from pipeline.read.rules.sentinels import SentinelWatch, near

# `nodata` is GDAL's name for a fill. It also takes the codes that `flag_values` declares.
FILL_KEYS = ("_FillValue", "missing_value", "nodata")
# What netcdf-c leaves where nothing was written. Bytes have no default fill.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def unpack(
    raw: NDArray[Any],
    attrs: Mapping[Any, Any],
    missing: Sequence[float | str] = (),
    watch: SentinelWatch | None = None,
) -> NDArray[np.float64]:
    """Return `raw` as float64 values, NaN where `attrs` or the catalog's `missing` say so.

    This depends on its arguments alone, so any worker can decode any slab. `watch` counts the
    values that lie outside their valid range.
    """
    stored_type = raw.dtype
    unsigned = str(attrs.get("_Unsigned")).lower() == "true" and stored_type.kind == "i"

    def as_stored(number: float) -> float:
        return number % 256**stored_type.itemsize if unsigned else number

    stored = np.array(raw.astype(stored_type.str.replace("i", "u")) if unsigned else raw, float)
    scale, offset = (
        attribute_number(attrs, "scale_factor", 1.0),
        attribute_number(attrs, "add_offset", 0.0),
    )
    packed = (scale, offset) != (1, 0)
    values = np.asarray(stored * scale + offset) if packed else stored
    quantum = abs(scale) / 2 if packed and stored_type.kind in "iu" else 0.0

    def in_values(key: str) -> bool:
        """CF wants these in stored terms, but a float on packed integers cannot be."""
        return quantum > 0 and np.asarray(attrs[key]).dtype.kind == "f"

    absent = ~np.isfinite(values)
    fills = [fill for key in FILL_KEYS for fill in attribute_numbers(attrs, key)]
    if "_FillValue" not in attrs and stored_type.str[1:] in _DEFAULT_FILLS:
        fills.append(_DEFAULT_FILLS[stored_type.str[1:]])
    for fill in fills:
        # An attribute of another type than its variable differs from the fill by rounding.
        rounded = stored_type == np.float32 or (stored_type.kind == "f" and fill % 1 != 0)
        absent |= near(stored, fill) if rounded or abs(fill) > 1e15 else stored == as_stored(fill)
    if "missing_value" in attrs and in_values("missing_value"):
        for fill in attribute_numbers(attrs, "missing_value"):
            absent |= near(values, fill, quantum)
    for fill in (item for item in missing if not isinstance(item, str)):
        storable = not quantum or abs((fill - offset) / scale) <= np.iinfo(stored_type).max
        absent |= near(values, fill, quantum) if storable else stored == as_stored(fill)
    n_absent = absent.sum()
    for key, end in (("valid_min", 0), ("valid_range", 0), ("valid_max", -1), ("valid_range", -1)):
        if limits := attribute_numbers(attrs, key):
            subject = values if in_values(key) else stored
            limit = limits[end] if in_values(key) else as_stored(limits[end])
            beyond = subject < limit if end == 0 else subject > limit
            absent |= beyond & ~near(subject, limit, quantum if in_values(key) else 0.0)
    if watch is not None:
        watch.n_out_of_range += int(absent.sum() - n_absent)
    values[absent] = np.nan
    return values


def attribute_numbers(attrs: Mapping[Any, Any], key: str) -> list[float]:
    """An attribute as finite numbers; some files store them as text."""
    value = attrs.get(key, ())
    try:
        items = value.replace(",", " ").split() if isinstance(value, str) else np.ravel(value)
        numbers = [float(item.rstrip("fF") if isinstance(item, str) else item) for item in items]
    except (TypeError, ValueError):
        if key in ("scale_factor", "add_offset"):
            raise InputError(f"the attribute {key} is {value!r}, not a number") from None
        return []
    return [number for number in numbers if np.isfinite(number)]


def attribute_number(attrs: Mapping[Any, Any], key: str, default: float) -> float:
    """Return the attribute `key` as one number, or `default` if it is absent or zero."""
    return next(iter(attribute_numbers(attrs, key)), default) or default
