"""Spreadsheets (xlsx, xlsb, xls and ods), through calamine. A sheet is read as a text table is."""

import datetime
from typing import Any

from pipeline.catalog.source import Source
from pipeline.messages import InputError, errors_in, suggestion
from pipeline.read.files import InputFile
from pipeline.read.formats.extras import damage_as_refusal, extra_module
from pipeline.read.rules.names import match_name
from pipeline.read.tables.reading import table_of_text
from pipeline.read.tables.table import NoTable, Table

KEYS = ("sheet", "skip_rows", "header_line")


def recognises(head: bytes) -> bool:
    """Whether a file that starts with `head` is a spreadsheet. Other zips are unpacked first."""
    return head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_table(file: InputFile, source: Source) -> Table:
    """Read the `sheet` that `source` names, or else the only sheet of `file` with a table in it."""
    with errors_in(file.name):
        calamine = extra_module("python_calamine", "excel")
        with damage_as_refusal("a spreadsheet"), file.local.open("rb") as stream:
            book = calamine.CalamineWorkbook.from_filelike(stream)
            texts = {
                name: _as_text(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
                for name in _sheets_to_try(book.sheet_names, source.sheet)
            }
        tabbed = source.model_copy(update={"delimiter": "\t"})
        tables, errors = {}, {}
        for name, text in texts.items():
            try:
                with errors_in(f"sheet {name}"):
                    tables[name] = table_of_text(text, tabbed)
            except InputError as error:
                errors[name] = error
        # A sheet of data with a fault in it must not leave the choice to another sheet.
        held = [name for name in texts if not isinstance(errors.get(name), NoTable)]
        if len(held) > 1:
            raise InputError(f"several sheets hold tables; set `sheet` to one of {', '.join(held)}")
        if not tables:
            raise errors[(held or list(errors))[0]]
        return tables[held[0]]


def _sheets_to_try(names: list[str], wanted: str | None) -> list[str]:
    if wanted is None:
        return names
    if (found := match_name(wanted, names)) is None:
        raise InputError(f"there is no sheet {wanted!r}{suggestion(wanted, names)}")
    return [found]


def _as_text(rows: list[list[Any]]) -> str:
    return "".join("\t".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return " ".join(str(value).replace('"', "").split())
