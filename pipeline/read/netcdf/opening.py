"""Open NetCDF files and Zarr stores lazily and undecoded, and read their time axes."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.source import TimeAxis
from pipeline.messages import InputError, RunError, errors_in, suggestion
from pipeline.read.files import InputFile
from pipeline.read.netcdf.classic import declared_size
from pipeline.read.rules.packing import unpack
from pipeline.time.calendars import MAX_YEAR, calendar_name, days_to_months
from pipeline.time.dates import days_from_fields
from pipeline.time.decoding import Epochs, decode_times

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF"
_PARTS = ("month", "day")
_UNDECODED: dict[str, Any] = dict.fromkeys(
    ("mask_and_scale", "decode_times", "decode_timedelta", "decode_coords", "concat_characters"),
    False,
)


def is_netcdf(file: InputFile) -> bool:
    """Whether the content is NetCDF or Zarr, whatever the name."""
    return bool(file.in_place) or file.local.is_dir() or _magic(file) in (*_CLASSIC, _HDF5)


@contextlib.contextmanager
def open_dataset(file: InputFile, group: str | None = None) -> Iterator[xr.Dataset]:
    """One group, with the coordinates that it inherits; see `unpack` and `labels` for values.

    With no `group`, the only one that holds data. Errors within the block gain the file's name.
    """
    classic = _magic(file) in _CLASSIC
    with errors_in(file.name), contextlib.ExitStack() as stack:
        # The library reads the lost part of a classic file as zeros.
        if classic and file.local.stat().st_size < declared_size(file.local):
            raise InputError("the file is truncated: it is shorter than its header says")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about consolidated metadata and odd dimensions
                groups = xr.open_groups(**_to_open(file), cache=False, **_UNDECODED)
        except (InputError, RunError):  # from a remote store
            raise
        except Exception as error:  # a damaged file can raise anything
            why = getattr(error, "strerror", None) or error
            raise InputError(f"the file is truncated, damaged or not NetCDF ({why})") from None
        for dataset in groups.values():
            stack.callback(dataset.close)
        yield _with_inherited(groups, _group_path(groups, group))


def load(variable: xr.Variable) -> NDArray[Any]:
    """The stored values; damage inside a file shows only now."""
    try:
        return variable.to_numpy()
    except (MemoryError, InputError, RunError):
        raise
    except Exception as error:  # each codec has exceptions of its own
        raise InputError(f"the data cannot be read, and may be damaged ({error})") from None


def numbers(variable: xr.Variable) -> NDArray[np.float64]:
    """A whole variable, unpacked, NaN where missing."""
    return unpack(load(variable), variable.attrs)


def labels(variable: xr.Variable) -> xr.Variable:
    """A variable of strings, or of characters along its last dimension, as Python strings."""
    values, dims = load(variable), variable.dims
    if values.dtype == "S1" and dims:
        values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
        dims = dims[:-1]
    texts = [
        (item.decode(errors="replace") if isinstance(item, bytes) else str(item)).strip("\0 ")
        for item in values.flat
    ]
    return xr.Variable(dims, np.array(texts, dtype=object).reshape(values.shape), variable.attrs)


def dataset_epochs(dataset: xr.Dataset, name: str, time: TimeAxis) -> Epochs:
    """The variable `name` as times, in its own shape, with its bounds; `time` overrides it."""
    epochs = _stated_epochs(dataset, name, time).stamped_at(time.stamp)
    variable = dataset.variables[name]
    lost = epochs.bounds is None and (variable.encoding | variable.attrs).get("bounds")
    if lost and not time.stamp and _turn_the_month(epochs):
        notice = (
            f"`{name}` names the bounds `{lost}`, which are not there, so each stamp was read as "
            "the start of its interval. CESM and others stamp the end: set `time: {stamp: end}`, "
            "or `time: {stamp: start}` to confirm."
        )
        return replace(epochs, notices=(*epochs.notices, notice))
    return epochs


def _turn_the_month(epochs: Epochs) -> bool:
    known = epochs.days[np.abs(epochs.days) < MAX_YEAR * 365]
    return bool((days_to_months(known, epochs.calendar) % 1 < 1e-6).all())


def _stated_epochs(dataset: xr.Dataset, name: str, time: TimeAxis) -> Epochs:
    variable = dataset.variables[name]
    attrs = {key.lower(): value for key, value in variable.attrs.items()}
    units = time.units or str(attrs.get("units", "")) or None
    values = _time_values(variable)
    # Decoded dates carry their calendar; the attribute may be from before a conversion.
    is_decoded = values.dtype.kind == "M" or any(hasattr(item, "year") for item in values.flat[:1])
    own_calendar = None if is_decoded else attrs.get("calendar") or attrs.get("calendar_type")
    calendar = time.calendar or own_calendar
    if not time.units and (parts := date_parts(dataset, name)):
        month, day = (numbers(dataset.variables[parts[p]]) if p in parts else None for p in _PARTS)
        calendar = calendar_name(calendar)
        return Epochs(days_from_fields(numbers(variable), month, day, calendar), calendar)
    guesses = (f"{name}_bnds", f"{name}_bounds")
    stated = attrs.get("bounds") or variable.encoding.get("bounds")
    edges = next((dataset.variables[str(n)] for n in (stated, *guesses) if str(n) in dataset), None)
    bounds = None
    if (
        edges is not None
        and edges.size == 2 * variable.size
        and set(variable.dims) < set(edges.dims)
    ):
        bounds = _time_values(edges.transpose(*variable.dims, ...))
    calendar = None if calendar is None else str(calendar)
    own_units = None if edges is None or time.units else edges.attrs.get("units")
    if bounds is not None and own_units and own_units != units and " since " in str(own_units):
        stamps = decode_times(values, units, calendar, name=name)
        bounds = decode_times(bounds, own_units, calendar).days
        return Epochs(stamps.days, stamps.calendar, bounds, stamps.notices)
    return decode_times(values, units, calendar, bounds, name)


def date_parts(dataset: xr.Dataset, name: str) -> dict[str, str]:
    """The `month` and `day` variables that complete the variable `name`, if that is a year."""
    dims = dataset.variables[name].dims
    beside = {str(n).lower(): str(n) for n, v in dataset.variables.items() if v.dims == dims}
    if name.lower() != "year" or "month" not in beside or not dims:
        return {}
    return {part: beside[part] for part in _PARTS if part in beside}


def _time_values(variable: xr.Variable) -> NDArray[Any]:
    if variable.dtype.kind in "SUT":
        texts = labels(variable).to_numpy()
        digits = all(re.fullmatch(r"\d+", text) for text in texts.flat)
        return texts.astype(np.int64) if digits else texts
    raw = load(variable)
    if raw.dtype.kind not in "iuf":
        return raw
    # A range on a time axis is often left over from the first file of a series.
    values = unpack(raw, {k: v for k, v in variable.attrs.items() if not k.startswith("valid_")})
    return raw if np.array_equal(raw, values) else values


def _to_open(file: InputFile) -> dict[str, Any]:
    if file.in_place:
        return file.in_place.opening_arguments()
    engine = "zarr" if file.local.is_dir() else "netcdf4"
    return {"filename_or_obj": file.local.resolve(), "engine": engine}


def _magic(file: InputFile) -> bytes:
    if file.in_place or file.local.is_dir():
        return b""
    try:
        with file.local.open("rb") as stream:
            return stream.read(4)
    except OSError as error:
        raise InputError(f"{file.name} cannot be read: {error.strerror}") from None


def _group_path(groups: dict[str, xr.Dataset], group: str | None) -> str:
    filled = [path for path, dataset in groups.items() if any(v.ndim for v in dataset.values())]
    choices = [path.strip("/") for path in groups if path != "/"]
    if group is not None:
        if (path := "/" + group.strip("/")) not in groups:
            hint = suggestion(group, choices) or "; the file has none, so leave `group` out"
            raise InputError(f"there is no group {group!r}{hint}")
        return path
    if "/" in filled or not filled:
        return "/"
    if len(filled) > 1:
        raise InputError(f"several groups hold data; set `group` to one of {', '.join(choices)}")
    return filled[0]


def _with_inherited(groups: dict[str, xr.Dataset], path: str) -> xr.Dataset:
    dataset = groups[path]
    while path != "/":
        path = path.rpartition("/")[0] or "/"
        parent = groups.get(path, xr.Dataset())
        inherited = {
            name: variable
            for name, variable in parent.variables.items()
            if name not in dataset.variables
            and all(dataset.sizes.get(dim, size) == size for dim, size in variable.sizes.items())
        }
        dataset = dataset.assign(inherited)
    return dataset
