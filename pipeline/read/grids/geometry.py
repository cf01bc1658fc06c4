"""What describes the cells of a variable: coordinates, bounds, areas and the grid mapping."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pipeline.messages import Kind, Notice
from pipeline.read.rules.coordinates import (
    clean_attrs,
    is_area,
    is_in_radians,
    kind_of,
    legal_name,
    mapping_attrs,
    to_degrees,
)
from pipeline.read.rules.values import labels, load, numbers, own_dims, without_repeats
from pipeline.time.decoding import has_reference

_WAS_IN_RADIANS = "trendmap_was_in_radians"  # an attribute, for the bounds and the notice


@dataclass(frozen=True)
class Geometry:
    """The fields of a `Collection` that describe its cells."""

    dataset: xr.Dataset
    sizes: dict[str, int]
    grid_mapping: str | None
    notices: tuple[Notice, ...]


def cell_coordinates(dataset: xr.Dataset, variable: str, dims: Sequence[str]) -> xr.Dataset:
    """The decoded coordinates over the cell dimensions `dims`, under the file's own names."""
    main = dataset.variables[variable]
    listed = str((main.encoding | main.attrs).get("coordinates", "")).split()
    listed_kinds = {kind_of(name, dataset[name].attrs) for name in listed if name in dataset}
    found = {}
    for name, other in dataset.variables.items():
        is_text = other.dtype.kind in "OSUT"
        kind = kind_of(str(name), other.attrs)
        placed = kind in ("latitude", "longitude")
        if placed and other.ndim > 1 and set(other.dims) <= set(main.dims):
            # Regional models write their coordinates again at every epoch.
            other = without_repeats(other, [dim for dim in other.dims if dim not in dims])
        over = own_dims(other)
        if name == variable or not set(over) <= set(dims) or is_area(str(name), other):
            continue
        if "grid_mapping_name" in other.attrs or "crs_wkt" in other.attrs:
            continue
        is_time = other.dtype.kind in "mM" or has_reference(other.attrs.get("units"))
        if not over and (is_time or name == "time"):
            continue  # it would pass for a second time axis
        if placed and kind in listed_kinds and name not in (*listed, *dims):
            continue  # of another variable on a staggered grid
        if name in listed or name in dataset.coords or placed or (is_text and len(over) == 1):
            found[name] = _decoded(other)
            if is_in_radians(str(name), other.attrs):
                found[name] = _in_degrees(found[name])
    return xr.Dataset(coords={name: v for name, v in found.items() if name not in dims or v.ndim})


def with_companions(
    dataset: xr.Dataset, variable: str, coordinates: xr.Dataset, dims: Sequence[str]
) -> xr.Dataset:
    """`coordinates` with their bounds, the cell areas and the grid mapping of `variable`."""
    main = dataset.variables[variable]
    companions: dict[Hashable, xr.Variable] = {}
    for name, coordinate in coordinates.variables.items():
        bounds = dataset.variables.get(str(coordinate.attrs.get("bounds")))
        fits = bounds is not None and set(coordinate.dims) < set(bounds.dims)
        if fits and bounds is not None and bounds.ndim == coordinate.ndim + 1:
            edges = _decoded(bounds).transpose(*coordinate.dims, ...)
            edges = _in_degrees(edges) if _WAS_IN_RADIANS in coordinate.attrs else edges
            edges.attrs = {"bounds_of": name}
            companions[coordinate.attrs["bounds"]] = edges
    stated = re.split(r"[:\s]", str((main.encoding | main.attrs).get("grid_mapping", "")))[0]
    mappings = [name for name, v in dataset.variables.items() if "grid_mapping_name" in v.attrs]
    for name in [stated] if stated in mappings else mappings if len(mappings) == 1 else []:
        companions[name] = xr.Variable((), np.int32(0), mapping_attrs(dataset[name].attrs))
    measured = re.findall(r"area:\s*(\S+)", str(main.attrs.get("cell_measures", "")))
    for name, other in dataset.variables.items():
        on_cells = other.ndim and set(other.dims) <= set(dims)
        if on_cells and (name in measured or is_area(str(name), other)):
            attrs = {"long_name": "area of the cell", "standard_name": "cell_area"}
            units = {"units": str(other.attrs["units"])} if "units" in other.attrs else {}
            companions[name] = xr.Variable(other.dims, numbers(other), attrs | units)
    return coordinates.drop_vars(companions, errors="ignore").assign(companions)


def cf_geometry(described: xr.Dataset, sizes: dict[str, int]) -> Geometry:
    """Attributes, types and names made fit for a CF file."""
    names = {
        str(name): legal_name(str(name)) for name in (*described.variables, *described.dims, *sizes)
    }
    notices = []
    bounds = {v.attrs["bounds_of"]: n for n, v in described.items() if "bounds_of" in v.attrs}
    coords, others, mapping = {}, {}, None
    for name, variable in described.variables.items():
        new_name, dims = names[str(name)], [names[str(dim)] for dim in variable.dims]
        values, attrs = _storable(variable.to_numpy()), dict(variable.attrs)
        if name not in described.coords:
            mapping = new_name if "grid_mapping_name" in attrs else mapping
            others[new_name] = xr.Variable(dims, values, {} if "bounds_of" in attrs else attrs)
            continue
        is_axis = variable.dims == (name,)
        if is_axis and not _is_monotonic(values):  # as CF demands of a dimension's namesake
            new_name, is_axis = f"{new_name}_{'name' if values.dtype == object else 'value'}", False
        if _WAS_IN_RADIANS in attrs:
            notices.append(Notice(Kind.METHOD, f"`{name}` was converted from radians to degrees."))
        attrs, assumed = clean_attrs(str(name), attrs, values, is_axis)
        notices += assumed
        if name in bounds:
            attrs["bounds"] = names[str(bounds[name])]
        coords[new_name] = xr.Variable(dims, values, attrs)
    renamed = {names[dim]: size for dim, size in sizes.items()}
    return Geometry(xr.Dataset(others, coords), renamed, mapping, tuple(notices))


def _decoded(variable: xr.Variable) -> xr.Variable:
    """Unpacked, but in its own type where that loses nothing."""
    variable = variable.to_base_variable()
    if variable.dtype.kind not in "biuf":
        return labels(variable)
    attrs = {key: value for key, value in variable.attrs.items() if not key.startswith("valid_")}
    raw = load(variable)
    values = numbers(xr.Variable(variable.dims, raw, attrs))
    if "bounds" in variable.encoding:
        attrs["bounds"] = variable.encoding["bounds"]
    return xr.Variable(variable.dims, raw if np.array_equal(raw, values) else values, attrs)


def _in_degrees(variable: xr.Variable) -> xr.Variable:
    attrs = variable.attrs | {"units": "degrees", _WAS_IN_RADIANS: True}
    return xr.Variable(variable.dims, to_degrees(variable.to_numpy()), attrs)


def _storable(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind in "biu":
        fits = np.abs(values.astype(float)).max(initial=0) < 2**31 - 1
        return values.astype(np.int32 if fits else float)
    if values.dtype.kind == "f":
        return values.astype(np.float32 if values.dtype.itemsize <= 4 else float)
    return values.astype(object)


def _is_monotonic(values: np.ndarray) -> bool:
    if values.dtype == object:
        return False
    steps = np.diff(values.astype(float))
    return bool((steps > 0).all() or (steps < 0).all())
