"""Open NetCDF files, other HDF5 files and Zarr stores, lazily and undecoded."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import xarray as xr

from pipeline.catalog.source import Source
from pipeline.messages import InputError, RunError, errors_in, suggestion
from pipeline.read.files import InputFile
from pipeline.read.heads import head_of
from pipeline.read.netcdf.classic import declared_size
from pipeline.read.netcdf.mintpy import as_cf, is_mintpy
from pipeline.read.rules.attributes import with_standard_attrs

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF"
_UNDECODED: dict[str, Any] = dict.fromkeys(
    ("mask_and_scale", "decode_times", "decode_timedelta", "decode_coords", "concat_characters"),
    False,
)


def recognises(head: bytes) -> bool:
    """Whether a file that starts with `head` is NetCDF or HDF5."""
    return head.startswith((*_CLASSIC, _HDF5))


@contextlib.contextmanager
def open_dataset(file: InputFile, source: Source) -> Iterator[xr.Dataset]:
    """Open the `group` that `source` names in `file`, with the coordinates that it inherits.

    With no `group`, the only one that holds data. Errors within the block gain the file's name.
    """
    classic = (head_of(file) or b"").startswith(_CLASSIC)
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
        chosen = _with_inherited(groups, _group_path(groups, source.group))
        yield with_standard_attrs(as_cf(chosen) if is_mintpy(chosen) else chosen)


def _to_open(file: InputFile) -> dict[str, Any]:
    if file.in_place:
        return file.in_place.opening_arguments()
    engine = "zarr" if file.local.is_dir() else "netcdf4"
    return {"filename_or_obj": file.local.resolve(), "engine": engine}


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
