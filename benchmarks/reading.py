"""How reading grows with the input: python -m benchmarks.reading [--beside CHECKOUT]"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.support import SHARED, cpu_of, hardware

HERE = Path(__file__).parents[1]
# It runs in a process of its own, so that the peak of memory is that of the read alone.
MEASURE = """
import json, pathlib, re, sys, time
from pipeline.catalog.network import NetworkSource
from pipeline.read.dispatch import read
times = []
for _ in range(3):
    started = time.process_time()
    read(NetworkSource(**json.loads(sys.argv[1])), pathlib.Path())
    times.append(time.process_time() - started)
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(min(times), int(peak) / 1024)
"""


def grid(folder: Path, scale: int) -> None:
    for year in range(2000, 2020):
        values = np.random.default_rng(year).normal(size=(12, 89 * scale, 180)).astype("f4")
        time = pd.date_range(str(year), periods=12, freq="MS")
        xr.Dataset({"v": (("time", "y", "x"), values)}, {"time": time}).to_netcdf(
            folder / f"{year}.nc"
        )


def _table(days: int) -> pd.DataFrame:
    dates = (np.datetime64("1700-01-01") + np.arange(days)).astype(str)
    return pd.DataFrame({"date": dates, "v": np.random.default_rng(0).normal(size=days).round(3)})


def table(folder: Path, scale: int) -> None:
    _table(15_000 * scale).to_csv(folder / "v.csv", index=False)


def long_table(folder: Path, scale: int) -> None:
    stations = [_table(3_000).assign(station=f"S{k}") for k in range(20 * scale)]
    pd.concat(stations).to_csv(folder / "v.csv", index=False)


def station_files(folder: Path, scale: int) -> None:
    rows = "".join(f"{50_000 + day}.0 {value}\n" for day, value in enumerate(_table(5_000).v))
    for number in range(20 * scale):
        (folder / f"S{number:03d}.mom").write_text("# sampling period 1.0\n" + rows)


INPUTS: dict[str, Callable[[Path, int], None]] = {
    "a grid of 16,020 cells in 20 files": grid,
    "a table of 15,000 days": table,
    "a long table of 20 stations, 60,000 rows": long_table,
    "20 station files of 5,000 days": station_files,
}


def measure(checkout: Path, **keys: str) -> tuple[float, float]:
    """Return the CPU seconds and the peak megabytes of one read with the code in `checkout`."""
    command = (sys.executable, "-c", MEASURE, json.dumps(keys))
    seconds, megabytes = cpu_of(*command, cwd=checkout, PYTHONPATH=str(checkout))[1].split()
    return float(seconds), float(megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="another checkout, to read ERSST with as well")
    beside = parser.parse_args().beside
    print(hardware())
    for name, write in INPUTS.items():
        found = []
        for scale in (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                write(Path(folder), scale)
                found.append(measure(HERE, path=f"{folder}/*", units="mm"))
        (small, low), (large, high) = found
        print(f"{name}: {small:.2f} s, {low:.0f} MB; ten times: {large:.2f} s, {high:.0f} MB")
    ersst = str(SHARED / "data/climate/ersst_v3b/*.nc")
    for checkout in [HERE, beside] * 3 if beside else [HERE]:
        print(f"ERSST with {checkout}: {measure(checkout, path=ersst, variable='sst')[0]:.3f} s")


if __name__ == "__main__":
    main()
