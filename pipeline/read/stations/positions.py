"""Lists of stations and their positions: PSMSL's, NGL's, or any table with headings."""

import csv
import math
import re
from typing import NamedTuple

from pipeline.messages import InputError
from pipeline.read.files import InputFile
from pipeline.read.rules.cells import fields_of, lines_of
from pipeline.read.rules.names import (
    LAT_HEADINGS,
    LON_HEADINGS,
    STATION_HEADINGS,
    VAGUE_HEADINGS,
    name_key,
    station_key,
)
from pipeline.text import read_text

_PSMSL_ROW = r"\d+(;-?\d+\.\d+){2};.*;\d+;\d+;[YNyn](;.*)?"


class Place(NamedTuple):
    lat: float
    lon: float
    site: str  # what PSMSL calls a gauge besides its number


def read_positions(file: InputFile) -> dict[str, Place]:
    """By `station_key`."""
    lines = read_text(file).split("\n")
    columns, start = _columns(file.name, lines)
    positions: dict[str, Place] = {}
    for number, line in enumerate(lines[start:], start + 1):
        fields = _fields(line)
        if len(fields) <= max(columns) or fields[0].startswith("#"):
            continue
        name, *words = (fields[column] for column in columns)
        try:
            lat, lon = (float(word) for word in words)
        except ValueError:
            continue  # a footer, or no position: such stations are named when they are used
        if math.isnan(lat + lon) or not name:
            continue
        if abs(lat) > 90 or abs(lon) > 360:
            raise InputError(f"{file.name}, line {number}: {lat:g}, {lon:g} is not a position")
        is_psmsl = re.fullmatch(_PSMSL_ROW, ";".join(fields)) and line.count(";") > 3
        site = " ".join(line.split(";")[3].replace('"', "").split()) if is_psmsl else ""
        known = positions.setdefault(station_key(name), Place(lat, lon, site))
        if abs(known.lat - lat) > 0.01 or abs((known.lon - lon + 180) % 360 - 180) > 0.01:
            raise InputError(f"{file.name}, line {number}: {name} is listed at two positions")
    if not positions:
        raise InputError(f"{file.name}, which `stations` names, lists no positions")
    return positions


def _fields(line: str) -> list[str]:
    if '"' in line:  # a quoted name may hold the delimiter
        delimiter = max(",;\t", key=line.count)
        quoted = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        line = ";".join(field.replace(";", " ") for field in quoted)
    return fields_of(lines_of(line.replace("\t", ";") if " " in line.strip() else line)[0])


def _columns(file: str, lines: list[str]) -> tuple[list[int], int]:
    """Of the name, the latitude and the longitude; and the line on which the data starts."""
    for number, line in enumerate(lines[:200]):
        if re.fullmatch(_PSMSL_ROW, ";".join(_fields(line))):
            return [0, 1, 2], number  # PSMSL's filelist.txt has no headings
        headings = [name_key(field) for field in _fields(line.lstrip("# "))]
        found = [
            [headings.index(name) for name in names if name in headings]
            for names in (STATION_HEADINGS + VAGUE_HEADINGS, LAT_HEADINGS, LON_HEADINGS)
        ]
        if all(found):
            return [matches[0] for matches in found], number + 1
    raise InputError(
        f"{file}, which `stations` names, is not PSMSL's filelist.txt or NGL's DataHoldings.txt, "
        "and has no columns headed station, lat and lon"
    )
