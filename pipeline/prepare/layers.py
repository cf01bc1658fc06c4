"""Which levels make up each layer, and with what weights."""

import numpy as np
import xarray as xr

from pipeline.catalog.aggregate import Aggregate
from pipeline.collection import Collection
from pipeline.messages import InputError, Kind, Notice
from pipeline.prepare.axes import midway_edges, stated_edges
from pipeline.prepare.balanced import Floats
from pipeline.prepare.cell_means import Group
from pipeline.prepare.reduction import Reduction
from pipeline.read.rules.coordinates import kind_of

_PRESSURE_NAMES = {"plev", "pressure", "pres", "air_pressure"}
_NAMES = _PRESSURE_NAMES | {"lev", "level", "alt", "altitude", "height", "depth", "z"}
LEVEL_TOLERANCE = 1e-6  # relative; coordinates are often in single precision


def layer_reduction(collection: Collection, settings: Aggregate) -> Reduction:
    """A level weighs as much as the thickness it has inside the layer; in log for air pressure."""
    axis = vertical_axis(collection, settings.vertical, "layers")
    levels = axis.to_numpy().astype(float)
    units = str(axis.attrs.get("units", ""))
    in_log = _is_air_pressure(axis) and min(levels) > 0

    def height(of: Floats) -> Floats:
        return np.log(np.maximum(of, levels.min() ** 2 / levels.max() / 2)) if in_log else of

    stated = stated_edges(collection.geometry, axis)
    edges = midway_edges(height(levels)) if stated is None else height(stated)
    ranges = np.sort(np.array(list(settings.layers.values())), axis=1)
    groups = []
    for name, (low, high) in zip(settings.layers, ranges, strict=True):
        slack = LEVEL_TOLERANCE * np.abs(levels)
        inside = np.flatnonzero((levels >= low - slack) & (levels <= high + slack))
        if not len(inside):
            raise InputError(
                f"the layer `{name}` of `aggregate: {{layers}}` holds no level: `{axis.name}` "
                f"runs from {levels.min():g} to {levels.max():g} {units}".rstrip()
            )
        thickness = np.ptp(np.clip(edges[inside], *height(np.array([low, high]))), axis=1)
        weights = thickness if thickness.any() else np.ones(len(inside))
        groups.append(Group(inside[weights > 0], weights[weights > 0] / weights.sum()))

    weighting = "thickness in log pressure" if in_log else "thickness"
    return Reduction(
        key="layers",
        dims=(str(axis.dims[0]),),
        new_dim="layer",
        groups=groups,
        geometry=named_ranges("layer", list(settings.layers), ranges, axis, in_log),
        notice=Notice(
            Kind.METHOD, f"Layers are means over `{axis.name}`, weighted by {weighting}."
        ),
    )


def named_ranges(
    dim: str, names: list[str], ranges: Floats, axis: xr.DataArray, in_log: bool
) -> xr.Dataset:
    """Return the coordinates of a new dimension `dim` whose entries are `ranges` of `axis`."""
    middles = ranges.mean(axis=1)
    if in_log:
        middles = np.where(ranges[:, 0] > 0, np.sqrt(np.abs(ranges.prod(axis=1))), middles)
    coordinate = f"{dim}_middle" if axis.name == dim else str(axis.name)
    kept = ("standard_name", "long_name", "units", "positive")
    attrs = {key: axis.attrs[key] for key in kept if key in axis.attrs}
    attrs = {"long_name": f"middle of the {dim}", **attrs, "bounds": f"{coordinate}_bounds"}
    return xr.Dataset(
        {f"{coordinate}_bounds": ((dim, f"{dim}_edge"), ranges)},
        coords={
            f"{dim}_name": (dim, names, {"long_name": f"name of the {dim}"}),
            coordinate: (dim, middles, attrs),
        },
    )


def vertical_axis(collection: Collection, name: str | None, wanted_by: str) -> xr.DataArray:
    """Return the coordinate `name`, or else the only vertical one, for the key `wanted_by`."""
    axes = {
        str(key): axis
        for key, axis in collection.geometry.coords.items()
        if axis.ndim == 1 and axis.dims[0] in collection.sizes and axis.dtype.kind in "fiu"
    }
    if name is not None:
        found = [name] if name in axes else []
    else:
        found = [key for key, axis in axes.items() if axis.dims == (key,) and _is_vertical(axis)]
    if len(found) != 1:
        raise InputError(
            f"`aggregate: {{{wanted_by}}}` needs one vertical coordinate; name it with "
            f"`aggregate: {{vertical}}` (the data has {', '.join(axes) or 'no coordinates'})"
        )
    return axes[found[0]]


def _is_air_pressure(axis: xr.DataArray) -> bool:
    """Water is hardly compressed: its pressure, in decibars, measures depth as it is."""
    name, units = str(axis.name).lower(), str(axis.attrs.get("units")).lower()
    if units.startswith(("db", "decibar")) or "sea_water" in str(axis.attrs.get("standard_name")):
        return False
    return name in _PRESSURE_NAMES or kind_of(name, axis.attrs) == "air_pressure"


def _is_vertical(axis: xr.DataArray) -> bool:
    return (
        axis.attrs.get("axis") == "Z"
        or "positive" in axis.attrs
        or _is_air_pressure(axis)
        or bool({str(axis.name).lower(), axis.attrs.get("standard_name")} & _NAMES)
    )
