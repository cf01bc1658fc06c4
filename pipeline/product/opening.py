"""Opening a product."""

from os import PathLike
from pathlib import Path

import xarray as xr

from pipeline.errors import InputError

FORMAT_VERSION = 1
_REFORM = -141_427  # 1582-10-15, in days since 1970


def open_product(path: str | PathLike[str]) -> xr.Dataset:
    """A product, lazily. Its periods, stations and the like can be selected by name:

    product.trend.sel(period_name="full")
    """
    if not Path(path).is_file():
        raise InputError(f"no file is named {path}")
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
    opened = product.assign_coords(time=_decoded(product.time.variable))
    for name, coordinate in product.coords.items():
        if coordinate.dims == (str(name).removesuffix("_name"),) != (name,):
            opened = opened.set_xindex([name])
    opened.set_close(product.close)
    return opened


def _decoded(time: xr.Variable) -> xr.Variable:
    """NumPy dates where they are true to the calendar, in seconds so that any year fits."""
    calendar = time.attrs["calendar"]
    is_numpy = calendar == "proleptic_gregorian" or (calendar == "standard" and time[0] > _REFORM)
    attributes = time.attrs | {"units": time.attrs["units"].replace("days", "seconds")}
    seconds = xr.Variable("time", (time.to_numpy() * 86400).round().astype("int64"), attributes)
    return xr.coders.CFDatetimeCoder(use_cftime=not is_numpy, time_unit="s").decode(seconds)
