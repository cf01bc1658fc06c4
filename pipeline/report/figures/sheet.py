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
    in_small_type,
    inches_across,
    is_narrow,
    new_figure,
    panels,
    plain_numbers,
    set_title,
    wrapped,
)
from pipeline.report.habits import diverging_colours, figure_inches
from pipeline.report.layout import CellLayout, Slice
from pipeline.report.maps.outlines import CREDIT
from pipeline.report.units import scale_for

MOST_PANELS = 16
_TALLEST = 4.6  # inches, for one panel
_BAR_INCHES = 0.48  # the height of a colour bar with its labels

Member = tuple[Axes, Slice, Field]


@dataclass(frozen=True)
class Sheet:
    figure: Figure
    layout: CellLayout | None = None
    shown: Sequence[tuple[Axes, Slice]] = ()  # the panels in which cells can be pointed at


def draw_fields(
    product: xr.Dataset,
    layout: CellLayout,
    fields: Sequence[Field],
    title: str,
    remark: str = "",
    abreast: int | None = None,
) -> Sheet:
    """Draw a panel for each field in each slice, `abreast` to a row if that is given."""
    if layout.kind == "single":
        return _as_list(product, layout, fields, title, remark)
    most = MOST_PANELS // len(layout.slices)
    cut = f"The first {most} of {len(fields)} fields are shown." if len(fields) > most else ""
    fields = fields[:most]
    pairs = [(part, field) for part in layout.slices for field in fields]
    columns = _columns(product, layout, len(fields), len(pairs), abreast)
    keys = [_scale_key(part, field) for part, field in pairs]
    bars = len({k // columns for k in {key: k for k, key in enumerate(keys)}.values()})
    height = _height(product, layout, columns, -(-len(pairs) // columns), bars)
    is_sliced = len(layout.slices) > 1
    title = ", ".join(filter(None, (title, "" if is_sliced else layout.slices[0].title)))
    remark = " ".join(filter(None, (remark, layout.remark, cut, map_credit(layout))))
    figure = new_figure(product, title, height, remark)
    drawn = panels(figure, len(pairs), columns)
    groups: dict[tuple[str, ...], list[Member]] = {}
    for panel, key, (part, field) in zip(drawn, keys, pairs, strict=True):
        set_title(panel, " · ".join(filter(None, (part.title * is_sliced, field.title))))
        groups.setdefault(key, []).append((panel, part, field))
    for members in groups.values():
        _draw_group(product, layout, members)
    for k, panel in enumerate(drawn):
        if k % columns:
            panel.set_ylabel("")
            panel.tick_params(labelleft=False)
        if k + columns < len(drawn) and layout.kind != "rows":
            panel.set_xlabel("")
    shown = [(panel, part) for panel, (part, _) in zip(drawn, pairs, strict=True)]
    return Sheet(figure, layout, shown)


def map_credit(layout: CellLayout) -> str:
    return f"Projection: {layout.globe.frame.name}. {CREDIT}" if layout.globe else ""


def add_colour_bar(above: Sequence[Axes], colours: Colours, quantity: str) -> None:
    """Put a bar under the panels that share its colours."""
    places = [panel.get_subplotspec() for panel in above]
    room = len({place.colspan.start for place in places if place}) * inches_across(above[0])
    length = min(0.92 * room, 3.4)
    bar = above[0].figure.colorbar(
        ScalarMappable(colours.norm, colours.colormap),
        ax=above,
        location="bottom",
        extend=colours.extend,
        shrink=length / room,
        aspect=length / 0.09,
        pad=0.02,
    )
    in_small_type(bar.ax)
    plain_numbers(bar.ax.xaxis, 8)
    bar.set_label(wrapped(colours.scale.label(quantity), max(int(17 * room), 20)))


def _scale_key(part: Slice, field: Field) -> tuple[str, ...]:
    """Panels with one key share a scale. Seasons do, but depths and components differ too much."""
    others = [str(index) for dim, index in part.where.items() if dim != "season"]
    return field.quantity, field.title * field.own_scale, *others


def _columns(
    product: xr.Dataset, layout: CellLayout, fields: int, count: int, abreast: int | None
) -> int:
    shape = marks.shape_of(layout) if layout.kind in ("map", "stations") else 0.66
    is_tall = shape > 1.15 or layout.kind == "rows"
    if is_narrow(product):
        is_listed = layout.kind == "rows" and layout.plane[0].is_named
        return min(count, 1 if is_listed or (count <= 4 and shape < 1.15) else 2)
    if abreast:
        return min(count, 2 * abreast if shape > 1.15 and count % (2 * abreast) == 0 else abreast)
    if 1 < fields < count and fields <= 4:
        return fields
    if is_tall:
        return count if count <= 4 else 3 if count in (5, 6, 9) else 4
    return min(count, 2 if count == 4 or shape < 0.65 else 3)


def _height(product: xr.Dataset, layout: CellLayout, columns: int, rows: int, bars: int) -> float:
    """Return the height in inches that the panels need, with their titles and colour bars."""
    if layout.kind == "rows":
        axis = layout.plane[0]
        each = np.clip(0.14 * len(axis.centres) + 0.8, 1.3, 6) if axis.is_named else 2.6
        return min(rows * float(each), 16)
    across = (figure_inches(product) - (0.4 if layout.globe else 0.55)) / columns - 0.1
    if layout.kind == "section":
        return rows * (min(0.6 * across, 3) + 0.4) + 0.15 + bars * _BAR_INCHES
    titles = 0.38 if across > 2.2 else 0.52
    return rows * (min(across * marks.shape_of(layout), _TALLEST) + titles) + bars * _BAR_INCHES


def _draw_group(product: xr.Dataset, layout: CellLayout, members: list[Member]) -> None:
    first = members[0][2]
    arrays = [field.on(layout, part) for _, part, field in members]
    colours = colours_for(
        arrays, first.units, first.centre, first.limits, diverging_colours(product)
    )
    for panel, part, field in members:
        if layout.kind == "rows":
            marks.draw_rows(panel, layout, part, field, colours.scale)
        elif marks.is_dotted(layout):
            marks.draw_stations(panel, layout, part, field, colours)
            has_room = inches_across(panel) > (4.5 if len(arrays[0]) > 12 else 2.5)
            if has_room and panel is panel.figure.axes[0]:
                marks.name_stations(panel, layout)
        elif layout.globe:
            marks.draw_map(panel, layout, part, field, colours)
        else:
            marks.draw_grid(panel, layout, part, field, colours)
    if layout.kind != "rows":
        add_colour_bar([panel for panel, _, _ in members], colours, first.quantity)


def _as_list(
    product: xr.Dataset, layout: CellLayout, fields: Sequence[Field], title: str, remark: str
) -> Sheet:
    """Draw one cell, with a row for each field and a panel for each quantity."""
    part, groups = layout.slices[0], dict[str, list[Field]]()
    for field in fields:
        groups.setdefault(field.quantity, []).append(field)
    title = ", ".join(filter(None, (title, part.title)))
    figure = new_figure(product, title, 0.3 * len(fields) + 0.45 * len(groups), remark)
    heights = [len(members) for members in groups.values()]
    drawn = figure.subplots(len(groups), squeeze=False, height_ratios=heights)[:, 0]
    for panel, members in zip(drawn, groups.values(), strict=True):
        scale = scale_for([field.on(layout, part) for field in members], members[0].units)
        for row, field in enumerate(members):
            nudge = 0.15 * bool(field.beside)
            marks.draw_estimates(panel, layout, part, field, scale, np.array([row]), nudge)
        names = [wrapped(field.title, 20 if is_narrow(product) else 50, 60) for field in members]
        panel.set_yticks(range(len(members)), names)
        panel.set_ylim(len(members) - 0.5, -0.5)
        marks.frame_values(panel, members[0], scale)
    return Sheet(figure)
