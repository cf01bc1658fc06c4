"""Networks in tables: long (a column of stations), wide (a column each), or a file each."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.network import NetworkSource
from pipeline.messages import InputError, errors_in
from pipeline.read.rules.measured import measured, variable_to_fit
from pipeline.read.rules.names import LAT_HEADINGS, LON_HEADINGS, LONE_SERIES, with_heading
from pipeline.read.rules.variables import series_names
from pipeline.read.stations.record import COMPONENTS, POSITION, Quantity, Record, file_stem
from pipeline.read.stations.series import with_series
from pipeline.read.tables.columns import REMARK_COLUMN
from pipeline.read.tables.rows import dated_rows, is_description
from pipeline.read.tables.table import Table


def read_station_table(file: str, table: Table, source: NetworkSource) -> list[Record]:
    """Return a record for each station in `table`, which was read from `file`."""
    with errors_in(file):
        rows = dated_rows(table, source, is_network=True)
        table, dataset = rows.table, rows.dataset
        lat, lon = (
            next(iter(with_heading(table.columns, names)), None)
            for names in (LAT_HEADINGS, LON_HEADINGS)
        )
        blank = Record(
            station=file_stem(file),
            file=file,
            quantity=POSITION,
            days=dataset["time"].to_numpy(),
            values=np.empty((len(table.lines), 0)),
            calendar=dataset["time"].attrs["calendar"],
            notices=rows.notices,
            selected=frozenset(source.select.keys() - rows.select.keys()),
            wanted_time=rows.select.get("time"),
            advice=rows.advice,
        )
        is_named = source.variable is not None and (
            table.is_reshaped or table.find(source.variable)
        )
        is_one_series = source.file_per_station or table.is_reshaped or is_named or _enu(dataset)
        if table.station is None and (source.wide or not is_one_series):
            if not table.has_names:
                raise InputError("its columns have no headings; name the stations with `names`")
            # A position stays the same from row to row; LON that varies is London.
            places = [name for name in (lat, lon) if name and len(set(table.columns[name])) == 1]
            return _wide(dataset.drop_vars(places), blank, source)
        whole = _values(dataset, blank, source)
        lats, lons = (
            table.numbers(name) if name else np.full(len(blank.days), np.nan) for name in (lat, lon)
        )
        return [
            replace(
                whole.at(own),
                station=name,
                lat=_first_known(lats[own]),
                lon=_first_known(lons[own]),
            )
            for name, own in _rows_by_station(table, blank.station).items()
        ]


def _wide(dataset: xr.Dataset, blank: Record, source: NetworkSource) -> list[Record]:
    """`uncertainty` is the suffix of each station's column of standard deviations."""
    suffix = source.uncertainty
    names = [
        str(name)
        for name, column in dataset.items()
        if not (suffix and str(name).lower().endswith(suffix.lower()))
        and not (name == REMARK_COLUMN or is_description(str(name)))
    ]
    if not names:
        raise InputError("it has no column of values")
    records = []
    for name in names:
        series = measured(dataset, name, name + suffix if suffix else None, source)
        record = with_series(blank, dataset, [series], source)
        records.append(
            replace(record, station=name, quantity=Quantity(source.variable or LONE_SERIES))
        )
    return records


def _values(dataset: xr.Dataset, blank: Record, source: NetworkSource) -> Record:
    """Return all rows as one record: of one column, or of the columns east, north and up."""
    suffix = source.uncertainty
    if source.variable is None and (names := _enu(dataset)):
        series = [
            measured(dataset, name, name + suffix if suffix else None, source) for name in names
        ]
        return with_series(replace(blank, components=COMPONENTS), dataset, series, source)
    name, notices = variable_to_fit(dataset, series_names(dataset, "time"), source)
    one = measured(dataset, name, source.uncertainty, source)
    named = replace(blank, quantity=Quantity(one.name), notices=(*blank.notices, *notices))
    return with_series(named, dataset, [one], source)


def _first_known(values: NDArray[np.float64]) -> float:
    return next(iter(values[~np.isnan(values)]), np.nan)


def _rows_by_station(table: Table, lone_name: str) -> dict[str, NDArray[np.intp]]:
    if table.station is None:
        return {lone_name: np.arange(len(table.lines))}
    codes, names = pd.factorize(np.array(table.columns[table.station], dtype=object))
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    by_name = dict(zip(names, rows, strict=True))
    if "" in by_name:
        line = table.lines[by_name[""][0]]
        raise InputError(
            f"line {line} has no station; fill the column {table.station} in every row"
        )
    return by_name


def _enu(dataset: xr.Dataset) -> list[str]:
    columns = list(map(str, dataset))
    found = [with_heading(columns, names) for names in (["east"], ["north"], ["up", "vertical"])]
    return [names[0] for names in found] if all(found) else []
