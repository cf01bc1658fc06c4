"""Which cells make up each region or latitude band, and with what weights."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.aggregate import Aggregate, Region
from pipeline.collection import Collection
from pipeline.messages import InputError, Kind, Notice
from pipeline.prepare.areas import cell_weights
from pipeline.prepare.axes import find_position
from pipeline.prepare.balanced import Floats
from pipeline.prepare.cell_means import Group
from pipeline.prepare.reduction import Reduction

_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_TOLERANCE = 1e-4  # degrees; coordinates are often in single precision


@dataclass(frozen=True)
class _Surface:
    """The horizontal cells, in C order over `dims`."""

    dims: tuple[str, ...]
    lat: Floats
    lon: Floats | None
    weights: Floats
    weighting: str

    def group(self, inside: NDArray[np.bool_]) -> Group:
        cells = np.flatnonzero(inside & (self.weights > 0))
        return Group(cells, self.weights[cells] / self.weights[cells].sum())

    def reduction(
        self, key: str, new_dim: str, groups: list[Group], geometry: xr.Dataset, notice: str
    ) -> Reduction:
        return Reduction(
            key=key,
            dims=self.dims,
            new_dim=new_dim,
            groups=groups,
            geometry=geometry,
            notice=Notice(Kind.METHOD, notice),
        )


def region_reduction(collection: Collection, settings: Aggregate) -> Reduction:
    surface = _surface(collection, "regions")
    groups = [surface.group(_inside(surface, *named)) for named in settings.regions.items()]
    for name, group in zip(settings.regions, groups, strict=True):
        if not len(group.cells):
            raise InputError(
                f"the region `{name}` of `aggregate: {{regions}}` holds the centre of no cell"
                + ("" if np.isfinite(surface.lat).any() else "; give positions with `stations`")
            )
    coords = {
        "region_name": ("region", list(settings.regions), {"long_name": "name of the region"}),
        "lat": ("region", [surface.lat[g.cells] @ g.weights for g in groups], _LATITUDE),
    }
    if surface.lon is not None and all(_span(box) < 360 for box in settings.regions.values()):
        turns = np.exp(1j * np.radians(surface.lon))
        middles = [np.angle(turns[group.cells] @ group.weights, deg=True) for group in groups]
        coords["lon"] = ("region", middles, _LONGITUDE)
    notice = f"Regions are means of their cells, {surface.weighting}."
    return surface.reduction("regions", "region", groups, xr.Dataset(coords=coords), notice)


def zonal_reduction(collection: Collection, settings: Aggregate) -> Reduction:
    surface = _surface(collection, "zonal")
    notice = f"Zonal means are {surface.weighting.replace('with', 'taken with')}."
    if settings.zonal is not True:
        return _bands(surface, float(settings.zonal), notice)
    lat = find_position(collection.geometry, "latitude")
    assert lat is not None
    if surface.lon is None:
        raise InputError("`aggregate: {zonal}` finds no longitude: the data is zonal already")
    if lat.ndim > 1 or len(surface.dims) == 1:
        raise InputError(
            "the cells do not lie in rows of one latitude; give `aggregate: {zonal}` "
            "the width of its bands in degrees, as in `zonal: 10`"
        )
    groups = [surface.group(surface.lat == row) for row in lat.to_numpy().astype(float)]
    names = [name for name in (lat.name, lat.attrs.get("bounds")) if name in collection.geometry]
    rows = collection.geometry.drop_vars(set(collection.geometry.variables) - set(names))
    return surface.reduction("zonal", str(lat.dims[0]), groups, rows, notice)


def _bands(surface: _Surface, width: float, notice: str) -> Reduction:
    """Bands count from the south pole, and hold their southern edge."""
    last = np.ceil(180 / width - 1e-9) - 1
    band = np.minimum(np.floor((surface.lat + 90 + _TOLERANCE) / width), last)
    numbers = np.unique(band[np.isfinite(band) & (surface.weights > 0)])
    if not len(numbers):
        raise InputError("`aggregate: {zonal}` needs latitudes; give positions with `stations`")
    edges = np.minimum(width * (numbers[:, None] + [0, 1]) - 90, 90)
    geometry = xr.Dataset(
        {"lat_bounds": (("lat", "lat_edge"), edges)},
        coords={"lat": ("lat", edges.mean(axis=1), {**_LATITUDE, "bounds": "lat_bounds"})},
    )
    groups = [surface.group(band == number) for number in numbers]
    return surface.reduction("zonal", "lat", groups, geometry, notice)


def _surface(collection: Collection, key: str) -> _Surface:
    lat = find_position(collection.geometry, "latitude")
    lon = find_position(collection.geometry, "longitude")
    if lat is None:
        raise InputError(f"`aggregate: {{{key}}}` needs a latitude, and the data has none")
    weights, weighting = cell_weights(collection.geometry, lat, lon)
    sizes = {dim: size for dim, size in collection.sizes.items() if dim in weights.dims}

    def flat(field: xr.DataArray) -> Floats:
        return field.variable.set_dims(sizes).to_numpy().astype(float).ravel()

    longitudes = None if lon is None else flat(lon)
    return _Surface(tuple(sizes), flat(lat), longitudes, flat(weights), weighting)


def _span(region: Region) -> float:
    """Degrees from the western edge to the eastern."""
    if region.lon is None or abs(region.lon[1] - region.lon[0]) >= 360:
        return 360
    return (region.lon[1] - region.lon[0]) % 360


def _inside(surface: _Surface, name: str, region: Region) -> NDArray[np.bool_]:
    south, north = sorted(region.lat or (-90, 90))
    inside = (surface.lat >= south - _TOLERANCE) & (surface.lat <= north + _TOLERANCE)
    if region.lon is None or _span(region) == 360:
        return inside
    if surface.lon is None:
        raise InputError(f"the region `{name}` has `lon`, and the data has no longitude")
    eastward = (surface.lon - region.lon[0] + _TOLERANCE) % 360
    return inside & (eastward <= _span(region) + 2 * _TOLERANCE)
