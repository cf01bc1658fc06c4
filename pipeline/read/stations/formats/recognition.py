"""Recognises the text formats of stations by their content."""

import re
from collections.abc import Callable

from pipeline.catalog.source import Source
from pipeline.read.rules.cells import fields_of, lines_of
from pipeline.read.stations.formats import hector, jpl, ngl, pbo, psmsl, sopac
from pipeline.read.stations.record import Record

Reader = Callable[[str, str], list[Record]]  # of a file's name and text

NAMES = "NGL .tenv3 and .tenv, PBO .pos and .csv, JPL .series, SOPAC .neu, Hector .mom, PSMSL"
HEAD = 32_000  # characters; more than the longest header

_NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"
_HEADERS: tuple[tuple[str, Reader], ...] = (
    (r"^\W*#\s*sampling period\s+\d", hector.read_mom),
    (r"^\W*date[,;\t\" ]+north \(mm\).*north std\. deviation", pbo.read_csv),
    (r"^\W*YYYYMMDD\s+HHMMSS\s+J+\.J+\s", pbo.read_pos),
)
_ROWS: tuple[tuple[str, Reader], ...] = (
    (rf"{ngl.ROW_START}\d{{4}}\.\d+ \d{{5}} .*", ngl.read_ngl),
    (rf"\d{{8}} \d{{6}} \d{{5}}\.\d+( {_NUMBER}){{21}}( \w+)?", pbo.read_pos),
    (rf"\d{{4}}\.\d+( {_NUMBER}){{10}} \d{{4}}( \d\d?){{4}} {_NUMBER}", jpl.read_series),
)
_PSMSL_ROW = r"\s*\d{4}([.,]\d{3,4})?\s*;\s*-?\d+\s*;\s*(\d\d?|[YN])\s*;\s*0[01][01]\s*"


def reader_of(text: str, source: Source) -> Reader | None:
    """Return the reader for `text`, or None if it is in no format of stations.

    `names` in `source`, or a key such as `widths`, declares any text a plain table.
    """
    if source.names or source.layout_keys:
        return None
    head = text[:HEAD]
    rows = [line for line in lines_of(head) if re.match(r"\s*(\w+[\s,;]+)?\d", line)][:5]
    # Rows of a .neu file may lie under the header of the .pos file that they were made from.
    if any(sopac.is_row(" ".join(fields_of(line))) for line in rows):
        return sopac.read_neu
    for pattern, reader in _HEADERS:
        if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
            return reader
    for line in rows:
        if re.fullmatch(_PSMSL_ROW, line):
            return psmsl.read_rlr
        words = " ".join(fields_of(line))
        for pattern, reader in _ROWS:
            if re.fullmatch(pattern, words, re.IGNORECASE):
                return reader
    return None
