"""The figures that show all cells at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from pipeline.product.variables import MISFITS
from pipeline.report.figures.decadal import decadal_change
from pipeline.report.figures.fields import Field, field_of
from pipeline.report.figures.paper import NothingToDraw
from pipeline.report.figures.sheet import Sheet, draw_fields
from pipeline.report.figures.velocities import velocities
from pipeline.report.layout import Layout
from pipeline.report.reading import (
    difference_title,
    has_values,
    names_along,
    period_titles,
    rate_name,
    settings_of,
)

LIKELY = 0.5  # the probability of a turnaround from which its date is shown
MOST_ROWS = 40
PATTERN_TITLES = {
    "steady_decline": "Steady decline",
    "decline_recovery": "Decline, recovery",
    "decline_recovery_decline": "Decline, recovery, decline",
    "other": "Any other course",
}
_INTERVALS = "Estimates with 95 % intervals."


def trends(product: xr.Dataset, layout: Layout) -> Sheet:
    rate = 100 * settings_of(product).get("false_discovery_rate", 0.05)
    overall = f"significant with the false discovery rate held to {rate:g} % over the map"
    remark = {"stations": f"Black ring: {overall}.", "rows": _INTERVALS, "single": _INTERVALS}.get(
        layout.kind, f"Hatched: {overall}. Dotted: only cell by cell (95 %). Grey: no estimate."
    )
    name = rate_name(product, "trend")
    if lacking := int((product["trend"].notnull() & product[name].isnull()).any("period").sum()):
        remark += f" Fitted cells left out, as they have no percentages: {lacking:,}."
    return draw_fields(product, layout, _rates(product), "trends", remark)


def regression(product: xr.Dataset, layout: Layout) -> Sheet:
    pairs = list(zip(_rates(product), _rates(product, "regression_"), strict=True))
    title, layout = "DLM beside regression", _as_rows(layout, MOST_ROWS * len(layout.slices))
    remark = "Regression: (piecewise) linear, with AR(1) errors and the same proxies."
    if layout.kind in ("single", "rows"):
        key = "Circles: DLM. Squares: regression. Lines: 95 % intervals."
        fields = [replace(ours, beside=theirs) for ours, theirs in pairs]
        return draw_fields(product, layout, fields, title, f"{key} {remark}")
    ours, theirs = pairs[-1 if "trend_difference" in product else 0]
    assert ours.interval
    assert theirs.interval
    ratio = (ours.interval[1] - ours.interval[0]) / (theirs.interval[1] - theirs.interval[0])
    fields = [
        replace(ours, title="DLM", significance=None),
        replace(theirs, title="Regression"),
        Field(
            "DLM minus regression", "Difference", ours.units, ours.values - theirs.values, centre=0
        ),
        Field(
            "Width of the 95 % interval", "DLM / regression", "", ratio.where(np.isfinite(ratio))
        ),
    ]
    return draw_fields(product, layout, fields, f"{title}. {ours.title}", remark)


def turnaround(product: xr.Dataset, layout: Layout) -> Sheet:
    if not has_values(product, "turnaround_year"):
        raise NothingToDraw("the level has a turnaround in no cell")
    likely = product["turnaround_prob"] >= LIKELY
    date = field_of(product, "turnaround_year", "Date of the turnaround", "Year")
    assert date.interval
    lower, upper = (end.where(likely) for end in date.interval)
    fields = [replace(date, values=date.values.where(likely), interval=(lower, upper), units="")]
    chances = [field_of(product, "turnaround_prob", "A turnaround", "Probability")]
    for k, name in enumerate(names_along(product, "pattern")):
        title = PATTERN_TITLES.get(name, name)
        chances.append(field_of(product, "pattern_prob", title, "Probability", pattern=k))
    fields = fields * bool(likely.any()) + [replace(field, limits=(0, 1)) for field in chances]
    remark = (
        f"A date is shown where a turn from decline to rise has a probability of {LIKELY} or more."
    )
    return draw_fields(
        product, _as_rows(layout), fields, "turnaround and course of the level", remark
    )


def shares(product: xr.Dataset, layout: Layout) -> Sheet:
    if not has_values(product, "variability_share"):
        raise NothingToDraw("the product has no shares of the variability")
    layout, fields = _as_rows(layout), []
    for k, name in enumerate(names_along(product, "term")):
        # A proxy's few percent would vanish on the seasons' scale; spaces keep the scales apart.
        quantity = "Share" + " " * (0 if layout.kind == "single" else k)
        fields.append(field_of(product, "variability_share", name, quantity, term=k))
    remark = "The standard deviation of each term, in % of that of the observations."
    remark += " The scales differ." * (layout.kind != "single")
    return draw_fields(product, layout, fields, "shares of the variability", remark)


def health(product: xr.Dataset, layout: Layout) -> Sheet:
    # Fixed scales, so that a strong colour means a poor fit and not just the worst of good ones.
    wanted = (
        ("residual_sd", "Size of the residuals", "Root mean square", 1, (0.7, 1.3)),
        ("residual_autocorrelation", "Residual autocorrelation", "Lag 1", 0, (-0.3, 0.3)),
        ("rhat", "Convergence", "R-hat", None, (1, 1.05)),
    )
    fields = [
        replace(field_of(product, name, title, quantity, centre), limits=limits)
        for name, title, quantity, centre, limits in wanted
        if has_values(product, name)
    ]
    misfit = product["misfit"]
    failed = 0 * misfit + np.bitwise_count(misfit.fillna(0).to_numpy().astype(np.uint8))
    fields.append(Field("Misfit", "Checks failed", "", failed, limits=(0, len(MISFITS))))
    remark = "A good fit has residuals of size 1 with no autocorrelation, and an R-hat near 1."
    return draw_fields(product, _as_rows(layout), fields, "health of the fit", remark)


def _rates(product: xr.Dataset, prefix: str = "") -> list[Field]:
    fields = [
        field_of(product, rate_name(product, f"{prefix}trend"), title, "Trend", 0, period=k)
        for k, title in enumerate(period_titles(product))
    ]
    if "trend_difference" in product:
        name = rate_name(product, f"{prefix}trend_difference")
        fields.append(field_of(product, name, difference_title(product), "Trend", 0))
    return fields


def _as_rows(layout: Layout, most: int = MOST_ROWS) -> Layout:
    """A few stations are better listed than mapped, as a list has room for intervals."""
    if layout.kind != "stations" or len(layout.plane[0].centres) * len(layout.slices) > most:
        return layout
    return replace(layout, kind="rows", positions=None)


TOPICS: dict[str, Callable[[xr.Dataset, Layout], Sheet]] = {
    "velocity": velocities,
    "trend": trends,
    "decadal_change": decadal_change,
    "turnaround": turnaround,
    "shares": shares,
    "regression": regression,
    "health": health,
}
