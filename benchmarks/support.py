"""Timing, and the real data."""

import os
import platform
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median

SHARED = Path(os.environ.get("TRENDMAP_SHARED", Path(__file__).parents[2] / "shared"))
TRENDMAP = (sys.executable, "-m", "trendmap")
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    name = re.search(r"model name\s*: (.*)", text)
    widest = next((flag for flag in ("avx512f", "avx2") if flag in text), "no AVX2")
    target = os.environ.get("NUMBA_CPU_NAME", "host")
    return (
        f"{name[1] if name else platform.processor()}, {os.cpu_count()} cores, {widest}; "
        f"Numba targets {target}; Python {platform.python_version()}"
    )


def side_by_side(tasks: Mapping[str, Callable[[], object]], rounds: int = 15) -> dict[str, float]:
    """Median CPU seconds. The tasks take turns, so that a busy machine slows them all alike."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(rounds + 1):
        for name, task in tasks.items():
            started = time.process_time()
            task()
            times[name].append(time.process_time() - started)
    return {name: median(each[1:]) for name, each in times.items()}


def cpu_of(
    *command: object, status: int = 0, cwd: Path | None = None, **environment: str
) -> tuple[float, str]:
    """The CPU seconds of a command with all its children, and what it printed."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    variables = {**os.environ, **ONE_THREAD, **environment}
    done = subprocess.run(
        list(map(str, command)), env=variables, cwd=cwd, capture_output=True, text=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode != status:
        raise RuntimeError(f"{command} ended with {done.returncode}:\n{done.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.stdout


def require(condition: object, what: str) -> None:
    """A peer is timed only if its answer is right."""
    if not condition:
        raise SystemExit(f"Not timed: {what}.")
