"""Loaded by every process of a test, which can then be killed at an exact moment of the write."""

import gc
import os
import signal
import sys
from pathlib import Path

gc.set_threshold(50_000)  # Dask and Prefect then start in two thirds of the time.
MOMENT = os.environ.get("KILL_AT")


def is_the_moment(event, arguments):
    if MOMENT == "writing" and event == "open" and str(arguments[0]).endswith(".block"):
        return any(Path("out").glob(".grid.nc.*.partial"))
    target = {"renaming": "grid.nc", "renamed": "published.json"}.get(MOMENT)
    return event == "os.rename" and Path(arguments[1]).name == target


def audit(event, arguments):
    if is_the_moment(event, arguments):
        os.kill(os.getpid(), signal.SIGKILL)


if MOMENT:
    sys.addaudithook(audit)
