"""Several seasons in one collection. Each keeps its own dates, for periods, steps and proxies."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.collection import Collection, Proxy, Season
from pipeline.messages import InputError, Kind, Notice
from pipeline.prepare.time_means import season_years, seasonal_means
from pipeline.store import CellStore
from pipeline.time.calendars import month_start

Loaded = tuple[tuple[Proxy, ...], tuple[str, ...]]


def all_seasons(
    monthly: Collection,
    seasons: Mapping[str, tuple[int, ...]],
    min_coverage: float,
    scratch: Path | None,
) -> Collection:
    """Return the seasons' means along a new first dimension, with an epoch for each year."""
    if "season" in {*monthly.sizes, *monthly.geometry.variables}:
        raise InputError("`aggregate: {seasons}` makes a dimension `season`, and the data has one")
    whole = np.concatenate([season_years(monthly.timeline, each) for each in seasons.values()])
    years = np.arange(whole.min(), whole.max() + 1)
    parts = [seasonal_means(monthly, s, min_coverage, scratch, years) for s in seasons.values()]
    first, n_cells = parts[0], monthly.n_cells
    bounds = month_start(12 * years[:, None] + [0, 12], first.timeline.calendar)
    in_input = np.any([part.timeline.in_input for part in parts], axis=0)
    middles = [part.timeline.years[0] - years[0] for part in parts]
    about_middle = {
        "long_name": "middle of the season, from the start of the year",
        "units": "year",
    }
    notice = Notice(Kind.METHOD, "A season belongs to the year in which its middle lies.")
    return replace(
        first,
        timeline=replace(
            first.timeline,
            days=bounds.mean(axis=1),
            years=years + 0.5,
            in_input=in_input,
            bounds=bounds,
        ),
        sizes={"season": len(parts), **monthly.sizes},
        geometry=first.geometry.assign_coords(
            season_name=("season", list(seasons), {"long_name": "name of the season"}),
            season_middle=("season", middles, about_middle),
        ),
        values=_side_by_side([part.values for part in parts], scratch),
        uncertainties=monthly.uncertainties
        and _side_by_side([part.uncertainties for part in parts if part.uncertainties], scratch),
        cell_steps=_repeated(monthly.cell_steps, n_cells, len(parts)),
        unreadable=_repeated(monthly.unreadable, n_cells, len(parts)),
        counts={name: np.tile(np.ravel(each), len(parts)) for name, each in monthly.counts.items()},
        drift=None if monthly.drift is None else np.tile(monthly.drift, len(parts)),
        seasons=tuple(Season(part.timeline, part.columns) for part in parts),
        notices=(*dict.fromkeys(each for part in parts for each in part.notices), notice),
    )


def proxies_by_season(collection: Collection, load: Callable[[Collection], Loaded]) -> Loaded:
    """Return the proxies that `load` gives, each averaged over the months of each cell's season."""
    if not collection.seasons:
        return load(collection)
    loaded = [load(part) for part in _each_season(collection)]
    n_cells, proxies = collection.n_cells // len(loaded), []
    for own in zip(*(found for found, _ in loaded), strict=True):
        firsts = np.cumsum([0, *(each.values.shape[1] for each in own[:-1])])
        variants = [
            first + (np.zeros(n_cells, int) if p.variant_of_cell is None else p.variant_of_cell)
            for first, p in zip(firsts, own, strict=True)
        ]
        values = np.hstack([each.values for each in own])
        proxies.append(replace(own[0], values=values, variant_of_cell=np.concatenate(variants)))
    return tuple(proxies), tuple(dict.fromkeys(each for _, notices in loaded for each in notices))


def _each_season(collection: Collection) -> Iterator[Collection]:
    size, n_epochs = collection.n_cells // len(collection.seasons), collection.values.n_epochs
    for k, season in enumerate(collection.seasons):
        values = CellStore(n_epochs, size)
        for start, stop in values.ranges():
            own = collection.values.read(k * size + start, k * size + stop)
            values.write(np.arange(n_epochs), own, start)
        yield replace(
            collection,
            timeline=season.timeline,
            columns=season.columns,
            values=values,
            sizes={dim: n for dim, n in collection.sizes.items() if dim != "season"},
            geometry=collection.geometry.drop_dims("season"),
        )


def _side_by_side(stores: Sequence[CellStore], scratch: Path | None) -> CellStore:
    n_epochs, n_cells = stores[0].n_epochs, stores[0].n_cells
    joined = CellStore(n_epochs, n_cells * len(stores), scratch)
    for k, store in enumerate(stores):
        for start, stop in store.ranges():
            joined.write(np.arange(n_epochs), store.read(start, stop), k * n_cells + start)
    return joined


def _repeated(by_cell: Mapping, n_cells: int, times: int) -> dict:
    return {k * n_cells + cell: value for k in range(times) for cell, value in by_cell.items()}
