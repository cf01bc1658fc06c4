"""Averaging before the fit: months, layers or columns, regions or bands, and seasons."""

from dataclasses import replace
from pathlib import Path

from pipeline.catalog.aggregate import Aggregate
from pipeline.collection import Collection
from pipeline.messages import Kind, Notice
from pipeline.prepare.columns import column_reduction
from pipeline.prepare.layers import layer_reduction
from pipeline.prepare.reduction import reduce_cells
from pipeline.prepare.regions import region_reduction, zonal_reduction
from pipeline.prepare.seasons import all_seasons
from pipeline.prepare.time_means import monthly_means, seasonal_means

UNCERTAINTY_NOTICE = Notice(
    Kind.METHOD,
    "The uncertainty of a mean is the mean of its members' uncertainties, "
    "as their errors are not taken to be independent.",
)


def aggregate(
    collection: Collection, settings: Aggregate, scratch: Path | None = None
) -> Collection:
    """Return the means that `settings` asks for, or the collection itself if it asks for none."""
    result, coverage = collection, settings.min_coverage
    if settings.monthly or settings.season or settings.seasons:
        result = monthly_means(result, coverage, scratch)
    for wanted, reduction in (
        (settings.layers, layer_reduction),
        (settings.columns, column_reduction),
        (settings.regions and not settings.keep_map, region_reduction),
        (settings.zonal, zonal_reduction),
    ):
        if wanted:
            result = reduce_cells(result, reduction(result, settings), coverage, scratch)
    # Seasons come last, so that the cells' offsets are found from all months.
    if settings.season:
        result = seasonal_means(result, settings.season, coverage, scratch)
    if settings.seasons:
        result = all_seasons(result, settings.seasons, coverage, scratch)
    if result is not collection and result.uncertainties is not None:
        result = replace(result, notices=(*result.notices, UNCERTAINTY_NOTICE))
    return result
