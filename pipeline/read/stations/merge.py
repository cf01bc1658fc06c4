"""Puts the records of one station on the network's timeline."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError
from pipeline.read.rules.overlaps import conflict, disagree, winners_of
from pipeline.read.stations.record import Record
from pipeline.time.epochs import format_day
from pipeline.time.timeline import Timeline

Placed = tuple[Record, NDArray[np.intp]]  # with the timeline's row of each of its epochs
AGREEMENT_MM = 1e-3


def merged(
    placed: Sequence[Placed], timeline: Timeline, components: Sequence[str], overlap: str
) -> tuple[NDArray[np.float64], NDArray[np.float64], list[int]]:
    """Return the values and uncertainties of a station, and the rows that it holds twice.

    The arrays are shaped (time, components), or (time, 1) without components.
    """
    _check_origins([record for record, _ in placed])
    values, sds = np.full((2, len(timeline.days), max(1, len(components))), np.nan)
    repeats: set[int] = set()
    for column, component in enumerate(components or [None]):
        parts = [
            (record, rows, 0 if component is None else record.components.index(component))
            for record, rows in placed
            if component is None or component in record.components
        ]
        if not parts:
            continue
        rows = np.concatenate([rows for _, rows, _ in parts])
        given = np.concatenate([record.values[:, own] for record, _, own in parts])
        given_sds = np.concatenate([_sds(record)[:, own] for record, _, own in parts])
        part = np.repeat(np.arange(len(parts)), [len(rows) for _, rows, _ in parts])

        # A copy with no value yields to one that has a value, unless `overlap` names the winner.
        used = np.flatnonzero(~np.isnan(given) | (overlap != "error"))
        winners = used[winners_of(rows[used], overlap)]
        filled, record = rows[winners], parts[0][0]
        repeats.update(rows[np.setdiff1d(used, winners)].tolist())
        kept = winners[np.searchsorted(filled, rows[used])]
        differs = disagree(given[kept], given[used], AGREEMENT_MM * record.quantity.in_mm)
        if overlap == "error" and differs.any():
            at = np.argmax(differs)
            one, other = (parts[part[copy]][0] for copy in (kept[at], used[at]))
            day = format_day(timeline.days[rows[used[at]]], timeline.calendar)
            advice = one.advice if one is other else None
            raise conflict((one.file, other.file), f"{day} of station {record.station}", advice)
        known = given[winners][~np.isnan(given[winners])]
        zero = known[0] if record.from_first and len(known) else 0.0
        values[filled, column], sds[filled, column] = given[winners] - zero, given_sds[winners]
    return values, sds, sorted(repeats)


def _sds(record: Record) -> NDArray[np.float64]:
    if record.uncertainties is None:
        return np.full(record.values.shape, np.nan)
    return record.uncertainties


def _check_origins(records: Sequence[Record]) -> None:
    """Joining positions that count from different points would make a step that nobody listed."""
    if len(records) < 2:
        return
    at_zero = {
        record.days[0]: record
        for record in records
        if len(record.components) > 1 and len(record.days) and not record.values[0].any()
    }
    apart = list({record.origin: record for record in records}.values())
    for differing in (apart, list(at_zero.values())):
        if len(differing) > 1:
            raise InputError(
                f"{differing[0].file} and {differing[1].file} both hold station "
                f"{records[0].station}, but count its position from different origins; "
                "keep one of them in `path`"
            )
