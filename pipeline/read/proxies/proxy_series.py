"""Read the series that a proxy entry names, each on its own timeline."""

from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import numpy as np
from numpy.typing import NDArray

from pipeline.catalog.source import DataSource, ProxySource, Source
from pipeline.collection import Collection
from pipeline.messages import InputError, Kind, Notice, suggestion
from pipeline.read.archives import unpacked
from pipeline.read.files import InputFile, find_files
from pipeline.read.grids.gridded import read_gridded
from pipeline.read.inputs import Input, dated_by_name, input_of
from pipeline.read.rules import variables
from pipeline.read.rules.names import LONE_SERIES, match_name
from pipeline.read.rules.packing import unpack
from pipeline.read.rules.sentinels import SentinelWatch
from pipeline.time.timeline import Timeline


@dataclass(frozen=True)
class ProxySeries:
    name: str
    origin: str  # the file, for messages
    timeline: Timeline
    values: NDArray[np.float64]  # (time, latitudes or 1)
    latitudes: NDArray[np.float64] | None = None
    notices: tuple[Notice, ...] = ()


def from_files(source: ProxySource, root: Path) -> list[ProxySeries]:
    """Read the proxies that `source` names; its paths are relative to `root`."""
    with unpacked(find_files(source, root), source.member) as files:
        return _from_unpacked(files, source)


def _from_unpacked(files: list[InputFile], source: ProxySource) -> list[ProxySeries]:
    stem = PurePosixPath(files[0].name.removesuffix(".gz")).stem
    inputs = dated_by_name([input_of(file, source) for file in files])
    names = list(source.columns)
    if not names:
        with inputs[0].open() as dataset:
            names = variables.series_names(dataset, inputs[0].time.name)
            if not source.latitudes:
                names = [variables.choose_variable(dataset, names, None, "columns")]
    series = [from_inputs(inputs, name, source) for name in names]
    if names == [LONE_SERIES] and not source.columns and inputs[0].is_nameless:
        series = [replace(series[0], name=stem)]
    return [_as_bands(series, source.latitudes, stem)] if source.latitudes else series


def from_inputs(inputs: list[Input], name: str, source: ProxySource) -> ProxySeries:
    with inputs[0].open() as dataset:
        name = variables.require(dataset, name, "columns")
    reading = {key: getattr(source, key) for key in Source.model_fields}
    found = read_gridded(inputs, DataSource(**reading, variable=name), None)
    # A proxy's units do not matter, so their absence deserves no notice.
    notices = tuple(
        n for n in found.notices if isinstance(n, Notice) and n.kind is not Kind.NO_UNITS
    )
    dims = [dim for dim, size in found.sizes.items() if size > 1]
    latitudes = cell_latitudes(found) if len(dims) == 1 else None
    if dims and (latitudes is None or len(np.unique(latitudes)) < len(latitudes)):
        raise InputError(
            f"{inputs[0].name}: the proxy `{name}` may vary with latitude only; "
            f"choose one value of {' and '.join(dims)} with `select: {{{dims[0]}: ...}}`"
        )
    return ProxySeries(
        name, inputs[0].name, found.timeline, found.values.read(), latitudes, notices
    )


def from_columns(source: ProxySource, collection: Collection) -> list[ProxySeries]:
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
        series.append(ProxySeries(found, "the data", collection.timeline, values, None, notices))
    return [_as_bands(series, source.latitudes, series[0].name)] if source.latitudes else series


def cell_latitudes(collection: Collection) -> NDArray[np.float64] | None:
    for variable in collection.geometry.variables.values():
        if variable.attrs.get("standard_name") == "latitude":
            return variable.set_dims(dict(collection.sizes)).to_numpy().astype(float).ravel()
    return None


def _as_bands(series: list[ProxySeries], latitudes: tuple[float, ...], name: str) -> ProxySeries:
    n_columns = sum(one.values.shape[1] for one in series)
    if not n_columns == len(latitudes) == len(set(latitudes)):
        raise InputError(
            f"the proxy `{name}` has {n_columns} columns, "
            f"but {len(set(latitudes))} different `latitudes`"
        )
    first, values = series[0], np.hstack([one.values for one in series])
    notices = tuple(notice for one in series for notice in one.notices)
    return ProxySeries(name, first.origin, first.timeline, values, np.array(latitudes), notices)
