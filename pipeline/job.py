"""A data set that is read, prepared and checked: ready to be fitted by blocks."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dlm.parameters import ANOMALY_MESSAGE, looks_like_anomalies
from pipeline.catalog.entry import Entry
from pipeline.collection import Collection, Proxy
from pipeline.fitting.block import Block
from pipeline.fitting.cell import reason_not_to_fit
from pipeline.fitting.cleaning import NOT_POSITIVE
from pipeline.fitting.extras import extras_of
from pipeline.fitting.plan import Plan
from pipeline.fitting.series import Series
from pipeline.fitting.spoilt import spoilt_values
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

    def blocks(self) -> Iterator[Block]:
        collection, size = self.collection, self.block_size
        for start, stop in collection.values.ranges(size):
            values = collection.values.read(start, stop).T.copy()
            store = collection.uncertainties
            given = store.read(start, stop).T.copy() if store else None
            extras = extras_of(collection, start, stop)
            cells = [
                collection.unreadable.get(cell)
                or Series(
                    values[cell - start],
                    None if given is None else given[cell - start],
                    [proxy.of(cell) for proxy in self.proxies],
                    collection.steps_of(cell),
                    extras[cell - start],
                )
                for cell in range(start, stop)
            ]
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
    proxies, proxy_notices = proxies_by_season(collection, proxies_for)
    plan, model_notices = make_plan(entry, collection, proxies)
    _check_cells(plan, collection)
    collection = with_free_names(collection, plan)
    notices = (*collection.notices, *proxy_notices, *model_notices)
    job = Job(name, entry, dataclasses.replace(collection, notices=notices), proxies, plan)
    return job if regions is None else _with_regions(job, regions, proxies_for)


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


def _check_cells(plan: Plan, collection: Collection) -> None:
    """Refuse before any cluster starts, if nothing could come of it."""
    refused: Counter[str] = Counter()
    example, fittable, anomalous, not_positive = "", 0, 0, list[int]()
    for start, stop in collection.values.ranges():
        for cell, values in enumerate(collection.values.read(start, stop).T.copy(), start):
            if reason := reason_not_to_fit(plan, values):
                refused["unreadable" if cell in collection.unreadable else reason[0].name] += 1
                example = example or collection.unreadable.get(cell, reason[1])
            else:
                fittable += 1
                observed = values[np.isfinite(values)]
                if plan.entry.transform:
                    if (
                        observed.min() <= 0
                        and (bad := (observed <= 0) & ~spoilt_values(observed)).any()
                    ):
                        not_positive.append(int(bad.sum()))
                elif plan.relative_to_mean or plan.entry.percent:
                    observed = observed[~spoilt_values(observed)]
                    anomalous += looks_like_anomalies(observed.mean(), observed.std())
    if not fittable:
        counts = ", ".join(f"{count:,} {status}" for status, count in refused.items())
        raise InputError(f"no cell can be fitted ({counts}). {example}".strip())
    if 2 * len(not_positive) > fittable:
        raise InputError(NOT_POSITIVE.format(sum(not_positive)))
    if 2 * anomalous > fittable:
        for name in plan.relative_to_mean:
            raise InputError(ANOMALY_MESSAGE.format(name=name))
        if plan.entry.percent:
            raise InputError(
                "percentages are of the mean, but the mean is negative or near zero, as it is for "
                "anomalies; set `percent: false`"
            )
