"""Tables, NetCDF files and Zarr stores behind one face: a dataset that can be opened again."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pipeline.catalog.source import Source, TimeAxis
from pipeline.messages import InputError, errors_in
from pipeline.read.files import InputFile
from pipeline.read.netcdf import opening as netcdf
from pipeline.read.rules.variables import PROBLEM
from pipeline.read.tables.cells import NUMBER
from pipeline.read.tables.indices import LONE_SERIES
from pipeline.read.tables.table import Table, read_table
from pipeline.read.tables.time_columns import table_epochs
from pipeline.time.timeline import TIME_UNITS


@dataclass(frozen=True)
class Input:
    name: str
    open: Callable[[], contextlib.AbstractContextManager[xr.Dataset]]
    time: TimeAxis  # what the catalog says, as far as it is still to be applied
    notices: tuple[str, ...] = ()


def input_of(file: InputFile, source: Source, lone_name: str | None = None) -> Input:
    """`lone_name` names the series of a year-by-month table, which has no name of its own."""
    if netcdf.is_netcdf(file):
        return Input(file.name, lambda: netcdf.open_dataset(file, source.group), source.time)
    if file.local.suffix.lower() in (".nc", ".nc4") and file.local.stat().st_size:
        with contextlib.suppress(InputError):
            return _table_input(file, source, lone_name)
        raise InputError(f"{file.name} is not a NetCDF file, despite its name")
    return _table_input(file, source, lone_name)


def _in_memory(
    name: str, dataset: xr.Dataset, time: TimeAxis, notices: tuple[str, ...] = ()
) -> Input:
    @contextlib.contextmanager
    def opened() -> Iterator[xr.Dataset]:
        with errors_in(name):
            yield dataset

    return Input(name, opened, time, notices)


def from_notebook(name: str, dataset: xr.Dataset, time: TimeAxis | None = None) -> Input:
    """Valid ranges are dropped: xarray keeps them through unpacking and arithmetic."""
    dataset = dataset.copy()
    for variable in dataset.variables.values():
        variable.attrs = {
            k: v for k, v in variable.attrs.items() if not str(k).startswith("valid_")
        }
    return _in_memory(name, dataset, time or TimeAxis())


def _table_input(file: InputFile, source: Source, lone_name: str | None) -> Input:
    table = read_table(file, source.names, source.decimal)
    with errors_in(file.name):
        epochs, time_columns = table_epochs(table, source.time)
    columns = {name: _column(table, name) for name in table.columns if name not in time_columns}
    # Who asks for `column2` expects a plain table, and must learn that this is none.
    renamed = lone_name and table.is_year_by_month and not re.fullmatch(r"column\d+", lone_name)
    if lone_name and renamed and list(columns) == [LONE_SERIES]:
        columns = {lone_name: columns[LONE_SERIES]}
    attrs = {"units": TIME_UNITS, "calendar": epochs.calendar}
    dataset = xr.Dataset(columns, {"time": ("time", epochs.days, attrs)})
    return _in_memory(file.name, dataset, TimeAxis(name="time"), table.notices + epochs.notices)


def _column(table: Table, name: str) -> xr.Variable:
    """A column that is not numbers is an error only once it is asked for."""
    try:
        attrs = {"units": table.units[name]} if name in table.units else {}
        return xr.Variable("time", table.numbers(name), attrs)
    except InputError as error:
        cells = [cell for cell in table.columns[name][:200] if cell]
        mostly_numbers = 2 * sum(bool(NUMBER.match(cell)) for cell in cells) > len(cells)
        blank = np.full(len(table.lines), np.nan)
        return xr.Variable("time", blank, {PROBLEM: str(error), "mostly_numbers": mostly_numbers})
