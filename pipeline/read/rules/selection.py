"""The catalog's `select`: a span of time, and ranges or values of cell coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.messages import InputError, Kind, Notice, suggestion
from pipeline.read.rules.coordinates import kind_of
from pipeline.read.rules.names import match_name
from pipeline.read.rules.sentinels import SINGLE_PRECISION
from pipeline.time.epochs import date_range

# Relative. It covers float32, and a level such as 46.415886 typed to five digits.
TOLERANCE = 2e-5

Indexers = dict[str, NDArray[np.intp]]


def time_span(wanted: Any, calendar: str) -> tuple[float, float]:
    """The first day and the day after the last of `select: {time: wanted}`; null is open."""
    if wanted is None:
        return -np.inf, np.inf
    ends = list(wanted) if isinstance(wanted, list | tuple) else [wanted, wanted]
    if len(ends) != 2:
        raise InputError("`select: {time}` takes [first, last], or one year or month")
    try:
        ranges = [date_range(str(end), calendar) for end in ends if end is not None]
    except InputError as error:
        raise InputError(f"`select: {{time}}`: {error}") from None
    return (
        -np.inf if ends[0] is None else min(first for first, _ in ranges),
        np.inf if ends[1] is None else max(end for _, end in ranges),
    )


def split_time(select: Mapping[str, Any], time_name: str = "time") -> tuple[Any, dict[str, Any]]:
    """Return what `select` wants of the time, under that word or `time_name`, and the rest."""
    rest = {key: v for key, v in select.items() if key.lower() not in ("time", time_name.lower())}
    return next((value for key, value in select.items() if key not in rest), None), rest


def select_cells(
    coordinates: xr.Dataset, sizes: Mapping[str, int], select: Mapping[str, Any]
) -> tuple[Indexers, list[str], NDArray[np.bool_] | None, list[Notice]]:
    """The indices kept along each dimension, and the dimensions that one value removes.

    Then, if a coordinate of several dimensions was used: which of the kept cells lie inside.
    Last, notices.
    """
    inside = xr.Variable((), True)
    kept = {dim: np.ones(size, dtype=bool) for dim, size in sizes.items()}
    removed, notices = [], []
    for key, wanted in select.items():
        name = _coordinate_name(coordinates, sizes, key)
        if name in coordinates.coords:
            coordinate = coordinates.variables[name].to_base_variable()
        else:
            coordinate = xr.Variable(name, np.arange(sizes[name]))
        matches = matching(name, coordinate, wanted)
        if kind_of(name, coordinate.attrs) == "longitude":
            notices += _wrap_notices(key, wanted)
        if coordinate.ndim > 1:
            inside = inside & xr.Variable(coordinate.dims, matches)
        elif coordinate.ndim == 1:
            kept[dim := str(coordinate.dims[0])] &= matches
            if not isinstance(wanted, list | tuple) and matches.sum() == 1:
                removed.append(dim)
    for dim in map(str, inside.dims):
        used = np.flatnonzero(inside.any([other for other in inside.dims if other != dim]))
        kept[dim] &= np.isin(range(sizes[dim]), range(used[0], used[-1] + 1) if used.size else [])
    if select and not all(mask.any() for mask in kept.values()):
        raise InputError("no cell meets all of `select`")
    indexers = {dim: np.flatnonzero(mask) for dim, mask in kept.items()}
    if not inside.ndim:
        return indexers, removed, None, notices
    return indexers, removed, inside.set_dims(dict(sizes)).isel(indexers).to_numpy(), notices


def _wrap_notices(key: str, wanted: Any) -> list[Notice]:
    """For a range of longitudes that was likely meant to run the other way round the globe."""
    if not isinstance(wanted, list | tuple) or len(wanted) != 2 or None in wanted:
        return []
    first, second = map(float, wanted)
    notice = (
        f"`select` takes its bounds in either order, so `{key}` runs east from {second:g} to "
        f"{first:g}. For the other way round the globe, write [{first:g}, {second + 360:g}]."
    )
    return [Notice(Kind.ASSUMED, notice)] if 180 < first - second < 360 else []


def _coordinate_name(coordinates: xr.Dataset, sizes: Mapping[str, int], key: str) -> str:
    names = list(dict.fromkeys([*sizes, *map(str, coordinates.coords)]))
    kind = kind_of(key, {})
    alike = [n for n, v in coordinates.coords.items() if kind and kind_of(str(n), v.attrs) == kind]
    name = match_name(key, names) or (str(alike[0]) if len(alike) == 1 else None)
    if name is None:
        hint = suggestion(key, ["time", *names])
        raise InputError(f"`select`: there is no coordinate {key!r}{hint}")
    return name


def matching(name: str, coordinate: xr.Variable, wanted: Any) -> NDArray[np.bool_]:
    """Mark the values of the `coordinate` called `name` that `select` keeps for `wanted`."""
    values = coordinate.to_numpy()
    items = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
    if values.dtype.kind not in "biuf":
        known, found = list(dict.fromkeys(map(str, values.flat))), set()
        for item in map(str, items):
            if (label := match_name(item, known)) is None:
                raise InputError(f"`select`: `{name}` has no {item!r}{suggestion(item, known)}")
            found.add(label)
        return np.reshape([str(value) in found for value in values.flat], values.shape)
    values = values.astype(float)
    try:
        numbers = [None if item is None and len(items) == 2 else float(item) for item in items]
    except (TypeError, ValueError):
        raise InputError(f"`select: {{{name}}}` takes a number or [low, high]") from None
    circular = kind_of(name, coordinate.attrs) == "longitude"
    exact = coordinate.dtype.kind != "f"
    if len(numbers) == 2:
        low = -np.inf if numbers[0] is None else numbers[0]
        high = np.inf if numbers[1] is None else numbers[1]
        groups = [_within(values, min(low, high), max(low, high), circular, exact)]
    else:
        groups = [_within(values, n, n, circular, exact) for n in numbers if n is not None]
    if not groups or not all(group.any() for group in groups):
        distinct = np.unique(values[np.isfinite(values)])
        listed = ", ".join(f"{value:.6g}" for value in distinct[:40])
        held = listed if len(distinct) <= 40 else f"{distinct[0]:.6g} to {distinct[-1]:.6g}"
        raise InputError(f"`select: {{{name}: {wanted}}}` matches nothing; `{name}` holds {held}")
    return np.any(groups, axis=0)


def _within(
    values: NDArray[np.float64], low: float, high: float, circular: bool, exact: bool
) -> NDArray[np.bool_]:
    spacing = np.diff(np.unique(values[np.isfinite(values)]))

    def margin(bound: float) -> float:
        """Never so wide that it reaches a neighbour on a fine grid."""
        if exact or not np.isfinite(bound):
            return 0.0
        generous = min(
            TOLERANCE * abs(bound) + 1e-12 * spacing.sum(), spacing.min(initial=np.inf) / 10
        )
        return max(generous, SINGLE_PRECISION * abs(bound))

    low, high = low - margin(low), high + margin(high)
    if circular and np.isfinite(high - low):
        return (values - low) % 360 <= high - low
    return (values >= low) & (values <= high)
