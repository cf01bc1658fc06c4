"""Choosing a projection and an extent that suit a set of places."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from dlm.arrays import Floats

# Places further than this many degrees from their centre are too wide for an azimuthal map.
_REGIONAL_REACH = 48
_POLAR_LATITUDE = 25  # places around a pole get a polar map if all lie beyond this
_SHAPES = (0.3, 1.7)  # the least and the most height of a map, as a part of its width
_LEAST_SIZE = 2e4  # metres
_RADIUS = 6_371_000  # metres
_ATLANTIC_VIEW, _PACIFIC_VIEW = 0.0, -160.0  # central longitudes; the second cuts through Africa

Box = tuple[float, float, float, float]  # left, bottom, right, top


@dataclass(frozen=True)
class MapFrame:
    """A projection, and the rectangle of it that a map shows."""

    kind: Literal["world", "polar", "regional"]
    name: str
    projection: pyproj.Proj
    centre: float  # the longitude in the middle
    box: Box

    @property
    def size(self) -> tuple[float, float]:
        return self.box[2] - self.box[0], self.box[3] - self.box[1]

    def to_paper(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        """Project places. One on the map's seam stays on the side that its longitude says."""
        east, north = np.broadcast_arrays(np.subtract(lon, self.centre), np.asarray(lat, float))
        east = np.where(np.abs(east) <= 180 + 1e-9, east.clip(-180, 180), _wrapped(east))
        x, y = self.projection(self.centre + east, north)
        return np.asarray(x), np.asarray(y)

    def to_globe(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the longitudes and latitudes of a lattice, as (y, x); NaN off the globe."""
        if self.kind == "world":
            # Parallels are level and evenly divided, so one point for each row is enough.
            lat = self.projection(np.zeros_like(y), y, inverse=True)[1]
            east = 180 * x / self.to_paper(self.centre + 180, lat)[0][:, None]
            lon = self.centre + np.where(np.abs(east) <= 180, east, np.nan)
            lat = lat[:, None]
        else:
            lon, lat = self.projection(*np.meshgrid(x, y), inverse=True)
        known = np.isfinite(lon) & np.isfinite(lat)
        return np.where(known, lon, np.nan), np.where(known, lat, np.nan)

    @cached_property
    def window(self) -> Box:
        """The west, south, east and north that enclose what the map shows."""
        left, bottom, right, top = self.box
        lon, lat = self.to_globe(np.linspace(left, right, 61), np.linspace(bottom, top, 61))
        east = _wrapped(lon - self.centre)
        margin = 0.03 * (np.nanmax(lat) - np.nanmin(lat))
        south, north = max(np.nanmin(lat) - margin, -90), min(np.nanmax(lat) + margin, 90)
        if self.kind == "world":
            return self.centre - 180, south, self.centre + 180, north
        for pole in (-90, 90):
            x, y = self.to_paper(self.centre, pole)
            if left <= x <= right and bottom <= y <= top:
                return self.centre - 180, min(south, pole), self.centre + 180, max(north, pole)
        low, high = max(np.nanmin(east) - margin, -180), min(np.nanmax(east) + margin, 180)
        return self.centre + low, south, self.centre + high, north


def frame_around(lon: Floats, lat: Floats, margin: float, filled: Floats) -> MapFrame:
    """Choose a map for these places, with a margin as a part of its size.

    `filled` are the longitudes that have values, which a map of the world avoids cutting.
    """
    points = unit_vectors(lon, lat)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    middle /= np.linalg.norm(middle) or 1
    ordered = np.sort(lon % 360)
    surrounds_axis = np.diff(ordered, append=ordered[0] + 360).max() < 150
    if surrounds_axis and (lat.min() > _POLAR_LATITUDE or lat.max() < -_POLAR_LATITUDE):
        polar = pyproj.Proj(proj="stere", lat_0=90 * np.sign(lat[0]), lon_0=0, R=_RADIUS)
        reach = float(np.hypot(*polar(lon, lat)).max()) * (1 + margin)
        return MapFrame(
            kind="polar",
            name="polar stereographic",
            projection=polar,
            centre=0,
            box=(-reach, -reach, reach, reach),
        )
    if (points @ middle).min() < np.cos(np.radians(_REGIONAL_REACH)):
        return _world(lon, lat, margin, filled, is_round=surrounds_axis)
    east, north = np.degrees([np.arctan2(middle[1], middle[0]), np.arcsin(middle[2])])
    regional = pyproj.Proj(proj="laea", lon_0=east, lat_0=north, R=_RADIUS)
    return MapFrame(
        kind="regional",
        name="Lambert azimuthal equal-area",
        projection=regional,
        centre=float(east),
        box=_box_around(*regional(lon, lat), margin),
    )


def native_frame(projection: pyproj.Proj, box: Box) -> MapFrame:
    """Return the map of a grid that has a projection of its own."""
    centre = projection((box[0] + box[2]) / 2, (box[1] + box[3]) / 2, inverse=True)[0]
    return MapFrame(
        kind="regional", name="the grid's own", projection=projection, centre=centre, box=box
    )


def unit_vectors(lon: Floats, lat: Floats) -> Floats:
    """Return places as points on a sphere of radius 1, which has no seam; x, y, z come last."""
    east, north = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def _world(lon: Floats, lat: Floats, margin: float, filled: Floats, is_round: bool) -> MapFrame:
    def cut_by(centre: float) -> int:
        return int((np.abs(_wrapped(filled - centre)) > 174).sum())

    centre = _ATLANTIC_VIEW
    if not is_round:
        ordered = np.sort(lon % 360)
        gaps = np.diff(ordered, append=ordered[0] + 360)
        centre = float(_wrapped(ordered[gaps.argmax()] + gaps.max() / 2 + 180))
    elif cut_by(_ATLANTIC_VIEW) > 1.3 * cut_by(_PACIFIC_VIEW):
        centre = _PACIFIC_VIEW
    # `over` keeps PROJ from moving the eastern edge of the map to the western.
    robinson = pyproj.Proj(proj="robin", lon_0=centre, over=True, R=_RADIUS)
    right, top = robinson(centre + 180, 0)[0], robinson(centre, 90)[1]
    box = _box_around(*robinson(centre + _wrapped(lon - centre), lat), margin)
    width = right if is_round else min(max(-box[0], box[2]), right)
    is_whole = box[3] - box[1] > top or (is_round and margin > 0.05)
    low, high = (-top, top) if is_whole else (max(box[1], -top), min(box[3], top))
    return MapFrame(
        kind="world",
        name="Robinson",
        projection=robinson,
        centre=centre,
        box=(-width, low, width, high),
    )


def _box_around(x: Floats, y: Floats, margin: float) -> Box:
    """Enclose points in a rectangle that is no sliver."""
    extra = 2 * margin * max(np.ptp(x), np.ptp(y))
    width, height = (max(np.ptp(each) + extra, _LEAST_SIZE) for each in (x, y))
    width, height = max(width, height / _SHAPES[1]), max(height, width * _SHAPES[0])
    across, up = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    return across - width / 2, up - height / 2, across + width / 2, up + height / 2


def _wrapped(east: Floats) -> Floats:
    return (east + 180) % 360 - 180
