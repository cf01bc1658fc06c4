"""Large grids: more workers, more cells, and the coordinator.  python -m benchmarks.scaling"""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import xarray as xr
import yaml

import trendmap
from benchmarks.support import SHARED, TRENDMAP, hardware
from pipeline.catalog.file import load_catalog
from pipeline.product.digest import status_counts
from pipeline.running import stages
from pipeline.running.request import Options, request_for

FIXED = {
    "method": "fixed",
    "trend": {"sigma_trend": 3e-4},
    "harmonics": {"sigma": 0.005},
    "ar": {"rho": 0.8, "sigma": 0.3},
    "white_noise": {"sigma": 0.05},
}


def workers(folder: Path) -> None:
    catalog, seconds = load_catalog(SHARED / "catalog.yaml"), {}
    for count in (1, 2):
        request = request_for(catalog, "sst", Options(str(folder), workers=count, force=True))

        def timed(stage: Callable[..., Any], count: int = count) -> Callable[..., Any]:
            def run(*arguments: Any) -> Any:
                wall, cpu = time.monotonic(), time.process_time()
                result = stage(*arguments)
                seconds[count, stage.__name__] = time.monotonic() - wall, time.process_time() - cpu
                return result

            return run

        stages.run(request, lambda done, total: None, timed)
        spent = [f"{name} {wall:.1f} s" for (n, name), (wall, _) in seconds.items() if n == count]
        print(f"sst on {count} worker(s):", ", ".join(spent), flush=True)
    with trendmap.open_product(request.product) as product:
        cells, counts = product.status.size, status_counts(product)
    (one, _), (two, coordinating) = seconds[1, "fit"], seconds[2, "fit"]
    print(
        f"{counts}; {request.product.stat().st_size / 1e6:.0f} MB; "
        f"two workers fit {one / two:.2f} times as fast."
    )
    # This process holds the client, the scheduler and the checkpoints.
    print(
        f"The coordinator spends {coordinating:.1f} CPU s on the fit: "
        f"{cells / coordinating:,.0f} cells a second, "
        f"which would feed {one / coordinating:.0f} workers.\n"
    )


def watched(*command: object) -> tuple[float, float]:
    """Wall seconds, and the largest resident memory of any one process, in MB."""
    started, peak = time.monotonic(), 0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(run.pid)
                peak = max(peak, *(p.memory_info().rss for p in [parent, *parent.children(True)]))
            time.sleep(0.1)
    if run.returncode:
        raise SystemExit(f"{command} ended with {run.returncode}")
    return time.monotonic() - started, peak / 1e6


def cells(folder: Path) -> None:
    files = sorted((SHARED / "data/climate/ersst_v3b").glob("*.nc"))
    for file in files:
        with xr.open_dataset(file) as year:
            copies = [year.assign_coords(lon=year.lon + 0.2 * k) + 1e-3 * k for k in range(10)]
            xr.concat(copies, "lon").sortby("lon").to_netcdf(folder / f"wide-{file.name}")
    common = {"variable": "sst", "units": "degC", "model": FIXED}
    datasets = {
        "small": {"path": list(map(str, files)), **common},
        "large": {"path": "wide-*", **common},
    }
    (folder / "catalog.yaml").write_text(yaml.safe_dump({"datasets": datasets}))
    options = ["--catalog", folder / "catalog.yaml", "--out", folder, "--workers", 2, "--direct"]
    (short, low), (long, high) = (watched(*TRENDMAP, "run", name, *options) for name in datasets)
    print(f"Fixed hyperparameters, 16,020 cells: {short:.0f} s, peak {low:.0f} MB.")
    print(
        f"160,200 cells: {long:.0f} s ({long / short:.1f} times), "
        f"peak {high:.0f} MB ({high / low:.2f} times)."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("workers", "cells"))
    parser.add_argument("--keep", metavar="DIR", help="write here, and not to a temporary folder")
    arguments = parser.parse_args()
    print(hardware(), "\n")
    with tempfile.TemporaryDirectory() as name:
        for part in (workers, cells):
            if arguments.only in (None, part.__name__):
                part(Path(arguments.keep or name))
