"""Text tables as named columns, and the times of their rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError, errors_in, suggestion
from pipeline.read.files import InputFile
from pipeline.read.tables import cells, indices, layout
from pipeline.read.tables.layout import Layout, name_and_units
from pipeline.text import read_text

MAX_LINES = 1_000_000

_QUOTED = re.compile(r'(?<![^,;\t\n])"(?:[^"]|""){0,2000}"(?![^,;\t\n])')


@dataclass(frozen=True)
class Table:
    """Errors of its methods do not name the file: call them within `errors_in`."""

    columns: Mapping[str, Sequence[str]]  # the cells as text, by name
    units: Mapping[str, str]  # of the columns headed like `o3 (ppm)`
    lines: Sequence[int]  # the line of each row
    has_names: bool  # otherwise they are column1, column2, ...
    delimiter: str
    decimal: str | None = None  # the decimal mark, if the catalog states it
    notices: tuple[str, ...] = ()
    is_year_by_month: bool = False

    def find(self, name: str) -> str | None:
        """The column that `name` means, whatever its letter case."""
        return match_name(name, list(self.columns))

    def require(self, name: str) -> str:
        if (found := self.find(name)) is None:
            hint = "" if self.has_names else "; `names` gives the columns names"
            raise InputError(f"there is no column {name!r}{suggestion(name, self.columns)}{hint}")
        return found

    def numbers(self, name: str) -> NDArray[np.float64]:
        """A column as numbers, NaN where missing."""
        column = self.columns[self.require(name)]
        try:
            values = self._parse(column)
        except cells.BadCell as error:
            row, problem = error.args
            raise InputError(
                f"line {self.lines[row]}: {column[row][:40]!r} in column {name} {problem}"
            ) from None
        return np.where(np.isfinite(values), values, np.nan)

    def _parse(self, column: Sequence[str]) -> NDArray[np.float64]:
        # In a semicolon table 1.234 may be a thousand and more, so plain floats need a look too.
        if self.decimal == "." or (self.decimal is None and self.delimiter != ";"):
            try:
                return np.array([cell or "nan" for cell in column], dtype=float)
            except ValueError:
                pass
        return cells.to_numbers(column, self.decimal or self._decimal_mark(column))

    def _decimal_mark(self, column: Sequence[str]) -> str:
        if marks := cells.decimal_marks(column):
            return max(marks)
        marked = [row for row, cell in enumerate(column) if re.search(r"\d[.,]\d", cell)]
        if not marked or not cells.NUMBER.fullmatch(column[marked[0]]):
            return "."
        mark = "," if "," in column[marked[0]] else "."
        others = cells.decimal_marks(c for other in self.columns.values() for c in other[:500])
        usual = mark == "." or self.delimiter == ";"
        if others == {mark} or (usual and not others):
            return mark
        raise cells.BadCell(
            marked[0],
            "is ambiguous: its mark may be decimal or separate thousands; "
            'set `decimal: ","` or `decimal: "."`',
        )


def read_table(
    file: InputFile, names: Sequence[str] | None = None, decimal: str | None = None
) -> Table:
    """The table in `file`. `names` replace those of its header, if it has one."""
    text = read_text(file)
    with errors_in(file.name):
        if text.count("\n") > MAX_LINES:
            raise InputError(f"it has more lines than the limit of {MAX_LINES:,}")
        if re.match(r"\s*(<[!?a-zA-Z]|\{\s*\"|\[\s*[{\[]|version https://git-lfs)", text):
            raise InputError("it holds HTML, XML, JSON or a Git LFS pointer, not a table")
        text = _QUOTED.sub(_on_one_line, text) if '"' in text else text
        lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
        delimiter = cells.find_delimiter(layout.sample(lines))
        found = (
            indices.singapore_winds(lines)
            or indices.year_by_month(lines, delimiter, named=len(names or ()) > 1)
            or layout.find_layout(lines, delimiter, complete=text.endswith("\n"))
        )
        return _named(found, names, delimiter, decimal)


def match_name(name: str, choices: Sequence[str]) -> str | None:
    """The choice equal to `name`, or else the only one that differs just in case or units."""
    if name in choices:
        return name
    wanted = {name.casefold(), name_and_units(name)[0].casefold()}
    matches = [choice for choice in choices if choice.casefold() in wanted]
    return matches[0] if len(matches) == 1 else None


def _on_one_line(cell: re.Match[str]) -> str:
    """A quoted cell may hold line breaks; a stray quote must not swallow rows of data."""
    later_lines = cell[0].split("\n")[1:]
    if any(re.match(r"[-\d./]+[,;\t]", line) for line in later_lines):
        return cell[0]
    return cell[0].replace("\n", " ")


def _named(
    found: Layout, names: Sequence[str] | None, delimiter: str, decimal: str | None
) -> Table:
    columns = list(zip(*found.rows, strict=True))
    labels = list(found.header or [""] * len(columns))
    while not labels[-1] and not any(columns[-1]):  # from a delimiter at the end of each line
        labels.pop()
        columns.pop()
    if names is not None:
        if labels[:2] == ["year", "month"] and len(names) == len(columns) - 2:
            names = [*labels[:2], *names]
        if len(names) != len(columns):
            raise InputError(f"`names` has {len(names)} names for {len(columns)} columns")
        labels = list(names)
    parts = [name_and_units(" ".join(label.split())) for label in labels]
    bare = [name for name, _ in parts]
    by_name, units = {}, {}
    for number, (label, (name, unit), column) in enumerate(
        zip(labels, parts, columns, strict=True), 1
    ):
        if not name:
            name = f"column{number}"
        elif labels.count(label) > 1:
            name = f"{name}_{number}"  # neither may pass for the other
        elif bare.count(name) > 1:
            name = label
        by_name[name] = column
        if unit:
            units[name] = unit
    return Table(
        by_name,
        units,
        found.lines,
        any(labels),
        delimiter,
        decimal,
        found.notices,
        found.is_year_by_month,
    )
