"""The mean series of groups of cells, in bounded memory."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.collection import Collection
from pipeline.prepare.balanced import BalancedMean, Floats
from pipeline.store import CellStore
from pipeline.time.timeline import ListedStep, Timeline

BATCH_VALUES = 2_000_000  # read at a time
OVERLAP_VALUES = 8_000_000  # in the normal equations of one group
ROUNDING = 1e-9


@dataclass(frozen=True)
class Group:
    cells: NDArray[np.intp]
    weights: Floats


@dataclass(frozen=True)
class GroupMean:
    values: Floats
    uncertainties: Floats | None
    steps: tuple[ListedStep, ...]
    n_thin: int  # epochs left out for their coverage
    n_untied: int  # epochs left out because the members' records do not overlap


@dataclass(frozen=True)
class _Part:
    """Some members of a group, with their series."""

    group: Group
    values: Floats  # (time, members)
    uncertainties: Floats | None


def group_means(
    collection: Collection, groups: Iterable[Group], min_coverage: float
) -> Iterator[GroupMean]:
    phases = _phases(collection.timeline)
    size = max(1, BATCH_VALUES // collection.values.n_epochs)
    for batch in _batches(groups, size):
        if len(batch[0].cells) > size:
            yield _mean(collection, _streamed(collection, batch[0], size), phases, min_coverage)
            continue
        for part in _read(collection, batch):
            yield _mean(collection, [part].__iter__, phases, min_coverage)


def group_sums(collection: Collection, groups: Iterable[Group]) -> Iterator[GroupMean]:
    """Yield weighted sums. A sum that lacks a member is missing, and never just smaller."""
    for batch in _batches(groups, max(1, BATCH_VALUES // collection.values.n_epochs)):
        for part in _read(collection, batch):
            weights, sds = part.group.weights, part.uncertainties
            values = part.values @ weights
            steps = {s for cell in part.group.cells for s in collection.cell_steps.get(cell, ())}
            yield GroupMean(
                values,
                None if sds is None else np.where(np.isnan(values), np.nan, sds @ weights),
                tuple(sorted(steps)),
                n_thin=int((np.isnan(values) & ~np.isnan(part.values).all(axis=1)).sum()),
                n_untied=0,
            )


def _mean(
    collection: Collection,
    parts: Callable[[], Iterator[_Part]],
    phases: NDArray[np.intp],
    min_coverage: float,
) -> GroupMean:
    present, total, spread = np.zeros((3, collection.values.n_epochs))
    whole = 0.0  # the weight of the members that have any data
    own_steps: set[frozenset[ListedStep]] = set()
    for part in parts():
        observed, weights = ~np.isnan(part.values), part.group.weights
        present += observed @ weights
        total += np.where(observed, part.values, 0) @ weights
        if part.uncertainties is not None:
            spread += np.where(observed, part.uncertainties, 0) @ weights
        whole += weights[observed.any(axis=0)].sum()
        if collection.cell_steps:
            cells = part.group.cells[observed.any(axis=0)].tolist()
            own_steps |= {frozenset(collection.cell_steps.get(cell, ())) for cell in cells}

    shared = frozenset.intersection(*own_steps) if own_steps else frozenset()
    covered = (present > 0) & (present >= (min_coverage - ROUNDING) * whole)
    divisor = np.where(covered, present, np.nan)
    if len(own_steps) <= 1 and (present[covered] >= (1 - ROUNDING) * whole).all():
        values = total / divisor
    else:
        known = {step.day for step in (*shared, *collection.common_steps)}
        values = _balanced(
            lambda: (_cut_at_steps(collection, part, known) for part in parts()), phases, covered
        )
    return GroupMean(
        values,
        None if collection.uncertainties is None else spread / divisor,
        tuple(sorted(shared)),
        n_thin=int(((present > 0) & ~covered).sum()),
        n_untied=int((covered & np.isnan(values)).sum()),
    )


def _balanced(
    members: Callable[[], Iterator[tuple[Floats, Floats]]],
    phases: NDArray[np.intp],
    covered: NDArray[np.bool_],
) -> Floats:
    """Each time of year is solved apart, so that members may differ in their seasonal cycles."""
    by_phase = BalancedMean(*phases.shape)
    for values, weights in members():
        by_phase.add(_by_phase(values, phases), weights)
    means = by_phase.solve(np.append(covered, False)[phases])

    # A member that is never seen at some time of year would leave a notch in the seasonal cycle.
    notches = BalancedMean(1, len(phases))
    for values, weights in members():
        offsets = _by_phase(values, phases) - means[:, :, None]
        count = (~np.isnan(offsets)).sum(axis=1)
        notches.add((np.nansum(offsets, axis=1) / np.where(count, count, np.nan))[None], weights)
    means += np.nan_to_num(notches.solve(np.isfinite(means).sum(axis=1)[None] > 0)).T

    series = np.empty(len(covered) + 1)
    series[phases] = means
    return np.where(covered, series[:-1], np.nan)


def _cut_at_steps(collection: Collection, part: _Part, known: set[float]) -> tuple[Floats, Floats]:
    """A member counts as a new one after each step of its own, which so stays out of the mean."""
    if not collection.cell_steps:
        return part.values, part.group.weights
    pieces, weights = [], []
    for series, cell, weight in zip(
        part.values.T, part.group.cells.tolist(), part.group.weights, strict=True
    ):
        days = sorted({step.day for step in collection.cell_steps.get(cell, ())} - known)
        stretch = np.searchsorted(days, collection.timeline.days, side="right")
        for number in np.unique(stretch):
            pieces.append(np.where(stretch == number, series, np.nan))
            weights.append(weight)
    return np.column_stack(pieces), np.array(weights)


def _phases(timeline: Timeline) -> NDArray[np.intp]:
    """The epochs of each time of year, as rows padded with one past the last epoch."""
    n_epochs = len(timeline.years)
    longest = max(1, min(256, OVERLAP_VALUES // n_epochs))
    n_phases = 12 if timeline.step > 1 / 13 else max(12, -(-n_epochs // longest))
    phase = np.floor(timeline.years % 1 * n_phases + 1e-6).astype(int) % n_phases
    if timeline.step > 0.9:
        phase[:] = 0
    rows = [np.flatnonzero(phase == number) for number in np.unique(phase)]
    width = max(map(len, rows))
    return np.array([np.pad(row, (0, width - len(row)), constant_values=n_epochs) for row in rows])


def _by_phase(values: Floats, phases: NDArray[np.intp]) -> Floats:
    return np.vstack([values, np.full(values.shape[1], np.nan)])[phases]


def _batches(groups: Iterable[Group], size: int) -> Iterator[list[Group]]:
    """Consecutive groups with up to `size` members between them, or one larger group."""
    batch: list[Group] = []
    n_members = 0
    for group in groups:
        if batch and n_members + len(group.cells) > size:
            yield batch
            batch, n_members = [], 0
        batch.append(group)
        n_members += max(1, len(group.cells))
    if batch:
        yield batch


def _streamed(collection: Collection, group: Group, size: int) -> Callable[[], Iterator[_Part]]:
    def parts() -> Iterator[_Part]:
        for start in range(0, len(group.cells), size):
            some = slice(start, start + size)
            yield from _read(collection, [Group(group.cells[some], group.weights[some])])

    return parts


def _read(collection: Collection, groups: list[Group]) -> Iterator[_Part]:
    cells = np.unique(np.concatenate([group.cells for group in groups]))
    values = gather(collection.values, cells)
    sds = None if collection.uncertainties is None else gather(collection.uncertainties, cells)
    for group in groups:
        columns = np.searchsorted(cells, group.cells)
        yield _Part(group, values[:, columns], None if sds is None else sds[:, columns])


def gather(store: CellStore, cells: NDArray[np.intp]) -> Floats:
    """Return the series of the sorted `cells`, shaped (time, cells)."""
    series = np.empty((store.n_epochs, len(cells)))
    for start, stop in store.ranges():
        low, high = np.searchsorted(cells, [start, stop])
        if high > low:
            series[:, low:high] = store.read(start, stop)[:, cells[low:high] - start]
    return series
