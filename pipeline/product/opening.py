"""Opening a product."""

from os import PathLike
from pathlib import Path

import xarray as xr

from pipeline.errors import InputError

FORMAT_VERSION = 1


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
    # Seconds reach far beyond the five centuries of nanoseconds, but not before the Gregorian reform.
    is_ordinary = (
        product.time.calendar in ("standard", "proleptic_gregorian") and product.time[0] > -141_000
    )
    coder = xr.coders.CFDatetimeCoder(use_cftime=not is_ordinary, time_unit="us")
    opened = product.assign_coords(time=coder.decode(product.time.variable.to_base_variable()))
    for name, coordinate in product.coords.items():
        if coordinate.dims == (str(name).removesuffix("_name"),) != (name,):
            opened = opened.set_xindex(name)
    opened.set_close(product.close)
    return opened
