"""Drawing one field in one panel: as a grid, as stations, or as rows with intervals."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from dlm.arrays import Bools, Floats
from pipeline.report.axes import degrees, geographic
from pipeline.report.figures.fields import Colours, Field
from pipeline.report.figures.paper import (
    BLUE,
    EMPTY,
    INK,
    MUTED,
    ORANGE,
    in_degrees,
    lay_along,
    literal,
    plain_numbers,
)
from pipeline.report.layout import Layout, Slice
from pipeline.report.units import Scale

MOST_NAMED_STATIONS = 40
_MOST_QUADS = 5000


def draw_grid(panel: Axes, layout: Layout, part: Slice, field: Field, colours: Colours) -> None:
    up, across = layout.plane
    order = np.ix_(np.argsort(up.centres), np.argsort(across.centres))
    values = layout.on_plane(field.values, part)[order] / colours.scale.factor
    x, y = across.edges(), up.edges()
    panel.set_facecolor(EMPTY)
    # An image is far cheaper than a mesh, but cannot follow a logarithmic or reversed axis.
    is_image = values.size > _MOST_QUADS and not (up.is_log or across.is_log or up.is_downward)
    paint = panel.pcolorfast if is_image else panel.pcolormesh
    paint(x, y, values, cmap=colours.colormap, norm=colours.norm, rasterized=True)
    if field.significance:
        alone, overall = (
            (layout.on_plane(flag, part)[order] == 1) & np.isfinite(values)
            for flag in field.significance
        )
        _hatch(panel, x, y, overall, "///", "significant over the map")
        _hatch(panel, x, y, alone & ~overall, "...", "significant by cell")
    lay_along(panel, up, upward=True)
    lay_along(panel, across, upward=False)
    if layout.kind == "map":
        panel.set_box_aspect(shape_of(layout))


def shape_of(layout: Layout) -> float:
    """A map's height over its width: true to the ground, unless that would make it a sliver."""
    if layout.positions:
        (west, east), (south, north) = station_bounds(layout)
    else:
        (south, north), (west, east) = (axis.edges()[[0, -1]] for axis in layout.plane)
    in_degrees = layout.positions or layout.plane[0].kind == "latitude"
    narrowing = max(np.cos(np.radians((south + north) / 2)), 0.3) if in_degrees else 1
    return float(np.clip((north - south) / (east - west) / narrowing, 0.3, 2.2))


def _hatch(panel: Axes, x: Floats, y: Floats, marked: Bools, hatch: str, label: str) -> None:
    """One rectangle for each run of marked cells in a row."""
    changes = np.diff(marked.astype(np.int8), axis=1, prepend=0, append=0)
    (rows, starts), stops = np.nonzero(changes == 1), np.nonzero(changes == -1)[1]
    if len(rows):
        xs, ys = x[[starts, stops, stops, starts]], y[[rows, rows, rows + 1, rows + 1]]
        path = Path.make_compound_path_from_polys(np.stack([xs.T, ys.T], axis=-1))
        patch = PathPatch(path, fill=False, hatch=hatch, lw=0, ec=(0, 0, 0, 0.4), label=label)
        patch.set_in_layout(False)
        panel.add_artist(patch)


def draw_graticule(panel: Axes, layout: Layout, product: xr.Dataset) -> None:
    """Parallels and meridians, on a projected map."""
    up, across = layout.plane
    for kind in ("latitude", "longitude"):
        found = geographic(product, kind)
        if found is None or set(found.dims) != {up.dim, across.dim}:
            continue
        values = found.transpose(up.dim, across.dim).to_numpy().astype(float)
        if kind == "longitude" and np.nanmax(values) - np.nanmin(values) > 180:
            continue  # a seam would be drawn as a bundle of meridians
        lines = panel.contour(
            across.centres, up.centres, values, 4, colors="#666", linewidths=0.4, linestyles="-"
        )
        panel.clabel(lines, fmt={x: degrees(x, kind) for x in lines.levels}, fontsize=7)


def station_bounds(layout: Layout) -> tuple[tuple[float, float], tuple[float, float]]:
    assert layout.positions
    (west, east), (south, north) = ((np.nanmin(x), np.nanmax(x)) for x in layout.positions)
    margin = 0.14 * max(east - west, north - south) or 1.0
    return (west - margin, east + margin), (max(south - margin, -90), min(north + margin, 90))


def draw_stations(panel: Axes, layout: Layout, part: Slice, field: Field, colours: Colours) -> None:
    assert layout.positions
    (lon, lat), values = layout.positions, layout.on_plane(field.values, part)
    size, placed = float(np.clip(2500 / len(lon), 3, 110)), np.isfinite(lon + lat)
    known, empty = placed & np.isfinite(values), placed & np.isnan(values)
    panel.scatter(lon[empty], lat[empty], size / 2, color=EMPTY, linewidths=0)
    marked = np.zeros(len(lon), dtype=bool)
    if field.significance:
        marked = layout.on_plane(field.significance[1], part) == 1
    panel.scatter(
        lon[known],
        lat[known],
        size,
        values[known] / colours.scale.factor,
        cmap=colours.colormap,
        norm=colours.norm,
        edgecolors=np.where(marked[known], "black", MUTED).tolist(),
        linewidths=np.where(marked[known], 1.6, 0.5) * (size / 110) ** 0.5 * (len(lon) < 3000),
        zorder=3,
    )
    frame_stations(panel, layout)


def frame_stations(panel: Axes, layout: Layout) -> None:
    (west, east), (south, north) = station_bounds(layout)
    panel.set(xlim=(west, east), ylim=(south, north), xlabel="Longitude", ylabel="Latitude")
    in_degrees(panel.xaxis, "longitude", east - west, 4)
    in_degrees(panel.yaxis, "latitude", north - south)
    panel.grid(color="#e6e6e6")
    panel.set_axisbelow(True)
    panel.set_box_aspect(shape_of(layout))


def name_stations(panel: Axes, layout: Layout) -> None:
    """Each name goes to the side of its station that is the least crowded."""
    assert layout.positions
    places = np.column_stack(layout.positions)
    if len(places) > MOST_NAMED_STATIONS:
        return
    bounds = np.array(station_bounds(layout))
    spots = (places - bounds[:, 0]) / np.ptp(bounds, axis=1) * [1, 2.5 * shape_of(layout)]
    taken, sides = list(spots), np.array([[0, -1], [0, 1], [1, 0], [-1, 0]])
    for k in np.flatnonzero(np.isfinite(places).all(axis=1)).tolist():
        name = literal(layout.plane[0].name_of(k), 30)
        # A label is a row of spots, one for every three letters after its first four.
        row = np.arange(max(len(name) - 4, 0) // 3 + 1)[:, None] * [0.045, 0]
        options = (spots[k] + 0.05 * sides + (sides[:, :1] - 1) / 2 * row[-1])[:, None] + row
        room = np.nanmin(np.abs(options[:, :, None] - taken).max(axis=-1), axis=(1, 2))
        best = int(np.minimum(room, 0.049).argmax())
        taken.extend(options[best])
        x, y = sides[best]
        ha, va = ("center", "left", "right")[x], ("center", "bottom", "top")[y]
        panel.annotate(
            name, places[k], (7 * x, 7 * y), textcoords="offset points", fontsize=8, ha=ha, va=va
        ).set_in_layout(False)


def draw_rows(panel: Axes, layout: Layout, part: Slice, field: Field, scale: Scale) -> None:
    axis = layout.plane[0]
    nudge = 0.17 if field.beside and axis.is_named else 0
    for each, colour, side in ((field, BLUE, -1), (field.beside, ORANGE, 1)):
        if each:
            parts = (each.values, *(each.interval or ()))
            numbers = [layout.on_plane(values, part) / scale.factor for values in parts]
            draw_intervals(panel, axis.centres + side * nudge, numbers, colour)
    lay_along(panel, axis, upward=True)
    frame_values(panel, field, scale)


def draw_intervals(panel: Axes, rows: Floats, numbers: list[Floats], colour: str) -> None:
    """`numbers` are the means, and perhaps the lower and the upper ends."""
    if len(numbers) == 3:
        panel.hlines(rows, numbers[1], numbers[2], color=colour, linewidth=1.6)
    marker = "o" if colour == BLUE else "s"
    panel.plot(numbers[0], rows, marker, color=colour, markersize=5 if len(rows) < 25 else 3)


def frame_values(panel: Axes, field: Field, scale: Scale) -> None:
    if field.centre is not None:
        panel.axvline(field.centre, color=INK, linewidth=0.8)
    if field.limits:
        margin = 0.04 * (field.limits[1] - field.limits[0])
        low, high = panel.dataLim.intervalx
        panel.set_xlim(min(field.limits[0], low) - margin, max(field.limits[1], high) + margin)
    plain_numbers(panel.xaxis)
    panel.set_xlabel(literal(scale.label(field.quantity)))
    panel.grid(color="#ececec")
    panel.set_axisbelow(True)
