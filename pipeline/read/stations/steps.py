"""Known steps, from NGL's steps.txt and from the catalog."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.catalog.network import NetworkSource, StepDate
from pipeline.collection import Collection
from pipeline.messages import InputError, Kind, Notice, name_some, suggestion
from pipeline.read.files import InputFile, find_file
from pipeline.read.rules.cells import fields_of, lines_of
from pipeline.read.rules.names import station_key
from pipeline.read.stations.formats.ngl import day_of_ngl_date
from pipeline.text import read_text
from pipeline.time.epochs import date_range
from pipeline.time.timeline import ListedStep

_KINDS = {"1": "equipment", "2": "earthquake", "3": "software"}


def attach_steps(collection: Collection, source: NetworkSource, root: Path) -> Collection:
    """The collection with the steps that the catalog lists, beside those its files gave."""
    listed = source.steps
    if listed is None:
        return collection
    calendar = collection.timeline.calendar
    cells = _cells_by_station(collection)
    if (listed.path or listed.stations) and not cells:
        raise InputError(
            f"`steps: {{{'path' if listed.path else 'stations'}}}` needs named stations, and "
            "this data has none; list the steps under `steps: {dates}`"
        )

    by_station: dict[str, set[ListedStep]] = defaultdict(set)
    notices = []
    if listed.path:
        file = find_file(listed.path, root, source)
        in_file = read_step_file(file)
        for name in cells.keys() & in_file.keys():
            by_station[name] = {step for step in in_file[name] if step.kind in listed.kinds}
        if absent := [name for name in cells if name not in in_file]:
            notices.append(
                Notice(Kind.METHOD, f"{file.name} lists no steps for {name_some(absent)}.")
            )
    for name, dates in listed.stations.items():
        if station_key(name) not in cells:
            raise InputError(
                f"`steps: {{stations}}` names {name}, which is not among the stations read"
                + suggestion(name, cells)
            )
        by_station[station_key(name)] |= {_step(date, calendar) for date in dates}

    cell_steps = dict(collection.cell_steps)
    for name, steps in by_station.items():
        for cell in cells[name] if steps else ():
            cell_steps[cell] = tuple(sorted({*cell_steps.get(cell, ()), *steps}))
    common = {*collection.common_steps, *(_step(date, calendar) for date in listed.dates)}
    result = replace(collection, common_steps=tuple(sorted(common)), cell_steps=cell_steps)
    if listed.relaxation and not any(
        step.kind == "earthquake" for steps in (common, *cell_steps.values()) for step in steps
    ):
        text = "`steps: {relaxation}` does nothing, as no step is of the kind earthquake."
        notices.append(Notice(Kind.LEFT_OUT, text))
    return replace(result, notices=(*collection.notices, *notices))


def read_step_file(file: InputFile) -> dict[str, set[ListedStep]]:
    """The steps of each station in a file with NGL's columns: station, date, kind's code."""
    steps: dict[str, set[ListedStep]] = defaultdict(set)
    for number, line in enumerate(lines_of(read_text(file)), 1):
        fields = fields_of(line)
        if len(fields) < 2 or fields[0].startswith("#"):
            continue
        if not (len(fields[0]) <= 9 and re.match(r"\d+([-/.]\w|[A-Za-z]{3}|$)", fields[1])):
            continue  # a title or a footer
        try:
            step = ListedStep(day_of_ngl_date(fields[1]), _KINDS[fields[2]])
        except (ValueError, KeyError, IndexError):
            raise InputError(
                f"{file.name}, line {number}: {line[:60]!r} is not a station, a date and a code "
                "from 1 to 3, as in `ALBH 15SEP15 1`"
            ) from None
        steps[station_key(fields[0])].add(step)
    if not steps:
        raise InputError(
            f"{file.name}, which `steps: {{path}}` names, has no lines such as `ALBH 15SEP15 1`"
        )
    return dict(steps)


def _step(listed: StepDate, calendar: str) -> ListedStep:
    try:
        return ListedStep(date_range(listed.date, calendar)[0], listed.kind)
    except InputError as error:
        raise InputError(f"under `steps`, {error}") from None


def _cells_by_station(collection: Collection) -> dict[str, list[int]]:
    if "station" not in collection.sizes or "station_name" not in collection.geometry:
        return {}
    cells = np.arange(collection.n_cells).reshape(tuple(collection.sizes.values()))
    cells = np.moveaxis(cells, list(collection.sizes).index("station"), 0)
    names = collection.geometry["station_name"].to_numpy()
    return {station_key(name): own.ravel().tolist() for name, own in zip(names, cells, strict=True)}
