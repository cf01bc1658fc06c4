"""Natural Earth's land outlines, read from the package and projected onto a map."""

import json
import lzma
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
import shapely
from matplotlib.path import Path

from dlm.arrays import Floats
from pipeline.report.maps.projection import MapFrame

CREDIT = "Coastlines: Natural Earth."
# The least height of a map, in degrees of latitude, for which each set of outlines is fine enough.
_SCALES = {"110m": 45, "50m": 12, "10m": 0}
_FINEST_DETAIL = 1 / 900  # of the map's longer side


@dataclass(frozen=True)
class Outlines:
    land: Path  # to fill; it has straight edges where the map cuts a continent
    coast: Path  # to stroke; it has no such edges


def outlines_in(frame: MapFrame) -> Outlines:
    """Return the land and the coast that a map shows, in its own coordinates."""
    west, south, east, north = frame.window
    is_coarse = frame.kind == "world"
    scale = next(key for key, least in _SCALES.items() if is_coarse or north - south >= least)
    lands, coasts = [], []
    for ring, is_lake in _rings(scale):
        low, high = ring.min(axis=0), ring.max(axis=0)
        for turn in (-720, -360, 0, 360, 720):
            if low[0] + turn < east and high[0] + turn > west and low[1] < north > south < high[1]:
                turned = ring + np.array([turn, 0])
                coasts.append(shapely.clip_by_rect(shapely.LineString(turned), *frame.window))
                lands.append(
                    (_area_within(turned).intersection(shapely.box(*frame.window)), is_lake)
                )
    # Matplotlib leaves a hole where a ring runs the other way round.
    edges = [
        shapely.orient_polygons(part, exterior_cw=is_lake).boundary
        for land, is_lake in lands
        for part in shapely.get_parts(land)
        if isinstance(part, shapely.Polygon) and not part.is_empty
    ]
    return Outlines(land=_projected(edges, frame), coast=_projected(coasts, frame))


@cache
def _rings(scale: str) -> list[tuple[Floats, bool]]:
    """Return each ring as longitudes and latitudes, and whether it encloses water."""
    packed = (files("pipeline.report.maps") / "land" / f"land-{scale}.json.xz").read_bytes()
    topology = json.loads(lzma.decompress(packed))
    step, origin = (topology["transform"][key] for key in ("scale", "translate"))
    # TopoJSON stores arcs as differences of whole numbers, and ~k means arc k reversed.
    arcs = [np.cumsum(arc, axis=0) * step + origin for arc in topology["arcs"]]
    rings = []
    for shape in topology["objects"]["land"]["geometries"]:
        for polygon in shape["arcs"] if shape["type"] == "MultiPolygon" else [shape["arcs"]]:
            for position, numbers in enumerate(polygon):
                ring = np.concatenate([arcs[k] if k >= 0 else arcs[~k][::-1] for k in numbers])
                ring[:, 0] = np.unwrap(ring[:, 0], period=360)
                # Antarctica has a ring at the pole itself, which is no coast.
                if len(ring) > 3 and ring[:, 1].max() > -89:
                    rings.append((ring, position > 0 and not _circles_the_pole(ring)))
    return rings


def _circles_the_pole(ring: Floats) -> bool:
    return bool(abs(ring[-1, 0] - ring[0, 0]) > 180)


def _area_within(ring: Floats) -> shapely.Geometry:
    if _circles_the_pole(ring):
        ring = np.vstack([ring, [ring[-1, 0], -90], [ring[0, 0], -90]])
    return shapely.make_valid(shapely.Polygon(ring))


def _projected(lines: list[shapely.Geometry], frame: MapFrame) -> Path:
    """Join lines into one path, without the detail that print could not show."""
    # Short segments let a straight cut in longitude and latitude bend with the projection.
    parts = shapely.segmentize(shapely.get_parts(np.array(lines, dtype=object)), 2)
    parts = shapely.transform(parts, frame.to_paper, interleaved=False)
    parts = parts[np.isfinite(shapely.bounds(parts)).all(axis=1)]
    finest = _FINEST_DETAIL * max(frame.size)
    parts = shapely.simplify(parts[shapely.length(parts) > 6 * finest], finest / 2)
    points, owners = shapely.get_coordinates(parts, return_index=True)
    starts = np.diff(owners, prepend=-1) != 0
    return Path(points, np.where(starts, Path.MOVETO, Path.LINETO))
