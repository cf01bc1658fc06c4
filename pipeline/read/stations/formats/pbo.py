"""The .pos and .csv files of the Plate Boundary Observatory (EarthScope): north, east, up."""

import re
from dataclasses import replace

from pipeline.messages import InputError, errors_in
from pipeline.read.rules.cells import fields_of, lines_of
from pipeline.read.stations.formats.daily import daily_record
from pipeline.read.stations.formats.rows import Rows, read_rows
from pipeline.read.stations.record import MJD_OF_1970, Record, station_code
from pipeline.time.dates import parse_dates

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
POS_POSITION = rf"NEU Reference position\s*:\s*{_NUMBER}\s+{_NUMBER}"
_CSV_POSITION = rf"{_NUMBER} North Latitude[,;\s]+{_NUMBER} East Longitude"
_CSV_COLUMNS = ("east", "north", "vertical")


def read_pos(file: str, text: str) -> list[Record]:
    """Every version has the same columns, in metres; only the header's length differs."""
    rows = read_rows(file, text, r"\d{8} \d{1,6} ", (24, 25))
    days = rows.numbers(2)[:, 0] - MJD_OF_1970
    positions, sds = rows.numbers(16, 15, 17), rows.numbers(19, 18, 20)
    record = daily_record(rows, station_in_header(rows), days, positions, sds, "m")
    return [located(record, rows, POS_POSITION, "pos")]


def read_csv(file: str, text: str) -> list[Record]:
    headings = _headings(file, text)
    dated = r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}[ T]|\d{8} "
    rows = read_rows(file, text, dated, {len(headings), max(7, len(headings) - 1)})
    columns = [_find(file, headings, rf"{name} ?\(mm\)") for name in _CSV_COLUMNS]
    sd_columns = [_find(file, headings, rf"{name} std.*\(mm\)") for name in _CSV_COLUMNS]
    if max(columns + sd_columns) >= rows.width:
        raise rows.error(0, "there are fewer columns than headings")
    positions, sds = rows.numbers(*columns), rows.numbers(*sd_columns)
    with errors_in(file):
        days = parse_dates(rows.words(0), "standard")
    record = daily_record(rows, station_in_header(rows), days, positions, sds, "mm")
    offset = re.search(r"Offset from source file(.*)", rows.header, re.IGNORECASE)
    origin = " ".join(["csv", *re.findall(_NUMBER, offset[1] if offset else "")])
    return [located(record, rows, _CSV_POSITION, origin)]


def _headings(file: str, text: str) -> list[str]:
    for line in lines_of(text[:20_000]):
        fields = [field.lower() for field in fields_of(line.replace("\t", ";"))]
        if len(fields) >= 7 and fields[0] == "date":
            return fields
    raise InputError(f"{file} lacks the line of column headings that starts with Date")


def _find(file: str, headings: list[str], pattern: str) -> int:
    for column, heading in enumerate(headings):
        if re.fullmatch(pattern, heading):
            return column
    raise InputError(
        f"{file} needs North, East and Vertical columns and their standard deviations, in mm; "
        f"it has {', '.join(headings)}"
    )


def station_in_header(rows: Rows) -> str:
    match = re.search(r"\d-character ID[ \t]*[:,;\t][ \t]*(\w+)", rows.header, re.IGNORECASE)
    return match[1].upper() if match else station_code(rows.file)


def located(record: Record, rows: Rows, pattern: str, origin: str) -> Record:
    match = re.search(pattern, rows.header, re.IGNORECASE)
    if not match:
        return replace(record, origin=origin)
    lat, lon = (float(word.replace(",", ".")) for word in match.groups())
    return replace(record, lat=lat, lon=lon, origin=f"{origin} {lat} {lon}")
