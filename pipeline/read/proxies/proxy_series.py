"""Read the series that a proxy entry names, each on its own timeline."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
from numpy.typing import NDArray

from pipeline.catalog.source import DataSource, ProxySource, Source
from pipeline.collection import Collection
from pipeline.messages import InputError, suggestion
from pipeline.read.files import find_files
from pipeline.read.grids.gridded import read_gridded
from pipeline.read.inputs import Input, input_of
from pipeline.read.rules import variables
from pipeline.read.rules.packing import SentinelWatch, unpack
from pipeline.read.tables.table import match_name
from pipeline.time.timeline import Timeline


@dataclass(frozen=True)
class Series:
    name: str
    origin: str  # the file, for messages
    timeline: Timeline
    values: NDArray[np.float64]  # (time, latitudes or 1)
    latitudes: NDArray[np.float64] | None = None
    notices: tuple[str, ...] = ()


def from_files(source: ProxySource, root: Path) -> list[Series]:
    files = find_files(source, root)
    stem = PurePosixPath(files[0].name).stem
    lone_name = source.columns[0] if len(source.columns) == 1 else stem
    inputs = [input_of(file, source, lone_name) for file in files]
    names = list(source.columns)
    if not names:
        with inputs[0].open() as dataset:
            if source.latitudes:
                names = variables.series_names(dataset, inputs[0].time.name)
            else:
                names = [variables.choose_variable(dataset, inputs[0].time.name, None, "columns")]
    series = [from_inputs(inputs, name, source) for name in names]
    return [_as_bands(series, source.latitudes, stem)] if source.latitudes else series


def from_inputs(inputs: list[Input], name: str, source: ProxySource) -> Series:
    with inputs[0].open() as dataset:
        name = variables.require(dataset, name, "columns")
    reading = {key: getattr(source, key) for key in Source.model_fields}
    found = read_gridded(inputs, DataSource(**reading, variable=name), None)
    # A proxy's units do not matter, so their absence deserves no notice.
    notices = tuple(notice for notice in found.notices if "has no units" not in notice)
    dims = [dim for dim, size in found.sizes.items() if size > 1]
    latitudes = cell_latitudes(found) if len(dims) == 1 else None
    if dims and (latitudes is None or len(np.unique(latitudes)) < len(latitudes)):
        raise InputError(
            f"{inputs[0].name}: the proxy `{name}` may vary with latitude only; "
            f"choose one value of {' and '.join(dims)} with `select: {{{dims[0]}: ...}}`"
        )
    return Series(name, inputs[0].name, found.timeline, found.values.read(), latitudes, notices)


def from_columns(source: ProxySource, collection: Collection) -> list[Series]:
    """Proxies that came in the data's own file."""
    if not source.columns:
        raise InputError("a proxy needs a `path`, or `columns` of the data's own file")
    series = []
    for name in source.columns:
        found = match_name(name, list(collection.columns))
        if found is None:
            hint = suggestion(name, collection.columns) or "; give the proxy a `path`"
            raise InputError(f"the data has no column {name!r} to use as a proxy{hint}")
        values = unpack(collection.columns[found], {}, source.missing)[:, None]
        watch = SentinelWatch()
        watch.see(values)
        notices = tuple(watch.notices(found))
        series.append(Series(found, "the data", collection.timeline, values, None, notices))
    return [_as_bands(series, source.latitudes, series[0].name)] if source.latitudes else series


def cell_latitudes(collection: Collection) -> NDArray[np.float64] | None:
    for variable in collection.geometry.variables.values():
        if variable.attrs.get("standard_name") == "latitude":
            return variable.set_dims(dict(collection.sizes)).to_numpy().astype(float).ravel()
    return None


def _as_bands(series: list[Series], latitudes: tuple[float, ...], name: str) -> Series:
    n_columns = sum(one.values.shape[1] for one in series)
    if not n_columns == len(latitudes) == len(set(latitudes)):
        raise InputError(
            f"the proxy `{name}` has {n_columns} columns, "
            f"but {len(set(latitudes))} different `latitudes`"
        )
    first, values = series[0], np.hstack([one.values for one in series])
    notices = tuple(notice for one in series for notice in one.notices)
    return Series(name, first.origin, first.timeline, values, np.array(latitudes), notices)
