"""From files of stations, in any known format, to a collection."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.catalog.network import NetworkSource
from pipeline.collection import Collection
from pipeline.messages import InputError
from pipeline.read.files import InputFile, find_file
from pipeline.read.netcdf.opening import is_netcdf
from pipeline.read.stations.assemble import assemble
from pipeline.read.stations.formats import hector
from pipeline.read.stations.formats import recognition as formats
from pipeline.read.stations.positions import Place, read_positions, station_key
from pipeline.read.stations.record import POSITION, Record, Station, file_stem, station_code
from pipeline.read.stations.selection import select_stations
from pipeline.read.stations.steps import name_some
from pipeline.read.stations.tables import read_station_table, stations_in_table
from pipeline.read.stations.timeseries import read_time_series, station_names
from pipeline.read.stations.units import in_common_units
from pipeline.text import read_text

FILES_TO_TRY = 10  # the first files may be the unreadable ones


def is_network(files: list[InputFile], source: NetworkSource) -> bool:
    """Whether the files hold stations, and not a grid or one plain series."""
    if source.wide or source.stations:
        return True
    # One named station is a plain series, unless the catalog speaks of stations.
    enough = 1 if source.steps and (source.steps.path or source.steps.stations) else 2
    seen: set[str] = set()
    for file in files[:FILES_TO_TRY]:
        try:
            if is_netcdf(file):
                names, certain = station_names(file, source)
                if not names:
                    return False
                seen.update(names)
            else:
                text = read_text(file)
                certain = formats.reader_of(text, source) is not None
                seen.update(() if certain else stations_in_table(file, text, source))
        except InputError:
            continue  # whichever reader gets the file says what is wrong with it
        if certain or len(seen) >= enough:
            return True
    return False


def is_gnss(collection: Collection) -> bool:
    return collection.name == POSITION.name and "station" in collection.sizes


def read_network(
    files: list[InputFile], source: NetworkSource, root: Path, scratch: Path | None = None
) -> Collection:
    """The stations in the order of their files. One that cannot be read keeps its place."""
    outcomes = {file.name: _records_or_reason(file, source) for file in files}
    records = [each for found in outcomes.values() if isinstance(found, list) for each in found]
    reasons = [found for found in outcomes.values() if isinstance(found, str)]
    if not records:
        others = f" (nor can any of the other {len(files) - 1} files be read)" * (len(files) > 1)
        raise InputError(reasons[0] + others)

    stations = _stations(outcomes, coded=bool(records[0].components))
    notices = [f"Left out as unreadable: {reason.rstrip('.')}." for reason in reasons]
    if source.stations:
        listing = find_file(source.stations, root, source)
        positions = read_positions(listing)
        stations = [_placed(station, positions) for station in stations]
        if unplaced := [station.name for station in stations if np.isnan(station.lat)]:
            notices.append(f"{listing.name} gives no position for {name_some(unplaced)}.")
    stations, unit_notices = in_common_units(stations, source)
    stations, selection_notices = select_stations(stations, source.select)
    collection = assemble(stations, source, scratch)
    notices += [*unit_notices, *selection_notices, *collection.notices]
    return replace(collection, notices=tuple(dict.fromkeys(notices)))


def _records_or_reason(file: InputFile, source: NetworkSource) -> list[Record] | str:
    try:
        records = _read(file, source)
    except InputError as error:
        return str(error)
    return records if any(len(each.days) for each in records) else f"{file.name} has no epochs"


def _read(file: InputFile, source: NetworkSource) -> list[Record]:
    if is_netcdf(file):
        return read_time_series(file, source)
    text = read_text(file)
    if reader := formats.reader_of(text, source):
        unused = tuple(
            f"`{key}` is not used: the format of the files fixes their columns."
            for key in ("variable", "uncertainty")
            if getattr(source, key)
        )
        return [replace(each, notices=each.notices + unused) for each in reader(file.name, text)]
    if not (source.wide or source.stations or stations_in_table(file, text, source)):
        raise InputError(
            f"{file.name} has no column of stations, and is in none of their formats "
            f"({formats.NAMES})"
        )
    return read_station_table(file, source)


def _stations(outcomes: dict[str, list[Record] | str], coded: bool) -> list[Station]:
    """A file that cannot be read stands for the station that its name suggests."""
    stations: dict[str, Station] = {}
    for file, found in outcomes.items():
        if isinstance(found, str):
            name, component = hector.name_and_component(file)
            name = name if component else station_code(file) if coded else file_stem(file)
            stations.setdefault(station_key(name), Station(name, unreadable=found))
            continue
        for record in found:
            key = station_key(record.station)
            known = stations.get(key, Station(record.station))
            place = known if np.isfinite(known.lat) else record
            stations[key] = Station(
                known.name, (*known.records, record), None, place.lat, place.lon
            )
    return list(stations.values())


def _placed(station: Station, positions: dict[str, Place]) -> Station:
    place = positions.get(station_key(station.name))
    return replace(station, lat=place.lat, lon=place.lon, site=place.site) if place else station
