"""Proxies on the timeline and at the latitudes of a collection."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.source import ProxySource
from pipeline.collection import Collection, Proxy
from pipeline.messages import InputError, Kind, Notice
from pipeline.read.inputs import from_notebook
from pipeline.read.proxies import proxy_series
from pipeline.read.proxies.proxy_series import ProxySeries
from pipeline.read.rules import variables
from pipeline.time.alignment import align, intervals
from pipeline.time.calendars import days_to_months
from pipeline.time.epochs import format_day
from pipeline.time.timeline import Timeline

MAX_LATITUDES = 2000  # past this, the cells' latitudes are rounded to 0.1 degree

Loaded = tuple[tuple[Proxy, ...], tuple[Notice, ...]]  # with the notices


def load_proxies(sources: Sequence[ProxySource], root: Path, collection: Collection) -> Loaded:
    found = []
    for source in sources:
        if source.path or source.download:
            found += [(series, source) for series in proxy_series.from_files(source, root)]
        else:
            found += [(series, source) for series in proxy_series.from_columns(source, collection)]
    return _fitted(found, collection)


def proxies_from_dataset(ds: xr.Dataset | xr.DataArray, collection: Collection) -> Loaded:
    """Each series of `ds` as a standardised proxy."""
    if isinstance(ds, xr.DataArray):
        ds = ds.to_dataset(name=ds.name or "proxy")
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"the proxies must be an xarray.Dataset, not {type(ds).__name__}")
    names = [name for name in variables.series_names(ds) if name in ds.data_vars]
    if not names:
        raise InputError("the proxies hold no series along a time coordinate")
    inputs, source = [from_notebook("the proxies", ds)], ProxySource()
    return _fitted(
        [(proxy_series.from_inputs(inputs, n, source), source) for n in names], collection
    )


def _fitted(found: list[tuple[ProxySeries, ProxySource]], collection: Collection) -> Loaded:
    proxies: list[Proxy] = []
    notices: list[Notice] = []
    observed = collection.observed if found else None
    for (series, source), name in zip(found, _distinct_names(found), strict=True):
        assert observed is not None
        values, variant_of_cell = _at_latitudes(series, collection, observed[1])
        if source.standardize:
            values = np.column_stack([_standardized(column) for column in values.T])
        own, wanted = intervals(series.timeline), intervals(collection.timeline, source.lag)
        aligned = [align(column, own, wanted) for column in values.T]
        result = np.column_stack([one.values for one in aligned])
        lacking = observed[0] & np.isnan(result).any(axis=1)
        if lacking.any():
            raise _not_covered(series, source, collection.timeline, observed[0], lacking)
        notices += [notice.about(series.origin) for notice in series.notices]
        if n_bridged := (observed[0] & np.any([one.bridged for one in aligned], axis=0)).sum():
            text = f"The proxy `{name}` was interpolated over gaps at {n_bridged} epochs."
            notices.append(Notice(Kind.CHANGED, text))
        proxies.append(
            Proxy(name, result, variant_of_cell, source.standardize, source.drift, source.modulate)
        )
    if found and _may_be_a_season(collection.timeline):
        text = (
            "The data is annual and has no bounds, so the proxies were averaged over calendar "
            "years. For one month or season, fit the monthly data with `aggregate: {season}`."
        )
        notices.append(Notice(Kind.ASSUMED, text))
    return tuple(proxies), tuple(dict.fromkeys(notices))


def _may_be_a_season(timeline: Timeline) -> bool:
    """Read as whole years, though stamped at neither their turn nor their middle."""
    if timeline.sampling != "annual" or timeline.bounds is not None:
        return False
    start, end = intervals(timeline)[0]
    stamp = days_to_months(timeline.days, timeline.calendar)[0]
    return bool(end - start == 12 and 0.2 < (stamp - start) % 6 < 5.8)


def _distinct_names(found: list[tuple[ProxySeries, ProxySource]]) -> list[str]:
    """A name that repeats gains its lag, or else its selection or its file."""
    names = [series.name for series, _ in found]
    for suffixes in (
        [f"_lag{source.lag}" if source.lag else "" for _, source in found],
        ["".join(f"_{value}" for value in source.select.values()) for _, source in found],
        [f"_{PurePosixPath(series.origin).stem}" for series, _ in found],
    ):
        counts = Counter(names)
        names = [n + s if counts[n] > 1 else n for n, s in zip(names, suffixes, strict=True)]
    for (series, _), name in zip(found, names, strict=True):
        if names.count(name) > 1:
            raise InputError(f"the proxy `{series.name}` of {series.origin} is listed twice")
    return names


def _standardized(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Over the proxy's own whole record, so that `level` does not depend on the span fitted."""
    known = values[~np.isnan(values)]
    if not known.size or np.ptp(known) <= 1e-12 * np.abs(known).max():
        return values
    return (values - known.mean()) / known.std(ddof=1)


def _at_latitudes(
    series: ProxySeries, collection: Collection, has_values: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], NDArray[np.intp] | None]:
    """Linear between band centres, and constant across the outer half of the outer bands."""
    if series.latitudes is None or len(series.latitudes) == 1:
        return series.values, None
    cells = proxy_series.cell_latitudes(collection)
    if cells is None or np.isnan(cells[has_values]).any():
        raise InputError(
            f"the proxy `{series.name}` of {series.origin} varies with latitude, but the data "
            "has no latitude; choose one with the proxy's `select` or `columns`"
        )
    order = np.argsort(series.latitudes)
    bands, values = series.latitudes[order], series.values[:, order]
    south, north = 1.5 * bands[0] - 0.5 * bands[1], 1.5 * bands[-1] - 0.5 * bands[-2]
    used = cells[has_values] if has_values.any() else bands[:1]
    if used.min() < south - 1e-4 or used.max() > north + 1e-4:
        raise InputError(
            f"the proxy `{series.name}` of {series.origin} spans latitudes {south:g} to {north:g}, "
            f"and the data {used.min():g} to {used.max():g}; narrow the data with `select`"
        )
    cells = np.where(has_values, cells, used[0])
    distinct, variant_of_cell = np.unique(
        cells.round(1) if len(np.unique(cells)) > MAX_LATITUDES else cells, return_inverse=True
    )
    position = np.interp(distinct, bands, np.arange(len(bands))).round(6)
    below, above, weight = (
        np.floor(position).astype(int),
        np.ceil(position).astype(int),
        position % 1,
    )
    return (1 - weight) * values[:, below] + weight * values[:, above], variant_of_cell


def _not_covered(
    series: ProxySeries,
    source: ProxySource,
    timeline: Timeline,
    observed: NDArray[np.bool_],
    lacking: NDArray[np.bool_],
) -> InputError:
    def span(of: Timeline, where: NDArray[np.bool_]) -> list[str]:
        return [format_day(day, of.calendar) for day in of.days[where][[0, -1]]]

    subject = f"the proxy `{series.name}` of {series.origin}"
    known = np.isfinite(series.values).sum(axis=1) > 0
    if not known.any():
        return InputError(f"{subject} has no values")
    fix = "use a proxy that covers it"
    covered = observed & ~lacking
    if covered.any():
        runs = np.cumsum(lacking)
        longest = span(timeline, covered & (runs == np.bincount(runs[covered]).argmax()))
        if timeline.sampling in ("monthly", "annual"):
            longest = [date[: -3 if timeline.sampling == "monthly" else -6] for date in longest]
        fix += f", or narrow the data with `select: {{time: [{', '.join(longest)}]}}`"
        if source.lag and not (source.path or source.download):
            fix += " and name the data's file as the proxy's `path`, so that it is not narrowed too"
    lagged = f" with `lag: {source.lag}`" if source.lag else ""
    return InputError(
        f"{subject} does not cover the record: it runs from "
        f"{' to '.join(span(series.timeline, known))}{lagged}, "
        f"the data from {' to '.join(span(timeline, observed))}, and {lacking.sum():,} epochs "
        f"lack a value, the first on {span(timeline, lacking)[0]}; {fix}"
    )
