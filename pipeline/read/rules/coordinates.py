"""Recognise coordinates, and give them attributes that are fit for a CF file."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from cf_xarray.criteria import coordinate_criteria
from numpy.typing import NDArray

from pipeline.messages import Kind, Notice
from pipeline.time.decoding import has_reference

# Models add the place on their grid to a name: latCell, lat_rho, XLAT_M.
_PLACE = r"(_?(cell|vertex|edge|rho|psi)|_[uvtm])?"
_HORIZONTAL = {
    "latitude": (rf"(nav_|[xtcg])?lat(itude)?s?{_PLACE}", "degrees_north", "Y"),
    "longitude": (rf"(nav_|[xtcg])?lon(g|gitude)?s?{_PLACE}", "degrees_east", "X"),
}
_PRESSURE_UNITS = {"pa": "Pa", "pascal": "Pa", "pascals": "Pa", "kpa": "kPa", "bar": "bar"}
_PRESSURE_UNITS |= dict.fromkeys(("hpa", "mb", "mbar", "millibar", "millibars"), "hPa")
_PRESSURE_UNITS |= {"hectopascal": "hPa", "hectopascals": "hPa", "atm": "atm"}
_AREA = re.compile(r"(cell_?|t)?area(cell[ao])?", re.IGNORECASE)
_ANGLE = r"|.*deg.*|dd|°.*|rad.*|n(orth)?|e(ast)?"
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


def is_marked(attrs: Mapping[Any, Any], role: str) -> bool:
    """Whether the attributes declare a latitude, longitude or time, by cf-xarray's criteria."""
    return any(
        _plain(attrs.get(key, "")) in map(_plain, marks)
        for key, marks in coordinate_criteria[role].items()
        if key != "long_name"  # free text: rotated grids say "latitude" there too
    )


def _plain(mark: object) -> str:
    return str(mark).strip().lower().replace("_", "")


def kind_of(name: str, attrs: Mapping[Any, Any]) -> str | None:
    """latitude, longitude, air_pressure, altitude, height or depth; or None."""
    units, standard = str(attrs.get("units", "")).strip().lower(), attrs.get("standard_name")
    if standard in (*_HORIZONTAL, "air_pressure", *_HEIGHTS):
        return str(standard)
    if _KEPT_NAMES.fullmatch(str(standard)):
        return None
    is_angle = re.fullmatch(_ANGLE, units)
    for kind, (names, _, _) in _HORIZONTAL.items():
        if is_marked(attrs, kind) or (is_angle and re.fullmatch(names, name.lower())):
            return kind
    if units in _PRESSURE_UNITS or (not units and re.fullmatch(r"(?i)pres(s|sure)?|plev", name)):
        return "air_pressure"
    for kind, names in _HEIGHTS.items():
        if re.fullmatch(names, name.lower()) and (not units or re.fullmatch(_LENGTH, units)):
            return kind
    return None


def names_of_kind(variables: Mapping[Hashable, xr.Variable], kind: str) -> list[str]:
    """The latitudes or the longitudes: first by standard name, then by their own, then the rest."""
    ranks = {
        str(name): (
            variable.attrs.get("standard_name") != kind,
            not re.fullmatch(_HORIZONTAL[kind][0], str(name).lower()),
        )
        for name, variable in variables.items()
        if kind_of(str(name), variable.attrs) == kind
    }
    return sorted(ranks, key=lambda name: ranks[name])


def is_area(name: str, variable: xr.Variable) -> bool:
    named = variable.attrs.get("standard_name") == "cell_area" or _AREA.fullmatch(name)
    return bool(named) and variable.dtype.kind in "iuf" and variable.dims != (name,)


def is_in_radians(name: str, attrs: Mapping[Any, Any]) -> bool:
    return kind_of(name, attrs) in _HORIZONTAL and _plain(attrs.get("units")).startswith("rad")


def to_degrees(radians: NDArray[Any]) -> NDArray[np.float64]:
    """Rounded to the digits that were stored, so that 60 degrees lies inside [0, 60]."""
    is_single = np.array_equal(radians, radians.astype(np.float32), equal_nan=True)
    return np.degrees(radians, dtype=float).round(4 if is_single else 10)


def clean_attrs(
    name: str, attrs: Mapping[Any, Any], values: NDArray[Any], is_axis: bool
) -> tuple[dict[str, Any], list[Notice]]:
    """The attributes to keep, and a notice for each unit that had to be assumed."""
    clean: dict[str, Any] = {"long_name": str(attrs.get("long_name") or name)}
    if _KEPT_NAMES.fullmatch(str(attrs.get("standard_name"))):
        clean["standard_name"] = attrs["standard_name"]
    if values.dtype == object:
        return clean, []
    units = str(attrs.get("units", "")).strip()
    kind, axis, notices = kind_of(name, attrs), _AXES.get(clean.get("standard_name", "")), []
    largest = np.nanmax(np.abs(values), initial=0)
    if kind in _HORIZONTAL:
        units, axis = _HORIZONTAL[kind][1:]
    elif kind is not None:
        if not units:
            # The atmosphere's extent settles the unit, except for heights near the ground.
            assumed = {"air_pressure": "hPa" if largest <= 1100 else "Pa"}
            assumed |= {"altitude": "km" if largest < 200 else "m"}
            units = assumed.get(kind, "")
            text = f"`{name}` has no units and was taken to be in {units}."
            notices += [Notice(Kind.ASSUMED, text)] if units else []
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
