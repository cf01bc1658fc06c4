"""GRIB, editions 1 and 2, through cfgrib."""

import contextlib
import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from pipeline.catalog.source import DataSource, Source
from pipeline.messages import InputError, errors_in, suggestion
from pipeline.read.files import InputFile
from pipeline.read.formats.extras import damage_as_refusal, extra_module
from pipeline.read.rules.names import match_name
from pipeline.read.rules.variables import several_variables

# Forecasts are dated by the time that they are valid for. No index is left beside the file, and a
# damaged message is an error, where cfgrib would skip it.
_OPTIONS = {"time_dims": ("valid_time",), "indexpath": "", "errors": "raise"}


def recognises(head: bytes) -> bool:
    """Whether a file that starts with `head` is GRIB. A bulletin's heading may come first."""
    return re.match(rb"(?s)(.{0,100}\n)?GRIB...[\x01\x02]", head) is not None


@contextlib.contextmanager
def open_dataset(file: InputFile, source: Source) -> Iterator[xr.Dataset]:
    """Open the messages of `file`. The `group` of `source` names a type of level."""
    with errors_in(file.name):
        cfgrib = extra_module("cfgrib", "grib")
        with damage_as_refusal("GRIB"):
            parts = cfgrib.open_datasets(
                str(file.local), backend_kwargs=dict(_OPTIONS), decode_times=False, cache=False
            )
        yield _chosen(parts, source).rename(valid_time="time")


def _chosen(parts: list[xr.Dataset], source: Source) -> xr.Dataset:
    """A file may hold variables that share no axes, or one variable on several types of level."""
    held = [(str(name), part) for part in parts for name in part.data_vars]
    levels = [str(part[name].attrs.get("GRIB_typeOfLevel")) for name, part in held]
    if source.group:
        if source.group not in levels:
            raise InputError(
                f"there is no group {source.group!r}{suggestion(source.group, levels)}"
            )
        held = [one for one, level in zip(held, levels, strict=True) if level == source.group]
    if not held:
        raise InputError("it holds no messages")
    if all(part is held[0][1] for _, part in held):
        return held[0][1]
    names = list(dict.fromkeys(name for name, _ in held))
    key = "variable" if isinstance(source, DataSource) else "columns"
    stated = np.ravel(getattr(source, key) or names).tolist()
    if len(stated) > 1:
        raise several_variables(names, key)
    if (wanted := match_name(stated[0], names)) is None:
        raise InputError(f"`{key}`: there is no {stated[0]!r}{suggestion(stated[0], names)}")
    holders = [part for name, part in held if name == wanted]
    kinds = {str(part[wanted].attrs.get("GRIB_typeOfLevel")) for part in holders}
    if len(kinds) > 1:
        listed = ", ".join(sorted(kinds))
        raise InputError(
            f"`{wanted}` lies on several types of level; set `group` to one of {listed}"
        )
    if len(holders) > 1:
        raise InputError(f"`{wanted}` is held in several forms; split them with ecCodes' grib_copy")
    return holders[0]
