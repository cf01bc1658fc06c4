"""A cell's steps as components."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import dlm
from dlm.arrays import Bools, Ints
from pipeline.fitting.plan import Plan
from pipeline.time.calendars import YEAR_DAYS
from pipeline.time.epochs import format_day
from pipeline.time.timeline import ListedStep


class Steps(NamedTuple):
    components: list[dlm.Model]  # named step_0, relaxation_0, step_1, ...
    days: list[float]
    notes: list[str]


def cell_steps(plan: Plan, steps: Sequence[ListedStep], observed: Bools) -> Steps:
    """Steps with no observation between them become one; those outside the record, none."""
    timeline, found = plan.timeline, Steps([], [], [])
    if not steps:
        return found
    days, years = timeline.days[observed], timeline.years[observed]
    groups: dict[int, list[ListedStep]] = {}
    for step in steps:
        groups.setdefault(int(np.searchsorted(days, step.day - 1e-6)), []).append(step)
    relaxation = plan.entry.steps and plan.entry.steps.relaxation
    year = YEAR_DAYS[timeline.calendar]
    for first, group in groups.items():
        dates = list(dict.fromkeys(format_day(step.day, timeline.calendar) for step in group))
        if not 0 < first < len(days):
            side = "before" if first == 0 else "after"
            found.notes.append(f"Steps with no data {side} them are left out: {', '.join(dates)}.")
            continue
        if len(dates) > 1:
            found.notes.append(f"Steps with no data between them are merged: {', '.join(dates)}.")
        k = len(found.days)
        found.days.append(group[0].day)
        found.components.append(dlm.Step(years[first], f"step_{k}"))
        quakes = [step.day for step in group if step.kind == "earthquake"]
        if relaxation and quakes:
            start = max(years[first] - (days[first] - quakes[0]) / year, years[first - 1])
            tau = relaxation.days / year
            found.components.append(dlm.Relaxation(start, tau, relaxation.form, f"relaxation_{k}"))
    return found


def found_components(plan: Plan, epochs: Ints) -> list[dlm.Model]:
    """Return a component for each step that the search found, named found_0, found_1, ..."""
    return [dlm.Step(plan.timeline.years[epoch], f"found_{k}") for k, epoch in enumerate(epochs)]
