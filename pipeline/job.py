"""A data set that is read, prepared and checked: ready to be fitted by blocks."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.catalog.entry import Entry
from pipeline.collection import Collection, Proxy
from pipeline.fitting.block import Block
from pipeline.fitting.census import Census, census_of, refuse_if_hopeless
from pipeline.fitting.extras import extras_of
from pipeline.fitting.plan import Plan
from pipeline.fitting.series import Series
from pipeline.messages import InputError
from pipeline.planning import make_plan
from pipeline.prepare.screen import screen
from pipeline.prepare.seasons import proxies_by_season
from pipeline.prepare.series import regions_beside_map, series_to_fit
from pipeline.product.names import with_free_names
from pipeline.read.dispatch import read
from pipeline.read.proxies.loading import Loaded, load_proxies
from pipeline.read.rules.constants import with_constant_cells
from pipeline.simulated import simulated_collection

BLOCK_VALUES = 16_000  # epochs times cells: about a second of work
FEWEST_BLOCKS = 16


@dataclass(frozen=True)
class Job:
    name: str
    entry: Entry
    collection: Collection
    proxies: Sequence[Proxy]
    plan: Plan
    n_fittable: int
    regional: "Job | None" = None  # the regions beside a map, which share its plan

    @property
    def n_series(self) -> int:
        """How many series `blocks` yields: the cells, and then any regions beside them."""
        return self.collection.n_cells + (self.regional.n_series if self.regional else 0)

    @property
    def block_size(self) -> int:
        """It does not depend on the cluster, so that any rerun finds its checkpoints."""
        collection = self.collection
        usual = min(
            BLOCK_VALUES // collection.values.n_epochs, collection.n_cells // FEWEST_BLOCKS, 64
        )
        return -(-(self.entry.block_size or max(usual, 1)) // self.together) * self.together

    @property
    def together(self) -> int:
        """How many consecutive cells share their steps and their screened epochs."""
        return self.collection.n_components if self.entry.is_surveyed else 1

    def block(self, start: int, stop: int) -> Block:
        """Return the cells from `start` up to `stop`."""
        collection, store = self.collection, self.collection.uncertainties
        values = collection.values.read(start, stop).T.copy()
        given = store.read(start, stop).T.copy() if store else None
        cells = [
            collection.unreadable.get(cell)
            or Series(
                values=values[cell - start],
                uncertainties=None if given is None else given[cell - start],
                proxies=[proxy.of(cell) for proxy in self.proxies],
                steps=collection.steps_of(cell),
                extras=extras,
            )
            for cell, extras in enumerate(extras_of(collection, start, stop), start)
        ]
        return Block(start, cells, self.together)

    def blocks(self) -> Iterator[Block]:
        collection, size = self.collection, self.block_size
        for start, stop in collection.values.ranges(size):
            cells = self.block(start, stop).cells
            for first in range(0, len(cells), size):
                yield Block(start + first, cells[first : first + size], self.together)
        for block in self.regional.blocks() if self.regional else ():
            yield dataclasses.replace(block, start=collection.n_cells + block.start)


def load_job(name: str, entry: Entry, root: Path, scratch: Path | None = None) -> Job:
    collection = simulated_collection(entry) if entry.simulate else read(entry, root, scratch)
    return make_job(
        name, entry, collection, lambda of: load_proxies(entry.proxies, root, of), scratch
    )


def make_job(
    name: str,
    entry: Entry,
    collection: Collection,
    proxies_for: Callable[[Collection], Loaded],
    scratch: Path | None = None,
) -> Job:
    collection = with_constant_cells(collection, entry.constant_cells, _averages_cells(entry))
    if entry.screen:
        collection = screen(collection, entry.screen, scratch)
    regions = regions_beside_map(collection, entry, scratch)
    collection = series_to_fit(collection, entry, scratch)
    census = Census()
    for values in collection.values.tables():
        census.add(census_of(values, entry, collection.timeline))
    job = planned_job(name, entry, collection, proxies_for, census)
    return job if regions is None else _with_regions(job, regions, proxies_for)


def planned_job(
    name: str,
    entry: Entry,
    collection: Collection,
    proxies_for: Callable[[Collection], Loaded],
    census: Census,
) -> Job:
    """Return the job of a `collection` that is ready to be fitted, and has that `census`."""
    proxies, proxy_notices = proxies_by_season(collection, proxies_for)
    plan, model_notices = make_plan(entry, collection, proxies)
    refuse_if_hopeless(census, plan, list(collection.unreadable.values()))
    collection = with_free_names(collection, plan)
    notices = (*collection.notices, *proxy_notices, *model_notices)
    return Job(
        name=name,
        entry=entry,
        collection=dataclasses.replace(collection, notices=notices),
        proxies=proxies,
        plan=plan,
        n_fittable=census.fittable,
    )


def _with_regions(
    job: Job, regions: Collection, proxies_for: Callable[[Collection], Loaded]
) -> Job:
    if "region" in {*job.collection.sizes, *job.collection.geometry.variables}:
        raise InputError("`aggregate: {keep_map}` makes a dimension `region`, and the data has one")
    proxies, _ = proxies_by_season(regions, proxies_for)
    regions = with_free_names(regions, job.plan)
    notices = tuple(dict.fromkeys([*job.collection.notices, *regions.notices]))
    return dataclasses.replace(
        job,
        collection=dataclasses.replace(job.collection, notices=notices),
        regional=dataclasses.replace(job, collection=regions, proxies=proxies),
    )


def _averages_cells(entry: Entry) -> bool:
    return bool(entry.aggregate and (entry.aggregate.regions or entry.aggregate.zonal))
