"""Stations with arrows for their horizontal velocities."""

import numpy as np
import xarray as xr
from matplotlib.collections import EllipseCollection
from matplotlib.ticker import MaxNLocator

from pipeline.report.figures import marks
from pipeline.report.figures.fields import colours_for, field_of
from pipeline.report.figures.paper import INK, NothingToDraw, literal, new_figure
from pipeline.report.figures.sheet import Sheet, add_colour_bar
from pipeline.report.layout import Layout
from pipeline.report.units import scale_for

_LONGEST = 0.9  # inches
_ELLIPSE = 2.448  # standard deviations that hold 95 % in two dimensions


def velocities(product: xr.Dataset, layout: Layout) -> Sheet:
    parts = {part.title: part for part in layout.slices}
    if not layout.positions or not {"east", "north"} <= parts.keys():
        raise NothingToDraw(
            "velocities need stations with positions, and east and north components"
        )
    field = field_of(product, "trend", "", "Upward velocity", 0, period=0)
    means, sds = (
        np.column_stack([layout.on_plane(values, parts[name]) for name in ("east", "north")])
        for values in (field.values, product["trend_sd"].isel(period=0))
    )
    scale, places = scale_for(means, field.units), np.column_stack(layout.positions)
    known = np.isfinite(means + places).all(axis=1)
    if not known.any():
        raise NothingToDraw("no station has both an east and a north velocity")
    means, sds, places = means[known] / scale.factor, sds[known] / scale.factor, places[known]
    fastest = float(np.percentile(np.hypot(*means.T), 95)) or 1.0

    remark = "Arrows: horizontal velocity over the whole record, with 95 % ellipses."
    remark += " Black ring: the upward velocity is significant over the map." * ("up" in parts)
    height = float(np.clip(7.6 * marks.shape_of(layout), 3, 7.5)) + 0.9
    figure = new_figure(product, "velocities", height, f"{remark} {layout.remark}", 9.5)
    panel = figure.add_subplot()
    if "up" in parts:
        colours = colours_for([layout.on_plane(field.values, parts["up"])], field.units, 0)
        marks.draw_stations(panel, layout, parts["up"], field, colours)
        add_colour_bar([panel], colours, field.quantity, inset=True)
    else:
        panel.plot(*places.T, "o", color=INK, markersize=4)
        marks.frame_stations(panel, layout)
    per_inch = fastest / _LONGEST
    arrows = panel.quiver(
        *places.T, *means.T, scale=per_inch, scale_units="inches", width=0.003, color=INK, zorder=4
    )
    key = max(
        x for x in MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, fastest) if x <= fastest
    )
    panel.quiverkey(arrows, 0.13, 0.04, key, literal(f"{key:g} {scale.units}"), labelpos="N")
    marks.name_stations(panel, layout)

    # An arrow's tip is a place on the map plus a length on paper, so it needs the final layout.
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    pixels = panel.transData.transform(places) + means / per_inch * figure.dpi
    widths, heights = (2 * _ELLIPSE * sds / per_inch).T
    tips = panel.transData.inverted().transform(pixels)
    style = {"facecolors": "none", "edgecolors": INK, "linewidths": 0.6, "zorder": 4}
    ellipses = EllipseCollection(
        widths, heights, 0, units="inches", offsets=tips, offset_transform=panel.transData, **style
    )
    panel.add_collection(ellipses, autolim=False)
    return Sheet(figure, layout, [(panel, part) for part in layout.slices])
