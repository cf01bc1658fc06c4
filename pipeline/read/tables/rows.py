"""A table as a dataset over its rows, so that the rules for grids hold for it too."""

import contextlib
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.catalog.source import Source
from pipeline.messages import InputError, Kind, Notice, suggestion
from pipeline.read.rules.cells import NUMBER
from pipeline.read.rules.decoding import REMARKS
from pipeline.read.rules.names import (
    LAT_HEADINGS,
    LON_HEADINGS,
    LONE_SERIES,
    LONG_TABLE_HEADINGS,
    STATION_HEADINGS,
    TIME_NAME,
    lone_name_of,
    name_key,
    station_key,
    with_heading,
)
from pipeline.read.rules.selection import matching
from pipeline.read.rules.variables import LABEL, PROBLEM
from pipeline.read.tables.repeats import repeats_advice, select_advice
from pipeline.read.tables.table import Table
from pipeline.read.tables.time_columns import after_labels, table_epochs
from pipeline.time.dates import CLOCK
from pipeline.time.timeline import TIME_UNITS

UNITS_HEADINGS = ("unit", "units", "unit_of_measure")
# Columns of numbers that describe a row: quality levels, codes, and the end of an interval.
_DESCRIPTION = re.compile(r"qn(_\w+)?|q_\w+|\w+_cd|(\w+_)?(flags?|qualifiers?)|mess_datum_ende")
_NETWORK_KEYS = ("station", "station_name", *LAT_HEADINGS, *LON_HEADINGS)


@dataclass(frozen=True, kw_only=True)
class DatedRows:
    """The rows of a table that `select` keeps."""

    table: Table
    dataset: xr.Dataset  # each column but those of the time, over `time`
    select: dict[str, Any]  # the keys that name no column, and are still to be applied
    notices: tuple[Notice, ...]
    advice: str | None  # the remedy, if rows share a time


def dated_rows(table: Table, source: Source, is_network: bool = False) -> DatedRows:
    """Apply `source` to `table`. If it `is_network`, stations are selected later."""
    select = {}
    for key, wanted in source.select.items():
        is_later = key.lower() == "time" or (is_network and key.lower() in _NETWORK_KEYS)
        if is_later:
            select[key] = wanted
        else:
            table = _selected(table, key, wanted, select)
    epochs, time_columns = table_epochs(table, source.time)
    _require_one_quantity(table)
    if not table.has_names:
        table = replace(table, labels=tuple(table.columns)[: -len(after_labels(table))])
    columns = {name: _column(table, name) for name in table.columns if name not in time_columns}
    asked = lone_name_of(source)
    # Who asks for `column2` expects a plain table, and must learn that this is none.
    is_free = asked and not re.fullmatch(r"column\d+", asked) and not table.find(asked)
    if asked and is_free and table.is_reshaped and LONE_SERIES in columns:
        columns[asked] = columns.pop(LONE_SERIES)
    if "time" in columns:  # another column holds the time
        columns["time_column"] = columns.pop("time")
    attrs = {"units": TIME_UNITS, "calendar": epochs.calendar}
    advice = repeats_advice(table, epochs.days, list(columns))
    discarded = f"`overlap` discards rows that may be other series: {advice}."
    is_discarding = advice is not None and source.overlap != "error"
    return DatedRows(
        table=table,
        dataset=xr.Dataset(columns, {"time": ("time", epochs.days, attrs)}),
        select=select,
        notices=(
            *table.notices,
            *epochs.notices,
            *[Notice(Kind.SUSPECT, discarded)] * is_discarding,
        ),
        advice=advice,
    )


def is_description(name: str) -> bool:
    """Whether the column `name` holds flags or codes about another."""
    return _DESCRIPTION.fullmatch(name_key(name)) is not None


def _selected(table: Table, key: str, wanted: Any, later: dict[str, Any]) -> Table:
    """Keep the rows whose column `key` holds `wanted`. A span of dates is put off until `later`."""
    name = table.find(key) or (table.station if key.lower() in _NETWORK_KEYS[:2] else None)
    if name is None:
        raise InputError(
            f"`select`: there is no column {key!r}{suggestion(key, ['time', *table.columns])}"
        )
    if TIME_NAME.fullmatch(name_key(name)) and name_key(name) not in ("month", "day", "t"):
        later["time"] = wanted
        return table
    values: NDArray[Any] = np.array(table.columns[name], dtype=object)
    if name != table.station and name_key(name) not in LONG_TABLE_HEADINGS:
        with contextlib.suppress(InputError):
            values = table.numbers(name)
            values = values.astype(np.int64) if (values % 1 == 0).all() else values
    return table.at(np.flatnonzero(matching(name, xr.Variable("row", values), wanted)).tolist())


def _require_one_quantity(table: Table) -> None:
    for name in with_heading(table.columns, LONG_TABLE_HEADINGS + UNITS_HEADINGS):
        held = [cell for cell in dict.fromkeys(table.columns[name]) if cell]
        are_labels = not any(NUMBER.fullmatch(cell) and not cell.isdigit() for cell in held)
        is_code = name_key(name).endswith(("code", "cd", "id")) or not "".join(held).isdigit()
        if (
            name != table.station
            and len(set(map(station_key, held))) > 1
            and are_labels
            and is_code
        ):
            raise InputError(f"it holds several quantities; {select_advice(name, held)}")


def _column(table: Table, name: str) -> xr.Variable:
    """A column that is not numbers is an error only once it is asked for."""
    is_label = name in (table.station, *table.labels) or is_description(name)
    is_label = is_label or name_key(name) in STATION_HEADINGS + LONG_TABLE_HEADINGS
    try:
        values, remarks = table.numbers_and_notices(name)
    except InputError as error:
        cells = [cell for cell in table.columns[name][:200] if cell]
        n_numbers = sum(bool(NUMBER.match(cell) and not CLOCK.fullmatch(cell)) for cell in cells)
        spoilt = not is_label and 2 * n_numbers > len(cells)
        blank = np.full(len(table.lines), np.nan)
        return xr.Variable("time", blank, {PROBLEM: str(error), "mostly_numbers": spoilt})
    attrs: dict[str, Any] = {REMARKS: remarks, "missing_value": table.fills}
    if is_label:
        attrs[LABEL] = True
    elif units := table.units.get(name) or _units_in_rows(table):
        attrs["units"] = units
    return xr.Variable("time", values, attrs)


def _units_in_rows(table: Table) -> str | None:
    columns = (table.columns[name] for name in with_heading(table.columns, UNITS_HEADINGS))
    return next((cell for column in columns for cell in column if cell), None)
