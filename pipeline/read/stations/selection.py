"""The catalog's `select`, for a network."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pipeline.messages import InputError, Kind, Notice, name_some
from pipeline.read.rules.names import station_key
from pipeline.read.rules.selection import select_cells, split_time, time_span
from pipeline.read.stations.record import Record, Station


def select_stations(
    stations: list[Station], select: Mapping[str, Any]
) -> tuple[list[Station], list[Notice]]:
    """The chosen stations, cut to the chosen time; and notices."""
    span, rest = split_time(select)
    wanted = {key.lower(): value for key, value in rest.items()}
    for key in wanted.keys() & {"station", "station_name"}:
        wanted[key] = [station_key(name) for name in np.ravel(wanted[key])]
    notices = []
    unplaced = [station.name for station in stations if np.isnan(station.lat + station.lon)]
    if unplaced and wanted.keys() & {"lat", "lon", "latitude", "longitude"}:
        if len(unplaced) == len(stations):
            raise InputError("`select` needs the stations' positions; list them with `stations`")
        text = f"`select` leaves out {name_some(unplaced)}: no position is known."
        notices.append(Notice(Kind.LEFT_OUT, text))

    names = [station_key(station.name) for station in stations]
    coordinates = xr.Dataset(
        coords={
            "station": names,
            "station_name": ("station", names),
            "lat": ("station", [station.lat for station in stations]),
            "lon": ("station", [station.lon for station in stations]),
        }
    )
    kept, _, _, on_bounds = select_cells(coordinates, {"station": len(stations)}, wanted)
    notices += on_bounds
    chosen = [stations[number] for number in kept["station"]]
    if not any(station.records for station in chosen):
        raise InputError(f"no station of `select` can be read: {chosen[0].unreadable}")
    if span is not None:
        chosen = [
            replace(each, records=tuple(_during(one, span) for one in each.records))
            for each in chosen
        ]
    if not any(len(record.days) for station in chosen for record in station.records):
        raise InputError("`select` leaves no observations")
    return chosen, notices


def _during(record: Record, wanted: Any) -> Record:
    start, end = time_span(wanted, record.calendar)
    middles = record.days if record.bounds is None else record.bounds.mean(axis=1)
    middles = np.where(np.isnan(middles), record.days, middles)
    return record.at(np.flatnonzero((middles >= start) & (middles < end)))
