"""Every format behind one face: a dataset that can be opened again."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from pipeline.catalog.source import Source, TimeAxis
from pipeline.messages import InputError, Notice, errors_in
from pipeline.read.files import InputFile
from pipeline.read.formats.registry import TEXT, GridFormat, TableFormat, format_of
from pipeline.read.heads import head_of
from pipeline.read.rules.attributes import with_standard_attrs
from pipeline.read.tables.rows import dated_rows
from pipeline.read.tables.table import Table
from pipeline.time.in_names import dates_of_files

MOST_OPEN = 32  # files; far below what a process may have open

Opener = Callable[[], AbstractContextManager[xr.Dataset]]


@dataclass(frozen=True, kw_only=True)
class Input:
    """One file, or one array in memory."""

    name: str
    open: Opener
    time: TimeAxis  # what the catalog says, as far as it is still to be applied
    select: Mapping[str, Any] | None = None  # likewise; None if all of it is
    notices: tuple[Notice, ...] = ()
    advice: str | None = None  # the remedy, should it hold an epoch twice
    is_nameless: bool = False  # the file does not name its series
    needs_date: bool = False  # it has no time but the date in its name


def table_of(file: InputFile, source: Source) -> Table | None:
    """Read `file` as `source` says, if it is a table of any format."""
    found = format_of(file, source)
    if not isinstance(found, TableFormat):
        return None
    try:
        return found.read(file, source)
    except InputError:
        if found is TEXT and file.name.lower().endswith((".nc", ".nc4")) and head_of(file):
            raise InputError(f"{file.name} is not a NetCDF file, despite its name") from None
        raise


def input_of(file: InputFile, source: Source, table: Table | None = None) -> Input:
    """Prepare to read `file` as `source` says. Pass its `table` if that has been read already."""
    found = format_of(file, source)
    if isinstance(found, GridFormat):
        return Input(
            name=file.name,
            open=lambda: found.open(file, source),
            time=source.time,
            needs_date=found.is_dated_by_name or source.time.in_name is not None,
        )
    with errors_in(file.name):
        rows = dated_rows(table or found.read(file, source), source)
    return Input(
        name=file.name,
        open=_in_memory(file.name, rows.dataset),
        time=TimeAxis(name="time"),
        select=rows.select,
        notices=rows.notices,
        advice=rows.advice,
        is_nameless=rows.table.is_reshaped,
    )


def dated_by_name(inputs: list[Input]) -> list[Input]:
    """Give those of `inputs` that have no time the dates in their names."""
    if not all(one.needs_date for one in inputs):
        return inputs
    with inputs[0].open() as dataset:
        if "time" in dataset.dims:
            return inputs
    dates = dates_of_files([one.name for one in inputs], inputs[0].time.in_name)
    return [
        replace(one, open=_dated(one.open, date), time=TimeAxis(name="time"))
        for one, date in zip(inputs, dates, strict=True)
    ]


@contextlib.contextmanager
def kept_open(inputs: list[Input]) -> Iterator[list[Input]]:
    """Return `inputs`, of which the first few stay open between their first and second reading.

    Opening a small NetCDF file takes longer than reading it. A file is closed after the second
    reading, which is of its values, since its library holds on to those while it is open.
    """
    with contextlib.ExitStack() as files:
        few = [replace(one, open=_held(one, files)) for one in inputs[:MOST_OPEN]]
        yield few + inputs[MOST_OPEN:]


def _held(one: Input, files: contextlib.ExitStack) -> Opener:
    waiting: list[tuple[contextlib.ExitStack, xr.Dataset]] = []

    @contextlib.contextmanager
    def opened() -> Iterator[xr.Dataset]:
        if waiting:
            file, dataset = waiting.pop()
            with file:
                yield dataset
            return
        with contextlib.ExitStack() as file:
            dataset = file.enter_context(one.open())
            yield dataset
            waiting.append((file.pop_all(), dataset))
        # Closing it so keeps another file's error from gaining this one's name.
        files.callback(waiting[0][0].close)

    return opened


def from_notebook(name: str, dataset: xr.Dataset, time: TimeAxis | None = None) -> Input:
    """Wrap `dataset`, which messages call `name`; `time` overrides its times.

    Valid ranges are dropped, because xarray keeps them through unpacking and arithmetic.
    """
    dataset = with_standard_attrs(dataset)
    for variable in dataset.variables.values():
        variable.attrs = {
            k: v for k, v in variable.attrs.items() if not str(k).startswith("valid_")
        }
    return Input(name=name, open=_in_memory(name, dataset), time=time or TimeAxis())


def _in_memory(name: str, dataset: xr.Dataset) -> Opener:
    @contextlib.contextmanager
    def opened() -> Iterator[xr.Dataset]:
        with errors_in(name):
            yield dataset

    return opened


def _dated(open_undated: Opener, date: str) -> Opener:
    @contextlib.contextmanager
    def opened() -> Iterator[xr.Dataset]:
        with open_undated() as dataset:
            yield dataset.assign_coords(time=date)

    return opened
