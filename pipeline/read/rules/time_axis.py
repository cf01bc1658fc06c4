"""The epochs that a variable of times stands for, and whether its bounds can be believed."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.source import TimeAxis
from pipeline.messages import Kind, Notice
from pipeline.read.rules.packing import unpack
from pipeline.read.rules.values import labels, load, numbers, without_repeats
from pipeline.time.calendars import MAX_YEAR, calendar_name, days_to_months
from pipeline.time.dates import days_from_fields
from pipeline.time.decoding import Stamps, decode_times, has_reference
from pipeline.time.numeric import named_form

_PARTS = ("month", "day")
_COUNTER = re.compile(
    r"(?i)(second|minute|hour|day|week|month|year)s? (since|after) [^,;()]*?\d{4}[-/\d :]*"
)
STAMP_SLACK = 0.2  # of an interval: a stamp may lie this far outside its own bounds
SPAN_SLACK = 0.25  # by this share, the span of the bounds' middles may differ from the stamps'


def dataset_epochs(dataset: xr.Dataset, name: str, time: TimeAxis) -> Stamps:
    """Read the variable `name` as times, in its own shape; the catalog's `time` overrides it."""
    epochs = _stated_epochs(dataset, name, time)
    variable = dataset.variables[name]
    named = (variable.encoding | variable.attrs).get("bounds")
    notices = []
    if time.bounds is None and (fault := _fault_of_bounds(epochs)):
        epochs = replace(epochs, bounds=None)
        text = (
            f"The bounds of `{name}` {fault}, so its stamps were used. Set `time: "
            "{bounds: false}` to confirm that, or `time: {bounds: true}` if the bounds are right."
        )
        notices.append(Notice(Kind.LEFT_OUT, text))
    if named and epochs.bounds is None and not time.stamp and _turn_the_month(epochs):
        fate = "not used" if notices or time.bounds is False else "not there"
        text = (
            f"`{name}` names the bounds `{named}`, which are {fate}, so each stamp was read as "
            "the start of its interval. CESM and others stamp the end: set `time: {stamp: end}`, "
            "or `time: {stamp: start}` to confirm."
        )
        notices.append(Notice(Kind.ASSUMED, text))
    return replace(epochs, notices=(*epochs.notices, *notices)).stamped_at(time.stamp)


def _fault_of_bounds(epochs: Stamps) -> str | None:
    """Say how the bounds contradict their stamps, if they do."""
    if epochs.bounds is None:
        return None
    low, high = np.sort(epochs.bounds.reshape(-1, 2)).T
    known = np.isfinite(epochs.days.ravel() + low + high) & (high > low)
    stamps, low, high = epochs.days.ravel()[known], low[known], high[known]
    if not stamps.size or 2 * len(np.unique(stamps)) < len(np.unique(low)):
        return None  # the stamps tell no epochs apart, so only the bounds can date them
    slack = STAMP_SLACK * (high - low)
    if outside := int(((stamps < low - slack) | (stamps > high + slack)).sum()):
        return f"do not hold {outside:,} of its {stamps.size:,} stamps"
    span = np.ptp(stamps)
    if abs(np.ptp(low + high) / 2 - span) > SPAN_SLACK * span > 0 and stamps.size > 3:
        return "do not advance at the pace of its stamps"
    return None


def _stated_epochs(dataset: xr.Dataset, name: str, time: TimeAxis) -> Stamps:
    variable = dataset.variables[name]
    attrs, values = variable.attrs, _time_values(variable)
    # Decoded dates carry their calendar; the attribute may be from before a conversion.
    is_decoded = values.dtype.kind == "M" or any(hasattr(item, "year") for item in values.flat[:1])
    own_calendar = None if is_decoded else attrs.get("calendar")
    calendar = time.calendar or (str(own_calendar) if own_calendar else None)
    if not time.units and (parts := date_parts(dataset, name)):
        month, day = (numbers(dataset.variables[parts[p]]) if p in parts else None for p in _PARTS)
        calendar = calendar_name(calendar)
        return Stamps(days_from_fields(numbers(variable), month, day, calendar), calendar)
    units, notices = time.units or str(attrs.get("units", "")) or None, []
    words = "; ".join(str(attrs.get(key, "")) for key in ("long_name", "description", "comment"))
    counts = values.dtype.kind in "iuf" and not time.units and not has_reference(units)
    if counts and not named_form(units or "", values) and (counter := _COUNTER.search(words)):
        units = counter[0].strip(" -:")
        text = (
            f"`{name}` was read as {units}, as its description says, counting from 0; "
            "`time: {units: ...}` overrides that."
        )
        notices.append(Notice(Kind.ASSUMED, text))
    edges = None if time.bounds is False else _bounds_of(dataset, name)
    bounds = None if edges is None else _time_values(edges)
    own_units = None if edges is None or time.units else edges.attrs.get("units")
    if bounds is not None and own_units != units and has_reference(own_units):
        epochs = decode_times(values, units, calendar, name=name, description=words)
        epochs = replace(epochs, bounds=decode_times(bounds, own_units, calendar).days)
    else:
        epochs = decode_times(values, units, calendar, bounds, name, words)
    return replace(epochs, notices=(*epochs.notices, *notices))


def _bounds_of(dataset: xr.Dataset, name: str) -> xr.Variable | None:
    """Return the bounds of the times `name`, with their two ends along the last dimension."""
    variable = dataset.variables[name]
    stated = variable.attrs.get("bounds") or variable.encoding.get("bounds")
    names = [str(stated), f"{name}_bnds", f"{name}_bounds"]
    edges = next((dataset.variables[one] for one in names if one in dataset), None)
    if edges is None or not set(variable.dims) < set(edges.dims):
        return None
    if edges.ndim > variable.ndim + 1:  # joining an ensemble repeats them for each member
        edges = without_repeats(edges, [dim for dim in edges.dims if dim not in variable.dims])
    return edges.transpose(*variable.dims, ...) if edges.size == 2 * variable.size else None


def _turn_the_month(epochs: Stamps) -> bool:
    known = epochs.days[np.abs(epochs.days) < MAX_YEAR * 365]
    return bool((days_to_months(known, epochs.calendar) % 1 < 1e-6).all())


def date_parts(dataset: xr.Dataset, name: str) -> dict[str, str]:
    """The `month` and `day` variables that complete the variable `name`, if that is a year."""
    dims = dataset.variables[name].dims
    beside = {str(n).lower(): str(n) for n, v in dataset.variables.items() if v.dims == dims}
    if name.lower() != "year" or "month" not in beside or not dims:
        return {}
    return {part: beside[part] for part in _PARTS if part in beside}


def _time_values(variable: xr.Variable) -> NDArray[Any]:
    if variable.dtype.kind in "SUT":
        texts = labels(variable).to_numpy()
        digits = all(re.fullmatch(r"\d+", text) for text in texts.flat)
        return texts.astype(np.int64) if digits else texts
    raw = load(variable)
    if raw.dtype.kind not in "iuf":
        return raw
    # A range on a time axis is often left over from the first file of a series.
    values = unpack(raw, {k: v for k, v in variable.attrs.items() if not k.startswith("valid_")})
    return raw if np.array_equal(raw, values) else values
