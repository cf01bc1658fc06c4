"""Stations of different spans as one collection."""

from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.network import NetworkSource
from pipeline.collection import Collection
from pipeline.messages import Kind, Notice, is_warning, name_some
from pipeline.read.rules.overlaps import repeats_notice
from pipeline.read.rules.sentinels import SentinelWatch
from pipeline.read.rules.uncertainty import repair_uncertainties
from pipeline.read.stations.merge import merged
from pipeline.read.stations.record import COMPONENTS, Record, Station
from pipeline.store import CellStore
from pipeline.time.epochs import build_timeline, format_day
from pipeline.time.timeline import Timeline

MOST_NOTICES = 20  # from single files; a large network would bury the others


def assemble(stations: list[Station], source: NetworkSource, scratch: Path | None) -> Collection:
    """Of stations whose records hold one quantity in one unit."""
    records = [record for station in stations for record in station.records]
    first = records[0]
    components = COMPONENTS if first.components else ()
    width = max(1, len(components))
    timeline, rows = _timeline(records)
    epochs = np.arange(len(timeline.days))
    values = CellStore(len(epochs), width * len(stations), scratch)
    # A model takes given uncertainties for all cells or for none.
    has_sds = all(record.uncertainties is not None for record in records)
    sds = CellStore(len(epochs), values.n_cells, scratch) if has_sds else None
    watch = SentinelWatch(first.codes)

    repeats: list[int] = []
    next_rows = iter(rows)
    for start, stop in values.ranges(width):
        series = [
            merged(
                [(r, next(next_rows)) for r in each.records], timeline, components, source.overlap
            )
            for each in stations[start // width : stop // width]
        ]
        block = np.hstack([own for own, _, _ in series])
        watch.see(block)
        repeats += [row for _, _, own in series for row in own]
        values.write(epochs, block, start)
        if sds is not None:
            sds.write(epochs, np.hstack([own for _, own, _ in series]), start)

    cells = [(station, name) for station in stations for name in components or [None]]
    steps = {
        cell: {s for r in station.records if name in (None, *r.components) for s in r.steps}
        for cell, (station, name) in enumerate(cells)
    }
    notices = [*_file_notices(records), *watch.notices(first.quantity.name)]
    if repeats:
        example = format_day(timeline.days[repeats[0]], timeline.calendar)
        notices.append(repeats_notice(len(repeats), example, source.overlap))
    counts = {}
    if sds is not None:
        name = source.uncertainty or "standard deviation"
        counts["n_bad_uncertainty"], repairs = repair_uncertainties(values, sds, name)
        notices += repairs
    elif any(record.uncertainties is not None for record in records):
        text = "Only some of the files have uncertainties, so none are used."
        notices.append(Notice(Kind.LEFT_OUT, text))
    if off_earth := [station.name for station in stations if abs(station.lat) > 90]:
        text = f"The latitude of {name_some(off_earth)} is impossible, and is not used."
        notices.append(Notice(Kind.LEFT_OUT, text))
    return Collection(
        name=first.quantity.name,
        units=first.units,
        timeline=timeline,
        sizes={"station": len(stations)} | ({"component": width} if components else {}),
        geometry=_geometry(stations, components),
        values=values,
        uncertainties=sds,
        long_name=first.quantity.long_name,
        cell_steps={cell: tuple(sorted(own)) for cell, own in steps.items() if own},
        unreadable={cell: why for cell, (own, _) in enumerate(cells) if (why := own.unreadable)},
        counts=counts,
        notices=tuple(notices),
    )


def _timeline(records: list[Record]) -> tuple[Timeline, list[NDArray[np.intp]]]:
    """The timeline of all records, and the rows on it of each."""
    calendar = records[0].calendar
    if records[0].quantity.in_mm:  # the readers of these formats stamp all files alike
        days = np.unique(np.concatenate([record.days for record in records]))
        timeline, rows = build_timeline(days, calendar)
        return timeline, [rows[np.searchsorted(days, record.days)] for record in records]

    # Stations may stamp the same month or day differently; most share their stamps.
    distinct = {record.days.tobytes(): record for record in records}
    lengths = [len(record.days) for record in distinct.values()]
    bounds = [
        np.full((len(record.days), 2), np.nan) if record.bounds is None else record.bounds
        for record in distinct.values()
    ]
    timeline, rows = build_timeline(
        np.concatenate([record.days for record in distinct.values()]),
        calendar,
        np.concatenate(bounds),
        sources=np.repeat(np.arange(len(lengths)), lengths),
    )
    rows_of = dict(zip(distinct, np.split(rows, np.cumsum(lengths)[:-1]), strict=True))
    return timeline, [rows_of[record.days.tobytes()] for record in records]


def _geometry(stations: list[Station], components: tuple[str, ...]) -> xr.Dataset:
    lat, lon = np.array([(station.lat, station.lon) for station in stations], dtype=float).T
    lon = np.where(np.abs(lon) <= 180, lon, (lon + 180) % 360 - 180)
    names = [station.name for station in stations]
    coords = {
        "station_name": ("station", names, {"long_name": "station name"}),
        "lat": (
            "station",
            np.where(np.abs(lat) <= 90, lat, np.nan),
            {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
        ),
        "lon": (
            "station",
            lon,
            {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
        ),
    }
    if any(sites := [station.site for station in stations]):
        coords["site_name"] = ("station", sites, {"long_name": "name of the site"})
    if components:
        coords["component_name"] = ("component", list(components), {"long_name": "direction"})
    return xr.Dataset(coords=coords)


def _file_notices(records: list[Record]) -> list[Notice]:
    notices = list(dict.fromkeys(notice for record in records for notice in record.notices))
    if len(notices) <= MOST_NOTICES:
        return notices
    notices.sort(key=lambda notice: not is_warning(notice))
    rest = f"There are {len(notices) - MOST_NOTICES} more such notices about single files."
    return [*notices[:MOST_NOTICES], Notice(notices[MOST_NOTICES].kind, rest)]
