"""From the series of one station, or one cell of a grid, to their product variables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dlm.clock import OutOfTime, time_limit
from dlm.frame import TooFewObservations
from dlm.system import NoVariation
from pipeline.fitting.cautions import caution_of
from pipeline.fitting.cell import fit_cell, reason_not_to_fit
from pipeline.fitting.cleaning import Cleaned, cleaned
from pipeline.fitting.companions import companion_findings
from pipeline.fitting.health import health_findings
from pipeline.fitting.plan import Plan
from pipeline.fitting.series import Series
from pipeline.fitting.sources import record_findings
from pipeline.fitting.survey import Survey, survey
from pipeline.fitting.terms import parameter_findings, season_findings, term_findings
from pipeline.fitting.trends import level_findings, turnaround_findings
from pipeline.fitting.variables import Status

TIMED_OUT = (
    "It took longer than `cell_timeout`; raise that, or average the series or simplify the model."
)

# Each takes a fitted cell and yields product variables.
FINDINGS = (
    parameter_findings,  # first, since its replicates need the most memory and leave none in use
    level_findings,
    turnaround_findings,
    term_findings,
    season_findings,
    health_findings,
    companion_findings,
    record_findings,
)


@dataclass
class _Progress:
    """How far one series has come. Once its status is not ok, nothing more is done with it."""

    status: Status = Status.ok
    notes: list[str] = field(default_factory=list)
    findings: dict[str, Any] = field(default_factory=dict)
    ready: Cleaned | None = None

    def stop(self, status: Status, note: str) -> None:
        self.status, self.ready = status, None
        self.notes += [note] if note else []

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """One bad cell never stops the others."""
        try:
            yield
        except OutOfTime:
            self.stop(Status.failed, TIMED_OUT)
        except TooFewObservations as error:
            self.stop(Status.too_few, str(error))
        except NoVariation as error:
            self.stop(Status.constant, str(error))
        except ValueError as error:
            self.stop(Status.failed, str(error))
        except Exception as error:
            self.stop(Status.failed, f"{type(error).__name__}: {error}")


def fit_station(plan: Plan, station: Sequence[Series | str]) -> list[tuple[str, dict[str, Any]]]:
    """Return the note and the product variables of each series. Text says why one was not read."""
    plan = plan.of_season(next((s.extras.season for s in station if not isinstance(s, str)), 0))
    with time_limit(plan.cell_timeout):
        cells = [_prepared(plan, series) for series in station]
        live, surveyed = [cell for cell in cells if cell.ready], None
        if plan.entry.is_surveyed and live:
            surveyed = _surveyed(plan, live)
        for component, cell in enumerate(cell for cell in live if cell.ready):
            with cell.guarded():
                _fit(plan, cell, surveyed, component)
    return [(" ".join(cell.notes), {**cell.findings, "status": cell.status}) for cell in cells]


def _prepared(plan: Plan, series: Series | str) -> _Progress:
    cell = _Progress()
    if isinstance(series, str):
        cell.findings["n_obs"] = 0
        cell.stop(Status.failed, series)
        return cell
    if not plan.entry.transform:  # Otherwise these would not be in the product's units.
        cell.findings |= _observations(plan, series)
    n_obs = np.count_nonzero(np.isfinite(series.values))
    cell.findings |= {"n_obs": n_obs, "n_screened": series.extras.n_screened}
    reason = reason_not_to_fit(plan.entry, plan.timeline, series.values)
    if not reason:
        with cell.guarded():
            ready = cell.ready = cleaned(plan, series)
            cell.notes += ready.notes
            reason = (
                reason_not_to_fit(plan.entry, plan.timeline, ready.series.values)
                if ready.notes
                else None
            )
    if reason:
        cell.stop(*reason)
    return cell


def _surveyed(plan: Plan, cells: Sequence[_Progress]) -> Survey | None:
    """If one component cannot be fitted, the others are surveyed without it."""
    with suppress(Exception):
        return survey(plan, [cell.ready.series for cell in cells if cell.ready])
    for cell in cells:
        with cell.guarded():
            survey(plan, [cell.ready.series] if cell.ready else [])
    rest = [cell.ready.series for cell in cells if cell.ready]
    try:
        return survey(plan, rest) if rest else None
    except Exception as error:
        for cell in cells:
            cell.stop(Status.failed, f"The search for steps and outliers failed: {error}")
        return None


def _fit(plan: Plan, progress: _Progress, surveyed: Survey | None, component: int) -> None:
    assert progress.ready
    series, screened = progress.ready.series, progress.ready.spoilt
    found = _observations(plan, series) if plan.entry.transform or plan.entry.member_dim else {}
    if surveyed:
        screened = screened | (surveyed.screened & np.isfinite(series.values))
        series = replace(series, values=np.where(screened, np.nan, series.values))
    cell = fit_cell(plan, series, surveyed, component)
    found |= {name: value for find in FINDINGS for name, value in find(cell)}
    if not np.isfinite(found["trend"][:2, 0]).all():
        raise ValueError("The fit lost its precision: the trend is not finite.")
    progress.findings |= found | {
        "screened": screened[plan.kept_epochs],
        "n_obs": len(cell.observations),
        "n_screened": series.extras.n_screened + np.count_nonzero(screened),
        "geometric_mean": progress.ready.geometric_mean,
        "caution": caution_of(cell, bool(progress.ready.notes)),
    }
    progress.notes += cell.notes
    progress.status = Status.ok if cell.fit.converged else Status.not_converged


def _observations(plan: Plan, series: Series) -> dict[str, Any]:
    found = {"observation": series.values[plan.kept_epochs]}
    if series.uncertainties is not None:
        found["observation_uncertainty"] = series.uncertainties[plan.kept_epochs]
    return found
