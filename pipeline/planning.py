"""From an entry and its data to a `Plan`, with every check that can be made before fitting."""

import re
from collections.abc import Sequence
from typing import Any

import dlm
from dlm.axis import make_axis
from dlm.frame import lay_out
from dlm.layout import Layout
from dlm.priors import Prior
from dlm.steps.search import MOST_STEPS
from dlm.turning import PATTERNS
from pipeline.catalog.entry import OPERATIONAL_KEYS, Entry
from pipeline.catalog.model import ModelSpec
from pipeline.catalog.presets import DEFAULT_PRESET, with_preset
from pipeline.collection import Collection, Proxy
from pipeline.fitting.language import build_method, build_model, setting
from pipeline.fitting.plan import End, Plan, ProxyTerm, regressions
from pipeline.fitting.spans import period_trends
from pipeline.fitting.variables import QUANTILES, REPLICATES, taken_names
from pipeline.messages import InputError, suggestion
from pipeline.read.stations.network import is_gnss
from pipeline.time.calendars import YEAR_DAYS, month_of
from pipeline.time.epochs import date_range, epoch_of, format_day
from pipeline.time.timeline import Timeline

SUB_DAILY = 0.6  # days between epochs, below which a series can show the daily cycle
SUB_DAILY_ADVICE = (
    "There are several values a day, and the model has no daily cycle. The fit is slow, and a "
    "trend gains nothing from them: average with `aggregate: {monthly: true}`."
)


def make_plan(
    entry: Entry, collection: Collection, proxies: Sequence[Proxy]
) -> tuple[Plan, list[str]]:
    """The plan, and notices about the model."""
    timeline, method = collection.timeline, entry.method or entry.model.method
    if len(timeline.days) < 2:
        raise InputError("no cell can be fitted: the record has a single epoch")
    # Merged records are given the uncertainty of their mean.
    given = collection.members or collection
    has_uncertainties = given.uncertainties is not None or bool(entry.records)
    try:
        terms = _proxy_terms(entry, proxies)
        columns = regressions(terms, [proxy.of(0) for proxy in proxies])
        model, layout, free = _laid_out(entry.model, method, columns, timeline, has_uncertainties)
        if free == ["sigma_slow_noise"] and entry.model.slow_noise[0].sigma is None:
            # Who gives every other parameter wants nothing estimated, so no slow noise.
            model, layout, free = _laid_out(
                entry.model, "fixed", columns, timeline, has_uncertainties
            )
        estimator = build_method(entry.model, method)
    except ValueError as error:
        raise InputError(f"model: {error}") from None
    _check_method(entry, method, free)
    notices = _check_blocks(layout, terms, has_uncertainties)
    # A preset's harmonics are left out of annual data as a matter of course.
    if entry.model.harmonics != ModelSpec.model_validate(with_preset(entry.model.preset)).harmonics:
        notices += [notice for block in layout.blocks for notice in block.notices]
    if timeline.step * YEAR_DAYS[timeline.calendar] < SUB_DAILY and not _has_daily_cycle(layout):
        notices.append(SUB_DAILY_ADVICE)
    plan = Plan(
        _for_workers(entry),
        timeline,
        model,
        estimator,
        terms,
        _periods(entry, timeline),
        "percent" if entry.transform else collection.units,
        has_uncertainties,
        _labels(entry, collection, layout, terms, free),
        _parameters(layout),
        tuple(
            name for name in free if getattr(layout.slots[name].value, "relative_to", "") == "mean"
        ),
        cell_timeout=entry.cell_timeout,
        has_drift=collection.drift is not None,
        seasons=tuple((s.timeline, _periods(entry, s.timeline)) for s in collection.seasons),
    )
    _check_names(plan)
    if is_gnss(collection) and entry.model.preset == DEFAULT_PRESET and not entry.model.power_law:
        notices.append(
            f"These are GNSS positions, and `{DEFAULT_PRESET}` has no power-law noise; "
            "for velocities, set `model: gnss`."
        )
    return plan, [*notices, *_period_notices(plan)]


def _laid_out(
    spec: ModelSpec,
    method: str,
    proxies: list[dlm.Model],
    timeline: Timeline,
    has_uncertainties: bool,
) -> tuple[dlm.Model, Layout, list[str]]:
    """Return the model, its layout with the `proxies`, and the names of its free parameters."""
    model, axis = (
        build_model(spec, method, YEAR_DAYS[timeline.calendar]),
        make_axis(timeline.years, timeline.step),
    )
    parts = dlm.Model([model, *proxies]).components
    layout = lay_out([part.given(has_uncertainties, axis) for part in parts], axis)
    return (
        model,
        layout,
        [name for name, slot in layout.slots.items() if isinstance(slot.value, Prior)],
    )


def _has_daily_cycle(layout: Layout) -> bool:
    return any(block.period and block.period < 2 / 365 for block in layout.blocks)


def _for_workers(entry: Entry) -> Entry:
    """Paths may hold credentials, and moving a file must not cost its checkpoints."""
    steps = entry.steps and entry.steps.model_copy(update={"path": None})
    unset = dict.fromkeys(["download", "stations", "title", "report", *OPERATIONAL_KEYS])
    output = entry.output.model_copy(update={"format": "netcdf"})
    files: dict[str, Any] = {"path": (), "storage_options": {}, "proxies": (), "steps": steps}
    return entry.model_copy(update={**unset, **files, "output": output})


def _proxy_terms(entry: Entry, proxies: Sequence[Proxy]) -> tuple[ProxyTerm, ...]:
    drift, names = entry.model.drift, [proxy.name for proxy in proxies]
    for name in drift.keys() - set(names):
        raise ValueError(f"`drift` names `{name}`, which is no proxy{suggestion(name, names)}")
    terms = []
    for proxy in proxies:
        sigma = setting(drift.get(proxy.name)) if proxy.drift or proxy.name in drift else 0.0
        # A drifting proxy's name becomes part of a variable's name.
        name = proxy.name if sigma == 0 else re.sub(r"\W", "_", proxy.name, flags=re.ASCII)
        terms.append(ProxyTerm(name, sigma, proxy.modulate, proxy.standardized))
    return tuple(terms)


def _check_blocks(layout: Layout, terms: Sequence[ProxyTerm], has_uncertainties: bool) -> list[str]:
    """Returns the notices."""
    noises = [block for block in layout.blocks if block.is_noise]
    if not any(block.slots or has_uncertainties for block in noises):
        raise InputError("model: it has no noise; add `white_noise: {}` or `ar: {}`")
    for term in terms:
        namesakes = [block for block in layout.blocks if block.name == term.name]
        if term.name == "steps" or len(namesakes) > 1 + 2 * term.modulate:
            raise InputError(
                f"the proxy `{term.name}` has the name of a term of the model; rename it"
            )
    notices = []
    if has_uncertainties and not any(block.name == "white" for block in noises):
        notices.append("The uncertainties are not used in the fit: the model has no `white_noise`.")
    return notices


def _check_method(entry: Entry, method: str, free: list[str]) -> None:
    if method == "fixed" and free:
        raise InputError(f"model: the method is fixed, so give a value to {', '.join(free)}")
    constraints = entry.model.mle.constraints
    if constraints and method != "mle":
        raise InputError("model: `mle.constraints` need `method: mle`; otherwise use `bounds`")
    for name in constraints.keys() - set(free):
        raise InputError(f"model: `{name}` is constrained, but is not free{suggestion(name, free)}")


def _periods(entry: Entry, timeline: Timeline) -> dict[str, tuple[End, End]]:
    return {name: _period(timeline, name, ends) for name, ends in entry.periods.items()}


def _period(timeline: Timeline, name: str, ends: tuple[str, str]) -> tuple[End, End]:
    try:
        middles = [sum(date_range(text, timeline.calendar)) / 2 for text in ends]
    except InputError as error:
        raise InputError(f"periods.{name}: {error}") from None
    if middles[0] >= middles[1]:
        raise InputError(
            f"periods.{name}: its start, {ends[0]}, must come before its end, {ends[1]}"
        )
    found = []
    for text, middle in zip(ends, middles, strict=True):
        epoch = epoch_of(timeline, text)
        day, calendar = timeline.days[epoch], timeline.calendar
        # Stamps lie anywhere in their month or year, so those count whole.
        asked, nearest = month_of([middle, day], calendar)
        if timeline.days[0] <= middle <= timeline.days[-1]:
            beyond = 0.0
        elif timeline.sampling == "monthly":
            beyond = (asked - nearest) / 12
        elif timeline.sampling == "annual":
            beyond = asked // 12 - nearest // 12
        else:
            beyond = (middle - day) / YEAR_DAYS[calendar]
        found.append(End(epoch, float(timeline.years[epoch] + beyond)))
    return found[0], found[1]


def _period_notices(plan: Plan) -> list[str]:
    days, calendar = plan.timeline.days, plan.timeline.calendar
    record = " to ".join(format_day(day, calendar) for day in days[[0, -1]])
    possible = period_trends(plan, slice(0, len(days))).rows
    return [
        f"The period `{name}` has no trend: it must hold two epochs of the record ({record}), "
        "and end no more than a year outside it."
        for row, name in enumerate(plan.periods, 1)
        if row not in possible
    ]


def _labels(
    entry: Entry,
    collection: Collection,
    layout: Layout,
    terms: Sequence[ProxyTerm],
    free: list[str],
) -> dict[str, tuple[Any, ...]]:
    proxies = {term.name for term in terms}
    n_steps = max(map(len, map(collection.steps_of, [0, *collection.cell_steps])))
    parts = [block.name for block in layout.blocks if block.columns and not block.is_noise]
    n_found = MOST_STEPS if entry.steps and entry.steps.search else 0
    is_lone = collection.n_cells == 1
    return {
        "period": ("full", *entry.periods),
        "proxy": tuple(c.name for b in layout.blocks if b.name in proxies for c in b.columns),
        "harmonic": tuple(
            b.columns[0].name.removesuffix("_cos") for b in layout.blocks if b.period
        ),
        "term": tuple(dict.fromkeys([*parts, *(["steps"] if n_steps or n_found else [])])),
        "record": collection.members.names if collection.members and entry.records else (),
        "pattern": PATTERNS,
        "parameter": tuple(free),
        "quantile": QUANTILES,
        "step": tuple(range(n_steps)),
        "found_step": tuple(range(n_found)),
        "draw": tuple(range(entry.output.draws or (entry.model.mcmc.paths if is_lone else 0))),
        "replicate": tuple(range(REPLICATES if is_lone else 0)),
    }


def _parameters(layout: Layout) -> dict[str, bool]:
    found = {name: slot.is_scale for name, slot in layout.slots.items()}
    for block in layout.blocks:
        found |= dict.fromkeys(block.derived(dict.fromkeys(layout.slots, 0.0)), False)
    return found


def _check_names(plan: Plan) -> None:
    names = taken_names(plan)
    for name in plan.parameters:
        if names.count(name) > 1:
            raise InputError(f"model: the name `{name}` is taken by the product; choose another")
