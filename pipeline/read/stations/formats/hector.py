"""Hector's .mom files: one series a file, in units that the file does not state."""

import re

import numpy as np

from pipeline.messages import InputError, Kind, Notice
from pipeline.read.stations.formats.rows import Rows, read_rows
from pipeline.read.stations.record import (
    COMPONENTS,
    MJD_OF_1970,
    POSITION,
    Record,
    file_stem,
    station_code,
)
from pipeline.time.timeline import ListedStep

_SUFFIXES = {
    suffix: name
    for number, name in enumerate(COMPONENTS)
    for suffix in (str(number), name[0], name)
}


def read_mom(file: str, text: str) -> list[Record]:
    rows = read_rows(file, text, r"\d+(\.\d*)?(e\+?\d+)? ", (2, 3))  # a third column is a model
    mjd, values = rows.numbers(0, 1).T
    rows.require(mjd < 200_000, "the time is not a modified Julian day")
    days = mjd - MJD_OF_1970
    station, components = name_and_component(file)
    notices = []
    if components:
        text = f"By its name, {file} holds the {components[0]} component of {station}."
        notices.append(Notice(Kind.METHOD, text))

    # Daily values are stamped at noon like those of the other formats; offsets move with them.
    shift = 0.0
    if _header_numbers(rows, "sampling period") == [1]:
        noon = np.floor(days) + 0.5
        days, shift = noon, float(np.median(noon - days))
    earthquakes = set(_header_numbers(rows, "log|exp"))
    if earthquakes:
        notices.append(
            Notice(
                Kind.LEFT_OUT,
                f"The log and exp lines of {file} are read as earthquakes, without their time "
                "constants; `steps: {relaxation}` sets the motion after them.",
            )
        )
    if _header_numbers(rows, "break"):
        notices.append(Notice(Kind.LEFT_OUT, f"The break lines of {file} are not used."))
    steps = tuple(
        ListedStep(mjd - MJD_OF_1970 + shift, "earthquake" if mjd in earthquakes else "listed")
        for mjd in sorted({*_header_numbers(rows, "offset"), *earthquakes})
    )
    return [
        Record(
            station=station,
            file=file,
            quantity=POSITION,
            days=days,
            values=values[:, None],
            components=components,
            steps=steps,
            origin="mom",
            notices=tuple(notices),
        )
    ]


def name_and_component(file: str) -> tuple[str, tuple[str, ...]]:
    """ALBH_0, ALBH_e and ALBH_east all name the east component of ALBH."""
    name, _, suffix = file_stem(file).rpartition("_")
    if len(name) == 4 and suffix.lower() in _SUFFIXES:
        return name.upper(), (_SUFFIXES[suffix.lower()],)
    return (station_code(file) if len(file_stem(file)) == 4 else file_stem(file)), ()


def _header_numbers(rows: Rows, keyword: str) -> list[float]:
    """The first number of each header line that starts with `keyword`."""
    pattern = rf"^\s*#\s*(?:{keyword})[ \t]+(\d\S*)"
    words = re.findall(pattern, rows.header, re.IGNORECASE | re.MULTILINE)
    try:
        return [float(word.replace(",", ".")) for word in words]
    except ValueError:
        raise InputError(f"{rows.file}: a `# {keyword}` line does not hold a number") from None
