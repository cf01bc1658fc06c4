"""Networks in text tables: long (a station column), wide (a column each), or a file each."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pipeline.catalog.network import NetworkSource
from pipeline.messages import InputError, errors_in
from pipeline.read.files import InputFile
from pipeline.read.stations.formats.recognition import HEAD
from pipeline.read.stations.positions import (
    LAT_HEADINGS,
    LON_HEADINGS,
    STATION_HEADINGS,
    plain_heading,
)
from pipeline.read.stations.record import COMPONENTS, POSITION, Quantity, Record, file_stem
from pipeline.read.tables.table import Table, read_table
from pipeline.read.tables.time_columns import table_epochs

_VAGUE_HEADINGS = ("id", "code", "name")  # these name stations only if their values repeat
_MENTION = "|".join(name.replace("_", r"[ _-]") for name in STATION_HEADINGS + _VAGUE_HEADINGS)


def stations_in_table(file: InputFile, text: str, source: NetworkSource) -> set[str]:
    """The names in its column of stations, if it has one."""
    if not re.search(rf"\b({_MENTION})\b", " ".join(source.names or [text[:HEAD]]), re.IGNORECASE):
        return set()
    table = read_table(file, source.names, source.decimal)
    column = _station_column(table)
    return set(table.columns[column]) if column else set()


def read_station_table(file: InputFile, source: NetworkSource) -> list[Record]:
    table = read_table(file, source.names, source.decimal)
    with errors_in(file.name):
        epochs, time_columns = table_epochs(table, source.time)
        station = _station_column(table)
        lat, lon = _column(table, LAT_HEADINGS), _column(table, LON_HEADINGS)
        others = [name for name in table.columns if name not in (*time_columns, station, lat, lon)]
        blank = Record(
            file_stem(file.name),
            file.name,
            POSITION,
            epochs.days,
            np.empty((len(epochs.days), 0)),
            calendar=epochs.calendar,
            notices=table.notices + epochs.notices,
        )
        one_column = source.variable is not None and table.find(source.variable) is not None
        if station is None and (source.wide or not (one_column or _enu(table))):
            # A position stays the same from row to row; LON that varies is London.
            moving = [name for name in (lat, lon) if name and len(set(table.columns[name])) > 1]
            names_in_order = [name for name in table.columns if name in (*others, *moving)]
            return _wide(table, names_in_order, blank, source)
        whole = _values(table, others, blank, source)
        names = np.array(table.columns[station] if station else [blank.station] * len(blank.days))
        if (names == "").any():
            raise InputError(f"line {table.lines[int(np.argmax(names == ''))]} has no station")
        places = [table.numbers(name) if name else None for name in (lat, lon)]
        return [_part(whole, name, rows, places) for name, rows in _rows_by_name(names).items()]


def _wide(table: Table, others: list[str], blank: Record, source: NetworkSource) -> list[Record]:
    """`uncertainty` is the suffix of each station's column of standard deviations."""
    if not table.has_names:
        raise InputError("its columns have no headings; name the stations with `names`")
    suffix = source.uncertainty
    names = [name for name in others if not (suffix and name.lower().endswith(suffix.lower()))]
    if not names:
        raise InputError("it has no column of values")
    return [
        replace(
            blank,
            station=name,
            quantity=Quantity(source.variable or "value"),
            values=table.numbers(name)[:, None],
            uncertainties=table.numbers(name + suffix)[:, None] if suffix else None,
            units=table.units.get(name),
            uncertainty_units=_units(table, [name + suffix] if suffix else []),
        )
        for name in names
    ]


def _values(table: Table, others: list[str], blank: Record, source: NetworkSource) -> Record:
    """All rows as one record: of one column, or of the columns east, north and up."""
    if source.variable is None and (columns := _enu(table)):
        sd_columns = [name + source.uncertainty for name in columns] if source.uncertainty else []
        blank = replace(blank, components=COMPONENTS)
    else:
        sd_columns = [table.require(source.uncertainty)] if source.uncertainty else []
        columns = [table.require(source.variable or _only_numbers(table, others, sd_columns))]
        blank = replace(blank, quantity=Quantity(columns[0]))
    sds = [table.numbers(name) for name in sd_columns]
    return replace(
        blank,
        values=np.column_stack([table.numbers(name) for name in columns]),
        uncertainties=np.column_stack(sds) if sds else None,
        units=_units(table, columns),
        uncertainty_units=_units(table, sd_columns),
    )


def _units(table: Table, columns: list[str]) -> str | None:
    units = {table.units.get(table.require(name)) for name in columns} - {None}
    if len(units) > 1:
        raise InputError(f"the columns {', '.join(columns)} differ in their units")
    return units.pop() if units else None


def _only_numbers(table: Table, others: list[str], taken: list[str]) -> str:
    choices = [
        name
        for name in others
        if name not in taken and any(re.match(r"\W?\.?\d", cell) for cell in table.columns[name])
    ]
    if len(choices) != 1:
        raise InputError(f"set `variable` to one of its columns: {', '.join(choices or others)}")
    return choices[0]


def _part(
    whole: Record, name: str, rows: list[int], places: list[NDArray[np.float64] | None]
) -> Record:
    lat, lon = (
        np.nan if place is None else next(iter(place[rows][~np.isnan(place[rows])]), np.nan)
        for place in places
    )
    return replace(whole.at(np.array(rows)), station=name, lat=lat, lon=lon)


def _rows_by_name(names: NDArray[np.str_]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names.tolist()):
        rows.setdefault(name, []).append(row)
    return rows


def _station_column(table: Table) -> str | None:
    vague = _column(table, _VAGUE_HEADINGS)
    repeats = vague is not None and 1 < len(set(table.columns[vague])) <= len(table.lines) / 2
    return _column(table, STATION_HEADINGS) or (vague if repeats else None)


def _enu(table: Table) -> list[str]:
    found = [_column(table, names) for names in (("east",), ("north",), ("up", "vertical"))]
    return [name for name in found if name] if all(found) else []


def _column(table: Table, headings: tuple[str, ...]) -> str | None:
    plain = {plain_heading(name): name for name in table.columns}
    return next((plain[heading] for heading in headings if heading in plain), None)
