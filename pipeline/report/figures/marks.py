"""Drawing one field in one panel: as a map, a section, stations, or rows with intervals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from dlm.arrays import Bools, Floats
from pipeline.report.figures.basemap import draw_basemap
from pipeline.report.figures.fields import Colours, Field
from pipeline.report.figures.paper import (
    BLUE,
    EMPTY,
    INK,
    ORANGE,
    SMALL_TYPE,
    inches_across,
    lay_along,
    literal,
    plain_numbers,
    wrapped,
)
from pipeline.report.layout import CellLayout, Slice
from pipeline.report.maps.projection import MapFrame
from pipeline.report.units import Scale

MOST_NAMED_STATIONS = 40
MOST_DOTS = 3000  # more stations than this are painted as a field
NOT_SIGNIFICANT = "not significant"
_MOST_QUADS = 5000
_HATCH_INCHES = 0.065  # between the lines, measured across the page
_HATCH: dict[str, Any] = {"color": (0, 0, 0, 0.42), "linewidth": 0.35}


def is_dotted(layout: CellLayout) -> bool:
    return layout.kind == "stations" and len(layout.plane[0].centres) <= MOST_DOTS


def shape_of(layout: CellLayout) -> float:
    """Return a map's height over its width: true to the ground, unless that is a sliver."""
    if layout.globe:
        width, height = layout.globe.frame.size
        return height / width
    height, width = (np.ptp(axis.edges()) for axis in layout.plane)
    return float(np.clip(height / width, 0.3, 1.7))


def draw_map(panel: Axes, layout: CellLayout, part: Slice, field: Field, colours: Colours) -> None:
    """Paint each pixel in the colour of the cell under it."""
    assert layout.globe
    pixels, (left, bottom, right, top) = layout.globe.pixels, layout.globe.frame.box
    values = np.append(field.on(layout, part), np.nan)[pixels] / colours.scale.factor
    colormap = colours.colormap.with_extremes(bad=EMPTY)
    panel.imshow(
        colormap(colours.norm(values), bytes=True),
        extent=(left, right, bottom, top),
        origin="lower",
        interpolation="nearest",
    )
    if field.significant is not None:
        doubtful = np.append(field.doubtful(layout, part), False)[pixels]
        _hatch_pixels(panel, doubtful, layout.globe.frame)
    draw_basemap(panel, layout.globe, fill_land=False)


def _hatch_pixels(panel: Axes, marked: Bools, frame: MapFrame) -> None:
    """Draw thin diagonals, with one stroke for each run of marked pixels along each."""
    height, width = marked.shape
    apart = max(round(_HATCH_INCHES * width / inches_across(panel)), 2)
    rows = np.arange(0, height, max(apart // 5, 1))
    columns = np.arange(-height, width, apart)[:, None] + rows
    on_line = marked[rows, columns.clip(0, width - 1)] & (columns >= 0) & (columns < width)
    changes = np.diff(on_line.astype(np.int8), axis=1, prepend=0, append=0)
    (lines, starts), stops = np.nonzero(changes == 1), np.nonzero(changes == -1)[1] - 1
    ends = np.column_stack([starts, stops])
    x = frame.box[0] + (columns[lines[:, None], ends] + np.array([0, 1])) * frame.size[0] / width
    y = frame.box[1] + (rows[ends] + np.array([0, 1])) * frame.size[1] / height
    gaps = np.full((len(lines), 1), np.nan)
    panel.plot(
        *(np.hstack([each, gaps]).ravel() for each in (x, y)), label=NOT_SIGNIFICANT, **_HATCH
    )


def draw_grid(panel: Axes, layout: CellLayout, part: Slice, field: Field, colours: Colours) -> None:
    """Draw a section, or a grid whose place on Earth is not known."""
    up, across = layout.plane
    order = np.ix_(np.argsort(up.centres), np.argsort(across.centres))
    values = field.on(layout, part)[order] / colours.scale.factor
    x, y = across.edges(), up.edges()
    panel.set_facecolor(EMPTY)
    is_large = values.size > _MOST_QUADS
    # An image is far cheaper than a mesh, but cannot follow a logarithmic or reversed axis.
    is_image = is_large and not (up.is_log or across.is_log or up.is_downward)
    paint = panel.pcolorfast if is_image else panel.pcolormesh
    paint(x, y, values, cmap=colours.colormap, norm=colours.norm, rasterized=True)
    if field.significant is not None:
        _hatch_cells(panel, x, y, field.doubtful(layout, part)[order])
    lay_along(panel, up, upward=True)
    lay_along(panel, across, upward=False)
    if layout.kind == "map":
        panel.set_box_aspect(shape_of(layout))


def _hatch_cells(panel: Axes, x: Floats, y: Floats, marked: Bools) -> None:
    """Hatch one rectangle for each run of marked cells in a row."""
    # Hatching cannot show single cells of a fine grid, so some of them stand for their neighbours.
    up, across = (size // 150 + 1 for size in marked.shape)
    x, y = np.append(x[:-1:across], x[-1]), np.append(y[:-1:up], y[-1])
    changes = np.diff(marked[::up, ::across].astype(np.int8), axis=1, prepend=0, append=0)
    (rows, starts), stops = np.nonzero(changes == 1), np.nonzero(changes == -1)[1]
    if len(rows):
        xs, ys = x[[starts, stops, stops, starts]], y[[rows, rows, rows + 1, rows + 1]]
        path = Path.make_compound_path_from_polys(np.stack([xs.T, ys.T], axis=-1))
        patch = PathPatch(path, fill=False, hatch="////", lw=0, ec=_HATCH["color"])
        patch.set(label=NOT_SIGNIFICANT, hatch_linewidth=_HATCH["linewidth"], in_layout=False)
        panel.add_artist(patch)


def station_places(layout: CellLayout) -> Floats:
    """Return x and y on the map, as (station, 2)."""
    assert layout.globe
    return np.column_stack(layout.globe.place(np.arange(len(layout.plane[0].centres))))


def draw_stations(
    panel: Axes, layout: CellLayout, part: Slice, field: Field, colours: Colours
) -> None:
    assert layout.globe
    places, values = station_places(layout), field.on(layout, part)
    size = float(np.clip(260 * inches_across(panel) / len(places), 3, 55))
    placed = np.isfinite(places).all(axis=1)
    known, empty = placed & np.isfinite(values), placed & np.isnan(values)
    panel.scatter(
        places[empty, 0], places[empty, 1], s=size / 3, color="#aaa", linewidths=0, zorder=2.9
    )
    panel.scatter(
        places[known, 0],
        places[known, 1],
        s=size,
        c=values[known] / colours.scale.factor,
        cmap=colours.colormap,
        norm=colours.norm,
        edgecolors=INK,
        linewidths=0.5 * (size / 55) ** 0.5,
        zorder=3,
        rasterized=len(places) > 300,
    )
    doubtful = places[placed & field.doubtful(layout, part)]
    panel.plot(
        *doubtful.T, "x", color=INK, ms=0.55 * size**0.5, mew=0.4, zorder=3, label=NOT_SIGNIFICANT
    )
    draw_basemap(panel, layout.globe, fill_land=True)


def name_stations(panel: Axes, layout: CellLayout) -> None:
    """Put each station's name on the side of it that is the least crowded."""
    assert layout.globe
    places, frame = station_places(layout), layout.globe.frame
    if len(places) > MOST_NAMED_STATIONS:
        return
    # In these units a line of text is 0.05 high, and three letters are 0.045 wide.
    spots = (places - frame.box[:2]) / frame.size[0] * inches_across(panel) * [0.24, 0.48]
    taken, sides = list(spots), np.array([[0, -1], [0, 1], [1, 0], [-1, 0]])
    for k in np.flatnonzero(np.isfinite(places).all(axis=1)).tolist():
        sites = layout.plane[0].sites
        name = literal((sites and sites[k]) or layout.plane[0].name_of(k), 30)
        # A label is a row of spots, one for every three letters after its first four.
        row = np.arange(max(len(name) - 4, 0) // 3 + 1)[:, None] * [0.045, 0]
        options = (spots[k] + 0.05 * sides + (sides[:, :1] - 1) / 2 * row[-1])[:, None] + row
        room = np.nanmin(np.abs(options[:, :, None] - taken).max(axis=-1), axis=(1, 2))
        room[
            (options[..., 0].min(1) < 0) | (options[..., 0].max(1) > 0.24 * inches_across(panel))
        ] = 0
        best = int(np.minimum(room, 0.049).argmax())
        taken.extend(options[best])
        x, y = sides[best]
        panel.annotate(
            name,
            places[k],
            (5 * x, 5 * y),
            textcoords="offset points",
            fontsize=SMALL_TYPE - 0.5,
            ha=("center", "left", "right")[x],
            va=("center", "bottom", "top")[y],
            zorder=5,
            bbox={"boxstyle": "square,pad=0.05", "fc": "white", "alpha": 0.6, "lw": 0},
        ).set_in_layout(False)


def draw_rows(panel: Axes, layout: CellLayout, part: Slice, field: Field, scale: Scale) -> None:
    axis = layout.plane[0]
    nudge = 0.17 if field.beside and axis.is_named else 0
    draw_estimates(panel, layout, part, field, scale, axis.centres, nudge)
    lay_along(panel, axis, upward=True)
    frame_values(panel, field, scale)


def draw_estimates(
    panel: Axes,
    layout: CellLayout,
    part: Slice,
    field: Field,
    scale: Scale,
    rows: Floats,
    nudge: float,
) -> None:
    """Draw a field as circles with intervals, and the field beside it as squares."""
    for each, colour, marker, side in ((field, BLUE, "o", -1), (field.beside, ORANGE, "s", 1)):
        if each:
            means, *ends = (x.ravel() / scale.factor for x in each.with_interval(layout, part))
            if ends:
                panel.hlines(rows + side * nudge, ends[0], ends[1], color=colour, linewidth=1.1)
            size = 3.5 if len(rows) < 25 else 2
            panel.plot(means, rows + side * nudge, marker, color=colour, markersize=size)


def frame_values(panel: Axes, field: Field, scale: Scale) -> None:
    if field.centre is not None:
        panel.axvline(field.centre, color=INK, linewidth=0.6)
    if field.limits:
        margin = 0.04 * (field.limits[1] - field.limits[0])
        low, high = panel.dataLim.intervalx
        panel.set_xlim(min(field.limits[0], low) - margin, max(field.limits[1], high) + margin)
    plain_numbers(panel.xaxis)
    panel.set_xlabel(wrapped(scale.label(field.quantity), max(int(17 * inches_across(panel)), 18)))
    panel.grid(color="#ececec", linewidth=0.5)
    panel.set_axisbelow(True)
