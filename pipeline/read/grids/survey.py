"""The first look at each file: its epochs, and which of its cells are wanted."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.source import DataSource
from pipeline.messages import InputError
from pipeline.read.grids.geometry import cell_coordinates, with_companions
from pipeline.read.inputs import Input
from pipeline.read.netcdf.opening import dataset_epochs
from pipeline.read.rules import variables
from pipeline.read.rules.selection import TOLERANCE, Indexers, select_cells
from pipeline.read.rules.uncertainty import is_relative
from pipeline.time.calendars import GREGORIAN
from pipeline.time.decoding import Epochs


@dataclass(frozen=True)
class Part:
    """What one file adds to a collection, and where in the file it lies."""

    input: Input
    variable: str
    uncertainty: str | None
    time_dim: str | None  # None if the file is a single map
    epochs: Epochs
    indexers: Indexers  # in the order of the first file's dimensions and coordinates
    percent_uncertainty: bool
    units: str | None
    uncertainty_units: str | None
    notices: list[str]


@dataclass(frozen=True)
class Survey:
    parts: list[Part]
    described: xr.Dataset  # the selected cells' coordinates and their companions
    sizes: dict[str, int]
    removed: list[str]  # the dimensions of which `select` names one value
    inside: NDArray[np.bool_] | None  # of the cells, if `select` does not cut a box
    wanted_time: Any
    units: str | None
    long_name: str | None
    notices: list[str]


def survey(inputs: list[Input], source: DataSource) -> Survey:
    with inputs[0].open() as dataset:
        found = _first(inputs[0], dataset, source)
    lead = found.parts[0]
    for other in inputs[1:]:
        with other.open() as dataset:
            found.parts.append(_next(other, dataset, source, found))
    units = source.units or _common_units(found.parts)
    if units is None:
        found.notices.append(f"`{lead.variable}` has no units; `units` in the catalog states them.")
    for part in found.parts:
        found.notices.extend(part.input.notices + part.epochs.notices)
        found.notices.extend(part.notices + _uncertainty_notices(part))
        calendars = {lead.epochs.calendar, part.epochs.calendar}
        if len(calendars) > 1 and calendars != GREGORIAN:
            raise InputError(
                f"{lead.input.name} has the calendar {lead.epochs.calendar} and {part.input.name} "
                f"has {part.epochs.calendar}; if one is wrong, set `time: {{calendar: ...}}`"
            )
    return replace(found, units=units)


def _first(input: Input, dataset: xr.Dataset, source: DataSource) -> Survey:
    variable = source.variable or variables.choose_variable(
        dataset, input.time.name, source.uncertainty
    )
    part, coordinates, inside, removed, wanted_time = _look(input, dataset, source, variable)
    described = with_companions(dataset, part.variable, coordinates, list(part.indexers))
    described = described.isel(part.indexers, missing_dims="ignore")
    sizes = {dim: len(indices) for dim, indices in part.indexers.items()}
    attrs = dataset.variables[part.variable].attrs
    notices = []
    if not source.variable and not source.uncertainty:
        others = variables.series_names(dataset, input.time.name)
        if unused := [n for n in others if n != variable and variables.is_uncertainty(dataset, n)]:
            notices.append(
                f"`{variable}` was taken as the series. `{unused[0]}` looks like an uncertainty, "
                "and is used only if `uncertainty` names it."
            )
    long_name = str(attrs.get("long_name") or "") or None
    return Survey(
        [part], described, sizes, removed, inside, wanted_time, part.units, long_name, notices
    )


def _next(input: Input, dataset: xr.Dataset, source: DataSource, first: Survey) -> Part:
    lead = first.parts[0]
    part, coordinates, *_ = _look(input, dataset, source, lead.variable)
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
    variable = _numeric(dataset, variable, "variable")
    dims = [str(dim) for dim in dataset.variables[variable].dims]
    time = variables.find_time(dataset, variable, input.time.name)
    time_dim = next((str(dim) for dim in dataset.variables[time].dims if dim in dims), None)
    epochs = dataset_epochs(dataset, time, input.time)
    bounds = None if epochs.bounds is None else epochs.bounds.reshape(-1, 2)
    epochs = Epochs(epochs.days.ravel(), epochs.calendar, bounds, epochs.notices)
    uncertainty = (
        _numeric(dataset, source.uncertainty, "uncertainty") if source.uncertainty else None
    )
    if uncertainty and not set(dataset.variables[uncertainty].dims) <= set(dims):
        raise InputError(f"`uncertainty`: `{uncertainty}` has dimensions that `{variable}` lacks")
    sizes = {dim: dataset.sizes[dim] for dim in dims if dim != time_dim}
    if not all(sizes.values()):
        raise InputError(f"`{variable}` has no cells")
    coordinates = cell_coordinates(dataset, variable, list(sizes))
    coordinates = coordinates.drop_vars(time, errors="ignore")
    select = dict(source.select)
    spans = [select.pop(key) for key in list(select) if key.lower() in ("time", time.lower())]
    indexers, removed, inside, notices = select_cells(coordinates, sizes, select)
    units, own_units = _units(dataset, variable), _units(dataset, uncertainty)
    percent = is_relative(own_units, source.units or units)
    part = Part(
        input, variable, uncertainty, time_dim, epochs, indexers, percent, units, own_units, notices
    )
    return part, coordinates, inside, removed, next(iter(spans), None)


def _numeric(dataset: xr.Dataset, name: str, key: str) -> str:
    name = variables.require(dataset, name, key)
    if dataset.variables[name].dtype.kind not in "biuf":
        raise InputError(f"`{key}`: `{name}` does not hold real numbers")
    return name


def _common_units(parts: list[Part]) -> str | None:
    """Those of the variable. The files that state units must agree, on the uncertainty's too."""
    absolute = [part for part in parts if not part.percent_uncertainty]
    for name, stated in (
        (parts[0].variable, [(part.units, part) for part in parts]),
        (parts[0].uncertainty, [(part.uncertainty_units, part) for part in absolute]),
    ):
        kinds = {_plain(u): f"in {u} in {part.input.name}" for u, part in stated[::-1] if u}
        if len(kinds) > 1:
            raise InputError(
                f"`{name}` is {', and '.join(kinds.values())}; if those are the same, set `units`"
            )
    return next((part.units for part in parts if part.units), None)


def _uncertainty_notices(part: Part) -> list[str]:
    if part.percent_uncertainty:
        return [f"`{part.uncertainty}` is in %, and was read as a share of each value."]
    own, main = part.uncertainty_units, part.units
    if own and main and _plain(own) != _plain(main):
        return [f"`{part.uncertainty}` is in {own}, but was used as if in {main}."]
    return []


def _units(dataset: xr.Dataset, name: str | None) -> str | None:
    stated = dataset.variables[name].attrs.get("units", "") if name else ""
    return str(stated).strip() or None


def _plain(units: str) -> str:
    return re.sub(r"[\s_^*]", "", units)


def _same(one: xr.Variable, other: xr.Variable) -> bool:
    if set(one.dims) != set(other.dims):
        return False
    first, second = one.transpose(*other.dims).to_numpy(), other.to_numpy()
    if object in (first.dtype, second.dtype):
        return np.array_equal(first, second)
    return np.allclose(first, second, rtol=TOLERANCE / 10, atol=1e-9, equal_nan=True)
