"""Where on the timeline each epoch of each file belongs, and what happens to repeats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError, Kind, Notice
from pipeline.read.grids.survey import Inventory
from pipeline.read.rules.overlaps import (
    advice_for_files,
    conflict,
    disagree,
    repeats_notice,
    winners_of,
)
from pipeline.read.rules.selection import time_span
from pipeline.store import CellStore
from pipeline.time.epochs import build_timeline, format_day
from pipeline.time.timeline import Timeline

UNUSED = -1
_STAMP_SLACK = 5.0  # days by which a stamp may lie outside the month it stands for


@dataclass(frozen=True)
class Placement:
    """The arrays run over the epochs of all parts, one part after another."""

    timeline: Timeline
    part: NDArray[np.intp]
    rows: NDArray[np.intp]  # UNUSED for an epoch that is left out or repeats another
    spares: NDArray[np.intp]  # numbers the repeats that must agree; otherwise UNUSED
    row_of_spare: NDArray[np.intp]
    notices: tuple[Notice, ...]


def place(survey: Inventory, overlap: str) -> Placement:
    epochs = [part.epochs for part in survey.parts]
    calendar = epochs[0].calendar
    days = np.concatenate([e.days for e in epochs])
    part = np.repeat(np.arange(len(epochs)), [len(e.days) for e in epochs])
    bounds = np.concatenate(
        [np.full((len(e.days), 2), np.nan) if e.bounds is None else e.bounds for e in epochs]
    )
    dated = np.isfinite(days)
    if not dated.any():
        raise InputError(f"{survey.parts[0].input.name} has no epochs")
    undated = f"{(~dated).sum()} epochs have no time and were left out."
    notices = [] if dated.all() else [Notice(Kind.LEFT_OUT, undated)]

    def timeline_of(used: NDArray[np.intp]) -> tuple[Timeline, NDArray[np.intp]]:
        if not used.size:
            span = [format_day(day, calendar) for day in (np.nanmin(days), np.nanmax(days))]
            raise InputError(f"`select: {{time}}` is outside the record, {' to '.join(span)}")
        try:
            return build_timeline(days[used], calendar, bounds[used], part[used])
        except InputError as error:
            raise InputError(f"{survey.parts[0].input.name}: {error}") from None

    first, end = time_span(survey.wanted_time, calendar)
    earliest, latest = np.fmin(days, bounds.min(axis=1)), np.fmax(days, bounds.max(axis=1))
    used = np.flatnonzero(
        dated & (latest >= first - _STAMP_SLACK) & (earliest < end + _STAMP_SLACK)
    )
    timeline, rows = timeline_of(used)
    selected = (timeline.days[rows] >= first) & (timeline.days[rows] < end)
    if not selected.all():
        used = used[selected]
        timeline, rows = timeline_of(used)

    winners = winners_of(rows, overlap)
    repeats = np.setdiff1d(np.arange(len(rows)), winners)
    all_rows, spares = np.full((2, len(days)), UNUSED)
    all_rows[used[winners]] = rows[winners]
    if repeats.size:
        example = format_day(timeline.days[rows[repeats[0]]], calendar)
        notices.append(repeats_notice(repeats.size, example, overlap))
    compared = repeats if overlap == "error" else repeats[:0]
    spares[used[compared]] = np.arange(compared.size)
    return Placement(timeline, part, all_rows, spares, rows[compared], tuple(notices))


def reconcile(store: CellStore, spare: CellStore, placement: Placement, survey: Inventory) -> None:
    """Check that repeats agree. A value in one copy and none in the other is no conflict."""
    rows = placement.row_of_spare
    for start, stop in store.ranges() if rows.size else ():
        values, repeats = store.read(start, stop), spare.read(start, stop)
        index, cell = np.nonzero(np.isnan(values[rows]) & ~np.isnan(repeats))
        values[rows[index], cell] = repeats[index, cell]
        differs = disagree(values[rows], repeats)
        if differs.any():
            raise _conflict(int(np.argmax(differs.any(axis=1))), placement, survey)
        if index.size:
            store.write(np.arange(len(values)), values, start)


def _conflict(spare: int, placement: Placement, survey: Inventory) -> InputError:
    row, timeline = placement.row_of_spare[spare], placement.timeline
    one, other = (
        placement.part[np.argmax(where)]
        for where in (placement.rows == row, placement.spares == spare)
    )
    first, second = survey.parts[one].input, survey.parts[other].input
    advice = first.advice if one == other else None
    if one != other and not survey.sizes:
        rows = placement.rows.copy()
        rows[placement.spares != UNUSED] = placement.row_of_spare
        advice = advice_for_files(rows[placement.part == one], rows[placement.part == other])
    date = format_day(timeline.days[row], timeline.calendar)
    return conflict((first.name, second.name), date, advice)
