"""Blocks of cells: what a worker is given, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from dlm.system import NoVariation, TooFewObservations
from pipeline.fitting.cell import Series, fit_cell, reason_not_to_fit
from pipeline.fitting.companions import companion_findings
from pipeline.fitting.health import health_findings
from pipeline.fitting.plan import Plan
from pipeline.fitting.terms import parameter_findings, term_findings
from pipeline.fitting.trends import Findings, level_findings, turnaround_findings
from pipeline.product.variables import Status, declare

# Each takes a fitted cell and yields product variables.
FINDINGS = (level_findings, turnaround_findings, term_findings, parameter_findings, health_findings)
MISSING_INTEGER = -1


@dataclass(frozen=True)
class Block:
    start: int  # the number of its first cell
    cells: Sequence[Series | str]  # a series, or why the cell could not be read

    def halves(self) -> tuple["Block", "Block"]:
        half = len(self.cells) // 2
        return Block(self.start, self.cells[:half]), Block(self.start + half, self.cells[half:])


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
    """One bad cell never stops the others."""
    records = blank_records(plan, len(block.cells))
    fields = {name: records[name] for name in records.dtype.names or ()}
    notes: list[str] = []
    with threadpool_limits(1), np.errstate(all="ignore"):
        for k, series in enumerate(block.cells):
            status, note, findings = _outcome(plan, series)
            notes.append(note)
            findings += [*_given(plan, series), ("status", status)]
            for name, value in findings:
                if name in fields:
                    field = fields[name]
                    field[k] = value[: field.shape[1]] if field.shape[1] > 1 else value
    return BlockResult(records, notes)


def failed_block(plan: Plan, block: Block, reason: str) -> BlockResult:
    result = fit_block(plan, Block(block.start, [reason] * len(block.cells)))
    for k, series in enumerate(block.cells):
        result.records["n_obs"][k] = dict(_given(plan, series))["n_obs"]
    return result


def _outcome(plan: Plan, series: Series | str) -> tuple[Status, str, list[tuple[str, Any]]]:
    if isinstance(series, str):
        return Status.failed, series, []
    if reason := reason_not_to_fit(plan, series.values):
        return *reason, []
    try:
        cell = fit_cell(plan.of_season(series.extras.season), series)
        findings = [finding for find in FINDINGS for finding in find(cell)]
        findings += companion_findings(cell, series.values)
    except TooFewObservations as error:
        return Status.too_few, str(error), []
    except NoVariation as error:
        return Status.constant, str(error), []
    except ValueError as error:
        return Status.failed, str(error), []
    except Exception as error:
        return Status.failed, f"{type(error).__name__}: {error}", []
    if not np.isfinite(dict(findings)["trend"][:2, 0]).all():
        return Status.failed, "The fit lost its precision: the trend is not finite.", []
    return Status.ok if cell.fit.converged else Status.not_converged, " ".join(cell.notes), findings


def _given(plan: Plan, series: Series | str) -> Findings:
    if isinstance(series, str):
        yield "n_obs", 0
        return
    yield "n_obs", np.isfinite(series.values).sum()
    yield "observation", series.values[plan.kept_epochs]
    if series.uncertainties is not None:
        yield "observation_uncertainty", series.uncertainties[plan.kept_epochs]
