"""A schedule means the same to the catalog, to `status` and to Prefect's server."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from pipeline.catalog.cron import next_time
from pipeline.catalog.loader import validate
from pipeline.catalog.operations import Schedule
from pipeline.messages import InputError

START = datetime(2027, 1, 1, 0, 0, 1, tzinfo=UTC)  # This is a Friday.


@pytest.mark.parametrize(
    ("cron", "first_two"),
    [
        ("30 4 * * *", ("01-01 04:30", "01-02 04:30")),
        ("5-5 * * * *", ("01-01 00:05", "01-01 01:05")),
        ("59/5 * * * *", ("01-01 00:59", "01-01 01:59")),
        ("0 23/2 * * *", ("01-01 23:00", "01-02 23:00")),
        ("*/15 0-6,22 1 JAN-jun mon-fri", ("01-01 00:15", "01-01 00:30")),
        ("0 0 */13 * wed", ("01-06 00:00", "01-13 00:00")),
        ("0 0 1-31 jul *", ("07-01 00:00", "07-02 00:00")),
        ("0 0 * * 7", ("01-03 00:00", "01-10 00:00")),
        ("0 0 * * 6-7", ("01-02 00:00", "01-03 00:00")),
        ("0 0 29 2 *", ("02-29 00:00", "02-29 00:00")),
        ("1 0 * * * */40", ("01-01 00:01", "01-01 00:01")),
        ("@weekly", ("01-03 00:00", "01-10 00:00")),
    ],
)
def test_prefect_runs_a_schedule_when_it_says(cron, first_two, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    from prefect.server.schemas.schedules import CronSchedule

    checked = validate({"cron": cron}, Schedule, "catalog").cron
    ours = [START]
    for _ in range(20):
        ours.append(next_time(checked, "UTC", ours[-1]))
    assert tuple(f"{time:%m-%d %H:%M}" for time in ours[1:3]) == first_two
    served = CronSchedule(cron=checked, timezone="UTC")
    assert asyncio.run(served.get_dates(20, START + timedelta(seconds=1))) == ours[1:]


def test_the_next_time_is_in_the_schedules_zone():
    assert next_time("30 4 * * *", "Europe/Helsinki", START) == START.replace(
        hour=2, minute=30, second=0
    )


BAD = ("daily", "60 * * * *", "*/0 * * * *", "* * *", "0 0 L * *", "0 0 * * 1#2", "0 0 * * 5L")
NEVER = ("0 0 30 2 *", "0 0 30 2 mon", "0 0 31 4,6 *")


@pytest.mark.parametrize(
    "keys",
    [
        *({"cron": cron} for cron in (*BAD, *NEVER)),
        *({"cron": "@daily", "timezone": zone} for zone in ("Mars/Olympus", "../x", "Europe")),
    ],
)
def test_a_bad_schedule_is_refused(keys):
    with pytest.raises(InputError):
        validate(keys, Schedule, "catalog")
