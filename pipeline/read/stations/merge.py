"""Puts the records of one station on the network's timeline."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError
from pipeline.read.rules.packing import SINGLE_PRECISION
from pipeline.read.stations.record import Record
from pipeline.time.epochs import format_day
from pipeline.time.timeline import Timeline

Placed = tuple[Record, NDArray[np.intp]]  # with the timeline's row of each of its epochs
AGREEMENT_MM = 1e-3


def merged(
    placed: Sequence[Placed], timeline: Timeline, components: Sequence[str], overlap: str
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Values and uncertainties, shaped (time, components), or (time, 1) without components."""
    _check_origins([record for record, _ in placed])
    values, sds = np.full((2, len(timeline.days), max(1, len(components))), np.nan)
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

        valid = np.flatnonzero(~np.isnan(given))[:: -1 if overlap == "last" else 1]
        filled, first, inverse = np.unique(rows[valid], return_index=True, return_inverse=True)
        winners = valid[first]
        record = parts[0][0]
        tolerance = (0, AGREEMENT_MM) if record.quantity.in_mm else (SINGLE_PRECISION, 0)
        agree = np.isclose(given[valid], given[winners][inverse], *tolerance)
        if overlap == "error" and not agree.all():
            at = np.argmin(agree)
            files = dict.fromkeys(parts[part[i]][0].file for i in (winners[inverse[at]], valid[at]))
            day = format_day(timeline.days[rows[valid[at]]], timeline.calendar)
            raise InputError(
                f"station {record.station} has two different values for {day}, in "
                f"{' and '.join(files)}; set `overlap: first` or `overlap: last`"
            )
        zero = given[winners[0]] if record.from_first and len(winners) else 0.0
        values[filled, column], sds[filled, column] = given[winners] - zero, given_sds[winners]
    return values, sds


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
