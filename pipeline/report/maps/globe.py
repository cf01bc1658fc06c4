"""Where a product's cells lie on a map, and which cell lies under each pixel.

Fields are painted pixel by pixel. That costs the same for a million cells as for a thousand, and
needs no care at the date line, at the poles or at the fold of an ocean model's grid.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pyproj
import xarray as xr
from scipy.spatial import KDTree

from dlm.arrays import Bools, Floats, Ints
from pipeline.report.axes import CellAxis, geographic
from pipeline.report.maps.outlines import Outlines, outlines_in
from pipeline.report.maps.projection import MapFrame, frame_around, native_frame, unit_vectors

PIXELS = 1000  # along the longer side of a map
_MOST_PLACES = 20_000  # that the choice of a projection looks at
_STATION_MARGIN = 0.12  # leaves room for names and arrows


@dataclass(frozen=True)
class Globe:
    frame: MapFrame
    # Both take and give cells as flat positions within a panel's plane.
    place: Callable[[Ints], tuple[Floats, Floats]]  # cells to x and y
    cover: Callable[[Floats, Floats], Ints]  # a lattice's x and y to cells, or -1 for none

    @cached_property
    def pixels(self) -> Ints:
        """The cell under each pixel, from the bottom row up; -1 where there is none."""
        left, bottom, right, top = self.frame.box
        sides = [round(PIXELS * side / max(self.frame.size)) for side in self.frame.size]
        x, y = ((np.arange(count) + 0.5) / count for count in sides)
        return self.cover(left + x * (right - left), bottom + y * (top - bottom)).astype(np.int32)

    @cached_property
    def outlines(self) -> Outlines:
        return outlines_in(self.frame)


def globe_of(product: xr.Dataset, plane: tuple[CellAxis, ...], filled: Bools) -> Globe | None:
    """Return the map of the cells along `plane`, or None if nothing says where they are.

    `filled` has the plane's shape, and marks the cells that have an estimate.
    """
    dims = [axis.dim for axis in plane]
    if [axis.kind for axis in plane if not axis.is_named] == ["latitude", "longitude"]:
        return _regular(plane[0], plane[1], filled)
    lon, lat = geographic(product, "longitude"), geographic(product, "latitude")
    places = None
    if lon is not None and lat is not None and set(lon.dims) == set(lat.dims) == set(dims):
        places = [each.transpose(*dims).to_numpy().astype(float) for each in (lon, lat)]
        places[1] = np.where(np.abs(places[1]) <= 90, places[1], np.nan)
    is_planar = [axis.kind for axis in plane if not axis.is_named] == ["y", "x"]
    crs = _reference_system(product) if is_planar else None
    if crs and crs.is_projected and (globe := _native(crs, plane[0], plane[1], places)):
        return globe
    if crs and crs.is_derived and crs.is_geographic and not places:  # a rotated pole
        to_globe = pyproj.Transformer.from_crs(crs, crs.source_crs, always_xy=True)
        places = list(to_globe.transform(*np.meshgrid(plane[1].centres, plane[0].centres)))
    if places and np.isfinite(places[0] + places[1]).any():
        return _scattered(places[0], places[1], filled)
    return None


def _regular(up: CellAxis, across: CellAxis, filled: Bools) -> Globe:
    lon_edges, lat_edges = across.edges(), up.edges()
    lon, lat = np.meshgrid(*(np.linspace(x[0], x[-1], 61) for x in (lon_edges, lat_edges)))
    longitudes = np.repeat(across.centres, np.round(20 * filled.mean(axis=0)).astype(int))
    frame = frame_around(lon.ravel(), lat.ravel(), 0, longitudes)

    def place(cells: Ints) -> tuple[Floats, Floats]:
        rows, columns = np.divmod(cells, len(across.centres))
        return frame.to_paper(across.centres[columns], up.centres[rows])

    def cover(x: Floats, y: Floats) -> Ints:
        lon, lat = frame.to_globe(x, y)
        return _cells_at(up, across, lat, (lon - lon_edges[0]) % 360 + lon_edges[0])

    return Globe(frame, place, cover)


def _cells_at(up: CellAxis, across: CellAxis, y: Floats, x: Floats) -> Ints:
    """Find the cells of a rectangular grid that hold some points."""
    rows, columns = (
        np.pad(np.argsort(axis.centres), 1, constant_values=-1)[np.searchsorted(axis.edges(), at)]
        for axis, at in ((up, y), (across, x))
    )
    return np.where((rows < 0) | (columns < 0), -1, rows * len(across.centres) + columns)


def _reference_system(product: xr.Dataset) -> pyproj.CRS | None:
    mapping = product["trend"].attrs.get("grid_mapping")
    try:
        return pyproj.CRS.from_cf(product[mapping].attrs) if mapping in product else None
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        return None  # a faulty grid mapping costs the map its projection, and nothing more


def _native(
    crs: pyproj.CRS, up: CellAxis, across: CellAxis, places: list[Floats] | None
) -> Globe | None:
    """Return a grid in its own projection, unless its latitudes and longitudes contradict that."""
    metres = {"km": 1000, "m": 1, "meter": 1, "meters": 1, "metre": 1, "metres": 1}.get(up.units)
    if not metres or up.units != across.units:
        return None
    (left, right), (bottom, top) = (metres * axis.edges()[[0, -1]] for axis in (across, up))
    frame = native_frame(pyproj.Proj(crs, preserve_units=False), (left, bottom, right, top))

    def place(cells: Ints) -> tuple[Floats, Floats]:
        rows, columns = np.divmod(cells, len(across.centres))
        return metres * across.centres[columns], metres * up.centres[rows]

    if not np.isfinite(frame.centre):
        return None
    if places:
        known = np.flatnonzero(np.isfinite(places[0] + places[1]))
        known = known[:: len(known) // 50 + 1]
        stated = frame.to_paper(*(each.ravel()[known] for each in places))
        if not (np.abs(np.subtract(stated, place(known))) < 0.02 * max(frame.size)).all():
            return None
    return Globe(frame, place, lambda x, y: _cells_at(up, across, y[:, None] / metres, x / metres))


def _scattered(lon: Floats, lat: Floats, filled: Bools) -> Globe:
    """Return the map of stations, of a mesh or of a curvilinear grid."""
    known = np.flatnonzero(np.isfinite(lon + lat))
    some = known[:: len(known) // _MOST_PLACES + 1]
    margin = _STATION_MARGIN if lon.ndim == 1 else 0.01 + 0.6 / (min(lon.shape) - 1)
    longitudes = lon.ravel()[some]
    frame = frame_around(longitudes, lat.ravel()[some], margin, longitudes[filled.ravel()[some]])
    return Globe(
        frame,
        lambda cells: frame.to_paper(lon.ravel()[cells], lat.ravel()[cells]),
        partial(_nearest_cells, frame, lon, lat),
    )


def _nearest_cells(frame: MapFrame, lon: Floats, lat: Floats, x: Floats, y: Floats) -> Ints:
    points = unit_vectors(lon, lat)
    cells = np.flatnonzero(np.isfinite(points).all(axis=-1))
    centres = points.reshape(-1, 3)[cells]
    tree = KDTree(centres, balanced_tree=False)
    # A cell reaches about as far as its neighbours, so that a hole in a network stays a hole.
    spacings = tree.query(centres[:: len(cells) // 2000 + 1], [min(5, len(cells))])[0]
    reach = max(np.percentile(spacings, 95 if lon.ndim == 2 else 60), 1e-9)
    if lon.ndim == 2:
        # A ring of unpainted cells around a grid gives it straight edges.
        padded = np.pad(points, ((1, 1), (1, 1), (0, 0)), mode="reflect", reflect_type="odd")
        ring = np.concatenate([padded[0], padded[-1], padded[:, 0], padded[:, -1]])
        ring = ring[np.isfinite(ring).all(axis=1)]
        ring /= np.linalg.norm(ring, axis=1, keepdims=True)
        # Where the grid wraps round or folds, the ring falls among true cells and is left out.
        distances, nearest = tree.query(ring)
        ring = ring[distances > 0.75 * tree.query(centres[nearest], [2])[0][:, 0]]
        tree = KDTree(np.concatenate([centres, ring]), balanced_tree=False)
    pixels = unit_vectors(*frame.to_globe(x, y))
    on_globe = np.isfinite(pixels).all(axis=-1)
    nearest = tree.query(pixels[on_globe], distance_upper_bound=reach)[1]
    found = np.full(on_globe.shape, -1)
    found[on_globe] = np.append(cells, -1)[np.minimum(nearest, len(cells))]
    return found
