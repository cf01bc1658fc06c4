"""Loaded by Dask workers: they note each cell that they fit, and stall or fail where told to."""

import os
import signal
import socket
import sys
import time
from pathlib import Path


def dask_setup(worker):
    from pipeline.fitting import station

    site, fit_cell = Path(os.environ["TEST_SITE"]), station.fit_cell
    started = time.monotonic()

    def watched(plan, series, *rest):
        cell = int(series.values[0])
        if (site / f"kill-{cell}").exists():
            # A nanny never replaces a worker that dies before it has reported its own start.
            time.sleep(max(started + 1 - time.monotonic(), 0))
            os.kill(os.getpid(), signal.SIGKILL)
        if (site / f"drop-{cell}").exists():
            (site / f"drop-{cell}").unlink()
            worker.batched_stream.comm.stream.socket.shutdown(socket.SHUT_RDWR)
        while (site / f"hold-{cell}").exists():
            (site / f"held-{os.getpid()}").touch()
            time.sleep(0.05)
        with (site / "fitted").open("a") as log:
            log.write(f"{cell}\n")
        if "prefect" in sys.modules:
            (site / "prefect-on-worker").touch()
        return fit_cell(plan, series, *rest)

    station.fit_cell = watched
