"""From text to a table with named columns."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from pipeline.catalog.network import NetworkSource
from pipeline.catalog.source import Source
from pipeline.messages import InputError, errors_in
from pipeline.read.files import InputFile
from pipeline.read.rules.cells import COMMENT, Line, find_delimiter
from pipeline.read.rules.names import name_and_units, name_key
from pipeline.read.tables import across, layout, months, qbo
from pipeline.read.tables.columns import REMARK_COLUMN
from pipeline.read.tables.packed import packed_lines
from pipeline.read.tables.table import Cells, Table
from pipeline.text import read_text

MAX_LINES = 1_000_000
DWD_FILL = -999.0

_QUOTED = re.compile(r'(?<![^,;\t\n])"(?:[^"]|""){0,2000}"(?![^,;\t\n])')


def read_table(file: InputFile, source: Source) -> Table:
    """Read the text table in `file`, with the keys of `source` that describe its layout."""
    text = read_text(file)
    with errors_in(file.name):
        if re.match(r"\s*(<[!?a-zA-Z]|\{\s*\"|\[\s*[{\[]|version https://git-lfs)", text):
            raise InputError("it holds HTML, XML, JSON or a Git LFS pointer, not a table")
        return table_of_text(text, source)


def table_of_text(text: str, source: Source) -> Table:
    """Find the table in `text`, with the keys of `source` that describe its layout."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has more lines than the limit of {MAX_LINES:,}")
    lines = _lines(text, source)
    delimiter = "\t" if source.widths else source.delimiter or find_delimiter(layout.sample(lines))
    is_headless = source.header_line == 0
    found = (
        qbo.singapore_winds(lines)
        or months.year_by_month(lines, delimiter, source)
        or (None if is_headless else across.dates_across(lines, delimiter))
        or layout.find_cells(lines, delimiter, text.endswith("\n"), source.header_line)
    )
    return named_table(found, source, delimiter)


def named_table(found: Cells, source: Source, delimiter: str) -> Table:
    """Name the columns of `found`, by its header or by the `names` of `source`."""
    columns, labels = list(found.columns), list(found.header or [""] * len(found.columns))
    while not labels[-1] and not any(columns[-1]):  # from a delimiter at the end of each line
        labels.pop()
        columns.pop()
    if (names := source.names) is not None:
        if labels[:2] == ["year", "month"] and len(names) == len(columns) - 2:
            names = (*labels[:2], *names)
        if labels[-1] == REMARK_COLUMN and len(names) == len(columns) - 1:
            names = (*names, REMARK_COLUMN)
        if len(names) != len(columns):
            raise InputError(f"`names` has {len(names)} names for {len(columns)} columns")
        labels = list(names)
    own_names, units = _names_and_units(labels, found.units)
    by_name = dict(zip(own_names, columns, strict=True))
    leading = tuple(own_names[: found.n_labels or 0])
    stated = source.station_column if isinstance(source, NetworkSource) else None
    is_dwd = {"stations_id", "eor"} <= set(map(name_key, labels))
    return Table(
        columns=by_name,
        units=units,
        lines=found.lines,
        has_names=any(label not in ("", REMARK_COLUMN) for label in labels),
        delimiter=delimiter,
        decimal=source.decimal,
        absent=source.missing_words,
        marks=source.marks,
        fills=(DWD_FILL,) * is_dwd,
        notices=found.notices,
        is_reshaped=found.n_labels is not None,
        labels=leading,
        stated_station=stated or across.naming_column({name: by_name[name] for name in leading}),
    )


def _lines(text: str, source: Source) -> Sequence[Line]:
    """Return the filled lines that may belong to the table; fixed columns get tabs between them."""
    text = _QUOTED.sub(_on_one_line, text) if '"' in text else text
    first = max(source.skip_rows + 1, source.header_line or 0)
    every = enumerate((match[0] for match in re.finditer(r"(?m)^.*$", text)), 1)
    lines = packed_lines((n, line) for n, line in every if n >= first and line.strip())
    if source.header_line and (not lines or lines[0][0] != source.header_line):
        raise InputError(
            f"line {source.header_line}, which `header_line` names, is empty or skipped"
        )
    if not source.widths:
        return lines
    edges = list(itertools.pairwise([0, *itertools.accumulate(source.widths)]))
    return packed_lines(
        (n, line if COMMENT.match(line) else "\t".join(line[a:b].strip() for a, b in edges))
        for n, line in lines
    )


def _on_one_line(cell: re.Match[str]) -> str:
    """A quoted cell may hold line breaks; a stray quote must not swallow rows of data."""
    later_lines = cell[0].split("\n")[1:]
    if any(re.match(r"[-\d./]+[,;\t]", line) for line in later_lines):
        return cell[0]
    return cell[0].replace("\n", " ")


def _names_and_units(labels: list[str], below: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """Return a distinct name for each heading, and the units in it or else `below` it."""
    parts = [name_and_units(" ".join(label.split())) for label in labels]
    n_labels, n_names = Counter(labels), Counter(name for name, _ in parts)
    names, units = [], {}
    for number, (label, (name, unit)) in enumerate(zip(labels, parts, strict=True), 1):
        if not name:
            name = f"column{number}"
        elif n_labels[label] > 1:
            name = f"{name}_{number}"  # neither may pass for the other
        elif n_names[name] > 1:
            name = label
        while name in names:
            name += "_"
        names.append(name)
        if unit := unit or "".join(below[number - 1 : number]):
            units[name] = unit
    return names, units
