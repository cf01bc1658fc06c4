"""A comparison as a page with a map, and as JSON."""

import json

import numpy as np
import xarray as xr

from pipeline.report.comparison import words
from pipeline.report.comparison.changes import Comparison
from pipeline.report.figures.fields import Field
from pipeline.report.figures.sheet import draw_fields
from pipeline.report.habits import styled
from pipeline.report.layout import layout_of
from pipeline.report.pictures import Picture, picture_of, plain_matplotlib
from pipeline.report.reading import period_titles
from pipeline.report.templates import rendered
from pipeline.report.units import shortened

MOST_ROWS = 100


def as_json(comparison: Comparison) -> str:
    return json.dumps(comparison.facts, indent=1) + "\n"


def as_page(comparison: Comparison) -> str:
    facts = comparison.facts
    return rendered(
        "comparison.html",
        title=shortened(comparison.cells.attrs["title"], 300),
        created=facts["created"],
        statements=list(words.statements(facts)),
        changes=list(words.changes(facts, MOST_ROWS)),
        picture=_picture(comparison) if np.isfinite(comparison.shifts).any() else None,
    )


def _picture(comparison: Comparison) -> Picture:
    product, status = styled(comparison.cells, "double", None), comparison.cells["status"]
    fields = [
        Field(
            title=title,
            quantity="New less old trend",
            units="sd",
            values=xr.DataArray(shifts.reshape(status.shape), dims=status.dims),
            significant=xr.DataArray(moved.reshape(status.shape), dims=status.dims),
            centre=0,
        )
        for title, shifts, moved in zip(
            period_titles(product), comparison.shifts, comparison.moved, strict=True
        )
    ]
    limit = comparison.facts["monte_carlo_limit_sd"]
    remark = f"A shift under {limit:.2g} sd may be Monte Carlo error; a map marks such cells."
    with plain_matplotlib():
        sheet = draw_fields(product, layout_of(product), fields, "shift of the trends", remark)
        return picture_of("shifts", "Shift of the trends", sheet.figure)
