"""Opening a product."""

from os import PathLike
from pathlib import Path

import cftime
import numpy as np
import xarray as xr

from pipeline.messages import InputError
from pipeline.time.calendars import REFORM_DAY
from pipeline.time.timeline import TIME_UNITS

FORMAT_VERSION = 1


def open_product(path: str | PathLike[str]) -> xr.Dataset:
    """A product, lazily. Its periods, stations and the like can be selected by name:

    product.trend.sel(period_name="full")
    """
    if not Path(path).is_file():
        raise InputError(f"no file is named {path}; give a product's path, such as out/NAME.nc")
    try:
        product = xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as NetCDF: {error}") from None
    found = product.attrs.get("product_format_version")
    if found is None or found > FORMAT_VERSION:
        product.close()
        problem = "is no trendmap product" if found is None else "needs a newer trendmap"
        raise InputError(f"{path} {problem}")
    times = {"time": _decoded(product.time.variable)} if "time" in product.coords else {}
    opened = product.assign_coords(times)
    for name, coordinate in product.coords.items():
        if coordinate.dims == (str(name).removesuffix("_name"),) != (name,):
            opened = opened.set_xindex([name])
    opened.set_close(product.close)
    return opened


def _decoded(time: xr.Variable) -> xr.Variable:
    """NumPy dates where they are true to the calendar, in seconds so that any year fits."""
    days, units, calendar = time.to_numpy(), time.attrs["units"], time.attrs["calendar"]
    if units != TIME_UNITS:  # it was saved again, by xarray or another tool
        days = cftime.date2num(cftime.num2date(days, units, calendar), TIME_UNITS, calendar)
    is_modern = calendar == "standard" and np.min(days) > REFORM_DAY
    is_numpy = calendar == "proleptic_gregorian" or is_modern
    attributes = time.attrs | {"units": TIME_UNITS.replace("days", "seconds")}
    seconds = xr.Variable(time.dims, np.round(days * 86400.0).astype("int64"), attributes)
    return xr.coders.CFDatetimeCoder(use_cftime=not is_numpy, time_unit="s").decode(seconds)
