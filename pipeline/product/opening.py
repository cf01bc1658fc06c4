"""Opening a product."""

import warnings
from os import PathLike
from typing import Any

import cftime
import numpy as np
import xarray as xr

from pipeline.messages import InputError, RunError
from pipeline.product.pointer import VERSIONS, current_version
from pipeline.read.remote import RemoteInput
from pipeline.storage.places import Place, place_of
from pipeline.storage.remote import Remote
from pipeline.time.calendars import REFORM_DAY
from pipeline.time.timeline import TIME_UNITS

FORMAT_VERSION = 1


class NotAProduct(InputError):
    """The file can be read, and something other than trendmap made it."""


def open_product(path: str | PathLike[str] | Remote) -> xr.Dataset:
    """Open a product lazily.

    `path` is the path or URL of a NetCDF or Zarr product. Its periods, stations and the like can be
    selected by name, as in `product.trend.sel(period_name="full")`.
    """
    product = open_stored(place_of(path))
    opened = product.assign_coords(_decoded_times(product))
    for name, coordinate in product.coords.items():
        if coordinate.dims == (str(name).removesuffix("_name"),) != (name,):
            opened = opened.set_xindex([name])
    opened.set_close(product.close)
    return opened


def open_stored(place: Place, is_raw: bool = False) -> xr.Dataset:
    """Open a product lazily, with its times as they are stored; if `is_raw`, all of a Zarr one."""
    version = current_version(place) if place.suffix != ".nc" else None
    if version is None and not place.is_file():
        raise InputError(f"no file is named {place}; give a product's path, such as out/NAME.nc")
    try:
        product = _open_netcdf(place) if version is None else _open_zarr(version, is_raw)
    except (InputError, RunError):
        raise
    except (OSError, ValueError, KeyError) as error:
        kind = "NetCDF" if version is None else "Zarr"
        raise InputError(f"{place} cannot be read as {kind}: {error}") from None
    found = product.attrs.get("product_format_version")
    if found is None or found > FORMAT_VERSION:
        product.close()
        if found is None:
            raise NotAProduct(f"{place} is no trendmap product")
        raise InputError(f"{place} needs a newer trendmap")
    return product


def _open_netcdf(place: Place) -> xr.Dataset:
    """A remote file is fetched in one request, so that a new product cannot get mixed into it."""
    path = RemoteInput(place).copy if isinstance(place, Remote) else place
    return xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)


def _open_zarr(version: Place, is_raw: bool) -> xr.Dataset:
    from pipeline.storage.zarr_store import PlaceStore

    store = PlaceStore(version, has_every_chunk=version.parent.name == VERSIONS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the metadata of a store that another tool saved
        options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
        options["cache"] = False  # or every map that was ever looked at would stay in memory
        options |= {"decode_cf": not is_raw, "filename_or_obj": store}
        product = xr.open_dataset(engine="zarr", **options)
    for name, variable in product.variables.items():
        variable.encoding["chunksizes"] = variable.encoding.get("chunks") or None
        if variable.dtype.kind in "OT" and not str(name).endswith("note"):  # as NetCDF's labels are
            product[name] = variable.copy(data=np.array(variable.to_numpy().tolist(), dtype=str))
    return product


def _decoded_times(product: xr.Dataset) -> dict[str, xr.Variable]:
    """Return the time and its bounds as dates."""
    if "time" not in product.coords:
        return {}
    time = product["time"].variable
    calendar, days = time.attrs["calendar"], _days(time, time)
    is_modern = calendar == "standard" and np.min(days) > REFORM_DAY
    is_numpy = calendar == "proleptic_gregorian" or is_modern
    # NumPy's dates are used where they are true to the calendar; in seconds, any year fits.
    coder = xr.coders.CFDatetimeCoder(use_cftime=not is_numpy, time_unit="s")
    decoded = {}
    for name in ("time", *({time.attrs.get("bounds")} & product.variables.keys())):
        stored = product.variables[name]
        seconds = np.round(_days(stored, time) * 86400.0).astype("int64")
        dating = {"units": TIME_UNITS.replace("days", "seconds"), "calendar": calendar}
        decoded[str(name)] = coder.decode(xr.Variable(stored.dims, seconds, stored.attrs | dating))
    return decoded


def _days(stored: xr.Variable, time: xr.Variable) -> np.ndarray:
    units, calendar = stored.attrs.get("units", time.attrs["units"]), time.attrs["calendar"]
    if units == TIME_UNITS:
        return stored.to_numpy()
    # It was saved again, by xarray or another tool.
    dates = cftime.num2date(stored.to_numpy(), units, calendar)
    return cftime.date2num(dates, TIME_UNITS, calendar)
