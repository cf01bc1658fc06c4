"""The formats of grids and tables. A file's content decides which it is in, and not its name."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

import xarray as xr

from pipeline.catalog.source import TEXT_KEYS, Source
from pipeline.messages import InputError
from pipeline.read.files import InputFile
from pipeline.read.formats import excel, geotiff, ghcn, grib, parquet, sbuv
from pipeline.read.heads import head_of
from pipeline.read.netcdf import opening as netcdf
from pipeline.read.tables import reading
from pipeline.read.tables.table import Table


@dataclass(frozen=True)
class GridFormat:
    """A format that is opened as a dataset of undecoded variables."""

    name: str
    recognises: Callable[[bytes], bool]  # from the first bytes of the file
    open: Callable[[InputFile, Source], AbstractContextManager[xr.Dataset]]
    is_dated_by_name: bool = False  # a file with no time takes the date in its name
    keys: tuple[str, ...] = ()  # those of `LAYOUT_KEYS` that it takes


@dataclass(frozen=True)
class TableFormat:
    """A format that is read as columns of cells."""

    name: str
    recognises: Callable[[bytes], bool]
    read: Callable[[InputFile, Source], Table]
    keys: tuple[str, ...] = ()


NETCDF = GridFormat("NetCDF", netcdf.recognises, netcdf.open_dataset)
TEXT = TableFormat("text", lambda head: True, reading.read_table, TEXT_KEYS)
FORMATS: tuple[GridFormat | TableFormat, ...] = (
    NETCDF,
    GridFormat("GRIB", grib.recognises, grib.open_dataset),
    GridFormat("GeoTIFF", geotiff.recognises, geotiff.open_dataset, is_dated_by_name=True),
    TableFormat("Excel", excel.recognises, excel.read_table, excel.KEYS),
    TableFormat("Parquet", parquet.recognises, parquet.read_table),
    TableFormat("GHCN-Daily", ghcn.recognises, ghcn.read_table),
    GridFormat("SBUV", sbuv.recognises, sbuv.open_dataset),
    TEXT,
)


def format_of(file: InputFile, source: Source) -> GridFormat | TableFormat:
    """Return the format of `file`, if the keys of `source` suit it."""
    head = head_of(file)
    found = NETCDF if head is None else next(one for one in FORMATS if one.recognises(head))
    for key in source.layout_keys:
        if key not in found.keys:
            raise InputError(f"{file.name} is a {found.name} file, which has no use for `{key}`")
    return found
