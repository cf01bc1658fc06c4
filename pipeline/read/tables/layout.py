"""Find the header and the data among the titles, comments and footers of a text table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.messages import InputError
from pipeline.read.tables.cells import BLANKS, MISSING, is_datum, split
from pipeline.time.dates import CLOCK, DATE

COMMENT = re.compile(r'\s*"?(#+|%+|!|//|HDR\b|\*\s|;\s*[A-Za-z]+ [^;]*$)')
TIME_NAME = re.compile(
    r"(date_?)?time(stamp|_?dec(imal)?|_counter)?|times|dates?|datum|t|epoch|valid_time|m?jd"
    r"|(dec(imal)?|frac(tional)?)_?(y(ea)?r|date)|y(ea)?r(_?(dec(imal)?|frac|mon(th)?))?|years"
    r"|yyyy(_?mm(_?dd)?)?|julian_?(day|date)|month|day"
)
_NUMBER_LIKE = re.compile(r"[-+−<>~(.]*\d")
_WITH_UNITS = re.compile(r"(.+?)\s*[(\[](.+)[)\]]")

Line = tuple[int, str]  # its number, from 1, and its text


@dataclass(frozen=True)
class Layout:
    header: list[str] | None
    rows: list[list[str]]  # all of one length
    lines: list[int]
    notices: tuple[str, ...] = ()
    is_year_by_month: bool = False


def name_and_units(label: str) -> tuple[str, str | None]:
    """`o3 (ppm)` gives o3 and ppm."""
    match = _WITH_UNITS.fullmatch(label)
    return (match[1], match[2]) if match else (label, None)


def name_key(label: str) -> str:
    """A label without its units, letter case or punctuation."""
    return re.sub(r"[\W_]+", "_", name_and_units(label)[0].lower()).strip("_")


def sample(items: Sequence[Line], size: int = 200) -> list[str]:
    """Texts from all through the file, of lines that could be data."""
    spread = items[:: max(1, len(items) // (5 * size))]
    texts = [text for _, text in spread if re.search(r"\d", text) and not COMMENT.match(text)]
    return [text[:20_000] for text in texts[:: max(1, len(texts) // size)]]


def find_layout(lines: list[Line], delimiter: str, complete: bool) -> Layout:
    """`complete` says that the last line has its line end."""
    key = _key_column([split(text, delimiter) for text in sample(lines)])
    content = [(n, split(text, delimiter)) for n, text in lines if not COMMENT.match(text)]
    content = [(n, cells) for n, cells in content if any(cells)]
    keyed = [len(cells) > key and is_datum(cells[key]) for _, cells in content]
    widths = Counter(len(cells) for (_, cells), ok in zip(content, keyed, strict=True) if ok)
    width = max(widths, key=lambda n: (widths[n], n))

    def is_data(row: int) -> bool:
        cells = content[row][1]
        if not keyed[row] or (delimiter == BLANKS and len(cells) != width):
            return False
        n_data = sum(is_datum(cell) or bool(cell and MISSING.fullmatch(cell)) for cell in cells)
        return n_data >= 2 and (2 * n_data >= len(cells) or delimiter != BLANKS)

    first = next((row for row in range(len(content)) if is_data(row)), None)
    if first is None:
        raise InputError("no rows with a time and a value were found")
    last = next(row for row in reversed(range(len(content))) if is_data(row))
    # Rows at either end that have a time but lack values are data too.
    while (
        first
        and keyed[first - 1]
        and _could_be_row(content[first - 1][1], content[first][1], key, delimiter)
    ):
        first -= 1
    while last + 1 < len(content) and keyed[last + 1]:
        if not _could_be_row(content[last + 1][1], content[last][1], key, delimiter):
            break
        last += 1
    number, cells = content[-1]
    started = last == len(content) - 1 or re.fullmatch(r"[-\d./]+", cells[0])
    if not complete and started and number == lines[-1][0] and len(cells) < width:
        raise InputError(f"line {number} stops short: the file seems to be truncated")

    above = [line for line in lines[: first + 5000] if line[0] < content[first][0]]
    body = []
    for (number, cells), ok in zip(content[first : last + 1], keyed[first:], strict=False):
        if ok:
            body.append((number, cells))
        elif not any(cells == earlier for _, earlier in content[:first]):  # a repeated header
            shown = delimiter.join(cells)[:60]
            raise InputError(f"line {number} lies among the data but has no time: {shown!r}")
    header = _header(above, delimiter, width, key)
    if header and len(header) == width - 1 and delimiter == BLANKS:
        header, body = _join_clock(header, body, key)
    strays = [n for n, cells in content[last + 1 :] if len(cells) > 1 and any(map(is_datum, cells))]
    notices = [
        f"Line {n} has numbers but does not fit the table, and was left out." for n in strays[:1]
    ]
    return _squared(header, body, delimiter, width, tuple(notices))


def _could_be_row(cells: list[str], neighbour: list[str], key: int, delimiter: str) -> bool:
    if len(cells) == 1:
        return False
    if (
        delimiter != BLANKS
        and len(cells) == len(neighbour)
        and len(cells[key]) == len(neighbour[key])
    ):
        return True
    if DATE.fullmatch(cells[key]) and (delimiter != BLANKS or len(cells) == 2):
        return True
    return all(_NUMBER_LIKE.match(cell) or MISSING.fullmatch(cell) for cell in cells[key:])


def _key_column(rows: list[list[str]]) -> int:
    """A column that has a date, or failing that a number, in the rows of data."""
    rows = [cells for cells in rows if len(cells) > 1]
    for test in (DATE.fullmatch, is_datum):
        hits = Counter(i for cells in rows for i, cell in enumerate(cells[:50]) if test(cell))
        most = max(hits.values(), default=0)
        if most and (test is is_datum or 2 * most >= len(rows)):
            return min(i for i, count in hits.items() if count >= min(0.7 * most, max(most - 1, 2)))
    raise InputError("no table was found: it needs a column of times and a column of values")


def _header(above: list[Line], delimiter: str, width: int, key: int) -> list[str] | None:
    """The nearest line that names the time; otherwise the nearest that has a name per column."""
    fallback = None
    nearby = [text for _, text in above if text.strip(f"#%!-=_ \t{delimiter}")]
    for text in reversed(nearby[-8:]):
        comment = COMMENT.match(text)
        for labels in _readings(text[comment.end() :] if comment else text, delimiter):
            times = [bool(TIME_NAME.fullmatch(name_key(label))) for label in labels]
            if comment or delimiter == BLANKS:
                # Prose can have the right number of words by chance.
                if len(labels) in (width, width - 1) and any(times[key : key + 1] + times[:1]):
                    return labels
            elif any(times) and sum(map(bool, labels)) > 1 and not any(map(DATE.fullmatch, labels)):
                return labels
            named = sum(map(bool, labels)) >= width / 2
            if not comment and len(labels) == width and named and fallback is None:
                fallback = labels
    return fallback


def _readings(text: str, delimiter: str) -> list[list[str]]:
    if delimiter != BLANKS or '"' in text:
        return [split(text, delimiter)]
    return [re.findall(r"\S+(?:\s*[(\[][^)\]]*[)\]])?", text), re.split(r"\s{2,}|\t", text.strip())]


def _join_clock(
    header: list[str], body: list[tuple[int, list[str]]], key: int
) -> tuple[list[str] | None, list[tuple[int, list[str]]]]:
    """Blanks split `1997-01-15 12:00` in two. Any other header that is too short is no use."""
    if not CLOCK.fullmatch("".join(body[0][1][key + 1 : key + 2])):
        return None, body
    return [*header[: key + 1], "time of day", *header[key + 1 :]], body


def _squared(
    header: list[str] | None,
    body: list[tuple[int, list[str]]],
    delimiter: str,
    width: int,
    notices: tuple[str, ...],
) -> Layout:
    width = len(header) if header else width
    for number, cells in body:
        # Between blanks, nothing shows which value of a short row is the absent one.
        if any(cells[width:]) or (delimiter == BLANKS and 1 < len(cells) < width):
            hint = "; numbers with commas need quotes" if delimiter == "," else ""
            raise InputError(f"line {number} has {len(cells)} columns, not {width}{hint}")
    rows = [row if len(row) == width else (row + [""] * width)[:width] for _, row in body]
    return Layout(header, rows, [number for number, _ in body], notices)
