"""PSMSL's monthly and annual mean sea levels (.rlrdata), in millimetres."""

import numpy as np

from pipeline.messages import Kind, Notice
from pipeline.read.stations.formats.rows import read_rows
from pipeline.read.stations.record import Quantity, Record, file_stem
from pipeline.time.calendars import months_to_days

FILL = -99999
MONTHLY = Quantity("sea_level", "monthly mean relative sea level", in_mm=True)
ANNUAL = Quantity("sea_level", "annual mean relative sea level", in_mm=True)


def read_rlr(file: str, text: str) -> list[Record]:
    """Columns: the time, the level, the missing days, and the flag for attention."""
    rows = read_rows(file, text, r"\d{4}(\.\d+)? ", (4,))
    years, levels = rows.numbers(0, 1).T
    annual = bool((years % 1 == 0).all())
    if annual:
        months = 12 * years + 6
    else:
        months = np.floor(12 * years) + 0.5
        rows.require(np.abs(12 * years - months) < 0.1, "the time is not the middle of a month")
    levels[levels == FILL] = np.nan

    notices = []
    flags = rows.numbers(3)[~np.isnan(levels), 0]
    if suspect := int((flags % 10 == 1).sum()):
        notices.append(f"PSMSL flags {suspect} value(s) of {file} for attention; they are kept.")
    if tide_levels := int((flags // 10 % 10 == 1).sum()):
        notices.append(
            f"PSMSL marks {tide_levels} value(s) of {file} as mean tide level; they are kept."
        )
    return [
        Record(
            station=file_stem(file),
            file=file,
            quantity=ANNUAL if annual else MONTHLY,
            days=months_to_days(months, "standard"),
            values=levels[:, None],
            units="mm",
            notices=tuple(Notice(Kind.SUSPECT, text) for text in notices),
        )
    ]
