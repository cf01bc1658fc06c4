"""How a product is shown: the units in which its field quotes rates, and the width of figures."""

import re
from dataclasses import dataclass

import xarray as xr

from pipeline.fitting.variables import ALL, PERCENT_RATE
from pipeline.messages import InputError
from pipeline.report.reading import settings_of
from pipeline.report.units import readable

YEARS_IN = {"year": 1, "decade": 10, "century": 100}
COLUMN_MILLIMETRES = {"single": 85.0, "double": 180.0}
_WIDTH_LIMITS = (80, 400)  # in mm; below that, the labels leave the panels no room
_MILLIMETRES_IN = {"mm": 1, "cm": 10, "m": 1000}
_GEODETIC_PRESETS = ("gnss", "laine2019", "didova2016", "grace", "grace-ar1")
_SEA_LEVEL = re.compile(r"sea.?level|sea.?surface.?height|\b(g?msl|sla|ssha?|zos|adt)\b", re.I)
_WATER = re.compile(r"precip|rain|discharge|runoff|stream.?flow|moisture", re.I)
_ICE = re.compile(r"(?<![a-z])(ice|snow)(?![a-z])", re.I)
# How many times each declared variable has been divided by time.
_POWERS = {
    variable.name: power
    for variable in ALL
    for ending, power in (("year-1", 1), ("year-2", 2), (PERCENT_RATE, 1))
    if (variable.units or "").endswith(ending)
}


@dataclass(frozen=True)
class Shown:
    """A variable's values, multiplied by `times`, are in `units`."""

    times: float
    units: str


def styled(product: xr.Dataset, width: str | float, rates_per: str | None) -> xr.Dataset:
    """Return a view of the product that carries these choices to every figure and table."""
    try:
        millimetres = COLUMN_MILLIMETRES.get(str(width)) or float(width)
    except (TypeError, ValueError):
        millimetres = 0
    low, high = _WIDTH_LIMITS
    if not low <= millimetres <= high:
        raise InputError(
            f"{width!r} is no width for a figure; give single (85 mm), double (180 mm), "
            f"or {low} to {high} millimetres"
        )
    if rates_per not in (None, *YEARS_IN):
        raise InputError(f"rates cannot be per {rates_per!r}; choose from {', '.join(YEARS_IN)}")
    return product.assign_attrs(figure_inches=millimetres / 25.4, rates_per=rates_per)


def figure_inches(product: xr.Dataset) -> float:
    return float(product.attrs["figure_inches"])


def shown(product: xr.Dataset, name: str) -> Shown:
    """Return the units in which a variable is shown. Only rates differ from the product's."""
    units = str(product[name].attrs.get("units", ""))
    if name not in _POWERS:
        return Shown(1, readable(units))
    per = _rates_per(product)
    times = float(YEARS_IN[per] ** _POWERS[name])
    data = re.sub(r"^\((.*)\)$", r"\1", re.sub(r"year-[12]$", "", units).strip())
    if units == PERCENT_RATE:
        data, times = "percent", times / 10
    elif _is_height(product) and (unit := _length_unit(data)):
        data, times = "mm", times * _MILLIMETRES_IN[unit]
    return Shown(times, f"{readable(data)} per {per}{'²' * (_POWERS[name] == 2)}".strip())


def diverging_colours(product: xr.Dataset) -> str:
    """Name the colour map for signed values: drying is brown, and a loss of ice is red."""
    if _WATER.search(_names(product)):
        return "BrBG"
    is_ice = _ICE.search(_names(product)) and "temp" not in _names(product).lower()
    return "RdBu" if is_ice or product.attrs.get("preset") in ("grace", "grace-ar1") else "RdBu_r"


def _rates_per(product: xr.Dataset) -> str:
    settings = settings_of(product)
    if chosen := product.attrs.get("rates_per") or (settings.get("report") or {}).get("rates_per"):
        return str(chosen)
    data = str(product["trend"].attrs.get("units", "")).removesuffix("year-1").strip()
    is_yearly = (
        product.attrs.get("preset") in _GEODETIC_PRESETS
        or settings.get("transform") == "log"
        or data == "Gt"
        or (_is_height(product) and _length_unit(data))
    )
    return "year" if is_yearly else "decade"


def _is_height(product: xr.Dataset) -> bool:
    """Tell whether a length would be a position or a sea level, and not rain or snow."""
    is_geodetic = product.attrs.get("preset") in _GEODETIC_PRESETS or "component" in product.dims
    return is_geodetic or bool(_SEA_LEVEL.search(_names(product)))


def _length_unit(units: str) -> str | None:
    short = re.sub(r"met(er|re)s?$", "m", units).replace("milli", "m").replace("centi", "c")
    return short if short in _MILLIMETRES_IN else None


def _names(product: xr.Dataset) -> str:
    return " ".join(
        str(product.attrs.get(key, "")) for key in ("input_long_name", "input_variable")
    )
