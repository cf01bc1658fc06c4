"""Brings the records of a network to one quantity in one unit, without the catalog's fills."""

from dataclasses import replace

import numpy as np

from pipeline.catalog.network import NetworkSource
from pipeline.messages import InputError
from pipeline.read.rules.packing import unpack
from pipeline.read.rules.uncertainty import is_relative
from pipeline.read.stations.record import Record, Station
from pipeline.time.calendars import GREGORIAN

_MM_PER = {"m": 1000.0, "cm": 10.0, "mm": 1.0}
_SPELT_OUT = {
    prefix + ending: symbol
    for prefix, symbol in (("", "m"), ("centi", "cm"), ("milli", "mm"))
    for ending in ("meter", "meters", "metre", "metres")
}


def in_common_units(
    stations: list[Station], source: NetworkSource
) -> tuple[list[Station], list[str]]:
    """The stations in mm, or else in the one unit that they share; and notices."""
    records = [record for station in stations for record in station.records]
    first = records[0]
    for record in records:
        if _kind(record) != _kind(first):
            raise InputError(
                f"{first.file} holds {_kind(first)} and {record.file} holds {_kind(record)}; "
                "narrow `path` to files of one kind"
            )
        if not first.quantity.in_mm and not _alike(record.units, first.units):
            raise InputError(
                f"{first.station} in {first.file} has the units {first.units or 'unstated'} and "
                f"{record.station} in {record.file} has {record.units or 'none'}; convert one"
            )

    notices = []
    overruled = first.quantity.in_mm and all(record.units for record in records)
    if overruled and source.units and _symbol(source.units) not in ("mm", first.units):
        notices.append(f"`units: {source.units}` is not used: the files state their own.")
    converted = [
        replace(station, records=tuple(_converted(record, source) for record in station.records))
        for station in stations
    ]
    return converted, notices


def _kind(record: Record) -> str:
    name = (
        record.quantity.long_name if record.quantity.in_mm else f"`{record.quantity.name.lower()}`"
    )
    components = " by component" * bool(record.components)
    calendar = f" in the {record.calendar} calendar" * (record.calendar not in GREGORIAN)
    return f"{name}{components}{calendar}"


def _symbol(units: str) -> str:
    return _SPELT_OUT.get(units.strip().lower(), units.strip().lower())


def _alike(one: str | None, other: str | None) -> bool:
    return _SPELT_OUT.get(str(one).lower(), one) == _SPELT_OUT.get(str(other).lower(), other)


def _converted(record: Record, source: NetworkSource) -> Record:
    units, factor = source.units or record.units, 1.0
    if record.quantity.in_mm:
        stated = record.units or source.units
        if stated is None:
            raise InputError(
                f"{record.file} does not state the units of its positions; "
                "set `units: m` or `units: mm`"
            )
        if _symbol(stated) not in _MM_PER:
            raise InputError(f"the `units` of {record.file} must be m, cm or mm, not {stated}")
        units, factor = "mm", _MM_PER[_symbol(stated)]
    values = factor * unpack(record.values, {}, source.missing)
    record = _with_absolute_uncertainties(record, source)
    sds = None if record.uncertainties is None else factor * record.uncertainties
    return replace(record, values=values, uncertainties=sds, units=units)


def _with_absolute_uncertainties(record: Record, source: NetworkSource) -> Record:
    """In the units that the values have in the file."""
    if record.uncertainties is None:
        return record
    sds, notices = unpack(record.uncertainties, {}, source.missing), []
    own, main = record.uncertainty_units, record.units or source.units
    if is_relative(own, source.units or main):
        sds = sds * np.abs(record.values) / 100
        notices.append("The uncertainty is in %, and was read as a share of each value.")
    elif own and main and not _alike(own, main):
        if {_symbol(own), _symbol(main)} <= _MM_PER.keys():
            sds = sds * _MM_PER[_symbol(own)] / _MM_PER[_symbol(main)]
        elif source.units:
            notices.append(f"The uncertainty is in {own}, but was used as if in {main}.")
        else:
            raise InputError(
                f"{record.file} has values in {main} and their uncertainty in {own}; "
                "if those are the same, set `units`"
            )
    return replace(record, uncertainties=sds, notices=(*record.notices, *notices))
