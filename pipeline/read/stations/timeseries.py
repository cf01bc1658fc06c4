"""NetCDF files of the CF feature type timeSeries: orthogonal, incomplete and ragged."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.network import NetworkSource
from pipeline.messages import InputError
from pipeline.read.files import InputFile
from pipeline.read.netcdf.opening import open_dataset
from pipeline.read.rules.coordinates import is_in_radians, names_of_kind, to_degrees
from pipeline.read.rules.decoding import holds_only_flags
from pipeline.read.rules.measured import measured, variable_to_fit
from pipeline.read.rules.names import STATION_HEADINGS, match_name
from pipeline.read.rules.time_axis import dataset_epochs
from pipeline.read.rules.values import labels, numbers, own_dims
from pipeline.read.rules.variables import require, time_names
from pipeline.read.stations.record import Quantity, Record, file_stem
from pipeline.read.stations.series import with_series


@dataclass(frozen=True)
class _Arrangement:
    time: str
    stations: Hashable | None  # their dimension; None in a file of one station
    dims: tuple[Hashable, ...]  # of a variable of observations, the stations' first
    ragged: str | None  # the variable that assigns observations to stations


def station_names(file: InputFile, source: NetworkSource) -> tuple[list[str], bool]:
    """Empty unless the file is a timeSeries; and whether it has a dimension of stations."""
    with open_dataset(file, source) as dataset:
        layout = _layout(dataset, source)
        choices = [] if layout is None else _observed(dataset, layout)
        # A variable with further dimensions, such as depth, is read as a grid.
        named = match_name(source.variable or "", list(map(str, dataset.variables)))
        if layout is None or not choices or named not in (None, *choices):
            return [], False
        return _names(dataset, layout, file), layout.stations is not None


def read_time_series(file: InputFile, source: NetworkSource) -> list[Record]:
    with open_dataset(file, source) as dataset:
        layout = _layout(dataset, source)
        if layout is None:
            raise InputError("`stations` and `wide` are for stations, and it is no CF timeSeries")
        name, notices = variable_to_fit(dataset, _observed(dataset, layout), source)
        series = measured(dataset, name, source.uncertainty, source)
        if set(dataset.variables[series.name].dims) != set(layout.dims):
            raise InputError(f"`variable`: `{series.name}` is not a series of each station")
        shape = {dim: dataset.sizes[dim] for dim in layout.dims}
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

        blank = Record(
            station="",
            file=file.name,
            quantity=Quantity(series.name, series.long_name),
            days=days[epoch],
            values=np.empty((len(epoch), 0)),
            calendar=epochs.calendar,
            bounds=None if epochs.bounds is None else epochs.bounds.reshape(-1, 2)[epoch],
            notices=(*epochs.notices, *notices),
        )
        whole = with_series(blank, dataset, [series], source, layout.dims)
        dated = ~np.isnan(whole.days)  # incomplete arrays are padded
        return [
            replace(whole.at(rows[dated[rows]]), station=names[at], lat=lat[at], lon=lon[at])
            for at, rows in enumerate(_rows_of_stations(dataset, layout, len(names)))
        ]


def _layout(dataset: xr.Dataset, source: NetworkSource) -> _Arrangement | None:
    identifier = _with(dataset, "cf_role", "timeseries_id")
    if (
        str(dataset.attrs.get("featureType", "timeseries" if identifier else "")).lower()
        != "timeseries"
    ):
        return None
    stated = source.time.name
    times = (
        [require(dataset, stated, "time: {name}")] if stated else time_names(dataset, most_dims=2)
    )
    time = next((name for name in times if dataset.variables[name].ndim), None)
    if time is None:
        raise InputError("its time was not found; name the variable with `time: {name}`")
    time_dims = own_dims(dataset.variables[time])

    if counts := _with(dataset, "sample_dimension"):
        return _Arrangement(time, dataset.variables[counts].dims[0], time_dims, counts)
    if index := _with(dataset, "instance_dimension"):
        return _Arrangement(
            time, dataset.variables[index].attrs["instance_dimension"], time_dims, index
        )
    per_station = identifier or next(iter(names_of_kind(dataset.variables, "latitude")), None)
    dims = own_dims(dataset.variables[per_station]) if per_station in dataset.variables else ()
    stations = dims[0] if dims and dims != time_dims else None
    others = tuple(dim for dim in time_dims if dim != stations)
    return _Arrangement(time, stations, others if stations is None else (stations, *others), None)


def _rows_of_stations(dataset: xr.Dataset, layout: _Arrangement, n: int) -> list[NDArray[np.intp]]:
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


def _observed(dataset: xr.Dataset, layout: _Arrangement) -> list[str]:
    return [
        str(name)
        for name, variable in dataset.variables.items()
        if set(variable.dims) == set(layout.dims)
        and variable.dtype.kind in "fiu"
        and name not in (layout.time, layout.ragged, *layout.dims)
        and not holds_only_flags(str(name), variable)
    ]


def _names(dataset: xr.Dataset, layout: _Arrangement, file: InputFile) -> list[str]:
    station_dims = () if layout.stations is None else (layout.stations,)
    for name in (_with(dataset, "cf_role", "timeseries_id"), *STATION_HEADINGS, layout.stations):
        if name in dataset.variables and own_dims(dataset.variables[name]) == station_dims:
            texts = labels(dataset.variables[name]).to_numpy().ravel()
            return [text or str(number) for number, text in enumerate(texts)]
    if layout.stations is None:
        return [file_stem(file.name)]
    return [str(number) for number in range(dataset.sizes[layout.stations])]


def _place(dataset: xr.Dataset, layout: _Arrangement, kind: str, n: int) -> NDArray[np.float64]:
    for name in names_of_kind(dataset.variables, kind):
        variable = dataset.variables[name]
        if variable.size == n and variable.dims != layout.dims:
            angles = numbers(variable).ravel()
            return to_degrees(angles) if is_in_radians(name, variable.attrs) else angles
    return np.full(n, np.nan)


def _with(dataset: xr.Dataset, attribute: str, value: str | None = None) -> str | None:
    """The first variable that has the attribute, with that value if one is given."""
    for name, variable in dataset.variables.items():
        if attribute in variable.attrs and value in (None, str(variable.attrs[attribute])):
            return str(name)
    return None
