"""Drops observations with absurd uncertainties, and outliers, and counts them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pipeline.catalog.network import Screen
from pipeline.collection import Collection
from pipeline.prepare.hampel import find_outliers
from pipeline.store import CellStore


def screen(collection: Collection, settings: Screen, scratch: Path | None = None) -> Collection:
    """The collection without its suspect observations; `counts["n_screened"]` has their number.

    The components of a station come from one solution, so they lose an epoch together.
    """
    store = CellStore(collection.values.n_epochs, collection.n_cells, scratch)
    epochs = np.arange(store.n_epochs)
    together = collection.n_components
    dropped = np.zeros(collection.n_cells, dtype=np.int32)
    n_observations = n_uncertain = 0

    for start, stop in store.ranges(together):
        values = collection.values.read(start, stop)
        observed = ~np.isnan(values)
        if settings.uncertainty_ratio and collection.uncertainties is not None:
            sds = collection.uncertainties.read(start, stop)
            _drop(values, _too_uncertain(sds, observed, settings.uncertainty_ratio), together)
            n_uncertain += int((observed & np.isnan(values)).sum())
        _drop(values, _outliers(collection, values, start, settings), together)
        n_observations += int(observed.sum())
        dropped[start:stop] = (observed & np.isnan(values)).sum(axis=0)
        store.write(epochs, values, start)

    notices = collection.notices
    if total := int(dropped.sum()):
        notices += (
            f"Screening dropped {total} of {n_observations} values: {n_uncertain} for their "
            f"uncertainty and {total - n_uncertain} as outliers.",
        )
    counts = {**collection.counts, "n_screened": dropped + collection.counts.get("n_screened", 0)}
    return replace(collection, values=store, counts=counts, notices=notices)


def _drop(values: NDArray[np.float64], suspect: NDArray[np.bool_], together: int) -> None:
    by_station = suspect.reshape(len(values), -1, together).any(axis=2)
    values[np.repeat(by_station, together, axis=1)] = np.nan


def _too_uncertain(
    sds: NDArray[np.float64], observed: NDArray[np.bool_], ratio: float
) -> NDArray[np.bool_]:
    suspect = np.zeros_like(observed)
    for column in np.flatnonzero(observed.any(axis=0)):
        own = sds[observed[:, column], column]
        suspect[observed[:, column], column] = own > ratio * np.median(own)
    return suspect


def _outliers(
    collection: Collection, values: NDArray[np.float64], start: int, settings: Screen
) -> NDArray[np.bool_]:
    suspect = np.zeros(values.shape, dtype=bool)
    if settings.threshold is None:
        return suspect
    timeline = collection.timeline
    for column, series in enumerate(values.T):
        rows = np.flatnonzero(~np.isnan(series))
        step_days = [step.day for step in collection.steps_of(start + column)]
        breaks = np.searchsorted(timeline.days[rows], step_days)
        suspect[rows, column] = find_outliers(
            timeline.years[rows], series[rows], breaks, settings.window, settings.threshold
        )
    return suspect
