"""Checking a cron expression, without the seconds that importing Prefect would take."""

import re

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_LONGEST_MONTHS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
# Each field's name, lowest and highest value, and the words for its values from the lowest on.
_FIELDS = (
    ("minute", 0, 59, ()),
    ("hour", 0, 23, ()),
    ("day", 1, 31, ()),
    ("month", 1, 12, _MONTHS),
    ("weekday", 0, 7, _WEEKDAYS),
    ("second", 0, 59, ()),
)
_SHORTHANDS = ("@hourly", "@daily", "@weekly", "@monthly", "@yearly")


def checked_cron(text: str) -> str:
    fields = text.lower().split()
    if len(fields) == 1 and fields[0] in _SHORTHANDS:
        return fields[0]
    if len(fields) not in (5, 6):
        raise ValueError("expected minute, hour, day, month and weekday, as in '30 4 * * mon'")
    values = [_values(field, *kind) for field, kind in zip(fields, _FIELDS, strict=False)]
    if min(values[2]) > max(_LONGEST_MONTHS[month - 1] for month in values[3]):
        raise ValueError("there is no such day in that month")
    return " ".join(fields)


def _values(field: str, name: str, lowest: int, highest: int, words: tuple[str, ...]) -> set[int]:
    def number(word: str) -> int:
        return lowest + words.index(word) if word in words else int(word) if word.isdigit() else -1

    values: set[int] = set()
    for item in field.split(","):
        found = re.fullmatch(r"(?:\*|(\w+)(?:-(\w+))?)(?:/([1-9]\d?))?", item, re.ASCII)
        first, last = lowest, highest
        if found and found[1]:
            first = number(found[1])
            last = number(found[2]) if found[2] else highest if found[3] else first
        if not found or not lowest <= first <= last <= highest:
            raise ValueError(
                f"`{item}` is no {name}: use *, a number from {lowest} to {highest}, "
                "a rising range such as 1-5, or steps such as */2"
            )
        values.update(range(first, last + 1, int(found[3] or 1)))
    return values
