"""Blocks of cells: what a worker is given, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from pipeline.fitting.plan import Plan
from pipeline.fitting.series import Series
from pipeline.fitting.station import fit_station
from pipeline.fitting.together import fit_together
from pipeline.fitting.variables import declare

MISSING_INTEGER = -1


@dataclass(frozen=True)
class Block:
    start: int  # the number of its first cell
    cells: Sequence[Series | str]  # a series, or why the cell could not be read
    together: int = 1  # So many neighbours are one station's components, and are never parted.

    @property
    def can_be_halved(self) -> bool:
        return len(self.cells) > self.together

    def halves(self) -> tuple["Block", "Block"]:
        half = len(self.cells) // (2 * self.together) * self.together
        second = Block(self.start + half, self.cells[half:], self.together)
        return replace(self, cells=self.cells[:half]), second


@dataclass(frozen=True)
class BlockResult:
    records: NDArray[np.void]  # for each cell, a field of shape (parts, *dims) for each variable
    notes: Sequence[str]


def joined(results: Sequence[BlockResult]) -> BlockResult:
    notes = [note for result in results for note in result.notes]
    return BlockResult(np.concatenate([result.records for result in results]), notes)


def blank_records(plan: Plan, count: int) -> NDArray[np.void]:
    variables = declare(plan)
    fields = [(v.name, v.dtype, (v.parts, *map(plan.size_of, v.dims))) for v in variables]
    records = np.empty(count, fields)
    for variable in variables:
        records[variable.name] = np.nan if variable.dtype.startswith("f") else MISSING_INTEGER
    return records


def fit_block(plan: Plan, block: Block) -> BlockResult:
    """Fit each cell of a block. One bad cell never stops the others."""
    records = blank_records(plan, len(block.cells))
    fields = {name: records[name] for name in records.dtype.names or ()}
    notes, is_done = [""] * len(records), np.zeros(len(records), bool)
    with _libraries().limit(limits=1), np.errstate(all="ignore"):
        for places, findings in fit_together(plan, block.cells if block.together == 1 else ()):
            is_done[places] = True
            _store(fields, places, findings)
        for first in range(0, len(records), block.together):
            if not is_done[first]:
                station = block.cells[first : first + block.together]
                for k, (note, findings) in enumerate(fit_station(plan, station), first):
                    notes[k] = note
                    _store(fields, k, findings)
    return BlockResult(records, notes)


def _store(fields: dict[str, Any], places: Any, findings: dict[str, Any]) -> None:
    """Store the findings of one cell, or of several that have their own last axis."""
    for name in findings.keys() & fields.keys():
        field, value = fields[name], findings[name]
        if (parts := field.shape[1]) > 1:
            value = value[:parts]
        if not isinstance(places, int) and np.ndim(value) > field.ndim - 1 - (parts == 1):
            value = np.moveaxis(value, -1, 0).reshape(-1, *field.shape[1:])
        field[places] = value


def failed_block(plan: Plan, block: Block, reason: str) -> BlockResult:
    result = fit_block(plan, Block(block.start, [reason] * len(block.cells)))
    for k, series in enumerate(block.cells):
        if not isinstance(series, str):
            result.records["n_obs"][k] = np.isfinite(series.values).sum()
    return result


@cache
def _libraries() -> Any:
    """Finding the loaded libraries takes as long as several cells, so it is done once."""
    return ThreadpoolController()
