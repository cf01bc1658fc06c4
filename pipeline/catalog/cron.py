"""Cron expressions. cronsim alone decides which are valid, and what they mean.

Prefect's own parser reads some ranges in its own way: `5-5` is every minute to it. So ranges and
steps are spelt out as lists of numbers, which every parser reads alike.
"""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

_SHORTHANDS = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
}


def checked_cron(text: str) -> str:
    """Return the expression with its ranges and steps spelt out, or raise a `ValueError`."""
    fields = text.lower().split()
    if len(fields) == 1 and fields[0] in _SHORTHANDS:
        return fields[0]
    if len(fields) not in (5, 6):
        raise ValueError("expected minute, hour, day, month and weekday, as in '30 4 * * mon'")
    now = datetime.now(UTC)
    try:
        parsed = _times(fields, now)
        _times([*fields[:4], "*"], now)  # With a weekday, cronsim would accept 30 February.
    except CronSimError as error:
        raise ValueError(
            f"{str(error).lower()}: use *, a number that occurs, a rising range such as 1-5, "
            "or steps such as */2"
        ) from None
    if re.search(r"#|\dl|\blw?\b", text.lower()):
        raise ValueError("L and # are not supported; list the days")
    weekdays = {day % 7 for day in parsed.weekdays if isinstance(day, int)}  # 7 is Sunday too.
    values = (parsed.minutes, parsed.hours, parsed.days, parsed.months, weekdays, parsed.seconds)
    return " ".join(
        field if re.fullmatch(r"\*|\w+", field) else ",".join(map(str, sorted(numbers)))
        for field, numbers in zip(fields, values, strict=False)
    )


def next_time(cron: str, timezone: str, after: datetime) -> datetime:
    """Return the first time past `after` at which a checked expression falls due."""
    return next(_times(_SHORTHANDS.get(cron, cron).split(), after.astimezone(ZoneInfo(timezone))))


def _times(fields: list[str], start: datetime) -> CronSim:
    return CronSim(" ".join([*fields[5:], *fields[:5]]), start)  # cronsim has the seconds first.
