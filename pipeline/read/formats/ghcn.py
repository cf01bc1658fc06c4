"""GHCN-Daily's .dly files: a line for each month and element, in 31 fields of 8 characters."""

import re
from collections.abc import Iterator

from pipeline.catalog.source import DataSource, Source
from pipeline.messages import InputError, Kind, Notice, errors_in, suggestion
from pipeline.read.files import InputFile
from pipeline.read.rules.names import lone_name_of, match_name
from pipeline.read.rules.variables import several_variables
from pipeline.read.tables.table import Table
from pipeline.text import head_text, read_text

MISSING_CODE = -9999
_START = re.compile(
    r"[A-Z]{2}[\w-]{9}\d{4}(0[1-9]|1[0-2])[A-Z][A-Z\d]{3}[ \d-]{4}\d", re.IGNORECASE
)
_FIRST_FIELD, _FIELD_WIDTH = 21, 8
_VALUE_WIDTH, _QUALITY_FLAG = 5, 6  # within a field
# The elements whose units are known, and what their stored numbers are to be divided by.
_UNITS = (
    (r"TMAX|TMIN|TAVG|TOBS|TAXN|MDTN|MDTX|MNPN|MXPN|ADPT|AWBT|S[NX]\d\d", "degC", 10),
    (r"PRCP|EVAP|MDEV|MDPR|THIC|WESD|WESF", "mm", 10),
    (r"SNOW|SNWD|MDSF", "mm", 1),
    (r"AWND|WSF[125GIM]", "m s-1", 10),
    (r"ASLP|ASTP", "hPa", 10),
    (r"AC[MS][CH]|PSUN|RHAV|RHMN|RHMX", "%", 1),
    (r"TSUN", "min", 1),
)


def recognises(head: bytes) -> bool:
    """Whether a file that starts with `head` is GHCN-Daily."""
    return any(_START.match(line.lstrip(' "')) for line in head_text(head).splitlines()[:10])


def read_table(file: InputFile, source: Source) -> Table:
    """Read one element of `file`: the one that `source` names as its variable, or selects."""
    text = read_text(file)
    with errors_in(file.name):
        lines = _data_lines(text)
        element = _element(list(dict.fromkeys(line[17:21] for _, line in lines)), source)
        units, divisor = next(
            (
                (units, divisor)
                for pattern, units, divisor in _UNITS
                if re.fullmatch(pattern, element)
            ),
            (None, 1),
        )
        rows, numbers, n_failed = [], [], 0
        for number, line in lines:
            for day, value, has_failed in _days(number, line) if line[17:21] == element else ():
                date = f"{line[11:15]}-{line[15:17]}-{day:02d}"
                rows.append((line[:11], date, element, "" if has_failed else str(value / divisor)))
                numbers.append(number)
                n_failed += has_failed
        if not rows:
            raise InputError(f"it has no values of {element}")
    failed = f"Values of {element} that failed NOAA's quality checks were left out: {n_failed:,}."
    return Table(
        columns=dict(
            zip(("station", "date", "element", element), zip(*rows, strict=True), strict=True)
        ),
        units={element: units} if units else {},
        lines=numbers,
        decimal=".",
        absent=source.missing_words,
        notices=(Notice(Kind.METHOD, failed),) * bool(n_failed),
    )


def _data_lines(text: str) -> list[tuple[int, str]]:
    lines = []
    for number, line in enumerate(text.upper().split("\n"), 1):
        line = line.replace("\xa0", " ").replace("−", "-").strip(' "')
        if _START.match(line):
            lines.append((number, line))
        elif len(re.findall(r"\d+", line)) > 10:  # too many numbers for a title or a footer
            raise _out_of_columns(number)
    return lines


def _element(held: list[str], source: Source) -> str:
    selected = next((v for key, v in source.select.items() if key.lower() == "element"), None)
    wanted = selected if selected and not isinstance(selected, list) else lone_name_of(source)
    if not wanted and len(held) > 1:
        raise several_variables(held, "variable" if isinstance(source, DataSource) else "columns")
    if (found := match_name(str(wanted or held[0]), held)) is None:
        raise InputError(f"there is no element {wanted!r}{suggestion(str(wanted), held)}")
    return found


def _days(number: int, line: str) -> Iterator[tuple[int, int, bool]]:
    """Yield each day that has a value, its value, and whether that failed a quality check."""
    for day in range(1, 32):
        start = _FIRST_FIELD + _FIELD_WIDTH * (day - 1)
        value, flag = line[start : start + _VALUE_WIDTH], line[start + _QUALITY_FLAG :][:1]
        if len(value) < _VALUE_WIDTH or not re.fullmatch(r" *-?\d+", value):
            raise _out_of_columns(number)
        if int(value) != MISSING_CODE:
            yield day, int(value), bool(flag.strip())


def _out_of_columns(number: int) -> InputError:
    return InputError(f"line {number} is cut short, or out of the fixed columns of GHCN-Daily")
