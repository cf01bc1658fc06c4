"""The Berlin `qbo.dat`: winds over Singapore, in fixed columns."""

import re
from collections.abc import Sequence

from pipeline.messages import InputError
from pipeline.read.rules.cells import Line
from pipeline.read.tables.layout import cells_of_rows
from pipeline.read.tables.table import Cells

_FIRST_QBO_YEAR = 53


def singapore_winds(lines: Sequence[Line]) -> Cells | None:
    """Fields of 7 characters: a wind in 0.1 m/s, a blank, and an optional flag digit."""
    start = next(
        (i for i, (_, t) in enumerate(lines[:40]) if t.split()[:2] == ["IIIII", "YYMM"]), None
    )
    if start is None:
        return None
    levels = re.findall(r"\d+hPa", lines[start][1])
    margin = lines[start][1].index("IIIII")
    rows = []
    for number, text in lines[start + 1 :]:
        if not text.lstrip()[:1].isdigit():
            continue
        text = text[margin:].rstrip()
        fields = [text[at : at + 7] for at in range(11, 11 + 7 * len(levels), 7)]
        aligned = all(
            re.fullmatch(r"(?=.{5}( .)?$) *(-?\d+)?( [ \d])?|", field) for field in fields
        )
        if not re.match(r"\d{5} \d{4} ", text) or not aligned:
            raise InputError(f"line {number} is cut short, or out of the fixed columns of qbo.dat")
        year = int(text[6:8]) + (1900 if int(text[6:8]) >= _FIRST_QBO_YEAR else 2000)
        winds = [str(int(field[:5]) / 10) if field[:5].strip() else "" for field in fields]
        rows.append((number, [str(year), text[8:10], *winds]))
    if not rows:
        raise InputError("there are no rows under the header")
    return cells_of_rows(["year", "month", *(f"{level} (m s-1)" for level in levels)], rows)
