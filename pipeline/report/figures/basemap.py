"""What a map has besides its values: coastlines, parallels, meridians and an outline."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from dlm.arrays import Floats
from pipeline.report.axes import degrees
from pipeline.report.figures.paper import INK, SMALL_TYPE, inches_across
from pipeline.report.maps.globe import Globe
from pipeline.report.maps.projection import MapFrame

_LAND = "#eeebe4"
_LINE_POINTS = 91
_LABEL_INCHES = 0.38  # the room that a label such as 120°W needs


def draw_basemap(panel: Axes, globe: Globe, fill_land: bool) -> None:
    """Frame the panel as a map, and draw the coast over whatever it already holds."""
    frame = globe.frame
    edge = PathPatch(_edge(frame), fill=False, ec=INK, lw=0.6, zorder=2.6, clip_on=False)
    layers = [PathPatch(globe.outlines.coast, fill=False, ec="#333", lw=0.35, zorder=2.5)]
    layers[0].set(label="coast", joinstyle="round")
    if fill_land:
        layers[0].set_edgecolor("#888")
        layers.append(PathPatch(globe.outlines.land, fc=_LAND, lw=0, zorder=0))
    for layer in (edge, *layers):
        panel.add_artist(layer).set_in_layout(False)
    for artist in (*layers, *panel.images, *_draw_graticule(panel, frame)):
        artist.set_clip_path(edge)
    panel.spines[:].set_visible(False)
    panel.tick_params(length=0, pad=2, labelsize=SMALL_TYPE)
    panel.set(xlim=frame.box[::2], ylim=frame.box[1::2], aspect="equal")


def _edge(frame: MapFrame) -> Path:
    """Return the outline: a circle round a pole, the globe's own edge, or a rectangle."""
    left, bottom, right, top = frame.box
    if frame.kind == "polar":
        return Path.circle((0, 0), right)
    x, y = np.array([right, right]), np.array([bottom, top])
    if frame.kind == "world":
        x, y = frame.to_paper(frame.centre + 180, np.linspace(-90, 90, _LINE_POINTS))
        heights = np.linspace(bottom, top, _LINE_POINTS)
        x, y = np.minimum(np.interp(heights, y, x), right), heights
    points = np.column_stack([np.append(x, left + right - x[::-1]), np.append(y, y[::-1])])
    return Path(np.vstack([points, points[:1]]), closed=True)


def _draw_graticule(panel: Axes, frame: MapFrame) -> list:
    west, south, east, north = frame.window
    room = inches_across(panel) / _LABEL_INCHES
    most = 6 if east - west > 180 else min(room / 1.5, 6)
    if frame.kind == "regional" and east - west <= 180:
        # Meridians are labelled along the bottom, which far north spans few of the map's degrees.
        ends = frame.to_globe(np.array(frame.box[::2]), np.array(frame.box[1:2]))[0][0]
        most = min(most * np.fmax((east - west) / ((ends[1] - ends[0]) % 360), 1), 14)
    meridians = _round_degrees(west, east, most)
    parallels = _round_degrees(south, north, 6 if room > 5 or frame.kind != "world" else 3)
    along, up = np.linspace(west, east, _LINE_POINTS), np.linspace(south, north, _LINE_POINTS)
    lines = {
        "longitude": {lon: np.array(frame.to_paper(lon, up)) for lon in meridians},
        "latitude": {
            lat: np.array(frame.to_paper(along, lat)) for lat in parallels if abs(lat) < 90
        },
    }
    gap = np.full((2, 1), np.nan)
    joined = np.hstack(
        [np.hstack([line, gap]) for kind in lines.values() for line in kind.values()]
    )
    drawn = panel.plot(*joined, color="#000", alpha=0.18, linewidth=0.3, zorder=2.4)
    if frame.kind == "polar":
        panel.set(xticks=[], yticks=[])
        _label_round_the_pole(panel, frame, list(lines["latitude"]))
    else:
        apart = frame.size[0] / room
        panel.set_xticks(*_crossings(frame, lines["longitude"], "longitude", apart))
        panel.set_yticks(*_crossings(frame, lines["latitude"], "latitude", apart / 3))
    return drawn


def _round_degrees(low: float, high: float, most: float) -> list[float]:
    steps = [1, 1.5, 3, 6, 9, 10] if high - low > 70 else [1, 2, 5, 10]
    values = MaxNLocator(max(int(most), 2) + 1, steps=steps).tick_values(low, high)
    return [float(value) for value in values if low <= value <= high]


def _crossings(
    frame: MapFrame, lines: dict[float, Floats], kind: str, apart: float
) -> tuple[list[float], list[str]]:
    """Find where meridians meet the bottom edge, or parallels the left, with room for a label."""
    along = int(kind == "latitude")
    low, high, edge = frame.box[along], frame.box[along + 2], frame.box[1 - along]
    found = []
    for value, line in lines.items():
        beyond = line[1 - along] - edge - 1e-6 * max(frame.size)
        crossed = np.flatnonzero((beyond[:-1] * beyond[1:] < 0) & np.isfinite(np.diff(beyond)))
        places = [
            line[along, k] + np.diff(line[along])[k] * beyond[k] / (beyond[k] - beyond[k + 1])
            for k in crossed
        ]
        if frame.kind == "world" and along:
            places = [line[1, 0]]  # parallels are level, and end before they reach the frame
        found += [(float(place), value) for place in places if low <= place <= high]
    kept: list[tuple[float, float]] = []
    for place, value in sorted(found):
        if not kept or place - kept[-1][0] > apart:
            kept.append((place, value))
    return [place for place, _ in kept], [degrees(value, kind) for _, value in kept]


def _label_round_the_pole(panel: Axes, frame: MapFrame, parallels: list[float]) -> None:
    style = {"fontsize": SMALL_TYPE, "color": "#333", "ha": "center", "va": "center", "zorder": 5}
    rim = frame.box[2]
    for lat in parallels:
        x, y = frame.to_paper(45, lat)
        if np.hypot(x, y) < 0.93 * rim:
            panel.text(float(x), float(y), degrees(lat, "latitude"), style)
    for lon in (-120, -60, 0, 60, 120, 180):
        x, y = frame.to_paper(lon, parallels[0])
        inward = 0.9 * rim / np.hypot(x, y)
        panel.text(float(x * inward), float(y * inward), degrees(lon, "longitude"), style)
