"""Surveying a station before its fit: which steps it has, and which values to leave out.

Steps make good values look like outliers, and episodes look like steps. So the search and the
screening take turns until neither changes, each at the most probable hyperparameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import dlm
from dlm import paths
from dlm.arrays import Bools, Floats, Ints
from dlm.estimation.mode import most_probable
from dlm.steps.evidence import Evidence
from dlm.steps.search import Found, find_steps
from dlm.system import System
from pipeline.fitting.episodes import astray, dated, excursions
from pipeline.fitting.plan import Plan
from pipeline.fitting.series import Series, span_of, system_of
from pipeline.fitting.steps import cell_steps, found_components

MOST_SEARCHES = 4
MOST_SCREENINGS = 6  # after each search
MOST_SCREENED = 0.2  # Beyond this share of the values, it is the model that is wrong.
SETTLED = 0.002  # So small a share of new outliers does not call for another search.


@dataclass(frozen=True)
class Survey:
    """What holds for all the series of a station."""

    span: slice  # of the timeline; `found` counts its epochs from the start of this
    found: Found | None
    screened: Bools  # on the whole timeline

    @property
    def epochs(self) -> Ints:
        """The first epoch of each found step, on the whole timeline."""
        return self.span.start + self.found.epochs if self.found else np.zeros(0, np.int64)


def survey(plan: Plan, station: Sequence[Series]) -> Survey:
    """Search and screen the series of one station, as far as the plan asks."""
    entry, years = plan.entry, plan.timeline.years
    seen = np.any([np.isfinite(series.values) for series in station], axis=0)
    span = span_of(np.where(seen, 0.0, np.nan))
    ranges = entry.screen.against_fit if entry.screen else None
    state = Survey(span, None, np.zeros(len(seen), bool))
    for remaining in reversed(range(MOST_SEARCHES)):
        before = state
        if entry.steps and entry.steps.search:
            evidence = [_evidence(plan, series, state) for series in station]
            used = (seen & ~state.screened)[span]
            state = replace(state, found=find_steps(evidence, years[span], used, entry.steps.rate))
        if not remaining:
            break
        for _ in range(MOST_SCREENINGS):
            more = _suspects(plan, station, state, ranges) & seen & ~state.screened
            if not more.any() or (more | state.screened).sum() > MOST_SCREENED * seen.sum():
                break
            state = replace(state, screened=state.screened | more)
        if _is_settled(before, state, seen):
            break
    if state.found and len(state.epochs):
        values = np.array([series.values[span] for series in station])
        dates = [dated(values, state.screened[span], epoch) for epoch in state.found.epochs]
        state = replace(state, found=replace(state.found, epochs=np.array(dates)))
    # Without `against_fit`, an episode is only hidden from the search: a flood is data.
    return state if ranges else replace(state, screened=np.zeros(len(seen), bool))


def _is_settled(before: Survey, now: Survey, seen: Bools) -> bool:
    new = now.screened & ~before.screened
    touches_a_step = new[now.epochs].any() or new[now.epochs - 1].any()
    is_same = len(before.epochs) == len(now.epochs) and not touches_a_step
    return not now.found or (is_same and new.sum() <= SETTLED * seen.sum())


def _system(plan: Plan, series: Series, state: Survey, found: Ints) -> System:
    series = replace(series, values=np.where(state.screened, np.nan, series.values))
    listed = cell_steps(plan, series.steps, np.isfinite(series.values))
    return system_of(plan, series, state.span, [*listed.components, *found_components(plan, found)])


def _evidence(plan: Plan, series: Series, state: Survey) -> Evidence:
    """The noise is judged with the steps found so far, and those steps are then judged anew."""
    bare = _system(plan, series, state, state.epochs[:0])
    full = _system(plan, series, state, state.epochs) if len(state.epochs) else bare
    values = most_probable(full)
    return Evidence(bare if bare.free == full.free else full, values)


def _suspects(plan: Plan, station: Sequence[Series], state: Survey, ranges: float | None) -> Bools:
    """The components of a station come from one solution, so they lose an epoch together."""
    systems = [_system(plan, series, state, state.epochs) for series in station]
    suspect = np.zeros(len(state.screened), bool)
    if len(state.epochs):
        suspect[state.span] = _excursions(systems, state)
    for system in systems if ranges and not (suspect & ~state.screened).any() else ():
        suspect[state.span] |= astray(_residuals(system), ranges or np.inf)
    return suspect


def _excursions(systems: Sequence[System], state: Survey) -> Bools:
    times, sizes = systems[0].layout.axis.times, dict[int, Floats]()
    for k, system in enumerate(systems):
        fitted = dict(
            zip((c.name for c in system.layout.columns), system.basis[:, -1], strict=True)
        )
        for step in (part for part in system.frame.components if isinstance(part, dlm.Step)):
            size = sizes.setdefault(int(np.searchsorted(times, step.time)), np.zeros(len(systems)))
            size[k] += fitted[str(step.name)] / system.scale
    epochs = np.array(sorted(sizes))
    is_found = np.isin(epochs + state.span.start, state.epochs)
    return excursions(times, epochs, np.array([sizes[k] for k in epochs]), is_found)


def _residuals(system: System) -> Floats:
    """Least squares will do for a straight level, and has no red noise to absorb an episode."""
    if system.layout.is_static("signal"):
        return system.residuals
    mean = paths.mean(system, most_probable(system), paths.Wanted(("signal",)))
    return np.where(system.observed, system.y - mean.paths.series["signal"], np.nan)
