"""From files of stations, in any known format, to a collection."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.catalog.network import NetworkSource
from pipeline.collection import Collection
from pipeline.messages import InputError, Kind, Notice, name_some
from pipeline.read.files import InputFile, find_file
from pipeline.read.formats.registry import NETCDF, TEXT, format_of
from pipeline.read.inputs import table_of
from pipeline.read.rules.names import station_key
from pipeline.read.rules.packing import unpack
from pipeline.read.stations.assemble import assemble
from pipeline.read.stations.formats import hector
from pipeline.read.stations.formats import recognition as formats
from pipeline.read.stations.positions import Place, read_positions
from pipeline.read.stations.record import POSITION, Record, Station, file_stem, station_code
from pipeline.read.stations.selection import select_stations
from pipeline.read.stations.tables import read_station_table
from pipeline.read.stations.timeseries import read_time_series, station_names
from pipeline.read.stations.units import in_common_units
from pipeline.text import read_text

FILES_TO_TRY = 10  # the first files may be the unreadable ones


def is_network(files: list[InputFile], source: NetworkSource) -> bool:
    """Whether `source`, or the format of its `files`, says that they hold stations.

    Plain tables may do so too, by a column of stations.
    """
    if _speaks_of_stations(source) or source.station_column:
        return True
    seen: set[str] = set()
    for file in files[:FILES_TO_TRY]:
        try:
            found, certain = format_of(file, source), False
            if found is NETCDF:
                names, certain = station_names(file, source)
                if not names:
                    return False
                seen.update(names)
            elif found is TEXT:
                certain = formats.reader_of(read_text(file), source) is not None
        except InputError:
            continue  # whichever reader gets the file says what is wrong with it
        if certain or len(seen) >= fewest_stations(source):
            return True
    return False


def fewest_stations(source: NetworkSource) -> int:
    """One named station is a plain series, unless the steps of `source` go by station."""
    return 1 if source.steps and (source.steps.path or source.steps.stations) else 2


def _speaks_of_stations(source: NetworkSource) -> bool:
    return bool(source.wide or source.stations or source.file_per_station)


def is_gnss(collection: Collection) -> bool:
    return collection.name == POSITION.name and "station" in collection.sizes


def read_network(
    files: list[InputFile], source: NetworkSource, root: Path, scratch: Path | None = None
) -> Collection:
    """The stations in the order of their files. One that cannot be read keeps its place."""
    outcomes = {file.name: _records_or_error(file, source) for file in files}
    records = [each for found in outcomes.values() if isinstance(found, list) for each in found]
    reasons = [found for found in outcomes.values() if isinstance(found, InputError)]
    if not records:
        others = f" (nor can any of the other {len(files) - 1} files be read)" * (len(files) > 1)
        reasons[0].args = (f"{reasons[0]}{others}",)
        raise reasons[0]

    stations = _stations(outcomes, coded=bool(records[0].components))
    notices = [
        Notice(Kind.LEFT_OUT, f"Left out as unreadable: {str(reason).rstrip('.')}.")
        for reason in reasons
    ]
    if source.stations:
        listing = find_file(source.stations, root, source)
        positions = read_positions(listing)
        stations = [_placed(station, positions) for station in stations]
        if unplaced := [station.name for station in stations if np.isnan(station.lat)]:
            text = f"{listing.name} gives no position for {name_some(unplaced)}."
            notices.append(Notice(Kind.SUSPECT, text))
    stations, unit_notices = in_common_units(stations, source)
    select = {key: value for key, value in source.select.items() if key not in records[0].selected}
    if records[0].wanted_time is not None:
        select["time"] = records[0].wanted_time
    stations, selection_notices = select_stations(stations, select)
    collection = assemble(stations, source, scratch)
    told = [*notices, *unit_notices, *selection_notices, *collection.notices]
    return replace(collection, notices=tuple(dict.fromkeys(told)))


def _records_or_error(file: InputFile, source: NetworkSource) -> list[Record] | InputError:
    try:
        records = _read(file, source)
    except InputError as error:
        return error.with_traceback(None)  # its frames would keep the file's content in memory
    has_epochs = any(len(each.days) for each in records)
    return records if has_epochs else InputError(f"{file.name} has no epochs")


def _read(file: InputFile, source: NetworkSource) -> list[Record]:
    found = format_of(file, source)
    if found is NETCDF:
        return read_time_series(file, source)
    if found is TEXT and (reader := formats.reader_of(text := read_text(file), source)):
        return [_with_keys(record, source) for record in reader(file.name, text)]
    table = table_of(file, source)
    if table is None or not (_speaks_of_stations(source) or table.station):
        raise InputError(
            f"{file.name} has no column of stations, and is in none of their formats "
            f"({formats.NAMES})"
        )
    return read_station_table(file.name, table, source)


def _with_keys(record: Record, source: NetworkSource) -> Record:
    """Apply the catalog's `missing` to a record of a fixed format, which needs no other key."""
    unused = tuple(
        Notice(Kind.LEFT_OUT, f"`{key}` is not used: the format of the files fixes their columns.")
        for key in ("variable", "uncertainty", "scale_factor")
        if getattr(source, key)
    )
    sds = record.uncertainties
    return replace(
        record,
        values=unpack(record.values, {}, source.missing),
        uncertainties=None if sds is None else unpack(sds, {}, source.missing),
        notices=record.notices + unused,
    )


def _stations(outcomes: dict[str, list[Record] | InputError], coded: bool) -> list[Station]:
    """A file that cannot be read stands for the station that its name suggests."""
    stations: dict[str, Station] = {}
    for file, found in outcomes.items():
        if isinstance(found, InputError):
            name, component = hector.name_and_component(file)
            name = name if component else station_code(file) if coded else file_stem(file)
            stations.setdefault(station_key(name), Station(name, unreadable=str(found)))
            continue
        for record in found:
            key = station_key(record.station)
            known = stations.get(key, Station(record.station))
            place = known if np.isfinite(known.lat) else record
            stations[key] = Station(
                name=known.name, records=(*known.records, record), lat=place.lat, lon=place.lon
            )
    return list(stations.values())


def _placed(station: Station, positions: dict[str, Place]) -> Station:
    place = positions.get(station_key(station.name))
    return replace(station, lat=place.lat, lon=place.lon, site=place.site) if place else station
