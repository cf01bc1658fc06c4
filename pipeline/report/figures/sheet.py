"""Several fields side by side, in the form that suits the cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from pipeline.report.figures import marks
from pipeline.report.figures.fields import Colours, Field, colours_for
from pipeline.report.figures.paper import (
    BLUE,
    ORANGE,
    WIDTH,
    literal,
    new_figure,
    panels,
    plain_numbers,
    set_title,
    wrapped,
)
from pipeline.report.layout import Layout, Slice
from pipeline.report.units import scale_for

MOST_PANELS = 16


@dataclass(frozen=True)
class Sheet:
    figure: Figure
    layout: Layout | None = None
    shown: Sequence[tuple[Axes, Slice]] = ()  # the panels in which cells can be pointed at


def draw_fields(
    product: xr.Dataset, layout: Layout, fields: Sequence[Field], title: str, remark: str = ""
) -> Sheet:
    if layout.kind == "single":
        return _as_list(product, layout, fields, title, remark)
    most = MOST_PANELS // len(layout.slices)
    cut = f"The first {most} of {len(fields)} fields are shown." if len(fields) > most else ""
    fields = fields[:most]
    pairs = [(part, field) for part in layout.slices for field in fields]
    columns, width, height = _arrangement(layout, len(fields), len(pairs))
    remark = " ".join(filter(None, (remark, layout.remark, cut)))
    is_sliced = len(layout.slices) > 1
    title = ", ".join(filter(None, (title, "" if is_sliced else layout.slices[0].title)))
    figure = new_figure(product, title, height, remark, width)
    drawn = panels(figure, len(pairs), columns)
    groups: dict[tuple[int, str], list[tuple[Axes, Field]]] = {}
    for k, (panel, (part, field)) in enumerate(zip(drawn, pairs, strict=True)):
        heading = " · ".join(filter(None, (part.title * is_sliced, field.title)))
        set_title(panel, heading, int(10 * width / columns))
        groups.setdefault((k // len(fields), field.quantity), []).append((panel, field))
    for (index, _), members in groups.items():
        _draw_group(product, layout, layout.slices[index], members, columns < 3)
    for k, panel in enumerate(drawn):
        if k % columns:
            panel.set_ylabel("")
            panel.tick_params(labelleft=False)
        if k + columns < len(drawn) and layout.kind != "rows":
            panel.set_xlabel("")
    return Sheet(
        figure, layout, [(panel, pair[0]) for panel, pair in zip(drawn, pairs, strict=True)]
    )


def add_colour_bar(beside: Sequence[Axes], colours: Colours, quantity: str, inset: bool) -> None:
    """An inset bar is exactly as high as its panel, whatever the shape of the map."""
    mappable, figure = ScalarMappable(colours.norm, colours.colormap), beside[0].figure
    if inset:
        slot = beside[-1].inset_axes(
            (1.03, 0, 0.035 * max(beside[-1].get_box_aspect() or 1, 0.7), 1)
        )
        bar = figure.colorbar(mappable, cax=slot, extend=colours.extend)
    else:
        bar = figure.colorbar(mappable, ax=beside, extend=colours.extend, aspect=28, pad=0.02)
    plain_numbers(bar.ax.yaxis, 7)
    bar.set_label(wrapped(colours.scale.label(quantity), 32 if inset else 50))


def _arrangement(layout: Layout, fields: int, count: int) -> tuple[int, float, float]:
    """Columns, and the width and height of all panels together."""
    is_map = layout.kind in ("map", "stations")
    shape = marks.shape_of(layout) if is_map else 0.66
    if 1 < fields < count and fields <= 4:
        columns = fields
    elif shape > 1.2 or layout.kind == "rows":
        columns = count if count <= 4 else 3 if count in (5, 6, 9) else 4
    else:
        columns = min(count, 2 if count == 4 or shape < 0.65 else 3)
    rows = -(-count // columns)
    if layout.kind == "rows":
        axis = layout.plane[0]
        height = np.clip(0.19 * len(axis.centres) + 1.4, 2.2, 8) if axis.is_named else 4
        return columns, WIDTH if columns > 1 else 8, min(rows * float(height), 20)
    across = WIDTH / columns - (1.25 if columns > 1 else 1.9)
    up = min(across * shape, 5.5)
    width = max(columns * (up / shape + 1.25) + 0.65 * (columns == 1), 7.5)
    return columns, width, rows * (up + 0.7) + 0.2


def _draw_group(
    product: xr.Dataset, layout: Layout, part: Slice, members: list[tuple[Axes, Field]], roomy: bool
) -> None:
    first = members[0][1]
    arrays = [layout.on_plane(field.values, part) for _, field in members]
    colours = colours_for(arrays, first.units, first.centre, first.limits)
    for panel, field in members:
        if layout.kind == "rows":
            marks.draw_rows(panel, layout, part, field, colours.scale)
        elif layout.kind == "stations":
            marks.draw_stations(panel, layout, part, field, colours)
            if roomy or len(arrays[0]) <= 12:
                marks.name_stations(panel, layout)
        else:
            marks.draw_grid(panel, layout, part, field, colours)
            if layout.kind == "map":
                marks.draw_graticule(panel, layout, product)
    if layout.kind != "rows":
        # One bar at the end of each row of panels.
        ends = {panel.get_subplotspec().rowspan.start: panel for panel, _ in members}  # type: ignore[union-attr]
        for panel in ends.values():
            add_colour_bar([panel], colours, first.quantity, inset=True)


def _as_list(
    product: xr.Dataset, layout: Layout, fields: Sequence[Field], title: str, remark: str
) -> Sheet:
    """One cell: a row for each field, and a panel for each quantity."""
    part, groups = layout.slices[0], dict[str, list[Field]]()
    for field in fields:
        groups.setdefault(field.quantity, []).append(field)
    title = ", ".join(filter(None, (title, part.title)))
    figure = new_figure(product, title, 0.42 * len(fields) + 0.7 * len(groups), remark, 9)
    heights = [len(members) for members in groups.values()]
    drawn = figure.subplots(len(groups), squeeze=False, height_ratios=heights)[:, 0]
    for panel, members in zip(drawn, groups.values(), strict=True):
        scale = scale_for([field.values.item() for field in members], members[0].units)
        for row, field in enumerate(members):
            for each, colour, side in ((field, BLUE, -1), (field.beside, ORANGE, 1)):
                if each:
                    parts = (each.values, *(each.interval or ()))
                    numbers = [values.to_numpy().ravel() / scale.factor for values in parts]
                    place = np.array([row + 0.15 * side * bool(field.beside)])
                    marks.draw_intervals(panel, place, numbers, colour)
        panel.set_yticks(range(len(members)), [literal(field.title, 50) for field in members])
        panel.set_ylim(len(members) - 0.5, -0.5)
        marks.frame_values(panel, members[0], scale)
    return Sheet(figure)
