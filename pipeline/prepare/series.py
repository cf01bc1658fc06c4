"""From the screened cells to the series that are fitted."""

from pathlib import Path

from pipeline.catalog.entry import Entry
from pipeline.collection import Collection
from pipeline.prepare.aggregate import aggregate
from pipeline.prepare.pooling import pooled


def series_to_fit(collection: Collection, entry: Entry, scratch: Path | None) -> Collection:
    """Average the cells as `entry` asks. Each member of an ensemble is averaged by itself."""
    if entry.aggregate:
        collection = aggregate(collection, entry.aggregate, scratch)
    return pooled(collection, entry, scratch) if entry.member_dim else collection


def regions_beside_map(
    collection: Collection, entry: Entry, scratch: Path | None
) -> Collection | None:
    """Return the regions' series if `entry` keeps the map too. They come from the cells."""
    if not (entry.aggregate and entry.aggregate.keep_map):
        return None
    settings = entry.aggregate.model_copy(update={"keep_map": False, "zonal": False})
    return series_to_fit(collection, entry.model_copy(update={"aggregate": settings}), scratch)
