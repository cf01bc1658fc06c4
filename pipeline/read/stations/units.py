"""Brings the records of a network to one quantity in one unit."""

import functools
from dataclasses import replace

from pipeline.catalog.network import NetworkSource
from pipeline.messages import InputError, Kind, Notice
from pipeline.read.rules.measured import units_notices
from pipeline.read.rules.units import common_units, conversion, same_units
from pipeline.read.stations.record import Record, Station
from pipeline.time.calendars import GREGORIAN


def in_common_units(
    stations: list[Station], source: NetworkSource
) -> tuple[list[Station], list[Notice]]:
    """Return the `stations` in mm, or else in the one unit that they share; and notices."""
    records = [record for station in stations for record in station.records]
    first = records[0]
    for record in records:
        if _kind(record) != _kind(first):
            raise InputError(
                f"{first.file} holds {_kind(first)} and {record.file} holds {_kind(record)}; "
                "narrow `path` to files of one kind"
            )
    if first.quantity.in_mm:
        notices = _overruled(records, source.units)
        convert = functools.partial(_in_mm, units=source.units)
    else:
        stated = ((one.units, f"{one.file} ({one.station})") for one in records)
        units, notices = common_units(stated, source.units)
        notices += units_notices(first.quantity.name, units)
        convert = functools.partial(replace, units=units)
    return [replace(one, records=tuple(map(convert, one.records))) for one in stations], notices


def _kind(record: Record) -> str:
    quantity = record.quantity
    name = quantity.long_name if quantity.in_mm else f"`{quantity.name.lower()}`"
    components = " by component" * bool(record.components)
    calendar = f" in the {record.calendar} calendar" * (record.calendar not in GREGORIAN)
    return f"{name}{components}{calendar}"


def _overruled(records: list[Record], units: str | None) -> list[Notice]:
    if not units or not all(record.units for record in records):
        return []
    if same_units(units, "mm") or same_units(units, str(records[0].units)):
        return []
    return [Notice(Kind.LEFT_OUT, f"`units: {units}` is not used: the files state their own.")]


def _in_mm(record: Record, units: str | None) -> Record:
    """`units` are the catalog's, which count only where the file states none."""
    if (stated := record.units or units) is None:
        raise InputError(
            f"{record.file} does not state the units of its positions; "
            "set `units: m` or `units: mm`"
        )
    if (factor := conversion(stated, "mm")) is None:
        raise InputError(f"the `units` of {record.file} must be m, cm or mm, not {stated}")
    sds = None if record.uncertainties is None else factor * record.uncertainties
    return replace(record, values=factor * record.values, uncertainties=sds, units="mm")
