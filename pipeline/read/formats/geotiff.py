"""GeoTIFF, through rasterio: one map a file, or a band for each date."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.core import indexing

from pipeline.catalog.source import Source
from pipeline.messages import InputError, errors_in
from pipeline.read.files import InputFile
from pipeline.read.formats.extras import damage_as_refusal, extra_module
from pipeline.read.rules.names import LONE_SERIES, lone_name_of
from pipeline.read.rules.units import same_units
from pipeline.time.in_names import dates_in_name

_MAGIC = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")


class _Bands(xr.backends.BackendArray):
    """The bands of an open raster, of which only the window that is asked for is read."""

    def __init__(self, raster: Any) -> None:
        self.raster = raster
        self.shape, self.dtype = (raster.count, *raster.shape), np.dtype(raster.dtypes[0])

    def __getitem__(self, key: indexing.ExplicitIndexer) -> NDArray[Any]:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> NDArray[Any]:
        wanted = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        bands, rows, columns = map(np.atleast_1d, wanted)
        window = [(int(along.min()), int(along.max()) + 1) for along in (rows, columns)]
        block = self.raster.read((bands + 1).tolist(), window=tuple(window))
        block = block[:, rows - rows.min()][..., columns - columns.min()]
        return block.reshape([len(along) for along in wanted if along.ndim])


def recognises(head: bytes) -> bool:
    """Whether a file that starts with `head` is TIFF or BigTIFF."""
    return head.startswith(_MAGIC)


@contextlib.contextmanager
def open_dataset(file: InputFile, source: Source) -> Iterator[xr.Dataset]:
    """Open `file` with a variable for each band. A lone band takes the name that `source` asks."""
    with errors_in(file.name), contextlib.ExitStack() as stack:
        rasterio = extra_module("rasterio", "geotiff")
        with damage_as_refusal("GeoTIFF"):
            raster = stack.enter_context(rasterio.open(file.local, driver="GTiff"))
            dims, coords = _axes(raster)
            dataset = _variables(raster, dims, lone_name_of(source) or LONE_SERIES)
        yield dataset.assign_coords(coords)


def _axes(raster: Any) -> tuple[tuple[str, str], dict[str, Any]]:
    """Return the names of the rows and the columns, and the coordinates of the pixels' centres."""
    crs, transform = raster.crs, raster.transform
    if transform.is_identity or transform.b or transform.d:  # it is unplaced, or rotated
        return ("row", "column"), {}
    y = transform.f + transform.e * (np.arange(raster.height) + 0.5)
    x = transform.c + transform.a * (np.arange(raster.width) + 0.5)
    if not crs:
        return ("y", "x"), {"y": y, "x": x}
    coords: dict[str, Any] = {"crs": ((), 0, _grid_mapping(crs.to_wkt()))}
    if crs.is_geographic:
        return ("lat", "lon"), coords | {"lat": y, "lon": x}
    units = "m" if same_units(crs.linear_units, "m") else crs.linear_units
    for axis, centres in (("y", y), ("x", x)):
        attrs = {"standard_name": f"projection_{axis}_coordinate", "units": units}
        coords[axis] = (axis, centres, attrs)
    return ("y", "x"), coords


@functools.lru_cache(maxsize=8)  # the files of a stack share theirs, and it is slow to work out
def _grid_mapping(wkt: str) -> dict[str, Any]:
    return extra_module("pyproj", "geotiff").CRS.from_wkt(wkt).to_cf()


def _variables(raster: Any, dims: tuple[str, str], lone_name: str) -> xr.Dataset:
    stack = xr.Variable(("time", *dims), indexing.LazilyIndexedArray(_Bands(raster)))
    described = [text or "" for text in raster.descriptions]
    attrs = [
        {"scale_factor": scale, "add_offset": offset, "units": units or ""}
        | ({} if nodata is None else {"nodata": nodata})
        for scale, offset, units, nodata in zip(
            raster.scales, raster.offsets, raster.units, raster.nodatavals, strict=True
        )
    ]
    dates = [found[0] for found in map(dates_in_name, described) if len(found) == 1]
    if len(set(dates)) == raster.count > 1:
        if len(set(zip(raster.scales, raster.offsets, strict=True))) > 1:
            raise InputError("its bands are dated, but are not all scaled alike")
        stack.attrs = attrs[0]
        return xr.Dataset({lone_name: stack}, {"time": dates})
    names = described
    if not all(described) or len(set(described)) < raster.count:
        names = [f"band{number}" for number in raster.indexes]
    bands = {name: stack[at] for at, name in enumerate(names if raster.count > 1 else [lone_name])}
    for band, own in zip(bands.values(), attrs, strict=True):
        band.attrs = own
    return xr.Dataset(bands)
