"""Which of the lines above a table's data name its columns, and give their units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.messages import InputError
from pipeline.read.rules.cells import BLANKS, COMMENT, MISSING, Line, split
from pipeline.read.rules.names import TIME_NAME, WATER_YEAR, name_key
from pipeline.read.tables.columns import placed, spans_of
from pipeline.time.dates import DATE

NEARBY = 8  # lines above the data in which a header is looked for

_HEADING = re.compile(r"\S+(?:\s*[(\[][^)\]]*[)\]])?")
_TIME_FORM = re.compile(
    r"(?i)|-+|utc|gmt|ts|[(\[]?(y{2,4}|m{2,3}|d{2,3}|hh)([\W_t]*[ymdhs]{2,4})*z?[)\]]?"
)
_UNIT_WORD = re.compile(
    r"(?i)[kmcdhµμung]?(m|g|s|l|w|j|pa|t|mol|bar)|(kilo|centi|milli)?met(er|re)s?|deg(rees?)?[cfk]?"
    r"|[cfk]|celsius|kelvin|fahrenheit|pp[mbt]v?|du|psu|mb|ft|feet|in|inch(es)?|cfs|mkm|sq|per|cent"
    r"|percent|million|h|hours?|d|days?|a|yr|years?|e|x|knots?|oktas?|masl"
)
_FIELD_WIDTH = re.compile(r"\d+[sdn]")  # the line under the header of a USGS table


@dataclass(frozen=True)
class Header:
    """The headings of a table, and the units that a line under them gives."""

    labels: list[str]
    units: Sequence[str] = ()


def find_header(
    above: list[Line], delimiter: str, widths: Sequence[int], key: int
) -> Header | None:
    """Return the nearest line that names the time, or else the nearest with a name for each column.

    `above` are the lines before the data, `widths` the counts of headings that would fit it, the
    likeliest first, and `key` a column that holds the time or a number.
    """
    nearby = [text for _, text in above if text.strip(f"#%!-=_ \t{delimiter}")][-NEARBY:]
    timed: list[tuple[int, list[str]]] = []
    untimed: list[tuple[int, list[str]]] = []
    for at, text in reversed(list(enumerate(nearby))):
        is_comment = bool(COMMENT.match(text))
        for labels in _readings(text, delimiter):
            times = [is_time_name(label) for label in labels]
            if is_comment or delimiter == BLANKS:
                # Prose can have the right number of words by chance.
                is_timed = len(labels) in widths and any(times[: key + 2])
            else:
                is_timed = any(times) and sum(map(bool, labels)) > 1
            if is_timed and not any(map(DATE.fullmatch, labels)):
                timed.append((at, labels))
                break
            if (
                not is_comment
                and len(labels) == widths[0]
                and 2 * sum(map(bool, labels)) >= len(labels)
            ):
                untimed.append((at, labels))
                break
    if not (found := timed or untimed):
        return None
    at, labels = found[0]
    higher = [(n, other) for n, other in found[1:] if len(other) == len(labels) and at - n <= 2]
    if higher and _is_under_header(labels, higher[0][1]):
        at, labels = higher[0]
    return Header(labels, _units(nearby[at], labels, nearby[at + 1 :], delimiter))


def stated_header(above: list[Line], delimiter: str, widths: Sequence[int]) -> Header:
    """Return the first of the lines `above` the data as its header; see `find_header`."""
    (number, text), *below = above
    readings = _readings(text, delimiter)
    labels = next((one for one in readings if len(one) in widths), readings[0])
    if delimiter == BLANKS and len(labels) not in widths:
        raise InputError(
            f"line {number}, which `header_line` names, has {len(labels)} headings for "
            f"{widths[0]} columns; set `names` in its place"
        )
    return Header(labels, _units(text, labels, [line for _, line in below], delimiter))


def is_time_name(label: str) -> bool:
    """Whether the heading `label` names a time, or a part of one."""
    return bool(TIME_NAME.fullmatch(name_key(label)) or WATER_YEAR.fullmatch(name_key(label)))


def _readings(text: str, delimiter: str) -> list[list[str]]:
    """Return the ways to split a line into headings. A comment need not follow the data's way."""
    comment = COMMENT.match(text)
    text = text[comment.end() :] if comment else text
    texts = [text]
    if comment and (label := re.match(r"\s*[A-Za-z_ ]+[:=]\s", text)):  # as in `columns: year co2`
        texts.insert(0, text[label.end() :])
    readings = []
    for one in texts:
        if delimiter != BLANKS or '"' in one:
            readings.append(split(one, delimiter))
        elif "," in one:
            readings.append([cell for cell in split(one, ",") if cell])
        if (
            '"' not in one
            and (comment or delimiter == BLANKS)
            and delimiter not in one.replace(" ", "")
        ):
            readings += [_HEADING.findall(one), re.split(r"\s{2,}|\t", one.strip())]
    return readings


def _is_under_header(lower: list[str], upper: list[str]) -> bool:
    """Whether `lower` gives the units of the headings `upper`, and is no header itself."""
    forms = [cell for cell, label in zip(lower, upper, strict=True) if is_time_name(label)]
    if all(map(_FIELD_WIDTH.fullmatch, lower)) or (forms and all(map(_TIME_FORM.fullmatch, forms))):
        return True
    others = [cell for cell, label in zip(lower, upper, strict=True) if not is_time_name(label)]
    return _are_units(others) and not _are_units(upper)


def _are_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if not MISSING.fullmatch(cell)]

    def is_unit(cell: str) -> bool:
        words = re.findall(r"[^\W\d_²³]+", cell)
        is_known = all(map(_UNIT_WORD.fullmatch, words)) and bool(words or "%" in cell)
        return is_known or bool(re.fullmatch(r"[(\[].+[)\]]", cell))

    if not filled or all(map(_FIELD_WIDTH.fullmatch, filled)):
        return False
    return 2 * sum(map(is_unit, filled)) >= len(filled)


def _units(heading: str, labels: list[str], below: list[str], delimiter: str) -> list[str]:
    """Return the units on the first of the lines `below` a header that holds some."""
    series = [at for at, label in enumerate(labels) if not is_time_name(label)]
    for text in below:
        if comment := COMMENT.match(text):
            text = " " * comment.end() + text[comment.end() :]
        if delimiter != BLANKS:
            cells = split(text, delimiter)
        else:
            cells = _under_headings(text, heading, labels, series)
        cells = (cells + [""] * len(labels))[: len(labels)]
        forms = [cell for at, cell in enumerate(cells) if at not in series]
        has_forms = any(forms) and all(map(_TIME_FORM.fullmatch, forms))
        if has_forms or _are_units([cells[at] for at in series]):
            bare = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in cells]
            return ["" if MISSING.fullmatch(cell) else cell for cell in bare]
    return []


def _under_headings(text: str, heading: str, labels: list[str], series: list[int]) -> list[str]:
    """Between blanks, columns with no units leave nothing in the line but their room."""
    words, columns = text.split(), spans_of(heading)[-len(labels) :]
    if len(words) == len(labels):
        return words
    if len(words) == len(series):
        return [words[series.index(at)] if at in series else "" for at in range(len(labels))]
    return placed(text, columns) or []
