"""The figures that show all cells at once."""

from collections.abc import Callable
from dataclasses import replace

import xarray as xr

from pipeline.report.figures import rates
from pipeline.report.figures.decadal import decadal_change
from pipeline.report.figures.fields import Field, field_of
from pipeline.report.figures.paper import NothingToDraw
from pipeline.report.figures.sheet import Sheet, draw_fields
from pipeline.report.figures.velocities import velocities
from pipeline.report.layout import CellLayout
from pipeline.report.reading import (
    has_values,
    names_along,
)

LIKELY = 0.5  # the probability of a turnaround from which its date is shown
PATTERN_TITLES = {
    "steady_decline": "Steady decline",
    "decline_recovery": "Decline, recovery",
    "decline_recovery_decline": "Decline, recovery, decline",
    "other": "Any other course",
}


def turnaround(product: xr.Dataset, layout: CellLayout) -> Sheet:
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
        product, layout.as_rows(), fields, "turnaround and course of the level", remark
    )


def shares(product: xr.Dataset, layout: CellLayout) -> Sheet:
    if not has_values(product, "variability_share"):
        raise NothingToDraw("the product has no shares of the variability")
    layout, fields = layout.as_rows(), []
    for k, name in enumerate(names_along(product, "term")):
        # A proxy's few percent would vanish on the scale of the seasons.
        share = field_of(product, "variability_share", name, "Share", term=k)
        fields.append(replace(share, own_scale=True))
    remark = "The standard deviation of each term, in % of that of the observations."
    remark += " The scales differ." * (layout.kind != "single")
    return draw_fields(product, layout, fields, "shares of the variability", remark)


def ensemble(product: xr.Dataset, layout: CellLayout) -> Sheet:
    if not has_values(product, "ensemble_variance_share"):
        raise NothingToDraw("the product pools no ensemble")
    shares = rates.by_period(product, "ensemble_variance_share", "Share of the variance", None)
    remark = "The share of the trend's variance that lies between the ensemble's members."
    fields = [replace(share, limits=(0, 1)) for share in shares]
    return draw_fields(product, layout.as_rows(), fields, "uncertainty of the record", remark)


def steps(product: xr.Dataset, layout: CellLayout) -> Sheet:
    titles = {"n_found_steps": "Steps found", "n_screened": "Observations given no weight"}
    counts = {title: product[name] for name, title in titles.items() if name in product}
    fitted = product["trend"].notnull().any("period")
    fields = [
        Field(title=title, quantity="Number", units="", values=count.where(fitted), own_scale=True)
        for title, count in counts.items()
        if (count > 0).any()
    ]
    if not fields:
        raise NothingToDraw("no step was found, and no observation was screened")
    return draw_fields(product, layout.as_rows(), fields, "found steps and screened values")


def health(product: xr.Dataset, layout: CellLayout) -> Sheet:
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
    flagged = product["misfit"].clip(max=1)
    fields.append(
        Field(
            title="Misfit",
            quantity="Sound (0) or flagged (1)",
            units="",
            values=flagged,
            limits=(0, 1),
        )
    )
    remark = "A good fit has residuals of size 1 with no autocorrelation, and an R-hat near 1."
    return draw_fields(product, layout.as_rows(), fields, "health of the fit", remark)


TOPICS: dict[str, Callable[[xr.Dataset, CellLayout], Sheet]] = {
    "velocity": velocities,
    "trend": rates.trends,
    "linear_trend": rates.linear_trends,
    "acceleration": rates.accelerations,
    "decadal_change": decadal_change,
    "turnaround": turnaround,
    "shares": shares,
    "regression": rates.regression,
    "ensemble": ensemble,
    "steps": steps,
    "health": health,
}
