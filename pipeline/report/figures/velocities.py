"""Stations with arrows for their horizontal velocities."""

import numpy as np
import xarray as xr
from matplotlib.collections import EllipseCollection
from matplotlib.ticker import MaxNLocator

from dlm.arrays import Floats
from pipeline.report.axes import geographic
from pipeline.report.figures import marks
from pipeline.report.figures.basemap import draw_basemap
from pipeline.report.figures.fields import colours_for, field_of
from pipeline.report.figures.paper import INK, TYPE, NothingToDraw, is_narrow, literal, new_figure
from pipeline.report.figures.sheet import Sheet, add_colour_bar, map_credit
from pipeline.report.habits import figure_inches
from pipeline.report.layout import CellLayout
from pipeline.report.maps.projection import MapFrame
from pipeline.report.units import scale_for

_LONGEST = 0.11  # the length of a fast station's arrow, as a part of the map's width
_ELLIPSE = 2.448  # standard deviations that hold 95 % in two dimensions
_NUDGE = 1e-3  # degrees; a step short enough to give a direction on the map


def velocities(product: xr.Dataset, layout: CellLayout) -> Sheet:
    parts = {part.title: part for part in layout.slices}
    if not (layout.globe and layout.kind == "stations" and {"east", "north"} <= parts.keys()):
        raise NothingToDraw(
            "velocities need stations with positions, and east and north components"
        )
    frame, field = (
        layout.globe.frame,
        field_of(product, "trend", "", "Upward velocity", 0, period=0),
    )
    means, sds = (
        field.times
        * np.column_stack([layout.on_plane(values, parts[name]) for name in ("east", "north")])
        for values in (field.values, product["trend_sd"].isel(period=0))
    )
    scale, places = scale_for(means, field.units), marks.station_places(layout)
    known = np.isfinite(means + places).all(axis=1)
    if not known.any():
        raise NothingToDraw("no station has both an east and a north velocity")
    means, sds, places = means[known] / scale.factor, sds[known] / scale.factor, places[known]
    east, north = (each[known] for each in _compass(product, frame))
    fastest = float(np.percentile(np.hypot(*means.T), 95)) or 1.0
    stretch = _LONGEST * frame.size[0] / fastest
    arrows = means[:, :1] * east + means[:, 1:] * north

    remark = "Arrows: horizontal velocity over the whole record, with 95 % ellipses."
    remark += " Crossed: the upward velocity is not significant." * ("up" in parts)
    height = min((figure_inches(product) - 0.5) * marks.shape_of(layout), 5.4) + 0.7
    remark = " ".join(filter(None, (remark, layout.remark, map_credit(layout))))
    figure = new_figure(product, "velocities", height, remark)
    panel = figure.add_subplot()
    if "up" in parts:
        colours = colours_for([field.on(layout, parts["up"])], field.units, 0)
        marks.draw_stations(panel, layout, parts["up"], field, colours)
        add_colour_bar([panel], colours, field.quantity)
    else:
        panel.plot(*places.T, "o", color=INK, markersize=2.5, zorder=3)
        draw_basemap(panel, layout.globe, fill_land=True)
    drawn = panel.quiver(
        *places.T, *arrows.T, scale=1 / stretch, scale_units="x", width=0.003, color=INK, zorder=4
    )
    ticks = MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, fastest)
    key = max(tick for tick in ticks if tick <= fastest)
    label = literal(f"{key:g} {scale.units}")
    panel.quiverkey(drawn, 0.17, 0.04, key, label, labelsep=0.04, fontproperties={"size": TYPE})
    ellipses = EllipseCollection(
        2 * _ELLIPSE * stretch * sds[:, 0],
        2 * _ELLIPSE * stretch * sds[:, 1],
        np.degrees(np.arctan2(east[:, 1], east[:, 0])),
        units="xy",
        offsets=places + stretch * arrows,
        offset_transform=panel.transData,
        facecolors="none",
        edgecolors=INK,
        linewidths=0.4,
        zorder=4,
    )
    panel.add_collection(ellipses, autolim=False)
    if not is_narrow(product) or len(places) <= 12:
        marks.name_stations(panel, layout)
    return Sheet(figure, layout, [(panel, part) for part in layout.slices])


def _compass(product: xr.Dataset, frame: MapFrame) -> tuple[Floats, Floats]:
    """Return which way east and north point on the map at each station, as unit vectors."""
    lon, lat = (np.asarray(geographic(product, kind), float) for kind in ("longitude", "latitude"))
    lat = lat.clip(-90 + 2 * _NUDGE, 90 - 2 * _NUDGE)
    north = np.subtract(frame.to_paper(lon, lat + _NUDGE), frame.to_paper(lon, lat)).T
    # A world map shears its edges, where arrows are easier to read against the page's own north.
    if frame.kind == "world":
        north = np.tile([0.0, 1.0], (len(lon), 1))
    north /= np.linalg.norm(north, axis=1, keepdims=True)
    return north[:, ::-1] * [1, -1], north
