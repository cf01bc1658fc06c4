"""What each dimension of the cells is, how to name a place on it, and how to lay it on paper."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from dlm.arrays import Floats, Ints
from pipeline.report.reading import cell_dims, indices_of
from pipeline.report.units import readable, shortened

HEMISPHERES = {"latitude": "SN", "longitude": "WE"}


@dataclass(frozen=True)
class CellAxis:
    dim: str
    kind: str  # latitude, longitude, vertical, x, y, number, or index where there is no coordinate
    title: str
    units: str
    centres: Floats  # on paper, in the order of the product
    values: np.ndarray  # names or numbers
    is_named: bool = False
    is_log: bool = False
    is_downward: bool = False
    sites: tuple[str, ...] = ()  # what numbered stations are also called

    @property
    def label(self) -> str:
        is_plain = self.is_named or self.kind in HEMISPHERES or not self.units
        return self.title if is_plain else f"{self.title} ({self.units})"

    def name_of(self, index: int) -> str:
        value = self.values[index]
        if self.sites and self.sites[index]:
            return f"{shortened(self.sites[index], 60)} ({value})"
        if isinstance(value, str):
            return (
                f"{self.dim} {value}"
                if value.isdigit() and len(value) < 20
                else shortened(value, 80)
            )
        if self.kind in HEMISPHERES:
            return degrees(value, self.kind)
        number = f"{value:.4g}" if self.is_log and value < 1e4 else f"{value:.7g}"
        if self.kind == "vertical" and self.units:
            return f"{number} {self.units}"
        return f"{self.dim} {number} {self.units}".strip()

    def edges(self) -> Floats:
        """Return the cells' edges in rising order, halfway between their centres."""
        centres = np.sort(np.log(self.centres) if self.is_log else self.centres)
        if len(centres) == 1:
            edges = centres + np.array([-0.5, 0.5])
        else:
            padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
            edges = (padded[1:] + padded[:-1]) / 2
        if self.kind == "latitude" and not self.is_named:
            edges = edges.clip(-90, 90)
        return np.exp(edges) if self.is_log else edges


def degrees(value: float, kind: str) -> str:
    value = round((value + 180) % 360 - 180 if kind == "longitude" else value, 4)
    side = "" if abs(value) in (0, 180) else HEMISPHERES[kind][int(value > 0)]
    return f"{abs(value):.7g}°{side}"


def _unbroken(longitudes: Floats) -> Floats:
    """Shift longitudes by whole turns, so that an area across a seam stays in one piece."""
    ordered = np.sort(longitudes[np.isfinite(longitudes)] % 360)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    if 360 - (np.nanmax(longitudes) - np.nanmin(longitudes)) >= 0.75 * gaps.max():
        return longitudes
    west = ordered[gaps.argmax()]
    return (longitudes % 360 - west) % 360 + west


def geographic(product: xr.Dataset, kind: str) -> xr.DataArray | None:
    """Return the cells' latitude or longitude, along whichever dimensions it has."""
    for coordinate in product.coords.values():
        if coordinate.ndim and _kind(coordinate) == kind and np.isfinite(coordinate).any():
            return coordinate
    return None


def axes_of(product: xr.Dataset) -> list[CellAxis]:
    return [_axis(product, dim) for dim in cell_dims(product)]


def cell_labels(product: xr.Dataset, cells: Ints) -> list[str]:
    where = indices_of(product, cells)
    parts = [[axis.name_of(k) for k in where[axis.dim]] for axis in axes_of(product)]
    if not parts:
        return [shortened(product.attrs["input_long_name"], 80)] * len(cells)
    for kind in HEMISPHERES:  # a projection's x and y tell a reader little
        found = geographic(product, kind)
        if found is not None and found.ndim == 2:
            values = found.to_numpy()[tuple(where[str(dim)] for dim in found.dims)]
            parts.append([degrees(round(x, 1), kind) if x == x else "" for x in values.tolist()])
    return [", ".join(filter(None, names)) for names in zip(*parts, strict=True)]


def _kind(coordinate: xr.DataArray) -> str:
    attrs = coordinate.attrs
    if attrs.get("standard_name") in HEMISPHERES and "deg" in str(attrs.get("units")):
        return str(attrs["standard_name"])
    if "positive" in attrs or attrs.get("axis") == "Z":
        return "vertical"
    name = str(attrs.get("axis", coordinate.name)).lower()
    return name if name in ("x", "y") else "number"


def _axis(product: xr.Dataset, dim: str) -> CellAxis:
    own = {str(key): each for key, each in product.coords.items() if each.dims == (dim,)}
    texts = [each for each in own.values() if each.dtype.kind in "OUT"]
    numbers = [own[key] for key in (dim, f"{dim}_value") if key in own]
    numbers += [each for each in own.values() if dim == "layer" and _kind(each) == "vertical"]
    numbers = [each for each in numbers if each.dtype.kind in "fiu"]
    order = np.arange(product.sizes[dim], dtype=float)
    axis = _numeric(dim, numbers[0]) if numbers else CellAxis(dim, "index", dim, "", order, order)
    if texts and (f"{dim}_name" in own or not numbers):
        names = own.get(f"{dim}_name", texts[0]).to_numpy().astype(str).astype(object)
        sites = (
            tuple(own["site_name"].to_numpy().astype(str))
            if "site_name" in own and dim != "site"
            else ()
        )
        axis = replace(axis, values=names, title=dim.capitalize(), sites=sites)
    elif len(np.unique(axis.centres[np.isfinite(axis.centres)])) == len(order):
        return axis
    # Names, and numbers that repeat or are missing, get a row each. Layers keep their order.
    ranks = np.argsort(np.argsort(axis.centres, kind="stable")).astype(float)
    is_downward = axis.is_downward or axis.kind == "index"
    return replace(axis, centres=ranks, is_named=True, is_log=False, is_downward=is_downward)


def _numeric(dim: str, coordinate: xr.DataArray) -> CellAxis:
    kind, attrs, values = _kind(coordinate), coordinate.attrs, coordinate.to_numpy().astype(float)
    units = readable(str(attrs.get("units", "")))
    title = kind if kind in HEMISPHERES else shortened(attrs.get("long_name", dim), 40)
    if kind in ("x", "y"):
        title = kind
        if units in ("m", "meter", "meters", "metre", "metres") and np.abs(values).max() >= 1e4:
            values, units = values / 1000, "km"
    else:
        title = title[:1].upper() + title[1:]
    centres = _unbroken(values) if kind == "longitude" and np.isfinite(values).any() else values
    is_log = attrs.get("standard_name") == "air_pressure" and bool((values > 0).all())
    is_downward = attrs.get("positive") == "down"
    return CellAxis(dim, kind, title, units, centres, values, False, is_log, is_downward)
