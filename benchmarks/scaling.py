"""What a million cells, Zarr to Zarr, cost the coordinator.  python -m benchmarks.scaling"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import xarray as xr
import yaml

from benchmarks.support import cpu_of, hardware

MONTHS = 36
FIXED = {"preset": "bare", "trend": {"sigma_trend": 3e-4}, "white_noise": {"sigma": 0.4}}
# The process that this measures holds the client and the scheduler, and makes the report.
MEASURED_RUN = """
import json, resource, sys
from trendmap.cli import main
assert main(sys.argv[1:]) == 0
own, others = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(json.dumps([own.ru_utime + own.ru_stime, int(peak) / 1e3, others.ru_maxrss / 1e3]))
"""


def write_grid(path: Path, rows: int, columns: int, chunks: tuple[int, ...]) -> None:
    """Write a global grid of noise about trends that vary with the latitude."""
    lat, years = np.linspace(-90, 90, 2 * rows + 1)[1::2], np.arange(MONTHS) / 12
    noise = dask.array.random.default_rng(0).standard_normal(
        (MONTHS, rows, columns), chunks=chunks, dtype="f4"
    )
    rise = np.outer(years, 0.6 * np.sin(np.radians(2 * lat)))[:, :, None].astype("f4")
    coords = {
        "time": pd.date_range("2000", periods=MONTHS, freq="MS"),
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", np.arange(columns) * 360 / columns, {"units": "degrees_east"}),
    }
    data = xr.DataArray(0.4 * noise + rise, coords, list(coords), "x", {"units": "K"})
    data.to_zarr(path, zarr_format=2)


def write_catalog(folder: Path, **entry: object) -> Path:
    output = {"format": "zarr", "fields": ["level"]}
    keys = {"path": "in.zarr", "model": FIXED, "output": output} | entry
    (folder / "catalog.yaml").write_text(yaml.safe_dump({"datasets": {"grid": keys}}))
    return folder / "catalog.yaml"


def measured(folder: Path, rows: int, columns: int, is_by_epoch: bool) -> list[float]:
    folder.mkdir(parents=True)
    write_grid(folder / "in.zarr", rows, columns, (1, -1, -1) if is_by_epoch else (-1, 40, 50))
    options = ["--catalog", write_catalog(folder), "--out", folder, "--workers", 2, "--direct"]
    started = time.monotonic()
    said = cpu_of(sys.executable, "-c", MEASURED_RUN, "run", "grid", *options)[1]
    found = [rows * columns, time.monotonic() - started, *json.loads(said.splitlines()[-1])]
    report = (folder / "grid.html").stat().st_size / 1e6
    print(
        "| {:,} | {:.0f} | {:.1f} | {:.0f} | {:.0f} | {:.1f} |".format(*found, report), flush=True
    )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=720, help="of the large grid")
    parser.add_argument("--by-epoch", action="store_true", help="chunk the input as maps")
    parser.add_argument("--keep", metavar="DIR", help="write here, and not to a temporary folder")
    options = parser.parse_args()
    print(hardware(), "\n\n| cells | seconds | coordinator: CPU s | MB | worker: MB | report: MB |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as name:
        small, large = (
            measured(Path(options.keep or name) / str(rows), rows, 2 * rows, options.by_epoch)
            for rows in (round(options.rows / 10**0.5), options.rows)
        )
    cost, growth = 1e3 * (large[2] - small[2]) / (large[0] - small[0]), large[3] / small[3]
    print(f"\nOne more cell: {cost:.3f} ms of the coordinator. Its memory grows {growth:.2f} times")


if __name__ == "__main__":
    main()
