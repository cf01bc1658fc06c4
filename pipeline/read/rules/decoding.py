"""Judgements about a whole variable, which settle how `unpack` decodes each slab of it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pipeline.messages import InputError, Kind, Notice
from pipeline.read.rules.names import name_key
from pipeline.read.rules.packing import FILL_KEYS, attribute_number, attribute_numbers, unpack
from pipeline.read.rules.values import sample_of

REMARKS = "trendmap_remarks"  # an attribute: notices that matter only if the variable is used
LATTICE_SLACK = 0.05  # of one step of the packing: the rounding that single precision brings
_DIMENSIONLESS = re.compile(
    r"(?i)|1|-|none|n/?a|unitless|dimensionless|fraction|\w*vi2?|reflectance"
)
_FLAG_NAME = re.compile(r"flag|mask|status|quality|(^|_)q[ac](_|$)")


@dataclass(frozen=True, kw_only=True)
class Decoding:
    """How to read one variable of one file."""

    attrs: dict[Any, Any]  # for `unpack`, in place of the variable's own
    codes: tuple[float, ...] = ()  # for `SentinelWatch`
    notices: tuple[Notice, ...] = ()


def decoding_of(dataset: xr.Dataset, name: str, scale_factor: float | None = None) -> Decoding:
    """Judge the attributes of the variable `name`; `scale_factor` is the catalog's, if any."""
    variable = dataset.variables[name]
    attrs = dict(variable.attrs)
    notices = list(attrs.pop(REMARKS, ()))
    flags = [] if holds_only_flags(name, variable) else attribute_numbers(attrs, "flag_values")
    attrs["nodata"] = [*attribute_numbers(attrs, "nodata"), *flags]
    scale, offset = _packing(attrs)
    codes: tuple[float, ...] = ()
    if _packing(variable.encoding) != (1, 0):  # xarray has unpacked the values, but not the codes
        attrs["nodata"] = _unpacked(attrs["nodata"], *_packing(variable.encoding))
    elif variable.dtype.kind == "f" and (scale, offset) == (1, 0):
        codes = tuple(flag / 10**digits for flag in flags for digits in range(1, 5) if flag)
    if scale_factor is not None:
        attrs["scale_factor"] = scale_factor
    elif variable.dtype.kind == "f" and (scale, offset) != (1, 0):
        attrs, found = _for_floats(name, variable, attrs)
        notices += found
    elif variable.dtype.kind in "iu":
        notices += _divisor_notices(name, attrs)
    return Decoding(attrs=attrs, codes=codes, notices=tuple(notices))


def holds_only_flags(name: str, variable: xr.Variable) -> bool:
    """Whether a variable is a set of categories, and not a measurement with some codes in it."""
    attrs = variable.attrs
    if "flag_masks" in attrs:
        return True
    if "flag_values" not in attrs or _packing(attrs | variable.encoding) != (1, 0):
        return False
    flags = attribute_numbers(attrs, "flag_values")
    return bool(_FLAG_NAME.search(name_key(name))) or bool(
        np.isnan(unpack(sample_of(variable), attrs, flags)).all()
        and _DIMENSIONLESS.fullmatch(str(attrs.get("units", "")))
    )


def _packing(attrs: Mapping[Any, Any]) -> tuple[float, float]:
    return attribute_number(attrs, "scale_factor", 1), attribute_number(attrs, "add_offset", 0)


def _unpacked(stored: list[float], scale: float, offset: float) -> list[float]:
    return [number * scale + offset for number in stored]


def _for_floats(
    name: str, variable: xr.Variable, attrs: dict[Any, Any]
) -> tuple[dict[Any, Any], list[Notice]]:
    """xarray keeps the attributes of the packing when its user unpacks the values by hand."""
    scale, offset = _packing(attrs)
    fills = [fill for key in FILL_KEYS for fill in attribute_numbers(attrs, key)]
    fills += _unpacked(fills, scale, offset)
    values = unpack(sample_of(variable), {}, fills)
    values = np.unique(values[~np.isnan(values)])
    if (values % 1 == 0).all() or abs(scale) >= 1:
        return attrs, _divisor_notices(name, attrs)
    steps = (values - offset) / scale
    if values.size >= 5 and np.abs(steps - np.round(steps)).max() < LATTICE_SLACK:
        stale = ("scale_factor", "add_offset", "valid_min", "valid_max", "valid_range")
        text = (
            f"The values of `{name}` are already multiples of its scale_factor, so it was not "
            f"applied again; `scale_factor: {scale:g}` overrides that."
        )
        kept = {key: value for key, value in attrs.items() if key not in stale}
        return kept | {"nodata": fills}, [Notice(Kind.ASSUMED, text)]
    text = (
        f"`{name}` was multiplied by its scale_factor, {scale:g}, though its values are not whole "
        "numbers. If they were scaled already, set `scale_factor: 1`."
    )
    return attrs, [Notice(Kind.SUSPECT, text)]


def _divisor_notices(name: str, attrs: Mapping[Any, Any]) -> list[Notice]:
    """Some producers, MODIS above all, store what to divide by where CF wants a multiplier."""
    scale, _ = _packing(attrs)
    is_ratio = bool(_DIMENSIONLESS.fullmatch(str(attrs.get("units", "")).strip()))
    if scale < (10 if is_ratio else 100) or math.log10(scale) % 1:
        return []
    cause = f"the scale_factor of `{name}`, {scale:g}, may be a divisor"
    remedy = (
        f"set `scale_factor: {1 / scale:g}` to divide, or `scale_factor: {scale:g}` to multiply"
    )
    if scale in attribute_numbers(attrs, "valid_range") or (is_ratio and scale >= 1000):
        raise InputError(f"{cause}; {remedy}")
    return [Notice(Kind.SUSPECT, f"It was used as a multiplier, but {cause}; {remedy}.")]
