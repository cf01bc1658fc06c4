"""The first look at each file: its epochs, and which of its cells are wanted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.source import DataSource
from pipeline.messages import InputError, Notice
from pipeline.read.grids.geometry import cell_coordinates, with_companions
from pipeline.read.inputs import Input
from pipeline.read.rules.measured import Measured, measured, units_notices, variable_to_fit
from pipeline.read.rules.selection import TOLERANCE, Indexers, select_cells, split_time
from pipeline.read.rules.time_axis import dataset_epochs
from pipeline.read.rules.units import common_units
from pipeline.read.rules.variables import find_time, series_names
from pipeline.time.calendars import GREGORIAN
from pipeline.time.decoding import Stamps


@dataclass(frozen=True, kw_only=True)
class Part:
    """What one file adds to a collection, and where in the file it lies."""

    input: Input
    series: Measured
    time_dim: str | None  # None if the file is a single map
    epochs: Stamps
    indexers: Indexers  # in the order of the first file's dimensions and coordinates
    notices: list[Notice]


@dataclass(frozen=True, kw_only=True)
class Inventory:
    """All files of a grid, and the cells that they share."""

    parts: list[Part]
    described: xr.Dataset  # the selected cells' coordinates and their companions
    sizes: dict[str, int]
    removed: list[str]  # the dimensions of which `select` names one value
    inside: NDArray[np.bool_] | None  # of the cells, if `select` does not cut a box
    wanted_time: Any
    units: str | None
    notices: list[Notice]


def survey(inputs: list[Input], source: DataSource) -> Inventory:
    with inputs[0].open() as dataset:
        found = _first(inputs[0], dataset, source)
    lead = found.parts[0]
    for other in inputs[1:]:
        with other.open() as dataset:
            found.parts.append(_next(other, dataset, source, found))
    stated = ((part.series.units, part.input.name) for part in found.parts)
    units, notices = common_units(stated, source.units)
    found.notices.extend(notices + units_notices(lead.series.name, units))
    for part in found.parts:
        found.notices.extend(part.input.notices + part.epochs.notices)
        found.notices.extend([*part.notices, *part.series.notices])
        calendars = {lead.epochs.calendar, part.epochs.calendar}
        if len(calendars) > 1 and calendars != GREGORIAN:
            raise InputError(
                f"{lead.input.name} has the calendar {lead.epochs.calendar} and {part.input.name} "
                f"has {part.epochs.calendar}; if one is wrong, set `time: {{calendar: ...}}`"
            )
    return replace(found, units=units)


def _first(input: Input, dataset: xr.Dataset, source: DataSource) -> Inventory:
    names = [] if source.variable else series_names(dataset, input.time.name)
    name, notices = variable_to_fit(dataset, names, source)
    part, coordinates, inside, removed, wanted_time = _look(input, dataset, source, name)
    described = with_companions(dataset, part.series.name, coordinates, list(part.indexers))
    return Inventory(
        parts=[part],
        described=described.isel(part.indexers, missing_dims="ignore"),
        sizes={dim: len(indices) for dim, indices in part.indexers.items()},
        removed=removed,
        inside=inside,
        wanted_time=wanted_time,
        units=part.series.units,
        notices=notices,
    )


def _next(input: Input, dataset: xr.Dataset, source: DataSource, first: Inventory) -> Part:
    lead = first.parts[0]
    part, coordinates, *_ = _look(input, dataset, source, lead.series.name)
    sizes = {dim: len(indices) for dim, indices in part.indexers.items()}
    if sizes != first.sizes:
        raise InputError(f"its cells are {sizes}, but those of {lead.input.name} are {first.sizes}")
    indexers = {dim: part.indexers[dim] for dim in first.sizes}
    for name, expected in sorted(first.described.coords.items(), key=lambda item: item[1].ndim):
        if name not in coordinates.coords:
            continue
        own = coordinates.variables[name]
        if own.dims == (name,) and set(own.dims) == set(expected.dims):  # it may run backwards
            order = np.argsort(own.to_numpy()[indexers[str(name)]], kind="stable")
            ranks = np.argsort(np.argsort(expected.to_numpy(), kind="stable"))
            indexers[str(name)] = indexers[str(name)][order[ranks]]
        if not _same(own.isel(indexers, missing_dims="ignore"), expected.variable):
            raise InputError(f"its `{name}` differs from that of {lead.input.name}")
    return replace(part, indexers=indexers)


def _look(
    input: Input, dataset: xr.Dataset, source: DataSource, variable: str
) -> tuple[Part, xr.Dataset, NDArray[np.bool_] | None, list[str], Any]:
    series = measured(dataset, variable, source.uncertainty, source)
    variable = series.name
    dims = [str(dim) for dim in dataset.variables[variable].dims]
    time = find_time(dataset, variable, input.time.name)
    time_dim = next((str(dim) for dim in dataset.variables[time].dims if dim in dims), None)
    epochs = dataset_epochs(dataset, time, input.time)
    bounds = None if epochs.bounds is None else epochs.bounds.reshape(-1, 2)
    epochs = Stamps(epochs.days.ravel(), epochs.calendar, bounds, epochs.notices)
    sizes = {dim: dataset.sizes[dim] for dim in dims if dim != time_dim}
    if not all(sizes.values()):
        raise InputError(f"`{variable}` has no cells")
    coordinates = cell_coordinates(dataset, variable, list(sizes))
    coordinates = coordinates.drop_vars(time, errors="ignore")
    span, select = split_time(source.select if input.select is None else input.select, time)
    indexers, removed, inside, notices = select_cells(coordinates, sizes, select)
    part = Part(
        input=input,
        series=series,
        time_dim=time_dim,
        epochs=epochs,
        indexers=indexers,
        notices=notices,
    )
    return part, coordinates, inside, removed, span


def _same(one: xr.Variable, other: xr.Variable) -> bool:
    if set(one.dims) != set(other.dims):
        return False
    first, second = one.transpose(*other.dims).to_numpy(), other.to_numpy()
    if object in (first.dtype, second.dtype):
        return np.array_equal(first, second)
    return np.allclose(first, second, rtol=TOLERANCE / 10, atol=1e-9, equal_nan=True)
