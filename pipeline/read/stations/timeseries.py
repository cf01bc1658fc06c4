"""NetCDF files of the CF feature type timeSeries: orthogonal, incomplete and ragged."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.network import NetworkSource
from pipeline.messages import InputError, suggestion
from pipeline.read.files import InputFile
from pipeline.read.netcdf.opening import dataset_epochs, labels, load, numbers, open_dataset
from pipeline.read.rules.coordinates import is_in_radians, is_marked, names_of_kind, to_degrees
from pipeline.read.rules.packing import unpack
from pipeline.read.stations.positions import STATION_HEADINGS
from pipeline.read.stations.record import Quantity, Record, file_stem
from pipeline.time.decoding import has_reference


@dataclass(frozen=True)
class _Layout:
    time: str
    stations: Hashable | None  # their dimension; None in a file of one station
    dims: tuple[Hashable, ...]  # of a variable of observations, the stations' first
    ragged: str | None  # the variable that assigns observations to stations


def station_names(file: InputFile, source: NetworkSource) -> tuple[list[str], bool]:
    """Empty unless the file is a timeSeries; and whether it has a dimension of stations."""
    with open_dataset(file, source.group) as dataset:
        layout = _layout(dataset, source)
        choices = [] if layout is None else _observed(dataset, layout)
        # A variable with further dimensions, such as depth, is read as a grid.
        if layout is None or not choices or source.variable in set(dataset.variables) - {*choices}:
            return [], False
        return _names(dataset, layout, file), layout.stations is not None


def read_time_series(file: InputFile, source: NetworkSource) -> list[Record]:
    with open_dataset(file, source.group) as dataset:
        layout = _layout(dataset, source)
        if layout is None:
            raise InputError("`stations` and `wide` are for stations, and it is no CF timeSeries")
        choices = _observed(dataset, layout)
        name = _variable(dataset, choices, source)
        shape = {dim: dataset.sizes[dim] for dim in layout.dims}

        def column(variable: xr.Variable) -> NDArray[np.float64]:
            ordered = variable.transpose(*layout.dims)
            return unpack(load(ordered), ordered.attrs, source.missing).reshape(-1, 1)

        values, attrs = column(dataset.variables[name]), dataset.variables[name].attrs
        sds = column(dataset.variables[source.uncertainty]) if source.uncertainty else None
        sd_attrs = dataset.variables[source.uncertainty].attrs if source.uncertainty else {}
        epochs = dataset_epochs(dataset, layout.time, source.time)
        time = dataset.variables[layout.time]
        order = np.arange(epochs.days.size).reshape(epochs.days.shape)
        epoch = xr.Variable(time.dims[: order.ndim], order).set_dims(shape).to_numpy().ravel()
        days = epochs.days.ravel()
        names = _names(dataset, layout, file)
        lat = _place(dataset, layout, "latitude", len(names))
        lon = _place(dataset, layout, "longitude", len(names))
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"two of its stations are named {twice!r}")

        records = []
        for number, rows in enumerate(_rows_of_stations(dataset, layout, len(names))):
            rows = rows[~np.isnan(days[epoch[rows]])]  # incomplete arrays are padded
            bounds = None if epochs.bounds is None else epochs.bounds.reshape(-1, 2)[epoch[rows]]
            record = Record(
                names[number],
                file.name,
                Quantity(name, str(attrs["long_name"]) if "long_name" in attrs else None),
                days[epoch[rows]],
                values[rows],
                None if sds is None else sds[rows],
                str(attrs["units"]) if attrs.get("units") else None,
                calendar=epochs.calendar,
                bounds=bounds,
                lat=lat[number],
                lon=lon[number],
                notices=epochs.notices,
                uncertainty_units=str(sd_attrs.get("units", "")) or None,
            )
            records.append(record)
        return records


def _layout(dataset: xr.Dataset, source: NetworkSource) -> _Layout | None:
    feature = {key.lower(): str(value).lower() for key, value in dataset.attrs.items()}
    identifier = _with(dataset, "cf_role", "timeseries_id")
    if feature.get("featuretype", "timeseries" if identifier else "") != "timeseries":
        return None
    times = [
        name
        for name, variable in dataset.variables.items()
        if variable.ndim and (has_reference(variable.attrs.get("units")) or name == "time")
    ]
    marked = _with(dataset, "standard_name", "time") or next(
        (name for name, v in dataset.variables.items() if is_marked(v.attrs, "time")), None
    )
    time = source.time.name or marked or ("time" if "time" in times else next(iter(times), None))
    if time not in dataset.variables or not dataset.variables[time].ndim:
        raise InputError("its time was not found; name the variable with `time: {name}`")
    time, time_dims = str(time), _dims(dataset.variables[time])

    if counts := _with(dataset, "sample_dimension"):
        return _Layout(time, dataset.variables[counts].dims[0], time_dims, counts)
    if index := _with(dataset, "instance_dimension"):
        return _Layout(time, dataset.variables[index].attrs["instance_dimension"], time_dims, index)
    per_station = identifier or next(iter(names_of_kind(dataset.variables, "latitude")), None)
    dims = _dims(dataset.variables[per_station]) if per_station in dataset.variables else ()
    stations = dims[0] if dims and dims != time_dims else None
    others = tuple(dim for dim in time_dims if dim != stations)
    return _Layout(time, stations, others if stations is None else (stations, *others), None)


def _rows_of_stations(dataset: xr.Dataset, layout: _Layout, n: int) -> list[NDArray[np.intp]]:
    """Where each station's observations lie in a variable flattened over `layout.dims`."""
    rows = np.arange(int(np.prod([dataset.sizes[dim] for dim in layout.dims])))
    if layout.ragged is None:
        return list(rows.reshape(n, -1)) if n else []
    variable = dataset.variables[layout.ragged]
    if "sample_dimension" in variable.attrs:
        counts = np.nan_to_num(numbers(variable)).astype(int)
        if (counts < 0).any() or counts.sum() > len(rows):
            raise InputError(f"`{layout.ragged}` counts other observations than the file has")
        return np.split(rows, np.cumsum(counts))[:-1]
    index = numbers(variable)
    if index.shape != rows.shape or (index >= n).any() or (index < 0).any():
        raise InputError(f"`{layout.ragged}` must number the stations from 0 to {n - 1}")
    order = np.argsort(index, kind="stable")
    return np.split(order, np.searchsorted(index[order], np.arange(1, n + 1)))[:-1]


def _observed(dataset: xr.Dataset, layout: _Layout) -> list[str]:
    return [
        str(name)
        for name, variable in dataset.variables.items()
        if set(variable.dims) == set(layout.dims)
        and variable.dtype.kind in "fiu"
        and name not in (layout.time, layout.ragged, *layout.dims)
    ]


def _variable(dataset: xr.Dataset, choices: list[str], source: NetworkSource) -> str:
    for key, name in (("variable", source.variable), ("uncertainty", source.uncertainty)):
        if name is not None and name not in choices:
            raise InputError(f"`{key}` names {name!r}, not a series{suggestion(name, choices)}")
    if source.variable is not None:
        return source.variable
    aids = {source.uncertainty}
    for variable in dataset.variables.values():
        for key in ("ancillary_variables", "coordinates"):
            aids.update(str(variable.attrs.get(key, "")).split())
    main = [name for name in choices if name not in aids]
    if len(main) != 1:
        raise InputError(f"set `variable` to one of {', '.join(choices)}")
    return main[0]


def _names(dataset: xr.Dataset, layout: _Layout, file: InputFile) -> list[str]:
    own_dims = () if layout.stations is None else (layout.stations,)
    for name in (_with(dataset, "cf_role", "timeseries_id"), *STATION_HEADINGS, layout.stations):
        if name in dataset.variables and _dims(dataset.variables[name]) == own_dims:
            texts = labels(dataset.variables[name]).to_numpy().ravel()
            return [text or str(number) for number, text in enumerate(texts)]
    if layout.stations is None:
        return [file_stem(file.name)]
    return [str(number) for number in range(dataset.sizes[layout.stations])]


def _place(dataset: xr.Dataset, layout: _Layout, kind: str, n: int) -> NDArray[np.float64]:
    for name in names_of_kind(dataset.variables, kind):
        variable = dataset.variables[name]
        if variable.size == n and variable.dims != layout.dims:
            angles = numbers(variable).ravel()
            return to_degrees(angles) if is_in_radians(name, variable.attrs) else angles
    return np.full(n, np.nan)


def _dims(variable: xr.Variable) -> tuple[Hashable, ...]:
    return variable.dims[:-1] if variable.dtype == "S1" else variable.dims


def _with(dataset: xr.Dataset, attribute: str, value: str | None = None) -> str | None:
    """The first variable that has the attribute, with that value if one is given."""
    for name, variable in dataset.variables.items():
        if attribute in variable.attrs and value in (None, str(variable.attrs[attribute])):
            return str(name)
    return None
