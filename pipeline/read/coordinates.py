"""Recognise coordinates, and give them attributes that are fit for a CF file."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.read.times import has_reference

_HORIZONTAL = {
    "latitude": (r"(nav_|x|t)?lat(itude)?s?", r"degrees?_?n(orth)?", "degrees_north", "Y"),
    "longitude": (r"(nav_|x|t)?lon(g|gitude)?s?", r"degrees?_?e(ast)?", "degrees_east", "X"),
}
_PRESSURE_UNITS = {"pa": "Pa", "pascal": "Pa", "pascals": "Pa", "kpa": "kPa", "bar": "bar"}
_PRESSURE_UNITS |= dict.fromkeys(("hpa", "mb", "mbar", "millibar", "millibars"), "hPa")
_LENGTH = r"k?m|(kilo)?met(er|re)s?|cm|centimet(er|re)s?"
_HEIGHTS = {"altitude": r"alt(itude)?s?", "height": r"height|hgt", "depth": r"depth\w?"}
# Other standard names cannot be checked here, or need variables that the product lacks.
_KEPT_NAMES = re.compile(
    r"projection_[xy]_coordinate|grid_(latitude|longitude)|region|area_type|realization"
    r"|model_level_number|air_potential_temperature|sea_water_pressure|geopotential_height"
    r"|surface_altitude|platform_(id|name)|radiation_wavelength|height_above_\w+"
)
_AXES = {"projection_x_coordinate": "X", "projection_y_coordinate": "Y"}
_AXES |= {"grid_longitude": "X", "grid_latitude": "Y"}
_NO_UNITS = ("", "none", "unitless", "n/a", "-", "level", "levels", "layer", "index", "unknown")


def kind_of(name: str, attrs: Mapping[Any, Any]) -> str | None:
    """latitude, longitude, air_pressure, altitude, height or depth; or None."""
    units, standard = str(attrs.get("units", "")).strip().lower(), attrs.get("standard_name")
    if standard in (*_HORIZONTAL, "air_pressure", *_HEIGHTS):
        return str(standard)
    if _KEPT_NAMES.fullmatch(str(standard)):
        return None
    for kind, (names, own_units, _, _) in _HORIZONTAL.items():
        in_degrees = not units or units.startswith(("deg", "°"))
        if re.fullmatch(own_units, units) or (in_degrees and re.fullmatch(names, name.lower())):
            return kind
    if units in _PRESSURE_UNITS or (not units and re.fullmatch(r"(?i)pres(s|sure)?|plev", name)):
        return "air_pressure"
    for kind, names in _HEIGHTS.items():
        if re.fullmatch(names, name.lower()) and (not units or re.fullmatch(_LENGTH, units)):
            return kind
    return None


def clean_attrs(
    name: str, attrs: Mapping[Any, Any], values: NDArray[Any], is_axis: bool
) -> tuple[dict[str, Any], list[str]]:
    """The attributes to keep, and a notice for each unit that had to be assumed."""
    clean: dict[str, Any] = {"long_name": str(attrs.get("long_name") or name)}
    if _KEPT_NAMES.fullmatch(str(attrs.get("standard_name"))):
        clean["standard_name"] = attrs["standard_name"]
    if values.dtype == object:
        return clean, []
    units = str(attrs.get("units", "")).strip()
    kind, axis, notices = kind_of(name, attrs), _AXES.get(clean.get("standard_name", "")), []
    largest = np.nanmax(np.abs(values), initial=0)
    if kind in _HORIZONTAL and not units.lower().startswith("rad"):
        units, axis = _HORIZONTAL[kind][2:]
    elif kind is not None and kind not in _HORIZONTAL:
        if not units:
            # The atmosphere's extent settles the unit, except for heights near the ground.
            assumed = {"air_pressure": "hPa" if largest <= 1100 else "Pa"}
            assumed |= {"altitude": "km" if largest < 200 else "m"}
            units = assumed.get(kind, "")
            notices += [f"`{name}` has no units and was taken to be in {units}."] if units else []
        units = _PRESSURE_UNITS.get(units.lower(), units)
        kind, axis = (kind, "Z") if units else (None, None)
    if axis == "Z":
        usual = "down" if kind in ("air_pressure", "depth") else "up"
        clean["positive"] = usual
    if str(attrs.get("positive")).lower() in ("up", "down") and units.lower() not in _NO_UNITS:
        clean["positive"] = attrs["positive"].lower()
    if kind is not None:
        clean["standard_name"] = kind
    if units.lower() not in _NO_UNITS:
        clean["units"] = units
    if has_reference(units) and "calendar" in attrs:
        clean["calendar"] = attrs["calendar"]
    if is_axis and axis:
        clean["axis"] = axis
    return clean, notices


def mapping_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes of a grid mapping, with numbers that were stored as text made numbers."""
    clean: dict[str, Any] = {}
    for key, value in attrs.items():
        if str(key).startswith("_") or key in ("missing_value", "coordinates", "units"):
            continue
        if key != "GeoTransform" and not str(key).endswith("name"):  # GDAL's stays text
            try:
                items = value.replace(",", " ").split() if isinstance(value, str) else value
                numbers = np.array(items, dtype=float).ravel()
                value = numbers.item() if numbers.size == 1 else numbers if numbers.size else value
            except (TypeError, ValueError):
                value = str(value)
        clean[legal_name(str(key))] = value
    return clean


def legal_name(name: str) -> str:
    """Letters, digits and underscores, starting with a letter."""
    name = re.sub(r"\W+", "_", name, flags=re.ASCII)
    return name if name[:1].isalpha() else f"x{name}"
