"""The figures of rates: trends, linear trends, accelerations, and the regression's trends."""

from dataclasses import replace

import numpy as np
import xarray as xr

from pipeline.report.figures import marks
from pipeline.report.figures.fields import Field, field_of
from pipeline.report.figures.paper import NothingToDraw
from pipeline.report.figures.sheet import Sheet, draw_fields
from pipeline.report.layout import MOST_ROWS, CellLayout
from pipeline.report.reading import (
    difference_title,
    discovery_percent,
    has_values,
    period_titles,
    rate_name,
)


def trends(product: xr.Dataset, layout: CellLayout) -> Sheet:
    remark, name = _key(product, layout), rate_name(product, "trend")
    if name != "trend":
        lacking = int((product["trend"].notnull() & product[name].isnull()).any("period").sum())
        remark += f" Fitted cells left out, as they have no percentages: {lacking:,}." * bool(
            lacking
        )
    return draw_fields(product, layout, _trends(product), "trends", remark)


def linear_trends(product: xr.Dataset, layout: CellLayout) -> Sheet:
    if not has_values(product, "linear_trend"):
        raise NothingToDraw("the product has no `linear_trend`; fit it again to get one")
    linear = rate_name(product, "linear_trend")
    pairs = zip(
        by_period(product, linear.removeprefix("linear_"), "Trend"),
        by_period(product, linear, "Trend"),
        strict=True,
    )
    title, layout = "trend beside linear trend", layout.as_rows(MOST_ROWS * len(layout.slices))
    if layout.kind in ("single", "rows"):
        key = "Circles: trend (end minus start). Squares: linear trend. Lines: 95 % intervals."
        fields = [replace(ends, beside=line) for ends, line in pairs]
        return draw_fields(product, layout, fields, title, key)
    fields = [
        replace(field, title=f"{name} · {field.title}")
        for pair in pairs
        for name, field in zip(("Trend", "Linear trend"), pair, strict=True)
    ]
    key = "Trend: the level's end minus its start. Linear trend: the slope of a straight line."
    return draw_fields(product, layout, fields, title, f"{key} {_key(product, layout)}", abreast=2)


def accelerations(product: xr.Dataset, layout: CellLayout) -> Sheet:
    if not has_values(product, "acceleration"):
        raise NothingToDraw("the product has no `acceleration`; fit it again to get one")
    layout = layout.as_rows(MOST_ROWS * len(layout.slices))
    fields = by_period(product, "acceleration", "Acceleration")
    meaning = _key(product, layout)
    if fields[0].significant is None:
        fields = [replace(field, significant=_excludes_zero(field)) for field in fields]
        meaning = _key(product, layout, "the 95 % interval includes zero")
    remark = f"Twice the quadratic coefficient of a parabola through the period. {meaning}"
    return draw_fields(product, layout, fields, "acceleration", remark)


def regression(product: xr.Dataset, layout: CellLayout) -> Sheet:
    pairs = list(zip(_trends(product), _trends(product, "regression_"), strict=True))
    title, layout = "DLM beside regression", layout.as_rows(MOST_ROWS * len(layout.slices))
    remark = "Regression: (piecewise) linear, with AR(1) errors and the same proxies."
    if layout.kind in ("single", "rows"):
        key = "Circles: DLM. Squares: regression. Lines: 95 % intervals."
        fields = [replace(ours, beside=theirs) for ours, theirs in pairs]
        return draw_fields(product, layout, fields, title, f"{key} {remark}")
    ours, theirs = pairs[-1 if "trend_difference" in product else 0]
    assert ours.interval
    assert theirs.interval
    ratio = (ours.interval[1] - ours.interval[0]) / (theirs.interval[1] - theirs.interval[0])
    plain = replace(ours, significant=None, interval=None)
    fields = [
        replace(plain, title="DLM"),
        replace(theirs, title="Regression"),
        replace(
            plain,
            title="DLM minus regression",
            quantity="Difference",
            values=ours.values - theirs.values,
        ),
        Field(
            title="Width of the 95 % interval",
            quantity="DLM / regression",
            units="",
            values=ratio.where(np.isfinite(ratio)),
        ),
    ]
    return draw_fields(product, layout, fields, f"{title}. {ours.title}", remark)


def by_period(
    product: xr.Dataset, name: str, quantity: str, centre: float | None = 0
) -> list[Field]:
    return [
        field_of(product, name, title, quantity, centre, period=k)
        for k, title in enumerate(period_titles(product))
    ]


def _trends(product: xr.Dataset, prefix: str = "") -> list[Field]:
    fields = by_period(product, rate_name(product, f"{prefix}trend"), "Trend")
    if "trend_difference" in product:
        name = rate_name(product, f"{prefix}trend_difference")
        fields.append(field_of(product, name, difference_title(product), "Trend", 0))
    return fields


def _excludes_zero(field: Field) -> xr.DataArray:
    assert field.interval
    return (field.interval[0] > 0) | (field.interval[1] < 0)


def _key(product: xr.Dataset, layout: CellLayout, doubt: str = "") -> str:
    """Say what the marks on a figure of rates mean."""
    if layout.kind in ("single", "rows"):
        return "Lines: 95 % intervals."
    doubt = (
        doubt or f"not significant, at a false discovery rate of {discovery_percent(product):g} %"
    )
    return f"{'Crossed' if marks.is_dotted(layout) else 'Hatched'}: {doubt}. Grey: no estimate."
