"""Made-up files, and short ways to look at what was read from them."""

import netCDF4
import numpy as np

from pipeline.catalog.network import NetworkSource
from pipeline.read.dispatch import read
from pipeline.time.epochs import format_day


def read_path(path, **keys):
    return read(NetworkSource(path=path.name, **keys), path.parent)


def read_text_as(folder, text, **keys):
    (folder / "table.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_path(folder / "table.txt", **keys)


def dates(timeline):
    return [format_day(day, timeline.calendar) for day in timeline.days]


def series(collection, cell=0):
    return collection.values.read()[:, cell]


def write_netcdf(path, variables, group=None, format="NETCDF4"):
    """`variables` maps names to (dimensions, values[, attributes]), all stored as they are."""
    with netCDF4.Dataset(path, "w", format=format) as root:
        target = root.createGroup(group) if group else root
        for name, (dims, values, *rest) in variables.items():
            dims, values, attrs = dims.split(), np.asarray(values), dict(*rest)
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in target.dimensions:
                    target.createDimension(dim, size)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = target.createVariable(
                name, kind, dims, fill_value=attrs.pop("_FillValue", None)
            )
            variable.set_auto_maskandscale(False)
            variable[...] = values
            variable.setncatts(attrs)
    return path


def monthly(n, first_year=2000):
    return ("time", np.arange(n, dtype=float), {"units": f"months since {first_year}-01-15"})
