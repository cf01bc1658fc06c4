"""The product's dimensions and coordinates."""

from collections.abc import Mapping
from typing import Any

import netCDF4
import numpy as np

from pipeline.product.regional import PREFIX
from pipeline.product.subject import Subject
from pipeline.time.alignment import intervals
from pipeline.time.calendars import months_to_days
from pipeline.time.epochs import format_day
from pipeline.time.timeline import TIME_UNITS, Timeline

_NAMED = {
    "period": "period",
    "proxy": "proxy",
    "harmonic": "harmonic",
    "record": "record",
    "term": "term of the model",
    "pattern": "pattern of the level",
    "parameter": "hyperparameter",
}


def write_coordinates(
    product: netCDF4.Dataset, job: Subject, used: set[str]
) -> dict[str, set[str]]:
    """Returns the auxiliary coordinates, each with its dimensions."""
    plan, collection, timeline = job.plan, job.collection, job.collection.timeline
    sizes = {name: plan.size_of(name) for name in ("time", *plan.labels) if name in {*used, "time"}}
    others = {str(name): size for name, size in collection.geometry.sizes.items()}
    for name, size in {**sizes, **collection.sizes, **others}.items():
        product.createDimension(name, size)

    def write(name: str, dims: Any, values: Any, attributes: Mapping[str, Any]) -> None:
        values = np.asarray(values)
        is_text = values.dtype.kind in "OUS"
        variable = product.createVariable(name, str if is_text else values.dtype, dims)
        variable.setncatts(attributes)
        variable[...] = values.astype(str).astype(object)[()] if is_text else values

    time = {"standard_name": "time", "long_name": "time", "axis": "T"}
    days = timeline.days[plan.kept_epochs]
    if (bounds := _time_bounds(timeline)) is not None:
        time["bounds"] = "time_bnds"
        ends = "bnds" if others.get("bnds", 2) == 2 else "time_ends"
        if ends not in product.dimensions:
            product.createDimension(ends, 2)
        write("time_bnds", ("time", ends), bounds[plan.kept_epochs], {})
    write("time", ("time",), days, {**time, "units": TIME_UNITS, "calendar": timeline.calendar})
    auxiliary = {}
    for dim in filter(_NAMED.__contains__, sizes):
        write(f"{dim}_name", (dim,), plan.labels[dim], {"long_name": f"name of the {_NAMED[dim]}"})
        auxiliary[f"{dim}_name"] = {dim}
    whole = [format_day(day, timeline.calendar) for day in timeline.days[[0, -1]]]
    for k, end in enumerate(("start", "end")):
        dates = [whole[k], *(period[k] for period in job.entry.periods.values())]
        write(
            f"period_{end}", ("period",), dates, {"long_name": f"{end} of the period, as asked for"}
        )
    if "quantile" in sizes:
        write(
            "quantile",
            ("quantile",),
            plan.labels["quantile"],
            {"long_name": "probability", "units": "1"},
        )
    for key, variable in collection.geometry.variables.items():
        write(str(key), variable.dims, variable.values, variable.attrs)
        if key in collection.geometry.coords and variable.dims != (key,):
            auxiliary[str(key)] = set(map(str, variable.dims))
    for key, array in collection.geometry.data_vars.items():
        if array.dims and set(array.dims) <= set(collection.sizes):
            link_coordinates(product[str(key)], auxiliary)
    return auxiliary


def write_region_coordinates(product: netCDF4.Dataset, regional: Subject) -> dict[str, set[str]]:
    """Add the dimension `region` beside a map's own, and return its auxiliary coordinates."""
    product.createDimension("region", regional.collection.sizes["region"])
    auxiliary = {}
    for key, variable in regional.collection.geometry.variables.items():
        if variable.dims == ("region",):
            name, is_text = PREFIX + str(key).removeprefix(PREFIX), variable.dtype.kind in "OU"
            created = product.createVariable(name, str if is_text else variable.dtype, ("region",))
            created.setncatts(variable.attrs)
            created[:] = variable.to_numpy().astype(object if is_text else variable.dtype)
            auxiliary[name] = {"region"}
    return auxiliary


def _time_bounds(timeline: Timeline) -> np.ndarray | None:
    """Return the interval that each epoch stands for. Irregular epochs are only instants."""
    if timeline.bounds is not None:
        return timeline.bounds if np.isfinite(timeline.bounds).all() else None
    if timeline.sampling == "irregular":
        return None
    days = months_to_days(intervals(timeline), timeline.calendar)
    return np.round(days * 86400) / 86400  # to the second, so that neighbours share their edge


def link_coordinates(variable: netCDF4.Variable, auxiliary: Mapping[str, set[str]]) -> None:
    if names := [name for name, dims in auxiliary.items() if dims <= set(variable.dimensions)]:
        variable.setncattr("coordinates", " ".join(names))
